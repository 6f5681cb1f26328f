"""The scored candidates of a search, as an optimizer and as a user read them."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from scipy.stats import rankdata

from skmoo._arrays import Floats
from skmoo._outcome import Outcome
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Part, Schema, parse_directions
from skmoo._results.costs import complaint, valid
from skmoo._results.history import History
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.records import Records
from skmoo._results.trials import Trials
from skmoo._space.listing import Listing

from .choice import check_choice
from .folds import Fold
from .knowledge import SearchKnowledge
from .metrics import Metrics
from .space import Params


class Scoreboard:
    """The candidates in the order they were proposed, each with its folds."""

    prunes = False

    def __init__(
        self,
        metrics: Metrics,
        n_splits: int,
        error_score: float,
        refit: Any,
        objective_options: ObjectiveOptions,
        knowledge: SearchKnowledge,
    ) -> None:
        self.metrics, self.error_score, self._refit = metrics, error_score, refit
        self.n_splits, self._objective_options = n_splits, objective_options
        self.candidates: list[tuple[Params, list[Fold]]] = []
        self.knowledge, self._costs = knowledge, list[Any]()

    def add(self, params: Params, folds: list[Fold]) -> None:
        """Record a candidate."""
        names = next((fold.custom_names for fold in folds if fold.custom_names), None)
        if names and not self.metrics.objectives:
            self.metrics.settle(names)
            check_choice("refit", self._refit, self.metrics)  # Now, not after hours of fitting.
            self._objective_options.check(
                parse_directions(dict.fromkeys(self.metrics.objectives, "min"))
            )
        self.candidates.append((params, folds))
        self._costs.append(self.knowledge.cost_of(params, folds))

    def spent(self, others: Sequence[Any] = ()) -> float:
        """Return what the candidates and some others have cost. A bad cost counts as the mean."""
        costs = valid([*self._costs, *others])
        return float(np.nansum(costs)) * len(costs) / max(int(np.count_nonzero(costs >= 0)), 1)

    def complaints(self) -> Iterator[str]:
        """Yield a warning for the first bad cost, and one for the first wrong known value."""
        cost, is_whole = (
            self.knowledge.cost,
            [not any(f.cause for f in folds) for _, folds in self.candidates],
        )
        if cost is not None and len(bad := np.flatnonzero(np.isnan(valid(self._costs)) & is_whole)):
            yield complaint(cost, self._costs[bad[0]], f"candidate {bad[0]}")
        messages = (
            output.disagreement(params, self._mean(folds, name))
            for name, output in self.knowledge.known.items()
            for params, folds in self.candidates
        )
        yield from islice(filter(None, messages), 1)

    def outcome(self, folds: list[Fold]) -> tuple[Floats, Floats] | None:
        """Return minimized objectives and the excesses over the bounds, or None for a failure."""
        metrics = self.metrics
        means = {name: self._mean(folds, name) for name in [*metrics.objectives, *metrics.bounds]}
        were_measured = all(any(name in fold.test for fold in folds) for name in means)
        if not (metrics.objectives and were_measured and np.isfinite([*means.values()]).all()):
            return None
        F = np.array([means[name] * metrics.sign(name) for name in metrics.objectives])
        return F, np.array([*metrics.excesses(means).values()])

    def curve(self, folds: list[Fold]) -> Curve:
        """Return a candidate's means over its first fold, its first two, and so on."""
        curve, signs = Curve(Schema()), list(map(self.metrics.sign, self.metrics.objectives))
        for k in range(1, len(folds) + 1):
            F, G = self.outcome(folds[:k]) or (None, ())
            curve.add(k, None if F is None else Outcome(F * signs, G if len(G) else None))
        return curve

    def is_pruned(self, folds: list[Fold]) -> bool:
        """Say whether a candidate was dropped before its last fold."""
        return len(folds) < self.n_splits

    def has_outcome(self) -> bool:
        """Say whether any candidate has not failed."""
        return any(self.outcome(folds) for _, folds in self.candidates)

    def causes(self) -> dict[int, str]:
        """Say what went wrong, for each candidate with a failed fold or without an outcome."""
        causes = {}
        for index, (_, folds) in enumerate(self.candidates):
            if cause := next((fold.cause for fold in folds if fold.cause), None):
                causes[index] = cause
            elif self.outcome(folds) is None:
                bad = [n for n in self.metrics.names if not np.isfinite(self._mean(folds, n))]
                causes[index] = f"No finite score for {', '.join(bad) or 'any metric'}."
        return causes

    def trials(self) -> Trials:
        """Return the candidates as trials, with their means in the metrics' own signs."""
        metrics, n = self.metrics, len(self.candidates)
        signs = np.array([metrics.sign(name) for name in metrics.objectives])
        bounds = tuple(metrics.excesses(dict.fromkeys(metrics.bounds, 0.0)))
        F, G = np.full((n, len(signs)), np.nan), np.full((n, len(bounds)), np.nan)
        for index, (_, folds) in enumerate(self.candidates):
            if outcome := self.outcome(folds):
                F[index], G[index] = outcome[0] * signs, outcome[1]
        objectives = Part(len(signs), tuple(metrics.objectives))
        maximize = tuple((signs < 0).tolist())
        schema = Schema(objectives, Part(len(bounds), bounds or None), Part(0), maximize)
        V, causes = np.arange(float(n))[:, None], list(map(self.causes().get, range(n)))
        batch = Evaluations(V, F, G, F[:, :0], np.isnan(F).all(axis=1), schema, causes)
        if any(self.is_pruned(folds) for _, folds in self.candidates):
            batch = batch.noted("steps", [len(folds) for _, folds in self.candidates])
            batch = batch._replace(
                stopped=np.array([self.is_pruned(f) for _, f in self.candidates])
            )
        if self.prunes:  # They let `summary` say whether pruning could pay.
            batch = batch.noted("curve", [self.curve(folds).rows for _, folds in self.candidates])
        records = Records.of(batch, np.arange(n))
        for index, (_, folds) in enumerate(self.candidates):
            records.seconds[index] = sum(fold.seconds for fold in folds)
        space = Listing([params for params, _ in self.candidates])
        return Trials.of(space, records, 0.0, self._objective_options)

    def cv_results(self, history: History, with_train_scores: bool, prunes: bool) -> dict[str, Any]:
        """Return the columns of RandomizedSearchCV, "is_pareto", "is_feasible" and "is_pruned"."""
        all_params, all_folds = map(list, zip(*self.candidates, strict=True))
        results: dict[str, Any] = {}
        for name in ("fit_time", "score_time"):
            seconds = [[getattr(fold, name) for fold in folds] for folds in all_folds]
            results[f"mean_{name}"] = np.array(list(map(np.mean, seconds)))
            results[f"std_{name}"] = np.array(list(map(np.std, seconds)))
        for name in dict.fromkeys(name for params in all_params for name in params):
            results[f"param_{name}"] = _param_column(name, all_params)
        results["params"] = all_params
        for name in self.metrics.names:
            results |= self._score_columns(name, "test")
            losses = results[f"mean_test_{name}"] * self.metrics.sign(name)
            ranks = rankdata(np.where(np.isnan(losses), np.inf, losses), method="min")
            results[f"rank_test_{name}"] = ranks.astype(np.int32)
            if with_train_scores and name not in self.metrics.costs:
                results |= self._score_columns(name, "train")
        results["is_pareto"] = np.isin(np.arange(len(all_params)), history.front_ids())
        is_pruned = np.array(list(map(self.is_pruned, all_folds)))
        results["is_feasible"] = (history.violations() == 0) & ~is_pruned
        if prunes or is_pruned.any():
            results["is_pruned"] = is_pruned
        return results

    def _score_columns(self, name: str, part: str) -> dict[str, Floats]:
        splits = np.full((len(self.candidates), self.n_splits), np.nan)
        for row, (_, folds) in zip(splits, self.candidates, strict=True):
            row[: len(folds)] = self._splits(folds, name, part)
        columns = {f"split{k}_{part}_{name}": split for k, split in enumerate(splits.T)}
        counted = [
            row if self.is_pruned(folds) else self._counted(row, name)
            for row, (_, folds) in zip(splits, self.candidates, strict=True)
        ]
        with np.errstate(invalid="ignore"):  # An error_score may be infinite.
            columns[f"mean_{part}_{name}"] = np.array([row.mean() for row in counted])
            columns[f"std_{part}_{name}"] = np.array([row.std() for row in counted])
        return columns

    def _mean(self, folds: list[Fold], name: str) -> float:
        return float(self._counted(self._splits(folds, name, "test"), name).mean())

    def _splits(self, folds: list[Fold], name: str, part: str) -> Floats:
        # As a cost, an error_score of 0 would make a failure look free.
        missing = np.nan if name in self.metrics.costs else self.error_score
        return np.array([getattr(fold, part).get(name, missing) for fold in folds], dtype=float)

    def _counted(self, splits: Floats, name: str) -> Floats:
        """Return the folds to average. With a numeric error_score, a cost skips the failed ones."""
        measured = splits[~np.isnan(splits)]
        is_excused = name in self.metrics.costs and not np.isnan(self.error_score)
        return measured if is_excused and len(measured) else splits


def _param_column(name: str, all_params: list[Params]) -> np.ma.MaskedArray:
    """Return one parameter of all candidates, masked where a candidate does not have it."""
    cells = {index: params[name] for index, params in enumerate(all_params) if name in params}
    are_numbers = all(
        isinstance(cell, int | float | np.number | np.bool_) for cell in cells.values()
    )
    dtype = np.array(list(cells.values())).dtype if are_numbers else object
    column = np.empty(len(all_params), dtype)
    for index, cell in cells.items():
        column[index] = cell
    return np.ma.MaskedArray(column, mask=[name not in params for params in all_params])
