"""Many variables, many objectives, large populations and large fronts."""

from functools import partial

import numpy as np

import skmoo
from benchmarks.speed.measure import OPTIMIZERS, Rows, fit, timed


def size() -> Rows:
    """Microseconds an evaluation on large problems."""
    cases = {
        "1,000 variables": (skmoo.problems.get("ZDT1", n_var=1000), 100, 5000),
        "15 objectives": (skmoo.problems.get("DTLZ2", n_obj=15), 100, 5000),
        "Population 10,000": (skmoo.problems.get("DTLZ2"), 10_000, 30_000),
    }
    yield ["Optimizer", *(f"{case}, µs" for case in cases)]
    for name in OPTIMIZERS:
        row = [f"`{name}`"]
        for problem, pop_size, budget in cases.values():
            fit(name, problem, 20, 100, 0)
            seconds, _ = timed(partial(fit, name, problem, pop_size, budget, 0))
            row.append(f"{seconds / budget * 1e6:.0f}")
        yield row


def reading() -> Rows:
    """A front of 10,000 points on 10 objectives."""
    X = np.abs(np.random.default_rng(0).normal(size=(10_000, 10)))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    optimizer = skmoo.NSGA2([(0, 1)] * 10)
    optimizer.tell(X, X)
    yield ["Call", "Seconds"]
    for call in ("pareto_F_", "score()", "subset(100)", "predict()"):
        seconds, _ = timed(partial(eval, f"optimizer.{call}", {"optimizer": optimizer}))
        yield [f"`{call}`", f"{seconds:.3f}"]


def suggestion() -> Rows:
    """The slowest of 20 suggestions of the surrogate; the first also takes in the results."""
    yield ["Variables", "Objectives", "Results", "Seconds"]
    skmoo.ParetoOptimizer(max_evals=40).fit(skmoo.problems.get("DTLZ2", n_obj=9))
    for n_var, n_obj, n_results in ((18, 9, 150), (18, 9, 1000), (200, 10, 1000)):
        problem = skmoo.problems.get("DTLZ2", n_var=n_var, n_obj=n_obj)
        optimizer = skmoo.ParetoOptimizer(problem.space, surrogate=True, random_state=0)
        X, slowest = np.random.default_rng(0).random((n_results, n_var)), 0.0
        for _ in range(20):
            optimizer.tell(X, problem.evaluate(X).F)
            seconds, X = timed(optimizer.ask)
            slowest = max(slowest, seconds)
        yield [str(n_var), str(n_obj), f"{n_results:,}", f"{slowest:.2f}"]
