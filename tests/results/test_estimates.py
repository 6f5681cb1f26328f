"""Estimates, importances, and the front of a noisy run."""

import pickle

import numpy as np
import optuna
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skmoo

pytestmark = pytest.mark.filterwarnings("error")


def sampled(space, objective, n=200, **options):
    opt = skmoo.NSGA2(space, pop_size=n, max_evals=n, random_state=0, **options)
    return opt.fit(objective)


def test_importances_are_near_the_total_sobol_indices():
    def objective(x):
        ishigami = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
        return ishigami, x[0] + 2 * x[1]

    shares = sampled([(-np.pi, np.pi)] * 4, objective).importance()
    totals = np.array([0.5576, 0.4424, 0.2437, 0])
    assert_allclose([*shares["f0"].values()], totals / totals.sum(), atol=0.05)
    assert shares["f1"] == pytest.approx({"x0": 0.2, "x1": 0.8, "x2": 0, "x3": 0}, abs=0.01)


BRANCHES = [
    {"kind": ["a"], "x": (0, 1), "idle": ["u", "v"], "n": skmoo.Integer(1, 9)},
    {"kind": ["b"], "x": (0, 1), "idle": ["u", "v"], "rate": stats.lognorm(2)},
]


def branched(p):
    return p["x"] + (p["kind"] == "b") / np.sqrt(3), -p.get("n", 5)


def as_study():
    def objective(trial):
        trial.suggest_float("x", 0, 1), trial.suggest_categorical("idle", ["u", "v"])
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            trial.suggest_int("n", 1, 9)
        else:
            trial.suggest_float("rate", 1e-3, 99, log=True)
        return branched(trial.params)

    study = optuna.create_study(
        directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(0)
    )
    study.optimize(objective, n_trials=80)
    return skmoo.load(study)


@pytest.mark.parametrize("kind", ["optimizer", "checkpoint", "study"])
def test_categories_and_branches(kind, path):
    run = (
        as_study()
        if kind == "study"
        else sampled(BRANCHES, branched, 80, directions=["min", "max"], checkpoint=path)
    )
    run = skmoo.load(path) if kind == "checkpoint" else run
    shares = run.importance()["f0"]
    assert shares == pytest.approx({"kind": 0.5, "x": 0.5, "idle": 0, "n": 0, "rate": 0}, abs=0.04)
    points = [
        {"kind": "a", "x": 0.3, "idle": "u", "n": 7},
        {"kind": "b", "x": 0.9, "idle": "v", "rate": 2.0},
    ]
    mean, std = run.estimate(points)
    assert_allclose(mean, list(map(branched, points)), atol=0.05)
    assert std.shape == (2, 2) and 0 < std.min() <= std.max() < 0.1


def test_a_model_that_explains_little_is_pointed_out():
    rng = np.random.default_rng(0)
    opt = sampled([(0, 1)] * 3, lambda x: (x[0], rng.random(), 7), 60)
    with pytest.warns(UserWarning, match="^The model of 'f1' explains only.*'f2' explains only 0%"):
        assert [sum(row.values()) for row in opt.importance().values()] == pytest.approx([1] * 3)


def test_estimates_leave_out_failures_and_leave_the_run_alone(make, f):
    opt, twin = (make().partial_fit(lambda x: None, 9).partial_fit(f, 4) for _ in range(2))
    with pytest.raises(ValueError, match="at least 5 results that did not fail; got 4"):
        opt.estimate([0.5] * 3)
    X = opt.partial_fit(f, 4).pareto_X_
    assert_allclose(opt.estimate(X)[0], f(X), atol=0.1)
    assert_array_equal(opt.ask(3), twin.partial_fit(f, 4).ask(3))
    assert not opt.pareto_F_std_.any()


@pytest.mark.needs("estimates under noise")
def test_a_noisy_front_holds_estimates_and_keeps_what_is_exact(path, capsys):
    rng = np.random.default_rng(0)
    opt = sampled(
        [(0, 1)] * 2,
        lambda x: (x[0], 1 - x[0] + x[1] ** 2 + rng.normal(0, 0.1)),
        150,
        checkpoint=path,
    )

    def excess(run):
        X = run.pareto_X_
        return run.pareto_F_[:, 1] - (1 - X[:, 0] + X[:, 1] ** 2)

    results = pickle.loads(pickle.dumps(skmoo.load(path, noisy=True)))
    assert excess(opt).mean() < -0.08 and abs(excess(results).mean()) < 0.03
    assert np.mean(abs(excess(results)) < 2 * results.pareto_F_std_[:, 1]) >= 0.85
    assert_array_equal(results.pareto_F_[:, 0], results.pareto_X_[:, 0])
    assert_array_equal(results.history_["f1"], opt.history_["f1"])
    results.summary()
    assert capsys.readouterr().out.count("std. error") == 1


@pytest.mark.needs("estimates under noise")
def test_replicates_are_pooled(path):
    X = np.tile(np.linspace(0, 1, 5), 8)[:, None]
    noise = np.repeat([0.1, -0.1] * 4, 5)[:, None]
    skmoo.NSGA2([(0, 1)], checkpoint=path).tell(X, np.hstack([X, 1 - X + noise]))
    assert_allclose(skmoo.load(path, noisy=True).pareto_F_, np.hstack([X, 1 - X])[:5], atol=0.03)


def test_many_noisy_results_all_count():
    probes, largest = np.linspace(0.1, 0.9, 9)[:, None], []
    for seed in range(3):
        rng, opt = np.random.default_rng(seed), skmoo.NSGA2([(0, 1)])
        X = rng.random((30_000, 1))
        opt.tell(X, rng.normal(X**2, 0.3))
        mean, std = opt.estimate(probes)
        assert (abs(mean - probes**2) < 3 * std).all()
        largest.append(std.max())
    assert np.mean(largest) < 0.007
