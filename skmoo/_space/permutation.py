"""An order of items. It is stored as the item at each position, and coded as each item's place."""

import itertools
import math
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints, Mask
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
    """Any numbers stand for the order that sorts them, so a move need not keep places whole."""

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
        return (_inverse(numbers.astype(np.int64)) + 0.5) / self.width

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
        own, theirs = (_inverse(unit.argsort(axis=1, kind="stable")) for unit in (bases, mates))
        children, draws = np.empty(own.shape), rng.random((3, len(own), 1))
        picks = (moves * len(_MOVES)).astype(np.int64)
        for k, move in enumerate(_MOVES):
            if len(rows := (picks == k).nonzero()[0]):
                children[rows] = move(own[rows], theirs[rows], draws[:, rows])
        # Parents that are alike leave a copy.
        if len(rows := (children == own).all(axis=1).nonzero()[0]):
            move = _reverse if draws[2, rows[0]] < 0.5 else _shift
            children[rows] = move(own[rows], theirs[rows], rng.random((3, len(rows), 1)))
        return (children + 1) / (self.width + 1)

    def features(self, unit: Floats) -> list[Floats]:
        """Return where the items stand, and which are neighbours. A problem may turn on either."""
        n, order = self.width, unit.argsort(axis=1, kind="stable")
        following = np.roll(order, -1, axis=1)
        first, second = np.minimum(order, following), np.maximum(order, following)
        pairs, n_pairs = second * (second - 1) // 2 + first, n * (n - 1) // 2
        if n_pairs > _MOST_PAIRS:
            pairs, n_pairs = (pairs * 2654435761 >> 16) % _MOST_PAIRS, _MOST_PAIRS
        cells = pairs + n_pairs * np.arange(len(unit))[:, None]
        links = np.bincount(cells.ravel(), minlength=len(unit) * n_pairs).reshape(-1, n_pairs)
        return [(unit - 0.5) / math.sqrt(n), links / math.sqrt(12 * n)]


def _inverse(orders: Ints) -> Ints:
    places = np.empty_like(orders)
    places[np.arange(len(orders))[:, None], orders] = np.arange(orders.shape[1])
    return places


# A move takes each item's place in the base and in the mate, and three uniform draws a row.


def _two_places(n: int, draws: Floats) -> tuple[Floats, Floats]:
    """Return different places, near each other more often than by chance."""
    distance = 1 + np.floor(draws[1] ** 2 * (n - 1))
    first = np.floor(draws[0] * (n - distance))
    return first, first + distance


def _reversed(own: Ints, first: Any, last: Any) -> Floats:
    return np.where((first <= own) & (own <= last), first + last - own, own)


def _reverse(own: Ints, theirs: Ints, draws: Floats) -> Floats:
    """Reverse a stretch, which changes only two pairs of neighbours."""
    return _reversed(own, *_two_places(own.shape[1], draws))


def _shift(own: Ints, theirs: Ints, draws: Floats) -> Floats:
    """Move one item, or two or three neighbours, to another place."""
    first, last = _two_places(own.shape[1], draws)
    length = 1 + np.floor(3 * (2 * draws[2] % 1) ** 3)
    is_forward = draws[2] < 0.5
    start = np.where(is_forward, first, last - length + 1)
    target = np.where(is_forward, last + 0.1, first - 0.9)
    return np.where((start <= own) & (own < start + length), target + (own - start) / 4, own)


def _exchange(own: Ints, theirs: Ints, draws: Floats) -> Floats:
    """Let two items change places."""
    first, last = _two_places(own.shape[1], draws)
    return np.where((own == first) | (own == last), first + last - own, own)


def _link(own: Ints, theirs: Ints, draws: Floats) -> Floats:
    """Make neighbours of two items that are so in the mate alone, by reversing what parts them."""
    rows = np.arange(len(own))[:, None]
    along = own[rows, _inverse(theirs)]
    is_apart = np.abs(np.diff(along, axis=1)) > 1
    k = (is_apart.cumsum(axis=1) > draws[0] * is_apart.sum(axis=1, keepdims=True)).argmax(axis=1)
    ends = along[rows, k[:, None] + [0, 1]]
    is_first_kept = draws[1] < 0.5
    first, last = ends.min(axis=1, keepdims=True), ends.max(axis=1, keepdims=True)
    return _reversed(own, first + is_first_kept, last - ~is_first_kept)


def _reorder(own: Ints, theirs: Ints, draws: Floats) -> Floats:
    """Put the items of a stretch in the order that they have in the mate."""
    n = own.shape[1]
    first, last = _two_places(n, np.array([draws[0], np.sqrt(draws[1])]))
    is_inside = (first <= own) & (own <= last)
    ranks = _inverse(np.where(is_inside, theirs, n).argsort(axis=1, kind="stable"))
    return np.where(is_inside, first + ranks, own)


def _blend(own: Ints, theirs: Ints, draws: Floats) -> Floats:
    """Put every item between its two places."""
    return own + draws[0] * (theirs - own)


_MOVES = (_reverse, _shift, _exchange, _link, _reorder, _blend)
