"""Reading `info`, the further outputs of an evaluation, as values that JSON can hold."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from skmoo._reading.evaluations import Evaluations
from skmoo._reading.numbers import is_frame, names_of


def with_info(batch: Evaluations, info: Any, is_batch: bool) -> Evaluations:
    """Add `info` to the notes. It is one dict for all, a list of dicts, or a dict of columns."""
    n, names = batch.size, names_of(info)
    if names is not None and (is_frame(info) or (is_batch and _are_columns(info, names, n))):
        cells = zip(*(list(info[name]) for name in names), strict=True)
        rows: Any = [dict(zip(names, row, strict=True)) for row in cells]
    else:
        rows = info if names is None else [{name: info[name] for name in names}] * n
    is_list = isinstance(rows, list | tuple) and len(rows) == n
    if not (is_list and all(row is None or isinstance(row, Mapping) for row in rows)):
        raise ValueError(
            f"info must be a dict, or a list with one for each of the {n} points; "
            f"got {info!r:.200}."
        )
    return batch.noted("info", [plain_info("info", row) or None for row in rows])


def _are_columns(info: Any, names: list[Any], n: int) -> bool:
    cells = [info[name] for name in names]
    return bool(cells) and all(
        (isinstance(c, list | tuple) or getattr(c, "ndim", 0)) and len(c) == n for c in cells
    )


def plain_info(place: str, value: Any) -> Any:
    """Return a copy of a value in JSON's types, or raise an error that calls it `place`."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, list | tuple):
        return [plain_info(f"{place}[{i}]", item) for i, item in enumerate(value)]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: plain_info(f"{place}[{key!r}]", item) for key, item in value.items()}
    raise TypeError(
        f"{place} must be None, a number, text, a path, or a list or a dict by name of such; "
        f"got {value!r:.200}."
    )
