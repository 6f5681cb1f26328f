"""Exceptions in the objective: carried back from workers, counted, and summed up."""

import copy
import pickle
import subprocess
import traceback
from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

from skmoo._checks import warn

# A run stops if this many of its first evaluations all raise.
N_HOPELESS = 10
_OUTPUT_KEPT = 500


class EvaluationKilled(TimeoutError):
    """An evaluation took longer than the timeout, or its process died."""


@dataclass
class Failure:
    """What a call raised. It can be pickled even if the exception cannot."""

    error: BaseException
    message: str
    trace: str = ""  # The traceback as text, once the exception has left its process.

    @classmethod
    def of(cls, error: BaseException) -> Self:
        """Describe an exception."""
        text = f"{type(error).__name__}: {error}".removesuffix(": ")
        for link in (error, error.__cause__ or error.__context__):
            if isinstance(link, subprocess.SubprocessError) and (output := _output(link)):
                text += f" Its output ends: {output[-_OUTPUT_KEPT:]}"
                break
        return cls(error, text.encode(errors="backslashreplace").decode())

    def __reduce__(self) -> tuple[Any, ...]:
        error, trace = self.error, self.trace or "".join(traceback.format_exception(self.error))
        try:
            pickle.loads(pickle.dumps((error.args, vars(copy.copy(error)))))
        except Exception:
            error = RuntimeError(self.message)
        return Failure, (error, self.message, trace)

    def exception(self) -> BaseException:
        """Return the exception to raise, showing where it came from."""
        if self.trace:
            self.error.add_note(f"\nIn the worker:\n{self.trace}")
        return self.error


def _output(error: BaseException) -> str:
    output = getattr(error, "stderr", None) or getattr(error, "output", None) or ""
    return (output.decode(errors="replace") if isinstance(output, bytes) else output).strip()


class Failures:
    """The exceptions of one call of `fit`."""

    def __init__(self) -> None:
        self.has_returned = False  # Whether the objective has ever returned.
        self._first: Failure | None = None
        self._n_among_first = 0
        self.is_hopeless = False
        self._counts: Counter[str] = Counter()

    def add(self, failure: Failure, n_points: int, n_earlier: int) -> None:
        """Count the failure of a call that was begun after `n_earlier` points."""
        self._first = self._first or failure
        self._counts[failure.message] += n_points
        if n_earlier < N_HOPELESS:  # By order of asking, since crashes finish before successes.
            self._n_among_first += n_points

    def hopeless(self, at_least: int = N_HOPELESS) -> BaseException | None:
        """Return the first exception if the first evaluations all raised, and none returned."""
        if self.has_returned or self._first is None or self._n_among_first < at_least:
            return None
        if at_least < N_HOPELESS and isinstance(self._first.error, EvaluationKilled):
            return None
        self.is_hopeless, error = True, self._first.exception()
        error.add_note(
            f"skmoo stopped because the first {self._counts.total()} evaluations all raised an "
            "exception; this is the first. For a failure that is expected, return None or NaN."
        )
        return error

    def warn(self, n_evals: int) -> None:
        """Sum up the exceptions in one warning, if there were any."""
        if self._counts:
            lines = "".join(f"\n  {n} x {text:.300}" for text, n in self._counts.most_common(5))
            warn(
                f"{self._counts.total()} of {n_evals} evaluations failed with an exception. "
                f"history_['message'] has each cause, and errors='raise' stops at the first.{lines}"
            )
