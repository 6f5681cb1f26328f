"""Runs with a step variable, in which each step of a trial is the result of a point of its own."""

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
    """Return a history with a row for each step that counts, or without a step variable this one.

    Its `owners` are the rows of the trials. It grows with the history that it is made from.
    """
    if history.aims.step_variable is None:
        return history
    steps = history.steps
    if steps is None or steps.schema is not history.schema:
        space = history.space
        space = Listing([], space.ranges) if isinstance(space, Listing) else space
        aims = history.aims._replace(step_variable=None)
        steps = History(space, history.schema, history.equality_tol, aims)
    history.steps = None  # Should Ctrl-C cut the update short, the next one starts from nothing.
    for row in range(steps.owners[-1] + 1 if steps.owners else 0, history.n):
        told = _results_of(history, row, steps.space)
        steps.landmarks += [steps.n + k for k in _landmarks(told, row)]
        steps.owners += [row] * told.size
        steps.append(told)
    history.steps = steps
    return steps


def blank_curve(history: History, V: Floats) -> Curve:
    """Return the curve that the first of some stored rows begins with.

    It computes the known outputs of all, so that a faulty function raises before an evaluation.
    """
    space, name = history.space, history.aims.step_variable
    known = space.known_values(history.schema, V)
    if name is None or (planned := space.named(V[:1])[0].get(name)) is None:
        return Curve(history.schema, known={key: values[:1] for key, values in known.items()})
    if known:
        highs = (getattr(own.axis, "high", 0) for own in space.columns if own.name == name)
        rows = _with_steps(space, V[0], name, known_steps(planned, max(highs)))
        known = space.known_values(history.schema, rows)
    return Curve(history.schema, planned=int(planned), known=known)


def known_steps(planned: float, high: float) -> Floats:
    """Return the steps for which known outputs are computed ahead. A trial may pass its own end."""
    return np.arange(1.0, max(planned, min(high, _MOST_UNPLANNED)) + 1)


def is_same_report(history: History, schema: Schema, F: Floats, other: Any) -> bool:
    """Say whether two rows begin with the same objectives, but for those that steps compute."""
    known = history.space.knowledge.objectives(schema) if history.aims.step_variable else ()
    return all(F[j] == other[j] for j in range(len(F)) if j not in known)


def fitted_to_steps(history: History, told: Evaluations) -> Evaluations:
    """Return results with curves as a run with a step variable keeps them.

    A result that repeats the last report gets that one's known outputs, and not those of the point
    that was planned. The steps that break the rule are noted, since no file can hold the rule.
    """
    space, name, n_obj = history.space, str(history.aims.step_variable), told.F.shape[1]
    values, known = np.hstack([told.F, told.G]), space.knowledge.columns(told.schema)
    barred = [own or [] for own in told.entries("barred")]
    for i, curve in enumerate(told.entries("curve")):
        if not curve:
            continue
        is_complete = not (told.failed[i] or told.is_stopped[i])
        if is_complete and is_same_report(history, told.schema, told.F[i], curve[-1][1:]):
            columns = [j for j in known if 1 + j < len(curve[-1])]
            values[i, columns] = [curve[-1][1 + j] for j in columns]
        if space.rule is not None:
            steps = counted_from_one(curve)
            is_allowed = space.meets_rule(_with_steps(space, told.V[i], name, steps))
            barred[i] = sorted({*barred[i], *steps[~is_allowed].tolist()})
    return told._replace(F=values[:, :n_obj], G=values[:, n_obj:]).noted(
        "barred", [own or None for own in barred]
    )


def rows_reached(history: History, told: Evaluations) -> Floats:
    """Return the stored rows of evaluations, with the step variable as far as each has come."""
    V, name = told.V.copy(), history.aims.step_variable
    for i, curve in enumerate(told.entries("curve") if name else ()):
        if curve and (told.failed[i] or told.is_stopped[i] or _ends_with_result(curve, told.F[i])):
            V[i] = _with_steps(history.space, V[i], str(name), counted_from_one(curve)[-1:])[0]
    return V


def _results_of(history: History, row: int, space: Space) -> Evaluations:
    """Return the steps of a trial, and last its own result, unless that is its last step."""
    own, name = history.evaluations(np.array([row])), str(history.aims.step_variable)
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
    if not has_own_row:  # Training that ends by itself before the range begins is a result too.
        has_own_row = not counts.any() or (not counts[-1] and steps[-1] < point[name])
    if has_own_row and is_complete and curve:
        counts &= steps != point[name]
    F, G, H = np.hsplit(table[counts], np.cumsum([own.F.size, own.G.size]))
    told = Evaluations(V[counts], F, G, H, np.zeros(len(F), dtype=bool), history.schema)
    return Evaluations.stack([told, *[own._replace(notes=None)] * has_own_row])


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


def _landmarks(told: Evaluations, row: int) -> list[int]:
    """Return the few rows of a trial that models learn from: its last ones, and two earlier.

    Those lie at other places in each trial, evenly on the logarithmic scale on which curves bend.
    """
    n_steps = max(told.size - int(told.failed[-1] or told.is_stopped[-1]), 1)
    shares = (row * _GOLDEN_RATIO % 1 + np.arange(2)) / 2
    return sorted({*(n_steps**shares).astype(int) - 1, n_steps - 1, told.size - 1})
