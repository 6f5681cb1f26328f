"""The states and flags of trials, and trials as columns on their way to or from a table."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.evaluations import Evaluations

# An id is UNUSED if its trial belonged to an earlier run. A TOLD trial has a row in the history,
# which says whether it is complete, failed or stopped.
UNUSED, RUNNING, QUEUED, CANCELLED, TOLD, WITHDRAWN = range(6)
# Only in records: a running trial whose result is in, and waits for those that were asked earlier.
EARLY = 6

ENQUEUED = 1  # The user chose its point.
HELD = 2  # It stays running, or cancelled, when its process ends.
SHOWN = 4  # Someone outside knows its id, so a result for a nearby point is not its result.
PRUNED = 8  # A study gave it up by a rule other than skmoo's, and so it has no result.

_WORDS = {RUNNING: "running", QUEUED: "queued", CANCELLED: "cancelled", WITHDRAWN: "withdrawn"}


class Records(NamedTuple):
    """All that is durable of some trials.

    Attributes
    ----------
    told
        Their points, with NaN for the results of those that have none.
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

    told: Evaluations
    ids: Ints
    states: Ints
    flags: Ints
    positions: Ints
    asked_at: Ints
    calls: Ints
    seconds: Floats

    @classmethod
    def of(cls, told: Evaluations, ids: Ints, state: int = TOLD, flags: int = 0) -> "Records":
        """Return trials in one state that were never asked for."""
        states, marks, never, calls = (np.full(len(ids), k) for k in (state, flags, -1, 0))
        return cls(told, ids, states, marks, np.arange(len(ids)), never, calls, np.zeros(len(ids)))

    @classmethod
    def stack(cls, parts: "list[Records]") -> "Records":
        """Join records that have one schema."""
        told, *columns = zip(*parts, strict=True)
        return cls(Evaluations.stack(told), *map(np.concatenate, columns))

    def take(self, rows: Ints) -> "Records":
        """Return copies of some."""
        return Records._make([self.told.take(rows), *(column[rows] for column in self[1:])])

    def words(self) -> list[str]:
        """Return the states as users know them."""
        is_stopped = self.told.is_stopped | (self.flags & PRUNED > 0)
        ends = np.where(is_stopped, "stopped", np.where(self.told.failed, "failed", "complete"))
        return list(map(_WORDS.get, self.states.tolist(), ends.tolist()))


def state_of(word: str) -> int:
    """Undo `Records.words`, for a trial that is not early."""
    return _STATES[word]


_STATES = {word: state for state, word in _WORDS.items()}
_STATES |= dict.fromkeys(("complete", "failed", "stopped"), TOLD)
