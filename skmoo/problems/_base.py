"""The class every problem derives from, and the checks of its sizes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skmoo._checks import check_at_most, check_integer
from skmoo._outcome import Outcome

Array = np.ndarray

# Above the optimizers' limits, since other libraries can use the problems too.
_LARGEST = {"n_var": 10_000_000, "n_position": 10_000_000, "n_obj": 1000, "n_points": 10_000_000}


class Problem:
    """A benchmark problem: a space, objectives to minimize and perhaps constraints.

    :func:`get` returns the built-in ones. A subclass of your own overrides `evaluate`.

    Parameters
    ----------
    name : str
        What the problem is called.
    space : array-like of shape (n_var, 2)
        Lower and upper bound of each variable.
    n_obj : int
        Number of objectives.

    Attributes
    ----------
    name : str
    n_var, n_obj : int
    space : ndarray of shape (n_var, 2)
        In ZDT5, whose variables are bits, a list of `skmoo.Integer`.
    """

    def __init__(self, name: str, space: ArrayLike, n_obj: int) -> None:
        self.name = name
        self.space: Any = np.array(space, dtype=float)
        if self.space.ndim != 2 or self.space.shape[1] != 2:
            raise ValueError(f"space must have shape (n_var, 2); got {self.space.shape}.")
        self.n_var = len(self.space)
        self.n_obj = check_integer("n_obj", n_obj, 1)

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n_var={self.n_var}, n_obj={self.n_obj}>"

    def evaluate(self, X: ArrayLike) -> Outcome:
        """Evaluate a batch of points.

        Parameters
        ----------
        X : array-like of shape (n_points, n_var)
            Points inside `space`. They are neither clipped nor changed.

        Returns
        -------
        Outcome
            ``F`` of shape (n_points, n_obj), and ``G`` of shape (n_points, n_constraints),
            feasible where ``G <= 0``, or None if the problem has no constraints.
        """
        X = np.asarray(X, dtype=float)
        if X.ndim != 2 or X.shape[1] != self.n_var:
            hint = " Pass one point as [x]." if X.shape == (self.n_var,) else ""
            raise ValueError(
                f"X must have shape (n_points, {self.n_var}) for {self.name}; got {X.shape}.{hint}"
            )
        return self._evaluate(X)

    def pareto_front(self, n_points: int = 1000) -> Array:
        """Compute points of the true Pareto front.

        Parameters
        ----------
        n_points : int, default=1000
            The most points to return, at least `n_obj`. Lattices come in certain sizes only and
            some fronts are finite, so there may be fewer.

        Returns
        -------
        ndarray of shape (at most n_points, n_obj)

        Raises
        ------
        NotImplementedError
            If the front does not follow from the problem's definition.
        """
        n_points = check_integer("n_points", n_points, max(self.n_obj, 2))
        check_at_most(f"n_points of {self.name}", n_points, _LARGEST["n_points"])
        return np.ascontiguousarray(self._front(n_points))

    def _evaluate(self, X: Array) -> Outcome:
        raise NotImplementedError(f"{type(self).__name__} must override evaluate.")

    def _front(self, n_points: int) -> Array:
        raise NotImplementedError(
            f"The Pareto front of {self.name} is not known in closed form. "
            "Compare results by hypervolume, or against the merged fronts of long runs."
        )


def size(
    name: str, argument: str, given: int | None, default: int, least: int | None = None
) -> int:
    """Return the checked size, or its default. Without `least`, only the default is allowed."""
    value = check_integer(f"{argument} of {name}", default if given is None else given, least or 1)
    if least is None and value != default:
        raise ValueError(f"{argument} of {name} is fixed at {default}; got {given}.")
    check_at_most(f"{argument} of {name}", value, _LARGEST[argument])
    return value


def box(n_var: int, low: float = 0.0, high: float = 1.0, n_unit: int = 0) -> Array:
    """Return bounds of [low, high], but of [0, 1] for the first `n_unit` variables."""
    return np.repeat([(0.0, 1.0), (low, high)], [n_unit, n_var - n_unit], axis=0)


def sum_squares(Y: Array) -> Array:
    """Return the squared length of each row."""
    return np.vecdot(Y, Y)


def alternate(n_columns: int, n_groups: int) -> Array:
    """Return the 0/1 matrix whose product with a batch sums every `n_groups`-th column."""
    return np.eye(n_groups)[np.arange(n_columns) % n_groups]
