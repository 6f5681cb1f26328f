"""What joblib's backends and executors can do. No public interface tells, so all that is here."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import joblib

from skmoo._running.worker import Call, Permit, attempt

_LOCAL_BACKENDS = ("LokyBackend", "ThreadingBackend", "MultiprocessingBackend")
# One call a task: each result comes back at once. No memory maps: they would be read-only.
_OPTIONS: dict[str, Any] = {"batch_size": 1, "pre_dispatch": "n_jobs", "max_nbytes": None}


@contextmanager
def joblib_pool(
    n_workers: int, permit: Permit, only_waits: bool = False
) -> Iterator[Callable[[Iterator[Call]], Any]]:
    """Provide a function that makes calls on the active backend, and yields what they return.

    Threads will do where a call `only_waits` for a process of its own.
    """
    options = _OPTIONS | {"prefer": "threads" if only_waits else None}
    try:
        pool, at_once = joblib.Parallel(n_workers, return_as="generator_unordered", **options), None
    except ValueError:  # This backend hands back its tasks only all together, so it gets few.
        pool, at_once = joblib.Parallel(n_workers, **options), n_workers
    if type(pool._backend).__name__ in _LOCAL_BACKENDS:
        permit.issue()

    def results(calls: Iterator[Call]) -> Iterator[Any]:
        while first := list(itertools.islice(calls, 1)):
            some = itertools.islice(itertools.chain(first, calls), at_once)
            yield from pool(map(joblib.delayed(attempt), some))

    with pool:
        yield results


def single_caller(n_workers: int, only_waits: bool) -> Callable[[Call], Any] | None:
    """Return a function with which each of several threads can make one call on the active backend.

    It is None for a backend that does not allow that.
    """
    backend = joblib.Parallel(n_workers, prefer="threads" if only_waits else None)._backend
    if type(backend).__name__ == "ThreadingBackend":
        return attempt
    if type(backend).__name__ != "LokyBackend":
        return None

    def call_alone(call: Call) -> Any:
        pool = joblib.Parallel(n_workers, backend=copy.copy(backend), **_OPTIONS)
        return pool([joblib.delayed(attempt)(call)])[0]

    return call_alone


def count_workers(executor: Any) -> int:
    """Return how many tasks an executor runs at once."""
    if is_dask(executor):
        return max(sum(executor._client.nthreads().values()), 1)
    for name in ("_max_workers", "num_workers"):  # The standard library and loky; mpi4py
        if isinstance(count := getattr(executor, name, None), int):
            return max(count, 1)
    return joblib.cpu_count()


def room_to_grow(executor: Any) -> float:
    """Return how many more workers an adaptive Dask cluster would start if it had the work."""
    cluster = getattr(getattr(executor, "_client", None), "cluster", None)
    adaptive = getattr(cluster, "_adaptive", None)
    if getattr(adaptive, "periodic_callback", None) is None:
        return 0
    return max(getattr(adaptive, "maximum", math.inf) - len(executor._client.nthreads()), 0)


def is_dask(executor: Any) -> bool:
    """Say whether an executor is that of a Dask client."""
    return hasattr(getattr(executor, "_client", None), "nthreads")


def is_local(executor: Any) -> bool:
    """Say whether all workers are on this machine, as the standard library's and loky's are."""
    return type(executor).__module__.startswith(("concurrent.", "loky.", "joblib."))
