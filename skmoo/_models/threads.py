"""Limits BLAS to one thread. On matrices this small, more threads only waste CPU time."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_holders: dict[int, int] = {}
_sharers: list[None] = []
IDLE_THREADS = "skmoo-waiting"  # Marks, in their names, the threads that only wait for processes.


@contextmanager
def shared_blas() -> Iterator[None]:
    """Leave BLAS alone for the duration, since evaluations may run in any thread."""
    _sharers.append(None)
    try:
        yield
    finally:
        _sharers.pop()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS for the duration, unless another thread of this process may be using it.

    The limit is global. It would slow down an objective in another thread. And if two threads set
    it at once, the second would save and later restore the first one's limit, so that it stays for
    good.
    """
    process, thread = os.getpid(), threading.get_ident()
    # Notebooks and progress bars have daemon threads, and a process pool has one that manages it.
    others = (t for t in threading.enumerate() if t.ident != thread and not t.daemon)
    has_company = any(
        "ExecutorManager" not in type(t).__name__ and IDLE_THREADS not in t.name for t in others
    )
    if _sharers or has_company or _holders.setdefault(process, thread) != thread:
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        del _holders[process]
