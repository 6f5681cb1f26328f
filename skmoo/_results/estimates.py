"""What a run's results say of any point, and of how much each variable matters."""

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
from skmoo._space.axes import Choice
from skmoo._space.inference import inferred_space
from skmoo._space.listing import Listing
from skmoo._space.points import Space

FEWEST_RESULTS = 5
_MOST_NUMBERS, _NUMBERS_A_MODEL = 20_000_000, 90  # These bound the results that are learnt from.
_LEAST_EXPLAINED = 0.5  # Of the variance, in results that the model has not seen.
_MOST_UNKNOWN, _PROBES = 0.2, 256  # The model's own doubt, as a share of the variance.
# Without replicates, a quantity is exact if its noise is under these shares of its variance and of
# the front's range.
_LEAST_NOISE, _LEAST_BLUR = 1e-3, 0.03
_MOST_PREDICTIONS = 40_000  # For the importances of one objective.

# Kept beside the runs and not in them, so that reading a run changes nothing of its state.
_LATEST: "weakref.WeakKeyDictionary[History, Estimates]" = weakref.WeakKeyDictionary()


def estimates_of(history: History, purpose: str) -> "Estimates":
    """Return the models of the results so far, or raise an error that names `purpose`."""
    latest = _LATEST.get(history)
    if latest is None or latest.n_results != history.n:
        latest = _LATEST[history] = Estimates(weakref.proxy(history), purpose, latest)
    return latest


def believed(history: History) -> History:
    """Return the results to judge a run by: in a noisy run, their estimates."""
    if history.aims.noisy and history.space.names and len(history.completed()) >= FEWEST_RESULTS:
        return estimates_of(history, "noisy=True").denoised
    return history


class Estimates:
    """Models of the completed results. They draw no number from the run's generator."""

    def __init__(self, history: History, purpose: str, before: "Estimates | None" = None) -> None:
        self._history, ids = history, history.completed()
        if len(ids) < FEWEST_RESULTS:
            raise ValueError(
                f"{purpose} needs at least {FEWEST_RESULTS} results that did not fail; "
                f"got {len(ids)}."
            )
        space = history.space
        if isinstance(space, Listing):
            space = inferred_space(Listing(space.points(history.V.rows[ids]), space.ranges))
        self.space, self.n_results, self._n_completed = space, history.n, len(ids)
        self._features = Features(space, np.random.default_rng(0))
        n_numbers = len(self._features.owners) + _NUMBERS_A_MODEL * len(history.signs)
        if len(landmarks := history.modelled(ids)) >= FEWEST_RESULTS:
            ids = landmarks
        self._ids = ids[early_sample(len(ids), max(_MOST_NUMBERS // n_numbers, MAX_EXACT_ROWS))]
        self._X = self._inputs(self._rows(self._ids))
        self._known = history.space.knowledge.objectives(history.schema)
        F = history.minimized(self._ids)
        self._objectives: dict[int, Estimator] = (
            before._objectives  # Failed and stopped evaluations teach nothing.
            if before is not None and before._n_completed == self._n_completed
            else {j: self._fit(y) for j, y in enumerate(F.T) if j not in self._known}
        )
        self._is_noisy = np.zeros(len(history.signs), dtype=bool)

    def at(self, X: Any) -> tuple[Floats, Floats]:
        """Return the means and standard errors of the objectives at the user's points."""
        V, signs = loose_rows(self.space, X), self._history.signs
        inputs, (means, errors) = self._inputs(V), np.zeros((2, len(V), len(signs)))
        for j, model in self._objectives.items():
            means[:, j], errors[:, j] = model.predict(inputs)
        for j, output in self._known.items():
            means[:, j] = signs[j] * output.at(self.space.points(V))
        return means * signs, errors

    @cached_property
    def denoised(self) -> History:
        """A history of estimates, in which only the first of a point's replicates counts.

        What is exact keeps its measured values.
        """
        history, ids = self._history, self._history.completed()
        told, V = history.evaluations().take(np.arange(history.n)), self._rows(ids)
        keys = self.space.keys(V)
        _, firsts, owners = np.unique(keys, return_index=True, return_inverse=True)
        n_obj, F = len(history.signs), history.front()[1]
        for j, values in enumerate([*told.F.T, *told.G.T, *told.H.T]):
            measured = values[ids]
            if j in self._known or not np.isfinite(measured).all():
                continue
            if len(firsts) < len(ids) and are_same(measured, measured[firsts][owners]).all():
                continue
            model = self._objectives[j] if j < n_obj else self._fit(values[self._ids])
            extent = np.ptp(bounded(F[:, j])) if j < n_obj and len(F) > 2 else np.inf
            is_slight = model.noise_share < _LEAST_NOISE and model.noise < _LEAST_BLUR * extent
            if len(firsts) == len(ids) and is_slight:
                continue
            parts = np.array_split(V[firsts], len(firsts) * len(self._features.owners) // 10**7 + 1)
            values[ids] = np.concatenate([model.mean(self._inputs(part)) for part in parts])[owners]
            if j < n_obj:
                values[ids] *= history.signs[j]
                self._is_noisy[j] = True
        estimated = History.of(history.space, told, history.equality_tol, history.aims)
        estimated.replicates, estimated.owners = np.delete(ids, firsts).tolist(), history.owners[:]
        return estimated

    def errors(self, ids: Ints) -> Floats:
        """Return the standard errors of some objectives of `denoised`."""
        errors = np.zeros_like(self.denoised.F.rows[ids])
        for j in np.flatnonzero(self._is_noisy).tolist() if len(ids) else ():
            errors[:, j] = self._objectives[j].predict(self._inputs(self._rows(ids)))[1]
        return errors

    def importance(self) -> tuple[Floats, list[str]]:
        """Return each objective's shares by variable, and doubts about them in words.

        A share is the total Sobol index of the model's mean over the space, by Jansen's formula.
        """
        from scipy.stats import qmc  # It is slow to import.

        space, names = self.space, self._history.schema.F.labels("f")
        parts = list(space.coordinates.values())
        power = int(np.clip(np.log2(_MOST_PREDICTIONS / (len(parts) + 1)), 6, 12))
        if 2 * space.n_free <= qmc.Sobol.MAXDIM:
            draws = qmc.Sobol(2 * space.n_free, rng=0).random_base2(power)
        else:
            draws = np.random.default_rng(0).random((2**power, 2 * space.n_free))
        first, second = map(space.scatter, np.hsplit(draws, 2))
        effects, base = np.zeros((len(names), len(parts))), self._means(first)
        for k, part in enumerate(parts):
            mixed = first.copy()
            mixed[:, part] = second[:, part]
            effects[:, k] = np.square(self._means(mixed) - base).mean(axis=1)
        shares = effects @ _ownership(space)
        shares[shares.sum(axis=1) == 0] = 1.0
        doubts = []
        inputs = self._inputs(space.decode(first[:_PROBES]))
        for j, model in self._objectives.items():
            name, means = names[j], base[j]
            unknown = np.square(model.predict(inputs)[1]).mean()
            if model.explained < _LEAST_EXPLAINED:
                doubts.append(
                    f"The model of {name!r} explains only {max(model.explained, 0):.0%} of its "
                    "variation, so its importances are not to be believed."
                )
            elif unknown > _MOST_UNKNOWN * means.var():
                doubts.append(
                    f"The results leave {name!r} unknown in much of the space, so its importances "
                    "are rough."
                )
        return shares / shares.sum(axis=1, keepdims=True), doubts

    def _fit(self, values: Floats) -> Estimator:
        with one_blas_thread(), np.errstate(all="ignore"):
            return Estimator(self._X, self._features.owners, bounded(values))

    def _rows(self, ids: Ints) -> Floats:
        V, own = self._history.V.rows[ids], self._history.space
        return V if own is self.space else loose_rows(self.space, own.points(V))

    def _inputs(self, V: Floats) -> Floats:
        return self._features(self.space.encode(V))

    def _means(self, U: Floats) -> Floats:
        V = self.space.decode(U)
        inputs, means = self._inputs(V), np.empty((len(self._history.signs), len(V)))
        for j, model in self._objectives.items():
            means[j] = model.mean(inputs, within_seen=True)
        for j, output in self._known.items():  # It need not be defined where the rule is broken.
            is_allowed = self.space.meets_rule(V)
            means[j] = self._history.F.rows[self._ids, j].mean()
            means[j, is_allowed] = output.at(self.space.points(V[is_allowed]))
        return means


def _ownership(space: Space) -> Floats:
    """Return for each column that can vary the share that each variable has in it.

    The branch belongs to the choices that differ between branches, or else to what some lack.
    """
    names, owned = list(space.names), np.zeros((len(space.coordinates), len(space.names)))
    places = {name: i for i, name in enumerate(names)}
    for k, column in enumerate(space.columns[j] for j in space.coordinates):
        if column.name is not None:
            owned[k, places[column.name]] = 1
            continue
        conditional = [other for other in space.columns if other.parent is not None]
        choices = [other.name for other in conditional if isinstance(other.axis, Choice)]
        owners = {name for name in choices if choices.count(name) > 1}
        owners = owners or {other.name for other in conditional} or set(names)
        owned[k] = [(name in owners) / len(owners) for name in names]
    return owned
