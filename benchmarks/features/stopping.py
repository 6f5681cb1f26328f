"""Pruning. Budgets count steps."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import moocore
import numpy as np
import optuna
from sklearn.model_selection import KFold

import skmoo
from benchmarks import search
from benchmarks.features import curves
from benchmarks.features.compare import header, mean, row, shares, stored
from benchmarks.quality import measured, store
from benchmarks.quality.tasks import TASKS
from skmoo.integrations import ParetoSearchCV, should_prune

SEEDS, N_TRAININGS = range(10), 30
QUICK_SEEDS = range(16)  # For curves that are looked up.
OTHERS = {
    **{
        f"{corpus}, BLEU and {rival}": partial(curves.translation, corpus, rival)
        for corpus in ("fr-en", "zh-en")
        for rival in ("perplexity", "size")
    },
    "MLPClassifier": curves.network,
    "ZDT1, one objective hidden": partial(curves.uninformative, 1),
    "ZDT1, both hidden": partial(curves.uninformative, 2),
}


class Halving:
    """Asynchronous halving by Pareto rank: at the steps 1, 3, 9, ... the best third goes on."""

    def __init__(self) -> None:
        self._rungs: dict[int, list[Any]] = defaultdict(list)

    def should_stop(self, F: Any, step: int) -> bool:
        if step not in (1, 3, 9, 27):
            return False
        self._rungs[step].append(F)
        ranks = moocore.pareto_rank(np.array(self._rungs[step]))
        return np.mean(ranks < ranks[-1]) >= 1 / 3


def run(make: Callable[[], curves.Training], rule: str, n_whole: int, seed: int) -> np.ndarray:
    """Return the finished results. One that the budget cuts off counts for nothing.

    The optimizer is told the last values of what halving stops.
    """
    training, halving, finished = make(), Halving(), []
    optimizer = skmoo.ParetoOptimizer(training.space, random_state=seed)
    left = n_whole * training.length
    while left > 0 and not optimizer.done:
        (x,) = optimizer.ask(1)
        for step, F in enumerate(training.steps(x), 1):
            if (left := left - 1) < 0 or (rule == "skmoo" and optimizer.should_stop(x, F, step)):
                break
            if rule == "halving" and halving.should_stop(F, step):
                optimizer.tell(x, F)
                break
        else:
            optimizer.tell(x, F)
            finished.append(F)
    return np.array(finished)


def _scores(task: str, make: Any, known: Any, n_whole: int = N_TRAININGS) -> list[list[float]]:
    ways = [("none", n_whole), ("none", 2 * n_whole), ("halving", n_whole), ("skmoo", n_whole)]
    seeds = SEEDS if make is curves.network else QUICK_SEEDS
    fronts = {
        f"{rule} {n}": stored(f"{task}, {rule}, {n}", "skmoo", seeds, partial(run, make, rule, n))
        for rule, n in ways
    }
    return list(shares(fronts, known).values())


_HEADINGS = ("Task", "No pruning", "None, twice the steps", "Halving", "skmoo's pruning")


def lcbench() -> Iterator[str]:
    """The share of the best known hypervolume for the steps of 30 trainings. It needs --lcbench."""
    if "lcbench" in measured.FOLDERS:
        yield header(*_HEADINGS)
        every = []
        for task in (task for task in TASKS.values() if task.family == "lcbench"):
            make = partial(curves.lcbench, task.name.removeprefix("lcbench-"))
            every.append(_scores(task.name, make, store.best_known_front(task)))
            yield row(task.name + " (held out)" * (task.split != "design"), *map(mean, every[-1]))
        yield row("All", *map(mean, np.mean(every, axis=0).tolist()))


def stopping() -> Iterator[str]:
    """The same for other curves; those of translation, with 15 trainings, need --tables."""
    yield header(*_HEADINGS)
    for task, make in OTHERS.items():
        if "BLEU" not in task or "tables" in measured.FOLDERS:
            known = make().known and make().known()
            yield row(task, *map(mean, _scores(task, make, known, 15 if "BLEU" in task else 30)))


def _search(task: search.Task, prune: bool, n_iter: int, seed: int) -> tuple[np.ndarray, int]:
    """Return a search's minimized front, and its number of fits."""
    cv = KFold(5, shuffle=True, random_state=seed)
    options = {"n_iter": n_iter, "cv": cv, "random_state": seed, "refit": False, "prune": prune}
    fitted = ParetoSearchCV(task.estimator, task.space, scoring=task.metrics, **options)
    results, name = fitted.fit(*task.data).cv_results_, task.metrics[0]
    splits = [results[f"split{k}_test_{name}"] for k in range(5)]
    signs = [1 if metric == "model_size" else -1 for metric in task.metrics]
    return fitted.pareto_scores_ * signs, int(np.isfinite(splits).sum())


def _three_searches(task: search.Task, seed: int) -> list[float]:
    (whole, n_all), (pruned, n_fits) = (_search(task, prune, 60, seed) for prune in (False, True))
    short, _ = _search(task, False, round(n_fits / 5), seed)
    scores = search.shares([{"F": F} for F in (whole, pruned, short)])
    return [*scores[:2], n_fits / n_all, scores[2]]


def folds() -> Iterator[str]:
    """ParetoSearchCV with 60 candidates and 5 folds. Each seed has its own folds and scale."""
    yield header("Task", "Without `prune`", "With", "Its share of the fits", "Without, as few fits")
    every = []
    for name, task in search.tasks().items():
        every.append(np.transpose(stored(name, "skmoo", SEEDS, partial(_three_searches, task))))
        yield row(name, *map(mean, every[-1].tolist()))
    yield row("All", *map(mean, np.mean(every, axis=0).tolist()))


def pruning_time() -> Iterator[str]:
    """Milliseconds for a call of should_prune, in the last tenth of 1,000 trials of 50 steps."""
    seconds = []

    def objective(trial: optuna.Trial) -> list[float]:
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        for step in range(1, 51):
            values, start = [x + y / 10 + 1 / step, 1 - x], time.perf_counter()
            is_hopeless = should_prune(trial, values, step)
            seconds.append(time.perf_counter() - start)
            if is_hopeless:
                raise optuna.TrialPruned
        return values

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.RandomSampler(0)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(objective, n_trials=900)
    seconds.clear()
    study.optimize(objective, n_trials=100)
    yield header("Calls", "Mean", "Slowest")
    yield row(len(seconds), f"{1e3 * np.mean(seconds):.2f}", f"{1e3 * max(seconds):.1f}")


CASES = (lcbench, stopping, folds, pruning_time)
