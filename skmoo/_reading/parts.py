"""Reads one part of the results (F, G or H) as a matrix, with the columns in the run's order."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.numbers import RaggedError, as_numbers, is_frame, is_missing, names_of
from skmoo._reading.schema import Part

KINDS = {"F": "objectives", "G": "inequality constraints", "H": "equality constraints"}


def read_part(letter: str, values: Any, n: int, part: Part) -> tuple[Floats, Part]:
    """Return a new matrix with a row for each of `n` points, and the updated `Part`.

    A failure need not have the right shape: one None, NaN or infinity stands for a whole result.
    """
    if values is None or is_missing(values) or (isinstance(values, float) and np.isinf(values)):
        return _blank(n, part), part
    names = None
    if getattr(values, "_fields", None) and set(values._fields) == set(part.names or ()):
        values = values._asdict()
    if names_of(values) is not None and (n == 1 or is_frame(values) or isinstance(values, Mapping)):
        matrix, names = _by_name(letter, values, n, part)
    elif _needs_each_row(values, n):
        return _row_by_row(letter, list(values), n, part)
    else:
        try:
            matrix = _by_position(letter, values, n, part)
        except RaggedError as error:
            if n == 1 or len(values) != n:
                raise _misshapen(letter, n, part, str(error)) from None
            return _row_by_row(letter, list(values), n, part)
    width = matrix.shape[1]
    if width == part.width and (names is None or names == part.names):
        return matrix, part
    if width and width != part.width and _is_placeholder(letter, matrix):
        return _blank(n, part), part
    if part.width not in (None, width) or (names and part.names and names != part.names):
        raise ValueError(
            f"{letter} must have {part.width} {KINDS[letter]} for each point, as directions or "
            f"earlier results set; got {list(names) if names else width}."
        )
    return matrix, Part(width, names or part.names)


def _is_placeholder(letter: str, matrix: Floats) -> bool:
    """Say whether results are all failures, whose width says nothing about the true width."""
    is_finite = np.isfinite(matrix)
    if letter == "F":
        return matrix.shape[1] == 1 and not is_finite.any()
    return not is_finite.all(axis=1).any()  # One NaN may stand for a whole vector.


def _blank(n: int, part: Part) -> Floats:
    return np.full((n, part.width or 0), np.nan)


def _by_position(letter: str, values: Any, n: int, part: Part) -> Floats:
    if n == 1 and letter != "F" and isinstance(values, list | tuple) and values:
        try:
            return as_numbers(letter, values).reshape(1, -1)
        except RaggedError:  # Vectors beside single constraints.
            return np.concatenate([as_numbers(letter, v).ravel() for v in values])[None]
    matrix = as_numbers(letter, values)
    shape = matrix.shape
    if n == 1 and sum(size > 1 for size in shape) <= 1:
        return matrix.reshape(1, matrix.size)
    if matrix.ndim == 1 and len(matrix) in (0, n):
        return matrix.reshape(n, int(matrix.size > 0))
    if matrix.ndim == 3 and len(matrix) == n and 1 in shape[1:]:
        return matrix.reshape(n, -1)
    if matrix.ndim != 2 or len(matrix) != n:
        is_transposed = matrix.ndim == 2 and shape[1] == n
        raise _misshapen(letter, n, part, f"Got shape {shape}." + " Transpose it." * is_transposed)
    return matrix


def _misshapen(letter: str, n: int, part: Part, fault: str) -> ValueError:
    hint = " Give constraints separately, as in skmoo.Outcome(F, G)." if letter == "F" else ""
    return ValueError(
        f"{letter} must have one row for each of the {n} points in X, shape "
        f"({n}, {part.width or 'n_columns'}). {fault}{hint}"
    )


def _needs_each_row(values: Any, n: int) -> bool:
    """Say whether a batch has rows with names."""
    is_list = isinstance(values, list | tuple) or (
        getattr(values, "ndim", 0) == 1 and getattr(values, "dtype", None) == np.dtype(object)
    )
    return (
        is_list
        and len(values) == n
        and any(names_of(row) is not None or hasattr(row, "_fields") for row in values)
    )


def _row_by_row(letter: str, values: list[Any], n: int, part: Part) -> tuple[Floats, Part]:
    rows = []
    for i, row in enumerate(values):
        try:
            matrix, part = read_part(letter, row, 1, part)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{error} That is in row {i}.") from None
        rows.append(matrix)
    return np.vstack([row if row.size else _blank(1, part) for row in rows]), part


def _by_name(letter: str, values: Any, n: int, part: Part) -> tuple[Floats, tuple[str, ...] | None]:
    """Read a dict, a series or a table. A vector under one name is "name[0]", "name[1]", ..."""
    keys = names_of(values) or []
    if not keys:
        return np.empty((n, 0)), None
    are_named = all(isinstance(key, str) for key in keys)
    labels = part.labels(letter.lower())
    if part.names and (are_named or isinstance(values, Mapping)):
        keys, are_named = _wanted(letter, values, keys, labels), True
    elif set(keys) == set(labels):  # The names that `history_` gives unnamed columns.
        keys, are_named = labels, False
    elif isinstance(values, Mapping) and set(keys) == set(range(len(keys))):
        keys = sorted(keys)
    if not isinstance(values, Mapping):
        counts = Counter(names_of(values))
        if repeated := [key for key in keys if counts[key] > 1]:
            raise ValueError(f"{letter} has more than one column named {repeated[0]!r}.")
    blocks = []
    names: list[str] = []
    for key in keys:
        block = _block(f"{letter}[{key!r}]", values[key], n)
        blocks.append(block)
        width = block.shape[1]
        is_single = width == 1 and f"{key}[0]" not in labels
        names += [key] if is_single else [f"{key}[{j}]" for j in range(width)]
    return np.hstack(blocks), tuple(names) if are_named else None


def _wanted(letter: str, values: Any, keys: list[Any], labels: list[str]) -> list[Any]:
    """Return the keys that hold a part's columns, in its order."""
    given = set(keys)
    wanted = dict.fromkeys(name if name in given else _stem(name) for name in labels)
    if missing := [name for name in wanted if name not in given]:
        raise ValueError(f"{letter} lacks the {KINDS[letter]} {missing}; got {keys}.")
    if letter != "F" and isinstance(values, Mapping) and len(given) > len(wanted):
        # An ignored constraint would make infeasible points look feasible.
        raise ValueError(
            f"{letter} must hold the {KINDS[letter]} {list(wanted)}, as earlier results did; "
            f"got {keys}."
        )
    return list(wanted)


def _stem(name: str) -> str:
    stem, _, index = name.rpartition("[")
    return stem if stem and index[:-1].isdigit() else name


def _block(argument: str, cells: Any, n: int) -> Floats:
    """Read the values under one name: a number or a vector for each point."""
    try:
        block = as_numbers(argument, cells)
    except RaggedError:
        if len(cells) != n:
            raise
        return _row_by_row("G", list(cells), n, Part())[0]  # Vectors, with None for failures.
    if n > 1 and block.shape[:1] != (n,):
        raise ValueError(
            f"{argument} must have a cell for each of the {n} points in X; got shape {block.shape}."
        )
    return block.reshape(n, block.size // max(n, 1))
