"""Prior knowledge about the points of a space: known outputs, costs and related runs."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.preferences import column, read_range
from skmoo._reading.schema import Schema

_AGREEMENT = 1e-3  # The relative difference that is allowed between a told and a known value.


class KnownOutput(NamedTuple):
    """An output that is a cheap function of the point. `key` is its name or index."""

    key: str | int
    function: Callable[[Any], Any]

    def at(self, points: Iterable[Any]) -> Floats:
        """Return its values, or raise.

        An adapter's function gives NaN where it cannot be called.
        """
        return np.array([self._value(point) for point in points], dtype=float)

    def disagreement(self, point: Any, measured: float) -> str:
        """Return a warning if a told value is not the function's, and otherwise ""."""
        value = self._value(point)
        if not (
            math.isfinite(measured) and abs(measured - value) > _AGREEMENT * abs(value) + 1e-12
        ):
            return ""
        return (
            f"A result has {self.key!r} = {measured:.6g}, but known[{self.key!r}] gives "
            f"{value:.6g} for its point {point!r:.300}. The told value is kept, and the search "
            "goes by the function."
        )

    def _value(self, point: Any) -> float:
        try:
            value = self.function(point)
        except Exception as error:
            error.add_note(f"known[{self.key!r}] raised this at the point {point!r:.500}")
            raise
        if value is NotImplemented:
            return math.nan
        if not math.isfinite(number := as_number(value)):
            raise ValueError(
                f"known[{self.key!r}] must return a finite number; got {value!r:.200} at the point "
                f"{point!r:.500}."
            )
        return number


class KnownRange(NamedTuple):
    """The values of a known output at which a point may be proposed."""

    output: KnownOutput
    low: float
    high: float


@dataclass
class Knowledge:
    """The arguments `known`, `cost` and `max_cost`, and the `related` runs as plain data."""

    known: list[KnownOutput] = field(default_factory=list)
    cost: str | Callable[[Any], Any] | None = None
    related: list[dict[str, Any]] | None = None  # None: use those in the checkpoint.
    max_cost: float = math.inf

    @classmethod
    def read(cls, known: Any, cost: Any, related: list[dict[str, Any]] | None = None) -> Self:
        """Check the arguments, as far as that is possible before the outputs' names are known."""
        if not isinstance(known, Mapping | None) or not all(
            isinstance(key, str | Integral) and callable(function)
            for key, function in (known or {}).items()
        ):
            raise TypeError(
                "known must be a dict of an output's name or index to a function of the point; "
                f"got {known!r:.300}."
            )
        if not (isinstance(cost, str | None) or callable(cost)):
            raise TypeError(
                "cost must be the name of an objective or of an entry of info, a function of the "
                f"point, or 'seconds'; got {cost!r:.200}."
            )
        return cls([KnownOutput(*item) for item in (known or {}).items()], cost, related)

    def columns(self, schema: Schema) -> dict[int, KnownOutput]:
        """Return the known outputs by their position in `schema.labels`.

        Raise for an unknown name.
        """
        if not schema.F.width:
            return {}
        labels, found = [*schema.F.labels("f"), *schema.declared], {}
        noun = "objective or declared constraint" if schema.ranges else "objective"
        for output in self.known:
            found[column("known", _name(output.key, schema), labels, noun)] = output
        if len(found) < len(self.known):
            raise ValueError(f"known names an output twice; got {[k for k, _ in self.known]}.")
        return found

    def objectives(self, schema: Schema) -> dict[int, KnownOutput]:
        """Return those of `columns` that are objectives."""
        return {j: own for j, own in self.columns(schema).items() if j < (schema.F.width or 0)}

    def values(self, schema: Schema, points: Any) -> dict[str, Floats]:
        """Return the known outputs of some points, by the names that a result would give them."""
        return {_name(output.key, schema): output.at(points) for output in self.known}

    def ranges(self, schema: Schema, limits: Mapping[Any, Any] | None) -> list[KnownRange]:
        """Return the ranges of the known constraints, and the limits on known objectives."""
        labels, ranges = schema.F.labels("f"), list(schema.declared.items())
        for key, limit in (limits or {}).items():
            j = labels.index(name) if (name := _name(key, schema)) in labels else None
            sign, target = (
                (1, None) if j is None else (schema.signs[j], dict(schema.targets).get(j))
            )
            ranges.append((name, read_range(f"limits[{key!r}]", limit, sign, target)))
        return [
            KnownRange(output, *ends)
            for output in self.known
            for name, ends in ranges
            if name == _name(output.key, schema)
        ]


def _name(key: str | int, schema: Schema) -> str:
    labels = schema.F.labels("f")
    if isinstance(key, str):
        return key
    return labels[key] if -len(labels) <= key < len(labels) else f"f{key}"


def as_number(value: Any) -> float:
    """Return what a user's function has given as a float, or NaN if it is no single number."""
    if type(value) in (float, int):
        return float(value)
    try:
        return math.nan if isinstance(value, str | bytes) else float(np.asarray(value).item())
    except (TypeError, ValueError):
        return math.nan
