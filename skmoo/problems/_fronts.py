"""Sampling of Pareto fronts. Every function that takes `n_points` returns at most that many."""

from collections.abc import Callable

import moocore
import numpy as np

from skmoo._kernels.lattice import simplex_points as simplex_points
from skmoo.problems._base import Array

# Constraints that a front touches are met only up to rounding.
_SLACK = 1e-12
_FINE = np.linspace(0, 1, 100_001)


def sphere_points(n_points: int, n_obj: int) -> Array:
    """Return a lattice on the positive part of the unit sphere."""
    points = simplex_points(n_points, n_obj)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def cube_points(n_points: int, n_dim: int) -> Array:
    """Return a grid on the unit cube, or quasi-random points where a grid would be too coarse."""
    side = int(n_points ** (1 / n_dim) + 1e-9)
    if side < 5 and n_dim > 1:
        return _hammersley(n_points, n_dim)
    return np.indices((side,) * n_dim).reshape(n_dim, -1).T / (side - 1)


def _hammersley(n_points: int, n_dim: int) -> Array:
    from scipy.stats import qmc  # slow to import, and seldom needed

    halton = qmc.Halton(n_dim, scramble=False).random(n_points)
    return np.column_stack([np.linspace(0, 1, n_points), halton[:, :-1]])


def spread_positions(
    n_points: int,
    n_obj: int,
    keep: Callable[[Array], Array],
    allowed: Callable[[Array], Array],
    n_restricted: int,
) -> Array:
    """Return positions that cover a nested surface, with the first `n_restricted` all `allowed`.

    `keep` is the factor by which a position shrinks the cross-section left to later ones. Drawing
    in proportion to that cross-section gives equal density on a plane or a sphere.
    """
    position = _hammersley(n_points, n_obj - 1)
    for column in range(n_obj - 1):
        x = _FINE[allowed(_FINE)] if column < n_restricted else _FINE
        area = np.cumsum(keep(x) ** (n_obj - 2 - column))
        position[:, column] = x[np.searchsorted(area, position[:, column] * area[-1])]
    return position


def dense(n_points: int) -> Array:
    """Return enough values in [0, 1] to trace a curve that `thin` will cut to `n_points`."""
    return np.linspace(0, 1, 4 * max(n_points, 2000) + 1)


def feasible(G: Array) -> Array:
    """Tell which rows meet all their constraints."""
    return G.max(axis=1) <= _SLACK


def nondominated(F: Array) -> Array:
    """Return the distinct rows that no other row dominates."""
    # Without rounding, the 6e-17 of cos(pi / 2) would keep dominated points alive.
    return F[moocore.is_nondominated(F.round(13))]


def thin(F: Array, n_points: int) -> Array:
    """Return non-dominated points of a densely sampled curve, evenly spaced along its pieces."""
    F = nondominated(F)
    F = F[np.argsort(F[:, 0])]
    if len(F) <= n_points:
        return F
    steps = np.linalg.norm(np.diff(F, axis=0), axis=1)
    # A gap counts as one spacing: it wastes no points, and an isolated point is still hit.
    for _ in range(50):
        steps = np.minimum(steps, steps.sum() / (n_points - 1))
    along = np.concatenate([[0], steps.cumsum()])
    nearest = np.interp(np.linspace(0, along[-1], n_points), along, np.arange(len(F)))
    return F[np.unique(nearest.round().astype(int))]


def fill(sample: Callable[[int], Array], n_points: int) -> Array:
    """Call a sampler that discards part of its points with a size that makes up for the loss."""
    n_tried = max(n_points, 200)
    n_kept = max(len(sample(n_tried)), n_tried // 50)
    return pick(sample(max(n_points * n_tried // n_kept, 200)), n_points)


def pick(F: Array, n_points: int) -> Array:
    """Return rows from all over `F`, by golden-ratio steps, which draw no stripes on a grid."""
    order = np.argsort(np.arange(len(F)) * (np.sqrt(5) - 1) / 2 % 1)
    return F[np.sort(order[:n_points])]


def first_feasible(
    start: Array, direction: Array, constraints: Callable[[Array], Array], reach: float = 1.0
) -> Array:
    """Move each row of `start` along its direction to where it first becomes feasible.

    Rows that find no feasible point within `reach` times their direction are dropped.
    """
    direction = np.broadcast_to(direction, start.shape)
    distances = np.linspace(0, reach, 251)
    high = np.zeros(len(start))
    lost = np.arange(len(start))
    for distance in distances:
        high[lost] = distance
        lost = lost[~feasible(constraints(start[lost] + distance * direction[lost]))]
    low = np.maximum(high - distances[1], 0)
    for _ in range(30):
        middle = (low + high) / 2
        inside = feasible(constraints(start + middle[:, None] * direction))
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.delete(start + high[:, None] * direction, lost, axis=0)


def is_record_low(values: Array) -> Array:
    """Tell which values have no lower one before them."""
    return values <= np.minimum.accumulate(values)


def record_lows(cost: Callable[[Array], Array], share: Array) -> Array:
    """Map shares in [0, 1] evenly onto the x in [0, 1] where `cost` is at a record low.

    These are the optimal positions when one objective is x and another grows with `cost(x)`.
    """
    x = _FINE[is_record_low(cost(_FINE))]
    return x[(share * (len(x) - 1)).round().astype(int)]
