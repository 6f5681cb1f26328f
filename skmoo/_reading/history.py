"""The columns of `history_`, and reading them back when a history is told."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask, nulled
from skmoo._checks import warn
from skmoo._outcome import Outcome
from skmoo._reading.evaluations import Evaluations, Note, read_evaluations, with_declared
from skmoo._reading.numbers import as_numbers, names_of
from skmoo._reading.schema import Schema

STATUS = ("violation", "feasible", "pareto", "failed", "message")
_MOST_PASSES = 5


def free_names(names: Iterable[str], taken: Collection[str]) -> list[str]:
    """Return the headings of further columns: a name that is taken gets a trailing "_"."""
    used, headings = set(taken), []
    for name in names:
        while name in used:
            name += "_"
        used.add(name)
        headings.append(name)
    return headings


def is_history(table: Any) -> bool:
    """Say whether a table, or one row of it, is from a `history_`."""
    columns = names_of(table) or ()
    return "violation" in columns and "feasible" in columns and "failed" in columns


def as_columns(table: Any) -> Any:
    """Return a list of a history's rows as its columns, and all else as it is."""
    if isinstance(table, list) and table and isinstance(table[0], Mapping) and is_history(table[0]):
        return {name: [row[name] for row in table] for name in table[0]}
    return table


def read_history(
    schema: Schema, tolerance: float, variables: Collection[str], V: Floats, given: Outcome
) -> Evaluations:
    """Read a told `history_` as results. Its constraints are used unless G or H is given too."""
    table, n = given.F, len(V)
    columns = names_of(table) or []
    if schema.ranges:

        def read(others: Schema, rest: Any, G: Any) -> Evaluations:
            # The violation that the declared constraints do not explain belongs to the other
            # constraints, if there are any.
            own = np.column_stack(
                [as_numbers("F", table[name]).reshape(n) for name in schema.declared]
            )
            total = as_numbers("F['violation']", table["violation"]).reshape(n)
            left = total - np.maximum(schema.excesses(own), 0).sum(axis=1)
            rest = {name: rest[name] for name in names_of(rest) or ()}
            has_others = columns[columns.index("violation") - 1] not in schema.declared
            rest["violation"] = np.where((left > 1e-9 * total) & has_others, left, 0 * total)
            return read_history(others, tolerance, variables, V, Outcome(rest, G, given.H))

        if lacking := [name for name in schema.declared if name not in columns]:
            raise ValueError(f"The history lacks the constraints {lacking}; got {columns}.")
        return with_declared(schema, n, table, given.G, read)
    status = _status_headings(columns, [*variables, *free_names(schema.F.names or (), variables)])
    violation = as_numbers("F['violation']", table[status["violation"]]).reshape(n)
    # `history_` has the variables, then the results, then the status columns and `info`.
    start = next((i for i, name in enumerate(columns) if name in variables), 0)
    stop = columns.index(status["violation"])
    others = [c for c in (columns[start:stop] if start < stop else columns) if c not in variables]
    others = [name for name in others if name not in status.values()]

    def numbers(names: Iterable[str]) -> dict[str, Floats]:
        return {name: as_numbers(f"F[{name!r}]", table[name]).reshape(n) for name in names}

    headings = free_names(schema.F.names or (), variables)
    if not headings:
        headings = _objectives(numbers(others), schema.F.width, violation, tolerance)
    elif not set(headings) <= set(columns):
        headings = list(schema.F.names or ())  # They are the variables' own columns, or missing.
    names = schema.F.names or headings
    if missing := [name for name in headings if name not in columns]:
        raise ValueError(f"F lacks the objectives {missing}; got {columns}.")
    F = _unnamed("f", dict(zip(names, numbers(headings).values(), strict=True)))
    G, H = given.G, given.H
    if G is None and H is None:
        labels = [*schema.G.labels("g"), *schema.H.labels("h")]
        own = free_names(labels, [*variables, *headings])
        if labels and set(own) <= set(columns):
            found = list(zip(labels, numbers(own).values(), strict=True))
            G, H = dict(found[: schema.G.width]), dict(found[schema.G.width :])
        else:
            rest = [name for name in others if name not in headings and _is_numeric(table[name])]
            G, H = _constraints(numbers(rest), violation, tolerance)
        G, H = _unnamed("g", G), _unnamed("h", H)
    result = read_evaluations(schema, V, F, G, H)
    failed = as_numbers("F['failed']", table[status["failed"]]).reshape(n) == 1
    messages = table[status["message"]] if status["message"] in columns else [None] * n
    causes = [cell if isinstance(cell, str) else None for cell in np.array(messages, object).flat]
    result = result.failing(failed, causes)
    _compare_feasibility(result, violation, tolerance)
    # These headings have a trailing "_" if a variable or an objective has the same name.
    added = free_names(("steps", "stopped"), columns[: stop + 1] if start < stop else variables)
    if set(added) <= set(columns) - set(headings) and all(_is_numeric(table[c]) for c in added):
        steps, stopped = map(np.nan_to_num, numbers(added).values())
        is_pareto = status["pareto"] in columns and numbers([status["pareto"]]).popitem()[1] == 1
        # Entries of `info` can have these names too. The columns are ours only if they make sense:
        # a stopped row has steps, has not failed, and is not on the front.
        is_own = np.isin(stopped, (0, 1)) & (steps >= stopped) & (steps == np.floor(steps))
        if is_own.all() and not ((stopped == 1) & (failed | is_pareto)).any():
            result = _with_steps(result, steps, stopped == 1)
    if all(f"{name}_std" in columns[stop:] for name in names):
        errors = np.column_stack([*numbers(f"{name}_std" for name in names).values()]).tolist()
        result = result.noted(
            "std", [nulled(row) if any(e >= 0 for e in row) else None for row in errors]
        )
    return result


def marked_outside(table: Any, variables: Collection[str]) -> Mask | None:
    """Return the history's column `outside` as a mask, or None if it has no such column."""
    if not is_history(table):
        return None
    columns = names_of(table) or []
    # Our column comes after any variable or result of the same name, and before any entry of
    # `info`.
    status = columns.index(_status_headings(columns, variables)["feasible"])
    found = [c for c in columns[status:] + columns[:status] if str(c).rstrip("_") == "outside"]
    found = [name for name in found if name not in variables and _is_numeric(table[name])]
    return as_numbers("X", table[found[0]]).ravel() == 1 if found else None


def _with_steps(batch: Evaluations, steps: Floats, is_stopped: Mask) -> Evaluations:
    """Mark the stopped rows of a history.

    The history shows only their last reports. As a prediction of their final values, take the worse
    of that report and the median of the finished rows.
    """
    is_stopped = is_stopped & np.isfinite(batch.F).all(axis=1)
    notes: list[Note | None] = [{"steps": int(count)} if count else None for count in steps]
    for i in np.flatnonzero(is_stopped):
        known = batch.G[i].tolist() if np.isfinite(batch.G[i]).all() else []
        curve = [[float(steps[i]), *batch.F[i].tolist(), *known]]
        notes[i] = {"steps": int(steps[i]), "curve": curve}
    signs, is_whole = batch.schema.signs, ~(batch.failed | is_stopped)
    F, G, H = batch.F * signs, batch.G.copy(), batch.H.copy()
    for values in (F, G, H):
        usual = np.median(values[is_whole], axis=0) if is_whole.any() else 0.0
        values[is_stopped] = np.fmax(values[is_stopped], usual)
    failed = batch.failed & ~is_stopped
    causes = batch.messages and [
        m if bad else None for m, bad in zip(batch.messages, failed, strict=True)
    ]
    return Evaluations(batch.V, F * signs, G, H, failed, batch.schema, causes, notes, is_stopped)


def _status_headings(columns: list[Any], taken: Collection[str]) -> dict[str, str]:
    """Find the headings of the status columns. A constraint or `info` may have the same names."""
    stems = [None if name in taken else str(name).rstrip("_") for name in columns]
    places = [i for i, stem in enumerate(stems) if stem == "feasible"]
    start = next((i - 1 for i in places if stems[i - 1] == "violation"), len(columns))
    headings = dict(zip(STATUS, free_names(STATUS, taken), strict=True))
    for i, name in enumerate(STATUS, start):
        if stems[i : i + 1] == [name]:
            headings[name] = columns[i]
    return {name: own if own in columns else name for name, own in headings.items()}


def _is_numeric(cells: Any) -> bool:
    try:
        as_numbers("F", cells)
    except (TypeError, ValueError):
        return False
    return True


def _unnamed(letter: str, columns: dict[str, Floats]) -> Any:
    """Return columns with default names, such as g0 and g1, as a matrix; None for no columns."""
    labels = [f"{letter}{j}" for j in range(len(columns))]
    if columns and set(columns) == set(labels):
        return np.column_stack([columns[label] for label in labels])
    return columns or None


def _objectives(
    columns: dict[str, Floats], width: int | None, violation: Floats, tolerance: float
) -> list[str]:
    """Find the objectives for a run that has no names for them."""
    if made_up := [name for name in columns if re.fullmatch(r"f\d+", str(name))]:
        return made_up
    if width is not None:
        return list(columns)[:width]
    inequalities, equalities = _constraints(columns, violation, tolerance)
    if unclear := [n for n in (*inequalities, *equalities) if not re.fullmatch(r"[gh]\d+", n)]:
        raise ValueError(
            f"The history does not say whether {unclear} are objectives or constraints. Give the "
            "optimizer the directions of its objectives, by name."
        )
    return [name for name in columns if name not in inequalities and name not in equalities]


def _constraints(
    columns: dict[str, Floats], violation: Floats, tolerance: float
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Find the inequalities and equalities: the columns whose misses add up to `violation`."""
    known = np.isfinite(violation)
    terms, roles = {}, {}
    for name, cells in columns.items():
        options = {"g": cells, "h": np.abs(cells) - tolerance, "": 0 * cells}
        if re.fullmatch(r"[gh]\d+", str(name)):
            options = {name[0]: options[name[0]]}
        terms[name] = {role: np.fmax(excess[known], 0) for role, excess in options.items()}
        roles[name] = next(iter(options))
    for _ in range(_MOST_PASSES):
        before, total = dict(roles), sum(terms[name][role] for name, role in roles.items())
        for name, options in terms.items():
            rest = total - options[roles[name]]
            misses = {
                r: np.abs(rest + term - violation[known]).sum() for r, term in options.items()
            }
            roles[name] = min(misses, key=misses.__getitem__)
            total = rest + options[roles[name]]
        if roles == before:
            break
    G, H = ({name: columns[name] for name in roles if roles[name] == role} for role in "gh")
    if not (G or H) and (violation > 0).any():
        G = {"violation": violation}  # The constraints' own columns were left out.
    return G, H


def _compare_feasibility(batch: Evaluations, violation: Floats, tolerance: float) -> None:
    is_feasible = (batch.G <= 0).all(axis=1) & (np.abs(batch.H) <= tolerance).all(axis=1)
    if n := np.count_nonzero(is_feasible & ~batch.failed & (violation > 0)):
        warn(
            f"{n} rows that the told history calls infeasible are feasible here. Is a constraint's "
            "column missing, or equality_tol wider?"
        )
