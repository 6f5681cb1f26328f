import numpy as np
import pytest

from skmoo import MOLSRTDE, Integer
from skmoo._algorithms.molsrtde import adapted_means, draw_controls, elite_count

EVEN = [0, 1 / 3, 2 / 3, 1]


def test_the_first_generation_is_a_latin_hypercube():
    X = MOLSRTDE([(0, 1)] * 3, pop_size=20, random_state=0).ask()
    strata = (20 * X).astype(int)
    assert (np.arange(20) == np.sort(strata, axis=0).T).all()
    assert (strata[:, 0] != strata[:, 1]).any()


def test_the_elite_shrinks_with_success():
    assert [elite_count(rate, 100) for rate in (0, 0.1, 0.3, 0.9)] == [70, 34, 8, 2]


@pytest.mark.parametrize(("rate", "factor"), [(0.5, 1), (0.1, 0.95), (0.9, 1.05)])
def test_means_remember_four_fifths_and_are_nudged(rate, factor):
    means = adapted_means(np.array([0.5, 0.5]), np.array([[0.6, 0.1], [1.0, 0.3]]), rate)
    np.testing.assert_allclose(means, factor * np.array([0.56, 0.44]))


def test_means_stay_in_their_ranges():
    assert adapted_means(np.array([0.2, 0.0]), np.empty((0, 2)), 0.0).tolist() == [0.2, 0]
    assert adapted_means(np.array([0.9, 1.0]), np.ones((1, 2)), 1.0).tolist() == [0.9, 1]


def test_controls_follow_a_positive_cauchy_and_a_normal_distribution():
    scales, rates = draw_controls(np.array([0.3, 0.6]), 20_000, np.random.default_rng(0))
    positive = 0.5 + np.arctan(3) / np.pi
    assert (scales[0], scales.max()) == (0.3, 1) and scales.min() > 0
    assert np.mean(abs(scales - 0.3) < 0.1) == pytest.approx(0.5 / positive, abs=0.01)
    assert (rates.mean(), rates.std()) == pytest.approx((0.6, 0.1), abs=0.005)


def test_only_the_controls_of_surviving_children_are_learned(started, members, line):
    strategy = started(MOLSRTDE(), members(line(EVEN)))
    children = members([[-1, -1], [5, 5], [-2, 0]])
    strategy.absorb(children, np.array([[1.0, 0.0], [0.1, 0.9], [-1, -1]]))
    assert strategy.success_rate == 0.5
    np.testing.assert_allclose(strategy.means, [0.6, 0.4])
    assert set(strategy.report()) == set(children.ids[[0, 2]])


def test_a_child_that_only_enters_the_archive_is_learned_but_not_counted(started, members, line):
    strategy = started(MOLSRTDE(), members(line(EVEN)))
    strategy.elite = strategy.elite.take(np.arange(2))
    strategy.absorb(members([[0.5, 0.7]]), np.array([[1.0, 0.0]]))
    assert strategy.success_rate == 0 and strategy.elite.size == 3
    np.testing.assert_allclose(strategy.means, 0.95 * np.array([0.6, 0.4]))


def test_without_adaptation_the_controls_are_fixed(started, members, line):
    assert (started(MOLSRTDE(adaptation=False), members(line(EVEN))).propose().tags == 0.5).all()


@pytest.mark.parametrize("archive", [True, False])
def test_a_find_of_the_local_search_guides_through_the_archive(started, members, line, archive):
    first = members(line(np.linspace(0, 1, 40)), U=np.full((40, 2), 0.25))
    strategy = started(MOLSRTDE(archive=archive), first)
    find = members([[-1, -1]], U=[[0.75, 0.75]])
    strategy.absorb(find, np.full((1, 2), -2.0))
    assert (find.ids[0] in strategy.population.ids) != archive
    assert len(strategy.report()) == (1 if archive else 40)
    # Half of the trials have the archive's only member as their first donor.
    moved = np.mean([(strategy.propose().U != 0.25).any(axis=1) for _ in range(20)])
    assert 0.45 < moved < 0.65 if archive else moved < 0.2


@pytest.mark.parametrize(
    ("step", "switch", "expected"), [(1, True, [5, 10, 15, 20]), (-1, True, [20]), (1, False, [])]
)
def test_search_follows_5_stalled_or_20_generations(started, members, line, step, switch, expected):
    strategy = started(MOLSRTDE(local_search=switch), members(line(EVEN)))
    searches = []
    for generation in range(1, 23):
        strategy.absorb(members(line(EVEN, step * generation)), np.full((4, 2), 0.5))
        if strategy.propose().tags[0, 0] < 0:
            searches.append(generation)
    assert searches == expected


def test_search_steps_from_the_extremes_and_the_most_isolated(started, members, line):
    x = [0, 0.05, 0.1, 0.15, 0.2, 0.6, 0.95, 1]
    first = members(line(x), U=np.column_stack([x, np.full(8, 0.5)]))
    trials = started(MOLSRTDE({"x": (0.0, 1.0), "k": Integer(1, 5)}), first)._search().U
    along = [(0.01, 0.5), (0.59, 0.5), (0.61, 0.5), (0.99, 0.5)]
    across = [(centre, k) for centre in (0, 0.6, 1) for k in (0.3, 0.7)]
    assert sorted(map(tuple, trials.round(9))) == sorted(along + across)
