"""ZDT1-6 (Zitzler, Deb and Thiele, 2000).

ZDT5's objectives are not normalized, where pymoo's are by default.
"""

from functools import partial

import numpy as np

from skmoo._outcome import Outcome
from skmoo._space.variables import Integer
from skmoo.problems import _fronts
from skmoo.problems._base import Array, Problem, box, size


class ZDT(Problem):
    """A real-valued problem of the ZDT suite."""

    def __init__(self, number: int, name: str, n_var: int | None, n_obj: int | None) -> None:
        n_var = size(name, "n_var", n_var, 30 if number < 4 else 10, least=2)
        space = box(n_var, -5, 5, n_unit=1) if number == 4 else box(n_var)
        super().__init__(name, space, size(name, "n_obj", n_obj, 2))
        self._number = number
        self._tail_mean = np.r_[0, np.full(n_var - 1, 1 / (n_var - 1))]

    def _evaluate(self, X: Array) -> Outcome:
        f1 = X[:, 0]
        if self._number == 4:
            tail = X[:, 1:]
            g = 10 * self.n_var - 9 + (tail**2 - 10 * np.cos(4 * np.pi * tail)).sum(axis=1)
        elif self._number == 6:
            f1 = _zdt6_first(f1)
            g = 1 + 9 * (X @ self._tail_mean) ** 0.25
        else:
            g = 1 + 9 * (X @ self._tail_mean)
        return Outcome(self._objectives(f1, g))

    def _objectives(self, f1: Array, g: Array | float) -> Array:
        F = np.empty((len(f1), 2))
        F[:, 0] = f1
        F[:, 1] = g - (f1 * f1 / g if self._number in (2, 6) else np.sqrt(f1 * g))
        if self._number == 3:
            F[:, 1] -= f1 * np.sin(10 * np.pi * f1)
        return F

    def _front(self, n_points: int) -> Array:
        f1: Array = np.linspace(0, 1, n_points)
        if self._number == 3:
            f1 = _fronts.record_lows(lambda x: self._objectives(x, 1)[:, 1], f1)
        elif self._number == 6:
            f1 = np.linspace(_zdt6_first(np.arctan(9 * np.pi) / (6 * np.pi)), 1, n_points)
        return self._objectives(f1, 1)


def _zdt6_first(x: Array) -> Array:
    return 1 - np.exp(-4 * x) * np.sin(6 * np.pi * x) ** 6


class ZDT5(Problem):
    """A string of 30 bits, then deceptive strings of 5 bits. Values are rounded to bits."""

    def __init__(self, name: str, n_var: int | None, n_obj: int | None) -> None:
        n_var = size(name, "n_var", n_var, 80, least=35)
        if n_var % 5:
            raise ValueError(f"n_var of {name} must be a multiple of 5; got {n_var}.")
        super().__init__(name, box(n_var), size(name, "n_obj", n_obj, 2))
        self.space = [Integer(0, 1)] * n_var
        self._starts = np.r_[0, 30:n_var:5]

    def _evaluate(self, X: Array) -> Outcome:
        ones = np.add.reduceat(X.round(), self._starts, axis=1)
        f1, rest = 1 + ones[:, 0], ones[:, 1:]
        return Outcome(np.column_stack([f1, np.where(rest == 5, 1, 2 + rest).sum(axis=1) / f1]))

    def _front(self, n_points: int) -> Array:
        f1 = np.linspace(1, 31, min(n_points, 31)).round()
        return np.column_stack([f1, (len(self._starts) - 1) / f1])


PROBLEMS = {
    f"ZDT{number}": partial(ZDT5) if number == 5 else partial(ZDT, number) for number in range(1, 7)
}
