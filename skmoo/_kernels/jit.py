"""The one way in which kernels are compiled."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and cache on disk wherever a folder is writable.

    The cache of a kernel is keyed to its own file alone. After editing a kernel that another file
    calls, delete ``__pycache__``.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no writable folder.
        return cast(Function, njit(**options)(function))


def helper(function: Function) -> Function:
    """Let kernels call a function. Without an entry for Python, it compiles in half the time."""
    return cast(Function, register_jitable(error_model="numpy")(function))


class _CollectorPause(event.Listener):
    """Collects no garbage while a kernel compiles, which saves a tenth of the time."""

    _paused_for: object = None  # The outermost kernel. numba compiles in one thread at a time.

    def on_start(self, compiling: event.Event) -> None:
        dispatcher = compiling.data.get("dispatcher")  # Any function of the whole program.
        if gc.isenabled() and str(getattr(dispatcher, "__module__", "")).startswith(__package__):
            self._paused_for = dispatcher
            gc.disable()

    def on_end(self, compiling: event.Event) -> None:
        if self._paused_for is not None and compiling.data.get("dispatcher") is self._paused_for:
            self._paused_for = None
            gc.enable()


event.register("numba:compile", _CollectorPause())
