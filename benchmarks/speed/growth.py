"""How time and memory grow with the number of evaluations."""

import json
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np

import skmoo
from benchmarks.speed.measure import OPTIMIZERS, Rows, build, in_new_process, timed

SHORT, LONG = 100_000, 1_000_000
_SEEDS = range(3)


def growth() -> Rows:
    """From 100,000 to 1,000,000 evaluations; medians of three seeds."""
    columns = ["Short, s", "Long, s", "Ratio", "Memory / history", "Front", "Copies, s"]
    yield ["Optimizer", "Problem", "`pareto_F_` read", *columns]
    formats = (".2f", ".1f", ".1f", ".2f", ",.0f", ".1f")
    for name in OPTIMIZERS[:2]:
        for problem in ("ZDT1", "DTLZ2"):
            for reads in (False, True):
                runs = [_in_new_process(name, problem, reads, seed) for seed in _SEEDS]
                figures = map(format, map(median, zip(*runs, strict=True)), formats)
                yield [
                    f"`{name}`",
                    problem,
                    "every generation" if reads else "at the end",
                    *figures,
                ]


def other_growth() -> Rows:
    """Seconds for ten times the evaluations or variables; medians of three seeds."""
    yield ["Case", "200", "2,000", "Ratio"]
    cases = {
        f"`{name}`, evaluations that yield 20 steps": partial(_yielding, name)
        for name in OPTIMIZERS[:2]
    }
    for label, seconds in (cases | {"`importance`, variables": _importance}).items():
        seconds(20, 0)
        runs = [(seconds(200, seed), seconds(2000, seed)) for seed in _SEEDS]
        short, long = map(median, zip(*runs, strict=True))
        yield [label, f"{short:.2f}", f"{long:.1f}", f"{long / short:.1f}"]


def _yielding(name: str, budget: int, seed: int) -> float:
    def objective(x: np.ndarray) -> Iterator[tuple[float, float]]:
        for step in range(1, 21):
            yield x[0] + x[1] / step + x[2] ** 2, 1 - x[0] + x[1] + 1 / step

    optimizer = build(name, [(0, 1)] * 3, max_evals=budget, random_state=seed)
    return timed(partial(optimizer.fit, objective))[0]


def _importance(n_var: int, seed: int) -> float:
    run = build("NSGA2", max_evals=200, random_state=seed)
    run.fit(skmoo.problems.get("ZDT1", n_var=n_var))
    with warnings.catch_warnings(action="ignore"):  # So few results leave the models in doubt.
        return timed(run.importance)[0]


def measure(name: str, problem_name: str, reads: bool, seed: int) -> list[float]:
    """Return the figures of a row. The process must be new, since its peak memory is read."""
    problem = skmoo.problems.get(problem_name)
    sizes: list[int] = []

    def read(optimizer: skmoo.Optimizer) -> None:
        sizes.append(len(optimizer.pareto_F_))

    def seconds(budget: int) -> float:
        sizes.clear()
        optimizer = build(name, max_evals=budget, random_state=seed)
        return timed(lambda: read(optimizer.fit(problem, callback=read if reads else None)))[0]

    seconds(30_000)
    before = _peak_bytes()
    # Short runs on both sides of the long one even out a drift in the machine's speed.
    short = [seconds(SHORT) for _ in range(4)]
    long = seconds(LONG)
    memory = (_peak_bytes() - before) / (LONG * (problem.n_var + problem.n_obj) * 8)
    front, copies = sizes[-1], _copying_seconds(sizes, problem.n_obj)
    short += [seconds(SHORT) for _ in range(4)]
    return [mean(short), long, long / mean(short), memory, front, copies]


def _in_new_process(*arguments: object) -> list[float]:
    code = f"from benchmarks.speed.growth import measure; print(measure{arguments!r})"
    return json.loads(in_new_process(code)[1])


def _copying_seconds(sizes: list[int], n_obj: int) -> float:
    """Time plain copies of arrays as large as those that were read."""
    source, target = np.ones((2, max(sizes), n_obj))
    return timed(lambda: [np.copyto(target[:size], source[:size]) for size in sizes])[0]


def _peak_bytes() -> int:
    """Return this process's peak memory, on Linux. `getrusage` would count its parent's too."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
