"""The cost of an evaluation, in batches and one at a time.

A shared machine's speed drifts, so the contestants take turns within each seed.
"""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import skmoo
from benchmarks.speed.measure import OPTIMIZERS, Rows, build, fit, timed
from benchmarks.speed.peers import PEERS

BUDGET = 25_000
SEEDS = range(5)
_SHORTEST_TIMING = 0.3
_BASELINE = "pymoo NSGA2"
_MIXED_SPACE = {
    "width": skmoo.Real(1, 80, log=True),
    "ribs": skmoo.Integer(0, 9),
    "alloy": ["steel", "alu", "brass"],
    "taper": (0, 1),
    "offset": (0, 1),
}


def overhead() -> Rows:
    """Microseconds an evaluation, objective included; medians of five seeds."""
    problems = [skmoo.problems.get("ZDT1"), skmoo.problems.get("DTLZ2")]
    columns = ("µs", "× pymoo", "IGD")  # noqa: RUF001
    yield ["Optimizer", "Population", *(f"{p.name} {c}" for p in problems for c in columns)]
    for pop_size, names in ((100, OPTIMIZERS), (1000, OPTIMIZERS[:1])):
        runners = PEERS | {f"`{name}`": partial(fit, name) for name in names}
        rows = {name: [name, f"{pop_size:,}"] for name in runners}
        for problem in problems:
            seconds, igds = defaultdict(list), defaultdict(list)
            for runner in runners.values():
                runner(problem, pop_size, BUDGET // 5, 0)
            for seed in SEEDS:
                for name, runner in runners.items():
                    run = partial(runner, problem, pop_size, BUDGET, seed)
                    duration, front = timed(run, _SHORTEST_TIMING)
                    seconds[name].append(duration)
                    igds[name].append(skmoo.metrics.igd(front(), problem.pareto_front()))
            for name, row in rows.items():
                factor = median(np.divide(seconds[_BASELINE], seconds[name]))
                row.append(f"{median(seconds[name]) / BUDGET * 1e6:.1f}")
                row += [f"{factor:.1f}", f"{median(igds[name]):.4f}"]
        yield from rows.values()


def latency() -> Rows:
    """Microseconds for one `ask(1)` and one `tell`; medians of five seeds."""
    zdt1, dtlz2 = skmoo.problems.get("ZDT1"), skmoo.problems.get("DTLZ2")
    cases = {
        "ZDT1": (zdt1.space, lambda X: zdt1.evaluate(X).F, 1),
        "DTLZ2": (dtlz2.space, lambda X: dtlz2.evaluate(X).F, 1),
        "ZDT1, 16 under way": (zdt1.space, lambda X: zdt1.evaluate(X).F, 16),
        "Five mixed variables": (_MIXED_SPACE, _beam, 1),
    }
    yield ["Optimizer", *cases]
    seconds = defaultdict(list)
    for seed in SEEDS:
        for name in OPTIMIZERS:
            for label, case in cases.items():
                _pair_seconds(name, *case, 1000, seed)
                seconds[name, label].append(_pair_seconds(name, *case, BUDGET // 5, seed))
    for name in OPTIMIZERS:
        yield [f"`{name}`", *(f"{median(seconds[name, label]) * 1e6:.0f}" for label in cases)]


def _beam(points: list[dict[str, Any]]) -> tuple[float, float]:
    (p,) = points
    weight = p["width"] * (1 + p["taper"]) + len(p["alloy"])
    return weight, 50 / p["width"] + p["ribs"] + p["offset"]


def _pair_seconds(
    name: str, space: Any, evaluate: Callable[[Any], Any], n_under_way: int, n: int, seed: int
) -> float:
    optimizer = build(name, space, max_evals=BUDGET, random_state=seed)
    under_way = deque(optimizer.ask(1) for _ in range(n_under_way - 1))
    inside, cpu, wall = 0.0, time.process_time(), time.perf_counter()
    for _ in range(n):
        start = time.perf_counter()
        under_way.append(optimizer.ask(1))
        asked = time.perf_counter()
        X = under_way.popleft()
        F = evaluate(X)
        evaluated = time.perf_counter()
        optimizer.tell(X, F)
        inside += time.perf_counter() - evaluated + asked - start
    # The CPU clock is too slow to read this often, so it scales the wall clock's share.
    return (time.process_time() - cpu) * inside / (time.perf_counter() - wall) / n
