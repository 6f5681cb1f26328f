"""The 72-bar tower (Fox and Schmit, 1966): mass against sway, with a constraint for each bar.

Four square storeys have 16 groups of bars, whose cross-sections are the variables. The units are
inches, pounds and kips.
"""

from contextlib import suppress
from functools import cache

import numpy as np
from scipy.optimize import minimize

from benchmarks.quality.problem import Problem, Values
from benchmarks.quality.score import nondominated

_MODULUS, _DENSITY, _YIELD_STRESS = 1e4, 0.1, 25.0
_TUBE = 40  # A tube buckles at the stress _TUBE * _MODULUS * area / length**2.
_TOLERANCE = 3e-3  # SLSQP scores more with this than with 1e-3 or 1e-4.
_CORNERS = [(0, 0), (120, 0), (120, 120), (0, 120)]
# The ends of one storey's bars, by group. Joints 0 to 3 are its top, and 4 to 7 its foot.
_STOREY = [
    [(0, 4), (1, 5), (2, 6), (3, 7)],
    [(0, 5), (1, 4), (1, 6), (2, 5), (2, 7), (3, 6), (3, 4), (0, 7)],
    [(0, 1), (1, 2), (2, 3), (3, 0)],
    [(0, 2), (1, 3)],
]


def mass(areas: np.ndarray) -> float:
    """Return the first objective, which needs no analysis of the tower."""
    return _DENSITY * float(areas @ _group_lengths())


@cache
def _group_lengths() -> np.ndarray:
    joints = np.array([(*corner, height) for height in (60, 0) for corner in _CORNERS])
    lengths = [sum(np.linalg.norm(joints[a] - joints[b]) for a, b in ends) for ends in _STOREY]
    return np.tile(lengths, 4)


def tower() -> Problem:
    joints = np.array([(*corner, 240 - 60 * floor) for floor in range(5) for corner in _CORNERS])
    bars = [np.add(ends, 4 * storey) for storey in range(4) for ends in _STOREY]
    groups, (first, second) = np.repeat(range(16), list(map(len, bars))), np.vstack(bars).T
    spans = joints[second] - joints[first]
    lengths = np.linalg.norm(spans, axis=1)
    incidence = (np.eye(20)[second] - np.eye(20)[first])[:, :16]  # The last four joints are fixed.
    strain = (incidence[:, :, None] * (spans / lengths[:, None] ** 2)[:, None]).reshape(72, 48)
    loads = np.zeros((16, 3, 2))  # Two cases: a slanted load on one corner, and weights on all.
    loads[0, :, 0], loads[:4, 2, 1] = (5, 5, -5), -5

    def evaluate(X: np.ndarray) -> Values:
        areas = np.asarray(X)[:, groups]
        stiffness = _MODULUS * strain.T @ ((areas * lengths)[:, :, None] * strain)
        moves = np.linalg.solve(stiffness, loads.reshape(48, 2))
        stress = _MODULUS * strain @ moves
        strength = np.minimum(_YIELD_STRESS, _TUBE * _MODULUS * areas / lengths**2)
        use = np.maximum(stress.max(axis=2) / _YIELD_STRESS, -stress.min(axis=2) / strength)
        sway = np.abs(moves.reshape(-1, 16, 3, 2)[:, :4, :2]).max(axis=(1, 2, 3))
        return np.column_stack([_DENSITY * areas @ lengths, sway]), use - 1

    return Problem(np.tile([0.1, 3.0], (16, 1)), evaluate, 2, 72)


class _BudgetSpentError(Exception):
    pass


def epsilon_constraints(problem: Problem, budget: int, seed: int) -> np.ndarray:
    """Return the front of all that SLSQP evaluates, with finite differences.

    It minimizes each objective alone, and then the first under ever finer bounds on the second,
    each time from the best point so far. It aims inside the constraints by its tolerance.
    """
    points, F, is_feasible = [], [], []

    @cache
    def outputs(x: tuple[float, ...]) -> np.ndarray:
        if len(points) == budget:
            raise _BudgetSpentError
        (f,), (g,) = problem.evaluate(np.array([x]))
        points.append(x)
        F.append(f)
        is_feasible.append(g.max() <= 0)
        return np.concatenate([np.log(f), g])

    def solve(j: int, start: np.ndarray, bound: float = 1e3) -> np.ndarray:
        ceilings = np.append(bound, np.full(problem.n_con, -_TOLERANCE))
        slack = {"type": "ineq", "fun": lambda x: ceilings - outputs(tuple(x))[1:]}
        options = {
            "method": "SLSQP",
            "bounds": problem.space,
            "constraints": slack,
            "tol": _TOLERANCE,
        }
        return minimize(lambda x: outputs(tuple(x))[j], start, **options).x

    start = np.random.default_rng(seed).uniform(*problem.space.T)
    with suppress(_BudgetSpentError):
        ends = [outputs(tuple(solve(j, start)))[1] for j in (0, 1)]
        for k in range(1, budget):
            share = int(f"{k:b}"[::-1], 2) / 2 ** k.bit_length()  # 1/2, 1/4, 3/4, 1/8, ...
            bound, logs = np.interp(share, (0, 1), ends), np.log(F)
            masses = np.where((logs[:, 1] <= bound) & is_feasible, logs[:, 0], np.inf)
            solve(0, np.array(points[masses.argmin()]), bound)
    return nondominated(np.array(F)[is_feasible])
