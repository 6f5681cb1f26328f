"""What the results of a run consist of: objectives with their directions, and constraints."""

from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import check_option
from skmoo._limits import MAX_OBJECTIVES
from skmoo._reading.numbers import names_of


class Part(NamedTuple):
    """The columns of F, G or H. The width is None until directions or a result has set it."""

    width: int | None = None
    names: tuple[str, ...] | None = None

    def labels(self, letter: str) -> list[str]:
        """Return the columns' names, made up from `letter` where they have none."""
        return list(self.names or (f"{letter}{j}" for j in range(self.width or 0)))


class Schema(NamedTuple):
    """The objectives, inequality constraints and equality constraints of a run."""

    F: Part = Part()
    G: Part = Part()
    H: Part = Part()
    maximize: tuple[bool, ...] | None = None

    @property
    def signs(self) -> Floats:
        """The factors that turn the user's objectives into minimized ones, and back."""
        return np.where(self.maximize or (False,) * (self.F.width or 0), -1.0, 1.0)

    @property
    def directions(self) -> list[str]:
        """The word for each objective's direction."""
        return ["minimize" if sign > 0 else "maximize" for sign in self.signs]

    def labels(self) -> list[str]:
        """Return the names of the objectives, the inequalities and the equalities."""
        return [*self.F.labels("f"), *self.G.labels("g"), *self.H.labels("h")]

    def headings(self) -> list[str]:
        """Return the objectives' names with their directions."""
        pairs = zip(self.F.labels("f"), self.directions, strict=True)
        return [f"{name} ({direction[:3]})" for name, direction in pairs]


def parse_directions(directions: Any) -> Schema:
    """Return the schema that a `directions` argument sets, or raise."""
    if directions is None:
        return Schema()
    names = None
    if (keys := names_of(directions)) is not None:
        names, directions = tuple(keys), [directions[key] for key in keys]
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"The names in directions must be strings; got {list(names)!r}.")
    elif isinstance(directions, str):
        directions = [directions]
    elif not isinstance(directions, list | tuple | np.ndarray):
        raise TypeError(
            "directions must be a list of 'minimize' and 'maximize', a dict of objective name to "
            f"direction, or None; got {directions!r}."
        )
    check_n_objectives(len(directions), "directions")
    for direction in directions:
        check_option("Each of directions", direction, ("minimize", "min", "maximize", "max"))
    return Schema(
        Part(len(directions), names), maximize=tuple(d.startswith("max") for d in directions)
    )


def check_n_objectives(n_obj: int, source: str) -> None:
    """Raise unless a run can have this many objectives."""
    if not 1 <= n_obj <= MAX_OBJECTIVES:
        raise ValueError(f"{source} must hold 1 to {MAX_OBJECTIVES} objectives; got {n_obj}.")
