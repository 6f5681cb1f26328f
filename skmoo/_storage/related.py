"""Earlier runs on a similar problem, as the plain data that a checkpoint or a pickle keeps."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Mask, bounded, nulled
from skmoo._models.gp import early_sample
from skmoo._reading.schema import Part, Schema
from skmoo._results.convergence import thinned
from skmoo._results.decision import preferred
from skmoo._results.results import Results
from skmoo._space.axes import label
from skmoo._space.description import plain_value
from skmoo._space.foreign import place
from skmoo._space.points import Space
from skmoo._storage.checkpoint import checked_path, plain_directions
from skmoo._storage.loading import load
from skmoo._storage.optuna_storage import is_url

Related = dict[str, Any]  # Its keys are listed in docs/checkpoint-format.md.

_MOST_RESULTS, _MOST_OF_FRONT = 300, 100  # From each run. More would add little.


def read_related(sources: Any, own: Path | None = None) -> list[Related] | None:
    """Read the argument `related` of the run whose checkpoint is `own`.

    A missing file gets an entry without results, which `recalled` fills from the checkpoint.
    """
    if sources is None:
        return None
    sources = sources if isinstance(sources, list | tuple) else [sources]
    return [_read(source, f"related[{i}]", own) for i, source in enumerate(sources)]


def recalled(given: list[Related] | None, stored: list[Related] | None) -> list[Related] | None:
    """Return the runs that were given, with a checkpoint's copies for files that are gone."""
    if given is None:
        return stored
    copies = {Path(run["file"]).name: run for run in stored or () if run["file"]}
    copies |= {run["file"]: run for run in stored or ()}
    return [
        run if "points" in run else copies.get(run["file"], copies.get(Path(run["file"]).name, run))
        for run in given
    ]


def check_found(related: list[Related] | None) -> None:
    """Raise if a related run's file is missing, and the checkpoint has no copy of it."""
    for i, run in enumerate(related or ()):
        if "points" not in run:
            raise FileNotFoundError(f"related[{i}]: there is no checkpoint at {run['file']}.")


def check_related(space: Space, related: list[Related] | None) -> None:
    """Raise for a related run that is missing, or has nothing in common with a space."""
    check_found(related)
    for i, run in enumerate(related or ()):
        if place(space, run["points"])[1].sum() >= 2:
            continue
        names = list(dict.fromkeys(name for point in run["points"] for name in point))
        cause = f"its variables are {names!r:.300}, and the space's {list(space.names)!r:.300}"
        if shared := [name for name in names if name in space.names]:
            cause = f"its values of {shared!r:.300} are of other kinds or choices"
        raise ValueError(f"related[{i}] has nothing in common with this run: {cause}.")


def matching_name(part: Part, j: int, theirs: list[str]) -> str | None:
    """Return the name of another run's column for one of ours: by name, or else by position."""
    ours = part.names or ()
    if ours and ours[j] in theirs:
        return ours[j]
    return theirs[j] if j < len(theirs) and theirs[j] not in ours else None


def oriented_values(run: Related, schema: Schema, j: int) -> Floats | None:
    """Return a related run's values for one of our objectives, oriented like ours, or None."""
    theirs = list(run["objectives"])
    if (name := matching_name(schema.F, j, theirs)) is None:
        return None
    is_ours = name in (schema.F.names or ())  # The same name means our direction.
    direction = schema.directions[j] if is_ours else run["directions"][theirs.index(name)]
    values = np.array(run["objectives"][name], dtype=float)
    return values if j in dict(schema.targets) else minimized(values, direction)


def minimized(values: Floats, direction: Any) -> Floats:
    """Return a run's values of an objective in the form in which smaller is better."""
    if isinstance(direction, dict):
        return np.abs(values - direction["target"])
    return -values if direction == "maximize" else values


def in_order(run: Related, schema: Schema) -> Related:
    """Return a related run with its objectives renamed and ordered to match ours by position."""
    columns = (oriented_values(run, schema, j) for j in range(schema.F.width or 0))
    blank = [0.0] * len(run["points"])  # A constant objective is ignored.
    objectives = {
        f"f{j}": blank if y is None else nulled(y.tolist()) for j, y in enumerate(columns)
    }
    return run | {"objectives": objectives, "directions": ["minimize"] * len(objectives)}


def _read(source: Any, argument: str, own: Path | None) -> Related:
    if isinstance(source, dict) and "points" in source:  # An adapter has read it already.
        return source
    is_file = isinstance(source, str | os.PathLike) and not is_url(source)
    file = checked_path(argument, source) if is_file else None
    if file is not None and file == own:
        raise ValueError(f"{argument} is this run's own checkpoint. Give the new run another file.")
    if file is not None and not file.exists():
        return {"file": str(file)}
    try:
        results = source if isinstance(source, Results) else load(source)
        history = results._all_results()
    except (TypeError, ValueError) as error:
        raise type(error)(f"{argument}: {error}") from None
    if len(history.successes()) < 2:
        raise ValueError(
            f"{argument} must have at least 2 results that did not fail; "
            f"got {len(history.successes())}."
        )
    ids, front = history.modelled(np.arange(history.n)), history.front_ids()
    front = thinned(front, _MOST_OF_FRONT)
    ids = np.setdiff1d(ids, front)
    ids = np.union1d(ids[early_sample(len(ids), _MOST_RESULTS - len(front))], front)
    best = front if len(front) else ids[~history.failed.rows[ids]]
    balanced = best[preferred(history.minimized(best), np.ones((1, len(history.signs))))[0]]
    failed, schema = history.failed.rows[ids], history.schema
    points = [
        {name: plain_value(value) for name, value in point.items()}
        for point in history.space.named(history.V.rows[ids])
    ]
    return {
        "file": file and str(file),
        "points": json.loads(json.dumps(points, default=label)),
        "objectives": _columns(schema.F.labels("f"), history.F.rows[ids], failed),
        "directions": plain_directions(schema),
        "inequalities": _columns(schema.G.labels("g"), history.G.rows[ids], failed),
        "balanced": int(ids.searchsorted(balanced)),
        "feasible": (history.violations()[ids] == 0).tolist(),
    }


def _columns(names: list[str], table: Floats, failed: Mask) -> dict[str, list[float | None]]:
    columns = np.where(failed, np.nan, bounded(table).T).tolist()
    return dict(zip(names, map(nulled, columns), strict=True))
