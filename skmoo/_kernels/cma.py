"""The update of covariance matrix adaptation (Hansen, "The CMA Evolution Strategy: A Tutorial").

Only the upper triangles of the covariance and of its Cholesky factor are read and written.
"""

import math

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._kernels.genetic import clip
from skmoo._kernels.jit import helper, kernel

# The variance effective selection mass, the rate and the damping of the step's path, the rate of
# the shape's path, and those of the rank-one and the rank-mu update.
Rates = tuple[float, float, float, float, float, float]


@kernel
def adapt(
    ranked: Floats,
    weights: Floats,
    rates: Rates,
    step: float,
    factor: Floats,
    mean: Floats,
    paths: Floats,
    C: Floats,
) -> float:
    """Update `mean`, the step's and the shape's path and `C` in place, and return the new step."""
    mass, step_rate, damping, shape_rate, rank_one, rank_many = rates
    n, d = ranked.shape
    steps, white, shifts = np.empty((n + 1, d)), np.empty((1, d)), np.empty((2, d))
    gains, kept = np.empty((1, n + 1)), 1 - rank_one
    for j in range(d):
        shifts[0, j] = shifts[1, j] = 0.0
    longest = math.sqrt(d) + 2 * d / (d + 2)
    for k in range(n):
        for j in range(d):
            steps[k, j] = white[0, j] = (ranked[k, j] - mean[j]) / step
        length = _whiten(factor, white) + 1e-100
        # Points that were clipped to a bound all deviate the same way. Negative weights for them
        # would flatten the distribution for good.
        weight = 0.0 if length > longest and weights[k] < 0 else weights[k]
        scale = math.sqrt(d) / length if k >= n // 2 else min(longest / length, 1.0)
        gains[0, k], kept = rank_many * weight * scale * scale, kept - rank_many * weight
        for j in range(d if k < n // 2 else 0):
            shifts[0, j] += weight * scale * white[0, j]
            shifts[1, j] += weight * scale * steps[k, j]

    square, pull = 0.0, math.sqrt(step_rate * (2 - step_rate) * mass)
    for j in range(d):
        mean[j] += step * shifts[1, j]
        paths[0, j] = (1 - step_rate) * paths[0, j] + pull * shifts[0, j]
        square += paths[0, j] * paths[0, j]
    excess = math.sqrt(square / (d - 0.5 + 1 / (7 * d))) - 1
    # Stall the shape's path while the step size is far too small (Hansen's h_sigma).
    pull = math.sqrt(shape_rate * (2 - shape_rate) * mass) if excess < 0.4 + 2 / (d + 1) else 0.0
    for j in range(d):
        steps[n, j] = paths[1, j] = (1 - shape_rate) * paths[1, j] + pull * shifts[1, j]
    gains[0, n] = rank_one
    _add_squares(C, kept, steps, gains)
    return step * math.exp(min(excess * step_rate / damping, 1.0))


@helper
def _whiten(factor: Floats, row: Floats) -> float:
    """Turn a step into the standard normal draws that would have made it; return their length."""
    square, d = 0.0, np.uint64(len(factor))  # Unsigned, an index needs no check for being negative.
    for i in range(d):
        row[0, i] = value = row[0, i] / factor[i, i]
        square += value * value
        for j in range(i + np.uint64(1), d):
            row[0, j] -= value * factor[i, j]
    return math.sqrt(square)


@helper
def _add_squares(C: Floats, kept: float, steps: Floats, gains: Floats) -> None:
    trace, d = 0.0, np.uint64(len(C))
    for i in range(d):
        for j in range(i, d):
            C[i, j] *= kept
        for k in range(len(steps)):
            gain = gains[0, k] * steps[k, i]
            for j in range(i, d):
                C[i, j] += gain * steps[k, j]
        trace += C[i, i]
    for i in range(d):  # A variable that rests on a bound would lose all its variance.
        C[i, i] += 1e-15 * trace


@kernel
def embed(sample: Floats, base: Floats, moved: Ints, U: Floats) -> None:
    """Write copies of a unit row whose `moved` coordinates are a sample's, cut to the cube."""
    for k in range(len(U)):
        for j in range(len(base)):
            U[k, j] = base[j]
        for j in range(len(moved)):
            U[k, moved[j]] = clip(sample[k, j])
