"""How a run is presented: its name, and the numbers by which the user knows its evaluations."""

from typing import Any, NamedTuple

from skmoo._arrays import Ints


class RunLabels(NamedTuple):
    """The labels of a run in summaries, plots and reports."""

    label: str  # In the legend of a plot.
    noun: str = "evaluation"
    numbers: Ints | None = None  # The evaluations' numbers, if not their rows.
    chosen: int | None = None  # The result to highlight, if not the balanced one.
    title: str | None = None  # The title of a report, if not the label.
    choices: dict[str, list[Any]] | None = None  # The order of choices, for a study.

    def numbered(self, ids: Ints) -> Ints:
        """Return the numbers by which the user knows some evaluations."""
        return ids if self.numbers is None else self.numbers[ids]
