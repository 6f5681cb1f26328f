"""Converts checkpoints of the formats 1 and 2 to the present format, in memory."""

from typing import Any

import numpy as np

from skmoo._arrays import Ints
from skmoo._reading.evaluations import Evaluations
from skmoo._results.records import EARLY, SHOWN, Records
from skmoo._results.upgrade import upgraded_records, with_pending
from skmoo._space.points import Space

Header = dict[str, Any]


def upgraded(
    header: Header, space: Space, batch: Evaluations, places: Ints, withdrawn: list[Any]
) -> tuple[Header, Space, Records, Ints]:
    """Return the fields of `Contents`. `places` has the columns position, held and asked."""
    bookings, n_warm = header.pop("bookings", None), header.pop("replay_from")
    records, next_id = upgraded_records(space, batch, bookings, withdrawn)
    positions, asked_at, calls = places
    proposed = np.flatnonzero(calls > 0)
    records.asked_at[proposed] = asked_at[proposed]
    records.calls[proposed] = np.where(proposed < n_warm, 0, calls[proposed])

    # A crash left gaps in the last parallel batch, whose other results had not been told.
    under_way = np.array(header.pop("under_way", None) or [], dtype=np.int64).reshape(-1, 2)
    last = np.flatnonzero(positions >= (start := header.pop("batch_start")))
    if len(last) and (len(under_way) or positions[-1] - start >= len(last)):
        records.states[last], records.flags[last] = EARLY, records.flags[last] | SHOWN

    search_batch = header.pop("batch", None)
    if search_batch and search_batch["group"]["after"] == batch.size:
        records = _with_candidates(records, search_batch, next_id)
        next_id += len(search_batch["group"]["rows"])
    # The calls that gave held points were not recorded, so a run with bookings cannot be replayed.
    start = None if bookings and bookings["next_id"] > 1 else {"results": n_warm, "next_id": 0}
    return header | {"next_id": next_id, "start": start}, space, records, under_way


def _with_candidates(records: Records, search_batch: Header, first_id: int) -> Records:
    """Add the batch that a search had under way, with its finished folds."""
    V, call = np.array(search_batch["group"]["rows"], dtype=float), records.calls.max(initial=0)
    if not len(V):
        return records
    folds: list[list[Any]] = [[] for _ in V]
    for key, fold in search_batch["folds"].items():
        candidate, split = map(int, key.split())
        folds[candidate] += [None] * (split + 1 - len(folds[candidate]))
        folds[candidate][split] = fold
    notes = [*(records.batch.notes or ()), *({"info": {"folds": own}} for own in folds)]
    records = with_pending(records, V, first_id, search_batch["group"]["after"])
    records.calls[-len(V) :] = call + len(V)
    return records._replace(batch=records.batch._replace(notes=notes))
