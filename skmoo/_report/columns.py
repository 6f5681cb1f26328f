"""The columns of a page's table, as JSON's values.

A column has a `name`, a `role` and `cells`, with null for an empty one. If JavaScript could not
hold its values as numbers, it has `levels`: their texts in order, to which the cells are indices.
"""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from skmoo._arrays import bounded, nulled
from skmoo._reading.history import free_names
from skmoo._report.rows import Rows, statuses
from skmoo._results.results import Results
from skmoo._space.axes import Choice, label
from skmoo._space.listing import Listing
from skmoo._storage.sheets.cells import Labels, cell_of
from skmoo._storage.sheets.export import TrialTable, tabulate
from skmoo._storage.sheets.settings import in_lists

MOST_COLUMNS = 2000  # Of variables, and of info.
_EXACT_INTEGERS = 2**53
_WIDE_RANGE = 100  # Positive numbers that differ by this factor get a logarithmic axis.

Column = dict[str, Any]


def page_table(results: Results, rows: Rows) -> dict[str, Any]:
    """Return the `columns`, the `variables` as Python writes them, and how many are left out."""
    table = tabulate(results, rows.ids, rows.results)
    settings = _settings(results, table)
    info = [_column(name, "info", cells) for name, cells in table.info.items()]
    others = [
        _column("id", "id", table.ids),
        _column("status", "status", statuses(results._history(), rows, table.states)),
        *_outputs(results, rows, table),
        *info[:MOST_COLUMNS],
        *[_column("seconds", "seconds", table.seconds)] * any(table.seconds),
        *[_column("message", "message", table.messages)] * any(table.messages),
    ]
    # As in an exported file, the user's own names take precedence over ours.
    by_right = sorted(others, key=lambda column: column["role"] not in ("objective", "constraint"))
    names = free_names([own["name"] for own in by_right], [own["name"] for own in settings])
    for column, name in zip(by_right, names, strict=True):
        column["heading"] = name
    n_first = sum(column["role"] not in ("info", "seconds", "message") for column in others)
    return {
        "columns": [*others[:n_first], *settings[:MOST_COLUMNS], *others[n_first:]],
        "variables": _variables(results, rows, table, settings[:MOST_COLUMNS], n_first),
        "nColumnsLeftOut": sum(max(len(own) - MOST_COLUMNS, 0) for own in (settings, info)),
    }


def _outputs(results: Results, rows: Rows, table: TrialTable) -> list[Column]:
    """Return the objectives and constraints. In a noisy run those of a result are estimates."""
    history, ids = results._history(), rows.results[rows.results >= 0]
    n_obj, n_rest, errors = len(history.signs), len(rows.ids) - len(ids), results._errors(ids)
    ranges = [*history.schema.ranges, *[(-math.inf, 0.0)] * history.G.width][: history.G.width]
    ranges += [(-history.equality_tol, history.equality_tol)] * history.H.width
    columns, estimated_if_noisy = [], history.outputs(ids).T
    for j, name in enumerate(history.schema.labels()):
        cells = _finite(estimated_if_noisy[j]) + table.outputs[j][len(ids) :]
        if j >= n_obj:
            ends = _finite(np.array(ranges[j - n_obj]))
            columns.append({"name": name, "role": "constraint", "cells": cells, "range": ends})
            continue
        columns.append({"name": name, "role": "objective", "cells": cells})
        if errors is not None:
            own = _finite(errors[:, j]) + [None] * n_rest
            columns.append({"name": f"{name} std. error", "role": "error", "cells": own})
            columns.append(_column(f"{name} measured", "measured", table.outputs[j]))
    if (violations := bounded(history.violation(ids))).any():
        columns.append(_column("violation", "violation", violations.tolist() + [None] * n_rest))
    return columns


def _settings(results: Results, table: TrialTable) -> list[Column]:
    """Return the variables' columns, each with the order or the scale that it was declared with."""
    space = results._measurements().space
    orders = {
        n: list(map(cell_of, own)) for n, own in (results._run_labels().choices or {}).items()
    }
    is_log = {n: own[2] for n, own in space.ranges.items()} if isinstance(space, Listing) else {}
    for name, axis, *_ in space.columns:
        if name is not None and isinstance(axis, Choice):
            orders.setdefault(name, []).extend(Labels(axis).cells)
        elif name is not None and hasattr(axis, "log"):
            is_log[name] = axis.log
    columns = []
    for name, own in table.settings.items():
        for heading, cells in own.items():
            column = _column(heading, "setting", cells, orders.get(name, ())) | {"variable": name}
            numbers = [] if "levels" in column else [c for c in cells if c is not None]
            if numbers and min(numbers) > 0:
                is_wide = heading == name and max(numbers) >= _WIDE_RANGE * min(numbers)
                column["isLog"] = bool(is_log.get(name, is_wide))
            columns.append(column)
    return columns


def _variables(
    results: Results, rows: Rows, table: TrialTable, settings: list[Column], n_before: int
) -> list[dict[str, Any]]:
    """Return for each variable its column if that holds its numbers, and otherwise its literals."""
    places = {c["name"]: k for k, c in enumerate(settings, n_before) if "levels" not in c}
    variables, points = [], list[dict[str, Any]]()
    for name, own in table.settings.items():
        if name in places and name in own:
            is_float = any(type(cell) is float for cell in own[name])
            variables.append({"name": name, "column": places[name], "isFloat": is_float})
            continue
        points = points or _points(results, rows)
        literals = [_literal(point[name]) if name in point else None for point in points]
        variables.append({"name": name, "literals": literals})
    return variables


def _literal(value: Any) -> str:
    value = in_lists(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else label(value)


def _points(results: Results, rows: Rows) -> list[dict[str, Any]]:
    trials, history, is_result = results._trials(), results._history(), rows.results >= 0
    rest = trials.records(rows.ids[~is_result]).batch
    named = zip(trials.history.space.named(rest.V), rest.entries("x"), strict=True)
    return history.space.named(history.V.rows[rows.results[is_result]]) + [x or p for p, x in named]


def _column(name: str, role: str, cells: Sequence[Any], order: Sequence[Any] = ()) -> Column:
    column, values = {"name": name, "role": role}, [cell for cell in cells if cell is not None]
    kinds = set(map(type, values))
    # As a setting, 1 may mean something else than 1.0, and JavaScript would write both as 1.
    is_mixed = str in kinds or (role == "setting" and len(kinds) > 1)
    if not (is_mixed or any(type(v) is int and abs(v) >= _EXACT_INTEGERS for v in values)):
        return column | {"cells": cells}
    declared = {str(cell): k for k, cell in enumerate(dict.fromkeys(map(str, order)))}
    by_text = {str(value): value for value in values}
    # Numbers stand in their own order, and words in the declared one.
    levels = sorted(by_text, key=lambda text: _rank(by_text[text], declared.get(text, math.inf)))
    index = {text: k for k, text in enumerate(levels)}
    return column | {"levels": levels, "cells": [c if c is None else index[str(c)] for c in cells]}


def _rank(value: Any, declared: float) -> tuple[Any, ...]:
    """Return a key that puts "depth 2" before "depth 10", where nothing else decides."""
    if not isinstance(value, str):
        return False, value, declared
    parts = re.split(r"([0-9]{1,18})", value)
    return True, declared, [int(part) if k % 2 else part for k, part in enumerate(parts)]


def _finite(values: np.ndarray) -> list[float | None]:
    return nulled(np.where(np.isfinite(values), values, np.nan).tolist())
