"""The checkpoint file: what it holds, what it refuses, and what it survives."""

import os
import shutil
import signal
import sqlite3
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import get_context
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import skmoo
from skmoo._storage import database

posix = pytest.mark.skipif(os.name == "nt", reason="needs fork or resource limits")


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def test_load_reads_what_the_optimizer_holds(nsga2, tmp_path):
    path = tmp_path / "a run? 100% #1 é.db"
    space = [
        {"kind": ["a", None, (1, 2.5), True, 1], "n": stats.poisson(3), "x": stats.norm()},
        {"kind": ["b"], "n": skmoo.Integer(1, 99, log=True), "y": skmoo.Real(0, 1, step=0.1)},
    ]
    opt = nsga2(space, directions={"a": "maximize", "b": "minimize"}, checkpoint=path)
    opt.set_params(equality_tol=0.5).tell(opt.ask(1), None)
    opt.tell(opt.ask(2), [[np.inf, -np.inf], [1e-300, np.nan]])
    opt.partial_fit(lambda p: skmoo.Outcome((p["n"] / 3, p["n"]), {"g": p["n"] - 9}, [0.4]), 30)
    loaded = skmoo.load(path)
    pd.testing.assert_frame_equal(pd.DataFrame(loaded.history_), pd.DataFrame(opt.history_))
    assert loaded.pareto_X_ == opt.pareto_X_
    assert (loaded.predict([1, 3]), loaded.score()) == (opt.predict([1, 3]), opt.score())


def test_opaque_choices_are_stored_as_labels_and_resumed_as_objects(nsga2, path):
    def space():
        return {"f": [lambda: 0, lambda: 1, {"b", "a"}]}

    nsga2(space(), max_evals=3, checkpoint=path).fit(lambda p: 0)
    labels = [point["f"] for point in skmoo.load(path).pareto_X_]
    assert len(set(labels)) == 3 and "{'a', 'b'}" in labels
    opt = nsga2(space(), checkpoint=path)
    assert {id(point["f"]) for point in opt.pareto_X_} == set(map(id, opt.space["f"]))


def test_a_version_1_file_is_read_and_continued(nsga2, path):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "version1.db", path)
    loaded = skmoo.load(path)
    assert loaded.pareto_F_.tolist() == [[1, 5], [2, 7]]
    assert loaded.pareto_X_ == [
        {"model": "<built-in function len>", "rate": 0.01},
        {"model": "tree", "depth": 3},
    ]
    assert loaded.history_["message"][-1] == "ZeroDivisionError: division by zero"
    space = [
        {"model": [len, None, (1, 2)], "rate": skmoo.Real(1e-3, 1, log=True)},
        {"model": ["tree"], "depth": skmoo.Integer(1, 9)},
    ]
    opt = nsga2(space, directions=["minimize", "maximize"], max_evals=9, checkpoint=path)
    opt.fit(lambda p: skmoo.Outcome({"speed": 8, "loss": 4}, [0], [0]))
    assert skmoo.load(path).pareto_F_.tolist() == [[1, 5], [2, 7], [4, 8], [4, 8]]


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"space": [(0, 1)] * 2}, "another space: it has 3 variables, not 2"),
        (
            {"space": [(0, 1), (0, 2), (0, 1)]},
            "'x1' as a number from 0.0 to 1.0, not .* to 2.0. To cont",
        ),
        ({"space": dict.fromkeys("abc", (0, 1))}, "array points, not dict points"),
        ({"directions": ["minimize", "maximize"]}, "other objectives.*maximize"),
        ({"directions": ["minimize"]}, "other objectives"),
        ({"directions": {"b": "minimize", "a": "minimize"}}, "other objectives"),
    ],
)
def test_the_file_of_another_run_is_refused_and_untouched(nsga2, f, path, params, cause):
    nsga2(checkpoint=path, directions=dict.fromkeys("ab", "minimize")).partial_fit(f, 3)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        nsga2(checkpoint=path, max_evals=9, **params).fit(f)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 4"), "newer format version 4"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not a skmoo checkpoint"),
        (lambda path: path.write_text("x,y\n1,2\n" * 50), "not a skmoo checkpoint"),
        (lambda path: path.write_text("x"), "not a skmoo checkpoint"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: execute(path, "UPDATE trials SET x = '[1, 2]'"), "damaged"),
        (lambda path: execute(path, "DROP TABLE trials"), "damaged"),
        (lambda path: execute(path, "UPDATE trials SET state = 'lost'"), "damaged"),
    ],
)
def test_an_unreadable_file_is_refused_and_untouched(nsga2, f, path, spoil, cause):
    nsga2(checkpoint=path).partial_fit(f, 3)
    spoil(path)
    before = path.read_bytes()
    for call in (nsga2(checkpoint=path).ask, lambda: skmoo.load(path)):
        with pytest.raises(ValueError, match=cause):
            call()
    assert path.read_bytes() == before


def test_missing_files_and_folders(nsga2, f, path):
    with pytest.raises(FileNotFoundError):
        skmoo.load(path)
    for wrong, cause in [(path / "run.db", "folder that exists"), (path.parent, "is a folder")]:
        with pytest.raises(ValueError, match=cause):
            nsga2(checkpoint=wrong).ask()
    assert nsga2(checkpoint=path).n_evals_ == 0
    assert not list(path.parent.iterdir())
    path.touch()
    assert nsga2(checkpoint=path).partial_fit(f, 0).n_evals_ == skmoo.load(path).n_evals_ == 0


@contextmanager
def full_disk():
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def in_child(function):
    """Start a forked process; its exit code is 0 unless `function` raises."""
    process = get_context("fork").Process(target=function)
    process.start()
    return process


@posix
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_full_disk_raises_and_loses_nothing(nsga2, f, evaluated, path, n_jobs):
    opt, calls = nsga2(max_evals=2000, checkpoint=path).partial_fit(f, 16), []
    filling = evaluated(nsga2(max_evals=2000).partial_fit(f, 28))[-1]

    def fill_and_recover():
        def objective(x):
            calls.append(x)
            if x[0] == filling[0]:
                stack.enter_context(full_disk())
            return f(x)

        with ExitStack() as stack, joblib.parallel_config("threading"), pytest.raises(OSError):
            opt.partial_fit(objective, 2000, n_jobs=n_jobs)
        assert 16 < skmoo.load(path).n_evals_ < opt.n_evals_ == 16 + len(calls)
        assert_array_equal(evaluated(opt.partial_fit(f, 1)), evaluated(skmoo.load(path)))

    child = in_child(fill_and_recover)  # The limit would hit the test runner's own files.
    child.join()
    assert child.exitcode == 0


@posix
@pytest.mark.parametrize("n_jobs", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_sigkill_loses_and_repeats_no_acknowledged_result(nsga2, f, evaluated, path, seed, n_jobs):
    X = evaluated(nsga2(max_evals=160).fit(f))
    n_acknowledged, rng = get_context("fork").RawValue("i", 0), np.random.default_rng(seed)

    def script():
        saved = {*map(tuple, evaluated(skmoo.load(path)))} if n_acknowledged.value else set()

        def objective(x):
            assert tuple(x) not in saved
            return f(x)

        def acknowledge(opt):
            n_acknowledged.value = opt.n_evals_

        with joblib.parallel_config("threading"):
            opt = nsga2(max_evals=160, checkpoint=path)
            opt.fit(objective, n_jobs=n_jobs, callback=acknowledge, errors="raise")

    for moment in sorted(rng.integers(1, 100, 3)):
        child = in_child(script)
        while n_acknowledged.value < moment and child.is_alive():
            time.sleep(0.001)
        time.sleep(rng.uniform(0, 0.01))
        child.kill()
        child.join()
        assert child.exitcode in (0, -signal.SIGKILL)
        found = evaluated(skmoo.load(path))
        assert_array_equal(found[: n_acknowledged.value], X[: n_acknowledged.value])
        assert len({*map(tuple, found)}) == len(found)
    script()
    assert_array_equal(evaluated(skmoo.load(path)), X)


@posix
def test_a_live_writer_is_refused_but_not_one_whose_workers_outlive_it(nsga2, f, path):
    nsga2().partial_fit(f, 9)
    ready, (gate, key) = get_context("fork").Event(), os.pipe()

    def writer():
        opt = nsga2(checkpoint=path)
        X = opt.ask(3)
        opt.tell(X, f(X))
        os.close(key)
        if os.fork():
            ready.set()
        os.read(gate, 1)
        os._exit(0)

    child = in_child(writer)
    try:
        assert ready.wait(60)
        before, opt = path.read_bytes(), nsga2(checkpoint=path, max_evals=5)
        for call in (opt.ask, lambda: opt.fit(f), lambda: opt.tell([0, 0, 0], [1, 2])):
            with pytest.raises(ValueError, match="Another process is writing"):
                call()
        assert skmoo.load(path).n_evals_ == opt.n_evals_ == 3
        assert path.read_bytes() == before
        child.kill()
        child.join()
        assert opt.fit(f).n_evals_ == 5
    finally:
        os.close(key)
        os.close(gate)


@posix
def test_a_fork_of_a_writer_is_refused_until_the_writer_has_finished(nsga2, f, path):
    opt = nsga2(checkpoint=path)
    opt.ask(1)
    refused, finished = get_context("fork").Event(), get_context("fork").Event()

    def second_writer():
        with pytest.raises(ValueError, match="Another process is writing"):
            opt.ask(1)
        refused.set()
        finished.wait(60)
        opt.partial_fit(f, 2)

    child = in_child(second_writer)
    assert refused.wait(60)
    opt.partial_fit(f, 3)
    finished.set()
    child.join()
    assert opt.partial_fit(f, 1).n_evals_ == 6


@pytest.mark.parametrize("hold", ["SELECT * FROM evaluations", "BEGIN IMMEDIATE"])
def test_another_program_that_holds_the_file_ends_nothing(
    nsga2, f, evaluated, path, hold, monkeypatch
):
    monkeypatch.setattr("skmoo._storage.database._WRITER_PATIENCE", 0.01)
    nsga2(max_evals=30, checkpoint=path).partial_fit(f, 5)
    overflow = path.with_name("run.db.overflow")
    with closing(sqlite3.connect(path, isolation_level=None)) as notebook:
        cursor = notebook.execute(hold)
        with pytest.warns(UserWarning, match="kept in run.db.overflow"):
            nsga2(max_evals=30, checkpoint=path).partial_fit(f, 5)
        assert nsga2(max_evals=30, checkpoint=path).partial_fit(f, 5).n_evals_ == 15
        assert skmoo.load(path).n_evals_ == 15
        cursor.close()
    stale = overflow.read_bytes()
    nsga2(max_evals=30, checkpoint=path).partial_fit(f, 1)
    assert not overflow.exists()
    overflow.write_bytes(stale)  # As a crash leaves it, just after its results have moved.
    opt = nsga2(max_evals=30, checkpoint=path).fit(f)
    assert_array_equal(evaluated(opt), evaluated(nsga2(max_evals=30).fit(f)))


@posix
def test_a_backup_keeps_the_lock(nsga2, path, tmp_path_factory):
    opt = nsga2(checkpoint=path)
    opt.ask(1)
    shutil.copytree(path.parent, tmp_path_factory.mktemp("backups") / "copy")

    def second_writer():
        with pytest.raises(ValueError, match="Another process is writing"):
            nsga2(checkpoint=path).ask(1)

    child = in_child(second_writer)
    child.join()
    assert child.exitcode == 0


@posix
@pytest.mark.parametrize(("of_file", "of_folder"), [(0o444, 0o777), (0o666, 0o555)])
def test_what_cannot_be_written_is_refused_before_an_evaluation(nsga2, f, of_file, of_folder):
    def resume():
        if os.getuid() == 0:
            os.setuid(65534)  # Modes do not bind root.
        opt = nsga2(max_evals=9, checkpoint=path)
        for call in (lambda: opt.fit(lambda x: os._exit(1)), opt.ask):
            with pytest.raises(OSError, match="Could not write"):
                call()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run"
        nsga2(checkpoint=path).partial_fit(f, 5)
        for name, mode in ((f"{path}.lock", 0o666), (path, of_file), (folder, of_folder)):
            os.chmod(name, mode)
        child = in_child(resume)
        child.join()
    assert child.exitcode == 0


def test_a_write_is_synced_as_far_as_sqlite_can(nsga2, f, path):
    path.write_bytes(b"S")  # How SQLite begins a file on a Mac's FAT drive.
    nsga2(checkpoint=path).partial_fit(f, 1)
    with database._transaction(path, "write") as db:
        pragmas = [db.execute(f"PRAGMA {p}").fetchone()[0] for p in ("synchronous", "fullfsync")]
    assert pragmas == [3, 1]
