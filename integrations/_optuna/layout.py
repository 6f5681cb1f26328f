"""A study's parameters as a space that an engine can search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._space.codec import Column
from skmoo._space.points import Space

from .catalog import SearchedParameter
from .ranges import Point


class Layout(Space):
    """Translates between the points of trials and stored rows."""

    def __init__(self, variables: Sequence[SearchedParameter], rng: np.random.Generator) -> None:
        self.variables = list(variables)
        self.places = {variable.name: j for j, variable in enumerate(variables)}
        self._rng = rng
        super().__init__(
            [
                Column(
                    v.name,
                    v.range.axis,
                    None if v.parent is None else self.places[v.parent],
                    frozenset(v.off),
                )
                for v in variables
            ]
        )
        self.is_conditional |= any(variable.is_late for variable in variables)  # Rows may hold NaN.

    def named(self, V: Floats) -> list[dict[str, Any]]:
        """Return stored rows as parameters by name."""
        return [{name: value.param for name, value in own.items()} for own in self.points(V)]

    def positions(self, j: int, values: list[Any]) -> Floats:
        """See `Space`. The axis of a category holds only the indices of its choices."""
        searched = self.variables[j].range
        if searched.is_relative:
            return np.full((len(values), 1), 0.5)
        if searched.is_categorical:
            numbers = np.array([searched.read(value).number for value in values], dtype=float)
            return searched.axis.encode(numbers)[:, None]
        return super().positions(j, values)

    def points(self, V: Floats) -> list[Point]:
        """Return the active values of stored rows."""
        return [
            {
                variable.name: variable.range.value(number)
                for variable, number in zip(self.variables, row, strict=True)
                if not math.isnan(number)
            }
            for row in V.tolist()
        ]

    def rows(self, X: Sequence[Point]) -> tuple[Floats, bool]:
        """Return the stored rows of those points that lie within the ranges."""
        rows = [row for point in X if (row := self.row(point, {})) is not None]
        return np.array(rows, dtype=float).reshape(len(rows), len(self.columns)), False

    def row(self, point: Point, proposal: Point) -> list[float] | None:
        """Return the stored row of a trial, or None if it lies outside the ranges.

        If the trial lacks an active variable, that did not matter to it. The variable keeps its
        proposed value, so that the engine gets back the point that it handed out, or else gets a
        random one. In trials from before the variable was added, it is NaN.
        """
        row: list[float] = []
        for (name, searched, _, _, is_late, *_), column in zip(
            self.variables, self.columns, strict=True
        ):
            if column.parent is not None:
                switch = row[column.parent]
                if math.isnan(switch) or switch in column.off:
                    row.append(math.nan)
                    continue
            value, proposed = point.get(name), proposal.get(name)
            if value is None:
                number = None if proposed is None else searched.number_of(proposed)
                if number is None:
                    number = math.nan if is_late else searched.at(self._rng.random())
            elif (
                proposed is not None
                and proposed.range is searched
                and value.range.number_of(proposed) == value.number
            ):
                number = proposed.number
            else:
                number = searched.number_of(value)
            if number is None:
                return None
            row.append(number)
        return row

    def fill_gap(self, U: Floats, n_strata: int) -> Floats:
        """Return a stored row that extends the unit rows `U` towards a Latin hypercube.

        Since it depends on those rows alone, one design carries on across new parameters,
        reloads and workers.
        """
        unit = np.empty((1, self.n_free))
        for j, taken in enumerate(U.T):
            is_choice = self.n_choices[j] > 0
            n = int(self.n_levels[j] if is_choice else min(self.n_levels[j], n_strata))
            strata = np.minimum((taken[~np.isnan(taken)] * n).astype(int), n - 1)
            counts = np.bincount(strata, minlength=n)
            unit[0, j] = ((counts + self._rng.random(n)).argmin() + self._rng.random()) / n
        return self.decode(unit)
