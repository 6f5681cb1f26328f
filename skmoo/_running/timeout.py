"""Ends an evaluation that takes too long. Only a process can be killed, so each call runs in one.

A worker is a new interpreter, because a fork lacks the threads of polars, OpenMP and the like. It
is reused until it has to be killed. From then on, a spare one is started in advance.
"""

import os
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil

from skmoo._running.failures import EvaluationKilled
from skmoo._running.objective_pickling import pack
from skmoo._running.process import Process
from skmoo._running.process_tree import GRACE, wait_until
from skmoo._running.worker import Call, Reply
from skmoo._running.worker_cache import kept


class TimeLimited:
    """A function whose calls are made in workers. Each thread that calls it gets its own."""

    takes_calls = True

    def __init__(self, function: Callable[[Any], Any], seconds: float) -> None:
        self._function, self._seconds = function, seconds
        self._key, self._home = secrets.token_hex(), (os.getpid(), psutil.Process().create_time())
        self._pool: _WorkerPool | None = _WorkerPool(function, [os.getpid()])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None}

    def __call__(self, call: Call) -> Reply:
        """Make a call of the function."""
        if self._pool is not None:
            return self._pool.call(call, self._seconds)
        # This copy runs in an executor's process, which is not told when the run ends.
        with kept(self._key, self._pool_of_copy, lambda _: True) as pool:
            return pool.call(call, self._seconds)

    def close(self) -> None:
        """End all workers, and the evaluations under way."""
        if self._pool is not None:
            self._pool.close()

    def _pool_of_copy(self) -> "_WorkerPool":
        owners, (pid, created) = [os.getpid()], self._home
        with suppress(psutil.Error):
            if psutil.Process(pid).create_time() == created:  # The run is on this machine.
                owners.append(pid)
        return _WorkerPool(self._function, owners)


class _WorkerPool:
    """The workers of one function."""

    def __init__(self, function: Callable[[Any], Any], owners: list[int]) -> None:
        self._function, self._owners, self._lock = function, owners, threading.Lock()
        self._all: set[Process] = set()
        self._idle: list[Process] = []
        self._spares: list[Process] = []  # They load the function only when first used.
        self._has_lost_one = self._is_closed = False
        self._packed: bytes | None = None
        try:
            self._packed = pack(function)
        except Exception as error:  # It holds a lock or a connection, so workers must be forks.
            if not hasattr(os, "fork"):
                raise TypeError(
                    f"With timeout, the objective must be picklable on this system: {error}. "
                    "Make locks and connections inside it, or in a module that it imports."
                ) from error

    def call(self, call: Call, seconds: float) -> Reply:
        worker, packed = self._take()
        try:
            failure = worker.load(packed) if packed and not worker.has_function else None
            reply = Reply(call.key, failure) if failure else worker.call(call, seconds)
        except BaseException:
            worker.end()
            raise
        if failure:
            worker.end()
        with self._lock:
            if worker.has_ended():
                self._all.discard(worker)
                self._has_lost_one = True
            else:
                self._idle.append(worker)
        if failure and type(failure.error) is not EvaluationKilled and hasattr(os, "fork"):
            self._packed = None  # Its pickle refers to names that only this process has, so fork.
            return self.call(call, seconds)
        return reply

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            everyone, idle = list(self._all), list(self._idle)
        try:
            for worker in idle:
                worker.dismiss()
            wait_until(lambda: all(worker.has_ended() for worker in idle), GRACE)
        finally:
            for worker in everyone:
                worker.end()

    def _take(self) -> tuple[Process, bytes | None]:
        """Return a worker, and the function for it to load if it has none."""
        with self._lock:
            if self._is_closed:
                raise RuntimeError("The run has ended.")
            while self._idle:
                if not (worker := self._idle.pop()).has_ended():
                    return worker, None
                worker.end()  # It died between two calls, so neither has failed.
            if (packed := self._packed) is None:
                return self._start(self._function), None
            worker = self._spares.pop() if self._spares else self._start()
            if self._has_lost_one:
                self._spares.append(self._start())
            return worker, packed

    def _start(self, inherited: Callable[[Any], Any] | None = None) -> Process:
        self._all.add(worker := Process(self._owners, inherited))
        return worker
