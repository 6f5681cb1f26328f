"""A run: an engine with its trials, and optionally the checkpoint that stores them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Ints
from skmoo._engine.engine import Asked, Engine
from skmoo._engine.result_checks import ResultChecks
from skmoo._reading.evaluations import Evaluations
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.records import HELD, TOLD, Records
from skmoo._results.steps import check_step_variable
from skmoo._results.trials import Trials
from skmoo._space.points import Space
from skmoo._space.section import Request
from skmoo._storage import checkpoint, database
from skmoo._storage.checkpoint import Contents
from skmoo._storage.compatibility import agreed
from skmoo._storage.pace import advanced, after_pause, budget_of
from skmoo._storage.related import check_found, recalled
from skmoo._storage.repeated_start import first_told
from skmoo._storage.replay import resume
from skmoo._storage.store import Store


class Run:
    """Keeps an engine and a checkpoint consistent. A change that cannot be saved is not made."""

    def __init__(self, engine: Engine, path: Path | None = None) -> None:
        self.engine, self.store = engine, None if path is None else Store(path)
        self.path = path
        self.entries: dict[str, Any] = {}  # Further keys of the checkpoint's header.
        self.is_fitting = False
        self.is_over = False  # Whether the next `fit` begins a new run.
        self.n_settled = 0  # How many results that new run will not take over.
        self.unused: list[int] = []  # Told before a fit that raised, so still to be taken over.
        # For each partial point, how many of its trials an earlier start of the script has
        # enqueued.
        self.n_partial: Counter[str] = Counter()
        self.review = ResultChecks()
        self.warm_start: list[int] = []  # The file's first trials, which a script may tell again.
        # What the optimizer was given. The checkpoint fills in what is missing.
        self.declared, self.objective_options = (
            engine.history.schema,
            engine.history.objective_options,
        )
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
        """Load the state of the checkpoint, without changing the file.

        With `holds_back`, results that arrived out of order before a crash stay untold, so that
        `fit` can tell them in order.
        """
        if self.path is not None and (contents := checkpoint.read(self.path)) is not None:
            self.take_on(agreed(contents, self.engine.space, self.declared, self.path), holds_back)

    def take_on(self, contents: Contents, holds_back: bool = False, is_new: bool = False) -> None:
        """Load the checkpoint's contents, or with `is_new` those that will replace them."""
        assert self.store is not None
        header, space = contents.header, self.engine.space
        objective_options = self.objective_options.over(
            ObjectiveOptions.from_dict(header.get("aims"))
        )
        trials = contents.trials(space, self.engine.history.equality_tol, objective_options)
        objective_options.check(trials.history.schema, not trials.history.failed.rows.all())
        check_step_variable(space, objective_options.step_variable)
        space.knowledge.related = recalled(space.knowledge.related, header.get("related"))
        check_found(space.knowledge.related)
        trials.unsaved = set()
        trials.reframe(space, objective_options)  # A file cannot store `where`.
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
        """Prepare to change the run: lock the checkpoint, and read it again if it has changed."""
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
        """Write what has changed. If that raises, the changes go with the next write."""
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
        """Save the trials of a plain `ask` before their ids are shown, so none is used twice."""
        if self.store is not None and self.store.lacks_ids(self.trials) and not self.is_fitting:
            with suppress(OSError):
                self.save()

    def remember(self, key: str, value: Any) -> None:
        """Save a JSON value in the checkpoint's header."""
        if self.store is not None:
            with self.change():
                self.entries[key] = value

    @contextmanager
    def change(self, asks: bool = False, saves: bool = True) -> Iterator[None]:
        """Save the changes of a block, or roll them all back. `asks` says that it calls `ask`."""
        engine, entries, store = self.engine, dict(self.entries), self.store
        # Asking changes the algorithm's state, which only a copy from before can restore.
        before = engine.copy() if asks and saves and store is not None else engine
        rng_jump, revision = engine.rng_jump, store and store.revision
        try:
            with engine.trials.transaction():
                yield
                if saves:
                    self.save()
        except BaseException:
            self.engine, self.entries, before.rng_jump = before, entries, rng_jump
            before.catch_up(has_asked=asks and before is engine)
            if store is not None and store.revision != revision:  # The block has saved a part.
                with suppress(OSError):
                    self.save()
            raise

    @contextmanager
    def correction(self) -> Iterator[None]:
        """Like `change`, for a block that changes results. The algorithm then restarts."""
        if self.is_fitting:
            raise RuntimeError("A run cannot be corrected during fit. End it first, by callback.")
        with self.change():
            yield
            self.engine = self.engine.restarted(self.trials)
            self.entries |= {key: None for key in ("fit", "patience") if key in self.entries}
        self.keep_all()
        self.review(self.engine)

    def keep_all(self) -> None:
        """Let the next `fit` build on every result, as a user who corrects a run expects."""
        self.n_settled, self.unused = 0, []

    def ask(
        self, n: int | None, at_most: int | None, flags: int, request: Request | None = None
    ) -> Asked:
        """Hand out trials with some flags, all or none. Only held ones are saved at once."""
        # This cannot fail after its trials are added, so it needs no transaction.
        if not (flags or request) and n in (1, None):
            return self.engine.ask(n, at_most)
        with self.change(asks=True, saves=bool(flags & HELD)):
            ids, V = self.engine.ask_in(request, n) if request else self.engine.ask(n, at_most)
            if flags:
                self.trials.mark(ids, flags)
        return ids, V

    def tell(self, ids: Ints, batch: Evaluations, as_asked: bool = False) -> None:
        """Record results under their ids, with -1 for a new trial."""
        if self.store is None:
            self.engine.tell(ids, batch, None, as_asked)
        else:
            try:
                with self.change():
                    self.engine.tell(ids, batch, None, as_asked)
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

    def reframe(self, space: Space, objective_options: ObjectiveOptions) -> None:
        """Go on with another `where`, other limits, or with or without noise."""
        history = self.engine.history
        # It changes only with a new run.
        objective_options = objective_options._replace(
            step_variable=self.objective_options.step_variable
        )
        in_effect = (
            objective_options
            if self.store is None
            else objective_options.over(history.objective_options)
        )
        in_effect.check(history.schema, len(history.successes()) > 0)
        with self.change():
            self.trials.reframe(space, in_effect)
            self.engine = self.engine.restarted(self.trials)
        self.objective_options = objective_options

    def unsaved_results(self) -> Records:
        """Return the told trials that have changed since the last save."""
        ids = np.array(sorted(self.trials.unsaved or ()), dtype=np.int64)
        ids = ids[self.trials.states[ids] == TOLD]
        return self.trials.records(ids[np.argsort(self.trials.places[ids])])

    def recover(self, unsaved: Records) -> None:
        """Tell those results of an earlier table that the checkpoint does not have."""
        trials, keys = self.trials, self.engine.space.keys(unsaved.batch.V)
        is_saved = np.array([trials.has_result(i) for i in unsaved.ids.tolist()], dtype=bool)
        theirs = trials.records(unsaved.ids[is_saved]).batch.V
        is_saved[is_saved] = self.engine.space.keys(theirs) == keys[is_saved]
        if len(rows := np.flatnonzero(~is_saved)):
            batch = unsaved.batch.take(rows).restated(trials.history.schema)
            self.engine.tell(trials.find(keys[rows]), batch, unsaved.seconds[rows])
            self._differs_from_file = True

    def end_fit(self, n_before: int, is_complete: bool) -> None:
        """Record the end of a fit that began with `n_before` results."""
        self.tell_early()
        if self.engine.history.n > n_before:
            self.warm_start = []
        if is_complete:
            self.unused = []
        else:
            self.unused += self.trials.told_ids()[self.n_settled : n_before].tolist()
        self.is_over, self.n_settled = True, self.engine.history.n
