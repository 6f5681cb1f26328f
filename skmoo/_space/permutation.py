"""An order of items. It is stored as the item at each position, and coded as each item's place."""

import itertools
import math
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Mask
from skmoo._kernels.orders import move, to_places
from skmoo._space.axes import Choice
from skmoo._space.blocks import Arrangement
from skmoo._space.variables import Variable, distinct

_MOST_PAIRS = 512  # Beyond this many pairs of items, several share a feature.


@dataclass(frozen=True)
class Permutation(Variable):
    """An order of some items, such as a tour or a schedule. A value is a tuple of them all.

    Parameters
    ----------
    items : sequence
        Any distinct objects, at most 100,000.

    Examples
    --------
    >>> import skmoo
    >>> point, = skmoo.NSGA2({"jobs": skmoo.Permutation(["cut", "weld", "paint"])}).ask(1)
    >>> sorted(point["jobs"])
    ['cut', 'paint', 'weld']
    """

    items: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", distinct("Permutation's items", self.items))

    def _axis(self) -> "Orders":
        return Orders(Choice(self.items))


class Orders(Arrangement):
    """The random-key encoding: any numbers stand for the order that sorts them."""

    kind = "permutation"

    def __init__(self, items: Choice) -> None:
        super().__init__(items)
        self.size = math.factorial(self.width) if self.width < 100 else math.inf
        self.n_levels = np.full(self.width, float(self.width))

    def settings(self) -> dict[str, Any]:
        return {"items": self.items}

    def allowed(self) -> str:
        return f"a tuple that has each of {self._listed()} once"

    def decode(self, unit: Floats) -> Floats:
        return unit.argsort(axis=1, kind="stable").astype(float)

    def encode(self, numbers: Floats) -> Floats:
        unit = np.empty(numbers.shape)
        to_places(np.ascontiguousarray(numbers), unit)
        return unit

    def contains(self, numbers: Floats) -> Mask:
        return np.ones(len(numbers), dtype=bool)

    def numbers(self) -> Floats:
        return np.array(list(itertools.permutations(range(self.width))), dtype=float)

    def values(self, numbers: Floats) -> list[Any]:
        return list(map(tuple, self._objects[numbers.astype(np.int64)].tolist()))

    def indices(self, numbers: Floats) -> list[int]:
        return numbers.astype(np.int64).tolist()

    def read(self, value: Any) -> Floats:
        if isinstance(value, Set):
            raise ValueError("is a set, and has no order")
        if len(indices := self._read_items(value)) < self.width:
            missing = np.delete(self._objects, np.array(indices, dtype=np.int64))
            raise ValueError(f"lacks {missing[0]!r:.100}")
        return np.array(indices, dtype=float)

    def vary(self, bases: Floats, mates: Floats, moves: Floats, rng: Generator) -> Floats:
        children = np.empty(bases.shape)
        move(
            bases.argsort(axis=1),
            mates.argsort(axis=1),
            moves,
            rng.random((len(bases), 3)),
            children,
        )
        return children

    def features(self, unit: Floats) -> list[Floats]:
        """Return the items' positions, and which items are neighbours. Either may matter."""
        n, order = self.width, unit.argsort(axis=1, kind="stable")
        following = np.roll(order, -1, axis=1)
        first, second = np.minimum(order, following), np.maximum(order, following)
        pairs, n_pairs = second * (second - 1) // 2 + first, n * (n - 1) // 2
        if n_pairs > _MOST_PAIRS:
            pairs, n_pairs = (pairs * 2654435761 >> 16) % _MOST_PAIRS, _MOST_PAIRS
        cells = pairs + n_pairs * np.arange(len(unit))[:, None]
        links = np.bincount(cells.ravel(), minlength=len(unit) * n_pairs).reshape(-1, n_pairs)
        return [(unit - 0.5) / math.sqrt(n), links / math.sqrt(12 * n)]
