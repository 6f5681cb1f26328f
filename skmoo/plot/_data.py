"""What the plots show, worked out without matplotlib."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._results.overview import Overview, feasible_front
from skmoo.metrics import hypervolume

# More background points than this only slow a picture down.
_MAX_BACKGROUND = 5000
# Above this many objectives an exact hypervolume is too slow to compute along a curve.
_EXACT_OBJECTIVES = 4
# Each step of that curve measures a whole front, so a long run gets fewer.
_FEWEST_STEPS, _MOST_STEPS, _STEPS_TIMES_RESULTS = 25, 200, 10_000_000


def read_run(run: Any) -> Overview:
    """Return the evaluations of an optimizer, a loaded checkpoint, a search or a study."""
    if hasattr(run, "_overview"):
        overview = run._overview()
    elif hasattr(run, "get_trials") and hasattr(run, "directions"):
        overview = _read_study(run)
    else:
        raise TypeError(
            "run must be an optimizer, a loaded checkpoint, a ParetoSearchCV or an Optuna study; "
            f"got {run!r:.200}."
        )
    if overview.failed.all():
        n = len(overview.F)
        reason = f"all {n} evaluations failed" if n else "it has no results yet"
        raise ValueError(f"run has nothing to plot: {reason}.")
    return overview


def read_runs(runs: Any) -> dict[str, Overview]:
    """Return comparable runs by label, from one run, a list or a dict."""
    if not isinstance(runs, Mapping):
        runs = runs if isinstance(runs, list | tuple) else [runs]
        labels = [_label(run) for run in runs]
        if len(set(labels)) < len(labels):
            labels = [f"{label} {i + 1}" for i, label in enumerate(labels)]
        runs = dict(zip(labels, runs, strict=True))
    if not runs:
        raise ValueError("runs must hold at least one run; got none.")
    overviews = {str(label): read_run(run) for label, run in runs.items()}
    first, *others = overviews.values()
    for other in others:
        is_reordered = other.names != first.names and set(other.names) == set(first.names)
        if is_reordered or not np.array_equal(other.signs, first.signs):
            raise ValueError(
                "runs must have the same objectives in the same order; "
                f"got {first.headings()} and {other.headings()}."
            )
    return overviews


def background(run: Overview, columns: Sequence[int], zoom: bool) -> dict[str, Ints]:
    """Return the ids to draw behind the front, by their entry in the legend."""
    is_dominated = run.feasible
    is_dominated[run.front] = False
    F = run.F[:, columns]
    in_view = np.ones(len(F), dtype=bool)
    if zoom and len(run.front) > 1:
        low, high = F[run.front].min(axis=0), F[run.front].max(axis=0)
        margins = np.where(high > low, high - low, np.inf)
        in_view = ((low - margins <= F) & (high + margins >= F)).all(axis=1)
    groups = {}
    for name, members in (("dominated", is_dominated), ("infeasible", run.violation > 0)):
        ids, total = thinned(np.flatnonzero(members & in_view), _MAX_BACKGROUND), members.sum()
        if total:
            count = f"{total:,}" if len(ids) == total else f"{len(ids):,} of {total:,}"
            groups[f"{name} ({count})"] = ids
    return groups


def thinned(ids: Ints, at_most: int) -> Ints:
    """Return evenly spaced entries, the first and the last among them."""
    return ids[np.linspace(0, len(ids) - 1, min(len(ids), at_most)).round().astype(int)]


def progress(run: Overview, ref: Floats | None) -> tuple[Ints, Floats]:
    """Return counts of evaluations, and the hypervolume or the single best value at each.

    `ref` is in minimized signs, and None if no run has a feasible result.
    """
    is_exact = len(run.names) <= _EXACT_OBJECTIVES
    n_steps = min(_STEPS_TIMES_RESULTS // max(len(run.F), 1), _MOST_STEPS) if is_exact else 0
    counts = thinned(np.arange(1, len(run.F) + 1), max(n_steps, _FEWEST_STEPS))
    # Most is gained at the start, so the first step is halved again and again.
    counts = np.union1d(counts, np.maximum(counts[1:2, None] >> np.arange(32), 1))
    values = np.empty(len(counts))
    front, value = np.empty(0, dtype=np.int64), np.nan if len(run.names) == 1 else 0.0
    for step, (start, stop) in enumerate(zip([0, *counts], counts, strict=False)):
        ids = np.concatenate([front, np.arange(start, stop)])
        front = ids[feasible_front(run.F[ids] * run.signs, run.violation[ids])]
        if ref is not None and (front >= start).any():
            F = run.F[front]
            value = F.item(0) if len(ref) == 1 else hypervolume(F * run.signs, ref, exact=is_exact)
        values[step] = value
    return counts, values


def _label(run: Any) -> str:
    if hasattr(run, "sampler"):
        return type(run.sampler).__name__
    return type(run).__name__


def _read_study(study: Any) -> Overview:
    """Read the finished trials. One that was pruned, or whose values are not finite, has failed."""
    signs = np.array([1.0 if d.name == "MINIMIZE" else -1.0 for d in study.directions])
    trials = [trial for trial in study.get_trials(deepcopy=False) if trial.state.is_finished()]
    F = np.full((len(trials), len(signs)), np.nan)
    violation = np.full(len(trials), np.nan)
    for i, trial in enumerate(trials):
        if trial.state.name == "COMPLETE" and np.isfinite(trial.values).all():
            F[i], violation[i] = trial.values, np.maximum(_constraints(trial), 0).sum()
    names = study.metric_names or [f"f{j}" for j in range(len(signs))]
    return Overview(list(names), signs, F, violation, {}, feasible_front(F * signs, violation))


def _constraints(trial: Any) -> list[float]:
    if hasattr(trial, "constraints"):
        return list(trial.constraints.values())
    return list(trial.system_attrs.get("constraints") or ())  # Before Optuna 5.
