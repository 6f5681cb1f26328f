"""Changing a run by hand: cancelling trials and withdrawing results."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._kernels.lookup import row_keys
from skmoo._results.records import CANCELLED, ENQUEUED, HELD, QUEUED, RUNNING
from skmoo._results.trials import Trials
from skmoo._storage.enqueuing import drop_idle, not_known
from skmoo._storage.run import Run

_ROUNDING = 1e-3  # A point given to `cancel` may be rounded by this share of each range.


def cancel(run: Run, ids: Ints) -> None:
    """Give up trials that have no result."""
    with run.change():
        run.trials.mark(ids, HELD, without=ENQUEUED)
        run.trials.move(ids, CANCELLED, goes_last=True)


def to_cancel(trials: Trials, V: Floats) -> Ints:
    """Return the ids of the trials at some stored rows, or raise if one has none."""

    def is_open(ids: Ints) -> Mask:
        states = trials.states[ids]
        is_cancelled = (states == CANCELLED) & (trials.flags[ids] & HELD > 0)
        return (states == RUNNING) | (states == QUEUED) | is_cancelled

    space = trials.history.space
    keys = row_keys(U := space.encode(V))
    ids = trials.find(keys)
    ids[~is_open(ids)] = -1
    if ids.min(initial=0) < 0 and space.may_be_rounded:
        trials.find_near(ids, U, _ROUNDING, is_open)
    if ids.min(initial=0) < 0 and len(odd := np.flatnonzero(~np.isin(keys, keys[ids >= 0]))):
        raise ValueError(f"Point {odd[0]} of X is not pending: {space.named(V)[odd[0]]}.")
    return np.array([i for i in ids.tolist() if i >= 0 and i not in trials.aside], dtype=np.int64)


def read_indices(indices: Any, n: int) -> Ints:
    """Return the rows of a history that indices, a mask or a slice stand for, or raise."""
    given = np.arange(n)[indices] if isinstance(indices, slice) else np.atleast_1d(indices)
    is_mask = given.dtype == bool and given.shape == (n,)
    if given.ndim > 1 or not (is_mask or given.dtype.kind in "iu" or not given.size):
        raise TypeError(f"indices must be rows of history_, or a mask of all {n}; got {indices!r}.")
    if not is_mask and len(odd := given[(given < -n) | (given >= n)]):
        raise ValueError(f"indices must be rows of history_, which has {n}; got {odd[0]}.")
    return np.unique(np.arange(n)[given if given.size else []])


def withdraw(run: Run, rows: Ints, again: Ints | None = None) -> None:
    """Take rows of the history out of a run, and enqueue the points of the rows `again`."""
    if not len(rows):
        run.keep_all()
        return
    trials, history = run.trials, run.trials.history
    ids = trials.told_ids()[rows]
    with run.correction():
        trials.withdraw(ids)
        if again is not None:
            V = history.V.rows[history.inside(again)]
            drop_idle(trials, V := V if history.objective_options.noisy else not_known(trials, V))
            trials.add(V, QUEUED, ENQUEUED)
    gone = set(ids.tolist())
    run.warm_start = [i for i in run.warm_start if i not in gone]
