"""How one variable maps between a user's value, a stored number and the unit interval.

The stored number is the value itself, or the index of a choice.
"""

import math
import pickle
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from decimal import Decimal
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._reading.numbers import is_missing

# A told value may miss a bound or a grid point by this share: enough for a trip through float32.
TOLERANCE = 1e-6
# Tuples, because `str | bytes` inside isinstance would be built anew on every call.
_TEXTS, _PLAIN = (str, bytes), (str, int, float)
_BLANKS = ("None", "NA", "N/A", "n/a", "null", "NULL")  # What pandas reads as an empty cell.
_MOST_SHOWN, _MOST_KNOTS = 50, 64


class Axis(ABC):
    """One variable. `size` counts its values, and is infinite for a continuum."""

    size: float
    dtype: type = float
    width = 1  # How many stored numbers a value takes.

    @abstractmethod
    def decode(self, unit: Floats) -> Floats:
        """Return the numbers at positions in the unit interval."""

    @abstractmethod
    def encode(self, numbers: Floats) -> Floats:
        """Return the positions of numbers in the unit interval."""

    @abstractmethod
    def number(self, value: Any) -> float | None:
        """Return the number to store for a user's value, or None if it is not allowed."""

    def loose_number(self, value: Any) -> float | None:
        """Like `number`, but also accept a value that lies outside the range."""
        if (number := self.number(value)) is not None:
            return number
        number = as_float(value)
        is_kind = math.isfinite(number) and (self.dtype is float or number % 1 == 0)
        return number if is_kind else None

    def contains(self, numbers: Floats) -> Mask:
        """Say which stored numbers are NaN or those of allowed values."""
        odd = [x for x in np.unique(numbers).tolist() if x == x and self.number(x) is None]
        return ~np.isin(numbers, odd)

    def fault(self, value: Any) -> str:
        """Return a clause on what is wrong with a value, where `allowed` leaves that unclear."""
        return ""

    def holds(self, value: Any) -> bool:
        """Say whether a value is exactly one of this axis's, without the lenient matching."""
        is_whole = isinstance(value, int | np.integer)
        is_number = isinstance(value, float | np.floating) or (is_whole and type(value) is not bool)
        return is_number and is_whole == (self.dtype is int) and self.number(value) == value

    @abstractmethod
    def allowed(self) -> str:
        """Say which values there are, for an error message."""

    @abstractmethod
    def identity(self) -> Hashable:
        """Return something that is equal for axes that map the same values in the same way."""

    @property
    def value_of(self) -> Callable[[float], Any]:
        """The function that gives the user's value for a stored number."""
        return self.dtype

    def values(self, numbers: Floats) -> list[Any]:
        """Return the user's values for stored numbers."""
        return list(map(self.value_of, numbers.tolist()))

    def numbers(self) -> Floats:
        """Return every number of a finite axis."""
        return self.decode(np.array([0.5]))


class Interval(Axis):
    """A continuous range, linear or logarithmic."""

    def __init__(self, low: float, high: float, log: bool = False) -> None:
        low, high = float(low), float(high)
        self.low, self.high, self.log = low, high, bool(log)
        self.size = 1 if low == high else math.inf
        self._start = math.log(low) if log else self.low
        self._width = (math.log(high) if log else self.high) - self._start
        self._floor = low - TOLERANCE * (low if log else (high - low) or abs(low))
        self._ceiling = high + TOLERANCE * (high if log else (high - low) or abs(high))

    def decode(self, unit: Floats) -> Floats:
        numbers = self._start + unit * self._width
        if self.log:
            # exp(log(x)) can miss x, and the ends are where many optima lie.
            numbers = np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, np.exp(numbers)))
        return np.minimum(np.maximum(numbers, self.low), self.high)

    def encode(self, numbers: Floats) -> Floats:
        if self.log:  # A result from outside the space may have any sign.
            numbers = np.log(np.maximum(numbers, self.low * 1e-3))
        return (numbers - self._start) / (self._width or 1.0)

    def number(self, value: Any) -> float | None:
        number = value if type(value) is float else as_float(value)
        if self.low <= number <= self.high:
            return number
        if self._floor <= number <= self._ceiling:
            return self.low if number < self.low else self.high
        return None

    def contains(self, numbers: Floats) -> Mask:
        return ~((numbers < self.low) | (numbers > self.high))

    def allowed(self) -> str:
        return f"a number from {self.low!r} to {self.high!r}"

    def identity(self) -> Hashable:
        return self.low, self.high, self.log


class Grid(Axis):
    """Evenly spaced numbers. A position in the unit interval maps to the nearest of them."""

    def __init__(self, low: float, high: float, step: float, log: bool, integer: bool) -> None:
        self.dtype = int if integer else float
        low, high, step = map(self.dtype, (low, high, step))  # NumPy's narrow types overflow.
        self.low, self.step, self.log = float(low), float(step), bool(log)
        self.size = int(high - low) // int(step) + 1 if integer else _count(low, high, step)
        # 0.1 + 2 * 0.1 should come back as 0.3, as the user would write it.
        digits = max(_decimals(self.low), _decimals(self.step))
        self._digits = None if integer or max(abs(low), abs(high)) > 10 ** (14 - digits) else digits
        self.high = float(min(self._rounded(self.low + (self.size - 1) * self.step), high))
        start = max(low - step / 2, low / 2) if log else low - step / 2
        self._cells = Interval(start, self.high + step / 2, log)

    def decode(self, unit: Floats) -> Floats:
        steps = np.rint((self._cells.decode(unit) - self.low) / self.step)
        return self._at(np.maximum(steps, 0))

    def encode(self, numbers: Floats) -> Floats:
        return self._cells.encode(numbers)

    def number(self, value: Any) -> float | None:
        number = as_float(value)
        if not self.low - self.step < number < self.high + self.step:
            return None
        steps = round((number - self.low) / self.step)
        nearest = min(self._rounded(self.low + steps * self.step), self.high)
        slack = TOLERANCE * (1 if self.dtype is int else max(self.step, abs(nearest)))
        return float(nearest) if steps >= 0 and abs(number - nearest) <= slack else None

    def allowed(self) -> str:
        low, high, step = (self.dtype(number) for number in (self.low, self.high, self.step))
        if self.dtype is int and step == 1:
            return f"an integer from {low} to {high}"
        return f"a number from {low} to {high} in steps of {step}"

    def identity(self) -> Hashable:
        return self.low, self.high, self.log, self.step, self.dtype

    def numbers(self) -> Floats:
        return self._at(np.arange(self.size, dtype=float))

    def _at(self, steps: Floats) -> Floats:
        return np.minimum(self._rounded(self.low + steps * self.step), self.high)

    def _rounded(self, numbers: Any) -> Any:
        return numbers if self._digits is None else np.round(numbers, self._digits)


class Ranks(Axis):
    """The numbers of a table's column, spread evenly by their rank, whatever their scale.

    `knots` are some or all of its `size` distinct numbers, at even steps of rank.
    """

    def __init__(self, knots: list[float], size: int, integer: bool) -> None:
        self.knots, self.size, self.dtype = (
            np.array(knots, dtype=float),
            size,
            int if integer else float,
        )
        self._range = Interval(knots[0], knots[-1])
        self._places = np.linspace(0.5 / size, 1 - 0.5 / size, len(knots))

    @classmethod
    def of(cls, numbers: Floats, integer: bool) -> "Ranks":
        """Return the axis of a column."""
        levels = np.unique(numbers)
        places = np.linspace(0, len(levels) - 1, min(len(levels), _MOST_KNOTS)).round().astype(int)
        return cls((levels[places] + 0.0).tolist(), len(levels), integer)

    def decode(self, unit: Floats) -> Floats:
        if self.size == len(self.knots):
            return self.knots[
                np.clip(np.nan_to_num(unit) * self.size, 0, self.size - 1).astype(int)
            ]
        numbers = np.interp(unit, self._places, self.knots)
        return numbers.round() if self.dtype is int else numbers

    def encode(self, numbers: Floats) -> Floats:
        return np.interp(numbers, self.knots, self._places) + 0 * numbers

    def number(self, value: Any) -> float | None:
        number = self._range.number(value)
        return None if self.dtype is int and number != as_float(value) // 1 else number

    def contains(self, numbers: Floats) -> Mask:
        return self._range.contains(numbers)

    def allowed(self) -> str:
        low, high = map(self.dtype, self.knots[[0, -1]])
        return f"one of the table's numbers, from {low} to {high}"

    def identity(self) -> Hashable:
        return tuple(self.knots), self.size, self.dtype


class Choice(Axis):
    """Opaque objects, stored by index. A choice that is listed twice counts once."""

    dtype = object
    is_ordered = False
    is_name = False  # True for a column of row names, which says nothing about the results.
    # Choices that were removed from the space but occur in results. Their indices follow the
    # others.
    retired: tuple[Any, ...] = ()

    def __init__(
        self, choices: tuple[Any, ...], is_ordered: bool = False, is_name: bool = False
    ) -> None:
        self.is_ordered, self.is_name = is_ordered, is_name
        unique: dict[Any, Any] = {}
        for choice in choices:
            unique.setdefault(_key(choice), choice)
        self.choices = tuple(unique.values())
        self.size = len(self.choices)
        self._index: dict[Any, int] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_index": {}}  # The index is keyed by id(), so rebuild it.

    def decode(self, unit: Floats) -> Floats:
        return np.minimum(np.floor(np.maximum(unit, 0) * self.size), self.size - 1)

    def encode(self, numbers: Floats) -> Floats:
        return (numbers + 0.5) / self.size

    def number(self, value: Any) -> float | None:
        index = self._indices().get(_key(value))
        if index is not None:
            return index
        # After a trip through a data frame, a file or a pickle, a value is no longer the same
        # object. Try ever more lenient ways to match it.
        for alike in (_equal, _both_missing, _same_text, _same_pickle):
            matches = [index for index, choice in enumerate(self.choices) if alike(choice, value)]
            # Different objects can have the same text, and a guess could pick the wrong one.
            if len(matches) == 1 or (matches and alike is not _same_text):
                return matches[0]
        return None

    def loose_number(self, value: Any) -> float | None:
        if (number := self.number(value)) is not None:
            return number
        places = [i for i, former in enumerate(self.retired) if is_same(former, value)]
        return self.size + places[0] if places else None

    def contains(self, numbers: Floats) -> Mask:
        return ~(numbers >= self.size)

    def holds(self, value: Any) -> bool:
        if _key(value) in self._indices():
            return True
        return not isinstance(value, _PLAIN) and any(is_same(c, value) for c in self.choices)

    def levels(self) -> Floats:
        """Return the choices if they are ordered and monotonic numbers, and else an empty array."""
        levels = np.array(list(map(as_float, self.choices)))
        steps = np.diff(levels)
        is_scale = self.is_ordered and len(steps) and ((steps > 0).all() or (steps < 0).all())
        return levels if is_scale else levels[:0]

    def places_between(self, numbers: Floats) -> Floats:
        """Return fractional indices for any numbers on the scale of the `levels`, or beyond it."""
        levels = self.levels()
        sign = np.sign(levels[1] - levels[0])
        k = (sign * levels).searchsorted(sign * numbers).clip(1, len(levels) - 1)
        return k + (numbers - levels[k]) / (levels[k] - levels[k - 1])

    def places_of(self, values: list[Any], numbers: Floats) -> Floats:
        """Return each value's index, or NaN. Ordered choices also place `numbers` between them."""
        if len(self.levels()):
            return self.places_between(numbers)
        places = {text: self.number(v) for text, v in {repr(v): v for v in values}.items()}
        return np.array([places[repr(value)] for value in values], dtype=float)

    def _indices(self) -> dict[Any, int]:
        if not self._index:
            self._index = {_key(choice): index for index, choice in enumerate(self.choices)}
        return self._index

    def allowed(self) -> str:
        listed = f"one of {list(self.choices[:_MOST_SHOWN])!r}{' ...' * (self.size > _MOST_SHOWN)}"
        if any(isinstance(c, str) and (c in _BLANKS or _reads_as_number(c)) for c in self.choices):
            return f"{listed}, read as text: with pandas, by dtype=str and keep_default_na=False"
        return listed

    def identity(self) -> Hashable:
        return _key(self.choices), self.is_ordered

    @property
    def value_of(self) -> Callable[[float], Any]:
        return self._choice_at

    def _choice_at(self, index: float) -> Any:
        return (
            self.choices[int(index)] if index < self.size else self.retired[int(index - self.size)]
        )

    def numbers(self) -> Floats:
        return np.arange(self.size, dtype=float)


def numeric_axis(low: Any, high: Any, log: bool, step: Any, integer: bool) -> Interval | Grid:
    """Return the axis of a range, with or without steps."""
    return Interval(low, high, log) if step is None else Grid(low, high, step, log, integer)


def label(choice: Any) -> str:
    """Describe a choice in words that stay the same from one process to the next."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(choice))


def as_float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, _TEXTS) or value is np.ma.masked else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _count(low: float, high: float, step: float) -> int:
    first, last, stride = (Decimal(repr(number)) for number in (low, high, step))
    return math.floor((last - first) / stride + Decimal("1e-9")) + 1


def _decimals(number: float) -> int:
    return max(0, -int(Decimal(repr(number)).normalize().as_tuple().exponent))


def _key(choice: Any) -> Any:
    """Return a key for a choice: type and value if it is plain (so 1 is not True), else its id."""
    if isinstance(choice, np.generic):
        choice = choice.item()
    if isinstance(choice, float) and math.isnan(choice):
        return float, None
    if isinstance(choice, tuple):
        return tuple(map(_key, choice))
    return (type(choice), choice) if isinstance(choice, _PLAIN) else id(choice)


def factorized(cells: list[Any]) -> tuple[tuple[Any, ...], Ints]:
    """Return the distinct objects in `cells`, and each cell's index among them."""
    places: dict[Any, int] = {}
    numbers = np.array([places.setdefault(_key(cell), len(places)) for cell in cells])
    return tuple(cells[i] for i in np.unique(numbers, return_index=True)[1].tolist()), numbers


def first_repeat(choices: tuple[Any, ...]) -> int | None:
    """Return the position of the first choice that was listed before, if there is one."""
    seen = set()
    for i, choice in enumerate(choices):
        # Equal lists or dicts are different objects, and too slow to compare with all the others.
        if (key := _key(choice)) in seen or (
            i and type(key) is int and is_same(choices[0], choice)
        ):
            return i
        seen.add(key)
    return None


def is_same(choice: Any, other: Any) -> bool:
    """Say whether two choices are one alternative: identical, or equal and of one type."""
    if _key(choice) == _key(other):
        return True
    if isinstance(choice, tuple) and isinstance(other, tuple):
        return len(choice) == len(other) and all(map(is_same, choice, other))
    return type(choice) is type(other) and _equal(choice, other)


def _equal(choice: Any, value: Any) -> bool:
    try:
        if isinstance(choice, np.ndarray) or isinstance(value, np.ndarray):
            return np.array_equal(choice, value)
        return bool(choice == value)
    except (TypeError, ValueError):
        return False


def _both_missing(choice: Any, value: Any) -> bool:
    return is_missing(choice) and is_missing(value)


def _same_pickle(choice: Any, value: Any) -> bool:
    try:
        return type(choice) is type(value) and pickle.dumps(choice) == pickle.dumps(value)
    except (pickle.PickleError, AttributeError, TypeError):
        return False


def _same_text(choice: Any, value: Any) -> bool:
    is_number = isinstance(value, int | float | np.number)
    if is_number and isinstance(choice, str) and _reads_as_number(choice):
        return float(choice) == value  # The number 2.1 may have been "2.1", or "2.10".
    return label(choice) == label(value) or str(choice) == str(value)


def _reads_as_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
