"""Gaussian processes, their warps and their threads."""

import threading

import numpy as np
import pytest
from scipy.optimize import check_grad
from threadpoolctl import threadpool_info, threadpool_limits

from skmoo._models.gp import GaussianProcess
from skmoo._models.kernel import loss
from skmoo._models.model import EXACT, UNKNOWN
from skmoo._models.threads import one_blas_thread
from skmoo._models.warping import constraint_warps, no_warps, objective_warps, without_penalties


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fitted(X, y, noise=UNKNOWN, pending=None, warps=no_warps):
    model = GaussianProcess(np.arange(X.shape[1]), warps)
    model.tune(X, y, noise)
    model.fit(X, y, noise, pending)
    return model


@pytest.mark.parametrize("known_noise", [0.0, np.linspace(0, 0.1, 20)])
def test_the_kernel_loss_has_the_right_gradient(rng, known_noise):
    X, owners = rng.random((20, 4)), np.array([0, 1, 2, 2])
    data = (owners, X, np.sin(5 * X[:, 0]) + X[:, 2], known_noise)
    theta = np.array([-1.0, 0.2, -0.3, 0.5, -0.7, -4.0])
    assert check_grad(lambda t: loss(t, *data)[0], lambda t: loss(t, *data)[1], theta) < 1e-4


def test_tuning_finds_the_variable_that_matters(rng):
    X = rng.random((40, 3)) - 0.5
    theta = fitted(X, np.sin(6 * X[:, 1])).kernel.theta
    assert theta[1] + 2 < min(theta[0], theta[2])


@pytest.mark.needs("the trends")
def test_the_trends_carry_a_simple_law_far_beyond_the_results(rng):
    def law(X):
        return 3 * X[:, 0] - X[:, 1] + 4 * X[:, 2] ** 2

    X, corners = rng.uniform(-0.1, 0.1, (15, 3)), rng.choice([-0.5, 0.5], (8, 3))
    np.testing.assert_allclose(fitted(X, law(X)).predict(corners)[0], law(corners), atol=0.15)


def test_the_warp_of_an_exponential_is_its_logarithm(rng):
    X, probes = rng.random((25, 2)) - 0.5, rng.random((50, 2)) - 0.5
    model = fitted(X, np.exp(5 * X.sum(axis=1)), warps=objective_warps)
    predicted = model.warp.backward(model.predict(probes)[0])
    assert np.median(np.abs(np.log(np.abs(predicted)) - 5 * probes.sum(axis=1))) < 0.05


def test_a_pending_point_shrinks_the_variance_and_leaves_the_mean(rng):
    X = rng.random((11, 2)) - 0.5
    y = np.sin(4 * X[:10]).sum(axis=1)
    mean, std = fitted(X[:10], y).predict(X)
    mean_after, std_after = fitted(X[:10], y, pending=X[10:]).predict(X)
    np.testing.assert_allclose(mean[:10], y, atol=0.01)
    np.testing.assert_allclose(mean_after, mean)
    assert std_after[10] < std[10] / 2


def test_an_output_has_its_own_rows(rng):
    X = rng.random((30, 2)) - 0.5
    y = np.where(np.arange(30) % 3, np.sin(4 * X).sum(axis=1), np.nan)
    rows = ~np.isnan(y)
    np.testing.assert_allclose(fitted(X, y).predict(X), fitted(X[rows], y[rows]).predict(X))


def test_exact_values_are_kept_however_rough_and_others_are_smoothed(rng):
    X = rng.random((60, 2)) - 0.5
    y = X[:, 0] + rng.normal(0, 0.1, 60)
    mean, std = fitted(X, y, EXACT).predict(X)
    assert np.abs(mean - y).max() < 1e-4 and std.max() < 1e-3
    assert np.abs(fitted(X, y).predict(X)[0] - X[:, 0]).mean() < 0.03


def test_values_count_by_their_known_standard_errors(rng):
    X, errors = rng.random((80, 1)) - 0.5, np.tile([0.01, 1, 1, 1], 20)
    truth = np.sin(6 * X[:, 0])
    y = rng.normal(truth, errors)
    known, unknown = (np.abs(fitted(X, y, noise).mean(X) - truth) for noise in (errors, UNKNOWN))
    assert known.mean() < 0.02 < unknown.mean() / 3


@pytest.mark.parametrize("family", [objective_warps, constraint_warps])
def test_warps_are_invertible_and_know_their_slope(rng, family):
    y = np.exp(rng.normal(size=30)) - 0.5
    for warp in family(y):
        np.testing.assert_allclose(warp.backward(warp.forward(y)), y)
        slopes = (warp.forward(y + 1e-8) - warp.forward(y)) / 1e-8
        assert warp.log_slope(y) == pytest.approx(np.log(slopes).sum(), abs=1e-4)
    assert len(family(np.zeros(3))) == len(family(y))


def test_penalties_come_down_in_order():
    assert without_penalties(np.array([1, 1e9, 3, 2, 1e12])).tolist() == [1, 4, 3, 2, 5]
    assert without_penalties(np.array([1.0, 50, 3, 2])).tolist() == [1, 50, 3, 2]


def test_overlapping_threads_leave_the_blas_limit_as_it_was():
    entered, released = threading.Event(), threading.Event()

    def hold():
        with one_blas_thread():
            entered.set()
            released.wait(10)

    with threadpool_limits(2, user_api="blas"):
        before, other = threadpool_info(), threading.Thread(target=hold)
        with one_blas_thread():
            other.start()
            entered.wait(10)
        released.set()
        other.join()
        assert threadpool_info() == before


def test_the_means_of_changed_columns_are_those_of_the_whole_rows():
    rng, owners = np.random.default_rng(0), np.array([0, 1, 1, 2])
    X, first, second = rng.random((3, 30, 4)) - 0.5
    model, y = GaussianProcess(owners), np.sin(5 * X[:, 0]) + X[:, 1] * X[:, 3] + X[:, 2] ** 2
    model.tune(X, y)
    model.fit(X, y, pending=second[:2])
    groups = [np.array(columns, dtype=int) for columns in ([], [0], [1, 2], [0, 3])]
    means = model.changed_means(first, [(columns, second[:, columns]) for columns in groups])
    for columns, own in zip(groups, means, strict=True):
        mixed = np.where(np.isin(np.arange(4), columns), second, first)
        np.testing.assert_allclose(own, model.mean(mixed), atol=1e-7)
