"""The part of a space in which some variables have given values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._space.axes import Choice
from skmoo._space.candidates import Catalogue
from skmoo._space.points import DictSpace, Space, stored_number


def section_of(space: Space, fixed: Mapping[str, Any], argument: str) -> "Section":
    """Return the section for values by name, or raise an error that names `argument`."""
    if unknown := [name for name in fixed if name not in space.names]:
        raise ValueError(
            f"{argument} has the unknown {unknown}; the space's variables are "
            f"{list(space.names)!r:.500}."
        )
    numbers, faults = {}, []
    for b, branch in enumerate(space.branches):
        if fixed.keys() <= branch.keys():
            try:
                columns = {branch[name]: value for name, value in fixed.items()}
                numbers[b] = {j: stored_number(space.columns[j], v, 0) for j, v in columns.items()}
            except ValueError as error:
                faults.append(str(error).replace("Point 0 of X", argument, 1))
    if not numbers:
        lacking = f"No branch of the space has all the variables of {argument}, {list(fixed)}."
        raise ValueError("\n".join(list(dict.fromkeys(faults))[:5]) or lacking)
    return Section(space, numbers, f"{dict(fixed)!r:.300}")


class Section(Space):
    """It has the rows of the whole space, but makes and allows only those with the fixed numbers.

    `numbers` holds them by column, for each branch that has them. `label` is for error messages.
    """

    def __init__(self, whole: Space, numbers: dict[int, dict[int, Any]], label: str) -> None:
        vars(self).update(vars(whole))
        vars(self).pop("size", None)
        self.whole, self.label, self._numbers = whole, label, numbers
        self._is_branched = whole.columns[0].name is None
        parts = [whole.coordinates.get(j, slice(0)) for own in numbers.values() for j in own]
        held = [k for part in parts for k in range(whole.n_free)[part]]
        self.continuous = np.setdiff1d(whole.continuous, held)
        self._part = self._as_space()
        self.n_points = self._part.n_points

    @property
    def rule_name(self) -> str:
        """What `allows` goes by, for error messages."""
        return f"{self.whole.rule_name}, together with {self.label},"

    def points(self, V: Floats) -> Any:
        return self.whole.points(V)

    def rows(self, X: Any) -> tuple[Floats, bool]:
        return self.whole.rows(X)

    def allows(self, V: Floats) -> Mask:
        is_allowed = self.holds(V)
        is_allowed[is_allowed] = self.whole.allows(V[is_allowed])
        return is_allowed

    def holds(self, V: Floats) -> Mask:
        """Say which stored rows have the fixed numbers."""
        return (np.nan_to_num(self._with_numbers(V.copy())) == np.nan_to_num(V)).all(axis=1) & (
            np.isin(self._branches_of(V), list(self._numbers))
        )

    def decode(self, U: Floats) -> Floats:
        U = np.nan_to_num(U, nan=0.5)
        if self._is_branched:
            axis, open_ones = self.columns[0].axis, np.array(list(self._numbers))
            branches = axis.decode(U[:, 0])
            # The place within its own branch's stretch is as good as random, and picks the new one.
            others = open_ones[(U[:, 0] * axis.size % 1 * len(open_ones)).astype(int)]
            U[:, 0] = axis.encode(np.where(np.isin(branches, open_ones), branches, others))
        V = self._with_numbers(Space.decode(self.whole, U))
        if isinstance(self._part, Catalogue):
            return self._part.decode(self.encode(V))
        return self.rows(self.points(V))[0] if self._is_branched else V  # Branches may overlap.

    def enumerate(self) -> Floats:
        if isinstance(self._part, Catalogue):
            return self._part.listed
        return self.whole.rows(self._part.points(self._part.enumerate()))[0]

    def scatter(self, U: Floats) -> Floats:
        return (self._part if isinstance(self._part, Catalogue) else self.whole).scatter(U)

    def _branches_of(self, V: Floats) -> Floats:
        return V[:, 0] if self._is_branched else np.zeros(len(V))

    def _with_numbers(self, V: Floats) -> Floats:
        for b, numbers in self._numbers.items():
            rows = self._branches_of(V) == b
            for j, number in numbers.items():
                V[rows, self.cells[j]] = number
        return V

    def _as_space(self) -> Space:
        """Return a space that has only the points of this section."""
        whole = self.whole
        branches = [{n: whole.columns[j].axis for n, j in own.items()} for own in whole.branches]
        if isinstance(whole, Catalogue):
            if not len(rows := whole.listed[self.holds(whole.listed)]):
                raise ValueError(f"None of the candidates has {self.label}.")
            return Catalogue(branches, rows)
        for b, numbers in self._numbers.items():
            for j, number in numbers.items():
                name, axis, *_ = whole.columns[j]
                branches[b][str(name)] = Choice(tuple(axis.values(np.array([number], float))))
        return DictSpace([branches[b] for b in self._numbers])
