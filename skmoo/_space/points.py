"""Users' points, as array rows or as dicts, to stored rows and back."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, Self

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.scaling import is_in_box
from skmoo._reading.history import is_history
from skmoo._reading.numbers import cells_in, is_frame, is_missing, names_of, odd_text, without_units
from skmoo._reading.schema import Schema
from skmoo._space.axes import Axis, Choice, Interval, as_float
from skmoo._space.blocks import Block
from skmoo._space.codec import Codec, Column
from skmoo._space.knowledge import Knowledge, KnownRange
from skmoo._space.shaped import Shaped, in_full

_SMALL = (
    # Up to this size, a finite space is enumerated to count the points that `where` allows.
    100_000
)
_MOST_LISTED_NUMBERS = 10_000_000


class Space(Codec, ABC):
    """A codec that also knows what the user's points look like, and which of them are allowed."""

    # A told point that breaks `where` counts as outside the space. One that misses the range of a
    # known output does not.
    rule: Callable[[Any], Any] | None = None
    known_ranges: Sequence[KnownRange] = ()
    knowledge = Knowledge()

    @abstractmethod
    def points(self, V: Floats) -> Any:
        """Return stored rows as a new batch of the user's points."""

    @abstractmethod
    def rows(self, X: Any) -> tuple[Floats, bool]:
        """Check a point or a batch; return new stored rows, and whether it was one point."""

    @cached_property
    def names(self) -> dict[str, None]:
        """The variables' names, as an ordered set."""
        return dict.fromkeys(column.name for column in self.columns if column.name is not None)

    @property
    def branches(self) -> list[dict[str, int]]:
        """For each branch, the column of each of its variables."""
        return [{name: j for j, name in enumerate(self.names)}]

    @cached_property
    def size(self) -> float:
        """The number of points.

        In a space that is small enough to list, only allowed ones count.
        """
        if not self.is_ruled or self.n_points > min(_SMALL, _MOST_LISTED_NUMBERS / self.width):
            return self.n_points
        if not (n_allowed := np.count_nonzero(self.allows(self.enumerate()))):
            raise ValueError(
                f"{self.rule_name} is met by none of the space's {self.n_points:,.0f} points."
            )
        return int(n_allowed)

    @property
    def is_ruled(self) -> bool:
        """Whether `where` or the range of a known output excludes some points."""
        return self.rule is not None or bool(self.known_ranges)

    @property
    def rule_name(self) -> str:
        """The name of the condition that `allows` tests, for error messages."""
        names = ", ".join(dict.fromkeys(repr(each.output.key) for each in self.known_ranges))
        if not names:
            return "where"
        return f"The limit on the known {names}" + ", together with where," * bool(self.rule)

    def set_known_ranges(self, ranges: Sequence[KnownRange]) -> None:
        """From now on, allow only the points whose known outputs lie in these."""
        if list(ranges) != list(self.known_ranges):
            self.known_ranges = ranges
            vars(self).pop("size", None)

    def with_rule(self, rule: Callable[[Any], Any] | None) -> Self:
        """Return a copy with another rule."""
        space = copy.copy(self)
        space.rule = rule
        vars(space).pop("size", None)
        return space

    @property
    def may_be_rounded(self) -> bool:
        """Whether a told point may be matched to a pending one that is merely near it."""
        is_exact = bool(self.arrangements) and np.isfinite(self.n_levels).all()
        return self.n_points > _SMALL and not is_exact

    def row_of(self, branch: int, numbers: Mapping[int, Any]) -> list[float]:
        """Return the stored row that has these numbers, by column, in a branch."""
        row = [np.nan] * self.width
        for j, number in numbers.items():
            row[self.cells[j]] = number
        return [branch, *row[1:]] if self.columns[0].name is None else row

    def allows(self, V: Floats) -> Mask:
        is_allowed = self.meets_rule(V)
        if self.known_ranges:
            is_allowed[is_allowed] = self.meets_known_ranges(V[is_allowed])
        return is_allowed

    def meets_rule(self, V: Floats) -> Mask:
        """Say which stored rows meet the rule."""
        if self.rule is None:
            return np.ones(len(V), dtype=bool)
        return np.fromiter(map(is_met, map(self.rule, self._each_point(V))), bool, len(V))

    def meets_known_ranges(self, V: Floats) -> Mask:
        """Say which stored rows miss no known range."""
        is_met = np.ones(len(V), dtype=bool)
        for output, low, high in self.known_ranges:
            values = output.at(self._each_point(V[is_met]))
            is_met[is_met] = ~((values < low) | (values > high))
        return is_met

    def contains(self, V: Floats) -> Mask:
        """Say which stored rows lie inside the space, and meet its rule."""
        is_inside = self.spans(V)
        if self.rule is not None:
            is_inside[is_inside] = self.meets_rule(V[is_inside])
        return is_inside

    def known_values(self, schema: Schema, V: Floats) -> dict[str, Floats]:
        """Return the known outputs of stored rows, by the names that a result would give them."""
        return self.knowledge.values(schema, self.points(V)) if self.knowledge.known else {}

    def positions(self, j: int, values: list[Any]) -> Floats:
        """Return the unit coordinates of any values in a column, or NaN for one of another kind."""
        axis = self.columns[j].axis
        if isinstance(axis, Block):
            positions = np.full((len(values), len(axis.n_levels)), np.nan)
            for row, numbers in zip(positions, map(axis.loose_number, values), strict=True):
                row[:] = np.nan if numbers is None else axis.encode(numbers[None])[0]
            return positions
        numbers = np.array(list(map(as_float, values)), dtype=float)
        if isinstance(axis, Choice):
            numbers = axis.places_of(values, numbers)
        return np.where(np.isfinite(numbers), axis.encode(numbers), np.nan)[:, None]

    def named(self, V: Floats) -> list[dict[str, Any]]:
        """Return stored rows as dicts of variable name to value."""
        return self.points(V)

    def table(self, V: Floats) -> dict[str, np.ndarray]:
        """Return stored rows as columns by name; an inactive cell is NaN, or None for a choice."""
        table: dict[str, np.ndarray] = {}
        axes_by_name: dict[str, dict[int, Axis]] = {}
        for j, column in enumerate(self.columns):
            if column.name is not None:
                axes_by_name.setdefault(column.name, {})[j] = column.axis
        for name, axes in axes_by_name.items():
            active = {j: self._active_rows(j, V) for j in axes}
            dtype = np.result_type(*(axis.dtype for axis in axes.values()))
            if sum(map(len, active.values())) < len(V):
                dtype = np.result_type(dtype, float)
            table[name] = cells = np.empty(len(V), dtype)
            if dtype.kind == "f":
                cells[:] = np.nan
            for j, rows in active.items():
                if dtype.kind == "O":
                    values = axes[j].values(V[rows, self.cells[j]])
                    if isinstance(axes[j], Shaped):
                        values = list(map(in_full, values))
                    cells[rows] = np.fromiter(values, object, len(rows))
                else:
                    cells[rows] = V[rows, self.cells[j]]
        return table

    def _each_point(self, V: Floats) -> Iterator[Any]:
        for start in range(0, len(V), 1000):
            yield from self.points(V[start : start + 1000])

    def _active_rows(self, j: int, V: Floats) -> Ints:
        return np.flatnonzero(~np.isnan(V[:, getattr(self.cells[j], "start", self.cells[j])]))


class ArraySpace(Space):
    """Points are the rows of a float array."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        super().__init__([Column(f"x{j}", axis) for j, axis in enumerate(axes)])
        # Any other axis gets an empty range here, which sends its values to the axis's own check.
        ranges = [(a.low, a.high) if isinstance(a, Interval) else (1.0, 0.0) for a in axes]
        self._floor, self._ceiling = np.array(ranges).T.copy()

    def points(self, V: Floats) -> Floats:
        return V.copy()

    def named(self, V: Floats) -> list[dict[str, Any]]:
        return [dict(zip(self.names, row, strict=True)) for row in V]

    def rows(self, X: Any) -> tuple[Floats, bool]:
        width = len(self.columns)
        if type(X) is not np.ndarray:
            X = self._in_order(X)
        try:
            V = np.array(X, dtype=float, order="C")
        except (TypeError, ValueError) as error:
            raise ValueError(f"X must be numbers in rows of length {width}: {error}") from None
        single = V.ndim <= 1 and V.size == width
        if single or V.shape == (0,):
            V = V.reshape(-1, width)
        if V.ndim != 2 or V.shape[1] != width:
            raise ValueError(
                f"X must have shape (n_points, {width}), or ({width},) for one point; "
                f"got shape {V.shape}."
            )
        if not is_in_box(V, self._floor, self._ceiling):
            inside = (self._floor <= V) & (self._ceiling >= V)
            for i, j in np.argwhere(~inside).tolist():
                V[i, j] = stored_number(self.columns[j], V[i, j].item(), i)
        return V, single

    def _in_order(self, X: Any) -> Any:
        """Return X as plain numbers.

        If it has the column names of `history_`, order it by those.
        """
        if isinstance(X, list | tuple):
            return [row if type(row) is float else self._in_order(row) for row in X]
        columns = names_of(X)
        if columns is None:
            return np.ma.filled(X.astype(float), np.nan) if np.ma.isMA(X) else without_units("X", X)
        if self.names.keys() <= set(columns):
            return np.transpose([np.asarray(X[name]) for name in self.names])
        if not self.names.keys().isdisjoint(columns) and len(columns) != len(self.names):
            raise ValueError(f"X must have the columns {list(self.names)}; got {columns}.")
        return X


class DictSpace(Space):
    """Points are dicts. With several branches, an unnamed first column holds the branch's index."""

    def __init__(self, branches: Sequence[Mapping[str, Axis]]) -> None:
        columns = [Column(None, Choice(tuple(range(len(branches)))))] if len(branches) > 1 else []
        self._is_branched = bool(columns)
        # Branches that have a variable in common share its column, and so what is learnt of it.
        shared: dict[tuple[str, Axis], int] = {}
        self._branches = [
            {
                name: shared.setdefault((name, a), len(columns) + len(shared))
                for name, a in b.items()
            }
            for b in branches
        ]
        for (name, axis), j in shared.items():
            off = frozenset(b for b, branch in enumerate(self._branches) if branch.get(name) != j)
            columns.append(Column(name, axis, 0 if off else None, off))
        super().__init__(columns)
        self._readers = [
            [(name, j, _reader(columns[j].axis)) for name, j in branch.items()]
            for branch in self._branches
        ]
        self._has_blocks = any(isinstance(column.axis, Block) for column in columns)
        self._may_overlap = _may_overlap(branches)

    @property
    def branches(self) -> list[dict[str, int]]:
        return self._branches

    def decode(self, U: Floats) -> Floats:
        return self._in_first_branch(super().decode(U))

    def enumerate(self) -> Floats:
        return self._in_first_branch(super().enumerate())

    def points(self, V: Floats) -> list[dict[str, Any]]:
        readers, is_branched = self._readers, self._is_branched
        return [
            {name: read(row[j]) for name, j, read in readers[int(row[0]) if is_branched else 0]}
            for row in (self._by_column(V) if self._has_blocks else V.tolist())
        ]

    def _by_column(self, V: Floats) -> Any:
        """Return rows with one entry a column: a stored number, or a block's value."""
        columns = []
        for j, (column, cells) in enumerate(zip(self.columns, self.cells, strict=True)):
            if not isinstance(column.axis, Block):
                columns.append(V[:, cells].tolist())
            elif column.parent is None:
                columns.append(column.axis.values(V[:, cells]))
            else:
                rows = self._active_rows(j, V)
                values = dict(zip(rows.tolist(), column.axis.values(V[rows, cells]), strict=True))
                columns.append(list(map(values.get, range(len(V)))))
        return zip(*columns, strict=True)

    def rows(self, X: Any) -> tuple[Floats, bool]:
        columns = names_of(X)
        single = columns is not None and not _is_table(X)
        if columns is None:
            points = list(X) if np.iterable(X) else [X]
        elif single:
            points = [X if isinstance(X, Mapping) else self._known(X)]
        else:
            points = self._rows_of(X, columns)
        try:
            V = np.array([self._row(point, i) for i, point in enumerate(points)], dtype=float)
        except ValueError:
            self._blame_odd_text(points)
            raise
        return V.reshape(len(points), self.width), single

    def _blame_odd_text(self, points: list[Any]) -> None:
        """Raise for the cell that made a CSV reader keep a numeric column as text."""
        for name in self.names:
            cells = [point.get(name) if isinstance(point, Mapping) else None for point in points]
            if len(cells) < 2 or not all(isinstance(c, str) or is_missing(c) for c in cells):
                continue
            axes = [self.columns[branch[name]].axis for branch in self._branches if name in branch]
            for i, cell in enumerate(cells):
                if odd_text([cell]) is not None and all(a.number(cell) is None for a in axes):
                    raise _outside_error(name, axes[0], cell, i) from None

    def _known(self, row: Any) -> dict[str, Any]:
        self._check_none_is_split(columns := names_of(row) or [])
        return {name: row[name] for name in columns if name in self.names}

    def _check_none_is_split(self, columns: list[Any]) -> None:
        """Refuse a variable in several columns: a branch without it might seem to fit."""
        stems = {name.rpartition("[")[0] for name in map(str, columns) if name not in self.names}
        if missing := sorted((stems & self.names.keys()).difference(columns)):
            raise ValueError(f"X lacks the variables {missing}; its columns are {columns}.")

    def _rows_of(self, table: Any, columns: list[Any]) -> list[dict[str, Any]]:
        if not any(branch.keys() <= set(columns) for branch in self._branches if branch):
            missing = [name for name in self.names if name not in columns]
            raise ValueError(f"X lacks the variables {missing}; its columns are {columns}.")
        self._check_none_is_split(columns)
        names = [name for name in columns if name in self.names]
        if len(set(names)) < len(names):
            raise ValueError(f"X has several columns of one name; got {columns}.")
        cells = (cells_in(table[name]) for name in names)
        return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]

    def _row(self, point: Any, position: int) -> list[float]:
        is_dict = isinstance(point, Mapping)
        if ("violation" in point and is_history(point)) if is_dict else names_of(point) is not None:
            point = self._known(point)
        if not isinstance(point, Mapping):
            raise TypeError(
                "X must be a dict of variable name to value, a list of such dicts or a data frame; "
                f"point {position} is {point!r}."
            )
        causes, order = [], list(enumerate(self._branches))
        # Lenient matching might pick an earlier branch than the one that has these exact values.
        if self._is_branched and (own := self._own_branch(point)) is not None:
            order = [order[own]]
        for b, branch in order:
            try:
                row = self._row_in(branch, point, position)
            except ValueError as cause:
                if not self._is_branched:
                    raise
                causes.append(f"\n  branch {b}: {cause}")
            else:
                return [b, *row[1:]] if self._is_branched else row
        raise ValueError(f"Point {position} of X fits no branch of the space:{''.join(causes)}")

    def _own_branch(self, point: Mapping) -> int | None:
        """Return the first branch that has exactly the values of a point."""
        for b, branch in enumerate(self._branches):
            if point.keys() == branch.keys() and all(
                self.columns[j].axis.holds(point[name]) for name, j in branch.items()
            ):
                return b
        return None

    def _row_in(self, branch: dict[str, int], point: Mapping, position: int) -> list[float]:
        if point.keys() != branch.keys():
            missing = [name for name in branch if name not in point]
            unknown = [
                name
                for name, value in point.items()
                if name not in branch and not (name in self.names and is_missing(value))
            ]
            if missing or unknown:
                fault = f"lacks {missing}" if missing else f"has the unknown {unknown}"
                raise ValueError(
                    f"Point {position} of X {fault}; the space's variables are {list(branch)}."
                )
        row = [np.nan] * self.width
        for name, j in branch.items():
            row[self.cells[j]] = stored_number(self.columns[j], point[name], position)
        return row

    def _in_first_branch(self, V: Floats) -> Floats:
        """Move a point that fits several branches to the first, or it could be asked for twice."""
        return self.rows(self.points(V))[0] if self._may_overlap else V


def _reader(axis: Axis) -> Callable[[Any], Any]:
    return _as_it_is if isinstance(axis, Block) else axis.value_of


def _as_it_is(value: Any) -> Any:
    return value


def is_met(answer: Any) -> bool:
    """Return the answer of `where` as a bool, or raise if it is a number."""
    # A number could be meant as a constraint, for which 0 and below would be the good side.
    if type(answer) is not bool and isinstance(answer, float | np.floating | np.ndarray):
        if isinstance(answer, np.ndarray) and answer.dtype == bool and answer.size == 1:
            return answer.item()
        raise TypeError(f"where must return True or False; got {answer!r:.200}.")
    return bool(answer)


def _is_table(X: Any) -> bool:
    """Say whether a container with names holds a batch. A dict does only if it is a `history_`."""
    return is_frame(X) or (is_history(X) and np.ndim(X["feasible"]) == 1)


def _may_overlap(branches: Sequence[Mapping[str, Axis]]) -> bool:
    """Say whether two branches might hold the same point."""

    @lru_cache(maxsize=10_000)  # The branches of a grid meet the same few axes again and again.
    def are_apart(a: Axis, b: Axis) -> bool:
        return isinstance(a, Choice) and not any(map(b.holds, a.choices))

    return any(
        earlier.keys() == later.keys() and not any(are_apart(later[n], earlier[n]) for n in later)
        for earlier, later in combinations(branches, 2)
    )


def stored_number(column: Column, value: Any, position: int) -> float:
    """Return what a column stores for a value of the point at `position` in X, or raise."""
    number = column.axis.number(value)
    if number is None:
        raise _outside_error(column.name, column.axis, value, position)
    return number


def _outside_error(name: str | None, axis: Axis, value: Any, position: int) -> ValueError:
    return ValueError(
        f"Point {position} of X is outside the space: {name!r} must be {axis.allowed()}; "
        f"got {value!r:.300}{axis.fault(value)}."
    )
