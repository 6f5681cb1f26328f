"""Expected hypervolume improvement (EHVI).

Objectives are normalized. A prediction is given by its quantiles at `deviations`, which count
standard deviations of the model, in an array of shape (n_obj, n_values, n_candidates).
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from skmoo._arrays import Floats
from skmoo._kernels.improvement import improvement_along_rays, improvement_over_boxes

_FAR_BELOW = -1e30
_MOST_POINTS_FOR_BOXES_IN_3D = 60
_N_RAYS = 512


def expected_improvement(
    front: Floats, ref: Floats, rng: Generator
) -> "BoxImprovement | RayImprovement":
    """Return the exact measure where the boxes it needs are few, and otherwise an estimate."""
    front = front[(front < ref).all(axis=1)]
    if len(ref) <= 2 or (len(ref) == 3 and len(front) <= _MOST_POINTS_FOR_BOXES_IN_3D):
        return BoxImprovement(front, ref)
    return RayImprovement(front, ref, rng)


def distance_quantiles(mean: Floats, std: Floats, deviations: Floats) -> Floats:
    """Return quantiles of the absolute values of normal variables, one row for each deviation."""
    ratios = np.abs(mean) / np.maximum(std, 1e-300)
    lifts = [np.interp(ratios, *_folding(z)) for z in deviations.tolist()]
    return np.maximum(np.abs(mean) + (deviations[:, None] + lifts) * std, 0)


@cache
def _folding(z: float) -> tuple[Floats, Floats]:
    """Tabulate by its mean how far a folded normal's quantile at z exceeds the normal's."""
    means, values = np.linspace(0, 8, 81), np.linspace(0, 12, 1201)
    shares = ndtr(values - means[:, None]) - ndtr(-values - means[:, None])
    return means, np.array([np.interp(ndtr(z), row, values) for row in shares]) - means - z


class BoxImprovement:
    """The exact EHVI, by splitting the non-dominated region into disjoint boxes."""

    def __init__(self, front: Floats, ref: Floats) -> None:
        grid = np.linspace(-3.9, 2.7, 12)
        self.deviations = np.tile(grid, (len(ref), 1))
        self._weights = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
        front = front[np.argsort(front[:, 0])]
        if len(ref) == 2:
            edges = np.concatenate([[_FAR_BELOW], front[:, 0], ref[:1]])
            self._lower = np.column_stack([edges[:-1], np.full(len(front) + 1, _FAR_BELOW)])
            self._upper = np.column_stack([edges[1:], np.append(ref[1], front[:, 1])])
        else:
            self._lower, self._upper = np.full((1, len(ref)), _FAR_BELOW), ref[None].copy()
            for point in front:
                self.add(point)
        self._knots: Floats | None = None

    def add(self, point: Floats) -> None:
        """Cut from each box what one more point dominates."""
        is_hit = (self._upper > point).all(axis=1)
        lower, upper = self._lower[is_hit, None], self._upper[is_hit, None]
        # Piece m of a box is better than the point in objective m, and in no earlier one.
        exists = lower[:, 0] < point
        lower = np.where(np.tri(len(point), k=-1, dtype=bool), np.maximum(lower, point), lower)
        upper = np.where(np.eye(len(point), dtype=bool), point, upper)
        self._lower = np.concatenate([self._lower[~is_hit], lower[exists]])
        self._upper = np.concatenate([self._upper[~is_hit], upper[exists]])
        self._knots = None

    def __call__(self, values: Floats) -> Floats:
        """Return each candidate's expected improvement."""
        if self._knots is None:
            ends = np.stack([self._lower, self._upper], axis=2)
            axes = [np.unique(ends[:, m], return_inverse=True) for m in range(len(values))]
            self._boxes = np.stack([places.reshape(-1, 2) for _, places in axes], axis=1)
            n_knots = max(len(knots) for knots, _ in axes)
            self._knots = np.array([np.resize(knots, n_knots) for knots, _ in axes])
        return improvement_over_boxes(values, self._weights, self._knots, self._boxes)


class RayImprovement:
    """An estimate of EHVI along random rays from the reference point, for many objectives."""

    def __init__(self, front: Floats, ref: Floats, rng: Generator) -> None:
        quantiles = ndtri((np.arange(8) + 0.5) / 8)
        self.deviations = rng.permuted(np.tile(quantiles, (len(ref), 1)), axis=1)
        rays = np.abs(rng.standard_normal((_N_RAYS, len(ref)))) + 1e-9
        self._ref, self._slopes = ref, np.linalg.norm(rays, axis=1, keepdims=True) / rays
        lengths = np.full((len(front), _N_RAYS), np.inf)
        for depths, slopes in zip((ref - front).T, self._slopes.T, strict=True):
            np.minimum(lengths, np.outer(depths, slopes), out=lengths)
        self._attained = lengths.max(axis=0, initial=0.0)

    def add(self, point: Floats) -> None:
        """Extend the rays to one more point."""
        lengths = ((self._ref - point) * self._slopes).min(axis=1)
        self._attained = np.maximum(self._attained, lengths)

    def __call__(self, values: Floats) -> Floats:
        """Return each candidate's expected improvement, up to a constant factor."""
        depths = self._ref[:, None, None] - values
        return improvement_along_rays(depths, self._slopes, self._attained) / _N_RAYS
