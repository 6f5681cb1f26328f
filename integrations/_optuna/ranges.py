"""Optuna's distributions as axes, and the values that trials draw from them."""

import math
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from skmoo._space.axes import Axis, Choice, Grid, Interval

_NAN = ("nan",)  # Stands for the choice NaN: it equals itself, and no stored choice is a tuple.


class Value(NamedTuple):
    """A parameter's value, and its number on the axis of `range`; None if it lies outside."""

    range: "Range"
    number: float | None
    param: Any


Point = dict[str, Value]


class Range:
    """A distribution with its axis. A relative one holds positions within other ranges."""

    def __init__(self, distribution: BaseDistribution, is_relative: bool = False) -> None:
        self.distribution, self.is_relative = distribution, is_relative
        self.is_categorical = isinstance(distribution, CategoricalDistribution)
        self._choices = _as_stored(getattr(distribution, "choices", ()))
        # Optuna stores equal choices, such as 1 and True, as the first of them.
        indices = tuple(map(self._choices.index, self._choices))
        self.axis = Choice(indices) if self.is_categorical else _numeric_axis(distribution)
        self.size = self.axis.size

    def matches(self, distribution: BaseDistribution) -> bool:
        """Say whether a distribution is this one, perhaps after a trip through a storage."""
        if type(distribution) is not type(self.distribution):
            return False
        if vars(distribution) == vars(self.distribution):
            return True
        return self.is_categorical and self._choices == _as_stored(vars(distribution)["choices"])

    def read(self, param: Any) -> Value:
        """Return the value for what a trial holds."""
        if not self.is_categorical:
            return Value(self, self.axis.number(param), param)
        try:
            index = self._choices.index(_as_stored(param))
        except ValueError:
            return Value(self, None, param)
        return Value(self, self.axis.number(index), param)

    def number_of(self, value: Value) -> float | None:
        """Return the number here of a value from any range, or None if it lies outside."""
        if value.range is self:
            return value.number
        if value.range.is_relative:
            return self.at(value.param)
        if not self.is_relative:
            return self.read(value.param).number
        return None if value.number is None else value.range.position(value.number)

    def value(self, number: float) -> Value:
        """Return the value that a number on the axis stands for."""
        return Value(self, float(number), self.param_in(self.distribution, number))

    def param_in(self, distribution: Any, number: float) -> Any:
        """Return what a number stands for in a matching distribution: a choice as it was given."""
        if isinstance(self.axis, Choice):
            return distribution.choices[self.axis.choices[int(number)]]
        # Beyond 2**53, the float nearest to an integer bound may lie outside it.
        return min(max(self.axis.dtype(number), distribution.low), distribution.high)

    def at(self, position: float) -> float:
        """Return the number at a position in the unit interval."""
        return float(self.axis.decode(np.array([position]))[0])

    def position(self, number: float) -> float:
        """Return the position of a number in the unit interval."""
        return float(self.axis.encode(np.array([number]))[0]) if self.size > 1 else 0.5

    def near(self, number: float, scale: float, rng: np.random.Generator) -> float:
        """Return a number about `scale` of the range away. It may be the same one."""
        if self.is_categorical:
            return self.at(rng.random()) if rng.random() < 3 * scale else number
        moved = self.position(number) + max(scale, 0.5 / self.size) * rng.standard_normal()
        return self.at(1 - abs(1 - moved % 2))


def relative_range() -> Range:
    """Return a range of positions, for a parameter whose own range keeps changing."""
    return Range(FloatDistribution(0, 1), is_relative=True)


def _as_stored(choice: Any) -> Any:
    """Return a choice as JSON would, so that it equals its copy from a storage."""
    if isinstance(choice, tuple | list):
        return [_as_stored(part) for part in choice]
    if isinstance(choice, dict):
        return {str(key): _as_stored(part) for key, part in choice.items()}
    return _NAN if isinstance(choice, float) and math.isnan(choice) else choice


def _numeric_axis(distribution: BaseDistribution) -> Axis:
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        raise TypeError(
            f"A distribution must be float, integer or categorical; got {distribution!r}."
        )
    low, high, log = distribution.low, distribution.high, distribution.log
    if distribution.step is None:
        return Interval(low, high, log)
    return Grid(low, high, distribution.step, log, isinstance(distribution, IntDistribution))
