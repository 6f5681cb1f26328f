"""Objectives that are computed with `known`, against the same objectives modelled."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import skmoo
from benchmarks.features import boosters
from benchmarks.features.compare import header, mean, row, shares, stored
from benchmarks.quality import measured
from benchmarks.quality.problem import Problem, unconstrained
from benchmarks.quality.score import feasible_front
from benchmarks.quality.truss import mass, tower

SEEDS, N_EVALS = range(30), 30
Task = tuple[Problem, int, Callable[[Any], float]]  # With the column and function that are known.


def _cell(task: str, *costs: str) -> Task:
    problem = measured.cell(task, *costs)
    return problem, 1, lambda point: problem.evaluate([point])[0][0, 1]


def _booster(task: str) -> Task:
    evaluate = unconstrained(lambda point: boosters.timed(task, point)[0])
    return Problem(boosters.SPACE, evaluate, 2), 1, boosters.size


TASKS: dict[str, Callable[[], Task]] = {
    "NAS-Bench-201, CIFAR-10": partial(_cell, "cifar10", "size"),
    "NAS-Bench-201, CIFAR-100 (held out)": partial(_cell, "cifar100", "size"),
    "NAS-Bench-201, CIFAR-10, with latency (held out)": partial(
        _cell, "cifar10", "size", "latency"
    ),
    "The truss": lambda: (tower(), 0, mass),
    "LightGBM, Friedman 1": partial(_booster, "Friedman 1"),
    "LightGBM, Hastie (held out)": partial(_booster, "Hastie (held out)"),
}


def run(task: Task, is_known: bool, seed: int) -> np.ndarray:
    """Return the front."""
    problem, j, function = task
    known, directions = {j: function} if is_known else None, ["min"] * problem.n_obj
    optimizer = skmoo.ParetoOptimizer(
        problem.space, directions=directions, random_state=seed, known=known
    )
    results = []
    for _ in range(N_EVALS):
        results.append(problem.evaluate(X := optimizer.ask(1)))
        optimizer.tell(X, *results[-1])
    return feasible_front(*map(np.vstack, zip(*results, strict=True)))


def scores(name: str, method: str = "skmoo") -> list[list[float]]:
    """Return the shares of the runs that model the objective, and of those that compute it."""
    task = TASKS[name]()
    fronts = {
        label: stored(f"known, {name}, {label}", own, SEEDS, partial(run, task, label == "known"))
        for label, own in [("modelled", "skmoo"), ("known", method)]
    }
    return list(shares(fronts, task[0].known_points and task[0].known_points()).values())


def known() -> Iterator[str]:
    """The share of the best known hypervolume after 30 evaluations. The size or mass is known."""
    yield header("Task", "Modelled", "Known")
    for name in TASKS:
        if "NAS" not in name or "tables" in measured.FOLDERS:
            yield row(name, *map(mean, scores(name)))


CASES = (known,)
