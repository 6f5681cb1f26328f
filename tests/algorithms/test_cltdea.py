import numpy as np
import pytest

from skmoo import CLTDEA
from skmoo._algorithms.cltdea import (
    boundary,
    cascade_survivors,
    fitness,
    front_survivors,
    plain_columns,
    spea2_survivors,
)
from skmoo._kernels.neighbours import unit_columns

NO_TAGS = np.empty((4, 0))


def test_fitness_on_a_worked_case():
    # Scaled, the points lie at 0, 1/4, 1/2 and 1, and each has two neighbours that count.
    F, sums = np.array([[0.0], [10], [20], [40]]), np.array([0.75, 0.5, 0.75, 1.25])
    expected = 3 * np.array([3, 0, 1, 2]) + 1 / (sums + 2)
    np.testing.assert_allclose(fitness(F, np.array([1.0, 0, 0, 0]), unit_columns), expected)
    assert fitness(F, np.zeros(4), plain_columns)[0] == 1 / (10 + 20 + 2)


def test_the_boundary_falls_from_the_first_violation_to_zero():
    assert boundary(8.0, 0.5, 0.0) == 4
    assert boundary(8.0, 1.0, 2 / 3) == pytest.approx(np.exp(-4))  # The cosine is 1/2 here.
    assert boundary(8.0, 1.0, 1.0) == pytest.approx(0)


def test_the_boundary_never_grows_and_is_widest_while_nothing_is_feasible():
    assert boundary(1e-3, 1.0, 0.9) == 1e-3
    assert boundary(8.0, 0.0, 0.2) == boundary(8.0, 1.0, 0.2)


@pytest.mark.parametrize("survivors", [spea2_survivors, front_survivors])
def test_survival_thins_the_best_or_fills_up(survivors, line):
    F = np.array([*line([0, 0.1, 0.5, 1]), [0.6, 0.6], [-1, -1], [-2, -2]])
    cv = np.array([0.0, 0, 0, 0, 0, 2, 1])
    assert set(survivors(F, cv, 3, unit_columns)) == {0, 2, 3}
    assert set(survivors(F, cv, 6, unit_columns)) == {0, 1, 2, 3, 4, 6}


def test_the_cascade_takes_infeasible_points_front_by_front():
    # The feasible point dominates 3, which dominates 4.
    F, cv = np.array([[5.0, 5], [1, 1], [2, 2], [6, 6], [7, 7]]), np.array([0, 3, 2, 0.1, 0.2])
    assert set(cascade_survivors(F, cv, 3, unit_columns)) == {1, 2, 3}
    assert set(cascade_survivors(F, cv, 9, unit_columns)) == {1, 2, 3, 4}


def test_the_cascade_cuts_a_large_first_front_by_reversed_objectives():
    F, cv = np.array([[1.0, 1], [2, 2], [3, 3], [4, 4]]), np.array([4.0, 3, 2, 1])
    assert set(cascade_survivors(F, cv, 2, unit_columns)) == {2, 3}


def test_the_cascade_breaks_ties_by_violation_and_then_by_diversity(line):
    cv = np.array([1.0, 1, 1, 2])
    assert set(cascade_survivors(line([0, 0.1, 0.2, 1]), cv, 3, unit_columns)) == {0, 1, 2}
    assert set(cascade_survivors(line([0, 0.1, 0.2, 1]), np.ones(4), 3, unit_columns)) == {0, 2, 3}


def test_the_auxiliary_population_crosses_the_boundary_then_stays_beyond_it(started, members, line):
    x = [0, 0.3, 0.6, 1]
    first = members(line(x))
    strategy = started(CLTDEA(), first)
    children = members(line(x, -1), cv=[0.5, 0.5, 0.5, 1.5])  # The boundary is 1.
    strategy.context.n_evals = 401
    strategy.absorb(children, NO_TAGS)
    assert set(strategy.main.ids) == set(first.ids)
    assert set(children.ids) - set(strategy.auxiliary.ids) == {children.ids[3]}
    better = members(line(x, -0.5))
    strategy.absorb(better, NO_TAGS)
    assert set(strategy.report()) == set(better.ids)
    assert set(strategy.auxiliary.ids) == set(children.ids[:3])


def test_the_main_population_follows_the_boundary_and_the_other_ignores_it(started, members, line):
    x = [0, 0.3, 0.6, 1]
    first = members(line(x))
    strategy = started(CLTDEA(relaxed="main"), first)
    children = members(line(x, -1), cv=[0.5, 0.5, 0.5, 1.5])  # The boundary is 1.
    strategy.absorb(children, NO_TAGS)
    assert set(children.ids) - set(strategy.main.ids) == {children.ids[3]}
    assert set(strategy.auxiliary.ids) == set(children.ids)


@pytest.mark.parametrize("relaxed", ["auxiliary", "main"])
def test_the_boundary_follows_the_feasible_share_of_the_other_population(
    started, members, line, relaxed
):
    F = line([0, 0.3, 0.6, 1])
    strategy = started(CLTDEA(relaxed=relaxed), members(F))
    strategy.main, strategy.auxiliary = members(F, cv=[0, 0, 0, 1]), members(F, cv=[0, 1, 1, 1])
    strategy._plan()
    expected = (0.25, np.inf) if relaxed == "main" else (0, 0.75)
    assert (strategy._main_boundary, strategy._aux_boundary) == pytest.approx(expected, abs=0.01)


def mating_shares(strategy, choose):
    pool = strategy.main.join(strategy.auxiliary)
    parents = np.concatenate([choose(pool) for _ in range(1000)])
    return np.bincount(parents, minlength=pool.size) / len(parents)


def test_first_stage_parents_win_by_their_place_in_their_own_population(started, members):
    chain = np.arange(4)[:, None] * [1, 1]
    strategy = started(CLTDEA(), members(chain))
    strategy.auxiliary = members(100 - chain)
    expected = np.array([7, 5, 3, 1, 1, 3, 5, 7]) / 32
    np.testing.assert_allclose(mating_shares(strategy, strategy._ranked_mates), expected, atol=0.02)


def test_in_the_second_stage_the_isolated_mate_most(started, members, line):
    strategy = started(CLTDEA(), members(line([0, 0.1, 0.15, 0.4])))
    strategy.auxiliary = members(line([1]), cv=[1])
    expected = np.array([5, 1, 3, 7, 9]) / 25
    np.testing.assert_allclose(mating_shares(strategy, strategy._elite_mates), expected, atol=0.02)
