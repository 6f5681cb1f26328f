"""What every optimizer promises of ask, tell and its results."""

import pickle
import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

import skmoo
from skmoo.metrics import is_nondominated

TWELVE = {"n": skmoo.Integer(1, 4), "kind": ["a", "b", None]}


def run(opt, objective, n=None):
    while not opt.done:
        X = opt.ask(n)
        opt.tell(X, objective(X))
    return opt


def as_set(rows):
    return set(map(tuple, rows))


def test_the_constructor_only_stores(make):
    opt = make("no space", max_evals=-1)
    assert vars(opt) == opt.get_params()
    assert "max_evals=-1" in repr(opt)
    assert opt.set_params(space=[(0, 1)], max_evals=5).ask(2).shape == (2, 1)


def test_a_clone_has_the_parameters_and_no_results(make, f):
    opt = run(make(max_evals=12), f)
    twin = clone(opt)
    assert twin.get_params() == opt.get_params()
    assert twin.n_evals_ == 0
    assert_array_equal(run(twin, f).pareto_F_, opt.pareto_F_)


@pytest.mark.parametrize("budget", [1, 5, 27])
def test_the_natural_batch_spends_any_budget_exactly(make, f, budget):
    assert run(make(max_evals=budget), f).n_evals_ == budget
    assert make(max_evals=budget).fit(f).n_evals_ == budget


def test_ask_returns_any_number_of_new_points_without_waiting(make, f):
    opt, seen = make(max_evals=30), []
    for n, n_told in [(1, 1), (0, 0), (19, 15), (3, 0), (11, 11), (2, 2), (5, 5)]:
        X = opt.ask(n)
        assert X.shape == (n, 3)
        assert ((X >= 0) & (X <= 1)).all()
        opt.tell(X[:n_told], f(X[:n_told]))
        seen += list(X)
    assert len(as_set(seen)) == len(seen)
    assert opt.done
    assert len(opt.ask()) > 0


def test_results_may_come_in_any_order_or_never(make, f, evaluated):
    opt, rng, waiting, told = make(max_evals=30), np.random.default_rng(0), [], []
    while not opt.done:
        waiting += list(opt.ask(3))
        for _ in range(2):
            told.append(waiting.pop(rng.integers(len(waiting))))
            opt.tell(told[-1], f(told[-1]))
    assert_array_equal(evaluated(opt), told)


def test_the_front_is_that_of_all_evaluations_in_the_users_signs(make, f, evaluated):
    signs = np.array([1, -1])
    opt = make(directions={"cost": "minimize", "gain": "maximize"}, max_evals=30)
    X = evaluated(run(opt, lambda X: f(X) * signs))
    assert as_set(opt.pareto_X_) == as_set(X[is_nondominated(f(X))])
    assert_array_equal(opt.pareto_F_, f(opt.pareto_X_) * signs)
    assert_array_equal(opt.population_F_, f(opt.population_X_) * signs)
    assert 0 < len(opt.population_F_) <= 8
    assert is_nondominated(opt.population_F_ * signs).all()
    assert_array_equal(pd.DataFrame(opt.history_)[["cost", "gain"]], f(X) * signs)
    assert_array_equal(X, evaluated(run(make(max_evals=30), f)))


@pytest.mark.parametrize("n_obj", [1, 3, 6])
def test_any_number_of_objectives(make, n_obj):
    opt = make(max_evals=24).fit(lambda x: [np.square(x - j / n_obj).sum() for j in range(n_obj)])
    assert opt.pareto_F_.shape[1] == opt.population_F_.shape[1] == n_obj
    assert opt.predict().shape == (3,)
    assert opt.score() > 0


@pytest.mark.needs("learning")
def test_it_beats_random_search_though_scales_differ_by_1e12(make, f):
    scales = np.array([1e-6, 1e6])
    opt = make([(0, 1)] * 8, max_evals=120).fit(lambda x: f(x) * scales)
    blind = f(np.random.default_rng(0).random((120, 8)))
    late = pd.DataFrame(opt.history_)[["f0", "f1"]].to_numpy()[-30:] / scales
    assert np.median(late.sum(axis=1)) < np.quantile(blind.sum(axis=1), 0.25)
    assert np.ptp(opt.pareto_F_ / scales, axis=0).min() > 0.1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "objective",
    [lambda x: (1.0, 1.0), lambda x: (x[0], 0.0), lambda x: (x[0], 1e308 if x[1] > 0.5 else -x[0])],
    ids=["flat", "one flat", "penalty"],
)
def test_degenerate_objectives(make, evaluated, objective):
    X = evaluated(make(max_evals=26).fit(objective))
    assert len(as_set(X)) == 26
    assert ((X >= 0) & (X <= 1)).all()


def test_a_fixed_variable_stays_fixed(make, f, evaluated):
    X = evaluated(run(make([(0, 1), (0.3, 0.3), (0, 1)], max_evals=24), f))
    assert (X[:, 1] == 0.3).all()
    assert len(as_set(X)) == 24


def test_a_mixed_branched_space(make):
    model, points = object(), []
    space = [
        {"model": [model], "rate": skmoo.Real(1e-4, 1, log=True), "n": skmoo.Integer(1, 9)},
        {"model": [None, (1, 2)], "rate": skmoo.Real(0, 1, step=0.25)},
    ]
    make(space, max_evals=30).fit(lambda p: points.append(p) or (p["rate"], -p.get("n", 5)))
    assert len({tuple(p.values()) for p in points}) == 30
    for p in points:
        if p["model"] is model:
            assert type(p["n"]) is int and 1e-4 <= p["rate"] <= 1
        else:
            assert list(p) == ["model", "rate"] and p["rate"] in (0, 0.25, 0.5, 0.75, 1)


def test_a_finite_space_gets_used_up(make):
    opt, seen = make(TWELVE, max_evals=100), []
    for expected in (5, 5, 2, 0):
        assert opt.done == (expected == 0)
        X = opt.ask(5)
        assert len(X) == expected
        opt.tell(X, [(p["n"], -p["n"]) for p in X])
        seen += X
    assert len({tuple(p.values()) for p in seen}) == 12
    assert make(TWELVE, max_evals=100).fit(lambda p: (p["n"], -p["n"])).n_evals_ == 12


def test_only_feasible_points_are_reported(make, f):
    opt = make(max_evals=32, equality_tol=0.3)
    opt.fit(lambda x: skmoo.Outcome(f(x), G=[0.3 - x[0]], H=[x[1] - 0.6]))
    for X in (opt.pareto_X_, opt.population_X_):
        assert len(X) and (X[:, 0] >= 0.3).all() and (abs(X[:, 1] - 0.6) <= 0.3).all()
    assert_array_equal(opt.pareto_G_, 0.3 - opt.pareto_X_[:, :1])


def test_with_nothing_feasible_the_front_is_empty_and_says_why(make, f, evaluated):
    opt = make(max_evals=20).fit(lambda x: skmoo.Outcome(f(x), [1 + x[0]]))
    closest = evaluated(opt)[:, 0].min()
    with pytest.warns(UserWarning, match=rf"{1 + closest:.6g}.*least_violating"):
        shapes = opt.pareto_X_.shape, opt.pareto_F_.shape, opt.pareto_G_.shape
    assert shapes == ((0, 3), (0, 2), (0, 1))
    assert opt.population_F_.shape == (0, 2)
    assert 1 + opt.least_violating(2)[0, 0] == 1 + closest


def test_failed_evaluations_are_counted_and_kept_off_the_front(make, f):
    opt, failures = make(max_evals=40), [None, [np.nan, -9], [-np.inf, -9], [None, -9]]
    while not opt.done:
        n, x = opt.n_evals_, opt.ask(1)[0]
        opt.tell(x, failures[n % 4] if n < 20 or n % 3 == 0 else f(x))
    assert opt.history_["failed"].tolist() == [n < 20 or n % 3 == 0 for n in range(40)]
    assert_array_equal(opt.pareto_F_, f(opt.pareto_X_))
    assert_array_equal(opt.population_F_, f(opt.population_X_))


def test_fit_builds_on_a_warm_start_and_a_second_fit_starts_afresh(make, f, evaluated):
    opt, X = make(max_evals=20), np.linspace([0, 0.5, 0.5], [1, 0.5, 0.5], 11)
    opt.tell(X, f(X))
    assert opt.fit(f) is opt
    assert opt.n_evals_ == 20
    assert as_set(X) <= as_set(opt.pareto_X_)
    assert_array_equal(evaluated(opt.fit(f)), evaluated(make(max_evals=20).fit(f)))


def test_partial_fit_continues_the_same_run(make, f, evaluated):
    opt = make(max_evals=24)
    for n in (8, 0, 3, 13):
        opt.partial_fit(f, n)
    assert_array_equal(evaluated(opt), evaluated(make(max_evals=24).fit(f)))
    assert opt.partial_fit(f, 3).n_evals_ == 27


def test_the_callers_arrays_are_neither_changed_nor_kept(make, f, evaluated):
    opt = make(max_evals=20, directions=["maximize", "minimize"])
    while not opt.done:
        X = opt.ask()
        F = f(X)
        before = X.copy(), F.copy()
        opt.tell(X, F)
        assert_array_equal(X, before[0])
        assert_array_equal(F, before[1])
        for array in (X, F, opt.pareto_X_, opt.pareto_F_, opt.population_F_, opt.history_["f0"]):
            array[:] = -7
    assert_array_equal(evaluated(opt), evaluated(clone(opt).fit(f)))


def test_one_seed_gives_one_result_on_every_path(make, f, evaluated):
    states = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    X = evaluated(run(make(max_evals=24), f))
    assert_array_equal(evaluated(make(max_evals=24).fit(f)), X)
    assert_array_equal(evaluated(make(max_evals=24).fit(f, vectorized=True)), X)
    assert not as_set(evaluated(make(max_evals=8, random_state=1).fit(f))) >= as_set(X[:8])
    assert states == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002


def test_a_pickled_optimizer_continues_as_the_original(make, f, evaluated):
    opt = make(max_evals=30, random_state=None).partial_fit(f, 13)
    pending = opt.ask(3)
    twin = pickle.loads(pickle.dumps(opt))
    for each in (opt, twin):
        each.tell(pending, f(pending))
        run(each, f)
    assert_array_equal(evaluated(twin), evaluated(opt))


def test_without_a_budget_the_run_is_never_done(make, f):
    opt = make().partial_fit(f, 20)
    assert not opt.done
    assert opt.set_params(max_evals=20).done
