"""How ParetoOptimizer learns which variables move together, and what that may cost."""

import moocore
import numpy as np
import pytest

import skmoo
from skmoo import Outcome, ParetoOptimizer
from skmoo._algorithms.default import cma_search
from skmoo._algorithms.default.cma import Gaussian


def stretch(n_var, condition):
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((n_var, n_var)))[0]
    return rotation * np.geomspace(1, condition**0.5, n_var)


def run(objective, n_var, max_evals):
    opt = ParetoOptimizer([(-5, 5)] * n_var, max_evals=max_evals, random_state=0)
    return opt.fit(objective, vectorized=True)


@pytest.fixture
def sampled(monkeypatch):
    """The batches that CMA-ES proposes."""
    batches, propose = [], cma_search.CmaSearch.propose

    def record(*args):
        batches.append(propose(*args))
        return batches[-1]

    monkeypatch.setattr(cma_search.CmaSearch, "propose", record)
    return batches


def test_the_covariance_becomes_the_inverse_hessian():
    rng, root, gaussian = np.random.default_rng(0), stretch(5, 1e6), Gaussian(5)
    for _ in range(250):
        X = gaussian.sample(8, rng)
        gaussian.update(X[np.square(X @ root).sum(axis=1).argsort()])
    assert np.square(gaussian.mean @ root).sum() < 1e-10
    assert np.linalg.cond(np.cov((gaussian.sample(1000, rng) @ root).T)) < 30


def test_a_stray_point_moves_the_gaussian_by_a_few_steps_at_most():
    gaussian = Gaussian(3)
    gaussian.restart(np.zeros(3), 1e-6)
    gaussian.update(np.vstack([np.ones(3), gaussian.sample(6, np.random.default_rng(0))]))
    assert np.abs(gaussian.mean).max() < 4e-6
    assert gaussian.widest_step < 4e-6


@pytest.mark.parametrize("power", [2, 0.5], ids=["convex", "concave"])
@pytest.mark.needs("CMA-ES")
def test_it_reaches_the_front_of_two_rotated_bowls(power, sampled):
    root, centres = stretch(8, 1e6), np.outer([0, 1], np.ones(8) / 8**0.5)

    def distances(Z):
        return np.linalg.norm(Z[:, None] - centres, axis=2) ** power

    opt = run(lambda X: distances((X - 1) @ root), 8, 10_000)
    fronts = opt.pareto_F_, distances(np.linspace(*centres, 2000))
    found, best = (moocore.hypervolume(F, ref=[1.1, 1.1]) for F in fronts)
    assert found > 0.95 * best
    assert sum(map(len, sampled)) > 2500


@pytest.mark.needs("CMA-ES")
def test_it_solves_one_ill_conditioned_objective():
    root = stretch(6, 1e6)
    opt = run(lambda X: np.square((X - 1) @ root).sum(axis=1, keepdims=True), 6, 6000)
    assert opt.pareto_F_[0, 0] < 1e-10


@pytest.mark.needs("adaptive turns")
def test_cma_es_gets_little_where_the_portfolio_gains_more(sampled):
    seeds, budget = range(4), 20_000
    for seed in seeds:
        ParetoOptimizer(max_evals=budget, random_state=seed).fit(skmoo.problems.get("ZDT1"))
    share = sum(map(len, sampled)) / (len(seeds) * budget)
    assert 0 < share < 0.25


@pytest.mark.needs("CMA-ES")
def test_it_descends_along_a_constraint():
    root = stretch(5, 1e4)

    def objective(X):
        Z = X @ root
        return Outcome(np.square(Z).sum(axis=1, keepdims=True), 1 - Z[:, -1:])

    assert run(objective, 5, 8000).pareto_F_[0, 0] == pytest.approx(1, abs=1e-4)


def test_it_moves_a_bounded_number_of_variables(sampled):
    run(lambda X: np.square(X).sum(axis=1, keepdims=True), 600, 4000)
    assert {np.count_nonzero(np.ptp(U, axis=0)) for U in sampled} == {cma_search.MOST_VARIABLES}


def test_it_leaves_categories_and_short_ranges_alone(sampled):
    space = {"kind": ["a", "b", "c"], "n": skmoo.Integer(0, 4), "x": (0, 1), "y": (0, 1)}
    opt = ParetoOptimizer(space, max_evals=1000, surrogate=False, random_state=0)
    opt.fit(lambda p: (p["x"] + p["n"], p["y"] - p["x"] + (p["kind"] != "b")))
    assert sampled
    assert not any(np.ptp(U[:, :2], axis=0).any() for U in sampled)


def test_a_descent_whose_points_all_fail_does_not_hold_up_the_run(monkeypatch):
    monkeypatch.setattr(Gaussian, "sample", lambda self, n, rng: 0.9 + 0.1 * rng.random((n, 3)))
    opt = ParetoOptimizer([(0, 1)] * 3, max_evals=3000, surrogate=False, random_state=0)
    opt.fit(lambda x: None if x.min() >= 0.9 else (x[0] + x[1], 1 - x[0] + x[2]))
    assert 0 < opt.history_["failed"].mean() < 0.6


def test_the_covariance_stays_in_range_over_many_restarts():
    gaussian, rng = Gaussian(3), np.random.default_rng(0)
    for _ in range(150):
        gaussian.restart(np.zeros(3), 1.0)
        for _ in range(10):
            gaussian.update(gaussian.mean + 1e-3 * (gaussian.sample(8, rng) - gaussian.mean))
    assert np.abs(gaussian._covariance).max() < 10
