"""Situations that a mean over tasks would hide, each run with the default optimizer.

Run ``python -m benchmarks.quality.hard_cases``, with the names of some cases or none.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean, variance
from typing import Any

import numpy as np

import skmoo
from benchmarks.quality import coupled
from benchmarks.quality.methods import METHODS, Setting
from benchmarks.quality.problem import Problem
from benchmarks.quality.runner import run_once
from benchmarks.quality.score import Scorer, nondominated
from benchmarks.quality.store import decode
from benchmarks.quality.tasks import Task

SEEDS = range(5)
# Pairs of bbob's functions and their variables. The last four were held out of design work.
BASINS = [
    *[(21, 21, 5), (21, 22, 5), (1, 21, 10), (21, 22, 10), (15, 21, 5), (20, 22, 5), (24, 1, 5)],
    *[(16, 8, 5), (22, 22, 4), (17, 21, 8), (3, 22, 6), (20, 21, 10)],
]


def _front(method: str, problem: Problem, budget: int, seed: int, **params: Any) -> np.ndarray:
    task = Task("", "", "", lambda: problem)
    recorder = run_once(METHODS[method], task, Setting(budget, None), seed, **params)
    return decode(recorder.record(budget))


def _spread(scores: list[float]) -> str:
    return f"mean {fmean(scores):.3f}, worst {min(scores):.3f}"


def bowls() -> Iterator[str]:
    """The share of the true hypervolume, with another rotation for each seed."""
    for n_var, condition, budget in [(10, 1e6, 10_000), (30, 1e3, 30_000)]:
        for shape, power in [("convex", 2), ("concave", 0.5)]:
            scores = []
            for seed in SEEDS:
                problem = coupled.bowls(n_var, condition, power, seed=100 + seed)
                score = Scorer(nondominated(problem.known_points()))
                scores.append(score(_front("skmoo", problem, budget, seed)))
            yield f"{n_var} variables, condition {condition:g}, {shape}: {_spread(scores)}"


def one_objective() -> Iterator[str]:
    """The evaluations until bbob's final target, with another instance for each seed."""
    import cocoex

    for function in (10, 11, 12):
        counts = []
        for seed in SEEDS:
            problem = cocoex.BareProblem("bbob", function, 10, 6 + seed)
            optimizer = skmoo.ParetoOptimizer([(-5, 5)] * 10, max_evals=20_000, random_state=seed)
            errors = optimizer.fit(problem).history_["f0"] - problem.best_value()
            hits = np.flatnonzero(errors <= 1e-8)
            counts.append(f"{hits[0] + 1:,}" if len(hits) else f"missed by {errors.min():.0e}")
        yield f"f{function}: {'; '.join(counts)}"


def start() -> Iterator[str]:
    """The share of ZDT1's hypervolume after the first 150 evaluations of several budgets."""
    problem = skmoo.problems.get("ZDT1", n_var=10)
    score = Scorer(problem.pareto_front())
    for budget in (None, 3000, 3001, 10_000, 100_000):
        scores, begun = [], time.process_time()
        for seed in SEEDS:
            optimizer = skmoo.ParetoOptimizer(problem.space, max_evals=budget, random_state=seed)
            for _ in range(150):
                X = optimizer.ask(1)
                optimizer.tell(X, problem.evaluate(X).F)
            scores.append(score(optimizer.pareto_F_))
        seconds = (time.process_time() - begun) / len(SEEDS)
        yield f"max_evals={budget}: {_spread(scores)}, {seconds:.1f} s"


def basins() -> Iterator[str]:
    """The share of the best known hypervolume at 10,000 cheap evaluations, and pymoo's NSGA2's."""
    leads, variances, seeds = [], [], range(4 * len(SEEDS))
    for pair in BASINS:
        problem = coupled.bbob_pair(*pair)
        fronts = [
            [_front(method, problem, 10_000, seed, **params) for seed in seeds]
            for method, params in [("skmoo", {"surrogate": False}), ("pymoo-nsga2", {})]
        ]
        score = Scorer(nondominated(np.vstack([problem.known_points(), *fronts[0], *fronts[1]])))
        ours, theirs = ([score(front) for front in runs] for runs in fronts)
        leads.append(fmean(ours) - fmean(theirs))
        variances.append((variance(ours) + variance(theirs)) / len(seeds))
        yield f"{pair}: {fmean(ours):.3f} against {fmean(theirs):.3f}"
    for name, part in [("All", slice(None)), ("Held out", slice(-4, None))]:
        error = sum(variances[part]) ** 0.5 / len(leads[part])
        yield f"{name}: a lead of {fmean(leads[part]):.3f} ± {error:.3f}"


def late_bloomer() -> Iterator[str]:
    """How often 100 evaluations find the branch that is best only in 1% of its own settings."""
    own = {f"x{j}": (0, 1) for j in range(3)}
    space = [
        {"kind": ["plain"], "size": (0, 1)},
        {"kind": ["fair"], "size": (0, 1), "a": (0, 1), "b": (0, 1)},
        {"kind": ["fussy"], "size": (0, 1), **own},
    ]

    def objective(optimum: np.ndarray, p: dict[str, Any]) -> tuple[float, float]:
        error = 0.4
        if p["kind"] == "fair":
            error = 0.3 + 0.2 * (p["a"] - 0.6) ** 2 + 0.2 * (p["b"] - 0.3) ** 2
        elif p["kind"] == "fussy":
            error = 1.5 * np.tanh(11 * np.square([p[name] for name in own] - optimum).sum())
        return error + (1 - p["size"]) ** 2, p["size"]

    n_found, n_runs = 0, 4 * len(SEEDS)
    for seed in range(n_runs):
        optimum = np.random.default_rng(1000 + seed).uniform(0.15, 0.85, len(own))
        optimizer = skmoo.ParetoOptimizer(space, max_evals=100, random_state=seed)
        front = optimizer.fit(partial(objective, optimum)).pareto_X_
        n_found += 2 * sum(p["kind"] == "fussy" for p in front) > len(front)
    yield f"It holds most of the front in {n_found} of {n_runs} runs"


def barrier() -> Iterator[str]:
    """How often 100,000 evaluations find a feasible point of DC2_DTLZ1."""
    problem, n_runs = skmoo.problems.get("DC2_DTLZ1"), 4 * len(SEEDS)
    runs = (skmoo.ParetoOptimizer(max_evals=100_000, random_state=s) for s in range(n_runs))
    yield f"{sum(run.fit(problem).history_['feasible'].any() for run in runs)} of {n_runs} runs"


CASES: dict[str, Callable[[], Iterator[str]]] = {
    case.__name__: case for case in (bowls, one_objective, start, basins, late_bloomer, barrier)
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"The cases are {list(CASES)}; got {sorted(unknown)}")
    for name in sys.argv[1:] or CASES:
        print(f"\n## {name}\n\n{CASES[name].__doc__}\n")
        for line in CASES[name]():
            print("-", line, flush=True)


if __name__ == "__main__":
    main()
