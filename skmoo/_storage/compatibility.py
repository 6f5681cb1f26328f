"""Checks that a checkpoint belongs to the optimizer's problem."""

from pathlib import Path
from typing import Any

import numpy as np

from skmoo._reading.schema import Schema
from skmoo._space.description import describe, difference, recall_retired
from skmoo._space.points import Space
from skmoo._storage.checkpoint import Contents

_WHAT_NEXT = (
    "To continue it, give what it was made with, or for a changed space call adopt(). "
    "To start afresh, choose another file; "
    "skmoo.load still reads this one."
)


def agreed(contents: Contents, space: Space, declared: Schema, path: Path) -> Contents:
    """Return the contents with which to continue a file, or raise if it is another run's."""
    header, records = contents.header, contents.records
    if fault := difference(header["space"], describe(space)):
        raise ValueError(
            f"The checkpoint {path} is for another space: it has {fault}. {_WHAT_NEXT}"
        )
    recall_retired(space, header["space"])
    batch = records.batch._replace(schema=_agreed_schema(records.batch.schema, declared, path))
    if batch.F.shape[1] != (width := batch.schema.F.width or 0):
        batch = batch._replace(F=np.full((batch.size, width), np.nan))
    return contents._replace(records=records._replace(batch=batch))


def _agreed_schema(stored: Schema, ours: Schema, path: Path) -> Schema:
    """Return the stored schema with our targets' values and our constraints' ranges."""
    if ours.ranges and ours.declared.keys() != stored.declared.keys():
        raise ValueError(
            f"The checkpoint {path} is for other constraints: it declares {list(stored.declared)}, "
            f"not {list(ours.declared)}. {_WHAT_NEXT}"
        )
    stored = stored._replace(ranges=tuple((stored.declared | ours.declared).values()))
    if stored.F.width is None:
        return stored._replace(F=ours.F, maximize=ours.maximize, targets=ours.targets)
    maximize = ours.maximize or (False,) * stored.F.width
    names = ours.F.names or stored.F.names
    has_same_targets = dict(ours.targets).keys() == dict(stored.targets).keys()
    if maximize != stored.maximize or not has_same_targets or stored.F.names not in (None, names):
        raise ValueError(
            f"The checkpoint {path} is for other objectives: its directions are "
            f"{_directions(stored)}, not {_directions(ours._replace(maximize=maximize))}. "
            f"{_WHAT_NEXT}"
        )
    return stored._replace(F=stored.F._replace(names=names), targets=ours.targets)


def _directions(schema: Schema) -> Any:
    names = schema.F.names
    return dict(zip(names, schema.directions, strict=True)) if names else schema.directions
