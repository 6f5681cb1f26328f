"""Choosing among many candidates by the hypervolume that models expect them to add."""

from typing import NamedTuple

import numpy as np

from skmoo._algorithms.default.branches import Branches
from skmoo._algorithms.default.candidates import Candidates
from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.evidence import Evidence, gather
from skmoo._algorithms.default.forecast import Forecast, Forecaster
from skmoo._algorithms.default.gain import expected_gain
from skmoo._algorithms.default.noise import Noise
from skmoo._algorithms.default.track_record import TrackRecord
from skmoo._arrays import Floats
from skmoo._engine.outlook import Hindsight
from skmoo._engine.strategy import NO_IDS, Context, Offspring
from skmoo._kernels.dominance import nondominated
from skmoo._models.features import Features

_STEPS = 0.5 * 0.65 ** np.arange(6)  # The longest step in each round of the search.
_N_PER_ROUND, _N_BEST = 100, 8
# How far the reference point lies beyond the front, in the front's own range.
NEAREST_MARGIN, FARTHEST_MARGIN = 0.1, 1000.0
_SLACK = 0.25


class _Scored(NamedTuple):
    """Candidates with their predictions; the last axis of each array runs over them."""

    columns: Floats
    values: Floats
    medians: Floats
    log_chance: Floats
    log_weights: Floats
    scores: Floats


class _Scorer:
    """The log of the expected gain, weighted by the chance of feasibility and the track record."""

    def __init__(self, evidence: Evidence, forecast: Forecast, context: Context) -> None:
        rng, self._record = context.rng, TrackRecord(evidence, context)
        self._forecast, self._is_feasible = forecast, evidence.is_feasible
        low, span = evidence.front.min(axis=0), _span(evidence)
        self._low, self._span = low[:, None, None], span[:, None, None]
        # A near reference point fills the front in, and a far one extends it. Held near, the search
        # never leaves the first corner that it finds; so half the time it lies at the worst result.
        widest = np.clip((evidence.worst - low) / span - 1, 1.0, FARTHEST_MARGIN)
        reach = np.minimum(2 * rng.random(len(low)), 1)
        ref = 1 + NEAREST_MARGIN * (widest / NEAREST_MARGIN) ** reach
        self._floor: Floats | None = None
        front = evidence.front
        if (limits := evidence.limits) is not None:
            # Until a result is within them, the limits are widened to hold the nearest. Others
            # then lie within too, and would be sought again and again if they did not count.
            slack = _SLACK * limits.misses(front).min() * limits.units
            high = (np.maximum(limits.high, front.max(axis=0)) + slack - low) / span
            if slack.any() and evidence.is_feasible:
                F = evidence.F[(evidence.cv == 0) & (limits.low <= evidence.F).all(axis=1)]
                front = np.vstack([front, F])
                front = front[nondominated(front)]
            ref, self._floor = np.where(high <= 1 + widest, high, ref), limits.low[:, None, None]
        self._gain = expected_gain((front - low) / span, ref, rng)
        self._deviations = np.pad(self._gain.deviations, [(0, 0), (0, 1)])

    def __call__(self, U: Floats) -> _Scored:
        values, log_chance = self._forecast(U, self._deviations)
        if self._floor is not None:  # Too good a value is of no use either.
            values = np.where(values < self._floor, self._low + 1e6 * self._span, values)
        values = (values - self._low) / self._span
        values, medians = np.ascontiguousarray(values[:, :-1]), values[:, -1]
        log_weights = log_chance + self._record(U)
        return _Scored(
            U.T, values, medians, log_chance, log_weights, self.scores(values, log_weights)
        )

    def scores(self, values: Floats, log_weights: Floats) -> Floats:
        """Score predictions. Until a result is feasible, only the chance of that counts."""
        if not self._is_feasible:
            return log_weights
        # On a plateau nothing promises a gain, and the least known candidate wins.
        doubt = np.minimum(np.ptp(values, axis=1).sum(axis=0), 1.0)
        return np.log(np.maximum(self._gain(values), 0) + 1e-12 * doubt + 1e-300) + log_weights

    def believe(self, scored: _Scored, k: int) -> None:
        """Count on a point that is being evaluated to turn out as predicted."""
        if scored.log_chance[k] > np.log(0.5):
            self._gain.add(scored.medians[:, k])


class Surrogate:
    """Suggests points from models of the results so far."""

    def __init__(self, context: Context, equalities: LinearEqualities, noise: Noise) -> None:
        self._context, self._equalities, self._noise = context, equalities, noise
        features = Features(context.codec, context.rng)
        self._forecaster = Forecaster(context, features)
        self._hindsight = Hindsight(context.history, features)
        self._branches = Branches(context) if context.codec.is_conditional else None

    def suggest(self, n: int) -> Offspring:
        """Return up to `n` points, new or repeated; raise LinAlgError if no model can be fitted."""
        context, is_noisy = self._context, self._noise.columns()
        evidence = gather(context, self._hindsight, any(is_noisy))
        forecast, evidence = self._forecaster.fit(evidence, is_noisy)
        neglected = self._branches.most_neglected(evidence.pending) if self._branches else None
        if neglected is not None:  # Its branch competes only with itself.
            evidence = evidence.where_active(neglected)
        scorer = _Scorer(evidence, forecast, context)
        if len(evidence.pending):
            pending = scorer(evidence.pending)
            for k in range(len(evidence.pending)):
                scorer.believe(pending, k)
        candidates = Candidates(context, self._equalities, neglected)
        n_leaders = max(int(np.count_nonzero(evidence.ranks == 0)), 3)
        order, again = evidence.ranks.argsort(kind="stable"), NO_IDS
        near = candidates.around(evidence.U[order[:n_leaders]], 2 * _N_PER_ROUND, _STEPS[0])
        if is_noisy.any():
            again = self._noise.repeatable(evidence.ids[order[: n_leaders + 4 * _N_PER_ROUND]])
        known = context.codec.encode(context.history.V.rows[again])
        if not len(U := np.vstack([known, near, candidates.anywhere(_N_PER_ROUND)])):
            if self._branches and neglected is not None:
                self._branches.settle(neglected)
            return Offspring(U)
        scored = scorer(U)
        for step in _STEPS[1:]:
            best = scored.columns.T[np.argsort(-scored.scores, kind="stable")[: _N_BEST * n]]
            pairs = zip(scored, scorer(candidates.around(best, _N_PER_ROUND, step)), strict=True)
            scored = _Scored(*(np.concatenate(pair, axis=-1) for pair in pairs))
        picks = np.array(_spread_picks(scored, scorer, n, evidence))
        U = np.nan_to_num(scored.columns.T[picks[picks >= len(again)]], nan=0.5)
        return Offspring(U, None, again[np.unique(picks[picks < len(again)])])


def _span(evidence: Evidence) -> Floats:
    """Return the front's range, helped out by the results' where the front is too small to say."""
    span, F = np.ptp(evidence.front, axis=0), evidence.F
    if len(evidence.front) < 4:
        span = np.maximum(span, np.quantile(F, 0.25, axis=0) - F.min(axis=0))
    overall = np.ptp(F, axis=0)
    return np.where(span > 1e-12 * overall, span, np.where(overall > 0, overall, 1.0))


def _spread_picks(scored: _Scored, scorer: _Scorer, n: int, evidence: Evidence) -> list[int]:
    """Pick the best candidate, count on its result, keep clear of it, and pick again."""
    U = np.nan_to_num(scored.columns.T, nan=0.5)
    picks, crowding = [int(scored.scores.argmax())], np.zeros(len(U))
    for _ in range(min(n, len(U)) - 1):
        last = U[picks[-1]]
        scorer.believe(scored, picks[-1])
        # It will tell about as much as is unknown there: as far as the nearest result.
        radius = np.square(np.nan_to_num(evidence.U, nan=0.5) - last).sum(axis=1).min() + 1e-24
        crowding += np.log(np.clip(np.square(U - last).sum(axis=1) / radius, 1e-300, 1.0))
        picks.append(int((scorer.scores(scored.values, scored.log_weights) + crowding).argmax()))
    return picks
