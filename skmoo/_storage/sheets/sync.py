"""Keeping a run and a sheet in step."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._checks import warn
from skmoo._engine.bookings import HELD_OUT, QUEUED
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._results.history import History
from skmoo._storage.corrections import sheet_values
from skmoo._storage.run import Run
from skmoo._storage.sheets.table import Row, Table


def ask_sheet(run: Run, path: Path, n: int) -> None:
    """Add held points to a sheet.

    They are queued, written, and only then held. So if writing fails or the process dies, they are
    either in the sheet or come next.
    """
    engine, desk = run.engine, run.engine.desk
    table = Table(path, engine.space, engine.history.schema)
    table.check_can_append()
    present = set(table.ids().values())
    if unknown := [i for i in present if i is not None and i >= desk.bookings.next_id]:
        raise ValueError(
            f"{path} has the id {min(unknown)}, which this run has not given. Is it another run's?"
        )
    desk.hold(desk.bookings.rows(i for i in desk.bookings.ids(QUEUED) if i in present))
    V = engine.ask(n)
    # A cancelled point may still have its row.
    desk.bookings.close(present.intersection(desk.put_in_queue(V)))
    ids = desk.put_in_queue(V)
    run.save_bookings()
    table.append(ids, V)
    desk.hold(V)
    run.save_bookings()


def tell_sheet(run: Run, path: Path) -> None:
    """Make a run agree with a sheet, all or nothing."""
    if not path.exists():
        raise FileNotFoundError(f"There is no sheet at {path}.")
    history, bookings = run.engine.history, run.engine.desk.bookings.copy()
    told = history.evaluations()
    known = {number: i for i, number in enumerate(told.entries("id")) if number is not None}
    asked = {i: row for i, (_, row) in bookings.entries.items()}
    asked |= {number: told.V[i].tolist() for number, i in known.items()}
    rows = list(Table(path, history.space, history.schema).rows(asked, bookings.next_id))
    values, sources = sheet_values(told).tolist(), told.entries("sheet")
    twins = _twins([row for row in rows if row.id is None and row.values], told, path.stem)

    order: list[int | None] = list(range(told.size))  # Of the earlier rows, followed by `new`.
    new: list[tuple[Row, dict[str, Any]]] = []
    replaced, emptied = [], []
    for row in rows:
        i = twins.get(row.line) if row.id is None else known.get(row.id)
        if row.values is None:
            if i is not None and row.id is not None and sources[i] == path.stem:
                order[i] = None
                emptied.append(i)
                bookings.book(told.V[[i]], HELD_OUT, [row.id])
            elif row.id in bookings.entries and bookings.entries[row.id][0] == QUEUED:
                bookings.book(bookings.rows([row.id]), HELD_OUT, [row.id])
        elif i is None and not _agree(row.values, bookings.dismissed.get(row.id or 0)):
            order.append(told.size + len(new))
            new.append((row, {}))
        elif i is not None and not _agree(row.point + row.values, told.V[i].tolist() + values[i]):
            order[i] = told.size + len(new)
            new.append((row, {k: v for k, v in history.notes[i].items() if k != "stopped"}))
            replaced.append(i)
    if not (new or emptied or bookings.ids(QUEUED) != run.engine.desk.bookings.ids(QUEUED)):
        return
    if new:
        told = told.join(added := _evaluations(history, new, path))
        if lines := [
            row.line + 1 for (row, _), o in zip(new, added.entries("outside"), strict=True) if o
        ]:
            warn(f"The rows {lines[:20]} of {path} lie outside the space: kept, but off the front.")
    if emptied:
        warn(f"{len(emptied)} results were erased in {path}, so their points are pending again.")
    kept = told.take(np.array([i for i in order if i is not None], dtype=np.int64))
    run.revise(kept, bookings, told.take(np.array(replaced + emptied, dtype=np.int64)))


def _agree(row: Sequence[float], other: Sequence[float] | None) -> bool:
    """Compare numbers to the digits that spreadsheets keep. NaN is equal to itself."""
    return other is not None and all(
        math.isclose(a, b, rel_tol=1e-13) or (math.isnan(a) and math.isnan(b))
        for a, b in zip(row, other, strict=False)
    )


def _twins(rows: list[Row], told: Evaluations, sheet: str) -> dict[int, int]:
    """Find for rows without an id, by their line, the evaluations that they were read as before.

    That is one with the same cells. In the same sheet, the same settings or results will do.
    """
    sources, ids = told.entries("sheet"), told.entries("id")
    free = {i for i in range(told.size) if sources[i] is not None and ids[i] is None}
    earlier, n_var = np.hstack([told.V, sheet_values(told)]).tolist(), told.V.shape[1]
    twins: dict[int, int] = {}
    for part in (slice(None), slice(n_var), slice(n_var, None)):
        waiting, by_key = [row for row in rows if row.line not in twins], defaultdict(list)
        for i in sorted(free, reverse=True) if waiting else ():
            if part == slice(None) or (sources[i] == sheet and not (part.start and told.failed[i])):
                by_key[_key(earlier[i][part])].append(i)
        for row in waiting if by_key else ():
            if found := by_key.get(_key([*row.point, *(row.values or ())][part])):
                free.remove(found[-1])
                twins[row.line] = found.pop()
    return twins


def _key(numbers: list[float]) -> str:
    return " ".join(f"{number + 0.0:.9g}" for number in numbers)


def _evaluations(
    history: History, new: list[tuple[Row, dict[str, Any]]], path: Path
) -> Evaluations:
    """Return rows as evaluations, each with the note of the one that it corrects."""
    schema, (rows, notes) = history.schema, zip(*new, strict=True)
    V, values = np.array([row.point for row in rows]), np.array([row.values for row in rows])
    F, G, H = np.split(values, np.cumsum([schema.F.width or 0, schema.G.width or 0]), axis=1)
    told = read_evaluations(schema, V, F, *(part if part.size else None for part in (G, H)))
    causes = [f"Marked as failed in {path.name}." if bad else None for bad in told.failed]
    told = told._replace(messages=causes, notes=notes)
    told = told.noted("id", [row.id for row in rows]).noted("sheet", [path.stem] * len(rows))
    return told.placed(history.space.contains(V))
