"""The results of finished trials, as an engine takes them."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from skmoo._arrays import Floats
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.schema import Part, Schema, parse_directions

from .access import constraints

# A pruned trial is ranked against this many of the latest complete ones.
_RECENT = 100


class Result(NamedTuple):
    """A trial's objectives, None if it failed, and its constraints by key."""

    objectives: Sequence[float] | None
    constraints: dict[str, float]


class ResultReader:
    """Reads the results of one study, in the order in which they arrive."""

    def __init__(self, directions: Sequence[StudyDirection]) -> None:
        self._schema = parse_directions([direction.name.lower() for direction in directions])
        self._sign = float(self._schema.signs[0])
        self._keys: dict[str, None] = {}
        self._recent_losses: deque[float] = deque(maxlen=_RECENT)

    @property
    def schema(self) -> Schema:
        """The objectives, and a constraint for each key seen so far."""
        return self._schema._replace(G=Part(len(self._keys)), H=Part(0))

    def read(self, trial: FrozenTrial) -> Result:
        """Return the result of a finished trial."""
        limits = constraints(trial)
        if limits is None or trial.state == TrialState.FAIL or trial.values is None:
            return Result(None, {})
        self._keys.update(dict.fromkeys(limits))
        if trial.state == TrialState.PRUNED:
            return Result(self._pruned_objectives(trial.values), limits)
        if len(trial.values) == 1 and math.isfinite(trial.values[0]):
            self._recent_losses.append(self._sign * trial.values[0])
        return Result(trial.values, limits)

    def stack(self, V: Floats, results: Sequence[Result], schema: Schema) -> Evaluations:
        """Join rows and results. As in Optuna, a constraint that was not set is met."""
        failed = [math.nan] * len(self._schema.signs)
        F = np.array([result.objectives or failed for result in results], dtype=float)
        if not schema.G.width:
            return read_evaluations(schema, V, F)
        keys = list(self._keys)[: schema.G.width]
        G = np.array([[r.constraints.get(key, 0.0) for key in keys] for r in results], dtype=float)
        G[np.isneginf(G)] = 0.0
        return read_evaluations(schema, V, F, G)

    def _pruned_objectives(self, last_report: Sequence[float]) -> list[float] | None:
        """Rank a pruned trial by its last report, within the worse half of the complete trials.

        The report itself is from an early step, so it may be far off the scale of final values.
        """
        losses, loss = self._recent_losses, self._sign * last_report[0]
        if len(losses) < 2 or not math.isfinite(loss):
            return None
        return [self._sign * min(max(loss, statistics.median(losses)), max(losses))]
