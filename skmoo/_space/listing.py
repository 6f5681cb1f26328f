"""The points of a run that was made elsewhere, such as the trials of a study."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._space.axes import Grid
from skmoo._space.codec import Column
from skmoo._space.points import Space


class Listing(Space):
    """Points are dicts with any names, kept as they are. A stored row holds a point's position.

    `ranges` has for some numeric variables their low and high, and whether they are logarithmic.
    """

    def __init__(
        self, listed: Sequence[dict[str, Any]], ranges: dict[str, Any] | None = None
    ) -> None:
        self.listed, self.ranges = [dict(point) for point in listed], ranges or {}
        super().__init__([Column(None, Grid(0, max(len(listed) - 1, 0), 1, False, True))])

    @cached_property
    def names(self) -> dict[str, None]:
        return dict.fromkeys(name for point in self.listed for name in point)

    def add(self, points: list[dict[str, Any]]) -> Floats:
        """List more points, and return their stored rows."""
        self.listed += points
        vars(self).pop("names", None)
        return np.arange(len(self.listed) - len(points), len(self.listed), dtype=float)[:, None]

    def points(self, V: Floats) -> list[dict[str, Any]]:
        return [dict(self.listed[int(i)]) for i in V[:, 0].tolist()]

    def rows(self, X: Any) -> tuple[Floats, bool]:
        return np.array([self.listed.index(point) for point in X], float).reshape(-1, 1), False

    def table(self, V: Floats) -> dict[str, np.ndarray]:
        return table_of(self.points(V))


def table_of(records: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """Return dicts with any keys as columns."""
    names = dict.fromkeys(name for record in records for name in record)
    return {name: _column(name, records) for name in names}


def _column(name: str, points: list[dict[str, Any]]) -> np.ndarray:
    """Return numbers with NaN, or else objects with None, where a point lacks the variable."""
    values = [point[name] for point in points if name in point]
    if all(isinstance(v, int | float | np.number) and not isinstance(v, bool) for v in values):
        return np.array([point.get(name, np.nan) for point in points])
    return np.fromiter((point.get(name) for point in points), object, len(points))
