import moocore
import numpy as np
import pytest

from skmoo._kernels.crowding import crowded_order, crowding_distances
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.sorting import argsort, column_orders


def awkward_objectives(n_obj):
    """Yield plain points, ties, duplicates, a constant objective, one point and all-equal ones."""
    rng = np.random.default_rng(n_obj)
    for n in (1, 2, 3, 17, 64, 131):
        yield rng.random((n, n_obj))
        yield rng.integers(0, 4, (n, n_obj)).astype(float)
        yield rng.random((n, n_obj))[rng.integers(n, size=n)]
        yield rng.random((n, n_obj)) * (np.arange(n_obj) != n % n_obj)
        yield np.ones((n, n_obj))


def beats(F, cv):
    pareto = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    return np.where((cv[:, None] > 0) | (cv > 0), cv[:, None] < cv, pareto)


def peeled_ranks(F, cv):
    matrix, ranks = beats(F, cv), np.full(len(F), -1)
    while (left := ranks < 0).any():
        ranks[left & ~matrix[left].any(axis=0)] = ranks.max() + 1
    return ranks


def plain_crowding(F):
    distances = np.full(len(F), np.inf if len(F) == 1 else 0.0)
    for f in F.T:
        order = np.argsort(f, kind="stable")
        if np.ptp(f) > 0:
            distances[order[1:-1]] += (f[order[2:]] - f[order[:-2]]) / np.ptp(f)
            distances[order[[0, -1]]] = np.inf
    return distances


N_OBJ = pytest.mark.parametrize("n_obj", [1, 2, 3, 4, 7])


@N_OBJ
def test_sorts_agree_with_numpy(n_obj):
    for F in awkward_objectives(n_obj):
        assert (argsort(F[:, 0].copy()) == np.argsort(F[:, 0], kind="stable")).all()
        orders = column_orders(F, n_obj)
        assert (orders[0] == np.lexsort(F.T[::-1])).all()
        assert (orders[1:] == F.T[1:].argsort(kind="stable")).all()


def test_sorts_tell_apart_what_their_keys_cannot():
    rng = np.random.default_rng(0)
    extremes = [0.0, -0.0, 5e-324, -5e-324, np.inf, -np.inf, 1e308, -1e308]
    close = 1 + np.arange(300) * 2.0**-52
    values = rng.choice(np.concatenate([np.repeat(extremes, 20), close, -close]), 2000)
    assert (argsort(values) == values.argsort(kind="stable")).all()


@N_OBJ
@pytest.mark.parametrize("feasible_share", [0.0, 0.5, 1.0])
def test_ranks_agree_with_peeling(n_obj, feasible_share):
    rng = np.random.default_rng(0)
    for F in awkward_objectives(n_obj):
        cv = rng.integers(1, 5, len(F)) * (rng.random(len(F)) >= feasible_share) / 3
        assert (front_ranks(F, cv) == peeled_ranks(F, cv)).all()


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_ranks_agree_with_moocore(n_obj):
    F = np.random.default_rng(0).random((1500, n_obj))
    expected = moocore.pareto_rank(F)
    assert (front_ranks(F, np.zeros(len(F))) == expected - expected.min()).all()


@N_OBJ
def test_crowding_is_measured_within_each_front(n_obj):
    for F in awkward_objectives(n_obj):
        cv = np.zeros(len(F))
        ranks = front_ranks(F, cv)
        distances = crowding_distances(F, ranks)
        for rank in np.unique(ranks):
            np.testing.assert_allclose(distances[ranks == rank], plain_crowding(F[ranks == rank]))
        assert (crowded_order(F, cv) == np.lexsort((-distances, ranks))).all()


@pytest.mark.parametrize("n", [2**15 - 2, 2**15 + 5])
def test_ranks_go_beyond_the_range_of_narrow_integers(n):
    F = np.arange(float(n))[::-1, None].repeat(3, axis=1)
    assert (front_ranks(F, np.zeros(n)) == F[:, 0]).all()
