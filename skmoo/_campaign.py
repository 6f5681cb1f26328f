"""The methods of an optimizer for campaigns: pending points, corrections and sheets."""

import os
from abc import abstractmethod
from typing import Any

import numpy as np

from skmoo._checks import check_integer
from skmoo._max_sizes import check_size
from skmoo._results.results import Results
from skmoo._results.trial import Trial
from skmoo._running.telling import known_ids, stored_rows
from skmoo._storage import corrections
from skmoo._storage.checkpoint import checked_path
from skmoo._storage.enqueuing import enqueue
from skmoo._storage.run import Run
from skmoo._storage.sheets import sync


class Campaign(Results):
    """Each of these changes is made as a whole or not at all, in memory and in a checkpoint."""

    @abstractmethod
    def _current(self) -> Run:
        """Return the present run."""

    @property
    def pending_(self) -> Any:
        """The points that were asked for and await a result, as a batch."""
        trials = self._current().trials
        ids = trials.pending()
        return trials.history.space.points(trials.V(ids[~np.isin(ids, trials.early())]))

    def cancel(self, X: Any) -> None:
        """Give up pending or enqueued points. They are proposed again only if no other is left.

        Parameters
        ----------
        X : point, batch of points, data frame, Trial or list of Trial

        Raises
        ------
        ValueError
            If a point is neither pending nor enqueued. None is given up then.
        """
        run = self._opened()
        given = X if isinstance(X, list | tuple) else [X]
        if not (given and all(isinstance(each, Trial) for each in given)):
            corrections.cancel(run, corrections.to_cancel(run.trials, stored_rows(run, X)))
            return
        ids = np.unique(known_ids(run.trials, list(given)))
        if ended := list(filter(run.trials.has_result, ids.tolist())):
            raise ValueError(f"Trial {ended[0]} is not pending: it has a result.")
        corrections.cancel(run, ids)

    def enqueue(self, X: Any) -> None:
        """Put points next in line for `ask` and `fit`.

        A point that has a result or is pending is skipped. In a noisy run it is evaluated again as
        a replicate, unless it is already queued.

        Parameters
        ----------
        X : point, batch of points or data frame
            A dict or a data frame may leave out variables. The optimizer fills them in at once,
            from what it has learnt so far.
        """
        enqueue(self._opened(), X)

    def forget(self, indices: Any) -> None:
        """Withdraw evaluations from the front, the budget and what the search has learnt.

        The later rows of `history_` move up. Their trials stay in `trials_`, as "withdrawn".

        Parameters
        ----------
        indices : int, array-like of int, or mask
            Rows of `history_`.
        """
        run = self._opened()
        corrections.withdraw(run, corrections.read_indices(indices, run.engine.history.n))

    def retry_failed(self) -> None:
        """Withdraw the failed evaluations, and enqueue their points as new trials."""
        run = self._opened()
        failed = np.flatnonzero(run.engine.history.failed.rows)
        corrections.withdraw(run, failed, again=failed)

    def ask_sheet(
        self,
        path: str | os.PathLike[str],
        n: int,
        *,
        worksheet: str | None = None,
        fixed: Any = None,
        same: Any = None,
    ) -> None:
        """Ask for points, and add them to a spreadsheet with empty cells for the results.

        Each row has a trial's id and its variables. The trials stay pending in the checkpoint.

        Parameters
        ----------
        path : str or path
            A .csv or .xlsx file, which is created if need be. What people wrote in it is kept.
        n : int
            How many points; fewer if the space is used up.
        worksheet : str, optional
            A workbook's worksheet, which is created if need be.
            By default it is the one that has the run's columns.
        fixed, same
            As for `ask`.
        """
        file, n = checked_path("path", path), check_integer("n", n, 0)
        run = self._opened()
        check_size("n", n, run.engine.space.width)
        sync.ask_sheet(run, file, n, worksheet, fixed, same)

    def tell_sheet(self, path: str | os.PathLike[str], *, worksheet: str | None = None) -> None:
        """Read the results in a spreadsheet. It is safe to call any number of times.

        A trial stays pending until all its results are filled in, or one says "failed". The default
        optimizer learns from its filled cells meanwhile. A changed cell corrects the result that
        came from that row, and a row without an id is a new result.

        Parameters
        ----------
        path : str or path
            A .csv or .xlsx file, which is only read.
        worksheet : str, optional
            A workbook's worksheet. By default it is the one that has the run's columns.

        Raises
        ------
        ValueError
            With the row, the column and the cause, if anything is ambiguous. Nothing changes then.
        """
        sync.tell_sheet(self._opened(), checked_path("path", path), worksheet)

    def _opened(self) -> Run:
        run = self._current()
        run.open()
        return run
