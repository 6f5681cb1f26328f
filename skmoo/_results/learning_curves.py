"""The learning-curve model: predicts where a curve will end, from the run's finished curves."""

import math
from collections import defaultdict
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._checks import warn
from skmoo._models.extrapolation import CurvePrefix, Extrapolation
from skmoo._reading.curve import at_rungs
from skmoo._results.history import History

FEWEST_FINISHED = 5
# The model uses the first curves, which show the whole range, and the latest, which are near the
# front.
_FIRST_CURVES, _LATEST_CURVES = 10, 40
_MOST_MODELS = 200
TRUSTED = 0.6, 0.9  # Trust in a prediction rises from 0 to 1 between these values of R squared.
_LATEST_USEFUL = 0.75  # A share of a trial's steps. Pruning any later saves too little.
_FEWEST_TO_WARN = 12  # Finished curves, before the run warns that pruning saves nothing.


class Stage(NamedTuple):
    """How far a curve has come: an earlier step, its latest step, and the outputs that it reports.

    The value to predict is that at the step `horizon`, or by default at the curve's end.
    """

    before: float
    step: float
    is_known: tuple[bool, ...]
    horizon: float = math.inf


def training_curves(history: History) -> list[int]:
    """Return the ids of the curves to learn from, or none while they are too few."""
    ids = history.finished
    if (
        history.objective_options.step_variable
    ):  # Each step is then a result, in a stopped curve too.
        ids = sorted([*ids, *(i for i in history.stopped if history.notes.get(i, {}).get("curve"))])
    # Round the count down to its four leading bits. Otherwise every new curve would have all models
    # fitted anew.
    n = len(ids) >> (coarse := max(len(ids).bit_length() - 4, 0)) << coarse
    ids = ids[:_FIRST_CURVES] + ids[max(n - _LATEST_CURVES, _FIRST_CURVES) : n]
    return ids if len(ids) >= FEWEST_FINISHED else []


class LearningCurveModel:
    """Predicts the final values of the oriented objectives and the inequalities.

    `X` may give the features of the points of `ids`. It holds no reference to the space, so it is
    cheap to send to a worker.
    """

    def __init__(self, history: History, ids: list[int], X: Floats | None = None) -> None:
        self.ids, self._signs = ids, history.signs
        self._X = np.empty((len(ids), 0)) if X is None else X
        self.finals = bounded(np.hstack([history.oriented(np.array(ids)), history.G.rows[ids]]))
        self._curves = [self._table(at_rungs(history.notes[i]["curve"])) for i in ids]
        self._starts, self._ends = np.transpose([curve[[0, -1], 0] for curve in self._curves])
        self._is_reported = np.isfinite(np.vstack(self._curves)[:, 1:]).all(axis=0)
        self.typical = np.median(np.hstack([self.finals, history.H.rows[ids]]), axis=0)
        self.usual_steps = float(np.mean([history.notes[i]["steps"] for i in ids]))
        self._models: dict[Stage, Extrapolation | None] = {}

    def read(self, rows: list[list[float]]) -> tuple[Stage, Floats]:
        """Return the stage of a curve, and a row of its values at each of the two steps."""
        table = self._table([rows[(len(rows) - 1) // 2], rows[-1]])
        is_known = self._is_reported & np.isfinite(table[:, 1:]).all(axis=0)
        stage = Stage(table[0, 0], table[1, 0], tuple(map(bool, np.ravel(is_known))))
        return stage, table[:, 1:][:, is_known]

    def comparable(self, step: float, horizon: float = math.inf) -> Mask:
        """Mark the curves that had begun by a step and went beyond it, up to any `horizon`."""
        is_long = self._ends > step if horizon == math.inf else self._ends >= horizon
        return (self._starts <= step) & is_long

    def share_done(self, step: float) -> float:
        """Return the share of a typical curve that is done at a step.

        Steps may start at any number.
        """
        rows = np.flatnonzero(self.comparable(step)).tolist()
        origin = median(2 * self._curves[i].item(0, 0) - self._curves[i].item(1, 0) for i in rows)
        return float((step - origin) / (median(self._ends[rows].tolist()) - origin))

    def explained(self, stage: Stage) -> Floats:
        """Return each output's R squared at a stage that has a model.

        Among many steps, some score well by chance. So take the lower of this stage's and a
        slightly later one's.
        """
        ends = self._ends[self.comparable(stage.step, stage.horizon)]
        rest = min(median(ends.tolist()), stage.horizon) - stage.step
        later = stage._replace(before=stage.step, step=stage.step + rest / 4)
        return np.min([model.explained for model in map(self.model, (stage, later)) if model], 0)

    def model(self, stage: Stage) -> Extrapolation | None:
        """Return the regression on the comparable curves, or None if they are too few."""
        if stage not in self._models:
            if len(self._models) >= _MOST_MODELS:  # Steps such as seconds never recur.
                self._models.clear()
            rows = np.flatnonzero(self.comparable(stage.step, stage.horizon))
            is_known, steps = list(stage.is_known), (stage.before, stage.step, stage.horizon)
            self._models[stage] = None
            if len(rows) >= FEWEST_FINISHED:
                values = [
                    [np.interp(steps, curve[:, 0], y) for y in curve[:, 1:].T[is_known]]
                    for curve in map(self._curves.__getitem__, rows.tolist())
                ]
                earlier, present, final = np.transpose(values, (2, 0, 1))
                if stage.horizon == math.inf:
                    final = self.finals[rows][:, is_known]
                known = CurvePrefix(self._X[rows], earlier, present)
                self._models[stage] = Extrapolation(known, final)
        return self._models[stage]

    def most_explained(self) -> Floats:
        """Return each objective's best R squared among the steps at which pruning would pay."""
        best, n_obj = np.zeros(len(self._signs)), len(self._signs)
        steps = max(self._curves, key=len)[:, 0].tolist()
        for k, step in enumerate(steps):
            stage = Stage(steps[k // 2], step, tuple(map(bool, np.ravel(self._is_reported))))
            if self.model(stage) and self.share_done(step) <= _LATEST_USEFUL:
                best = np.maximum(best, self.explained(stage)[:n_obj])
        return best

    def _table(self, rows: list[list[float]]) -> Floats:
        """Return a curve's steps and outputs, with NaN for the outputs that it does not report."""
        width = 1 + self.finals.shape[1]
        table = np.array([(row + [np.nan] * width)[:width] for row in rows])
        table[:, 1 : 1 + len(self._signs)] *= self._signs
        return bounded(table)


def futility(history: History) -> str:
    """Return a message if early values predict too little for pruning to work, and otherwise ""."""
    n = len(history.finished)
    if (
        n < _FEWEST_TO_WARN
        or 20 * len(history.stopped) > n
        or history.objective_options.step_variable
    ):
        return ""
    with np.errstate(all="ignore"):
        explained = LearningCurveModel(history, training_curves(history)).most_explained()
    # A partly trusted model may still prune. So it is reported only after twice as many curves
    # without any pruning.
    enough = TRUSTED[n >= 2 * _FEWEST_TO_WARN and not history.stopped]
    labels = history.schema.F.labels("f")
    if not (names := [labels[j] for j in np.flatnonzero(explained < enough)]):
        return ""
    return (
        f"Pruning saves nothing here: in {n:,} finished curves, the early values of "
        f"{', '.join(map(repr, names))} say too little about the final ones to stop a trial by."
    )


class FutilityNotice:
    """Warns once that pruning saves nothing.

    It checks whenever the finished curves have doubled.
    """

    def __init__(self) -> None:
        self._due: float = _FEWEST_TO_WARN

    def check(self, history: History) -> None:
        """Warn if a check is due and finds that pruning saves nothing."""
        if len(history.finished) >= self._due:
            self._due = math.inf if (message := futility(history)) else 2 * self._due
            if message:
                warn(f"{message} If the early steps take extra time, leave them out.")


class PrunedImputer:
    """Imputes the final values of pruned trials, from all curves so far and from their settings."""

    def __init__(self, features: Callable[[Floats], Floats]) -> None:
        self._features = features
        self._curve_model: LearningCurveModel | None = None
        self._revised: dict[int, Floats] = {}

    def results(self, history: History, ids: Ints) -> tuple[Floats, Floats]:
        """Return the oriented objectives and the inequalities of some evaluations."""
        values = bounded(np.hstack([history.oriented(ids), history.G.rows[ids]]))
        if history.stopped and (finished := training_curves(history)):
            if self._curve_model is None or self._curve_model.ids != finished:
                self._curve_model = LearningCurveModel(
                    history, finished, self._X(history, finished)
                )
                self._revised = {}
            self._revise(history, self._curve_model, ids[np.isin(ids, history.stopped)].tolist())
            for row, i in enumerate(ids.tolist()):
                if (revised := self._revised.get(i)) is not None:
                    values[row] = np.where(np.isnan(revised), values[row], bounded(revised))
        return values[:, : len(history.signs)], values[:, len(history.signs) :]

    def _revise(self, history: History, curve_model: LearningCurveModel, ids: list[int]) -> None:
        groups: dict[Stage, dict[int, Floats]] = defaultdict(dict)
        for i in ids:
            if i not in self._revised and (rows := history.notes[i].get("curve")):
                stage, groups[stage][i] = curve_model.read(rows)
        for stage, values in groups.items():
            finals = np.full((len(values), len(stage.is_known)), np.nan)
            if (model := curve_model.model(stage)) is not None:
                X, pairs = self._X(history, [*values]), np.swapaxes([*values.values()], 0, 1)
                finals[:, list(stage.is_known)] = model(CurvePrefix(X, *pairs))
            self._revised.update(zip(values, finals, strict=True))

    def _X(self, history: History, ids: list[int]) -> Floats:
        return self._features(history.space.encode(history.V.rows[ids]))
