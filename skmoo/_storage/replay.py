"""Bringing a fresh engine to the state of a stored run, from its evaluations alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._engine.engine import Engine
from skmoo._engine.ledger import HELD
from skmoo._limits import MAX_BATCH_NUMBERS
from skmoo._reading.evaluations import Evaluations
from skmoo._storage.checkpoint import Contents

# Repeating more calls of `ask` than this would take seconds.
_MOST_CALLS = 20_000


class Resumed(NamedTuple):
    """An engine in the state of a stored run."""

    engine: Engine
    replay_from: int  # The results before this one were taken in as a warm start.
    is_cut_short: bool  # Whether the last batch has gaps, as a crash leaves them.
    ahead: dict[int, Evaluations]  # What that batch had finished, by row, if it is still untold.


def resume(new_engine: Callable[[], Engine], contents: Contents, holds_back: bool) -> Resumed:
    """Replay a stored run, or take its results in as a warm start if it took another course.

    With `holds_back`, results that overtook others of their batch before a crash stay untold, so
    that `fit` can finish the batch and tell it in its order.
    """
    header, _, told, places = contents
    positions, tickets, replay_from = places[:, 0], places[:, 1:].copy(), header["replay_from"]
    tickets[:replay_from] = -1
    rows = positions[positions >= header["batch_start"]] - header["batch_start"]
    under_way = np.array(header.get("under_way") or [], dtype=np.int64).reshape(-1, 2)
    is_cut_short = bool(len(under_way) or (len(rows) and rows[-1] >= len(rows)))
    tickets = np.vstack([tickets, under_way])
    if is_cut_short and holds_back:
        engine, n = new_engine(), told.size - len(rows)
        is_in_budget = n + rows.max(initial=0) < (engine.context.max_evals or np.inf)
        if (
            is_in_budget
            and _replay(engine, told, tickets, n)
            and _are_next(engine, rows, told.V[n:])
        ):
            ahead = {row: told.take(slice(i, i + 1)) for i, row in enumerate(rows.tolist(), n)}
            return Resumed(engine, replay_from, True, ahead)
    engine = new_engine()
    if not _replay(engine, told, tickets[: told.size], told.size):
        engine, replay_from = new_engine(), told.size
        engine.tell(told)
    return Resumed(engine, replay_from, is_cut_short, {})


def _are_next(engine: Engine, rows: Ints, V: Floats) -> bool:
    """Say whether stored rows are these `rows` of the batch that an engine hands out next."""
    batch = engine.desk.returned
    return rows.max(initial=0) < len(batch) and np.array_equal(batch[rows], V, equal_nan=True)


def _replay(engine: Engine, told: Evaluations, tickets: Ints, n_told: int) -> bool:
    """Repeat the calls of `ask` that the tickets record, between the first `n_told` results.

    Points left pending were cut off, and are given back. Returns False, with the engine spoilt, if
    it asks for other points than the stored ones: the algorithm, seed, budget or release differs.
    """
    calls = np.unique(tickets[(tickets[:, HELD] >= 0) & (tickets[:, HELD] <= n_told)], axis=0)
    if len(calls) > _MOST_CALLS:
        return False
    handed_out = [told.V[:0]]
    for held, asked in [*calls.tolist(), (n_told, None)]:
        rows = slice(engine.history.n, held)
        if held > engine.history.n:
            expected, found = tickets[rows, HELD], engine.tell(told.take(rows))[:, HELD]
            if ((expected >= 0) & (found != expected)).any():
                return False
            if engine.ledger.allows_rounding and (found < 0).any():
                del handed_out[1:]  # These results may be the pending points, coarsely rounded.
        if asked is not None:
            if not 0 < (asked - engine.n_asked) * told.V.shape[1] <= MAX_BATCH_NUMBERS:
                return False
            handed_out.append(engine.ask(asked - engine.n_asked))
    engine.desk.give_back(np.vstack(handed_out))
    return True
