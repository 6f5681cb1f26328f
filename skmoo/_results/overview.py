"""The one form in which summaries and plots read a run, a search or a study."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._results import decision
from skmoo._results.front import nondominated


class Overview(NamedTuple):
    """Evaluations in the order they were made. A row's position is its id."""

    names: list[str]
    signs: Floats  # 1 for a minimized objective, -1 for a maximized one.
    F: Floats  # In the user's own signs.
    violation: Floats  # 0 where feasible, NaN where failed.
    causes: Mapping[int, str]  # Of the failures, where they are known.
    front: Ints  # The best first objective comes first.
    chosen: int | None = None  # Set where the choice is not left to the balanced rule.

    @property
    def failed(self) -> Mask:
        return np.isnan(self.violation)

    @property
    def feasible(self) -> Mask:
        return self.violation == 0

    @property
    def minimized_front(self) -> Floats:
        return self.F[self.front] * self.signs

    def marked(self) -> tuple[int, str] | None:
        """Return the id of the point to highlight and what to call it, if there is one."""
        if self.chosen is not None:
            return self.chosen, "chosen"
        if not len(self.front):
            return None
        position = decision.spread(self.minimized_front, 1)[0]
        return int(self.front[position]), "balanced" if len(self.names) > 1 else "best"

    def choosing(self, weights: Any, limits: Any) -> "Overview":
        """Return the overview in which the point that `predict` would pick is the chosen one."""
        if (weights is None and limits is None) or not len(self.front):
            return self
        rows, single = decision.parse_weights(weights, self.names)
        if not single:
            raise ValueError(f"weights must be one vector here; got shape {rows.shape}.")
        F = self.minimized_front
        allowed = decision.within_limits(F, self.signs, self.names, limits or {})
        return self._replace(chosen=int(self.front[decision.preferred(F, rows, allowed)[0]]))

    def headings(self, gap: str = " ") -> list[str]:
        """Return the objectives' names with their directions."""
        pairs = zip(self.names, self.signs, strict=True)
        return [f"{name}{gap}({'min' if sign > 0 else 'max'})" for name, sign in pairs]


def feasible_front(minimized: Floats, violation: Floats) -> Ints:
    """Return the ids of the feasible non-dominated rows, sorted by objectives."""
    ids = np.flatnonzero(violation == 0)
    if not len(ids):
        return ids
    ids = ids[nondominated(minimized[ids])]
    return ids[np.lexsort(minimized[ids].T[::-1])]


def reference_point(ref: Any, minimized: Floats, names: list[str], signs: Floats) -> Floats:
    """Return a user's reference point with minimized signs, or else one just beyond a front."""
    if ref is None:
        spans = np.ptp(minimized, axis=0)
        return minimized.max(axis=0) + np.where(spans > 0, spans / 10, 1.0)
    if isinstance(ref, Mapping):
        if set(ref) != set(names):
            raise ValueError(f"ref must name {names}; got {list(ref)}.")
        ref = [ref[name] for name in names]
    point = np.asarray(ref, dtype=float)
    if point.shape not in ((), signs.shape) or not np.isfinite(point).all():
        raise ValueError(f"ref must be {len(signs)} finite numbers, one an objective; got {ref}.")
    return point * signs
