"""A run as an optimizer holds it: in memory alone, or backed by a checkpoint."""

import copy
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.engine import Engine
from skmoo._engine.ledger import FIRST_TAG
from skmoo._reading.schema import Results, Schema, restate
from skmoo._results.history import Told
from skmoo._space.description import describe, difference
from skmoo._storage import checkpoint, writer_lock
from skmoo._storage.checkpoint import Contents, Entry
from skmoo._storage.replay import replay

Messages = Sequence[str | None] | None


class Run:
    """An engine, and the steps at which a checkpoint would be read or written."""

    path: Path | None = None
    is_mid_batch = False  # Whether the next batch has results from before a crash.

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.is_over = False  # Whether the next `fit` begins a new run.
        self.n_settled = 0  # The first results, fitted or loaded, are not carried into that run.
        self._unused: list[Told] = []  # Told before a fit that raised, and so carried after all.

    def open(self) -> None:
        """Get ready to ask and tell."""

    def close(self) -> None:
        """Let other processes write the checkpoint."""

    def tell(self, V: Floats, results: Results, messages: Messages = None) -> None:
        """Record checked results."""
        self.engine.tell(V, results, messages)

    def begin_batch(self, V: Floats) -> dict[int, Told]:
        """Expect results out of order; return those from before a crash, by their row in `V`."""
        return {}

    def save_early(self, row: int, told: Told) -> None:
        """Save results of the batch, from this row on, which the engine gets when it is whole."""

    def to_carry(self, path: Path | None) -> list[Told]:
        """Return the results that the next run, with this checkpoint, has to take over."""
        history = self.engine.history
        since = [history.told(slice(self.n_settled, None))] if history.n > self.n_settled else []
        return self._unused + since

    def end_fit(self, n_before: int, is_complete: bool) -> None:
        """Note the end of a fit that began with `n_before` results."""
        if is_complete:
            self._unused = []
        elif n_before > self.n_settled:
            self._unused.append(self.engine.history.told(slice(self.n_settled, n_before)))
        self.is_over, self.n_settled = True, self.engine.history.n

    def take_over(self, told: Told) -> None:
        """Record results that were checked against another schema."""
        self.tell(told.V, restate(told.results, self.engine.history.schema), told.messages)


class SavedRun(Run):
    """A run whose every result is written to a file, and that is rebuilt from that file.

    With `resumes_batch`, results that overtook others of their batch before a crash are not told on
    loading: the fit loop gets them from `begin_batch`, and tells the batch in its order.
    """

    _revision: str | None  # Of the file, when it was last read or written here.
    _replay_from: int  # The results before this one were taken in as a warm start.
    _next_position: int
    _batch_start: int  # The position of the last batch that was saved out of order.
    _ahead: dict[int, Told]  # What that batch had finished, by row.
    _warm_start: range  # The first results, never asked for, that a script may tell again.

    def __init__(self, engine: Engine, path: Path, resumes_batch: bool = False) -> None:
        super().__init__(engine)
        self.path: Path = path
        self._blank, self._resumes_batch = engine, resumes_batch
        self._description = describe(engine.space)
        self._lock: writer_lock.WriterLock | None = None
        self._unsaved: list[Entry] = []
        self._load()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None}

    def open(self) -> None:
        if self._lock is None or self._lock.pid != os.getpid():
            if not self.path.parent.is_dir():
                raise ValueError(f"checkpoint must be in a folder that exists; got {self.path}.")
            self._lock = writer_lock.acquire(self.path)
        revision = checkpoint.read_revision(self.path)
        if revision != self._revision:  # Another optimizer has written it, or it was deleted.
            history = self.engine.history
            kept = [entry.told for entry in self._unsaved]
            if revision is None and history.n:
                kept = [history.told(slice(None))]
            self._load()
            kept = [t._replace(results=restate(t.results, self._schema)) for t in kept]
            self._unsaved = [self._tell_engine(told) for told in kept]
        if self._revision is None:
            self._write()

    def close(self) -> None:
        self._lock = None

    def tell(self, V: Floats, results: Results, messages: Messages = None) -> None:
        told = Told(V, results, messages)
        told = told.take(np.arange(self._count_retold(told), len(V)))
        if len(told.V):
            self._unsaved.append(self._tell_engine(told))
            self._write()

    def begin_batch(self, V: Floats) -> dict[int, Told]:
        ahead, self._ahead, self.is_mid_batch = self._ahead, {}, False
        if not ahead:
            self._batch_start = self._next_position
        self._batch_tickets = self.engine.tickets(V)[:, :FIRST_TAG].astype(np.int64)
        return ahead

    def save_early(self, row: int, told: Told) -> None:
        rows = np.arange(row, row + len(told.V))
        self._unsaved.append(Entry(told, self._batch_start + rows, self._batch_tickets[rows]))
        self._next_position = max(self._next_position, int(self._unsaved[-1].positions[-1]) + 1)
        self._schema = told.results.schema
        self._write()

    def to_carry(self, path: Path | None) -> list[Told]:
        unsaved = [entry.told for entry in self._unsaved]
        return unsaved if path == self.path else super().to_carry(path)

    def _tell_engine(self, told: Told) -> Entry:
        tickets = self.engine.tell(*told)[:, :FIRST_TAG].astype(np.int64)
        positions = self._next_position + np.arange(len(told.V))
        self._batch_start = self._next_position = self._next_position + len(told.V)
        self._schema = told.results.schema
        return Entry(told, positions, tickets)

    def _write(self) -> None:
        run = checkpoint.describe_schema(self._schema)
        run["equality_tol"] = self.engine.history.equality_tol
        run["replay_from"], run["batch_start"] = self._replay_from, self._batch_start
        if self._revision is None:
            run["space"] = self._description
        try:
            self._revision = checkpoint.write(self.path, self._revision, run, self._unsaved)
        except (OSError, ValueError) as error:
            if self._unsaved:
                error.add_note(
                    "The optimizer holds the new results, so do not tell them again. They are "
                    "written with the next result, or by the next fit."
                )
            raise
        self._unsaved = []

    def _count_retold(self, told: Told) -> int:
        """Count the first rows that repeat the file's warm start, as a script run again does."""
        start, stop = self._warm_start.start, self._warm_start.stop
        n = min(len(told.V), stop - start)
        if n:
            stored = self.engine.history.told(slice(start, start + n))
            pairs = zip((told.V, *told.results[:3]), (stored.V, *stored.results[:3]), strict=True)
            n *= all(np.array_equal(new[:n], old, equal_nan=True) for new, old in pairs)
        self._warm_start = range(start + n, stop) if n else range(0)
        return n

    def _load(self) -> None:
        contents = checkpoint.read(self.path)
        schema = self._blank.history.schema if contents is None else self._agreed(contents)
        self._blank.context.max_evals = self.engine.context.max_evals
        self.engine, self._schema = self._fresh_engine(), schema
        self._revision = None if contents is None else contents.run["revision"]
        self._replay_from = self._batch_start = self._next_position = 0
        self._warm_start, self.is_mid_batch = range(0), False
        self._ahead = {}
        if contents is not None and len(contents.entry.positions):
            self._resume(contents.run, *contents.entry)
        self.n_settled, self._resumes_batch = self.engine.history.n, False

    def _resume(self, run: dict[str, Any], told: Told, positions: Ints, tickets: Ints) -> None:
        told, n = told._replace(results=told.results._replace(schema=self._schema)), len(positions)
        self._replay_from, self._batch_start = run["replay_from"], run["batch_start"]
        self._next_position = int(positions[-1]) + 1
        self._warm_start = range(int(np.append(tickets[:, 0] >= 0, True).argmax()))
        tickets[: self._replay_from] = -1
        rows = positions[positions >= self._batch_start] - self._batch_start
        if len(rows) and rows[-1] >= len(rows):  # The last batch has gaps.
            self.is_over = True
            if self._resumes_batch and self._hold_back(told, tickets, rows):
                return
        if not replay(self.engine, told, tickets, n):
            self.engine, self._replay_from = self._fresh_engine(), n
            self.engine.tell(*told)

    def _hold_back(self, told: Told, tickets: Ints, rows: Ints) -> bool:
        """Replay up to the last batch, whose results at `rows` are the last of `told`."""
        engine, n = self._fresh_engine(), len(told.V) - len(rows)
        is_in_budget = n + rows[-1] < (engine.context.max_evals or np.inf)
        if not (is_in_budget and replay(engine, told, tickets, n)):
            return False
        batch = engine.returned
        if rows[-1] >= len(batch) or not np.array_equal(batch[rows], told.V[n:], equal_nan=True):
            return False
        self.engine, self.is_mid_batch = engine, True
        self._ahead = {row: told.take(slice(i, i + 1)) for i, row in enumerate(rows.tolist(), n)}
        return True

    def _fresh_engine(self) -> Engine:
        return copy.deepcopy(self._blank, {id(self._blank.space): self._blank.space})

    def _agreed(self, contents: Contents) -> Schema:
        """Return the schema with which to continue the file, or raise if it is another run's."""
        fault = difference(contents.run["space"], self._description)
        if fault:
            raise ValueError(f"The checkpoint {self.path} is for another space: it has {fault}.")
        ours, stored = self._blank.history.schema, contents.entry.told.results.schema
        if stored.F.width is None:
            return stored._replace(F=ours.F, maximize=ours.maximize)
        maximize = ours.maximize or (False,) * stored.F.width
        names = ours.F.names or stored.F.names
        if maximize != stored.maximize or stored.F.names not in (None, names):
            wanted = checkpoint.describe_schema(ours._replace(maximize=maximize))["directions"]
            raise ValueError(
                f"The checkpoint {self.path} is for other objectives: its directions are "
                f"{_directions(stored.F.names, contents.run['directions'])}, "
                f"not {_directions(ours.F.names, wanted)}."
            )
        return stored._replace(F=stored.F._replace(names=names))


def _directions(names: Sequence[str] | None, directions: list[str]) -> Any:
    return dict(zip(names, directions, strict=True)) if names else directions
