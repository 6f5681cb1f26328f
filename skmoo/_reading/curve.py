"""The learning curve of one evaluation: the values that it reports after each step."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import check_number
from skmoo._outcome import Outcome
from skmoo._reading.declared import split_off
from skmoo._reading.evaluations import read_evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._reading.tell_arguments import with_known

_NO_POINT = np.empty((1, 0))
_RUNG_RATIO = 1.2
_MOST_UNTHINNED = 100  # A thinned curve is never longer: 100 rungs take 1e8 steps.


@dataclass
class Curve:
    """A learning curve: the latest report, and earlier ones at geometrically spaced *rungs*.

    A row holds the step, the objectives in the user's own signs, and the inequalities if given.
    With a step variable, every report is kept, and the equalities too.
    """

    schema: Schema
    count: int = 0
    rows: list[list[float]] = field(default_factory=list)
    cause: str | None = None  # Why the evaluation failed, if it did.
    planned: int | None = None  # The value of the step variable, if the point has one.
    # The known outputs by name: one value, or with a step variable one for each step from 1 on.
    known: dict[str, Floats] = field(default_factory=dict)

    @property
    def is_on_rung(self) -> bool:
        """Whether the latest report falls on a rung.

        Only those are kept and shown to the pruner.
        """
        return self.count in _RUNGS

    def add(self, step: Any, values: Any) -> None:
        """Check and record a report. A second report for the same step replaces the first."""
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
        if len(in_F | in_G) < len(declared):  # A step may leave out the constraints.
            F, G, rest_G, H, declared = rest, None, None, None, {}
        if self.planned is None or (rest_G is None and others.G.width):
            H = None
        others = others._replace(G=Part() if rest_G is None else others.G)
        schema = others._replace(H=Part() if H is None else others.H).declaring(declared)
        try:
            batch = read_evaluations(schema, _NO_POINT, F, G, H)
        except (TypeError, ValueError) as error:
            raise type(error)(f"At step {step:g}: {error}") from None
        if batch.failed[0]:
            self.count += 1
            self.cause = f"At step {step:g}: {(batch.messages or [''])[0]}"
            return
        self.schema = self.schema._replace(F=batch.schema.F)
        is_again = bool(self.rows) and step == self.rows[-1][0]
        if is_again or (self.rows and not self.is_on_rung and self.planned is None):
            self.rows.pop()
        self.count += not is_again
        self.rows.append([step, *batch.F[0].tolist(), *batch.G[0].tolist(), *batch.H[0].tolist()])

    def _known_at(self, step: float) -> dict[str, Floats]:
        """Return the values of the known outputs at a step, where they have been computed."""
        first = self.rows[0][0] if self.rows else step
        k = 0 if self.planned is None else int(step) - (first != 0)
        return {name: values[k : k + 1] for name, values in self.known.items() if k < len(values)}

    def note(self) -> dict[str, Any]:
        """Return the entries by which the trial's note stores this curve."""
        return {"steps": self.count, "curve": list(self.rows)}


def counted_from_one(rows: list[list[float]]) -> Floats:
    """Return a curve's steps as values of a step variable.

    Steps that start at 0 are raised by 1.
    """
    steps = np.array([row[0] for row in rows], dtype=float)
    return steps + (steps[:1] == 0).sum()


def at_rungs(rows: list[list[float]]) -> list[list[float]]:
    """Thin a long curve down to its rungs and its last row. A short one is returned as it is."""
    if len(rows) <= _MOST_UNTHINNED:
        return rows
    return [row for count, row in enumerate(rows[:-1], 1) if count in _RUNGS] + rows[-1:]


def _rungs() -> frozenset[int]:
    counts = [1]
    while counts[-1] < 2**40:
        counts.append(int(counts[-1] * _RUNG_RATIO) + 1)
    return frozenset(counts)


_RUNGS = _rungs()
