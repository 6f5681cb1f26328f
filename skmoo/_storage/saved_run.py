"""A run that is backed by a checkpoint."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.bookings import QUEUED, Bookings
from skmoo._engine.engine import Engine
from skmoo._engine.ledger import ASKED, FIRST_TAG, HELD
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Schema
from skmoo._space.adoption import translate
from skmoo._space.description import describe, difference, recall_retired
from skmoo._space.points import Space
from skmoo._storage import checkpoint, database, writer_lock
from skmoo._storage.checkpoint import Contents
from skmoo._storage.deaths import is_suspect
from skmoo._storage.journal import Journal
from skmoo._storage.replay import resume
from skmoo._storage.run import Run

_WHAT_NEXT = (
    "To continue it, give what it was made with, or for a changed space call adopt(). "
    "To start afresh, choose another file; "
    "skmoo.load still reads this one."
)


class SavedRun(Run):
    """A run whose every change is written to a file, and that is rebuilt from that file."""

    _warm_start = range(0)  # The first results, never asked for, that a script may tell again.

    def __init__(self, blank: Engine, path: Path) -> None:
        super().__init__(blank)
        self.path: Path = path
        self._declared = blank.history.schema
        self._lock: writer_lock.WriterLock | None = None
        self._journal = self._new_journal(self._declared, None)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_lock": None}

    def read(self, holds_back: bool = False) -> None:
        """Take on the state of the file. See `resume` for `holds_back`."""
        contents, space = checkpoint.read(self.path), self.engine.space
        if contents is None:
            self._journal = self._new_journal(self._declared, None)
            self.engine, self.ahead = self.engine.fresh(self._declared), {}
            self._warm_start, self.n_settled = range(0), 0
            return
        header, _, told, places = contents
        if fault := difference(header["space"], describe(space)):
            raise ValueError(
                f"The checkpoint {self.path} is for another space: it has {fault}. {_WHAT_NEXT}"
            )
        recall_retired([c.axis for c in space.columns if c.name is not None], header["space"])
        schema = _agreed(told.schema, self._declared, self.path)
        bookings = Bookings.of(space.width, header.get("bookings"))
        if space.rule is not None or any(told.entries("outside")):  # No file can hold the rule.
            told = told.placed(space.contains(told.V))
            queued = np.array(bookings.ids(QUEUED), dtype=int)
            bookings.close(queued[~space.contains(bookings.rows(queued))].tolist())
        contents = contents._replace(told=told._replace(schema=schema))
        holds_back &= not bookings.ids(QUEUED) and not is_suspect(header.get("fit"), told.size)
        resumed = resume(partial(self.engine.fresh, schema), contents, holds_back)
        resumed.engine.inherit(told.take(slice(0)), told.V[:0], bookings)
        self._journal = self._new_journal(schema, contents)
        self._journal.set(replay_from=resumed.replay_from)
        self.engine, self.ahead = resumed.engine, resumed.ahead
        self._warm_start = range(int(np.append(places[:, 1] >= 0, True).argmax()))
        self.is_over, self.n_settled = self.is_over or resumed.is_cut_short, self.engine.history.n

    def adopt(self, fill: dict[str, Any]) -> None:
        """Rewrite the file for the engine's space, if it was made for another."""
        space = self.engine.space
        self._take_lock()
        contents = checkpoint.read(self.path)
        if contents is not None and _is_outdated(contents, space):
            header, old, told, _ = contents
            told = told._replace(schema=_agreed(told.schema, self._declared, self.path))
            bookings = Bookings.of(old.width, header.get("bookings"))
            V = translate(np.vstack([told.V, bookings.rows(bookings.entries)]), old, space, fill)
            is_inside, n = space.contains(V), told.size
            told = told._replace(V=V[:n]).placed(is_inside[:n])
            moved = zip(bookings.entries.items(), V[n:].tolist(), is_inside[n:], strict=True)
            bookings.entries = {
                i: (state, row)
                for (i, (state, _)), row, inside in moved
                if inside or state != QUEUED
            }
            bookings.width = V.shape[1]
            self._journal = self._new_journal(told.schema, contents)
            self.revise(told, bookings, told.take(slice(0)))
        self.read()

    def recall(self, unsaved: Sequence[Evaluations]) -> None:
        """Note that the engine's results are from an unknown state of the file, or `unsaved`."""
        self._journal.header["revision"] = "unknown"
        for told in unsaved:
            self._journal.add(told, np.full((told.size, FIRST_TAG), -1.0))

    def open(self) -> None:
        is_new_here = self._take_lock()
        revision = database.read_revision(self.path)
        if revision != self._journal.revision:  # Another optimizer has written it, or it is gone.
            old, kept = self.engine, self.unsaved()
            if revision is None and old.history.n:
                kept = [old.history.evaluations()]
            self.read()
            for told in [told.restated(self._journal.schema) for told in kept]:
                self._journal.add(told, self.engine.tell(told))
            if revision is None and old.desk.bookings.entries:
                self.engine.desk.restore(old.desk.bookings)
                self._journal.set(bookings=old.desk.bookings.plain())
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
            self._journal.set(under_way=None)
            self._journal.write()

    def save_bookings(self) -> None:
        self.remember("bookings", self.engine.desk.bookings.plain())

    def remember(self, key: str, value: Any) -> None:
        if value != self.remembered(key):
            self._journal.set(**{key: value})
            self._journal.write()

    def remembered(self, key: str) -> Any:
        return self._journal.header.get(key)

    def begin_batch(self) -> dict[int, Evaluations]:
        ahead, self.ahead = self.ahead, {}
        if not ahead:
            self._journal.set(batch_start=self._journal.next_position, under_way=None)
        return ahead

    def advance(self, n_told: int, under_way: Floats) -> None:
        calls = np.unique(self.engine.desk.tickets(under_way)[:, [HELD, ASKED]], axis=0)
        start = self._journal.header["batch_start"] + n_told
        self._journal.set(batch_start=start, under_way=calls[calls[:, 1] >= 0].astype(int).tolist())

    def save_early(self, row: int, told: Evaluations) -> None:
        self._journal.add(told, self.engine.desk.tickets(told.V), row)
        self._journal.write()

    def unsaved(self) -> list[Evaluations]:
        return [told for told, _ in self._journal.unsaved]

    def _replace(self, engine: Engine, withdrawn: Evaluations) -> None:
        told, space = engine.history.evaluations(), engine.space
        journal = Journal(self.path, told.schema, dict(self._journal.header))
        journal.add(told, np.full((told.size, FIRST_TAG), -1.0))
        journal.set(space=describe(space), bookings=engine.desk.bookings.plain())
        journal.set(replay_from=told.size, under_way=None, fit=None)
        columns = [space.named(withdrawn.V), *(matrix.tolist() for matrix in withdrawn[1:5])]
        columns += [texts or [None] * withdrawn.size for texts in withdrawn[6:]]
        keys = ("x", "f", "g", "h", "failed", "message", "note")
        journal.write([dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)])
        self._journal, self._warm_start = journal, range(0)

    def _take_lock(self) -> bool:
        """Become the file's one writer; return whether that is new."""
        if self._lock is not None and self._lock.pid == os.getpid():
            return False
        if not self.path.parent.is_dir():
            raise ValueError(f"checkpoint must be in a folder that exists; got {self.path}.")
        self._lock = writer_lock.acquire(self.path)
        return True

    def _new_journal(self, schema: Schema, contents: Contents | None) -> Journal:
        if contents is None:
            header = {"space": describe(self.engine.space), "replay_from": 0, "batch_start": 0}
            journal = Journal(self.path, schema, header)
        else:
            next_position = int(contents.places[:, 0].max(initial=-1)) + 1
            journal = Journal(self.path, schema, dict(contents.header), next_position)
        journal.set(equality_tol=self.engine.history.equality_tol)
        return journal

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


def _is_outdated(contents: Contents, space: Space) -> bool:
    """Say whether a file is for another space, or has results on the other side of its rule."""
    if difference(contents.header["space"], describe(space)):
        return True
    was_inside = [not flag for flag in contents.told.entries("outside")]
    return space.contains(contents.told.V).tolist() != was_inside


def _agreed(stored: Schema, ours: Schema, path: Path) -> Schema:
    """Return the schema with which to continue a file, or raise if it is another run's."""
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
