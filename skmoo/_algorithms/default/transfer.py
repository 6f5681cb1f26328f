"""Transfer learning: related runs choose the first points, and give the models their priors."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from skmoo._algorithms.default.domain import N_PER_ROUND, Domain
from skmoo._algorithms.default.outputs import COST, Key
from skmoo._arrays import Floats, Ints
from skmoo._engine.strategy import Context
from skmoo._kernels.dominance import front_ranks, nondominated
from skmoo._models.features import Features
from skmoo._models.gp import MAX_TUNING_ROWS
from skmoo._models.transfer import RelatedModels
from skmoo._space.foreign import place
from skmoo._storage.related import matching_name, minimized, oriented_values


class Transfer:
    """Fits its models of an output when they are first wanted."""

    def __init__(self, context: Context, features: Features) -> None:
        self._context, self._features = context, features
        self._models: dict[Key, tuple[list[int], RelatedModels] | None] = {}

    def regressors(self, key: Key) -> Callable[[Floats], Floats] | None:
        """Return the function from features to an output's regressors, if any run has it."""
        found = self._models_of(key) if self._runs else None
        return found and found[1].regressors

    def first_points(self, domain: Domain, n: int, taken: Floats) -> Floats:
        """Return up to `n` unit rows that add the most to the runs' predicted hypervolumes.

        They are picked greedily, after those `taken`, so that each run has some good ones (Wistuba
        et al., 2015).
        """
        if not self._runs:
            return taken[:0]
        best = np.vstack([U[self._ranks(run) < 3] for run, U in self._runs])
        best = self._context.rng.permutation(best)[: 10 * N_PER_ROUND]
        best = np.where(np.isnan(best), self._context.rng.random(best.shape), best)
        near = domain.around(best, 3 * N_PER_ROUND, 0.2)
        U = np.vstack([taken, domain.snap(best), near, domain.anywhere(3 * N_PER_ROUND)])
        volumes, picks = self._volumes(U), list[int]()
        attained = volumes[: len(taken)].max(axis=0, initial=0)
        while len(picks) < n and (gains := np.maximum(volumes - attained, 0).sum(axis=1)).any():
            picks.append(int(gains.argmax()))
            attained = np.maximum(attained, volumes[picks[-1]])
        return np.nan_to_num(U[picks], nan=0.5)

    def _volumes(self, U: Floats) -> Floats:
        """Return the volume that each row dominates along random rays, many for each run."""
        X, rng = self._features(U), self._context.rng
        n_obj = self._context.history.schema.F.width or len(self._runs[0][0]["objectives"])
        F = np.full((len(self._runs), len(U), n_obj), np.nan)
        for m in range(n_obj):
            if found := self._models_of(("F", m)):
                F[found[0], :, m] = found[1].values(X).T
        F = self._context.history.schema.minimized(F)
        is_feasible = np.ones(F.shape[:2], dtype=bool)
        if found := self._models_of(("failure", 0)):
            is_feasible[found[0]] = found[1].values(X).T < 0.5
        volumes = [np.zeros((len(U), 1))]
        for values, counts in zip(F, is_feasible, strict=True):
            if (values := values[:, ~np.isnan(values[0])]).size and counts.any():
                front = values[counts][nondominated(values[counts])]
                span = np.maximum(np.ptp(front, axis=0), 0.1 * values.std(axis=0) + 1e-300)
                depths = np.maximum(1.1 - (values - front.min(axis=0)) / span, 0) * counts[:, None]
                rays = np.abs(rng.standard_normal((N_PER_ROUND, 1, values.shape[1]))) + 1e-9
                lengths = (depths / rays * np.linalg.norm(rays, axis=2, keepdims=True)).min(axis=2)
                own = lengths.T ** values.shape[1]
                volumes.append(own / (own.max(axis=0).sum() + 1e-300))
        return np.hstack(volumes)

    @cached_property
    def _runs(self) -> list[tuple[dict[str, Any], Floats]]:
        """Each run that has points in common with the space, with the unit rows of those."""
        space, runs = self._context.history.space, []
        for run in space.knowledge.related or ():
            U, has_row = place(space, run["points"])
            if np.count_nonzero(has_row) >= 2:
                # Drop its points, which every copy of the engine would have to copy.
                runs.append((run | {"rows": np.flatnonzero(has_row), "points": None}, U[has_row]))
        return runs

    @cached_property
    def _basis(self) -> Floats:
        """The inducing points: distinct features of the runs' fronts, and as many others."""
        rng, size = self._context.rng, 2 * MAX_TUNING_ROWS
        X = self._features(np.vstack([U for _, U in self._runs]))
        ranks = np.concatenate([self._ranks(run) for run, _ in self._runs])
        order = rng.permutation(len(X))
        order = np.append(order[ranks[order] == 0][: size // 2], order)
        return X[order[np.sort(np.unique(X[order], axis=0, return_index=True)[1])[:size]]]

    def _ranks(self, run: dict[str, Any]) -> Ints:
        columns = np.array([*run["objectives"].values()], dtype=float)[:, run["rows"]]
        F = np.column_stack(list(map(minimized, columns, run["directions"])))
        return front_ranks(np.nan_to_num(F), 1.0 - np.array(run["feasible"])[run["rows"]])

    def _models_of(self, key: Key) -> tuple[list[int], RelatedModels] | None:
        """Return the positions of the runs that have an output, and their models of it."""
        if key not in self._models:
            data = {}
            for k, (run, U) in enumerate(self._runs):
                y = self._values(run, key)
                if y is not None and len(np.unique(y[(rows := ~np.isnan(y))])) > 1:
                    data[k] = self._features(U[rows]), y[rows]
            self._models[key] = None
            if data:
                models = RelatedModels(self._features.owners, [*data.values()], self._basis)
                self._models[key] = list(data), models
        return self._models[key]

    def _values(self, run: dict[str, Any], key: Key) -> Floats | None:
        """Return a run's values of an output."""
        schema, (letter, j) = self._context.history.schema, key
        if (
            key == COST
            and (cost := self._context.history.space.knowledge.cost) in run["objectives"]
        ):
            return np.array(run["objectives"][cost], dtype=float)[run["rows"]]
        if letter == "failure":
            return 1.0 - np.array(run["feasible"])[run["rows"]]
        if letter == "G" and (name := matching_name(schema.G, j, list(run["inequalities"]))):
            return np.array(run["inequalities"][name], dtype=float)[run["rows"]]
        if letter == "F" and (values := oriented_values(run, schema, j)) is not None:
            return values[run["rows"]]
        return None
