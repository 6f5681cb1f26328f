"""The loop of `fit` for a search, whose folds run through joblib."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skmoo._arrays import Floats, Ints
from skmoo._checks import warn
from skmoo._engine.pruner import Pruner
from skmoo._optimizer import Optimizer
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._running.objective import Objective
from skmoo._running.options import FitOptions
from skmoo._running.pools import tied_backend
from skmoo._running.serial_loop import SerialLoop

from .fold_store import FoldStore, InitialFolds, TrialFolds
from .folds import Fold, FoldEvaluator
from .knowledge import COST
from .scoreboard import Scoreboard
from .space import Params, SearchSpace

# Independent of n_jobs as long as it keeps all workers busy, so that the result is too.
_BATCH_SIZE = 4


def default_batch_size(n_jobs: int | None, n_at_once: int) -> int:
    """Return how many candidates give every worker a fold, if each has `n_at_once` under way."""
    return max(_BATCH_SIZE, math.ceil(effective_n_jobs(n_jobs) / n_at_once))


class FoldWorkers:
    """Scores batches of candidates, all on the same folds."""

    def __init__(
        self,
        evaluator: FoldEvaluator,
        X: Any,
        y: Any,
        splits: list[tuple[Ints, Ints]],
        **options: Any,
    ) -> None:
        self._evaluator, self._X, self._y, self._splits = evaluator, X, y, splits
        self._options = options

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Start the workers, and end them afterwards."""
        with tied_backend(self._options["n_jobs"]) as backend:
            options = self._options | {"backend": backend}
            try:
                self._parallel = Parallel(return_as="generator_unordered", **options)
            except ValueError:  # This backend hands back a batch only as a whole.
                self._parallel = Parallel(**options)
            with self._parallel:
                yield

    def score(
        self,
        batch: list[Params],
        computed: list[dict[str, float]],
        store: FoldStore,
        may_begin: Callable[[int], bool],
        is_hopeless: Callable[[list[Fold]], bool] | None,
    ) -> Iterator[tuple[int, list[Fold]]]:
        """Yield each candidate's position and folds, as soon as its last fold is in.

        With `is_hopeless` the folds run in rounds, and a candidate may end after any of them.
        `may_begin` is asked before each candidate's first fold. Its `computed` metrics join the
        measured ones.
        """
        n_splits, alive = len(self._splits), list(range(len(batch)))
        arrived = [[store.get(i, k) for k in range(n_splits)] for i in alive]
        for stop in range(1, n_splits + 1) if is_hopeless else [n_splits]:
            begun, alive = alive, []
            for i in self._run(batch, arrived, begun, stop, store, may_begin):
                folds = list(filter(None, arrived[i][:stop]))
                for fold in folds:
                    fold.test |= computed[i] if fold.test or not fold.cause else {}
                if stop == n_splits or (is_hopeless and is_hopeless(folds)):
                    yield i, folds
                else:
                    alive.append(i)
            may_begin = _always

    def _run(
        self,
        batch: list[Params],
        arrived: list[list[Fold | None]],
        which: list[int],
        stop: int,
        store: FoldStore,
        may_begin: Callable[[int], bool],
    ) -> Iterator[int]:
        """Fill in the first `stop` folds of some candidates; yield each when it has them."""
        missing = {i: [k for k in range(stop) if arrived[i][k] is None] for i in sorted(which)}
        yield from (i for i in missing if not missing[i])
        # The data are arguments of their own, since Dask then sends them to a worker only once.
        data = self._X, self._y
        tasks = (
            delayed(_evaluate_fold)(self._evaluator, (i, k), batch[i], *data, *self._splits[k])
            for i in missing
            if missing[i] and may_begin(i)
            for k in missing[i]
        )
        for (i, k), fold in self._parallel(tasks):
            arrived[i][k] = fold
            store.put(i, k, fold)
            if all(arrived[i][:stop]):
                yield i


class SearchLoop(SerialLoop):
    """Fills a scoreboard until the budget is spent, the space is used up or the time is up."""

    def __init__(
        self,
        optimizer: Optimizer,
        space: SearchSpace,
        workers: FoldWorkers,
        board: Scoreboard,
        batch_size: int,
        max_time: float | None,
        prunes: bool,
    ) -> None:
        options = FitOptions(batch_size, None, None, max_time, None, False, "raise")
        super().__init__(
            optimizer, optimizer._opened(), Objective(workers.score, True), None, options
        )
        self.candidates, self.workers, self.board, self.prunes = space, workers, board, prunes
        board.prunes = prunes
        self.n_iter: int = optimizer.max_evals or 0

    def fill(self, initial: list[Params], verbose: bool) -> None:
        """Score `initial`, and then what the optimizer proposes. Ctrl-C ends it with a warning."""
        try:
            with (
                self.workers.at_work(),
                tqdm(total=self.n_iter, unit="candidate", disable=not verbose) as self._bar,
            ):
                self._score_initial(initial)
                self._recall()
                self.go()
        except KeyboardInterrupt:
            if not self.board.has_outcome():
                raise
            warn(
                f"The search was interrupted; it keeps the {len(self.board.candidates)} candidates "
                "scored."
            )

    @property
    def n_left(self) -> int:
        """How many more candidates are wanted.

        All initial ones count, even those outside the space.
        """
        return self.n_iter - len(self.board.candidates)

    @property
    def may_begin(self) -> bool:
        """Whether to ask for more. One candidate is always scored, however short the time."""
        is_spent = self.board.knowledge.cost and self.board.spent() >= self.board.knowledge.max_cost
        return not (self.board.candidates and (self.is_stopping or is_spent))

    def review(self) -> None:
        """Leave costs and known values to the scoreboard, which also has the initial candidates."""
        self._warned_of |= {"known", "cost"}
        super().review()

    def evaluate_batch(self, ids: Ints, V: Floats) -> None:
        """Score a batch. It is told only as a whole; until then, its trials keep their folds."""
        batch = [self.candidates.params(point) for point in self.space.points(V)]
        pruner = self.run.engine.pruner()
        is_hopeless = (
            partial(self._is_hopeless, pruner) if self.prunes and pruner.is_ready else None
        )
        scored = list(self._score(batch, TrialFolds(self.run, ids), is_hopeless).values())
        if len(scored) == len(batch):
            self.tell(ids, self._evaluations(V, scored), _seconds(scored))

    def _score_initial(self, initial: list[Params]) -> None:
        """Score the user's candidates. The optimizer learns from those that lie in its space."""
        scored = self._score(initial, InitialFolds(self.run), None)
        known = {note["initial"] for note in self.history.notes.values() if "initial" in note}
        for i, folds in scored.items():
            V = self.candidates.row(initial[i], self.space)
            if V is not None and i not in known:
                batch = self._evaluations(V, [folds]).placed(self.space.contains(V))
                self.tell(np.array([-1]), batch.noted("initial", [i]), _seconds([folds]))

    def _recall(self) -> None:
        """Put the candidates that the checkpoint holds on the board."""
        history = self.history
        for i, point in enumerate(self.space.points(history.V.rows)):
            if "initial" not in history.notes[i]:
                folds = [Fold(**plain) for plain in history.notes[i]["info"]["folds"]]
                self.board.add(self.candidates.params(point), folds)
                self._bar.update()

    def _score(
        self,
        batch: list[Params],
        store: FoldStore,
        is_hopeless: Callable[[list[Fold]], bool] | None,
    ) -> dict[int, list[Fold]]:
        """Score a batch, and record the finished candidates in the order asked."""
        finished: dict[int, list[Fold]] = {}
        knowledge, costs = self.board.knowledge, list[Any]()
        computed = list(map(knowledge.computed, batch))

        def may_begin(i: int) -> bool:
            if knowledge.cost is not None and self.board.spent(costs) >= knowledge.max_cost:
                return False
            return i == 0 or time.perf_counter() < self.deadline

        arrivals = self.workers.score(batch, computed, store, may_begin, is_hopeless)
        try:
            while batch and (arrival := self.interrupts.call(next, arrivals, None)):
                finished[arrival[0]] = arrival[1]
                costs.append(knowledge.cost_of(batch[arrival[0]], arrival[1]))
                self._bar.update()
        finally:
            for i in sorted(finished):
                self.board.add(batch[i], finished[i])
        return dict(sorted(finished.items()))

    def _is_hopeless(self, pruner: Pruner, folds: list[Fold]) -> bool:
        return pruner.verdict(self.board.curve(folds)) is not None

    def _evaluations(self, V: Floats, scored: list[list[Fold]]) -> Evaluations:
        schema, metrics = self.history.schema, self.board.metrics
        outcomes = [self.board.outcome(folds) for folds in scored]
        signs = np.array([metrics.sign(name) for name in metrics.objectives])
        if any(outcomes):  # With a callable `scoring`, the directions were not known before.
            schema = schema._replace(maximize=tuple((signs < 0).tolist()))
        F = [o and dict(zip(metrics.objectives, o[0] * signs, strict=True)) for o in outcomes]
        G = [o and o[1] for o in outcomes] if any(o and len(o[1]) for o in outcomes) else None
        causes = [next((fold.cause for fold in folds if fold.cause), None) for folds in scored]
        batch = read_evaluations(schema, V, F, G).failing(np.zeros(len(V), bool), causes)
        if self.prunes:
            curves = list(map(self.board.curve, scored))
            batch = batch._replace(notes=[curve.note() for curve in curves])
            is_pruned = list(map(self.board.is_pruned, scored))
            for i in np.flatnonzero(is_pruned):
                if (expected := self.run.engine.pruner().verdict(curves[i])) is not None:
                    batch.F[i], batch.G[i] = np.split(expected, [len(signs)])
            batch = batch._replace(stopped=np.array(is_pruned))
        infos: list[dict[str, Any]] = [{"folds": list(map(asdict, folds))} for folds in scored]
        if self.space.knowledge.cost == COST:
            for info, point, folds in zip(infos, self.space.points(V), scored, strict=True):
                info[COST] = self.board.knowledge.cost_of(self.candidates.params(point), folds)
        return batch.noted("info", infos)


def _always(_: int) -> bool:
    return True


def _seconds(scored: list[list[Fold]]) -> list[float]:
    return [sum(fold.seconds for fold in folds) for folds in scored]


def _evaluate_fold(
    evaluator: FoldEvaluator, key: tuple[int, int], *task: Any
) -> tuple[tuple[int, int], Fold]:
    return key, evaluator.evaluate(*task)
