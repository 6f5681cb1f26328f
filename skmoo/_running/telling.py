"""One call of `tell`: from the user's points and results to a run's evaluations."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.bookings import HELD_OUT
from skmoo._reading.evaluations import read_evaluations
from skmoo._reading.info import with_info
from skmoo._reading.numbers import is_frame
from skmoo._reading.told import is_empty, read_told, unpacked, without_empty_rows
from skmoo._running.surprises import warn_of_rows_told_twice
from skmoo._space.adoption import rows_among
from skmoo._space.points import ArraySpace
from skmoo._storage.run import Run


def tell(run: Run, X: Any, F: Any, G: Any, H: Any, info: Any) -> None:
    """Check and record results. Nothing changes unless all of them can be read."""
    is_plain = type(F) is np.ndarray and G is None and H is None and not F.dtype.names
    if not is_plain:
        if is_frame(X):
            X, F, G, H = without_empty_rows(X, F, G, H)
        F, G, H = outcome = unpacked(F, G, H, info)
        info = outcome.info
    V = stored_rows(run, X)
    if not len(V) and is_empty(F):
        return
    run.open()
    space, history, ledger = run.engine.space, run.engine.history, run.engine.ledger
    if is_plain:
        told = read_evaluations(history.schema, V, F)
    else:
        told = read_told(history.schema, history.equality_tol, space.names, V, X, F, G, H)
    if info is not None:
        told = with_info(told, info, len(V) > 1 or np.ndim(X) > isinstance(space, ArraySpace))
    if run.engine.desk.bookings.entries or space.rule is not None:
        told = told.placed(space.contains(V))
    if len(V) == 1:
        run.tell(told)
        return
    n_before, n_points = history.n, ledger.n_seen - ledger.n_pending
    run.tell(told)
    if ledger.n_seen - ledger.n_pending - n_points < history.n - n_before:
        warn_of_rows_told_twice(history, n_before)


def stored_rows(run: Run, X: Any) -> Floats:
    """Return the rows of points. One outside the space must be held from before that changed."""
    space, bookings = run.engine.space, run.engine.desk.bookings
    try:
        return space.rows(X)[0]
    except ValueError:
        held = bookings.rows(bookings.ids(HELD_OUT))
        if (V := rows_among(space, X, held[~space.contains(held)])) is None:
            raise
        return V
