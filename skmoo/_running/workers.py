"""Executors and joblib's backends behind one interface: calls go in, and replies come back."""

import queue
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

from skmoo._models.threads import IDLE_THREADS, shared_blas
from skmoo._running import pools
from skmoo._running.interrupts import Interrupts
from skmoo._running.worker import Call, Permit, Reply, TooLate, attempt

_POLL = 0.1  # Seconds between checks of the clock, and of Ctrl-C on Windows, while waiting.
_RECOUNT = 2.0  # Seconds between counts of the workers, since a cluster can grow.


class PoolFailure(NamedTuple):
    """Stands for the result of a call that the pool has lost. A call itself raises nothing."""

    error: BaseException

    @property
    def blames_task(self) -> bool:
        """Whether Dask has given up on the call, because workers died while it ran."""
        return type(self.error).__name__ == "KilledWorker"

    @property
    def is_cancelled(self) -> bool:
        return isinstance(self.error, CancelledError)


class Workers(ABC):
    """The workers of one `fit`, whatever runs them."""

    takes_more = True  # Whether calls can be submitted while others are under way.
    blames_all = False  # Whether a worker's death fails all its calls, guilty or not.

    def __init__(self, n_workers: int) -> None:
        self._count = n_workers

    def count(self) -> int:
        """Return how many calls run at once."""
        return self._count

    def n_wanted(self) -> int:
        """Return how many calls should wait, to make a cluster grow."""
        return 0

    @abstractmethod
    def at_work(self, permit: Permit) -> AbstractContextManager[None]:
        """Return the context in which calls are made. It issues the permit where that works."""

    @abstractmethod
    def submit(self, keys: list[int], make_call: Callable[[int], Call | None]) -> None:
        """Submit the calls of some keys. Each gets a reply, even if `make_call` returns None."""

    @abstractmethod
    def replies(self, interrupts: Interrupts) -> Iterator[Reply]:
        """Wait a while for replies, and yield those that are there."""

    def cancel_backlog(self) -> None:  # noqa: B027
        """Cancel the calls that no worker has begun, if that is possible."""

    @abstractmethod
    def abandon(self) -> Iterator[Reply]:
        """Wait no longer, and yield the replies that are there."""


class ExecutorWorkers(Workers):
    """Those of a `concurrent.futures` executor."""

    def __init__(self, executor: Any) -> None:
        super().__init__(pools.count_workers(executor))
        self._executor, self.blames_all = executor, pools.is_dask(executor)
        self._futures: dict[Future, int] = {}  # With the keys of their calls.
        self._arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._recount_at, self._n_wanted = 0.0, 0

    def n_wanted(self) -> int:
        if time.monotonic() >= self._recount_at:
            self._count = pools.count_workers(self._executor)
            self._n_wanted = int(min(pools.room_to_grow(self._executor), self._count))
            self._recount_at = time.monotonic() + _RECOUNT
        return self._n_wanted

    def at_work(self, permit: Permit) -> AbstractContextManager[None]:
        if pools.is_local(self._executor):
            permit.issue()
        return nullcontext() if isinstance(self._executor, ProcessPoolExecutor) else shared_blas()

    def submit(self, keys: list[int], make_call: Callable[[int], Call | None]) -> None:
        for key in keys:
            future: Future = Future()
            try:
                if (call := make_call(key)) is None:
                    future.set_result(Reply(key, TooLate()))
                else:
                    future = self._submitted(call)
            except Exception as error:
                future.set_exception(error)
            self._futures[future] = key
            future.add_done_callback(self._arrived.put)

    def _submitted(self, call: Call) -> Future:
        # With no argument, since Dask would look for tasks and keys inside one.
        return self._executor.submit(call)

    def replies(self, interrupts: Interrupts) -> Iterator[Reply]:
        try:
            yield self._reply(interrupts.call(self._arrived.get, True, _POLL))
            while True:  # Take all, so that they are saved before new points are chosen.
                yield self._reply(self._arrived.get_nowait())
        except queue.Empty:
            return

    def cancel_backlog(self) -> None:
        # Only the backlog: Dask lets a running task be cancelled, and its result lost.
        for future in list(self._futures)[self._count :]:
            future.cancel()

    def abandon(self) -> Iterator[Reply]:
        for future in list(self._futures):
            if (future.done() or not future.cancel()) and future.done():
                yield self._reply(future)

    def _reply(self, future: Future) -> Reply:
        key = self._futures.pop(future)
        if future.cancelled():
            return Reply(key, PoolFailure(CancelledError("The executor cancelled an evaluation.")))
        error = future.exception()
        return future.result() if error is None else Reply(key, PoolFailure(error))


class ThreadedWorkers(ExecutorWorkers):
    """Those of a joblib backend, each reached through a thread that makes one call at a time."""

    def __init__(self, n_workers: int, only_waits: bool) -> None:
        super().__init__(ThreadPoolExecutor(n_workers, IDLE_THREADS))
        self._only_waits = only_waits

    @contextmanager
    def at_work(self, permit: Permit) -> Iterator[None]:
        permit.issue()
        with pools.single_caller(self._count, self._only_waits) as self._make_call:
            try:
                with shared_blas() if self._make_call is attempt else nullcontext():
                    yield
            finally:
                self._executor.shutdown(wait=False, cancel_futures=True)

    def _submitted(self, call: Call) -> Future:
        return self._executor.submit(self._make_call, call)


class BatchWorkers(Workers):
    """Those of any joblib backend or of a pymoo `runner`, which take one batch at a time."""

    takes_more = False

    def __init__(self, n_workers: int, only_waits: bool, runner: Callable[..., Any] | None) -> None:
        super().__init__(n_workers)
        self._only_waits, self._runner = only_waits, runner
        self._replies: Generator[Reply, None, None] | None = None

    @contextmanager
    def at_work(self, permit: Permit) -> Iterator[None]:
        pool: Any = nullcontext(lambda calls: map(attempt, calls))
        if (runner := self._runner) is not None:
            pool = nullcontext(lambda calls: runner(attempt, list(calls)))
        elif self._count > 1:
            pool = pools.joblib_pool(self._count, permit, self._only_waits)
        with pool as self._pool:
            yield

    def submit(self, keys: list[int], make_call: Callable[[int], Call | None]) -> None:
        def replies() -> Generator[Reply, None, None]:
            # Calls are created only as the pool takes them, so that none begins after a stop.
            unanswered, last = dict.fromkeys(keys), []
            for reply in self._pool(filter(None, map(make_call, keys))):
                del unanswered[reply.key]
                if unanswered:
                    yield reply
                else:  # The pool must be exhausted before it gets the next batch.
                    last.append(reply)
            yield from (*last, *(Reply(key, TooLate()) for key in unanswered))

        self._replies = replies()

    def replies(self, interrupts: Interrupts) -> Iterator[Reply]:
        yield interrupts.call(next, self._replies)

    def abandon(self) -> Iterator[Reply]:
        with warnings.catch_warnings(action="ignore"):  # joblib's, about cancelled tasks.
            if self._replies is not None:
                self._replies.close()
        return iter(())
