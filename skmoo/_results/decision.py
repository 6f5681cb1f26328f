"""Choosing points from a front of minimized objectives."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask


def normalized(F: Floats) -> Floats:
    """Scale each objective from 0 at its best to 1 at its worst; a constant one becomes 0."""
    halves = F / 2  # The span of two huge values of opposite sign would overflow.
    spans = np.ptp(halves, axis=0)
    return (halves - halves.min(axis=0)) / np.where(spans > 0, spans, 1.0)


def preferred(F: Floats, weights: Floats, allowed: Mask | None = None) -> Ints:
    """Return for each row of weights the allowed point whose largest weighted regret is least.

    Unlike a weighted sum, this Chebyshev rule reaches the concave parts of a front.
    """
    rows = np.arange(len(F)) if allowed is None else np.flatnonzero(allowed)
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


def parse_weights(weights: Any, names: Sequence[str]) -> tuple[Floats, bool]:
    """Return weights as rows, and whether they were one vector."""
    if weights is None:
        return np.ones((1, len(names))), True
    if isinstance(weights, Mapping):
        by_column = {column("weights", key, names): value for key, value in weights.items()}
        weights = [by_column.get(j, 0.0) for j in range(len(names))]
    try:
        matrix = np.array(weights, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(f"weights must be numbers; got {weights!r}.") from None
    if matrix.ndim > 2 or matrix.shape[-1] != len(names):
        raise ValueError(
            f"weights must have one entry for each of the {len(names)} objectives, in one row or "
            f"several; got shape {matrix.shape}."
        )
    if not (np.isfinite(matrix).all() and (matrix >= 0).all() and matrix.any(axis=-1).all()):
        raise ValueError(f"weights must be finite, not negative and not all 0; got {weights!r}.")
    return np.atleast_2d(matrix), matrix.ndim == 1


def within_limits(F: Floats, signs: Floats, names: Sequence[str], limits: Any) -> Mask:
    """Mark the points whose objectives, in the user's signs, meet `limits`; raise if none does."""
    if not isinstance(limits, Mapping):
        raise TypeError(f"limits must be a dict of objective to (low, high); got {limits!r}.")
    allowed = np.ones(len(F), dtype=bool)
    ranges = []
    for key, limit in limits.items():
        j = column("limits", key, names)
        if isinstance(limit, Real):
            limit = (None, limit) if signs[j] > 0 else (limit, None)
        is_pair = isinstance(limit, tuple | list) and len(limit) == 2
        if not (is_pair and all(isinstance(end, Real | None) for end in limit)):
            raise TypeError(
                f"limits[{key!r}] must be (low, high) with None for an open end, or the worst "
                f"value allowed; got {limit!r}."
            )
        values = F[:, j] * signs[j]
        allowed &= values >= (-np.inf if limit[0] is None else limit[0])
        allowed &= values <= (np.inf if limit[1] is None else limit[1])
        ranges.append(f"{names[j]} runs from {values.min():.6g} to {values.max():.6g}")
    if not allowed.any():
        raise ValueError(f"No point of the front meets limits={limits!r}: {'; '.join(ranges)}.")
    return allowed


def column(argument: str, key: Any, names: Sequence[str]) -> int:
    """Return the position of an objective that is given by name or index, or raise."""
    if key in names:
        return names.index(key)
    if isinstance(key, Integral) and -len(names) <= int(key) < len(names):
        return int(key) % len(names)
    raise ValueError(
        f"{argument} names the unknown objective {key!r}; use one of {list(names)} or an index."
    )


def reference_point(ref: Any, minimized: Floats, names: list[str], signs: Floats) -> Floats:
    """Return a user's reference point with minimized signs, or else one just beyond a front."""
    if ref is None:
        spans = np.ptp(minimized, axis=0)
        return minimized.max(axis=0) + np.where(spans > 0, spans / 10, 1.0)
    if isinstance(ref, Mapping):
        if set(ref) != set(names):
            raise ValueError(f"ref must name {names}; got {list(ref)}.")
        ref = [ref[name] for name in names]
    point = np.asarray(ref, dtype=float)
    if point.shape not in ((), signs.shape) or not np.isfinite(point).all():
        raise ValueError(f"ref must be {len(signs)} finite numbers, one an objective; got {ref}.")
    return point * signs
