"""The models behind `estimate`, `importance` and the Pareto front of a noisy run."""

import copy
import weakref
from functools import cached_property
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, are_same, bounded
from skmoo._models.estimator import MAX_EXACT_ROWS, Estimator
from skmoo._models.features import Features
from skmoo._models.gp import early_sample
from skmoo._models.threads import one_blas_thread
from skmoo._results.history import History
from skmoo._space.adoption import loose_rows
from skmoo._space.inference import inferred_space
from skmoo._space.listing import Listing

FEWEST_RESULTS = 5
# These bound the number of results that a model is fitted to.
_MOST_NUMBERS, _NUMBERS_A_MODEL = 20_000_000, 90
LEAST_EXPLAINED = 0.5  # A lower leave-one-out R squared gets a warning.
# Without replicates, an output counts as exact if its noise is below both of these shares: of its
# variance, and of the front's range.
_LEAST_NOISE, _LEAST_BLUR = 1e-3, 0.03

# The cache lives outside the runs, so that reading a run does not change its pickled state.
_LATEST: "weakref.WeakKeyDictionary[History, Estimates]" = weakref.WeakKeyDictionary()


def estimates_of(history: History, purpose: str) -> "Estimates":
    """Return the models of the results so far, or raise an error that names `purpose`."""
    latest = _LATEST.get(history)
    if latest is None or latest.n_results != history.n:
        latest = _LATEST[history] = Estimates(weakref.proxy(history), purpose, latest)
    return latest


def estimated_if_noisy(history: History) -> History:
    """Return the history itself, or in a noisy run a history of its estimates."""
    if (
        history.objective_options.noisy
        and history.space.names
        and len(history.completed()) >= FEWEST_RESULTS
    ):
        return estimates_of(history, "noisy=True").denoised
    return history


class Estimates:
    """Models of the measured outputs, each fitted when it is first needed.

    An output is identified by its position in `schema.labels`. Nothing here draws from the run's
    random generator.
    """

    def __init__(self, history: History, purpose: str, before: "Estimates | None" = None) -> None:
        self._history, completed = history, history.completed()
        if len(completed) < FEWEST_RESULTS:
            raise ValueError(
                f"{purpose} needs at least {FEWEST_RESULTS} results that did not fail; "
                f"got {len(completed)}."
            )
        ids, space = np.union1d(completed, history.partial()), history.space
        if isinstance(space, Listing):
            space = inferred_space(Listing(space.points(history.V.rows[ids]), space.ranges))
        self.space, self.n_results, self._n_measured = space, history.n, len(ids)
        self.features = Features(space, np.random.default_rng(0))
        self.known = history.space.knowledge.columns(history.schema)
        n_numbers = len(self.features.owners) + _NUMBERS_A_MODEL * len(history.signs)
        if len(history.modelled(completed)) >= FEWEST_RESULTS:
            ids = history.modelled(ids)
        ids = ids[early_sample(len(ids), max(_MOST_NUMBERS // n_numbers, MAX_EXACT_ROWS))]
        self._X, self._values = self.inputs(self.rows(ids)), history.outputs(ids)
        self._std = history.evaluations(ids).std() if history.notes else np.empty((len(ids), 0))
        is_same = before is not None and before._n_measured == self._n_measured
        # Keyed by the values, so that equal outputs share a model, as in a symmetric structure.
        self._models: dict[bytes, Estimator] = before._models if before and is_same else {}
        self._is_noisy = np.zeros(len(history.signs), dtype=bool)

    def with_filled(self, V: Floats, values: Floats) -> "Estimates":
        """Return estimates that also learn from the partly filled rows of a sheet."""
        if not len(V):
            return self
        other = copy.copy(self)
        other._X, other._values = (
            np.vstack([self._X, self.inputs(V)]),
            np.vstack([self._values, values]),
        )
        other._std = np.pad(self._std, [(0, len(V)), (0, 0)], constant_values=np.nan)
        return other

    def sign(self, j: int) -> float:
        """Return the sign that makes an output's low values the good ones, as models expect."""
        schema, k = self._history.schema, j - len(self._history.signs)
        if k < 0:
            return float(self._history.signs[j])
        return -1.0 if k < len(schema.ranges) and np.isinf(schema.ranges[k][1]) else 1.0

    def model(self, j: int) -> Estimator:
        """Return the model of an output that is not known, times its `sign`."""
        rows = np.isfinite(self._values[:, j])
        if np.count_nonzero(rows) < 2:
            raise ValueError(
                f"Too few results have {self._history.schema.labels()[j]!r} to model it."
            )
        y = bounded(self.sign(j) * self._values[rows, j])
        std = self._std[rows, j] if j < self._std.shape[1] else np.full(len(y), np.nan)
        key = b"".join(part.tobytes() for part in (rows, _leading_digits(y), std))
        if key not in self._models:
            with one_blas_thread(), np.errstate(all="ignore"):
                self._models[key] = Estimator(self._X[rows], self.features.owners, y, std)
        return self._models[key]

    def at(self, X: Any, columns: list[int]) -> tuple[Floats, Floats]:
        """Return the means and standard errors of some outputs at the user's points."""
        V = loose_rows(self.space, X)
        inputs, (means, errors) = self.inputs(V), np.zeros((2, len(V), len(columns)))
        for k, j in enumerate(columns):
            if j in self.known:
                means[:, k] = self.known[j].at(self.space.points(V))
            else:
                means[:, k], errors[:, k] = self.model(j).predict(inputs)
                means[:, k] *= self.sign(j)
        return means, errors

    @cached_property
    def denoised(self) -> History:
        """The history with estimates as its results. Of replicates, only the first counts.

        Outputs without noise keep their measured values.
        """
        history, ids = self._history, self._history.completed()
        batch, V = history.evaluations().take(np.arange(history.n)), self.rows(ids)
        keys = self.space.keys(V)
        _, firsts, owners = np.unique(keys, return_index=True, return_inverse=True)
        n_obj, F = len(history.signs), history.front()[1]
        for j, values in enumerate([*batch.F.T, *batch.G.T, *batch.H.T]):
            measured = values[ids]
            if j in self.known or not np.isfinite(measured).all():
                continue
            has_std = j < self._std.shape[1] and (self._std[:, j] > 0).any()
            is_repeated = len(firsts) < len(ids)
            if is_repeated and not has_std and are_same(measured, measured[firsts][owners]).all():
                continue
            model = self.model(j)
            extent = np.ptp(bounded(F[:, j])) if j < n_obj and len(F) > 2 else np.inf
            is_slight = model.noise_share < _LEAST_NOISE and model.noise < _LEAST_BLUR * extent
            if is_slight and not (is_repeated or has_std):
                continue
            parts = np.array_split(V[firsts], len(firsts) * len(self.features.owners) // 10**7 + 1)
            values[ids] = np.concatenate([model.mean(self.inputs(part)) for part in parts])[owners]
            values[ids] *= self.sign(j)
            self._is_noisy[j : j + 1] = True
        estimated = History.of(
            history.space, batch, history.equality_tol, history.objective_options
        )
        estimated.replicates, estimated.owners = np.delete(ids, firsts).tolist(), history.owners[:]
        return estimated

    def errors(self, ids: Ints) -> Floats:
        """Return the standard errors of some objectives of `denoised`."""
        errors = np.zeros_like(self.denoised.F.rows[ids])
        for j in np.flatnonzero(self._is_noisy).tolist() if len(ids) else ():
            errors[:, j] = self.model(j).predict(self.inputs(self.rows(ids)))[1]
        return errors

    def typical(self, j: int) -> float:
        """Return the mean of an output over the results."""
        return float(np.nanmean(self._values[:, j]))

    def rows(self, ids: Ints) -> Floats:
        """Return the points of some results as stored rows of `space`."""
        V, own = self._history.V.rows[ids], self._history.space
        return V if own is self.space else loose_rows(self.space, own.points(V))

    def inputs(self, V: Floats) -> Floats:
        """Return the features of stored rows of `space`."""
        return self.features(self.space.encode(V))


def _leading_digits(y: Floats) -> Floats:
    fractions, exponents = np.frexp(y)
    return np.ldexp(fractions.round(10), exponents)
