"""Serializes trials for pickles, as builtins, arrays and the user's own objects.

The data names no class of skmoo's, so a pickle still opens after classes have been moved or
renamed.
"""

from typing import Any

import numpy as np

from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.records import Records
from skmoo._results.trials import Trials
from skmoo._space.description import describe, rebuild

PICKLE_FORMAT = 2
FORMAT_KEY = "_pickle_format"

Plain = dict[str, Any]


def versioned(state: Plain) -> Plain:
    """Return the state of a public object, marked with the present format."""
    return {**state, FORMAT_KEY: PICKLE_FORMAT}


def take_format(state: Plain) -> int:
    """Remove the mark from a state and return its format, 0 if it has none; raise if newer."""
    version = state.pop(FORMAT_KEY, 0)
    if version > PICKLE_FORMAT:
        raise ValueError(
            f"This pickle has the newer format version {version}, and this skmoo reads up to "
            f"version {PICKLE_FORMAT}. Upgrade skmoo."
        )
    return version


def trials_to_dict(trials: Trials) -> Plain:
    """Return a table of trials, with its space, as plain data."""
    history = trials.history
    return {
        "space": describe(history.space, with_objects=True),
        "records": records_to_dict(trials.records(trials.ids())),
        "next_id": trials.next_id,
        "equality_tol": history.equality_tol,
        "aims": history.objective_options.to_dict(),
    }


def trials_from_dict(plain: Plain) -> Trials:
    """Undo `trials_to_dict`."""
    columns = {key: np.array(plain["records"][key]) for key in Records._fields[1:]}
    records = Records(evaluations_from_dict(plain["records"]["told"]), **columns)
    space, objective_options = rebuild(plain["space"]), ObjectiveOptions.from_dict(plain["aims"])
    trials = Trials.of(space, records, plain["equality_tol"], objective_options)
    trials.reserve(plain["next_id"])
    return trials


def records_to_dict(records: Records) -> Plain:
    """Return records as plain data."""
    F, G, H, *others = records.batch.schema
    columns = records._asdict()
    batch = columns.pop("batch")._asdict() | {"schema": (tuple(F), tuple(G), tuple(H), *others)}
    return {"told": batch} | columns


def evaluations_from_dict(plain: Plain) -> Evaluations:
    """Return the evaluations in plain records."""
    F, G, H, *others = plain["schema"]
    arrays: Plain = {
        key: np.asarray(value) for key, value in plain.items() if hasattr(value, "shape")
    }
    schema = Schema(Part(*F), Part(*G), Part(*H), *others)
    return Evaluations(**plain | arrays)._replace(schema=schema)
