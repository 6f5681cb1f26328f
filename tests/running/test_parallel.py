"""fit with joblib and with executors."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from unittest.mock import Mock

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skmoo
from skmoo._running.pools import count_workers


@pytest.fixture(params=["n_jobs", "executor"])
def four_threads(request):
    """The arguments of fit for four threads, in each way."""
    with joblib.parallel_config("threading"), ThreadPoolExecutor(4) as executor:
        yield {"n_jobs": 4} if request.param == "n_jobs" else {"executor": executor}


def test_the_number_of_workers_does_not_change_the_result(make, f, evaluated):
    def uneven(x):
        time.sleep(0.004 * np.ravel(x)[1])
        return f(x)

    X = evaluated(make(max_evals=23).fit(f, batch_size=6))
    with joblib.parallel_config("threading"):
        for n_jobs, vectorized in [(3, False), (4, True)]:
            opt = make(max_evals=23).fit(uneven, batch_size=6, n_jobs=n_jobs, vectorized=vectorized)
            assert_array_equal(evaluated(opt), X)


def test_by_default_every_worker_gets_a_point(make, f):
    barrier = threading.Barrier(12, timeout=60)

    def objective(x):
        barrier.wait()
        return f(x)

    with joblib.parallel_config("threading"):
        assert make(max_evals=36).fit(objective, n_jobs=12, errors="raise").n_evals_ == 36


@pytest.mark.parametrize(
    ("n_jobs", "n_before", "size"), [(2, 0, 9), (4, 0, 9), (16, 0, 16), (4, 4, 8)]
)
def test_only_a_short_batch_is_filled_up_to_whole_rounds(nsga2, f, n_jobs, n_before, size):
    opt = nsga2(pop_size=9).partial_fit(f, n_before)
    with joblib.parallel_config("threading"):
        opt.partial_fit(f, 99, n_jobs=n_jobs, callback=lambda _: True)
    assert opt.n_evals_ == n_before + size


@pytest.mark.slow
def test_processes_take_lambdas_and_send_back_tracebacks(nsga2, f):
    opt = nsga2(max_evals=20).fit(lambda x: skmoo.Outcome(f(x), [-os.getpid()]), n_jobs=2)
    assert -os.getpid() not in opt.history_["g0"]
    assert_array_equal(opt.pareto_F_, nsga2(max_evals=20).fit(f).pareto_F_)

    def unpicklable(x):
        raise OSError("solver", threading.Lock())

    with pytest.raises(AttributeError, match=r"(?s)In the worker.*<lambda>"):
        opt.fit(lambda x: x.summ(), n_jobs=2)
    with pytest.raises(RuntimeError, match=r"(?s)OSError.*solver.*in unpicklable"):
        opt.fit(unpicklable, n_jobs=2, errors="raise")


def test_a_dead_joblib_worker_leaves_a_run_that_goes_on(nsga2, f, evaluated):
    X = evaluated(nsga2(max_evals=20).fit(f))
    opt = nsga2(max_evals=20)
    with pytest.raises(BrokenExecutor):
        opt.fit(lambda x: (time.sleep(0.5), os._exit(1)) if (x == X[12]).all() else f(x), n_jobs=2)
    assert opt.n_evals_ == 15
    assert {*map(tuple, evaluated(opt.partial_fit(f, 1)))} == {*map(tuple, X[:16])}


def test_an_executor_does_not_wait_for_a_slow_point(nsga2, f, evaluated):
    opt, release, calls = nsga2(max_evals=40), threading.Event(), []

    def objective(x):
        calls.append(x)
        if calls[0] is x:
            assert release.wait(60)
        return f(x)

    with ThreadPoolExecutor(3) as executor:
        opt.fit(objective, executor=executor, callback=lambda o: o.n_evals_ == 39 and release.set())
    assert len(calls) == opt.n_evals_ == 40
    assert_array_equal(evaluated(opt)[-1], calls[0])


@pytest.mark.parametrize("event", ["raise", "malformed", "max_time", "callback"])
def test_a_stop_keeps_what_other_workers_finish(nsga2, f, evaluated, four_threads, event):
    opt, finished, calls = nsga2(max_evals=200, pop_size=40), [], iter(range(999))

    def objective(x):
        if next(calls) == 9 and event in ("raise", "malformed"):
            return 1 / 0 if event == "raise" else "oops"
        time.sleep(0.03)
        finished.append(tuple(x))
        return f(x)

    if event in ("raise", "malformed"):
        with pytest.raises(ZeroDivisionError if event == "raise" else TypeError):
            opt.fit(objective, errors="raise", **four_threads)
    elif event == "max_time":
        opt.fit(objective, max_time=0.05, **four_threads)
    else:
        opt.fit(objective, batch_size=12, callback=lambda _: True, **four_threads)
    assert 0 < len(finished) < 30
    assert sorted(map(tuple, evaluated(opt))) == sorted(finished)
    opt.partial_fit(f, 40 - len(finished))
    assert {*map(tuple, evaluated(opt))} == {*map(tuple, nsga2(pop_size=40).ask())}


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_keeps_finished_results_and_does_not_wait(nsga2, f, four_threads):
    opt, release, calls = nsga2(max_evals=8), threading.Event(), iter(range(99))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)

    def objective(x):
        if next(calls) == 0:
            time.sleep(0.5)
            os.kill(os.getpid(), signal.SIGINT)
            release.wait(60)
        return f(x)

    with pytest.raises(KeyboardInterrupt):
        opt.fit(objective, **four_threads)
    release.set()
    signal.signal(signal.SIGINT, handler)
    assert opt.n_evals_ == 7


def test_quick_crashes_that_overtake_a_success_are_no_typo(nsga2, f, four_threads):
    first = nsga2(pop_size=30).ask(1)[0]
    with pytest.warns(UserWarning, match="29 of 30"):
        nsga2(max_evals=30, pop_size=30).fit(
            lambda x: time.sleep(0.2) or f(x) if (x == first).all() else 1 / 0, **four_threads
        )


def test_a_typo_stops_a_parallel_run(nsga2, four_threads):
    opt = nsga2(max_evals=1000, pop_size=100)
    with pytest.raises(AttributeError, match="summ"):
        opt.fit(lambda x: time.sleep(0.02) or x.summ(), **four_threads)
    assert 10 <= opt.n_evals_ < 60


def test_a_finite_space_and_a_problem_in_parallel(nsga2, four_threads):
    opt = nsga2({"n": range(11)}, max_evals=50).fit(lambda p: (p["n"], 0), **four_threads)
    assert sorted(opt.history_["n"]) == list(range(11))
    problem = skmoo.problems.get("CRE23")
    opt = nsga2(None, max_evals=50).fit(problem, batch_size=9, **four_threads)
    assert opt.n_evals_ == 50
    np.testing.assert_allclose(opt.pareto_F_, problem.evaluate(opt.pareto_X_).F)


def test_failures_that_come_before_the_constraints_are_known(nsga2, f, four_threads):
    first = nsga2().ask(2)

    def objective(x):
        if (x == first).all(axis=1).any():
            return None if x[0] == first[0, 0] else skmoo.Outcome(f(x), np.nan)
        time.sleep(0.05)
        return skmoo.Outcome(f(x), {"b": -1, "a": -2})

    history = nsga2(max_evals=8).fit(objective, **four_threads).history_
    assert_array_equal(history["failed"], np.isin(history["x0"], first[:, 0]))
    assert_array_equal(history["a"], np.where(history["failed"], np.nan, -2))


def exit_at_large_x0(x):
    return os._exit(1) if x[0] > 0.8 else (x[0], -x[0])


@pytest.mark.skipif(os.name == "nt", reason="forks")
def test_a_broken_pool_is_raised_and_blames_no_point(nsga2, f):
    opt = nsga2(max_evals=100)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        assert count_workers(executor) == 1
        with pytest.raises(BrokenExecutor):
            opt.fit(exit_at_large_x0, executor=executor)
    n_safe = int((nsga2().ask(30)[:, 0] > 0.8).argmax())
    assert opt.n_evals_ == n_safe > 0
    assert opt.partial_fit(f, 1).history_["x0"][-1] > 0.8


def test_a_point_that_dask_gives_up_on_is_a_failed_evaluation(nsga2, f):
    killed = pytest.importorskip("distributed").KilledWorker("task", Mock(address="worker"), 3)

    class GivesUpOnce(Executor):
        errors = iter([None, killed])

        def submit(self, task):
            future, error = Future(), next(self.errors, None)
            future.set_exception(error) if error else future.set_result(task())
            return future

    with pytest.warns(UserWarning, match="KilledWorker"):
        opt = nsga2(max_evals=5).fit(f, executor=GivesUpOnce())
    assert opt.history_["failed"].tolist() == [False, True, False, False, False]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(nsga2, f, evaluated, tmp_path):
    distributed = pytest.importorskip("distributed")
    opt, marker = nsga2(max_evals=40, checkpoint=tmp_path / "run.db"), tmp_path / "killed"
    fatal = nsga2().ask(7)[6]

    def objective(x):
        if (x == fatal).all() and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return f(x)

    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client:
        assert count_workers(client.get_executor()) == 4
        opt.fit(objective, executor=client.get_executor())
    assert marker.exists()
    assert len({*map(tuple, evaluated(opt))}) == opt.n_evals_ == 40
    assert not opt.history_["failed"].any()
    assert_array_equal(skmoo.load(tmp_path / "run.db").pareto_F_, f(opt.pareto_X_))
