"""Choosing points from a front of minimized objectives."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._checks import warn
from skmoo._kernels.dominance import nondominated
from skmoo._reading.preferences import read_reference
from skmoo._reading.schema import Schema
from skmoo._results.convergence import reference_beyond
from skmoo._results.history import History
from skmoo._results.objective_options import Limits

# A value counts as a penalty if the gap below it is this many times the range of the rest.
_CLIFF = 1000.0


def normalized(F: Floats) -> Floats:
    """Scale each objective from 0 at its best to 1 at its worst; a constant one becomes 0."""
    halves = F / 2  # The span of two huge values of opposite sign would overflow.
    spans = np.ptp(halves, axis=0)
    return (halves - halves.min(axis=0)) / np.where(spans > 0, spans, 1.0)


def preferred(F: Floats, weights: Floats, is_allowed: Mask | None = None) -> Ints:
    """Return for each row of weights the allowed point whose largest weighted regret is least.

    Unlike a weighted sum, this Chebyshev rule reaches the concave parts of a front.
    """
    rows = np.arange(len(F)) if is_allowed is None else np.flatnonzero(is_allowed)
    regrets = normalized(F)[rows]
    columns = regrets.T.copy()
    picks = np.empty(len(weights), dtype=np.int64)
    for k, row in enumerate(weights):
        shares = row / row.max()
        largest = (columns * shares[:, None]).max(axis=0)
        tied = (largest == largest.min()).nonzero()[0]
        theirs = regrets[tied]
        picks[k] = tied[np.lexsort((theirs.sum(axis=1), (theirs * shares).sum(axis=1)))[0]]
    return rows[picks]


def spread(F: Floats, k: int) -> Ints:
    """Return `k` well-spread rows in rising order: the extremes, then always the farthest one."""
    if k >= len(F):
        return np.arange(len(F))
    if k == 1:
        return preferred(F, np.ones((1, F.shape[1])))
    columns = normalized(F).T.copy()
    extremes = list(dict.fromkeys(columns.argmin(axis=1).tolist()))
    gaps = np.full(len(F), np.inf)
    picks = np.empty(k, dtype=np.int64)
    for i in range(k):
        picks[i] = pick = extremes[i] if i < len(extremes) else gaps.argmax()
        np.minimum(gaps, np.square(columns - columns[:, pick, None]).sum(axis=0), out=gaps)
        gaps[pick] = -1
    return np.sort(picks)


def contenders(
    history: History, limits: Any = None, among: Ints | None = None
) -> tuple[Ints, Floats]:
    """Return the results to choose from under `limits`, which default to the run's own.

    They are the Pareto front of the feasible results, or of those in `among`.
    """
    own = history.limits()
    if limits is not None:
        on_objectives, ranges = history.schema.read_constraint_limits(limits)
        own = Limits.of(on_objectives, history.schema, np.ones(len(history.signs)))
        among = eligible(history, limits) if ranges and among is None else among
    if among is None:
        return history.contenders(own)
    ids = among[nondominated(history.minimized(among))]
    ids = ids if own is None else np.union1d(ids, among[own.best(history.oriented(among))])
    ids = ids[np.lexsort(history.minimized(ids).T[::-1])]
    return ids, history.minimized(ids)


def eligible(history: History, limits: Any) -> Ints:
    """Return the feasible results that meet those of a user's limits that name constraints."""
    ids, labels = history.feasible(0, history.n), history.schema.labels()
    for j, (low, high) in history.schema.read_constraint_limits(limits or {})[1].items():
        values = history.outputs(ids)[:, j]
        if len(ids) and not len(ids := ids[(low <= values) & (values <= high)]):
            raise ValueError(
                f"No feasible result meets limits={limits!r}: {labels[j]} runs from "
                f"{values.min():.6g} to {values.max():.6g}."
            )
    return ids


def allowed(history: History, ids: Ints, limits: Any = None) -> Mask:
    """Mark the results that meet `limits`, or raise.

    For None, mark those closest to the run's own.
    """
    if limits is None:
        own = history.limits()
        return np.ones(len(ids), dtype=bool) if own is None else own.nearest(history.oriented(ids))
    schema, values = history.schema, history.F.rows[ids]
    low, high = schema.read_limits(schema.read_constraint_limits(limits)[0])
    is_within = ((low <= values) & (values <= high)).all(axis=1)
    if not is_within.any():
        ranges = "; ".join(
            f"{schema.labels()[j]} runs from {values[:, j].min():.6g} to {values[:, j].max():.6g}"
            for j in np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist()
        )
        raise ValueError(f"No point of the front meets limits={limits!r}: {ranges}.")
    return is_within


def reference_point(ref: Any, minimized: Floats, schema: Schema) -> Floats:
    """Return a user's reference point in minimized form, or else one just beyond a front."""
    names = schema.F.labels("f")
    if ref is not None:
        return schema.minimized(read_reference(ref, names, len(names)) * schema.signs)
    warn_of_penalties(minimized, schema)
    return reference_beyond(minimized)


def warn_of_penalties(F: Floats, schema: Schema) -> None:
    """Warn if a front's range in some objective comes from a few values far above all others."""
    for j, (name, sign, values) in enumerate(zip(schema.labels(), schema.signs, F.T, strict=False)):
        # Beside distances near 0, any other would look like a penalty.
        if j in dict(schema.targets):
            continue
        levels = np.unique(bounded(values))
        below, above = levels[:-1], levels[1:]
        # A value that someone typed, such as 1000 or 9999, is suspect at a smaller distance.
        factor = np.full(len(above), _CLIFF)
        factor[-1:] /= 20 if _looks_typed(levels[-1]) else 1
        size = np.maximum(below - levels[0], np.abs(below) / 10)
        is_cliff = (above - below > factor * size) & (
            np.arange(len(above)) >= max(2, len(levels) // 2)
        )
        if is_cliff.any():
            warn(
                f"The front holds {name} = {values.max() * sign:.6g}, far beyond its other values, "
                f"which end at {below[is_cliff.argmax()] * sign:.6g}. That sets the scale of "
                "predict, subset and score. If it is a penalty, return None or NaN in its place, "
                "or a constraint."
            )


def _looks_typed(value: float) -> bool:
    return float(f"{value:.1g}") in (value, value + np.sign(value))
