"""The types of the arrays that pass between the layers, and small helpers for them."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Huge penalty values are clipped to this, so that their differences and squares stay finite.
LARGEST = 1e150


def bounded(values: Floats) -> Floats:
    """Return a copy that is clipped to the range from ``-LARGEST`` to `LARGEST`."""
    cut = np.minimum(values, LARGEST)  # Quicker than np.clip on small arrays.
    return np.maximum(cut, -LARGEST, out=cut)


def nulled(row: list[float]) -> list[float | None]:
    """Return a row as JSON can hold it, with None for NaN."""
    return [None if math.isnan(number) else number for number in row]


def are_same(first: Floats, second: Floats) -> Mask:
    """Mark the values that are equal up to rounding errors."""
    return np.isclose(first, second, rtol=1e-12, atol=0)
