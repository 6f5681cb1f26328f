"""Models of the objectives, the constraints and failure, and what they say of untried points."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from skmoo._algorithms.default.evidence import MAX_RESULTS, MAX_UNKNOWN, Evidence
from skmoo._arrays import Floats, Ints, Mask
from skmoo._engine.strategy import Context
from skmoo._models.features import Features
from skmoo._models.gp import Kernel, Posterior, correlation, fit_kernel, whiten
from skmoo._models.warping import Warp, constraint_warps, no_warps, objective_warps

_MAX_CONSTRAINTS = 10
# A failure teaches the objectives' models nothing, so what they promise there never fades. The
# model of failure, which runs from -1 to 1, must therefore be sure, and weighs more.
FAILURE_LEVEL, FAILURE_WEIGHT = -0.4, 4.0
DOUBT = 1.3  # A model that is fitted to points of its own choice is too sure of itself.
# One noisy result resolves only a share of the doubt. A power of 1 is the knowledge gradient; more
# keeps the search where results have been good, which also makes their estimates sharper.
NOISE_DISCOUNT = 3
_REFIT_GROWTH = 1.12
_REFITS_AT_FULL_DATA = 3

Key = tuple[str, int]


class _Quantity(NamedTuple):
    """Values to model, the warps that suit them, and the range in which a constraint is met."""

    y: Floats
    warps: Callable[[Floats], list[Warp]]
    allowed: tuple[float, float] | None = None
    weight: float = 1.0
    is_noisy: bool = False


@dataclass
class _Settings:
    """What is kept of a model between suggestions."""

    kernel: Kernel
    warp: int = 0
    fitted_at: int = 0

    def refit(self, X: Floats, quantity: _Quantity, n_evals: int) -> None:
        """Choose the warp under which the values are likeliest, and then the kernel."""
        warps, rows = quantity.warps(quantity.y), _basis(len(quantity.y))
        X, y = X[rows], quantity.y[rows]
        if quantity.is_noisy and len(y) < MAX_RESULTS / 2:  # Early fits mistake noise for detail.
            self.kernel = Kernel.prior(self.kernel.owners).noisy()
        Z = self.kernel.scaled(X)
        whitener = self.kernel.whitener(correlation(Z, Z))
        variances = [whiten(whitener, warp.forward(y))[2] for warp in warps]
        slopes = [warp.log_slope(y) for warp in warps]
        self.warp = int(np.argmax(slopes - len(y) / 2 * np.log(variances)))
        self.kernel = fit_kernel(self.kernel, X, warps[self.warp].forward(y))
        self.fitted_at = n_evals


def _basis(n: int) -> Ints:
    """Return the rows that a model is built on: all, unless there are many noisy ones."""
    size = n if n <= MAX_RESULTS + MAX_UNKNOWN else MAX_RESULTS
    return np.linspace(0, n - 1, size).round().astype(int)


class Forecast:
    """Predictions from one state of the evidence."""

    def __init__(self, features: Features) -> None:
        self._features = features
        self._objectives: list[tuple[Posterior, Warp, bool]] = []
        self.estimates: dict[Key, Floats] = {}  # Of the noisy quantities, at the results.
        self._constraints: list[tuple[Posterior, float, float, float]] = []

    def add(self, key: Key, X: Floats, quantity: _Quantity, settings: _Settings) -> None:
        """Model one more objective or constraint."""
        warp = quantity.warps(quantity.y)[settings.warp]
        z, rows = warp.forward(quantity.y), _basis(len(quantity.y))
        posterior = Posterior(settings.kernel, X if len(rows) == len(z) else X[rows], z[rows])
        if len(rows) < len(z):
            posterior.pool(X[: len(z)], z)
        if quantity.is_noisy:
            self.estimates[key] = warp.backward(posterior.mean(X[: len(z)]))
        if quantity.allowed is None:
            self._objectives.append((posterior, warp, quantity.is_noisy))
        else:
            low, high = (
                float(warp.forward(np.array(end))) if end > -np.inf else end
                for end in quantity.allowed
            )
            self._constraints.append((posterior, low, high, quantity.weight))

    def __call__(self, U: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        """Return the objectives at some deviations, and the log chance of a feasible success.

        `deviations` has shape (n_obj, n_values), and the objectives (n_obj, n_values, len(U)).
        """
        X = self._features(U)
        values = np.empty((*deviations.shape, len(U)))
        for m, (posterior, warp, is_noisy) in enumerate(self._objectives):
            mean, std = posterior.predict(X)
            if is_noisy:
                std = std * (std / np.hypot(std, posterior.noise)) ** NOISE_DISCOUNT
            values[m] = warp.backward(mean + deviations[m, :, None] * (DOUBT * std))
        log_chance = np.zeros(len(U))
        for posterior, low, high, weight in self._constraints:
            mean, std = posterior.predict(X)
            if low == -np.inf:
                log_chance += weight * log_ndtr((high - mean) / std)
            else:  # A narrow band: its width in deviations times the density at its nearest point.
                distance = np.maximum(np.maximum(low - mean, mean - high), 0) / std
                log_chance += np.log(np.clip((high - low) / (2.5 * std), 1e-9, 1)) - distance**2 / 2
        return values, log_chance


class Forecaster:
    """Keeps the models' settings, and refits them only when the data has grown."""

    def __init__(self, context: Context, features: Features) -> None:
        self._context, self._features = context, features
        self._settings: dict[Key, _Settings] = {}

    def fit(self, evidence: Evidence, is_noisy: Mask) -> tuple[Forecast, Evidence]:
        """Return the forecast, and the evidence with estimates for the quantities marked noisy."""
        X = self._features(np.vstack([evidence.U, evidence.failed, evidence.pending]))
        quantities, n_evals = self._quantities(evidence), self._context.history.n
        parts = {"F": evidence.F.copy(), "G": evidence.G.copy(), "H": evidence.H.copy()}
        keys = [(letter, j) for letter, part in parts.items() for j in range(part.shape[1])]
        for key in quantities.keys() & compress(keys, is_noisy):
            quantities[key] = quantities[key]._replace(is_noisy=True)
        for key in quantities:
            if key not in self._settings:
                self._settings[key] = _Settings(Kernel.prior(self._features.owners))
        # The stalest come first, and few at a time, so that no one suggestion pays for them all.
        stalest = sorted(quantities, key=lambda key: self._settings[key].fitted_at)
        ease = (MAX_RESULTS / len(evidence.U)) ** 2 * min(1, 50 / X.shape[1]) ** 0.5
        for key in stalest[: max(int(_REFITS_AT_FULL_DATA * ease), 1)]:
            if n_evals >= _REFIT_GROWTH * self._settings[key].fitted_at:
                self._settings[key].refit(X, quantities[key], n_evals)
        forecast = Forecast(self._features)
        for key, quantity in quantities.items():
            forecast.add(key, X, quantity, self._settings[key])
        if not is_noisy.any():
            return forecast, evidence
        for (letter, j), estimates in forecast.estimates.items():
            parts[letter][:, j] = estimates
        excesses = np.hstack([parts["G"], np.abs(parts["H"]) - self._context.history.equality_tol])
        return forecast, evidence.ranked(parts["F"], np.maximum(excesses, 0).sum(axis=1))

    def _quantities(self, evidence: Evidence) -> dict[Key, _Quantity]:
        """Return the objectives, the constraints that are missed most often, and failure."""
        quantities = {("F", m): _Quantity(y, objective_warps) for m, y in enumerate(evidence.F.T)}
        tolerance = self._context.history.equality_tol
        G, H = evidence.G, evidence.H
        n_missed = np.append((G > 0).sum(axis=0), (np.abs(H) > tolerance).sum(axis=0))
        order = np.argsort(-n_missed, kind="stable")[: np.count_nonzero(n_missed)].tolist()
        for j in order[:_MAX_CONSTRAINTS]:
            if j < G.shape[1]:
                quantities["G", j] = _Quantity(G[:, j], constraint_warps, (-np.inf, 0.0))
            else:
                y = H[:, j - G.shape[1]]
                quantities["H", j] = _Quantity(y, constraint_warps, (-tolerance, tolerance))
        if rest := order[_MAX_CONSTRAINTS:]:
            others = np.hstack([G, np.abs(H) - tolerance])[:, rest]
            worst = (others / np.abs(others).mean(axis=0)).max(axis=1)
            quantities["others", 0] = _Quantity(worst, constraint_warps, (-np.inf, 0.0))
        if len(evidence.failed):
            labels = np.repeat([-1.0, 1.0], [len(evidence.U), len(evidence.failed)])
            quantities["failure", 0] = _Quantity(
                labels, no_warps, (-np.inf, FAILURE_LEVEL), FAILURE_WEIGHT
            )
        return quantities
