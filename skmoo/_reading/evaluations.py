"""Evaluations, read from the forms in which users give their results."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._reading.declared import split_off
from skmoo._reading.numbers import PLAIN, names_of
from skmoo._reading.parts import KINDS, read_part
from skmoo._reading.schema import Part, Schema, check_n_objectives

_FLOAT = np.dtype(float)

Note = dict[str, Any]


class Evaluations(NamedTuple):
    """A batch of evaluations: stored rows with their checked results, in the user's own signs.

    `schema` is the run's schema once this batch is added, and `messages` are the causes of
    failures. A *note* is a JSON dict of further facts about one evaluation, such as its "info", its
    number of "steps" and its "curve". For a `stopped` (pruned) evaluation, the results are the
    predicted final values. `outside` marks points that lie outside the space or break `where`. A
    mask that is None marks nothing.
    """

    V: Floats
    F: Floats
    G: Floats
    H: Floats
    failed: Mask
    schema: Schema
    messages: Sequence[str | None] | None = None
    notes: Sequence[Note | None] | None = None
    stopped: Mask | None = None
    outside: Mask | None = None

    @classmethod
    def blank(cls, V: Floats, schema: Schema) -> "Evaluations":
        """Return stored rows without results."""
        F, G, H = (np.full((len(V), part.width or 0), np.nan) for part in schema[:3])
        return cls(V, F, G, H, np.zeros(len(V), dtype=bool), schema)

    @classmethod
    def stack(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        """Join evaluations that have one schema."""
        if len(parts) == 1:
            return parts[0]
        V, F, G, H, failed = (np.concatenate([batch[i] for batch in parts]) for i in range(5))
        messages = [text for batch in parts for text in batch.messages or [None] * batch.size]
        notes = [note for batch in parts for note in batch.notes or [None] * batch.size]
        stopped = np.concatenate([batch.is_stopped for batch in parts])
        outside = np.concatenate([batch.is_outside for batch in parts])
        return cls(V, F, G, H, failed, parts[0].schema, messages, notes, stopped, outside)

    @property
    def size(self) -> int:
        """The number of evaluations."""
        return len(self.V)

    @property
    def is_stopped(self) -> Mask:
        """`stopped`, always as a mask."""
        return np.zeros(self.size, dtype=bool) if self.stopped is None else self.stopped

    @property
    def is_outside(self) -> Mask:
        """`outside`, always as a mask."""
        return np.zeros(self.size, dtype=bool) if self.outside is None else self.outside

    def take(self, rows: Ints | slice) -> "Evaluations":
        """Return some of the evaluations: views for a slice, else copies."""
        V, F, G, H, failed, schema = self[:6]
        others: list[Any] = [None if part is None else _taken(part, rows) for part in self[6:]]
        return Evaluations(V[rows], F[rows], G[rows], H[rows], failed[rows], schema, *others)

    def restated(self, schema: Schema) -> "Evaluations":
        """Check the results again, against another schema than the one they were read with."""
        if self.schema is schema:
            return self
        if self.schema == schema:
            return self._replace(schema=schema)
        if not self.size:
            return Evaluations.blank(self.V, schema)
        given: list[Any] = []
        for matrix, part in zip((self.F, self.G, self.H), self.schema[:3], strict=True):
            named = dict(zip(part.names, matrix.T, strict=True)) if part.names else matrix
            given.append(np.nan if part.width is None else named if part.width else None)
        restated = read_evaluations(schema, self.V, *given).failing(self.failed, self.messages)
        return restated._replace(notes=self.notes, stopped=self.stopped, outside=self.outside)

    def noted(self, key: str, values: Sequence[Any]) -> "Evaluations":
        """Return these evaluations with one entry of their notes set, or removed by None."""
        notes = []
        for note, value in zip(self.notes or [None] * self.size, values, strict=True):
            others = {name: entry for name, entry in (note or {}).items() if name != key}
            notes.append((others if value is None else others | {key: value}) or None)
        return self._replace(notes=notes)

    def annotated(self, note: Note) -> "Evaluations":
        """Return these evaluations with the same entries added to every note."""
        return self._replace(notes=[(own or {}) | note for own in self.notes or [None] * self.size])

    def placed(self, is_inside: Mask) -> "Evaluations":
        """Return these evaluations with `outside` set to the opposite of `is_inside`."""
        return self._replace(outside=~is_inside)

    def entries(self, key: str) -> list[Any]:
        """Return one entry of each note, or None where there is none."""
        return [note and note.get(key) for note in self.notes or [None] * self.size]

    def std(self) -> Floats:
        """Return the known standard errors of the objectives, and NaN for the others."""
        blank = [None] * self.F.shape[1]
        rows = [row or blank for row in self.entries("std")] if self.notes else np.nan
        return np.zeros(self.F.shape) + np.array(rows, dtype=float)

    def measured(self) -> "Evaluations":
        """Return a copy in which stopped evaluations show their last report, not the prediction."""
        batch, curves = self.take(np.arange(self.size)), self.entries("curve")
        for i in np.flatnonzero(self.is_stopped):
            for _, *values in (curves[i] or ())[-1:]:
                F, G = np.split(np.array(values), [batch.F.shape[1]])
                batch.F[i], batch.H[i] = F, np.nan
                batch.G[i] = G[: batch.G.shape[1]] if len(G) >= batch.G.shape[1] else np.nan
        return batch

    def failing(self, failed: Mask, causes: Sequence[str | None] | None) -> "Evaluations":
        """Return these evaluations with more of them failed. New causes replace the old ones."""
        messages = self.messages
        if causes is not None:
            messages = [new or old for new, old in zip(causes, messages or causes, strict=True)]
        return self._replace(failed=self.failed | failed, messages=messages)


def _taken(column: Any, rows: Ints | slice) -> Any:
    if isinstance(column, np.ndarray):
        return column[rows]
    return column and (column[rows] if isinstance(rows, slice) else [column[i] for i in rows])


def read_evaluations(
    schema: Schema, V: Floats, F: Any, G: Any = None, H: Any = None
) -> Evaluations:
    """Check the results of stored rows against a schema, which is left as it is."""
    n = len(V)
    if schema.ranges:
        return with_declared(schema, n, F, G, lambda s, F, G: read_evaluations(s, V, F, G, H))
    is_unconstrained = G is None and H is None and schema.G.width == schema.H.width == 0
    if is_unconstrained and (plain := _plain_matrix(F, n, schema.F.width)) is not None:
        none = plain[:, :0]  # The fast path, which most calls take.
        return Evaluations(V, plain, none, none, np.zeros(n, bool), schema)
    faults = _Faults(n)
    F, objectives = faults.read("F", F, schema.F)
    if objectives.width != schema.F.width:
        check_n_objectives(F.shape[1], "F")
    parts, matrices, is_usable = [objectives], [F], not faults.failed.all()
    for letter, values, part in (("G", G, schema.G), ("H", H, schema.H)):
        if values is None and part.width and is_usable:
            raise ValueError(
                f"{letter} is missing, but earlier results had {part.width} {KINDS[letter]}. "
                "Tell a failed evaluation with F=None."
            )
        if values is None and (is_usable or part.width == 0):
            matrix, part = F[:, :0], Part(0)
        else:
            matrix, part = faults.read(letter, values, part)
        parts.append(part)
        matrices.append(matrix)
    if tuple(parts) != schema[:3]:
        schema = schema._replace(F=parts[0], G=parts[1], H=parts[2])
    F, G, H = matrices
    return Evaluations(V, F, G, H, faults.failed, schema, faults.messages)


def with_declared(
    schema: Schema, n: int, F: Any, G: Any, read: Callable[[Schema, Any, Any], Evaluations]
) -> Evaluations:
    """Read the declared constraints in F or G, and let ``read(schema, F, G)`` read the rest."""
    declared = schema.declared
    (rest, in_F), (G, in_G) = split_off(F, declared, n), split_off(G, declared, n)
    batch, found = read(schema.undeclared(), rest, G), in_G | in_F
    if (lacking := [name for name in declared if name not in found]) and not batch.failed.all():
        raise ValueError(
            f"The result lacks the constraints {lacking}; got {names_of(F) or F!r:.300}. Give them "
            "by name, beside the objectives or in G."
        )
    faults, cells = _Faults(n), {name: found.get(name, np.full(n, np.nan)) for name in declared}
    values, _ = faults.read("G", cells, Part(len(declared), tuple(declared)))
    whole = batch.schema.declaring(declared)
    batch = batch._replace(
        G=np.hstack([values, batch.G]), schema=schema if whole == schema else whole
    )
    if not faults.failed.any():
        return batch
    return batch._replace(messages=faults.messages).failing(faults.failed, batch.messages)


class _Faults:
    """Reads F, G and H in turn, and records the first cause of each row's failure."""

    def __init__(self, n: int) -> None:
        self.failed = np.zeros(n, dtype=bool)
        self.messages: list[str | None] | None = None

    def read(self, letter: str, values: Any, part: Part) -> tuple[Floats, Part]:
        n = len(self.failed)
        if (matrix := _plain_matrix(values, n, part.width)) is not None:
            return matrix, part
        matrix, part = read_part(letter, values, n, part)
        is_finite = np.isfinite(matrix)
        if part.width is not None and 0 not in is_finite.tobytes():
            return matrix, part
        is_bad = ~is_finite.all(axis=1) | (part.width is None)
        self.messages = self.messages or [None] * n
        labels = part.labels(letter.lower())
        for i in np.flatnonzero(is_bad & ~self.failed).tolist():
            self.messages[i] = _cause(letter, values, matrix[i], labels)
        self.failed |= is_bad
        return matrix, part


def _cause(letter: str, values: Any, row: Floats, labels: list[str]) -> str:
    if letter == "F" and np.isnan(row).all():
        return "No result: the objectives are None, NaN, infinite or masked."
    if np.isnan(row).all():  # This includes values whose shape did not fit the columns.
        names = labels or names_of(values)
        which = f" {', '.join(map(repr, names[:5]))}" if names else ""
        return f"The {KINDS[letter]}{which} hold None, NaN, infinity or a masked value."
    j = int(np.isfinite(row).argmin())
    value = "None, NaN or masked" if np.isnan(row[j]) else row[j]
    return f"The {KINDS[letter].removesuffix('s')} {labels[j]!r} is {value}."


def _plain_matrix(values: Any, n: int, width: int | None) -> Floats | None:
    """Return the values as a matrix if they are finite floats of the right shape, else None."""
    if type(values) is not np.ndarray:
        if not (type(values) in (tuple, list) and n == 1 and PLAIN.issuperset(map(type, values))):
            return None
        values = np.array(values, dtype=float)
    elif values.dtype != _FLOAT:
        return None
    matrix = values[None] if values.ndim == 1 else values
    return matrix if matrix.shape == (n, width) and 0 not in np.isfinite(matrix).tobytes() else None
