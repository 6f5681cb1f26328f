"""Random draws built on ``rng.random()``, which compiles far faster than the other methods."""

import math

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel


@kernel
def index_below(n: int, rng: Generator) -> int:
    """Draw from 0, 1, ... n - 1."""
    return int(rng.random() * n)


@kernel
def cauchy(rng: Generator) -> float:
    """Draw from the standard Cauchy distribution."""
    return math.tan(math.pi * (rng.random() - 0.5))


@kernel
def gap(rate: float, rng: Generator) -> int:
    """Draw how many trials fail before one succeeds, so that rare events cost one draw each."""
    if rate >= 1:
        return 0
    if rate <= 0:
        return 2**40
    n_failed = math.log(1 - rng.random()) / math.log1p(-rate)
    return int(n_failed) if n_failed < 2**40 else 2**40


def indices_below(n: int, shape: int | tuple[int, ...], rng: Generator) -> Ints:
    """Draw an array from 0, 1, ... n - 1, in a third of the time of a small ``rng.integers``."""
    return (rng.random(shape) * n).astype(np.int64)


def tournament(cost: Floats, n: int, rng: Generator) -> Ints:
    """Return the winners of `n` binary tournaments, in which the smaller cost wins."""
    # Handing a generator to a kernel takes some 20 microseconds, far more than the work here.
    winners = np.empty(n, np.int64)
    _pick_winners(cost, rng.random((n, 2)), winners)
    return winners


@kernel
def _pick_winners(cost: Floats, draws: Floats, winners: Ints) -> None:
    for k in range(len(draws)):
        a, b = int(draws[k, 0] * len(cost)), int(draws[k, 1] * len(cost))
        winners[k] = b if cost[b] < cost[a] else a


def winners(rivals: Ints, cost: Ints, ties: Floats) -> Ints:
    """Return of each column of two `rivals` the one of smaller cost, or else of smaller tie."""
    chosen = rivals[0].copy()
    _settle(rivals, cost, ties, chosen)
    return chosen


@kernel
def _settle(rivals: Ints, cost: Ints, ties: Floats, chosen: Ints) -> None:
    for k in range(len(chosen)):
        a, b = cost[rivals[0, k]], cost[rivals[1, k]]
        chosen[k] = rivals[int((b < a) | ((b == a) & (ties[1, k] < ties[0, k]))), k]
