"""Pickles of the earlier releases, of this one, and of this one as a later release meets them."""

import functools
import pickle
import pickletools
import shutil
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import load_wine

import skmoo
from skmoo._storage import pickles
from tests.storage import write_pickles
from tests.storage.write_pickles import OPTIMIZERS, simulate, train

pytestmark = pytest.mark.filterwarnings("ignore:.*failed with an exception")


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    folder = tmp_path_factory.mktemp("present")
    subprocess.run([sys.executable, write_pickles.__file__], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def released(tmp_path_factory, releases):
    @functools.cache
    def write(version):
        folder = tmp_path_factory.mktemp("released")
        # The script's folder comes first on the path.
        script = shutil.copy(write_pickles.__file__, releases(version))
        subprocess.run([sys.executable, script], cwd=folder, check=True)
        old_name = b"skmoo._core" if version == "0.1.0" else b"bookings"
        assert old_name in (folder / "NSGA2.5.pickle").read_bytes()
        return folder

    return write


@pytest.fixture(params=["0.1.0", "0.2.0", "present", "in a later release"])
def folder(request, monkeypatch, released):
    if request.param == "in a later release":
        monkeypatch.setattr(pickles, "_fingerprint", lambda folder: "other code")
    is_old = request.param.startswith("0.")
    return released(request.param) if is_old else request.getfixturevalue("present")


def opened(folder, name):
    """Yield a stored run from each of its files, with what it held."""
    held = pickle.loads((folder / f"{name}.held").read_bytes())
    yield joblib.load(folder / f"{name}.joblib"), held
    yield joblib.load(folder / f"{name}.joblib", mmap_mode="r"), held
    yield pickle.loads((folder / f"{name}.2.pickle").read_bytes()), held


def assert_holds(run, held):
    history, front, choice = held
    pd.testing.assert_frame_equal(pd.DataFrame(run.history_), pd.DataFrame(history))
    assert_array_equal(run.pareto_F_, front)
    np.testing.assert_equal(run.choose([1, 2]).x, choice)
    assert [trial.id for trial in run.trials_] == list(range(1, run.n_evals_ + 1))
    np.testing.assert_equal(run.predict([1, 2]), choice)


@pytest.mark.parametrize("name", [*OPTIMIZERS.split(), "problem"])
def test_an_optimizer_opens_whole_and_goes_on(folder, name):
    objective = skmoo.problems.get("ZDT1", n_var=3) if name == "problem" else simulate
    for opt, held in opened(folder, name):
        assert_holds(opt, held)
        n = opt.n_evals_
        table = pd.DataFrame(opt.partial_fit(objective, 10).history_).iloc[:, :5].astype(str)
        assert len(table.drop_duplicates()) == n + 10


def test_loaded_results_open_whole(folder):
    for results, held in opened(folder, "loaded"):
        assert type(results) is skmoo.Results
        assert_holds(pickle.loads(pickle.dumps(results)), held)


def test_an_optimizer_that_has_not_begun_opens(folder):
    for opt, _ in opened(folder, "unused"):
        assert opt.fit(simulate).n_evals_ == 9


def test_pending_points_are_not_asked_again_and_told_ones_are_built_on(folder):
    for opt, asked in opened(folder, "waiting"):
        assert len(opt.ask()) == 3  # The rest of the budget.
        assert cdist(opt.ask(20), asked).min() > 1e-6
        opt.tell(asked[4], [0.0, 3.0])
        assert opt.fit(lambda x: (9.0, 9.0)).pareto_F_.tolist() == [[0, 3], [1, 2]]


@pytest.mark.parametrize("is_deleted", [False, True])
def test_an_optimizer_goes_on_with_its_checkpoint_or_writes_it_anew(folder, is_deleted):
    path = folder / "run.db"
    before = path.read_bytes()
    for opt, held in opened(folder, "checkpoint"):
        if is_deleted:
            path.unlink()
        assert_holds(opt, held)
        assert opt.partial_fit(simulate, 5).n_evals_ == skmoo.load(path).n_evals_ == 35
        path.write_bytes(before)


def test_a_study_goes_on_without_a_repeat(folder):
    for study, params in opened(folder, "study"):
        assert [trial.params for trial in study.trials] == params
        study.optimize(train, n_trials=5)
        assert len({tuple(trial.params.items()) for trial in study.trials}) == 31


def test_a_search_predicts_and_refits(folder, capsys):
    X, y = load_wine(return_X_y=True)
    for search, (predictions, score) in opened(folder, "search"):
        assert_array_equal(search.predict(X), predictions)
        assert search.score(X, y) == score
        results = skmoo.load(search)
        assert_array_equal(results.pareto_indices_, search.pareto_indices_)
        assert_array_equal(results.history_["feasible"], search.cv_results_["is_feasible"])
        assert search.choose().id == search.best_index_ and search.trials_[0].id == 0
        assert results.history_["failed"].sum() == len(search.failures_) > 0
        search.refit_with("model_size", X, y).summary()
        assert f"* {search.pareto_indices_[-1]} " in capsys.readouterr().out


@pytest.mark.parametrize("name", ["study", "search", "loaded"])
def test_an_old_pickle_opens_before_skmoo_is_imported(released, name):
    code = f"import joblib; joblib.load('{name}.joblib')"
    subprocess.run([sys.executable, "-c", code], cwd=released("0.1.0"), check=True)


@pytest.mark.slow
def test_a_pickle_names_only_public_classes(present):
    names = set()
    for file in present.glob("*.2.pickle"):
        operations = pickletools.genops(file.read_bytes())
        names |= {name for operation, name, _ in operations if operation.name == "GLOBAL"}
    ours = {name.split()[0] for name in names if name.startswith("skmoo")}
    assert ours == {"skmoo", "skmoo.integrations"}


def test_a_newer_format_is_refused(nsga2):
    opt = nsga2()
    with pytest.raises(ValueError, match="newer format version 99"):
        opt.__setstate__(opt.__getstate__() | {"_pickle_format": 99})


def test_choices_that_only_cloudpickle_takes_stay_the_very_objects(nsga2):
    import cloudpickle

    opt = nsga2({"f": [lambda: 0, lambda: 1, [2]], "x": (0, 1)}).partial_fit(lambda p: p["x"], 20)
    twin = cloudpickle.loads(cloudpickle.dumps(opt))
    assert set(map(id, twin.history_["f"])) == set(map(id, twin.space["f"]))
    assert [p["x"] for p in twin.ask(9)] == [p["x"] for p in opt.ask(9)]
