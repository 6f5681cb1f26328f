"""What the loops of `fit` share: their options, when to stop, and what becomes of a result."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skmoo._arrays import Floats, nulled
from skmoo._checks import check_integer, check_number, check_option, warn
from skmoo._outcome import Outcome
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.info import with_info
from skmoo._reading.schema import Schema
from skmoo._running.failures import Failure, Failures
from skmoo._running.interrupts import Interrupts
from skmoo._running.objective import Objective
from skmoo._running.patience import Patience
from skmoo._running.progress import Progress
from skmoo._running.steps import Trace, cut_short
from skmoo._running.worker import Call, Permit, Settings
from skmoo._storage.run import Run


@dataclass
class Options:
    """The checked arguments of `fit`."""

    batch_size: int | None
    n_jobs: int | None
    executor: Any
    max_time: float | None
    callback: Callable[[Any], Any] | None
    progress: Any
    errors: str
    timeout: float | None = None
    patience: int | None = None

    def __post_init__(self) -> None:
        if self.batch_size is not None:
            self.batch_size = check_integer("batch_size", self.batch_size, 1)
        if self.n_jobs is not None:
            self.n_jobs = check_integer("n_jobs", self.n_jobs)
        if self.n_jobs == 0:
            raise ValueError("n_jobs must be a number of workers, or -1 for all cores; got 0.")
        if self.executor is not None:
            if isinstance(self.executor, type) or not hasattr(self.executor, "submit"):
                raise TypeError(
                    f"executor must be a concurrent.futures executor; got {self.executor!r}."
                )
            if self.n_jobs is not None:
                raise ValueError(
                    f"Pass n_jobs or executor, not both; got n_jobs={self.n_jobs}. With an "
                    "executor, batch_size sets how many evaluations are under way."
                )
            if hasattr(self.executor, "get_executor"):  # A Dask client has futures of its own kind.
                self.executor = self.executor.get_executor()
        if self.max_time is not None:
            self.max_time = check_number("max_time", self.max_time, 0)
        if self.timeout is not None and check_number("timeout", self.timeout, 0) == 0:
            raise ValueError("timeout must be a number of seconds above 0, or None; got 0.")
        if self.patience is not None:
            self.patience = check_integer("patience", self.patience, 1)
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be a function of the optimizer; got {self.callback!r}.")
        check_option("progress", self.progress, ("auto", True, False))
        check_option("errors", self.errors, ("warn", "raise"))


class Loop(ABC):
    """One call of `fit` or `partial_fit`.

    An error does not unwind the loop at once. It is noted, no more evaluations are begun, those
    under way are kept as they finish, and then it is raised.
    """

    def __init__(
        self, optimizer: Any, run: Run, target: Objective, n_evals: int | None, options: Options
    ) -> None:
        self.run, self.engine, self.target, self.options = run, run.engine, target, options
        self.history = run.engine.history
        self._optimizer, self._start = optimizer, self.history.n
        self._stop = None if n_evals is None else self._start + n_evals
        self.deadline = math.inf
        self.error: BaseException | None = None
        self.failures, self.interrupts = Failures(), Interrupts()
        self.permit, self._settings = Permit(), Settings()
        self._is_called_off = False
        self._patience = Patience(self.history, options.patience) if options.patience else None
        self.n_alone = 0  # How many of the first points are evaluated one at a time.

    @abstractmethod
    def _evaluate(self) -> None:
        """Ask, evaluate and tell until the end; give back the points left without a result."""

    def go(self) -> None:
        """Run to the end, and raise or warn about what went wrong."""
        if self.options.max_time is not None:
            self.deadline = time.monotonic() + self.options.max_time
        with self.interrupts:
            self.progress = Progress(self.options.progress, self.history, self._stop)
            try:
                self._evaluate()
            finally:
                self.permit.revoke()
                self.progress.close()
        if self.error is None and self.history.failed.rows.all():
            self.error = self.failures.hopeless(at_least=1)
        if self.error is not None:
            raise self.error
        self.failures.warn(self.n_done)

    @property
    def n_done(self) -> int:
        """How many results this loop has told."""
        return self.history.n - self._start

    @property
    def n_left(self) -> int:
        """How many more results are wanted."""
        return 2**62 if self._stop is None else self._stop - self.history.n

    @property
    def is_stopping(self) -> bool:
        """Whether no more evaluations may begin."""
        return self.error is not None or self._is_called_off or time.monotonic() > self.deadline

    def stop_with(self, error: BaseException | None) -> None:
        """Note an error, unless there is one already."""
        if self.error is None and error is not None:
            self.error = error
            self.permit.revoke()

    def call_for_worker(self, points: Any, is_first: bool, key: int = 0) -> Call:
        """Return a task. One of the first round begins however late a worker gets to it."""
        deadline = math.inf if is_first else time.time() + self.deadline - time.monotonic()
        options = deadline, self.permit.path, key, self.engine.judge()
        return Call(self.target.function, points, self._settings, *options)

    def checked(
        self, V: Floats, returned: Any, schema: Schema, n_earlier: int
    ) -> Evaluations | None:
        """Return what to record of one call of the objective, or None if it stops the loop."""
        if isinstance(returned, Trace):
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
            told = read_evaluations(schema, V, *outcome)
            if told.schema is not schema and not told.failed.all():
                self._check_limits(told.schema)
            return told if outcome.info is None else self._with_info(told, outcome.info)
        except (TypeError, ValueError) as error:
            error.add_note(f"The objective returned {returned!r:.500}")
            self.stop_with(error)
            return None

    def _checked_trace(
        self, V: Floats, trace: Trace, schema: Schema, n_earlier: int
    ) -> Evaluations | None:
        last, curve, expected, fault = trace
        if self.target.vectorized:
            fault = TypeError("An objective that yields takes one point: leave vectorized out.")
        if fault is not None:
            self.stop_with(fault)
            return None
        if isinstance(last, Failure) or (expected is None and curve.cause is None):
            told = self.checked(V, last, schema, n_earlier)
            return told and told.annotated(curve.note())
        self.failures.has_returned, told = True, cut_short(schema, V, curve, expected)
        info = last.info if isinstance(last, Outcome) else None
        return told if info is None else self._with_info(told, info)

    def _check_limits(self, schema: Schema) -> None:
        try:
            self.history.aims.check(schema)
        except ValueError as error:  # Only the first result shows the names. It is kept.
            self.stop_with(error)

    def _with_info(self, told: Evaluations, info: Any) -> Evaluations:
        try:
            return with_info(told, info, self.target.vectorized)
        except (TypeError, ValueError) as error:  # The result itself is good, and is kept.
            self.stop_with(error)
            return told

    def ask_alone(self) -> Floats:
        """Return one point, which the checkpoint will blame if the process dies now."""
        self.n_alone -= 1
        V = self.engine.ask(1)
        point = nulled(V[0].tolist()) if len(V) else None
        self.run.remember("fit", {"at": self.history.n, "deaths": 0, "point": point})
        return V

    def record(self, V: Floats, returned: Any, n_earlier: int) -> None:
        """Check and tell the result of one call of the objective."""
        told = self.checked(V, returned, self.history.schema, n_earlier)
        if told is not None:
            try:
                self.run.tell(told)
            except OSError as error:
                self.stop_with(error)

    def report(self) -> None:
        """Show new results to the progress bar and the callback."""
        self.progress.update()
        if self.error is not None or self._is_called_off:
            return
        if self._is_told_to_end() or (self._patience and self._patience.has_run_out()):
            self._is_called_off = True
            self.permit.revoke()

    def _is_told_to_end(self) -> bool:
        if self.options.callback is None:
            return False
        try:
            answer = self.interrupts.call(self.options.callback, self._optimizer)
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
