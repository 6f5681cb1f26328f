"""What a checkpoint keeps for `skmoo status`: the budget, and how fast results arrive.

The pace is measured by the wall clock, so it includes the effect of workers, the optimizer's own
time and a lab's delays.
"""

import math
import time
from typing import Any

import numpy as np

from skmoo._engine.engine import Engine
from skmoo._results.records import TOLD
from skmoo._results.trials import Trials

Pace = dict[str, float]  # Its keys are listed in docs/checkpoint-format.md.


def budget_of(engine: Engine) -> dict[str, Any]:
    """Return a run's budgets, and what it has cost so far."""
    budget: dict[str, Any] = {"max_evals": engine.context.max_evals}
    if (max_cost := engine.space.knowledge.max_cost) < math.inf:
        budget |= {"max_cost": max_cost, "cost": engine.context.costs.spent(engine.trials)}
    return budget


def advanced(pace: Pace | None, trials: Trials) -> Pace:
    """Return the pace including the unsaved results. Those of a warm start do not count."""
    if pace is not None and pace["results"] == trials.history.n:
        return pace
    now = {"at": time.time(), "results": trials.history.n}
    if pace is None:
        return now | {"seconds": 0.0, "timed": 0}
    ids = np.fromiter(trials.unsaved or (), np.int64)
    n_asked = int(np.count_nonzero((trials.states[ids] == TOLD) & (trials.asked_at[ids] >= 0)))
    n_new = max(min(n_asked, now["results"] - pace["results"]), 0)
    seconds = max(now["at"] - pace["at"], 0.0) if n_new else 0.0
    return now | {"seconds": pace["seconds"] + seconds, "timed": pace["timed"] + n_new}


def after_pause(pace: Pace) -> Pace:
    """Return the pace after a pause.

    The old pace counts as one result, since workers may differ.
    """
    timed = min(pace["timed"], 1)
    seconds = pace["seconds"] / max(pace["timed"], 1)
    return pace | {"at": time.time(), "seconds": seconds, "timed": timed}
