"""The things that `fit` can optimize, brought to one form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skmoo._limits import check_variables
from skmoo._outcome import Outcome
from skmoo._space.axes import Choice, Grid, Interval
from skmoo._space.codec import Column
from skmoo._space.description import describe, difference
from skmoo._space.parse import parse_space
from skmoo._space.points import Space
from skmoo._space.variables import Categorical, Integer, Real


@dataclass
class Objective:
    """A function of one point or of a batch, and the space it brings, if any."""

    function: Callable[[Any], Any]
    vectorized: bool
    declared_space: Any = None
    n_obj: int | None = None

    @cached_property
    def space(self) -> Space | None:
        """The problem's space, parsed."""
        return None if self.declared_space is None else parse_space(self.declared_space)

    def check_fits(self, space: Space, n_obj: int | None, is_explicit: bool) -> None:
        """Raise unless a problem can be run in `space`: its own, or an explicit part of it."""
        if None not in (n_obj, self.n_obj) and n_obj != self.n_obj:
            raise ValueError(
                f"The problem has {self.n_obj} objectives, but directions or earlier results set "
                f"{n_obj}."
            )
        own = self.space
        if own is None or own is space:
            return
        fault = difference(describe(space), describe(own))
        if fault and not is_explicit:
            raise ValueError(
                f"The run in progress is on another problem's space: it has {fault}. "
                "Use fit or a new optimizer to start afresh."
            )
        if fault and not _lies_within(space, own):
            raise ValueError(
                f"space must lie within the problem's own, but has {fault}. "
                "Leave space out to use the problem's."
            )

    def outcome(self, result: Any) -> Outcome:
        """Return what the function returned as an `Outcome`, or raise."""
        if isinstance(result, Outcome):
            return result
        if self.vectorized and isinstance(result, tuple):
            if any(np.ndim(column) != 1 for column in result):
                raise TypeError(
                    "A tuple from a vectorized objective must hold one vector an objective. "
                    "Return constraints as skmoo.Outcome(F, G)."
                )
            return Outcome(np.column_stack(result))
        return Outcome(result)


def as_objective(objective: Any, vectorized: bool) -> Objective:
    """Return a function, a skmoo problem or a pymoo problem as an `Objective`, or raise."""
    if not isinstance(objective, type) and hasattr(objective, "evaluate"):
        if hasattr(objective, "n_ieq_constr"):
            is_batched = not objective.elementwise
            function = _Pymoo(objective, is_batched)
            return Objective(function, is_batched, _pymoo_space(objective), objective.n_obj)
        if hasattr(objective, "space"):
            n_obj = getattr(objective, "n_obj", None)
            return Objective(objective.evaluate, True, objective.space, n_obj)
    if not callable(objective) or isinstance(objective, type):
        raise TypeError(
            "objective must be a function, a skmoo.problems problem or a pymoo problem; "
            f"got {objective!r}."
        )
    return Objective(objective, bool(vectorized))


def _lies_within(space: Space, outer: Space) -> bool:
    if type(space) is not type(outer) or space.is_conditional or outer.is_conditional:
        return False
    columns = {column.name: column for column in outer.columns}
    return columns.keys() == {column.name for column in space.columns} and all(
        _is_part_of(column, columns[column.name]) for column in space.columns
    )


def _is_part_of(column: Column, outer: Column) -> bool:
    axis = column.axis
    if isinstance(axis, Choice):
        values = list(axis.choices)
    else:
        values = axis.decode(np.array([0.0, 0.5, 1.0])).tolist()
    if isinstance(axis, Grid) and axis.size > 1:
        values.append(axis.low + axis.step)
    if isinstance(axis, Interval) and axis.size > 1 and outer.axis.size < np.inf:
        return False
    return all(outer.axis.number(value) is not None for value in values)


@dataclass
class _Pymoo:
    problem: Any
    is_batched: bool

    def __call__(self, points: Any) -> Outcome:
        batch = points if self.is_batched else [points]
        if isinstance(batch[0], dict):
            X = np.array(batch, dtype=object)
        else:
            X = np.asarray(batch).astype(
                self.problem.vtype if _is_discrete(self.problem) else float
            )
        return Outcome(*self.problem.evaluate(X, return_values_of=["F", "G", "H"]))


def _is_discrete(problem: Any) -> bool:
    return problem.vtype in (int, bool)


def _pymoo_space(problem: Any) -> Any:
    check_variables(problem.n_var)
    if getattr(problem, "vars", None):
        return {name: _pymoo_variable(variable) for name, variable in problem.vars.items()}
    if problem.vtype is bool:
        return [Integer(0, 1)] * problem.n_var
    if problem.xl is None or problem.xu is None:
        return None
    kind = Integer if _is_discrete(problem) else Real
    return [kind(low, high) for low, high in zip(problem.xl, problem.xu, strict=True)]


def _pymoo_variable(variable: Any) -> Real | Integer | Categorical:
    if hasattr(variable, "options"):
        return Categorical(variable.options)
    if variable.vtype is bool:
        return Categorical([False, True])
    return (Integer if variable.vtype is int else Real)(*variable.bounds)
