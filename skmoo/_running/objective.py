"""Wraps functions, test problems and pymoo problems in one interface for `fit`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from skmoo._outcome import Outcome
from skmoo._reading.numbers import as_numbers
from skmoo._reading.parts import KINDS
from skmoo._reading.tell_arguments import is_square_of_vectors, unpacked, warn_of_square
from skmoo._running import pymoo
from skmoo._space.axes import Choice, Grid, Interval
from skmoo._space.blocks import Block
from skmoo._space.codec import Column
from skmoo._space.description import describe, difference
from skmoo._space.parse import parse_space
from skmoo._space.points import Space

_ARRAYS = frozenset([np.ndarray, type(None)])


@dataclass
class Objective:
    """A function of one point or of a batch, and the space it brings, if any."""

    function: Callable[..., Any]
    vectorized: bool
    declared_space: Any = None
    n_obj: int | None = None
    runner: Callable[..., Any] | None = None  # Maps a function over a list, in parallel.
    _has_columns: dict[str, bool] = field(default_factory=dict)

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

    def outcome(self, result: Any, n: int) -> Outcome:
        """Return what the function returned for `n` points as an `Outcome`, or raise."""
        is_bare = not isinstance(result, Outcome)
        if not self.vectorized:
            return Outcome(result) if is_bare else result
        if type(result) is np.ndarray:
            return Outcome(result)
        if not is_bare and _ARRAYS.issuperset(map(type, (*result, result.std))):
            return result
        if isinstance(result, list) and any(isinstance(row, Outcome) for row in result):
            return unpacked(result)
        if is_bare and isinstance(result, tuple):
            if any(
                np.shape(column)[1:] not in ((), (1,)) or not np.ndim(column) for column in result
            ):
                raise TypeError(
                    "A tuple from a vectorized objective must hold one vector an objective. "
                    "Return constraints as skmoo.Outcome(F, G)."
                )
            return Outcome(_side_by_side("F", result))
        F, G, H = outcome = Outcome(result) if is_bare else result
        parts = self._rows("F", F, n), self._rows("G", G, n), self._rows("H", H, n)
        return Outcome(*parts, outcome.info, self._rows("F", outcome.std, n))

    def _rows(self, letter: str, values: Any, n: int) -> Any:
        """Turn a tuple of columns into rows. A square one is read like the batches before it."""
        if not isinstance(values, list | tuple) or n == 1 or not values:
            return values
        shapes = [getattr(entry, "shape", ()) for entry in values]
        if not is_square_of_vectors(values, n):
            may_be_columns = isinstance(values, tuple) or any(len(shape) == 2 for shape in shapes)
            self._has_columns[letter] = may_be_columns and all(s[:1] == (n,) for s in shapes)
        elif letter not in self._has_columns:
            self._has_columns[letter] = isinstance(values, tuple)
            warn_of_square(letter, KINDS[letter][:-1] if self._has_columns[letter] else "point")
        return _side_by_side(letter, values) if self._has_columns[letter] else values


def _side_by_side(letter: str, columns: Any) -> Any:
    return np.column_stack([as_numbers(f"{letter}[{j}]", v) for j, v in enumerate(columns)])


def as_objective(objective: Any, vectorized: bool) -> Objective:
    """Return a function, a skmoo problem or a pymoo problem as an `Objective`, or raise."""
    if not isinstance(objective, type) and hasattr(objective, "evaluate"):
        if hasattr(objective, "n_ieq_constr"):
            problem, runner = pymoo.take_runner(objective)
            function, space = pymoo.PymooFunction(problem), pymoo.space_of(problem)
            return Objective(function, not problem.elementwise, space, problem.n_obj, runner)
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
    if isinstance(axis, Block) or isinstance(outer.axis, Block):
        return axis.identity() == outer.axis.identity()
    if isinstance(axis, Choice):
        values = list(axis.choices)
    else:
        values = axis.decode(np.array([0.0, 0.5, 1.0])).tolist()
    if isinstance(axis, Grid) and axis.size > 1:
        values.append(axis.low + axis.step)
    if isinstance(axis, Interval) and axis.size > 1 and outer.axis.size < np.inf:
        return False
    return all(outer.axis.number(value) is not None for value in values)
