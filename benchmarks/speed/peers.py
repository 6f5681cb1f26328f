"""The other libraries of the speed benchmark, each at its defaults and evaluating whole batches.

A runner spends the budget and returns a function that gives the final population's objectives,
so that scoring stays outside the timing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from skmoo.metrics import is_nondominated
from skmoo.problems import Problem

Front = Callable[[], np.ndarray]


def pymoo_nsga2(problem: Problem, pop_size: int, budget: int, seed: int) -> Front:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    class Adapter(PymooProblem):
        def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = problem.evaluate(X).F

    low, high = problem.space.T
    adapter = Adapter(n_var=problem.n_var, n_obj=problem.n_obj, xl=low, xu=high)
    result = minimize(adapter, NSGA2(pop_size=pop_size), ("n_eval", budget), seed=seed)
    return lambda: result.F


class _PygmoAdapter:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.space[:, 0], self.problem.space[:, 1]

    def get_nobj(self) -> int:
        return self.problem.n_obj

    def batch_fitness(self, flat: np.ndarray) -> np.ndarray:
        return self.problem.evaluate(flat.reshape(-1, self.problem.n_var)).F.ravel()

    fitness = batch_fitness


def pygmo_nsga2(problem: Problem, pop_size: int, budget: int, seed: int) -> Front:
    import pygmo

    batches = pygmo.bfe(pygmo.member_bfe())
    algorithm = pygmo.nsga2(gen=budget // pop_size - 1, seed=seed)
    algorithm.set_bfe(batches)
    first = pygmo.population(_PygmoAdapter(problem), pop_size, b=batches, seed=seed)
    F = pygmo.algorithm(algorithm).evolve(first).get_f()
    return lambda: F[is_nondominated(F)]


def fcmaes_mode(problem: Problem, pop_size: int, budget: int, seed: int) -> Front:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    bounds, rng = Bounds(*problem.space.T), np.random.default_rng(seed)
    mode = MODE_C(problem.n_obj, 0, bounds, popsize=pop_size, rg=rng)
    for _ in range(budget // pop_size):
        mode.tell(problem.evaluate(mode.ask()).F)

    def front() -> np.ndarray:
        F = problem.evaluate(mode.population()).F
        return F[is_nondominated(F)]

    return front


PEERS = {"pymoo NSGA2": pymoo_nsga2, "pygmo nsga2": pygmo_nsga2, "fcmaes MODE": fcmaes_mode}
