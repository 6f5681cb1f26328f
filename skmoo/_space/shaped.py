"""An array of reals or integers as one variable. Its elements are stored in C order."""

import functools
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._reading.numbers import as_numbers
from skmoo._space.axes import Interval, numeric_axis
from skmoo._space.blocks import Numeric, from_text
from skmoo._space.codec import Codec, Column


class Shaped(Numeric):
    """Each element is an axis of its own, between its entries of `low` and `high`."""

    kind = "array"

    def __init__(
        self, shape: Any, low: list[Any], high: list[Any], log: bool, step: Any, integer: bool
    ) -> None:
        self._settings = {"shape": list(shape), "low": low, "high": high}
        self._settings |= {"log": log, "step": step, "integer": integer}  # type: ignore[dict-item]
        self._shape, self.width, self._is_integer = tuple(shape), len(low), integer
        axis = functools.cache(functools.partial(numeric_axis, log=log, step=step, integer=integer))
        self._axes = list(map(axis, low, high))
        self._codec = Codec([Column(None, axis) for axis in self._axes])
        self._low, self._high = np.array([low, high], dtype=float)
        self.size, self.n_levels = self._codec.n_points, self._codec.n_levels

    def settings(self) -> dict[str, Any]:
        return self._settings

    def allowed(self) -> str:
        if len(set(self._axes)) == 1:
            return f"an array of shape {self._shape}, each element {self._axes[0].allowed()}"
        low, high = (f"{self._settings[end]!r:.200}" for end in ("low", "high"))
        return f"an array of shape {self._shape} from {low} to {high}"

    def parts(self) -> list[str]:
        return [" ".join(map(str, index)) for index in np.ndindex(self._shape)]

    def decode(self, unit: Floats) -> Floats:
        return self._codec.decode(unit)

    def encode(self, numbers: Floats) -> Floats:
        return self._codec.encode(numbers)

    def contains(self, numbers: Floats) -> Mask:
        return self._codec.spans(numbers)

    def numbers(self) -> Floats:
        return self._codec.enumerate()

    def values(self, numbers: Floats) -> list[Any]:
        dtype = np.int64 if self._is_integer else float
        return [row.astype(dtype) for row in numbers.reshape(-1, *self._shape)]

    def value_with(self, numbers: list[float]) -> Any:
        return np.reshape(numbers, self._shape)

    def read(self, value: Any) -> Floats:
        try:
            numbers = as_numbers("value", from_text(_with_commas(value)))
        except (TypeError, ValueError):
            is_cut = isinstance(value, str) and "..." in value
            raise ValueError("was cut short" if is_cut else "is not an array of numbers") from None
        if numbers.shape != self._shape:
            raise ValueError(f"has the shape {numbers.shape}")
        numbers = numbers.ravel()
        is_plain = (self._low <= numbers) & (numbers <= self._high)
        if not isinstance(self._axes[0], Interval):
            is_plain &= self._is_integer and self._settings["step"] == 1 and numbers % 1 == 0
        for j in np.flatnonzero(~is_plain).tolist():
            if (number := self._axes[j].loose_number(numbers[j].item())) is None:
                raise ValueError(f"has {numbers[j]} at [{self.parts()[j]}]")
            numbers[j] = number
        return numbers

    def fault(self, value: Any) -> str:
        if (numbers := self.loose_number(value)) is None:
            return super().fault(value)
        j = next(j for j, x in enumerate(numbers.tolist()) if self._axes[j].number(x) is None)
        return f", which has {numbers[j]} at [{self.parts()[j]}]"


class _InFull(np.ndarray):
    """An array that prints every element with every digit, so that it survives a CSV file."""

    def __str__(self) -> str:
        return str(self.tolist())

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)  # A pickle names no private class.

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array if array.ndim else array[()]  # Results of arithmetic are plain arrays.


def in_full(array: np.ndarray) -> np.ndarray:
    """Return an array as the cell of a table."""
    return array.view(_InFull)


def _with_commas(value: Any) -> Any:
    """Add commas to the text of a printed NumPy array, so that it parses as a Python list."""
    if not isinstance(value, str) or "," in value or "..." in value:
        return value
    return ",".join(value.split()).replace("[,", "[")
