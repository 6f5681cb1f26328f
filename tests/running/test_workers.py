"""An objective behaves in a worker as it does serially, and nothing begins after a stop."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from threadpoolctl import ThreadpoolController

import skmoo
from skmoo._running import pools
from skmoo._running.worker import Permit

posix = pytest.mark.skipif(os.name == "nt", reason="forks")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": logging.CRITICAL,
}


def line(x):
    return x[0], 1 - x[0]


def slow_line(x):
    time.sleep(0.4)
    return line(x)


def endless(x):
    time.sleep(600)


def forked_pool(n_workers):
    return ProcessPoolExecutor(n_workers, multiprocessing.get_context("fork"))


@pytest.fixture(params=["n_jobs", "executor"])
def two_threads(request):
    with joblib.parallel_config("threading"), ThreadPoolExecutor(2) as executor:
        yield {"n_jobs": 2} if request.param == "n_jobs" else {"executor": executor}


@pytest.mark.parametrize("buffer", [lambda: np.empty(2), lambda: [0, 0], dict])
def test_a_solver_may_reuse_its_buffer(nsga2, two_threads, buffer):
    own = threading.local()

    def solver(x):
        out = vars(own).setdefault("out", buffer())
        out[0], out[1] = line(x)
        return skmoo.Outcome(out)

    history = nsga2(max_evals=40).fit(solver, **two_threads).history_
    assert_array_equal(history["f0"], history["x0"])


def test_the_callers_settings_hold(nsga2, two_threads):
    def objective(x):
        return sklearn.get_config()["working_memory"], np.geterr()["over"] == "raise"

    with sklearn.config_context(working_memory=7), np.errstate(over="raise"):
        assert nsga2(max_evals=3).fit(objective, **two_threads).pareto_F_.tolist() == [[7, 1]] * 3


@posix
@pytest.mark.slow
def test_large_arrays_stay_writable_and_every_backend_works(nsga2):
    field = np.zeros(200_000)
    opt = nsga2(max_evals=4).fit(lambda x: field.fill(1) or line(x), n_jobs=2, errors="raise")
    for backend in ("multiprocessing", "threading", "sequential"):
        with joblib.parallel_config(backend):
            assert_array_equal(nsga2(max_evals=4).fit(line, n_jobs=2).pareto_F_, opt.pareto_F_)


def test_a_local_backend_is_known_as_one():
    permit = Permit()
    with joblib.parallel_config("threading"), pools.joblib_pool(2, permit):
        path = permit.path
    permit.revoke()
    assert path is not None and not os.path.exists(path)


def test_the_objective_keeps_its_blas_threads():
    blas, seen = ThreadpoolController().select(user_api="blas"), set()

    def solver(x):
        for _ in range(5 + int(20 * x[1])):
            seen.update(library.num_threads for library in blas.lib_controllers)
            time.sleep(0.001)
        return line(x)

    with blas.limit(limits=2), ThreadPoolExecutor(2) as executor:
        skmoo.ParetoOptimizer([(0, 1)] * 2, max_evals=20).fit(solver, executor=executor)
    assert seen <= {2}


@posix
def test_a_process_pool_begins_nothing_after_a_stop(nsga2):
    nsga2(max_evals=9).fit(line)
    with forked_pool(1) as executor:
        options = {"executor": executor, "batch_size": 6}
        assert nsga2(max_evals=9).fit(slow_line, max_time=0.2, **options).n_evals_ == 1
        # The second begins as the first ends, before the callback has seen that.
        assert nsga2(max_evals=9).fit(slow_line, callback=lambda _: True, **options).n_evals_ <= 2


@posix
@pytest.mark.slow
def test_ctrl_c_ends_the_evaluations_of_a_forked_pool(nsga2):
    def script():
        os.setpgid(0, 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(2, os.killpg, (os.getpid(), signal.SIGINT)).start()
        with contextlib.suppress(KeyboardInterrupt), forked_pool(2) as executor:
            nsga2(max_evals=9).fit(endless, executor=executor)

    nsga2(max_evals=9).fit(line)
    child = multiprocessing.get_context("fork").Process(target=script)
    child.start()
    child.join(60)
    if child.exitcode is None:
        os.killpg(child.pid, signal.SIGKILL)
    assert child.exitcode == 0


@posix
@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_point_that_kills_a_dask_worker_fails_alone(nsga2):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    fatal = nsga2().ask(3)[1, 0]

    def solver(x):
        time.sleep(0.1 if x[0] == fatal else 0.5)
        return os._exit(1) if x[0] == fatal else (x[0], 1 - x[0])

    settings = {"worker.multiprocessing-method": "fork", "scheduler.allowed-failures": 0}
    with (
        dask.config.set({f"distributed.{key}": value for key, value in settings.items()}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=3, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        history = nsga2(max_evals=4).fit(solver, executor=client).history_
    assert history["x0"][history["failed"]].tolist() == [fatal]


def test_an_adaptive_cluster_gets_work_to_grow_on(nsga2):
    distributed, sizes = pytest.importorskip("distributed"), []
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "processes": False,
        "protocol": "tcp://",
    } | LOOPBACK
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert pools.room_to_grow(client.get_executor()) == 0
        cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="50ms")
        assert pools.room_to_grow(client.get_executor()) == 2
        nsga2(max_evals=50).fit(
            lambda x: time.sleep(0.3) or x[:2],
            executor=client,
            callback=lambda _: sizes.append(len(client.nthreads())) or sizes[-1] > 1,
        )
    assert sizes[-1] > 1
