"""Declared constraints, which a result gives by name among its objectives or its inequalities."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from skmoo._reading.numbers import names_of


def split_off(values: Any, names: Collection[str], n: int) -> tuple[Any, dict[str, Any]]:
    """Split the results of `n` points into the values under `names` and the rest.

    Returns the rest first. In a list of dicts, a row that is None stays None.
    """
    values = values._asdict() if hasattr(values, "_asdict") else values
    if (keys := names_of(values)) is not None:
        found = {name: values[name] for name in names if name in keys}
        rest = [key for key in keys if key not in found]
        if not found or isinstance(values, Mapping):
            return {key: values[key] for key in rest} or None if found else values, found
        return values[rest] if rest else None, found
    is_listed = isinstance(values, list | tuple) and len(values) == n
    if not (is_listed and any(names_of(row) or hasattr(row, "_asdict") for row in values)):
        return values, {}
    rests, rows = zip(*(split_off(row, names, 1) for row in values), strict=True)
    found = {}
    for name in (name for name in names if any(name in row for row in rows)):
        for i, (rest, row) in enumerate(zip(rests, rows, strict=True)):
            if name not in row and names_of(rest):
                raise ValueError(f"The result lacks the constraint {name!r}. That is in row {i}.")
        found[name] = [row.get(name, np.nan) for row in rows]
    return None if found and all(rest is None for rest in rests) else list(rests), found
