"""Every evaluation of a run, and their Pareto front."""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from skmoo._arrays import Floats, Ints, Mask, bounded
from skmoo._models.warping import without_penalties
from skmoo._reading.evaluations import Evaluations, Note
from skmoo._reading.schema import Schema
from skmoo._results.front import Front
from skmoo._results.growing_array import GrowingArray
from skmoo._results.objective_options import Limits, ObjectiveOptions
from skmoo._space.points import Space

_NO_OPTIONS = ObjectiveOptions()
_RESULTS_FOR_UNITS = 10


class History:
    """The results of a run in the order told, in the user's own signs.

    Here and in the algorithms, the id of a result is its row. That is not the id of its trial,
    which `Trials` keeps.
    """

    def __init__(
        self,
        space: Space,
        schema: Schema,
        equality_tol: float,
        objective_options: ObjectiveOptions = _NO_OPTIONS,
    ) -> None:
        self.space, self.equality_tol, self.objective_options = (
            space,
            equality_tol,
            objective_options,
        )
        self._clear(schema)

    def _clear(self, schema: Schema) -> None:
        self.schema, self.signs = schema, schema.signs
        self.V = GrowingArray(self.space.width)
        self.F, self.G, self.H = (
            GrowingArray(part.width or 0) for part in (schema.F, schema.G, schema.H)
        )
        self.failed = GrowingArray(None, bool)
        self.messages: dict[int, str] = {}
        self.notes: dict[int, Note] = {}
        self.outside: list[int] = []  # Learnt from, but never on the front.
        self.replicates: list[int] = []  # In a history of estimates: rows that repeat a point.
        self.stopped: list[int] = []  # Pruned rows. They hold predicted final values.
        self.finished: list[int] = []  # Rows whose learning curve ran to its end.
        self.has_steps = False
        # With a step variable, `by_step` keeps a history with a row for each step in `steps`. The
        # next two lists are filled only in that history.
        self.steps: History | None = None
        self.owners: list[int] = []  # For each step, the row of its trial.
        self.modelled_steps: list[int] = []  # The few steps of each trial that the models see.
        self.n = 0
        self._front = Front()
        self._units: Floats | None = None

    @classmethod
    def of(
        cls,
        space: Space,
        batch: Evaluations,
        equality_tol: float = 0.0,
        objective_options: ObjectiveOptions = _NO_OPTIONS,
    ) -> "History":
        """Return the history that consists of some evaluations."""
        history = cls(space, batch.schema, equality_tol, objective_options)
        history.append(batch)
        return history

    def expect(self, n: int) -> None:
        """Prepare for about `n` evaluations."""
        for table in (self.V, self.F, self.G, self.H, self.failed):
            table.expected = n

    def append(self, batch: Evaluations) -> None:
        """Record evaluations."""
        V, F, G, H, failed, schema, messages, notes, stopped, outside = batch
        if schema is not self.schema:
            self.schema, self.signs = schema, schema.signs
            for table, matrix in ((self.F, F), (self.G, G), (self.H, H)):
                table.widen(matrix.shape[1], np.nan)
        if messages is not None:
            self.messages.update((self.n + i, text) for i, text in enumerate(messages) if text)
        if outside is not None:
            self.outside += (outside.nonzero()[0] + self.n).tolist()
        if stopped is not None:
            self.stopped += (stopped.nonzero()[0] + self.n).tolist()
        if notes is not None:
            new = {self.n + i: note for i, note in enumerate(notes) if note}
            self.notes.update(new)
            self.has_steps |= any("steps" in note for note in new.values())
            is_cut = failed | batch.is_stopped
            self.finished += [i for i in new if new[i].get("curve") and not is_cut[i - self.n]]
        self.V.append(V)
        self.F.append(F)
        self.failed.append(failed)
        if self.G.width or self.H.width:
            self.G.append(G)
            self.H.append(H)
        self.n = self.G.n = self.H.n = self.V.n

    def truncate(self, n: int, schema: Schema) -> None:
        """Undo the calls of `append` since there were `n` evaluations of `schema`."""
        batch = self.evaluations(np.arange(n))
        pairs = zip(batch[1:4], schema[:3], strict=True)
        F, G, H = (matrix[:, : part.width or 0] for matrix, part in pairs)
        self._clear(schema)
        self.append(batch._replace(F=F, G=G, H=H, schema=schema))

    def evaluations(self, ids: Ints | None = None) -> Evaluations:
        """Return copies of some evaluations, or views of all."""
        tables, rows = (self.V, self.F, self.G, self.H, self.failed), slice(None)
        V, F, G, H, failed = (table.rows[rows if ids is None else ids] for table in tables)
        listed = range(self.n) if ids is None else ids.tolist()
        messages = list(map(self.messages.get, listed)) if self.messages else None
        notes = list(map(self.notes.get, listed)) if self.notes else None
        marks = (_among(listed, marked) for marked in (self.stopped, self.outside))
        return Evaluations(V, F, G, H, failed, self.schema, messages, notes, *marks)

    @property
    def is_constrained(self) -> bool:
        """Whether results have constraints."""
        return bool(self.schema.G.width or self.schema.H.width)

    def limits(self) -> Limits | None:
        """Return the run's limits, or None if it has none or no result yet.

        Raise for unknown names.

        A miss is measured in the ranges of the first results, so that its size does not change
        during the run.
        """
        if not self.objective_options.limits:
            return None
        units = self._units
        if units is None:
            if not len(ids := self.successes()[:_RESULTS_FOR_UNITS]):
                return None
            spans = np.array([np.ptp(without_penalties(y)) for y in bounded(self.F.rows[ids]).T])
            units = np.where(spans > 1e-100, spans, 1.0)
            self._units = units if len(ids) == _RESULTS_FOR_UNITS else None
        return Limits.of(self.objective_options.limits, self.schema, units)

    def successes(self, start: int = 0, stop: int | None = None) -> Ints:
        """Return the ids in a range that did not fail."""
        failed = self.failed.rows[start:stop]
        if 1 not in failed.tobytes():
            return np.arange(start, start + failed.size)
        return (~failed).nonzero()[0] + start

    def completed(self) -> Ints:
        """Return the ids that neither failed nor were stopped, and so hold measured results."""
        return np.setdiff1d(self.successes(), self.stopped) if self.stopped else self.successes()

    def inside(self, ids: Ints) -> Ints:
        """Return some ids without those that are in `outside`, `replicates` or `stopped`."""
        barred = self.outside + self.replicates + self.stopped
        return ids[~np.isin(ids, barred)] if barred else ids

    def modelled(self, ids: Ints) -> Ints:
        """Return those of some ids that the models see.

        With a step variable, that is a few per trial.
        """
        return ids[np.isin(ids, self.modelled_steps)] if self.owners else ids

    def trial_rows(self, ids: Ints) -> Ints:
        """Return the rows of `history_` to which some results belong."""
        return np.array([self.owners[i] for i in ids.tolist()], np.int64) if self.owners else ids

    def minimized(self, ids: Ints) -> Floats:
        """Return objectives in the form in which smaller is better."""
        F = self.F.rows.take(ids, axis=0) * self.signs
        return self.schema.minimized(F) if self.schema.targets else F

    def oriented(self, ids: Ints) -> Floats:
        """Return the objectives, with maximized ones negated. One with a target stays as it is."""
        return self.F.rows.take(ids, axis=0) * self.signs

    def outputs(self, ids: Ints) -> Floats:
        """Return the objectives and all constraints side by side, as they are stored."""
        return np.hstack([table.rows[ids] for table in (self.F, self.G, self.H)])

    def partial(self, start: int = 0) -> Ints:
        """Return the ids from `start` on that failed, but have measured some of their outputs."""
        ids = np.flatnonzero(self.failed.rows[start:]) + start
        values = np.delete(self.outputs(ids), list(self.space.knowledge.columns(self.schema)), 1)
        return ids[np.isfinite(values).any(axis=1)]

    def constraints(self, ids: Ints) -> Floats:
        """Return all constraints as inequalities, met where they are at most 0."""
        G = self.G.rows.take(ids, axis=0)
        return (
            self.excesses(G, self.H.rows[ids]) if self.schema.H.width else self.schema.excesses(G)
        )

    def excesses(self, G: Floats, H: Floats) -> Floats:
        """Return what `constraints` does, for any values of them."""
        return np.hstack([self.schema.excesses(G), np.abs(H) - self.equality_tol])

    def violation(self, ids: Ints) -> Floats:
        """Return the sum of the amounts by which constraints are missed."""
        with np.errstate(over="ignore"):
            return np.maximum(self.constraints(ids), 0).sum(axis=1)

    def violations(self) -> Floats:
        """Return the violation of every evaluation: 0 where feasible, NaN where failed."""
        return np.where(self.failed.rows, np.nan, self.violation(np.arange(self.n)))

    def measured(self) -> "History":
        """Return this history with the stopped rows showing their last reports, not predictions."""
        if not self.stopped:
            return self
        return History.of(
            self.space, self.evaluations().measured(), self.equality_tol, self.objective_options
        )

    def least_violating(self, k: int) -> Ints:
        """Return the ids of up to `k` evaluations that did not fail, the least violating first."""
        ids = self.inside(self.successes())
        return ids[np.argsort(self.violation(ids), kind="stable")[:k]]

    def feasible(self, start: int, stop: int) -> Ints:
        """Return the ids in a range that are feasible, inside the space and did not fail."""
        ids = self.inside(self.successes(start, stop))
        return ids[self.violation(ids) == 0] if self.is_constrained else ids

    def front_size(self) -> int:
        """Count the feasible non-dominated evaluations."""
        return self._front.size(self)

    def front_ids(self) -> Ints:
        """Return the ids of the feasible non-dominated evaluations, sorted by objectives."""
        return self._front.ids(self)

    def front_objectives(self) -> Floats:
        """Return the objectives of `front_ids`, in the user's own signs."""
        if self.schema.targets:
            return self.F.rows[self.front_ids()]
        return self._front.objectives(self, self.signs)

    def contenders(self, limits: Limits | None) -> tuple[Ints, Floats]:
        """Return `front`, plus the best results within some limits that it dominates.

        A result that is too good for a two-sided limit dominates others, but cannot replace them.
        """
        front, F = self.front()
        if limits is None or not limits.are_overshot(self.oriented(front)):
            return front, F
        ids = self.feasible(0, self.n)
        ids = np.union1d(front, ids[limits.best(self.oriented(ids))])
        ids = ids[np.lexsort(self.minimized(ids).T[::-1])]
        return ids, self.minimized(ids)

    def useful_front(self) -> tuple[Ints, Floats]:
        """Return the front within the run's limits.

        If that is empty, return the closest results.
        """
        ids, F = self.contenders(limits := self.limits())
        if limits is None:
            return ids, F
        is_useful = limits.nearest(self.oriented(ids))
        return ids[is_useful], F[is_useful]

    def front(self) -> tuple[Ints, Floats]:
        """Return `front_ids`, and their minimized objectives."""
        ids = self.front_ids()
        return ids, self.minimized(ids)


def _among(ids: Sequence[int], marked: list[int]) -> Mask | None:
    """Say which ids are in a sorted list, or return None if that is empty."""
    if not marked:
        return None
    if len(ids) == 1:  # A checkpoint saves one result at a time, so this must be fast.
        return np.array([marked[bisect(marked, ids[0]) - 1] == ids[0]])
    return np.isin(ids, marked)
