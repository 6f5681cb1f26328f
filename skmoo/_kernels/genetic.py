"""Simulated binary crossover, polynomial mutation and the inheritance of categories."""

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.draws import Stream, gap, index_below, uniform
from skmoo._kernels.jit import helper, kernel
from skmoo._kernels.lookup import RESOLUTION


@helper
def clip(value: float) -> float:
    """Move a coordinate to the nearest point of the unit interval."""
    value = 0.0 if value < 0 else value
    return 1.0 if value > 1 else value


@helper
def sbx_spread(draw: float, eta: float) -> float:
    """Turn a uniform draw into SBX's ratio of the children's distance to the parents'."""
    return (2 * draw if draw <= 0.5 else 1 / (2 - 2 * draw)) ** (1 / (eta + 1))


@kernel
def sbx(U: Floats, parents: Ints, eta: float, probability: float, rng: Stream) -> Floats:
    """Cross rows ``parents[0]`` and ``parents[1]``, and so on: child k takes after parent k.

    A pair is crossed with `probability`; then each coordinate is, with probability 1/2, and half of
    those are exchanged. An odd last parent is copied.
    """
    n, d = len(parents), U.shape[1]
    children = np.empty((n, d))
    for k in range(n):
        for j in range(d):
            children[k, j] = U[parents[k], j]
    crossed = np.empty(d, np.int64)
    for k in range(0, n - 1, 2):
        if uniform(rng) >= probability:
            continue
        # Listing the coordinates first avoids a branch that no processor can predict.
        n_crossed, bits = 0, 0
        for j in range(d):
            if j % 32 == 0:
                bits = index_below(2**32, rng)
            crossed[n_crossed] = j
            n_crossed += (bits >> (j % 32)) & 1
        for j in crossed[:n_crossed]:
            a, b = children[k, j], children[k + 1, j]
            draw = 2 * uniform(rng)
            exchanged = int(draw)
            offset = (0.5 - exchanged) * (a - b) * sbx_spread(draw - exchanged, eta)
            children[k, j] = clip(0.5 * (a + b) + offset)
            children[k + 1, j] = clip(0.5 * (a + b) - offset)
    return children


@kernel
def polynomial_step(x: float, draw: float, eta: float) -> float:
    """Return coordinate `x` after Deb's bounded polynomial mutation with a uniform draw."""
    power = eta + 1
    if draw < 0.5:
        return clip(x + (2 * draw + (1 - 2 * draw) * (1 - x) ** power) ** (1 / power) - 1)
    return clip(x + 1 - (2 - 2 * draw + (2 * draw - 1) * x**power) ** (1 / power))


@kernel
def mutate(U: Floats, eta: float, rate: float, rng: Stream) -> None:
    """Apply polynomial mutation in place, to each coordinate with probability `rate`."""
    d = U.shape[1]
    cell = gap(rate, rng)
    while cell < U.size:
        i, j = cell // d, cell % d
        U[i, j] = polynomial_step(U[i, j], uniform(rng), eta)
        cell += 1 + gap(rate, rng)


@kernel
def cross_and_mutate(
    U: Floats,
    parents: Ints,
    crossover_eta: float,
    probability: float,
    mutation_eta: float,
    rate: float,
    rng: Stream,
) -> Floats:
    """Apply `sbx` and `mutate`. A child that is still its parent's copy gets one more mutation."""
    children = sbx(U, parents, crossover_eta, probability, rng)
    mutate(children, mutation_eta, rate, rng)
    d = U.shape[1]
    for k in range(len(children)):
        for _ in range(8):  # On a bound, half of the mutations change nothing.
            j = 0
            while j < d and abs(children[k, j] - U[parents[k], j]) <= RESOLUTION:
                j += 1
            if j < d:
                break
            j = index_below(d, rng)
            children[k, j] = polynomial_step(children[k, j], uniform(rng), mutation_eta)
    return children


@kernel
def inherit_choices(
    children: Floats, bases: Floats, mates: Floats, n_choices: Ints, rng: Stream
) -> None:
    """Undo arithmetic on categories, in place.

    Where an operator moved a categorical coordinate off its base's value, only the fact counts,
    not the direction or the distance. The child takes either parent's category if they differ
    (4 times in 5), and otherwise any category.
    """
    for i in range(len(children)):
        for j in range(len(n_choices)):
            if n_choices[j] == 0 or children[i, j] == bases[i, j]:
                continue
            draw = uniform(rng)
            if bases[i, j] != mates[i, j] and draw < 0.8:
                children[i, j] = bases[i, j] if draw < 0.4 else mates[i, j]
            else:
                children[i, j] = (index_below(n_choices[j], rng) + 0.5) / n_choices[j]
