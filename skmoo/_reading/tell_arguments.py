"""Reads the arguments of `tell`, which may be outcomes, or one table of points and results."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, nulled
from skmoo._checks import warn
from skmoo._outcome import Outcome
from skmoo._reading.evaluations import Evaluations, read_evaluations, with_declared
from skmoo._reading.history import as_columns, free_names, is_history, read_history
from skmoo._reading.numbers import RaggedError, is_frame, is_missing, names_of
from skmoo._reading.preferences import by_objective
from skmoo._reading.schema import Schema

_LIKE_A_CONSTRAINT = re.compile(r"[gh][_ ]?\d+$|.*constraint|.*[<>\u2264\u2265]", re.IGNORECASE)


def without_empty_rows(X: Any, *results: Any) -> tuple[Any, ...]:
    """Drop the rows of data frames in which no cell is filled, as spreadsheets leave them."""
    tables = [table for table in (X, *results) if table is not None]
    if not all(hasattr(table, "isna") and 0 < len(table) == len(X) for table in tables):
        return X, *results
    for table in tables[1:]:
        if not table.index.equals(X.index) and set(table.index) == set(X.index):
            warn(
                "X and the results have the same index in different orders. Rows are matched by "
                "position; to match them by index, pass results.loc[X.index]."
            )
    is_filled = np.any([~t.isna().to_numpy().reshape(len(X), -1).all(axis=1) for t in tables], 0)
    if is_filled.all():
        return X, *results
    kept = {id(table): table[is_filled] for table in tables}
    return tuple(kept.get(id(table)) for table in (X, *results))


def is_empty(F: Any) -> bool:
    """Say whether the results are an empty batch."""
    F = F.F if isinstance(F, Outcome) else F
    columns = [F[name] for name in names_of(F) or ()] or [F]
    return all(hasattr(cells, "__len__") and np.size(cells) == 0 for cells in columns)


def read_results(
    schema: Schema, tolerance: float, variables: Collection[str], V: Floats, X: Any, *given: Any
) -> Evaluations:
    """Check the results given to `tell` for the points `X`, whose stored rows are `V`."""
    F, G, H = given
    if is_history(F := as_columns(F)):
        return read_history(schema, tolerance, variables, V, Outcome(F, G, H))
    if schema.ranges:

        def read(others: Schema, rest: Any, G: Any) -> Evaluations:
            return read_results(others, tolerance, variables, V, X, rest, G, H)

        return with_declared(schema, len(V), F, None if G is F else G, read)
    if len(names_of(F) or ()) > (schema.F.width or np.inf):
        F, G, H = _picked(schema, variables, F, G, H)
    if not schema.F.names and (F is X or is_frame(F)):
        F = _without_settings(F, variables, schema.F.width)
    for letter, values, part in (("F", F, schema.F), ("G", G, schema.G), ("H", H, schema.H)):
        if letter != "F" and values is not None and values is X and not part.names:
            raise ValueError(f"{letter} must hold only constraints; got all of {names_of(X)}.")
        if type(values) is tuple and is_square_of_vectors(values, len(V)):
            warn_of_square(letter, "point")
        if letter != "F" and part.names and values is not given[0]:
            _warn_of_extra_columns(letter, values, part.names)
    return read_evaluations(schema, V, F, G, H)


def with_known(F: Any, known: Mapping[str, Floats]) -> Any:
    """Fill in the known outputs that named results leave out.

    `known` has a value for each point.
    """
    if not known:
        return F
    F = F._asdict() if hasattr(F, "_asdict") else F
    n, names = len(next(iter(known.values()))), names_of(F)
    if names is None and isinstance(F, list | tuple) and len(F) == n:
        rows = ({name: values[i : i + 1] for name, values in known.items()} for i in range(n))
        return list(map(with_known, F, rows)) if any(map(_has_names, F)) else F
    if not names or known.keys() <= set(names) or not all(isinstance(key, str) for key in names):
        return F
    given = {name: F[name] for name in names}
    return given | {name: values for name, values in known.items() if name not in given}


def _has_names(row: Any) -> bool:
    return names_of(row) is not None or hasattr(row, "_asdict")


def with_std(batch: Evaluations, std: Any, is_noisy: bool | None) -> Evaluations:
    """Add the known standard errors of the objectives to the notes, or raise."""
    if not is_noisy:
        raise ValueError("std needs skmoo.ParetoOptimizer(noisy=True), and this run is not noisy.")
    if (width := batch.schema.F.width) is None:  # They have all failed.
        return batch
    labels = batch.schema.F.labels("f")
    if isinstance(std, list | tuple) and any(np.ndim(row) or names_of(row) for row in std):
        std = [[None] * width if row is None else row for row in std]
    try:
        errors = by_objective("std", std, labels, fill=np.nan)
    except RaggedError:
        errors = np.empty(0)
    shapes = [
        (),
        (batch.size, width),
        *[(width,)] * (batch.size == 1),
        *[(batch.size,)] * (width == 1),
    ]
    if errors.shape not in shapes:
        raise ValueError(f"std must have the form of F, {(batch.size, width)}; got {std!r:.200}.")
    errors = np.resize(errors, (batch.size, width))
    if ((errors < 0) | np.isinf(errors))[~batch.failed].any():
        raise ValueError(f"std must be finite and not negative; got {std!r:.200}.")
    rows = np.where(np.isfinite(errors), errors, np.nan)
    return batch.noted(
        "std", [None if np.isnan(row).all() else nulled(row.tolist()) for row in rows]
    )


def _picked(schema: Schema, variables: Collection[str], table: Any, G: Any, H: Any) -> Any:
    """Pick F, G and H from a table that has other columns too, by the headings of a sheet."""
    columns, parts = names_of(table) or [], [table, G, H]
    labels = [part.labels(letter) for letter, part in zip("fgh", schema[:3], strict=True)]
    headings = iter(free_names([label for own in labels for label in own], variables))
    read = set(variables)
    for k, own in enumerate(labels):
        found = {label: next(headings) for label in own}
        read.update(own, found.values())
        is_open = parts[k] is table or parts[k] is None
        if own and is_open and all(columns.count(heading) == 1 for heading in found.values()):
            parts[k] = {label: table[heading] for label, heading in found.items()}
    # No warning if G or H was given separately: it may hold these very columns.
    if all(own is not table for own in parts) and all(c is None or c is table for c in (G, H)):
        warn_of_unread_constraints("F", [name for name in columns if name not in read], schema)
    return parts


def warn_of_unread_constraints(place: str, columns: Iterable[Any], schema: Schema) -> None:
    """Warn if some of the ignored columns are named like constraints."""
    summaries = () if schema.G.width or schema.H.width else ("violation", "feasible")
    names = [str(name).strip() for name in columns]
    if odd := [n for n in names if _LIKE_A_CONSTRAINT.match(n) or n.lower() in summaries]:
        warn(
            f"The columns {odd[:20]} of {place} look like constraints, but are ignored, so "
            "they make no result infeasible. A run has the constraints that its first result had "
            "in G and H of tell."
        )


def warn_of_rows_not_run(X: Any, F: Any, batch: Evaluations, ids: Ints) -> None:
    """Warn about a table's rows without results, which may never have been run."""
    if batch.failed.any() and is_frame(X) and F is not None and not is_history(as_columns(F)):
        is_blank = np.isnan(batch.F).all(axis=1) & ((ids < 0) | (F is X))
        if rows := np.flatnonzero(is_blank).tolist():
            warn(
                f"{len(rows)} rows of the table have no results, such as {rows[:20]}. They count "
                "as failed, and are not proposed again. If they were not run, call retry_failed "
                "or forget, and leave out such rows in future."
            )


def is_square_of_vectors(values: Any, n: int) -> bool:
    """Say whether a list or tuple could be one array for each point, or one for each column."""
    return len(values) == n > 1 and all(getattr(v, "shape", None) == (n,) for v in values)


def warn_of_square(letter: str, reading: str) -> None:
    """Warn that a square batch could be read by rows or by columns, and say how it is read."""
    warn(
        f"{letter} holds as many vectors as there are points, so it could be meant either way "
        f"round. It is read as one vector for each {reading}. To leave no doubt, give a 2-D array "
        "with one row for each point, as numpy.column_stack makes of columns."
    )


def unpacked(F: Any, G: Any = None, H: Any = None, info: Any = None, std: Any = None) -> Outcome:
    """Return the arguments of `tell` as one `Outcome`. F may itself be one, or a list of them."""
    is_listed = isinstance(F, list | tuple) and any(isinstance(row, Outcome) for row in F)
    if not (is_listed or isinstance(F, Outcome)):
        return Outcome(F, G, H, info, std)
    if G is not None or H is not None:
        raise TypeError("G and H must be left out where F is an Outcome, which holds them.")
    if is_listed:
        outcomes = (row if isinstance(row, Outcome) else Outcome(row) for row in F)
        parts = zip(*((*own, own.info, own.std) for own in outcomes), strict=True)
        F = Outcome(*(None if all(map(is_missing, rows)) else list(rows) for rows in parts))
    return Outcome(F.F, F.G, F.H, F.info if info is None else info, F.std if std is None else std)


def _without_settings(F: Any, variables: Collection[str], width: int | None) -> Any:
    """Drop the variables' columns from a table, where the objectives cannot be picked by name."""
    columns = names_of(F) or []
    others = [name for name in columns if name not in variables]
    if len(columns) == width or len(columns) - len(others) < len(variables) or not others:
        return F
    if width is None:
        warn(
            f"F holds the variables too, so its other columns {others} are taken for objectives "
            "to minimize. To pick them, name them in directions."
        )
    return {name: F[name] for name in others}


def _warn_of_extra_columns(letter: str, values: Any, names: Collection[str]) -> None:
    columns = [] if isinstance(values, Mapping) else names_of(values) or []
    if len(columns) > len(names) and set(columns) > set(names):
        extra = [name for name in columns if name not in names]
        warn(f"The columns {extra} of {letter} are ignored: earlier results had {list(names)}.")
