"""Fitting a model to each output, from one suggestion to the next."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from skmoo._algorithms.default.observations import MAX_RESULTS, Observations
from skmoo._algorithms.default.outputs import COST, Key, Output, outputs_of
from skmoo._algorithms.default.region import Region
from skmoo._algorithms.default.transfer import Transfer
from skmoo._arrays import Floats, Mask
from skmoo._engine.strategy import Context
from skmoo._models.features import Features
from skmoo._models.gp import GaussianProcess
from skmoo._models.known import KnownValues
from skmoo._models.model import Model


class ModelInputs(NamedTuple):
    """Some points in the forms that the models take."""

    features: Floats
    known: dict[Key, Floats]  # The values of the known outputs.
    standardized: list[Floats]  # The same, as regressors for the other models.


class Surrogate(NamedTuple):
    """An output's model, and what related runs add to its features."""

    key: Key
    model: Model
    output: Output
    regressors: Callable[[Floats], Floats] | None = None

    def rows(self, inputs: ModelInputs) -> Floats:
        """Return what the model takes for some points."""
        if self.output.function:
            return inputs.known[self.key]
        X = inputs.features
        columns = inputs.standardized + ([self.regressors(X)] if self.regressors else [])
        return np.column_stack([X, *columns]) if columns else X

    def predict(self, inputs: ModelInputs) -> tuple[Floats, Floats]:
        """Return means and standard deviations on the scale of the model."""
        return self.model.predict(self.rows(inputs))


class Fitted(NamedTuple):
    """The models of one suggestion. A constraint's range is on the scale of its model."""

    inputs_of: Callable[[Floats], ModelInputs]  # Of unit rows.
    objectives: list[Surrogate]
    constraints: list[tuple[Surrogate, Floats]]
    log_cost: Surrogate | None


class Models:
    """Keeps the models between suggestions, and tunes them only when the data has grown."""

    def __init__(self, context: Context, features: Features, transfer: Transfer) -> None:
        self._context, self._features, self._transfer = context, features, transfer
        self._processes: dict[Key, GaussianProcess] = {}
        self._tuned_at: dict[Key, int] = {}

    def fit(self, observed: Observations, is_noisy: Mask) -> tuple[Fitted, Observations]:
        """Return the models, and the observations with estimates for the outputs marked noisy."""
        U = np.vstack([observed.U, observed.partial.U, observed.failed, observed.pending])
        outputs = outputs_of(self._context, observed)
        inputs_of = partial(self._inputs_of, outputs, observed.region)
        parts = {"F": observed.F.copy(), "G": observed.G.copy(), "H": observed.H.copy()}
        keys = [(letter, j) for letter, part in parts.items() for j in range(part.shape[1])]
        for key in outputs.keys() & compress(keys, is_noisy):
            outputs[key] = outputs[key]._replace(is_noisy=not outputs[key].function)
        surrogates = {key: self._surrogate(key, outputs[key], observed.region) for key in outputs}
        inputs = inputs_of(U)
        rows = {key: surrogate.rows(inputs) for key, surrogate in surrogates.items()}
        self._tune(rows, outputs, inputs.features.shape)
        for key, model, output, _ in surrogates.values():
            X, pending = np.split(rows[key], [len(output.y)])
            # Treat points with a lost value as pending, or they would look unexplored.
            if np.isnan(output.y).any():
                pending = np.concatenate([X[np.isnan(output.y)], pending])
            model.fit(X, output.y, output.noise, pending)
            if output.is_noisy:
                means = self._processes[key].mean(X[: len(observed.U)])
                parts[key[0]][:, key[1]] = model.warp.backward(means) + output.offset
        fitted = Fitted(
            inputs_of,
            [surrogates["F", m] for m in range(observed.F.shape[1])],
            [(each, _allowed(each)) for each in surrogates.values() if each.output.allowed],
            surrogates.get(COST),
        )
        if not is_noisy.any():
            return fitted, observed
        excesses = self._context.history.excesses(parts["G"], parts["H"])
        return fitted, observed.ranked(parts["F"], np.maximum(excesses, 0).sum(axis=1))

    def _inputs_of(self, outputs: dict[Key, Output], region: Region, U: Floats) -> ModelInputs:
        known = {key: each.function(U) for key, each in outputs.items() if each.function}
        standardized = [_standardized(values, outputs[key].y) for key, values in known.items()]
        return ModelInputs(self._features(region.stretched(U)), known, standardized)

    def _surrogate(self, key: Key, output: Output, region: Region) -> Surrogate:
        if output.function:
            return Surrogate(key, KnownValues(), output)
        if key not in self._processes:
            self._processes[key] = GaussianProcess(self._features.owners, output.warps)
            self._tuned_at[key] = 0
        # A run with enough results for trust regions no longer needs related runs.
        regressors = self._transfer.regressors(key) if region.is_whole else None
        return Surrogate(key, self._processes[key], output, regressors)

    def _tune(
        self, rows: dict[Key, Floats], outputs: dict[Key, Output], shape: tuple[int, ...]
    ) -> None:
        """Tune the models that have waited longest, a few at a time, to keep suggestions fast."""
        n_evals, keys = self._context.history.n, [k for k in outputs if not outputs[k].function]
        ease = (MAX_RESULTS / shape[0]) ** 2 * min(1, 50 / shape[1]) ** 0.5
        for key in sorted(keys, key=self._tuned_at.__getitem__)[: max(int(2 * ease), 1)]:
            # Tune again after 25% more results, or at the latest after 50.
            if n_evals >= (at := self._tuned_at[key]) + min(at, MAX_RESULTS) / 4:
                y, self._tuned_at[key] = outputs[key].y, n_evals
                restarts = 2 * n_evals <= MAX_RESULTS
                self._processes[key].tune(rows[key][: len(y)], y, outputs[key].noise, restarts)


def _standardized(values: Floats, measured: Floats) -> Floats:
    """Return values in standard deviations of those told. Far outliers must not swamp a model."""
    scores = (values - np.nanmean(measured)) / (np.nanstd(measured) or np.inf)
    return np.nan_to_num(scores).clip(-10, 10)


def _allowed(surrogate: Surrogate) -> Floats:
    ends = np.array(surrogate.output.allowed)
    return np.where(np.isinf(ends), ends, surrogate.model.warp.forward(ends))
