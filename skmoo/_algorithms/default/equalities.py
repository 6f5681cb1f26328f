"""Meeting linear equality constraints exactly, such as shares that add up to one.

No search hits a band of 1e-6 by chance. A linear constraint shows itself in the first results,
and from then on every proposal can be moved onto it.
"""

from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.strategy import Context
from skmoo._max_sizes import MAX_MODELLED_VARIABLES
from skmoo._space.axes import Axis, Grid, Interval
from skmoo._space.codec import Codec
from skmoo._space.quantiles import Quantiles
from skmoo._space.shaped import Shaped
from skmoo._space.shares import Shares

_SPARE_RESULTS = 4
_MAX_STEPS = 8
_EXACT = 1e-6


class _Chart:
    """Coordinates from 0 to 1 that are linear in some columns' values, even on a log scale.

    The other columns keep their unit coordinates.
    """

    def __init__(self, codec: Codec, columns: list[int]) -> None:
        self._parts: list[tuple[Any, Axis, Floats, Floats]] = []
        for j in columns:
            axis, part = codec.columns[j].axis, codec.coordinates[j]
            ends = np.repeat([[0.0], [1.0]], part.stop - part.start, axis=1)
            low, high = axis.decode(ends)
            self._parts.append((part, axis, low, high - low))

    def of(self, U: Floats) -> Floats:
        """Return the coordinates of unit rows, with 0 where a variable is inactive."""
        T = np.nan_to_num(U)
        for part, axis, low, span in self._parts:
            T[:, part] = (axis.decode(T[:, part]) - low)[:, span > 0] / span[span > 0]
        return T

    def units(self, T: Floats) -> Floats:
        """Undo `of` for the continuous coordinates."""
        U = T.copy()
        for part, axis, low, span in self._parts:
            numbers = np.tile(low, (len(T), 1))
            numbers[:, span > 0] += T[:, part] * span[span > 0]
            U[:, part] = axis.encode(numbers).clip(0, 1)
        return U


class LinearEqualities:
    """Finds the equalities that are linear, either in the values or in the unit coordinates."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._slopes, self._offsets = np.empty((context.n_var, 0)), np.empty(0)
        self._chart, self._checked_at = _Chart(context.codec, []), 0

    def learn(self) -> None:
        """Test the constraints on the results, each time their number has doubled."""
        history, codec = self._context.history, self._context.codec
        if not history.schema.H.width or history.n < 2 * self._checked_at:
            return
        ids, needed = history.successes(), codec.n_free + 1 + _SPARE_RESULTS
        if len(ids) < needed or codec.n_free > MAX_MODELLED_VARIABLES:
            return
        # The first results miss the constraints, and so determine the slopes. The latest test them.
        ids = np.union1d(ids[: 2 * needed], ids[-2 * needed :])
        U, H = codec.encode(history.V.rows[ids]), history.H.rows[ids]
        n_mixtures = sum(isinstance(column.axis, Shares) for column in codec.columns)
        are_met = np.abs(H).max() <= min(history.equality_tol, _EXACT)
        is_guess = are_met and history.n < 10 * needed
        self._checked_at = 0 if is_guess else history.n
        fits = [
            (chart, *_common_planes(chart.of(U), H.shape[1] + n_mixtures))
            if are_met
            else (chart, *_fitted_planes(chart.of(U), H, n_mixtures))
            for chart in (_Chart(codec, []), _Chart(codec, _curved_columns(codec)))
        ]
        self._chart, self._slopes, self._offsets = max(fits, key=lambda fit: len(fit[2]))

    def project(self, U: Floats) -> Floats:
        """Move the continuous coordinates of unit rows onto the constraints, inside the cube."""
        if not len(self._offsets):
            return U
        codec, slopes = self._context.section or self._context.codec, self._slopes
        snapped = codec.encode(codec.decode(U))
        is_active = ~np.isnan(snapped)
        is_continuous = is_active & np.isinf(codec.n_levels)
        moved, is_free = self._chart.of(snapped), is_continuous.copy()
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
        return np.where(is_continuous, self._chart.units(moved), np.where(is_active, snapped, U))


def _curved_columns(codec: Codec) -> list[int]:
    """Return the numeric columns whose values are not linear in their unit coordinates."""

    def is_curved(axis: Axis) -> bool:
        if isinstance(axis, Shaped):
            return axis.settings()["log"]
        return isinstance(axis, Quantiles) or (isinstance(axis, Interval | Grid) and axis.log)

    axes = {j: codec.columns[j].axis for j in codec.coordinates}
    return [j for j, axis in axes.items() if axis.size > 1 and is_curved(axis)]


def _fitted_planes(U: Floats, H: Floats, n_mixtures: int) -> tuple[Floats, Floats]:
    """Return the slopes and offsets of the columns of `H` that are linear in `U`."""
    X = np.column_stack([U, np.ones(len(U))])
    fit = np.linalg.lstsq(X, H)[0]
    is_linear = np.abs(X @ fit - H).max(axis=0) <= 1e-9 * np.ptp(H, axis=0)
    is_linear &= np.ptp(H, axis=0) > 0
    fit = fit[:, is_linear] / np.linalg.norm(fit[:-1, is_linear], axis=0)
    if not (n_mixtures and is_linear.any()):
        return fit[:-1], fit[-1]
    slopes, offsets = _common_planes(U, n_mixtures)  # A move must keep their totals too.
    return np.hstack([fit[:-1], slopes]), np.append(fit[-1], offsets)


def _common_planes(U: Floats, at_most: int) -> tuple[Floats, Floats]:
    """Return the slopes and offsets of the planes on which all rows lie; none if over `at_most`.

    If all results meet the constraints, their values are all 0, but their positions still show the
    planes.
    """
    centre, varies = U.mean(axis=0), np.ptp(U, axis=0) > 0
    _, sizes, axes = np.linalg.svd((U - centre)[:, varies], full_matrices=False)
    normals = axes[sizes <= 10 * _EXACT * sizes.max(initial=0.0)]
    slopes = np.zeros((U.shape[1], len(normals) if len(normals) <= at_most else 0))
    slopes[varies] = normals.T[:, : slopes.shape[1]]
    return slopes, -centre @ slopes
