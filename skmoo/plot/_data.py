"""What the plots show, worked out without matplotlib."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.dominance import nondominated
from skmoo._results.history import History
from skmoo._results.results import Results
from skmoo._storage.loading import load
from skmoo.metrics import hypervolume

# More background points than this only slow a picture down.
_MAX_BACKGROUND = 5000
# Above this many objectives an exact hypervolume is too slow to compute along a curve.
_EXACT_OBJECTIVES = 4
# Each step of that curve measures a whole front, so a long run gets fewer.
_FEWEST_STEPS, _MOST_STEPS, _STEPS_TIMES_RESULTS = 25, 200, 10_000_000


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
        labels = [run._origin().label for run in results]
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


def background(run: History, columns: Sequence[int], zoom: bool) -> dict[str, Ints]:
    """Return the ids to draw behind the front, by their entry in the legend."""
    front, violation = run.front_ids(), run.violations()
    is_dominated = violation == 0
    is_dominated[front] = False
    F = run.F.rows[:, columns]
    in_view = np.ones(len(F), dtype=bool)
    if zoom and len(front) > 1:
        low, high = F[front].min(axis=0), F[front].max(axis=0)
        margins = np.where(high > low, high - low, np.inf)
        in_view = ((low - margins <= F) & (high + margins >= F)).all(axis=1)
    groups = {}
    for name, members in (("dominated", is_dominated), ("infeasible", violation > 0)):
        ids, total = thinned(np.flatnonzero(members & in_view), _MAX_BACKGROUND), members.sum()
        if total:
            count = f"{total:,}" if len(ids) == total else f"{len(ids):,} of {total:,}"
            groups[f"{name} ({count})"] = ids
    return groups


def thinned(ids: Ints, at_most: int) -> Ints:
    """Return evenly spaced entries, the first and the last among them."""
    return ids[np.linspace(0, len(ids) - 1, min(len(ids), at_most)).round().astype(int)]


def progress(run: History, ref: Floats | None) -> tuple[Ints, Floats]:
    """Return counts of evaluations, and the hypervolume or the single best value at each.

    `ref` is in minimized signs, and None if no run has a feasible result.
    """
    is_exact = len(run.signs) <= _EXACT_OBJECTIVES
    n_steps = min(_STEPS_TIMES_RESULTS // max(run.n, 1), _MOST_STEPS) if is_exact else 0
    counts = thinned(np.arange(1, run.n + 1), max(n_steps, _FEWEST_STEPS))
    # Most is gained at the start, so the first step is halved again and again.
    counts = np.union1d(counts, np.maximum(counts[1:2, None] >> np.arange(32), 1))
    values = np.empty(len(counts))
    front, value = np.empty(0, dtype=np.int64), np.nan if len(run.signs) == 1 else 0.0
    for step, (start, stop) in enumerate(zip([0, *counts], counts, strict=False)):
        ids = np.concatenate([front, run.feasible(start, stop)])
        front = ids[nondominated(run.minimized(ids))] if len(ids) else ids
        if ref is not None and (front >= start).any():
            F = run.F.rows[front]
            value = F.item(0) if len(ref) == 1 else hypervolume(F * run.signs, ref, exact=is_exact)
        values[step] = value
    return counts, values
