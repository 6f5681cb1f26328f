"""Meeting linear equality constraints exactly, such as shares that add up to one.

No search hits a band of 1e-6 by chance. A linear constraint shows itself in the first results,
and from then on every proposal can be moved onto it.
"""

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.strategy import Context
from skmoo._space.mixture import Shares

_SPARE_RESULTS = 4
_MAX_VARIABLES = 1000
_MAX_STEPS = 8
_EXACT = 1e-6


class LinearEqualities:
    """The equality constraints that turn out to be linear in the unit coordinates."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._slopes, self._offsets = np.empty((context.n_var, 0)), np.empty(0)
        self._checked_at = 0

    def learn(self) -> None:
        """Test the constraints on the results, each time their number has doubled."""
        history, codec = self._context.history, self._context.codec
        if not history.schema.H.width or history.n < 2 * self._checked_at:
            return
        ids, needed = history.successes(), codec.n_free + 1 + _SPARE_RESULTS
        if len(ids) < needed or codec.n_free > _MAX_VARIABLES:
            return
        # The first results lie off the constraints and so fix their slopes; later ones may refute.
        ids = np.union1d(ids[: 2 * needed], ids[-2 * needed :])
        U = np.nan_to_num(codec.encode(history.V.rows[ids]))
        X, H = np.column_stack([U, np.ones(len(U))]), history.H.rows[ids]
        n_mixtures = sum(isinstance(column.axis, Shares) for column in codec.columns)
        if np.abs(H).max() <= min(history.equality_tol, _EXACT):
            self._slopes, self._offsets = _common_planes(U, H.shape[1] + n_mixtures)
            self._checked_at = 0 if history.n < 10 * needed else history.n  # A guess, so far.
            return
        self._checked_at = history.n
        fit = np.linalg.lstsq(X, H)[0]
        is_linear = np.abs(X @ fit - H).max(axis=0) <= 1e-9 * np.ptp(H, axis=0)
        is_linear &= np.ptp(H, axis=0) > 0
        fit = fit[:, is_linear] / np.linalg.norm(fit[:-1, is_linear], axis=0)
        self._slopes, self._offsets = fit[:-1], fit[-1]
        if n_mixtures and is_linear.any():  # A move must keep their totals too.
            slopes, offsets = _common_planes(U, n_mixtures)
            self._slopes = np.hstack([self._slopes, slopes])
            self._offsets = np.append(self._offsets, offsets)

    def project(self, U: Floats) -> Floats:
        """Move the continuous coordinates of unit rows onto the constraints, inside the cube."""
        if not len(self._offsets):
            return U
        codec, slopes = self._context.codec, self._slopes
        snapped = codec.encode(codec.decode(U))
        is_active = ~np.isnan(snapped)
        moved, is_free = np.nan_to_num(snapped), is_active & np.isinf(codec.n_levels)
        ridge = 1e-13 * np.eye(len(self._offsets))
        for _ in range(_MAX_STEPS):
            misses = moved @ slopes + self._offsets
            if np.abs(misses).max(initial=0.0) < 1e-12:
                break
            usable = is_free[:, :, None] * slopes
            amounts = np.linalg.solve(usable.mT @ usable + ridge, misses[:, :, None])
            moved -= (usable @ amounts)[:, :, 0]
            is_free &= (moved >= 0) & (moved <= 1)
            np.clip(moved, 0, 1, out=moved)
        return np.where(is_active, moved, U)


def _common_planes(U: Floats, at_most: int) -> tuple[Floats, Floats]:
    """Return the slopes and offsets of the planes on which all rows lie, unless they are too many.

    Results that all meet the constraints show no slopes in their values, but do in their places.
    """
    centre, varies = U.mean(axis=0), np.ptp(U, axis=0) > 0
    _, sizes, axes = np.linalg.svd((U - centre)[:, varies], full_matrices=False)
    normals = axes[sizes <= 10 * _EXACT * sizes.max(initial=0.0)]
    slopes = np.zeros((U.shape[1], len(normals) if len(normals) <= at_most else 0))
    slopes[varies] = normals.T[:, : slopes.shape[1]]
    return slopes, -centre @ slopes
