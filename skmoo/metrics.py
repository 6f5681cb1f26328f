"""Quality indicators for a Pareto front.

Every function takes objectives as an array of shape (n_points, n_obj), and minimizes them all
unless `directions` says otherwise. Data frames, series and dicts are matched by name.
"""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from skmoo._arrays import Floats, Mask
from skmoo._checks import check_option
from skmoo._kernels.dominance import nondominated
from skmoo._reading.numbers import names_of
from skmoo._reading.preferences import by_objective, read_reference
from skmoo._reading.schema import Part, Schema, parse_directions

__all__ = ["hypervolume", "igd", "igd_plus", "is_nondominated", "spacing"]

Names = Sequence[str] | None

# For each number of objectives, the size of a front whose exact hypervolume takes a second.
_EXACT_UP_TO = {4: 20_000, 5: 2000, 6: 400, 7: 150, 8: 70, 9: 45, 10: 25, 11: 20, 12: 20}
_EXACT_BEYOND = 12
# An estimate takes about a second when the directions times the size of F reach the first number.
_MOST_WORK, _FEWEST_DIRECTIONS, _MOST_DIRECTIONS = 2**31, 2**10, 2**18
_SAMPLE = 20_000


def hypervolume(
    F: ArrayLike, ref: ArrayLike, *, directions: Any = None, exact: bool | None = None
) -> float:
    """Return the volume that the points dominate, up to a reference point. Larger is better.

    Parameters
    ----------
    F : array-like of shape (n_points, n_obj)
        Points that are not better than `ref` in every objective add nothing.
    ref : float or array-like of shape (n_obj,)
        The reference point, in the signs of `F`.
    directions : list of {"minimize", "maximize"}, optional
    exact : bool, optional
        By default the volume is exact up to 3 objectives, and beyond that up to 20,000, 2,000,
        400, 150, 70, 45, 25, 20, 20 and 12 non-dominated points for 4, 5, ... 13 or more
        objectives. Larger fronts get a deterministic quasi-Monte Carlo estimate. On the fronts
        tested it is within 1% up to 10 objectives, and within 5% up to 30.

    Returns
    -------
    float

    Examples
    --------
    >>> hypervolume([[1, 3], [2, 1]], ref=[4, 4])
    7.0
    """
    check_option("exact", exact, (None, True, False))
    (F,), schema, names = _read(directions, F=F)
    if not len(F):
        return 0.0
    point = read_reference(ref, names, len(schema.signs)) * schema.signs
    return _volume(F, schema.minimized(point), exact)


def _volume(F: Floats, ref: Floats, exact: bool | None) -> float:
    F = F[(ref > F).all(axis=1)]
    if not len(F) or len(ref) == 1:
        return float((ref - F).max(initial=0.0))
    if exact is None and len(ref) > 3:
        # Skip the filter if a sample shows that most points are non-dominated: it would be slow.
        if len(F) <= 2 * _SAMPLE or nondominated(F[:: len(F) // _SAMPLE]).mean() < 0.9:
            F = moocore.filter_dominated(F)
        exact = len(F) <= _EXACT_UP_TO.get(len(ref), _EXACT_BEYOND)
    if exact is None or exact:
        return float(moocore.hypervolume(F, ref=ref))
    return _estimate(F, ref, _MOST_WORK)


def _estimate(F: Floats, ref: Floats, work: int) -> float:
    if not len(F := F[(ref > F).all(axis=1)]):
        return 0.0
    # The estimate spreads directions evenly, which suits only objectives of one scale.
    spans = ref - F.min(axis=0)
    n_directions = min(max(work // F.size, _FEWEST_DIRECTIONS), _MOST_DIRECTIONS)
    share = moocore.hv_approx((F - ref) / spans, ref=np.zeros(len(ref)), nsamples=n_directions)
    return float(share * spans.prod())


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """Return the inverted generational distance (IGD). Smaller is better.

    It is the mean distance from each point of a reference front to the nearest point of `F`.

    Parameters
    ----------
    F : array-like of shape (n_points, n_obj)
    front : array-like of shape (n_reference, n_obj)

    Returns
    -------
    float
        Infinite if `F` is empty. The objectives are not rescaled.
    """
    (F, front), *_ = _read(None, F=F, front=front)
    return float(moocore.igd(F, ref=front)) if len(F) else np.inf


def igd_plus(F: ArrayLike, front: ArrayLike, *, directions: Any = None) -> float:
    """Return IGD+, which counts only the objectives in which a point is worse. Smaller is better.

    Parameters
    ----------
    F : array-like of shape (n_points, n_obj)
    front : array-like of shape (n_reference, n_obj)
    directions : list of {"minimize", "maximize"}, optional

    Returns
    -------
    float
        Infinite if `F` is empty. The objectives are not rescaled.
    """
    (F, front), *_ = _read(directions, F=F, front=front)
    return float(moocore.igd_plus(F, ref=front)) if len(F) else np.inf


def spacing(F: ArrayLike) -> float:
    """Return Schott's spacing: the standard deviation of the city-block distances to neighbours.

    Parameters
    ----------
    F : array-like of shape (n_points, n_obj)

    Returns
    -------
    float
        0 for evenly spaced points, and for fewer than two.
    """
    from scipy.spatial import KDTree

    (F,), *_ = _read(None, F=F)
    if len(F) < 2:
        return 0.0
    return float(KDTree(F).query(F, k=2, p=1)[0][:, 1].std(ddof=1))


def is_nondominated(F: ArrayLike, *, directions: Any = None) -> Mask:
    """Say which points no other point dominates. Equal points do not dominate each other.

    Parameters
    ----------
    F : array-like of shape (n_points, n_obj)
    directions : list of {"minimize", "maximize"}, optional

    Returns
    -------
    ndarray of shape (n_points,), dtype bool
    """
    (F,), *_ = _read(directions, F=F)
    return nondominated(F) if len(F) else np.zeros(0, dtype=bool)


def _read(directions: Any, **arguments: Any) -> tuple[list[Floats], Schema, Names]:
    """Return the point sets, minimized and with columns in one order; the schema; the names."""
    schema = parse_directions(directions)
    found = [_names(values) for values in arguments.values()]
    names = schema.F.names or next(filter(None, found), None)
    sets = [_points(argument, values, names) for argument, values in arguments.items()]
    n_obj = max(points.shape[1] for points in sets)
    if len({points.shape[1] for points in sets if len(points)}) > 1:
        shapes = " and ".join(str(points.shape) for points in reversed(sets))
        raise ValueError(f"front must have as many objectives as F; got shapes {shapes}.")
    schema = Schema(Part(n_obj)) if directions is None else schema
    signs = schema.signs
    if any(map(len, sets)) and len(signs) != n_obj:
        raise ValueError(f"directions has {len(signs)} entries, but F has {n_obj} objectives.")
    return [schema.minimized(own * signs) if len(own) else own for own in sets], schema, names


def _names(values: Any) -> Names:
    keys = names_of(values[0] if isinstance(values, list | tuple) and values else values)
    return keys if keys and all(isinstance(key, str) for key in keys) else None


def _points(argument: str, values: Any, names: Names) -> Floats:
    points = by_objective(argument, values, names)
    if not points.size and points.ndim == 1:
        points = points.reshape(0, 0)
    if points.ndim != 2:
        raise ValueError(f"{argument} must have shape (n_points, n_obj); got shape {points.shape}.")
    if argument == "front" and not len(points):
        raise ValueError("front must have at least one point; got none.")
    if not np.isfinite(points).all():
        i, j = np.argwhere(~np.isfinite(points))[0]
        raise ValueError(
            f"{argument} must be finite; got {points[i, j]} or a masked value in row {i}, column "
            f"{names[j] if names else j}. Leave failed rows out."
        )
    return points
