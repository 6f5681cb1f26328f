"""Budgets in seconds with `cost`, and in rounds with `step_variable`.

Only evaluations that end within a budget count for it.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import skmoo
from benchmarks.features import boosters
from benchmarks.features.compare import header, mean, row, shares, stored
from benchmarks.quality import measured
from benchmarks.quality.score import nondominated

SEEDS = range(20)
BUDGETS = 5, 10, 20  # In mean evaluations. Without `cost`, a run gets twice the last too.
ROUNDS = 100, 200, 400, 800
_MOST_EVALS = 150

Trace = np.ndarray  # A row for each result: what was spent when it came, and its objectives.


@cache
def _priced(name: str) -> tuple[Any, Callable[[Any], tuple[Any, float]], float, Any]:
    """Return a space, a function for objectives and cost, the mean cost, and any known results."""
    if name in boosters.TASKS:
        evaluate = partial(boosters.timed, name)
        evaluate(next(iter(sample := skmoo.NSGA2(boosters.SPACE, random_state=0).ask(100))))
        (typical,) = stored(
            f"cost, {name}", "skmoo", [0], lambda _: np.mean([evaluate(p)[1] for p in sample])
        )
        return boosters.SPACE, evaluate, typical, None
    problem = measured.forecaster(name)

    def look_up(point: Any) -> tuple[Any, float]:
        return (F := problem.evaluate([point])[0][0]), np.exp(F[1])

    return (
        problem.space,
        look_up,
        np.exp(problem.known_points()[:, 1]).mean(),
        problem.known_points(),
    )


def run_priced(name: str, weighs: bool, seed: int) -> Trace:
    """Spend the largest budget, or twice that without `cost`."""
    space, evaluate, typical, _ = _priced(name)
    optimizer = skmoo.ParetoOptimizer(space, random_state=seed, cost="paid" if weighs else None)
    spent, trace = 0.0, []
    while spent < BUDGETS[-1] * (2 - weighs) and len(trace) < _MOST_EVALS:
        (point,) = optimizer.ask(1)
        F, seconds = evaluate(point)
        optimizer.tell(point, F, info={"paid": seconds})
        trace.append([spent := spent + seconds / typical, *F])
    return np.array(trace)


def run_rounds(name: str, way: str, seed: int) -> Trace:
    """Spend the most rounds: on last values, on every round, or on every round with pruning."""
    step_variable = None if way == "last" else "rounds"
    optimizer = skmoo.ParetoOptimizer(
        boosters.SPACE, random_state=seed, step_variable=step_variable
    )
    spent, trace = 0, []

    def objective(point: dict[str, Any]) -> Iterator[tuple[float, float]]:
        nonlocal spent
        for F in boosters.rounds(name, point):
            spent += 1
            if way != "last":
                trace.append([spent, *F])
                yield F
        if way == "last":
            trace.append([spent, *F])
            yield F

    def is_spent(_: Any) -> bool:
        return spent >= ROUNDS[-1] * (1 + (way == "last"))

    if way == "cost":
        optimizer.set_params(cost=lambda point: point["rounds"])
    optimizer.set_params(max_evals=_MOST_EVALS).fit(objective, callback=is_spent, batch_size=1)
    return np.array(trace)


def _shares(runs: dict[str, tuple[list[Trace], list[float]]], known: Any) -> np.ndarray:
    fronts = {
        f"{label} {budget}": [nondominated(trace[trace[:, 0] <= budget, 1:]) for trace in traces]
        for label, (traces, budgets) in runs.items()
        for budget in budgets
    }
    return np.array(list(shares(fronts, known).values()))


def cost_scores(name: str, method: str = "skmoo") -> np.ndarray:
    """Return a row of seeds for each budget: without `cost`, and then with it."""
    runs = {
        label: (stored(f"cost, {name}, {label}", own, SEEDS, partial(run_priced, name, weighs)), at)
        for label, own, weighs, at in [
            ("blind", "skmoo", False, [*BUDGETS, 2 * BUDGETS[-1]]),
            ("weighed", method, True, list(BUDGETS)),
        ]
    }
    return _shares(runs, _priced(name)[3])


def cost() -> Iterator[str]:
    """The share of the best known hypervolume, for the seconds of so many mean trainings."""
    yield header("Tasks", "Without, 5", "10", "20", "40", "With `cost`, 5", "10", "20")
    deepar = measured.DEEPAR_TASKS if "tables" in measured.FOLDERS else ()
    for label, names in [
        ("DeepAR", deepar),
        ("held out", deepar[2::3]),
        ("LightGBM", boosters.TASKS),
        ("held out", boosters.TASKS[2:]),
    ]:
        if names:
            table = np.mean([cost_scores(name) for name in names], axis=0)
            yield row(label, *(mean(own, 2) for own in table.tolist()))


def step_scores(name: str, method: str = "skmoo", ways: Any = ("steps", "cost")) -> np.ndarray:
    """Return a row of seeds for each budget: on last values, and then in each of some ways."""
    seeds, runs = SEEDS[:10], {}
    for way, own in [("last", "skmoo"), *((way, method) for way in ways)]:
        traces = stored(f"rounds, {name}, {way}", own, seeds, partial(run_rounds, name, way))
        runs[way] = traces, [*ROUNDS, *[2 * ROUNDS[-1]] * (way == "last")]
    return _shares(runs, None)


def steps() -> Iterator[str]:
    """The share of the best known hypervolume for so many rounds of LightGBM in all."""
    yield header("Tasks", "Way", *map(str, ROUNDS), str(2 * ROUNDS[-1]))
    ways = "Last values", "`step_variable`", "and the rounds as `cost`"
    for label, names in [("All", boosters.TASKS), ("Held out", boosters.TASKS[2:])]:
        cells = [mean(own, 2) for own in np.mean(list(map(step_scores, names)), axis=0).tolist()]
        for way, part in zip(ways, (cells[:5], [*cells[5:9], ""], [*cells[9:], ""]), strict=True):
            yield row(label, way, *part)


CASES = (cost, steps)
