"""The points in a data frame that was read from a sheet."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from skmoo._reading.history import is_history
from skmoo._reading.numbers import as_numbers, cells_in, is_frame, is_missing, names_of
from skmoo._space.axes import Axis, Choice
from skmoo._space.blocks import Arrangement, Numeric
from skmoo._space.points import DictSpace, Space
from skmoo._storage.sheets.cells import CellError, Items, Labels
from skmoo._storage.sheets.files import unescaped
from skmoo._storage.sheets.settings import headings_of


def points_in(space: Space, X: Any) -> list[dict[str, Any]] | None:
    """Return the points of a frame or a row, or None if nothing in it is in a sheet's notation."""
    names = None if isinstance(X, Mapping) or is_history(X) else names_of(X)
    if not (isinstance(space, DictSpace) and names) or len(set(names)) < len(names):
        return None
    columns = {unescaped(str(n)): cells_in(X[n]) if is_frame(X) else [X[n]] for n in names}
    points: list[dict[str, Any]] = [{} for _ in range(len(X) if is_frame(X) else 1)]
    is_changed = False
    for name, axis, *_ in space.columns:
        if name is None:
            continue
        if name in columns:
            cells = columns[name]
            # Only an id column shows that the frame comes from a sheet, and so may have its labels.
            values = _values(axis, cells, has_labels="id" in columns or "id_" in columns)
            is_changed |= name not in names or bool(values)
            for point, cell in zip(points, cells, strict=True):
                point.setdefault(name, cell)
        elif isinstance(axis, Numeric) and columns.keys() >= {*(own := headings_of(name, axis))}:
            parts = [
                as_numbers(f"X[{part!r}]", np.array(columns[part], object)).tolist() for part in own
            ]
            rows = enumerate(map(list, zip(*parts, strict=True)))
            values = {i: axis.value_with(row) for i, row in rows if not all(map(is_missing, row))}
            is_changed = True
        else:
            continue
        for i, value in values.items():
            if is_missing(points[i].get(name)) or axis.number(value) is not None:
                points[i][name] = value
    return points if is_changed else None


def _values(axis: Axis, cells: list[Any], has_labels: bool) -> dict[int, Any]:
    """Return by position the values of the cells that are in a sheet's notation."""
    odd = {i: c for i, c in enumerate(cells) if not is_missing(c) and axis.number(c) is None}
    values: dict[int, Any] = {}
    if isinstance(axis, Arrangement):
        items = Items(axis)
        for i, cell in odd.items():
            with suppress(CellError):
                values[i] = items.read(cell)
    elif isinstance(axis, Choice) and has_labels:
        labels = Labels(axis)
        for i, cell in odd.items():
            with suppress(CellError):
                values[i] = axis.value_of(labels.read(cell, None, isinstance(cell, str)))
    return values
