"""Between the unit cube and a box. NumPy is slow to broadcast over short rows."""

from skmoo._arrays import Floats
from skmoo._kernels.jit import kernel


@kernel
def to_box(U: Floats, low: Floats, high: Floats, V: Floats) -> None:
    """Write the points of the box at unit rows, never beyond `high`."""
    for i in range(len(U)):
        for j in range(len(low)):
            value = U[i, j] * (high[j] - low[j]) + low[j]
            V[i, j] = high[j] if value > high[j] else value


@kernel
def to_cube(V: Floats, low: Floats, high: Floats, U: Floats) -> None:
    """Write the unit rows of points of the box. NaN stays NaN."""
    for i in range(len(V)):
        for j in range(len(low)):
            U[i, j] = (V[i, j] - low[j]) / (high[j] - low[j])


@kernel
def is_in_box(V: Floats, low: Floats, high: Floats) -> bool:
    """Say whether every row lies in the box. NaN does not."""
    for i in range(len(V)):
        for j in range(len(low)):
            if not low[j] <= V[i, j] <= high[j]:
                return False
    return True
