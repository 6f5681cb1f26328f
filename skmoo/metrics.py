"""Measures of the quality of a front.

Every function takes objectives as an array of shape (n_points, n_obj), and minimizes them all
unless `directions` says otherwise.
"""

from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from skmoo._arrays import Floats, Mask
from skmoo._checks import check_option
from skmoo._kernels.dominance import nondominated
from skmoo._reading.schema import parse_directions

__all__ = ["hypervolume", "igd", "igd_plus", "is_nondominated", "spacing"]

# The most non-dominated points whose exact hypervolume takes about a second, by objectives.
_EXACT_UP_TO = {4: 20_000, 5: 2000, 6: 400, 7: 150, 8: 70, 9: 45}
_EXACT_BEYOND = 25
_N_DIRECTIONS = 2**16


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
        400, 150, 70, 45 and 25 non-dominated points for 4, 5, ... 10 or more objectives. Larger
        fronts get a deterministic quasi-Monte Carlo estimate, typically within 1%.

    Returns
    -------
    float

    Examples
    --------
    >>> hypervolume([[1, 3], [2, 1]], ref=[4, 4])
    7.0
    """
    check_option("exact", exact, (None, True, False))
    F = _points("F", F)
    signs = _signs(directions, F)
    corner = np.asarray(ref, dtype=float)
    if not len(F):
        return 0.0
    if corner.shape not in ((), signs.shape) or not np.isfinite(corner).all():
        raise ValueError(f"ref must be {len(signs)} finite numbers, one an objective; got {ref!r}.")
    return _volume(F * signs, corner * signs, exact)


def _volume(F: Floats, ref: Floats, exact: bool | None) -> float:
    F = F[(ref > F).all(axis=1)]
    if not len(F) or len(ref) == 1:
        return float((ref - F).max(initial=0.0))
    if exact is None and len(ref) > 3:
        F = moocore.filter_dominated(F)
        exact = len(F) <= _EXACT_UP_TO.get(len(ref), _EXACT_BEYOND)
    if exact is None or exact:
        return float(moocore.hypervolume(F, ref=ref))
    # The estimate spreads directions evenly, which suits only objectives of one scale.
    spans = ref - F.min(axis=0)
    share = moocore.hv_approx((F - ref) / spans, ref=np.zeros(len(ref)), nsamples=_N_DIRECTIONS)
    return float(share * spans.prod())


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """Return the mean distance from a reference front to the nearest point. Smaller is better.

    Parameters
    ----------
    F : array-like of shape (n_points, n_obj)
    front : array-like of shape (n_reference, n_obj)

    Returns
    -------
    float
        Infinite if `F` is empty. The objectives are not rescaled.
    """
    F, front = _with_front(F, front)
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
    F, front = _with_front(F, front)
    signs = _signs(directions, front)
    return float(moocore.igd_plus(F * signs, ref=front * signs)) if len(F) else np.inf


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

    F = _points("F", F)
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
    F = _points("F", F)
    if not len(F):
        return np.zeros(0, dtype=bool)
    return nondominated(F * _signs(directions, F))


def _points(name: str, values: ArrayLike) -> Floats:
    points = np.asarray(values, dtype=float)
    if not points.size and points.ndim == 1:
        return points.reshape(0, 0)
    if points.ndim != 2:
        raise ValueError(f"{name} must have shape (n_points, n_obj); got shape {points.shape}.")
    if not np.isfinite(points).all():
        raise ValueError(f"{name} must be finite; got NaN or infinity. Leave failed rows out.")
    return points


def _with_front(F: ArrayLike, front: ArrayLike) -> tuple[Floats, Floats]:
    F, front = _points("F", F), _points("front", front)
    if not len(front) or (len(F) and F.shape[1] != front.shape[1]):
        raise ValueError(
            "front must have at least one point, and as many objectives as F; "
            f"got shapes {front.shape} and {F.shape}."
        )
    return F, front


def _signs(directions: Any, F: Floats) -> Floats:
    signs = np.ones(F.shape[1]) if directions is None else parse_directions(directions).signs
    if len(F) and len(signs) != F.shape[1]:
        raise ValueError(f"directions has {len(signs)} entries, but F has {F.shape[1]} objectives.")
    return signs
