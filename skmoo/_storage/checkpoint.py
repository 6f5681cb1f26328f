"""What a checkpoint holds, as plain data. The format is laid out in docs/checkpoint-format.md."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._space.axes import label
from skmoo._space.description import rebuild
from skmoo._space.points import Space
from skmoo._storage import database

# An evaluation's place is its position in the file, followed by its (HELD, ASKED) ticket.
Placed = tuple[Evaluations, Ints]


class Contents(NamedTuple):
    """All that a file holds. `header` is its table `run`."""

    header: dict[str, Any]
    space: Space
    told: Evaluations
    places: Ints


def checked_path(name: str, path: Any) -> Path:
    """Return a path that a change of the working folder leaves alone, or raise."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a file; got {path!r}.")
    return Path(path).expanduser().resolve()


def read(path: Path) -> Contents | None:
    """Return the contents of a checkpoint, or None if nothing has been written."""
    if (tables := database.read(path)) is None:
        return None
    try:
        return _parse({key: json.loads(value) for key, value in tables.run.items()}, tables.rows)
    except (LookupError, TypeError, ValueError) as error:
        raise database.damaged(path, repr(error)) from error


def write(
    path: Path,
    revision: str | None,
    run: dict[str, Any],
    batches: Sequence[Placed],
    withdrawn: Sequence[dict[str, Any]] | None = None,
) -> str:
    """Add evaluations and set keys of the run, all or nothing; return the new revision.

    With records of what is `withdrawn`, even none, the evaluations replace those in the file.
    """
    texts = {key: json.dumps(value) for key, value in run.items()}
    rows = [row for batch in batches for row in _rows(*batch)]
    records = [(json.dumps(record, default=label),) for record in withdrawn or ()]
    return database.write(
        path, revision, database.Tables(texts, rows, records, withdrawn is not None)
    )


def describe_schema(schema: Schema) -> dict[str, Any]:
    """Return the keys of the run table that hold a schema."""
    parts = {key: part._asdict() for key, part in zip("fgh", schema[:3], strict=True)}
    return {"directions": schema.directions, **parts}


def _rows(told: Evaluations, places: Ints) -> Iterator[tuple[Any, ...]]:
    positions, held, asked = places.T.tolist()
    texts = (map(_to_json, matrix.tolist()) for matrix in (told.V, told.F, told.G, told.H))
    messages = told.messages or [None] * told.size
    notes = [note and json.dumps(note) for note in told.notes or [None] * told.size]
    return zip(positions, *texts, told.failed.tolist(), messages, held, asked, notes, strict=True)


def _to_json(numbers: list[float]) -> str:
    return repr(numbers).replace("nan", "null").replace("inf", "1e999")


def _parse(run: dict[str, Any], rows: list[tuple[Any, ...]]) -> Contents:
    space = rebuild(run["space"])
    F, G, H = (Part(run[k]["width"], tuple(run[k]["names"] or ()) or None) for k in "fgh")
    schema = Schema(F, G, H, tuple(d == "maximize" for d in run["directions"]) or None)
    positions, x, f, g, h, failed, messages, held, asked, texts = (
        list(zip(*rows, strict=True)) or [()] * 10
    )
    notes = [text and json.loads(text) for text in texts] if any(texts) else None
    V, *values = map(_matrix, (x, f, g, h), (space.width, F.width, G.width, H.width))
    told = Evaluations._make([V, *values, np.array(failed, bool), schema, messages, notes])
    return Contents(run, space, told, np.array([positions, held, asked], dtype=np.int64).T)


def _matrix(texts: Sequence[str], width: int | None) -> Floats:
    """Read JSON arrays as rows. A failure from before the width was known is an empty one."""
    matrix = np.full((len(texts), width or 0), np.nan)
    if width and texts:
        rows = json.loads(f"[{','.join(texts)}]")
        if any(len(row) not in (0, width) for row in rows):
            raise ValueError(f"a row lacks its {width} numbers")
        matrix[:] = np.array([row or [None] * width for row in rows], dtype=float)
    return matrix
