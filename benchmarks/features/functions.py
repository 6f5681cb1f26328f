"""Functions whose true fronts are known, for the cases on noise and limits."""

from collections.abc import Callable

import numpy as np

from benchmarks.quality import coupled
from benchmarks.quality.problem import Problem, Values, unconstrained
from skmoo import problems


def of_suite(name: str, **params: int) -> Problem:
    problem = problems.get(name, **params)

    def evaluate(X: np.ndarray) -> Values:
        F, G, _ = problem.evaluate(np.asarray(X))
        return F, np.empty((len(F), 0)) if G is None else G

    box = np.array(problem.space, dtype=float)
    n_con = evaluate(box.T)[1].shape[1]
    front = (lambda: problem.pareto_front(2000)) if not name.startswith("RE") else None
    return Problem(box, evaluate, problem.n_obj, n_con, front or _sampled(box, evaluate))


def spheres(n_var: int, n_obj: int) -> Problem:
    """The squared distances to some points in the unit cube."""
    rng = np.random.default_rng(n_var)
    centres = rng.uniform(0.1, 0.9, (n_obj, n_var))
    evaluate = unconstrained(lambda x: np.square(x - centres).sum(axis=1))
    mixes = np.vstack([np.eye(n_obj), rng.dirichlet(np.ones(n_obj), 3000)])
    return Problem(_cube(n_var), evaluate, n_obj, 0, lambda: evaluate(mixes @ centres)[0])


def branin_currin() -> Problem:
    def evaluate(X: np.ndarray) -> Values:
        u, v = np.asarray(X).T
        a, b = 15 * u - 5, 15 * v
        branin = (b - 5.1 * (a / 2 / np.pi) ** 2 + 5 * a / np.pi - 6) ** 2
        branin += 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
        currin = np.polyval([2300, 1900, 2092, 60], u) / np.polyval([100, 500, 4, 20], u)
        currin *= -np.expm1(-0.5 / np.maximum(v, 1e-9))
        return np.column_stack([branin, currin]), np.empty((len(u), 0))

    return Problem(_cube(2), evaluate, 2, 0, _sampled(_cube(2), evaluate))


def coupled_bowls() -> Problem:
    return coupled.bowls(4, 10, apart=6)


def _cube(n_var: int) -> np.ndarray:
    return np.tile([0.0, 1.0], (n_var, 1))


def _sampled(box: np.ndarray, evaluate: Callable[[np.ndarray], Values]) -> Callable[[], np.ndarray]:
    """Stand in for an unknown front with many random points, some of them on the box's faces."""
    U = np.random.default_rng(0).uniform(-0.2, 1.2, (1_000_000, len(box))).clip(0, 1)
    return lambda: evaluate(box[:, 0] + U * np.ptp(box, axis=1))[0]
