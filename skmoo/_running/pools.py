"""Everything that needs private attributes of joblib, Dask or the executors."""

import copy
import inspect
import itertools
import math
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, wraps
from multiprocessing.pool import Pool, ThreadPool
from typing import Any

import joblib
from joblib.parallel import LokyBackend

from skmoo._running.process_tree import GRACE, ProcessTree, is_alive, wait_until
from skmoo._running.worker import Call, Permit, Reply, attempt
from skmoo._running.worker_cache import kept

try:
    from joblib.externals import cloudpickle as cloudpickle
except ImportError:  # Newer releases of joblib depend on it instead.
    import cloudpickle as cloudpickle

_PROCESS_BACKENDS = ("LokyBackend", "MultiprocessingBackend")
# One call a task: each result comes back at once. No memory maps: they would be read-only.
_OPTIONS: dict[str, Any] = {"batch_size": 1, "pre_dispatch": "n_jobs", "max_nbytes": None}
_POOL_ARGUMENTS: dict[type, str] = {
    ThreadPoolExecutor: "_max_workers _thread_name_prefix _initializer _initargs",
    ProcessPoolExecutor: "_max_workers _mp_context _initializer _initargs",
    ThreadPool: "_processes _initializer _initargs",
    Pool: "_processes _initializer _initargs _maxtasksperchild _ctx",
}


class _Processes:
    """joblib's worker processes, tied to this process.

    Otherwise they would outlive a killed run.
    """

    def __init__(self) -> None:
        self.tree = ProcessTree()
        self.tree.tie_to(os.getpid())
        self.executor: Any = None

    @property
    def is_busy(self) -> bool:
        return bool(self.executor and self.executor._pending_work_items)

    def are_at_rest(self) -> bool:
        """Say whether nothing is left but idle workers, which the next `fit` may take over."""
        return not self.is_busy and set(self.tree.members().values()) == {os.getpid()}

    def close(self) -> None:
        try:
            if self.executor is not None:
                members = self.tree.members()
                for member in members:
                    self.tree.include(member.pid)
                workers = [member for member, parent in members.items() if parent == os.getpid()]
                self.executor.shutdown(wait=False, kill_workers=self.is_busy)
                wait_until(lambda: not any(map(is_alive, workers)), GRACE)
        finally:
            self.tree.end()
        if self.executor is not None:
            self.executor.terminate()  # It removes joblib's folders in shared memory.


class _MarkingLoky(LokyBackend):
    """Marks its workers from their start. joblib then shares them with no other caller."""

    processes: _Processes

    def _prepare_worker_env(self, n_jobs: int) -> dict[str, str]:
        return super()._prepare_worker_env(n_jobs) | {self.processes.tree.variable: "1"}

    def configure(self, *args: Any, **options: Any) -> int:
        n_workers = super().configure(*args, **options)
        self.processes.executor = self._workers
        return n_workers


def _attempt_in(tree: ProcessTree, home: int, call: Call) -> Reply:
    if os.getpid() != home:  # joblib may run the call in the caller's process.
        join(tree)
    return call()


def _active_backend(n_workers: int, only_waits: bool) -> Any:
    """Return joblib's backend. Threads will do where a call only waits for a process of its own."""
    return joblib.Parallel(n_workers, prefer="threads" if only_waits else None)._backend


@contextmanager
def _tied(backend: Any) -> Iterator[tuple[Any, Callable[[Call], Any]]]:
    """Provide a backend whose processes end with the run, and a maker of tasks for it."""
    if type(backend).__name__ not in _PROCESS_BACKENDS:
        yield backend, joblib.delayed(attempt)
        return
    with kept("joblib", _Processes, _Processes.are_at_rest) as processes:
        if type(backend) is LokyBackend:
            backend = copy.copy(backend)
            backend.__class__, backend.processes = _MarkingLoky, processes
        yield backend, lambda call: joblib.delayed(_attempt_in)(processes.tree, os.getpid(), call)


@contextmanager
def tied_backend(n_jobs: int | None) -> Iterator[Any]:
    """Provide the active backend, whose processes end with the caller; None for one job."""
    if joblib.effective_n_jobs(n_jobs) == 1:
        yield None
        return
    with _tied(joblib.Parallel(n_jobs)._backend) as (backend, _):
        yield backend


@contextmanager
def joblib_pool(
    n_workers: int, permit: Permit, only_waits: bool = False
) -> Iterator[Callable[[Iterator[Call]], Any]]:
    """Provide a function that makes calls on the active backend, and yields what they return."""
    active = _active_backend(n_workers, only_waits)
    if type(active).__name__ in ("ThreadingBackend", *_PROCESS_BACKENDS):
        permit.issue()

    def results(calls: Iterator[Call]) -> Iterator[Any]:
        while first := list(itertools.islice(calls, 1)):
            some = itertools.islice(itertools.chain(first, calls), at_once)
            yield from pool(map(task_of, some))

    with _tied(active) as (backend, task_of):
        try:
            pool = joblib.Parallel(n_workers, backend, "generator_unordered", **_OPTIONS)
            at_once = None
        # This backend returns results only all at once, so give it one round at a time.
        except ValueError:
            pool, at_once = joblib.Parallel(n_workers, backend, **_OPTIONS), n_workers
        with pool:
            yield results


def takes_single_calls(n_workers: int, only_waits: bool) -> bool:
    """Say whether the active backend allows a `single_caller`."""
    backend = _active_backend(n_workers, only_waits)
    return type(backend).__name__ in ("ThreadingBackend", "LokyBackend")


@contextmanager
def single_caller(n_workers: int, only_waits: bool) -> Iterator[Callable[[Call], Any]]:
    """Provide a function with which each of several threads can make one call on the backend."""
    active = _active_backend(n_workers, only_waits)

    def call_alone(call: Call) -> Any:
        return joblib.Parallel(n_workers, copy.copy(backend), **_OPTIONS)([task_of(call)])[0]

    with _tied(active) as (backend, task_of):
        yield attempt if type(active).__name__ == "ThreadingBackend" else call_alone


def join(tree: ProcessTree) -> None:
    """Add this process to a tree, whose end also removes the shared memory that it has made."""
    tree.join()
    if os.name == "posix":
        _track_own_resources(os.getpid())


@cache  # Once in each process.
def _track_own_resources(pid: int) -> None:
    # Start new resource trackers. Those of the caller would clean up only when the caller ends.
    for package in ("multiprocessing", "joblib.externals.loky.backend"):
        if module := sys.modules.get(f"{package}.resource_tracker"):
            module._resource_tracker.__init__()
    from multiprocessing.resource_tracker import unregister
    from multiprocessing.shared_memory import SharedMemory

    initialize, own = inspect.unwrap(SharedMemory.__init__), set()

    @wraps(initialize)
    def tracked(self: Any, name: Any = None, create: bool = False, *args: Any, **more: Any) -> None:
        initialize(self, name, create, *args, **more)
        if create:
            own.add(self.name)
        elif self.name not in own and more.get("track", True):  # Never remove others' memory.
            unregister(f"/{self.name}", "shared_memory")

    SharedMemory.__init__ = tracked  # type: ignore[method-assign]


def arguments_of(pool: Any) -> list[Any] | None:
    """Return what a pool of the standard library was made with, or None for anything else."""
    if (names := _POOL_ARGUMENTS.get(type(pool))) is None:
        return None
    state = dict(vars(pool))
    if make := state.get("_create_worker_context"):  # A thread executor of Python 3.14.
        state |= {f"_{name}": value for name, value in vars(make()).items()}
    return [state[name] for name in names.split()]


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
