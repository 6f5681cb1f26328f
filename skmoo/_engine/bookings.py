"""Points without a result that the user has a say in. Beside evaluations, only these are stored."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skmoo._arrays import Floats, nulled

# A queued point comes next. A held one is with someone. A cancelled one comes last of all.
QUEUED, HELD_OUT, CANCELLED = "queued", "held", "cancelled"


@dataclass
class Bookings:
    """Stored rows and their states, by an id that is never given twice."""

    width: int
    entries: dict[int, tuple[str, list[float]]] = field(default_factory=dict)
    next_id: int = 1
    # By id: a withdrawn result that a sheet may still show, and must not bring back.
    dismissed: dict[int, list[float]] = field(default_factory=dict)

    def copy(self) -> "Bookings":
        """Return bookings that can be changed apart from these."""
        return Bookings(self.width, dict(self.entries), self.next_id, dict(self.dismissed))

    def ids(self, *states: str) -> list[int]:
        """Return the ids in these states, in the order booked."""
        return [i for i, (state, _) in self.entries.items() if state in states]

    def rows(self, ids: Iterable[int]) -> Floats:
        """Return the stored rows of some ids."""
        return np.array([self.entries[i][1] for i in ids], dtype=float).reshape(-1, self.width)

    def book(self, V: Floats, state: str, ids: Iterable[float]) -> list[int]:
        """Put rows in a state. Return their ids, which are new where they had -1."""
        booked = []
        for row, given in zip(V.tolist(), ids, strict=True):
            booked.append(self.next_id if given < 0 else int(given))
            self.next_id = max(self.next_id, booked[-1] + 1)
            self.entries.pop(booked[-1], None)
            self.entries[booked[-1]] = state, row
        return booked

    def close(self, ids: Iterable[Any]) -> None:
        """Drop the bookings of points that have their results."""
        for i in ids:
            self.entries.pop(i, None)

    def plain(self) -> dict[str, Any]:
        """Return the bookings as JSON's values."""
        return {
            "next_id": self.next_id,
            "points": [[i, state, nulled(row)] for i, (state, row) in self.entries.items()],
            "dismissed": [[i, nulled(row)] for i, row in self.dismissed.items()],
        }

    @classmethod
    def of(cls, width: int, plain: dict[str, Any] | None) -> "Bookings":
        """Undo `plain`."""
        if plain is None:
            return cls(width)
        entries = {i: (state, np.array(row, float).tolist()) for i, state, row in plain["points"]}
        dismissed = {i: np.array(row, float).tolist() for i, row in plain["dismissed"]}
        return cls(width, entries, plain["next_id"], dismissed)
