"""One call of `tell`: from the user's points and results to a run's evaluations."""

from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._checks import warn
from skmoo._engine.bookings import HELD_OUT
from skmoo._engine.ledger import HELD
from skmoo._outcome import Outcome
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.info import with_info
from skmoo._reading.numbers import is_frame
from skmoo._reading.told import is_empty, read_told, unpacked, without_empty_rows
from skmoo._running.steps import cut_short
from skmoo._running.surprises import warn_of_rows_told_twice
from skmoo._space.adoption import rows_among
from skmoo._space.points import ArraySpace
from skmoo._storage.run import Run


def tell(run: Run, X: Any, F: Any, G: Any, H: Any, info: Any) -> None:
    """Check and record results. Nothing changes unless all of them can be read."""
    is_plain = type(F) is np.ndarray and G is None and H is None and not F.dtype.names
    if not is_plain:
        if is_frame(X):
            X, F, G, H = without_empty_rows(X, F, G, H)
        F, G, H = outcome = unpacked(F, G, H, info)
        info = outcome.info
    V = stored_rows(run, X)
    if not len(V) and is_empty(F):
        return
    run.open()
    space, history, ledger = run.engine.space, run.engine.history, run.engine.ledger
    if is_plain:
        told = read_evaluations(history.schema, V, F)
    else:
        told = read_told(history.schema, history.equality_tol, space.names, V, X, F, G, H)
    if info is not None:
        told = with_info(told, info, len(V) > 1 or np.ndim(X) > isinstance(space, ArraySpace))
    if run.engine.desk.bookings.entries or space.rule is not None:
        told = told.placed(is_inside := space.contains(V))
        if len(broken := np.flatnonzero(~is_inside & space.spans(V))):
            warn(
                f"The points {broken[:20].tolist()} of X break the rule where. Their results are "
                "kept and learnt from, but are not on the front."
            )
    if run.curves or history.has_steps:
        told = _with_curves(run, told)
    if told.size < 2:
        if told.size:
            run.tell(told)
        return
    n_before, n_points = history.n, ledger.n_seen - ledger.n_pending
    run.tell(told)
    if ledger.n_seen - ledger.n_pending - n_points < history.n - n_before:
        warn_of_rows_told_twice(history, n_before)


def should_stop(run: Run, x: Any, F: Any, step: Any) -> bool:
    """Note a report. If that ends the evaluation, record it and return True."""
    if len(V := stored_rows(run, x)) != 1:
        raise ValueError(f"should_stop takes one point; got {len(V)}.")
    run.open()
    engine = run.engine
    (key,), schema = engine.desk.keys(V).tolist(), engine.history.schema
    if key not in run.curves and _stopped_rows(run, V) != [None]:
        return True
    curve = run.curves.get(key) or Curve(schema)
    curve.add(step, F)
    run.curves[key] = curve
    expected = engine.judge().verdict(curve)
    if expected is None and curve.cause is None:
        return False
    told = cut_short(schema, V, curve, expected).placed(engine.space.contains(V))
    if isinstance(F, Outcome) and F.info is not None:
        told = with_info(told, F.info, False)
    del run.curves[key]
    run.tell(told)
    return True


def _with_curves(run: Run, told: Evaluations) -> Evaluations:
    """Give results their curves, and leave out those that only repeat a last report."""
    curves = [run.curves.pop(key, None) for key in run.engine.desk.keys(told.V).tolist()]
    pairs = zip(told.notes or [None] * told.size, curves, strict=True)
    told = told._replace(notes=[(note or {}) | c.note() if c else note for note, c in pairs])
    is_new = [
        last is None or (last[1 : 1 + len(F)] != F if last else not failed)
        for last, F, failed in zip(
            _stopped_rows(run, told.V), told.F.tolist(), told.failed, strict=True
        )
    ]
    return told.take(np.flatnonzero(is_new))


def _stopped_rows(run: Run, V: Floats) -> list[list[float] | None]:
    """Return for each point that was cut short its last report, or [] for a failure."""
    history, desk = run.engine.history, run.engine.desk
    is_pending = desk.tickets(V)[:, HELD] >= 0
    if is_pending.all():
        return [None] * len(V)
    ends = {i: history.notes[i]["curve"][-1] for i in history.stopped if history.notes[i]["curve"]}
    ends |= {i: [] for i in history.messages if "curve" in history.notes.get(i, ())}
    known = dict(zip(desk.keys(history.V.rows[list(ends)]).tolist(), ends.values(), strict=True))
    keys = desk.keys(V).tolist()
    return [None if flag else known.get(key) for key, flag in zip(keys, is_pending, strict=True)]


def stored_rows(run: Run, X: Any) -> Floats:
    """Return the rows of points. One outside the space must be held from before that changed."""
    space, bookings = run.engine.space, run.engine.desk.bookings
    try:
        return space.rows(X)[0]
    except ValueError:
        held = bookings.rows(bookings.ids(HELD_OUT))
        if (V := rows_among(space, X, held[~space.contains(held)])) is None:
            raise
        return V
