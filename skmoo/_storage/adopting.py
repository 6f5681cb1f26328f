"""Taking over a checkpoint whose space has changed."""

from typing import Any

import numpy as np

from skmoo._results.records import WITHDRAWN
from skmoo._space.adoption import translate
from skmoo._space.description import describe, describe_point, difference
from skmoo._space.points import Space
from skmoo._storage import checkpoint
from skmoo._storage.checkpoint import Contents
from skmoo._storage.compatibility import agreed
from skmoo._storage.run import Run


def adopt(run: Run, fill: dict[str, Any]) -> None:
    """Read the checkpoint of a newly built run, and convert it if its space differs."""
    assert run.store is not None
    space, path = run.engine.space, run.store.path
    run.store.lock()
    if (contents := checkpoint.read(path)) is None:
        return
    if is_other := difference(contents.header["space"], describe(space)) is not None:
        contents = _translated(contents, space, fill)
    run.take_on(agreed(contents, space, run.declared, path), is_new=is_other)
    if is_other:
        run.save()
    run.open()


def _translated(contents: Contents, space: Space, fill: dict[str, Any]) -> Contents:
    """Return the contents of a file for a changed space, or raise."""
    header, old, records, _ = contents
    batch = records.batch
    is_withdrawn, notes = records.states == WITHDRAWN, list(batch.notes or [None] * batch.size)
    V = np.repeat(space.decode(np.zeros((1, space.n_free))), batch.size, axis=0)
    V[~is_withdrawn] = translate(batch.V[~is_withdrawn], old, space, fill)
    for k in np.flatnonzero(is_withdrawn):
        try:
            V[k] = translate(batch.V[[k]], old, space, fill)
        # A withdrawn trial must not block the change. Keep its point in the note.
        except ValueError:
            note = notes[k] or {}
            notes[k] = note | {"x": note.get("x") or describe_point(old, batch.V[k])}
    batch = batch._replace(V=V, notes=notes).placed(space.contains(V))
    batch = batch.noted("filled", [None] * batch.size)  # `tell_sheet` will read them again.
    header = header | {"space": describe(space), "start": None, "fit": None}
    return Contents(header, space, records._replace(batch=batch))
