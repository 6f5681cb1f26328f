"""A run as an optimizer holds it in memory."""

from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.bookings import HELD_OUT, QUEUED, Bookings
from skmoo._engine.engine import Engine
from skmoo._engine.ledger import ID
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations
from skmoo._results.aims import Aims
from skmoo._space.description import describe, difference


class Run:
    """An engine, and which of its results a new `fit` takes over.

    Its other methods are the steps at which a checkpoint would be read or written.
    """

    path: Path | None = None
    is_fitting = False

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.is_over = False  # Whether the next `fit` begins a new run.
        self.n_settled = 0  # The first results, fitted or loaded, are not carried into that run.
        self.unused: list[Evaluations] = []  # Told before a fit that raised, so carried after all.
        self.ahead: dict[int, Evaluations] = {}  # The next batch's results from before a crash.
        self.curves: dict[int, Curve] = {}  # Of the points under way, by key.

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "is_fitting": False}

    def open(self) -> None:
        """Get ready to ask and tell."""

    def close(self) -> None:
        """Let other processes write the checkpoint."""

    def tell(self, told: Evaluations) -> None:
        """Record evaluations."""
        self.engine.tell(told)

    def save_bookings(self) -> None:
        """Record a change of the engine's bookings."""

    def remember(self, key: str, value: Any) -> None:
        """Keep one of JSON's values for the next process."""

    def remembered(self, key: str) -> Any:
        """Return what was kept under a key, or None."""

    def revise(self, told: Evaluations, bookings: Bookings, withdrawn: Evaluations) -> None:
        """Start the engine anew from other evaluations and bookings, all or nothing."""
        if self.is_fitting:
            raise RuntimeError("A run cannot be corrected during fit. End it first, by callback.")
        desk, engine = self.engine.desk, self.engine.fresh(told.schema)
        pending = desk.handed_out()
        engine.inherit(told, pending[desk.tickets(pending)[:, ID] < 0], bookings)
        self._replace(engine, withdrawn)
        self.engine, self.ahead = engine, {}
        self.keep_all()

    def aim(self, aims: Aims) -> None:
        """Go on with other limits, or with or without noise."""
        history, settled = self.engine.history, (self.n_settled, self.unused)
        aims.check(history.schema, len(history.successes()) > 0)
        before, history.aims, told = history.aims, aims, history.evaluations()
        try:
            self.revise(told, self.engine.desk.bookings.copy(), told.take(slice(0)))
        finally:
            history.aims = before
        self.n_settled, self.unused = settled

    def keep_all(self) -> None:
        """Let the next `fit` build on every result, as whoever corrects a run expects."""
        self.n_settled, self.unused = 0, []

    def _replace(self, engine: Engine, withdrawn: Evaluations) -> None:
        """Record the state of a revised engine in the place of the present one."""

    def advance(self, n_told: int, under_way: Floats) -> None:
        """Move the start of the batch on, and note the rows of it that have no result yet."""

    def begin_batch(self) -> dict[int, Evaluations]:
        """Expect results out of order; return those from before a crash, by their row."""
        return {}

    def save_early(self, row: int, told: Evaluations) -> None:
        """Save results of the batch, from this row on, which the engine gets when it is whole."""

    def unsaved(self) -> list[Evaluations]:
        """Return the results that the checkpoint could not take yet."""
        return []

    def to_carry(self, path: Path | None) -> list[Evaluations]:
        """Return the results that the next run, with this checkpoint, has to take over."""
        if path is not None and path == self.path:
            return self.unsaved()
        since = self.engine.history.evaluations(self.n_settled)
        return [*self.unused, since] if since.size else self.unused

    def take_over(self, old: "Run", carried: list[Evaluations]) -> None:
        """Record results of the run before, and its bookings unless both have one checkpoint."""

        def moved(V: Floats) -> Floats:
            before, now = old.engine.space, self.engine.space
            if not before.spans(V).all() and not difference(describe(before), describe(now)):
                return V  # Results from outside the space stay so.
            return now.rows(before.points(V))[0]

        carried, theirs = [t._replace(V=moved(t.V)) for t in carried], old.engine.desk.bookings
        if theirs.next_id > 1 and (self.path is None or self.path != old.path):
            bookings = Bookings(self.engine.space.width, next_id=theirs.next_id)
            for state in (QUEUED, HELD_OUT):
                V, ids = moved(theirs.rows(theirs.ids(state))), np.array(theirs.ids(state))
                is_kept = self.engine.space.allows(V) | (state == HELD_OUT)
                bookings.book(V[is_kept], state, ids[is_kept])
            self.open()
            self.engine.desk.restore(bookings)
            self.save_bookings()
        for told in carried:
            self.open()
            if self.engine.space.rule is not None or told.notes:
                told = told.placed(self.engine.space.contains(told.V))
            self.tell(told.restated(self.engine.history.schema))

    def end_fit(self, n_before: int, is_complete: bool) -> None:
        """Note the end of a fit that began with `n_before` results."""
        if is_complete:
            self.unused = []
        elif n_before > self.n_settled:
            self.unused.append(self.engine.history.evaluations(self.n_settled, n_before))
        self.is_over, self.n_settled = True, self.engine.history.n
