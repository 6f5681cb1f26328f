"""The ask/tell loop of a search, whose folds run through joblib."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skmoo._arrays import Ints
from skmoo._checks import warn
from skmoo._optimizer import Optimizer

from .folds import Examiner, Fold
from .scoreboard import Scoreboard
from .space import Params, SearchSpace

# The same for every n_jobs that it keeps busy, so that the result is the same too.
_BATCH_SIZE = 4


def default_batch_size(n_jobs: int | None, n_splits: int) -> int:
    """Return how many candidates to propose at a time, so that every worker has a fold."""
    return max(_BATCH_SIZE, math.ceil(effective_n_jobs(n_jobs) / n_splits))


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

    def score(self, batch: list[Params]) -> Iterator[tuple[int, list[Fold]]]:
        """Yield each candidate's position and folds, as soon as its last fold is in."""
        # The data are arguments of their own, since Dask then sends them to a worker only once.
        tasks = (
            delayed(_examine)(self._examiner, (i, k), params, self._X, self._y, *split)
            for i, params in enumerate(batch)
            for k, split in enumerate(self._splits)
        )
        arrived: list[dict[int, Fold]] = [{} for _ in batch]
        for (i, k), fold in self.parallel(tasks):
            arrived[i][k] = fold
            if len(arrived[i]) == len(self._splits):
                yield i, [fold for _, fold in sorted(arrived[i].items())]


def run_search(
    optimizer: Optimizer,
    space: SearchSpace,
    workers: Workers,
    board: Scoreboard,
    batch_size: int,
    verbose: bool,
) -> None:
    """Fill the scoreboard until the budget is spent, the space is used up or Ctrl-C is pressed."""
    n_iter = optimizer.max_evals or 0
    try:
        with workers.parallel, tqdm(total=n_iter, unit="candidate", disable=not verbose) as bar:
            while not optimizer.done:
                points = optimizer.ask(min(batch_size, n_iter - len(board.candidates)))
                scored = _score([space.params(p) for p in points], workers, board, bar.update)
                for point, folds in zip(points, scored, strict=True):
                    F, G = board.outcome(folds) or (None, ())
                    optimizer.tell(point, F, G if len(G) else None)
    except KeyboardInterrupt:
        if not board.has_outcome():
            raise
        warn(f"The search was interrupted; it keeps the {len(board.candidates)} candidates scored.")


def _score(
    batch: list[Params], workers: Workers, board: Scoreboard, tick: Callable[[], Any]
) -> list[list[Fold]]:
    """Record what gets finished of a batch, in an order that no worker's speed affects."""
    finished = {}
    try:
        for i, folds in workers.score(batch):
            finished[i] = folds
            tick()
    finally:
        for i in sorted(finished):
            board.add(batch[i], finished[i])
    return [finished[i] for i in range(len(batch))]


def _examine(examiner: Examiner, key: tuple[int, int], *task: Any) -> tuple[tuple[int, int], Fold]:
    return key, examiner.examine(*task)
