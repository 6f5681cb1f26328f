"""Turns results into a `Population`, which is the form in which algorithms see them."""

import numpy as np

from skmoo._arrays import LARGEST, Floats, Ints, bounded
from skmoo._engine.strategy import Population
from skmoo._kernels.scaling import take_signed
from skmoo._results.history import History


def constraint_scales(history: History, ids: Ints) -> Floats:
    """Return each constraint's typical size among some results, to scale its violations by."""
    sizes = np.median(np.abs(bounded(history.constraints(ids))), axis=0)
    return np.where(sizes > 1 / LARGEST, sizes, 1.0)


def members(history: History, ids: Ints, scales: Floats, rng: np.random.Generator) -> Population:
    """Return some successful results as a population."""
    U = history.space.encode(history.V.rows.take(ids, axis=0))
    if history.space.is_conditional:
        # A child that switches branch then starts anywhere in it, not always at one place.
        inactive = np.isnan(U)
        U[inactive] = rng.random(np.count_nonzero(inactive))
    oriented, cv = np.empty((len(ids), history.F.width)), np.zeros(len(ids))
    take_signed(history.F.rows, ids, history.signs, oriented)
    F = bounded(history.schema.minimized(oriented)) if history.schema.targets else oriented
    if history.is_constrained:
        missed = np.maximum(bounded(history.constraints(ids)), 0)
        cv = np.minimum((missed / scales).sum(axis=1), LARGEST)
    if history.objective_options.limits and (limits := history.limits()) is not None:
        cv = limits.added_to(cv, oriented) if history.is_constrained else limits.misses(oriented)
    if history.outside:  # An algorithm sees these as infeasible, by their distance from the cube.
        inside = U.clip(0, 1)
        U, cv = inside, cv + np.isin(ids, history.outside) * (1e-6 + np.abs(U - inside).sum(1))
    return Population(U, F, cv, ids)
