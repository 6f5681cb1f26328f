"""What the loops of `fit` share: when to stop, and what becomes of a result."""

import copy
import itertools
import math
import secrets
import time
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, nulled
from skmoo._checks import warn
from skmoo._engine.engine import Asked
from skmoo._engine.pruner import Pruner
from skmoo._outcome import Outcome
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.info import with_info
from skmoo._reading.schema import Schema
from skmoo._reading.tell_arguments import with_known, with_std
from skmoo._results.history import History
from skmoo._results.records import QUEUED, RUNNING, SHOWN, TOLD
from skmoo._results.steps import blank_curve
from skmoo._running.failures import Failure, Failures
from skmoo._running.interrupts import Interrupts
from skmoo._running.likely_mistakes import warn_of_nothing_to_do
from skmoo._running.objective import Objective
from skmoo._running.options import FitOptions
from skmoo._running.patience import Patience
from skmoo._running.progress import ProgressBar
from skmoo._running.steps import SteppedResult, cut_short
from skmoo._running.worker import Call, Permit, Reply, Settings
from skmoo._storage.crashes import is_suspect, n_deaths
from skmoo._storage.run import Run

_MOST_WITHOUT_COST = 5


class Loop(ABC):
    """One call of `fit`, or with `n_evals` of `partial_fit`.

    An error does not end the loop at once. No more evaluations are begun, the results of running
    ones are kept as they finish, and only then is the error raised.
    """

    reports_each_result = False  # As opposed to each batch.

    def __init__(
        self, optimizer: Any, run: Run, target: Objective, n_evals: int | None, options: FitOptions
    ) -> None:
        self.run, self.trials, self.space = run, run.trials, run.engine.space
        self.target, self.options = target, options
        self._optimizer, self._spends_budget = optimizer, n_evals is None
        self._start = self.history.n
        self._stop = self._budget() if n_evals is None else self._start + n_evals
        self.began = time.perf_counter()
        self.deadline = self.began + (math.inf if options.max_time is None else options.max_time)
        self.error: BaseException | None = None
        self.failures, self.interrupts = Failures(), Interrupts()
        self.permit, self._settings = Permit(), Settings()
        # Each call gets a unique key, or Dask would answer a retry with the first attempt's result.
        self.keys = itertools.count(secrets.randbits(62))
        self.n_asked, self.untold = 0, np.empty(0, np.int64)
        self._is_ended = self._is_spent = False
        self._warned_of: set[str] = set()
        self._patience = None
        if options.patience is not None:  # Like the budget, it continues from the last fit.
            gained_at = run.entries.get("patience") if self._spends_budget else None
            self._patience = Patience(self.history, options.patience, gained_at)
        # After repeated deaths, this many of the first points are evaluated one at a time.
        is_careful = is_suspect(run.entries.get("fit"), self._n_results)
        n_in_a_call = (options.batch_size or 1) if target.vectorized else 1
        self.n_alone = n_in_a_call if is_careful else 0

    @abstractmethod
    def _evaluate(self) -> None:
        """Ask, evaluate and tell until the end.

        Leave in `untold` the ids that may lack a result.
        """

    def go(self) -> None:
        """Run to the end, and raise or warn about what went wrong."""
        run, n_results = self.run, self._n_results
        # The last fit may have ended after a result but before checking the patience.
        if (self.reports_each_result or not self.has_given_back) and self._is_out_of_patience():
            self._is_ended = True
            warn_of_nothing_to_do(run, "patience has run out; raise it to go on")
        deaths = n_deaths(run.entries.get("fit"), n_results)
        max_time = self.options.max_time
        until = {} if max_time is None else {"until": time.time() + max_time}
        run.remember("fit", {"at": n_results, "deaths": deaths} | until)
        with self.interrupts:
            self.progress = ProgressBar(self.options.progress, self.trials, self._stop)
            run.is_fitting = True
            try:
                self._evaluate()
                if self.error is None and self.history.failed.rows.all():
                    self.error = self.failures.hopeless(at_least=1)
            except BaseException as error:
                self.stop_with(error)
                raise
            finally:
                self._wind_up()
        if self.error is not None:
            raise self.error
        self.failures.warn(self.n_done)

    def _wind_up(self) -> None:
        """Put the trials without a result back in the queue, and save how the run has ended.

        Results that arrived out of order are told only after that save, so that a resumed run can
        still tell them in order.
        """
        run, trials = self.run, self.trials
        try:
            self.permit.revoke()
            trials.move(self.untold[trials.states[self.untold] == RUNNING], QUEUED)
            if self.failures.is_hopeless and run.path is not None:
                run.tell_early()
                run.entries["fit"] = {"aborted": [self._start, self.history.n]}
            elif not isinstance(self.error, BrokenExecutor):  # A broken pool counts as a crash.
                run.entries["fit"] = None
            self.save()
            if run.tell_early() and not self.is_called_off:
                self.report()
        finally:
            run.is_fitting = False
            self.progress.close()

    @property
    def history(self) -> History:
        """The results. `set_params` in a callback replaces the object."""
        return self.trials.history

    @property
    def n_done(self) -> int:
        """How many results this loop has told."""
        return self.trials.history.n - self._start

    @property
    def n_left(self) -> int:
        """How many more results are wanted."""
        return 2**62 if self._stop is None else self._stop - self.trials.history.n

    @property
    def is_called_off(self) -> bool:
        """Whether an error, the callback or the patience has ended the run."""
        return self.error is not None or self._is_ended

    @property
    def is_stopping(self) -> bool:
        """Whether no more evaluations may begin."""
        is_over = self.error is not None or self._is_ended or self._is_spent
        return is_over or time.perf_counter() > self.deadline

    @property
    def may_begin(self) -> bool:
        """Whether to ask for more. One round is always begun, however short `max_time` is."""
        return not (self.is_stopping if self.n_asked else self.is_called_off)

    @property
    def has_given_back(self) -> bool:
        """Whether the next trials are the rest of an interrupted batch."""
        trials = self.trials
        return bool(trials.queued) and trials.asked_at[trials.queue()[0]] >= 0

    @property
    def _n_results(self) -> int:
        return self.history.n + len(self.trials.early())

    def stop_with(self, error: BaseException | None) -> None:
        """Record an error that ends the run, unless there is one already."""
        if self.error is None and error is not None:
            self.error = error
            self.permit.revoke()

    def ask(self, n: int | None, at_most: int | None = None, n_workers: int = 1) -> Asked:
        """Return what `Engine.ask` does."""
        asked = self.run.engine.ask(n, at_most, n_workers)
        self.n_asked += asked[0].size
        return asked

    def ask_batch(self, n_workers: int) -> Asked:
        """Return the next batch."""
        if self.options.batch_size is None or (self.trials.queued and self.has_given_back):
            return self.ask(None, self.n_left, n_workers)
        return self.ask(min(self.options.batch_size, self.n_left))

    def show(self, ids: Ints) -> None:
        """Save trials whose ids the objective gets to see, so that no later process reuses them."""
        if not all(self.trials.flags.item(i) & SHOWN for i in ids.tolist()):
            self.trials.mark(ids, SHOWN)
            self.save()

    def save(self) -> None:
        """Save what has changed. If that fails, the results stay in memory and the run ends."""
        try:
            self.run.save()
        except (OSError, ValueError) as error:
            error.add_note(
                "The optimizer holds the new results, and saves them with its next change."
            )
            self.stop_with(error)

    def note_suspect(self, row: Floats) -> None:
        """Record in the checkpoint the point to blame if the process dies now."""
        self.n_alone -= 1
        point = nulled(row.tolist())
        self.run.entries["fit"] = {"at": self._n_results, "deaths": 0, "point": point}
        self.save()

    def blank_curve(self, V: Floats) -> Curve | None:
        """Return the curve with which a call begins, or None if a plain empty one will do."""
        return blank_curve(self.history, V) if self.run.engine.is_informed else None

    def check_cost(self) -> None:
        """End the run if `max_cost` is spent, or cannot be enforced as no result has a cost."""
        if not (self._spends_budget and self._optimizer._has_max_cost):
            self._is_spent = False
            return
        costs = self.run.engine.context.costs.by_row(self.trials)
        self._is_spent = self._optimizer._is_cost_spent(self.run.engine)
        if self._is_spent:
            self.permit.revoke()
        elif len(costs) >= _MOST_WITHOUT_COST and np.isnan(costs[0]) and np.isnan(costs).all():
            self.stop_with(
                ValueError(
                    f"max_cost cannot be enforced: none of {len(costs)} results has a valid cost "
                    f"{self.space.knowledge.cost!r}. The results are kept."
                )
            )

    def call_for_worker(
        self,
        ids: Ints,
        points: Any,
        is_first: bool,
        pruner: Pruner,
        curve: Curve | None,
        key: int = 0,
    ) -> Call:
        """Return a task. One of the first round begins however late a worker gets to it."""
        deadline = math.inf if is_first else time.time() + self.deadline - time.perf_counter()
        number = 0 if self.target.vectorized else ids.item(0)
        note = self.trials.notes.get(number, {})
        info = copy.deepcopy(note["info"]) if "info" in note else {}
        options = deadline, self.permit.path, key, pruner, number, info, curve
        return Call(self.target.function, points, self._settings, *options)

    def record(self, ids: Ints, V: Floats, reply: Reply, n_earlier: int) -> None:
        """Check the reply to one call of the objective, and `take` its results."""
        batch = self.checked(V, reply.returned, self.trials.history.schema, n_earlier)
        if reply.info or reply.fault:
            self.keep_info(int(ids[0]), reply.info)
            self.stop_with(reply.fault)  # The result itself is good, and is kept.
        if batch is not None:
            # A batch's mean time is recorded for its points only if time is the cost.
            is_timed = not self.target.vectorized or self.space.knowledge.cost == "seconds"
            self.take(ids, batch, reply.seconds / len(ids) if is_timed else 0.0)

    def keep_info(self, number: int, info: dict[str, Any] | None) -> None:
        """Give a trial what the objective has put into its info."""
        if info and self.trials.states[number] != TOLD:
            self.trials.annotate(number, {"info": info})

    def tell(self, ids: Ints, batch: Evaluations, seconds: Any) -> None:
        """Tell and save results."""
        self.run.engine.tell(ids, batch, seconds, as_asked=True)
        if self.run.path is not None:
            self.save()
        if self.run.engine.is_informed:
            self.check_cost()

    def take(self, ids: Ints, batch: Evaluations, seconds: float) -> None:
        """Deal with results that have just come back."""
        self.tell(ids, batch, seconds or None)

    def checked(
        self, V: Floats, returned: Any, schema: Schema, n_earlier: int
    ) -> Evaluations | None:
        """Return what to record of one call of the objective, or None if it stops the loop."""
        if isinstance(returned, SteppedResult):
            return self._checked_trace(V, returned, schema, n_earlier)
        if isinstance(returned, Failure):
            if self.options.errors == "raise" or not isinstance(returned.error, Exception):
                self.stop_with(returned.exception())
                return None
            self.failures.add(returned, len(V), n_earlier)
            if self.error is None:
                self.stop_with(self.failures.hopeless())
            return read_evaluations(schema, V, None)._replace(messages=[returned.message] * len(V))
        self.failures.has_returned = True
        try:
            outcome = self.target.outcome(returned, len(V))
            F = with_known(outcome.F, self.space.known_values(schema, V))
            batch = read_evaluations(schema, V, F, outcome.G, outcome.H)
            if batch.schema is not schema and not batch.failed.all():
                self._check_limits(batch.schema)
            return self._with_extras(batch, outcome) if vars(outcome) else batch
        except (TypeError, ValueError) as error:
            error.add_note(f"The objective returned {returned!r:.500}")
            self.stop_with(error)
            return None

    def _checked_trace(
        self, V: Floats, trace: SteppedResult, schema: Schema, n_earlier: int
    ) -> Evaluations | None:
        last, curve, expected, fault = trace
        if self.target.vectorized:
            fault = TypeError("An objective that yields takes one point: leave vectorized out.")
        if fault is not None:
            self.stop_with(fault)
            return None
        if isinstance(last, Failure) or (expected is None and curve.cause is None):
            batch = self.checked(V, last, schema, n_earlier)
            return batch and batch.annotated(curve.note())
        self.failures.has_returned, batch = True, cut_short(schema, V, curve, expected)
        return (
            self._with_extras(batch, Outcome(None, info=last.info))
            if isinstance(last, Outcome)
            else batch
        )

    def _check_limits(self, schema: Schema) -> None:
        try:
            self.history.objective_options.check(schema)
            self.space.knowledge.columns(schema)
        except ValueError as error:  # Only the first result shows the names. It is kept.
            self.stop_with(error)

    def _with_extras(self, batch: Evaluations, outcome: Outcome) -> Evaluations:
        try:
            if outcome.info is not None:
                batch = with_info(batch, outcome.info, self.target.vectorized)
            if outcome.std is not None:
                batch = with_std(batch, outcome.std, self.history.objective_options.noisy)
        except (TypeError, ValueError) as error:  # The result itself is good, and is kept.
            self.stop_with(error)
        return batch

    def report(self) -> None:
        """Show new results to the progress bar, the callback and the patience."""
        self.progress.update()
        if self.run.engine.is_informed or self.trials.history.has_steps:
            self.review()
        if self.options.callback is None and self._patience is None:
            return
        if not self.is_called_off and (self._is_told_to_end() or self._is_out_of_patience()):
            self._is_ended = True
            self.permit.revoke()

    def review(self) -> None:
        """Warn of results that contradict `known` or lack a cost, once for each kind."""
        try:
            self.run.review(self.run.engine, self._warned_of)
        except Warning as error:  # The user has made warnings errors.
            self.stop_with(error)

    def _is_out_of_patience(self) -> bool:
        if self._patience is None:
            return False
        has_run_out = self._patience.has_run_out(self.history)
        self.run.entries["patience"] = self._patience.gained_at
        return has_run_out

    def _budget(self) -> int | None:
        left = self._optimizer._evals_left(self.run.engine)
        return None if left is None else self.history.n + left

    def _is_told_to_end(self) -> bool:
        if self.options.callback is None:
            return False
        try:
            answer = self.interrupts.call(self.options.callback, self._optimizer)
            if self._spends_budget:
                self._stop = self._budget()
                self.check_cost()
            if not answer:
                return False
        except Exception as error:
            self.stop_with(error)
            return False
        if not isinstance(answer, bool | np.bool_):
            warn(
                f"The run ends after {self.history.n:,} evaluations, because the callback "
                f"returned {answer!r:.100}. Return True to end it, and None to go on."
            )
        return True
