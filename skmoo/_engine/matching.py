"""Matches told points to pending trials, where the caller gives no ids."""

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import row_keys
from skmoo._results.records import SHOWN
from skmoo._results.trials import Trials
from skmoo._results.unfinished import AskedBatch

# A told point this close to a pending one, in every unit coordinate, is taken for it rounded.
ROUNDING_RADIUS = 0.05
_DIGITS_LOST = 1e-6  # This close, it is the same point after a trip through a file or a float32.
_MOST_COMPARED = 100_000  # Comparing bytes is the quickest way, but copies them.
_FLOAT = np.dtype(float)


def recent_batch(trials: Trials, V: np.ndarray) -> AskedBatch | None:
    """Return the recently asked batch that has exactly these stored rows, if there is one."""
    if V.size <= _MOST_COMPARED and V.dtype == _FLOAT:
        data = V.tobytes()
        for batch in trials.recent.values():
            if batch.V.shape == V.shape and batch.V.tobytes() == data:
                return batch
    return None


def match(
    trials: Trials, V: Floats, outside: Mask | None = None, with_curves: bool = True
) -> tuple[Ints, bool]:
    """Return the id of the trial that each told point belongs to, or -1, and whether all are exact.

    A match by nearness is only a guess, so it never picks a trial whose id the user has seen: that
    trial's own result may still come. Points that lie `outside` the space are not matched by
    nearness. Without `with_curves`, neither are trials that have reported steps.
    """
    if batch := recent_batch(trials, V):
        return batch.ids, True
    space = trials.history.space
    U = space.encode(V)
    ids = trials.find(row_keys(U))
    if ids.min(initial=0) >= 0:
        return ids, True
    if space.may_be_rounded and (trials.n_pending or trials.queued):
        if outside is not None:
            U[outside] = np.inf

        def is_waiting(others: Ints) -> Mask:
            passed_over = [*trials.aside, *(() if with_curves else trials.curves)]
            return trials.was_asked(others) & ~np.isin(others, passed_over)

        def is_anonymous(others: Ints) -> Mask:
            return is_waiting(others) & (trials.flags[others] & SHOWN == 0)

        trials.find_near(ids, U, _DIGITS_LOST, is_waiting)
        if ids.min() < 0:
            trials.find_near(ids, U, ROUNDING_RADIUS, is_anonymous)
    return ids, False
