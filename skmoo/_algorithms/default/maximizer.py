"""Maximizes an acquisition function: by random search first, and then along its gradient."""

import warnings
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from skmoo._algorithms.default.acquisition import Acquisition
from skmoo._algorithms.default.domain import N_PER_ROUND, Domain
from skmoo._arrays import Floats, Ints

STEPS = np.geomspace(0.5, 0.06, 6)  # The longest step in each round of the random search.
# A longer ascent would end in the corners, where the models know least.
ASCENT_RADIUS = 0.15
# These bound the time of a suggestion: its ascents, and the coordinates that each of them moves.
MAX_ASCENTS, MAX_MOVED = 3, 40


def maximize(
    acquisition: Acquisition, domain: Domain, n: int, starts: Floats, known: Floats
) -> tuple[Floats, Ints]:
    """Pick up to `n` points, one after another. Return the new ones, and the rows of `known`.

    The search begins near the unit rows `starts`. The `known` ones may be evaluated again.
    """
    near = domain.around(starts, 2 * N_PER_ROUND, STEPS[0])
    candidates = acquisition.predict(np.vstack([known, near, domain.anywhere(N_PER_ROUND)]))
    if not len(scores := acquisition.scores(candidates)):
        return known, np.empty(0, np.int64)

    def add(U: Floats) -> None:
        nonlocal candidates, scores
        more = acquisition.predict(U)
        candidates, scores = candidates.join(more), np.append(scores, acquisition.scores(more))

    for step in STEPS[1:]:
        best = candidates.columns.T[np.argsort(-scores, kind="stable")[: 8 * n]]
        add(domain.around(best, N_PER_ROUND, step))
    picks = np.empty(min(n, len(scores)), np.int64)
    for k in range(len(picks)):
        if k:
            acquisition.pick(candidates, picks[k - 1])
            scores = acquisition.scores(candidates)
        if k < MAX_ASCENTS:
            add(ascend(acquisition, domain, candidates.columns[:, scores.argmax()]))
        picks[k] = scores.argmax()
    U = candidates.columns.T[picks[picks >= len(known)]]
    return np.nan_to_num(U, nan=0.5), np.unique(picks[picks < len(known)])


def ascend(acquisition: Acquisition, domain: Domain, start: Floats) -> Floats:
    """Return the points that SLSQP visits from a unit row, by moving its continuous coordinates.

    Where the models are sure, the probability of feasibility is a cliff, at which a plain ascent
    would stop. So the inequalities are SLSQP's constraints, and it slides along them.
    """
    if not len(moved := domain.continuous[~np.isnan(start[domain.continuous])]):
        return np.empty((0, len(start)))
    if len(moved) > MAX_MOVED:
        gradients = np.abs(_Slopes(acquisition, start, moved)(start[moved])[1])
        steepness = gradients / (np.linalg.norm(gradients, axis=1, keepdims=True) + 1e-300)
        moved = moved[np.argsort(-steepness.max(axis=0))[:MAX_MOVED]]
    slopes, x = _Slopes(acquisition, start, moved), start[moved]
    low, high = domain.low[moved], domain.high[moved]
    radius = (high - low) * (ASCENT_RADIUS if acquisition.is_feasible else 1)
    # SciPy warns when a step passes a bound by a rounding error.
    with suppress(StopIteration), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        values, gradients = slopes(x)
        # SLSQP's first step is as long as the gradient.
        unit = ASCENT_RADIUS / max(float(np.linalg.norm(gradients[0])), 1e-9)
        margins = {"fun": lambda x: slopes(x)[0][1:], "jac": lambda x: slopes(x)[1][1:]}
        minimize(
            lambda x: unit * slopes(x)[0][0],
            x,
            jac=lambda x: unit * slopes(x)[1][0],
            method="SLSQP",
            bounds=Bounds((x - radius).clip(low, high), (x + radius).clip(low, high)),
            constraints=[margins | {"type": "ineq"}] * (len(values) > 1),
            options={"maxiter": 10, "ftol": 1e-3 * min(unit, 0.1)},
        )
    # On a curved boundary the steps end just outside, so they are also tried a little shorter.
    path = np.array(slopes.visited)
    return domain.snap(np.vstack([path, path + (start - path) / 10]))


class _Slopes:
    """The values of a loss and of the constraints, and their gradients by forward differences.

    Each constraint must keep the margin that it has at the start, up to two standard deviations.
    """

    def __init__(self, acquisition: Acquisition, start: Floats, moved: Ints) -> None:
        self._acquisition, self._moved = acquisition, moved
        self._rows = np.tile(start, (len(moved) + 1, 1))
        self._steps = 1e-5 * np.eye(len(moved) + 1, len(moved), -1)
        self._known: dict[bytes, tuple[Floats, Floats]] = {}
        self.visited: list[Floats] = []

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """Raise StopIteration to end an ascent that is lost, or whose line searches take long."""
        if (key := x.tobytes()) not in self._known:
            if len(self.visited) == 15 or not np.isfinite(x).all():
                raise StopIteration
            self._rows[:, self._moved] = x + self._steps
            table = self._table(self._rows)
            self.visited.append(self._rows[0].copy())
            gradients = np.nan_to_num((table[:, 1:] - table[:, :1]) / self._steps[1, 0])
            self._known[key] = table[:, 0].copy(), gradients
        return self._known[key]

    def _table(self, U: Floats) -> Floats:
        acquisition, prediction = self._acquisition, self._acquisition.predict(U)
        if not acquisition.is_feasible:
            return -prediction.log_feasible[None]
        if not self.visited:
            self._kept = np.minimum(prediction.margins[:, :1], 2)
        slack = (prediction.margins - self._kept) * prediction.stds
        return np.vstack([-acquisition.log_improvement(prediction), slack])
