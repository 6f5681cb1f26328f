"""One call of the objective in a worker, made to behave as it would in the calling thread."""

import copy
import math
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from types import GeneratorType
from typing import Any, NamedTuple

import numpy as np
import sklearn

from skmoo._engine.pruner import Pruner
from skmoo._outcome import Outcome
from skmoo._reading.curve import Curve
from skmoo._reading.numbers import PLAIN
from skmoo._results.trial import Trial
from skmoo._running.current import Current, evaluating
from skmoo._running.failures import Failure
from skmoo._running.steps import follow


class TooLate:
    """Stands for the result of a call that was not begun, because the run had stopped."""


class Permit:
    """A file that exists while calls may begin. Deleting it cancels calls that a pool has queued.

    Only workers on this machine can see it.
    """

    def __init__(self) -> None:
        self.path: str | None = None

    def issue(self) -> None:
        """Create the file, if there is a place for it."""
        with suppress(OSError):
            handle, self.path = tempfile.mkstemp(prefix="skmoo-")
            os.close(handle)

    def revoke(self) -> None:
        """Delete the file, so that the calls that were given its path do not begin."""
        path, self.path = self.path, None
        if path is not None:
            with suppress(OSError):
                os.remove(path)


@dataclass
class Settings:
    """The thread-local settings of scikit-learn and NumPy, as the calling thread has them."""

    of_sklearn: dict[str, Any] = field(default_factory=sklearn.get_config)
    of_numpy: Mapping[str, Any] = field(default_factory=np.geterr)


class Reply(NamedTuple):
    """The outcome of a call.

    `returned` is what the function returned, or else a `SteppedResult`, a `Failure` or `TooLate`.
    `info` is that of the current trial, and `fault` the error for an entry that could not be kept.
    """

    key: int
    returned: Any
    seconds: float = 0.0
    info: dict[str, Any] | None = None
    fault: TypeError | None = None


@dataclass(eq=False, repr=False)
class Call:
    """A task for a worker. It raises nothing, or joblib would drop the other workers' results."""

    function: Callable[..., Any]
    points: Any
    settings: Settings
    deadline: float = math.inf  # Wall-clock time, which workers share with this process.
    permit: str | None = None
    key: int = 0
    pruner: Pruner | None = None
    number: int = 0  # The id of its trial; 0 if the function is vectorized.
    info: dict[str, Any] = field(default_factory=dict)
    curve: Curve | None = None  # The initial curve, if it needs known outputs or steps.

    def __repr__(self) -> str:
        return "evaluation"  # Dask names tasks by this, and learns their duration by name.

    def __call__(self) -> Reply:
        if time.time() > self.deadline or (self.permit and not os.path.exists(self.permit)):
            return Reply(self.key, TooLate())
        point = copy.copy(self.points)  # The function may modify its argument.
        current = Current(lambda i: Trial(i, "running", point, info=self.info), self.number)
        began = time.perf_counter()
        try:
            if getattr(type(self.function), "takes_calls", False):
                return self.function(self)
            with evaluating(current):
                returned = self._returned()
        except BaseException as error:
            returned = Failure.of(error)
        return Reply(self.key, returned, time.perf_counter() - began, *current.take_info())

    def _returned(self) -> Any:
        settings = self.settings
        with sklearn.config_context(**settings.of_sklearn), np.errstate(**settings.of_numpy):
            result = self.function(self.points)
            if type(result) is GeneratorType and self.pruner is not None:
                trace = follow(result, self.pruner, self.curve)
                return trace._replace(last=_copied(trace.last))
            return _copied(result)


def attempt(call: Call) -> Reply:
    """Make a call, for pools that want a function and its argument."""
    return call()


def _copied(result: Any) -> Any:
    """Copy the containers of a result, since a solver may reuse them before they are read."""
    if type(result) in PLAIN or isinstance(result, str | bytes):
        return result
    if isinstance(result, Outcome):
        return Outcome(*map(_copied, (*result, result.info, result.std)))
    if isinstance(result, Mapping):
        return {key: _copied(value) for key, value in result.items()}
    if isinstance(result, list | tuple):
        rebuild = getattr(result, "_make", list if isinstance(result, list) else tuple)
        return rebuild(map(_copied, result))
    if hasattr(type(result), "detach"):  # A tensor with a gradient refuses a deep copy.
        return np.array(result.tolist())
    if hasattr(type(result), "__array__"):
        return copy.deepcopy(result)
    with suppress(TypeError, ValueError):
        return np.array(memoryview(result))
    return result
