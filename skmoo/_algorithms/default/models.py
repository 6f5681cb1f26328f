"""The search's models: of each objective, of the constraints that are missed, and of failure."""

from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from skmoo._algorithms.default.observations import MAX_RESULTS, Observations
from skmoo._algorithms.default.region import Region
from skmoo._arrays import Floats, Ints, Mask
from skmoo._models.features import Features
from skmoo._models.gp import GaussianProcess
from skmoo._models.model import EXACT, UNKNOWN, Model
from skmoo._models.warping import Warp, constraint_warps, no_warps, objective_warps
from skmoo._results.history import History

MAX_CONSTRAINTS = 10  # The others share one model.
# A failure teaches the objectives' models nothing, so what they promise there never fades. The
# model of failure, which runs from -1 to 1, must therefore be sure, and weighs more.
FAILURE_LEVEL, FAILURE_WEIGHT = -0.4, 4.0

Key = tuple[str, int]


class Output(NamedTuple):
    """Values to model, the warps that suit them, and the range in which a constraint is met."""

    y: Floats
    warps: Callable[[Floats], list[Warp]]
    allowed: tuple[float, float] | None = None
    weight: float = 1.0
    is_noisy: bool = False
    # Objectives are smoothed in any run, since they are often noisy without anyone saying so.
    is_smoothed: bool = False

    @property
    def noise(self) -> float:
        """The standard error with which a model is to take the values."""
        return UNKNOWN if self.is_noisy or self.is_smoothed else EXACT


class Fitted(NamedTuple):
    """The models beside their outputs. A constraint's range is on the scale of its model."""

    features: Features
    region: Region
    objectives: list[tuple[Model, Output]]
    constraints: list[tuple[Model, Output, Floats]]

    def inputs(self, U: Floats) -> Floats:
        """Return unit rows as the models take them."""
        return self.features(self.region.stretched(U))


class Models:
    """Keeps the models between suggestions, and tunes them only when the data has grown."""

    def __init__(self, features: Features, history: History) -> None:
        self._features, self._history = features, history
        self._models: dict[Key, GaussianProcess] = {}
        self._tuned_at: dict[Key, int] = {}

    def fit(
        self, observed: Observations, is_noisy: Mask, n_evals: int
    ) -> tuple[Fitted, Observations]:
        """Return the models, and the observations with estimates for the outputs marked noisy."""
        fitted = Fitted(self._features, observed.region, [], [])
        X = fitted.inputs(np.vstack([observed.U, observed.failed, observed.pending]))
        outputs = self._outputs(observed)
        parts = {"F": observed.F.copy(), "G": observed.G.copy(), "H": observed.H.copy()}
        keys = [(letter, j) for letter, part in parts.items() for j in range(part.shape[1])]
        for key in outputs.keys() & compress(keys, is_noisy):
            outputs[key] = outputs[key]._replace(is_noisy=True)
        self._tune(X, outputs, n_evals)
        for key, output in outputs.items():
            model, n = self._models[key], len(output.y)
            model.fit(X[:n], output.y, output.noise, pending=X[n:])
            if output.allowed is None:
                fitted.objectives.append((model, output))
            else:
                fitted.constraints.append((model, output, _warped(model.warp, output.allowed)))
            if output.is_noisy:
                parts[key[0]][:, key[1]] = model.warp.backward(model.mean(X[:n]))
        if not is_noisy.any():
            return fitted, observed
        violations = np.maximum(self._history.excesses(parts["G"], parts["H"]), 0).sum(axis=1)
        return fitted, observed.ranked(parts["F"], violations)

    def _tune(self, X: Floats, outputs: dict[Key, Output], n_evals: int) -> None:
        """Tune the stalest first, and few at a time, so that no suggestion pays for them all."""
        for key in outputs.keys() - self._models.keys():
            self._models[key] = GaussianProcess(self._features.owners, outputs[key].warps)
            self._tuned_at[key] = 0
        ease = (MAX_RESULTS / len(X)) ** 2 * min(1, 50 / X.shape[1]) ** 0.5
        for key in sorted(outputs, key=self._tuned_at.__getitem__)[: max(int(2 * ease), 1)]:
            # Again after a quarter more results, or a quarter as many as one model holds.
            if n_evals >= (at := self._tuned_at[key]) + min(at, MAX_RESULTS) / 4:
                y, self._tuned_at[key] = outputs[key].y, n_evals
                self._models[key].tune(X[: len(y)], y, restarts=2 * n_evals <= MAX_RESULTS)

    def _outputs(self, observed: Observations) -> dict[Key, Output]:
        """Return the objectives, the constraints that some result misses, and failure."""
        outputs = {
            ("F", m): Output(y, objective_warps, is_smoothed=True)
            for m, y in enumerate(observed.F.T)
        }
        G, H, tolerance = observed.G, observed.H, self._history.equality_tol
        excesses = self._history.excesses(G, H)
        excesses /= np.abs(excesses).mean(axis=0) + 1e-300
        missed = _by_importance(excesses).tolist()
        for j in missed[:MAX_CONSTRAINTS]:
            if j < G.shape[1]:
                outputs["G", j] = Output(G[:, j], constraint_warps, (-np.inf, 0.0))
            else:
                k = j - G.shape[1]
                outputs["H", k] = Output(H[:, k], constraint_warps, (-tolerance, tolerance))
        if rest := missed[MAX_CONSTRAINTS:]:
            worst = excesses[:, rest].max(axis=1)
            outputs["others", 0] = Output(worst, constraint_warps, (-np.inf, 0.0))
        if len(observed.failed):
            labels = np.repeat([-1.0, 1.0], [len(observed.U), len(observed.failed)])
            outputs["failure", 0] = Output(
                labels, no_warps, (-np.inf, FAILURE_LEVEL), FAILURE_WEIGHT, is_smoothed=True
            )
        return outputs


def _by_importance(excesses: Floats) -> Ints:
    """Return the constraints that are ever missed, by how often each is missed the most.

    Of twins, as in a symmetric structure, only the first counts.
    """
    is_missed = excesses > 0
    missed = np.flatnonzero(is_missed.any(axis=0))
    if len(missed) < 2:
        return missed
    rows = excesses[is_missed.any(axis=1)][:, missed]
    is_worst = rows >= rows.max(axis=1, keepdims=True) * (1 - 1e-9)
    counts = np.bincount(is_worst.argmax(axis=1), minlength=len(missed))
    return missed[np.lexsort((-is_missed.sum(axis=0)[missed], -counts))]


def _warped(warp: Warp, allowed: tuple[float, float]) -> Floats:
    return np.where(np.isinf(allowed), allowed, warp.forward(np.array(allowed)))
