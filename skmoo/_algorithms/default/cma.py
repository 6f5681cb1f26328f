"""Covariance matrix adaptation (Hansen, "The CMA Evolution Strategy: A Tutorial", 2016)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from skmoo._arrays import Floats


class _Rates(NamedTuple):
    """The standard settings, which follow from the numbers of points and of variables."""

    weights: Floats  # Those of the better half add up to 1; the rest are negative.
    mass: float
    step_path: float
    damping: float
    shape_path: float
    rank_one: float
    rank_many: float


@lru_cache(maxsize=64)
def _rates(n: int, d: int) -> _Rates:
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
    return _Rates(weights, mass, step_path, damping, shape_path, rank_one, rank_many)


class Gaussian:
    """A normal distribution that learns from ranked points which steps pay.

    The points need not be its own: they may have been moved into the bounds, or drawn some
    updates ago. A step that is too long to be likely is shortened.
    """

    def __init__(self, d: int) -> None:
        self._covariance, self._root = np.eye(d), np.eye(d)
        self.restart(np.full(d, 0.5), 1.0)

    @property
    def widest_step(self) -> float:
        """The largest standard deviation of a coordinate."""
        return self._step * math.sqrt(self._covariance.diagonal().max())

    def restart(self, mean: Floats, widest_step: float) -> None:
        """Move to another place, and keep the shape."""
        # Over many restarts the covariance would shrink to nothing. Powers of two lose no digits.
        scale = 2.0 ** -math.frexp(self._root.diagonal().max())[1]
        # Only the lower triangle is read, so nothing checks the rounding errors of the other.
        self._covariance, self._root = np.tril(self._covariance) * scale**2, self._root * scale
        self.mean, self._step = mean, widest_step / math.sqrt(self._covariance.diagonal().max())
        self._step_path, self._shape_path = np.zeros((2, len(mean)))

    def sample(self, n: int, rng: Generator) -> Floats:
        """Return `n` points."""
        return self.mean + rng.standard_normal((n, len(self.mean))) @ (self._step * self._root.T)

    def update(self, ranked: Floats) -> None:
        """Learn from at least four points, the best first."""
        n, d = ranked.shape
        rates, half = _rates(n, d), n // 2
        steps = (ranked - self.mean) / self._step
        white = lapack.dtrtrs(self._root, steps.T, lower=True)[0]
        lengths = np.sqrt(np.einsum("ij,ij->j", white, white)) + 1e-100
        longest = math.sqrt(d) + 2 * d / (d + 2)
        factors = np.minimum(longest / lengths, 1)
        factors[half:] = math.sqrt(d) / lengths[half:]
        # Points that a bound has moved stray the same way each time, so shunning them would
        # flatten the distribution for good.
        weights = np.where(lengths > longest, np.maximum(rates.weights, 0), rates.weights)
        pulls = (weights * factors)[:half]
        shift = pulls @ steps[:half]
        self.mean = self.mean + self._step * shift

        self._step_path = _followed(
            self._step_path, white[:, :half] @ pulls, rates.step_path, rates
        )
        excess = math.sqrt(self._step_path @ self._step_path / (d - 0.5 + 1 / (7 * d))) - 1
        self._step *= math.exp(min(excess * rates.step_path / rates.damping, 1))
        # While the step is far too short, the path would stretch the shape in its place.
        shift *= excess < 0.4 + 2 / (d + 1)
        self._shape_path = path = _followed(self._shape_path, shift, rates.shape_path, rates)

        C = self._covariance
        C *= 1 - rates.rank_one - rates.rank_many * weights.sum()
        C += (steps.T * (rates.rank_many * weights * factors * factors)) @ steps
        C += (rates.rank_one * path)[:, None] * path
        # A variable that rests on a bound would lose all its variance.
        C.flat[:: d + 1] += 1e-15 * C.trace()
        self._root, failed = lapack.dpotrf(C, lower=True)
        if failed:
            self._covariance, self._root = np.diag(C.diagonal()), np.diag(C.diagonal() ** 0.5)


def _followed(path: Floats, step: Floats, rate: float, rates: _Rates) -> Floats:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * rates.mass) * step
