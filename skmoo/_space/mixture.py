"""The variable whose value is a recipe."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from skmoo._checks import check_integer, check_number
from skmoo._max_sizes import check_variables
from skmoo._space.axes import Choice
from skmoo._space.recipes import mixture_axis
from skmoo._space.shares import EXACT, Shares
from skmoo._space.variables import Variable, distinct


@dataclass(frozen=True)
class Mixture(Variable):
    """Shares that add up to a total, as in a recipe. A value is a dict of part to share.

    Parameters
    ----------
    parts : list of str, or dict of str to (low, high)
        The parts, with or without bounds on their shares, in the units of `total`.
    total : float, default=1
    step : float, optional
        Each share is a multiple of it, and so must `total` be.
    max_parts : int, optional
        At most so many shares are above 0.

    Examples
    --------
    >>> import skmoo
    >>> dough = skmoo.Mixture({"flour": (50, 70), "water": (25, 45), "oil": (0, 10)}, total=100)
    >>> point, = skmoo.NSGA2({"dough": dough}).ask(1)
    >>> round(sum(point["dough"].values()), 9)
    100.0
    """

    parts: Any
    _: KW_ONLY
    total: float = 1
    step: float | None = None
    max_parts: int | None = None

    def __post_init__(self) -> None:
        if check_number("Mixture's total", self.total) <= 0:
            raise ValueError(f"Mixture's total must be above 0; got {self.total!r}.")
        if self.step is not None and check_number("Mixture's step", self.step) <= 0:
            raise ValueError(f"Mixture's step must be above 0; got {self.step!r}.")
        if self.max_parts is not None:
            check_integer("Mixture's max_parts", self.max_parts, 1)
        if isinstance(self.parts, Mapping):
            check_variables(len(self.parts))
            parts: Any = {name: _bounds(name, pair) for name, pair in self.parts.items()}
        else:
            parts = self.parts
        names = distinct("Mixture's parts", list(parts) if isinstance(parts, dict) else parts)
        if odd := [name for name in names if not isinstance(name, str | int | np.integer)]:
            raise TypeError(
                "Mixture's parts must be a list of names, or a dict of name to (low, high); "
                f"got the part {odd[0]!r:.100}."
            )
        object.__setattr__(self, "parts", parts if isinstance(parts, dict) else names)
        least, most = map(math.fsum, self._ends())
        if least > self.total * (1 + EXACT) or most < self.total * (1 - EXACT):
            ends, reached = ("lower", least) if least > self.total else ("upper", most)
            raise ValueError(
                f"Mixture's bounds are impossible: the {ends} bounds add up to {reached:.12g}, so "
                f"no shares add up to the total of {self.total}."
            )
        self._axis()  # It raises if the step or max_parts leave no recipe.

    def _ends(self) -> list[list[float]]:
        if isinstance(self.parts, dict):
            return list(map(list, zip(*self.parts.values(), strict=True)))
        return [[0.0] * len(self.parts), [float(self.total)] * len(self.parts)]

    def _axis(self) -> Shares:
        low, high = self._ends()
        step, max_parts = self.step and float(self.step), self.max_parts and int(self.max_parts)
        return mixture_axis(
            Choice(tuple(self.parts)), low, high, float(self.total), step, max_parts
        )


def _bounds(name: Any, pair: Any) -> tuple[float, float]:
    if isinstance(pair, str | Mapping) or np.shape(np.array(pair, dtype=object)) != (2,):
        raise TypeError(f"Mixture's part {name!r} must have (low, high); got {pair!r}.")
    low, high = (check_number(f"Each bound of Mixture's part {name!r}", end, 0) for end in pair)
    if low > high:
        raise ValueError(f"Mixture's part {name!r} has the reversed bounds {pair!r}.")
    return low, high
