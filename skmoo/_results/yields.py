"""The yield of a design: the share of its builds that meet the specification."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from skmoo._arrays import Floats, Ints
from skmoo._kernels.dominance import front_ranks
from skmoo._reading.preferences import Range
from skmoo._results.estimates import LEAST_EXPLAINED, Estimates
from skmoo._results.history import History
from skmoo._space.tolerances import Builds

_MOST_DOUBT = 0.25  # The share of a design's builds that the models may leave undecided.


class Yield(NamedTuple):
    """An estimated yield, the share of undecided builds, and the most uncertain output."""

    share: float
    doubt: float = 0.0
    culprit: int = 0


class Yields:
    """Estimates yields from the models of a run's constraints, and of the objectives with limits.

    For an evaluated design, a model predicts only the change from the design to each build. That is
    added to the measured value, which is more exact than any model.
    """

    def __init__(self, history: History, models: Estimates, tolerances: Any, limits: Any) -> None:
        self._history, self._models = history, models
        self._builds = Builds(models.space, tolerances)
        self._ranges = _specification(history, limits)
        ids = history.completed()
        self._measured = dict(zip(models.space.keys(models.rows(ids)).tolist(), ids, strict=True))

    def of(self, row: Floats, least: float = 0.0) -> Yield:
        """Return the yield of a stored row.

        Stop early, with an upper bound, once it is below `least`.
        """
        models, history = self._models, self._history
        U, X = self._builds.unit_rows(row), models.features(models.space.encode(row[None]))
        i, inputs = self._measured.get(models.space.keys(row[None])[0]), models.features(U)
        own = None if i is None else np.hstack(history.evaluations(np.array([i]))[1:4])[0]
        chances, doubts = np.ones(len(U)), {}
        for j, (low, high) in list(self._ranges.items()):
            if j in models.known:
                values = models.known[j].at(self._builds.points(row))
                chances *= (low <= values) & (values <= high)
                continue
            model, sign = models.model(j), models.sign(j)
            ends = sorted([sign * low, sign * high])
            value = None if own is None else sign * own[j]
            met, blurred = np.diff(ndtr(model.scores_near(inputs, X, value, ends)), axis=1)[:, 0]
            chances *= met
            # A poor model's noise may be detail that it has missed, unless the run is declared
            # noisy.
            unsure = (
                met
                if history.objective_options.noisy or model.explained > LEAST_EXPLAINED
                else blurred
            )
            doubts[j] = 2 * np.minimum(unsure, 1 - unsure)
            if chances.mean() < least:
                self._ranges = {j: (low, high)} | self._ranges  # Test it first for the next design.
                break
        if not doubts:
            return Yield(float(chances.mean()))
        culprit = max(doubts, key=lambda j: doubts[j].mean())
        # A build that surely misses one range is decided, whatever the other models say.
        doubt = np.minimum(np.max([*doubts.values()], axis=0), 2 * chances).mean()
        return Yield(float(chances.mean()), float(doubt), culprit)

    def robust(self, ids: Ints, min_yield: float) -> dict[int, Yield]:
        """Return the Pareto front of those results whose yield is at least `min_yield`.

        If there is none, raise an error that gives the best yield.
        """
        F, rows = self._history.minimized(ids), self._models.rows(ids)
        found, best = dict[int, Yield](), Yield(0.0)
        for k in np.argsort(front_ranks(F, np.zeros(len(F))), kind="stable").tolist():
            if not (F[list(found)] <= F[k]).all(axis=1).any():
                own = self.of(rows[k], min_yield if found else best.share)
                best = max(best, own)
                if own.share >= min_yield:
                    found[k] = own
        if not found:
            raise ValueError(
                f"No feasible result reaches min_yield={min_yield:g} under these tolerances: the "
                f"best estimated yield is {best.share:.3f}. Lower min_yield, or search on with "
                "tighter constraints."
            )
        return {int(ids[k]): own for k, own in found.items()}

    def doubts(self, yields: list[Yield]) -> str:
        """Return a warning if the models cannot tell some of these yields, and otherwise ""."""
        unsure = [i for i, own in enumerate(yields) if own.doubt > _MOST_DOUBT]
        if not unsure:
            return ""
        labels = self._history.schema.labels()
        names = list(dict.fromkeys(labels[yields[i].culprit] for i in unsure))
        which = "the yield" if len(yields) == 1 else f"the yields of the points {unsure[:20]}"
        return (
            f"The models cannot tell {which}: they know too little of {names[:5]} there. Evaluate "
            "some builds, and tell their results."
        )


def _specification(history: History, limits: Mapping[Any, Any] | None) -> dict[int, Range]:
    """Return the range of each output that has one, by its position among the labels."""
    schema, tolerance = history.schema, history.equality_tol
    limits, ranges = schema.read_constraint_limits(
        history.objective_options.limits or {} if limits is None else limits
    )
    n_plain = history.G.width - len(schema.ranges)
    own = [*map(tuple, schema.read_limits(limits).T.tolist()), *schema.ranges]
    own += [(-math.inf, 0.0)] * n_plain + [(-tolerance, tolerance)] * history.H.width
    for j, (low, high) in enumerate(own):
        other = ranges.get(j, (low, high))
        ranges[j] = max(low, other[0]), min(high, other[1])
    return {j: ends for j, ends in ranges.items() if not np.isinf(ends).all()}
