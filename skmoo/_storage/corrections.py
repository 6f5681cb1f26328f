"""Taking results back."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.bookings import QUEUED
from skmoo._reading.evaluations import Evaluations
from skmoo._storage.run import Run


def read_indices(indices: Any, n: int) -> Ints:
    """Return the rows of a history that indices, a mask or a slice stand for, or raise."""
    given = np.arange(n)[indices] if isinstance(indices, slice) else np.atleast_1d(indices)
    is_mask = given.dtype == bool and given.shape == (n,)
    if given.ndim > 1 or not (is_mask or given.dtype.kind in "iu" or not given.size):
        raise TypeError(f"indices must be rows of history_, or a mask of all {n}; got {indices!r}.")
    if not is_mask and len(odd := given[(given < -n) | (given >= n)]):
        raise ValueError(f"indices must be rows of history_, which has {n}; got {odd[0]}.")
    return np.unique(np.arange(n)[given if given.size else []])


def withdraw(run: Run, ids: Ints, again: Ints | None = None) -> None:
    """Take evaluations out of a run, and queue the points of those in `again`."""
    if not len(ids):
        run.keep_all()
        return
    told, bookings = run.engine.history.evaluations(), run.engine.desk.bookings.copy()
    gone = told.take(ids)
    for number, values in zip(gone.entries("id"), sheet_values(gone).tolist(), strict=True):
        if number is not None:
            bookings.close([number])
            bookings.dismissed[number] = values
    if again is not None:
        V = told.V[run.engine.history.inside(again)]
        V = V[np.sort(np.unique(run.engine.desk.keys(V), return_index=True)[1])]
        bookings.book(V, QUEUED, [-1] * len(V))
    run.revise(told.take(np.delete(np.arange(told.size), ids)), bookings, gone)


def sheet_values(told: Evaluations) -> Floats:
    """Return results as a sheet can show them: all NaN for a failure."""
    return np.where(told.failed[:, None], np.nan, np.hstack([told.F, told.G, told.H]))
