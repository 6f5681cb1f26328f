"""Ctrl-C that never lands in the middle of recording a result."""

import os
import signal
import threading
from collections.abc import Callable
from typing import Any, Self


class Interrupts:
    """Defers Ctrl-C until the next `call` or the end of the block. A second one acts at once."""

    def __init__(self) -> None:
        self._previous: Any = None
        self._process = os.getpid()
        self._is_allowed = self._is_deferred = False

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(signal.getsignal(signal.SIGINT)):
            self._previous = signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        if self._previous is not None and signal.getsignal(signal.SIGINT) == self._handle:
            signal.signal(signal.SIGINT, self._previous)
        if self._is_deferred:
            self._handle(signal.SIGINT, None)

    def call(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call something that may be interrupted: the user's code, or a wait."""
        self._is_allowed = True
        try:
            if self._is_deferred:
                self._handle(signal.SIGINT, None)
            return function(*args)
        finally:
            self._is_allowed = False

    def _handle(self, number: int, frame: Any) -> None:
        is_fork = os.getpid() != self._process  # A pool's worker inherits this handler.
        self._is_deferred = not (self._is_allowed or self._is_deferred or is_fork)
        if not self._is_deferred:
            self._previous(number, frame)
