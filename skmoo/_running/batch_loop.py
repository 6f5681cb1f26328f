"""The loop that evaluates one batch after another, in this process or through joblib."""

import math
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import nullcontext
from types import GeneratorType
from typing import Any

import joblib
import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.numbers import PLAIN
from skmoo._running.failures import Failure
from skmoo._running.loop import Loop
from skmoo._running.pools import joblib_pool
from skmoo._running.steps import follow
from skmoo._running.worker import Call, TooLate, attempt

# Without a checkpoint, plain results of quick evaluations are told together for this many seconds.
_POOLING_TIME = 0.1
_NUMBERS = PLAIN | {int}


class BatchLoop(Loop):
    """Results are told in the order asked, so the number of workers does not change the run."""

    def _evaluate(self) -> None:
        engine, batch_size = self.engine, self.options.batch_size
        self._n_workers = joblib.effective_n_jobs(self.options.n_jobs)
        with self._new_pool() as self._pool:
            V = engine.desk.returned[:0]
            try:
                while (left := self.n_left) > 0 and not engine.is_used_up:
                    if self.n_alone > 0:
                        V = self.ask_alone()
                    elif batch_size is None or (
                        len(engine.desk.returned) and not engine.desk.next_ids
                    ):
                        V = engine.ask(None, left, self._n_workers)
                    else:
                        V = engine.ask(min(batch_size, left))
                    if not len(V):
                        break
                    if self._pool is not None or self.run.ahead:
                        self._in_any_order(V)
                    elif self.target.vectorized:
                        self.record(V, self._call(engine.space.points(V)), self.n_done)
                    else:
                        self._one_by_one(V)
                    engine.desk.give_back(V)
                    V = V[:0]
                    self.report()
                    if self.is_stopping:
                        break
            finally:
                engine.desk.give_back(V)

    def _new_pool(self) -> Any:
        """Return the context of a function that makes calls and yields what they return."""
        if self._n_workers > 1:
            return joblib_pool(self._n_workers, self.permit, self.options.timeout is not None)
        if (runner := self.target.runner) is None:
            return nullcontext()
        self._n_workers = joblib.cpu_count()  # A runner does not tell.
        return nullcontext(lambda calls: runner(attempt, list(calls)))

    def _call(self, points: Any) -> Any:
        try:
            if self.options.timeout is not None:
                return self.interrupts.call(self.target.function, points, self.engine.judge())
            result = self.interrupts.call(self.target.function, points)
            if type(result) is GeneratorType:
                return self.interrupts.call(follow, result, self.engine.judge())
            return result
        except Exception as error:
            return Failure.of(error)

    def _one_by_one(self, V: Floats) -> None:
        points, n_told = self.engine.space.points(V), 0
        while n_told < len(V):
            n_told += self._pooled(V[n_told:], points[n_told:])
            self.progress.update()
            if self.is_stopping:
                break

    def _pooled(self, V: Floats, points: Any) -> int:
        """Evaluate some of the first points and return how many.

        Checking and telling a result costs more than a quick objective, so plain rows of numbers
        are gathered. Anything else ends the stretch, and is checked by itself.
        """
        schema = self.history.schema
        if self.run.path is not None or len(V) == 1 or not schema.G.width == schema.H.width == 0:
            self.record(V[:1], self._call(points[0]), self.n_done)
            return 1
        width, n, other = schema.F.width or 0, 0, []
        F, until = np.empty((len(V), width)), min(time.monotonic() + _POOLING_TIME, self.deadline)
        try:
            for point in points:
                returned = self._call(point)
                if not _is_plain(returned, width):
                    other.append(returned)
                    break
                try:
                    F[n] = returned
                except OverflowError:
                    other.append(returned)
                    break
                n += 1
                if time.monotonic() > until:
                    break
        finally:
            if n:
                self.failures.has_returned = True
                self.run.tell(read_evaluations(schema, V[:n], F[:n]))
        if other:
            self.record(V[n : n + 1], other[0], self.n_done)
        return n + len(other)

    def _in_any_order(self, V: Floats) -> None:
        """Save each result as it finishes, and tell them all at the end, however that comes."""
        finished = self.run.begin_batch()
        schema = next((told.schema for told in finished.values()), self.history.schema)
        n_finished = len(finished)
        size = math.ceil(len(V) / self._n_workers) if self.target.vectorized and not finished else 1
        starts = [start for start in range(0, len(V), size) if start not in finished]
        calls = self._calls(self.engine.space.points(V), starts, size)
        try:
            while (call := self.interrupts.call(next, calls, None)) is not None:
                start, returned = call
                if isinstance(returned, TooLate):
                    self.permit.revoke()  # If something else has deleted it, go on without.
                    continue
                told = self.checked(V[start : start + size], returned, schema, self.n_done + start)
                if told is not None:
                    finished[start] = told = told.take(np.arange(told.size))  # A copy.
                    schema, n_finished = told.schema, n_finished + told.size
                    self._save(start, told)
                    self.progress.update(n_finished)
        finally:
            for start in sorted(finished):
                self.engine.tell(finished[start].restated(schema))
            with warnings.catch_warnings(action="ignore"):  # joblib's, about cancelled tasks.
                calls.close()

    def _save(self, start: int, told: Evaluations) -> None:
        try:
            self.run.save_early(start, told)
        except OSError as error:
            self.stop_with(error)

    def _calls(self, points: Any, starts: list[int], size: int) -> Generator[Any, None, None]:
        """Yield the first row and the result of each call of the objective, as they finish."""

        def calls() -> Iterator[Call]:
            for k, start in enumerate(starts):
                is_first = k < self._n_workers
                if not is_first and self.is_stopping:
                    return
                part = points[start : start + size] if self.target.vectorized else points[start]
                yield self.call_for_worker(part, is_first, start)

        yield from map(attempt, calls()) if self._pool is None else self._pool(calls())


def _is_plain(returned: Any, width: int) -> bool:
    """Say whether a result is just `width` numbers."""
    if type(returned) is np.ndarray:
        return returned.shape == (width,) and returned.dtype.kind == "f"
    if type(returned) not in (tuple, list) or len(returned) != width:
        return False
    return _NUMBERS.issuperset(map(type, returned))
