"""The variables with which users describe a space."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from typing import Any

from skmoo._checks import check_integer, check_number, check_option
from skmoo._limits import MAX_CHOICES

# Points are stored as float64, which holds every integer up to here.
LARGEST_INTEGER = 2**53


@dataclass(frozen=True)
class Real:
    """A real variable.

    Parameters
    ----------
    low, high : float
        The range, both ends included. Equal ends fix the variable.
    log : bool, default=False
        Search on a logarithmic scale. Needs ``low > 0``.
    step : float, optional
        Allow only ``low``, ``low + step``, ... up to ``high``.

    Examples
    --------
    >>> Real(1e-4, 1, log=True)
    Real(low=0.0001, high=1, log=True, step=None)
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _check_range(self)
        if self.step is not None and check_number("Real's step", self.step) <= 0:
            raise ValueError(f"Real's step must be above 0; got {self.step!r}.")


@dataclass(frozen=True)
class Integer:
    """An integer variable.

    Parameters
    ----------
    low, high : int
        The range, both ends included. Equal ends fix the variable.
    log : bool, default=False
        Search on a logarithmic scale. Needs ``low > 0``.
    step : int, default=1
        Allow only ``low``, ``low + step``, ... up to ``high``.
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            end = check_integer(f"Integer's {name}", getattr(self, name))
            if abs(end) > LARGEST_INTEGER:
                raise ValueError(f"Integer's {name} must lie within -2**53 and 2**53; got {end}.")
        check_integer("Integer's step", self.step, 1)
        _check_range(self)


@dataclass(frozen=True)
class Categorical:
    """A choice among objects that have no order.

    Parameters
    ----------
    choices : sequence
        Any objects, at most 1,000,000. They come back in points as the very objects given.
    """

    choices: Any

    def __post_init__(self) -> None:
        # A set's order can change from one process to the next, and a seeded run with it.
        refused = isinstance(self.choices, str | bytes | Set | Mapping)
        if refused or not isinstance(self.choices, Iterable):
            raise TypeError(f"Categorical's choices must be a list; got {self.choices!r}.")
        choices = tuple(islice(self.choices, MAX_CHOICES + 1))
        object.__setattr__(self, "choices", choices)
        if len(choices) > MAX_CHOICES:
            raise ValueError(
                f"Categorical's choices must number at most {MAX_CHOICES:,}; got more. For a range "
                "of whole numbers, use skmoo.Integer."
            )
        if not choices:
            raise ValueError("Categorical's choices must hold at least one choice; got none.")


def _check_range(variable: Real | Integer) -> None:
    kind = type(variable).__name__
    low = check_number(f"{kind}'s low", variable.low)
    high = check_number(f"{kind}'s high", variable.high)
    check_option(f"{kind}'s log", variable.log, (True, False))
    if low > high:
        raise ValueError(
            f"{kind}'s low must not be above its high; got the reversed bounds "
            f"low={variable.low}, high={variable.high}."
        )
    check_number(f"{kind}'s high - low", high - low)
    if variable.log and low <= 0:
        raise ValueError(f"{kind}'s low must be above 0 when log=True; got low={variable.low}.")
