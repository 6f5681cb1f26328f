"""Evaluations as the plain data that pickles hold: builtins, arrays and the user's own objects.

No class of skmoo's is named in it, so a pickle opens wherever those have moved since.
"""

from typing import Any

import numpy as np

from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Part, Schema
from skmoo._results.aims import Aims
from skmoo._results.history import History
from skmoo._space.description import describe, rebuild

PICKLE_FORMAT = 1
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


def plain_evaluations(told: Evaluations) -> Plain:
    """Return evaluations as plain data."""
    F, G, H, maximize = told.schema
    return told._asdict() | {"schema": (tuple(F), tuple(G), tuple(H), maximize)}


def evaluations_from(plain: Plain) -> Evaluations:
    """Undo `plain_evaluations`."""
    F, G, H, maximize = plain["schema"]
    V, f, g, h, failed = (np.asarray(plain[key]) for key in ("V", "F", "G", "H", "failed"))
    schema = Schema(Part(*F), Part(*G), Part(*H), maximize)
    return Evaluations(V, f, g, h, failed, schema, plain["messages"], plain.get("notes"))


def plain_history(history: History) -> Plain:
    """Return a history, with its space, as plain data."""
    return {
        "space": describe(history.space, with_objects=True),
        "evaluations": plain_evaluations(history.evaluations()),
        "equality_tol": history.equality_tol,
        "aims": history.aims.plain(),
    }


def history_from(plain: Plain) -> History:
    """Undo `plain_history`."""
    told = evaluations_from(plain["evaluations"])
    return History.of(
        rebuild(plain["space"]), told, plain["equality_tol"], Aims.of(plain.get("aims"))
    )
