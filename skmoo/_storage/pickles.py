"""What the pickle of an optimizer holds of its run.

The evaluations and the pending points are plain data, from which any later release goes on. The
algorithm's own state is sealed in bytes beside them, and only the code that wrote it opens it.
"""

import hashlib
import io
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from skmoo._engine.bookings import Bookings
from skmoo._engine.engine import Engine
from skmoo._reading.schema import Schema
from skmoo._results.plain import (
    Plain,
    evaluations_from,
    history_from,
    plain_evaluations,
    plain_history,
)
from skmoo._space.points import Space
from skmoo._storage.run import Run
from skmoo._storage.saved_run import SavedRun
from skmoo._version import __version__

Sealed = tuple[str, bytes] | None


def seal(state: Any, shared: Sequence[Any] = (), folder: Path | None = None) -> Sealed:
    """Pickle private state, without the `shared` objects in it.

    `folder` holds further code on which the state depends.
    """
    positions, file = {id(member): i for i, member in enumerate(shared)}, io.BytesIO()

    class Sealer(pickle.Pickler):
        def persistent_id(self, member: Any) -> int | None:
            return positions.get(id(member))

    try:
        (Sealer if shared else pickle.Pickler)(file, protocol=5).dump(state)
    except (pickle.PicklingError, AttributeError, TypeError):  # Only cloudpickle would take it.
        return None
    return _fingerprint(folder), file.getvalue()


def unseal(sealed: Sealed, shared: Sequence[Any] = (), folder: Path | None = None) -> Any:
    """Undo `seal`, or return None if other code has sealed the state."""
    if sealed is None or sealed[0] != _fingerprint(folder):
        return None

    class Opener(pickle.Unpickler):
        def persistent_load(self, position: int) -> Any:
            return shared[position]

    try:
        return Opener(io.BytesIO(sealed[1])).load()
    except Exception:  # Such as a class of another library that has moved. The plain data will do.
        return None


def plain_run(run: Run) -> Plain:
    """Return a run as plain data."""
    history = run.engine.history
    return {
        "history": plain_history(history),
        "pending": run.engine.desk.handed_out(),
        "bookings": run.engine.desk.bookings.plain(),
        "is_over": run.is_over,
        "n_settled": run.n_settled,
        "unused": list(map(plain_evaluations, run.unused)),
        "unsaved": list(map(plain_evaluations, run.unsaved())),
        "path": run.path and str(run.path),
        "sealed": seal(run, (history, history.space)),
    }


def run_from(plain: Plain, new_engine: Callable[[Space, Schema, float], Engine], rule: Any) -> Run:
    """Undo `plain_run`: exactly if possible, or else with the evaluations as a warm start."""
    history = history_from(plain["history"])
    history.space.rule = rule
    if (exact := unseal(plain["sealed"], (history, history.space))) is not None:
        return exact
    engine = new_engine(history.space, history.schema, history.equality_tol)
    run = Run(engine)
    if plain["path"] is not None:
        run = SavedRun(engine, Path(plain["path"]))
        run.recall(list(map(evaluations_from, plain["unsaved"])))
    bookings = Bookings.of(history.space.width, plain.get("bookings"))
    run.engine.inherit(history.evaluations(), plain["pending"], bookings)
    run.is_over, run.n_settled = plain["is_over"], plain["n_settled"]
    run.unused = list(map(evaluations_from, plain["unused"]))
    return run


@cache
def _fingerprint(folder: Path | None) -> str:
    """Tell this code from any other. A number would not: it stays while a checkout changes."""
    root, digest = Path(__file__).parents[1], hashlib.sha256(__version__.encode())
    files = [*sorted(root.glob("_*.py")), *sorted(root.glob("_*/**/*.py"))]
    for file in files + (sorted(folder.glob("*.py")) if folder else []):
        digest.update(file.read_bytes())
    return digest.hexdigest()
