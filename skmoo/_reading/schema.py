"""What a result consists of, and reading results from the forms in which users give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._checks import check_option
from skmoo._limits import MAX_OBJECTIVES
from skmoo._space.axes import is_missing

_FLOAT = np.dtype(float)


class Part(NamedTuple):
    """The columns of F, G or H. The width is None until directions or a result has set it."""

    width: int | None = None
    names: tuple[str, ...] | None = None

    def labels(self, letter: str) -> list[str]:
        """Return the columns' names, made up from `letter` where they have none."""
        return list(self.names or (f"{letter}{j}" for j in range(self.width or 0)))


class Schema(NamedTuple):
    """The objectives, inequality constraints and equality constraints of a run."""

    F: Part = Part()
    G: Part = Part()
    H: Part = Part()
    maximize: tuple[bool, ...] | None = None

    @property
    def signs(self) -> Floats:
        """The factors that turn the user's objectives into minimized ones, and back."""
        return np.where(self.maximize or (False,) * (self.F.width or 0), -1.0, 1.0)


class Results(NamedTuple):
    """Checked results in the user's own signs, and the schema as it stands after them."""

    F: Floats
    G: Floats
    H: Floats
    failed: Mask
    schema: Schema


def parse_directions(directions: Any) -> Schema:
    """Return the schema that a `directions` argument sets, or raise."""
    if directions is None:
        return Schema()
    names = None
    if isinstance(directions, Mapping):
        names, directions = tuple(directions), list(directions.values())
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"The names in directions must be strings; got {list(names)!r}.")
    elif isinstance(directions, str):
        directions = [directions]
    elif not isinstance(directions, list | tuple | np.ndarray):
        raise TypeError(
            "directions must be a list of 'minimize' and 'maximize', a dict of objective name to "
            f"direction, or None; got {directions!r}."
        )
    _check_count(len(directions), "directions")
    for direction in directions:
        check_option("Each of directions", direction, ("minimize", "maximize"))
    return Schema(Part(len(directions), names), maximize=tuple(d == "maximize" for d in directions))


def read_results(schema: Schema, n: int, F: Any, G: Any = None, H: Any = None) -> Results:
    """Check the results of `n` points against a schema, which is left as it is."""
    is_unconstrained = G is None and H is None and schema.G.width == schema.H.width == 0
    if is_unconstrained and (plain := _plain_matrix(F, n, schema.F.width)) is not None:
        none = plain[:, :0]  # Most calls end here, at a third of the cost.
        return Results(plain, none, none, np.zeros(n, bool), schema)
    F, objectives, usable = _read("F", F, n, schema.F)
    if objectives.width != schema.F.width:
        _check_count(F.shape[1], "F")
    parts, matrices, complete = [objectives], [F], usable
    for letter, values, part in (("G", G, schema.G), ("H", H, schema.H)):
        if values is None and part.width == 0:
            matrix = F[:, :0]
        elif values is None and usable.any():
            if part.width:
                raise ValueError(
                    f"{letter} is missing, but earlier results had {part.width} "
                    f"{_KINDS[letter]}. Tell a failed evaluation with F=None."
                )
            matrix, part = F[:, :0], Part(0)
        else:
            matrix, part, finite = _read(letter, values, n, part)
            complete = complete & finite
        parts.append(part)
        matrices.append(matrix)
    if tuple(parts) != schema[:3]:
        schema = Schema(parts[0], parts[1], parts[2], schema.maximize)
    return Results(matrices[0], matrices[1], matrices[2], ~complete, schema)


def restate(results: Results, schema: Schema) -> Results:
    """Check results again, against another schema than the one they were read with."""
    if results.schema is schema:
        return results
    given: list[Any] = []
    for matrix, part in zip(results[:3], results.schema[:3], strict=True):
        named = dict(zip(part.names, matrix.T, strict=True)) if part.names else matrix
        given.append(np.nan if part.width is None else named if part.width else None)
    restated = read_results(schema, len(results.F), *given)
    return restated._replace(failed=restated.failed | results.failed)


_KINDS = {"F": "objectives", "G": "inequality constraints", "H": "equality constraints"}


def _check_count(n_obj: int, source: str) -> None:
    if not 1 <= n_obj <= MAX_OBJECTIVES:
        raise ValueError(f"{source} must hold 1 to {MAX_OBJECTIVES} objectives; got {n_obj}.")


def _plain_matrix(values: Any, n: int, width: int | None) -> Floats | None:
    """Return finite floats that plainly have the right shape as a matrix, and None for the rest."""
    if type(values) in (tuple, list) and n == 1 and all(isinstance(v, float) for v in values):
        values = np.array(values)
    if type(values) is not np.ndarray or values.dtype != _FLOAT:
        return None
    matrix = values[None] if values.ndim == 1 else values
    return matrix if matrix.shape == (n, width) and 0 not in np.isfinite(matrix).tobytes() else None


def _read(letter: str, values: Any, n: int, part: Part) -> tuple[Floats, Part, Mask]:
    """Return the values as a matrix, the part as they set it, and which rows are finite."""
    if _is_blank(values):
        return np.full((n, part.width or 0), np.nan), part, np.zeros(n, dtype=bool)
    if hasattr(values, "keys") and (n == 1 or getattr(values, "ndim", 2) == 2):
        values, part = _by_name(letter, values, n, part)
    try:
        matrix = _as_numbers(values)
    except (TypeError, ValueError):
        matrix, part = _read_row_by_row(letter, values, n, part)
    shape = matrix.shape
    if n == 1 and matrix.ndim < 2:
        matrix = matrix.reshape(1, -1)
    elif matrix.ndim == 1:
        matrix = matrix.reshape(-1, 1) if matrix.size else matrix.reshape(n, 0)
    if matrix.ndim != 2 or len(matrix) != n:
        raise ValueError(
            f"{letter} must have one row for each of the {n} points in X, shape "
            f"({n}, {part.width or 'n_columns'}); got shape {shape}."
        )
    is_finite = np.isfinite(matrix)
    width = matrix.shape[1]
    if width != part.width:
        if width == 1 and not is_finite.any():
            return _read(letter, None, n, part)
        if part.width is not None:
            raise ValueError(
                f"{letter} must have {part.width} {_KINDS[letter]} for each point, as directions "
                f"or earlier results set; got {width}, in shape {shape}."
            )
        part = Part(width, part.names)
    if np.count_nonzero(is_finite) == is_finite.size:
        return matrix, part, is_finite[:, 0] if width else np.ones(n, dtype=bool)
    return matrix, part, np.asarray(is_finite.all(axis=1))


def _as_numbers(values: Any) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind == "O":
        if any(isinstance(cell, str | bytes) for cell in array.flat):
            raise TypeError
        cells = [np.nan if is_missing(cell) else float(cell) for cell in array.flat]
        return np.array(cells, dtype=float).reshape(array.shape)
    if array.dtype.kind not in "fiub":
        raise TypeError
    return array.astype(float, copy=False)


def _is_blank(values: Any) -> bool:
    """Say whether one None, NaN or infinity stands for a whole failed result."""
    return is_missing(values) or (isinstance(values, float) and not np.isfinite(values))


def _by_name(letter: str, values: Any, n: int, part: Part) -> tuple[Any, Part]:
    """Put the entries of a dict, a series or a data frame in the part's order."""
    given = list(values.keys())
    if not given:
        return np.empty((n, 0)), part
    are_named = all(isinstance(name, str) for name in given)
    if part.names and (are_named or isinstance(values, Mapping)):
        missing = [name for name in part.names if name not in given]
        if missing:
            raise ValueError(f"{letter} lacks the {_KINDS[letter]} {missing}; got {given}.")
        if letter != "F" and isinstance(values, Mapping) and len(given) > len(part.names):
            # Passing over a constraint would report infeasible points as feasible.
            raise ValueError(
                f"{letter} must hold the {_KINDS[letter]} {list(part.names)}, as earlier results "
                f"did; got {given}."
            )
        given = list(part.names)
    elif are_named:
        part = Part(part.width, tuple(given))
    try:
        return np.column_stack([np.asarray(values[name], dtype=object) for name in given]), part
    except ValueError:
        raise ValueError(
            f"The columns of {letter} must be of one length; got {values!r}."
        ) from None


def _read_row_by_row(letter: str, values: Any, n: int, part: Part) -> tuple[Floats, Part]:
    """Read a list whose rows are dicts, or some of whose rows are blank."""
    is_list = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    if not is_list or len(values) != n or (n == 1 and not hasattr(next(iter(values)), "keys")):
        raise TypeError(
            f"{letter} must hold only numbers, in one row for each of the {n} points in X; "
            f"got {values!r:.200}."
        )
    rows = []
    for row in values:
        matrix, part, _ = _read(letter, row, 1, part)
        rows.append(matrix)
    blank = np.full((1, part.width or 0), np.nan)
    return np.vstack([row if row.size else blank for row in rows]), part
