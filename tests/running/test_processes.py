"""An objective behaves under a timeout as without, and nothing outlives a run."""

import os
import random
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path

import numpy as np
import psutil
import pytest

import skmoo
from skmoo._running import worker_cache
from skmoo._running.process_tree import is_alive, wait_until

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="forks, and looks into /dev/shm"),
    pytest.mark.filterwarnings("ignore:.*failed with an exception"),
]

MODEL = """
from concurrent.futures import ThreadPoolExecutor
THREADS = ThreadPoolExecutor(1)
THREADS.submit(int).result()
def threads():
    return THREADS
"""

POOLS = """
import concurrent.futures as futures, multiprocessing.pool
from model import threads
class Mesh:
    def __init__(self, size):
        self.size = size
def area(mesh):
    return mesh.size ** 2
def objective(x):
    areas = []
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            areas += pool.map(area, [Mesh(3)])
    for pool in POOLS:
        areas += pool.map(area, [Mesh(1)])
    return sum(areas), threads().submit(abs, -4).result()
if __name__ == "__main__":
    POOLS = [multiprocessing.Pool(1), futures.ProcessPoolExecutor(1)]
    POOLS += [multiprocessing.pool.ThreadPool(1), futures.ThreadPoolExecutor(1)]
    assert all(list(pool.map(abs, [-1])) == [1] for pool in POOLS)
    import skmoo
    opt = skmoo.NSGA2([(0, 1)], max_evals=1).fit(objective, timeout=100, errors="raise")
    print(opt.pareto_F_.tolist())
"""

KILLED = """
import ctypes, pathlib, sys, skmoo
from tests.running.test_processes import leave_things
def objective(x):
    leave_things(pathlib.Path(sys.argv[1]))
    ctypes.PyDLL(None).sleep(600)  # No other thread of this process runs meanwhile.
skmoo.NSGA2([(0, 1)], max_evals=1).fit(objective, {})
"""


def leave_things(folder):
    """Leave shared memory, and an orphan with a session and an environment of its own."""
    command = ["/bin/sh", "-c", "sleep 600 > /dev/null & echo $!"]
    orphan = subprocess.check_output(command, env={}, start_new_session=True, text=True)
    (folder / "new").write_text(f"{os.getpid()} {orphan} {SharedMemory(None, True, 8).name}")
    (folder / "new").rename(folder / "left")


def left_in(folder):
    """Return the processes that still run, and the file of the shared memory."""
    *pids, name = (folder / "left").read_text().split()
    processes = []
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            processes.append(psutil.Process(int(pid)))
    return list(filter(is_alive, processes)), Path("/dev/shm", name)


def own_pid(x):
    return x[0], os.getpid()


def test_threads_of_an_import_and_pools_of_a_script_work(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (script := tmp_path / "script.py").write_text(POOLS)
    output = subprocess.check_output([sys.executable, script], text=True)
    assert output.strip() == "[[22.0, 4.0]]"


@pytest.mark.parametrize("lock", [None, threading.Lock()], ids=["pickled", "forked"])
def test_a_new_worker_has_new_random_numbers_and_the_old_one_leaves_nothing(nsga2, tmp_path, lock):
    draws = random.random, np.random.rand
    theirs = SharedMemory(None, True, 8)

    def objective(x, lock=lock):
        trial = skmoo.current_trial()
        trial.info.update({f"draw{i}": draw() for i, draw in enumerate(draws)}, pid=os.getpid())
        SharedMemory(theirs.name).close()
        if trial.id == 1:
            leave_things(tmp_path)
            os._exit(1)
        return x[:2]

    try:
        history = nsga2(max_evals=3).fit(objective, timeout=100).history_
    finally:
        theirs.unlink()  # It raises if a worker's end has removed it.
    assert history["failed"].tolist() == [True, False, False]
    assert len({*history["draw0"], *history["draw1"]}) == 6
    assert history["pid"][0] != history["pid"][1] == history["pid"][2]
    processes, memory = left_in(tmp_path)
    assert not processes and not memory.exists() and not psutil.pid_exists(int(history["pid"][2]))


def test_an_objective_that_a_new_interpreter_cannot_load_is_inherited(nsga2, monkeypatch):
    monkeypatch.setitem(sys.modules, "unsaved", module := types.ModuleType("unsaved"))
    exec("def objective(x): return 1, 2", vars(module))
    assert nsga2(max_evals=1).fit(module.objective, timeout=100).pareto_F_.tolist() == [[1, 2]]


def test_without_fork_an_objective_that_cannot_be_pickled_is_refused(nsga2, monkeypatch):
    monkeypatch.delattr(os, "fork")
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"must be picklable.*lock"):
        nsga2(max_evals=1).fit(lambda x: lock.locked(), timeout=1)


def test_a_process_of_an_executor_keeps_its_worker_for_the_run_only(nsga2):
    nsga2(max_evals=9).fit(own_pid)
    with ProcessPoolExecutor(1, get_context("fork")) as executor:
        opt = nsga2(max_evals=3).fit(own_pid, timeout=100, executor=executor, batch_size=3)
        (pid,) = set(opt.history_["f1"])
        assert wait_until(lambda: not psutil.pid_exists(int(pid)), 60)


def test_the_next_fit_takes_over_idle_workers_unless_programs_are_left(
    nsga2, tmp_path, monkeypatch
):
    monkeypatch.setattr(worker_cache, "_SECONDS", 100)
    opt = nsga2(max_evals=2).fit(own_pid, n_jobs=2)
    workers = [psutil.Process(int(pid)) for pid in opt.history_["f1"]]
    opt.partial_fit(own_pid, 2, n_jobs=2)
    assert all(map(is_alive, workers))
    opt.partial_fit(lambda x: leave_things(tmp_path) or x[:2], 1, n_jobs=2)
    processes, memory = left_in(tmp_path)
    assert not processes and not memory.exists() and not any(map(is_alive, workers))


def test_idle_workers_end_soon_after_a_run():
    opt = skmoo.ParetoOptimizer([(0, 1)], max_evals=2).fit(own_pid, n_jobs=2)
    pids = opt.history_["f1"].astype(int).tolist()
    assert os.getpid() not in pids
    assert wait_until(lambda: not any(map(psutil.pid_exists, pids)), 60)


SEARCH = """
import os, pathlib, subprocess, sys, time, numpy as np
from sklearn.dummy import DummyRegressor
from skmoo.integrations import ParetoSearchCV
def scorer(model, X, y):
    program = subprocess.Popen(["sleep", "600"], start_new_session=True)
    pathlib.Path(sys.argv[1], f"{os.getpid()} {program.pid}").touch()
    time.sleep(600)
X = np.zeros((300_000, 1))  # So large that joblib puts it in shared memory.
ParetoSearchCV(DummyRegressor(), {"constant": [1, 2]}, scoring=scorer, n_jobs=2).fit(X, X[:, 0])
"""


def test_nothing_outlives_a_killed_search(tmp_path):
    with subprocess.Popen([sys.executable, "-c", SEARCH, tmp_path]) as run:
        try:
            assert wait_until(lambda: len(list(tmp_path.iterdir())) == 2, 200)
            processes = psutil.Process(run.pid).children(recursive=True)
        finally:
            run.kill()
    try:
        assert len(processes) >= 4 and wait_until(lambda: not any(map(is_alive, processes)), 60)
        assert not list(Path("/dev/shm").glob(f"joblib_memmapping_folder_{run.pid}_*"))
    finally:
        for process in filter(is_alive, processes):
            process.kill()


@pytest.mark.parametrize("options", ["timeout=500", "n_jobs=2"])
def test_nothing_outlives_a_killed_run(tmp_path, options):
    command = [sys.executable, "-c", KILLED.format(options), tmp_path]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as run:
        try:
            assert wait_until((tmp_path / "left").exists, 200)
            time.sleep(0.1)
            processes, memory = left_in(tmp_path)
            assert len(processes) == 2 and memory.exists()
            processes += psutil.Process(run.pid).children(recursive=True)
        finally:
            run.kill()
    try:
        assert wait_until(lambda: not any(map(is_alive, processes)), 60)
        assert not memory.exists() and not list(memory.parent.glob(f"sem.loky-{run.pid}-*"))
    finally:
        for process in filter(is_alive, processes):
            process.kill()
