"""Keeps workers for a moment after their last use, since starting them takes seconds."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

_SECONDS = 2.0


@dataclass
class _Entry:
    workers: Any
    n_users: int = 0
    n_uses: int = 0


_entries: dict[str, _Entry] = {}
_lock = threading.Lock()


@contextmanager
def kept(key: str, make: Callable[[], Any], may_stay: Callable[[Any], bool]) -> Iterator[Any]:
    """Provide the cached workers of a key. Afterwards close them, with a delay if `may_stay`."""
    with _lock:
        entry = _entries[key] = _entries.get(key) or _Entry(make())
        entry.n_users += 1
        entry.n_uses += 1
    try:
        yield entry.workers
    finally:
        with _lock:
            entry.n_users -= 1
            arguments = key, entry, entry.n_uses
        if may_stay(entry.workers):
            timer = threading.Timer(_SECONDS, _close, arguments)
            timer.daemon = True
            timer.start()
        else:
            _close(*arguments)


def _close(key: str, entry: _Entry, n_uses: int) -> None:
    with _lock:
        if _entries.get(key) is entry and (entry.n_users, entry.n_uses) == (0, n_uses):
            _entries.pop(key).workers.close()


def _disown() -> None:
    global _lock
    _entries.clear()
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
