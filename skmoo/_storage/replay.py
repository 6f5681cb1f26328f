"""Resumes a stored run, by replaying its calls of `ask` and `tell` on a new engine."""

from typing import Any

import numpy as np

from skmoo._arrays import Ints, Mask
from skmoo._engine.engine import Engine
from skmoo._engine.matching import match
from skmoo._kernels.lookup import row_keys
from skmoo._max_sizes import MAX_BATCH_NUMBERS
from skmoo._results.records import CANCELLED, ENQUEUED, HELD, QUEUED, RUNNING, SHOWN, Records
from skmoo._results.trials import Trials

# Repeating more calls of `ask` than this would take seconds.
_MOST_CALLS = 20_000


def resume(blank: Engine, stored: Trials, start: Any, old_calls: Ints | None) -> Engine:
    """Return an engine for stored trials. Interrupted trials are queued again.

    If replaying the calls of `ask` since `start` gives the same points, the engine ends in the
    state of the one that wrote them. Otherwise the results are its warm start.
    """
    if start is not None and (engine := _replayed(blank, stored, start, old_calls)) is not None:
        return engine
    stored.finish_early()
    running = stored.in_state(RUNNING)
    stored.move(running[stored.flags[running] & HELD == 0], QUEUED)
    return blank.restarted(stored)


def _replayed(blank: Engine, stored: Trials, start: Any, old_calls: Ints | None) -> Engine | None:
    history, ids = stored.history, stored.ids()
    is_proposed = (stored.calls > 0) & (np.arange(len(stored.calls)) >= start["next_id"])
    is_held, proposed = stored.flags[ids] & HELD > 0, ids[is_proposed[ids]]
    # Do not replay if the latest points are held. A campaign opens its file again and again, and
    # would wait for all its suggestions each time.
    if ids[is_held].max(initial=0) > ids[is_proposed[ids] & ~is_held].max(initial=0):
        return None
    calls = np.column_stack([stored.asked_at[proposed], stored.calls[proposed]])
    calls = np.unique(calls if old_calls is None else np.vstack([calls, old_calls]), axis=0)
    if len(calls) > _MOST_CALLS:
        return None

    n_warm, told_ids = start["results"], stored.told_ids()
    warm = Records.of(history.evaluations().take(slice(n_warm)), 1 + np.arange(n_warm))
    engine = blank.fresh(
        Trials.of(history.space, warm, history.equality_tol, history.objective_options)
    )
    engine.start, engine.rng_jump = start, start.get("course", engine.rng_jump)
    cancelled = stored.in_state(CANCELLED)
    cancelled = cancelled[~is_proposed[cancelled] & (stored.flags[cancelled] & HELD > 0)]
    engine.seen.add(row_keys(stored.U(cancelled)))
    if not _repeat_calls(engine, stored, calls, told_ids, is_proposed):
        return None

    # The replay has numbered its trials anew. Replace them by the stored ones.
    scratch = engine.trials
    own = scratch.pending()
    found = stored.find(row_keys(scratch.U(own)), with_early=True)
    waiting = stored.in_state(RUNNING, QUEUED)
    if not np.isin(waiting[is_proposed[waiting]], found).all():
        return None
    if old_calls is not None:
        found[found < 0] = stored.add(scratch.V(own[found < 0]), QUEUED)
    scratch.become(stored, found[found >= 0], own[found >= 0])
    _give_back(scratch, found[found >= 0], told_ids[n_warm:])
    engine.catch_up()
    return engine


def _repeat_calls(
    engine: Engine, stored: Trials, calls: Ints, told_ids: Ints, is_proposed: Mask
) -> bool:
    """Ask and tell as the writer did. Return False if the engine proposes other points.

    It does if the algorithm, the seed, the budget or the release differs.
    """
    batch, scratch, n_warm = stored.history.evaluations(), engine.trials, engine.history.n
    # These were enqueued, or are older than the engine. They count as a call numbered 0.
    others = np.concatenate([told_ids[n_warm:], stored.in_state(RUNNING, QUEUED)])
    others = others[~is_proposed[others] & (stored.asked_at[others] >= 0)]
    others_V = stored.records(others).batch.V
    others_at = np.where(others < engine.start["next_id"], 0, stored.asked_at[others]).clip(n_warm)
    steps = sorted({*map(tuple, calls.tolist()), *((at, 0) for at in others_at.tolist())})
    for asked_at, call in [*steps, (batch.size, None)]:
        if asked_at > batch.size:
            return False
        if asked_at > engine.history.n:
            rows = slice(engine.history.n, asked_at)
            part, expected = batch.take(rows), stored.asked_at[told_ids[rows]]
            ids, is_exact = match(scratch, part.V, part.outside)
            is_same = (ids >= 0) & (scratch.asked_at[ids] == expected)
            if not is_same[is_proposed[told_ids[rows]]].all():
                return False
            engine.tell(np.where(expected < 0, -1, ids), part, as_asked=is_exact)
        if call == 0:
            scratch.hand_out(engine.add(others_V[others_at == asked_at], QUEUED))
        elif call is not None:
            if not 0 < (call - engine.n_asked) * batch.V.shape[1] <= MAX_BATCH_NUMBERS:
                return False
            engine.ask(call - engine.n_asked)
    return True


def _give_back(trials: Trials, asked: Ints, told_ids: Ints) -> None:
    """Queue the trials that the end of the writer's process interrupted, in the order `asked`."""
    asked = asked[(trials.states[asked] != CANCELLED) & (trials.flags[asked] & HELD == 0)]
    unasked = trials.places[told_ids[trials.asked_at[told_ids] < 0]]
    if len(unasked) and trials.history.space.may_be_rounded:
        # A later result that matched no trial may have been theirs, coarsely rounded.
        is_sure = trials.flags[asked] & (ENQUEUED | SHOWN) > 0
        asked = asked[is_sure | (trials.asked_at[asked] > unasked[-1])]
    trials.move(asked, QUEUED, goes_last=True)
    running = trials.in_state(RUNNING)
    trials.move(running[trials.asked_at[running] < 0], CANCELLED)
