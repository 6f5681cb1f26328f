"""The acquisition function: expected hypervolume improvement times probability of feasibility.

If the run has a cost, it is divided by that.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from skmoo._algorithms.default.improvement import distance_quantiles, expected_improvement
from skmoo._algorithms.default.models import Fitted, ModelInputs
from skmoo._algorithms.default.observations import Observations
from skmoo._arrays import Floats
from skmoo._kernels.dominance import nondominated
from skmoo._results.objective_options import Limits

# How far the reference point lies beyond the front, in the front's own range.
NEAREST_MARGIN, FARTHEST_MARGIN = 0.1, 1000.0
# A noisy result resolves only part of the variance, so standard deviations are discounted by this
# power of that part. A power of 1 is the knowledge gradient. A higher one keeps the search near
# good results, which also sharpens their estimates.
NOISE_DISCOUNT = 3
# Variance inflation under pruning: standard deviations grow by this times the share of pruned
# trials. A bad guess is cheap then, and the imputed results of pruned trials vary too little.
VARIANCE_INFLATION = 1.5


class Prediction(NamedTuple):
    """The models' predictions for some points. The last axis of each array runs over the points."""

    columns: Floats  # The points' unit rows, transposed.
    values: Floats  # Of the normalized objectives, at several quantiles.
    medians: Floats
    margins: Floats  # By how many standard deviations each inequality is met.
    stds: Floats
    log_feasible: Floats  # The log probability of meeting all constraints and not failing.
    log_costs: Floats

    def join(self, other: "Prediction") -> "Prediction":
        """Return the prediction for these points followed by others."""
        return Prediction._make(np.concatenate(pair, -1) for pair in zip(self, other, strict=True))


class Acquisition:
    """Scores are logarithms. Pending points count with their predictions (kriging believer)."""

    def __init__(self, models: Fitted, observed: Observations, rng: Generator) -> None:
        self._models, self.is_feasible = models, observed.is_feasible
        low, span = observed.front.min(axis=0), _span(observed)
        self._low, self._span = low[:, None, None], span[:, None, None]
        # A near reference point fills the front in, and a far one extends it. If it is always near,
        # the search never leaves the first corner that it finds. So half the time it lies at the
        # worst result.
        widest = np.clip((observed.worst - low) / span - 1, 1.0, FARTHEST_MARGIN)
        reach = np.minimum(2 * rng.random(len(low)), 1)
        ref = 1 + NEAREST_MARGIN * (widest / NEAREST_MARGIN) ** reach
        limits = observed.limits and observed.limits.minimized()
        front, high = _within_limits(observed, limits)
        ref = np.where(high <= low + span * FARTHEST_MARGIN, (high - low) / span, ref)
        self._too_good = None if limits is None else limits.low[:, None, None]
        self._targets = dict(observed.schema.targets)
        self._sides = observed.limits
        if self._sides is not None and self._sides.misses(observed.F[observed.ranks == 0]).any():
            self._sides = None  # Until a result is within the limits, a miss is progress too.
        self._improvement = expected_improvement((front - low) / span, ref, rng)
        self._deviations = np.pad(self._improvement.deviations, [(0, 0), (0, 1)])[:, :, None]
        is_known = [surrogate.output.function is not None for surrogate in models.objectives]
        self._floors = np.where(is_known, -np.inf, floors(observed.best))[:, None, None]
        self._inflation = 1 + VARIANCE_INFLATION * observed.share_stopped
        self._tried = np.nan_to_num(observed.U, nan=0.5)
        self._picked: list[tuple[Floats, float]] = []  # Unit rows with squared radii.
        if len(observed.pending):
            pending = self.predict(observed.pending)
            for k in range(len(observed.pending)):
                self._believe(pending, k)

    def predict(self, U: Floats) -> Prediction:
        """Return the models' predictions at unit rows."""
        inputs, values = self._models.inputs_of(U), np.empty((*self._deviations.shape[:2], len(U)))
        for m, surrogate in enumerate(self._models.objectives):
            model, (mean, std) = surrogate.model, surrogate.predict(inputs)
            std = std * self._inflation
            if surrogate.output.is_noisy:
                std = std * (std / np.hypot(std, model.noise_std)) ** NOISE_DISCOUNT
            if m in self._targets:
                values[m] = self._distances(m, model.warp.backward(mean + std * [[0], [-1], [1]]))
            else:
                values[m] = model.warp.backward(mean + self._deviations[m] * std)
        if self._too_good is not None:  # Below a two-sided limit, a value is of no use.
            values = np.where(values < self._too_good, self._low + 1e6 * self._span, values)
        values = (np.maximum(values, self._floors) - self._low) / self._span
        quantiles = np.ascontiguousarray(values[:, :-1])
        cost = self._models.log_cost
        log_costs = np.zeros(len(U)) if cost is None else cost.predict(inputs)[0]
        return Prediction(U.T, quantiles, values[:, -1], *self._feasibility(inputs), log_costs)

    def log_improvement(self, prediction: Prediction) -> Floats:
        """Return the logarithm of the expected hypervolume improvement for each unit of cost."""
        # On a plateau no point promises a gain, so let the most uncertain one win.
        spread = np.minimum(np.ptp(prediction.values, axis=1).sum(axis=0), 1.0)
        gains = np.maximum(self._improvement(prediction.values), 0) + 1e-12 * spread + 1e-300
        return np.log(gains) - prediction.log_costs

    def scores(self, prediction: Prediction) -> Floats:
        """Score points. Until a result is feasible, only the probability of that counts."""
        scores = prediction.log_feasible.copy()
        if self.is_feasible:
            scores += self.log_improvement(prediction)
        if self._picked:
            U = np.nan_to_num(prediction.columns.T, nan=0.5)
            for point, radius in self._picked:
                scores += np.log(np.clip(np.square(U - point).sum(axis=1) / radius, 1e-300, 1.0))
        return scores

    def pick(self, prediction: Prediction, k: int) -> None:
        """Make a point pending, and keep later ones away from it without refitting the models.

        This is local penalization. The radius is the distance to the nearest result.
        """
        self._believe(prediction, k)
        point = np.nan_to_num(prediction.columns[:, k], nan=0.5)
        self._picked.append((point, np.square(self._tried - point).sum(axis=1).min() + 1e-24))

    def _distances(self, m: int, values: Floats) -> Floats:
        """Return quantiles of the distances from a target, given medians and error bars."""
        target, (median, below, above) = self._targets[m], values
        distances = distance_quantiles(
            median - target, (above - below) / 2, self._deviations[m, :, 0]
        )
        if self._sides is None:
            return distances
        # Limits may leave less room on one side of the target than on the other.
        room = np.where(median > target, self._sides.high[m] - target, target - self._sides.low[m])
        return np.where(distances > room, self._low[m] + 1e6 * self._span[m], distances)

    def _believe(self, prediction: Prediction, k: int) -> None:
        if prediction.log_feasible[k] > np.log(0.5):
            self._improvement.add(prediction.medians[:, k])

    def _feasibility(self, inputs: ModelInputs) -> tuple[Floats, Floats, Floats]:
        """Return the fields `margins`, `stds` and `log_feasible` of a `Prediction`."""
        n = len(inputs.features)
        log_feasible, margins, stds = np.zeros(n), list[Floats](), list[Floats]()
        for surrogate, (low, high) in self._models.constraints:
            mean, std = surrogate.predict(inputs)
            if surrogate.output.is_random:
                std = np.hypot(std, surrogate.model.noise_std)
            if not surrogate.output.is_band:
                sides = [
                    room / std
                    for end, room in [(high, high - mean), (low, mean - low)]
                    if np.isfinite(end)
                ]
                margins, stds = margins + sides, stds + [std] * len(sides)
                log_feasible += surrogate.output.weight * _log_within(*sides)
            else:  # A narrow band: its width in standard deviations, times the density.
                distance = np.maximum(np.maximum(low - mean, mean - high), 0) / std
                width = np.clip((high - low) / (np.sqrt(2 * np.pi) * std), 1e-9, 1)
                log_feasible += np.log(width) - distance**2 / 2
        shape = len(margins), n
        return np.reshape(margins, shape), np.reshape(stds, shape), log_feasible


def floors(best: Floats) -> Floats:
    """Return 0 for an objective that has never been negative, and no bound for the others.

    A model that predicts an error or a mass below 0 would send the search after it for good.
    """
    return np.where(best >= 0, 0.0, -np.inf)


def _log_within(margin: Floats, other: Floats | None = None) -> Floats:
    """Return the log probability that a normal value keeps within one margin, or within two."""
    if other is None:
        return log_ndtr(margin)
    near, beyond = log_ndtr(np.minimum(margin, other)), log_ndtr(-np.maximum(margin, other))
    return near + np.log(np.maximum(-np.expm1(beyond - near), 1e-12))


def _within_limits(observed: Observations, limits: Limits | None) -> tuple[Floats, Floats]:
    """Return the front to improve on, and the worst values that are of use.

    Until a result is within the limits, they are widened a little beyond the nearest result. Other
    results may then lie within them too. These join the front, or their region would be sampled
    again and again.
    """
    front, F = observed.front, observed.schema.minimized(observed.F)
    if limits is None:
        return front, np.full(front.shape[1], np.inf)
    slack = limits.misses(front).min() * limits.units / 4
    high = np.maximum(limits.high, front.max(axis=0)) + slack
    if slack.any() and observed.is_feasible:
        front = np.vstack([front, F[(observed.cv == 0) & (limits.low <= F).all(axis=1)]])
        front = front[nondominated(front)]
    return front, high


def _span(observed: Observations) -> Floats:
    """Return the front's range. If the front has few points, widen it by the other results."""
    span, F = np.ptp(observed.front, axis=0), observed.schema.minimized(observed.F)
    if len(observed.front) < 4:
        span = np.maximum(span, np.quantile(F, 0.25, axis=0) - F.min(axis=0))
    overall = np.ptp(F, axis=0)
    return np.where(span > 1e-12 * overall, span, np.where(overall > 0, overall, 1.0))
