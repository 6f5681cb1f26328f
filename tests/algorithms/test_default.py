"""What ParetoOptimizer promises beyond the shared contract."""

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import skmoo
from skmoo import Outcome, ParetoOptimizer
from skmoo._algorithms.default import forecast
from skmoo._algorithms.default.surrogate import Surrogate


def spheres(x):
    return np.sum((x - 0.3) ** 2), np.sum((x - 0.7) ** 2)


def run(objective, n_var=4, max_evals=60, **params):
    opt = ParetoOptimizer([(0, 1)] * n_var, max_evals=max_evals, random_state=0, **params)
    return opt.fit(objective)


def share_of_best(opt, n_var=4):
    """The true hypervolume of the points found, over that of the line between the two optima."""
    line = np.linspace([0.3] * n_var, [0.7] * n_var, 500)
    ref = [1.1 * 0.16 * n_var] * 2
    X = np.column_stack([opt.history_[f"x{j}"] for j in range(n_var)])
    found, best = (moocore.hypervolume([spheres(x) for x in P], ref=ref) for P in (X, line))
    return found / best


def test_the_surrogate_does_far_better_than_plain_evolution():
    assert share_of_best(run(spheres)) > 0.93
    assert share_of_best(run(spheres, surrogate=False)) < 0.85


@pytest.mark.parametrize(
    "distort",
    [
        lambda x, f, rng: f + rng.normal(0, 0.02, 2),
        lambda x, f, rng: np.round(f, 1),
        lambda x, f, rng: f if x[0] < 0.75 else [1e300, 1e300],
        lambda x, f, rng: f * (1e9 if rng.random() < 0.1 else 1),
        lambda x, f, rng: f * [1e-6, 1e6],
    ],
    ids=["noise", "plateaus", "penalty", "outliers", "scales"],
)
def test_distorted_results_still_lead_to_the_front(distort):
    rng = np.random.default_rng(0)
    assert share_of_best(run(lambda x: distort(x, np.array(spheres(x)), rng), max_evals=80)) > 0.85


def test_it_learns_where_evaluations_fail():
    # The objectives keep improving into the region that fails.
    opt = run(lambda x: None if x[2] + x[3] < 0.9 else (x[0] + x[2], 1 - x[0] + x[3]), max_evals=80)
    assert opt.history_["failed"][30:].mean() < 0.5
    assert opt.pareto_F_.sum(axis=1).min() < 1.95


def test_it_finds_a_tiny_feasible_region():
    opt = run(lambda x: Outcome(spheres(x), np.sum((x - 0.6) ** 2) - 0.08**2))
    assert not opt.history_["feasible"][:10].any()
    assert opt.history_["feasible"].sum() > 15


def test_constraints_beyond_the_modelled_ones_count_too():
    opt = run(lambda x: Outcome(spheres(x), np.abs(x - 0.5) - 0.3), n_var=14, max_evals=50)
    assert opt.history_["feasible"][20:].mean() > 0.4


@pytest.mark.parametrize(("surrogate", "max_evals"), [(True, 50), (False, 1000)])
def test_a_linear_equality_is_met_exactly(surrogate, max_evals):
    def objective(x):
        return Outcome(spheres(x), H=x @ [1, 1, 2, 0] - 1.5)

    opt = run(objective, max_evals=max_evals, surrogate=surrogate)
    assert opt.history_["feasible"][25:].mean() > 0.95


def test_a_curved_equality_is_approached():
    opt = run(lambda x: Outcome(spheres(x), H=x @ x - 1), max_evals=80, equality_tol=0.01)
    assert opt.history_["feasible"][40:].mean() > 0.3


@pytest.mark.parametrize("in_one_call", [True, False])
def test_pending_points_are_spread_out(in_one_call):
    opt = ParetoOptimizer([(0, 1)] * 4, random_state=0).partial_fit(spheres, 25)
    X = opt.ask(8) if in_one_call else np.vstack([opt.ask(1) for _ in range(8)])
    assert pdist(X).min() > 0.02


@pytest.mark.parametrize(("n_var", "n_obj"), [(3, 1), (5, 3), (12, 10), (200, 2)])
def test_guided_points_beat_the_initial_design_at_any_size(n_var, n_obj):
    centres = np.random.default_rng(0).uniform(0.25, 0.35, (n_obj, n_var))
    history = run(lambda x: ((x - centres) ** 2).sum(axis=1), n_var, max_evals=45).history_
    total = sum(history[f"f{m}"] for m in range(n_obj))
    assert np.median(total[-10:]) < total[:10].min()


def test_it_finds_the_better_branch():
    space = [{"kind": [k], f"rate{k}": skmoo.Real(1e-4, 1, log=True), "n": range(4)} for k in "abc"]

    def objective(point):
        miss = (np.log10(point[f"rate{point['kind']}"]) + 2) ** 2
        return miss + (point["kind"] != "b") + 1 / (1 + point["n"]), point["n"]

    opt = ParetoOptimizer(space, max_evals=60, random_state=0).fit(objective)
    assert [(point["kind"], point["n"]) for point in opt.pareto_X_] == [
        ("b", n) for n in (3, 2, 1, 0)
    ]


def test_a_branch_that_looks_bad_is_tuned_before_it_is_given_up():
    space = [{"kind": ["plain"], "size": (0, 1)}, {"kind": ["fussy"], "size": (0, 1)}]
    space[1] |= {"a": (0, 1), "b": (0, 1)}

    def objective(p):
        miss = np.hypot(p["a"] - 0.8, p["b"] - 0.25) if p["kind"] == "fussy" else 0.08
        return 10 * miss + 1 - p["size"], p["size"]

    opt = ParetoOptimizer(space, max_evals=60, random_state=0).fit(objective)
    assert np.mean([point["kind"] == "fussy" for point in opt.pareto_X_]) > 0.5


def test_a_branch_with_no_point_left_does_not_stop_the_models():
    box = {f"x{j}": (0, 1) for j in range(4)}
    space = [{"kind": ["switch"], "on": [False, True]}, {"kind": ["box"], **box}]

    def objective(p):
        return spheres(np.array([p.get(name, 0) for name in box]))

    opt = ParetoOptimizer(space, max_evals=60, random_state=0).fit(objective)
    assert len(opt.pareto_F_) > 15
    assert opt.pareto_F_.sum(axis=1).min() < 0.33


def test_it_carries_on_when_no_model_can_be_fitted(monkeypatch):
    def refuse(*args):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(forecast, "Posterior", refuse)
    assert run(spheres, max_evals=40).n_evals_ == 40


@pytest.mark.parametrize(
    ("params", "n_told", "is_guided"),
    [
        ({}, 999, True),
        ({}, 1000, False),
        ({"max_evals": 3001}, 990, True),
        ({"max_evals": 6000}, 250, False),
        ({"max_evals": 100_000}, 149, True),
        ({"max_evals": 100_000}, 150, False),
        ({"surrogate": True}, 2500, True),
        ({"surrogate": False}, 50, False),
    ],
)
def test_the_hand_over_depends_on_counts(monkeypatch, params, n_told, is_guided):
    calls, suggest = [], Surrogate.suggest
    monkeypatch.setattr(Surrogate, "suggest", lambda *args: calls.append(1) or suggest(*args))
    opt = ParetoOptimizer([(0, 1)] * 3, random_state=0, **params)
    X = np.random.default_rng(0).random((n_told, 3))
    opt.tell(X, [spheres(x) for x in X])
    assert len(opt.ask(1)) == 1
    assert bool(calls) == is_guided


def test_a_large_budget_starts_as_a_small_one_does():
    small, large = (
        ParetoOptimizer([(0, 1)] * 4, max_evals=n, random_state=0).partial_fit(spheres, 40)
        for n in (40, 100_000)
    )
    assert share_of_best(large) == pytest.approx(share_of_best(small), abs=0.03)


def test_a_large_budget_of_vectorized_evaluations_needs_no_models(monkeypatch):
    monkeypatch.setattr(Surrogate, "suggest", lambda *args: pytest.fail("Models were fitted."))
    assert ParetoOptimizer(max_evals=3001).fit(skmoo.problems.get("ZDT1")).n_evals_ == 3001


def test_the_reported_population_covers_the_front_evenly():
    problem = skmoo.problems.get("DTLZ2")
    opt = ParetoOptimizer(max_evals=15_000, random_state=0).fit(problem)
    assert 95 <= len(opt.population_F_) <= 100
    assert skmoo.metrics.igd(opt.population_F_, problem.pareto_front()) < 0.055


def test_an_unknown_surrogate_setting_is_refused():
    with pytest.raises(ValueError, match="surrogate must be one of 'auto', True, False"):
        ParetoOptimizer([(0, 1)], surrogate="gp").ask()
