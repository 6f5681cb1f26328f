"""A run as an optimizer holds it: in memory alone, or backed by a checkpoint."""

import copy
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._engine.engine import Engine
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Schema
from skmoo._results.history import History
from skmoo._space.description import describe, difference
from skmoo._storage import checkpoint, database, writer_lock
from skmoo._storage.checkpoint import Contents
from skmoo._storage.journal import Journal
from skmoo._storage.replay import resume

_WHAT_NEXT = (
    "To continue it, give what it was made with. To start afresh, choose another file; "
    "skmoo.load still reads this one."
)


class Run:
    """An engine, and which of its results a new `fit` takes over.

    Its other methods are the steps at which a checkpoint would be read or written.
    """

    path: Path | None = None

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.is_over = False  # Whether the next `fit` begins a new run.
        self.n_settled = 0  # The first results, fitted or loaded, are not carried into that run.
        self.unused: list[
            Evaluations
        ] = []  # Told before a fit that raised, and so carried after all.
        self.ahead: dict[int, Evaluations] = {}  # The next batch's results from before a crash.

    def open(self) -> None:
        """Get ready to ask and tell."""

    def close(self) -> None:
        """Let other processes write the checkpoint."""

    def tell(self, told: Evaluations) -> None:
        """Record evaluations."""
        self.engine.tell(told)

    def begin_batch(self) -> dict[int, Evaluations]:
        """Expect results out of order; return those from before a crash, by their row."""
        return {}

    def save_early(self, row: int, told: Evaluations) -> None:
        """Save results of the batch, from this row on, which the engine gets when it is whole."""

    def unsaved(self) -> list[Evaluations]:
        """Return the results that the checkpoint could not take yet."""
        return []

    def to_carry(self, path: Path | None) -> list[Evaluations]:
        """Return the results that the next run, with this checkpoint, has to take over."""
        if path is not None and path == self.path:
            return self.unsaved()
        since = self.engine.history.evaluations(self.n_settled)
        return [*self.unused, since] if since.size else self.unused

    def end_fit(self, n_before: int, is_complete: bool) -> None:
        """Note the end of a fit that began with `n_before` results."""
        if is_complete:
            self.unused = []
        elif n_before > self.n_settled:
            self.unused.append(self.engine.history.evaluations(self.n_settled, n_before))
        self.is_over, self.n_settled = True, self.engine.history.n


class SavedRun(Run):
    """A run whose every result is written to a file, and that is rebuilt from that file.

    It is given an engine without results, and copies it whenever it reads the file.
    """

    _journal: Journal
    _warm_start: range  # The first results, never asked for, that a script may tell again.

    def __init__(self, blank: Engine, path: Path) -> None:
        super().__init__(blank)
        self.path: Path = path
        self._blank = blank
        self._lock: writer_lock.WriterLock | None = None
        self._start_from(None)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None}

    def read(self, holds_back: bool = False) -> None:
        """Take on the state of the file. See `resume` for `holds_back`."""
        self._start_from(checkpoint.read(self.path), holds_back)

    def recall(self, unsaved: Sequence[Evaluations]) -> None:
        """Note that the engine's results are from an unknown state of the file, or `unsaved`."""
        self._journal.header["revision"] = "unknown"
        for told in unsaved:
            self._journal.add(told, np.full((told.size, 2), -1.0))

    def open(self) -> None:
        is_new_here = self._lock is None or self._lock.pid != os.getpid()
        if is_new_here:
            if not self.path.parent.is_dir():
                raise ValueError(f"checkpoint must be in a folder that exists; got {self.path}.")
            self._lock = writer_lock.acquire(self.path)
        revision = database.read_revision(self.path)
        if revision != self._journal.revision:  # Another optimizer has written it, or it is gone.
            history, kept = self.engine.history, self.unsaved()
            if revision is None and history.n:
                kept = [history.evaluations()]
            self.read()
            for told in [told.restated(self._journal.schema) for told in kept]:
                self._journal.add(told, self.engine.tell(told))
        if self._journal.revision is None:
            self._journal.write()
        elif is_new_here and self.engine.history.n < (self.engine.context.max_evals or np.inf):
            lock, self._lock = self._lock, None  # If it is refused, the next call checks again.
            database.check_writable(self.path)
            self._lock = lock

    def close(self) -> None:
        self._lock = None

    def tell(self, told: Evaluations) -> None:
        told = told.take(np.arange(self._count_retold(told), told.size))
        if told.size:
            self._journal.add(told, self.engine.tell(told))
            self._journal.write()

    def begin_batch(self) -> dict[int, Evaluations]:
        ahead, self.ahead = self.ahead, {}
        if not ahead:
            self._journal.begin_batch()
        return ahead

    def save_early(self, row: int, told: Evaluations) -> None:
        self._journal.add(told, self.engine.tickets(told.V), row)
        self._journal.write()

    def unsaved(self) -> list[Evaluations]:
        return [told for told, _ in self._journal.unsaved]

    def _count_retold(self, told: Evaluations) -> int:
        """Count the first rows that repeat the file's warm start, as a script run again does."""
        start, stop = self._warm_start.start, self._warm_start.stop
        n = min(told.size, stop - start)
        if n:
            pairs = zip(
                told[:4], self.engine.history.evaluations(start, start + n)[:4], strict=True
            )
            n *= all(np.array_equal(new[:n], old, equal_nan=True) for new, old in pairs)
        self._warm_start = range(start + n, stop) if n else range(0)
        return n

    def _start_from(self, contents: Contents | None, holds_back: bool = False) -> None:
        """Set all that depends on the file: the engine, the journal and the warm start."""
        blank = self._blank
        blank.context.max_evals = self.engine.context.max_evals
        header = {"space": describe(blank.space), "equality_tol": blank.history.equality_tol}
        journal = Journal(
            self.path, blank.history.schema, header | {"replay_from": 0, "batch_start": 0}
        )
        if contents is not None:
            journal.schema = _agreed(contents, blank.history, self.path)
            journal.header = contents.header | header
        if contents is None or not contents.told.size:
            self.engine, self.ahead, self._warm_start = self._new_engine(), {}, range(0)
        else:
            contents = contents._replace(told=contents.told._replace(schema=journal.schema))
            resumed = resume(self._new_engine, contents, holds_back)
            self.engine, self.ahead = resumed.engine, resumed.ahead
            self.is_over |= resumed.is_cut_short
            journal.header["replay_from"] = resumed.replay_from
            journal.next_position = int(contents.places[-1, 0]) + 1
            self._warm_start = range(int(np.append(contents.places[:, 1] >= 0, True).argmax()))
        self._journal, self.n_settled = journal, self.engine.history.n

    def _new_engine(self) -> Engine:
        return copy.deepcopy(self._blank, {id(self._blank.space): self._blank.space})


def _agreed(contents: Contents, blank: History, path: Path) -> Schema:
    """Return the schema with which to continue a file, or raise if it is another run's."""
    fault = difference(contents.header["space"], describe(blank.space))
    if fault:
        raise ValueError(
            f"The checkpoint {path} is for another space: it has {fault}. {_WHAT_NEXT}"
        )
    ours, stored = blank.schema, contents.told.schema
    if stored.F.width is None:
        return stored._replace(F=ours.F, maximize=ours.maximize)
    maximize = ours.maximize or (False,) * stored.F.width
    names = ours.F.names or stored.F.names
    if maximize != stored.maximize or stored.F.names not in (None, names):
        raise ValueError(
            f"The checkpoint {path} is for other objectives: its directions are "
            f"{_directions(stored)}, not {_directions(ours._replace(maximize=maximize))}. "
            f"{_WHAT_NEXT}"
        )
    return stored._replace(F=stored.F._replace(names=names))


def _directions(schema: Schema) -> Any:
    names = schema.F.names
    return dict(zip(names, schema.directions, strict=True)) if names else schema.directions
