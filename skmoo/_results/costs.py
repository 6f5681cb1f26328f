"""What the evaluations of a run have cost."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_number
from skmoo._reading.evaluations import Evaluations
from skmoo._results.growing_array import GrowingArray
from skmoo._results.steps import rows_reached
from skmoo._results.trials import Trials
from skmoo._space.knowledge import as_number


class Costs:
    """The costs of a history's rows, kept up to date. An invalid or missing cost is NaN."""

    def __init__(self) -> None:
        self._by_row, self._sum, self._n_valid = GrowingArray(None), 0.0, 0

    def by_row(self, trials: Trials) -> Floats:
        """Return the cost of each row of the history."""
        history = trials.history
        if len(rows := np.arange(self._by_row.n, history.n)):
            batch = history.evaluations(rows)
            new = valid(reported(trials, batch, lambda: trials.told_ids()[rows]))
            self._by_row.append(new)
            self._sum += float(np.nansum(new))
            self._n_valid += int(np.count_nonzero(new >= 0))
        return self._by_row.rows

    def spent(self, trials: Trials) -> float:
        """Return the total cost, including results that wait to be told.

        A NaN counts as the mean.
        """
        n, total, n_valid = len(self.by_row(trials)), self._sum, self._n_valid
        if len(ids := trials.early()):
            early = valid(reported(trials, trials.records(ids).batch, lambda: ids))
            n, total = n + len(early), total + float(np.nansum(early))
            n_valid += int(np.count_nonzero(early >= 0))
        return total if n == n_valid else total * n / max(n_valid, 1)


def reported(trials: Trials, batch: Evaluations, ids: Callable[[], Ints]) -> list[Any]:
    """Return the costs of some evaluations as they were given, with None where one was not.

    `ids` is a function that returns their trial ids, since that is slow and seldom needed.
    """
    history, labels = trials.history, batch.schema.labels()
    if callable(cost := history.space.knowledge.cost):
        return list(map(cost, history.space.points(rows_reached(history, batch))))
    if cost in labels:
        values = np.hstack(batch.measured()[1:4])[:, labels.index(cost)].tolist()
        return [None if math.isnan(value) else value for value in values]
    given = [(info or {}).get(cost) for info in batch.entries("info")]
    if cost != "seconds":
        return given
    seconds = trials.seconds[ids()].tolist()
    return [(s or None) if own is None else own for own, s in zip(given, seconds, strict=True)]


def valid(costs: list[Any]) -> Floats:
    """Return costs as floats, with NaN for those that are missing, negative or not finite."""
    numbers = np.array(list(map(as_number, costs)), dtype=float)
    return np.where((numbers >= 0) & (numbers < math.inf), numbers, np.nan)


def checked_max_cost(max_cost: Any, cost: Any) -> float:
    """Return a budget, which is infinite for None, or raise."""
    if max_cost is None:
        return math.inf
    if cost is None:
        raise ValueError("max_cost needs cost, which says what to count, such as cost='seconds'.")
    if not check_number("max_cost", max_cost, 0):
        raise ValueError("max_cost must be a number above 0, or None; got 0.")
    return float(max_cost)


def complaint(cost: Any, value: Any, owner: str) -> str:
    """Return the warning for a cost that is not valid. `owner` names its trial."""
    source = "The function cost" if callable(cost) else f"The cost {cost!r}"
    fault = f"is {value!r:.100} for {owner}, and not a finite number of at least 0"
    if value is None and not callable(cost):
        fault = f"is missing for {owner}: its result has no objective or info of this name"
        fault += ", and only fit measures a duration" * (cost == "seconds")
    return f"{source} {fault}. The result is kept, and counts with the mean of the other costs."
