"""The results of finished trials, as an engine takes them."""

import math
import statistics
from collections import deque
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from skmoo._arrays import Floats
from skmoo._reading.evaluations import Evaluations, Note, read_evaluations
from skmoo._reading.schema import Part, Schema, parse_directions
from skmoo._results.study import expected_of, note_of, note_with_constraints

from .access import constraints

# A pruned trial is ranked against this many of the latest complete ones.
_RECENT = 100
# A constraint that first appears late counts as added after this many trials in a row.
_LATE_USES = 3


class Result(NamedTuple):
    """A trial's objectives and its constraints by key.

    The objectives are None if it failed, and empty if it was pruned for missing a constraint.
    """

    objectives: Sequence[float] | None
    constraints: dict[str, float]
    note: Note | None = None
    is_stopped: bool = False


class ResultReader:
    """Reads the results of one study, in the order in which they arrive."""

    def __init__(self, directions: Sequence[StudyDirection], counts_steps: bool) -> None:
        self._counts_steps = counts_steps
        self._schema = parse_directions([direction.name.lower() for direction in directions])
        self._signs = self._schema.signs
        # By key: in how many complete trials in a row it has been, while it may be a late one.
        self._uses: dict[str, int | None] = {}
        self._missed: set[str] = set()
        self._recent: deque[Sequence[float]] = deque(maxlen=_RECENT)
        self._usual: dict[str, deque[float]] = {}  # Their constraints.
        self._has_stand_ins = False

    @property
    def schema(self) -> Schema:
        """The objectives, and a constraint for each key seen so far."""
        return self._schema._replace(G=Part(len(self._uses)), H=Part(0))

    @property
    def view(self) -> Hashable:
        """A value that changes whenever earlier results would now be read differently."""
        scale = len(self._recent).bit_length() if self._has_stand_ins else 0
        return self.schema, self._late_keys(), scale

    def read(self, trial: FrozenTrial) -> Result:
        """Return the result of a finished trial."""
        G_by_key, n_obj = constraints(trial), len(self._signs)
        if expected := expected_of(trial):  # Constraints that it has not set get their medians.
            usual = {key: statistics.median(values) for key, values in self._usual.items()}
            return Result(expected[:n_obj], usual | (G_by_key or {}), self._note(trial), True)
        if G_by_key is None or trial.state == TrialState.FAIL:
            return Result(None, {}, self._note(trial) if self._counts_steps else None)
        missed = [key for key, value in G_by_key.items() if value > 0]
        self._missed.update(missed)
        is_missed = bool(missed)
        if trial.values is None and not is_missed:
            return Result(None, {}, self._note(trial) if self._counts_steps else None)
        for key in G_by_key:
            self._uses.setdefault(key, 0 if self._recent else None)
        if trial.state == TrialState.PRUNED:
            ranked = self._pruned_objectives(trial.values) if trial.values else None
            self._has_stand_ins |= is_missed and ranked is None
            return Result(ranked or ([] if is_missed else None), G_by_key)
        for key, uses in self._uses.items():
            self._uses[key] = uses + 1 if uses is not None and key in G_by_key else None
        if all(map(math.isfinite, trial.values)):
            self._recent.append(trial.values)
        for key, value in G_by_key.items():
            self._usual.setdefault(key, deque(maxlen=_RECENT)).append(value)
        return Result(trial.values, G_by_key, self._note(trial))

    def is_outdated(self, result: Result) -> bool:
        """Say whether a result is from before a constraint was added, and so may well miss it."""
        return bool(result.objectives) and not result.constraints.keys() >= self._late_keys()

    def stack(self, V: Floats, results: Sequence[Result], schema: Schema) -> Evaluations:
        """Join rows and results. As in Optuna, a constraint that was not set is met."""
        keys = list(self._uses)[: schema.G.width]
        G = np.array([[r.constraints.get(key, 0.0) for key in keys] for r in results], dtype=float)
        G[np.isneginf(G)] = 0.0
        F = np.full((len(results), len(self._signs)), np.nan)
        for i, (objectives, *_) in enumerate(results):
            if objectives:
                F[i] = objectives
            # Typical objectives: only G is known.
            elif objectives is not None and (G[i] > 0).any():
                F[i] = np.median(self._recent or [self._signs], axis=0)
        batch = read_evaluations(schema, V, F, G if keys else None)
        notes = [result.note for result in results]
        stopped = np.array([result.is_stopped for result in results])
        return batch._replace(notes=notes, stopped=stopped) if any(notes) else batch

    def _note(self, trial: FrozenTrial) -> Note | None:
        n_obj = len(self._signs)
        if not self._counts_steps:
            return note_of(trial, n_obj)
        return note_with_constraints(trial, n_obj, constraints(trial) or {}, list(self._uses))

    def _late_keys(self) -> frozenset[str]:
        """Return the added constraints that some trial has missed."""
        return frozenset(key for key in self._missed if (self._uses[key] or 0) >= _LATE_USES)

    def _pruned_objectives(self, last_report: Sequence[float]) -> list[float] | None:
        """Rank a pruned trial by its last report, within the worse half of the complete trials.

        The report itself is from an early step, so it may be far off the scale of final values.
        """
        sign = float(self._signs[0])
        losses, loss = [sign * values[0] for values in self._recent], sign * last_report[0]
        if len(self._signs) > 1 or len(losses) < 2 or not math.isfinite(loss):
            return None
        return [sign * min(max(loss, statistics.median(losses)), max(losses))]
