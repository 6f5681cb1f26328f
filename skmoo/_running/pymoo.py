"""A pymoo problem as a function and a space. pymoo itself is never imported."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skmoo._max_sizes import check_variables
from skmoo._outcome import Outcome
from skmoo._space.variables import Categorical, Integer, Real


@dataclass
class PymooFunction:
    """Evaluates one point of an elementwise problem, and a batch of any other."""

    problem: Any

    def __call__(self, points: Any) -> Outcome:
        batch = [points] if self.problem.elementwise else points
        if isinstance(batch[0], dict):
            X = np.array(batch, dtype=object)
        else:
            X = np.asarray(batch).astype(
                self.problem.vtype if _kind(self.problem) in "iub" else float
            )
        # The wrappers for constraints need all three asked for, and return only F.
        out = self.problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return Outcome(out["F"], out.get("G"), out.get("H"))


def take_runner(problem: Any) -> tuple[Any, Callable[..., Any] | None]:
    """Return a problem that evaluates in the calling thread, and the parallel runner that it had.

    A runner does not survive the trip to a worker, and one point at a time would leave it idle.
    """
    runner = getattr(problem, "elementwise_runner", None)
    if not problem.elementwise or runner is None or "Looped" in type(runner).__name__:
        return problem, None
    plain = object.__new__(type(problem))  # copy() would drop `exclude_from_serialization`.
    vars(plain).update(vars(problem), elementwise_runner=_in_turn)
    if "__object__" in vars(plain):  # A wrapper evaluates this, and holds a copy of it besides.
        vars(plain)["__object__"], runner = take_runner(vars(plain)["__object__"])
        vars(plain)["__super__"] = vars(plain)["__object__"]
    return plain, runner


def _in_turn(function: Callable[[Any], Any], X: Any) -> list[Any]:
    return [function(x) for x in X]


def space_of(problem: Any) -> Any:
    """Return a problem's space in skmoo's form, or None if it has no bounds."""
    check_variables(problem.n_var)
    if getattr(problem, "vars", None):
        return {name: _variable(variable) for name, variable in problem.vars.items()}
    if _kind(problem) == "b":
        return [Integer(0, 1)] * problem.n_var
    if problem.xl is None or problem.xu is None:
        return None
    kind = Integer if _kind(problem) in "iu" else Real
    return [kind(low, high) for low, high in zip(problem.xl, problem.xu, strict=True)]


def _variable(variable: Any) -> Real | Integer | Categorical:
    if hasattr(variable, "options"):
        return Categorical(variable.options)
    if _kind(variable) == "b":
        return Categorical([False, True])
    return (Integer if _kind(variable) in "iu" else Real)(*variable.bounds)


def _kind(holder: Any) -> str:
    """Return NumPy's letter for a problem's or a variable's `vtype`."""
    try:
        return np.dtype(holder.vtype).kind
    except TypeError:
        return "f"
