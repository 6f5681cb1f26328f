"""Points as the columns of a sheet."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._space.axes import Axis, Choice
from skmoo._space.blocks import Arrangement, Block, Numeric
from skmoo._space.listing import Listing
from skmoo._space.points import Space
from skmoo._storage.sheets.cells import Items, Labels, cell_of

Cells = dict[str, list[Any]]  # By heading. A cell is a number, a text, or None if it is empty.


def headings_of(name: str, axis: Axis) -> list[str]:
    """Return a variable's columns. Each number of a mixture or an array has its own."""
    return [f"{name}[{part}]" for part in axis.parts()] if isinstance(axis, Numeric) else [name]


def setting_cells(space: Space, V: Floats) -> dict[str, Cells]:
    """Return the columns of each variable, for some stored rows."""
    if isinstance(space, Listing):
        points = space.points(V)
        return {name: _listed_cells(name, points) for name in space.names}
    variables: dict[str, Cells] = {}
    for (name, axis, *_), cells in zip(space.columns, space.cells, strict=True):
        if name is None:
            continue
        own, write = variables.setdefault(name, {}), _writer(axis)
        columns = [own.setdefault(heading, [None] * len(V)) for heading in headings_of(name, axis)]
        for i, stored in enumerate(V[:, cells].tolist()):
            if not math.isnan(stored[0] if isinstance(axis, Block) else stored):
                for column, cell in zip(columns, write(stored), strict=True):
                    column[i] = cell
    return variables


def _writer(axis: Axis) -> Callable[[Any], list[Any]]:
    """Return the function that gives the cells for an axis's part of a stored row."""
    if isinstance(axis, Arrangement):
        items = Items(axis)
        return lambda stored: [items.cell(stored)]
    if isinstance(axis, Block):
        return lambda stored: _numbers(axis.values(np.array([stored]))[0])
    if isinstance(axis, Choice):
        labels = Labels(axis).cells
        return lambda stored: [labels[int(stored)]]
    return lambda stored: [axis.dtype(stored)]


def _numbers(value: Any) -> list[Any]:
    return [*value.values()] if isinstance(value, dict) else value.ravel().tolist()


def _listed_cells(name: str, points: Sequence[Mapping[str, Any]]) -> Cells:
    """Return the columns of a study's or a search's variable, whose kind only its values show."""
    values = [point[name] for point in points if name in point]
    if values and all(map(_is_mixture, values)):
        parts = dict.fromkeys(part for value in values for part in value)
        return {f"{name}[{p}]": [point.get(name, {}).get(p) for point in points] for p in parts}
    return {name: [cell_of(in_lists(point[name])) if name in point else None for point in points]}


def in_lists(value: Any) -> Any:
    """Return NumPy's arrays and numbers as Python's own, which print whole and plainly."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _is_mixture(value: Any) -> bool:
    return type(value) is dict and {(type(k), type(v)) for k, v in value.items()} == {(str, float)}
