"""Fronts under noise."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import skmoo
from benchmarks.features import functions
from benchmarks.features.compare import header, mean, row, stored
from benchmarks.quality.methods import PEERS, Setting
from benchmarks.quality.problem import Problem, Values
from benchmarks.quality.score import Scorer, nondominated

LEVEL = 0.1  # Of the true front's range.
TASKS = {
    "two spheres, 5 variables": partial(functions.spheres, 5, 2),
    "Branin-Currin": functions.branin_currin,
    "ZDT1, 4": partial(functions.of_suite, "ZDT1", n_var=4),
    "DTLZ2, 3 objectives, 4": partial(functions.of_suite, "DTLZ2", n_var=4, n_obj=3),
    "three spheres, 3 (held out)": partial(functions.spheres, 3, 3),
    "ZDT2, 3 (held out)": partial(functions.of_suite, "ZDT2", n_var=3),
    "coupled bowls, 4 (held out)": functions.coupled_bowls,
    "RE21 (held out)": partial(functions.of_suite, "RE21"),
}


@cache
def _known(task: str) -> tuple[Problem, Scorer, np.ndarray]:
    problem = TASKS[task]()
    front = nondominated(problem.known_points())
    return problem, Scorer(front), np.ptp(front, axis=0)


def _blurred(task: str, level: float, seed: int, log: list[np.ndarray]) -> Problem:
    """Return a task with noise. The log gets the true values beside the measured ones."""
    (problem, _, extent), rng = _known(task), np.random.default_rng(seed)

    def evaluate(X: Any) -> Values:
        F, G = problem.evaluate(X)
        log.append(np.hstack([F, measured := F + level * extent * rng.standard_normal(F.shape)]))
        return measured, G

    return replace(problem, evaluate=evaluate)


def run(task: str, budget: int, seed: int, level: float = LEVEL, noisy: bool = True) -> list[float]:
    """Return the true score; the mean and absolute errors in deviations; and the share covered."""
    problem, (truth, score, extent) = _blurred(task, level, seed, []), _known(task)
    optimizer = skmoo.ParetoOptimizer(
        problem.space, max_evals=budget, random_state=seed, noisy=noisy
    ).fit(lambda x: problem.evaluate([x])[0][0])
    F = truth.evaluate(optimizer.pareto_X_)[0]
    errors = optimizer.pareto_F_ - F
    is_covered, errors = np.abs(errors) <= 2 * optimizer.pareto_F_std_, errors / (LEVEL * extent)
    return [score(F), errors.mean(), np.abs(errors).mean(), is_covered.mean()]


def _peer(method: str, task: str, budget: int, seed: int) -> float:
    log: list[np.ndarray] = []
    PEERS[method].drive(_blurred(task, LEVEL, seed, log), Setting(budget, 1), seed)
    F, measured = np.hsplit(np.vstack(log), 2)
    return _known(task)[1](F[np.isin(measured[:, 0], nondominated(measured)[:, 0])])


def _table(budget: int, seeds: range, peers: dict[str, range]) -> Iterator[str]:
    yield header("Task", *peers, "skmoo", "`noisy=True`", "Bias", "Error", "Covered")
    for task in TASKS:
        label = f"noise, {task}, {budget}"
        theirs = [
            stored(label, m, own, partial(_peer, m, task, budget)) for m, own in peers.items()
        ]
        plain = stored(f"{label}, plain", "skmoo", seeds, partial(run, task, budget, noisy=False))
        scores, *rest = np.transpose(stored(label, "skmoo", seeds, partial(run, task, budget)))
        cells = map(mean, [*theirs, [own[0] for own in plain], scores])
        yield row(task, *cells, *(f"{column.mean():.2f}" for column in rest))


def noise() -> Iterator[str]:
    """The share of the hypervolume that the reported designs truly give, after 100 evaluations."""
    return _table(100, range(10), {"optuna-tpe": range(10), "optuna-gp": range(2)})


def long_noise() -> Iterator[str]:
    """The same after 3,000 evaluations, for which the peers would take hours."""
    return _table(3000, range(2), {})


def no_noise() -> Iterator[str]:
    """What noisy=True changes in the score after 100 exact results."""
    changes = []
    for task in TASKS:
        noisy, plain = (
            stored(
                f"exact, {task}, {flag}",
                "skmoo",
                range(10),
                partial(run, task, 100, level=0, noisy=flag),
            )
            for flag in (True, False)
        )
        changes.append(np.subtract(noisy, plain)[:, 0].mean())
    yield f"Mean {np.mean(changes):+.4f}, worst task {min(changes):+.4f}"


CASES = (noise, long_noise, no_noise)
