"""The codec between stored rows and the unit cube.

A stored row ``V`` has one number a column, NaN where the column is inactive. A unit row ``U`` has
only the columns that can vary.
"""

import math
from collections import defaultdict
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
    off: frozenset[float] = frozenset()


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
        # The NaN at the end keeps a search for any number within the array.
        self._conditions = {
            j: (column.parent, np.array([*sorted(column.off), np.nan]))
            for j, column in enumerate(columns)
            if column.parent is not None
        }
        free = [axes[j] for j in self._free]
        self.n_free = len(free)
        self.n_levels = np.array([axis.size for axis in free], dtype=float)
        self.n_choices = np.array([a.size if _is_unordered(a) else 0 for a in free], np.int64)
        self.is_conditional = bool(self._conditions)
        self.size = _n_points(columns)

        # Linear intervals are mapped all at once, every other axis by itself.
        linear = [a if _is_linear(a) else Interval(0, 1) for a in free]
        self._low = np.array([axis.low for axis in linear])  # type: ignore[attr-defined]
        self._high = np.array([axis.high for axis in linear])  # type: ignore[attr-defined]
        self._others = [(k, axis) for k, axis in enumerate(free) if not _is_linear(axis)]
        self.is_box = not (self._others or self._fixed or self._conditions)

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
        for j in self._conditions:
            V[~self._is_active(j, V), j] = np.nan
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
            active, numbers = self._is_active(j, V), column.axis.numbers()
            grown = np.repeat(V[active], len(numbers), axis=0)
            grown[:, j] = np.tile(numbers, active.sum())
            V = np.vstack([V[~active], grown])
        return V

    def _is_active(self, j: int, V: Floats) -> Mask:
        if j not in self._conditions:
            return np.ones(len(V), dtype=bool)
        parent, off = self._conditions[j]
        switch = V[:, parent]
        return (off[off.searchsorted(switch)] != switch) & ~np.isnan(switch)


def _n_points(columns: Sequence[Column]) -> float:
    """Count the settings of each column together with all that depends on it, children first."""
    children_of: dict[int | None, list[tuple[frozenset[float], float]]] = defaultdict(list)
    for j, column in reversed(list(enumerate(columns))):
        children = children_of.pop(j, [])
        switches = frozenset().union(*(off for off, _ in children))
        count = sum(math.prod(n for off, n in children if s not in off) for s in switches)
        if (plain := float(column.axis.size - len(switches))) > 0:
            count += plain * math.prod(n for _, n in children)
        children_of[column.parent].append((column.off, count))
    return math.prod(n for _, n in children_of[None])


def _is_unordered(axis: Axis) -> bool:
    return isinstance(axis, Choice) and not axis.is_ordered


def _is_linear(axis: Axis) -> bool:
    return isinstance(axis, Interval) and not axis.log and axis.size > 1
