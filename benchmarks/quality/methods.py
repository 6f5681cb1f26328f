"""The optimizers under test, each driven through its own public interface at its defaults.

A driver spends ``setting.budget`` evaluations on ``problem.evaluate`` and returns nothing: the
runner records what was evaluated. Libraries are imported only by the driver that needs them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from benchmarks.quality.problem import Problem


class Setting(NamedTuple):
    """A number of evaluations, and how many are asked for at once (None: the method's choice)."""

    budget: int
    batch: int | None


SETTINGS = {
    "50": Setting(50, 1),
    "60": Setting(60, 1),
    "100": Setting(100, 1),
    "200": Setting(200, 1),
    "300": Setting(300, 1),
    "1000": Setting(1000, 1),
    "100x8": Setting(100, 8),
    "10000": Setting(10_000, None),
    "100000": Setting(100_000, None),  # Only to bring the best known front close to the true one.
}


def _skmoo(problem: Problem, setting: Setting, seed: int, **params: Any) -> None:
    from skmoo import ParetoOptimizer

    optimizer = ParetoOptimizer(
        problem.space, max_evals=setting.budget, random_state=seed, **params
    )
    while not optimizer.done:
        left = setting.budget - optimizer.n_evals_
        X = optimizer.ask(None if setting.batch is None else min(setting.batch, left))
        F, G = problem.evaluate(X)
        optimizer.tell(X, F, G=G if problem.n_con else None)


def suggest(trial: Any, space: Any) -> Any:
    """Draw a point of a space in skmoo's form from an Optuna trial, define-by-run."""
    from optuna.distributions import IntDistribution

    if isinstance(space, np.ndarray):
        return [trial.suggest_float(f"x{i}", *bounds) for i, bounds in enumerate(space.tolist())]
    point = {}
    if isinstance(space, list):
        switch = next(iter(space[0]))  # each branch opens with the one-choice list that names it
        branches = {branch[switch][0]: branch for branch in space}
        point[switch] = trial.suggest_categorical(switch, list(branches))
        space = branches[point[switch]]
    for name, variable in space.items():
        if name in point:
            continue
        if isinstance(variable, list):
            point[name] = trial.suggest_categorical(name, variable)
        else:
            whole = isinstance(variable, IntDistribution)
            draw = trial.suggest_int if whole else trial.suggest_float
            point[name] = draw(name, variable.low, variable.high, log=variable.log)
    return point


def _study(sampler: Any, problem: Problem, setting: Setting) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    batch = setting.batch or 1
    for spent in range(0, setting.budget, batch):
        trials, X = [], []
        for _ in range(min(batch, setting.budget - spent)):
            trials.append(study.ask())
            X.append(suggest(trials[-1], problem.space))
        for trial, f, g in zip(trials, *problem.evaluate(X), strict=True):
            if np.isnan(f).any() or np.isnan(g).any():
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
                continue
            for i, value in enumerate(g):
                trial.set_constraint(f"g{i}", value)
            study.tell(trial, f.tolist())


def _optuna(sampler: str, problem: Problem, setting: Setting, seed: int) -> None:
    _study(getattr(import_module("optuna.samplers"), sampler)(seed=seed), problem, setting)


def _skmoo_sampler(problem: Problem, setting: Setting, seed: int, **params: Any) -> None:
    from skmoo import ParetoOptimizer
    from skmoo.integrations import ParetoSampler

    _study(
        ParetoSampler(ParetoOptimizer(**params) if params else None, seed=seed), problem, setting
    )


def _pymoo(module: str, algorithm: str, problem: Problem, setting: Setting, seed: int) -> None:
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    class Adapter(PymooProblem):
        def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"], G = problem.evaluate(X)
            if problem.n_con:
                out["G"] = G

    low, high = problem.space.T
    minimize(
        Adapter(n_var=len(low), n_obj=problem.n_obj, n_ieq_constr=problem.n_con, xl=low, xu=high),
        getattr(import_module(f"pymoo.algorithms.moo.{module}"), algorithm)(),
        ("n_eval", setting.budget),
        seed=seed,
    )


def _mode(problem: Problem, setting: Setting, seed: int) -> None:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    bounds = Bounds(*problem.space.T)
    mode = MODE_C(problem.n_obj, problem.n_con, bounds, rg=np.random.default_rng(seed))
    for _ in range(0, setting.budget, mode.popsize):
        mode.tell(np.hstack(problem.evaluate(mode.ask())))


def _cmaes(problem: Problem, setting: Setting, seed: int) -> None:
    """Minimize five weighted sums in turn, the feasible points ranked first.

    Each starts from the best point so far, with the covariance that the last one learnt.
    """
    from cmaes import CMA

    low, high = problem.space.T
    rng, cube = np.random.default_rng(seed), np.tile([0.0, 1.0], (len(low), 1))
    U = rng.random((100, len(low)))
    F, G = problem.evaluate(low + U * (high - low))
    units, covariance = F.std(axis=0), None
    corners = np.eye(problem.n_obj)
    middle = corners.mean(axis=0)
    mixes = [middle, *(0.02 * middle + 0.98 * corners), *((corners + middle) / 2)][:5]

    def order(F: np.ndarray, G: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.lexsort([F / units @ weights, np.maximum(G, 0).sum(axis=1)])

    for turn, weights in enumerate(mixes, start=1):
        mean = U[order(F, G, weights)[0]]
        search = CMA(mean, 0.2, cube, seed=int(rng.integers(2**31)), cov=covariance)
        while len(U) < setting.budget * turn / len(mixes):
            if search.should_stop():
                search = CMA(rng.random(len(low)), 0.2, cube, seed=int(rng.integers(2**31)))
            batch = np.array([search.ask() for _ in range(search.population_size)])
            f, g = problem.evaluate(low + batch * (high - low))
            search.tell(list(zip(batch, order(f, g, weights).argsort().tolist(), strict=True)))
            U, F, G = np.vstack([U, batch]), np.vstack([F, f]), np.vstack([G, g])
        covariance = search._C / search._C.diagonal().max()


@dataclass(frozen=True)
class Method:
    """A driver and the runs it takes part in.

    Settings with the same size of batch share one long run, whose prefixes are the shorter ones.
    Slow settings get three seeds instead of five.
    """

    drive: Callable[..., None]
    settings: tuple[str, ...]
    slow_settings: tuple[str, ...] = ()


_SHORTEST = ("50", "60", "100")
_SHORT = (*_SHORTEST, "200", "300", "1000", "100x8")
PEERS = {
    "random": Method(partial(_optuna, "RandomSampler"), _SHORTEST),
    "optuna-nsga2": Method(partial(_optuna, "NSGAIISampler"), _SHORT),
    "optuna-tpe": Method(partial(_optuna, "TPESampler"), _SHORT, slow_settings=("1000",)),
    "optuna-gp": Method(partial(_optuna, "GPSampler"), _SHORTEST, slow_settings=_SHORTEST),
    "pymoo-nsga2": Method(partial(_pymoo, "nsga2", "NSGA2"), ("10000",)),
    "pymoo-smsemoa": Method(partial(_pymoo, "sms", "SMSEMOA"), ("10000",)),
    "pymoo-gde3": Method(partial(_pymoo, "gde3", "GDE3"), ("10000",)),
    "fcmaes-mode": Method(_mode, ("10000",)),
    "cmaes": Method(_cmaes, ("10000",)),
}
METHODS = PEERS | {
    "skmoo": Method(_skmoo, tuple(SETTINGS), slow_settings=("300", "1000", "100000")),
    "skmoo-sampler": Method(_skmoo_sampler, _SHORT),
}


def get_method(name: str) -> Method:
    """Look up a method. skmoo's may carry a label, as in ``skmoo:no-surrogate``."""
    base = name.partition(":")[0]
    if base not in METHODS or (base in PEERS and base != name):
        raise ValueError(f"method must be one of {list(METHODS)} or 'skmoo:label', got {name!r}")
    return METHODS[base]
