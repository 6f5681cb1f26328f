"""An engine for one state of a study's space."""

from collections.abc import Sequence

import numpy as np
from sklearn.base import clone

from skmoo._arrays import Floats
from skmoo._optimizer import Optimizer
from skmoo._reading.schema import Schema

from .catalog import Variable
from .layout import Layout
from .outcomes import Result, ResultReader
from .ranges import Point, Value

# How far a value that is borrowed from the front moves, as a share of its range.
_BORROWING_SCALE = 0.1


class Proposer:
    """Proposes points for trials, and keeps the engine's pending points in step with them."""

    def __init__(
        self,
        optimizer: Optimizer,
        variables: Sequence[Variable],
        schema: Schema,
        rng: np.random.Generator,
    ) -> None:
        self.layout = Layout(variables, rng)
        seeded = clone(optimizer).set_params(random_state=rng)
        self.engine = seeded._new_engine(self.layout, schema)
        self.engine.ledger.allows_rounding = False  # A trial near a pending one is another trial.
        self._rng = rng
        self._pending: dict[int, Floats] = {}  # By trial number.

    def propose(self, number: int) -> tuple[Point, bool]:
        """Return a trial's point, empty if the space is used up, and whether it is a repeat."""
        self._release(number)
        engine = self.engine
        if self._is_starting:
            U = np.vstack([self.layout.encode(engine.history.V.rows), engine.ledger.pending()[0]])
            V = self.layout.fill_gap(U, engine.strategy.start_size)
            if self._mark_pending(number, V):
                return self.layout.points(V)[0], False
        n_seen, V = engine.ledger.n_seen, engine.ask(1)
        if not len(V):
            return {}, False
        self._pending[number] = V
        return self.layout.points(V)[0], engine.ledger.n_seen == n_seen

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
                self._mark_pending(number, np.array([row], dtype=float))

    def tell(
        self, finished: Sequence[tuple[int, Point, Point, Result]], reader: ResultReader
    ) -> None:
        """Record trials, each given by its number, its point, its proposal and its result."""
        rows, results = [], []
        for number, point, proposal, result in finished:
            row = self.layout.row(point, proposal) if point else None
            if self._is_pending(number, row):
                del self._pending[number]
            else:
                self._release(number)
            if row is not None:
                rows.append(row)
                results.append(result)
        if rows:
            V = np.array(rows, dtype=float)
            self.engine.tell(reader.stack(V, results, self.engine.history.schema))

    @property
    def _is_starting(self) -> bool:
        engine = self.engine
        return engine.history.n + engine.ledger.n_pending < engine.strategy.start_size

    def _is_pending(self, number: int, row: list[float] | None) -> bool:
        held = self._pending.get(number)
        return held is not None and row is not None and np.array_equal(held[0], row, equal_nan=True)

    def _mark_pending(self, number: int, V: Floats) -> bool:
        """Make a row pending unless it has been seen; return whether it was new."""
        n_before = self.engine.ledger.n_pending
        self.engine.desk.mark_pending(V)
        if is_new := self.engine.ledger.n_pending > n_before:
            self._pending[number] = V
        return is_new

    def _release(self, number: int) -> None:
        if number in self._pending:
            self.engine.ledger.release(self.engine.desk.keys(self._pending.pop(number)))
