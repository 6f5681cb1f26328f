"""The fast loop: one batch after another, evaluated in the calling thread."""

import time
import weakref
from types import GeneratorType
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.evaluations import read_evaluations
from skmoo._reading.numbers import PLAIN
from skmoo._results.trial import Trial, make_trials
from skmoo._running.current import Current, evaluating
from skmoo._running.failures import Failure
from skmoo._running.loop import Loop
from skmoo._running.steps import follow
from skmoo._running.worker import Reply

# Without a checkpoint, plain results of quick evaluations are told together for this many seconds.
_POOLING_TIME = 0.1
_NUMBERS = PLAIN | {int}


class SerialLoop(Loop):
    """Asks for a batch, and tells each result before the next evaluation begins."""

    def _evaluate(self) -> None:
        loop = weakref.proxy(self)  # A cycle would keep a dropped run in memory.
        self._current = Current(lambda number: loop._show(number))
        while self.may_begin and self.n_left > 0 and not self.run.engine.is_used_up:
            ids, V = self.ask_batch(1)
            if not len(ids):
                break
            self.untold = ids
            self.evaluate_batch(ids, V)
            self.report()

    def evaluate_batch(self, ids: Ints, V: Floats) -> None:
        """Evaluate and tell some trials. Those that are left without a result are given back."""
        points, n_told = self.space.points(V), 0
        with evaluating(None if self.target.vectorized else self._current):
            while n_told < len(V) and not (n_told and self.is_stopping):
                rest = (ids[n_told:], V[n_told:], points[n_told:]) if n_told else (ids, V, points)
                n_told += self._first_of(*rest)
                self.progress.update()

    def _first_of(self, ids: Ints, V: Floats, points: Any) -> int:
        """Evaluate and tell some of the first trials, and return how many."""
        is_alone, schema = self.n_alone > 0, self.history.schema
        if is_alone:
            self.note_suspect(V[0])
        if self.target.vectorized:
            n = 1 if is_alone else len(V)
            self.record(ids[:n], V[:n], self._reply(ids, points[:n]), self.n_done)
            return n
        is_quick = self.run.path is None and self.options.timeout is None
        if is_quick and len(V) > 1 and schema.G.width == schema.H.width == 0:
            return self._pooled(ids, V, points)
        self.record(ids[:1], V[:1], self._reply(ids, points[0]), self.n_done)
        return 1

    def _pooled(self, ids: Ints, V: Floats, points: Any) -> int:
        """Do as `_first_of`, for as many trials as give plain rows of numbers in a short time.

        Checking and telling each of those would cost more than a quick objective.
        """
        schema, current, clock = self.history.schema, self._current, time.perf_counter
        width, n, other, times = schema.F.width or 0, 0, None, [clock()]
        F, until = np.empty((len(V), width)), min(times[0] + _POOLING_TIME, self.deadline)
        try:
            for current.number, point in zip(ids.tolist(), points, strict=True):
                returned = self._call(point)
                times.append(now := clock())
                if current.trial is not None or not _is_put(returned, F, n):
                    other = Reply(0, returned, now - times[-2], *current.take_info())
                    break
                n += 1
                if now > until:
                    break
        finally:
            if n:
                self.failures.has_returned, seconds = True, np.array(times[: n + 1])
                self.tell(
                    ids[:n], read_evaluations(schema, V[:n], F[:n]), seconds[1:] - seconds[:n]
                )
        if other is not None:
            self.record(ids[n : n + 1], V[n : n + 1], other, self.n_done)
        return n + (other is not None)

    def _reply(self, ids: Ints, points: Any) -> Reply:
        if self.options.timeout is not None:
            self.show(ids)
            call = self.call_for_worker(ids, points, True, self.run.engine.judge())
            return self.interrupts.call(call)
        self._current.number, began = int(ids[0]), time.perf_counter()
        returned = self._call(points)
        return Reply(0, returned, time.perf_counter() - began, *self._current.take_info())

    def _call(self, points: Any) -> Any:
        try:
            result = self.interrupts.call(self.target.function, points)
            if type(result) is GeneratorType:
                return self.interrupts.call(follow, result, self.run.engine.judge())
            return result
        except Exception as error:
            return Failure.of(error)
        except BaseException:
            self.keep_info(self._current.number, self._current.take_info()[0])
            raise

    def _show(self, number: int) -> Trial:
        self.show(ids := np.array([number]))
        return make_trials(self.trials, ids)[0]


def _is_put(returned: Any, F: Floats, row: int) -> bool:
    """Put a result into a row if it is just as many numbers, and say whether it was."""
    if type(returned) is np.ndarray:
        if returned.shape != F.shape[1:] or returned.dtype.kind != "f":
            return False
    elif (
        type(returned) not in (tuple, list)
        or len(returned) != F.shape[1]
        or not _NUMBERS.issuperset(map(type, returned))
    ):
        return False
    try:
        F[row] = returned
    except OverflowError:
        return False
    return True
