"""Reads the trials of an Optuna study as `Results`, whatever its sampler."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from skmoo._reading.curve import counted_from_one
from skmoo._reading.evaluations import Evaluations, Note
from skmoo._reading.schema import Part, Schema
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.records import PRUNED, QUEUED, RUNNING, TOLD, Records
from skmoo._results.results import Results
from skmoo._results.run_labels import RunLabels
from skmoo._results.trials import Trials
from skmoo._space.listing import Listing

# Where Optuna keeps what `constraints_func` returns; `set_constraint` appends a colon and its key.
CONSTRAINTS = "constraints"
# Where `should_prune` keeps a trial's "steps" and "curve", and its "cause" of failure or the result
# "expected" of it. The objectives in a row are followed by the largest constraint, if any is known.
CURVE = "skmoo:curve"
OWNER = "skmoo:trial"  # The key, within our attributes, of the number of the trial that wrote them.
OPTIONS_KEY = "skmoo:aims"  # Where a study keeps its sampler's `ObjectiveOptions`.
FIXED_PARAMS = "fixed_params"  # The values with which a trial was enqueued.
_RETRIED = "retry_history"  # The numbers of the dead trials that a trial repeats.
_UNFINISHED = {"RUNNING": RUNNING, "WAITING": QUEUED}


def read_study(study: Any, label: str | None = None) -> Results:
    """Return the trials of a study. They are feasible where `study.best_trials` says so."""
    listed = study.get_trials(deepcopy=False)
    trials = [trial for trial in listed if trial.state.is_finished()]
    batch, ranges = _evaluations(study, trials), ranges_of(trials)
    trials += [trial for trial in listed if not trial.state.is_finished()]
    V = np.arange(batch.size, len(trials), dtype=float)[:, None]
    batch = Evaluations.stack([batch, Evaluations.blank(V, batch.schema)])
    batch = batch.noted("user_attrs", [trial.user_attrs or None for trial in trials])
    records = Records.of(batch, np.array([trial.number for trial in trials], dtype=np.int64))
    for i, trial in enumerate(trials):
        records.states[i] = _UNFINISHED.get(trial.state.name, TOLD)
        is_pruned = trial.state.name == "PRUNED"
        records.flags[i] = PRUNED * (is_pruned and "cause" not in own_attr(trial, CURVE))
        records.seconds[i] = trial.duration.total_seconds() if trial.duration else 0.0
    n_told, points = batch.size - len(V), [trial.params for trial in trials]
    points[n_told:] = [t.system_attrs.get(FIXED_PARAMS, {}) | t.params for t in trials[n_told:]]
    table = Trials.of(Listing(points, ranges), records, 0.0, objective_options_of(study))
    latest = {name: d for trial in trials for name, d in trial.distributions.items()}
    run_labels = RunLabels(
        label or type(study.sampler).__name__,
        "trial",
        records.ids[:n_told],
        title=study.study_name,
        choices={name: list(d.choices) for name, d in latest.items() if hasattr(d, "choices")},
    )
    return Results(table, run_labels)


def ranges_of(trials: list[Any]) -> dict[str, Any]:
    """Return the latest ranges of the numeric parameters, as a `Listing` takes them."""
    latest = {name: d for trial in trials for name, d in trial.distributions.items()}
    return {name: (d.low, d.high, d.log) for name, d in latest.items() if hasattr(d, "low")}


def _evaluations(study: Any, trials: list[Any]) -> Evaluations:
    """Return the results of finished trials. Their stored rows are their positions."""
    G_by_key = _all_constraints(trials)
    keys = tuple(dict.fromkeys(key for own in G_by_key for key in own or ()))
    maximize = tuple(direction.name == "MAXIMIZE" for direction in study.directions)
    n, n_obj, names = len(trials), len(maximize), tuple(study.metric_names or ())
    width = len(keys) or int(None in G_by_key)
    F, G = np.full((n, n_obj), np.nan), np.full((n, width), np.nan)
    notes, stopped = [note_of(trial, n_obj) for trial in trials], np.zeros(n, dtype=bool)
    counts_steps = objective_options_of(study).step_variable is not None
    for i, (trial, own) in enumerate(zip(trials, G_by_key, strict=True)):
        if counts_steps:
            notes[i] = note_with_constraints(trial, n_obj, own or {}, keys)
        if trial.state.name == "COMPLETE":
            F[i] = trial.values
            G[i] = math.inf if own is None else [own.get(key, 0.0) for key in keys] or 0.0
        elif expected := expected_of(trial):
            F[i], G[i], stopped[i] = expected[:n_obj], 0.0, True
    failed = ~np.isfinite(F).all(axis=1) | np.isnan(G).any(axis=1)
    causes = [_cause(trial) if bad else None for trial, bad in zip(trials, failed, strict=True)]
    # The constraints of a list have no names but their positions.
    is_listed = keys == tuple(map(str, range(len(keys))))
    constraints = Part(width, None if is_listed else keys)
    schema = Schema(Part(n_obj, names or None), constraints, Part(0), maximize)
    V = np.arange(n, dtype=float)[:, None]
    return Evaluations(V, F, G, F[:, :0], failed, schema, causes, notes, stopped)


def address(study: Any) -> tuple[Any, int]:
    """Return the storage of a study and its id there. Names need not differ between storages."""
    return study._storage, study._study_id


def stored_objective_options(study: Any) -> ObjectiveOptions:
    """Return the options that a `ParetoSampler` has stored in a study."""
    storage, study_id = address(study)
    return ObjectiveOptions.from_dict(storage.get_study_system_attrs(study_id).get(OPTIONS_KEY))


def objective_options_of(study: Any) -> ObjectiveOptions:
    """Return the options of a study's sampler, with the stored ones for those not given."""
    return getattr(study.sampler, "_skmoo_objective_options", ObjectiveOptions()).over(
        stored_objective_options(study)
    )


def own_attr(trial: Any, key: str) -> dict[str, Any]:
    """Return one of our attributes, or {} if a retry has only copied it from a dead trial."""
    stored, dead = trial.system_attrs.get(key, {}), trial.system_attrs.get(_RETRIED, ())
    if OWNER not in stored:  # Version 0.2.0 named no owner.
        is_copy = bool(dead) and trial.state.name not in ("COMPLETE", "PRUNED")
    else:  # A finished trial also gets another number when it is added to another study.
        is_other = stored[OWNER] != trial.number
        is_copy = is_other and (stored[OWNER] in dead or not trial.state.is_finished())
    return {} if is_copy else {name: value for name, value in stored.items() if name != OWNER}


def expected_of(trial: Any) -> list[float] | None:
    """Return the predicted final values of a trial that `should_prune` has stopped."""
    is_pruned = trial.state.name == "PRUNED"
    return own_attr(trial, CURVE).get("expected") if is_pruned else None


def note_of(trial: Any, width: int) -> Note | None:
    """Return the note of a trial that has reported steps, with `width` values for each."""
    if not (stored := own_attr(trial, CURVE)):
        return None
    return {"steps": stored["steps"], "curve": [row[: 1 + width] for row in stored["curve"]]}


def note_with_constraints(
    trial: Any, n_obj: int, own: dict[str, float], keys: Sequence[str]
) -> Note | None:
    """Return `note_of`, with a value for each constraint at the steps that reported any.

    A step stores only its largest constraint, which bounds all the others. Where the trial has set
    a smaller value for one, that is used.
    """
    if (note := note_of(trial, n_obj + 1)) is None:
        return None
    rows, barred = [], []
    for row, step in zip(note["curve"], counted_from_one(note["curve"]).tolist(), strict=True):
        values, largest = row[: 1 + n_obj], row[1 + n_obj :]
        rows.append(values + [min(own.get(key, 0.0), *largest) for key in keys if largest])
        barred += [step] * (max(largest, default=0) > 0)
    return note | {"curve": rows, "barred": barred}


def constraints_of(trial: Any) -> dict[str, float]:
    """Return a trial's constraints by key."""
    if hasattr(type(trial), "constraints"):  # From Optuna 5 on.
        return trial.constraints
    return {str(i): value for i, value in enumerate(trial.system_attrs.get(CONSTRAINTS) or ())}


def _all_constraints(trials: list[Any]) -> list[dict[str, float] | None]:
    """Return each trial's constraints, or None where Optuna 4 counts their lack as infeasible."""
    is_strict = any(
        CONSTRAINTS in trial.system_attrs and not hasattr(type(trial), "constraints")
        for trial in trials
    )
    return [
        None if is_strict and trial.system_attrs.get(CONSTRAINTS) is None else constraints_of(trial)
        for trial in trials
    ]


def _cause(trial: Any) -> str:
    if cause := own_attr(trial, CURVE).get("cause"):
        return cause
    if trial.state.name != "COMPLETE":
        return "The trial was pruned." if trial.state.name == "PRUNED" else "The trial failed."
    return "A constraint is NaN." if np.isfinite(trial.values).all() else "A value is infinite."
