"""Targets, batches with a shared setting, and results with gaps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import skmoo
from benchmarks.features.compare import header, mean, row, shares, stored
from benchmarks.quality.score import feasible_front, nondominated
from benchmarks.quality.tasks import TASKS

SEEDS = range(12)


def _blend(x: np.ndarray) -> tuple[float, float]:
    strength = np.sin(2.5 * x[0]) + x[1] * x[2] - 2 * (x[3] - 0.3 - 0.4 * x[1]) ** 2 + 0.3 * x[4]
    return strength, 100 * np.exp(1.5 * x[0] + x[1] + 0.8 * x[2] ** 2 - x[3] * x[4])


def _hartmann(x: np.ndarray) -> tuple[float, float]:
    widths = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    centres = 1e-4 * np.array(
        [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    )
    peaks = [1, 1.2, 3, 3.2] @ np.exp(-(widths * (x[:3] - centres) ** 2).sum(axis=1))
    return peaks - (x[3] - 0.5) ** 2, 200 + 300 * x[0] * x[3] + 400 * x[1] ** 2


def _shell(x: np.ndarray) -> tuple[float, float]:
    return -np.square(x - np.linspace(0.2, 0.9, 6)).sum(), 550 * np.linalg.norm(x)


# A strength to maximize and a value that is to be 500, with the number of variables.
TARGETS = {"Blend": (_blend, 5), "Hartmann": (_hartmann, 4), "Shell (held out)": (_shell, 6)}
_BAND, _N_EVALS = 10, 40
WAYS = ("distance", "target", "distance with limits", "target with limits", "constraints")


def run_target(name: str, way: str, seed: int) -> np.ndarray:
    """Return the negative strength and the distance from the target of each result."""
    (function, n_var), results = TARGETS[name], []
    options: dict[str, Any] = {
        "directions": ["max", "min" if "distance" in way else skmoo.Target(500)]
    }
    if "limits" in way:
        options["limits"] = {1: _BAND if "distance" in way else (500 - _BAND, 500 + _BAND)}
    if way == "constraints":
        options["directions"] = ["max"]

    def objective(x: np.ndarray) -> Any:
        strength, value = function(x)
        results.append((-strength, distance := abs(value - 500)))
        if way == "constraints":
            return skmoo.Outcome(strength, G=[500 - _BAND - value, value - 500 - _BAND])
        return strength, distance if "distance" in way else value

    skmoo.ParetoOptimizer([(0, 1)] * n_var, max_evals=_N_EVALS, random_state=seed, **options).fit(
        objective
    )
    return np.array(results)


def target_scores(name: str, method: str = "skmoo") -> list[list[float]]:
    """Return for each way the best strength within the band, from a random point's to the best."""
    function, n_var = TARGETS[name]
    sample = np.array(list(map(function, np.random.default_rng(0).random((20_000, n_var)))))
    usual = np.median(sample[np.abs(sample[:, 1] - 500) <= _BAND, 0])
    runs = (
        stored(f"target, {name}, {w}", method, SEEDS, partial(run_target, name, w)) for w in WAYS
    )
    best = np.array([[(-F[F[:, 1] <= _BAND, 0]).max(initial=usual) for F in own] for own in runs])
    return ((best - usual) / (best.max() - usual)).tolist()


def targets() -> Iterator[str]:
    """The best strength within 10 of a target of 500, after 40 evaluations."""
    yield header("Task", *(way.capitalize() for way in WAYS))
    for name in TARGETS:
        yield row(name, *map(mean, target_scores(name)))


def _reaction(x: np.ndarray) -> tuple[float, float]:
    """The negative yield and the impurity of a reaction, by heat, time, catalyst and solvent."""
    forming = 0.01 * (0.2 + 4 * x[2]) * np.exp(3 * x[0] - 1.5 - 4 * (x[3] - 0.6) ** 2)
    decaying, minutes = 1e-3 * (0.5 + 3 * x[2] ** 2) * np.exp(5 * x[0] - 2.5), 5 * 48 ** x[1]
    unreacted = np.exp(-forming * minutes)
    product = forming / (forming - decaying) * (np.exp(-decaying * minutes) - unreacted)
    return -product, 1 - unreacted - product


def _task(name: str) -> tuple[Any, Callable[[np.ndarray], Any], Any]:
    """Return a space, a function from a batch to F and G, and any known results."""
    if name == "Reaction":
        return [(0, 1)] * 4, lambda X: (np.array(list(map(_reaction, X))), X[:, :0]), None
    if name in TASKS:
        problem = TASKS[name].build()
        return problem.space, problem.evaluate, problem.known_points and problem.known_points()
    own = skmoo.problems.get(name, n_var=5)
    return own.space, lambda X: (own.evaluate(X).F, X[:, :0]), own.pareto_front()


# Each with the variable that is shared. In ZDT1 and DTLZ2, x0 is the place along the front.
SHARED = [
    ("Reaction", 0),
    ("ZDT1", 2),
    ("ZDT1", 0),
    ("DTLZ2", 3),
    ("DTLZ2", 0),
    ("bbob-f2-d5-i2", 1),
    ("welded-beam", 0),
]


def run_batches(name: str, same: int | None, seed: int) -> np.ndarray:
    """Return the front after six batches of six."""
    space, evaluate, _ = _task(name)
    optimizer, results = skmoo.ParetoOptimizer(space, max_evals=36, random_state=seed), []
    for _ in range(6):
        results.append(evaluate(X := optimizer.ask(6, same=None if same is None else [same])))
        optimizer.tell(X, *results[-1])
    return feasible_front(*map(np.vstack, zip(*results, strict=True)))


def batch_scores(name: str, same: int, method: str = "skmoo") -> list[list[float]]:
    """Return the shares of free batches, and of those that share a variable."""
    fronts = {
        label: stored(f"batches, {name}, {j}", label, SEEDS, partial(run_batches, name, j))
        for label, j in [("skmoo", None), (f"{method} same", same)]
    }
    return list(shares(fronts, _task(name)[2]).values())


def shared_settings() -> Iterator[str]:
    """The share of the best known hypervolume after six batches of six."""
    yield header("Task", "Variable", "Free", "With `same`")
    for name, j in SHARED:
        yield row(name, f"x{j}", *map(mean, batch_scores(name, j)))


GAPS = ("DTLZ2", "DTLZ7", "cre31")


def run_gaps(name: str, keeps: bool, seed: int) -> np.ndarray:
    """Return the front of the whole results among 60. A third lack one objective, at random."""
    space, evaluate, _ = _task(name)
    optimizer, results = skmoo.ParetoOptimizer(space, max_evals=60, random_state=seed), []
    for draw in np.random.default_rng(seed).integers(9, size=60):
        F, G = evaluate(X := optimizer.ask(1))
        if draw < 3:
            F[0, draw] = np.nan
        optimizer.tell(X, *((F, G) if keeps or draw >= 3 else (None,)))
        results.append((F, G))
    return nondominated(feasible_front(*map(np.vstack, zip(*results, strict=True))))


def gap_scores(name: str, method: str = "skmoo") -> list[list[float]]:
    """Return the shares if results with gaps are told as failures, and as they are."""
    fronts = {
        keeps: stored(f"gaps, {name}, {keeps}", own, SEEDS, partial(run_gaps, name, keeps))
        for keeps, own in [(False, "skmoo"), (True, method)]
    }
    return list(shares(fronts, _task(name)[2]).values())


def gaps() -> Iterator[str]:
    """The share of the best known hypervolume after 60 evaluations with three objectives."""
    yield header("Task", "Told as failures", "Told as they are")
    for name in GAPS:
        yield row(name, *map(mean, gap_scores(name)))


CASES = (targets, shared_settings, gaps)
