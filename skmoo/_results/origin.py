"""What kind of run some results are from, as far as that shows in reading them."""

from typing import Any, NamedTuple

from skmoo._arrays import Ints


class Origin(NamedTuple):
    """How a run and its evaluations are known to the user."""

    label: str  # In the legend of a plot.
    noun: str = "evaluation"
    numbers: Ints | None = None  # Of the evaluations, where they are not their ids.
    chosen: int | None = None  # The id to mark, where that is not left to the balanced rule.
    title: str | None = None  # Of a report, where that is not the label.
    choices: dict[str, list[Any]] | None = None  # In their order, where the space does not know it.

    def numbered(self, ids: Ints) -> Ints:
        """Return the numbers by which the user knows some evaluations."""
        return ids if self.numbers is None else self.numbers[ids]
