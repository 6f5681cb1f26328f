"""Covariance matrix adaptation (Hansen, "The CMA Evolution Strategy: A Tutorial", 2016)."""

import math
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from skmoo._arrays import Floats
from skmoo._kernels.cma import Rates, adapt


@lru_cache(maxsize=64)
def _rates(n: int, d: int) -> tuple[Floats, Rates]:
    """Return the standard weights and rates. The better half's weights add up to 1."""
    weights = np.log((n + 1) / 2 / np.arange(1, n + 1))
    better, worse = weights[: n // 2], weights[n // 2 :]
    better /= better.sum()
    mass = 1 / float(better @ better)
    step_path = (mass + 2) / (d + mass + 5)
    damping = 1 + step_path + 2 * max(math.sqrt((mass - 1) / (d + 1)) - 1, 0)
    rank_one = 2 / ((d + 1.3) ** 2 + mass)
    rank_many = min(2 * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass), 0.9 - rank_one)
    keeps_definite = (1 - rank_one - rank_many) / (d * rank_many)
    worse *= min(1 + rank_one / rank_many, keeps_definite) / -worse.sum()
    shape_path = (4 + mass / d) / (d + 4 + 2 * mass / d)
    return weights, (mass, step_path, damping, shape_path, rank_one, rank_many)


class Gaussian:
    """The search distribution of CMA-ES, which is adapted to ranked points.

    The points need not be its own samples: they may have been clipped to the bounds, or drawn some
    updates ago. A step that is too long to be likely is shortened.
    """

    def __init__(self, d: int) -> None:
        self._covariance, self._factor = np.eye(d), np.eye(d)  # Both are upper triangles.
        self.restart(np.full(d, 0.5), 1.0)

    @property
    def widest_step(self) -> float:
        """The largest standard deviation of a coordinate."""
        return self._step * math.sqrt(max(self._covariance.diagonal().tolist()))

    def restart(self, mean: Floats, widest_step: float) -> None:
        """Move to another place, and keep the shape."""
        # Over many restarts the covariance would shrink to nothing. Powers of two lose no digits.
        scale = 2.0 ** -math.frexp(self._factor.diagonal().max())[1]
        self._covariance, self._factor = self._covariance * scale**2, self._factor * scale
        self._step = widest_step / math.sqrt(self._covariance.diagonal().max())
        self.mean, self._paths = mean.copy(), np.zeros((2, len(mean)))

    def sample(self, n: int, rng: Generator) -> Floats:
        """Return `n` points."""
        return self.mean + rng.normal(0, self._step, (n, len(self.mean))) @ self._factor

    def update(self, ranked: Floats) -> None:
        """Learn from at least four points, the best first."""
        C, state = self._covariance, (self._step, self._factor, self.mean, self._paths)
        weights, rates = _rates(*ranked.shape)
        self._step = adapt(np.ascontiguousarray(ranked), weights, rates, *state, C)
        lower, failed = lapack.dpotrf(C.T, lower=True)
        self._factor = lower.T
        if failed:
            self._covariance, self._factor = np.diag(C.diagonal()), np.diag(C.diagonal() ** 0.5)
