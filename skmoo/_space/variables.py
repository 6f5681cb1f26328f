"""The plain variables with which users describe a space, and what all kinds have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from operator import length_hint
from typing import Any

import numpy as np

from skmoo._checks import check_integer, check_number, check_option
from skmoo._max_sizes import MAX_CHOICES, MAX_VARIABLES, check_variables
from skmoo._space.axes import Axis, Choice, first_repeat, numeric_axis
from skmoo._space.shaped import Shaped

# Points are stored as float64, which holds every integer up to here.
LARGEST_INTEGER = 2**53


class Variable(ABC):
    """A checked description of a variable."""

    @abstractmethod
    def _axis(self) -> Axis:
        """Return a new axis for it."""


class _Range(Variable):
    """A number between two ends, or an array of them. Ends that are arrays are kept as tuples."""

    low: Any
    high: Any
    log: bool
    step: Any
    shape: Any

    def __post_init__(self) -> None:
        kind = type(self).__name__
        check_option(f"{kind}'s log", self.log, (True, False))
        if self.shape is None and not any(map(_is_array, (self.low, self.high))):
            self._check_ends(self.low, self.high)
            return
        shape = _shape(kind, self.shape, self.low, self.high)
        object.__setattr__(self, "shape", shape)
        for name in ("low", "high"):
            object.__setattr__(self, name, _frozen(np.array(getattr(self, name), object).tolist()))
        ends = np.broadcast(*(np.array(end, dtype=object) for end in (self.low, self.high)))
        for low, high in dict.fromkeys(ends):
            self._check_ends(low, high)

    def __repr__(self) -> str:
        names = ("low", "high", "log", "step", *("shape",) * (self.shape is not None))
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in names)})"

    def _check_ends(self, low: Any, high: Any) -> None:
        kind = type(self).__name__
        first, last = check_number(f"{kind}'s low", low), check_number(f"{kind}'s high", high)
        if first > last:
            raise ValueError(
                f"{kind}'s low must not be above its high; got the reversed bounds "
                f"low={low}, high={high}."
            )
        check_number(f"{kind}'s high - low", last - first)
        if self.log and first <= 0:
            raise ValueError(f"{kind}'s low must be above 0 when log=True; got low={low}.")

    def _flat_ends(self) -> list[list[Any]]:
        ends = (np.array(end, dtype=object) for end in (self.low, self.high))
        return [np.broadcast_to(end, self.shape).ravel().tolist() for end in ends]

    def _axis(self) -> Axis:
        integer = isinstance(self, Integer)
        if self.shape is None:
            return numeric_axis(self.low, self.high, self.log, self.step, integer)
        number = int if integer else float
        low, high = ([number(end + 0) for end in ends] for ends in self._flat_ends())
        step = None if self.step is None else number(self.step)
        return Shaped(self.shape, low, high, bool(self.log), step, integer)


@dataclass(frozen=True, repr=False)
class Real(_Range):
    """A real variable, or an array of them.

    Parameters
    ----------
    low, high : float or array-like
        The range, both ends included. Equal ends fix the variable.
    log : bool, default=False
        Search on a logarithmic scale. Needs ``low > 0``.
    step : float, optional
        Allow only ``low``, ``low + step``, ... up to ``high``.
    shape : int or tuple of int, optional
        Makes a value an array of this shape. By default it is that of the ends.

    Examples
    --------
    >>> Real(1e-4, 1, log=True)
    Real(low=0.0001, high=1, log=True, step=None)
    """

    low: Any
    high: Any
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    shape: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step is not None and check_number("Real's step", self.step) <= 0:
            raise ValueError(f"Real's step must be above 0; got {self.step!r}.")


@dataclass(frozen=True, repr=False)
class Integer(_Range):
    """An integer variable, or an array of them.

    Parameters
    ----------
    low, high : int or array-like
        The range, both ends included. Equal ends fix the variable.
    log : bool, default=False
        Search on a logarithmic scale. Needs ``low > 0``.
    step : int, default=1
        Allow only ``low``, ``low + step``, ... up to ``high``.
    shape : int or tuple of int, optional
        Makes a value an array of this shape. By default it is that of the ends.
    """

    low: Any
    high: Any
    _: KW_ONLY
    log: bool = False
    step: int = 1
    shape: Any = None

    def __post_init__(self) -> None:
        check_integer("Integer's step", self.step, 1)
        super().__post_init__()

    def _check_ends(self, low: Any, high: Any) -> None:
        for name, end in (("low", low), ("high", high)):
            if abs(check_integer(f"Integer's {name}", end)) > LARGEST_INTEGER:
                raise ValueError(f"Integer's {name} must lie within -2**53 and 2**53; got {end}.")
        super()._check_ends(low, high)


@dataclass(frozen=True)
class Categorical(Variable):
    """A choice among objects that have no order.

    Parameters
    ----------
    choices : sequence
        Any objects, at most 1,000,000. They come back in points as the very objects given.
    """

    choices: Any

    def __post_init__(self) -> None:
        hint = " For a range of whole numbers, use skmoo.Integer."
        choices = _listed("Categorical's choices", self.choices, MAX_CHOICES, hint)
        object.__setattr__(self, "choices", choices)

    def _axis(self) -> Axis:
        return Choice(self.choices)


@dataclass(frozen=True)
class Ordinal(Variable):
    """A choice among objects whose order means something, such as "low", "mid" and "high".

    Parameters
    ----------
    values : sequence
        Any distinct objects in their order, at most 1,000,000. Neighbours count as equally near.
    """

    values: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", distinct("Ordinal's values", self.values, MAX_CHOICES))

    def _axis(self) -> Axis:
        return Choice(self.values, is_ordered=True)


def distinct(argument: str, given: Any, at_most: int = MAX_VARIABLES) -> tuple[Any, ...]:
    """Return the objects of a list that must repeat none, or raise."""
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iubU":
        given = given[: at_most + 1].tolist()
    objects = _listed(argument, given, at_most)
    if (i := first_repeat(objects)) is not None:
        raise ValueError(f"{argument} must be distinct; {objects[i]!r:.100} is repeated.")
    return objects


def _listed(argument: str, given: Any, at_most: int, hint: str = "") -> tuple[Any, ...]:
    # A set's order can change from one process to the next, and a seeded run with it.
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list; got {given!r:.200}.")
    objects = tuple(islice(given, at_most + 1))
    if len(objects) > at_most:
        raise ValueError(f"{argument} must number at most {at_most:,}; got more.{hint}")
    if not objects:
        raise ValueError(f"{argument} must hold at least one; got none.")
    return objects


def _shape(kind: str, given: Any, low: Any, high: Any) -> tuple[int, ...]:
    """Return the shape of an array, which its ends must fit."""
    for end in (low, high):
        check_variables(np.size(end) if isinstance(end, np.ndarray) else length_hint(end))
    shapes = [np.array(end, dtype=object).shape for end in (low, high)]
    sides = () if given is None else given if isinstance(given, tuple | list) else (given,)
    shape = tuple(check_integer(f"Each side of {kind}'s shape", side, 1) for side in sides)
    check_variables(math.prod(shape))
    try:
        common = np.broadcast_shapes(shape, *shapes)
    except ValueError:
        common = ()
    if not common or 0 in common or (given is not None and common != shape):
        raise ValueError(
            f"{kind}'s low and high must be numbers, or arrays that fit its shape; got the shapes "
            f"{shapes[0]} and {shapes[1]}, and shape={given!r}."
        )
    check_variables(math.prod(common))
    return common


def _is_array(end: Any) -> bool:
    return np.iterable(end) and not isinstance(end, str | bytes)


def _frozen(nested: Any) -> Any:
    return tuple(map(_frozen, nested)) if isinstance(nested, list) else nested
