import functools
import io
import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest

import skmoo
from benchmarks.quality.parts import without

RELEASES = {"0.1.0": "679a6be", "0.2.0": "c03fc74"}
EXPORTS = [getattr(skmoo, name) for name in skmoo.__all__]
OPTIMIZERS = [
    cls
    for cls in EXPORTS
    if isinstance(cls, type) and issubclass(cls, skmoo.Optimizer) and cls is not skmoo.Optimizer
]


def pytest_generate_tests(metafunc):
    """Show that a test of search quality can fail: it must, once a part that it needs is off."""
    if mark := metafunc.definition.get_closest_marker("needs"):
        marks = [pytest.mark.xfail(strict=True, raises=AssertionError), pytest.mark.slow]
        cases = [pytest.param(part, marks=marks, id=f"without {part}") for part in mark.args]
        metafunc.parametrize("left_out", [pytest.param("", id="whole"), *cases], indirect=True)


def pytest_itemcollected(item):
    """Tests that start a browser or an earlier release are slow."""
    if {"browser", "releases"} & {*item.fixturenames}:
        item.add_marker("slow")


@pytest.fixture(autouse=True)
def left_out(request):
    if not hasattr(request, "param"):
        yield
        return
    with without(request.param):
        yield


def _build(cls, space=((0, 1),) * 3, **params):
    return cls(space, **{"pop_size": 8, "random_state": 0, **params})


@pytest.fixture(params=OPTIMIZERS, ids=lambda cls: cls.__name__)
def make(request):
    """Build each optimizer in turn: small, seeded, and by default on the unit cube in 3-D."""
    return functools.partial(_build, request.param)


@pytest.fixture
def nsga2():
    """Like `make`, for behaviour in which the algorithm has no part."""
    return functools.partial(_build, skmoo.NSGA2)


@pytest.fixture
def f():
    """Two objectives in conflict, of a point or a batch. Workers can unpickle it."""

    def objectives(X):
        X = np.asarray(X)
        rest = np.square(X[..., 1:] - 0.5).sum(axis=-1)
        return np.stack([X[..., 0] + rest, 1 - X[..., 0] + rest], axis=-1)

    return objectives


@pytest.fixture
def evaluated():
    """Return the array points of a run, in the order told."""
    return lambda run: np.column_stack([v for k, v in run.history_.items() if k.startswith("x")])


@pytest.fixture
def path(tmp_path):
    """Where a checkpoint may be written."""
    return tmp_path / "run.db"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout, which users do not have."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("no reference data beside the checkout")
    return folder


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    """Return a folder with the package and the manual of a version, from the git history."""
    return functools.cache(lambda version: _unpack(version, tmp_path_factory.mktemp("release")))


def _unpack(version, folder):
    command = ["git", "archive", RELEASES[version], "skmoo", "integrations", "README.md", "docs"]
    try:
        archive = subprocess.check_output(command, cwd=Path(__file__).parent.parent)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("no git history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    shutil.move(folder / "integrations", folder / "skmoo")
    return folder
