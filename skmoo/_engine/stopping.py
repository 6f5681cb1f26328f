"""The rule that stops an evaluation which is unlikely to reach the front."""

from bisect import bisect
from functools import cache

import numpy as np
from scipy.special import stdtrit

from skmoo._arrays import LARGEST, Floats, Mask, bounded
from skmoo._models.extrapolation import Progress
from skmoo._reading.curve import Curve
from skmoo._results.estimates import believed
from skmoo._results.history import History
from skmoo._results.outlook import TRUSTED, Outlook, Stage, teachers
from skmoo._results.steps import by_step

# The chance that a curve needs to go on, when all its way is ahead and the model is trusted. What
# a stop saves goes to new points, so most evaluations should end early.
_STRICTNESS = 0.8
_LEAST_CHANCE = 0.01
_GRACE = 0.05  # Of the way. In the first steps, slow starters that end best look worst.
_N_HORIZONS = 3  # With a step variable any later step may count, and so many stand for all.
_MARGIN = 1e-3  # Of the front's range: so small a gain is none.
_MOST_OF_FRONT, _N_DRAWS = 500, 200


class Judge:
    """What the rule knows of a run at one moment. It is small, so that workers can be sent it."""

    def __init__(self, history: History, before: "Judge | None" = None) -> None:
        self.schema, self._signs = history.schema, history.signs
        self._outlook: Outlook | None = None if before is None else before._outlook
        if not (ids := teachers(history)):
            return
        if self._outlook is None or self._outlook.ids != ids:
            self._outlook = Outlook(history, ids)
        # Under noise, nothing would beat a front of lucky draws.
        known = believed(by_step(history))
        self._limits = (limits := history.limits()) and limits.minimized()
        front = known.useful_front()[1]
        self._front = bounded(front[:: len(front) // _MOST_OF_FRONT + 1])
        closest = known.least_violating(1) if not len(front) else np.arange(0)
        self._least_violation = known.violation(closest).min(initial=np.inf)
        # Only finished curves correct the model, so it relents while none finishes.
        last = history.n if history.aims.step_variable else history.finished[-1]
        since = [
            history.notes[i]["steps"] for i in history.stopped[bisect(history.stopped, last) :]
        ]
        self._severity = 0.5 ** (sum(since) / self._outlook.usual_steps)

    @property
    def is_ready(self) -> bool:
        """Whether enough curves have finished to judge by."""
        return self._outlook is not None

    def verdict(self, curve: Curve) -> Floats | None:
        """Return None if a curve should go on, and otherwise the result that is expected of it.

        That is a row of the objectives in the user's own signs, the inequalities and equalities.
        """
        if self._outlook is None or not curve.is_on_rung or curve.cause is not None:
            return None
        with np.errstate(all="ignore"):
            return self._verdict(self._outlook, curve)

    def _verdict(self, outlook: Outlook, curve: Curve) -> Floats | None:
        (stage, values), n_obj = outlook.read(curve.rows), len(self._signs)
        if not outlook.comparable(stage.step).any():
            return None
        done, stages = self._ahead(outlook, curve, stage)
        if not _GRACE - 1e-9 <= done < 1:
            return None
        progress = Progress(np.empty((1, 0)), *values[:, None])
        would_count, least_trust = np.zeros(_N_DRAWS, dtype=bool), 1.0
        for stage in stages:
            if (model := outlook.model(stage)) is None:
                return None
            n = int(np.count_nonzero(outlook.comparable(stage.step, stage.horizon)))
            finals = model(progress, _deviations(n - 2, values.shape[1]))
            trust = np.interp(outlook.explained(stage), TRUSTED, (0, 1))
            # What the curve does not foretell may yet turn out better than anything so far.
            would_count |= self._would_count(
                np.where(trust > 0, self._judged(finals[1:], stage), -LARGEST)
            )
            least_trust = min(least_trust, trust[:n_obj].min())
        needed = max(_STRICTNESS * least_trust * (1 - done), _LEAST_CHANCE) * self._severity
        if not would_count.mean() < needed:
            return None
        expected = outlook.typical.copy()
        expected[np.flatnonzero(stage.is_known)] = bounded(finals[0])
        expected[:n_obj] *= self._signs
        return expected

    def _ahead(self, outlook: Outlook, curve: Curve, stage: Stage) -> tuple[float, list[Stage]]:
        """Return the share of its way that a curve has come, and the stages whose values count."""
        if curve.planned is None:
            return outlook.share_done(stage.step), [stage]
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
        """Mark the results that would add to the useful front, or come nearer to having one."""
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
    """Return a row of zeros, and then an even sample of Student's distribution."""
    quantiles = stdtrit(freedom, (np.arange(_N_DRAWS) + 0.5) / _N_DRAWS)
    sample = np.random.default_rng(0).permuted(np.tile(quantiles, (width, 1)), axis=1)
    return np.vstack([np.zeros(width), sample.T])
