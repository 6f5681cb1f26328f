"""A script that resumes a checkpoint tells or enqueues its first points again. They count once."""

import numpy as np

from skmoo._arrays import Ints
from skmoo._checks import warn
from skmoo._reading.evaluations import Evaluations
from skmoo._results.records import ENQUEUED, HELD, TOLD, WITHDRAWN
from skmoo._results.trials import Trials


def first_told(trials: Trials) -> list[int]:
    """Return the ids of the results that were told before the algorithm's first plain proposal."""
    ids = _opening(trials)
    return ids[(trials.asked_at[ids] < 0) & np.isin(trials.states[ids], (TOLD, WITHDRAWN))].tolist()


def first_enqueued(trials: Trials) -> Ints:
    """Return the ids of the points that were enqueued before that proposal, and have results."""
    ids = _opening(trials)
    return ids[(trials.flags[ids] & ENQUEUED > 0) & (trials.states[ids] == TOLD)]


def _opening(trials: Trials) -> Ints:
    ids = trials.ids()
    is_proposed = (trials.calls[ids] > 0) & (trials.flags[ids] & HELD == 0)
    return ids[: np.append(is_proposed, True).argmax()]


def count_retold(trials: Trials, expected: list[int], batch: Evaluations) -> int:
    """Count the first rows of `batch` that repeat the trials `expected`.

    If any differs, return 0.
    """
    n = min(batch.size, len(expected))
    earlier = trials.records(np.array(expected[:n], dtype=np.int64))
    pairs = zip(batch[:4], earlier.batch[:4], strict=True)
    if not all(np.array_equal(new[:n], old, equal_nan=True) for new, old in pairs):
        return 0
    if withdrawn := earlier.ids[earlier.states == WITHDRAWN].tolist():
        warn(
            f"These results repeat the first ones in the checkpoint, of which the trials "
            f"{withdrawn[:20]} were withdrawn. They stay so, unless they are told once more."
        )
    return n
