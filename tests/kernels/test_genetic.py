import numpy as np
import pytest
from scipy import stats

from skmoo._kernels.draws import cauchy, gap, index_below, stream, tournament
from skmoo._kernels.genetic import inherit_choices, mutate, polynomial_step, sbx


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_cauchy_draws_follow_their_distribution(rng):
    assert stats.kstest([cauchy(stream(rng)) for _ in range(3000)], "cauchy").pvalue > 0.001


def test_gaps_are_geometric(rng):
    assert np.mean([gap(0.2, stream(rng)) for _ in range(5000)]) == pytest.approx(4, rel=0.06)
    assert gap(1.0, stream(rng)) == 0
    assert gap(0.0, stream(rng)) > 10**12


def test_tournament_agrees_with_numpy():
    cost = np.array([3.0, 1.0, 1.0, 2.0, 0.0])
    a, b = (np.random.default_rng(1).random((200, 2)) * 5).astype(int).T
    winners = tournament(cost, 200, np.random.default_rng(1))
    assert (winners == np.where(cost[b] < cost[a], b, a)).all()
    assert (tournament(cost[:1], 3, np.random.default_rng(1)) == 0).all()


def test_sbx_keeps_the_mean_and_spreads_by_its_law(rng):
    U = np.array([[0.49] * 70, [0.51] * 70])
    children = sbx(U, np.tile([0, 1], 100), 5.0, 1.0, stream(rng))
    first, second = children[::2], children[1::2]
    np.testing.assert_allclose(first + second, 1.0)
    is_crossed = first != 0.49
    assert is_crossed.mean(axis=0) == pytest.approx(np.full(70, 0.5), abs=0.2)
    ratio = (second - first)[is_crossed] / 0.02
    assert np.mean(ratio < 0) == pytest.approx(0.5, abs=0.03)
    law = stats.kstest(np.abs(ratio), lambda b: np.where(b <= 1, b**6 / 2, 1 - b**-6.0 / 2))
    assert law.pvalue > 0.001


def test_sbx_copies_what_it_does_not_cross(rng):
    U = rng.random((3, 4))
    assert (sbx(U, np.array([2, 0, 1]), 20.0, 0.0, stream(rng)) == U[[2, 0, 1]]).all()
    assert (sbx(U, np.array([1, 1, 0]), 20.0, 1.0, stream(rng)) == U[[1, 1, 0]]).all()
    children = sbx(np.array([[0.0] * 50, [1.0] * 50]), np.array([0, 1]), 0.0, 1.0, stream(rng))
    assert ((children >= 0) & (children <= 1)).all()


def test_polynomial_step_agrees_with_the_formula(rng):
    x, u = np.append(rng.random(50), [0, 0, 1, 1]), np.append(rng.random(50), [0.1, 0.9] * 2)
    down = (2 * u + (1 - 2 * u) * (1 - x) ** 21) ** (1 / 21) - 1
    up = 1 - (2 * (1 - u) + 2 * (u - 0.5) * x**21) ** (1 / 21)
    moved = [polynomial_step(*pair, 20.0) for pair in zip(x, u, strict=True)]
    np.testing.assert_allclose(moved, x + np.where(u < 0.5, down, up), atol=1e-12)


@pytest.mark.parametrize("rate", [0.0, 0.1, 1.0])
def test_mutation_hits_each_coordinate_at_its_rate(rng, rate):
    U = np.full((4000, 3), 0.5)
    mutate(U, 20.0, rate, stream(rng))
    assert (U != 0.5).mean(axis=0) == pytest.approx([rate] * 3, abs=0.02)


def test_categories_between_the_parents_are_not_favoured(rng):
    bases, mates = np.full((6000, 2), 0.1), np.full((6000, 2), 0.5)
    children = (bases + mates) / 2
    inherit_choices(children, bases, mates, np.array([5, 0]), stream(rng))
    shares = np.bincount((children[:, 0] * 5).astype(int)) / 6000
    assert shares == pytest.approx([0.44, 0.04, 0.44, 0.04, 0.04], abs=0.02)
    assert (children[:, 1] == 0.3).all()


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937])
def test_a_stream_goes_on_with_the_numbers_of_its_generator(kind):
    rng, twin = (np.random.Generator(kind(0)) for _ in range(2))
    drawn = [index_below(2**53, stream(rng)) / 2**53 for _ in range(5)]
    assert [*drawn, rng.random()] == twin.random(6).tolist()
