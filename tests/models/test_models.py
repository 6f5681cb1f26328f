"""Gaussian processes, their warps and their threads."""

import threading

import numpy as np
import pytest
from scipy.optimize import check_grad
from threadpoolctl import threadpool_info, threadpool_limits

from skmoo._models import gp
from skmoo._models.threads import one_blas_thread
from skmoo._models.warping import constraint_warps, objective_warps, without_penalties


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_kernel_loss_has_the_right_gradient(rng):
    X, owners = rng.random((20, 4)), np.array([0, 1, 2, 2])
    data = (owners, X, np.sin(5 * X[:, 0]) + X[:, 2])
    theta = np.array([-1.0, 0.2, -0.3, -4.0])
    assert check_grad(lambda t: gp.loss(t, *data)[0], lambda t: gp.loss(t, *data)[1], theta) < 1e-4


def test_fitting_finds_the_variable_that_matters(rng):
    X = rng.random((40, 3))
    theta = gp.fit_kernel(gp.Kernel.prior(np.arange(3)), X, np.sin(6 * X[:, 1])).theta
    assert theta[1] + 2 < min(theta[0], theta[2])


def test_a_pending_point_shrinks_the_variance_and_leaves_the_mean(rng):
    X, kernel = rng.random((11, 2)), gp.Kernel.prior(np.arange(2))
    y = X[:10].sum(axis=1)
    mean, std = gp.Posterior(kernel, X[:10], y).predict(X)
    mean_after, std_after = gp.Posterior(kernel, X, y).predict(X)
    np.testing.assert_allclose(mean[:10], y, atol=0.01)
    np.testing.assert_allclose(mean_after, mean)
    assert std_after[10] < std[10] / 2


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
