"""What the finished curves of a run say of where others would end."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._models.extrapolation import Extrapolation, Progress
from skmoo._results.history import History

FEWEST_FINISHED = 5
_FIRST_CURVES, _LATEST_CURVES = 10, 40  # The first show the whole range, the latest the front.
_MOST_MODELS = 200


class Stage(NamedTuple):
    """How far a curve has come: an earlier step, its latest, and the quantities that it reports."""

    before: float
    step: float
    is_known: tuple[bool, ...]


def teachers(history: History) -> list[int]:
    """Return the ids of the curves to learn from; none while they are too few."""
    ids = history.finished[:_FIRST_CURVES] + history.finished[_FIRST_CURVES:][-_LATEST_CURVES:]
    return ids if len(ids) >= FEWEST_FINISHED else []


class Outlook:
    """Predicts the minimized objectives and the inequalities. It holds nothing of the space.

    `X` may give the features of the points of `ids`.
    """

    def __init__(self, history: History, ids: list[int], X: Floats | None = None) -> None:
        self.ids, self._signs = ids, history.signs
        self._X = np.empty((len(ids), 0)) if X is None else X
        self.finals = bounded(np.hstack([history.minimized(np.array(ids)), history.G.rows[ids]]))
        self._curves = [self._table(history.notes[i]["curve"]) for i in ids]
        self._starts, self._ends = np.transpose([curve[[0, -1], 0] for curve in self._curves])
        self._is_reported = np.isfinite(np.vstack(self._curves)[:, 1:]).all(axis=0)
        self._models: dict[Stage, Extrapolation | None] = {}

    def read(self, rows: list[list[float]]) -> tuple[Stage, Floats]:
        """Return the stage of a curve, and a row of its values at each of the two steps."""
        table = self._table([rows[(len(rows) - 1) // 2], rows[-1]])
        is_known = self._is_reported & np.isfinite(table[:, 1:]).all(axis=0)
        stage = Stage(table[0, 0], table[1, 0], tuple(map(bool, np.ravel(is_known))))
        return stage, table[:, 1:][:, is_known]

    def comparable(self, step: float) -> Mask:
        """Mark the finished curves that had begun by a step, and went on beyond it."""
        return (self._starts <= step) & (self._ends > step)

    def share_done(self, step: float) -> float:
        """Return which share of the usual way lies behind a step; steps may count from any."""
        rows = np.flatnonzero(self.comparable(step))
        origin = np.median([2 * self._curves[i][0, 0] - self._curves[i][1, 0] for i in rows])
        return float((step - origin) / (np.median(self._ends[rows]) - origin))

    def explained(self, stage: Stage) -> Floats:
        """Return how well each quantity is foreseen at a stage that has a model.

        Of many steps, some look telling by chance. One that truly is stays so a little later.
        """
        rest = np.median(self._ends[self.comparable(stage.step)]) - stage.step
        later = stage._replace(before=stage.step, step=stage.step + rest / 4)
        return np.min([model.explained for model in map(self.model, (stage, later)) if model], 0)

    def model(self, stage: Stage) -> Extrapolation | None:
        """Return the regression on the comparable curves, if they are enough."""
        if stage not in self._models:
            if len(self._models) >= _MOST_MODELS:  # Steps such as seconds never recur.
                self._models.clear()
            rows, is_known = np.flatnonzero(self.comparable(stage.step)), list(stage.is_known)
            self._models[stage] = None
            if len(rows) >= FEWEST_FINISHED:
                values = [
                    [np.interp(stage[:2], curve[:, 0], y) for y in curve[:, 1:].T[is_known]]
                    for curve in map(self._curves.__getitem__, rows.tolist())
                ]
                known = Progress(self._X[rows], *np.transpose(values, (2, 0, 1)))
                self._models[stage] = Extrapolation(known, self.finals[rows][:, is_known])
        return self._models[stage]

    def _table(self, rows: list[list[float]]) -> Floats:
        """Return a curve's steps and quantities, with NaN for those that it does not report."""
        width = 1 + self.finals.shape[1]
        table = np.array([(row + [np.nan] * width)[:width] for row in rows])
        table[:, 1 : 1 + len(self._signs)] *= self._signs
        return bounded(table)


class Hindsight:
    """Revises what is expected of stopped evaluations, by later curves and by their points."""

    def __init__(self, history: History, features: Callable[[Floats], Floats]) -> None:
        self._history, self._features = history, features
        self._outlook: Outlook | None = None
        self._revised: dict[int, Floats] = {}

    def results(self, ids: Ints) -> tuple[Floats, Floats]:
        """Return the minimized objectives and the inequalities of some evaluations."""
        history = self._history
        values = bounded(np.hstack([history.minimized(ids), history.G.rows[ids]]))
        if history.stopped and (finished := teachers(history)):
            if self._outlook is None or self._outlook.ids != finished:
                self._outlook, self._revised = Outlook(history, finished, self._X(finished)), {}
            self._revise(self._outlook, ids[np.isin(ids, history.stopped)].tolist())
            for row, i in enumerate(ids.tolist()):
                if (revised := self._revised.get(i)) is not None:
                    values[row] = np.where(np.isnan(revised), values[row], bounded(revised))
        return values[:, : len(history.signs)], values[:, len(history.signs) :]

    def _revise(self, outlook: Outlook, ids: list[int]) -> None:
        groups: dict[Stage, dict[int, Floats]] = defaultdict(dict)
        for i in ids:
            if i not in self._revised and (rows := self._history.notes[i].get("curve")):
                stage, groups[stage][i] = outlook.read(rows)
        for stage, values in groups.items():
            finals = np.full((len(values), len(stage.is_known)), np.nan)
            if (model := outlook.model(stage)) is not None:
                pairs = np.swapaxes([*values.values()], 0, 1)
                finals[:, list(stage.is_known)] = model(Progress(self._X([*values]), *pairs))
            self._revised.update(zip(values, finals, strict=True))

    def _X(self, ids: list[int]) -> Floats:
        return self._features(self._history.space.encode(self._history.V.rows[ids]))
