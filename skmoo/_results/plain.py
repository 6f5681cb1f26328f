"""Trials as the plain data that pickles hold: builtins, arrays and the user's own objects.

No class of skmoo's is named in it, so a pickle opens wherever those have moved since.
"""

from typing import Any

import numpy as np

from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._results.aims import Aims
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


def plain_trials(trials: Trials) -> Plain:
    """Return a table of trials, with its space, as plain data."""
    history = trials.history
    return {
        "space": describe(history.space, with_objects=True),
        "records": plain_records(trials.records(trials.ids())),
        "next_id": trials.next_id,
        "equality_tol": history.equality_tol,
        "aims": history.aims.plain(),
    }


def trials_from(plain: Plain) -> Trials:
    """Undo `plain_trials`."""
    columns = {key: np.array(plain["records"][key]) for key in Records._fields[1:]}
    records = Records(evaluations_from(plain["records"]["told"]), **columns)
    space, aims = rebuild(plain["space"]), Aims.of(plain["aims"])
    trials = Trials.of(space, records, plain["equality_tol"], aims)
    trials.reserve(plain["next_id"])
    return trials


def plain_records(records: Records) -> Plain:
    """Return records as plain data."""
    F, G, H, *others = records.told.schema
    told = records.told._asdict() | {"schema": (tuple(F), tuple(G), tuple(H), *others)}
    return records._asdict() | {"told": told}


def evaluations_from(plain: Plain) -> Evaluations:
    """Return the evaluations in plain records."""
    F, G, H, *others = plain["schema"]
    arrays: Plain = {
        key: np.asarray(value) for key, value in plain.items() if hasattr(value, "shape")
    }
    schema = Schema(Part(*F), Part(*G), Part(*H), *others)
    return Evaluations(**plain | arrays)._replace(schema=schema)
