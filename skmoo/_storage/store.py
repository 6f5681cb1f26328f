"""Writes a checkpoint."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._results.trials import Trials
from skmoo._space.description import describe
from skmoo._storage import checkpoint, writer_lock
from skmoo._storage.checkpoint import Contents


class Store:
    """Saves the trials and the entries of the header that have changed, all or nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.revision: str | None = None  # The last one seen; None without a file.
        self._header: dict[str, Any] | None = None  # As saved. None: the next save writes it all.
        self._next_id = 1
        self._lock: writer_lock.WriterLock | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def lock(self) -> bool:
        """Become the file's only writer. Return False if this store already was."""
        if self._lock is not None and self._lock.pid == os.getpid():
            return False
        if not self.path.parent.is_dir():
            raise ValueError(f"checkpoint must be in a folder that exists; got {self.path}.")
        self._lock = writer_lock.acquire(self.path)
        return True

    def unlock(self) -> None:
        """Let other processes write the file."""
        self._lock = None

    def follow(self, contents: Contents | None, rewrites: bool = False) -> None:
        """Record what the file holds. With `rewrites`, the next save replaces all of it."""
        self.revision = None if contents is None else contents.header["revision"]
        self._header = None if contents is None or rewrites else dict(contents.header)
        self._next_id = 1 if contents is None else contents.header["next_id"]

    def lacks_ids(self, trials: Trials) -> bool:
        """Say whether ids have been given that the file does not have yet."""
        return self._lock is not None and trials.next_id > self._next_id

    def save(self, trials: Trials, entries: dict[str, Any]) -> None:
        """Write what has changed of a table, and of further `entries` for the header."""
        history, saved = trials.history, self._header
        header = entries | checkpoint.describe_run(trials)
        if saved is None:
            header, ids = header | {"space": describe(history.space)}, trials.ids()
        else:
            header = {key: value for key, value in header.items() if value != saved.get(key)}
            ids = np.array(sorted(trials.unsaved or ()), dtype=np.int64)
        if header or len(ids):
            records = trials.records(ids) if len(ids) else None
            self.revision = checkpoint.write(self.path, self.revision, header, records, not saved)
            self._header, trials.unsaved = (saved or {}) | header, set()
            self._next_id = trials.next_id
