"""What the plots show, worked out without matplotlib."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.preferences import column
from skmoo._results.convergence import thinned
from skmoo._results.decision import contenders
from skmoo._results.history import History
from skmoo._results.results import Results
from skmoo._storage.loading import load

# More background points than this only slow a picture down.
_MAX_BACKGROUND = 5000


def read_run(run: Any) -> Results:
    """Return the results of an optimizer, or of anything that `skmoo.load` takes."""
    try:
        results = run if isinstance(run, Results) else load(run)
    except TypeError as error:
        raise TypeError(f"run must be an optimizer, or what skmoo.load takes. {error}") from error
    if not results.__sklearn_is_fitted__():
        raise ValueError("run has nothing to plot: it has no results yet.")
    if results._history().failed.rows.all():
        raise ValueError(f"run has nothing to plot: all {results.n_evals_} evaluations failed.")
    return results


def read_runs(runs: Any) -> dict[str, History]:
    """Return the evaluations of comparable runs by label, from one run, a list or a dict."""
    if isinstance(runs, Mapping):
        labels, results = list(map(str, runs)), list(map(read_run, runs.values()))
    else:
        results = list(map(read_run, runs if isinstance(runs, list | tuple) else [runs]))
        labels = [run._run_labels().label for run in results]
        if len(set(labels)) < len(labels):
            labels = [f"{label} {i + 1}" for i, label in enumerate(labels)]
    if not results:
        raise ValueError("runs must hold at least one run; got none.")
    first, *others = (run._history().schema for run in results)
    for other in others:
        ours, theirs = first.F.labels("f"), other.F.labels("f")
        if (theirs != ours and set(theirs) == set(ours)) or other.directions != first.directions:
            raise ValueError(
                "runs must have the same objectives in the same order; "
                f"got {first.headings()} and {other.headings()}."
            )
    return {label: run._history() for label, run in zip(labels, results, strict=True)}


def read_columns(run: History, objectives: Any) -> list[int]:
    """Return the positions of the objectives to show."""
    names = run.schema.F.labels("f")
    if objectives is None:
        return list(range(len(names)))
    if not (isinstance(objectives, list | tuple) and objectives):
        raise TypeError(f"objectives must be a list of names or indices; got {objectives!r}.")
    return [column("objectives", key, names) for key in objectives]


def limits_of(run: History, limits: Any) -> Floats:
    """Return a row of the lowest values of use and one of the highest; by default the run's."""
    limits = run.objective_options.limits or {} if limits is None else limits
    return run.schema.read_limits(run.schema.read_constraint_limits(limits)[0])


def count(n_shown: int, total: int) -> str:
    """Say for a legend how many points there are, and how many of them are drawn."""
    return f"{total:,}" if n_shown == total else f"{n_shown:,} of {total:,}"


def hidden_by_front(run: History, limits: Any) -> Ints:
    """Return the ids that are best for some limits, but dominated by results beyond them."""
    return np.setdiff1d(contenders(run, limits)[0], run.front_ids())


def background(run: History, hidden: Ints, columns: Sequence[int], zoom: bool) -> dict[str, Ints]:
    """Return the ids to draw behind the front, by their entry in the legend."""
    front, violation = np.append(run.front_ids(), hidden), run.violations()
    violation[run.stopped] = np.nan
    is_dominated = violation == 0
    is_dominated[[*front, *run.replicates]] = False
    F = run.F.rows[:, columns]
    in_view = np.ones(len(F), dtype=bool)
    if zoom and len(front):
        low, high = F[front].min(axis=0), F[front].max(axis=0)
        # A front without a range has no scale but that of the other results.
        others = 3 * np.quantile(np.abs(F[run.completed()] - low), 0.5, axis=0, method="higher")
        margins = np.where(high > low, (high - low) / 3, np.where(others > 0, others, np.inf))
        in_view = ((low - margins <= F) & (high + margins >= F)).all(axis=1)
    groups = {}
    for name, members in (("dominated", is_dominated), ("infeasible", violation > 0)):
        ids, total = thinned(np.flatnonzero(members & in_view), _MAX_BACKGROUND), members.sum()
        if total:
            groups[f"{name} ({count(len(ids), total)})"] = ids
    return groups
