"""Simulated binary crossover, polynomial mutation and the inheritance of categories."""

from numpy.random import Generator

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.draws import gap, index_below
from skmoo._kernels.exponential import quick_exp
from skmoo._kernels.jit import kernel
from skmoo._kernels.lookup import RESOLUTION


@kernel
def clip(value: float) -> float:
    """Move a coordinate to the nearest point of the unit interval."""
    value = 0.0 if value < 0 else value
    return 1.0 if value > 1 else value


@kernel
def sbx_spread(draw: float, eta: float) -> float:
    """Turn a uniform draw into SBX's ratio of the children's distance to the parents'."""
    return (2 * draw if draw <= 0.5 else 1 / (2 - 2 * draw)) ** (1 / (eta + 1))


def sbx(U: Floats, parents: Ints, eta: float, probability: float, rng: Generator) -> Floats:
    """Cross rows ``parents[0]`` and ``parents[1]``, and so on: child k takes after parent k.

    A pair is crossed with `probability`; then each coordinate is, with probability 1/2, and half of
    those are exchanged. An odd last parent is copied.
    """
    children = U.take(parents, axis=0)
    draws = rng.standard_exponential((len(parents) // 2, U.shape[1]))
    _draws_to_steps(draws.ravel(), 1 / (eta + 1))
    _cross_pairs(children, draws, rng.random(len(draws)) < probability)
    return children


@kernel
def _draws_to_steps(draws: Floats, power: float) -> None:
    """Turn exponential draws into the shares of the way to its mate that a coordinate moves.

    The logarithm of `sbx_spread` is such a draw times `power`, with a random sign. Three far
    binary digits of the draw serve as coins: for that sign, for the exchange and for crossing.
    """
    for k in range(len(draws)):
        coins = int(draws[k] * 2.0**25) & 7
        spread = quick_exp(draws[k] * (power if coins & 1 else -power))
        step = 0.5 + (0.5 if coins & 2 else -0.5) * spread
        draws[k] = step if coins & 4 else 0.0


@kernel
def _cross_pairs(children: Floats, steps: Floats, is_crossed: Mask) -> None:
    for pair in range(len(steps)):
        if is_crossed[pair]:
            for j in range(steps.shape[1]):
                a, b = children[2 * pair, j], children[2 * pair + 1, j]
                move = steps[pair, j] * (b - a)
                children[2 * pair, j], children[2 * pair + 1, j] = clip(a + move), clip(b - move)


@kernel
def polynomial_step(x: float, draw: float, eta: float) -> float:
    """Return coordinate `x` after Deb's bounded polynomial mutation with a uniform draw."""
    power = eta + 1
    if draw < 0.5:
        return clip(x + (2 * draw + (1 - 2 * draw) * (1 - x) ** power) ** (1 / power) - 1)
    return clip(x + 1 - (2 - 2 * draw + (2 * draw - 1) * x**power) ** (1 / power))


@kernel
def mutate(U: Floats, eta: float, rate: float, rng: Generator) -> None:
    """Apply polynomial mutation in place, to each coordinate with probability `rate`."""
    d = U.shape[1]
    cell = gap(rate, rng)
    while cell < U.size:
        i, j = cell // d, cell % d
        U[i, j] = polynomial_step(U[i, j], rng.random(), eta)
        cell += 1 + gap(rate, rng)


@kernel
def mutate_children(
    children: Floats, U: Floats, parents: Ints, eta: float, rate: float, rng: Generator
) -> None:
    """Apply `mutate`. A child that is still its parent's copy gets one more mutation."""
    mutate(children, eta, rate, rng)
    d = U.shape[1]
    for k in range(len(children)):
        for _ in range(8):  # On a bound, half of the mutations change nothing.
            j = 0
            while j < d and abs(children[k, j] - U[parents[k], j]) <= RESOLUTION:
                j += 1
            if j < d:
                break
            j = index_below(d, rng)
            children[k, j] = polynomial_step(children[k, j], rng.random(), eta)


@kernel
def inherit_choices(
    children: Floats, bases: Floats, mates: Floats, n_choices: Ints, rng: Generator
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
            draw = rng.random()
            if bases[i, j] != mates[i, j] and draw < 0.8:
                children[i, j] = bases[i, j] if draw < 0.4 else mates[i, j]
            else:
                children[i, j] = (index_below(n_choices[j], rng) + 0.5) / n_choices[j]
