"""Mixtures whose shares are multiples of a step, or of which only a few parts may be used."""

import math
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._space.axes import TOLERANCE, Choice
from skmoo._space.shares import Shares

# Recipes are counted exactly up to the first number of steps. A finer mixture is sampled on a grid
# with the second number.
_MOST_COUNTED, _COARSE = 2000, 500


def mixture_axis(
    parts: Choice,
    low: list[float],
    high: list[float],
    total: float,
    step: float | None = None,
    max_parts: int | None = None,
) -> Shares:
    """Return the axis of a mixture."""
    if step is None and max_parts is None:
        return Shares(parts, low, high, total)
    return Recipes(parts, low, high, total, step, max_parts)


class Recipes(Shares):
    """Decoding shifts the shares to the total, keeps the largest parts, and rounds to the step."""

    def __init__(
        self,
        parts: Choice,
        low: list[float],
        high: list[float],
        total: float,
        step: float | None,
        max_parts: int | None,
    ) -> None:
        settings = {"parts": parts, "low": low, "high": high, "total": total}
        self._step, self._max_parts = step, min(max_parts or len(low), len(low))
        if step is not None:
            self._digits = max(0, -int(Decimal(repr(step)).normalize().as_tuple().exponent))
            low = self._shares(np.ceil(np.divide(low, step) - TOLERANCE)).tolist()
            high = self._shares(np.floor(np.divide(high, step) + TOLERANCE)).tolist()
        _check_possible(np.array(low), np.array(high), total, self._max_parts, step)
        super().__init__(parts, low, high, total)
        self._settings = settings | {"step": step, "max_parts": max_parts}
        self._n_units = _COARSE
        if step is not None:
            self.n_levels = np.rint(self._spans / step) + 1
            if self._is_counted:
                self._n_units = round(total / step)
                count = float(self._counts[0, self._max_parts, -1])
                self.size = round(count) if count < 2**53 else count
        elif self._max_parts == 1:
            self.size = len(self.numbers())

    def allowed(self) -> str:
        words = super().allowed() + f", in steps of {self._step}" * (self._step is not None)
        return words + f", with at most {self._max_parts} above 0" * (self._max_parts < self.width)

    def decode(self, unit: Floats) -> Floats:
        shares = super().decode(unit)
        if len(rows := np.flatnonzero(np.count_nonzero(shares, axis=1) > self._max_parts)):
            is_kept = self._largest_parts(shares[rows])
            # A part at -2 stays at its lower bound, whatever the shift.
            kept = np.where(is_kept, self.encode(shares[rows]), -2)
            kept = np.where(is_kept, (kept + self._shifts(kept)).clip(0, 1), 0)
            shares[rows] = np.minimum(self._low + kept * self._spans, self._high)
        return shares if self._step is None else self._rounded(shares)

    def contains(self, numbers: Floats) -> Mask:
        has_few = np.count_nonzero(numbers > 0, axis=1) <= self._max_parts
        return super().contains(numbers) & has_few & ~self._is_off_step(numbers).any(axis=1)

    def read(self, value: Any) -> Floats:
        shares = super().read(value)
        if self._step is None:
            return shares
        return np.where(
            self._is_off_step(shares), shares, self._shares(np.rint(shares / self._step))
        )

    def fault(self, value: Any) -> str:
        if (shares := self.loose_number(value)) is not None:
            if (n_used := np.count_nonzero(shares > 0)) > self._max_parts:
                return f", which has {n_used} parts above 0"
            if (is_off := self._is_off_step(shares)).any():
                return f", in which {self._names[is_off.argmax()]!r} is not a multiple of the step"
        return super().fault(value)

    def numbers(self) -> Floats:
        if self._step is None:  # Then a single part makes up the total.
            pure = self._total * np.eye(self.width)
            return pure[self.contains(pure)]
        units = np.zeros((1, 0), np.int64)
        for j, options in enumerate(self._options):
            units = np.column_stack([units.repeat(len(options), 0), np.tile(options, len(units))])
            left = self._n_units - units.sum(axis=1)
            room = self._max_parts - np.count_nonzero(units, axis=1)
            is_open = (left >= 0) & (room >= 0)
            units = units[is_open][self._counts[j + 1, room[is_open], left[is_open]] > 0]
        return self._shares(units)

    def scatter(self, uniform: Floats) -> Floats:
        """Sample uniformly: draw each share in proportion to the recipes that complete it."""
        units, n = np.zeros(uniform.shape, np.int64), len(uniform)
        left, room = np.full((n, 1), self._n_units), np.full((n, 1), self._max_parts)
        fractions = np.empty(uniform.shape)
        for j, options in enumerate(self._options):
            after, free = left - options, room - (options > 0)
            ways = self._counts[j + 1, free.clip(0), after.clip(0)] * ((after >= 0) & (free >= 0))
            sums = ways.cumsum(axis=1)
            drawn = uniform[:, j] * sums[:, -1]
            rows, picks = np.arange(n), (sums <= drawn[:, None]).sum(axis=1)
            picks = np.minimum(picks, sums.argmax(axis=1))
            fractions[:, j] = (sums[rows, picks] - drawn) / np.maximum(ways[rows, picks], 1e-300)
            units[:, j] = options[picks]
            left, room = after[rows, picks, None], free[rows, picks, None]
        if self._is_counted:
            return self.encode(self._shares(units))
        shares = np.where(units > 0, units + fractions - 0.5, 0)
        return self.encode(shares * (self._total / shares.sum(axis=1, keepdims=True))).clip(0, 1)

    @property
    def _is_counted(self) -> bool:
        return self._step is not None and self._total / self._step < _MOST_COUNTED + 0.5

    @cached_property
    def _options(self) -> list[Ints]:
        """The numbers of units that each part may have."""
        scale = self._n_units / self._total
        least = np.maximum(np.floor(self._low * scale + TOLERANCE), self._low > 0)
        most = np.ceil(self._high * scale - TOLERANCE)
        return [
            np.arange(int(a), max(int(a), int(b)) + 1) for a, b in zip(least, most, strict=True)
        ]

    @cached_property
    def _counts(self) -> Floats:
        """By j and k: in how many ways the parts from j on make each sum, at most k above 0."""
        size = self._n_units + 1
        counts = np.zeros((self.width + 1, self._max_parts + 1, size))
        counts[-1, :, 0] = 1
        for j, options in reversed(list(enumerate(self._options))):
            is_option = np.isin(np.arange(options[-1] + 1), options[options > 0])
            counts[j] = counts[j + 1] * (options[0] == 0)
            for k in range(1, self._max_parts + 1):
                if k > self.width - j:  # Fewer than k parts are left, so the bound has no effect.
                    counts[j, k] = counts[j, k - 1]
                else:
                    counts[j, k] += np.convolve(counts[j + 1, k - 1], is_option)[:size]
            counts[j] /= max(counts[j].max() / 1e200, 1)
        return counts

    def _largest_parts(self, shares: Floats) -> Mask:
        """Mark the parts to keep: the required ones, then the largest that reach the total."""
        priority = np.where(self._low > 0, np.inf, shares)
        order = np.argsort(-priority, axis=1, kind="stable")[:, : self._max_parts]
        is_kept = np.zeros(shares.shape, dtype=bool)
        np.put_along_axis(is_kept, order, True, axis=1)
        enough = self._total * (1 - 1e-12)
        while len(rows := np.flatnonzero(is_kept @ self._high < enough)):
            may_go = np.where(is_kept[rows] & (self._low == 0), self._high, np.inf)
            comes = np.where(is_kept[rows], -1, self._high).argmax(axis=1)
            is_kept[rows, may_go.argmin(axis=1)], is_kept[rows, comes] = False, True
        return is_kept

    def _rounded(self, shares: Floats) -> Floats:
        """Round by the largest remainders, which keeps the total, the bounds and every 0."""
        assert self._step is not None
        units = np.floor(shares / self._step + TOLERANCE)
        n_short = np.rint(self._total / self._step - units.sum(axis=1, keepdims=True))
        places = np.argsort(units - shares / self._step, axis=1, kind="stable").argsort(axis=1)
        return self._shares(units + (places < n_short))

    def _shares(self, units: Any) -> Floats:
        return np.round(units * float(self._step or 0), self._digits) + 0.0

    def _is_off_step(self, shares: Floats) -> Mask:
        if self._step is None:
            return np.zeros(shares.shape, dtype=bool)
        misses = np.abs(shares - np.rint(shares / self._step) * self._step)
        return misses > min(TOLERANCE * self._total, self._step / 4)


def _check_possible(
    low: Floats, high: Floats, total: float, max_parts: int, step: float | None
) -> None:
    n_needed = int(np.count_nonzero(low > 0))
    most = math.fsum(
        [*high[low > 0], *np.sort(high[low == 0])[::-1][: max(max_parts - n_needed, 0)]]
    )
    if step is not None and abs(total / step - round(total / step)) > TOLERANCE:
        fault = f"its total of {total:g} is not a multiple of its step {step:g}"
    elif (low > high).any() or math.fsum(low) > total * (1 + 1e-12):
        fault = f"its bounds leave no room for multiples of its step {step:g}"
    elif n_needed > max_parts:
        fault = f"{n_needed} parts have a lower bound above 0, and max_parts is {max_parts}"
    elif most < total * (1 - 1e-12):
        fault = f"{max_parts} parts add up to at most {most:.12g}, and the total is {total:g}"
    else:
        return
    raise ValueError(f"Mixture has no recipe: {fault}.")
