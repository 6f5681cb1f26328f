"""The states and flags of trials, and `Records`, in which trials enter and leave a table."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.evaluations import Evaluations

# An id is UNUSED if its trial belonged to an earlier run. A TOLD trial has a row in the history,
# which says whether it is complete, failed or stopped.
UNUSED, RUNNING, QUEUED, CANCELLED, TOLD, WITHDRAWN = range(6)
# Only in records: a running trial whose result has arrived, and waits for earlier trials.
EARLY = 6

ENQUEUED = 1  # The user chose its point.
HELD = 2  # It stays running, or cancelled, after the process has ended.
SHOWN = 4  # The user has seen its id, so a result for a nearby point is never matched to it.
PRUNED = 8  # Optuna pruned it without `should_prune`, so it has no predicted result.

_WORDS = {RUNNING: "running", QUEUED: "queued", CANCELLED: "cancelled", WITHDRAWN: "withdrawn"}


class Records(NamedTuple):
    """Everything that is stored about some trials, as columns.

    Attributes
    ----------
    batch
        Their points and results. The results are NaN for trials that have none.
    ids, states, flags
    positions
        For a told trial its row of the history. The others are ordered among themselves by it.
    asked_at
        How many results there were when it was handed out; -1 if it never was.
    calls
        How many points the algorithm had proposed after the call that gave it; 0 if none did.
    seconds
        How long its evaluation took; 0 if that is unknown.
    """

    batch: Evaluations
    ids: Ints
    states: Ints
    flags: Ints
    positions: Ints
    asked_at: Ints
    calls: Ints
    seconds: Floats

    @classmethod
    def of(cls, batch: Evaluations, ids: Ints, state: int = TOLD, flags: int = 0) -> "Records":
        """Return records of trials that are all in one state and were never handed out."""
        states, marks, never, calls = (np.full(len(ids), k) for k in (state, flags, -1, 0))
        return cls(batch, ids, states, marks, np.arange(len(ids)), never, calls, np.zeros(len(ids)))

    @classmethod
    def stack(cls, parts: "list[Records]") -> "Records":
        """Join records that have one schema."""
        batch, *columns = zip(*parts, strict=True)
        return cls(Evaluations.stack(batch), *map(np.concatenate, columns))

    def take(self, rows: Ints) -> "Records":
        """Return copies of some records."""
        return Records._make([self.batch.take(rows), *(column[rows] for column in self[1:])])

    def words(self) -> list[str]:
        """Return the states as users know them."""
        is_stopped = self.batch.is_stopped | (self.flags & PRUNED > 0)
        ends = np.where(is_stopped, "stopped", np.where(self.batch.failed, "failed", "complete"))
        return list(map(_WORDS.get, self.states.tolist(), ends.tolist()))


def state_of(word: str) -> int:
    """Undo `Records.words`, for a trial that is not early."""
    return _STATES[word]


_STATES = {word: state for state, word in _WORDS.items()}
_STATES |= dict.fromkeys(("complete", "failed", "stopped"), TOLD)
