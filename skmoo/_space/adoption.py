"""Translates stored rows from one space to a changed one, even if they lie outside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._reading.numbers import cells_in, is_missing, names_of
from skmoo._space.axes import Axis, Choice, as_float, is_same
from skmoo._space.blocks import Block
from skmoo._space.description import describe, rebuild
from skmoo._space.points import Space


def checked_fill(space: Space, fill: Any) -> dict[str, Any]:
    """Return the values of new variables by name, or raise."""
    if not isinstance(fill, Mapping | None):
        raise TypeError(f"fill must be a dict of variable name to value; got {fill!r}.")
    named = {f"x{k}" if isinstance(k, int) else k: value for k, value in (fill or {}).items()}
    if unknown := [name for name in named if name not in space.names]:
        raise ValueError(f"fill names {unknown}; the space's variables are {list(space.names)}.")
    return named


def translate(V: Floats, old: Space, new: Space, fill: dict[str, Any]) -> Floats:
    """Translate rows of `old` to `new`. Choices that `new` lacks are added to it as retired."""
    if gone := [name for name in old.names if name not in new.names]:
        raise ValueError(
            f"The space lacks the variables {gone}, which earlier results have. To search one no "
            "longer, keep it with a single value."
        )
    # A checkpoint stores objects only as labels, so compare with the new space's labels.
    labelled = [column.axis for column in rebuild(describe(new)).columns]
    axes = [column.axis for column in new.columns]
    rows = []
    for point in old.named(V):
        fits = []
        for b, branch in enumerate(new.branches):
            if point.keys() <= branch.keys() <= point.keys() | fill.keys():
                numbers = {
                    j: _known(labelled[j], axes[j], point[name])
                    if name in point
                    else axes[j].number(fill[name])
                    for name, j in branch.items()
                }
                fits.append(
                    (sum(number is None for number in numbers.values()), len(branch), b, numbers)
                )
        if not fits:
            wanted = [branch for branch in new.branches if point.keys() <= branch.keys()]
            lacking = [
                name for name in min(wanted, key=len, default=()) if name not in point | fill
            ]
            raise ValueError(
                f"Earlier results lack the variables {lacking}. Pass the value that each had then, "
                "as in adopt(fill={name: value})."
                if wanted
                else f"No branch of the space has the variables of the earlier result {point}."
            )
        *_, b, numbers = min(fits)
        for name, j in new.branches[b].items():
            if numbers[j] is None:
                numbers[j] = _outside(name, axes[j], (fill | point)[name], name in point)
        rows.append(new.row_of(b, numbers))
    return np.array(rows, dtype=float).reshape(len(V), new.width)


def _known(labelled: Axis, axis: Axis, value: Any) -> float | None:
    if not isinstance(labelled, Choice):
        return (labelled if isinstance(labelled, Block) else axis).number(value)
    is_number = isinstance(value, int | float)  # 2 and 2.0 are one level, but "2" is another.
    number = labelled.number(value)
    if number is None or labelled.holds(value):
        return number
    return number if is_number and labelled.choices[int(number)] == value else None


def _outside(name: str, axis: Axis, value: Any, is_stored: bool) -> float:
    if isinstance(axis, Choice) and is_stored:
        if not any(is_same(former, value) for former in axis.retired):
            axis.retired += (value,)
        return axis.size + next(i for i, old in enumerate(axis.retired) if is_same(old, value))
    if (number := axis.loose_number(value)) is None:
        source = "earlier results have" if is_stored else "fill has"
        raise ValueError(
            f"{name!r} must be {axis.allowed()}, but {source} {value!r:.300}{axis.fault(value)}."
        )
    return number


def rows_of_history(space: Space, table: Any, is_outside: Mask) -> Floats:
    """Return the stored rows of a history, or of one row of it. Marked ones may lie outside."""
    names = [name for name in names_of(table) or () if name in space.names]
    is_single = np.ndim(table["feasible"]) == 0
    columns = ([table[name]] if is_single else cells_in(table[name]) for name in names)
    rows = []
    for i, cells in enumerate(zip(*columns, strict=True)):
        point = dict(zip(names, cells, strict=True))
        try:
            rows.append(space.rows(point)[0][0])
        except ValueError as error:
            if not is_outside[i] or (row := _row_outside(space, point)) is None:
                raise ValueError(str(error).replace("Point 0", f"Point {i}", 1)) from None
            rows.append(np.array(row, dtype=float))
    return np.array(rows)


def _row_outside(space: Space, point: dict[str, Any]) -> list[float] | None:
    """Return the row of a point in the branch that it misses in the fewest variables."""
    filled = {name for name, value in point.items() if not is_missing(value)}
    fits = []
    for b, branch in enumerate(space.branches):
        if filled <= branch.keys() <= point.keys():
            own = [(name, space.columns[j].axis, point[name]) for name, j in branch.items()]
            odd = [axis for _, axis, value in own if axis.loose_number(value) is None]
            if all(isinstance(axis, Choice) for axis in odd):
                fits.append((sum(a.number(value) is None for _, a, value in own), b, own))
    if not fits:
        return None
    _, b, own = min(fits)
    numbers = (
        _outside(name, axis, value, True) if (number := axis.number(value)) is None else number
        for name, axis, value in own
    )
    return space.row_of(b, dict(zip(space.branches[b].values(), numbers, strict=True)))


def rows_among(space: Space, X: Any, outside: Floats) -> Floats | None:
    """Return the stored rows of points. A point outside the space must be one of `outside`."""
    if not len(outside):
        return None
    is_single = isinstance(X, Mapping) or (
        np.ndim(X) == 1 and not isinstance(next(iter(X)), Mapping)
    )
    known = list(zip(space.points(outside), outside, strict=True))
    rows = []
    for point in [X] if is_single else X.to_dict("records") if hasattr(X, "to_dict") else X:
        try:
            rows.append(space.rows(point)[0][0])
        except ValueError:
            same = [row for other, row in known if _are_equal(other, point)]
            if not same:
                return None
            rows.append(same[0])
    return np.array(rows)


def _are_equal(point: Any, other: Any) -> bool:
    if isinstance(point, Mapping) and isinstance(other, Mapping):
        return point.keys() == other.keys() and all(_are_equal(point[k], other[k]) for k in point)
    return np.array_equal(point, other)


def loose_rows(space: Space, X: Any) -> Floats:
    """Return the stored rows of points. Dicts may hold numbers beyond bounds, or between levels."""
    try:
        return space.rows(X)[0]
    except ValueError:
        points = [X] if isinstance(X, Mapping) else X
        if not (isinstance(points, list) and all(isinstance(p, Mapping) for p in points)):
            raise
        rows = [_loose_row(space, point) for point in points]
        if None in rows:
            raise
        return np.array(rows, dtype=float)


def _loose_number(axis: Axis, value: Any) -> float | None:
    number = axis.loose_number(value)
    if number is None and isinstance(axis, Choice) and len(axis.levels()):
        place = float(axis.places_between(np.array([as_float(value)]))[0])
        return place if np.isfinite(place) else None
    return number


def _loose_row(space: Space, point: Mapping[str, Any]) -> list[float] | None:
    for b, branch in enumerate(space.branches):
        if point.keys() == branch.keys():
            numbers = {j: _loose_number(space.columns[j].axis, point[n]) for n, j in branch.items()}
            if all(number is not None for number in numbers.values()):
                return space.row_of(b, numbers)
    return None
