"""Variables whose value takes several stored numbers. Each kind has a file of its own."""

import ast
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Mask
from skmoo._space.axes import Axis, Choice


class Block(Axis):
    """An axis whose value takes several numbers: `width` stored ones, `n_levels.size` unit ones.

    `decode` turns any row of the unit cube into a valid value.
    """

    kind: ClassVar[str]  # Its "type" in a checkpoint.
    dtype = object
    n_levels: Floats  # The number of values of each coordinate.

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return the constructor's arguments, as axes and JSON values."""

    @abstractmethod
    def read(self, value: Any) -> Floats:
        """Return the numbers of a value without checking the bounds. Raise if it is malformed."""

    @abstractmethod
    def values(self, numbers: Floats) -> list[Any]:
        """Return the user's value for each row of stored numbers."""

    def scatter(self, uniform: Floats) -> Floats:
        """Turn uniform random rows into a suitable initial sample."""
        return uniform

    def to_ends(self, unit: Floats, is_moved: Mask, ends: Floats) -> Floats:
        """Return rows of a sample with the marked coordinates at `ends`, which are 0 or 1."""
        return np.where(is_moved, ends, unit)

    def loose_number(self, value: Any) -> Any:
        try:
            return self.read(value)
        except ValueError:
            return None

    def number(self, value: Any) -> Any:
        numbers = self.loose_number(value)
        return numbers if numbers is not None and self.contains(numbers[None])[0] else None

    def holds(self, value: Any) -> bool:
        return self.number(value) is not None

    def fault(self, value: Any) -> str:
        try:
            self.read(value)
        except ValueError as cause:
            return f", which {cause}"
        return ""

    def identity(self) -> Hashable:
        settings = self.settings().values()
        return self.kind, *(s.identity() if isinstance(s, Axis) else repr(s) for s in settings)


class Numeric(Block):
    """A block of numbers, which algorithms and models treat as they do single ones."""

    @abstractmethod
    def parts(self) -> list[str]:
        """Return the name of each number, as it stands in brackets after the variable's."""

    @abstractmethod
    def value_with(self, numbers: list[float]) -> Any:
        """Return a value that has these numbers, valid or not."""


class Arrangement(Block):
    """An order or a subset. It has its own variation operators (*moves*) and model features."""

    def __init__(self, items: Choice) -> None:
        self.items, self.width = items, len(items.choices)
        self._objects = np.fromiter(items.choices, object, self.width)
        self._places: dict[Any, int] = {}  # A fast look-up, for items that equal no other item.
        with suppress(TypeError):
            if len(places := {item: i for i, item in enumerate(items.choices)}) == self.width:
                self._places = places

    @abstractmethod
    def vary(self, bases: Floats, mates: Floats, moves: Floats, rng: Generator) -> Floats:
        """Return a child of each base and mate. A number in [0, 1) picks its move."""

    @abstractmethod
    def features(self, unit: Floats) -> list[Floats]:
        """Return the inputs of a model, in groups that each share a length scale."""

    @abstractmethod
    def indices(self, numbers: Floats) -> list[int]:
        """Return the items of one stored value, by their positions among all."""

    def _read_items(self, value: Any) -> list[int]:
        value = from_text(value)
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            raise ValueError("is not a tuple or list")
        given = value.tolist() if isinstance(value, np.ndarray) else list(value)
        try:
            indices = [self._places[item] for item in given]
        except (KeyError, TypeError):
            indices = list(map(self._index, given))
        if len(set(indices)) < len(indices):
            repeated = np.bincount(indices).argmax()
            raise ValueError(f"repeats {self._objects[repeated]!r:.100}")
        return indices

    def _index(self, item: Any) -> int:
        if (index := self.items.number(item)) is None:
            raise ValueError(f"has the unknown item {item!r:.100}")
        return int(index)

    def _listed(self) -> str:
        return f"{list(self.items.choices[:20])!r:.300}{' ...' * (self.width > 20)}"


def from_text(value: Any) -> Any:
    """Read a tuple, list or dict that a CSV file has turned into text; leave all else as it is."""
    if isinstance(value, str) and value.startswith(("(", "[", "{")):
        with suppress(SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
            return ast.literal_eval(value)
    return value
