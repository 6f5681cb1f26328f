"""What the finished curves of a run say of where others would end."""

import math
from collections import defaultdict
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._checks import warn
from skmoo._models.extrapolation import Extrapolation, Progress
from skmoo._reading.curve import at_rungs
from skmoo._results.history import History

FEWEST_FINISHED = 5
_FIRST_CURVES, _LATEST_CURVES = 10, 40  # The first show the whole range, the latest the front.
_MOST_MODELS = 200
TRUSTED = 0.6, 0.9  # From none to full trust, by the share of the variance that is foreseen.
_LATEST_USEFUL = 0.75  # Of the way. A later stop saves too little.
_FEWEST_TO_DESPAIR = 12  # Finished curves.


class Stage(NamedTuple):
    """How far a curve has come: an earlier step, its latest, and the quantities that it reports.

    What is to be predicted is its value at the step `horizon`, or by default at its end.
    """

    before: float
    step: float
    is_known: tuple[bool, ...]
    horizon: float = math.inf


def teachers(history: History) -> list[int]:
    """Return the ids of the curves to learn from; none while they are too few."""
    ids = history.finished
    if history.aims.step_variable:  # Each step is then a result, in a stopped curve too.
        ids = sorted([*ids, *(i for i in history.stopped if history.notes.get(i, {}).get("curve"))])
    # Of many, only whole batches of about a tenth count, or each would have all models fitted anew.
    n = len(ids) >> (coarse := max(len(ids).bit_length() - 4, 0)) << coarse
    ids = ids[:_FIRST_CURVES] + ids[max(n - _LATEST_CURVES, _FIRST_CURVES) : n]
    return ids if len(ids) >= FEWEST_FINISHED else []


class Outlook:
    """Predicts the oriented objectives and the inequalities. It holds nothing of the space.

    `X` may give the features of the points of `ids`.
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
        """Mark the curves that had begun by a step and went on beyond it, as far as any horizon."""
        is_long = self._ends > step if horizon == math.inf else self._ends >= horizon
        return (self._starts <= step) & is_long

    def share_done(self, step: float) -> float:
        """Return which share of the usual way lies behind a step; steps may count from any."""
        rows = np.flatnonzero(self.comparable(step)).tolist()
        origin = median(2 * self._curves[i].item(0, 0) - self._curves[i].item(1, 0) for i in rows)
        return float((step - origin) / (median(self._ends[rows].tolist()) - origin))

    def explained(self, stage: Stage) -> Floats:
        """Return how well each quantity is foreseen at a stage that has a model.

        Of many steps, some look telling by chance. One that truly is stays so a little later.
        """
        ends = self._ends[self.comparable(stage.step, stage.horizon)]
        rest = min(median(ends.tolist()), stage.horizon) - stage.step
        later = stage._replace(before=stage.step, step=stage.step + rest / 4)
        return np.min([model.explained for model in map(self.model, (stage, later)) if model], 0)

    def model(self, stage: Stage) -> Extrapolation | None:
        """Return the regression on the comparable curves, if they are enough."""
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
                known = Progress(self._X[rows], earlier, present)
                self._models[stage] = Extrapolation(known, final)
        return self._models[stage]

    def most_explained(self) -> Floats:
        """Return how well each objective is foreseen at the best step at which a stop would pay."""
        best, n_obj = np.zeros(len(self._signs)), len(self._signs)
        steps = max(self._curves, key=len)[:, 0].tolist()
        for k, step in enumerate(steps):
            stage = Stage(steps[k // 2], step, tuple(map(bool, np.ravel(self._is_reported))))
            if self.model(stage) and self.share_done(step) <= _LATEST_USEFUL:
                best = np.maximum(best, self.explained(stage)[:n_obj])
        return best

    def _table(self, rows: list[list[float]]) -> Floats:
        """Return a curve's steps and quantities, with NaN for those that it does not report."""
        width = 1 + self.finals.shape[1]
        table = np.array([(row + [np.nan] * width)[:width] for row in rows])
        table[:, 1 : 1 + len(self._signs)] *= self._signs
        return bounded(table)


def futility(history: History) -> str:
    """Say so if early values foretell too little to stop evaluations by; otherwise return ""."""
    n = len(history.finished)
    if n < _FEWEST_TO_DESPAIR or 20 * len(history.stopped) > n or history.aims.step_variable:
        return ""
    with np.errstate(all="ignore"):
        explained = Outlook(history, teachers(history)).most_explained()
    # Partial trust may yet stop one, so it is blamed only after a longer wait in vain.
    enough = TRUSTED[n >= 2 * _FEWEST_TO_DESPAIR and not history.stopped]
    labels = history.schema.F.labels("f")
    if not (names := [labels[j] for j in np.flatnonzero(explained < enough)]):
        return ""
    return (
        f"Pruning saves nothing here: in {n:,} finished curves, the early values of "
        f"{', '.join(map(repr, names))} say too little about the final ones to stop a trial by."
    )


class FutilityNotice:
    """Warns once of `futility`. It looks again whenever the finished curves have doubled."""

    def __init__(self) -> None:
        self._due: float = _FEWEST_TO_DESPAIR

    def check(self, history: History) -> None:
        """Warn if it is time to."""
        if len(history.finished) >= self._due:
            self._due = math.inf if (message := futility(history)) else 2 * self._due
            if message:
                warn(f"{message} If the early steps take extra time, leave them out.")


class Hindsight:
    """Revises what is expected of stopped evaluations, by later curves and by their points."""

    def __init__(self, features: Callable[[Floats], Floats]) -> None:
        self._features = features
        self._outlook: Outlook | None = None
        self._revised: dict[int, Floats] = {}

    def results(self, history: History, ids: Ints) -> tuple[Floats, Floats]:
        """Return the oriented objectives and the inequalities of some evaluations."""
        values = bounded(np.hstack([history.oriented(ids), history.G.rows[ids]]))
        if history.stopped and (finished := teachers(history)):
            if self._outlook is None or self._outlook.ids != finished:
                self._outlook = Outlook(history, finished, self._X(history, finished))
                self._revised = {}
            self._revise(history, self._outlook, ids[np.isin(ids, history.stopped)].tolist())
            for row, i in enumerate(ids.tolist()):
                if (revised := self._revised.get(i)) is not None:
                    values[row] = np.where(np.isnan(revised), values[row], bounded(revised))
        return values[:, : len(history.signs)], values[:, len(history.signs) :]

    def _revise(self, history: History, outlook: Outlook, ids: list[int]) -> None:
        groups: dict[Stage, dict[int, Floats]] = defaultdict(dict)
        for i in ids:
            if i not in self._revised and (rows := history.notes[i].get("curve")):
                stage, groups[stage][i] = outlook.read(rows)
        for stage, values in groups.items():
            finals = np.full((len(values), len(stage.is_known)), np.nan)
            if (model := outlook.model(stage)) is not None:
                X, pairs = self._X(history, [*values]), np.swapaxes([*values.values()], 0, 1)
                finals[:, list(stage.is_known)] = model(Progress(X, *pairs))
            self._revised.update(zip(values, finals, strict=True))

    def _X(self, history: History, ids: list[int]) -> Floats:
        return self._features(history.space.encode(history.V.rows[ids]))
