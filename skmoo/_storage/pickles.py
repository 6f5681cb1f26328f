"""What the pickle of an optimizer holds of its run.

The trials are plain data, from which any later release can go on. Beside them, the algorithm's own
state is *sealed* in bytes, which only the same source code unpickles.
"""

import hashlib
import io
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from skmoo._engine.engine import Engine
from skmoo._reading.schema import Schema
from skmoo._results.serialization import Plain, trials_from_dict, trials_to_dict
from skmoo._space.knowledge import Knowledge
from skmoo._space.points import Space
from skmoo._storage.run import Run
from skmoo._version import __version__

Sealed = tuple[str, bytes] | None


def seal(state: Any, shared: Sequence[Any] = (), folder: Path | None = None) -> Sealed:
    """Pickle private state, leaving out the `shared` objects in it.

    `folder` holds further source code on which the state depends.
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
    """Undo `seal`, or return None if the state was sealed by different source code."""
    if sealed is None or sealed[0] != _fingerprint(folder):
        return None

    class Opener(pickle.Unpickler):
        def persistent_load(self, position: int) -> Any:
            return shared[position]

    try:
        return Opener(io.BytesIO(sealed[1])).load()
    except Exception:  # Such as a library's class that has moved. Use the plain data.
        return None


def run_to_dict(run: Run) -> Plain:
    """Return a run as plain data."""
    history = run.engine.history
    return {
        "trials": trials_to_dict(run.trials),
        "is_over": run.is_over,
        "n_settled": run.n_settled,
        "unused": list(run.unused),
        "unsaved": sorted(run.trials.unsaved or ()),
        "path": run.path and str(run.path),
        "related": history.space.knowledge.related,
        "sealed": seal(run, (history, history.space)),
    }


def run_from_dict(
    plain: Plain,
    new_engine: Callable[[Space, Schema, float], Engine],
    rule: Any,
    knowledge: Knowledge,
) -> Run:
    """Undo `run_to_dict`: exactly if possible, or else with the results as a warm start."""
    trials = trials_from_dict(plain["trials"])
    history = trials.history
    history.space.rule, history.space.knowledge = rule, knowledge
    knowledge.related = plain.get("related")
    history.space.set_known_ranges(
        knowledge.ranges(history.schema, history.objective_options.limits)
    )
    if (exact := unseal(plain["sealed"], (history, history.space))) is not None:
        return exact
    blank = new_engine(history.space, history.schema, history.equality_tol)
    run = Run(blank, plain["path"] and Path(plain["path"]))
    trials.reframe(history.space, history.objective_options)
    run.engine = blank.restarted(trials)
    if run.path is not None:  # The next change reads the file, and adds these if it lacks them.
        trials.unsaved = set(plain["unsaved"])
    run.is_over, run.n_settled, run.unused = plain["is_over"], plain["n_settled"], plain["unused"]
    return run


@cache
def _fingerprint(folder: Path | None) -> str:
    """Return a hash of skmoo's source. The version number would miss changes in a checkout."""
    root, digest = Path(__file__).parents[1], hashlib.sha256(__version__.encode())
    files = [*sorted(root.glob("_*.py")), *sorted(root.glob("_*/**/*.py"))]
    for file in files + (sorted(folder.glob("*.py")) if folder else []):
        digest.update(file.read_bytes())
    return digest.hexdigest()
