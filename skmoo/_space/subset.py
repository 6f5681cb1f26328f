"""Some of a list of items. It is stored as a 1 or a 0 for each item."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Mask
from skmoo._checks import check_integer
from skmoo._space.axes import Choice
from skmoo._space.blocks import Arrangement
from skmoo._space.variables import Variable, distinct

# A row for each move: how many items it adds, how many it drops, and whether it picks them among
# those in which the mate differs. A number below 1 stands for a random share of them.
_MOVES = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0], [1, 1, 1], [0.5, 0.5, 1], [0.5, 0.5, 0]])


@dataclass(frozen=True)
class Subset(Variable):
    """Some of a list of items, such as features. A value is a tuple, in the order of `items`.

    Parameters
    ----------
    items : sequence
        Any distinct objects, at most 100,000.
    min_size : int, default=0
    max_size : int, optional
        The fewest and the most items in a value.

    Examples
    --------
    >>> import skmoo
    >>> space = {"sensors": skmoo.Subset(["left", "mid", "right"], min_size=2)}
    >>> sorted(point["sensors"] for point in skmoo.NSGA2(space).ask(10))
    [('left', 'mid'), ('left', 'mid', 'right'), ('left', 'right'), ('mid', 'right')]
    """

    items: Any
    _: KW_ONLY
    min_size: int = 0
    max_size: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", distinct("Subset's items", self.items))
        fewest = check_integer("Subset's min_size", self.min_size, 0)
        if fewest > len(self.items):
            raise ValueError(
                f"Subset's min_size must not be above its {len(self.items)} items; got {fewest}."
            )
        if self.max_size is not None and check_integer("Subset's max_size", self.max_size) < fewest:
            raise ValueError(
                f"Subset's max_size must not be below its min_size of {fewest}; "
                f"got {self.max_size}."
            )

    def _axis(self) -> "Subsets":
        most = len(self.items) if self.max_size is None else min(self.max_size, len(self.items))
        return Subsets(Choice(self.items), int(self.min_size), int(most))


class Subsets(Arrangement):
    """An item is chosen if its coordinate is above 0.5. The size bounds keep the highest ones."""

    kind = "subset"

    def __init__(self, items: Choice, min_size: int, max_size: int) -> None:
        super().__init__(items)
        self._fewest, self._most = min_size, max_size
        self.size = _count(self.width, min_size, max_size)
        self.n_levels = np.full(self.width, 2.0)

    def settings(self) -> dict[str, Any]:
        return {"items": self.items, "min_size": self._fewest, "max_size": self._most}

    def allowed(self) -> str:
        return f"a tuple of {self._fewest} to {self._most} of the items {self._listed()}"

    def decode(self, unit: Floats) -> Floats:
        is_in = unit > 0.5
        if len(rows := (~self.contains(is_in)).nonzero()[0]):
            is_in[rows] = _highest(unit[rows], is_in[rows].sum(1).clip(self._fewest, self._most))
        return is_in.astype(float)

    def encode(self, numbers: Floats) -> Floats:
        return 0.25 + numbers / 2

    def contains(self, numbers: Any) -> Mask:
        sizes = numbers.sum(axis=1)
        return ~((sizes < self._fewest) | (sizes > self._most))

    def numbers(self) -> Floats:
        sizes, items = range(self._fewest, self._most + 1), range(self.width)
        rows = np.zeros((int(self.size), self.width))
        for row, chosen in zip(
            rows, (some for k in sizes for some in itertools.combinations(items, k)), strict=True
        ):
            row[list(chosen)] = 1
        return rows

    def values(self, numbers: Floats) -> list[Any]:
        return [tuple(self._objects[row].tolist()) for row in numbers > 0]

    def indices(self, numbers: Floats) -> list[int]:
        return numbers.nonzero()[0].tolist()

    def read(self, value: Any) -> Floats:
        numbers = np.zeros(self.width)
        numbers[self._read_items(value)] = 1
        return numbers

    def scatter(self, uniform: Floats) -> Floats:
        """Sample sizes log-uniformly.

        Otherwise nearly every subset would have half of the items.
        """
        extra = (self._most - self._fewest + 2) ** uniform[:, 0] - 1
        sizes = np.minimum(self._fewest + extra.astype(np.int64), self._most)
        return self.encode(_highest(uniform * 2**16 % 1, sizes).astype(float))

    def vary(self, bases: Floats, mates: Floats, moves: Floats, rng: Generator) -> Floats:
        is_in, draws = bases > 0.5, rng.random(bases.shape)
        to_add, to_drop, follows = _MOVES[(moves * len(_MOVES)).astype(np.int64)].T[:, :, None]
        differs = is_in != (mates > 0.5)
        may_change = differs | (follows == 0) | ~differs.any(axis=1, keepdims=True)
        share, coin = rng.random((2, len(bases), 1))
        sizes = is_in.sum(axis=1, keepdims=True)
        flips = np.zeros(bases.shape, dtype=bool)
        for side, wanted, is_skipped in (
            (~is_in, to_add, coin < 1 / 3),
            (is_in, to_drop, coin > 2 / 3),
        ):
            pool = np.where(side & may_change, draws, 2.0)
            chance = share * np.where(
                follows, 1, np.minimum((sizes + 1) / side.sum(1, keepdims=True).clip(1), 1) * share
            )
            level = np.maximum(pool.min(axis=1, keepdims=True), chance * (wanted < 1))
            is_active = (wanted > 0) & ~(is_skipped & ((follows > 0) | (wanted < 1)))
            flips |= (pool <= np.minimum(level, 1)) & is_active
        # Where the size is out of bounds, `decode` makes up for it with other items, at random.
        return np.where(flips, ~is_in, 0.2 + 0.5 * is_in + 0.1 * (draws * 2**16 % 1))

    def features(self, unit: Floats) -> list[Floats]:
        """Return whether each item is in, and the logarithm of how many are."""
        is_in = (unit > 0.5).astype(float)
        sizes = np.log1p(is_in.sum(axis=1, keepdims=True)) / math.log1p(self._most)
        return [sizes, *np.hsplit(is_in / 2, self.width)]


def _highest(unit: Floats, counts: Any) -> Mask:
    is_in = np.empty(unit.shape, dtype=bool)
    order = np.argsort(-unit, axis=1, kind="stable")
    np.put_along_axis(is_in, order, np.arange(unit.shape[1]) < counts[:, None], axis=1)
    return is_in


def _count(n: int, fewest: int, most: int) -> float:
    total = 0
    for k in range(fewest, most + 1):
        if min(k, n - k) > 500 or (total := total + math.comb(n, k)) > 1e150:
            return math.inf
    return total
