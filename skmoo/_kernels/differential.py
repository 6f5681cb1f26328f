"""The operators of differential evolution."""

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints
from skmoo._kernels.genetic import clip
from skmoo._kernels.jit import kernel


def distinct_others(n: int, n_donors: int, rng: Generator) -> Ints:
    """Return `n_donors` rows of `n` indices. In column k they differ from each other and k."""
    donors = np.empty((n_donors, n), np.int64)
    _deal_donors(rng.random(donors.shape), np.arange(1, n), donors)
    return donors


@kernel
def _deal_donors(draws: Floats, offsets: Ints, donors: Ints) -> None:
    n_donors, n = donors.shape
    for k in range(n):
        for d in range(n_donors):  # The first steps of a shuffle.
            place = d + int(draws[d, k] * (n - 1 - d))
            offsets[d], offsets[place] = offsets[place], offsets[d]
            donors[d, k] = (k + offsets[d]) % n


def differential_trials(
    U: Floats, targets: Ints, terms: Ints, scales: Floats, rates: Floats, rng: Generator
) -> Floats:
    """Return a trial for each target row of `U`: mutation, binomial crossover, then clipping.

    ``terms[:, k]`` lists rows of `U` as ``base, a, b, c, d, ...``, and the mutant is
    ``base + scales[k] * (a - b + c - d + ...)``. So rand/1 is ``r1, r2, r3`` and current-to-pbest/1
    is ``target, pbest, target, r1, r2``. The trial takes one random coordinate from the mutant, and
    each other with probability ``rates[k]``.
    """
    n, d = len(targets), U.shape[1]
    trials = np.zeros((n, d))
    _write_trials(U, targets, terms, scales, rates, rng.random((n, d + 1)), trials)
    return trials


@kernel
def _write_trials(
    U: Floats,
    targets: Ints,
    terms: Ints,
    scales: Floats,
    rates: Floats,
    draws: Floats,
    trials: Floats,
) -> None:
    d = U.shape[1]
    for k in range(len(targets)):
        target, base, scale, rate = targets[k], terms[0, k], scales[k], rates[k]
        for term in range(1, len(terms) - 1, 2):
            plus, minus = terms[term, k], terms[term + 1, k]
            for j in range(d):
                trials[k, j] += U[plus, j] - U[minus, j]
        forced = int(draws[k, d] * d)
        for j in range(d):
            mutant, kept = clip(U[base, j] + scale * trials[k, j]), U[target, j]
            trials[k, j] = mutant if (draws[k, j] < rate) | (j == forced) else kept
