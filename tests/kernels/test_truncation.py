from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from skmoo._kernels.dominance import dominator_counts
from skmoo._kernels.indicator import _last_least, indicator_fitness
from skmoo._kernels.intervals import interval_levels
from skmoo._kernels.neighbours import count_within, nearest, neighbour_distances, unit_columns
from skmoo._kernels.survival import (
    find_rows,
    first_front,
    places_in_groups,
    split_at,
)
from skmoo._kernels.thinning import thinned


@pytest.fixture(params=[1, 2, 3, 8])
def sets(request):
    """Plain points, ties, duplicates, a constant objective, all-equal points and one point."""
    n_obj = request.param
    rng = np.random.default_rng(n_obj)
    return [
        F
        for n in (1, 2, 3, 17, 45)
        for F in (
            rng.random((n, n_obj)),
            rng.integers(0, 5, (n, n_obj)) / 4,
            rng.random((n, n_obj))[rng.integers(n, size=n)],
            rng.random((n, n_obj)) * (np.arange(n_obj) != n % n_obj),
            np.ones((n, n_obj)),
        )
    ]


def squares_to_others(F):
    return cdist(F, F, "sqeuclidean") + np.diag(np.full(len(F), np.inf))


def removal_order(F, n_removed, radius, n_protected):
    kept = [set(thinned(F.T.copy(), len(F) - k, radius, n_protected)) for k in range(n_removed + 1)]
    return [i for before, after in pairwise(kept) for i in before - after]


def test_unit_columns_undo_any_scale_and_shift():
    F = np.array([[0.0, 5, 7], [2, 1, 7], [1, 2, 7]])
    expected = [[0, 1, 0.5], [1, 0, 0.25], [0, 0, 0]]
    np.testing.assert_allclose(unit_columns(F * [1e-12, 1e12, 1] + [0, 3e12, 0]), expected)
    np.testing.assert_allclose(unit_columns(np.array([[4.0, -3, 8]]), F).T, [[2, -1, 1]])


def test_last_least_orders_floats_of_either_sign():
    rng = np.random.default_rng(0)
    for n in range(1, 70):
        values = rng.choice([-1e9, -2.5, -1e-9, 0.0, 1e-300, 3.0, np.inf][n % 7 :], n)
        assert _last_least(values, n) == np.flatnonzero(values == values.min())[-1]


def test_distances_equal_scipy(sets):
    for F in sets:
        C, others = F.T.copy(), F[::3] + 0.125
        squares = cdist(F, others, "sqeuclidean")
        places, least = nearest(C, others.T.copy())
        np.testing.assert_allclose(least, squares.min(axis=1))
        np.testing.assert_allclose(squares[np.arange(len(F)), places], least)
        assert (count_within(C, others.T.copy(), 0.6) == (squares <= 0.36).sum(axis=1)).all()
        k, wanted = min(4, len(F) - 1), np.arange(len(F))[::-2]
        expected = np.sqrt(np.sort(squares_to_others(F))[:, :k])
        np.testing.assert_allclose(neighbour_distances(C, k), expected)
        np.testing.assert_allclose(neighbour_distances(C, k, wanted), expected[wanted])


@pytest.mark.parametrize("n_obj", [1, 2, 3, 8])
def test_neighbours_among_many_points_are_found_and_thinned_as_among_few(n_obj):
    F = np.random.default_rng(n_obj).integers(0, 200, (600, n_obj)) / 128
    squares, left = squares_to_others(F), list(range(600))
    for k in (2, 24):
        expected = np.sqrt(np.sort(squares)[:, :k])
        np.testing.assert_allclose(neighbour_distances(F.T.copy(), k), expected)
    for _ in range(20):
        room = np.sort(squares[np.ix_(left, left)])[:, :2]
        del left[np.lexsort((-np.array(left), room[:, 1], room[:, 0]))[0]]
    assert thinned(F.T.copy(), 580).tolist() == left


@pytest.mark.parametrize("n_protected", [0, 2])
def test_each_removal_takes_the_point_nearest_to_others(sets, n_protected):
    for F in sets:
        left = list(range(len(F)))
        for i in removal_order(F, len(F) - 2, 0.0, n_protected):
            room = np.sort(squares_to_others(F[left]), axis=1)[:, :2]
            assert i == left[min(range(n_protected, len(left)), key=lambda k: (*room[k], -k))]
            left.remove(i)


@pytest.mark.parametrize("radius", [0.1, 0.7])
def test_each_removal_takes_the_point_of_least_niche_product(sets, radius):
    for F in sets:
        left = list(range(len(F)))
        for i in removal_order(F, len(F) - 1, radius, 0):
            products = np.minimum(np.sqrt(squares_to_others(F[left])) / radius, 1).prod(axis=1)
            assert products[left.index(i)] == pytest.approx(products.min(), rel=1e-9, abs=0)
            left.remove(i)


def test_thinning_a_line_keeps_its_ends_and_evens_it_out():
    C = np.array([[0, 0.05, 0.45, 0.5, 0.57, 0.9, 1]])
    assert thinned(C, 4).tolist() == [0, 2, 4, 6]
    assert thinned(C, 3, n_protected=2).tolist() == [0, 1, 6]
    assert thinned(C, 9).tolist() == list(range(7))


def test_indicator_selection_equals_a_plain_version(sets):
    for F in sets:
        C = unit_columns(F)
        indicators = (C[:, :, None] - C[:, None]).max(axis=0)
        terms = np.exp(-indicators / (0.05 * np.maximum(abs(indicators).max(axis=0), 1e-150)))
        np.fill_diagonal(terms, 0)
        is_left = np.ones(len(F), dtype=bool)
        for n_removed in range(len(F)):
            expected, fitness = -terms[is_left].sum(axis=0), indicator_fitness(C, n_removed)
            if n_removed:
                (removed,) = np.flatnonzero(is_left & np.isinf(fitness))
                assert expected[removed] == pytest.approx(expected[is_left].min(), 2e-5, 1e-5)
                is_left[removed] = False
                expected = -terms[is_left].sum(axis=0)
            np.testing.assert_allclose(fitness[is_left], expected[is_left], rtol=2e-5, atol=1e-5)


def test_dominators_are_counted_under_constraints(sets):
    rng = np.random.default_rng(0)
    for F in sets:
        cv = rng.choice([0, 0, 0, 0.5, 2], len(F))
        pareto = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
        beats = np.where((cv[:, None] > 0) | (cv > 0), cv[:, None] < cv, pareto)
        assert (dominator_counts(F, cv) == beats.sum(axis=0)).all()


def test_interval_levels_equal_a_plain_version():
    rng = np.random.default_rng(0)
    for n in (1, 2, 9, 40, 40):
        ends = np.sort(rng.integers(0, 6, (2, 2, n)), axis=1).astype(float)
        pairs = ends[..., None] - ends[:, :, None]
        is_less = (pairs <= 0).all(axis=1) & (pairs < 0).any(axis=1)  # Eq. 3, for each metric.
        beats = is_less.any(axis=0) & ~is_less.any(axis=0).T
        levels = np.full(n, n)
        for level in range(n):
            if (is_left := levels == n).sum() > n // 2:
                counts = beats[is_left].sum(axis=0)
                levels[is_left & (counts == counts[is_left].min())] = level
        assert (interval_levels(ends.reshape(4, n), n - n // 2) == levels).all()


def test_a_cycle_of_interval_dominance_shares_one_level():
    # 0 beats 1 and 2 beats 3 in the first metric; 1 beats 2 and 3 beats 0 in the second.
    first, second = [(2, 7), (3, 8), (0, 9), (1, 10)], [(3, 8), (0, 9), (1, 10), (2, 7)]
    bounds = np.hstack([first, second]).T.astype(float, order="C")
    assert interval_levels(bounds, 1).tolist() == [0, 0, 0, 0]


def test_rows_are_found_among_repeated_and_scattered_ids():
    rng = np.random.default_rng(0)
    for step in (1, 4096):
        ids, wanted = step * rng.integers(300, size=200), step * np.arange(-1, 300)
        expected = [ids.tolist().index(i) if i in ids else -1 for i in wanted]
        assert find_rows(ids, wanted).tolist() == expected


def test_the_shared_steps_of_survival():
    cost = np.array([3, 0, 1, 1, 1, 2])
    assert [part.tolist() for part in split_at(cost, 3)] == [[1], [2, 3, 4]]
    assert [part.tolist() for part in split_at(cost, 9)] == [[1, 2, 3, 4, 5], [0]]
    assert find_rows(np.array([7, 3, 9]), np.array([9.0, -1, 7, 4, 12])).tolist() == [
        2,
        -1,
        0,
        -1,
        -1,
    ]
    assert places_in_groups(np.array([1, 0, 1, 1]), np.array([3, 1, 0, 2]), 2).tolist() == [
        1,
        0,
        2,
        0,
    ]
    F, ids = np.array([[0.0, 1], [1, 0], [0, 1], [2, 2], [-1, -1]]), np.array([5, 2, 5, 1, 0])
    assert ids[first_front(F, np.array([0.0, 0, 0, 0, 1]), ids)].tolist() == [2, 5]
