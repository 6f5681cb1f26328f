"""Situations that a mean over tasks would hide, each run with the default optimizer.

Run ``python -m benchmarks.quality.hard_cases``, with the names of some cases or none.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

import skmoo
from benchmarks.features.compare import stored
from benchmarks.quality import coupled
from benchmarks.quality.methods import METHODS, Setting
from benchmarks.quality.problem import Problem
from benchmarks.quality.runner import run_once
from benchmarks.quality.score import Scorer, nondominated
from benchmarks.quality.store import decode
from benchmarks.quality.tasks import Task
from benchmarks.quality.truss import epsilon_constraints, tower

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


def _basin_fronts(method: str, pair: tuple[int, int, int]) -> list[np.ndarray]:
    params = {"surrogate": False} if method.startswith("skmoo") else {}
    one_run = partial(_front, method.partition(":")[0], coupled.bbob_pair(*pair), 10_000, **params)
    return stored(f"basins, {pair}", method, range(6 * len(SEEDS)), one_run)


def basin_scores(method: str, pairs: list[tuple[int, int, int]]) -> list[list[float]]:
    """Score a method on each pair and seed, by the best that skmoo and pymoo's NSGA2 have found."""
    scores = []
    for pair in pairs:
        known = [*_basin_fronts("skmoo", pair), *_basin_fronts("pymoo-nsga2", pair)]
        score = Scorer(nondominated(np.vstack([coupled.bbob_pair(*pair).known_points(), *known])))
        scores.append(list(map(score, _basin_fronts(method, pair))))
    return scores


def basins() -> Iterator[str]:
    """The share of the best known hypervolume at 10,000 cheap evaluations, and pymoo's NSGA2's."""
    ours, theirs = (np.array(basin_scores(method, BASINS)) for method in ("skmoo", "pymoo-nsga2"))
    for pair, own, other in zip(BASINS, ours, theirs, strict=True):
        yield f"{pair}: {own.mean():.3f} against {other.mean():.3f}"
    variances = ours.var(axis=1, ddof=1) + theirs.var(axis=1, ddof=1)
    for name, part in [("All", slice(None)), ("Held out", slice(-4, None))]:
        lead, error = (
            (ours - theirs)[part].mean(),
            (variances[part].mean() / ours[part].size) ** 0.5,
        )
        yield f"{name}: a lead of {lead:.4f} ± {error:.4f}"


def truss_fronts(method: str, n_seeds: int) -> list[np.ndarray]:
    """Return a method's fronts of the truss after 2,600 evaluations."""
    one_run = partial(_front, "skmoo", tower(), 2600)
    if method == "SLSQP":
        one_run = partial(epsilon_constraints, tower(), 2600)
    return stored("truss", method, range(n_seeds), one_run)


def truss_scorer() -> Scorer:
    """Score by the best of all runs, and of a long one of SLSQP."""
    long = stored("truss, long", "SLSQP", [0], partial(epsilon_constraints, tower(), 50_000))
    known = [*long, *truss_fronts("SLSQP", len(SEEDS)), *truss_fronts("skmoo", len(SEEDS))]
    return Scorer(nondominated(np.vstack(known)))


def truss() -> Iterator[str]:
    """The share of the best known hypervolume after 2,600 evaluations, and the least mass."""
    score = truss_scorer()
    for method in ("SLSQP", "skmoo"):
        fronts = truss_fronts(method, len(SEEDS))
        masses = ", ".join(f"{mass:.0f}" for mass in sorted(F[:, 0].min() for F in fronts))
        yield f"{method}: {_spread(list(map(score, fronts)))}; {masses} lb"


def finds_late_branch(seed: int) -> bool:
    """Say whether the branch that is best only in 1% of its settings holds most of the front."""
    own = {f"x{j}": (0, 1) for j in range(3)}
    space = [
        {"kind": ["plain"], "size": (0, 1)},
        {"kind": ["fair"], "size": (0, 1), "a": (0, 1), "b": (0, 1)},
        {"kind": ["fussy"], "size": (0, 1), **own},
    ]
    optimum = np.random.default_rng(1000 + seed).uniform(0.15, 0.85, len(own))

    def objective(p: dict[str, Any]) -> tuple[float, float]:
        error = 0.4
        if p["kind"] == "fair":
            error = 0.3 + 0.2 * (p["a"] - 0.6) ** 2 + 0.2 * (p["b"] - 0.3) ** 2
        elif p["kind"] == "fussy":
            error = 1.5 * np.tanh(11 * np.square([p[name] for name in own] - optimum).sum())
        return error + (1 - p["size"]) ** 2, p["size"]

    front = skmoo.ParetoOptimizer(space, max_evals=100, random_state=seed).fit(objective).pareto_X_
    return 2 * sum(p["kind"] == "fussy" for p in front) > len(front)


def late_bloomer() -> Iterator[str]:
    """How often 100 evaluations find the branch that is best only in 1% of its own settings."""
    found = stored("late branch", "skmoo", range(4 * len(SEEDS)), finds_late_branch)
    yield f"It holds most of the front in {sum(found)} of {len(found)} runs"


def beside_crashes(seed: int) -> float:
    """Return the share of the true hypervolume, where the objectives improve towards crashes."""

    def objective(x: np.ndarray) -> Any:
        return None if x[2] + x[3] < 0.9 else (x[0] + x[2] + x[3], 1 - x[0] + x[2] + x[3])

    optimizer = skmoo.ParetoOptimizer([(0, 1)] * 4, max_evals=80, random_state=seed)
    return Scorer(np.linspace([0.9, 1.9], [1.9, 0.9], 1000))(optimizer.fit(objective).pareto_F_)


def barrier() -> Iterator[str]:
    """How often 100,000 evaluations find a feasible point of DC2_DTLZ1."""
    problem, n_runs = skmoo.problems.get("DC2_DTLZ1"), 4 * len(SEEDS)
    runs = (skmoo.ParetoOptimizer(max_evals=100_000, random_state=s) for s in range(n_runs))
    yield f"{sum(run.fit(problem).history_['feasible'].any() for run in runs)} of {n_runs} runs"


CASES: dict[str, Callable[[], Iterator[str]]] = {
    case.__name__: case
    for case in (bowls, one_objective, start, basins, truss, late_bloomer, barrier)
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
