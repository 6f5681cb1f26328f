"""Public classes and functions show their source, and go by their package's name."""

import inspect
import io
import pickle

import joblib
import pytest

import skmoo
import skmoo.integrations

PUBLIC = [
    pytest.param(package.__name__, member, id=name)
    for package in (skmoo, skmoo.integrations)
    for name in package.__all__
    if callable(member := getattr(package, name))
]


@pytest.mark.parametrize(("package", "member"), PUBLIC)
def test_the_source_is_found(package, member):
    word = "class" if isinstance(member, type) else "def"
    assert f"{word} {member.__name__}" in inspect.getsource(member)
    for name, method in vars(member).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            assert "def " in inspect.getsource(method)
    assert member.__module__ == package and (member.__module__ != package) is False
    assert word == "def" or repr(member) == f"<class '{package}.{member.__name__}'>"


@pytest.mark.parametrize(("package", "member"), PUBLIC)
def test_a_pickle_names_only_the_package(package, member):
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        joblib.dump(member, file := io.BytesIO(), protocol=protocol)
        for data in (pickle.dumps(member, protocol), file.getvalue()):
            assert package.encode() in data and f"{package}._".encode() not in data
            assert pickle.loads(data) is member
