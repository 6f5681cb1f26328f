"""Evaluations that hang or kill their process, runs that stop gaining, and windows of workers."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skmoo
from skmoo._running.patience import _volumes_along_rays

posix = pytest.mark.skipif(os.name == "nt", reason="forks")
pytestmark = pytest.mark.filterwarnings("ignore:.*failed with an exception")


def exit_code(action):
    child = multiprocessing.get_context("fork").Process(target=action)
    child.start()
    child.join()
    return child.exitcode


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


@posix
@pytest.mark.skipif(not shutil.which("ps"), reason="needs ps")
@pytest.mark.parametrize("way", ["serial", "n_jobs", "executor", "unpicklable"])
@pytest.mark.slow
def test_a_timeout_ends_an_evaluation_and_its_programs(nsga2, tmp_path, way):
    X, lock = nsga2().ask(4), way == "unpicklable" and threading.Lock()

    def solver(x, lock=lock):
        if x[0] == X[1, 0]:
            programs = [
                subprocess.Popen(["sleep", "600"], start_new_session=n)
                for n in (False, sys.platform == "linux")
            ]
            (tmp_path / "pids").write_text(" ".join(str(program.pid) for program in programs))
            programs[0].wait()
        return os._exit(7) if x[0] == X[2, 0] else skmoo.Outcome(x[:2], info={"ok": 1})

    with ThreadPoolExecutor(1) as executor:
        options = {"n_jobs": {"n_jobs": 2}, "executor": {"executor": executor}}.get(way, {})
        history = nsga2(max_evals=4).fit(solver, timeout=1.5, **options).history_
    assert history["message"].tolist() == [
        "",
        "TimeoutError: The timeout of 1.5 s was up.",
        "Its process died with exit code 7.",
        "",
    ]
    assert_array_equal(history["ok"], [1, np.nan, np.nan, 1])
    assert not any(map(is_alive, (tmp_path / "pids").read_text().split()))


def hang(x):
    time.sleep(600)


@posix
@pytest.mark.slow
def test_a_timeout_holds_in_a_process_pool(nsga2):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        opt = nsga2(max_evals=1).fit(hang, timeout=0.1, executor=executor)
    assert "timeout" in opt.history_["message"][0]


def test_a_failed_program_leaves_the_end_of_its_output(nsga2):
    def solver(x):
        code = "import sys; sys.exit('chatter ' * 999 + 'mesh' + ' collapsed')"
        return (
            x[0]
            if x[0] > 0.5
            else subprocess.run([sys.executable, "-Sc", code], capture_output=True, check=True)
        )

    (message,) = {*nsga2(max_evals=2).fit(solver).history_["message"]} - {""}
    assert message.endswith("chatter mesh collapsed") and len(message) < 800


@posix
@pytest.mark.parametrize("way", ["serial", "n_jobs", "executor"])
@pytest.mark.slow
def test_a_point_that_kills_the_process_fails_alone(nsga2, f, path, way):
    fatal = nsga2().ask(4)[3, 0]
    nsga2(max_evals=9).fit(f)

    def solver(x):
        time.sleep(0 if x[0] == fatal else 0.02)
        return os._exit(9) if x[0] == fatal else f(x)

    def script():
        options = {"n_jobs": {"n_jobs": 3}, "executor": {"executor": ThreadPoolExecutor(3)}}
        with joblib.parallel_config("threading"):
            nsga2(max_evals=12, checkpoint=path).fit(solver, **options.get(way, {}))

    assert any(exit_code(script) == 0 for _ in range(8))
    history = skmoo.load(path).history_
    assert len(history["x0"]) == 12 and history["x0"][history["failed"]].tolist() == [fatal]


def test_a_broken_script_uses_up_neither_the_budget_nor_the_queue(nsga2, f, evaluated, path):
    nsga2(checkpoint=path).enqueue([0.5] * 3)
    for _ in range(3):
        with pytest.raises(NameError):
            nsga2(max_evals=15, checkpoint=path).fit(lambda x: solve(x))  # noqa: F821
    opt = nsga2(max_evals=15, checkpoint=path).fit(f)
    assert opt.n_evals_ == 15 and not opt.history_["failed"].any()
    assert evaluated(opt)[0].tolist() == [0.5] * 3


@pytest.mark.parametrize(
    "objective", [lambda x: (1, 1), lambda x: 0, lambda x: skmoo.Outcome(x[:2], 1)]
)
def test_patience_ends_a_flat_run(nsga2, objective):
    assert nsga2().fit(objective, patience=12, batch_size=1).n_evals_ == 13


def test_patience_waits_while_the_front_gains(make):
    problem = skmoo.problems.get("ZDT1", n_var=4)
    opt = make(None, pop_size=20, max_evals=20_000).fit(problem, patience=600)
    assert 600 < opt.n_evals_ < 20_000
    assert opt.score([1, 1]) > 0.55  # Of 2/3.


class Steady(skmoo.NSGA2):
    _is_steady = True


def steady(**params):
    return Steady([(0, 1)] * 3, **{"pop_size": 4, "max_evals": 40, "random_state": 0} | params)


def test_a_window_gives_one_run_whatever_the_timing_and_across_a_crash(f, evaluated, path):
    rng, copies, calls = np.random.default_rng(0), [], []

    def uneven(x):
        time.sleep(rng.uniform(0, 0.01))
        return f(x)

    def back_up(opt):
        if opt.n_evals_ in (1, 13, 22):
            copies.append(shutil.copy(path, path.with_stem(str(opt.n_evals_))))

    with joblib.parallel_config("threading"):
        X = evaluated(steady().fit(f, n_jobs=4))
        assert_array_equal(
            evaluated(steady(checkpoint=path).fit(uneven, n_jobs=4, callback=back_up)), X
        )
        for copy in copies:
            n_calls = len(calls) + 40 - skmoo.load(copy).n_evals_
            steady(checkpoint=copy).fit(lambda x: calls.append(x) or f(x), n_jobs=4)
            assert_array_equal(evaluated(skmoo.load(copy)), X)
            assert len(calls) == n_calls
    assert len(copies) == 3


def test_a_window_goes_on_past_a_slow_point_and_keeps_what_finishes(f, evaluated, path):
    first, others, finished = steady().ask(1)[0], threading.Semaphore(0), []

    def objective(x):
        if (x == first).all():
            assert all(others.acquire(timeout=60) for _ in range(7))
            raise KeyError
        finished.append(x)
        others.release()
        return f(x)

    opt = steady(checkpoint=path)
    with joblib.parallel_config("threading"), pytest.raises(KeyError):
        opt.fit(objective, n_jobs=4, errors="raise")
    assert opt.n_evals_ == skmoo.load(path).n_evals_ == len(finished) == 7
    assert_array_equal(evaluated(opt.partial_fit(f, 1))[-1], first)
    assert_array_equal(evaluated(skmoo.load(path)), evaluated(opt))


@pytest.mark.slow
def test_a_window_of_processes(f, evaluated):
    opt = steady(max_evals=12).fit(
        lambda x: skmoo.Outcome(f(x), info={"pid": os.getpid()}), n_jobs=2
    )
    assert os.getpid() not in opt.history_["pid"]
    with joblib.parallel_config("threading"):
        assert_array_equal(evaluated(opt), evaluated(steady(max_evals=12).fit(f, n_jobs=2)))


@pytest.mark.parametrize("n_obj", [4, 30])
def test_patience_sees_gains_among_many_objectives(nsga2, n_obj):
    rng = np.random.default_rng(0)
    results = iter(rng.random((5, n_obj)).tolist() + [[-min(k, 20)] * n_obj for k in range(99)])
    opt = nsga2(max_evals=99).fit(lambda x: next(results), patience=10, batch_size=1)
    assert opt.n_evals_ == 36


def test_the_estimate_for_many_objectives_follows_the_exact_hypervolume():
    Z = -np.random.default_rng(0).dirichlet(np.full(6, 5), 30) * 3
    exact = [skmoo.metrics.hypervolume(Z[:k], 0.0) for k in range(10, 31)]
    assert _volumes_along_rays(Z[:10], Z[10:]) == pytest.approx(exact, rel=0.1)


@pytest.mark.filterwarnings("ignore:.*again")
@pytest.mark.parametrize("noisy", [False, True])
def test_under_noise_a_lucky_result_does_not_use_up_the_patience(noisy):
    X = np.linspace(1, 0, 40)[:, None]
    y = X[:, 0] + np.random.default_rng(0).normal(0, 0.1, 40) - 0.7 * (np.arange(40) == 12)
    opt = skmoo.ParetoOptimizer([(0, 1)], noisy=noisy, max_evals=40, random_state=0)
    opt.enqueue(X)
    opt.fit(lambda x: y[X[:, 0] == x[0]][0], patience=12, batch_size=1)
    assert opt.n_evals_ == (40 if noisy else 25)
