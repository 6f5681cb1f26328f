"""The members of an optimizer for runs that outlive their process and need corrections."""

import os
from abc import abstractmethod
from typing import Any

import numpy as np

from skmoo._checks import check_integer
from skmoo._engine.bookings import CANCELLED, QUEUED
from skmoo._limits import check_size
from skmoo._results.results import Results
from skmoo._running.telling import stored_rows
from skmoo._storage import corrections
from skmoo._storage.checkpoint import checked_path
from skmoo._storage.run import Run
from skmoo._storage.sheets import sync

_ROUNDING = 1e-3  # As a share of each range: how far from its point a cancelled one may lie.


class Campaign(Results):
    """With a checkpoint, each of these changes is written as a whole or not at all."""

    @abstractmethod
    def _current(self) -> Run:
        """Return the present run."""

    @property
    def pending_(self) -> Any:
        """The points that were asked for and await a result, as a batch."""
        engine = self._current().engine
        return engine.space.points(engine.desk.handed_out())

    def cancel(self, X: Any) -> None:
        """Give up pending or enqueued points. They are proposed again only if no other is left.

        Parameters
        ----------
        X : point, batch of points or data frame

        Raises
        ------
        ValueError
            If a point is neither pending nor enqueued. None is given up then.
        """
        run = self._opened()
        space, desk = run.engine.space, run.engine.desk
        booked = desk.bookings.rows(desk.bookings.ids(QUEUED, CANCELLED))
        known = np.vstack([desk.handed_out(), desk.returned, booked])
        V, U = stored_rows(run, X), np.nan_to_num(space.encode(known), nan=-9)
        rows = set()
        for i, unit in enumerate(np.nan_to_num(space.encode(V), nan=-9)):
            distances = np.abs(U - unit).max(axis=1)
            if distances.min(initial=np.inf) > _ROUNDING * run.engine.ledger.allows_rounding:
                raise ValueError(f"Point {i} of X is not pending: {space.named(V)[i]}.")
            rows.add(int(distances.argmin()))
        desk.cancel(known[sorted(rows)])
        for key in desk.keys(V).tolist():
            run.curves.pop(key, None)
        run.save_bookings()

    def enqueue(self, X: Any) -> None:
        """Let points come next from `ask` and `fit`, unless they have a result or are pending.

        Parameters
        ----------
        X : point, batch of points or data frame
        """
        run = self._opened()
        space = run.engine.space
        V = space.rows(X)[0]
        if not (is_allowed := space.allows(V)).all():
            i = is_allowed.argmin()
            raise ValueError(f"Point {i} of X breaks the rule where: {space.named(V)[i]!r:.500}.")
        run.engine.desk.enqueue(V)
        run.save_bookings()

    def forget(self, indices: Any) -> None:
        """Withdraw evaluations from the front, the budget and what was learnt.

        The later rows of `history_` move up. A checkpoint keeps a trace.

        Parameters
        ----------
        indices : int, array-like of int, or mask
            Rows of `history_`.
        """
        run = self._opened()
        corrections.withdraw(run, corrections.read_indices(indices, run.engine.history.n))

    def retry_failed(self) -> None:
        """Withdraw the failed evaluations, and enqueue their points."""
        run = self._opened()
        failed = np.flatnonzero(run.engine.history.failed.rows)
        corrections.withdraw(run, failed, again=failed)

    def ask_sheet(self, path: str | os.PathLike[str], n: int) -> None:
        """Add held points to a sheet: an id, the variables, and empty cells for the results.

        Parameters
        ----------
        path : str or path
            A .csv or .xlsx file, which is created if need be. What people wrote in it is kept.
        n : int
            How many points; fewer if the space is used up.
        """
        file, n = checked_path("path", path), check_integer("n", n, 0)
        run = self._opened()
        check_size("n", n, run.engine.space.width)
        sync.ask_sheet(run, file, n)

    def tell_sheet(self, path: str | os.PathLike[str]) -> None:
        """Make the run agree with a sheet, by id. It is safe to call any number of times.

        A row waits until all its results are filled in, or one says "failed". A changed cell
        corrects the run, and a row without an id is a new result.

        Parameters
        ----------
        path : str or path
            A .csv or .xlsx file, which is only read.

        Raises
        ------
        ValueError
            With the row, the column and the cause, if anything is ambiguous. Nothing changes then.
        """
        sync.tell_sheet(self._opened(), checked_path("path", path))

    def _opened(self) -> Run:
        run = self._current()
        run.open()
        return run
