"""The checkpoint file: an SQLite database of plain data, laid out in docs/long-runs.md.

A connection lasts for one read or write, so none is alive in a fork, a pickle or another thread.
"""

import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._space.description import rebuild
from skmoo._space.points import Space

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"skmo")
_PATIENCE = 60.0  # Seconds for which a reader and the writer wait for each other.
_CREATE = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE evaluations (position INTEGER PRIMARY KEY, x TEXT NOT NULL, f TEXT NOT NULL, "
    "g TEXT NOT NULL, h TEXT NOT NULL, failed INTEGER NOT NULL, message TEXT, "
    "held INTEGER NOT NULL, asked INTEGER NOT NULL)",
)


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


def read_revision(path: Path) -> str | None:
    """Return the token that changes with every write, or None if nothing has been written."""
    if not path.exists():
        return None
    with _transaction(path, "read") as db:
        return _revision(db, path)


def read(path: Path) -> Contents | None:
    """Return the contents of a checkpoint, or None if nothing has been written."""
    if not path.exists():
        return None
    with _transaction(path, "read") as db:
        if _revision(db, path) is None:
            return None
        run = db.execute("SELECT key, value FROM run").fetchall()
        rows = db.execute(
            "SELECT position, x, f, g, h, failed, message, held, asked FROM evaluations "
            "ORDER BY position"
        ).fetchall()
    try:
        return _parse({key: json.loads(value) for key, value in run}, rows)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"The checkpoint {path} is damaged: {error!r}.") from error


def write(path: Path, revision: str | None, run: dict[str, Any], batches: Sequence[Placed]) -> str:
    """Add evaluations and set keys of the run, all or nothing; return the new revision."""
    new_revision = os.urandom(8).hex()
    pairs = [(key, json.dumps(value)) for key, value in {**run, "revision": new_revision}.items()]
    with _transaction(path, "write") as db:
        if _revision(db, path) != revision:
            raise OSError(f"Could not write the checkpoint {path}: something else has changed it.")
        if revision is None:
            for statement in _CREATE:
                db.execute(statement)
        db.executemany("INSERT OR REPLACE INTO run VALUES (?, ?)", pairs)
        for batch in batches:
            db.executemany("INSERT INTO evaluations VALUES (?,?,?,?,?,?,?,?,?)", _rows(*batch))
    return new_revision


def describe_schema(schema: Schema) -> dict[str, Any]:
    """Return the keys of the run table that hold a schema."""
    parts = {key: part._asdict() for key, part in zip("fgh", schema[:3], strict=True)}
    return {"directions": schema.directions, **parts}


@contextmanager
def _transaction(path: Path, action: str) -> Iterator[sqlite3.Connection]:
    # Even a reader opens for writing where it may, to undo what a killed writer left half done.
    mode, begin = ("rwc", "BEGIN IMMEDIATE") if action == "write" else ("rw", "BEGIN")
    if path.is_dir():
        raise ValueError(f"{path} is not a skmoo checkpoint: it is a folder.")
    try:
        uri = f"file:{quote(os.fsencode(path), safe='')}?mode={mode}"
        with closing(sqlite3.connect(uri, timeout=_PATIENCE, uri=True)) as db:
            db.execute(begin)
            yield db
            db.commit()
    except sqlite3.DatabaseError as error:
        cause = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
        if cause == sqlite3.SQLITE_NOTADB:
            raise ValueError(f"{path} is not a skmoo checkpoint: {error}.") from error
        if action == "read" and cause in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            raise ValueError(f"The checkpoint {path} is damaged: {error}.") from error
        raise OSError(f"Could not {action} the checkpoint {path}: {error}.") from error


def _revision(db: sqlite3.Connection, path: Path) -> str | None:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        if path.stat().st_size:  # An empty file is a new one.
            raise ValueError(f"{path} is not a skmoo checkpoint: it holds other data.")
        return None
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise ValueError(
            f"The checkpoint {path} has the newer format version {version}, and this skmoo reads "
            f"up to version {FORMAT_VERSION}. Upgrade skmoo."
        )
    row = db.execute("SELECT value FROM run WHERE key = 'revision'").fetchone()
    if row is None:
        raise ValueError(f"The checkpoint {path} is damaged: it has no revision.")
    return row[0].strip('"')


def _rows(told: Evaluations, places: Ints) -> Iterator[tuple[Any, ...]]:
    positions, held, asked = places.T.tolist()
    texts = (map(_to_json, matrix.tolist()) for matrix in (told.V, told.F, told.G, told.H))
    messages = told.messages or [None] * told.size
    return zip(positions, *texts, told.failed.tolist(), messages, held, asked, strict=True)


def _to_json(numbers: list[float]) -> str:
    return repr(numbers).replace("nan", "null").replace("inf", "1e999")


def _parse(run: dict[str, Any], rows: list[tuple[Any, ...]]) -> Contents:
    space = rebuild(run["space"])
    F, G, H = (Part(run[k]["width"], tuple(run[k]["names"] or ()) or None) for k in "fgh")
    schema = Schema(F, G, H, tuple(d == "maximize" for d in run["directions"]) or None)
    positions, x, f, g, h, failed, messages, held, asked = list(zip(*rows, strict=True)) or [()] * 9
    V, *values = map(_matrix, (x, f, g, h), (len(space.columns), F.width, G.width, H.width))
    told = Evaluations._make([V, *values, np.array(failed, bool), schema, messages])
    return Contents(run, space, told, np.array([positions, held, asked], dtype=np.int64).T)


def _matrix(texts: Sequence[str], width: int | None) -> Floats:
    """Read JSON arrays as rows. A failure from before the width was known is an empty one."""
    matrix = np.full((len(texts), width or 0), np.nan)
    if width:
        for i, text in enumerate(texts):
            matrix[i] = json.loads(text) or np.nan
    return matrix
