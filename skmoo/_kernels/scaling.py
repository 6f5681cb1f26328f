"""Between the unit cube and a box. NumPy is slow to broadcast over short rows."""

from skmoo._arrays import LARGEST, Floats, Ints
from skmoo._kernels.jit import kernel
from skmoo._kernels.lookup import hash_rows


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
def place_in_box(
    proposed: Floats, low: Floats, high: Floats, V: Floats, U: Floats, keys: Ints
) -> None:
    """Write the points at unit rows, and their own unit rows and keys."""
    to_box(proposed, low, high, V)
    to_cube(V, low, high, U)
    hash_rows(U, keys)


@kernel
def take_signed(F: Floats, rows: Ints, signs: Floats, taken: Floats) -> None:
    """Write some rows times `signs`, with no value larger in size than `LARGEST`."""
    for k in range(len(rows)):
        for m in range(len(signs)):
            value = F[rows[k], m] * signs[m]
            taken[k, m] = LARGEST if value > LARGEST else -LARGEST if value < -LARGEST else value


@kernel
def is_in_box(V: Floats, low: Floats, high: Floats) -> bool:
    """Say whether every row lies in the box. NaN does not."""
    for i in range(len(V)):
        for j in range(len(low)):
            if not low[j] <= V[i, j] <= high[j]:
                return False
    return True
