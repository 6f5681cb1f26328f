"""An engine for one state of a study's space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skmoo._arrays import Floats
from skmoo._optimizer import Optimizer
from skmoo._reading.schema import Schema
from skmoo._results.records import CANCELLED, QUEUED
from skmoo._space.knowledge import Knowledge

from .catalog import SearchedParameter
from .layout import Layout
from .outcomes import Result, ResultReader
from .ranges import Point, Value

# How far a value that is copied from the front is moved, as a share of its range.
_BORROWING_SCALE = 0.1


class Proposer:
    """Proposes points for a study's trials, and mirrors those trials in the engine's table."""

    def __init__(
        self,
        optimizer: Optimizer,
        variables: Sequence[SearchedParameter],
        schema: Schema,
        rule: Any,
        knowledge: Knowledge,
        rng: np.random.Generator,
    ) -> None:
        self.layout = Layout(variables, rng)
        self.layout.knowledge = knowledge
        seeded = clone(optimizer).set_params(random_state=rng, where=rule)
        self.engine = seeded._new_engine(self.layout, schema)
        self._rng = rng
        self._ids: dict[int, int] = {}  # The engine's id for each running trial's number.

    def propose(self, number: int) -> tuple[Point, bool]:
        """Return a trial's point, empty if the space is used up, and whether it is a repeat."""
        self._release(number)
        engine, trials = self.engine, self.engine.trials
        if self._is_starting and not self.layout.knowledge.related:
            U = np.vstack([self.layout.encode(engine.history.V.rows), trials.U(trials.pending())])
            V = self.layout.fill_gap(U, engine.strategy.start_size)
            if self.layout.allows(V)[0] and self._start(number, V):
                return self.layout.points(V)[0], False
        n_seen, (ids, V) = engine.seen.n, engine.ask(1)
        if not len(V):
            return {}, False
        self._ids[number] = int(ids[0])
        return self.layout.points(V)[0], engine.seen.n == n_seen

    def random_point(self) -> Point:
        """Return any point of the space."""
        return self.layout.points(self.layout.decode(self._rng.random((1, self.layout.n_free))))[0]

    def borrow(self, name: str) -> Value | None:
        """Return a value near one on the front, for a trial that has left its proposal's branch."""
        if self._is_starting or name not in self.layout.places:
            return None
        history, j = self.engine.history, self.layout.places[name]
        numbers = history.V.rows[history.front_ids(), j]
        numbers = numbers[~np.isnan(numbers)]
        if not len(numbers):
            return None
        searched = self.layout.variables[j].range
        return searched.value(searched.near(self._rng.choice(numbers), _BORROWING_SCALE, self._rng))

    def note_running(self, number: int, point: Point, proposal: Point) -> None:
        """Make a running trial's point pending, in place of what was known of it before."""
        row = self.layout.row(point, proposal)
        if not self._is_pending(number, row):
            self._release(number)
            if row is not None:
                self._start(number, np.array([row], dtype=float))

    def tell(
        self, finished: Sequence[tuple[int, Point, Point, Result]], reader: ResultReader
    ) -> None:
        """Record trials, each given by its number, its point, its proposal and its result."""
        ids, rows, results = [], [], []
        for number, point, proposal, result in finished:
            row = self.layout.row(point, proposal) if point else None
            if not self._is_pending(number, row):
                self._release(number)
            if row is not None:
                ids.append(self._ids.pop(number, -1))
                rows.append(row)
                results.append(result)
        if rows:
            batch = reader.stack(np.array(rows, dtype=float), results, self.engine.history.schema)
            if self.layout.rule is not None:
                batch = batch.placed(self.layout.meets_rule(batch.V))
            self.engine.tell(np.array(ids), batch, as_asked=True)  # Any other point has the id -1.

    @property
    def _is_starting(self) -> bool:
        engine = self.engine
        return engine.history.n + engine.trials.n_pending < engine.strategy.start_size

    def _is_pending(self, number: int, row: list[float] | None) -> bool:
        if row is None or number not in self._ids:
            return False
        V = self.engine.trials.V(np.array([self._ids[number]]))
        return np.array_equal(V[0], row, equal_nan=True)

    def _start(self, number: int, V: Floats) -> bool:
        """Add a running trial at a stored row, unless that has been seen.

        Return whether it was new.
        """
        if is_new := bool(self.engine.seen.is_new(self.layout.keys(V))[0]):
            self.engine.trials.hand_out(ids := self.engine.add(V, QUEUED))
            self._ids[number] = int(ids[0])
        return is_new

    def _release(self, number: int) -> None:
        if number in self._ids:
            self.engine.trials.move(np.array([self._ids.pop(number)]), CANCELLED)
