import numpy as np
import pytest
from scipy.spatial.distance import cdist

from skmoo import MOEADHOP
from skmoo._algorithms.moeadhop import updated_utility
from skmoo._kernels.decomposition import chebyshev, choose_parents, replace_members
from skmoo._kernels.weights import neighbourhoods, spread_weights


def test_weights_begin_with_the_unit_vectors_and_spread_evenly():
    weights = spread_weights(5, 2, np.random.default_rng(0))
    assert (weights[:2] == np.eye(2)).all()
    np.testing.assert_allclose(np.sort(weights[:, 0]), [0, 0.25, 0.5, 0.75, 1], atol=0.01)
    np.testing.assert_allclose(spread_weights(37, 5, np.random.default_rng(0)).sum(axis=1), 1)


@pytest.mark.parametrize("n_obj", [2, 3, 8])
def test_each_weight_is_the_candidate_farthest_from_those_before(n_obj):
    weights = spread_weights(60, n_obj, np.random.default_rng(0))
    candidates = np.random.default_rng(0).dirichlet(np.ones(n_obj), 2000)
    for i in range(n_obj, 60):
        assert (weights[i] == candidates[cdist(weights[:i], candidates).min(axis=0).argmax()]).all()


@pytest.mark.parametrize("n_obj", [2, 3, 8])
@pytest.mark.parametrize(("n", "size"), [(4, 4), (41, 4), (700, 70)])
def test_neighbours_are_the_nearest_weights(n_obj, n, size):
    weights = np.random.default_rng(0).dirichlet(np.ones(n_obj), n)
    expected = cdist(weights, weights).argsort()[:, :size]
    assert (np.sort(neighbourhoods(weights, size)) == np.sort(expected)).all()


def test_with_one_objective_neighbours_are_the_next_members(started, members):
    neighbours = started(MOEADHOP(), members(np.ones((50, 1))))._neighbours
    assert np.sort(neighbours)[[0, 9]].tolist() == [[0, 1, 2, 3, 4], [7, 8, 9, 10, 11]]


def test_the_cost_is_the_largest_weighted_distance_from_the_ideal():
    assert chebyshev(np.array([[0.25, 0.75]]), 0, np.array([[9.0, 3]]), 0, np.ones(2)) == 2


def test_utility_is_restored_by_a_gain_and_decays_without():
    utility = updated_utility(np.full(4, 0.5), np.ones(4), 1 - np.array([0.002, 0.0005, 0, -1]))
    np.testing.assert_allclose(utility, [1, 0.4875, 0.475, 0.475])


def test_utility_is_updated_every_50_rounds(started, members, line):
    strategy = started(MOEADHOP(), members(line([0, 1, 0.3, 0.6])))
    for n_rounds in range(1, 101):
        strategy.absorb(members([[9, 9]]), np.full((1, 1), -1.0))
        np.testing.assert_allclose(strategy.utility, 0.95 ** (n_rounds // 50))


def test_the_rounds_of_a_period_follow_its_utility(started, members, line):
    strategy = started(MOEADHOP(neighbour_prob=1), members(line(np.linspace(0, 1, 100))))
    for utility in (np.linspace(0, 1, 100), np.linspace(1, 0, 100)):
        strategy.utility = utility
        chosen = np.array([strategy.propose().tags[2:, 0] for _ in range(50)], dtype=int)
        assert utility[chosen].mean(axis=1).min() > 0.7 and len(np.unique(chosen, axis=0)) == 50


def test_a_round_takes_the_unit_weights_then_useful_subproblems_once():
    rng, utility = np.random.default_rng(0), np.linspace(0, 1, 100)
    neighbours = (np.arange(100)[:, None] + np.arange(10)) % 100
    parents, pools = choose_parents(utility, neighbours, 2, (100, 20), 0.9, rng)
    i, a, b = parents.transpose(2, 0, 1)
    assert (i[:, :2] == [0, 1]).all() and (np.diff(np.sort(i)) > 0).all() and (a != b).all()
    assert i[:, 2].mean() == pytest.approx(90.6, abs=3)  # The best of ten draws from 2 to 99.
    is_local = pools[..., 0] == i
    assert is_local.mean() == pytest.approx(0.9, abs=0.03) and (pools[~is_local] == -1).all()
    assert ((a - i) % 100 < 10)[is_local].all() and ((b - i) % 100 < 10)[is_local].all()


@pytest.mark.parametrize(
    ("child", "cv", "pool", "draws", "expected"),
    [
        ([1, 1], 0, -1, [0, 0, 0, 0], [0, 1, 2, 3]),
        ([1, 3], 0, -1, [0, 0, 0, 0], [2, 3]),  # It costs more than 1 and 1.5 for the first two.
        ([1, 1], 0, 0, [0, 0, 0, 0], [0, 1]),
        ([1, 1], 0, -1, [0.6], [2]),
        ([0, 0], 1, -1, [0, 0, 0, 0], [3]),
        ([0, 0], 3, -1, [0, 0, 0, 0], []),
    ],
)
def test_a_child_replaces_a_few_that_it_beats(members, line, child, cv, pool, draws, expected):
    population, new = members([[2, 2]] * 4, cv=[0, 0, 0, 2]), members([child], cv=[cv])
    weights, neighbours = line([0.5, 0.25, 0.75, 0.5]), np.tile([0, 1], (4, 1))
    pools, draws = np.array([[pool]], dtype=float), np.array([draws], dtype=float)
    replace_members(population[:], new[:], pools, neighbours, weights, np.zeros(2), draws)
    assert np.flatnonzero(population.ids == new.ids).tolist() == expected
    for ours, theirs in zip(population, new, strict=True):
        assert (ours[expected] == theirs).all()


def test_the_ideal_point_ignores_infeasible_points_once_one_is_feasible(started, members, line):
    strategy = started(MOEADHOP(), members(line([0, 1, 0.3, 0.6]), cv=[1, 1, 2, 2]))
    assert strategy.ideal.tolist() == [0, 0]
    strategy.absorb(members([[5, 7], [6, 4], [-1, -1]], cv=[0, 0, 1]), np.full((3, 1), -1.0))
    assert strategy.ideal.tolist() == [5, 4]


@pytest.mark.parametrize("normalize", [True, False])
def test_only_normalized_weights_cover_objectives_of_unlike_scales(normalize):
    opt = MOEADHOP([(0, 1)], pop_size=20, max_evals=1000, random_state=0, normalize=normalize)
    opt.fit(lambda X: np.hstack([X, 1e6 * (1 - X)]), vectorized=True)
    assert (np.diff(opt.population_F_[:, 0], prepend=0, append=1).max() < 0.15) == normalize
