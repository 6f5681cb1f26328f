"""The values that one evaluation reports on its way."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skmoo._checks import check_number
from skmoo._outcome import Outcome
from skmoo._reading.evaluations import read_evaluations
from skmoo._reading.schema import Part, Schema

_NO_POINT = np.empty((1, 0))
_RUNG_RATIO = 1.2


@dataclass
class Curve:
    """The latest report, and earlier ones at ever longer intervals: the rungs.

    A row holds the step, the objectives in the user's own signs, and the inequalities if given.
    """

    schema: Schema
    count: int = 0
    rows: list[list[float]] = field(default_factory=list)
    cause: str | None = None  # Of its failure.

    @property
    def is_on_rung(self) -> bool:
        """Whether the latest report is one that is kept, and judged."""
        return self.count in _RUNGS

    def add(self, step: Any, values: Any) -> None:
        """Check and note a report. One for the latest step again takes that one's place."""
        step = check_number("step", step)
        if self.rows and step < self.rows[-1][0]:
            raise ValueError(
                f"The steps of an evaluation must not run backwards; got {step:g} after "
                f"{self.rows[-1][0]:g}."
            )
        F, G, _ = values if isinstance(values, Outcome) else Outcome(values)
        schema = self.schema._replace(G=Part() if G is None else self.schema.G, H=Part())
        try:
            told = read_evaluations(schema, _NO_POINT, F, G)
        except (TypeError, ValueError) as error:
            raise type(error)(f"At step {step:g}: {error}") from None
        if told.failed[0]:
            self.count += 1
            self.cause = f"At step {step:g}: {(told.messages or [''])[0]}"
            return
        self.schema = self.schema._replace(F=told.schema.F)
        is_again = bool(self.rows) and step == self.rows[-1][0]
        if is_again or (self.rows and not self.is_on_rung):
            self.rows.pop()
        self.count += not is_again
        self.rows.append([step, *told.F[0].tolist(), *told.G[0].tolist()])

    def note(self) -> dict[str, Any]:
        """Return what the note of its evaluation holds of it."""
        return {"steps": self.count, "curve": list(self.rows)}


def _rungs() -> frozenset[int]:
    counts = [1]
    while counts[-1] < 2**40:
        counts.append(int(counts[-1] * _RUNG_RATIO) + 1)
    return frozenset(counts)


_RUNGS = _rungs()
