"""The progress bar of `fit`."""

import sys
import time
import warnings
from typing import Any

from skmoo._results.trials import Trials

_DELAY = 1.0  # Seconds before "auto" shows a bar.
_INTERVAL = 0.2


class ProgressBar:
    """Shows evaluations, the size of the front and failures; does nothing when it is off."""

    def __init__(self, mode: Any, trials: Trials, total: int | None) -> None:
        self._trials, self._bar, self._due = trials, None, 0.0
        if _is_watched() if mode == "auto" else mode:
            self._bar = _new_bar(trials.history.n, total, _DELAY if mode == "auto" else 0)

    def update(self) -> None:
        """Redraw if it is time to, counting results that the history does not hold yet."""
        if self._bar is not None and time.monotonic() >= self._due:
            history = self._trials.history
            counts = {"front": history.front_size(), "failed": int(history.failed.rows.sum())}
            self._bar.set_postfix_str(", ".join(f"{k}={n}" for k, n in counts.items()), False)
            self._bar.update(history.n + len(self._trials.early()) - self._bar.n)
            self._due = time.monotonic() + _INTERVAL

    def close(self) -> None:
        """Leave the final state on the screen."""
        if self._bar is not None:
            self._due = 0.0
            self.update()
            self._bar.close()


def _is_watched() -> bool:
    """Say whether output goes to a terminal or a notebook, and not to a log."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _new_bar(initial: int, total: int | None, delay: float) -> Any:
    with warnings.catch_warnings(action="ignore"):  # Without ipywidgets, a text bar will do.
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # No thread: it would outlive the run, and be there at a fork.

    return Bar(initial=initial, total=total, unit="eval", delay=delay, miniters=0)
