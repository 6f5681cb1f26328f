import numpy as np
import pytest

from skmoo import MOEARPE
from skmoo._algorithms.moearpe import (
    learned_steps,
    penalized,
    robust_metrics,
    robust_selection,
    truncation_order,
)
from skmoo._kernels.crowding import crowded_order
from skmoo._kernels.draws import winners

EVEN = [0, 1 / 3, 2 / 3, 1]


def test_diversity_is_penalized_for_each_farther_rival_of_the_same_elite():
    diversity = penalized(np.array([2.0, 8, 4, 1]), np.array([0, 0, 0, 1]), 2, 0.5)
    assert diversity.tolist() == [0.5, 8, 2, 1]


def test_metrics_on_a_worked_case(members):
    scale = np.array([1e-6, 1e6])
    elite = members(scale * [[0, 1], [0.5, 0.5], [1, 0]], U=[[0, 0], [0.5, 0.5], [1, 1]])
    judged = members(scale * [[1.5, 1.5], [4, 3]], U=[[0.1, 0], [0.7, 1]])
    metrics = robust_metrics(judged.join(elite), np.arange(2), np.arange(2, 5), 0.5)
    convergence, by_angle, by_position = metrics
    np.testing.assert_allclose(convergence, [3, 5 / np.sqrt(0.5)])
    np.testing.assert_allclose(-by_angle, [0, 1 - 1.4 / np.sqrt(2)], atol=1e-12)
    np.testing.assert_allclose(-by_position, [0.1, 0.3])


def test_the_archive_has_one_half_for_each_space():
    metrics = np.array([[[1.0, 1, 1, 1], [0, -1, 0, -0.5], [0, -2, -1, -0.5]]]).mT
    assert robust_selection(metrics, np.zeros(4), 2)[0].tolist() == [1, 2]
    assert robust_selection(metrics, np.array([0.0, 1, 0, 0]), 2)[0].tolist() == [3, 2]


def test_a_steady_lineage_beats_one_that_is_better_only_now():
    metrics = np.zeros((2, 3, 3))
    metrics[:, :, 0] = [
        [2, 1.5, 1.8],
        [1.2, 9, 1.3],
    ]  # Intervals [1.2, 2], [1.5, 9] and [1.3, 1.8].
    assert robust_selection(metrics, np.zeros(3), 2)[0].tolist() == [2, 0]


def test_a_tournament_goes_by_cost_and_then_by_the_tie():
    rivals, costs = np.array([[1, 2, 3], [4, 5, 6]]), np.array([9, 0, 1, 1, 1, 1, 1])
    assert winners(rivals, costs, np.array([[9.0, 9, 0], [0, 0, 9]])).tolist() == [1, 5, 3]


def test_the_learned_step_is_equation_9():
    assert learned_steps(1.0, 10.0, 100.0, 0.5, np.array([0.1, 0.2, 0.3])) == pytest.approx(17.1)


def test_truncation_keeps_the_extremes_however_crowded():
    F = np.array([[0.5, 0.5, 0.5], [0, 0.9, 1], [1, 0.01, 0], [0.99, 0, 0.01], [0.01, 1, 0.8]])
    assert set(truncation_order(F, np.zeros(5, int), 2)) in ({1, 2}, {1, 3})
    assert set(truncation_order(F, np.zeros(5, int), 3)) == {1, 2, 3}
    assert set(truncation_order(F, np.zeros(5, int), 4)) == {0, 1, 2, 3}


@pytest.mark.parametrize(
    ("survival", "n_obj", "crowds"),
    [("auto", 2, True), ("auto", 3, False), ("crowding", 3, True), ("truncation", 2, False)],
)
def test_the_scheme_of_survival(started, members, survival, n_obj, crowds):
    pool = members(np.random.default_rng(0).dirichlet(np.ones(n_obj), 40))
    strategy = started(MOEARPE(survival=survival), pool.take(np.arange(20)))
    strategy.absorb(pool.take(np.arange(20, 40)), np.full((20, 2), -1.0))
    kept = set(strategy.report())
    assert (kept == set(crowded_order(pool.F, pool.cv)[:20])) == crowds
    assert (kept == set(truncation_order(pool.F, np.zeros(40, int), 20))) != crowds


def test_children_inherit_their_lineage_and_learners_their_velocity(started, members, line):
    first = members(line(EVEN), U=np.arange(8).reshape(4, 2) / 10)
    strategy = started(MOEARPE(window=3, archive_share=1), first)
    children = members([[2, 2], [3, 3], [4, 4]], U=np.full((3, 2), 0.9))
    strategy.absorb(children, np.array([[1.0, 0], [2, 1], [-1, -1]]))
    assert set(strategy.report()) == set(first.ids)
    rows = strategy.members.ids.argsort()[4:]
    np.testing.assert_allclose(strategy.velocity[rows], [[0, 0], [0.5, 0.4], [0, 0]])
    expected = [[0.9, 0.2, 0.2], [0.9, 0.4, 0.4], [0.9, 0.9, 0.9]]
    np.testing.assert_allclose(strategy.positions[:, rows, 0].T, expected)
    convergence = strategy.metrics[:, rows, 0].T / np.sqrt(2) * np.sqrt(5 / 9)
    np.testing.assert_allclose(convergence[:, 0], [2, 3, 4])
    np.testing.assert_allclose(strategy.metrics[1:, rows[:2], 0], 1)
    np.testing.assert_allclose(convergence[2], 4)


@pytest.mark.parametrize(("n_evals", "n_learners"), [(0, 6), (500, 4), (990, 2), (1000, 0)])
def test_the_local_search_shrinks_with_the_budget(started, members, line, n_evals, n_learners):
    x = np.linspace(0, 1, 20)
    strategy = started(MOEARPE(), members(line(x)))
    losers = members(line(x, 1))
    strategy.absorb(losers, np.full((20, 2), -1.0))
    assert strategy.members.size == 20 + 12
    strategy.context.n_evals = n_evals
    parents, is_learned = strategy.propose().tags.T
    assert is_learned.tolist() == [0] * 20 + [1] * n_learners
    assert (np.isin(parents, losers.ids) == is_learned).all()


def test_lineages_too_large_to_hold_are_refused():
    with pytest.raises(ValueError, match="pop_size times window times the number of variables"):
        MOEARPE([(0, 1)] * 1000, pop_size=10_000, window=50).ask()
