"""What ParetoOptimizer promises beyond the shared contract."""

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import skmoo
from benchmarks.quality.hard_cases import beside_crashes
from skmoo import Outcome, ParetoOptimizer
from skmoo._algorithms.default.bayesian import BayesianSearch
from skmoo._models.gp import GaussianProcess


def spheres(x):
    return np.sum((x - 0.3) ** 2), np.sum((x - 0.7) ** 2)


def run(objective, n_var=4, max_evals=60, random_state=0, **params):
    opt = ParetoOptimizer(
        [(0, 1)] * n_var, max_evals=max_evals, random_state=random_state, **params
    )
    return opt.fit(objective)


def share_of_best(opt, n_var=4):
    """The true hypervolume of the points found, over that of the line between the two optima."""
    line = np.linspace([0.3] * n_var, [0.7] * n_var, 500)
    ref = [1.1 * 0.16 * n_var] * 2
    X = np.column_stack([opt.history_[f"x{j}"] for j in range(n_var)])
    found, best = (moocore.hypervolume([spheres(x) for x in P], ref=ref) for P in (X, line))
    return found / best


@pytest.mark.needs("the models")
def test_the_surrogate_does_far_better_than_plain_evolution():
    assert share_of_best(run(spheres)) > 0.93
    assert share_of_best(run(spheres, surrogate=False)) < 0.85


@pytest.mark.needs("the models")
@pytest.mark.parametrize(
    ("distort", "least"),
    [
        (lambda x, f, rng: f + rng.normal(0, 0.02, 2), 0.96),
        (lambda x, f, rng: np.round(f, 1), 0.915),
        (lambda x, f, rng: f if x[0] < 0.75 else [1e300, 1e300], 0.96),
        (lambda x, f, rng: f * [1e-6, 1e6], 0.96),
    ],
    ids=["noise", "plateaus", "penalty", "scales"],
)
def test_distorted_results_still_lead_to_the_front(distort, least):
    rng = np.random.default_rng(0)
    opt = run(lambda x: distort(x, np.array(spheres(x)), rng), max_evals=80)
    assert share_of_best(opt) > least


@pytest.mark.needs("learning")
def test_outliers_do_not_derail_the_search():
    rng = np.random.default_rng(0)
    opt = run(lambda x: np.array(spheres(x)) * (1e9 if rng.random() < 0.1 else 1), max_evals=80)
    assert share_of_best(opt) > 0.85


@pytest.mark.needs("the model of failure", "learning")
def test_it_learns_where_evaluations_fail():
    # The objectives keep improving into the region that fails. Random search has 0.79 of the front.
    assert np.mean([beside_crashes(seed) for seed in range(3)]) > 0.9


@pytest.mark.needs("the inequalities' models")
def test_it_finds_a_tiny_feasible_region():
    opt = run(lambda x: Outcome(spheres(x), np.sum((x - 0.6) ** 2) - 0.08**2))
    assert not opt.history_["feasible"][:9].any()  # The initial design.
    assert opt.history_["feasible"].sum() > 15


@pytest.mark.needs("the shared model of constraints")
def test_constraints_beyond_the_modelled_ones_count_too():
    def objective(x):  # The objectives pull against each of 14 constraints.
        return Outcome([x[0] - x[1:].sum(), -x[0] - x[1:].sum()], x[1:] - 0.7)

    runs = (run(objective, n_var=15, random_state=seed) for seed in range(3))
    assert np.mean([opt.history_["feasible"][30:] for opt in runs]) > 0.1


@pytest.mark.parametrize(("surrogate", "max_evals"), [(True, 50), (False, 1000)])
@pytest.mark.needs("linear equalities")
def test_a_linear_equality_is_met_exactly(surrogate, max_evals):
    def objective(x):
        return Outcome(spheres(x), H=x @ [1, 1, 2, 0] - 1.5)

    opt = run(objective, max_evals=max_evals, surrogate=surrogate)
    assert opt.history_["feasible"][25:].mean() > 0.95


@pytest.mark.needs("the equalities' models")
def test_a_curved_equality_is_approached():
    opt = run(lambda x: Outcome(spheres(x), H=x @ x - 1), max_evals=80, equality_tol=0.01)
    assert opt.history_["feasible"][40:].mean() > 0.3


@pytest.mark.parametrize("in_one_call", [True, False])
@pytest.mark.needs("pending points")
def test_pending_points_are_spread_out(in_one_call):
    opt = ParetoOptimizer([(0, 1)] * 4, random_state=0).partial_fit(spheres, 25)
    X = opt.ask(8) if in_one_call else np.vstack([opt.ask(1) for _ in range(8)])
    assert pdist(X).min() > 0.02


@pytest.mark.parametrize(("n_var", "n_obj"), [(3, 1), (5, 3), (12, 10), (200, 2)])
@pytest.mark.needs("the models")
def test_guided_points_beat_the_initial_design_at_any_size(n_var, n_obj):
    centres = np.random.default_rng(0).uniform(0.25, 0.35, (n_obj, n_var))
    history = run(lambda x: ((x - centres) ** 2).sum(axis=1), n_var, max_evals=45).history_
    total = sum(history[f"f{m}"] for m in range(n_obj))
    assert np.median(total[-10:]) < total[:7].min() / (100 if n_obj == 1 else 2)


@pytest.mark.needs("the models")
def test_it_finds_the_better_branch():
    space = [{"kind": [k], f"rate{k}": skmoo.Real(1e-4, 1, log=True), "n": range(4)} for k in "abc"]

    def objective(point):
        miss = (np.log10(point[f"rate{point['kind']}"]) + 2) ** 2
        return miss + (point["kind"] != "b") + 1 / (1 + point["n"]), point["n"]

    opt = ParetoOptimizer(space, max_evals=60, random_state=0).fit(objective)
    assert [(point["kind"], point["n"]) for point in opt.pareto_X_] == [
        ("b", n) for n in (3, 2, 1, 0)
    ]
    assert [point["rateb"] for point in opt.pareto_X_] == pytest.approx([0.01] * 4, rel=0.005)


@pytest.mark.needs("a share for each branch")
def test_a_branch_that_looks_bad_is_tuned_before_it_is_given_up():
    space = [{"kind": ["plain"], "size": (0, 1)}, {"kind": ["fussy"], "size": (0, 1)}]
    space[1] |= {"a": (0, 1), "b": (0, 1)}

    def objective(p):
        miss = np.hypot(p["a"] - 0.8, p["b"] - 0.25) if p["kind"] == "fussy" else 0.08
        return 10 * miss + 1 - p["size"], p["size"]

    for seed in range(3):
        opt = ParetoOptimizer(space, max_evals=60, random_state=seed).fit(objective)
        assert np.mean([point["kind"] == "fussy" for point in opt.pareto_X_]) > 0.5


@pytest.mark.needs("the models")
def test_a_branch_with_no_point_left_does_not_stop_the_models():
    box = {f"x{j}": (0, 1) for j in range(4)}
    space = [{"kind": ["switch"], "on": [False, True]}, {"kind": ["box"], **box}]

    def objective(p):
        return spheres(np.array([p.get(name, 0) for name in box]))

    opt = ParetoOptimizer(space, max_evals=60, random_state=0).fit(objective)
    assert len(opt.pareto_F_) > 15
    assert opt.pareto_F_.sum(axis=1).min() < 0.33


@pytest.mark.needs("the ascent")
def test_it_follows_the_boundary_of_a_constraint_closely():
    opt = run(lambda x: Outcome(x[:2], 1 - x @ x), n_var=2, max_evals=30)
    assert len(opt.pareto_F_) > 15 and np.median(-opt.pareto_G_) < 3e-4


@pytest.mark.needs("exact values")
def test_a_missed_point_is_not_tried_again_nearby():
    def objective(x):  # A ripple that is finer than the results can resolve.
        return Outcome(x, 1 - x.sum() + 0.03 * np.sin(300 * x[0] * (1 + x[1])))

    history = run(objective, n_var=2).history_
    missed = np.column_stack([history["x0"], history["x1"]])[~history["feasible"]]
    assert np.count_nonzero(pdist(missed) < 1e-3) <= 2


@pytest.mark.needs("the floor at 0")
def test_it_does_not_chase_values_below_a_floor_of_zero():
    def objective(x):  # Any point with x0 up to 0.3 has no error.
        return max(x[0] - 0.3, 0) * (1 + 5 * x[1]), 1 - x[0] + np.square(x[1:] - 0.5).sum()

    shares = []
    for seed in range(4):
        opt = ParetoOptimizer([(0, 1)] * 4, max_evals=50, random_state=seed).fit(objective)
        shares.append(np.mean(opt.history_["f0"][20:] == 0))
    assert np.mean(shares) < 0.2


@pytest.mark.needs("trust regions")
def test_a_long_run_resolves_a_sharp_optimum_in_trust_regions():
    assert run(lambda x: np.abs(x - 0.3).sum(), n_var=12, max_evals=450).pareto_F_[0, 0] < 0.002


@pytest.mark.needs("the large first population")
def test_no_generation_exceeds_pop_size_and_the_first_population_is_uniform():
    opt = ParetoOptimizer([(0, 1)] * 4, max_evals=10_000, surrogate=False, random_state=0)
    batches = []
    for _ in range(5):
        batches.append(opt.ask())
        opt.tell(batches[-1], [spheres(x) for x in batches[-1]])
    assert max(map(len, batches)) == 100 and np.vstack(batches)[100:250].std() > 0.28


def test_it_carries_on_when_no_model_can_be_fitted(monkeypatch):
    def refuse(*args, **options):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(GaussianProcess, "fit", refuse)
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
    calls, suggest = [], BayesianSearch.suggest
    monkeypatch.setattr(BayesianSearch, "suggest", lambda *args: calls.append(1) or suggest(*args))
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
    monkeypatch.setattr(BayesianSearch, "suggest", lambda *args: pytest.fail("Models were fitted."))
    assert ParetoOptimizer(max_evals=3001).fit(skmoo.problems.get("ZDT1")).n_evals_ == 3001


@pytest.mark.needs("learning")
def test_the_reported_population_covers_the_front_evenly():
    problem = skmoo.problems.get("DTLZ2")
    opt = ParetoOptimizer(max_evals=15_000, random_state=0).fit(problem)
    assert 95 <= len(opt.population_F_) <= 100
    assert skmoo.metrics.igd(opt.population_F_, problem.pareto_front()) < 0.055


def test_an_unknown_surrogate_setting_is_refused():
    with pytest.raises(ValueError, match="surrogate must be one of 'auto', True, False"):
        ParetoOptimizer([(0, 1)], surrogate="gp").ask()
