"""The arguments of `fit` that say how it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from skmoo._checks import check_integer, check_number, check_option


@dataclass
class FitOptions:
    """The checked arguments of `fit`."""

    batch_size: int | None
    n_jobs: int | None
    executor: Any
    max_time: float | None
    callback: Callable[[Any], Any] | None
    progress: Any
    errors: str
    timeout: float | None = None
    patience: int | None = None

    def __post_init__(self) -> None:
        if self.batch_size is not None:
            self.batch_size = check_integer("batch_size", self.batch_size, 1)
        if self.n_jobs is not None:
            self.n_jobs = check_integer("n_jobs", self.n_jobs)
        if self.n_jobs == 0:
            raise ValueError("n_jobs must be a number of workers, or -1 for all cores; got 0.")
        if self.executor is not None:
            if isinstance(self.executor, type) or not hasattr(self.executor, "submit"):
                raise TypeError(
                    f"executor must be a concurrent.futures executor; got {self.executor!r}."
                )
            if self.n_jobs is not None:
                raise ValueError(
                    f"Pass n_jobs or executor, not both; got n_jobs={self.n_jobs}. With an "
                    "executor, batch_size sets how many evaluations are under way."
                )
            if hasattr(self.executor, "get_executor"):  # A Dask client has futures of its own kind.
                self.executor = self.executor.get_executor()
        if self.max_time is not None:
            self.max_time = check_number("max_time", self.max_time, 0)
        if self.timeout is not None and check_number("timeout", self.timeout, 0) == 0:
            raise ValueError("timeout must be a number of seconds above 0, or None; got 0.")
        if self.patience is not None:
            self.patience = check_integer("patience", self.patience, 1)
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be a function of the optimizer; got {self.callback!r}.")
        check_option("progress", self.progress, ("auto", True, False))
        check_option("errors", self.errors, ("warn", "raise"))

    @property
    def has_limit(self) -> bool:
        """Whether these end a run that has no budget."""
        return self.max_time is not None or self.patience is not None
