"""Orders, subsets and lists of candidates."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

import skmoo
from benchmarks.features import arrangements
from benchmarks.features.arrangements import Function
from benchmarks.features.compare import header, mean, row, shares, stored
from benchmarks.quality import measured
from benchmarks.quality.score import nondominated

SEEDS = range(5)
Run = tuple[np.ndarray, float]  # All values in the order evaluated, and the CPU seconds.
ORDERS = {
    "tours, 20 cities": (20, arrangements.tours(20)),
    "tours, 30": (30, arrangements.tours(30)),
    "tours, 100 (held out)": (100, arrangements.tours(100)),
    "one machine, 30 jobs": (30, arrangements.one_machine(30)),
    "flow shop, 20 jobs": (20, arrangements.flow_shop(20, 5)),
    "flow shop, 50 (held out)": (50, arrangements.flow_shop(50, 10)),
}


def _skmoo(function: Function, variable: Any, budget: int, is_batched: bool, seed: int) -> Run:
    def evaluate(points: list[dict[str, Any]]) -> np.ndarray:
        if isinstance(variable, skmoo.Permutation):
            return function(np.array([point["x"] for point in points]))
        flags = np.zeros((len(points), len(variable.items)), dtype=bool)
        for own, point in zip(flags, points, strict=True):
            own[list(point["x"])] = True
        return function(flags)

    optimizer = skmoo.ParetoOptimizer({"x": variable}, max_evals=budget, random_state=seed)
    began = time.process_time()
    optimizer.fit(evaluate if is_batched else lambda p: evaluate([p])[0], vectorized=is_batched)
    seconds, history = time.process_time() - began, optimizer.history_
    return np.column_stack([history["f0"], history["f1"]]), seconds


def _pymoo(function: Function, n: int, is_order: bool, budget: int, seed: int) -> Run:
    """Run NSGA-II with the operators that pymoo's manual gives for each kind."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
    from pymoo.optimize import minimize

    values = []

    class Adapter(Problem):
        def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            values.append(function(X))
            out["F"] = values[-1]

    sampling, crossover, mutation = (
        (PermutationRandomSampling(), OrderCrossover(), InversionMutation())
        if is_order
        else (BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation())
    )
    algorithm = NSGA2(sampling=sampling, crossover=crossover, mutation=mutation)
    began = time.process_time()
    minimize(Adapter(n_var=n, n_obj=2, xl=0, xu=n - 1), algorithm, ("n_eval", budget), seed=seed)
    return np.vstack(values)[:budget], time.process_time() - began


def _tpe(function: Function, n: int, budget: int, seed: int) -> Run:
    import optuna

    def objective(trial: Any) -> list[float]:
        flags = [trial.suggest_categorical(str(j), [False, True]) for j in range(n)]
        return function(np.array([flags]))[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler, began = optuna.samplers.TPESampler(seed=seed), time.process_time()
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(objective, budget)
    return np.array([trial.values for trial in study.trials]), time.process_time() - began


def order_fronts(task: str, method: str, seeds: range) -> list[np.ndarray]:
    """Return the fronts of the default, with a vectorized objective, after 10,000 evaluations."""
    n, function = ORDERS[task]
    one_run = partial(_skmoo, function, skmoo.Permutation(range(n)), 10_000, True)
    return [nondominated(F) for F, _ in stored(task, method, seeds, one_run)]


def orders() -> Iterator[str]:
    """The share of the best known hypervolume after 10,000 evaluations, and the CPU seconds."""
    yield header("Task", "pymoo", "skmoo", "skmoo, one point a call", "Seconds of each")
    for task, (n, function) in ORDERS.items():
        ours = partial(_skmoo, function, skmoo.Permutation(range(n)), 10_000)
        runs = {
            "pymoo": stored(task, "pymoo", SEEDS, partial(_pymoo, function, n, True, 10_000)),
            "skmoo": stored(task, "skmoo", SEEDS, partial(ours, True)),
            "plain": stored(f"{task}, plain", "skmoo", SEEDS, partial(ours, False)),
        }
        scores = shares(
            {name: [nondominated(F) for F, _ in own] for name, own in runs.items()}, is_wide=True
        )
        seconds = (f"{np.median([cpu for _, cpu in own]):.2f}" for own in runs.values())
        yield row(task, *map(mean, scores.values()), " / ".join(seconds))


def evaluations_to_front(harm: float, is_batched: bool, method: str, seed: int) -> float:
    """Return how many of 5,000 evaluations find the whole front of 300 features, or infinity."""
    function, front = arrangements.sparse(seed, harm)
    run = partial(_skmoo, function, skmoo.Subset(range(300)), 5000, is_batched)
    ((F, _),) = stored(f"sparse, {harm}" + ", batched" * is_batched, method, [seed], run)
    is_hit = np.isclose(F[:, None], front, rtol=0, atol=1e-9).all(axis=2)
    return is_hit.argmax(axis=0).max() + 1 if is_hit.any(axis=0).all() else np.inf


def sparse() -> Iterator[str]:
    """The evaluations, of 5,000, until the whole front of 300 features is found, in ten runs."""
    for harm in (0.0, 0.002):
        counts = [evaluations_to_front(harm, False, "skmoo", seed) for seed in range(10)]
        listed = "; ".join(f"{n:,.0f}" for n in sorted(counts))
        yield f"- Each useless feature adds {harm}: {listed}"


def features() -> Iterator[str]:
    """The share of the best known hypervolume of error against the number of features."""
    from sklearn.datasets import load_breast_cancer, load_digits

    yield header("Data", "Evaluations", "TPE", "pymoo", "skmoo")
    for task, load in [("breast cancer", load_breast_cancer), ("digits", load_digits)]:
        X, y = load(return_X_y=True)
        function, n = arrangements.selection(X, y), X.shape[1]
        pymoo = stored(task, "pymoo", SEEDS, partial(_pymoo, function, n, False, 3000))
        # TPE's cost grows with the square of the trials, so it runs only to 300.
        runs = [(stored(f"{task}, 300", "tpe", SEEDS, partial(_tpe, function, n, 300)), 300)]
        for budget in (300, 3000):
            run = partial(_skmoo, function, skmoo.Subset(range(n)), budget, False)
            runs += [(pymoo, budget), (stored(f"{task}, {budget}", "skmoo", SEEDS, run), budget)]
        fronts = {str(k): [nondominated(F[:n]) for F, _ in own] for k, (own, n) in enumerate(runs)}
        tpe, *scores = map(mean, shares(fronts).values())
        yield from (row(task, "300", tpe, *scores[:2]), row(task, "3,000", "-", *scores[2:]))


def candidates() -> Iterator[str]:
    """The shortfall of hypervolume after 60 of the models in nmt_hpo.csv. It needs --tables."""
    import pandas as pd

    if "tables" not in measured.FOLDERS:
        return
    table, ratios = pd.read_csv(measured.FOLDERS["tables"] / "nmt_hpo.csv"), []
    yield header("Corpus", "Candidates", "Random", "skmoo")
    for corpus, rows in table.groupby("corpus"):
        settings, F = rows.iloc[:, 1:7], rows[["dev_bleu", "dev_gpu_time"]].to_numpy() * [-1, 1]
        values = dict(zip(settings.itertuples(index=False), F, strict=True))

        def run(seed: int, settings: Any = settings, values: Any = values) -> np.ndarray:
            space = skmoo.Candidates(settings)
            optimizer = skmoo.ParetoOptimizer(space, max_evals=60, random_state=seed)
            return optimizer.fit(lambda point: values[tuple(point.values())]).pareto_F_

        random = [np.random.default_rng(seed).permutation(F)[:60] for seed in range(200)]
        scores = shares({"random": random, "skmoo": stored(corpus, "skmoo", range(10), run)}, F)
        missed = [1 - np.array(own) for own in scores.values()]
        ratios.append(list(map(fmean, missed)))
        yield row(corpus, len(F), *map(mean, missed))
    yield row("All", "", *(f"{shortfall:.3f}" for shortfall in np.mean(ratios, axis=0)))


def catalogue() -> Iterator[str]:
    """The seconds to read a table of random numbers, and for the slowest of 200 suggestions."""
    import pandas as pd

    yield header("Rows", "Columns", "Reading", "Suggestion")
    for n_rows, n_columns in [(100, 3), (100_000, 8), (100_000, 100), (1_000_000, 8)]:
        table = pd.DataFrame(np.random.default_rng(0).random((n_rows, n_columns))).add_prefix("x")
        began = time.perf_counter()
        optimizer = skmoo.ParetoOptimizer(skmoo.Candidates(table), random_state=0)
        seconds = [time.perf_counter() - began]
        for _ in range(min(200, n_rows)):
            began = time.perf_counter()
            (point,) = optimizer.ask(1)
            seconds.append(time.perf_counter() - began)
            optimizer.tell(point, (point["x0"] + point["x1"], 1 - point["x0"] + point["x2"]))
        if n_rows > 100:  # The first only loads the kernels.
            yield row(f"{n_rows:,}", n_columns, f"{seconds[0]:.1f}", f"{max(seconds[1:]):.2f}")


CASES = (orders, sparse, features, candidates, catalogue)
