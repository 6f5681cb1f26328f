"""Reads the arguments that refer to objectives: weights, limits and reference points."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import warn
from skmoo._reading.numbers import as_numbers, is_frame, names_of

Range = tuple[float, float]


def column(argument: str, key: Any, names: Sequence[str], noun: str = "objective") -> int:
    """Return the position of an objective that is given by name or index, or raise."""
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, Integral) and -len(names) <= int(key) < len(names):
        return int(key) % len(names)
    raise ValueError(
        f"{argument} names the unknown {noun} {key!r}; use one of {list(names)} or an index."
    )


def by_objective(
    argument: str, values: Any, names: Sequence[str] | None, fill: float | None = None
) -> Floats:
    """Return numbers whose last axis runs over the objectives, matched by name where they have any.

    An objective that is left out gets `fill`, if that is given. A table may have other columns too.
    """
    if isinstance(values, list | tuple) and any(names_of(row) is not None for row in values):
        names = names or names_of(values[0])
        return as_numbers(argument, [by_objective(argument, row, names, fill) for row in values])
    if names and set(getattr(values, "_fields", ())) == set(names):
        values = values._asdict()
    keys = names_of(values)
    if not keys:
        return as_numbers(argument, values if keys is None else [])
    is_dict, is_named = isinstance(values, Mapping), all(isinstance(key, str) for key in keys)
    if names and is_named and not is_dict and set(keys).isdisjoint(names):
        warn(f"{argument} has the names {keys}, not {list(names)}, so it is read by position.")
        is_named = False
    if not (names and (is_dict or is_named)):
        if not is_dict and not isinstance(values, np.ndarray):
            return as_numbers(argument, values)
        names = keys
    if is_frame(values) and set(names) <= set(keys):
        keys = list(names)
    places = [keys.index(key) if names is keys else column(argument, key, names) for key in keys]
    if len(set(places)) < len(places):
        raise ValueError(f"{argument} names an objective twice; got {keys}.")
    if fill is None and len(places) < len(names):
        raise ValueError(f"{argument} must name {list(names)}; got {keys}.")
    cells = as_numbers(argument, [as_numbers(f"{argument}[{k!r}]", values[k]) for k in keys])
    matrix = np.full((*cells.shape[1:], len(names)), np.nan if fill is None else fill)
    matrix[..., places] = np.moveaxis(cells, 0, -1)
    return matrix


def read_weights(
    weights: Any, names: Sequence[str], argument: str = "weights"
) -> tuple[Floats, bool]:
    """Return weights as rows, and whether they were one vector. A bare name has all the weight."""
    if weights is None:
        return np.ones((1, len(names))), True
    given = {weights: 1} if isinstance(weights, str) else weights
    matrix = np.atleast_1d(by_objective(argument, given, names, fill=0.0))
    if matrix.ndim > 2 or matrix.shape[-1] != len(names):
        raise ValueError(
            f"{argument} must have one entry for each of the {len(names)} objectives, in one row "
            f"or several; got shape {matrix.shape}."
        )
    if not (np.isfinite(matrix).all() and (matrix >= 0).all() and matrix.any(axis=-1).all()):
        raise ValueError(f"{argument} must be finite, not negative and not all 0; got {weights!r}.")
    return np.atleast_2d(matrix), matrix.ndim == 1


def read_reference(ref: Any, names: Sequence[str] | None, n_obj: int) -> Floats:
    """Return a reference point in the user's own signs."""
    point = by_objective("ref", ref, names)
    if point.shape not in ((), (n_obj,), (1, n_obj)) or not np.isfinite(point).all():
        raise ValueError(f"ref must be {n_obj} finite numbers, one an objective; got {ref!r}.")
    return np.broadcast_to(point, (1, n_obj))[0]


def limit_items(argument: str, limits: Any) -> list[tuple[Any, Any]]:
    """Return the entries of a dict or a series of limits, or raise."""
    keys = names_of(limits)
    if keys is None:
        raise TypeError(
            f"{argument} must be a dict of name to (low, high), or to the worst value allowed; "
            f"got {limits!r}."
        )
    return [(key, limits[key]) for key in keys]


def read_range(argument: str, limit: Any, sign: float, target: float | None = None) -> Range:
    """Return a limit as ``(low, high)``.

    A single number is the worst value allowed: an upper end if `sign` is positive, and else a lower
    one. With a `target`, it is mirrored to the other side of the target.
    """
    is_pair = isinstance(limit, list | tuple) or np.ndim(limit) == 1
    ends = list(limit) if is_pair else [None, limit] if sign > 0 else [limit, None]
    try:
        low, high = (
            side * math.inf if end is None else as_numbers(argument, end).item()
            for side, end in zip((-1, 1), ends, strict=True)
        )
    except (TypeError, ValueError):
        raise TypeError(
            f"{argument} must be (low, high) with None for an open end, or the worst value "
            f"allowed; got {limit!r}."
        ) from None
    if target is not None and not is_pair and math.isfinite(high):
        low, high = sorted([high, 2 * target - high])
    if not (low <= high and low < math.inf and high > -math.inf):
        raise ValueError(f"{argument} must leave room, low <= high; got {limit!r}.")
    return low, high


def read_limits(
    limits: Any, names: Sequence[str], signs: Floats, targets: Mapping[int, float] | None = None
) -> Floats:
    """Return a row of the lowest values allowed and one of the highest, in the user's own signs."""
    box = np.repeat([[-np.inf], [np.inf]], len(names), axis=1)
    for key, limit in limit_items("limits", limits):
        j = column("limits", key, names)
        low, high = read_range(f"limits[{key!r}]", limit, signs[j], (targets or {}).get(j))
        box[:, j] = max(low, box[0, j]), min(high, box[1, j])
        if box[0, j] > box[1, j]:
            raise ValueError(f"limits names {names[j]!r} twice, and leaves it no room.")
    return box
