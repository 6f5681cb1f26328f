"""The ask/tell loop of a search, whose folds run through joblib."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skmoo._arrays import Floats, Ints, nulled
from skmoo._checks import warn
from skmoo._engine.stopping import Judge
from skmoo._optimizer import Optimizer
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._storage.run import Run

from .folds import Examiner, Fold
from .memory import Memory
from .scoreboard import Scoreboard
from .space import Params, SearchSpace

# The same for every n_jobs that it keeps busy, so that the result is the same too.
_BATCH_SIZE = 4


def default_batch_size(n_jobs: int | None, n_at_once: int) -> int:
    """Return how many candidates give every worker a fold, if each has `n_at_once` under way."""
    return max(_BATCH_SIZE, math.ceil(effective_n_jobs(n_jobs) / n_at_once))


class Workers:
    """Scores batches of candidates, all on the same folds."""

    def __init__(
        self, examiner: Examiner, X: Any, y: Any, splits: list[tuple[Ints, Ints]], **options: Any
    ) -> None:
        self._examiner, self._X, self._y, self._splits = examiner, X, y, splits
        try:
            self.parallel = Parallel(return_as="generator_unordered", **options)
        except ValueError:  # This backend hands back a batch only as a whole.
            self.parallel = Parallel(**options)

    def score(
        self,
        batch: list[Params],
        memory: Memory,
        deadline: float,
        is_hopeless: Callable[[list[Fold]], bool] | None,
    ) -> Iterator[tuple[int, list[Fold]]]:
        """Yield each candidate's position and folds, as soon as its last fold is in.

        With `is_hopeless` the folds run in rounds, and a candidate may end after any of them. No
        candidate but the first is begun after the deadline.
        """
        n_splits, alive = len(self._splits), list(range(len(batch)))
        arrived = [[memory.get(i, k) for k in range(n_splits)] for i in alive]
        for stop in range(1, n_splits + 1) if is_hopeless else [n_splits]:
            begun, alive = alive, []
            for i in self._run(batch, arrived, begun, stop, memory, deadline):
                folds = list(filter(None, arrived[i][:stop]))
                if stop == n_splits or (is_hopeless and is_hopeless(folds)):
                    yield i, folds
                else:
                    alive.append(i)
            deadline = math.inf

    def _run(
        self,
        batch: list[Params],
        arrived: list[list[Fold | None]],
        which: list[int],
        stop: int,
        memory: Memory,
        deadline: float,
    ) -> Iterator[int]:
        """Fill in the first `stop` folds of some candidates; yield each when it has them."""
        missing = {i: [k for k in range(stop) if arrived[i][k] is None] for i in sorted(which)}
        yield from (i for i in missing if not missing[i])
        # The data are arguments of their own, since Dask then sends them to a worker only once.
        data = self._X, self._y
        tasks = (
            delayed(_examine)(self._examiner, (i, k), batch[i], *data, *self._splits[k])
            for i in missing
            if i == 0 or time.monotonic() < deadline
            for k in missing[i]
        )
        for (i, k), fold in self.parallel(tasks):
            arrived[i][k] = fold
            memory.put(i, k, fold)
            if all(arrived[i][:stop]):
                yield i


@dataclass
class Search:
    """Fills a scoreboard until the budget is spent, the space is used up or the time is up."""

    optimizer: Optimizer
    space: SearchSpace
    workers: Workers
    board: Scoreboard
    n_iter: int
    batch_size: int
    deadline: float
    prunes: bool

    def run(self, initial: list[Params], verbose: bool) -> None:
        """Score `initial`, and then what the optimizer proposes. Ctrl-C ends it with a warning."""
        board, run = self.board, self.optimizer._opened()
        try:
            with (
                self.workers.parallel,
                tqdm(total=self.n_iter, unit="candidate", disable=not verbose) as self._bar,
            ):
                self._score_initial(initial, run)
                self._recall(run)
                while len(board.candidates) < self.n_iter and not self.optimizer.done:
                    if board.candidates and time.monotonic() > self.deadline:
                        break
                    self._score_batch(run)
        except KeyboardInterrupt:
            if not board.has_outcome():
                raise
            warn(
                f"The search was interrupted; it keeps the {len(board.candidates)} candidates "
                "scored."
            )

    def _score_initial(self, initial: list[Params], run: Run) -> None:
        """Score the user's candidates. The optimizer learns from those that lie in its space."""
        scored = self._score(initial, Memory(run, "initial", "all"))
        known = {note["initial"] for note in run.engine.history.notes.values() if "initial" in note}
        for i, folds in scored.items():
            V = self.space.row(initial[i], run.engine.space)
            if V is not None and i not in known:
                told = self._evaluations(run, V, [folds]).placed(run.engine.space.contains(V))
                run.tell(told.noted("initial", [i]))

    def _recall(self, run: Run) -> None:
        """Put the candidates that the checkpoint holds on the board."""
        history = run.engine.history
        for i, point in enumerate(history.space.points(history.V.rows)):
            if "initial" not in history.notes[i]:
                folds = [Fold(**plain) for plain in history.notes[i]["info"]["folds"]]
                self.board.add(self.space.params(point), folds)
                self._bar.update()

    def _score_batch(self, run: Run) -> None:
        engine, n_held = run.engine, run.engine.history.n
        V = engine.ask(min(self.batch_size, self.n_iter - len(self.board.candidates)))
        stored = (run.remembered("batch") or {}).get("group", {})
        if stored.get("after") == n_held:  # It was cut short, and another seed would not repeat it.
            earlier = np.array(stored["rows"], dtype=float)[
                : self.n_iter - len(self.board.candidates)
            ]
            if not np.array_equal(V, earlier, equal_nan=True):
                engine.desk.give_back(V[~np.isin(engine.desk.keys(V), engine.desk.keys(earlier))])
                V = earlier
        else:
            stored = {"after": n_held, "rows": list(map(nulled, V.tolist()))}
        batch = [self.space.params(point) for point in engine.space.points(V)]
        judge = engine.judge() if self.prunes and engine.judge().is_ready else None
        scored = self._score(batch, Memory(run, "batch", stored), judge)
        if len(scored) == len(batch) > 0:  # Otherwise the time is up, and the memory has them.
            run.tell(self._evaluations(run, V, list(scored.values())))

    def _score(
        self, batch: list[Params], memory: Memory, judge: Judge | None = None
    ) -> dict[int, list[Fold]]:
        """Record what gets finished of a batch, in an order that no worker's speed affects."""
        finished = {}
        rule = None if judge is None else partial(self._is_hopeless, judge)
        try:
            for i, folds in self.workers.score(batch, memory, self.deadline, rule) if batch else ():
                finished[i] = folds
                self._bar.update()
        finally:
            for i in sorted(finished):
                self.board.add(batch[i], finished[i])
        return dict(sorted(finished.items()))

    def _is_hopeless(self, judge: Judge, folds: list[Fold]) -> bool:
        return judge.verdict(self.board.curve(folds)) is not None

    def _evaluations(self, run: Run, V: Floats, scored: list[list[Fold]]) -> Evaluations:
        schema, metrics = run.engine.history.schema, self.board.metrics
        outcomes = [self.board.outcome(folds) for folds in scored]
        signs = np.array([metrics.sign(name) for name in metrics.objectives])
        if any(outcomes):  # With a callable `scoring`, the directions were not known before.
            schema = schema._replace(maximize=tuple((signs < 0).tolist()))
        F = [o and dict(zip(metrics.objectives, o[0] * signs, strict=True)) for o in outcomes]
        G = [o and o[1] for o in outcomes] if any(o and len(o[1]) for o in outcomes) else None
        causes = [next((fold.cause for fold in folds if fold.cause), None) for folds in scored]
        told = read_evaluations(schema, V, F, G).failing(np.zeros(len(V), bool), causes)
        if self.prunes:
            curves = list(map(self.board.curve, scored))
            told = told._replace(notes=[curve.note() for curve in curves])
            is_pruned = list(map(self.board.is_pruned, scored))
            for i in np.flatnonzero(is_pruned):
                if (expected := run.engine.judge().verdict(curves[i])) is not None:
                    told.F[i], told.G[i] = np.split(expected, [len(signs)])
            told = told.noted("stopped", [flag or None for flag in is_pruned])
        return told.noted("info", [{"folds": list(map(asdict, folds))} for folds in scored])


def _examine(examiner: Examiner, key: tuple[int, int], *task: Any) -> tuple[tuple[int, int], Fold]:
    return key, examiner.examine(*task)
