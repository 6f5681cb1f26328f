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
from skmoo._results.plain import Plain, evaluations_from, plain_records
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
from skmoo._space.adoption import loose_rows
from skmoo._space.description import rebuild
from skmoo._space.points import Space

ANY_FOLDER = "*/"  # Before the name of a sheet of which only that was kept.
ANY_SHEET = "*"  # A held point may have been written to a sheet, which was not noted.

_BOOKED = {  # The state, the flags and `asked_at`.
    "held": (RUNNING, HELD, 0),
    "queued": (QUEUED, ENQUEUED, -1),
    "cancelled": (CANCELLED, HELD, -1),
}
_GONE = {"id", "sheet", "stopped", "outside"}  # From the notes.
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
    """Return a pickled history as `plain_trials` would. `pending` are stored rows."""
    space, told = rebuild(history["space"]), evaluations_from(history["evaluations"])
    records, next_id = upgraded_records(space, told, bookings)
    if ids is not None:
        records, next_id = records._replace(ids=np.array(ids)), int(max(ids, default=0)) + 1
    if len(pending):
        booked = space.keys(records.told.V[records.states != TOLD])
        V = np.array(pending)[~np.isin(space.keys(np.array(pending)), booked)]
        records = with_pending(records, V, next_id, told.size)
    kept = {key: history.get(key) for key in ("space", "equality_tol", "aims")}
    return kept | {"records": plain_records(records), "next_id": next_id}


def with_pending(records: Records, V: Floats, first_id: int, asked_at: int) -> Records:
    """Return records followed by running trials for some stored rows."""
    blank = Evaluations.blank(V, records.told.schema)
    pending = Records.of(blank, first_id + np.arange(len(V)), RUNNING)
    pending.asked_at[:], pending.positions[:] = asked_at, pending.positions + len(records.ids)
    return Records.stack([records, pending])


def upgraded_records(
    space: Space, told: Evaluations, bookings: Plain | None, withdrawn: Sequence[Plain] = ()
) -> tuple[Records, int]:
    """Return the results as the first records, in their order, and the next free id.

    What had an id keeps it, and the rest is numbered on from the last one given.
    """
    bookings = bookings or _NO_BOOKINGS
    notes = [note or {} for note in told.notes or [None] * told.size]
    taken = {note.get("id") for note in notes}
    booked = [entry for entry in bookings["points"] if entry[0] not in taken]
    taken |= {number for number, _, _ in booked}
    V = np.array([row for _, _, row in booked], dtype=float).reshape(-1, space.width)
    notes += [{"id": number, "written_to": ANY_SHEET} for number, _, _ in booked]
    gone, replaced = _sorted_out(withdrawn, bookings["dismissed"], taken, told)
    results = [_result(record, space, told) for record in gone]
    notes += [note for _, note in results]
    parts = [told, Evaluations.blank(V, told.schema), *(result for result, _ in results)]
    records = Records.of(Evaluations.stack(parts), np.zeros(len(notes), np.int64))
    records.states[told.size :] = WITHDRAWN

    next_id = max([bookings["next_id"], *(note["id"] + 1 for note in notes if "id" in note)])
    given = {0}
    for k, note in enumerate(notes):
        if (number := note.get("id", 0)) in given:
            number, next_id = next_id, next_id + 1
        else:
            records.flags[k], records.asked_at[k] = HELD | SHOWN, 0
        records.ids[k] = number
        given.add(number)
        records.told.is_stopped[k], records.told.is_outside[k] = (
            "stopped" in note,
            "outside" in note,
        )
        notes[k] = {key: value for key, value in note.items() if key not in _GONE}
        notes[k] |= {"read_from": ANY_FOLDER + note["sheet"]} if "sheet" in note else {}
        notes[k] |= {"replaced": replaced[number]} if number in replaced else {}
    for k, (_, word, _) in enumerate(booked, told.size):
        records.states[k], records.flags[k], records.asked_at[k] = _BOOKED[word]
    return records._replace(told=records.told._replace(notes=[n or None for n in notes])), next_id


def _sorted_out(
    withdrawn: Sequence[Plain], dismissed: list[Any], taken: set[Any], told: Evaluations
) -> tuple[list[Plain], dict[int, list[Plain]]]:
    """Return the records that are trials of their own, and by id those that were corrected.

    A pickle has no records, but the values of what was withdrawn under an id: the `dismissed`.
    """
    last = {(record["note"] or {}).get("id"): record for record in withdrawn}
    records = [*withdrawn, *(_dismissed(i, own, told) for i, own in dismissed if i not in last)]
    gone, replaced = [], defaultdict(list)
    for record in records:
        number = (record["note"] or {}).get("id")
        if number is None or (number not in taken and last.get(number, record) is record):
            gone.append(record)
        else:
            replaced[number].append({key: record[key] for key in "xfgh"})
    return gone, replaced


def _dismissed(number: int, values: list[Any], told: Evaluations) -> Plain:
    n_obj, n_inequalities = told.F.shape[1], told.G.shape[1]
    f, g, h = np.split(np.array(values, dtype=float), [n_obj, n_obj + n_inequalities])
    results = {"f": f.tolist(), "g": g.tolist(), "h": h.tolist(), "failed": np.isnan(f).all()}
    return results | {"x": None, "message": None, "note": {"id": number}}


def _result(record: Plain, space: Space, told: Evaluations) -> tuple[Evaluations, Note]:
    """Return a withdrawn evaluation and its note, which has the point if the space cannot."""
    V = None
    with suppress(TypeError, ValueError):
        V = loose_rows(space, _with_tuples(record["x"])) if record["x"] else None
    stand_in = space.decode(np.zeros((1, space.n_free))) if V is None else V
    result = Evaluations.blank(stand_in, told.schema)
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
