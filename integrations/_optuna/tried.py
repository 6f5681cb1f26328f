"""Which parameter sets have been tried, whatever their conditions and ranges.

Trials are paths in a tree of suggestions. The end of a tried path is *closed*, and so is a node
once all its branches are. Avoiding closed nodes prevents every repeat, without knowing the space.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from .ranges import Range

# How far a repeated value is moved in successive tries, as shares of its range.
_ESCAPE_SCALES = (0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.3, 0.5)
_MAX_LISTED, _UNIFORM_TRIES = 100_000, 100


class Step(NamedTuple):
    """One suggestion: its key, the parameter, and how many values it could have taken."""

    key: int
    name: str
    size: float


def step_key(name: str, number: float) -> int:
    """Return a hash of one value. A node's key is the sum over its path, in whatever order."""
    factor, offset = _coefficients(name)
    return factor * (-1 if number == -1 else hash(number)) + offset  # hash(-1) is hash(-2).


@lru_cache(maxsize=4096)
def _coefficients(name: str) -> tuple[int, int]:
    """Return two random numbers for a name. Unlike its hash, they are the same in every process."""
    return divmod(int.from_bytes(blake2b(repr(name).encode(), digest_size=16).digest()), 2**64)


def node_key(path: Iterable[Step]) -> int:
    """Return the key of the node at which a path ends."""
    return sum(step.key for step in path)


class Tried:
    """The closed nodes. A running trial's path can be opened again, since it may yet grow."""

    def __init__(self) -> None:
        self._closings: Counter[int] = Counter()
        self._closed_branches: Counter[tuple[int, str, float]] = Counter()
        self._passed: set[int] = set()

    def is_closed(self, key: int) -> bool:
        """Say whether all that follows a node has been tried."""
        return key in self._closings

    def open_number(
        self, nodes: set[int], name: str, asked: Range, wanted: float, rng: np.random.Generator
    ) -> float | None:
        """Return a number that leads from all `nodes` to open ones: `wanted`, or one near it."""
        for number in _alternatives(asked, wanted, rng):
            key = step_key(name, number)
            if not any(node + key in self._closings for node in nodes):
                return number
        return None

    def was_passed(self, key: int) -> bool:
        """Say whether a trial went on from a node that only discrete values lead to."""
        return key in self._passed

    def note_passed(self, path: list[Step]) -> None:
        """Record that the nodes on a path, except its end, have further parameters."""
        key = 0
        for step in path[:-1]:
            if math.isinf(step.size):
                break
            key += step.key
            self._passed.add(key)

    def close(self, path: list[Step]) -> None:
        """Close the end of a path, and the nodes above that have no open branch left."""
        key = node_key(path)
        for step in reversed(path):
            self._closings[key] += 1
            if self._closings[key] > 1 or math.isinf(step.size):
                return
            key -= step.key
            self._closed_branches[key, step.name, step.size] += 1
            if self._closed_branches[key, step.name, step.size] != step.size:
                return

    def reopen(self, path: list[Step]) -> None:
        """Undo `close`."""
        key = node_key(path)
        for step in reversed(path):
            self._closings[key] -= 1
            if self._closings[key] > 0:
                return
            del self._closings[key]
            if math.isinf(step.size):
                return
            key -= step.key
            self._closed_branches[key, step.name, step.size] -= 1
            if self._closed_branches[key, step.name, step.size] != step.size - 1:
                return


def _alternatives(asked: Range, number: float, rng: np.random.Generator) -> Iterator[float]:
    """Yield a number, then others ever farther from it, then all of its range."""
    yield number
    for scale in _ESCAPE_SCALES:
        yield asked.near(number, scale, rng)
    if asked.size <= _MAX_LISTED:
        yield from rng.permutation(asked.axis.numbers()).tolist()
    else:
        yield from map(asked.at, rng.random(_UNIFORM_TRIES))
