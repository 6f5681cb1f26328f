"""Trials from what skmoo 0.1.0 and 0.2.0 stored, when most evaluations had no id.

Those releases kept the results in order. Apart from them, 0.2.0 kept "bookings": the points that
were held, queued or cancelled, under the ids that sheets show.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.evaluations import Evaluations, Note
from skmoo._results.records import (
    CANCELLED,
    ENQUEUED,
    HELD,
    QUEUED,
    RUNNING,
    SHOWN,
    TOLD,
    WITHDRAWN,
    Records,
)
from skmoo._results.serialization import Plain, evaluations_from_dict, records_to_dict
from skmoo._space.adoption import loose_rows
from skmoo._space.description import rebuild
from skmoo._space.points import Space

ANY_FOLDER = "*/"  # The prefix of a sheet whose folder was not stored.
ANY_SHEET = "*"  # For a held point: 0.2.0 did not record whether it was in a sheet.

_BOOKED = {  # The state, the flags and `asked_at`.
    "held": (RUNNING, HELD, 0),
    "queued": (QUEUED, ENQUEUED, -1),
    "cancelled": (CANCELLED, HELD, -1),
}
_GONE = {"id", "sheet", "stopped", "outside"}  # Keys that notes no longer have.
_NO_BOOKINGS: Plain = {"next_id": 1, "points": [], "dismissed": []}


def upgraded_results(state: Plain) -> Plain:
    """Return the state of a pickled `Results` in the present format."""
    history, numbers = state.pop("history"), state["numbers"]
    if state.pop("noisy", False):
        history["aims"] = {"limits": []} | (history.get("aims") or {}) | {"noisy": True}
    if state["noun"] == "candidate":
        numbers = np.arange(len(history["evaluations"]["V"]))
    return state | {"trials": upgraded_history(history, numbers)}


def upgraded_history(
    history: Plain, ids: Any = None, bookings: Plain | None = None, pending: Any = ()
) -> Plain:
    """Convert an old pickle's history to what `trials_to_dict` returns.

    `pending` are stored rows.
    """
    space, batch = rebuild(history["space"]), evaluations_from_dict(history["evaluations"])
    records, next_id = upgraded_records(space, batch, bookings)
    if ids is not None:
        records, next_id = records._replace(ids=np.array(ids)), int(max(ids, default=0)) + 1
    if len(pending):
        booked = space.keys(records.batch.V[records.states != TOLD])
        V = np.array(pending)[~np.isin(space.keys(np.array(pending)), booked)]
        records = with_pending(records, V, next_id, batch.size)
    kept = {key: history.get(key) for key in ("space", "equality_tol", "aims")}
    return kept | {"records": records_to_dict(records), "next_id": next_id}


def with_pending(records: Records, V: Floats, first_id: int, asked_at: int) -> Records:
    """Return records followed by running trials for some stored rows."""
    blank = Evaluations.blank(V, records.batch.schema)
    pending = Records.of(blank, first_id + np.arange(len(V)), RUNNING)
    pending.asked_at[:], pending.positions[:] = asked_at, pending.positions + len(records.ids)
    return Records.stack([records, pending])


def upgraded_records(
    space: Space, batch: Evaluations, bookings: Plain | None, withdrawn: Sequence[Plain] = ()
) -> tuple[Records, int]:
    """Return the old results and bookings as records, the results first, and the next free id.

    Whatever had an id keeps it. The rest get new ids, after the highest one given.
    """
    bookings = bookings or _NO_BOOKINGS
    notes = [note or {} for note in batch.notes or [None] * batch.size]
    taken = {note.get("id") for note in notes}
    booked = [entry for entry in bookings["points"] if entry[0] not in taken]
    taken |= {number for number, _, _ in booked}
    V = np.array([row for _, _, row in booked], dtype=float).reshape(-1, space.width)
    notes += [{"id": number, "written_to": ANY_SHEET} for number, _, _ in booked]
    gone, replaced = _sorted_out(withdrawn, bookings["dismissed"], taken, batch)
    results = [_result(record, space, batch) for record in gone]
    notes += [note for _, note in results]
    parts = [batch, Evaluations.blank(V, batch.schema), *(result for result, _ in results)]
    records = Records.of(Evaluations.stack(parts), np.zeros(len(notes), np.int64))
    records.states[batch.size :] = WITHDRAWN

    next_id = max([bookings["next_id"], *(note["id"] + 1 for note in notes if "id" in note)])
    given = {0}
    for k, note in enumerate(notes):
        if (number := note.get("id", 0)) in given:
            number, next_id = next_id, next_id + 1
        else:
            records.flags[k], records.asked_at[k] = HELD | SHOWN, 0
        records.ids[k] = number
        given.add(number)
        records.batch.is_stopped[k], records.batch.is_outside[k] = (
            "stopped" in note,
            "outside" in note,
        )
        notes[k] = {key: value for key, value in note.items() if key not in _GONE}
        notes[k] |= {"read_from": ANY_FOLDER + note["sheet"]} if "sheet" in note else {}
        notes[k] |= {"replaced": replaced[number]} if number in replaced else {}
    for k, (_, word, _) in enumerate(booked, batch.size):
        records.states[k], records.flags[k], records.asked_at[k] = _BOOKED[word]
    return records._replace(batch=records.batch._replace(notes=[n or None for n in notes])), next_id


def _sorted_out(
    withdrawn: Sequence[Plain], dismissed: list[Any], taken: set[Any], batch: Evaluations
) -> tuple[list[Plain], dict[int, list[Plain]]]:
    """Split withdrawn records into trials of their own, and earlier values of corrected trials.

    A pickle has no such records. It has `dismissed` instead: the withdrawn values by id.
    """
    last = {(record["note"] or {}).get("id"): record for record in withdrawn}
    records = [*withdrawn, *(_dismissed(i, own, batch) for i, own in dismissed if i not in last)]
    gone, replaced = [], defaultdict(list)
    for record in records:
        number = (record["note"] or {}).get("id")
        if number is None or (number not in taken and last.get(number, record) is record):
            gone.append(record)
        else:
            replaced[number].append({key: record[key] for key in "xfgh"})
    return gone, replaced


def _dismissed(number: int, values: list[Any], batch: Evaluations) -> Plain:
    n_obj, n_inequalities = batch.F.shape[1], batch.G.shape[1]
    f, g, h = np.split(np.array(values, dtype=float), [n_obj, n_obj + n_inequalities])
    results = {"f": f.tolist(), "g": g.tolist(), "h": h.tolist(), "failed": np.isnan(f).all()}
    return results | {"x": None, "message": None, "note": {"id": number}}


def _result(record: Plain, space: Space, batch: Evaluations) -> tuple[Evaluations, Note]:
    """Return a withdrawn evaluation and its note.

    A point that fits no stored row goes in the note.
    """
    V = None
    with suppress(TypeError, ValueError):
        V = loose_rows(space, _with_tuples(record["x"])) if record["x"] else None
    stand_in = space.decode(np.zeros((1, space.n_free))) if V is None else V
    result = Evaluations.blank(stand_in, batch.schema)
    for matrix, key in zip(result[1:4], "fgh", strict=True):
        if len(record[key]) == matrix.shape[1]:
            matrix[0] = record[key]
    result.failed[0] = record["failed"]
    note = (record["note"] or {}) | ({"x": record["x"] or {}} if V is None else {})
    return result._replace(messages=[record["message"]]), note


def _with_tuples(value: Any) -> Any:
    """Return JSON's values with the tuples that its lists stand for in a point."""
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
