"""A run as an optimizer holds it: an engine with its trials, and perhaps a store for them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Ints
from skmoo._engine.engine import Asked, Engine
from skmoo._engine.review import Review
from skmoo._reading.evaluations import Evaluations
from skmoo._results.aims import Aims
from skmoo._results.records import HELD, TOLD, Records
from skmoo._results.steps import check_step_variable
from skmoo._results.trials import Trials
from skmoo._space.points import Space
from skmoo._space.section import Request
from skmoo._storage import checkpoint, database
from skmoo._storage.agreement import agreed
from skmoo._storage.checkpoint import Contents
from skmoo._storage.pace import advanced, after_pause, budget_of
from skmoo._storage.related import check_found, recalled
from skmoo._storage.replay import resume
from skmoo._storage.retelling import first_told
from skmoo._storage.store import Store


class Run:
    """Keeps an engine and a checkpoint in step. A change that cannot be saved is not made."""

    def __init__(self, engine: Engine, path: Path | None = None) -> None:
        self.engine, self.store = engine, None if path is None else Store(path)
        self.path = path
        self.entries: dict[str, Any] = {}  # JSON's values that the checkpoint keeps for others.
        self.is_fitting = False
        self.is_over = False  # Whether the next `fit` begins a new run.
        self.n_settled = 0  # The first results, fitted or loaded, are not carried into that run.
        self.unused: list[int] = []  # Told before a fit that raised, so carried after all.
        # For each partial point, how many of its trials are from an earlier start of the script.
        self.n_partial: Counter[str] = Counter()
        self.review = Review()
        self.warm_start: list[int] = []  # The file's first trials, which a script may tell again.
        # What the optimizer was given. The file fills in what that leaves open.
        self.declared, self.aims = engine.history.schema, engine.history.aims
        self._differs_from_file = False  # In what `load` would show, such as the limits.
        if path is not None:
            engine.trials.unsaved = set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"is_fitting": False}

    @property
    def trials(self) -> Trials:
        """The table of trials."""
        return self.engine.trials

    def read(self, holds_back: bool = False) -> None:
        """Take on the state of the checkpoint, which stays as it is.

        With `holds_back`, results that overtook others before a crash stay untold, so that `fit`
        can tell them in their order.
        """
        if self.path is not None and (contents := checkpoint.read(self.path)) is not None:
            self.take_on(agreed(contents, self.engine.space, self.declared, self.path), holds_back)

    def take_on(self, contents: Contents, holds_back: bool = False, is_new: bool = False) -> None:
        """Take on the contents of the checkpoint, or `is_new` ones that are to replace them."""
        assert self.store is not None
        header, space = contents.header, self.engine.space
        aims = self.aims.over(Aims.of(header.get("aims")))
        trials = contents.trials(space, self.engine.history.equality_tol, aims)
        aims.check(trials.history.schema, not trials.history.failed.rows.all())
        check_step_variable(space, aims.step_variable)
        space.knowledge.related = recalled(space.knowledge.related, header.get("related"))
        check_found(space.knowledge.related)
        trials.unsaved = set()
        trials.reframe(space, aims)  # No file can hold the rule.
        is_described = header | checkpoint.describe_run(trials) == {"aims": None} | header
        self._differs_from_file = bool(trials.unsaved) or not is_described
        self.engine = resume(self.engine, trials, header["start"], contents.old_calls)
        self.store.follow(contents, is_new or contents.old_calls is not None)
        self.entries = {k: v for k, v in header.items() if k not in ("space", "revision")}
        n_wanted = self.engine.history.n + len(self.trials.queued)
        if not holds_back or n_wanted > (self.engine.context.max_evals or np.inf):
            self.is_over |= self.tell_early()  # So that `fit` reads the file again.
        self.warm_start, self.n_settled = first_told(self.trials), self.engine.history.n
        self.review.n_seen = self.engine.history.n

    def open(self) -> None:
        """Get ready to change the run: become the checkpoint's writer, and catch up with it."""
        if (store := self.store) is None or self.is_fitting:
            return
        is_new_here, revision = store.lock(), database.read_revision(store.path)
        if revision is None:
            store.follow(None)
            self.save()
            return
        if revision != store.revision:  # Another optimizer has written it.
            unsaved = self.unsaved_results()
            self.read()
            self.recover(unsaved)
        if is_new_here and "pace" in self.entries and not self.trials.n_pending:
            self.entries["pace"] = after_pause(self.entries["pace"])
        if self._differs_from_file:
            with suppress(OSError):  # A finished run may be read-only.
                self.save()
        if is_new_here and self.engine.history.n < (self.engine.context.max_evals or np.inf):
            try:
                database.check_writable(store.path)
            except OSError:
                store.unlock()  # So that the next call checks again.
                raise

    def close(self) -> None:
        """Let other processes write the checkpoint."""
        if self.store is not None:
            self.store.unlock()

    def save(self) -> None:
        """Write what has changed. If that raises, it goes with the next write."""
        if self.store is not None:
            pace = {"pace": advanced(self.entries.get("pace"), self.trials)}
            entries = self.entries | pace | {"start": self.engine.start}
            entries["budget"] = budget_of(self.engine)
            if (related := self.engine.space.knowledge.related) is not None:
                entries["related"] = related
            self.store.save(self.trials, entries)
            self.entries |= pace
            self._differs_from_file = False

    def save_ids(self) -> None:
        """Save the trials of a plain `ask` before their ids are seen, lest one be given twice."""
        if self.store is not None and self.store.lacks_ids(self.trials) and not self.is_fitting:
            with suppress(OSError):
                self.save()

    def remember(self, key: str, value: Any) -> None:
        """Save one of JSON's values for the next process."""
        if self.store is not None:
            with self.change():
                self.entries[key] = value

    @contextmanager
    def change(self, asks: bool = False, saves: bool = True) -> Iterator[None]:
        """Save the changes of a block, or undo them all. `asks` says that it calls `ask`."""
        engine, entries, store = self.engine, dict(self.entries), self.store
        # Asking moves the algorithm on, which only a copy from before can undo.
        before = engine.copy() if asks and saves and store is not None else engine
        course, revision = engine.course, store and store.revision
        try:
            with engine.trials.transaction():
                yield
                if saves:
                    self.save()
        except BaseException:
            self.engine, self.entries, before.course = before, entries, course
            before.catch_up(has_asked=asks and before is engine)
            if store is not None and store.revision != revision:  # The block has saved a part.
                with suppress(OSError):
                    self.save()
            raise

    @contextmanager
    def correction(self) -> Iterator[None]:
        """Like `change`, for a block that changes results. The algorithm then starts anew."""
        if self.is_fitting:
            raise RuntimeError("A run cannot be corrected during fit. End it first, by callback.")
        with self.change():
            yield
            self.engine = self.engine.restarted(self.trials)
            self.entries |= {key: None for key in ("fit", "patience") if key in self.entries}
        self.keep_all()
        self.review(self.engine)

    def keep_all(self) -> None:
        """Let the next `fit` build on every result, as whoever corrects a run expects."""
        self.n_settled, self.unused = 0, []

    def ask(
        self, n: int | None, at_most: int | None, flags: int, request: Request | None = None
    ) -> Asked:
        """Hand out trials with some flags, all or none. Only held ones are saved at once."""
        # Nothing can fail once these trials are there.
        if not (flags or request) and n in (1, None):
            return self.engine.ask(n, at_most)
        with self.change(asks=True, saves=bool(flags & HELD)):
            ids, V = self.engine.ask_in(request, n) if request else self.engine.ask(n, at_most)
            if flags:
                self.trials.mark(ids, flags)
        return ids, V

    def tell(self, ids: Ints, told: Evaluations, as_asked: bool = False) -> None:
        """Record results under their ids, with -1 for a new trial."""
        if self.store is None:
            self.engine.tell(ids, told, None, as_asked)
        else:
            try:
                with self.change():
                    self.engine.tell(ids, told, None, as_asked)
            except OSError as error:
                error.add_note("The results were not recorded. Tell them again.")
                raise
        if self.engine.is_informed or self.engine.history.has_steps:
            self.review(self.engine)

    def tell_early(self) -> bool:
        """Tell the results that wait for earlier ones, without saving; say if there were any."""
        if len(ids := self.trials.early()):
            self.engine.tell(ids, self.trials.early_results(ids), as_asked=True)
        return len(ids) > 0

    def reframe(self, space: Space, aims: Aims) -> None:
        """Go on with another rule, other limits, or with or without noise."""
        history = self.engine.history
        aims = aims._replace(step_variable=self.aims.step_variable)  # That waits for a new run.
        in_effect = aims if self.store is None else aims.over(history.aims)
        in_effect.check(history.schema, len(history.successes()) > 0)
        with self.change():
            self.trials.reframe(space, in_effect)
            self.engine = self.engine.restarted(self.trials)
        self.aims = aims

    def unsaved_results(self) -> Records:
        """Return the told trials that have changed since the last save."""
        ids = np.array(sorted(self.trials.unsaved or ()), dtype=np.int64)
        ids = ids[self.trials.states[ids] == TOLD]
        return self.trials.records(ids[np.argsort(self.trials.places[ids])])

    def recover(self, unsaved: Records) -> None:
        """Tell those results of an earlier table that the checkpoint does not have."""
        trials, keys = self.trials, self.engine.space.keys(unsaved.told.V)
        is_saved = np.array([trials.has_result(i) for i in unsaved.ids.tolist()], dtype=bool)
        theirs = trials.records(unsaved.ids[is_saved]).told.V
        is_saved[is_saved] = self.engine.space.keys(theirs) == keys[is_saved]
        if len(rows := np.flatnonzero(~is_saved)):
            told = unsaved.told.take(rows).restated(trials.history.schema)
            self.engine.tell(trials.find(keys[rows]), told, unsaved.seconds[rows])
            self._differs_from_file = True

    def end_fit(self, n_before: int, is_complete: bool) -> None:
        """Note the end of a fit that began with `n_before` results."""
        self.tell_early()
        if self.engine.history.n > n_before:
            self.warm_start = []
        if is_complete:
            self.unused = []
        else:
            self.unused += self.trials.told_ids()[self.n_settled : n_before].tolist()
        self.is_over, self.n_settled = True, self.engine.history.n
