"""Looking up points: hashes of unit rows, a hash set, and the nearest row of a list."""

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.jit import kernel

# Rows closer than this are one point: a copy of a parent differs from it by rounding errors alone.
RESOLUTION = 2.0**-44


def row_keys(U: Floats) -> Ints:
    """Return a non-zero 64-bit key for each row. NaN counts as a value."""
    keys = np.empty(len(U), np.int64)
    hash_rows(U, keys)
    return keys


@kernel
def hash_rows(U: Floats, keys: Ints) -> None:
    """Write `row_keys`."""
    for i in range(len(U)):
        key = 0x2545F4914F6CDD1D
        for j in range(U.shape[1]):
            cell = int(U[i, j] / RESOLUTION + 0.5) if U[i, j] == U[i, j] else -1
            key = (key ^ cell) * 0x5851F42D4C957F2D
            key ^= (key >> 29) & 0x7FFFFFFFF
        key *= 0x2545F4914F6CDD1D
        keys[i] = key if key != 0 else 1


@kernel
def probe(slots: Ints, keys: Ints, insert: bool, is_new: Mask) -> int:
    """Mark and count the keys that a hash set lacks, adding them if `insert`.

    `slots` has a power-of-two length, 0 in empty slots, and room to spare.
    """
    last, n_new = len(slots) - 1, 0
    for i in range(len(keys)):
        slot = (keys[i] >> 24) & last
        while slots[slot] != 0 and slots[slot] != keys[i]:
            slot = (slot + 1) & last
        is_new[i] = slots[slot] == 0 and keys[i] != 0
        n_new += is_new[i]
        if insert:
            slots[slot] = keys[i]
    return n_new


@kernel
def find_near(
    ids: Ints, rows: Floats, starts: Ints, stops: Ints, U: Floats, radius: float, found: Ints
) -> None:
    """Give each row of `U` whose `found` is -1 the id of the nearest of `rows` within `radius`.

    The radius applies to every coordinate. Row i is compared with ``rows[starts[i]:stops[i]]``. An
    id that has been used is set to -1, and is not used again.
    """
    for i in range(len(U)):
        if found[i] >= 0:
            continue
        nearest, best = radius, -1
        for place in range(starts[i], stops[i]):
            distance = 0.0 if ids[place] >= 0 else radius
            for j in range(U.shape[1]):
                if distance >= nearest:
                    break
                a, b = U[i, j], rows[place, j]
                if a == a or b == b:
                    distance = max(distance, abs(a - b)) if a == a and b == b else radius
            if distance < nearest:
                nearest, best = distance, place
        if best >= 0:
            found[i], ids[best] = ids[best], -1
