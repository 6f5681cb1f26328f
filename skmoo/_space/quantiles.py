"""A frozen scipy.stats distribution as an axis."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._space.axes import Axis, as_float

_FARTHEST_TAIL = 1e-9  # Keeps the ends of an unbounded distribution finite.
_LONGEST_TABLE = 100_000


class Quantiles(Axis):
    """Searches a distribution through its quantile function, without a `tail` at each end."""

    def __init__(self, distribution: Any, tail: float | None = None) -> None:
        self.distribution, self._tail = distribution, tail or _FARTHEST_TAIL
        self._is_discrete = hasattr(distribution, "pmf")
        self.low, self.high = map(float, distribution.support())
        if not self.low <= self.high:
            raise ValueError("the scipy.stats distribution has invalid parameters.")
        self._table = _tabulated(distribution, self.low, self.high, self._tail)
        self.dtype, self.size = float, math.inf
        if self._table is not None:
            values = self._table[0]
            self.dtype, self.size = int if (values % 1 == 0).all() else float, len(values)
        elif self._is_discrete:
            if tail:
                self.low, self.high = self.decode(np.array([0.0, 1.0])).tolist()
            self.dtype, self.size = (
                int if self.decode(np.array(0.5)) % 1 == 0 else float,
                self.high - self.low + 1,
            )

    def decode(self, unit: Floats) -> Floats:
        if self._table is None:
            return self.distribution.ppf(np.clip(unit, self._tail, 1 - self._tail))
        values, edges = self._table
        return values[edges[1:-1].searchsorted(unit)]

    def encode(self, numbers: Floats) -> Floats:
        if self._table is None:
            unit = self.distribution.cdf(numbers)
            return unit - self.distribution.pmf(numbers) / 2 if self._is_discrete else unit
        values, edges = self._table
        places = values[:-1].searchsorted(numbers)
        return np.where(np.isnan(numbers), np.nan, (edges[places] + edges[places + 1]) / 2)

    def number(self, value: Any) -> float | None:
        number = as_float(value)
        if not (math.isfinite(number) and self.low <= number <= self.high):
            return None
        if self.dtype is int:
            return number if number.is_integer() else None
        return number if self._table is None or number in self._table[0] else None

    def allowed(self) -> str:
        if self._table is not None and self.dtype is float:
            return f"one of {self._table[0].tolist()}"
        return f"{'an integer' if self.dtype is int else 'a number'} from {self.low} to {self.high}"

    def identity(self) -> Hashable:
        return id(self.distribution)

    def numbers(self) -> Floats:
        if self._table is not None:
            return self._table[0]
        numbers = np.arange(self.low, self.high + 1)
        return numbers[self.distribution.pmf(numbers) > 0]


def _tabulated(
    distribution: Any, low: float, high: float, tail: float
) -> tuple[Floats, Floats] | None:
    """Tabulate a discrete distribution and its cumulative probabilities, if scipy would be slow.

    Without a formula for `cdf`, scipy sums all probabilities up to the value, in one array.
    """
    from scipy.stats import rv_discrete

    family = distribution.dist
    if hasattr(family, "xk"):
        values, chances = family.xk + (low - family.xk[0]), family.pk
    elif (
        isinstance(family, rv_discrete) and type(family)._cdf is rv_discrete._cdf and low > -np.inf
    ):
        values = np.arange(low, min(high + 1, low + _LONGEST_TABLE))
        chances = distribution.pmf(values)
        if high - low < np.inf and len(values) < high - low + 1:
            return None  # The support is bounded, and so is scipy's memory.
        chances[1:][chances.cumsum()[:-1] > 1 - tail] = 0
    else:
        return None
    values, chances = np.asarray(values, float)[chances > 0], chances[chances > 0]
    return values, np.append(0, chances.cumsum())
