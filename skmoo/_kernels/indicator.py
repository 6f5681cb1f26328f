"""IBEA's selection by the additive epsilon indicator (Zitzler and Künzli, 2004)."""

import numpy as np

from skmoo._arrays import Floats
from skmoo._kernels.jit import kernel
from skmoo._kernels.thinning import last_least

_KAPPA = 0.05


def indicator_fitness(C: Floats, n_removed: int) -> Floats:
    """Return the fitness of each column of objectives scaled to [0, 1]. Larger is better.

    ``fitness(j)`` sums ``-exp(-I(i, j) / (0.05 c_j))`` over the other points i, where
    ``I(i, j) = max_m (f_im - f_jm)`` and ``c_j = max_i |I(i, j)|``. Then `n_removed` times the last
    point of least fitness is removed: it is marked by infinity, and the others lose its term.
    """
    n = C.shape[1]
    fitness, scales, row = np.ones(n), np.full(n, 1e-150), np.empty(n)  # A point's own term is -1.
    _find_scales(C, scales, row)
    _add_terms(C, -1 / (_KAPPA * scales), n_removed, fitness, row)
    return fitness


@kernel
def _find_scales(C: Floats, scales: Floats, row: Floats) -> None:
    n = len(row)
    for i in range(n):
        _indicators(C, i, row)
        for j in range(n):
            held, size = scales[j], abs(row[j])
            scales[j] = size if size > held else held


@kernel
def _add_terms(C: Floats, factors: Floats, n_removed: int, fitness: Floats, row: Floats) -> None:
    n = len(row)
    for step in range(n + n_removed):
        i, sign = step, -1.0
        if step >= n:
            i, sign = last_least(fitness), 1.0
            fitness[i] = np.inf
        _indicators(C, i, row)
        for j in range(n):
            fitness[j] += sign * _exp(row[j] * factors[j])


@kernel
def _indicators(C: Floats, i: int, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = -np.inf
    for m in range(len(C)):
        value = C[m, i]
        for j in range(len(out)):
            held, gap = out[j], value - C[m, j]
            out[j] = gap if gap > held else held


@kernel
def _exp(x: float) -> float:
    """Return ``exp(x)`` to 8 digits for ``|x| <= 20``. Unlike the library's, this vectorizes."""
    x *= 1 / 256
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y
