"""Random draws, all built on one uniform draw, which compiles far faster than other methods."""

import ctypes
import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.random import BitGenerator, Generator

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

# The addresses of a generator's function `next_double`, and of its state. numba can take the
# generator itself, but needs longer to unpack one than most kernels need for their work.
Stream = tuple[int, int]


def stream(rng: Generator) -> Stream:
    """Return a generator as a kernel takes it. The generator must outlive the kernel's call."""
    bits = rng.bit_generator
    return _next_double(type(bits)), bits.ctypes.state_address


@cache
def _next_double(kind: type[BitGenerator]) -> Any:
    return ctypes.cast(kind().ctypes.next_double, ctypes.c_void_p).value


def _typed_uniform(typing: Any, rng: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function, state = (builder.extract_value(arguments[0], k) for k in range(2))
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.DoubleType(), [pointer]).as_pointer()
        return builder.call(builder.inttoptr(function, kind), [builder.inttoptr(state, pointer)])

    return types.float64(rng), call


uniform: Any = intrinsic(_typed_uniform)  # In a kernel, ``uniform(rng)`` is ``rng.random()``.


@kernel
def index_below(n: int, rng: Stream) -> int:
    """Draw from 0, 1, ... n - 1."""
    return int(uniform(rng) * n)


@kernel
def cauchy(rng: Stream) -> float:
    """Draw from the standard Cauchy distribution."""
    return math.tan(math.pi * (uniform(rng) - 0.5))


@kernel
def gap(rate: float, rng: Stream) -> int:
    """Draw how many trials fail before one succeeds, so that rare events cost one draw each."""
    if rate >= 1:
        return 0
    if rate <= 0:
        return 2**40
    n_failed = math.log(1 - uniform(rng)) / math.log1p(-rate)
    return int(n_failed) if n_failed < 2**40 else 2**40


def indices_below(n: int, shape: int | tuple[int, ...], rng: Generator) -> Ints:
    """Draw an array from 0, 1, ... n - 1, far quicker than a small ``rng.integers``."""
    indices = np.empty(shape, np.int64)
    _draw_indices(n, stream(rng), indices.ravel())
    return indices


@kernel
def _draw_indices(n: int, rng: Stream, indices: Ints) -> None:
    for k in range(len(indices)):
        indices[k] = int(uniform(rng) * n)


def tournament(cost: Floats, n: int, rng: Generator) -> Ints:
    """Return the winners of `n` binary tournaments, in which the smaller cost wins."""
    winners = np.empty(n, np.int64)
    _pick_winners(cost, stream(rng), winners)
    return winners


@kernel
def _pick_winners(cost: Floats, rng: Stream, winners: Ints) -> None:
    for k in range(len(winners)):
        a, b = int(uniform(rng) * len(cost)), int(uniform(rng) * len(cost))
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
