"""Yields under tolerances of 2%, as estimated and as found by evaluating builds."""

import importlib.util
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import skmoo
from benchmarks.features.compare import header, row, stored
from benchmarks.quality import measured
from benchmarks.quality.problem import Problem
from benchmarks.quality.tasks import TASKS, pymoo_problem
from benchmarks.quality.truss import tower

SEEDS, TOLERANCE, N_DESIGNS = range(3), 0.02, 12


class Design(NamedTuple):
    """A space, a function that returns an `Outcome` or None, and how often it may be called."""

    space: dict[str, Any]
    simulate: Callable[[dict[str, Any]], Any]
    n_evals: int
    n_builds: int = 500
    directions: Any = None


def _of(problem: Problem, n_evals: int) -> Design:
    def simulate(point: dict[str, Any]) -> skmoo.Outcome:
        return skmoo.Outcome(*problem.evaluate(np.array([[*point.values()]])))

    return Design({f"x{j}": tuple(ends) for j, ends in enumerate(problem.space)}, simulate, n_evals)


def _amplifier() -> Design:
    spec = importlib.util.spec_from_file_location("engineering", measured.FOLDERS["amplifier"])
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))

    def simulate(point: dict[str, Any]) -> skmoo.Outcome | None:
        try:
            return skmoo.Outcome(*module.opamp(point)[:2])
        except RuntimeError:
            return None

    return Design(module.opamp_space(), simulate, 250, 60, module.OPAMP_GOALS)


DESIGNS: dict[str, Callable[[], Design]] = {
    "OSY": lambda: _of(pymoo_problem("osy"), 150),
    "Car side impact": lambda: _of(TASKS["cre31"].build(), 150),
    "Welded beam": lambda: _of(TASKS["welded-beam"].build(), 150),
    "The truss": lambda: _of(tower(), 300),
    "The amplifier": cache(_amplifier),
}


def _optimizer(design: Design, seed: int) -> skmoo.ParetoOptimizer:
    options = {"directions": design.directions, "max_evals": design.n_evals, "random_state": seed}
    return skmoo.ParetoOptimizer(design.space, **options)


def _true_yield(name: str, point: dict[str, Any], seed: int) -> float:
    design, rng = DESIGNS[name](), np.random.default_rng(seed)
    factors = 1 + TOLERANCE * rng.uniform(-1, 1, (design.n_builds, len(point)))
    builds = (dict(zip(point, own * [*point.values()], strict=True)) for own in factors)
    outcomes = map(design.simulate, builds)
    values = (own and ([*own.G.values()] if isinstance(own.G, dict) else own.G) for own in outcomes)
    return float(np.mean([G is not None and np.max(G) <= 0 for G in values]))


def trial(name: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return true and estimated yields along the front, the warnings, and the choice's yield."""
    design = DESIGNS[name]()
    (history,) = stored(
        f"yield, {name}",
        "skmoo",
        [seed],
        lambda s: _optimizer(design, s).fit(design.simulate).history_,
    )
    run = _optimizer(design, seed)
    run.tell(history, history)
    tolerances = dict.fromkeys(design.space, f"{TOLERANCE:%}")

    def truth(number: int) -> float:
        one_run = partial(_true_yield, name, run.trials_[number - 1].x)
        return stored(f"yield, {name}, trial {number}", "skmoo", [seed], one_run)[0]

    numbers = run.pareto_indices_[run.subset(N_DESIGNS)] + 1
    estimates, is_doubted = [], []
    for number in numbers:
        with warnings.catch_warnings(record=True, action="always") as caught:
            estimates.append(run.estimate_yield(run.trials_[number - 1].x, tolerances)[0])
        is_doubted.append(bool(caught))
    try:
        with warnings.catch_warnings(action="ignore"):
            chosen = truth(run.choose(tolerances=tolerances).id)
    except ValueError:  # No result has the yield.
        chosen = np.nan
    return np.array(list(map(truth, numbers))), np.array(estimates), np.array(is_doubted), chosen


def yields() -> Iterator[str]:
    """Twelve designs of each front, and the one that `choose` picks. One needs --amplifier."""
    yield header("Design", "True yield", "Mean error", "Warned of", "Error of the rest", "Chosen")
    for name in DESIGNS:
        if name != "The amplifier" or "amplifier" in measured.FOLDERS:
            *parts, chosen = zip(*(trial(name, seed) for seed in SEEDS), strict=True)
            true, estimated, is_doubted = map(np.concatenate, parts)
            errors = np.abs(estimated - true)
            figures = true.mean(), errors.mean(), is_doubted.mean(), errors[~is_doubted].mean()
            picks = ", ".join("none" if np.isnan(own) else f"{own:.2f}" for own in chosen)
            yield row(name, *(f"{figure:.2f}" for figure in figures), picks)


CASES = (yields,)
