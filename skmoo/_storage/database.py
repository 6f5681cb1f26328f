"""The SQLite files of a checkpoint: transactions, the version, and the overflow file.

A connection lasts for one read or write, so none is alive in a fork, a pickle or another thread.
While another program holds the file, as an open SQL cursor does, writes go to an overflow file
beside it. SQLite's own remedy, its write-ahead log, is unsafe on network drives.
"""

import json
import os
import sqlite3
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from skmoo._checks import warn

FORMAT_VERSION = 3
_APPLICATION_ID = int.from_bytes(b"skmo")
# Seconds for which a reader waits for the writer, and the writer for a reader.
_PATIENCE, _WRITER_PATIENCE = 60.0, 2.0
_LOCK_ERRORS = {f"SQLITE_IOERR_{name}LOCK" for name in ("", "RD", "UN", "CHECKRESERVED")}
_LOCK_ADVICE = (
    "Keep the checkpoint on a local disk, or have the drive mounted with locks (for Lustre the "
    "option flock, for NFS a lock service)."
)
COLUMNS = (
    "id INTEGER PRIMARY KEY",
    "state TEXT NOT NULL",
    "position INTEGER NOT NULL",
    "seconds REAL",
    *(f"{name} TEXT NOT NULL" for name in "xfgh"),
    "failed INTEGER NOT NULL",
    "message TEXT",
    "note TEXT",
    *(f"{name} INTEGER NOT NULL" for name in ("stopped", "outside", "early")),
    *(f"{name} INTEGER NOT NULL" for name in ("enqueued", "held", "shown", "asked_at", "call")),
)
_NAMES = ", ".join(column.split()[0] for column in COLUMNS)
_CREATE = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "DROP TABLE IF EXISTS evaluations",
    "DROP TABLE IF EXISTS withdrawn",
    "CREATE TABLE IF NOT EXISTS run (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    f"CREATE TABLE trials ({', '.join(COLUMNS)})",
    # For queries that were written against the earlier formats.
    "CREATE VIEW evaluations AS SELECT CASE WHEN NOT early THEN position END AS position, "
    "x, f, g, h, failed, message, asked_at AS held, call AS asked, note FROM trials "
    "WHERE state IN ('complete', 'failed', 'stopped')",
)

Rows = list[tuple[Any, ...]]
_File = tuple[sqlite3.Connection, str]  # With its revision.


class Tables(NamedTuple):
    """The contents of a file, or a change to them. With `is_whole`, the change replaces everything.

    The first cell of a row is its key. For the formats 1 and 2, `rows` are those of the table
    `evaluations`, and there are `withdrawn` records.
    """

    run: dict[str, str]
    rows: Rows
    is_whole: bool = False
    withdrawn: list[str] | None = None

    def then(self, later: "Tables") -> "Tables":
        """Return these tables with a later change."""
        if later.is_whole and later.withdrawn is None:
            return later
        rows = later.rows if later.is_whole else self.rows + later.rows
        withdrawn = later.withdrawn
        if withdrawn is not None:
            withdrawn = [*(self.withdrawn or ()), *withdrawn]
        return Tables(self.run | later.run, rows, self.is_whole or later.is_whole, withdrawn)


def read_revision(path: Path) -> str | None:
    """Return the token that changes with every write, or None if nothing has been written."""
    with _reading(path) as files:
        return files[-1][1] if files else None


def read(path: Path) -> Tables | None:
    """Return the tables, or None if nothing has been written."""
    with _reading(path) as files:
        if not files:
            return None
        tables = _tables(files)
    rows = sorted({row[0]: row for row in tables.rows}.items())
    stop = int(tables.run.get("next_id", 2**62)) if len(files) > 1 else 2**62
    return tables._replace(rows=[row for key, row in rows if key < stop])


def write(path: Path, revision: str | None, tables: Tables) -> str:
    """Change the tables, all or nothing; return the new revision."""
    new_revision, overflow = os.urandom(8).hex(), _overflow(path)
    tables = tables.then(Tables({"revision": json.dumps(new_revision)}, []))
    is_overflowing = overflow.exists()
    patience = _PATIENCE if revision is None else 0.0 if is_overflowing else _WRITER_PATIENCE
    try:
        with _transaction(path, "write", patience) as db, _with_overflow(db, path) as files:
            _check_unchanged(files, revision, path)
            _insert(db, _tables(files[1:]).then(tables))
    except TimeoutError:
        if revision is None:
            raise
        with _reading(path) as files:
            _check_unchanged(files, revision, path)
        if is_new := len(files) == 1:
            overflow.unlink(missing_ok=True)
        own = {"base": json.dumps(files[0][1])} | ({"whole": "true"} if tables.is_whole else {})
        with _transaction(overflow, "write") as db:
            _insert(db, tables.then(Tables(own, [])))
        if is_new:
            warn(
                f"Another program holds the checkpoint {path} open. Until it lets go, new results "
                f"are kept in {overflow.name}, which belongs with it."
            )
    else:
        with suppress(OSError):  # If it stays, its "base" shows that it is stale.
            overflow.unlink()
    return new_revision


def check_writable(path: Path) -> None:
    """Raise unless a write would be allowed, and change nothing."""
    with suppress(TimeoutError), _transaction(path, "write", 0.0) as db:
        db.execute("UPDATE run SET value = '' WHERE key = 'revision'")
        db.rollback()


def damaged(path: Path, cause: Any) -> ValueError:
    """Return the error for a checkpoint that cannot be understood."""
    return ValueError(
        f"The checkpoint {path} is damaged: {cause}. Restore a backup, or choose another path."
    )


def without_locks(path: Path, cause: Any) -> OSError:
    """Return the error for a checkpoint on a drive that refuses file locks."""
    return OSError(
        f"Could not lock the checkpoint {path}: {cause}. Its drive seems to have no file locks. "
        f"{_LOCK_ADVICE}"
    )


def _foreign(path: Path, cause: Any) -> ValueError:
    return ValueError(f"{path} is not a skmoo checkpoint: {cause}. Choose another path.")


@lru_cache
def _uri(path: Path, mode: str) -> str:
    return f"file:{quote(os.fsencode(path), safe='')}?mode={mode}"


@lru_cache
def _overflow(path: Path) -> Path:
    return path.with_name(f"{path.name}.overflow")


@contextmanager
def _reading(path: Path) -> Iterator[list[_File]]:
    if not path.exists():
        yield []
        return
    with _transaction(path, "read") as db, _with_overflow(db, path) as files:
        yield files


@contextmanager
def _with_overflow(db: sqlite3.Connection, path: Path) -> Iterator[list[_File]]:
    """Provide the files that hold a checkpoint: none yet, itself, or itself and its overflow."""
    revision, overflow = _revision(db, path), _overflow(path)
    with ExitStack() as stack:
        files = [] if revision is None else [(db, revision)]
        with suppress(FileNotFoundError):
            if files and overflow.exists():
                more = stack.enter_context(_transaction(overflow, "read"))
                if (latest := _revision(more, overflow)) and _value(more, "base") == revision:
                    files.append((more, latest))
        yield files


def _check_unchanged(files: list[_File], revision: str | None, path: Path) -> None:
    if (files[-1][1] if files else None) != revision:
        raise OSError(f"Could not write the checkpoint {path}: something else has changed it.")


def _tables(files: Sequence[_File]) -> Tables:
    tables = Tables({}, [])
    for db, _ in files:
        run = dict(db.execute("SELECT key, value FROM run WHERE key != 'base'"))
        version, is_whole = _version(db), bool(run.pop("whole", False))
        query, withdrawn = f"SELECT {_NAMES} FROM trials", None
        if version < 3:
            note = "note" if version == 2 else "NULL"
            names = f"position, x, f, g, h, failed, message, {note}, held, asked"
            query = f"SELECT {names} FROM evaluations"
            records = db.execute("SELECT record FROM withdrawn") if version == 2 else ()
            withdrawn = [text for (text,) in records]
        tables = tables.then(Tables(run, list(db.execute(query)), is_whole, withdrawn))
    return tables


def _insert(db: sqlite3.Connection, tables: Tables) -> None:
    """Change the tables. The first write to a file of an older format is always whole."""
    for statement in _CREATE * (_version(db) < FORMAT_VERSION):
        db.execute(statement)
    if tables.is_whole:
        db.execute("DELETE FROM run")
        db.execute("DELETE FROM trials")
    db.executemany("INSERT OR REPLACE INTO run VALUES (?, ?)", tables.run.items())
    marks = ",".join("?" * len(COLUMNS))
    db.executemany(f"INSERT OR REPLACE INTO trials ({_NAMES}) VALUES ({marks})", tables.rows)
    if "next_id" in tables.run:  # A rollback lowers it.
        db.execute("DELETE FROM trials WHERE id >= ?", [int(tables.run["next_id"])])


def _version(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


@contextmanager
def _transaction(
    path: Path, action: str, patience: float = _PATIENCE
) -> Iterator[sqlite3.Connection]:
    # Even a reader opens for writing where it may, to undo what a killed writer left half done.
    mode, begin = ("rwc", "BEGIN IMMEDIATE") if action == "write" else ("rw", "BEGIN")
    with suppress(OSError):  # SQLite says what is wrong with a path.
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise _foreign(path, "it is a folder")
        # SQLite would treat any file of one byte as empty and overwrite it. Its own is "S".
        if status.st_size == 1 and path.read_bytes() != b"S":
            raise _foreign(path, "it holds other data")
    try:
        with closing(sqlite3.connect(_uri(path, mode), timeout=patience, uri=True)) as db:
            if action == "write":
                # A commit deletes the journal, and only EXTRA makes that survive a power cut.
                db.execute("PRAGMA synchronous = EXTRA")
            db.execute("PRAGMA fullfsync = ON")  # macOS would leave the data in the drive's cache.
            db.execute(begin)
            yield db
            db.commit()
    except sqlite3.DatabaseError as error:
        cause = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
        if cause == sqlite3.SQLITE_NOTADB:
            raise _foreign(path, error) from error
        if action == "read" and cause in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            raise damaged(path, error) from error
        if getattr(error, "sqlite_errorname", None) in _LOCK_ERRORS:
            raise without_locks(path, error) from error
        if cause == sqlite3.SQLITE_BUSY:  # SQLite says this also when NFS has no lock service.
            raise TimeoutError(
                f"Could not {action} the checkpoint {path}: {error}. Close the program that holds "
                f"it. If none does, its drive may have no file locks. {_LOCK_ADVICE}"
            ) from error
        kind = FileNotFoundError if action == "read" and not path.exists() else OSError
        raise kind(f"Could not {action} the checkpoint {path}: {error}.") from error


def _revision(db: sqlite3.Connection, path: Path) -> str | None:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        if path.stat().st_size > 1:  # An empty file is a new one.
            is_optuna = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'studies'").fetchone()
            hint = f", such as Optuna's, which is read by the URL sqlite:///{path}"
            raise _foreign(path, "it holds other data" + hint * bool(is_optuna))
        return None
    if (version := _version(db)) > FORMAT_VERSION:
        raise ValueError(
            f"The checkpoint {path} has the newer format version {version}, and this skmoo reads "
            f"up to version {FORMAT_VERSION}. Upgrade skmoo."
        )
    if (revision := _value(db, "revision")) is None:
        raise damaged(path, "it has no revision")
    return revision


def _value(db: sqlite3.Connection, key: str) -> str | None:
    row = db.execute("SELECT value FROM run WHERE key = ?", [key]).fetchone()
    return row and row[0].strip('"')
