"""Lets one process at a time write a checkpoint, by a lock on an empty file beside it.

The lock ends with the process, and no child inherits it. It is not a POSIX record lock, which a
process loses by merely reading the file, as a backup of the folder does.
"""

import os
import sys
import threading
import weakref
from pathlib import Path

from skmoo._storage.database import without_locks

if sys.platform == "win32":
    import msvcrt

    def _lock(handle: int) -> None:
        os.lseek(handle, 2**30, os.SEEK_SET)  # Far from what a backup reads.
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


class WriterLock:
    """Held for as long as any optimizer of this process refers to it."""

    def __init__(self, path: Path) -> None:
        self.pid = os.getpid()
        try:
            handle = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise OSError(f"Could not write beside the checkpoint {path}: {error}.") from error
        self.release = weakref.finalize(self, os.close, handle)
        try:
            _lock(handle)
        except (BlockingIOError, PermissionError):
            self.release()
            raise ValueError(
                f"Another process is writing the checkpoint {path}. Let it end, or choose "
                "another file; skmoo.load reads the results meanwhile."
            ) from None
        except OSError as error:
            self.release()
            raise without_locks(path, error) from error


_locks: weakref.WeakValueDictionary[Path, WriterLock] = weakref.WeakValueDictionary()
_guard = threading.Lock()


def acquire(path: Path) -> WriterLock:
    """Return this process's lock on a checkpoint, or raise if another process has it."""
    with _guard:
        lock = _locks.get(path)
        if lock is None or not Path(f"{path}.lock").exists():  # Someone may have deleted it.
            _locks[path] = lock = WriterLock(path)
        return lock


def _disown() -> None:
    """Close a forked child's handles, or it would keep the locks after its parent's end."""
    for lock in list(_locks.values()):
        lock.release()
    _locks.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
