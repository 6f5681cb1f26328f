"""The part of a space in which some variables have given values."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._reading.numbers import names_of
from skmoo._space.axes import Choice
from skmoo._space.candidates import Catalogue
from skmoo._space.points import ArraySpace, DictSpace, Space, stored_number


def section_of(
    space: Space, fixed: Mapping[str, Any], argument: str, same: Sequence[str] = ()
) -> "Section":
    """Return the section for values by name, or raise an error that names `argument`.

    It has only the branches in which the variables `same` are active too.
    """
    for source, names in [(argument, fixed), ("same", same)]:
        if unknown := [name for name in names if name not in space.names]:
            raise ValueError(
                f"{source} has the unknown {unknown}; the space's variables are "
                f"{list(space.names)!r:.500}."
            )
    numbers, faults = {}, []
    for b, branch in enumerate(space.branches):
        if {*fixed, *same} <= branch.keys():
            try:
                columns = {branch[name]: value for name, value in fixed.items()}
                numbers[b] = {j: stored_number(space.columns[j], v, 0) for j, v in columns.items()}
            except ValueError as error:
                faults.append(str(error).replace("Point 0 of X", argument, 1))
    if not numbers:
        lacking = f"No branch of the space has all the variables {[*fixed, *same]}."
        raise ValueError("\n".join(list(dict.fromkeys(faults))[:5]) or lacking)
    return Section(space, numbers, dict(fixed))


class Request(NamedTuple):
    """A batch that lies in a section, and shares its values of the variables `same`."""

    section: "Section"
    same: list[str]


def read_request(space: Space, fixed: Any, same: Any) -> Request | None:
    """Check the arguments `fixed` and `same`. Return None if they ask for nothing."""
    if fixed is None and same is None:
        return None
    keys = [] if fixed is None else names_of(fixed)
    if keys is None:
        raise TypeError(f"fixed must be a dict of variable name to value; got {fixed!r:.200}.")
    same = [] if same is None else [same] if isinstance(same, str) else same
    if not isinstance(same, list | tuple | set):
        raise TypeError(f"same must be a list of variable names; got {same!r:.200}.")

    def name(key: Any) -> Any:
        return f"x{key}" if isinstance(key, Integral) and isinstance(space, ArraySpace) else key

    values = {name(key): fixed[key] for key in keys}
    shared = [key for key in dict.fromkeys(map(name, same)) if key not in values]
    return Request(section_of(space, values, "fixed", shared), shared) if values or shared else None


class Section(Space):
    """The subspace in which some variables are fixed. Its rows are those of the whole space.

    `numbers` holds the fixed values by column, for each branch that has them. `values` has them by
    name.
    """

    def __init__(
        self, whole: Space, numbers: dict[int, dict[int, Any]], values: dict[str, Any]
    ) -> None:
        vars(self).update(vars(whole))
        vars(self).pop("size", None)
        self.whole, self.values, self._numbers = whole, values, numbers
        self._is_branched = whole.columns[0].name is None
        parts = [whole.coordinates.get(j, slice(0)) for own in numbers.values() for j in own]
        held = [k for part in parts for k in range(whole.n_free)[part]]
        self.continuous = np.setdiff1d(whole.continuous, held)
        self.n_levels = np.where(np.isin(np.arange(whole.n_free), held), 1.0, whole.n_levels)
        self._part = self._as_space()
        self.n_points = self._part.n_points

    @property
    def rule_name(self) -> str:
        """The name of the condition that `allows` tests, for error messages."""
        return f"{self.whole.rule_name}, together with {self.values!r:.300},"

    def narrowed(self, names: list[str], row: Floats) -> "Section":
        """Return the part in which some more variables have the values of a stored row."""
        (point,) = self.whole.named(row[None])
        return section_of(self.whole, self.values | {name: point[name] for name in names}, "same")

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
            # The position within the branch's interval is as good as random, so it picks the new
            # branch.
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
                raise ValueError(f"None of the candidates has {self.values!r:.300}.")
            return Catalogue(branches, rows)
        for b, numbers in self._numbers.items():
            for j, number in numbers.items():
                name, axis, *_ = whole.columns[j]
                branches[b][str(name)] = Choice(tuple(axis.values(np.array([number], float))))
        return DictSpace([branches[b] for b in self._numbers])
