"""Lets one process at a time write a checkpoint.

The lock is an open transaction on an empty database beside the checkpoint. SQLite takes it from the
operating system on every platform; it ends with the process, and no forked child inherits it.
"""

import os
import sqlite3
import threading
import weakref
from pathlib import Path


class WriterLock:
    """Held for as long as any optimizer of this process refers to it."""

    def __init__(self, path: Path) -> None:
        self.pid = os.getpid()
        try:
            db = sqlite3.connect(f"{path}.lock", timeout=0.2, check_same_thread=False)
            self.release = weakref.finalize(self, db.close)
            db.execute("PRAGMA journal_mode = OFF")
            db.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise ValueError(
                    f"Another process is writing the checkpoint {path}. Let it end, or choose "
                    "another file; skmoo.load reads the results meanwhile."
                ) from None
            raise OSError(f"Could not write beside the checkpoint {path}: {error}.") from error


_held: weakref.WeakValueDictionary[Path, WriterLock] = weakref.WeakValueDictionary()
_guard = threading.Lock()


def acquire(path: Path) -> WriterLock:
    """Return this process's lock on a checkpoint, or raise if another process has it."""
    with _guard:
        lock = _held.get(path)
        if lock is not None and (lock.pid != os.getpid() or not Path(f"{path}.lock").exists()):
            lock.release()  # A parent's, or that of a file since deleted: it guards nothing.
            lock = None
        if lock is None:
            _held[path] = lock = WriterLock(path)
        return lock
