"""Bringing a fresh engine to the state of a stored run, from its evaluations alone."""

import numpy as np

from skmoo._arrays import Ints
from skmoo._engine.engine import Engine
from skmoo._engine.ledger import HELD
from skmoo._limits import MAX_BATCH_NUMBERS
from skmoo._results.history import Told


def replay(engine: Engine, told: Told, tickets: Ints, n_told: int) -> bool:
    """Repeat the calls of `ask` that the tickets record, between the first `n_told` results.

    Points left pending were cut off, and are given back. Returns False, with the engine spoilt, if
    it asks for other points than the stored ones: the algorithm, seed, budget or release differs.
    """
    calls = np.unique(tickets[(tickets[:, HELD] >= 0) & (tickets[:, HELD] <= n_told)], axis=0)
    handed_out = [told.V[:0]]
    for held, asked in [*calls.tolist(), (n_told, None)]:
        rows = slice(engine.history.n, held)
        if held > engine.history.n:
            expected, found = tickets[rows, HELD], engine.tell(*told.take(rows))[:, HELD]
            if ((expected >= 0) & (found != expected)).any():
                return False
            if engine.ledger.allows_rounding and (found < 0).any():
                del handed_out[1:]  # These results may be the pending points, coarsely rounded.
        if asked is not None:
            if not 0 < (asked - engine.n_asked) * told.V.shape[1] <= MAX_BATCH_NUMBERS:
                return False
            handed_out.append(engine.ask(asked - engine.n_asked))
    engine.give_back(np.vstack(handed_out))
    return True
