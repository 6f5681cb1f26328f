"""`enqueue`: the user's own points, whole or with some variables left to the optimizer."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.numbers import cells_in, is_frame, is_missing, names_of
from skmoo._results.records import CANCELLED, ENQUEUED, HELD, QUEUED, RUNNING
from skmoo._results.trials import Trials
from skmoo._space.description import plain_value
from skmoo._space.points import Space
from skmoo._space.section import section_of
from skmoo._storage.repeated_start import first_enqueued
from skmoo._storage.run import Run


def enqueue(run: Run, X: Any) -> None:
    """Enqueue points, all or none. Those that would be accidental repeats are skipped."""
    space, counts = run.engine.space, run.n_partial.copy()
    wanted, next_id = _read(space, X), run.trials.next_id
    with run.change(saves=False):
        for given in wanted:
            if isinstance(given, dict):
                _enqueue_partial(run, given, counts)
            else:
                _enqueue_whole(run, given)
        if run.trials.next_id > next_id:  # A script that runs again must leave its file as it is.
            run.save()
    run.n_partial = counts


def _read(space: Space, X: Any) -> list[Floats | dict[str, Any]]:
    """Return stored rows for whole points, and dicts for the others."""
    try:
        return [_checked(space, space.rows(X)[0])]
    except (TypeError, ValueError):
        points = [X] if isinstance(X, Mapping) else X
        if is_frame(X):
            names = [name for name in names_of(X) or () if name in space.names]
            rows = zip(*(cells_in(X[name]) for name in names), strict=True)
            points = [dict(zip(names, row, strict=True)) for row in rows]
        if not (isinstance(points, list | tuple) and any(_is_partial(space, p) for p in points)):
            raise
    wanted: list[Floats | dict[str, Any]] = []
    for i, point in enumerate(points):
        if _is_partial(space, point):
            wanted.append(given := _given(space, point))
            section_of(space, given, f"Point {i} of X")
            continue
        try:
            wanted.append(_checked(space, space.rows(point)[0]))
        except ValueError as error:
            raise ValueError(str(error).replace("Point 0", f"Point {i}", 1)) from None
    return wanted


def _is_partial(space: Space, point: Any) -> bool:
    """Say whether a point is a dict that lacks some variables of each branch that could hold it."""
    if not isinstance(point, Mapping):
        return False
    try:
        space.rows(point)
    except (TypeError, ValueError):
        return any(_given(space, point).keys() < branch.keys() for branch in space.branches)
    return False


def _given(space: Space, point: Mapping[str, Any]) -> dict[str, Any]:
    """Return a point without the empty cells that a table has for other branches' variables."""

    def is_blank(name: str, value: Any) -> bool:
        axes = (column.axis for column in space.columns if column.name == name)
        is_optional = any(name not in branch for branch in space.branches) and name in space.names
        return is_optional and is_missing(value) and not any(axis.holds(value) for axis in axes)

    return {name: value for name, value in point.items() if not is_blank(name, value)}


def _checked(space: Space, V: Floats) -> Floats:
    if not (is_allowed := space.meets_rule(V)).all():
        i = is_allowed.argmin()
        raise ValueError(
            f"Point {i} of X breaks the rule given as where: {space.named(V)[i]!r:.500}."
        )
    return V


def _enqueue_whole(run: Run, V: Floats) -> None:
    trials = run.trials
    V = _not_queued(run, V) if trials.history.objective_options.noisy else not_known(trials, V)
    if len(V):
        drop_idle(trials, V)
        run.engine.add(V, QUEUED, ENQUEUED)


def _enqueue_partial(run: Run, given: dict[str, Any], counts: Counter[str]) -> None:
    """Fill in a point, unless this is a script that runs again and has enqueued it before."""
    trials = run.trials
    key = json.dumps({name: plain_value(given[name]) for name in sorted(given)})
    if key not in counts:
        ids = np.union1d(trials.in_state(QUEUED, RUNNING), first_enqueued(trials)).tolist()
        counts[key] = sum(trials.note_of(i).get("given") == key for i in ids)
    if counts[key]:
        counts[key] -= 1
    elif len(V := run.engine.filled_in(section_of(run.engine.space, given, "X"))):
        trials.annotate(int(run.engine.add(V, QUEUED, ENQUEUED)[0]), {"given": key})


def _not_queued(run: Run, V: Floats) -> Floats:
    """Return the replicates that are missing from the queue, if it is to hold all of `V`."""
    trials, queue = run.trials, run.trials.queue()
    ids = queue[trials.flags[queue] & ENQUEUED > 0]
    if run.entries.get("fit") and not run.is_fitting:  # The script was killed, and runs again.
        ids = np.concatenate([ids, first_enqueued(trials)])
    n_queued = Counter(trials.history.space.keys(trials.records(ids).batch.V).tolist())
    is_missing = []
    for key in trials.history.space.keys(V).tolist():
        is_missing.append(n_queued[key] <= 0)
        n_queued[key] -= 1
    return V[np.array(is_missing, dtype=bool)]


def not_known(trials: Trials, V: Floats) -> Floats:
    """Return the distinct rows that have no result, and are neither running nor enqueued."""
    history = trials.history
    keys, firsts = np.unique(history.space.keys(V), return_index=True)
    found = trials.find(keys, with_early=True)
    is_enqueued = (trials.states[found] == QUEUED) & (trials.flags[found] & ENQUEUED > 0)
    is_known = (found >= 0) & ((trials.states[found] == RUNNING) | is_enqueued)
    is_known |= np.isin(keys, history.space.keys(history.V.rows))
    return V[np.sort(firsts[~is_known])]


def drop_idle(trials: Trials, V: Floats) -> None:
    """Cancel the idle trials at some stored rows, since new ones replace them."""
    ids = trials.find(trials.history.space.keys(V))
    ids = ids[(ids >= 0) & (trials.states[ids] != RUNNING) & (trials.flags[ids] & ENQUEUED == 0)]
    trials.mark(ids, 0, without=HELD)
    trials.move(ids, CANCELLED)
