"""Pruning for several objectives. Trials hold their curves, so any process can judge by them."""

import threading
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from optuna import Study
from optuna.storages import BaseStorage
from optuna.trial import FixedTrial, FrozenTrial, Trial, TrialState

from skmoo._checks import warn
from skmoo._engine.stopping import Judge
from skmoo._outcome import Outcome
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Note, read_evaluations
from skmoo._reading.schema import Part
from skmoo._results.history import History
from skmoo._results.outlook import FutilityNotice
from skmoo._results.study import CURVE, address, aims_of, expected_of, note_of, own_attr, ranges_of
from skmoo._space.knowledge import Knowledge
from skmoo._space.listing import Listing

from . import access
from .knowledge import StudyKnowledge

# So many trials in a row lost to a NaN get a warning: before the study's first result, and after.
_LOST_AT_FIRST, _LOST_LATER = 3, 10
_LOCK = threading.RLock()
_WATCHES: "WeakKeyDictionary[BaseStorage, dict[int, _Watch]]" = WeakKeyDictionary()


def should_prune(trial: Trial, values: Any, step: float) -> bool:
    """Report a trial's objectives on its way, and learn whether to prune it.

    It works with any sampler, and in place of ``trial.report`` and ``trial.should_prune``. The
    constraints that the trial has set so far count, and so do the study's limits.

    Parameters
    ----------
    trial : optuna.Trial
    values : array-like of shape (n_obj,), dict by metric name, or skmoo.Outcome
        The objectives as they stand, and in an `Outcome` the constraints.
    step : float
        How far the trial has come, such as the epoch. Steps may be uneven, but must not fall. With
        a `step_variable` it is that variable's value, or one less if the first step is 0.

    Returns
    -------
    bool
        Whether to raise ``optuna.TrialPruned``: the trial has little chance of reaching the
        front, or has reported a NaN.

    Warns
    -----
    UserWarning
        Once if trial after trial is lost to a NaN, and once if early values foretell too little
        to prune by.
    """
    if isinstance(trial, FixedTrial | FrozenTrial):  # As when the best trial is run again.
        return False
    if not isinstance(trial, Trial):
        raise TypeError(f"trial must be the optuna.Trial that the objective got; got {trial!r}.")
    storage, study_id = address(trial.study)
    with _LOCK:
        watches = _WATCHES.setdefault(storage, {})
        if study_id not in watches or not watches[study_id].follows(trial):
            watches[study_id] = _Watch(trial.study)
            watches[study_id].follows(trial)
        return watches[study_id].should_prune(trial, values, step)


def store_last_report(study: Study, trial: FrozenTrial) -> None:
    """Complete the curve of a trial that is ending, if a database lacks its latest steps."""
    storage, study_id = address(study)
    with _LOCK:
        watch = _WATCHES.get(storage, {}).get(study_id)
        curve = watch.curves.get(trial.number) if watch else None
        if curve and curve.count > own_attr(trial, CURVE).get("steps", curve.count):
            access.set_own_attr(study, trial, CURVE, curve.note())


class _Watch:
    """The finished trials of one study, whose constraints are merged into their largest."""

    def __init__(self, study: Study) -> None:
        self.curves: dict[int, Curve] = {}  # Of this process's running trials, by number.
        self._reader, self._name = access.TrialReader(), study.study_name
        self._schema, self._n_obj = access.schema_of(study), len(study.directions)
        merged = self._schema._replace(G=Part(1), H=Part(0))
        self._history = History(Listing([]), merged, 0.0, aims_of(study))
        self._judge = Judge(self._history)
        self._told: list[FrozenTrial] = []  # One for each row of the history.
        self._lost: set[int] = set()  # The trials that have reported a NaN since the last result.
        self._has_warned, self._futility = False, FutilityNotice()

    def follows(self, trial: Trial) -> bool:
        """Take up a trial's curve. Return False if it is not of the study that was read so far."""
        if trial.number not in self.curves:
            if aims_of(trial.study) != self._history.aims or not self._catch_up(trial.study):
                return False
            stored = own_attr(access.refreshed(trial.study, trial), CURVE)
            rows = [list(row) for row in stored.get("curve", ())]
            blank = self._knowledge(trial.study).blank_curve(trial)
            self.curves[trial.number] = replace(blank, count=stored.get("steps", 0), rows=rows)
            self._futility.check(self._history)
        return trial.study.study_name == self._name

    def should_prune(self, trial: Trial, values: Any, step: float) -> bool:
        """Note a report, and store the curve: in a database only where it is judged."""
        curve, study = self.curves[trial.number], trial.study
        curve.add(step, values._replace(H=None) if isinstance(values, Outcome) else values)
        ending: dict[str, Any] = {} if curve.cause is None else {"cause": curve.cause}
        if not ending:
            self._merge_constraints(trial, curve)
        if not ending and curve.is_on_rung:
            self._catch_up(study)
            if (expected := self._judge.verdict(curve)) is not None:
                ending = {"expected": expected.tolist()}
        if ending or curve.is_on_rung or not access.is_shared(study):
            access.set_own_attr(study, trial, CURVE, curve.note() | ending)
        if curve.cause is not None:
            self._note_loss(trial.number, curve.cause)
        return bool(ending)

    def _knowledge(self, study: Study) -> StudyKnowledge:
        if knowledge := getattr(study.sampler, "_skmoo_knowledge", None):
            return knowledge(study, self._history.aims)
        return StudyKnowledge(None, Knowledge(), self._schema, self._history.aims)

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
        """End the latest row with the largest constraint. The storage is asked only on a rung."""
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
            told = read_evaluations(self._history.schema, V, F, G)
            self._history.append(told._replace(notes=notes, stopped=np.array(stopped)))
            if self._history.aims.noisy or self._history.aims.step_variable:  # These need points.
                self._history.space = Listing([t.params for t in self._told], ranges_of(self._told))
            self._judge = Judge(self._history, self._judge)
        return True

    def _note(self, trial: FrozenTrial) -> Note | None:
        note, width = note_of(trial, self._n_obj + 1), self._n_obj + 2
        if note and self._history.aims.step_variable and not access.constraints(trial):
            note["curve"] = [[*row, 0.0][:width] for row in note["curve"]]  # Nothing is missed.
        return note


def _result(trial: FrozenTrial) -> list[float] | None:
    """Return a trial's objectives and its largest constraint, as measured or as expected."""
    if trial.state != TrialState.COMPLETE:
        return expected_of(trial)
    if (limits := access.constraints(trial)) is None:
        return None
    # Constraints that were only reported count as well.
    curve = own_attr(trial, CURVE).get("curve") or [[]]
    largest = max(limits.values() or curve[-1][1 + len(trial.values) :], default=0.0)
    return [*trial.values, float(np.nan_to_num(largest, nan=np.nan))]
