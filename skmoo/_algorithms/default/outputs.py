"""The outputs that the search models: objectives, violated constraints, failure and cost."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from skmoo._algorithms.default.observations import Observations
from skmoo._arrays import Floats, Ints
from skmoo._engine.strategy import Context
from skmoo._models.model import EXACT, UNKNOWN
from skmoo._models.warping import (
    Warp,
    constraint_warps,
    no_warps,
    objective_warps,
    without_penalties,
)
from skmoo._results.costs import valid
from skmoo._results.history import History
from skmoo._results.steps import by_step
from skmoo._space.points import Space

MAX_CONSTRAINTS = 10  # The others share one model.
# A failure gives the objectives' models no data, so the improvement that they predict there never
# fades. To outweigh it, the model of failure, whose labels are -1 and 1, must stay below this
# level, and its log probability gets this weight.
FAILURE_LEVEL, FAILURE_WEIGHT = -0.4, 4.0

Key = tuple[str, int]
COST = "cost", 0


class Output(NamedTuple):
    """Values to model, the warps that suit them, and the range in which a constraint is met."""

    y: Floats
    warps: Callable[[Floats], list[Warp]]
    allowed: tuple[float, float] | None = None
    weight: float = 1.0
    is_noisy: bool = False
    # Objectives always get a noise term, since they are often noisy without anyone saying so.
    is_smoothed: bool = False
    function: Callable[[Floats], Floats] | None = None  # Of unit rows, if the output is known.
    std: Floats | None = None  # The known standard errors, with NaN for the others.
    offset: float = 0.0  # Subtracted from the values, to put a constraint's bound at 0.
    is_band: bool = False  # Whether the range is the narrow band of an equality.
    is_random: bool = False  # Whether the noise counts towards the probability of a miss.

    @property
    def noise(self) -> Floats | float:
        """The standard errors with which a model is to take the values."""
        if self.std is not None:
            return self.std
        return UNKNOWN if self.is_noisy or self.is_smoothed else EXACT


def outputs_of(context: Context, observed: Observations) -> dict[Key, Output]:
    """Return the outputs. Their rows are the results, the partial ones, and then any failures."""
    history, space, partly = context.history, context.history.space, observed.partial
    n_obj, outputs = len(history.signs), {}
    values = np.vstack([np.hstack([observed.F, observed.G, observed.H]), partly.values])
    known = {
        j: partial(_computed, space, output.at, history.signs[j] if j < n_obj else 1.0)
        for j, output in space.knowledge.columns(history.schema).items()
    }
    for m, (y, std) in enumerate(zip(values.T, observed.std.T, strict=False)):
        if len(partly.U):
            y[np.isfinite(y)] = without_penalties(y[np.isfinite(y)])
        errors = None if np.isnan(std).all() else np.append(std, np.full(len(partly.U), np.nan))
        outputs["F", m] = Output(
            y, objective_warps, is_smoothed=True, function=known.get(m), std=errors
        )
    outputs |= _constraints(history, values[:, n_obj:], known)
    if len(observed.failed):
        labels = np.repeat([-1.0, 1.0], [len(values), len(observed.failed)])
        allowed = -np.inf, FAILURE_LEVEL
        outputs["failure", 0] = Output(labels, no_warps, allowed, FAILURE_WEIGHT, is_smoothed=True)
    if partly.has_failed.any():  # An output may be lost by chance, or wherever a solver struggles.
        labels = np.append(np.full(len(observed.U), -1.0), np.where(partly.has_failed, 1.0, np.nan))
        outputs["gaps", 0] = Output(
            labels,
            no_warps,
            (-np.inf, FAILURE_LEVEL),
            FAILURE_WEIGHT,
            is_smoothed=True,
            is_random=True,
        )
    if space.knowledge.cost is not None and (cost := _log_cost(context, observed)):
        outputs[COST] = cost
    return outputs


def _constraints(
    history: History, values: Floats, known: Mapping[int, Callable[[Floats], Floats]]
) -> dict[Key, Output]:
    """Return the constraints that some result violates, and the known ones."""
    (G, H), tolerance = np.hsplit(values, [history.G.width]), history.equality_tol
    ranges, n_obj = history.schema.ranges, len(history.signs)
    excesses = history.excesses(G, H)
    excesses /= np.nanmean(np.abs(excesses), axis=0) + 1e-300
    missed, outputs = _by_importance(np.nan_to_num(excesses, nan=-1.0)).tolist(), {}
    missed = [j for j in missed if n_obj + j not in known]
    for j in missed[:MAX_CONSTRAINTS]:
        if j >= (width := G.shape[1]):
            allowed = -tolerance, tolerance
            outputs["H", j - width] = Output(
                H[:, j - width], constraint_warps, allowed, is_band=True
            )
        else:
            low, high = ranges[j] if j < len(ranges) else (-np.inf, 0.0)
            offset = float(np.mean([end for end in (low, high) if np.isfinite(end)]))
            allowed = low - offset, high - offset
            outputs["G", j] = Output(G[:, j] - offset, constraint_warps, allowed, offset=offset)
    if rest := missed[MAX_CONSTRAINTS:]:
        worst = excesses[:, rest].max(axis=1)
        outputs["others", 0] = Output(worst, constraint_warps, (-np.inf, 0.0))
    for j in (j - n_obj for j in known if j >= n_obj):
        outputs["G", j] = Output(G[:, j], no_warps, ranges[j], function=known[n_obj + j])
    return outputs


def _log_cost(context: Context, observed: Observations) -> Output | None:
    """Return the logarithm of a whole evaluation's cost, or None while too few costs are known."""
    history, space, results = context.history, context.history.space, by_step(context.history)
    cost, labels, ids = space.knowledge.cost, history.schema.labels(), observed.ids
    function = None
    if callable(cost):
        function = partial(_computed, space, lambda points: valid(list(map(cost, points))), 1.0)
        costs = function(observed.U)
    elif cost in labels:
        j = labels.index(cost)
        costs = valid(results.outputs(ids)[:, j].tolist())
        if known := space.knowledge.columns(history.schema).get(j):
            function = partial(_computed, space, known.at, 1.0)
    else:  # A trial's cost belongs to its last step. A pruned trial's cost is left out.
        rows, completed = results.trial_rows(ids), results.completed()
        owners = results.trial_rows(completed)
        is_last = np.isin(ids, completed[np.append(owners[1:] != owners[:-1], True)])
        costs = np.where(is_last, context.costs.by_row(context.trials)[rows], np.nan)
    if not (costs > 0).any() or (function is None and np.count_nonzero(costs >= 0) < 2):
        return None
    floor = np.nanmean(costs) / 100  # Or an almost free point would win without any gain.
    log_function = function and (lambda U: np.log(np.maximum(function(U), 0) + floor))
    return Output(np.log(costs + floor), no_warps, is_smoothed=True, function=log_function)


def _computed(space: Space, function: Callable[..., Floats], sign: float, U: Floats) -> Floats:
    """Evaluate a function of points at unit rows, with NaN where `where` is broken."""
    V, values = space.decode(np.nan_to_num(U, nan=0.5)), np.full(len(U), np.nan)
    is_allowed = space.meets_rule(V)
    values[is_allowed] = sign * function(space.points(V[is_allowed]))
    return values


def _by_importance(excesses: Floats) -> Ints:
    """Return the constraints that are ever violated, by how often each is the worst.

    Among equal constraints, as in a symmetric structure, only the first counts as the worst.
    """
    is_missed = excesses > 0
    missed = np.flatnonzero(is_missed.any(axis=0))
    if len(missed) < 2:
        return missed
    rows = excesses[is_missed.any(axis=1)][:, missed]
    is_worst = rows >= rows.max(axis=1, keepdims=True) * (1 - 1e-9)
    counts = np.bincount(is_worst.argmax(axis=1), minlength=len(missed))
    return missed[np.lexsort((-is_missed.sum(axis=0)[missed], -counts))]
