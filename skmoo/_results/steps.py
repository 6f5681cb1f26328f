"""Runs with a step variable, where each step of a trial is a result for a point of its own."""

import math
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.curve import Curve, counted_from_one
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Schema
from skmoo._results.history import History
from skmoo._space.listing import Listing
from skmoo._space.points import Space

_MOST_UNPLANNED = 1000
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def check_step_variable(space: Space, name: str | None) -> None:
    """Raise unless a name is that of an integer variable, or None."""
    axes = [column.axis for column in space.columns if column.name == name]
    if name is not None and not (axes and all(a.dtype is int and a.width == 1 for a in axes)):
        fault = f"is {axes[0].allowed()}" if axes else f"is none of {list(space.names)!r:.300}"
        raise ValueError(f"step_variable must name a skmoo.Integer of the space; {name!r} {fault}.")


def by_step(history: History) -> History:
    """Return a history with a row for each valid step. Without a step variable, return `history`.

    Its `owners` are the rows of the steps' trials. It is cached, and extended as `history` grows.
    """
    if history.objective_options.step_variable is None:
        return history
    steps = history.steps
    if steps is None or steps.schema is not history.schema:
        space = history.space
        space = Listing([], space.ranges) if isinstance(space, Listing) else space
        objective_options = history.objective_options._replace(step_variable=None)
        steps = History(space, history.schema, history.equality_tol, objective_options)
    history.steps = None  # Should Ctrl-C cut the update short, the next one starts from nothing.
    for row in range(steps.owners[-1] + 1 if steps.owners else 0, history.n):
        batch = _results_of(history, row, steps.space)
        steps.modelled_steps += [steps.n + k for k in _modelled_steps(batch, row)]
        steps.owners += [row] * batch.size
        steps.append(batch)
    history.steps = steps
    return steps


def blank_curve(history: History, V: Floats) -> Curve:
    """Return an empty curve for the first of some stored rows.

    It computes the known outputs of all rows, so that a faulty function raises before anything is
    evaluated.
    """
    space, name = history.space, history.objective_options.step_variable
    known = space.known_values(history.schema, V)
    if name is None or (planned := space.named(V[:1])[0].get(name)) is None:
        return Curve(history.schema, known={key: values[:1] for key, values in known.items()})
    if known:
        highs = (getattr(own.axis, "high", 0) for own in space.columns if own.name == name)
        rows = _with_steps(space, V[0], name, known_steps(planned, max(highs)))
        known = space.known_values(history.schema, rows)
    return Curve(history.schema, planned=int(planned), known=known)


def known_steps(planned: float, high: float) -> Floats:
    """Return the steps at which known outputs are computed in advance.

    A trial may overrun its plan.
    """
    return np.arange(1.0, max(planned, min(high, _MOST_UNPLANNED)) + 1)


def is_same_report(history: History, schema: Schema, F: Floats, other: Any) -> bool:
    """Say whether two rows have the same objectives, apart from those that are known by step."""
    known = (
        history.space.knowledge.objectives(schema)
        if history.objective_options.step_variable
        else ()
    )
    return all(F[j] == other[j] for j in range(len(F)) if j not in known)


def fitted_to_steps(history: History, batch: Evaluations) -> Evaluations:
    """Prepare results with curves for a run that has a step variable.

    A result that repeats the last report takes over that step's known outputs, since training may
    have ended before the planned step. Steps that break `where` are listed in the note, because a
    checkpoint cannot store the function.
    """
    space, name, n_obj = (
        history.space,
        str(history.objective_options.step_variable),
        batch.F.shape[1],
    )
    values, known = np.hstack([batch.F, batch.G]), space.knowledge.columns(batch.schema)
    barred = [own or [] for own in batch.entries("barred")]
    for i, curve in enumerate(batch.entries("curve")):
        if not curve:
            continue
        is_complete = not (batch.failed[i] or batch.is_stopped[i])
        if is_complete and is_same_report(history, batch.schema, batch.F[i], curve[-1][1:]):
            columns = [j for j in known if 1 + j < len(curve[-1])]
            values[i, columns] = [curve[-1][1 + j] for j in columns]
        if space.rule is not None:
            steps = counted_from_one(curve)
            is_allowed = space.meets_rule(_with_steps(space, batch.V[i], name, steps))
            barred[i] = sorted({*barred[i], *steps[~is_allowed].tolist()})
    return batch._replace(F=values[:, :n_obj], G=values[:, n_obj:]).noted(
        "barred", [own or None for own in barred]
    )


def rows_reached(history: History, batch: Evaluations) -> Floats:
    """Return the stored rows of evaluations, with the step variable at the last step reached."""
    V, name = batch.V.copy(), history.objective_options.step_variable
    for i, curve in enumerate(batch.entries("curve") if name else ()):
        if curve and (
            batch.failed[i] or batch.is_stopped[i] or _ends_with_result(curve, batch.F[i])
        ):
            V[i] = _with_steps(history.space, V[i], str(name), counted_from_one(curve)[-1:])[0]
    return V


def _results_of(history: History, row: int, space: Space) -> Evaluations:
    """Return a trial's valid steps, followed by its own result unless that is its last step."""
    own, name = history.evaluations(np.array([row])), str(history.objective_options.step_variable)
    (point,), note = history.space.named(own.V), history.notes.get(row, {})
    is_readable = _is_whole(point.get(name)) and history.schema.H.width is not None
    curve = note.get("curve", []) if is_readable else []
    results, steps = np.hstack(own[1:4]), counted_from_one(curve)
    # A step that lacks the constraints may miss them, so it does not count.
    whole = [r[1:] if len(r) > results.size else [math.nan] * results.size for r in curve]
    table = np.array([r[: results.size] for r in whole]).reshape(len(curve), results.size)
    has_own_row, is_complete = True, not (own.failed[0] or own.is_stopped[0])
    if curve and is_complete and _ends_with_result(curve, own.F[0]):
        table[-1], has_own_row = results[0], False
    if isinstance(space, Listing):
        low, high, _ = history.space.ranges.get(name, (-math.inf, math.inf, False))  # type: ignore[attr-defined]
        V = space.add([point | {name: int(k)} for k in steps] + [point])
        V, own, counts = V[:-1], own._replace(V=V[-1:]), (low <= steps) & (steps <= high)
    else:
        counts = space.contains(V := _with_steps(space, own.V[0], name, steps))
    counts &= np.isfinite(table).all(axis=1)
    counts &= ~np.isin(steps, note.get("barred", ()))
    # Training that ends by itself below the variable's range still gives a result.
    if not has_own_row:
        has_own_row = not counts.any() or (not counts[-1] and steps[-1] < point[name])
    if has_own_row and is_complete and curve:
        counts &= steps != point[name]
    F, G, H = np.hsplit(table[counts], np.cumsum([own.F.size, own.G.size]))
    batch = Evaluations(V[counts], F, G, H, np.zeros(len(F), dtype=bool), history.schema)
    return Evaluations.stack([batch, *[own._replace(notes=None)] * has_own_row])


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | float) and value % 1 == 0


def _ends_with_result(curve: list[list[float]], F: Floats) -> bool:
    return curve[-1][1 : 1 + len(F)] == F.tolist()


def _with_steps(space: Space, row: Floats, name: str, steps: Floats) -> Floats:
    """Return copies of a stored row, with its step variable at each of some values."""
    V = np.tile(row, (len(steps), 1))
    branch: dict[str, Any] = space.branches[int(row[0]) if space.columns[0].name is None else 0]
    if name in branch:
        V[:, space.cells[branch[name]]] = steps
    return V


def _modelled_steps(batch: Evaluations, row: int) -> list[int]:
    """Pick the few steps of a trial that the models see: its last ones, and two earlier ones.

    The earlier ones differ from trial to trial. They are spread evenly on a log scale, since curves
    change fastest at the start.
    """
    n_steps = max(batch.size - int(batch.failed[-1] or batch.is_stopped[-1]), 1)
    shares = (row * _GOLDEN_RATIO % 1 + np.arange(2)) / 2
    return sorted({*(n_steps**shares).astype(int) - 1, n_steps - 1, batch.size - 1})
