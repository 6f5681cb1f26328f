"""Output warping: monotone transformations that make skewed results more nearly normal.

Each family of warps has a fixed length and order, since a model remembers its choice by position.
"""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats

_CLIFF = 1000


class Warp(NamedTuple):
    """Linear from `low` to `high`, logarithmic beyond them, bending over the length `width`."""

    low: float
    high: float
    width: float

    def forward(self, y: Floats) -> Floats:
        """Return warped values."""
        inside = np.minimum(np.maximum(y, self.low), self.high)
        excess = (y - inside) / self.width
        return inside / self.width + np.copysign(np.log1p(np.abs(excess)), excess)

    def backward(self, z: Floats) -> Floats:
        """Return the values that warp to `z`."""
        inside = np.minimum(np.maximum(z, self.low / self.width), self.high / self.width)
        excess = z - inside
        return self.width * (inside + np.copysign(np.expm1(np.minimum(np.abs(excess), 50)), excess))

    def log_slope(self, y: Floats) -> float:
        """Return the summed logarithm of the derivative, which makes likelihoods comparable."""
        inside = np.minimum(np.maximum(y, self.low), self.high)
        return -np.log(self.width + np.abs(y - inside)).sum()


IDENTITY = Warp(-np.inf, np.inf, 1.0)


def no_warps(y: Floats) -> list[Warp]:
    """Return only the identity."""
    return [IDENTITY]


def objective_warps(y: Floats) -> list[Warp]:
    """Return the warps to choose from for an objective: they compress the bad values only."""
    best = y.min()
    typical = _typical_size(y - best)
    is_positive = best > 1e-3 * typical  # Then one warp is the plain logarithm.
    return [
        Warp(-np.inf, np.inf, typical),
        *(Warp(-np.inf, best, typical * share) for share in (3, 1, 0.3, 0.1, 0.03)),
        Warp(-np.inf, best + typical, typical * 0.3),
        Warp(-np.inf, best, min(best, 10 * typical) if is_positive else 0.01 * typical),
    ]


def constraint_warps(y: Floats) -> list[Warp]:
    """Return the warps to choose from for a constraint, whose sign matters most."""
    size, above_least = _typical_size(y), _typical_size(y - y.min())
    return [
        Warp(-np.inf, np.inf, size),
        *(Warp(0.0, 0.0, size * share) for share in (1, 0.1)),
        *(Warp(-np.inf, y.min(), above_least * share) for share in (1, 0.1)),
    ]


def without_penalties(y: Floats) -> Floats:
    """Shrink penalty values, such as 1e9, to just above the other values, keeping their order.

    A penalty lies above a gap that is over 1,000 times the range below it. The best quarter of the
    distinct values are never penalties.
    """
    levels, inverse = np.unique(y, return_inverse=True)
    gaps, below = np.diff(levels), levels[:-1] - levels[0]
    is_cliff = gaps > _CLIFF * below
    is_cliff[: max(2, len(levels) // 4)] = False
    if not is_cliff.any():
        return y
    top = is_cliff.argmax()
    levels[top + 1 :] = levels[top] + below[top] * np.linspace(0.5, 1, len(gaps) - top)
    return levels[inverse]


def _typical_size(y: Floats) -> float:
    sizes = np.sort(np.abs(y[y != 0]))
    return sizes[len(sizes) // 2] if len(sizes) else 1.0
