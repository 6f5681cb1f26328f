"""Trials as users see them."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from skmoo._arrays import Ints
from skmoo._reading.history import free_names
from skmoo._results.history import History
from skmoo._results.trials import Trials

State = Literal["queued", "running", "complete", "failed", "stopped", "cancelled", "withdrawn"]

_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Trial:
    """One evaluation, as it stood when it was read. It is not meant to be constructed directly.

    Attributes
    ----------
    id : int
        It never changes, and the run gives it to no other trial.
    state : str
        "queued", "running", "complete", "failed", "stopped", "cancelled" or "withdrawn".
    x : point
        The settings: those that were asked for, or with a result those that were run.
    objectives, constraints : dict of name to float
        Named as the columns of `history_`, and empty until there is a result. A stopped trial
        shows its last report, and a withdrawn one the result that it had.
    info : dict
        Other outputs by name. Changing it has an effect only on the `current_trial`.
    message : str
        The cause of a failure, or "".
    seconds : float or None
        How long the evaluation took. `fit` measures it for an objective of one point.
    """

    id: int
    state: State
    x: Any
    objectives: dict[str, float] = field(default_factory=dict)
    constraints: dict[str, float] = field(default_factory=dict)
    info: dict[str, Any] = field(default_factory=dict)
    message: str = ""
    seconds: float | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and _are_equal(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash(self.id)


class TrialSequence(Sequence[Trial]):
    """A lazy sequence of the trials that a table had when the sequence was made."""

    def __init__(self, table: Trials) -> None:
        self._table, self._ids = table, table.ids()

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return make_trials(self._table, self._ids[index])
        return make_trials(self._table, self._ids[[range(len(self))[index]]])[0]

    def __iter__(self) -> Iterator[Trial]:
        for start in range(0, len(self), _AT_ONCE):
            yield from self[start : start + _AT_ONCE]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | TrialSequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def __repr__(self) -> str:
        return f"<{len(self):,} trials>"


def make_trials(table: Trials, ids: Ints) -> list[Trial]:
    """Return some trials of a table. They share nothing with it but the user's own objects."""
    history, records = table.history, table.records(ids)
    batch, schema = records.batch.measured(), history.schema
    names, n_obj = free_names(schema.labels(), history.space.names), batch.F.shape[1]
    columns = zip(
        ids.tolist(),
        records.words(),
        history.space.points(batch.V),
        np.hstack(batch[1:4]).tolist(),
        batch.notes or [None] * batch.size,
        batch.messages or [None] * batch.size,
        records.seconds.tolist(),
        strict=True,
    )
    trials = []
    for number, state, x, values, note, message, seconds in columns:
        results = list(zip(names, values, strict=True)) if table.has_result(number) else []
        note = note or {}
        info = copy.deepcopy(note.get("info") or note.get("user_attrs") or {})
        outputs = dict(results[:n_obj]), dict(results[n_obj:]), info
        trials.append(
            Trial(
                number,
                state,
                x if note.get("x") is None else note["x"],
                *outputs,
                message or "",
                seconds or None,
            )
        )
    return trials


def at_step(trial: Trial, steps: History, i: int) -> Trial:
    """Return a trial with the point and the results of one of its steps, row `i` of `steps`."""
    batch = steps.evaluations(np.array([i]))
    F, others = batch.F[0].tolist(), np.hstack(batch[2:4])[0].tolist()
    return replace(
        trial,
        x=steps.space.points(batch.V)[0],
        objectives=dict(zip(trial.objectives, F, strict=True)),
        constraints=dict(zip(trial.constraints, others, strict=True)),
    )


def _are_equal(first: Any, second: Any) -> bool:
    """Compare values that may hold arrays. NaN is equal to itself."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_are_equal(first[k], second[k]) for k in first)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second or (first != first and second != second))
