"""`tell`, `tell_trial` and `should_stop`: from the user's points and results to a run's trials."""

import dataclasses
from numbers import Integral
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._checks import warn
from skmoo._engine.matching import match, recent_batch
from skmoo._outcome import Outcome
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.history import as_columns, marked_outside
from skmoo._reading.info import with_info
from skmoo._reading.numbers import is_frame
from skmoo._reading.tell_arguments import (
    is_empty,
    read_results,
    unpacked,
    warn_of_rows_not_run,
    with_known,
    with_std,
    without_empty_rows,
)
from skmoo._results.history import History
from skmoo._results.records import RUNNING, WITHDRAWN
from skmoo._results.steps import blank_curve, is_same_report
from skmoo._results.trial import Trial, make_trials
from skmoo._results.trials import Trials
from skmoo._running.likely_mistakes import warn_of_rows_told_twice
from skmoo._running.steps import cut_short
from skmoo._space.adoption import rows_among, rows_of_history
from skmoo._space.description import describe
from skmoo._space.points import ArraySpace
from skmoo._storage.repeated_start import count_retold
from skmoo._storage.run import Run
from skmoo._storage.sheets.frames import points_in


def tell(run: Run, X: Any, F: Any, G: Any, H: Any, info: Any, std: Any) -> None:
    """Check and record results. Nothing changes unless all of them can be read and saved."""
    is_plain = type(F) is np.ndarray and G is None and H is None and not F.dtype.names
    engine = run.engine
    has_no_extras = info is None and std is None and run.store is None and not run.warm_start
    is_array = type(X) is np.ndarray and type(engine.space) is ArraySpace
    if is_plain and has_no_extras and is_array and (asked := recent_batch(engine.trials, X)):
        # The fast path: the points are exactly those that were asked for, so they need no check.
        return run.tell(asked.ids, read_evaluations(engine.history.schema, asked.V, F), True)
    if not is_plain:
        if is_frame(X):
            X, F, G, H = without_empty_rows(X, F, G, H)
        F, G, H = outcome = unpacked(F, G, H, info, std)
        info, std = outcome.info, outcome.std
    try:
        V, is_unusual = run.engine.space.rows(X)[0], False
    except ValueError:
        V, is_unusual = _unusual_rows(run, X), True
    if not V.size and is_empty(F):
        return
    run.open()
    engine = run.engine
    space, history, trials = engine.space, engine.history, engine.trials
    if is_plain:
        batch = read_evaluations(history.schema, V, F)
    else:
        F = with_known(F, space.known_values(history.schema, V))
        batch = read_results(history.schema, history.equality_tol, space.names, V, X, F, G, H)
    if info is not None:
        batch = with_info(batch, info, len(V) > 1 or np.ndim(X) > isinstance(space, ArraySpace))
    if std is not None:
        batch = with_std(batch, std, history.objective_options.noisy)
    if space.rule is not None or trials.outside or is_unusual:
        batch = _placed(history, batch, "X")
    still_expected = run.warm_start
    if still_expected:
        n = count_retold(trials, still_expected, batch)
        batch, still_expected = batch.take(slice(n, None)), still_expected[n:] if n else []
    ids, is_exact = match(trials, batch.V, batch.outside)
    if not (is_exact and is_plain):
        warn_of_rows_not_run(X, F, batch, ids)
    if not is_exact:
        if history.has_steps and (is_repeat := _repeat_last_reports(trials, batch)).any():
            batch = batch.take(np.flatnonzero(~is_repeat))
            ids, is_exact = match(trials, batch.V, batch.outside)
        if batch.size > 1 and not engine.seen.is_new(space.keys(batch.V)).all():
            warn_of_rows_told_twice(history, batch)
    if ids.size:
        run.tell(ids, batch, is_exact)
    run.warm_start = still_expected


def tell_trial(run: Run, number: Any, F: Any, G: Any, H: Any, x: Any, info: Any, std: Any) -> None:
    """Check and record the result of one trial, unless it has that result already."""
    outcome = unpacked(F, G, H, info, std)
    run.open()
    trials, history = run.trials, run.trials.history
    ids = known_ids(trials, [number])
    earlier = trials.records(ids).batch
    V = earlier.V if x is None else _one_row(run, x, "x")
    F, G, H = (
        with_known(outcome.F, history.space.known_values(history.schema, V)),
        outcome.G,
        outcome.H,
    )
    batch = read_results(history.schema, history.equality_tol, history.space.names, V, x, F, G, H)
    if outcome.info is not None:
        batch = with_info(batch, outcome.info, False)
    if outcome.std is not None:
        batch = with_std(batch, outcome.std, history.objective_options.noisy)
    if not trials.has_result(ids[0]):
        run.tell(ids, batch if x is None else _placed(history, batch, "x"), as_asked=x is None)
        if x is not None and not history.space.may_be_rounded:
            run.engine.catch_up(has_asked=True)  # The point that was asked for is untried again.
    elif not _is_same_result(batch, earlier, history):
        (trial,) = make_trials(trials, ids)
        remedy = "Use tell" if trials.states[ids[0]] == WITHDRAWN else "Use forget and tell"
        raise ValueError(
            f"Trial {trial.id} is {trial.state}, and has another result: "
            f"{trial.objectives | trial.constraints} at {trial.x!r:.300}. {remedy} to correct it."
        )


def should_stop(run: Run, x: Any, F: Any, step: Any) -> bool:
    """Record a report. If it ends the evaluation, record the result too and return True."""
    run.open()
    trials, history = run.trials, run.trials.history
    if isinstance(x, Trial):
        ids = known_ids(trials, [x])
        if trials.has_result(ids[0]):
            return True
        V = trials.V(ids)
    else:
        ids, is_exact = match(trials, V := _one_row(run, x, "should_stop"), with_curves=False)
        if not is_exact and _last_reports(trials, V) != [None]:
            return True
    curve = trials.curves.get(int(ids[0])) or blank_curve(history, V)
    curve = dataclasses.replace(curve, rows=list(curve.rows))  # A refused report changes nothing.
    curve.add(step, F)
    expected = run.engine.pruner().verdict(curve)
    if expected is None and curve.cause is None:
        number = ids[0] if ids[0] >= 0 else trials.add(V, RUNNING)[0]
        trials.follow(int(number), int(history.space.keys(V)[0]), curve)
        return False
    batch = cut_short(history.schema, V, curve, expected).placed(history.space.contains(V))
    if isinstance(F, Outcome) and F.info is not None:
        batch = with_info(batch, F.info, False)
    run.tell(ids, batch)
    return True


def known_ids(trials: Trials, given: list[Any]) -> Ints:
    """Return the ids that some integers or trials stand for, or raise."""
    numbers = [each.id if isinstance(each, Trial) else each for each in given]
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, Integral):
            raise TypeError(f"id must be the integer id of a trial; got {number!r:.200}.")
        if not trials.knows(int(number)):
            raise ValueError(f"This run has no trial with the id {number}.")
    return np.array(numbers, dtype=np.int64)


def stored_rows(run: Run, X: Any) -> Floats:
    """Return the stored rows of points.

    One outside the space must be pending from before a change.
    """
    space = run.engine.space
    try:
        return space.rows(X)[0]
    except ValueError as error:
        fault = error
    if (points := points_in(space, X)) is not None:
        return stored_rows(run, points)
    outside = np.intersect1d(run.trials.pending(), list(run.trials.outside)).astype(np.int64)
    if (V := rows_among(space, X, run.trials.V(outside))) is None:
        raise fault from None
    return V


def _unusual_rows(run: Run, X: Any) -> Floats:
    """Return the stored rows of points that the space refuses, such as a history's outside rows."""
    table = as_columns(X)
    if (is_outside := marked_outside(table, run.engine.space.names)) is None:
        return stored_rows(run, X)
    run.open()
    V = rows_of_history(run.engine.space, table, is_outside)
    run.remember("space", describe(run.engine.space))  # It may have new retired choices.
    return V


def _one_row(run: Run, x: Any, name: str) -> Floats:
    if len(V := stored_rows(run, x)) != 1:
        raise ValueError(f"{name} takes one point; got {len(V)}.")
    return V


def _placed(history: History, batch: Evaluations, name: str) -> Evaluations:
    is_inside = history.space.contains(batch.V)
    if len(broken := np.flatnonzero(~is_inside & history.space.spans(batch.V))):
        warn(
            f"The points {broken[:20].tolist()} of {name} break the rule given as where. "
            "Their results are kept and learnt from, but are not on the front."
        )
    return batch.placed(is_inside)


def _is_same_result(batch: Evaluations, earlier: Evaluations, history: History) -> bool:
    """Compare one result with a trial's. For a stopped trial that is its last report."""
    if history.space.keys(batch.V) != history.space.keys(earlier.V):
        return False
    if batch.failed[0] or earlier.failed[0]:
        return batch.failed[0] == earlier.failed[0]
    if not is_same_report(history, batch.schema, batch.F[0], earlier.measured().F[0]):
        return False
    return bool(earlier.is_stopped[0]) or all(map(np.array_equal, batch[2:4], earlier[2:4]))


def _repeat_last_reports(trials: Trials, batch: Evaluations) -> np.ndarray:
    """Mark the results that only repeat the report at which their trial was stopped or failed."""
    rows = zip(_last_reports(trials, batch.V), batch.F, batch.failed, strict=True)
    is_same = [
        last is not None
        and (is_same_report(trials.history, batch.schema, F, last[1:]) if last else bad)
        for last, F, bad in rows
    ]
    return np.array(is_same, dtype=bool)


def _last_reports(trials: Trials, V: Floats) -> list[list[float] | None]:
    """Return for each point its last report if stopped, [] if its curve failed, or else None."""
    history, keys = trials.history, trials.history.space.keys(V)
    ends = {i: history.notes[i]["curve"][-1] for i in history.stopped if history.notes[i]["curve"]}
    ends |= {i: [] for i in history.messages if "curve" in history.notes.get(i, ())}
    known = dict(
        zip(history.space.keys(history.V.rows[list(ends)]).tolist(), ends.values(), strict=True)
    )
    pairs = zip(keys.tolist(), trials.find(keys).tolist(), strict=True)
    return [known.get(key) if number < 0 else None for key, number in pairs]
