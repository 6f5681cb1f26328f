"""The hybrid linear and parabolic operator (Sindhya, Ruuska, Haanpää and Miettinen, 2011)."""

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints
from skmoo._kernels.genetic import polynomial_step
from skmoo._kernels.jit import helper, kernel

# F, the chances of a line and of interpolation, and the index and the rate of mutation.
Variation = tuple[float, float, float, float, float]


@helper
def parabola(a: float, b: float, c: float, t: float) -> float:
    """Return the value at `t` of the parabola through `a`, `b` and `c` at t = 0, 1 and 2.

    This is Eq. 5 in Newton's form, which returns three equal values unchanged by rounding.
    """
    return a + t * (b - a + 0.5 * (t - 1) * (c - b - (b - a)))


def hybrid_trials(U: Floats, parents: Ints, variation: Variation, rng: Generator) -> Floats:
    """Return a trial inside the unit cube for each row ``a, b, c`` of `parents`.

    It is ``a + F (c - b)``, or it lies on the parabola through the three, begun at a random one:
    at t in [0, 2] for interpolation, else in [2, 3]. A coordinate that leaves the cube is drawn
    again between the bound and that of ``a``. Polynomial mutation follows, of at least one
    coordinate where the trial would equal ``a``.
    """
    n, d = len(parents), U.shape[1]
    trials = np.empty((n, d))
    _write_trials(U, parents, *variation, rng.random((n, 2 * d + 4)), trials)
    return trials


@kernel
def _write_trials(
    U: Floats,
    parents: Ints,
    scale: float,
    linear_prob: float,
    interpolation_prob: float,
    eta: float,
    rate: float,
    draws: Floats,
    trials: Floats,
) -> None:
    d = U.shape[1]
    for k in range(len(parents)):
        a, b, c = parents[k, 0], parents[k, 1], parents[k, 2]
        if draws[k, -1] < linear_prob:
            for j in range(d):
                trials[k, j] = U[a, j] + scale * (U[c, j] - U[b, j])
        else:
            t = 2 * draws[k, -3] if draws[k, -2] < interpolation_prob else 2 + draws[k, -3]
            turn = int(3 * draws[k, -4])
            p, q, r = parents[k, turn], parents[k, (turn + 1) % 3], parents[k, (turn + 2) % 3]
            for j in range(d):
                trials[k, j] = parabola(U[p, j], U[q, j], U[r, j], t)
        n_changed = 0
        for j in range(d):
            if not 0 <= trials[k, j] <= 1:
                bound = 0.0 if trials[k, j] < 0 else 1.0
                trials[k, j] = bound + draws[k, j] * (U[a, j] - bound)
            if draws[k, d + j] < rate:  # Below the rate, the draw is uniform again.
                trials[k, j] = polynomial_step(trials[k, j], draws[k, d + j] / rate, eta)
            n_changed += trials[k, j] != U[a, j]
        if n_changed == 0 and rate > 0:  # None of the first d draws has been used.
            j = int(draws[k, 0] * d)
            trials[k, j] = polynomial_step(trials[k, j], draws[k, 0] * d - j, eta)
