"""IBEA's selection by the additive epsilon indicator (Zitzler and Künzli, 2004)."""

import numpy as np
from numpy.typing import NDArray

from skmoo._arrays import Floats
from skmoo._kernels.jit import kernel

_KAPPA = 0.05
_NO_SIGN = 2**63 - 1
_LANES = 32  # Rows are padded to whole rounds of the vector units.

Singles = NDArray[np.float32]


def indicator_fitness(C: Floats, n_removed: int) -> Floats:
    """Return the fitness of each column of objectives scaled to [0, 1]. Larger is better.

    ``fitness(j)`` sums ``-exp(-I(i, j) / (0.05 c_j))`` over the other points i, where
    ``I(i, j) = max_m (f_im - f_jm)`` and ``c_j = max_i |I(i, j)|``. Then `n_removed` times the last
    point of least fitness is removed: it is marked by infinity, and the others lose its term.
    Terms have single precision, for speed, and their sums double, since they span 17 decades.
    """
    n_obj, n = C.shape
    work = np.zeros((n_obj + 2, n + -n % _LANES), np.float32)
    work[:n_obj, :n] = C
    fitness = np.zeros(work.shape[1])
    _find_factors(C, work[-2])
    _add_terms(work[:n_obj], work[-2], n, n_removed, fitness, work[-1])
    return fitness[:n]


@kernel
def _find_factors(C: Floats, factors: Singles) -> None:
    """Write ``-1 / (0.05 c_j)``. Mostly c_j is the point's largest lead over the worst values."""
    n_obj, n = C.shape
    for m in range(n_obj):
        worst = 0.0
        for j in range(n):
            worst = C[m, j] if C[m, j] > worst else worst
        for j in range(n):
            factors[j] = worst - C[m, j] if worst - C[m, j] > factors[j] else factors[j]
    for j in range(n):
        scale, lag = float(factors[j]), 1.0
        for m in range(n_obj):
            lag = C[m, j] if C[m, j] < lag else lag
        for i in range(n if lag > scale else 0):  # Only then can another lead it by more.
            lead = 1.0
            for m in range(n_obj):
                lead = C[m, j] - C[m, i] if C[m, j] - C[m, i] < lead else lead
            scale = lead if lead > scale else scale
        factors[j] = -1 / (_KAPPA * scale) if scale > 0 else 0.0


@kernel
def _add_terms(
    C: Singles, factors: Singles, n: int, n_removed: int, fitness: Floats, row: Singles
) -> None:
    last = len(C) - 1
    for step in range(n + n_removed):
        i, sign = step, np.float32(-1)
        if step >= n:
            i, sign = _last_least(fitness, n), np.float32(1)
            fitness[i] = np.inf
        value = C[last, i]
        for j in range(len(row)):
            row[j] = value - C[last, j]
        for m in range(last):
            value = C[m, i]
            for j in range(len(row)):
                held, gap = row[j], value - C[m, j]
                # Adding 0 avoids a masked store.
                row[j] = (gap if gap > held else held) + np.float32(0)
        for j in range(len(row)):  # In a loop of its own, twice as many fit in a vector.
            row[j] = sign * _exp(row[j] * factors[j])
        row[i] = 0
        for j in range(len(row)):
            fitness[j] += row[j]


@kernel
def _exp(x: np.float32) -> np.float32:
    """Return ``exp(x)`` to 5 digits for ``|x| <= 20``. Unlike the library's, this vectorizes."""
    single = np.float32
    power = np.int32(x * single(1.442695) + single(127.5))  # Of 2, with the exponent's bias.
    x -= (single(power) - single(127)) * single(0.6931472)
    tail = single(1 / 6) + x * (single(1 / 24) + x * single(1 / 120))
    rest = single(1) + x + x * x * (single(1 / 2) + x * tail)
    return rest * np.int32(power << 23).view(np.float32)


@kernel
def _last_least(values: Floats, n: int) -> int:
    """Return the last position of the least of the first `n` values.

    The bits of the floats are compared as integers, whose minimum LLVM vectorizes.
    """
    least, place = _NO_SIGN, 0
    for j in range(n):
        bits = int(np.float64(values[j]).view(np.int64))
        key = bits ^ ((bits >> 63) & _NO_SIGN)
        least = key if key < least else least
    least ^= (least >> 63) & _NO_SIGN
    for j in range(n):
        found = j if np.float64(values[j]).view(np.int64) == least else 0
        place = found if found > place else place
    return place
