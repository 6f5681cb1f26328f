"""ParetoSampler against Optuna's samplers: CPU time and fronts, with 10 parameters, in memory.

Run as ``python -m benchmarks.sampler``. Each result is cached, so an interrupted run continues;
``--fresh`` measures skmoo anew and keeps the cached results of Optuna's samplers.
"""

import argparse
import json
import multiprocessing
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from threadpoolctl import threadpool_limits

import skmoo
from benchmarks.features.compare import mean
from skmoo.integrations import ParetoSampler

CACHE = Path(__file__).parent / ".cache" / "sampler"
N_VAR, N_FRONT_TRIALS, SEEDS = 10, 200, range(20)
PEER_SEEDS = range(5)  # They are slower, and far behind.
PROBLEMS = ("ZDT1", "DTLZ2")
WINDOW = 500  # A trial's cost is the mean over this many, since some trials pay for a generation.
SAMPLERS: dict[str, Any] = {
    "NSGAIISampler": optuna.samplers.NSGAIISampler,
    "TPESampler": optuna.samplers.TPESampler,
    "ParetoSampler": ParetoSampler,
}
ASK_TELL = "ParetoOptimizer"
Figures = dict[str, float]


def get_problem(name: str = "DTLZ2") -> Any:
    return skmoo.problems.get(name, n_var=N_VAR, n_obj=2)


def evaluate(problem: Any, trial: optuna.Trial) -> list[float]:
    x = [trial.suggest_float(f"x{j}", 0, 1) for j in range(N_VAR)]
    return problem.evaluate(np.array([x])).F[0].tolist()


def new_study(sampler: str, seed: int = 0, storage: Any = None) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna.create_study(
        study_name="benchmark",
        directions=["minimize"] * 2,
        sampler=SAMPLERS[sampler](seed=seed),
        storage=storage,
        load_if_exists=True,
    )


def seconds_for(study: optuna.Study, n_trials: int) -> float:
    objective, start = partial(evaluate, get_problem()), time.process_time()
    study.optimize(objective, n_trials=n_trials)
    return time.process_time() - start


def resume(sampler: str, storage: optuna.storages.BaseStorage) -> float:
    with threadpool_limits(1):
        return seconds_for(new_study(sampler, storage=storage), 1)


def measure_times(sampler: str) -> Figures:
    seconds_for(new_study(sampler), 120)  # Compiles the kernels and loads lazy imports.
    storage = optuna.storages.InMemoryStorage()
    study = new_study(sampler, storage=storage)
    figures, n_done = {"first_1000": seconds_for(study, 1000)}, 1000
    if sampler == "TPESampler":  # Its time grows with the square of the trials.
        return figures
    for stop in 2000, 10_000:
        seconds_for(study, stop - WINDOW - n_done)
        figures[f"at_{stop}"], n_done = 1000 * seconds_for(study, WINDOW) / WINDOW, stop
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as new_process:
        return figures | {"resume": new_process.submit(resume, sampler, storage).result()}


def sampled_values(sampler: str, problem: Any, seed: int, n_workers: int) -> np.ndarray:
    """Simulate workers with a sampler each, whose trials all take equally long."""
    storage = optuna.storages.InMemoryStorage()
    # Optuna's samplers need different seeds to propose different points; ParetoSampler does not.
    stride = 0 if sampler == "ParetoSampler" else 1000
    workers = [new_study(sampler, seed + stride * w, storage) for w in range(n_workers)]
    running: deque[Callable[[], Any]] = deque()
    for number in range(N_FRONT_TRIALS):
        if len(running) == n_workers:
            running.popleft()()
        worker = workers[number % n_workers]
        trial = worker.ask()
        running.append(partial(worker.tell, trial, evaluate(problem, trial)))
    for finish in running:
        finish()
    return np.array([trial.values for trial in workers[0].best_trials])


def told_values(problem: Any, seed: int) -> np.ndarray:
    optimizer = skmoo.ParetoOptimizer(problem.space, random_state=seed)
    for _ in range(N_FRONT_TRIALS):
        X = optimizer.ask(1)
        optimizer.tell(X, problem.evaluate(X).F)
    return optimizer.pareto_F_


def measure_front(method: str, name: str, seed: int, n_workers: int) -> Figures:
    problem = get_problem(name)
    if method == ASK_TELL:
        F = told_values(problem, seed)
    else:
        F = sampled_values(method, problem, seed, n_workers)
    return {"distance": skmoo.metrics.igd_plus(F, problem.pareto_front())}


def cached(measure: Callable[..., Figures], *arguments: Any) -> Figures:
    path = CACHE / f"{'-'.join(map(str, (*arguments, measure.__name__)))}.json"
    if not path.exists():
        figures = measure(*arguments)
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(figures))
    return json.loads(path.read_text())


def column(method: str) -> dict[str, str]:
    times = {} if method == ASK_TELL else cached(measure_times, method)
    cells = {
        title: f"{times[key]:.3g} {unit}"
        for title, key, unit in [
            ("First 1,000 trials", "first_1000", "s"),
            ("A trial near number 2,000", "at_2000", "ms"),
            ("A trial near number 10,000", "at_10000", "ms"),
            ("First trial on resuming 10,000", "resume", "s"),
        ]
        if key in times
    }
    for n_workers in (1,) if method == ASK_TELL else (1, 4):
        seeds = SEEDS if method.startswith("Pareto") else PEER_SEEDS
        runs = [
            [cached(measure_front, method, name, seed, n_workers)["distance"] for seed in seeds]
            for name in PROBLEMS
        ]
        title = f"IGD+, {n_workers} worker{'s' * (n_workers > 1)}"
        cells[title] = " / ".join(mean(distances, 4) for distances in runs)
    return cells


def main() -> None:
    methods = [*SAMPLERS, ASK_TELL]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sampler", description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--fresh", action="store_true", help="measure skmoo anew")
    args = parser.parse_args()
    if args.fresh:
        for path in CACHE.glob("Pareto*.json"):
            path.unlink()
    with threadpool_limits(1):
        columns = {method: column(method) for method in args.methods}
    print("| | " + " | ".join(columns) + " |\n|---" + "|--:" * len(columns) + "|")
    for title in dict.fromkeys(title for cells in columns.values() for title in cells):
        print(f"| {title} | " + " | ".join(c.get(title, "") for c in columns.values()) + " |")


if __name__ == "__main__":
    main()
