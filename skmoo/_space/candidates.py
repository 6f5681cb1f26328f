"""A space that consists of the rows of a table. A unit row is decoded to the nearest one."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from itertools import islice
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import row_keys
from skmoo._max_sizes import MAX_CANDIDATES, check_branches, check_size, check_variables
from skmoo._reading.numbers import is_frame, is_missing, names_of
from skmoo._space.axes import Axis, Choice, Ranks, factorized
from skmoo._space.points import DictSpace

# A column with more choices gets random codes, or counts as row names if most occur only once.
_FEW_CHOICES = 24
_MOST_DIMENSIONS = 10  # With more, a k-d tree is no faster than a linear search.
_SAMPLE, _CHUNK = 5000, 100_000
_ROUNDED = 1e-6  # A told number may differ by this share: enough for a trip through float32.


class Candidates:
    """A whole space that consists of the rows of a table, such as a catalogue.

    Only these are proposed, as dicts, and a repeated row counts once. Columns of numbers are
    searched by rank, and others as categories. A column that only names the rows is ignored by the
    search.

    Parameters
    ----------
    table : data frame or list of dicts
        At most 2,000,000 rows, with no column of results. The dicts may have different names.

    Examples
    --------
    >>> import skmoo
    >>> bolts = skmoo.Candidates([{"mm": 6, "steel": "A2"}, {"mm": 8, "steel": "A4"}])
    >>> sorted(point["mm"] for point in skmoo.NSGA2(bolts).ask(5))
    [6, 8]
    """

    def __init__(self, table: Any) -> None:
        self.__setstate__(
            dict(zip(("columns", "branches", "owners"), _columns_of(table), strict=True))
        )

    def __getstate__(self) -> dict[str, Any]:
        return self._table

    def __setstate__(self, table: dict[str, Any]) -> None:
        self._table, self._catalogue = table, _catalogue(**table)

    def __len__(self) -> int:
        return len(self._catalogue.listed)

    def __repr__(self) -> str:
        return f"<Candidates: {len(self):,} rows of {list(self._catalogue.names)!r:.200}>"

    def __deepcopy__(self, memo: Any) -> "Candidates":
        return self  # It never changes, and every clone of an optimizer would copy it.

    def _space(self) -> "Catalogue":
        """Return a new space for one run, since a run sets its own `where` and retired choices."""
        first = self._catalogue
        axes = {column.name: copy.copy(column.axis) for column in first.columns}
        return Catalogue([{name: axes[name] for name in own} for own in first.branches], first)


class Catalogue(DictSpace):
    """The space of `Candidates`.

    Stored rows hold the values and not row numbers, so they stay valid when the table changes.
    """

    listed: Floats
    _keys: Ints
    _places: Ints
    _index: tuple[KDTree, Floats]

    def __init__(self, branches: Sequence[Mapping[str, Axis]], rows: "Floats | Catalogue") -> None:
        super().__init__(branches)
        if isinstance(rows, Catalogue):
            self._keys, self._places, self.listed = rows._keys, rows._places, rows.listed
            self._index = rows._index
        else:
            self._keys, firsts = np.unique(row_keys(self.encode(rows)), return_index=True)
            self._places = firsts.argsort().argsort()  # Each key's row in the table.
            self.listed = rows[np.sort(firsts)]
            self._index = self._new_index()
        self.n_points = len(self.listed)

    @property
    def may_be_rounded(self) -> bool:
        return False

    def digest(self) -> str:
        """Return a fingerprint of the table's rows that does not depend on their order."""
        return f"{self.n_points:,} candidates with the digest {self._keys.sum() & 2**31 - 1:08x}"

    def decode(self, U: Floats) -> Floats:
        V = super().decode(np.nan_to_num(U, nan=0.5) if self.is_conditional else U)
        return self.listed[self._nearest(V)]

    def enumerate(self) -> Floats:
        return self.listed

    def scatter(self, U: Floats) -> Floats:
        """Give every row the same chance, however close its neighbours are."""
        rows = np.minimum(U[:, 0] * self.n_points, self.n_points - 1).astype(np.int64)
        picked = self.encode(self.listed[rows])
        return np.where(np.isnan(picked), U, picked)

    def spans(self, V: Floats) -> Mask:
        return super().spans(V) & (self._find(V) >= 0)

    def rows(self, X: Any) -> tuple[Floats, bool]:
        V, single = super().rows(X)
        if len(odd := np.flatnonzero(self._find(V) < 0)):
            near = self.listed[self._nearest(V[odd])]
            is_real = [False] * (self.columns[0].name is None)
            is_real += [c.axis.dtype is float for c in self.columns if c.name is not None]
            is_same = np.isclose(V[odd], near, _ROUNDED * np.array(is_real), 0, equal_nan=True)
            if not is_same.all():
                i = odd[is_same.all(axis=1).argmin()]
                raise ValueError(
                    f"Point {i} of X is not one of the candidates: {self.points(V[[i]])[0]!r:.500}."
                )
            V[odd] = near
        return V, single

    def _find(self, V: Floats) -> Ints:
        """Return where each row is listed, or -1."""
        keys = row_keys(self.encode(V))
        at = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self._places[at], -1)

    def _nearest(self, V: Floats) -> Ints:
        rows = self._find(V)
        if len(odd := np.flatnonzero(rows < 0)):
            tree, basis = self._index
            rows[odd] = tree.query(self._embedded(V[odd]) @ basis, eps=1)[1]
        return rows

    def _new_index(self) -> tuple[KDTree, Floats]:
        """Return a k-d tree of the rows, or of their principal components if they are wide."""
        sample = self._embedded(self.listed[:: len(self.listed) // _SAMPLE + 1])
        basis = np.eye(sample.shape[1])
        if len(basis) > _MOST_DIMENSIONS:
            centred = (sample - sample.mean(axis=0))[: max(_SAMPLE * 100 // len(basis), 50)]
            basis = np.linalg.svd(centred, full_matrices=False)[2][:_MOST_DIMENSIONS].T
        parts = np.array_split(self.listed, len(self.listed) // _CHUNK + 1)
        points = np.vstack([self._embedded(part) @ basis for part in parts])
        return KDTree(points, balanced_tree=False), basis

    def _embedded(self, V: Floats) -> Floats:
        U = np.nan_to_num(self.encode(V), nan=0.5)
        axes = [self.columns[j].axis for j in self.coordinates]
        parts = []
        for unit, n, axis in zip(U.T, self.n_choices.tolist(), axes, strict=True):
            if 2 < n <= _FEW_CHOICES:
                parts.append(np.eye(n + 1, n)[np.minimum(unit * n, n).astype(int)] / math.sqrt(2))
            elif n > _FEW_CHOICES:
                parts.append(np.sin(np.outer(unit * n, [1e3, 2e4, 3e5, 4e6])) / 2)
            elif not (isinstance(axis, Choice) and axis.is_name):
                parts.append(unit[:, None] * max(n, 1))
        return np.hstack(parts or [U])


def _catalogue(columns: dict[Any, Any], branches: list[tuple[Any, ...]], owners: Ints) -> Catalogue:
    if not (len(owners) and columns):
        raise ValueError("Candidates must have a row and a column; the table is empty.")
    if odd := [name for name in columns if not isinstance(name, str)]:
        raise TypeError(f"The names of Candidates' columns must be strings; got {odd[0]!r}.")
    axes, numbers = {}, {name: np.full(len(owners), np.nan) for name in columns}
    for name, cells in columns.items():
        has_it = np.array([name in branch for branch in branches])[owners]
        axes[name], numbers[name][has_it] = _axis(cells)
    rows = np.column_stack([*[owners] * (len(branches) > 1), *numbers.values()])
    return Catalogue([{name: axes[name] for name in branch} for branch in branches], rows)


def _columns_of(table: Any) -> tuple[dict[Any, Any], list[tuple[Any, ...]], Ints]:
    """Return the cells by name, each set of names that rows have, and that of each row."""
    if is_frame(table):
        names = names_of(table) or []
        _check_size(len(table), len(names))
        if len(set(names)) < len(names):
            raise ValueError(f"Candidates has several columns of one name; got {names}.")
        return {n: _cells(table[n]) for n in names}, [tuple(names)], np.zeros(len(table), np.int64)
    message = "Candidates takes a data frame or a list of dicts; got {!r:.200}."
    if isinstance(table, str | Mapping) or not isinstance(table, Iterable):
        raise TypeError(message.format(table))
    _check_size(len(table) if isinstance(table, Sized) else 0, 1)
    rows = list(islice(table, MAX_CANDIDATES + 1))
    _check_size(len(rows), 1)
    if odd := [row for row in rows if type(row) is not dict and not isinstance(row, Mapping)]:
        raise TypeError(message.format(odd[0]).replace("got", "got the row"))
    orders = dict.fromkeys(map(tuple, rows))
    sets = {frozenset(order): order for order in reversed(orders)}
    check_branches(len(sets))
    branches = [order for order in orders if sets[frozenset(order)] is order]
    places = {order: branches.index(sets[frozenset(order)]) for order in orders}
    names = list(dict.fromkeys(name for order in branches for name in order))
    _check_size(len(rows), len(names))
    columns = {name: _cells([row[name] for row in rows if name in row]) for name in names}
    return columns, branches, np.array([places[tuple(row)] for row in rows], dtype=np.int64)


def _check_size(n_rows: int, n_columns: int) -> None:
    if n_rows > MAX_CANDIDATES:
        raise ValueError(f"Candidates must number at most {MAX_CANDIDATES:,}; got more.")
    check_variables(n_columns)
    check_size("The number of Candidates", n_rows, n_columns)


def _cells(column: Any) -> Any:
    """Return a copy of a column: an array if it holds plain numbers of one kind, else a list."""
    dtype = getattr(column, "dtype", None)
    if not (isinstance(dtype, np.dtype) and dtype.kind in "iuf"):
        column = getattr(column, "to_pylist", column.__iter__)()
        column = [c.item() if isinstance(c, np.number | np.bool_ | np.str_) else c for c in column]
        if set(map(type, column)) not in ({int}, {float}):
            return column
    numbers = np.array(column)
    is_plain = numbers.dtype.kind == "f" and np.isfinite(numbers).all()
    is_whole = numbers.dtype.kind in "iu" and np.abs(numbers.astype(float)).max(initial=0) < 2**53
    return numbers if is_plain or is_whole else numbers.tolist()


def _axis(cells: Any) -> tuple[Axis, Floats]:
    """Return the axis of a column, and its stored numbers."""
    if isinstance(cells, np.ndarray):
        numbers = cells.astype(float)
        return Ranks.of(numbers, cells.dtype.kind != "f"), numbers
    choices, numbers = factorized(cells)
    if len(choices) > 2 and all(type(c) in (int, float) or is_missing(c) for c in choices):
        order = np.argsort(
            [-math.inf if is_missing(c) else float(c) for c in choices], kind="stable"
        )
        return Choice(tuple(choices[i] for i in order), True), order.argsort()[numbers].astype(
            float
        )
    is_name = len(choices) > max(_FEW_CHOICES, len(cells) / 2) or len(choices) == len(cells) > 2
    return Choice(choices, is_name, is_name), numbers.astype(float)
