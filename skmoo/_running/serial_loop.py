"""The fast loop: one batch after another, evaluated in the calling thread."""

import time
import weakref
from types import GeneratorType
from typing import Any

import numpy as np

from skmoo._arrays import LARGEST, Floats, Ints
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import read_evaluations
from skmoo._reading.numbers import PLAIN
from skmoo._results.trial import Trial, make_trials
from skmoo._running.current import Current, evaluating
from skmoo._running.failures import Failure
from skmoo._running.loop import Loop
from skmoo._running.steps import follow
from skmoo._running.worker import Reply

# Without a checkpoint, the results of quick evaluations are collected for up to this many seconds
# and told together.
_POOLING_TIME = 0.1


class SerialLoop(Loop):
    """Asks for a batch, and tells each result before the next evaluation begins."""

    def _evaluate(self) -> None:
        loop = weakref.proxy(self)  # A cycle would keep a dropped run in memory.
        self._current = Current(lambda number: loop._show(number))
        is_plain = self.options.timeout is None and not self.run.engine.is_informed
        self._is_quick = self.run.path is None and is_plain
        with evaluating(self._current):
            while self.may_begin and self.n_left > 0 and not self.run.engine.is_used_up:
                self.untold, V = self.ask_batch(1)
                if not V.size:
                    break
                self.evaluate_batch(self.untold, V)
                self.report()

    def evaluate_batch(self, ids: Ints, V: Floats) -> None:
        """Evaluate and tell some trials. Any that are left without a result return to the queue."""
        points = self.space.points(V)
        while (n := self._first_of(ids, V, points)) < len(V) and not self.is_stopping:
            ids, V, points = ids[n:], V[n:], points[n:]
            self.progress.update()

    def _first_of(self, ids: Ints, V: Floats, points: Any) -> int:
        """Evaluate and tell some of the first trials, and return how many."""
        history, n = self.trials.history, 1
        if self.n_alone > 0:
            self.note_suspect(V[0])
        elif self.target.vectorized:
            n = len(V)
        elif self._is_quick and history.schema.G.width == history.schema.H.width == 0:
            return self._pooled(ids, V, points)
        if n < len(V):
            ids, V, points = ids[:n], V[:n], points[:n]
        self.record(ids, V, self._reply(ids, points, self.blank_curve(V)), self.n_done)
        return n

    def _pooled(self, ids: Ints, V: Floats, points: Any) -> int:
        """Like `_first_of`, for as many trials as return plain numbers within a short time.

        Checking and telling them one by one would cost more than a quick objective does.
        """
        schema, current, clock = self.trials.history.schema, self._current, time.perf_counter
        width, other, now = schema.F.width, None, clock()
        cells: list[Any] = []
        seconds: list[float] = []
        until = min(now + _POOLING_TIME, self.deadline)
        try:
            for current.number, point in zip(ids.tolist(), points, strict=False):
                returned, began, now = self._call(point), now, clock()
                row = returned if type(returned) is tuple else _as_row(returned)
                is_plain = len(row) == width and (
                    PLAIN.issuperset(map(type, row)) or _are_numbers(row)
                )
                if not is_plain or current.trial:
                    other = Reply(0, returned, now - began, *current.take_info())
                    break
                cells += row
                seconds.append(now - began)
                if now > until:
                    break
        finally:
            current.number = 0
            if n := len(seconds):
                self.failures.has_returned = True
                first = (ids, V) if n == len(V) else (ids[:n], V[:n])
                batch = read_evaluations(schema, first[1], np.array(cells, float).reshape(n, -1))
                self.tell(first[0], batch, seconds if n > 1 else seconds[0])
        if other is None:
            return n
        self.record(ids[n : n + 1], V[n : n + 1], other, self.n_done)
        return n + 1

    def _reply(self, ids: Ints, points: Any, curve: Curve | None) -> Reply:
        if not self.target.vectorized:
            points, self._current.number = points[0], ids.item()
        if self.options.timeout is not None:
            self._current.number = 0
            self.show(ids)
            call = self.call_for_worker(ids, points, True, self.run.engine.pruner(), curve)
            return self.interrupts.call(call)
        began, returned = time.perf_counter(), self._call(points, curve)
        return Reply(0, returned, time.perf_counter() - began, *self._current.take_info())

    def _call(self, points: Any, curve: Curve | None = None) -> Any:
        try:
            result = self.interrupts.call(self.target.function, points)
            if type(result) is GeneratorType:
                return self.interrupts.call(follow, result, self.run.engine.pruner(), curve)
            return result
        except Exception as error:
            return Failure.of(error)
        except BaseException:
            self.keep_info(self._current.number, self._current.take_info()[0])
            raise

    def _show(self, number: int) -> Trial:
        self.show(ids := np.array([number]))
        return make_trials(self.trials, ids)[0]


def _as_row(returned: Any) -> Any:
    """Return the cells of a list or of a vector of floats, and none for anything else."""
    if type(returned) is np.ndarray and returned.ndim == 1 and returned.dtype.kind == "f":
        return returned.tolist()
    return returned if type(returned) is list else ()


def _are_numbers(row: Any) -> bool:
    """Say whether all cells are numbers that floats can hold."""
    return all(type(cell) in PLAIN or (type(cell) is int and abs(cell) < LARGEST) for cell in row)
