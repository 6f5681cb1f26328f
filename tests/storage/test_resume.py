"""Continuing a run from its checkpoint."""

import pickle
import shutil
import threading
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.base import clone

import skmoo


def stopping_after(n, objective, calls):
    def stopping(x):
        if len(calls) == n:
            raise KeyboardInterrupt
        calls.append(x)
        return objective(x)

    return stopping


def test_a_serial_resumed_run_equals_an_unbroken_one(make, f, evaluated, path):
    def objective(x):
        return None if x[1] > 0.85 else skmoo.Outcome(f(x), [x[2] - 0.8])

    calls = []
    for n in (3, 16, 21):
        with pytest.raises(KeyboardInterrupt):
            make(max_evals=30, checkpoint=path).fit(stopping_after(n, objective, calls))
    opt = make(max_evals=30, checkpoint=path).fit(stopping_after(30, objective, calls))
    unbroken = make(max_evals=30).fit(objective)
    assert_array_equal(calls, evaluated(unbroken))
    assert_array_equal(evaluated(opt), evaluated(unbroken))
    assert_array_equal(opt.population_F_, unbroken.population_F_)


def test_a_resumed_discrete_run_equals_an_unbroken_one(make, f, evaluated, path):
    space, calls = [skmoo.Integer(0, 2)] * 3, []
    with pytest.raises(KeyboardInterrupt):
        make(space, max_evals=99, checkpoint=path).fit(stopping_after(17, f, calls), batch_size=5)
    opt = make(space, max_evals=99, checkpoint=path).fit(f, batch_size=5)
    assert_array_equal(evaluated(opt), evaluated(make(space, max_evals=99).fit(f, batch_size=5)))
    assert opt.n_evals_ == 27


def test_a_resumed_ask_tell_loop_equals_an_unbroken_one(make, f, evaluated, path):
    def rounds(opt, n):
        for _ in range(n):
            X = np.vstack([opt.ask(2), opt.ask(3)])[::-1].round(3)
            opt.tell(X, f(X))
        return opt

    rounds(make(max_evals=25, checkpoint=path), 3)
    opt = rounds(make(max_evals=25, checkpoint=path), 2)
    assert_array_equal(evaluated(opt), evaluated(rounds(make(max_evals=25), 5)))


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_parallel_batch_is_saved_as_it_finishes_and_resumed_in_order(
    make, f, evaluated, path, n_jobs
):
    X = evaluated(make(max_evals=24).fit(f, batch_size=6))
    crashed, calls = path.with_name("crashed.db"), []

    def objective(x):
        if (x == X[13]).all():
            deadline = time.monotonic() + 60
            while skmoo.load(path).n_evals_ < 17 and time.monotonic() < deadline:
                time.sleep(0.01)
            shutil.copy(path, crashed)
        return f(x)

    with joblib.parallel_config("threading"):
        make(max_evals=24, checkpoint=path).partial_fit(objective, 18, batch_size=6, n_jobs=3)
        opt = make(max_evals=24, checkpoint=crashed)
        assert opt.n_evals_ == 17
        opt.fit(lambda x: calls.append(x) or f(x), batch_size=6, n_jobs=n_jobs)
    assert len(calls) == 7
    assert_array_equal(evaluated(opt), X)
    assert_array_equal(evaluated(skmoo.load(crashed)), X)


@pytest.mark.parametrize("decimals", [2, 0])
def test_the_lab_loop_never_gets_a_batch_again(make, f, path, decimals):
    """Each round is a new optimizer with the same seed, and ends with the same control."""
    space, control = [(0, 4)] * 10, np.full((1, 10), 2.0)
    batches = [make(space, checkpoint=path).ask(3)]
    for _ in range(6):
        opt, X = make(space, checkpoint=path), np.vstack([batches[-1].round(decimals), control])
        opt.tell(X, f(X / 4))
        batches.append(opt.ask(3))
        for earlier in batches[:-1]:
            assert cdist(batches[-1], earlier, "chebyshev").min(axis=1).max() > 0.02
    assert opt.n_evals_ == 24


def test_coarsely_rounded_points_are_not_taken_for_lost_ones(nsga2, f, path):
    opt = nsga2(checkpoint=path)
    X = opt.ask(6)
    opt.tell(X[0], f(X[0]))
    for told in (X[1:].round(), X[:0]):
        opt = nsga2(checkpoint=path)
        opt.tell(told, f(told))
        assert cdist(opt.ask(5), X).min() > 0.02


@pytest.mark.parametrize("change", [{"max_evals": 40}, {"random_state": 1}, {"pop_size": 6}])
def test_another_algorithm_or_setting_continues_the_file(make, nsga2, f, evaluated, path, change):
    first = evaluated(nsga2(max_evals=13, checkpoint=path).fit(f))
    twin, calls = shutil.copy(path, path.with_name("twin.db")), []
    params = {"max_evals": 26, **change}
    with pytest.raises(KeyboardInterrupt):
        make(checkpoint=path, **params).fit(stopping_after(9, f, calls))
    X = evaluated(make(checkpoint=path, **params).fit(f))
    assert_array_equal(X[:22], [*first, *calls])
    assert len({*map(tuple, X)}) == params["max_evals"]
    assert_array_equal(X, evaluated(make(checkpoint=twin, **params).fit(f)))


def test_another_seed_still_uses_up_a_finite_space(nsga2, path):
    space = {"n": skmoo.Integer(1, 60)}
    nsga2(space, max_evals=3, pop_size=40, checkpoint=path).fit(lambda p: p["n"])
    opt = nsga2(space, max_evals=99, random_state=1, checkpoint=path).fit(lambda p: p["n"])
    assert sorted(opt.history_["n"]) == list(range(1, 61))


def test_a_second_fit_continues_the_file(nsga2, f, evaluated, path):
    opt = nsga2(max_evals=12, checkpoint=path).fit(f)
    X = evaluated(opt)
    assert_array_equal(evaluated(opt.fit(lambda x: 1 / 0, errors="raise")), X)
    assert_array_equal(evaluated(opt.set_params(max_evals=20).fit(f))[:12], X)
    assert opt.set_params(max_evals=5).fit(f).n_evals_ == 20


def test_a_script_run_again_does_not_double_its_warm_start(nsga2, f, evaluated, path):
    def script(objective, checkpoint):
        opt, X = nsga2(max_evals=20, checkpoint=checkpoint), np.eye(3)
        opt.tell(X[0], f(X[0]))
        opt.tell(X[1:], f(X[1:]))
        return opt.fit(objective)

    with pytest.raises(KeyboardInterrupt):
        script(stopping_after(7, f, []), path)
    assert_array_equal(evaluated(script(f, path)), evaluated(script(f, None)))


@pytest.mark.parametrize("copy", [clone, lambda opt: pickle.loads(pickle.dumps(opt))])
def test_two_optimizers_of_one_process_share_a_file(nsga2, f, evaluated, path, copy):
    first = nsga2(checkpoint=path)
    X = first.ask(3)
    first.tell(X, f(X))
    second = copy(first)
    for opt in (second, first, first, second):
        X = opt.ask(3)
        thread = threading.Thread(target=opt.tell, args=(X, f(X)))
        thread.start()
        thread.join()
    assert len({*map(tuple, evaluated(skmoo.load(path)))}) == second.n_evals_ == 15


def test_a_deleted_file(nsga2, f, path):
    opt = nsga2(checkpoint=path).partial_fit(f, 5)
    path.unlink()
    opt.partial_fit(f, 1)
    assert skmoo.load(path).n_evals_ == 6
    path.unlink()
    assert nsga2(checkpoint=path).partial_fit(f, 2).n_evals_ == 2
