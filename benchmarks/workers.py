"""How busy `fit` keeps its workers, and what a checkpoint and pending trials cost.

Run ``python -m benchmarks.workers``. The objective sleeps for 0.05 to 0.5 s. A worker counts as
busy while it sleeps, out of the whole wall time of `fit`, start and end included.
"""

import argparse
import gc
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

import skmoo

SPACE = [(0, 1)] * 6


def objectives(x: np.ndarray) -> tuple[float, float]:
    rest = float(np.square(x[1:] - 0.5).sum())
    return x[0] + rest, 1 - x[0] + rest


def busy_share(optimizer: skmoo.Optimizer, n_workers: int, **options: Any) -> float:
    lengths = iter(np.random.default_rng(0).uniform(0.05, 0.5, optimizer.max_evals).tolist())
    slept = []

    def objective(x: np.ndarray) -> tuple[float, float]:
        slept.append(length := next(lengths))
        time.sleep(length)
        return objectives(x)

    start = time.perf_counter()
    optimizer.fit(objective, progress=False, **options)
    return sum(slept) / (n_workers * (time.perf_counter() - start))


def checkpoint_costs(n_evals: int) -> tuple[float, float]:
    """Return the seconds that saving, and then resuming, take for each evaluation."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):
            path = Path(folder, "run.db")
            optimizer = skmoo.NSGA2(SPACE, max_evals=n_evals, random_state=0, checkpoint=path)
            gc.collect()  # Or one collection may take longer than resuming does.
            start = time.perf_counter()
            optimizer.fit(objectives, progress=False)
            seconds.append((time.perf_counter() - start) / n_evals)
    return seconds[0], seconds[1]


def pending_costs(n_pending: int, n: int = 50) -> dict[str, float]:
    """Return the CPU seconds of one change to a trial, with many pending and no checkpoint."""
    optimizer = skmoo.NSGA2(SPACE, directions=["min"] * 2, random_state=0)
    X = optimizer.ask(n_pending, hold=True)
    changes = {
        "hold": lambda i: optimizer.ask(1, hold=True),
        "cancel": lambda i: optimizer.cancel(X[i]),
        "stop": lambda i: optimizer.should_stop(X[n + i], [np.nan, 0], 1),
    }
    seconds = {}
    for name, change in changes.items():
        start = time.process_time()
        for i in range(n):
            change(i)
        seconds[name] = (time.process_time() - start) / n
    return seconds


def reading_times() -> Iterator[tuple[str, float]]:
    """Yield the CPU seconds of opening large checkpoints and of reading large sheets."""
    with tempfile.TemporaryDirectory() as folder:
        for cls in (skmoo.NSGA2, skmoo.ParetoOptimizer):
            new = partial(cls, SPACE, max_evals=100_000, random_state=0)
            path = Path(folder, cls.__name__)
            new(checkpoint=path).fit(lambda X: list(map(objectives, X)), vectorized=True)
            start = time.process_time()
            new(checkpoint=path).fit(lambda X: list(map(objectives, X)), vectorized=True)
            yield f"{cls.__name__}, 100,000 results", time.process_time() - start
        for name in ("sheet.csv", "sheet.xlsx"):
            optimizer = skmoo.NSGA2(
                SPACE, directions=["min"] * 2, checkpoint=Path(folder, f"{name}.db")
            )
            optimizer.ask_sheet(path := Path(folder, name), 10_000)
            is_text = path.suffix == ".csv"
            table = pd.read_csv(path) if is_text else pd.read_excel(path)
            table[["f0", "f1"]] = list(map(objectives, optimizer.pending_))
            (table.to_csv if is_text else table.to_excel)(path, index=False)
            start = time.process_time()
            optimizer.tell_sheet(path)
            yield f"{name}, 10,000 rows", time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optimizers", nargs="+", default=["ParetoOptimizer", "NSGA2"])
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--evals", type=int, default=600)
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "fit has nothing to do")
    for name in args.optimizers:
        cls, n = getattr(skmoo, name), args.workers
        cls(SPACE, max_evals=args.evals).fit(objectives, progress=False)  # Compiles the kernels.
        optimizer = cls(SPACE, max_evals=args.evals, random_state=0)
        with ThreadPoolExecutor(n) as executor, joblib.parallel_config("threading"):
            for way, value in (("executor", executor), ("n_jobs", n)):
                print(f"{name}, {way}: {busy_share(optimizer, n, **{way: value}):.1%} busy")
    saving, resuming = checkpoint_costs(1000)
    print(f"checkpoint: {saving * 1e3:.2f} ms to save a result, {resuming * 1e3:.3f} ms to resume")
    pending_costs(100)  # Compiles the kernels.
    for n_pending in (100, 20_000):
        costs = (f"{name} {s * 1e6:.0f} us" for name, s in pending_costs(n_pending).items())
        print(f"{n_pending:,} pending: {', '.join(costs)}")
    for name, seconds in reading_times():
        print(f"{name}: {seconds:.1f} s to read")


if __name__ == "__main__":
    main()
