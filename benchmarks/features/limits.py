"""Searching only a part of the front."""

from collections.abc import Iterator
from functools import cache, partial

import moocore
import numpy as np

import skmoo
from benchmarks.features import functions
from benchmarks.features.compare import header, mean, row, stored
from benchmarks.quality.problem import Problem
from benchmarks.quality.score import nondominated

# With the limits, as shares of the true front's range in each objective.
TASKS = {
    "DTLZ2, 3 objectives, 8 variables": (
        partial(functions.of_suite, "DTLZ2", n_var=8, n_obj=3),
        [0.7] * 3,
    ),
    "ZDT1, 6": (partial(functions.of_suite, "ZDT1", n_var=6), [0.4, 0.6]),
    "RE37": (partial(functions.of_suite, "RE37"), [0.4, 0.4, 0.6]),
    "two spheres, 10": (partial(functions.spheres, 10, 2), [0.15, 0.7]),
    "ZDT2, 8": (partial(functions.of_suite, "ZDT2", n_var=8), [0.8, 0.7]),
    "three spheres, 6 (held out)": (partial(functions.spheres, 6, 3), [0.5, 0.4, 0.6]),
    "DTLZ2, 2 objectives, 10": (
        partial(functions.of_suite, "DTLZ2", n_var=10, n_obj=2),
        [0.6, 0.98],
    ),
    "RE21 (held out)": (partial(functions.of_suite, "RE21"), [0.5, 0.4]),
}
PUBLISHED = ("MOLSRTDE", "RDEx", "CLTDEA", "MOEADHOP", "MOEARPE", "NSGA2", "NSGA3")


@cache
def _known(task: str) -> tuple[Problem, np.ndarray, float]:
    make, shares = TASKS[task]
    front = nondominated((problem := make()).known_points())
    worst = front.min(axis=0) + shares * np.ptp(front, axis=0)
    return problem, worst, moocore.hypervolume(front, ref=worst)


def run(task: str, form: str, seed: int) -> float:
    """Return the share of the best hypervolume inside the limits after 80 evaluations."""
    problem, worst, best = _known(task)

    def objective(x: np.ndarray) -> skmoo.Outcome:
        (F,), _ = problem.evaluate([x])
        return skmoo.Outcome(F, F - worst if form == "constraints" else None)

    limits = dict(enumerate(worst)) if form == "limits" else None
    optimizer = skmoo.ParetoOptimizer(problem.space, max_evals=80, random_state=seed, limits=limits)
    F = optimizer.fit(objective).pareto_F_
    return moocore.hypervolume(F, ref=worst) / best if len(F) else 0.0


def _inside(task: str, name: str, seed: int) -> float:
    problem, worst, _ = _known(task)
    optimizer = getattr(skmoo, name)(
        problem.space, max_evals=20_000, random_state=seed, limits=dict(enumerate(worst))
    ).fit(lambda X: problem.evaluate(X)[0], vectorized=True)
    return (optimizer.population_F_ <= worst).all(axis=1).mean()


def limits() -> Iterator[str]:
    """The share of the best hypervolume inside the limits, after 80 evaluations."""
    yield header("Task", "Ignored", "As constraints", "`limits=`")
    for task in TASKS:
        runs = (
            stored(f"limits, {task}, {form}", "skmoo", range(10), partial(run, task, form))
            for form in ("ignored", "constraints", "limits")
        )
        yield row(task, *map(mean, runs))


def populations() -> Iterator[str]:
    """The least share of a population inside the limits after 20,000, of all tasks and 3 seeds."""
    for name in PUBLISHED:
        runs = [stored(f"{name}, {t}", "skmoo", range(3), partial(_inside, t, name)) for t in TASKS]
        yield f"- {name}: {np.min(runs):.2f}"


CASES = (limits, populations)
