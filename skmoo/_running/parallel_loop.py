"""The parallel loop of `fit`, with three policies for the order in which results are told."""

import math
import time
from abc import abstractmethod
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.pruner import Pruner
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations
from skmoo._results.records import TOLD
from skmoo._running.failures import Failure
from skmoo._running.loop import Loop
from skmoo._running.worker import Call, Reply, TooLate
from skmoo._running.workers import PoolFailure, Workers

_ROUNDS = 2  # Points for each worker in `InWindow`. With fewer, a slow one would block the rest.


class _Task(NamedTuple):
    """The trials of one call of the objective."""

    ids: Ints
    V: Floats
    n_earlier: int  # How many trials this loop had asked for before them.
    pruner: Pruner
    curve: Curve | None
    is_suspect: bool = False  # Whether it runs alone, to see if it is what kills a process.


class ParallelLoop(Loop):
    """Sends tasks to workers and collects them. A subclass decides when to ask and when to tell."""

    def __init__(self, workers: Workers, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.workers = workers
        self.line: dict[int, None] = {}  # The ids that are not told yet, in the order asked.
        self._waiting: deque[_Task] = deque()
        self._under_way: dict[int, _Task] = {}  # By the keys of their calls.
        if self.n_alone and not self.target.vectorized:
            self.n_alone = workers.count()

    @abstractmethod
    def advance(self) -> None:
        """Tell the results that are due, and `add` new trials if there is room for them."""

    def _evaluate(self) -> None:
        with self.workers.at_work(self.permit):
            try:
                self.advance()
                while self._dispatch():
                    for reply in self.workers.replies(self.interrupts):
                        self._settle(reply)
                    if self.is_stopping:
                        self.workers.cancel_backlog()
                    self.advance()
            finally:
                self.permit.revoke()
                for reply in self.workers.abandon():
                    self._settle(reply)
                self.untold = np.fromiter(self.line, np.int64)

    @property
    def is_idle(self) -> bool:
        """Whether no task is waiting or running."""
        return not (self._waiting or self._under_way)

    def add(self, ids: Ints, V: Floats, size: int = 1) -> None:
        """Add trials to `line`, and evaluate those that have no result, `size` in each call."""
        self.line.update(dict.fromkeys(ids.tolist()))
        n_earlier, pruner = self.n_asked - len(ids), self.run.engine.pruner()
        self.show(ids)
        if not self.trials.aside.keys().isdisjoint(ids.tolist()):  # Results from before a crash.
            is_open = np.array([i not in self.trials.aside for i in ids.tolist()])
            ids, V = ids[is_open], V[is_open]
        for k in range(0, len(ids), size):
            part = slice(k, k + size)
            task = _Task(ids[part], V[part], n_earlier + k, pruner, self.blank_curve(V[part]))
            self._waiting.append(task)
        self._dispatch()

    def tell_first(self, n: int) -> None:
        """Tell the results of the first trials in `line`. They are already saved."""
        ids = [i for i, _ in zip(self.line, range(n), strict=False)]
        for i in ids:
            del self.line[i]
        early = np.array([i for i in ids if i in self.trials.aside], dtype=np.int64)
        self.run.engine.tell(early, self.trials.early_results(early), as_asked=True)
        self.report()

    def take(self, ids: Ints, batch: Evaluations, seconds: float) -> None:
        """Save a result at once, and keep it until it is due."""
        if TOLD in self.trials.states[ids].tolist():  # A callback has told it, so add a new trial.
            self.tell(ids, batch, seconds)
            return
        self.trials.set_aside(ids, batch, seconds)
        self.save()
        self.check_cost()
        self.progress.update()

    def _dispatch(self) -> bool:
        """Submit the tasks that may begin; return whether any are under way."""
        tasks: list[_Task] = []
        under_way = self._under_way.values()
        is_held_up = len(under_way) == 1 and next(iter(under_way)).is_suspect
        if self._waiting and (self.n_alone > 0 or self._waiting[0].is_suspect):
            if not self._under_way and self._may_begin(self._waiting[0]):
                tasks = [self._suspect()]
        elif not (is_held_up or (self._under_way and not self.workers.takes_more)):
            while self._waiting and self._may_begin(self._waiting[0]):
                tasks.append(self._waiting.popleft())
        if tasks:
            by_key = {next(self.keys): task for task in tasks}
            self._under_way |= by_key
            self.workers.submit(list(by_key), self._call_of)
        return bool(self._under_way)

    def _may_begin(self, task: _Task) -> bool:
        is_first = task.n_earlier < self.workers.count()
        return not self.is_stopping or (is_first and not self.is_called_off)

    def _suspect(self) -> _Task:
        task = self._waiting.popleft()
        if self.n_alone > 0:
            if len(task.ids) > 1:
                self._waiting.appendleft(task._replace(ids=task.ids[1:], V=task.V[1:]))
            task = task._replace(ids=task.ids[:1], V=task.V[:1])
            self.note_suspect(task.V[0])
        return task._replace(is_suspect=True)

    def _call_of(self, key: int) -> Call | None:
        if not self._may_begin(task := self._under_way[key]):
            return None
        points = self.space.points(task.V)
        points = points if self.target.vectorized else points[0]
        is_first = task.n_earlier < self.workers.count()
        return self.call_for_worker(task.ids, points, is_first, task.pruner, task.curve, key)

    def _settle(self, reply: Reply) -> None:
        task, returned = self._under_way.pop(reply.key), reply.returned
        if isinstance(returned, TooLate):
            self.permit.revoke()  # In case something else has deleted its file.
            self._waiting.append(task)
        elif not isinstance(returned, PoolFailure):
            self.record(task.ids, task.V, reply, task.n_earlier)
        elif not returned.blames_task:
            if not (returned.is_cancelled and self.is_stopping):
                self.stop_with(returned.error)
        elif task.is_suspect or not self.workers.blames_all:
            failure = reply._replace(returned=Failure.of(returned.error))
            self.record(task.ids, task.V, failure, task.n_earlier)
        else:
            self._waiting.appendleft(task._replace(is_suspect=True))


class InBatches(ParallelLoop):
    """Tells whole batches in the order asked, so the number of workers does not change the run."""

    def advance(self) -> None:
        while self.is_idle and self.error is None:
            if self.line:
                if not all(map(self.trials.has_result, self.line)):
                    return
                self.tell_first(len(self.line))
            if not (self.may_begin and self.n_left > 0) or self.run.engine.is_used_up:
                return
            ids, V = self.ask_batch(n_workers := self.workers.count())
            if not len(ids):
                return
            self.add(ids, V, math.ceil(len(ids) / n_workers) if self.target.vectorized else 1)


class InWindow(ParallelLoop):
    """Keeps a window of trials running, and tells their results one by one in the order asked.

    So each point is chosen from the same results in every run, whichever finish first, and no
    worker waits for the end of a batch.
    """

    reports_each_result = True

    def advance(self) -> None:
        n_workers = self.workers.count()
        size, step = _ROUNDS * n_workers, max(n_workers // 4, 1)
        if not self.n_asked and self.has_given_back and self.may_begin:
            self.add(*self.ask(None, self.n_left))
        # Results that arrive after a stop stay untold in the checkpoint, so that a resumed run can
        # tell them in order.
        while True:
            while len(self.line) <= size - step and self.may_begin:
                ids, V = self.ask(max(min(step, self.n_left - len(self.line)), 0))
                if not len(ids):
                    break
                self.add(ids, V)
            if self.is_stopping or not self.trials.has_result(next(iter(self.line), 0)):
                return
            self.tell_first(1)


class AsArrived(ParallelLoop):
    """Tells each result as it arrives, and a new trial takes its place."""

    reports_each_result = True
    _longest_ask = 0.0

    def advance(self) -> None:
        n_workers, batch_size = self.workers.count(), self.options.batch_size
        wanted = batch_size or n_workers + max(self._backlog(n_workers), self.workers.n_wanted())
        size = max(wanted // n_workers, 1) if self.target.vectorized and batch_size else 1
        while (n := min(size, min(wanted, self.n_left) - len(self.line))) > 0:
            is_first_round = self.n_asked < n_workers and not self.is_called_off
            if self.is_stopping and not is_first_round:
                return
            began = time.perf_counter()
            ids, V = self.ask(n)
            self._longest_ask = max(time.perf_counter() - began, 0.98 * self._longest_ask)
            if not len(ids):
                return
            self.add(ids, V, size)

    def take(self, ids: Ints, batch: Evaluations, seconds: float) -> None:
        for i in ids.tolist():
            del self.line[i]
        self.tell(ids, batch, seconds)
        self.report()

    def _backlog(self, n_workers: int) -> int:
        """Return how many points to queue, so that no worker waits while the optimizer thinks.

        With slow evaluations it is 0, and each point is chosen knowing all results so far.
        """
        rate = self.n_done / max(time.perf_counter() - self.began, 0.1)
        return min(round(2 * rate * self._longest_ask), n_workers)
