"""What the results of a run consist of: objectives with their directions, and constraints."""

import math
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import check_option
from skmoo._max_sizes import MAX_OBJECTIVES
from skmoo._reading.numbers import names_of
from skmoo._reading.preferences import Range, column, limit_items, read_limits, read_range
from skmoo._target import Target


class Part(NamedTuple):
    """The columns of F, G or H. The width is None until `directions` or a result has set it."""

    width: int | None = None
    names: tuple[str, ...] | None = None

    def labels(self, letter: str) -> list[str]:
        """Return the columns' names, or defaults such as f0 and f1 if they have none."""
        return list(self.names or (f"{letter}{j}" for j in range(self.width or 0)))


class Schema(NamedTuple):
    """The objectives, inequality constraints and equality constraints of a run.

    Objectives are stored as measured. Multiplied by their `signs` they are *oriented*, which is how
    models and limits see them. To get *minimized* objectives, each that has a target is then
    replaced by its distance from the target.

    The first columns of G are the declared constraints. They hold measured values too, and are met
    within their `ranges`. The other columns are met at or below 0.
    """

    F: Part = Part()
    G: Part = Part()
    H: Part = Part()
    maximize: tuple[bool, ...] | None = None
    targets: tuple[tuple[int, float], ...] = ()  # Pairs of a column and its target.
    ranges: tuple[Range, ...] = ()

    @property
    def signs(self) -> Floats:
        """The factors that turn the user's objectives into oriented ones, and back."""
        return np.where(self.maximize or (False,) * (self.F.width or 0), -1.0, 1.0)

    @property
    def directions(self) -> list[Any]:
        """For each objective "minimize", "maximize" or its `Target`."""
        words = ("minimize" if sign > 0 else "maximize" for sign in self.signs)
        targets = {j: Target(value) for j, value in self.targets}
        return [targets.get(j, word) for j, word in enumerate(words)]

    @property
    def declared(self) -> dict[str, Range]:
        """The ranges of the declared constraints, by name."""
        return dict(zip(self.G.names or (), self.ranges, strict=False))

    def labels(self) -> list[str]:
        """Return the names of the objectives, the inequalities and the equalities."""
        return [*self.F.labels("f"), *self.G.labels("g"), *self.H.labels("h")]

    def headings(self) -> list[str]:
        """Return the objectives' names with their directions."""
        words = (d[:3] if isinstance(d, str) else f"target {d.value:g}" for d in self.directions)
        return [f"{name} ({word})" for name, word in zip(self.F.labels("f"), words, strict=True)]

    def minimized(self, oriented: Floats) -> Floats:
        """Return oriented objectives, along the last axis, as ones for which smaller is better."""
        return folded(oriented, self.targets)

    def excesses(self, G: Floats) -> Floats:
        """Return inequalities, along the last axis, as values that are met at or below 0."""
        if not self.ranges:
            return G
        (low, high), k = np.transpose(self.ranges), len(self.ranges)
        with np.errstate(invalid="ignore"):
            declared = np.maximum(low - G[..., :k], G[..., :k] - high)
        return np.concatenate([declared, G[..., k:]], axis=-1)

    def read_limits(self, limits: Any) -> Floats:
        """Return a row of the lowest objectives allowed and one of the highest, as measured."""
        return read_limits(limits, self.F.labels("f"), self.signs, dict(self.targets))

    def read_constraint_limits(self, limits: Any) -> tuple[dict[Any, Any], dict[int, Range]]:
        """Split off the limits on constraints.

        Return the rest, and those by position in `labels`.
        """
        rest, found, labels, n_obj = {}, {}, self.labels(), self.F.width or 0
        for key, limit in limit_items("limits", limits):
            if isinstance(key, str) and key in labels[n_obj:] and key not in labels[:n_obj]:
                low, high = self.declared.get(key, (-math.inf, 0.0))
                if np.ndim(limit) == 0 and math.isfinite(low) and math.isfinite(high):
                    raise TypeError(f"limits[{key!r}] must be (low, high); got {limit!r}.")
                sign = 1 if math.isfinite(high) else -1
                found[labels.index(key)] = read_range(f"limits[{key!r}]", limit, sign)
            else:
                rest[key] = limit
        return rest, found

    def columns(self, argument: str, outputs: Any) -> list[int]:
        """Return the positions in `labels` of named outputs; for None, those of the objectives."""
        if outputs is None:
            return list(range(self.F.width or 0))
        keys = [outputs] if isinstance(outputs, str) else outputs
        if not (isinstance(keys, list | tuple) and keys):
            raise TypeError(f"{argument} must be a list of names; got {outputs!r:.200}.")
        return [column(argument, key, self.labels(), "output") for key in keys]

    def undeclared(self) -> "Schema":
        """Return this schema without its declared constraints."""
        k, others = len(self.ranges), tuple(self.G.labels("g")[len(self.ranges) :])
        G = Part(len(others), None if list(others) == Part(len(others)).labels("g") else others)
        # The first successful result sets the width of H, and may add further inequalities.
        is_open = self.H.width is None and not others
        return self._replace(G=Part() if is_open else G, ranges=()) if k else self

    def declaring(self, declared: dict[str, Range]) -> "Schema":
        """Return this schema with declared constraints before its own inequalities."""
        if not declared:
            return self
        names = (*declared, *self.G.labels("g"))
        return self._replace(G=Part(len(names), names), ranges=tuple(declared.values()))


def folded(oriented: Floats, targets: tuple[tuple[int, float], ...]) -> Floats:
    """Replace each objective that has a target by its distance from the target."""
    if targets:
        oriented = oriented.copy()
        for j, target in targets:
            oriented[..., j] = np.abs(oriented[..., j] - target)
    return oriented


def parse_directions(directions: Any) -> Schema:
    """Return the schema that a `directions` argument sets, or raise."""
    if directions is None:
        return Schema()
    names = None
    if (keys := names_of(directions)) is not None:
        names, directions = tuple(keys), [directions[key] for key in keys]
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"The names in directions must be strings; got {list(names)!r}.")
    elif isinstance(directions, str | Target):
        directions = [directions]
    elif not isinstance(directions, list | tuple | np.ndarray):
        raise TypeError(
            "directions must be a list of 'minimize', 'maximize' and skmoo.Target, a dict of "
            f"objective name to direction, or None; got {directions!r}."
        )
    check_n_objectives(len(directions), "directions")
    targets = tuple((j, d.value) for j, d in enumerate(directions) if isinstance(d, Target))
    words = ["min" if isinstance(d, Target) else d for d in directions]
    for word in words:
        check_option("Each of directions", word, ("minimize", "min", "maximize", "max"))
    maximize = tuple(word.startswith("max") for word in words)
    return Schema(Part(len(words), names), maximize=maximize, targets=targets)


def parse_constraints(constraints: Any, taken: list[str]) -> dict[str, Range]:
    """Return the ranges that a `constraints` argument declares. Names in `taken` are refused."""
    if constraints is None:
        return {}
    if names_of(constraints) is None:
        raise TypeError(f"constraints must be a dict of name to (low, high); got {constraints!r}.")
    declared = {}
    for name, pair in limit_items("constraints", constraints):
        if not isinstance(name, str):
            raise TypeError(f"The names in constraints must be strings; got {name!r}.")
        if name in taken:
            raise ValueError(
                f"constraints must name further outputs, and {name!r} is a variable or an "
                "objective. To bound an objective, use limits."
            )
        if not (isinstance(pair, list | tuple) or np.ndim(pair) == 1):
            raise TypeError(
                f"constraints[{name!r}] must be (low, high), with None for an open end, such as "
                f"(None, {pair!r:.50}) for at most that."
            )
        declared[name] = low, high = read_range(f"constraints[{name!r}]", pair, 1)
        if math.isinf(low) and math.isinf(high):
            raise ValueError(f"constraints[{name!r}] must have a low or a high; got {pair!r}.")
    return declared


def check_n_objectives(n_obj: int, source: str) -> None:
    """Raise unless a run can have this many objectives."""
    if not 1 <= n_obj <= MAX_OBJECTIVES:
        raise ValueError(f"{source} must hold 1 to {MAX_OBJECTIVES} objectives; got {n_obj}.")
