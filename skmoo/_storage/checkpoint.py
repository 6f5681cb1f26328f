"""What a checkpoint holds, as plain data. The format is laid out in docs/checkpoint-format.md."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.preferences import read_range
from skmoo._reading.schema import Part, Schema
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.records import EARLY, ENQUEUED, HELD, SHOWN, Records, state_of
from skmoo._results.trials import Trials
from skmoo._space.description import rebuild
from skmoo._space.points import Space
from skmoo._storage import database, old_checkpoints

_FLAGS = ENQUEUED, HELD, SHOWN


class Contents(NamedTuple):
    """All that a file holds. `header` is its table `run`.

    An older format kept no trials for a plain `ask`. Such a file has `old_calls`: rows of
    `asked_at` and `call`, for the calls whose points were under way.
    """

    header: dict[str, Any]
    space: Space
    records: Records
    old_calls: Ints | None = None

    def trials(
        self, space: Space, equality_tol: float, objective_options: ObjectiveOptions
    ) -> Trials:
        """Return the table of trials."""
        trials = Trials.of(space, self.records, equality_tol, objective_options)
        trials.reserve(self.header["next_id"])
        return trials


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
        header = {key: json.loads(value) for key, value in tables.run.items()}
        space = rebuild(header["space"])
        if tables.withdrawn is None:
            return Contents(header, space, _records(header, space, tables.rows))
        positions, *results, held, asked = list(zip(*tables.rows, strict=True)) or [()] * 10
        batch, places = (
            _evaluations(header, space, *results),
            np.array([positions, held, asked], int),
        )
        withdrawn = [json.loads(text) for text in tables.withdrawn]
        return Contents(*old_checkpoints.upgraded(header, space, batch, places, withdrawn))
    except (LookupError, TypeError, ValueError) as error:
        raise database.damaged(path, repr(error)) from error


def write(
    path: Path, revision: str | None, run: dict[str, Any], records: Records | None, is_whole: bool
) -> str:
    """Write keys of the run and some trials in one transaction. Return the new revision.

    With `is_whole`, they replace everything in the file.
    """
    texts = {key: json.dumps(value) for key, value in run.items()}
    rows = [] if records is None else list(_rows(records))
    return database.write(path, revision, database.Tables(texts, rows, is_whole))


def describe_run(trials: Trials) -> dict[str, Any]:
    """Return the keys of the table `run` that follow from a table of trials, but for the space."""
    history, schema = trials.history, trials.history.schema
    header: dict[str, Any] = {
        key: {"width": part.width, "names": part.names and list(part.names)}
        for key, part in zip("fgh", schema[:3], strict=True)
    }
    if schema.ranges:
        header["g"]["ranges"] = [
            [end if np.isfinite(end) else None for end in own] for own in schema.ranges
        ]
    return header | {
        "directions": plain_directions(schema),
        "equality_tol": history.equality_tol,
        "aims": history.objective_options.to_dict(),
        "next_id": trials.next_id,
    }


def plain_directions(schema: Schema) -> list[Any]:
    """Return the directions as JSON's values."""
    return [own if isinstance(own, str) else {"target": own.value} for own in schema.directions]


def _rows(records: Records) -> Iterator[tuple[Any, ...]]:
    batch = records.batch
    texts = (map(_to_json, m.tolist()) if m.size else ["[]"] * batch.size for m in batch[:4])
    notes = [note and json.dumps(note) for note in batch.notes or [None] * batch.size]
    marks = [batch.is_stopped, batch.is_outside, records.states == EARLY]
    marks += [records.flags & flag > 0 for flag in _FLAGS]
    return zip(
        records.ids.tolist(),
        records.words(),
        records.positions.tolist(),
        [seconds or None for seconds in records.seconds.tolist()],
        *texts,
        batch.failed.astype(int).tolist(),  # sqlite3 is slow to take booleans.
        batch.messages or [None] * batch.size,
        notes,
        *(column.astype(int).tolist() for column in (*marks, records.asked_at, records.calls)),
        strict=True,
    )


def _to_json(numbers: list[float]) -> str:
    return repr(numbers).replace("nan", "null").replace("inf", "1e999")


def _records(header: dict[str, Any], space: Space, rows: database.Rows) -> Records:
    columns = list(zip(*rows, strict=True)) or [()] * len(database.COLUMNS)
    (ids, words, positions, seconds), batch = (
        columns[:4],
        _evaluations(header, space, *columns[4:11]),
    )
    stopped, outside, is_early, *flags = np.array(columns[11:-2], dtype=bool)
    if len(ids) and not 0 < min(ids) <= max(ids) < header["next_id"]:
        raise ValueError("a trial has an id that was never given")
    return Records(
        batch._replace(stopped=stopped, outside=outside if outside.any() else None),
        np.array(ids, dtype=np.int64),
        np.where(is_early, EARLY, np.fromiter(map(state_of, words), np.int64)),
        np.dot(_FLAGS, flags),
        np.array(positions, dtype=np.int64),
        np.array(columns[-2], dtype=np.int64),
        np.array(columns[-1], dtype=np.int64),
        np.nan_to_num(np.array(seconds, dtype=float)),
    )


def _evaluations(header: dict[str, Any], space: Space, *columns: Sequence[Any]) -> Evaluations:
    *texts, failed, messages, notes = columns
    F, G, H = (Part(header[k]["width"], tuple(header[k]["names"] or ()) or None) for k in "fgh")
    directions, pairs = header["directions"], header["g"].get("ranges", ())
    targets = tuple((j, d["target"]) for j, d in enumerate(directions) if isinstance(d, dict))
    ranges = tuple(read_range("ranges", pair, 1) for pair in pairs)
    schema = Schema(F, G, H, tuple(d == "maximize" for d in directions) or None, targets, ranges)
    widths = space.width, F.width, G.width, H.width
    V, f, g, h = map(_matrix, texts, widths, (0, 0, len(ranges), 0))
    read = [text and json.loads(text) for text in notes] if any(notes) else None
    return Evaluations(V, f, g, h, np.array(failed, bool), schema, messages, read)


def _matrix(texts: Sequence[str], width: int | None, n_early: int) -> Floats:
    """Read JSON arrays as rows. A row saved before the width was known has `n_early` numbers."""
    matrix = np.full((len(texts), width or 0), np.nan)
    if width and texts:
        rows = json.loads(f"[{','.join(texts)}]")
        if any(len(row) not in (n_early, width) for row in rows):
            raise ValueError(f"a row lacks its {width} numbers")
        matrix[:] = np.array([row + [None] * (width - len(row)) for row in rows], dtype=float)
    return matrix
