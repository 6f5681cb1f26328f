"""Checkpoints of the formats 1 and 2, as the releases themselves write them."""

import functools
import pickle
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import joblib
import pytest
from numpy.testing import assert_array_equal

import skmoo
from tests.storage import write_checkpoints as old
from tests.storage.write_checkpoints import GOALS, POINT, SPACE


@pytest.fixture(scope="module")
def written(tmp_path_factory, releases):
    @functools.cache
    def write(version):
        folder = tmp_path_factory.mktemp("written")
        script = shutil.copy(old.__file__, releases(version))  # Its folder comes first on the path.
        subprocess.run([sys.executable, script], cwd=folder, check=True)
        return folder

    return write


@pytest.fixture
def enter(written, tmp_path, monkeypatch):
    """Move into a copy of what a release has written."""
    return lambda version: monkeypatch.chdir(shutil.copytree(written(version), tmp_path / "copy"))


def format_of(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def continued(version, name, n_jobs, evaluated):
    """Finish a run that a release has left, check that it loses nothing, and return its points."""
    path, calls = f"{name}{n_jobs}.db", []
    saved = evaluated(old.optimizer(name, path))
    assert len(saved) == skmoo.load(path).n_evals_ >= 12 + n_jobs
    assert format_of(path) == int(version[2])
    with joblib.parallel_config("threading"):
        old.optimizer(name, path).fit(lambda x: calls.append(x) or old.objective(x), n_jobs=n_jobs)
    assert len(calls) == 24 - len(saved) and format_of(path) == 3
    assert [trial.state for trial in skmoo.load(path).trials_].count("complete") == 24
    points = evaluated(skmoo.load(path))
    assert set(map(tuple, saved)) < set(map(tuple, points)) and len(set(map(tuple, points))) == 24
    return points


@pytest.mark.parametrize("n_jobs", [1, 3])
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_run_that_was_cut_off_goes_on_as_an_unbroken_one(enter, evaluated, version, n_jobs):
    enter(version)
    points = continued(version, "NSGA2", n_jobs, evaluated)
    with joblib.parallel_config("threading"):
        unbroken = old.optimizer("NSGA2", None).fit(old.objective, n_jobs=n_jobs)
    assert_array_equal(points, evaluated(unbroken))
    assert len(skmoo.load(f"NSGA2{n_jobs}.db").trials_) == 24


def test_a_run_of_an_earlier_default_goes_on_from_all_its_results(enter, evaluated):
    enter("0.2.0")
    assert len(continued("0.2.0", "ParetoOptimizer", 2, evaluated)) == 24


def overview(run):
    return {t.id: (t.state, str(t.objectives.get("y"))) for t in run.trials_ if t.id <= 9}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", ["checkpoint", "blocked checkpoint", "pickle"])
def test_a_campaign_keeps_its_ids_and_its_sheet(enter, way, monkeypatch, recwarn):
    enter("0.2.0")
    name = "unsaved" if way == "pickle" else "saved"
    with open(f"{name}.pickle", "rb") as file:
        unpickled, pending = pickle.load(file)

    def lab():
        return (
            unpickled
            if way == "pickle"
            else skmoo.NSGA2(SPACE, directions=GOALS, checkpoint="saved.db")
        )

    expected = {1: ("complete", "10.0"), 2: ("complete", "20.0"), 3: ("withdrawn", "350.0")}
    expected |= {4: ("withdrawn", "nan"), 5: ("running", "None"), 6: ("cancelled", "None")}
    expected |= {7: ("queued", "None"), 8: ("queued", "None"), 9: ("complete", "5.0")}
    assert overview(lab()) == expected and lab().pending_ == pending
    if way != "pickle":
        assert overview(skmoo.load("saved.db")) == expected and format_of("saved.db") == 2
        gone = lab().trials_[-1]
        assert (gone.state, gone.x["metal"], gone.info) == ("withdrawn", (1, 2), {"by": "hand"})
    with closing(sqlite3.connect("saved.db")) as notebook:
        if way == "blocked checkpoint":
            monkeypatch.setattr("skmoo._storage.database._WRITER_PATIENCE", 0.01)
            cursor = notebook.execute("SELECT * FROM evaluations")
        lab().tell_sheet(f"{name}.csv")
        assert overview(lab()) == expected
        old.fill(f"{name}.csv", {1: (11, 9), 5: (50, 5)})
        lab().tell_sheet(f"{name}.csv")
        assert lab().history_["y"].tolist() == [11, 20, 5, 50]
        cursor = None  # noqa: F841
    retry, queued, new = lab().ask_trials(3)
    assert (retry.id, queued.id, queued.x) == (7, 8, POINT) and new.id == len(lab().trials_) > 9
    assert lab().trials_[2].state == "withdrawn" and (way == "pickle" or format_of("saved.db") == 3)
    assert len(recwarn) == (way == "blocked checkpoint")


def test_what_was_withdrawn_in_an_earlier_space_is_kept(enter):
    enter("0.2.0")
    skmoo.NSGA2([(0, 1)] * 3, checkpoint="adopted.db").adopt({2: 0.5})
    kept, gone = skmoo.load("adopted.db").trials_
    assert kept.x.tolist() == [0.2, 0.5, 0.5]
    assert (gone.state, gone.x, gone.objectives) == ("withdrawn", {"x0": 0.1}, {"f0": 1})


def test_a_search_fits_no_fold_again(enter, monkeypatch):
    enter("0.2.0")
    monkeypatch.setattr(old.Tree, "fits", [])
    resumed = old.search("search.db")
    assert len(old.Tree.fits) == 13 * 3 - 20
    assert resumed.cv_results_["params"] == old.search(None).cv_results_["params"]
