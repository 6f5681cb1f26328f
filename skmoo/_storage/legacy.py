"""Opens the pickles of earlier releases.

Those of 0.1.0 have no format version and contain private objects. Each of their classes that no
longer exists gets an inert stand-in, whose attributes are then read into the plain data of 0.2.0.
The classes of `_space` are the exception: they still exist under the same names.
"""

import importlib
import sys
from collections import defaultdict
from types import ModuleType
from typing import Any, Self

import numpy as np

from skmoo._kernels.lookup import row_keys
from skmoo._results.results import Results
from skmoo._results.run_labels import RunLabels
from skmoo._results.serialization import Plain, trials_from_dict
from skmoo._results.upgrade import upgraded_history
from skmoo._space.description import describe, rebuild
from skmoo._space.quantiles import Quantiles

_NAMES = {
    "_algorithms.cltdea": "_CLTDEA plain_columns",
    "_algorithms.default.candidates": "Candidates",
    "_algorithms.default.equalities": "LinearEqualities",
    "_algorithms.default.evolution": "Evolution Survivors",
    "_algorithms.default.features": "Features",
    "_algorithms.default.forecast": "Forecaster _Settings",
    "_algorithms.default.gp": "Kernel",
    "_algorithms.default.optimizer": "_Default",
    "_algorithms.default.surrogate": "Surrogate",
    "_algorithms.moeadhop": "_MOEADHOP",
    "_algorithms.moearpe": "_MOEARPE",
    "_algorithms.molsrtde": "_MOLSRTDE",
    "_algorithms.nsga2": "_NSGA2",
    "_algorithms.nsga3": "_NSGA3",
    "_algorithms.rdex": "_Competition _Printed",
    "_core": "",
    "_core.checkpoint": "Entry",
    "_core.engine": "Engine",
    "_core.front": "Front",
    "_core.history": "History Told",
    "_core.ledger": "Ledger",
    "_core.loading": "LoadedResults",
    "_core.novelty": "Novelty",
    "_core.optimizer": "",
    "_core.overview": "Overview",
    "_core.pending": "Pending",
    "_core.run": "Run SavedRun",
    "_core.schema": "Part Results Schema",
    "_core.strategy": "Context Population",
    "_core.table": "Table",
    "_kernels.neighbours": "unit_columns",
    "_space.axes": "Quantiles",
    "integrations._catalog": "Catalog Variable _Parameter _Switch",
    "integrations._layout": "Layout",
    "integrations._proposer": "Proposer",
    "integrations._ranges": "Range Value",
    "integrations._results": "Result ResultReader",
    "integrations._run": "Run _Trial",
    "integrations._sampler": "",
    "integrations._search": "",
    "integrations._search_metrics": "Metrics",
    "integrations._study": "TrialReader",
    "integrations._tried": "Step Tried",
}
_TUPLES = "Entry Kernel Overview Part Population Result Results Schema Step Told Value Variable"
# These have moved. The manual of 0.1.0 imported the last three to add an algorithm.
_MOVED = {
    "ParetoSampler": "skmoo.integrations",
    "ParetoSearchCV": "skmoo.integrations",
    "Optimizer": "skmoo",
    "Offspring": "skmoo._engine.strategy",
    "Strategy": "skmoo._engine.strategy",
}


class _Object:
    """A stand-in that only keeps the attributes that it is given."""


class _Tuple(tuple):
    def __new__(cls, *fields: Any) -> Self:
        return super().__new__(cls, fields)


class _LoadedResults(Results):
    def __setstate__(self, state: Plain) -> None:
        self.__class__ = Results  # type: ignore[assignment]
        trials = trials_from_dict(upgraded_history(_history(state["_evaluations"])))
        Results.__init__(self, trials, RunLabels("checkpoint"))


class _Retired(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name in _MOVED:  # Only now, since importing the adapters is slow.
            return getattr(importlib.import_module(_MOVED[name]), name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def provide_old_names() -> None:
    """Make every name in such a pickle importable. Call it once the package is imported."""
    stand_ins: dict[str, type] = dict.fromkeys(_TUPLES.split(), _Tuple)
    stand_ins |= {"LoadedResults": _LoadedResults, "Quantiles": Quantiles}
    for path, names in _NAMES.items():
        module = sys.modules.setdefault(f"skmoo.{path}", _Retired(f"skmoo.{path}"))
        for name in names.split():
            vars(module).setdefault(name, stand_ins.get(name, _Object))


def upgraded_run(run: Any, version: int) -> Plain:
    """Convert an optimizer's run from a pickle of 0.1.0 or 0.2.0 to what `run_to_dict` returns."""
    run = run if version else _run(run)
    trials = upgraded_history(run["history"], None, run.get("bookings"), run["pending"])
    ids, V = trials["records"]["ids"].tolist(), run["history"]["evaluations"]["V"]

    def ids_of(parts: list[Plain], step: int) -> list[int]:
        """Return the trial ids of copied evaluations, searching from the start or from the end."""
        by_point = defaultdict(list)
        for number, row in list(zip(ids, V, strict=False))[::-step] if parts else ():
            by_point[row.tobytes()].append(number)
        rows = (row.tobytes() for part in parts for row in part["V"])
        return [by_point[row].pop() for row in rows if by_point[row]]

    found = {"unused": ids_of(run["unused"], 1), "unsaved": ids_of(run["unsaved"], -1)}
    return run | found | {"trials": trials, "sealed": None}


def _run(run: Any) -> Plain:
    history, is_saved = run.engine.history, hasattr(run, "path")
    return {
        "history": _history(history),
        "pending": _pending(run.engine),
        "is_over": run.is_over,
        "n_settled": run.n_settled,
        "unused": list(map(_evaluations, run._unused)),
        "unsaved": [_evaluations(entry[0]) for entry in run._unsaved] if is_saved else [],
        "path": str(run.path) if is_saved else None,
    }


def upgraded_search(state: Plain) -> Plain:
    """Return the state of a fitted search as 0.2.0 had it."""
    names, signs, F, violation, causes, *_ = state.pop("_run")
    n, metrics = len(F), {**vars(state["_metrics"])}
    metrics["requested"] = metrics.pop("_requested")
    G = violation[:, None][:, : bool(metrics["bounds"])]  # Only the sum over the bounds was kept.
    schema = (len(names), tuple(names)), (G.shape[1], None), (0, None), tuple((signs < 0).tolist())
    results = (F, G, F[:, :0], np.isnan(violation), schema)
    batch = _evaluations((np.arange(float(n))[:, None], results, list(map(causes.get, range(n)))))
    space = {"points": "listed", "listed": state["cv_results_"]["params"]}
    history = {"space": space, "evaluations": batch, "equality_tol": 0.0}
    return state | {"_metrics": metrics, "_history": history}


def _evaluations(batch: Any) -> Plain:
    V, (F, G, H, failed, (*parts, maximize)), messages = batch
    schema = (*map(tuple, parts), maximize)
    return {
        "V": V,
        "F": F,
        "G": G,
        "H": H,
        "failed": failed,
        "schema": schema,
        "messages": messages,
    }


def _history(history: Any) -> Plain:
    V, *results = (getattr(history, name)._buffer for name in ("V", "F", "G", "H", "failed"))
    messages = list(map(history.messages.get, range(history.n)))
    return {
        "space": describe(history.space, with_objects=True),
        "evaluations": _evaluations((V, (*results, history.schema), messages)),
        "equality_tol": history.equality_tol,
    }


def _pending(engine: Any) -> np.ndarray:
    pending, space = engine.ledger._pending, engine.space
    rows = pending._rows._buffer[list(pending._places.values())]
    if pending._latest is not None:
        rows = np.vstack([rows, pending._latest[1]])
    U = np.ascontiguousarray(rows[:, : space.n_free])
    space = rebuild(describe(space, with_objects=True))
    is_returned = np.isin(row_keys(U), row_keys(space.encode(np.array(engine.returned))))
    return space.decode(np.nan_to_num(U[~is_returned]))
