"""The options that say how a run's objectives are read: limits, noise and the step variable."""

import math
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from skmoo._arrays import Floats, Mask, bounded
from skmoo._checks import check_option
from skmoo._kernels.dominance import nondominated
from skmoo._reading.preferences import limit_items, read_range
from skmoo._reading.schema import Schema, folded

_OFFSET = 1e-3  # Any violated constraint counts for more than this, and any missed limit for less.


class ObjectiveOptions(NamedTuple):
    """The arguments `limits`, `noisy` and `step_variable`, as plain values.

    None means not given.
    """

    limits: dict[str | int, Any] | None = None
    noisy: bool | None = None
    step_variable: str | None = None

    @classmethod
    def read(cls, limits: Any, noisy: Any = None, step_variable: Any = None) -> Self:
        """Check the arguments, as far as that is possible without the objectives' names."""
        if noisy is not None:
            check_option("noisy", noisy, (True, False))
        if limits is not None:
            limits = dict(_plain_limit(*item) for item in limit_items("limits", limits))
        if not isinstance(step_variable, str | None):
            raise TypeError(f"step_variable must be a variable's name; got {step_variable!r:.200}.")
        return cls(limits, None if noisy is None else bool(noisy), step_variable)

    @classmethod
    def from_dict(cls, stored: dict[str, Any] | None) -> Self:
        """Undo `to_dict`."""
        if not stored:
            return cls()
        return cls.read(dict(stored["limits"]), stored["noisy"], stored.get("step_variable"))

    def to_dict(self) -> dict[str, Any] | None:
        """Return the options as JSON values, or None if none is set."""
        limits = [[key, limit] for key, limit in (self.limits or {}).items()]
        steps = {"step_variable": self.step_variable} if self.step_variable else {}
        return {"limits": limits, "noisy": bool(self.noisy)} | steps if any(self) else None

    def over(self, stored: "ObjectiveOptions") -> "ObjectiveOptions":
        """Return these options, with those that are not given taken from a stored run."""
        return ObjectiveOptions._make(
            b if a is None else a for a, b in zip(self, stored, strict=True)
        )

    def check(self, schema: Schema, is_final: bool = True) -> None:
        """Raise if the limits do not fit the objectives.

        Unless `is_final`, names may still be unknown.
        """
        if self.limits and schema.F.width:
            known = {
                key: limit
                for key, limit in self.limits.items()
                if is_final or schema.F.names or not isinstance(key, str)
            }
            schema.read_limits(known)


class Limits(NamedTuple):
    """The limits on oriented objectives. A miss of each is measured in its entry of `units`."""

    low: Floats
    high: Floats
    units: Floats
    targets: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, limits: Any, schema: Schema, units: Floats) -> Self:
        """Read limits as `predict` takes them, or raise."""
        box = schema.read_limits(limits) * schema.signs
        return cls(box.min(axis=0), box.max(axis=0), units, schema.targets)

    def minimized(self) -> "Limits":
        """Return the limits on minimized objectives. For a target, the wider side counts."""
        low, high = self.low.copy(), self.high.copy()
        for j, target in self.targets:
            gap = max(low[j] - target, target - high[j])
            low[j], high[j] = gap if gap > 0 else -np.inf, max(target - low[j], high[j] - target)
        return Limits(low, high, self.units)

    def excesses(self, F: Floats) -> Floats:
        """Return by how much each value lies outside."""
        return bounded(np.abs(F - F.clip(self.low, self.high)))

    def misses(self, F: Floats) -> Floats:
        """Return each row's distance from the limits; 0 within them."""
        return np.hypot.reduce(bounded(self.excesses(F) / self.units), axis=1)

    def nearest(self, F: Floats) -> Mask:
        """Mark the rows within the limits, or else those that miss them least."""
        misses = self.misses(F)
        return misses == misses.min(initial=np.inf)

    def best(self, F: Floats) -> Mask:
        """Mark the rows of `nearest` that no other of those dominates."""
        is_best = self.nearest(F)
        is_best[is_best] = nondominated(folded(F[is_best], self.targets))
        return is_best

    def are_overshot(self, F: Floats) -> bool:
        """Say whether some row is too good for a two-sided limit, and so may dominate allowed rows.

        With a target, a row on the forbidden side can dominate allowed rows on the other side.
        """
        return bool((self.low > F).any()) or any(
            (F[:, j] > self.high[j]).any() for j, _ in self.targets
        )

    def added_to(self, cv: Floats, F: Floats) -> Floats:
        """Add missed limits to a violation. Any feasible row still beats any infeasible one."""
        misses = self.misses(F)
        return np.where(cv > 0, cv + _OFFSET, _OFFSET * misses / (1 + misses))


def _plain_limit(key: Any, limit: Any) -> tuple[str | int, Any]:
    if not isinstance(key, str | Integral):
        raise TypeError(f"limits must have the names or indices of objectives; got {key!r}.")
    is_pair = isinstance(limit, list | tuple) or np.ndim(limit) == 1
    # Which end a bare number bounds depends on a direction that may be unknown as yet.
    sign = -1 if isinstance(limit, float) and limit == -math.inf else 1
    ends = [
        end if math.isfinite(end) else None for end in read_range(f"limits[{key!r}]", limit, sign)
    ]
    return str(key) if isinstance(key, str) else int(key), ends if is_pair else ends[1]
