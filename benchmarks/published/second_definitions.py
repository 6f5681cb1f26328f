"""OKA2, UF5 and UF6 as other programs define them. Each keeps the front of the usual definition."""

from collections.abc import Callable

import numpy as np

from skmoo import Outcome, problems


def _oka2(X: np.ndarray) -> np.ndarray:
    """Follow the C code of CEC 2007, which truncates the distances from the helix to integers."""
    x = X[:, 0]
    distances = np.abs(X[:, 1:] - 5 * np.column_stack([np.cos(x), np.sin(x)]))
    g = np.cbrt(np.trunc(distances)).sum(axis=1)
    return np.column_stack([x, 1 - (x / (2 * np.pi) + 0.5) ** 2 + g])


def _uf5(X: np.ndarray) -> np.ndarray:
    """Follow Bossek's R port: no phase in the Pareto set, and half the bump."""
    x = X[:, :1]
    Y = X[:, 1:] - np.sin(6 * np.pi * x)
    return _uf(x, 0.075 * np.abs(np.sin(20 * np.pi * x)), 2 * Y**2 - np.cos(4 * np.pi * Y) + 1)


def _uf6(X: np.ndarray) -> np.ndarray:
    """Follow Bossek's R port: no product of cosines, and a quarter of the bump."""
    x, n_var = X[:, :1], X.shape[1]
    Y = X[:, 1:] - np.sin(6 * np.pi * x + np.pi * np.arange(2, n_var + 1) / n_var)
    return _uf(x, np.maximum(0.175 * np.sin(4 * np.pi * x), 0), Y**2)


def _uf(x: np.ndarray, bump: np.ndarray, terms: np.ndarray) -> np.ndarray:
    means = np.column_stack([terms[:, 1::2].mean(axis=1), terms[:, ::2].mean(axis=1)])
    return np.hstack([x, 1 - x]) + bump + 2 * means


OBJECTIVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "OKA2": _oka2,
    "UF5": _uf5,
    "UF6": _uf6,
}


class Redefined(problems.Problem):
    """The problem of this name, under its second definition."""

    def __init__(self, name: str) -> None:
        self._usual = problems.get(name)
        super().__init__(name, self._usual.space, self._usual.n_obj)

    def _evaluate(self, X: np.ndarray) -> Outcome:
        return Outcome(OBJECTIVES[self.name](X))

    def _front(self, n_points: int) -> np.ndarray:
        return self._usual.pareto_front(n_points)
