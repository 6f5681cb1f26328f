"""Reads numbers and their names from any container. All numeric input passes through here."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import warn

# Types that NumPy turns into floats with nothing lost.
PLAIN = frozenset({float, np.float64, np.float32, np.int64, np.int32, bool})
_FLOATS, _SEQUENCES = (float, np.floating), (list, tuple)
_NO_NUMBERS = (str, bytes, complex, np.complexfloating, np.datetime64, np.timedelta64)


class RaggedError(ValueError):
    """The entries of a container differ in shape."""


def as_numbers(argument: str, values: Any) -> Floats:
    """Return a new array of floats, with NaN for what is missing or masked, or raise.

    In a list of scalars, an array with one element counts as a scalar.
    """
    if type(values) is np.ndarray and values.dtype.kind in "fiub":
        return values.astype(float)
    return _numbers(argument, values, ())


def names_of(values: Any) -> list[Any] | None:
    """Return the keys of a dict or series, or the columns of any table; None for the rest."""
    if type(values) in PLAIN or type(values) in _SEQUENCES:
        return None
    if isinstance(values, np.ndarray | np.void):
        return list(values.dtype.names) if values.dtype.names else None
    if hasattr(type(values), "keys") and not isinstance(values, type):
        return list(values.keys())
    for attribute in ("column_names", "columns"):  # Arrow has both; polars the second.
        if hasattr(type(values), attribute):
            return list(getattr(values, attribute))
    return None


def is_frame(values: Any) -> bool:
    """Say whether a container has named columns, each with a cell for every row."""
    if isinstance(values, np.ndarray):
        return bool(values.dtype.names) and values.ndim == 1
    return hasattr(type(values), "columns")


def cells_in(column: Any) -> list[Any]:
    """Return the cells of a table's column."""
    return column.to_pylist() if hasattr(column, "to_pylist") else list(column)


def is_missing(value: Any) -> bool:
    """Say whether a value is what a table holds in an empty cell."""
    if isinstance(value, _FLOATS):
        return math.isnan(value)
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def without_units(argument: str, values: Any) -> Any:
    """Return the magnitude of a pint, astropy or unyt quantity, and warn that its unit is lost."""
    if type(values) is np.ndarray or hasattr(type(values), "keys"):
        return values
    unit = getattr(values, "units", None) or getattr(values, "unit", None)
    if unit is None or not (hasattr(values, "shape") or hasattr(values, "magnitude")):
        return values
    if getattr(values, "dimensionless", False):
        return values.m_as("")  # Such as mm / m, whose magnitude is not its value.
    if str(unit):
        warn(
            f"{argument} holds a quantity in {unit}. skmoo drops units and converts nothing, so "
            "give bare numbers, each always in the same unit."
        )
    return values.magnitude if hasattr(values, "magnitude") else np.asarray(values)


def _numbers(argument: str, values: Any, place: tuple[Any, ...]) -> Floats:
    if type(values) in PLAIN:
        return np.array(values, dtype=float)
    if isinstance(values, _SEQUENCES):
        if PLAIN.issuperset(map(type, values)):
            return np.array(values, dtype=float)
        return _stacked(
            argument, [_numbers(argument, v, (*place, i)) for i, v in enumerate(values)]
        )
    if is_missing(values):
        return np.array(np.nan)
    if isinstance(values, (*_NO_NUMBERS, Mapping)):
        raise _no_number(argument, values, place)
    values = without_units(argument, values)
    if np.ma.isMaskedArray(values):
        return _numbers(
            argument, np.where(np.ma.getmaskarray(values), np.nan, np.ma.getdata(values)), place
        )
    if hasattr(type(values), "detach"):  # A tensor, which may have a gradient or lie on a GPU.
        return np.array(values.tolist(), dtype=float)
    array = np.asarray(values)
    if array.dtype.kind in "fiub":
        return array.astype(float)
    if array.ndim:
        if array.ndim == 1 and (culprit := odd_text(array)) is not None:
            raise _no_number(argument, array[culprit], (*place, culprit))
        return _numbers(argument, list(array), place) if len(array) else np.empty(array.shape)
    if isinstance(values, np.ndarray):
        return _numbers(argument, values[()], place)
    try:
        return np.array(float(values))
    except OverflowError:
        return np.array(math.inf if values > 0 else -math.inf)
    except (TypeError, ValueError):
        raise _no_number(argument, values, place) from None


def odd_text(column: Iterable[Any]) -> int | None:
    """Find the first cell that is not a number, which made a CSV reader keep the column as text."""
    for i, cell in enumerate(column):
        if isinstance(cell, str):
            try:
                float(cell)
            except ValueError:
                return i
    return None


def _stacked(argument: str, entries: list[Floats]) -> Floats:
    shapes = {entry.shape for entry in entries}
    if len(shapes) == 1:
        return np.stack(entries)
    if all(entry.size == 1 for entry in entries):
        return np.array([entry.item() for entry in entries])
    raise RaggedError(f"The entries of {argument} must be of one shape; got {sorted(shapes)}.")


def _no_number(argument: str, cell: Any, place: tuple[Any, ...]) -> TypeError:
    where = f" at {argument}{''.join(f'[{key!r}]' for key in place)}"
    where = where if place or "[" in argument else ""
    cell = cell.item() if isinstance(cell, np.str_) else cell
    return TypeError(
        f"{argument.partition('[')[0]} must hold only numbers; got {cell!r:.200}{where}."
    )
