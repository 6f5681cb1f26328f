"""The text of `skmoo status`: a run's trials, budget, recent gain and Pareto front."""

import math
import time
from collections import Counter
from typing import Any, get_args

import numpy as np

from skmoo._results.convergence import hypervolume_share
from skmoo._results.layout import cell, cells, counted, one_line
from skmoo._results.results import Results
from skmoo._results.run_labels import RunLabels
from skmoo._results.trial import State

_N_ROWS = 10
_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))


def status(results: Results, header: dict[str, Any]) -> str:
    """Return the text. `header` is that of the run's checkpoint, or empty for a study."""
    trials, run_labels = results._trials(), results._run_labels()
    states = Counter(trials.records(trials.ids()).words())
    counts = ", ".join(f"{states[word]:,} {word}" for word in get_args(State) if states[word])
    lines = [
        f"{one_line(run_labels.title or run_labels.label)}: {counted(states.total(), 'trial')}"
    ]
    lines[0] += f" ({counts})" * bool(counts)
    lines += _budget(header, trials.history.n)
    if not trials.history.n:
        return "\n".join([*lines, "No results yet."])
    by_id = Results(trials, RunLabels(run_labels.label, "result", trials.told_ids()))
    return "\n".join([*lines, *_gain(results), by_id._summary(_N_ROWS, index="id").text()])


def _budget(header: dict[str, Any], n_results: int) -> list[str]:
    """Say what is left of each budget, and how long the first to end will last."""
    budget, pace = header.get("budget") or {}, header.get("pace") or {}
    parts, n_left = [], math.inf
    if (max_evals := budget.get("max_evals")) is not None:
        n_left = max(max_evals - n_results, 0)
        parts.append(f"{n_left:,} of {counted(max_evals, 'evaluation')} left")
    if (max_cost := budget.get("max_cost")) is not None:
        cost_left = max(max_cost - budget["cost"], 0.0)
        parts.append(f"{cell(cost_left)} of a cost of {cell(max_cost)} left")
        if budget["cost"] > 0:
            n_left = min(n_left, cost_left / budget["cost"] * n_results)
    each = pace["seconds"] / pace["timed"] if pace.get("timed") else math.inf
    seconds, to_end = n_left * each, (header.get("fit") or {}).get("until", 0) - time.time()
    if to_end > 0:
        parts.append(f"{_duration(to_end)} of max_time left")
        seconds = min(seconds, to_end)
    lines = [f"Budget: {'; '.join(parts) or ('no limit' if budget else 'not recorded')}"]
    if parts and n_left:
        estimate = f"about {_duration(seconds)}" if seconds < math.inf else "unknown as yet"
        lines.append(f"Time left: {estimate}")
    if each < math.inf:
        since = _duration(max(time.time() - pace["at"], 0))
        lines.append(f"Pace: one result in {_duration(each)}; last active {since} ago")
    return lines


def _gain(results: Results) -> list[str]:
    history, n = results._history(), results.n_evals_
    if n < 5 or not history.front_size():
        return []
    ids = history.feasible(0, history.n)
    earlier = ids[history.trial_rows(ids) < n - n // 5]
    if not len(earlier):
        gain = "found the first feasible design"
    elif len(history.signs) > 1:
        gain = f"added {1 - hypervolume_share(history, earlier):.2%} of the front's hypervolume"
    else:
        best = [earlier[history.minimized(earlier).argmin()], history.front_ids()[0]]
        before, now = cells(history.F.rows[best, 0].tolist())
        is_same = np.ptp(history.minimized(np.array(best))) == 0
        gain = "found nothing better" if is_same else f"moved the best from {before} to {now}"
    return [f"Gain: the last fifth of the run ({counted(n // 5, 'result')}) {gain}"]


def _duration(seconds: float) -> str:
    for unit, length in _UNITS:
        if seconds >= 2 * length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
