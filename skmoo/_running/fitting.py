"""One call of `fit`: cleaning up after the last one, and choosing a loop."""

import dataclasses
from contextlib import ExitStack
from typing import Any

import joblib
import numpy as np

from skmoo._checks import warn
from skmoo._reading.evaluations import read_evaluations
from skmoo._results.records import ENQUEUED, HELD
from skmoo._running.loop import Loop
from skmoo._running.objective import Objective
from skmoo._running.options import FitOptions
from skmoo._running.parallel_loop import AsArrived, InBatches, InWindow
from skmoo._running.pools import takes_single_calls
from skmoo._running.serial_loop import SerialLoop
from skmoo._running.workers import BatchWorkers, ExecutorWorkers, ThreadedWorkers
from skmoo._storage.corrections import withdraw
from skmoo._storage.run import Run

_KILLED = "The process died at this point three times, the last while it was evaluated alone."


def recover_last_fit(run: Run) -> None:
    """Withdraw the failures of a broken script, or record a point that kills the process."""
    last, trials = run.entries.get("fit") or {}, run.trials
    history = trials.history
    if "aborted" in last:
        rows = np.arange(*last["aborted"])
        rows = rows[history.failed.rows[rows]]
        is_users = trials.flags[trials.told_ids()[rows]] & (ENQUEUED | HELD) > 0
        withdraw(run, rows, again=rows[is_users])
        # The points may be at fault, so try others. The same ones would end every start.
        n_aborted = (run.entries.get("n_aborted") or 0) + 1
        if n_aborted > 1:
            run.engine.mark_start(n_aborted)
        run.remember("n_aborted", n_aborted)
    elif last.get("point") and last["at"] == history.n + len(trials.early()):
        V = np.array([last["point"]], dtype=float)
        batch = read_evaluations(history.schema, V, None)._replace(messages=[_KILLED])
        with run.change():
            run.engine.tell(trials.find(history.space.keys(V)), batch)
            run.entries["fit"] = None
        warn(f"{_KILLED} It is recorded as failed: {history.space.named(V)[0]}")


def evaluate(
    optimizer: Any,
    run: Run,
    target: Objective,
    n_evals: int | None,
    options: FitOptions,
    is_steady: bool,
) -> None:
    """Add `n_evals` results, or else the rest of the budget.

    `is_steady` says that the algorithm needs no whole generations.
    """
    with ExitStack() as stack:
        if options.timeout is not None:
            from skmoo._running.timeout import (
                TimeLimited,  # Only runs that need it pay for the import.
            )

            timed = TimeLimited(target.function, options.timeout)
            stack.callback(timed.close)
            target = dataclasses.replace(target, function=timed, runner=None)
        _new_loop(is_steady, optimizer, run, target, n_evals, options).go()


def _new_loop(is_steady: bool, *arguments: Any) -> Loop:
    _, run, target, _, options = arguments
    if options.executor is not None:
        return AsArrived(ExecutorWorkers(options.executor), *arguments)
    n_workers, only_waits = joblib.effective_n_jobs(options.n_jobs), options.timeout is not None
    if n_workers == 1 and target.runner is not None:  # pymoo's runner has no count of workers.
        return InBatches(BatchWorkers(joblib.cpu_count(), False, target.runner), *arguments)
    if n_workers == 1 and not len(run.trials.early()):
        return SerialLoop(*arguments)
    has_window = is_steady and n_workers > 1 and not (options.batch_size or target.vectorized)
    if has_window and takes_single_calls(n_workers, only_waits):
        return InWindow(ThreadedWorkers(n_workers, only_waits), *arguments)
    return InBatches(BatchWorkers(n_workers, only_waits, None), *arguments)
