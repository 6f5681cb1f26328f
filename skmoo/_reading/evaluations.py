"""Evaluations, read from the forms in which users give their results."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._reading.schema import Part, Schema, check_n_objectives
from skmoo._space.axes import is_missing

_FLOAT = np.dtype(float)


class Evaluations(NamedTuple):
    """Stored rows with their checked results, in the user's own signs.

    `schema` is the run's as it stands after them, and `messages` are the causes of failures.
    """

    V: Floats
    F: Floats
    G: Floats
    H: Floats
    failed: Mask
    schema: Schema
    messages: Sequence[str | None] | None = None

    @property
    def size(self) -> int:
        """The number of evaluations."""
        return len(self.V)

    def take(self, rows: Ints | slice) -> "Evaluations":
        """Return some of the evaluations: views for a slice, else copies."""
        V, F, G, H, failed, schema, messages = self
        if messages is not None:
            messages = messages[rows] if isinstance(rows, slice) else [messages[i] for i in rows]
        return Evaluations(V[rows], F[rows], G[rows], H[rows], failed[rows], schema, messages)

    def restated(self, schema: Schema) -> "Evaluations":
        """Check the results again, against another schema than the one they were read with."""
        if self.schema is schema:
            return self
        given: list[Any] = []
        for matrix, part in zip((self.F, self.G, self.H), self.schema[:3], strict=True):
            named = dict(zip(part.names, matrix.T, strict=True)) if part.names else matrix
            given.append(np.nan if part.width is None else named if part.width else None)
        restated = read_evaluations(schema, self.V, *given)
        return restated._replace(failed=restated.failed | self.failed, messages=self.messages)


def read_evaluations(
    schema: Schema, V: Floats, F: Any, G: Any = None, H: Any = None
) -> Evaluations:
    """Check the results of stored rows against a schema, which is left as it is."""
    n = len(V)
    is_unconstrained = G is None and H is None and schema.G.width == schema.H.width == 0
    if is_unconstrained and (plain := _plain_matrix(F, n, schema.F.width)) is not None:
        none = plain[:, :0]  # Most calls end here, at a third of the cost.
        return Evaluations(V, plain, none, none, np.zeros(n, bool), schema)
    F, objectives, usable = _read("F", F, n, schema.F)
    if objectives.width != schema.F.width:
        check_n_objectives(F.shape[1], "F")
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
    return Evaluations(V, matrices[0], matrices[1], matrices[2], ~complete, schema)


_KINDS = {"F": "objectives", "G": "inequality constraints", "H": "equality constraints"}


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
