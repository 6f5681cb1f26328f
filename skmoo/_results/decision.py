"""Choosing points from a front of minimized objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._checks import warn
from skmoo._reading.preferences import read_limits, read_reference
from skmoo._results.aims import Limits
from skmoo._results.history import History

# A value is taken for a penalty if the gap below it is this many times the range of the rest.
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


def contenders(history: History, limits: Any = None) -> tuple[Ints, Floats]:
    """Return the results to choose from under a user's `limits`, or for None the run's own."""
    if limits is None:
        return history.contenders(history.limits())
    return history.contenders(Limits.of(limits, history.schema, np.ones(len(history.signs))))


def allowed(history: History, F: Floats, limits: Any = None) -> Mask:
    """Mark the rows that meet `limits`, or raise. For None, those nearest to the run's limits."""
    if limits is None:
        own = history.limits()
        return np.ones(len(F), dtype=bool) if own is None else own.nearest(F)
    names, values = history.schema.F.labels("f"), F * history.signs
    low, high = read_limits(limits, names, history.signs)
    is_within = ((low <= values) & (values <= high)).all(axis=1)
    if not is_within.any():
        ranges = "; ".join(
            f"{names[j]} runs from {values[:, j].min():.6g} to {values[:, j].max():.6g}"
            for j in np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist()
        )
        raise ValueError(f"No point of the front meets limits={limits!r}: {ranges}.")
    return is_within


def reference_point(ref: Any, minimized: Floats, names: list[str], signs: Floats) -> Floats:
    """Return a user's reference point with minimized signs, or else one just beyond a front."""
    if ref is not None:
        return read_reference(ref, names, len(names)) * signs
    warn_of_penalties(minimized, signs, names)
    F = bounded(minimized)
    spans = np.ptp(F, axis=0)
    return F.max(axis=0) + np.where(spans > 0, spans / 10, 1.0)


def warn_of_penalties(F: Floats, signs: Floats, names: Sequence[str]) -> None:
    """Warn if a front's range in some objective comes from a few values far above all others."""
    for name, sign, values in zip(names, signs, F.T, strict=True):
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
