"""The trial that an objective is being called for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from skmoo._reading.info import plain_info
from skmoo._results.trial import Trial


@dataclass
class Current:
    """The id of the trial under way, or 0. Its `Trial` is made only if the objective asks."""

    make: Callable[[int], Trial]
    number: int = 0
    trial: Trial | None = None

    def take_info(self) -> tuple[dict[str, Any] | None, TypeError | None]:
        """Return `readable` of the trial's info, and reset for the next trial."""
        trial, self.trial, self.number = self.trial, None, 0
        return (None, None) if trial is None else readable(trial.info)


_CURRENT: ContextVar[Current | None] = ContextVar("skmoo_current", default=None)


def current_trial() -> Trial:
    """Return the trial that `fit` is evaluating. Call it inside the objective, on any worker.

    What the objective puts into the trial's `info` is kept, even if it then raises or runs into the
    `timeout`. The entries become columns of `history_`, like those of an `Outcome`.

    Returns
    -------
    Trial

    Raises
    ------
    RuntimeError
        Outside an objective that `fit` calls for one point.

    Examples
    --------
    >>> import skmoo
    >>> def objective(x):
    ...     trial = skmoo.current_trial()
    ...     trial.info["folder"] = f"runs/{trial.id}"
    ...     return x[0], 1 - x[0]
    >>> skmoo.NSGA2([(0, 1)], max_evals=3).fit(objective).trials_[-1].info
    {'folder': 'runs/3'}
    """
    if (current := _CURRENT.get()) is None or not current.number:
        raise RuntimeError(
            "current_trial() works only inside an objective that fit calls for one point, and in "
            "the thread that it is called in. A vectorized objective has no single trial."
        )
    if current.trial is None:
        current.trial = current.make(current.number)
    return current.trial


@contextmanager
def evaluating(current: Current) -> Iterator[None]:
    """Let `current_trial` answer from `current` during the block."""
    token = _CURRENT.set(current)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def readable(info: dict[str, Any]) -> tuple[dict[str, Any] | None, TypeError | None]:
    """Return the entries that JSON can hold, and the error for the first one that it cannot."""
    kept: dict[str, Any] = {}
    fault = None
    for key, value in list(info.items()):
        try:
            kept |= plain_info("current_trial().info", {key: value})
        except TypeError as error:
            fault = fault or error
    return kept or None, fault


class WatchedInfo(dict):
    """An info dict that reports each assignment at once, since its process may be killed."""

    def __init__(self, entries: dict[str, Any], report: Callable[[Any], Any]) -> None:
        super().__init__(entries)
        self._report = report

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __setitem__(self, key: str, value: Any) -> None:
        self.update({key: value})

    def __ior__(self, other: Any) -> "WatchedInfo":  # type: ignore[misc]
        self.update(other)
        return self

    def setdefault(self, key: str, default: Any = None) -> Any:
        if key not in self:
            self[key] = default
        return self[key]

    def update(self, *others: Any, **entries: Any) -> None:
        super().update(*others, **entries)
        self._report(readable(self)[0])
