"""What a new `fit` takes over from the previous run."""

import numpy as np

from skmoo._arrays import Ints
from skmoo._checks import warn
from skmoo._results.records import (
    CANCELLED,
    ENQUEUED,
    HELD,
    QUEUED,
    RUNNING,
    SHOWN,
    TOLD,
    WITHDRAWN,
    Records,
)
from skmoo._space.description import describe, difference, recall_retired
from skmoo._storage.run import Run


def carry_over(old: Run, new: Run) -> None:
    """Give a new run the trials that no `fit` has used, under the same ids if those are free."""
    description = describe(old.engine.space)
    is_same_space = not difference(description, describe(new.engine.space))
    is_same_file = new.path is not None and new.path == old.path
    if is_same_file:
        records = old.unsaved_results()
    else:
        records = old.trials.records(_ids(old, is_same_space))
    if not len(records.ids):
        V = np.empty((0, new.engine.space.width))
    elif is_same_space and not old.engine.space.spans(records.batch.V).all():
        V = records.batch.V  # Results from outside the space stay so.
        recall_retired(new.engine.space, description)
    else:
        V = new.engine.space.rows(old.engine.space.points(records.batch.V))[0]
    records = records._replace(batch=records.batch._replace(V=V))
    if is_same_file:
        new.recover(records)
    elif len(V) or new.trials.next_id == 1:
        new.open()
        with new.change():
            _insert(new, records, old.trials.next_id)


def _ids(old: Run, is_same_space: bool) -> Ints:
    """Return the results told since the last fit, and the enqueued and held trials."""
    trials = old.trials
    told_ids = [*old.unused, *trials.told_ids()[old.n_settled :].tolist()]
    waiting, cancelled = trials.in_state(RUNNING, QUEUED), trials.in_state(CANCELLED)
    parts = [
        np.array(told_ids, dtype=np.int64),
        waiting[trials.flags[waiting] & (ENQUEUED | HELD) > 0],
    ]
    if is_same_space:
        parts.append(cancelled[trials.flags[cancelled] == HELD | SHOWN])  # Results may yet come.
        if old.unused or not old.n_settled:  # The run goes on, so what was withdrawn stays so.
            parts.append(trials.in_state(WITHDRAWN))
    return np.concatenate(parts)


def _insert(run: Run, records: Records, next_id: int) -> None:
    trials, history, has_result = run.trials, run.trials.history, records.states >= TOLD
    results = records.batch.take(np.flatnonzero(has_result)).restated(history.schema)
    history.append(results.take(slice(0)))  # An empty batch passes on the schema.
    is_taken = records.ids < trials.next_id
    trials.reserve(next_id)
    records.ids[is_taken] = trials.next_id + np.arange(np.count_nonzero(is_taken))
    if n := np.count_nonzero(is_taken & ~has_result & (records.flags & SHOWN > 0)):
        warn(f"{n} open trials get new ids, since the checkpoint {run.path} already uses theirs.")
    records.calls[:] = 0
    trials.insert(records)
    trials.reframe(history.space, history.objective_options)
    run.engine = run.engine.restarted(trials, by_results=True)
