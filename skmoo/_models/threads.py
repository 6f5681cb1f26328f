"""Holding BLAS to one thread: on matrices this small, more threads only spin."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_holders: dict[int, int] = {}


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS for the duration, unless another thread of this process already does.

    The limit is global, so overlapping holders would restore each other's limit of one for good.
    """
    process, thread = os.getpid(), threading.get_ident()
    if _holders.setdefault(process, thread) != thread:
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        del _holders[process]
