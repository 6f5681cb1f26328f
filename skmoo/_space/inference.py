"""Infers a space from the points of a study or a search, so that models can be fitted."""

from collections import defaultdict
from typing import Any

import numpy as np

from skmoo._space.axes import Axis, Choice, Grid, Interval
from skmoo._space.listing import Listing
from skmoo._space.points import DictSpace

_WIDE_RATIO = 100  # A variable is logarithmic if it spans this factor and most values are small.
_MOST_BRANCHES = 200


def inferred_space(listing: Listing) -> DictSpace:
    """Return a space with a branch for each set of names that the points have."""
    points = listing.listed
    groups: dict[frozenset[str], list[dict[str, Any]]] = defaultdict(list)
    for point in points:
        groups[frozenset(point)].append(point)
    if len(groups) > _MOST_BRANCHES:
        raise ValueError(
            f"Models need points with at most {_MOST_BRANCHES} sets of parameters; "
            f"got {len(groups)}."
        )
    names = dict.fromkeys(name for point in points for name in point)
    if not names:
        raise ValueError("Models need points with parameters; these have none.")
    axes = {n: _axis([p[n] for p in points if n in p], listing.ranges.get(n)) for n in names}
    switches = [name for name in names if len(groups) > 1 and _is_switch(name, axes[name], groups)]
    branches = []
    for keys, members in groups.items():
        own = {n: Choice(tuple(point[n] for point in members)) for n in switches if n in keys}
        branches.append({name: own.get(name, axes[name]) for name in names if name in keys})
    return DictSpace(branches)


def _axis(values: list[Any], declared: tuple[float, float, bool] | None) -> Axis:
    if not all(isinstance(v, int | float | np.number) and not isinstance(v, bool) for v in values):
        return Choice(tuple(values))
    if not np.isfinite(values).all():
        return Choice(tuple(values))
    low, high = min(values), max(values)
    log = low > 0 and high >= _WIDE_RATIO * low and bool(np.median(values) < high / 5)
    if declared is not None:
        low, high = min(low, declared[0]), max(high, declared[1])
        log = declared[2] and low > 0
    if all(isinstance(value, int | np.integer) for value in values):
        return Grid(low, high, 1, log, True)
    return Interval(low, high, log)


def _is_switch(name: str, axis: Axis, groups: dict[frozenset[str], list[dict[str, Any]]]) -> bool:
    """Say whether a variable's few values decide if some other variable is there."""
    seen = {keys: {axis.number(p[name]) for p in ps} for keys, ps in groups.items() if name in keys}
    n_points = sum(len(groups[keys]) for keys in seen)
    if 3 * len(set().union(*seen.values())) > n_points:
        return False
    for other in frozenset().union(*seen):
        on = set().union(*(values for keys, values in seen.items() if other in keys))
        off = set().union(*(values for keys, values in seen.items() if other not in keys))
        if off and on.isdisjoint(off):
            return True
    return False
