"""Every evaluation of a run, and the front among them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.schema import Results, Schema
from skmoo._results.front import Front
from skmoo._results.table import Table
from skmoo._space.points import Space


class Told(NamedTuple):
    """Stored rows with their checked results, and the causes of failures where they are known."""

    V: Floats
    results: Results
    messages: Sequence[str | None] | None = None

    def take(self, rows: Ints | slice) -> "Told":
        """Return some of the evaluations: views for a slice, else copies."""
        F, G, H, failed, schema = self.results
        results = Results(F[rows], G[rows], H[rows], failed[rows], schema)
        messages = self.messages
        if messages is not None and isinstance(rows, slice):
            messages = messages[rows]
        elif messages is not None and not isinstance(rows, slice):
            messages = [messages[i] for i in rows]
        return Told(self.V[rows], results, messages)


class History:
    """Evaluations in the order told, in the user's own signs. A row's position is its id."""

    def __init__(self, space: Space, schema: Schema, equality_tol: float) -> None:
        self.space, self.schema, self.equality_tol = space, schema, equality_tol
        self.signs = schema.signs
        self.V = Table(len(space.columns))
        self.F, self.G, self.H = (Table(part.width or 0) for part in (schema.F, schema.G, schema.H))
        self.failed = Table(None, bool)
        self.messages: dict[int, str] = {}
        self.n = 0
        self._front = Front()

    def expect(self, n: int) -> None:
        """Prepare for about `n` evaluations."""
        for table in (self.V, self.F, self.G, self.H, self.failed):
            table.expected = n

    def append(
        self, V: Floats, results: Results, messages: Sequence[str | None] | None = None
    ) -> None:
        """Record checked results, with the causes of failures where they are known."""
        if results.schema is not self.schema:
            self.schema, self.signs = results.schema, results.schema.signs
            for table, matrix in zip((self.F, self.G, self.H), results[:3], strict=True):
                table.widen(matrix.shape[1], np.nan)
        if messages is not None:
            self.messages.update((self.n + i, text) for i, text in enumerate(messages) if text)
        self.V.append(V)
        self.F.append(results.F)
        self.G.append(results.G)
        self.H.append(results.H)
        self.failed.append(results.failed)
        self.n += len(V)

    def results(self, rows: Ints | slice) -> Results:
        """Return some of the results, as `append` takes them."""
        F, G, H, failed = (table.rows[rows] for table in (self.F, self.G, self.H, self.failed))
        return Results(F, G, H, failed, self.schema)

    def told(self, rows: slice) -> Told:
        """Return a stretch of the evaluations."""
        messages = [self.messages.get(i) for i in range(self.n)[rows]]
        return Told(self.V.rows[rows], self.results(rows), messages)

    @property
    def is_constrained(self) -> bool:
        """Whether results have constraints."""
        return bool(self.schema.G.width or self.schema.H.width)

    def successes(self, start: int = 0, stop: int | None = None) -> Ints:
        """Return the ids in a range that did not fail."""
        return (~self.failed.rows[start:stop]).nonzero()[0] + start

    def minimized(self, ids: Ints) -> Floats:
        """Return objectives with the signs under which smaller is better."""
        return self.F.rows.take(ids, axis=0) * self.signs

    def constraints(self, ids: Ints) -> Floats:
        """Return all constraints as inequalities, met where they are at most 0."""
        G = self.G.rows.take(ids, axis=0)
        if not self.schema.H.width:
            return G
        return np.hstack([G, np.abs(self.H.rows[ids]) - self.equality_tol])

    def violation(self, ids: Ints) -> Floats:
        """Return the sum of the amounts by which constraints are missed."""
        with np.errstate(over="ignore"):
            return np.maximum(self.constraints(ids), 0).sum(axis=1)

    def feasible(self, start: int, stop: int) -> Ints:
        """Return the ids in a range that are feasible and did not fail."""
        ids = self.successes(start, stop)
        return ids[self.violation(ids) == 0] if self.is_constrained else ids

    def front_size(self) -> int:
        """Count the feasible non-dominated evaluations."""
        return self._front.size(self)

    def front_ids(self) -> Ints:
        """Return the ids of the feasible non-dominated evaluations, sorted by objectives."""
        return self._front.ids(self)

    def front_objectives(self) -> Floats:
        """Return the objectives of `front_ids`, in the user's own signs."""
        return self._front.objectives(self, self.signs)

    def front(self) -> tuple[Ints, Floats]:
        """Return `front_ids`, and their minimized objectives."""
        ids = self.front_ids()
        return ids, self.minimized(ids)
