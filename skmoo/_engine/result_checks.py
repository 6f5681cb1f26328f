"""Warnings about results that are kept as they are, but go against what the user has said."""

from collections.abc import Iterator

import numpy as np

from skmoo._arrays import Ints
from skmoo._checks import warn
from skmoo._engine.engine import Engine
from skmoo._results import costs
from skmoo._results.learning_curves import FutilityNotice
from skmoo._results.steps import rows_reached


class ResultChecks:
    """Checks each result once. It runs after the result is stored, since a warning may raise."""

    def __init__(self) -> None:
        self.n_seen, self._futility = 0, FutilityNotice()

    def __call__(self, engine: Engine, said: set[str] | None = None) -> None:
        """Warn of the first new fault of each kind not in `said`, and add the kind to it."""
        history, said = engine.history, set() if said is None else said
        rows, self.n_seen = np.arange(self.n_seen, history.n), history.n
        for kind, find in [("known", _disagreements), ("cost", _bad_costs)]:
            if len(rows) and kind not in said and (message := next(find(engine, rows), "")):
                said.add(kind)
                warn(message)
        if history.finished:
            self._futility.check(history)


def _disagreements(engine: Engine, rows: Ints) -> Iterator[str]:
    history = engine.history
    if not (engine.space.knowledge.known and len(rows := rows[~history.failed.rows[rows]])):
        return
    batch = history.evaluations(rows)
    points, F = engine.space.points(rows_reached(history, batch)), np.hstack(batch.measured()[1:3])
    for j, output in engine.space.knowledge.columns(history.schema).items():
        yield from filter(None, map(output.disagreement, points, F[:, j].tolist()))


def _bad_costs(engine: Engine, rows: Ints) -> Iterator[str]:
    trials, cost = engine.trials, engine.space.knowledge.cost
    if cost is None or not len(rows := rows[np.isnan(engine.context.costs.by_row(trials)[rows])]):
        return
    ids, batch = trials.told_ids()[rows], trials.history.evaluations(rows)
    values = costs.reported(trials, batch, lambda: ids)
    for number, value, has_failed in zip(ids, values, batch.failed, strict=True):
        if not (has_failed and value is None):  # A failure often cannot report its cost.
            yield costs.complaint(cost, value, f"trial {number}")
