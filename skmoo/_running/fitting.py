"""One call of `fit`: mending what the last one left, choosing a loop, and noting how it ends."""

import dataclasses
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from typing import Any

import joblib
import numpy as np

from skmoo._checks import warn
from skmoo._reading.evaluations import read_evaluations
from skmoo._running.batch_loop import BatchLoop
from skmoo._running.executor_loop import ExecutorLoop
from skmoo._running.loop import Loop, Options
from skmoo._running.objective import Objective
from skmoo._running.pools import count_workers, single_caller
from skmoo._running.timeout import Timed
from skmoo._running.window_loop import WindowLoop
from skmoo._storage.corrections import withdraw
from skmoo._storage.deaths import is_suspect, n_deaths
from skmoo._storage.run import Run

_KILLED = "The process died at this point three times, the last while it was evaluated alone."


def mend(run: Run) -> None:
    """Withdraw the failures of a broken script, or record a point that kills the process."""
    last, history = run.remembered("fit") or {}, run.engine.history
    if "aborted" in last:
        ids = np.arange(*last["aborted"])
        ids = ids[history.failed.rows[ids]]
        booked = [i for i in ids.tolist() if "id" in history.notes.get(i, ())]
        withdraw(run, ids, again=np.array(booked, dtype=np.int64))
        # Had the points been at fault, the same ones would end every start.
        run.remember("n_aborted", (run.remembered("n_aborted") or 0) + 1)
        if run.remembered("n_aborted") > 1:
            run.engine.change_course(run.remembered("n_aborted"))
    elif last.get("point") and last["at"] == history.n:
        V = np.array([last["point"]], dtype=float)
        run.tell(read_evaluations(history.schema, V, None)._replace(messages=[_KILLED]))
        run.remember("fit", None)
        warn(f"{_KILLED} It is recorded as failed: {run.engine.space.named(V)[0]}")


def evaluate(
    optimizer: Any,
    run: Run,
    target: Objective,
    n_evals: int | None,
    options: Options,
    is_steady: bool,
) -> None:
    """Add evaluations. `is_steady` says that the algorithm needs no whole generations."""
    if n_evals == 0:
        return
    last, n = run.remembered("fit"), run.engine.history.n + len(run.ahead)
    is_careful = is_suspect(last, n) and "point" not in last
    with ExitStack() as stack:
        if options.timeout is not None:
            timed = Timed(target.function, options.timeout)
            stack.callback(timed.close)
            target = dataclasses.replace(target, function=timed, runner=None)
        loop = _new_loop(
            optimizer, run, target, n_evals, options, is_steady=is_steady and not is_careful
        )
        if is_careful:
            executor = options.executor
            n_workers = (
                joblib.effective_n_jobs(options.n_jobs)
                if executor is None
                else count_workers(executor)
            )
            loop.n_alone = (options.batch_size or 1) if target.vectorized else n_workers
        run.remember("fit", {"at": n, "deaths": n_deaths(last, n)})
        has_died, run.is_fitting = False, True
        try:
            loop.go()
        except BrokenExecutor:  # A worker's death would end every start just as our own.
            has_died = True
            raise
        finally:
            run.is_fitting = False
            aborted = {"aborted": [n, run.engine.history.n]} if loop.failures.is_hopeless else None
            if not has_died:
                with suppress(OSError):  # The loop has raised that already.
                    run.remember("fit", aborted)


def _new_loop(*arguments: Any, is_steady: bool) -> Loop:
    *_, target, _, options = arguments
    if options.executor is not None:
        return ExecutorLoop(*arguments)
    n_workers = joblib.effective_n_jobs(options.n_jobs)
    has_window = is_steady and n_workers > 1 and not (options.batch_size or target.vectorized)
    if has_window and (make_call := single_caller(n_workers, options.timeout is not None)):
        loop = WindowLoop(*arguments)
        loop.make_call = make_call
        return loop
    return BatchLoop(*arguments)
