import numpy as np
import pytest

from skmoo._kernels.differential import differential_trials, distinct_others
from skmoo._kernels.parabola import hybrid_trials, parabola


@pytest.mark.parametrize("size", [4, 5, 50])
def test_donors_differ_from_each_other_and_the_target_and_are_uniform(size):
    rng = np.random.default_rng(0)
    donors = np.array([distinct_others(size, 3, rng) for _ in range(12_000 // size)])
    offsets = (donors - np.arange(size)) % size
    assert (offsets > 0).all() and (np.diff(np.sort(offsets, axis=1), axis=1) > 0).all()
    for place in range(3):
        shares = np.bincount(offsets[:, place].ravel())[1:] / 12_000
        np.testing.assert_allclose(shares * (size - 1), 1, atol=0.25)


@pytest.mark.parametrize("n_terms", [1, 3, 5])
@pytest.mark.parametrize(("n", "d"), [(1, 1), (6, 1), (30, 7)])
def test_trials_equal_a_plain_version_on_the_same_draws(n, d, n_terms):
    rng = np.random.default_rng(n)
    U = rng.random((n, d)).round(1)[rng.integers(n, size=n)]  # With ties and duplicates.
    targets, terms = rng.integers(n, size=40), rng.integers(n, size=(40, n_terms))
    scales, rates = rng.random(40), rng.choice([0.0, 0.3, 1.0], 40)
    draws = np.random.default_rng(1).random((40, d + 1))
    steps = (U[terms[:, 1::2]] - U[terms[:, 2::2]]).sum(axis=1)
    mutants = (U[terms[:, 0]] + scales[:, None] * steps).clip(0, 1)
    crossed = (draws[:, :d] < rates[:, None]) | (np.arange(d) == (draws[:, d:] * d).astype(int))
    rng = np.random.default_rng(1)
    trials = differential_trials(U, targets, terms.T.copy(), scales, rates, rng)
    np.testing.assert_allclose(trials, np.where(crossed, mutants, U[targets]), atol=1e-15)


def test_parabola_equals_the_fitted_polynomial():
    for a, b, c, t in np.random.default_rng(0).uniform(-1, 3, (50, 4)):
        expected = np.polyval(np.polyfit([0, 1, 2], [a, b, c], 2), t)
        assert parabola(a, b, c, t) == pytest.approx(expected)


def test_parabola_leaves_equal_values_exactly_as_they_are():
    assert all(parabola(x, x, x, 2.7) == x for x in np.random.default_rng(0).random(100))


def test_hybrid_trials_mix_the_line_and_both_parts_of_the_parabola():
    U = 0.5 + np.eye(3) / 10  # So a trial shows the weight that it gives to each parent.
    parents = np.tile([0, 1, 2], (9000, 1))
    variation = (0.5, 0.6, 0.75, 20.0, 0.0)
    weights = 10 * (hybrid_trials(U, parents, variation, np.random.default_rng(0)) - 0.5)
    is_linear = np.isclose(weights, [1, -0.5, 0.5]).all(axis=1)
    assert is_linear.mean() == pytest.approx(0.6, abs=0.02)
    for turn in range(3):
        _, second, third = np.roll(weights[~is_linear], -turn, axis=1).T
        t = second + 2 * third
        counts, _ = np.histogram(t[np.isclose(second, t * (2 - t), atol=1e-9)], [0, 1, 2, 3])
        np.testing.assert_allclose(3 * counts / len(t), [0.375, 0.375, 0.25], atol=0.05)


@pytest.mark.parametrize(("mates", "low", "high"), [([2, 1], 0, 0.3), ([1, 2], 0.3, 1)])
def test_a_stray_coordinate_lands_between_its_bound_and_the_parent(mates, low, high):
    U, parents = np.array([[0.3], [0], [1]]), np.tile([0, *mates], (300, 1))
    landed = hybrid_trials(U, parents, (2.0, 1.0, 0.0, 20.0, 0.0), np.random.default_rng(0))
    assert (landed.min(), landed.max()) == pytest.approx((low, high), abs=0.02)


def test_hybrid_trials_are_mutated_at_the_rate_given():
    U, parents = np.full((1, 100), 0.5), np.zeros((200, 3), dtype=np.int64)
    steps = hybrid_trials(U, parents, (0.5, 0.5, 0.5, 20.0, 0.1), np.random.default_rng(0)) - 0.5
    assert ((steps < 0).mean(), (steps > 0).mean()) == pytest.approx((0.05, 0.05), abs=0.005)
    assert abs(steps[steps != 0]).mean() == pytest.approx(1 / 22, abs=0.003)


def test_a_hybrid_trial_that_would_copy_its_parent_is_mutated_in_one_coordinate():
    U, parents = np.full((1, 4), 0.5), np.zeros((2000, 3), dtype=np.int64)
    steps = hybrid_trials(U, parents, (0.5, 0.5, 0.5, 20.0, 1e-9), np.random.default_rng(0)) - 0.5
    assert (np.count_nonzero(steps, axis=1) == 1).all()
    np.testing.assert_allclose([(steps < 0).mean(axis=0), (steps > 0).mean(axis=0)], 1 / 8, 0.2)
