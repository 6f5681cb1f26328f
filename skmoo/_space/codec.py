"""The codec between stored rows and the unit cube.

A stored row ``V`` has one number for each column, or several for a block, and NaN where the column
is inactive. A unit row ``U`` has coordinates only for the columns that can vary.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.draws import stream
from skmoo._kernels.genetic import inherit_choices, mutate
from skmoo._kernels.lookup import row_keys
from skmoo._kernels.scaling import place_in_box, to_box, to_cube
from skmoo._space.axes import Axis, Choice, Interval
from skmoo._space.blocks import Arrangement, Block

_UNIT = Interval(0, 1)
# The share of children that keep an arrangement unchanged, if another variable changes.
_KEPT_SHARE = 0.4


class Column(NamedTuple):
    """A variable. It is inactive if the column `parent` is inactive, or has a value in `off`."""

    name: str | None
    axis: Axis
    parent: int | None = None
    off: frozenset[float] = frozenset()


class Codec:
    """Maps the rows of a space to the unit cube and back.

    Attributes
    ----------
    width, n_free : int
        The widths of a stored row and of a unit row.
    cells : list of int or slice
        Where each column stands in a stored row.
    coordinates : dict of int to slice
        Where each column that can vary stands in a unit row.
    n_choices : ndarray of shape (n_free,)
        The number of categories of each coordinate; 0 where it has none.
    n_levels : ndarray of shape (n_free,)
        The number of values of each coordinate; infinite where it is continuous.
    is_numeric : ndarray of shape (n_free,)
        Whether arithmetic on a coordinate means something.
    continuous : ndarray of int
        The numeric coordinates with so many values that small steps are possible.
    needs_moves : bool
        Whether some coordinate is not numeric.
    arrangements : list of (slice, Arrangement)
        The orders and subsets that can vary, with their coordinates.
    n_points : float
        The number of points; infinite unless every column is finite.
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = list(columns)
        axes = [column.axis for column in columns]
        *starts, self.width = accumulate((axis.width for axis in axes), initial=0)
        self.cells: list[Any] = [
            slice(start, start + axis.width) if isinstance(axis, Block) else start
            for start, axis in zip(starts, axes, strict=True)
        ]
        self._fixed = {j: axis.numbers()[0] for j, axis in enumerate(axes) if axis.size == 1}
        # The NaN at the end keeps a search for any number within the array.
        self._conditions = {
            j: (starts[column.parent], np.array([*sorted(column.off), np.nan]))
            for j, column in enumerate(columns)
            if column.parent is not None
        }
        self.is_conditional, self.n_points = bool(self._conditions), _n_points(columns)

        self.coordinates: dict[int, slice] = {}
        self._sources: list[int] = []  # For each coordinate, the first cell of its column.
        owners: list[Axis] = []
        levels: list[float] = []
        for j in [j for j, axis in enumerate(axes) if axis.size > 1] or [0]:
            own = axis.n_levels.tolist() if isinstance(axis := axes[j], Block) else [axis.size]
            self.coordinates[j] = slice(len(levels), len(levels) + len(own))
            levels += own
            owners += [axis] * len(own)
            self._sources += [starts[j]] * len(own)
        self.n_free, self.n_levels = len(levels), np.array(levels, dtype=float)
        self.n_choices = np.array([a.size if _is_unordered(a) else 0 for a in owners], np.int64)
        self.is_numeric = (self.n_choices == 0) & [not isinstance(a, Arrangement) for a in owners]
        self.continuous = np.flatnonzero(self.is_numeric & (self.n_levels >= 20))
        self.needs_moves = not self.is_numeric.all()
        self._blocks = [
            (self.cells[j], part, axis)
            for j, part in self.coordinates.items()
            if isinstance(axis := axes[j], Block) and axis.size > 1
        ]
        self.arrangements = [(k, a) for _, k, a in self._blocks if isinstance(a, Arrangement)]

        # Linear intervals are mapped all at once, and any other axis for all its columns.
        linear = [a if _is_linear(a) else _UNIT for a in owners]
        self._low = np.array([axis.low for axis in linear])  # type: ignore[attr-defined]
        self._high = np.array([axis.high for axis in linear])  # type: ignore[attr-defined]
        others: dict[Axis, list[int]] = defaultdict(list)
        for k, axis in enumerate(owners):
            if not (_is_linear(axis) or isinstance(axis, Block)):
                others[axis].append(k)
        self._others = [(ks if ks[1:] else ks[0], axis) for axis, ks in others.items()]
        self.is_box = not (self._others or self._fixed or self._conditions or self._blocks)

    @property
    def size(self) -> float:
        """The number of points that may be proposed, as far as it is known."""
        return self.n_points

    def allows(self, V: Floats) -> Mask:
        """Say which of some rows that `decode` has made may be proposed."""
        return np.ones(len(V), dtype=bool)

    def decode(self, U: Floats) -> Floats:
        """Return the stored rows nearest to unit rows."""
        free = np.empty((len(U), self.n_free))
        to_box(np.ascontiguousarray(U), self._low, self._high, free)
        if self.is_box:
            return free
        for k, axis in self._others:
            free[:, k] = axis.decode(U[:, k])
        V = np.empty((len(U), self.width))
        V[:, self._sources] = free
        for cells, part, block in self._blocks:
            V[:, cells] = block.decode(
                np.nan_to_num(U[:, part]) if self._conditions else U[:, part]
            )
        for j, number in self._fixed.items():
            V[:, self.cells[j]] = number
        for j in self._conditions:
            V[~self._is_active(j, V), self.cells[j]] = np.nan
        return V

    def encode(self, V: Floats) -> Floats:
        """Return the unit rows of stored rows, with NaN where a column is inactive."""
        free = np.ascontiguousarray(V if self.is_box else V[:, self._sources])
        U = np.empty((len(V), self.n_free))
        to_cube(free, self._low, self._high, U)
        for k, axis in self._others:
            U[:, k] = axis.encode(free[:, k])
        for cells, part, block in self._blocks:
            rows = ~np.isnan(V[:, cells.start]) if self._conditions else slice(None)
            U[rows, part] = block.encode(V[rows, cells])
        return U

    def place(self, proposed: Floats) -> tuple[Floats, Floats, Ints]:
        """For a box of reals, return the stored rows, the unit rows and the hashes at once."""
        V, U, keys = (
            np.empty(proposed.shape),
            np.empty(proposed.shape),
            np.empty(len(proposed), np.int64),
        )
        place_in_box(np.ascontiguousarray(proposed), self._low, self._high, V, U, keys)
        return V, U, keys

    def keys(self, V: Floats) -> Ints:
        """Return the hashes by which the points of stored rows are recognized."""
        return row_keys(self.encode(V))

    def spans(self, V: Floats) -> Mask:
        """Say which stored rows lie within the range of every column."""
        is_inside = np.ones(len(V), dtype=bool)
        for column, cells in zip(self.columns, self.cells, strict=True):
            is_inside &= column.axis.contains(V[:, cells])
        return is_inside

    def enumerate(self) -> Floats:
        """Return every stored row of a finite space."""
        V = np.full((1, self.width), np.nan)
        for j, column in enumerate(self.columns):
            active, numbers = self._is_active(j, V), column.axis.numbers()
            grown = np.repeat(V[active], len(numbers), axis=0)
            grown[:, self.cells[j]] = numbers[np.arange(len(grown)) % len(numbers)]
            V = np.vstack([V[~active], grown])
        return V

    def scatter(self, U: Floats) -> Floats:
        """Turn uniform unit rows into a sample of the space, in place, and return them."""
        for _, part, block in self._blocks:
            U[:, part] = block.scatter(U[:, part])
        return U

    def on_faces(self, n: int, rng: Generator) -> Floats:
        """Return a sample of unit rows in which some continuous coordinates lie on a bound.

        `where` may demand that, as in "at most three parts above 0". A uniform sample never meets
        it.
        """
        U = self.scatter(rng.random((n, self.n_free)))
        draws = np.where(np.isinf(self.n_levels), rng.random(U.shape), 1)
        ends = (rng.random(U.shape) < rng.random((n, 1)) ** 3).astype(float)  # Mostly the lower.
        moved = np.where(draws < rng.random((n, 1)), ends, U)
        for _, part, block in self._blocks:
            is_moved = draws[:, part] < rng.random((n, 1))
            moved[:, part] = block.to_ends(U[:, part], is_moved, ends[:, part])
        return moved

    def vary_arrangements(
        self, children: Floats, bases: Floats, mates: Floats, rng: Generator, moves: Any = None
    ) -> None:
        """Where a numeric operator has changed an arrangement, apply one of its moves instead."""
        if not self.arrangements:
            return
        moves = rng.random(len(bases)) if moves is None else moves
        if len(self.coordinates) == 1:
            children[:] = self.arrangements[0][1].vary(bases, mates, moves, rng)
            return
        has_moved = children != bases
        for part, block in self.arrangements:
            n_moved = has_moved[:, part].sum(axis=1)
            is_kept = (has_moved.sum(axis=1) > n_moved) & (rng.random(len(bases)) < _KEPT_SHARE)
            has_moved[is_kept, part] = False
            children[:, part] = bases[:, part]
            if len(rows := ((n_moved > 0) & ~is_kept).nonzero()[0]):
                parents = bases[rows, part], mates[rows, part]
                children[rows, part] = block.vary(*parents, moves[rows], rng)

    def vary(
        self, children: Floats, bases: Floats, mates: Floats, rng: Generator, moves: Any = None
    ) -> None:
        """Replace arithmetic on categories and arrangements by their own operators, in place.

        `moves` may pick for each child, by a number in [0, 1), which move an arrangement makes.
        """
        if self.arrangements and len(self.arrangements) < len(self.coordinates):
            # In a long arrangement, an operator that mutates one coordinate would hardly ever pick
            # another variable.
            others = np.ones(self.n_free, dtype=bool)
            for part, _ in self.arrangements:
                others[part] = False
            rest = np.ascontiguousarray(children[:, others])
            mutate(rest, 20.0, 0.5 / (rest.shape[1] + len(self.arrangements)), stream(rng))
            children[:, others] = rest
        if self.n_choices.any():
            inherit_choices(children, bases, mates, self.n_choices, stream(rng))
        self.vary_arrangements(children, bases, mates, rng, moves)

    def _is_active(self, j: int, V: Floats) -> Mask:
        if j not in self._conditions:
            return np.ones(len(V), dtype=bool)
        parent, off = self._conditions[j]
        switch = V[:, parent]
        return (off[off.searchsorted(switch)] != switch) & ~np.isnan(switch)


def _n_points(columns: Sequence[Column]) -> float:
    """Count the points of a conditional space, from the innermost conditions outwards."""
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
