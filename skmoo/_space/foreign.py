"""The points of another run, placed in this run's unit cube by the names of their variables."""

import math
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._space.points import Space

_REACH = 3.0  # Values farther outside the space than this many ranges are clipped.


def place(space: Space, points: list[dict[str, Any]]) -> tuple[Floats, Mask]:
    """Return unit rows, which may lie outside the cube, and a mask of the points that fit.

    A variable that a point lacks is NaN. A point with a choice that the space lacks has no row.
    """
    U = np.full((len(points), space.n_free), np.nan)
    fits = np.full(len(points), -math.inf)
    for b, branch in enumerate(space.branches):
        rows, fit = np.full_like(U, np.nan), np.zeros(len(points))
        for name, j in branch.items():
            having = np.array([i for i, point in enumerate(points) if name in point], dtype=int)
            positions = space.positions(j, [points[i][name] for i in having])
            fit[having] += np.where(np.isnan(positions).any(axis=1), -math.inf, 1)
            if j in space.coordinates:
                rows[having, space.coordinates[j]] = positions
        if space.columns[0].name is None:
            rows[:, 0] = space.columns[0].axis.encode(np.array([b], dtype=float))
        # Pick the branch that has most of the point's variables. In a tie, pick the smallest.
        fit = np.where(fit > 0, fit - len(branch) / (len(space.names) + 1), -math.inf)
        U[fit > fits], fits = rows[fit > fits], np.maximum(fit, fits)
    return U.clip(-_REACH, 1 + _REACH), np.isfinite(fits)
