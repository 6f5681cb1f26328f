"""Argument checks that share one form of message: the name, what is allowed, what was given."""

import math
import warnings
from collections.abc import Collection
from inspect import currentframe
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_integer(name: str, value: Any, minimum: float = -math.inf) -> int:
    """Return `value` as an int, or raise."""
    if type(value) is int and value >= minimum:
        return value
    allowed = "an integer" + (f" of at least {minimum}" if minimum > -math.inf else "")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {allowed}; got {value!r}.")
    if not (isinstance(value, Integral) or float(value).is_integer()) or float(value) < minimum:
        raise ValueError(f"{name} must be {allowed}; got {value!r}.")
    return int(value)  # type: ignore[call-overload]


def check_at_most(name: str, value: int, maximum: int) -> None:
    """Raise if a size is above its limit."""
    if value > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}; got {value:,}.")


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float in the closed range, or raise."""
    if type(value) is float and low <= value <= high and math.isfinite(value):
        return value
    allowed = "a finite number"
    if high < math.inf:
        allowed = f"a number from {low} to {high}"
    elif low > -math.inf:
        allowed += f" of at least {low}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {allowed}; got {value!r}.")
    if not (math.isfinite(value) and low <= float(value) <= high):
        raise ValueError(f"{name} must be {allowed}; got {value!r}.")
    return float(value)


def check_option(name: str, value: Any, options: Collection[Any]) -> None:
    """Raise unless `value` is one of `options`."""
    if not (isinstance(value, str | bool | np.bool_ | None) and value in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the first line outside this package."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skmoo."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
