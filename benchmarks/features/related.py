"""Transfer learning: runs that are given earlier runs on other tasks as `related`."""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import skmoo
from benchmarks.features import boosters
from benchmarks.features.compare import header, mean, row, shares, stored
from benchmarks.quality import measured, store
from benchmarks.quality.problem import Problem, unconstrained
from benchmarks.quality.score import feasible_front
from benchmarks.quality.tasks import TASKS

SEEDS, N_EVALS = range(8), 50
WAYS = {"related": (10, 20, N_EVALS), "reversed": (N_EVALS,), "shuffled": (N_EVALS,)}


class Task(NamedTuple):
    """A problem, its best known front if there is one, and the tasks that are related to it."""

    build: Callable[[], Problem]
    known: Callable[[], np.ndarray | None]
    others: list[str]
    is_held_out: bool
    n_earlier: int = 100  # How many evaluations it has as an earlier run.


def _live(task: str) -> Problem:
    return Problem(boosters.SPACE, unconstrained(lambda p: boosters.timed(task, p)[0]), 2)


def _others(name: str, names: Any) -> list[str]:
    return [other for other in names if other != name]


@cache
def families() -> dict[str, dict[str, Task]]:
    """Return the tasks by family, as far as their data is there."""
    found: dict[str, dict[str, Task]] = {}
    for task in TASKS.values():
        if task.family in ("nas", "lcbench") and task.is_available:
            names = [name for name in TASKS if TASKS[name].family == task.family]
            if task.family == "nas":
                names = [name for name in names if name.split("-")[2:] == task.name.split("-")[2:]]
            known, others = partial(store.best_known_front, task), _others(task.name, names)
            own = Task(task.build, known, others, task.split != "design")
            found.setdefault({"nas": "NAS-Bench-201"}.get(task.family, "LCBench"), {})[
                task.name
            ] = own
    for k, name in enumerate(measured.DEEPAR_TASKS if "tables" in measured.FOLDERS else ()):
        build, others = (
            cache(partial(measured.forecaster, name)),
            _others(name, measured.DEEPAR_TASKS),
        )
        own = Task(build, lambda build=build: build().known_points(), others, k % 3 == 2, 40)
        found.setdefault("DeepAR", {})[name] = own
    for name in boosters.TASKS:
        own = Task(
            partial(_live, name), lambda: None, _others(name, boosters.TASKS), "held" in name, 50
        )
        found.setdefault("LightGBM", {})[name] = own
    return found


def _run(problem: Problem, n_evals: int, seed: int, related: Any = None) -> tuple[Any, np.ndarray]:
    optimizer = skmoo.ParetoOptimizer(problem.space, random_state=seed, related=related)
    X, F = [], []
    for _ in range(n_evals):
        X += optimizer.ask(1)
        F.append(problem.evaluate(X[-1:])[0][0])
        optimizer.tell(X[-1], F[-1])
    return X, np.array(F)


def _alone(family: str, name: str, seed: int) -> tuple[Any, np.ndarray]:
    task = families()[family][name]
    one_run = partial(_run, task.build(), max(task.n_earlier, N_EVALS))
    return stored(f"related, {name}, alone", "skmoo", [seed], one_run)[0]


def _earlier(family: str, name: str, seed: int, way: str) -> skmoo.Results:
    """Return an earlier run, with its results as they are, negated, or dealt out at random."""
    task = families()[family][name]
    X, F = (part[: task.n_earlier] for part in _alone(family, name, seed))
    run = skmoo.NSGA2(task.build().space)
    shuffled = np.random.default_rng([seed, *name.encode()]).permutation(F)
    run.tell(X, {"related": F, "reversed": -F, "shuffled": shuffled}[way])
    return run


def _informed(family: str, name: str, way: str, seed: int) -> np.ndarray:
    task = families()[family][name]
    # The earlier runs have another seed, so that they share no first points with the run alone.
    others = [_earlier(family, other, (seed + 1) % len(SEEDS), way) for other in task.others]
    return _run(task.build(), N_EVALS, seed, others)[1]


def scores(family: str, name: str) -> np.ndarray:
    """Return a row of seeds: alone at 10, 20, 30 and 50, and then at the counts of each way."""
    runs = {"alone": ([_alone(family, name, seed)[1] for seed in SEEDS], (10, 20, 30, N_EVALS))}
    for way, counts in WAYS.items():
        one_run = partial(_informed, family, name, way)
        runs[way] = stored(f"related, {name}, {way}", "skmoo", SEEDS, one_run), counts
    fronts = {
        f"{label} {n}": [feasible_front(F[:n], F[:n, :0]) for F in every]
        for label, (every, counts) in runs.items()
        for n in counts
    }
    return np.array(list(shares(fronts, families()[family][name].known()).values()))


def related() -> Iterator[str]:
    """The share of the best known hypervolume after some evaluations."""
    counts = (
        "Alone, 10",
        "20",
        "30",
        "50",
        "Related, 10",
        "20",
        "50",
        "Reversed, 50",
        "Shuffled, 50",
    )
    yield header("Tasks", *counts)
    for family, tasks in families().items():
        table = np.array([scores(family, name) for name in tasks])
        is_held_out = np.array([task.is_held_out for task in tasks.values()])
        for label, part in [(family, table), ("held out", table[is_held_out])]:
            yield row(label, *(mean(own, 2) for own in part.mean(axis=0).tolist()))


def related_time() -> Iterator[str]:
    """CPU seconds for 100 evaluations of DTLZ2, alone and with 20 runs of 1,000 results."""
    yield header("Objectives", "Variables", "Alone", "With them")
    for n_obj, n_var in [(2, 7), (3, 12)]:
        problem = skmoo.problems.get("DTLZ2", n_obj=n_obj, n_var=n_var)
        runs = [skmoo.NSGA2(max_evals=1000, random_state=k).fit(problem) for k in range(20)]
        seconds = []
        for given in (None, None, runs):  # The first also compiles.
            began = time.process_time()
            skmoo.ParetoOptimizer(max_evals=100, random_state=0, related=given).fit(problem)
            seconds.append(time.process_time() - began)
        yield row(n_obj, n_var, f"{seconds[1]:.1f}", f"{seconds[2]:.1f}")


CASES = (related, related_time)
