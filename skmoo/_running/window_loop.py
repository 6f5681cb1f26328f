"""The loop that keeps joblib's workers busy for an algorithm whose batches are small."""

import queue
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from skmoo._arrays import Floats
from skmoo._models.threads import IDLE_THREADS, shared_blas
from skmoo._reading.evaluations import Evaluations
from skmoo._running.loop import Loop
from skmoo._running.worker import Call, TooLate, attempt

_ROUNDS = 2  # With fewer points under way for each worker, a slow one would hold up the rest.
_POLL = 0.1


@dataclass
class _Slot:
    V: Floats
    told: Evaluations | None = None


class WindowLoop(Loop):
    """A window of points is under way, whose results are told in the order asked.

    Each that is told makes room for a new point. So every point is chosen knowing the same results
    in every run, whichever finish first, and no worker waits for the end of a batch.
    """

    make_call: Callable[[Call], Any]

    def _evaluate(self) -> None:
        self._n_workers = joblib.effective_n_jobs(self.options.n_jobs)
        self._window: deque[_Slot] = deque()
        self._under_way: dict[Future, _Slot] = {}
        self._arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._schema = self.history.schema
        self._threads = ThreadPoolExecutor(self._n_workers, IDLE_THREADS)
        self.permit.issue()
        try:
            with shared_blas() if self.make_call is attempt else nullcontext():
                desk, finished = self.engine.desk, self.run.begin_batch()
                n_resumed = 0 if desk.next_ids else min(len(desk.returned), self.n_left)
                self._add(desk.take(n_resumed) if n_resumed else desk.returned[:0], finished)
                self._move_on()
                while self._under_way:
                    self._collect()
        except BaseException as error:
            self.stop_with(error)
            raise
        finally:
            self._threads.shutdown(wait=False, cancel_futures=True)
            for future in [future for future in self._under_way if future.done()]:
                self._settle(future)
            for slot in self._window:
                if slot.told is not None:
                    self.engine.tell(slot.told.restated(self._schema))
            self._window.appendleft(_Slot(self.engine.desk.returned[:0]))
            self.engine.desk.give_back(np.vstack([slot.V for slot in self._window]))
            self.run.begin_batch()

    def _move_on(self) -> None:
        """Tell the results that are next in order, and after each fill the window if it is due."""
        size, step = _ROUNDS * self._n_workers, max(self._n_workers // 4, 1)
        while True:
            while len(self._window) <= size - step and not self.is_stopping:
                V = self.engine.ask(min(step, self.n_left - len(self._window)))
                if not len(V):
                    break
                self._add(V, {})
            if not self._window or (told := self._window[0].told) is None:
                return
            self._window.popleft()
            self.engine.tell(told.restated(self._schema))
            self._note_window(1)
            self.report()

    def _add(self, V: Floats, finished: dict[int, Evaluations]) -> None:
        for row, point in enumerate(self.engine.space.points(V)):
            self._window.append(slot := _Slot(V[row : row + 1], finished.get(row)))
            if slot.told is None:
                self._submit(slot, point)
            else:
                self._schema = slot.told.schema
        self._note_window(0)

    def _submit(self, slot: _Slot, point: Any) -> None:
        call = self.call_for_worker(point, self.n_done + len(self._window) <= self._n_workers)
        future = self._threads.submit(self.make_call, call)
        self._under_way[future] = slot
        future.add_done_callback(self._arrived.put)

    def _note_window(self, n_told: int) -> None:
        if self.run.path is not None:
            rows = [self.engine.desk.returned[:0], *(slot.V for slot in self._window)]
            self.run.advance(n_told, np.vstack(rows))

    def _collect(self) -> None:
        try:
            future = self.interrupts.call(self._arrived.get, True, _POLL)
        except queue.Empty:
            return
        self._settle(future)
        while not self._arrived.empty():  # Saved at once, since choosing new points takes time.
            self._settle(self._arrived.get())
        self._move_on()

    def _settle(self, future: Future) -> None:
        slot = self._under_way.pop(future)
        if future.cancelled() or future.exception() is not None:
            self.stop_with(None if future.cancelled() else future.exception())
            return
        _, returned = future.result()
        if isinstance(returned, TooLate):
            if not self.is_stopping:  # Something else has deleted the permit.
                self.permit.revoke()
                self._submit(slot, self.engine.space.points(slot.V)[0])
            return
        row = next(i for i, other in enumerate(self._window) if other is slot)
        if (told := self.checked(slot.V, returned, self._schema, self.n_done + row)) is not None:
            slot.told, self._schema = told, told.schema
            try:
                self.run.save_early(row, told)
            except OSError as error:
                self.stop_with(error)
