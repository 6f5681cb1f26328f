"""The values that one evaluation reports on its way."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import check_number
from skmoo._outcome import Outcome
from skmoo._reading.declared import split_off
from skmoo._reading.evaluations import read_evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._reading.told import with_known

_NO_POINT = np.empty((1, 0))
_RUNG_RATIO = 1.2
_MOST_UNTHINNED = 100  # So many rungs take a hundred million steps.


@dataclass
class Curve:
    """The latest report, and earlier ones at ever longer intervals: the rungs.

    A row holds the step, the objectives in the user's own signs, and the inequalities if given.
    With a step variable, every report is kept, and the equalities too.
    """

    schema: Schema
    count: int = 0
    rows: list[list[float]] = field(default_factory=list)
    cause: str | None = None  # Of its failure.
    planned: int | None = None  # The value of the step variable, if the point has one.
    # The known outputs by name: one value, or with a step variable one for each step from 1 on.
    known: dict[str, Floats] = field(default_factory=dict)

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
        if self.planned is not None and (step < 0 or step % 1):
            raise ValueError(f"With a step_variable, steps must be whole numbers; got {step:g}.")
        F, G, H = values if isinstance(values, Outcome) else Outcome(values)
        F, declared, others = (
            with_known(F, self._known_at(step)),
            self.schema.declared,
            self.schema.undeclared(),
        )
        (rest, in_F), (rest_G, in_G) = split_off(F, declared, 1), split_off(G, declared, 1)
        if len(in_F | in_G) < len(declared):  # A step need not have its constraints.
            F, G, rest_G, H, declared = rest, None, None, None, {}
        if self.planned is None or (rest_G is None and others.G.width):
            H = None
        others = others._replace(G=Part() if rest_G is None else others.G)
        schema = others._replace(H=Part() if H is None else others.H).declaring(declared)
        try:
            told = read_evaluations(schema, _NO_POINT, F, G, H)
        except (TypeError, ValueError) as error:
            raise type(error)(f"At step {step:g}: {error}") from None
        if told.failed[0]:
            self.count += 1
            self.cause = f"At step {step:g}: {(told.messages or [''])[0]}"
            return
        self.schema = self.schema._replace(F=told.schema.F)
        is_again = bool(self.rows) and step == self.rows[-1][0]
        if is_again or (self.rows and not self.is_on_rung and self.planned is None):
            self.rows.pop()
        self.count += not is_again
        self.rows.append([step, *told.F[0].tolist(), *told.G[0].tolist(), *told.H[0].tolist()])

    def _known_at(self, step: float) -> dict[str, Floats]:
        """Return the known outputs at a step, as far as they are at hand."""
        first = self.rows[0][0] if self.rows else step
        k = 0 if self.planned is None else int(step) - (first != 0)
        return {name: values[k : k + 1] for name, values in self.known.items() if k < len(values)}

    def note(self) -> dict[str, Any]:
        """Return what the note of its evaluation holds of it."""
        return {"steps": self.count, "curve": list(self.rows)}


def counted_from_one(rows: list[list[float]]) -> Floats:
    """Return a curve's steps as values of a step variable. A step 0 is the first, as in a range."""
    steps = np.array([row[0] for row in rows], dtype=float)
    return steps + (steps[:1] == 0).sum()


def at_rungs(rows: list[list[float]]) -> list[list[float]]:
    """Return the rows that a curve keeps without a step variable, given all or those."""
    if len(rows) <= _MOST_UNTHINNED:
        return rows
    return [row for count, row in enumerate(rows[:-1], 1) if count in _RUNGS] + rows[-1:]


def _rungs() -> frozenset[int]:
    counts = [1]
    while counts[-1] < 2**40:
        counts.append(int(counts[-1] * _RUNG_RATIO) + 1)
    return frozenset(counts)


_RUNGS = _rungs()
