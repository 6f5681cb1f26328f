"""Shares that add up to a total. Each is stored as it is, and coded within its own range."""

import math
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask
from skmoo._reading.numbers import names_of
from skmoo._space.axes import TOLERANCE, Choice, as_float
from skmoo._space.blocks import Numeric, from_text

EXACT = 1e-12  # This and the next two are shares of the total.
_WEIGHED = 0.005  # Shares that were weighed out may miss the total by this much.
_COARSEST_DIGIT = 0.01  # Coarser shares that miss the total count as mistyped, not rounded.


class Shares(Numeric):
    """Decoding adds one shift to all coordinates and clips them, so that the shares add up."""

    kind = "mixture"

    def __init__(self, parts: Choice, low: list[float], high: list[float], total: float) -> None:
        self._settings = {"parts": parts, "low": low, "high": high, "total": total}
        self._names, self.width, self._total = parts.choices, len(low), total
        self._floor, self._ceiling = np.array(low), np.array(high)
        # What the other parts leave or need narrows the range of each.
        self._low = (total - math.fsum(high) + self._ceiling).clip(low, high)
        self._high = (total - math.fsum(low) + self._floor).clip(self._low, high)
        self._spans = np.where(self._high - self._low > EXACT * total, self._high - self._low, 0)
        self._rest = total - math.fsum(self._low)
        self.size = math.inf if self._spans.any() else 1
        self.n_levels = np.where(self._spans > 0, math.inf, 1.0)

    def settings(self) -> dict[str, Any]:
        return self._settings

    def allowed(self) -> str:
        ends = zip(self._floor.tolist(), self._ceiling.tolist(), strict=True)
        bounds = dict(zip(self._names, ends, strict=True))
        return f"a dict of shares within {bounds!r:.300} that add up to {self._total:g}"

    def parts(self) -> list[str]:
        return list(map(str, self._names))

    def decode(self, unit: Floats) -> Floats:
        unit = unit.clip(0, 1)
        is_off = np.abs(unit @ self._spans - self._rest) > EXACT * self._total
        if len(rows := is_off.nonzero()[0]):
            unit[rows] = (unit[rows] + self._shifts(unit[rows])).clip(0, 1)
        return np.minimum(self._low + unit * self._spans, self._high)

    def encode(self, numbers: Floats) -> Floats:
        return (numbers - self._low) / np.where(self._spans > 0, self._spans, np.inf)

    def contains(self, numbers: Floats) -> Mask:
        is_out = ((numbers < self._floor) | (numbers > self._ceiling)).any(axis=1)
        misses = np.abs(numbers.sum(axis=1) - self._total)
        is_off = misses > _WEIGHED * self._total
        is_off[is_off] = misses[is_off] > self._rounding(numbers[is_off]) * (1 + TOLERANCE)
        return ~(is_out | is_off)

    def numbers(self) -> Floats:
        return self._low[None]

    def values(self, numbers: Floats) -> list[Any]:
        return list(map(self.value_with, numbers.tolist()))

    def value_with(self, numbers: list[float]) -> Any:
        return dict(zip(self._names, numbers, strict=True))

    def read(self, value: Any) -> Floats:
        if (keys := names_of(value := from_text(value))) is None:
            raise ValueError("is not a dict")
        if odd := set(keys).symmetric_difference(self._names):
            name = next(name for name in (*self._names, *keys) if name in odd)
            raise ValueError(f"{'has the unknown part' if name in keys else 'lacks'} {name!r}")
        shares = np.array([as_float(value[name]) for name in self._names])
        if not np.isfinite(shares).all():
            raise ValueError(f"has no number for {self._names[np.isfinite(shares).argmin()]!r}")
        inside = shares.clip(self._floor, self._ceiling)
        return np.where(np.abs(shares - inside) <= TOLERANCE * self._total, inside, shares)

    def fault(self, value: Any) -> str:
        if (shares := self.loose_number(value)) is None:
            return super().fault(value)
        if (is_out := shares != shares.clip(self._floor, self._ceiling)).any():
            return f", in which {self._names[is_out.argmax()]!r} is out of bounds"
        return f", which adds up to {shares.sum():.6g}"

    def scatter(self, uniform: Floats) -> Floats:
        """Sample evenly over the recipes. Shifting alone would leave most of many parts at 0."""
        spans = self._spans
        shares = -np.log1p(-np.minimum(uniform, 1 - 1e-16)) + 1e-300
        if 2 * self._rest <= spans.sum():
            return np.minimum(shares * (self._rest / (shares @ spans))[:, None], 1)
        return np.maximum(1 - shares * ((spans.sum() - self._rest) / (shares @ spans))[:, None], 0)

    def to_ends(self, unit: Floats, is_moved: Mask, ends: Floats) -> Floats:
        """Set the marked parts to their lower bounds, as far as the others can make up for it."""
        unit = np.where(is_moved, 0, unit)
        unit *= (self._rest / np.maximum(unit @ self._spans, 1e-300))[:, None]
        unit = np.where(is_moved, -2, np.minimum(unit, 1))  # A part at -2 stays at its lower bound.
        return (unit + self._shifts(unit)).clip(0, 1)

    def _rounding(self, shares: Floats) -> Floats:
        """Return how far rounding may have moved each sum: half a last digit for each part."""
        digit = 10.0 ** math.floor(math.log10(_COARSEST_DIGIT * self._total) + TOLERANCE)
        digits = np.zeros(len(shares))
        for unit in (digit / 100, digit / 10, digit):
            digits[(np.abs(shares / unit - np.rint(shares / unit)) < 1e-4).all(axis=1)] = unit
        return digits * np.minimum(np.count_nonzero(shares, axis=1) / 2, 5)

    def _shifts(self, unit: Floats) -> Floats:
        """Solve for the shift. The sum is piecewise linear in it, with a kink at each bound."""
        bends = np.hstack([-unit, 1 - unit])
        order, rows = bends.argsort(axis=1), np.arange(len(unit))[:, None]
        bends = bends[rows, order]
        slopes = np.append(self._spans, -self._spans)[order].cumsum(axis=1)[:, :-1]
        steps = slopes * np.diff(bends, axis=1)
        sums = steps.cumsum(axis=1)
        k = (sums < self._rest).sum(axis=1, keepdims=True).clip(max=sums.shape[1] - 1)
        return bends[rows, k + 1] - (sums[rows, k] - self._rest) / np.maximum(
            slopes[rows, k], 1e-300
        )
