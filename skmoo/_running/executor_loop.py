"""The loop that keeps the workers of a `concurrent.futures` executor busy."""

import queue
import secrets
import time
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from contextlib import nullcontext

import numpy as np

from skmoo._arrays import Floats
from skmoo._models.threads import shared_blas
from skmoo._running.failures import Failure
from skmoo._running.loop import Loop
from skmoo._running.pools import count_workers, is_dask, is_local, room_to_grow
from skmoo._running.worker import TooLate

_POLL = 0.1  # Seconds between looks at the clock, and at Ctrl-C on Windows, while waiting.
_RECOUNT = 2.0  # Seconds between counts of the workers, since a cluster can grow.


class ExecutorLoop(Loop):
    """Each result is told as it arrives, and a new point takes its place."""

    def _evaluate(self) -> None:
        self._under_way: dict[Future, tuple[Floats, int]] = {}  # With the points before.
        self._arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._unsettled = [self.engine.desk.returned[:0]]  # May be left without a result.
        self._recount_at, self._n_submitted = 0.0, 0
        self._suspects: list[tuple[Floats, int]] = []  # Under way when a worker died.
        self._on_trial: Future | None = None
        self._began, self._longest_ask = time.monotonic(), 0.0
        if is_local(self.options.executor):
            self.permit.issue()
        has_own_processes = isinstance(self.options.executor, ProcessPoolExecutor)
        with nullcontext() if has_own_processes else shared_blas():
            self._keep_busy()

    def _keep_busy(self) -> None:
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
            self.permit.revoke()
            for future in list(self._under_way):
                if future.done() or not future.cancel():
                    self._settle(future)
            self._unsettled += [V for V, _ in (*self._under_way.values(), *self._suspects)]
            self.engine.desk.give_back(np.vstack(self._unsettled))

    def _submit(self) -> None:
        if time.monotonic() >= self._recount_at:
            self._n_workers = count_workers(self.options.executor)
            # Only work that waits makes a cluster grow.
            self._n_waiting = int(min(room_to_grow(self.options.executor), self._n_workers))
            self._recount_at = time.monotonic() + _RECOUNT
        if (
            self.n_alone > 0
            and self.n_left > 0
            and not self._under_way
            and len(V := self.ask_alone())
        ):
            self._on_trial = self._hand_over(V, self._n_submitted)
            self._n_submitted += 1
        if self._suspects or self._on_trial in self._under_way:
            # Dask blames all tasks of a worker for its death, so each is run again alone.
            if not self._under_way:
                self._on_trial = self._hand_over(*self._suspects.pop(0))
            return
        wanted = self.options.batch_size or self._n_workers + max(self._backlog(), self._n_waiting)
        size = 1
        if self.target.vectorized and self.options.batch_size:
            size = max(wanted // self._n_workers, 1)
        n_under_way = sum(len(V) for V, _ in self._under_way.values())
        while (n := min(size, min(wanted, self.n_left) - n_under_way)) > 0:
            began = time.monotonic()
            V = self.engine.ask(n)
            self._longest_ask = max(time.monotonic() - began, 0.98 * self._longest_ask)
            if not len(V) or self._hand_over(V, self._n_submitted) is None:
                return
            n_under_way += len(V)
            self._n_submitted += len(V)

    def _hand_over(self, V: Floats, n_earlier: int) -> Future | None:
        """Submit a call for stored rows; return None if the executor refuses it."""
        points = self.engine.space.points(V)
        is_first = n_earlier < self._n_workers
        # With no argument, since Dask would look for tasks and keys inside one. With a key of its
        # own, or Dask would answer a second try with the fate of the first.
        points = points if self.target.vectorized else points[0]
        call = self.call_for_worker(points, is_first, secrets.randbits(64))
        self._unsettled.append(V)
        try:
            future = self.options.executor.submit(call)
        except Exception as error:
            self.stop_with(error)
            return None
        self._under_way[future] = self._unsettled.pop(), n_earlier
        future.add_done_callback(self._arrived.put)
        return future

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
            if error is None and isinstance(future.result()[1], TooLate):
                self.permit.revoke()  # If something else has deleted it, go on without.
                self.engine.desk.give_back(V)
                return
            if error is None:
                self.record(V, future.result()[1], n_earlier)
            elif type(error).__name__ == "KilledWorker":  # Dask gave up on a point that crashes.
                if future is not self._on_trial and is_dask(self.options.executor):
                    self._suspects.append((V, n_earlier))
                    return
                self.record(V, Failure.of(error), n_earlier)
            else:  # A call raises nothing, so the executor is at fault and not the point.
                self.stop_with(error)
        if self.history.n == n_before:
            self._unsettled.append(V)
