"""The codec between stored rows and the unit cube.

A stored row ``V`` has one number a column, NaN where the column is inactive. A unit row ``U`` has
only the columns that can vary.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._kernels.scaling import to_box, to_cube
from skmoo._space.axes import Axis, Choice, Interval


class Column(NamedTuple):
    """A variable, inactive when the earlier column `parent` is, or holds a number in `off`."""

    name: str | None
    axis: Axis
    parent: int | None = None
    off: tuple[float, ...] = ()


class Codec:
    """Maps the rows of a space to the unit cube and back.

    Attributes
    ----------
    n_free : int
        The width of a unit row.
    n_choices : ndarray of shape (n_free,)
        The number of categories of each unit column; 0 where it is ordered.
    n_levels : ndarray of shape (n_free,)
        The number of values of each unit column; infinite where it is continuous.
    size : float
        The number of points; infinite unless every column is finite.
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = list(columns)
        axes = [column.axis for column in columns]
        self._free = [j for j, axis in enumerate(axes) if axis.size > 1] or [0]
        self._fixed = {j: axis.numbers()[0] for j, axis in enumerate(axes) if axis.size == 1}
        self._conditional = [(j, c) for j, c in enumerate(columns) if c.parent is not None]
        free = [axes[j] for j in self._free]
        self.n_free = len(free)
        self.n_levels = np.array([axis.size for axis in free], dtype=float)
        self.n_choices = np.array([a.size if isinstance(a, Choice) else 0 for a in free], np.int64)
        self.is_conditional = bool(self._conditional)
        self.size = math.prod(self._count(j) for j, c in enumerate(columns) if c.parent is None)

        # Linear intervals are mapped all at once, every other axis by itself.
        linear = [a if _is_linear(a) else Interval(0, 1) for a in free]
        self._low = np.array([axis.low for axis in linear])  # type: ignore[attr-defined]
        self._high = np.array([axis.high for axis in linear])  # type: ignore[attr-defined]
        self._others = [(k, axis) for k, axis in enumerate(free) if not _is_linear(axis)]
        self.is_box = not (self._others or self._fixed or self._conditional)

    def decode(self, U: Floats) -> Floats:
        """Return the stored rows nearest to unit rows."""
        free = np.empty((len(U), self.n_free))
        to_box(np.ascontiguousarray(U), self._low, self._high, free)
        if self.is_box:
            return free
        for k, axis in self._others:
            free[:, k] = axis.decode(U[:, k])
        V = np.empty((len(U), len(self.columns)))
        V[:, self._free] = free
        for j, number in self._fixed.items():
            V[:, j] = number
        for j, column in self._conditional:
            V[~_is_active(column, V), j] = np.nan
        return V

    def encode(self, V: Floats) -> Floats:
        """Return the unit rows of stored rows, with NaN where a column is inactive."""
        free = np.ascontiguousarray(V if self.is_box else V[:, self._free])
        U = np.empty((len(V), self.n_free))
        to_cube(free, self._low, self._high, U)
        for k, axis in self._others:
            U[:, k] = axis.encode(free[:, k])
        return U

    def enumerate(self) -> Floats:
        """Return every stored row of a finite space."""
        V = np.full((1, len(self.columns)), np.nan)
        for j, column in enumerate(self.columns):
            active, numbers = _is_active(column, V), column.axis.numbers()
            grown = np.repeat(V[active], len(numbers), axis=0)
            grown[:, j] = np.tile(numbers, active.sum())
            V = np.vstack([V[~active], grown])
        return V

    def _count(self, j: int) -> float:
        """Count the settings of column `j` together with all that depends on it."""
        children = [(c.off, self._count(k)) for k, c in self._conditional if c.parent == j]
        switches = {number for off, _ in children for number in off}
        total = sum(math.prod(n for off, n in children if s not in off) for s in switches)
        plain = float(self.columns[j].axis.size - len(switches))
        return total + (plain * math.prod(n for _, n in children) if plain > 0 else 0)


def _is_linear(axis: Axis) -> bool:
    return isinstance(axis, Interval) and not axis.log and axis.size > 1


def _is_active(column: Column, V: Floats) -> Mask:
    if column.parent is None:
        return np.ones(len(V), dtype=bool)
    parent = V[:, column.parent]
    active = ~np.isnan(parent)
    for number in column.off:
        active &= parent != number
    return active
