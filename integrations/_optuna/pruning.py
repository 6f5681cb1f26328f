"""Multi-objective pruning. Curves are stored in the trials, so that every process can use them."""

import threading
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from optuna import Study
from optuna.storages import BaseStorage
from optuna.trial import FixedTrial, FrozenTrial, Trial, TrialState

from skmoo._checks import warn
from skmoo._engine.pruner import Pruner
from skmoo._outcome import Outcome
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Note, read_evaluations
from skmoo._reading.schema import Part
from skmoo._results.history import History
from skmoo._results.learning_curves import FutilityNotice
from skmoo._results.study import (
    CURVE,
    address,
    expected_of,
    note_of,
    objective_options_of,
    own_attr,
    ranges_of,
)
from skmoo._space.knowledge import Knowledge
from skmoo._space.listing import Listing

from . import access
from .knowledge import StudyKnowledge

# Warn after this many trials in a row have reported a NaN: before the first result, and after it.
_LOST_AT_FIRST, _LOST_LATER = 3, 10
_LOCK = threading.RLock()
_PRUNERS: "WeakKeyDictionary[BaseStorage, dict[int, _StudyPruner]]" = WeakKeyDictionary()


def should_prune(trial: Trial, values: Any, step: float) -> bool:
    """Report a trial's intermediate objectives, and learn whether to prune it.

    It works with any sampler, and in place of ``trial.report`` and ``trial.should_prune``. The
    constraints that the trial has set so far count, and so do the study's limits.

    Parameters
    ----------
    trial : optuna.Trial
    values : array-like of shape (n_obj,), dict by metric name, or skmoo.Outcome
        The objectives as they stand, and in an `Outcome` the constraints.
    step : float
        How far the trial has come, such as the epoch. Steps may be uneven, but must not decrease.
        With a `step_variable` it is that variable's value, or one less if the first step is 0.

    Returns
    -------
    bool
        Whether to raise ``optuna.TrialPruned``: the trial is unlikely to reach the Pareto front, or
        has reported a NaN.

    Warns
    -----
    UserWarning
        Once if several trials in a row report a NaN, and once if early values predict the final
        ones too poorly for pruning.
    """
    if isinstance(trial, FixedTrial | FrozenTrial):  # As when the best trial is run again.
        return False
    if not isinstance(trial, Trial):
        raise TypeError(f"trial must be the optuna.Trial that the objective got; got {trial!r}.")
    storage, study_id = address(trial.study)
    with _LOCK:
        pruners = _PRUNERS.setdefault(storage, {})
        if study_id not in pruners or not pruners[study_id].follows(trial):
            pruners[study_id] = _StudyPruner(trial.study)
            pruners[study_id].follows(trial)
        return pruners[study_id].should_prune(trial, values, step)


def store_last_report(study: Study, trial: FrozenTrial) -> None:
    """Complete the curve of a trial that is ending, if a database lacks its latest steps."""
    storage, study_id = address(study)
    with _LOCK:
        pruner = _PRUNERS.get(storage, {}).get(study_id)
        curve = pruner.curves.get(trial.number) if pruner else None
        if curve and curve.count > own_attr(trial, CURVE).get("steps", curve.count):
            access.set_own_attr(study, trial, CURVE, curve.note())


class _StudyPruner:
    """The pruner of one study. It reduces each trial's constraints to the largest one."""

    def __init__(self, study: Study) -> None:
        self.curves: dict[int, Curve] = {}  # Of this process's running trials, by number.
        self._reader, self._name = access.TrialReader(), study.study_name
        self._schema, self._n_obj = access.schema_of(study), len(study.directions)
        merged = self._schema._replace(G=Part(1), H=Part(0))
        self._history = History(Listing([]), merged, 0.0, objective_options_of(study))
        self._pruner = Pruner(self._history)
        self._told: list[FrozenTrial] = []  # One for each row of the history.
        self._lost: set[int] = set()  # The trials that have reported a NaN since the last result.
        self._has_warned, self._futility = False, FutilityNotice()

    def follows(self, trial: Trial) -> bool:
        """Load a trial's curve. Return False if the trial is not from the study read so far."""
        if trial.number not in self.curves:
            if objective_options_of(
                trial.study
            ) != self._history.objective_options or not self._catch_up(trial.study):
                return False
            stored = own_attr(access.refreshed(trial.study, trial), CURVE)
            rows = [list(row) for row in stored.get("curve", ())]
            blank = self._knowledge(trial.study).blank_curve(trial)
            self.curves[trial.number] = replace(blank, count=stored.get("steps", 0), rows=rows)
            self._futility.check(self._history)
        return trial.study.study_name == self._name

    def should_prune(self, trial: Trial, values: Any, step: float) -> bool:
        """Record a report, and store the curve. A database is written only on the rungs."""
        curve, study = self.curves[trial.number], trial.study
        curve.add(step, values._replace(H=None) if isinstance(values, Outcome) else values)
        ending: dict[str, Any] = {} if curve.cause is None else {"cause": curve.cause}
        if not ending:
            self._merge_constraints(trial, curve)
        if not ending and curve.is_on_rung:
            self._catch_up(study)
            if (expected := self._pruner.verdict(curve)) is not None:
                ending = {"expected": expected.tolist()}
        if ending or curve.is_on_rung or not access.is_shared(study):
            access.set_own_attr(study, trial, CURVE, curve.note() | ending)
        if curve.cause is not None:
            self._note_loss(trial.number, curve.cause)
        return bool(ending)

    def _knowledge(self, study: Study) -> StudyKnowledge:
        if knowledge := getattr(study.sampler, "_skmoo_knowledge", None):
            return knowledge(study, self._history.objective_options)
        return StudyKnowledge(None, Knowledge(), self._schema, self._history.objective_options)

    def _note_loss(self, number: int, cause: str) -> None:
        """Warn if all trials end by a NaN, since Optuna logs them only as pruned."""
        self._lost.add(number)
        enough = _LOST_LATER if self._history.n else _LOST_AT_FIRST
        if len(self._lost) >= enough and not self._has_warned:
            self._has_warned = True
            warn(
                f"Study {self._name!r} has lost {len(self._lost)} trials in a row, since each "
                "reported a NaN or an infinity to should_prune. If a value is not known in the "
                f"first steps, call should_prune only once it is. Trial {number}: {cause}"
            )

    def _merge_constraints(self, trial: Trial, curve: Curve) -> None:
        """End the latest row with the largest constraint. The storage is read only on a rung."""
        row, first = curve.rows[-1], 1 + self._n_obj
        if curve.is_on_rung:
            row += (access.constraints(access.refreshed(trial.study, trial)) or {}).values()
        elif len(row) == first:
            row += curve.rows[-2][first:]
        if row[first:]:
            row[first:] = [float(np.nan_to_num(max(row[first:])))]

    def _catch_up(self, study: Study) -> bool:
        if (trials := self._reader.read(study)) is None:
            return False
        rows, notes, stopped = [], [], []
        for trial in trials:
            if trial.state.is_finished():
                self.curves.pop(trial.number, None)
                if row := _result(trial):
                    rows.append([len(self._told), *row])
                    self._told.append(trial)
                    notes.append(self._note(trial))
                    stopped.append(trial.state != TrialState.COMPLETE)
                    self._lost.clear()
                elif "cause" in own_attr(trial, CURVE):
                    self._lost.add(trial.number)
        if rows:
            V, F, G = np.hsplit(np.array(rows, dtype=float), [1, -1])
            batch = read_evaluations(self._history.schema, V, F, G)
            self._history.append(batch._replace(notes=notes, stopped=np.array(stopped)))
            if (
                self._history.objective_options.noisy
                or self._history.objective_options.step_variable
            ):  # These need points.
                self._history.space = Listing([t.params for t in self._told], ranges_of(self._told))
            self._pruner = Pruner(self._history, self._pruner)
        return True

    def _note(self, trial: FrozenTrial) -> Note | None:
        note, width = note_of(trial, self._n_obj + 1), self._n_obj + 2
        if note and self._history.objective_options.step_variable and not access.constraints(trial):
            note["curve"] = [[*row, 0.0][:width] for row in note["curve"]]  # Feasible.
        return note


def _result(trial: FrozenTrial) -> list[float] | None:
    """Return a trial's objectives and its largest constraint, as measured or as expected."""
    if trial.state != TrialState.COMPLETE:
        return expected_of(trial)
    if (G_by_key := access.constraints(trial)) is None:
        return None
    # Constraints that were only reported count as well.
    curve = own_attr(trial, CURVE).get("curve") or [[]]
    largest = max(G_by_key.values() or curve[-1][1 + len(trial.values) :], default=0.0)
    return [*trial.values, float(np.nan_to_num(largest, nan=np.nan))]
