"""Warnings about calls that are valid, but probably mistakes."""

from collections import Counter
from typing import Any

import numpy as np

from skmoo._checks import warn
from skmoo._reading.evaluations import Evaluations
from skmoo._results.history import History
from skmoo._space.parse import pairs_of_floats
from skmoo._storage.run import Run


def warn_of_pairs(space: Any, n_points: float, budget: float) -> None:
    """Warn if lists that look like ranges leave a space far smaller than the budget."""
    if 2 * n_points <= budget and (pairs := pairs_of_floats(space)):
        name, pair = next(iter(pairs.items()))
        warn(
            f"The space has only {n_points:,.0f} points, so the run ends long before its budget. "
            f"A list holds choices: {name!r} is either {pair[0]} or {pair[1]}. For the range, "
            f"write the tuple ({pair[0]}, {pair[1]}); for just these two, skmoo.Categorical."
        )


def warn_of_nothing_to_do(run: Run, cause: str) -> None:
    """Say why `fit` evaluates nothing."""
    holder = "The optimizer" if run.path is None else f"The checkpoint {run.path}"
    warn(
        f"fit has nothing to do. {holder} already holds {run.engine.history.n:,} results, so "
        f"{cause}." + " To start afresh, delete the file." * (run.path is not None)
    )


def warn_of_rows_told_twice(history: History, batch: Evaluations) -> None:
    """Warn if new results repeat earlier ones to the last digit, as a retold table does."""
    earlier, new = (
        Counter(row.tobytes() for row in np.hstack(part[:4]))
        for part in (history.evaluations(), batch)
    )
    if (n := (earlier & new).total()) > 1 or (n and history.n <= 2):
        warn(
            f"{n} of these {batch.size} rows were told before, with the same results, "
            "and now count twice. A changed row is added too, and corrects nothing."
        )
