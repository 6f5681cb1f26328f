"""Convergence curves: the hypervolume of the Pareto front over the course of a run."""

import numpy as np

from skmoo._arrays import Floats, Ints, bounded
from skmoo._kernels.dominance import nondominated
from skmoo._results.history import History
from skmoo.metrics import _estimate, hypervolume

# Above this many objectives an exact hypervolume is too slow to compute along a curve.
_EXACT_OBJECTIVES = 4
# Each step of that curve measures a whole front, so a long run gets fewer.
_FEWEST_STEPS, _MOST_STEPS, _STEPS_TIMES_RESULTS = 25, 200, 10_000_000
_WORK_A_STEP = 2**26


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
            F = run.minimized(front)
            if len(ref) == 1:
                value = run.F.rows[front].item(0)
            elif is_exact:
                value = hypervolume(F, ref, exact=True)
            else:
                value = _estimate(F, ref, _WORK_A_STEP)
        values[step] = value
    return run.trial_rows(counts - 1) + 1, values


def reference_beyond(F: Floats) -> Floats:
    """Return the point that lies a tenth of a front's range beyond its worst values."""
    spans = np.ptp(F := bounded(F), axis=0)
    return F.max(axis=0) + np.where(spans > 0, spans / 10, 1.0)


def hypervolume_share(run: History, ids: Ints) -> float:
    """Return the share of the front's hypervolume, within the limits, that some results attain."""
    front, F = bounded(run.useful_front()[1]), bounded(run.minimized(ids))
    if (limits := run.limits()) is not None:  # Drop results beyond the good end of a limit.
        F = F[(limits.low <= run.oriented(ids)).all(axis=1)]
    low, ref = front.min(axis=0), reference_beyond(front)
    whole, part = (hypervolume((own - low) / (ref - low), np.ones(len(ref))) for own in (front, F))
    return min(part / whole, 1.0)
