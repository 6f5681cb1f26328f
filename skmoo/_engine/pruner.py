"""The pruner: stops an evaluation that is unlikely to reach the Pareto front."""

from bisect import bisect
from functools import cache

import numpy as np
from scipy.special import stdtrit

from skmoo._arrays import LARGEST, Floats, Mask, bounded
from skmoo._models.extrapolation import CurvePrefix
from skmoo._reading.curve import Curve
from skmoo._results.estimates import estimated_if_noisy
from skmoo._results.history import History
from skmoo._results.learning_curves import TRUSTED, LearningCurveModel, Stage, training_curves
from skmoo._results.steps import by_step

# The probability of reaching the front that a curve needs at its start, if the model is fully
# trusted. It is high because the steps that are saved go to new points.
_STRICTNESS = 0.8
_LEAST_CHANCE = 0.01
_GRACE = 0.05  # The share of steps that is never pruned: slow starters can end best.
_N_HORIZONS = 3  # With a step variable, this many later steps stand for all of them.
_MARGIN = 1e-3  # A smaller gain, as a share of the front's range, does not count.
_MOST_OF_FRONT, _N_DRAWS = 500, 200


class Pruner:
    """A snapshot of what pruning needs to know of a run. It is small enough to send to workers."""

    def __init__(self, history: History, before: "Pruner | None" = None) -> None:
        self.schema, self._signs = history.schema, history.signs
        self._curve_model: LearningCurveModel | None = (
            None if before is None else before._curve_model
        )
        if not (ids := training_curves(history)):
            return
        if self._curve_model is None or self._curve_model.ids != ids:
            self._curve_model = LearningCurveModel(history, ids)
        # In a noisy run use estimates, since nothing would beat a front of lucky draws.
        known = estimated_if_noisy(by_step(history))
        self._limits = (limits := history.limits()) and limits.minimized()
        front = known.useful_front()[1]
        self._front = bounded(front[:: len(front) // _MOST_OF_FRONT + 1])
        closest = known.least_violating(1) if not len(front) else np.arange(0)
        self._least_violation = known.violation(closest).min(initial=np.inf)
        # Only finished curves can correct the model, so prune less while none finishes.
        last = history.n if history.objective_options.step_variable else history.finished[-1]
        since = [
            history.notes[i]["steps"] for i in history.stopped[bisect(history.stopped, last) :]
        ]
        self._severity = 0.5 ** (sum(since) / self._curve_model.usual_steps)

    @property
    def is_ready(self) -> bool:
        """Whether enough curves have finished for pruning to begin."""
        return self._curve_model is not None

    def verdict(self, curve: Curve) -> Floats | None:
        """Return None if a curve should go on, and otherwise its predicted final values.

        Those are the objectives in the user's own signs, the inequalities and the equalities.
        """
        if self._curve_model is None or not curve.is_on_rung or curve.cause is not None:
            return None
        with np.errstate(all="ignore"):
            return self._verdict(self._curve_model, curve)

    def _verdict(self, curve_model: LearningCurveModel, curve: Curve) -> Floats | None:
        (stage, values), n_obj = curve_model.read(curve.rows), len(self._signs)
        if not curve_model.comparable(stage.step).any():
            return None
        done, stages = self._ahead(curve_model, curve, stage)
        if not _GRACE - 1e-9 <= done < 1:
            return None
        progress = CurvePrefix(np.empty((1, 0)), *values[:, None])
        would_count, least_trust = np.zeros(_N_DRAWS, dtype=bool), 1.0
        for stage in stages:
            if (model := curve_model.model(stage)) is None:
                return None
            n = int(np.count_nonzero(curve_model.comparable(stage.step, stage.horizon)))
            finals = model(progress, _deviations(n - 2, values.shape[1]))
            trust = np.interp(curve_model.explained(stage), TRUSTED, (0, 1))
            # Give an output that cannot be predicted the best possible value.
            would_count |= self._would_count(
                np.where(trust > 0, self._judged(finals[1:], stage), -LARGEST)
            )
            least_trust = min(least_trust, trust[:n_obj].min())
        needed = max(_STRICTNESS * least_trust * (1 - done), _LEAST_CHANCE) * self._severity
        if not would_count.mean() < needed:
            return None
        expected = curve_model.typical.copy()
        expected[np.flatnonzero(stage.is_known)] = bounded(finals[0])
        expected[:n_obj] *= self._signs
        return expected

    def _ahead(
        self, curve_model: LearningCurveModel, curve: Curve, stage: Stage
    ) -> tuple[float, list[Stage]]:
        """Return the share of its steps that a curve has made, and the stages to predict."""
        if curve.planned is None:
            return curve_model.share_done(stage.step), [stage]
        offset = float(curve.rows[0][0] == 0)
        steps = np.geomspace(stage.step + offset, curve.planned, _N_HORIZONS + 1)[1:]
        horizons = np.unique(np.ceil(steps - 1e-9)) - offset
        done = (stage.step + offset) / curve.planned
        return done, [stage._replace(horizon=horizon) for horizon in horizons.tolist()]

    def _judged(self, finals: Floats, stage: Stage) -> Floats:
        """Return predictions as minimized objectives, and constraints that are met up to 0."""
        if not (self.schema.targets or self.schema.ranges):
            return finals
        whole, is_known = np.zeros((len(finals), len(stage.is_known))), list(stage.is_known)
        whole[:, is_known] = finals
        F, G = np.hsplit(whole, [len(self._signs)])
        return np.hstack([self.schema.minimized(F), self.schema.excesses(G)])[:, is_known]

    def _would_count(self, finals: Floats) -> Mask:
        """Mark the results that would add to the front, or without one be the least violating."""
        F, G = np.hsplit(finals, [len(self._signs)])
        violations = np.maximum(G - 1e-9 * np.abs(G).max(axis=0), 0).sum(axis=1)
        if not len(self._front):
            return violations < self._least_violation
        margins = _MARGIN * np.ptp(self._front, axis=0) + 1e-9 * np.abs(self._front).max(axis=0)
        is_beaten = np.ones((len(F), len(self._front)), dtype=bool)
        for values, known in zip((F + margins).T, self._front.T, strict=True):
            is_beaten &= values[:, None] >= known
        counts = (violations == 0) & ~is_beaten.any(axis=1)
        if self._limits is not None:
            F = np.where(F <= -LARGEST, np.maximum(self._limits.low, F), F)
            counts &= self._limits.misses(F) <= self._limits.misses(self._front).min() + 1e-9
        return counts


@cache
def _deviations(freedom: int, width: int) -> Floats:
    """Return a row of zeros, and then a Latin hypercube sample of Student's t distribution."""
    quantiles = stdtrit(freedom, (np.arange(_N_DRAWS) + 0.5) / _N_DRAWS)
    sample = np.random.default_rng(0).permuted(np.tile(quantiles, (width, 1)), axis=1)
    return np.vstack([np.zeros(width), sample.T])
