"""Finding out which outputs are noisy, by evaluating a few points twice."""

import numpy as np

from skmoo._arrays import Ints, Mask, are_same
from skmoo._engine.strategy import NO_IDS, Context
from skmoo._kernels.lookup import row_keys

# The numbers of results at which a point is repeated, while some output may still be exact. Two
# equal replicates settle that, unless its values often tie, as a noisy accuracy does by chance.
_CHECKS, _FEWEST_CHECKS = (12, 18, 27, 40, 60, 90), 2


class Noise:
    """Follows the replicates in a run that the user calls noisy."""

    def __init__(self, context: Context) -> None:
        self._history, self._codec, self._trials = context.history, context.codec, context.trials
        self._context = context
        self._ids: dict[int, list[int]] = {}  # Of each point's evaluations, by its key.
        self._n_read = self._n_compared = 0
        self._differs: Mask | np.bool_ = np.False_
        self._has_std: Mask | np.bool_ = np.False_

    def columns(self) -> Mask:
        """Mark the outputs whose replicates differ. Until there is a replicate, mark all."""
        history = self._history
        width = sum(part.width or 0 for part in history.schema[:3])
        if not history.objective_options.noisy:
            return np.zeros(width, dtype=bool)
        self._read()
        return self._varying() | (self._n_compared == 0)

    def check_due(self) -> Ints:
        """Return the id of a point of the front, if it is time to repeat one."""
        history = self._history
        if not history.objective_options.noisy:
            return NO_IDS
        self._read()
        n_made = history.n - len(self._ids) + sum(key in self._ids for key in self._pending())
        if self._varying().all() or n_made >= len(_CHECKS) or history.n < _CHECKS[n_made]:
            return NO_IDS
        ids = self.repeatable(history.successes())
        unsettled = history.outputs(ids).T[~self._varying()]
        if n_made >= _FEWEST_CHECKS and all(len(np.unique(y)) == len(y) for y in unsettled):
            return NO_IDS
        return ids[np.argsort(~np.isin(ids, history.front_ids()), kind="stable")[:1]]

    def repeatable(self, ids: Ints) -> Ints:
        """Return one id for each distinct point that is not pending, the least replicated first."""
        self._read()
        ids, section = self._history.inside(ids), self._context.section
        if section or self._history.space.known_ranges:
            ids = ids[(section or self._codec).allows(self._history.V.rows[ids])]
        keys, pending = dict.fromkeys(self._keys(ids)), set(self._pending())
        groups = sorted((self._ids[key] for key in keys if key not in pending), key=len)
        return np.array([group[0] for group in groups], np.int64)

    def _varying(self) -> Mask:
        """Mark the outputs whose replicates have differed, or that were told a standard error."""
        schema = self._history.schema
        is_varying = np.zeros(len(schema.labels()), dtype=bool) | self._differs
        is_varying[: schema.F.width or 0] |= self._has_std
        return is_varying

    def _read(self) -> None:
        history = self._history
        new, self._n_read = np.arange(self._n_read, history.n), history.n
        if history.notes and len(new) and (std := history.evaluations(new).std()).size:
            self._has_std = self._has_std | (std > 0).any(axis=0)
        for i, key in zip(new.tolist(), self._keys(new), strict=True):
            self._ids.setdefault(key, []).append(i)
            pair = np.array([self._ids[key][0], i])
            if (
                pair[0] < i
                and not (history.failed.rows[pair] | np.isin(pair, history.stopped)).any()
            ):
                self._differs = self._differs | ~are_same(*history.outputs(pair))
                self._n_compared += 1

    def _keys(self, ids: Ints) -> list[int]:
        return self._codec.keys(self._history.V.rows[ids]).tolist()

    def _pending(self) -> list[int]:
        return row_keys(self._trials.U(self._trials.pending())).tolist()
