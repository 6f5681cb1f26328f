"""The default optimizer's numerical parts, each against a plain version."""

import moocore
import numpy as np
import pytest

from skmoo._algorithms.default.improvement import BoxImprovement, RayImprovement
from skmoo._kernels import portfolio
from skmoo._kernels.draws import stream
from skmoo._kernels.shifted import cut_last_front


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def added_volumes(front, points, ref):
    def volume(P):
        return moocore.hypervolume(np.pad(P, [(0, 0), (0, 1)]), ref=[*ref, 1])

    return np.array([volume(np.vstack([front, point])) - volume(front) for point in points])


def certain(points, gain):
    return np.repeat(points.T[:, None], gain.deviations.shape[1], axis=1)


@pytest.mark.parametrize("n_obj", [1, 2, 3])
def test_boxes_give_the_exact_improvement(rng, n_obj):
    ref, points = np.full(n_obj, 1.1), rng.uniform(-0.2, 1.2, (40, n_obj))
    F = np.round(rng.dirichlet(np.ones(n_obj), 12), 1)  # Ties and duplicates.
    F = F[moocore.is_nondominated(np.pad(F, [(0, 0), (0, 1)]), keep_weakly=True)]
    gain = BoxImprovement(F[1:], ref)
    gain.add(F[0])
    np.testing.assert_allclose(
        gain(certain(points, gain)), added_volumes(F, points, ref), atol=1e-12
    )


def test_boxes_give_the_expected_improvement(rng):
    F, ref, mean = np.array([[0.1, 0.8], [0.5, 0.4], [0.9, 0.1]]), np.ones(2), np.array([0.5, 0.5])
    gain = BoxImprovement(F, ref)
    expected = added_volumes(F, rng.normal(mean, 0.2, (3000, 2)), ref).mean()
    assert gain((mean[:, None] + 0.2 * gain.deviations)[:, :, None]) == pytest.approx(
        expected, rel=0.08
    )


def test_rays_follow_the_exact_improvement(rng):
    F, points = rng.dirichlet(np.ones(5), 20), 0.7 * rng.dirichlet(np.ones(5), 60)
    gain = RayImprovement(F[1:], np.full(5, 1.1), rng)
    gain.add(F[0])
    assert (
        np.corrcoef(gain(certain(points, gain)), added_volumes(F, points, [1.1] * 5))[0, 1] > 0.85
    )
    assert not gain(certain(F + 1e-9, gain)).any()


@pytest.mark.parametrize("n_obj", [1, 2, 5])
def test_thinning_agrees_with_a_plain_version(rng, n_obj):
    for Z in (rng.random((30, n_obj)), rng.integers(0, 3, (30, n_obj)) / 2, np.zeros((30, n_obj))):
        order, expected = np.arange(30), np.ones(30, dtype=bool)
        scaled = cut_last_front(Z, order, np.zeros(30, int), 10).T
        np.testing.assert_allclose(scaled, (Z - Z.min(axis=0)) / np.ptp(Z, axis=0).clip(1e-99))
        is_protected = np.isin(np.arange(30), Z.argmin(axis=0)) & (n_obj == 2)
        distances = (np.maximum(scaled[None] - scaled[:, None], 0) ** 2).sum(axis=2).round(12)
        np.fill_diagonal(distances, np.inf)
        for _ in range(20):
            nearest = distances[:, expected].min(axis=1)
            expected[np.where(expected & ~is_protected, nearest, np.inf).argmin()] = False
        assert order[:10].tolist() == np.flatnonzero(expected).tolist()


def test_local_parents_are_near_and_the_best_mate_leads(rng):
    Z, ranks = np.linspace(0, 1, 50)[:, None], rng.integers(3, size=50)
    near, far = (portfolio.choose_parents(Z, ranks, 500, locality, rng) for locality in (1.0, 0.0))
    assert np.abs(near[:, 1:] - near[:, :1]).mean() < 0.5 * np.abs(far[:, 1:] - far[:, :1]).mean()
    assert (ranks[near[:, 1]] == ranks[near[:, 1:]].min(axis=1)).all()
    assert (far[:, 1:] != far[:, :1]).mean() > 0.99


@pytest.mark.parametrize("operator", portfolio.OPERATORS)
def test_each_operator_moves_and_stays_in_the_cube(rng, operator):
    U, parents = rng.random((4, 20)), np.tile(np.arange(4), (300, 1))
    children = portfolio.vary(U, parents, np.full(300, operator), stream(rng))
    assert ((children >= 0) & (children <= 1)).all()
    moved = (children != U[0]).sum(axis=1)
    assert moved.min() >= 1
    is_dense = operator == portfolio.PARABOLA
    assert (moved.mean() > 19) == is_dense


def test_operators_earn_the_margins_of_their_leading_children(rng):
    columns, picks, credit = rng.random((3, 40)), rng.integers(-1, 3, 11), np.full(3, 1 / 3)
    portfolio.give_credit(columns, np.arange(0, 40, 2), picks[:, None] * 1.0, 0.25, credit)
    members, earned = columns[:, :29].T, np.zeros(4)
    for child in range(30, 40, 2):
        margin = (members - columns[:, child]).min(axis=1).max()
        earned[picks[child - 29]] += np.clip(margin, 0, 0.3)
    means = earned[:3] / np.bincount(picks + 1, minlength=4)[1:].clip(1)
    np.testing.assert_allclose(credit, 0.75 / 3 + 0.25 * means / means.sum())


def test_operators_are_dealt_partly_evenly_and_partly_by_squared_credit(rng):
    portfolio.deal(np.array([0.0, 0.25, 0.75]), 0.3, stream(rng), picks := np.empty(20_000, int))
    np.testing.assert_allclose(np.bincount(picks) / len(picks), [0.1, 0.17, 0.73], atol=0.01)
