"""The loop that keeps the workers of a `concurrent.futures` executor busy."""

import functools
import queue
import time
from concurrent.futures import CancelledError, Future
from typing import Any

import joblib
import numpy as np

from skmoo._arrays import Floats
from skmoo._running.failures import Failure, attempt
from skmoo._running.loop import Loop

_POLL = 0.1  # Seconds between looks at the clock, and at Ctrl-C on Windows, while waiting.
_RECOUNT = 2.0  # Seconds between counts of the workers, since a cluster can grow.


class ExecutorLoop(Loop):
    """Each result is told as it arrives, and a new point takes its place."""

    def _evaluate(self) -> None:
        self._under_way: dict[Future, tuple[Floats, int]] = {}  # With the points before.
        self._arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._unsettled = [self.engine.returned[:0]]  # May be left without a result.
        self._recount_at, self._n_submitted = 0.0, 0
        self._began, self._longest_ask = time.monotonic(), 0.0
        try:
            self._submit()
            while self._under_way:
                self._collect()
                if self.is_stopping:
                    # Only the backlog: Dask lets a running task be cancelled, and its result lost.
                    for future in list(self._under_way)[self._n_workers :]:
                        future.cancel()
                else:
                    self._submit()
        finally:
            for future in list(self._under_way):
                if future.done() or not future.cancel():
                    self._settle(future)
            self._unsettled += [V for V, _ in self._under_way.values()]
            self.engine.give_back(np.vstack(self._unsettled))

    def _submit(self) -> None:
        if time.monotonic() >= self._recount_at:
            self._n_workers = count_workers(self.options.executor)
            self._recount_at = time.monotonic() + _RECOUNT
        wanted = self.options.batch_size or self._n_workers + self._backlog()
        size = 1
        if self.target.vectorized and self.options.batch_size:
            size = max(wanted // self._n_workers, 1)
        n_under_way = sum(len(V) for V, _ in self._under_way.values())
        while (n := min(size, min(wanted, self.n_left) - n_under_way)) > 0:
            began = time.monotonic()
            V = self.engine.ask(n)
            self._longest_ask = max(time.monotonic() - began, 0.98 * self._longest_ask)
            if not len(V):
                return
            points = self.engine.space.points(V)
            # As a partial, since Dask would look for tasks and keys inside an argument.
            task = functools.partial(
                attempt, self.target.function, points if self.target.vectorized else points[0]
            )
            self._unsettled.append(V)
            try:
                future = self.options.executor.submit(task)
            except Exception as error:
                self.stop_with(error)
                return
            self._under_way[future] = self._unsettled.pop(), self._n_submitted
            future.add_done_callback(self._arrived.put)
            n_under_way += len(V)
            self._n_submitted += len(V)

    def _backlog(self) -> int:
        """Return how many points to queue, so that no worker waits while the optimizer thinks.

        With slow evaluations it is 0, and each point is chosen knowing all results so far.
        """
        rate = self.n_done / max(time.monotonic() - self._began, _POLL)
        return min(round(2 * rate * self._longest_ask), self._n_workers)

    def _collect(self) -> None:
        try:
            future = self.interrupts.call(self._arrived.get, True, _POLL)
        except queue.Empty:
            return
        n_before = self.history.n
        self._settle(future)
        if self.history.n > n_before:
            self.report()

    def _settle(self, future: Future) -> None:
        """Record the result of a future if it has one; otherwise its points will be given back."""
        (V, n_earlier), n_before = self._under_way.pop(future), self.history.n
        if future.cancelled():
            if not self.is_stopping:
                self.stop_with(CancelledError("The executor cancelled an evaluation."))
        elif future.done():
            error = future.exception()
            if error is None:
                self.record(V, future.result(), n_earlier)
            elif type(error).__name__ == "KilledWorker":  # Dask gave up on a point that crashes.
                self.record(V, Failure.of(error), n_earlier)
            else:  # `attempt` raises nothing, so the executor is at fault and not the point.
                self.stop_with(error)
        if self.history.n == n_before:
            self._unsettled.append(V)


def count_workers(executor: Any) -> int:
    """Return how many tasks an executor runs at once. No public interface tells."""
    if hasattr(getattr(executor, "_client", None), "nthreads"):  # Dask
        return max(sum(executor._client.nthreads().values()), 1)
    for name in ("_max_workers", "num_workers"):  # The standard library and loky; mpi4py
        if isinstance(count := getattr(executor, name, None), int):
            return max(count, 1)
    return joblib.cpu_count()
