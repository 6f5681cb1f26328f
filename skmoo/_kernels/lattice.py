"""Evenly spread points on the unit simplex."""

from itertools import combinations
from math import comb

import numpy as np

from skmoo._arrays import Floats


def simplex_points(n_points: int, n_obj: int) -> Floats:
    """Return a lattice on the unit simplex, with an inner layer if it has no interior point."""
    outer, divisions = _lattice(n_points, n_obj)
    if divisions >= n_obj or n_points - len(outer) < n_obj:
        return outer
    inner, _ = _lattice(n_points - len(outer), n_obj)
    return np.vstack([outer, (inner + 1 / n_obj) / 2])


def _lattice(n_points: int, n_obj: int) -> tuple[Floats, int]:
    divisions = 1
    while comb(divisions + n_obj, n_obj - 1) <= n_points:
        divisions += 1
    slots = divisions + n_obj - 1
    bars = np.array(list(combinations(range(slots), n_obj - 1)))
    return (np.diff(bars, prepend=-1, append=slots) - 1) / divisions, divisions
