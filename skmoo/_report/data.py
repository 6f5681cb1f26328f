"""What the page shows, as JSON's values of a bounded size."""

import json
import math
from collections import Counter
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._report.columns import page_table
from skmoo._report.rows import Rows, shown_rows
from skmoo._results import decision
from skmoo._results.convergence import progress, reference_beyond, thinned
from skmoo._results.history import History
from skmoo._results.importance import importances
from skmoo._results.results import Results
from skmoo._results.summary import miss_in_words

_MOST_CHARACTERS = 3_500_000  # Of the table, beside the 5 MB of plotly.
_N_SAMPLED = 20
_LONGEST_CAUSE, _MOST_CAUSES = 1000, 20
_MOST_MODELLED_VARIABLES = 200
_MOST_FOR_CURVE = {2: 200_000, 3: 50_000}
_MOST_FOR_CURVE_BEYOND = 5000


def page_data(results: Results) -> dict[str, Any]:
    """Return the table and the findings, with notes on what was left out."""
    trials, history, run_labels = results._trials(), results._history(), results._run_labels()
    notes: list[str] = []
    marked = own[0] if (own := results._marked()) else None
    rows, useful = _rows(results, marked), history.useful_front()[0]
    causes = Counter(trials.causes().values())
    if len(causes) > _MOST_CAUSES:
        notes.append(f"Only the {_MOST_CAUSES} most frequent of {len(causes):,} causes are listed.")
    return {
        "title": run_labels.title or run_labels.label,
        "isSearch": run_labels.noun == "candidate",
        "counts": _counts(results),
        **page_table(results, rows),
        "areArrays": isinstance(history.space.points(history.V.rows[:0]), np.ndarray),
        "stepVariable": trials.history.objective_options.step_variable,
        "places": trials.ids().searchsorted(rows.ids).tolist(),  # In `trials_`.
        "nResults": int(np.count_nonzero(rows.results >= 0)),
        "lacks": rows.lacks,
        "hasFront": rows.has_front,
        "hasResults": rows.has_results,
        "chosen": None if run_labels.chosen is None else _position(rows, run_labels.chosen),
        "signs": history.signs.tolist(),
        "targets": list(map(dict(history.schema.targets).get, range(len(history.signs)))),
        "limits": _limits(history),
        "scale": _scale(history.front()[1]),
        "ownScale": _scale(decision.contenders(history)[1]),
        "useful": np.flatnonzero(np.isin(rows.results, useful)).tolist(),
        "missesLimits": bool(miss_in_words(history, useful)),
        "causes": [[text[:_LONGEST_CAUSE], n] for text, n in causes.most_common(_MOST_CAUSES)],
        "convergence": _convergence(history, notes),
        "importance": _importance(results, notes),
        "notes": notes,
    }


def _rows(results: Results, marked: int | None) -> Rows:
    """Return as many rows as fit, by the size of a few."""
    sample = shown_rows(results, _N_SAMPLED, marked)
    table = page_table(results, sample)
    parts = (
        own.get(key, "")
        for own in table["columns"] + table["variables"]
        for key in ("cells", "levels", "literals")
    )
    width = sum(len(json.dumps(part)) for part in parts) / max(len(sample.ids), 1)
    return shown_rows(results, int(_MOST_CHARACTERS / width), marked)


def _position(rows: Rows, result: int) -> int | None:
    """Return the page's row for a result. That of a search may have been stopped."""
    found = np.flatnonzero((rows.results == result) | ((rows.results < 0) & (rows.ids == result)))
    return int(found[0]) if len(found) else None


def _counts(results: Results) -> list[tuple[int, str]]:
    trials, history = results._trials(), results._history()
    states = Counter(trials.records(trials.ids()).words())
    judged = trials.history if history.owners else history
    counts = {
        "infeasible": int(np.count_nonzero(judged.violation(judged.completed()))),
        "stopped early": states["stopped"],
        **{
            word: states[word] for word in ("failed", "running", "queued", "cancelled", "withdrawn")
        },
    }
    others = [(n, word) for word, n in counts.items() if n]
    return [(states.total(), ""), (history.front_size(), "on the front"), *others]


def _scale(F: Floats) -> dict[str, Any] | None:
    """Return the least and the greatest halves of some objectives, as `predict` scales them."""
    if not len(F):
        return None
    return {"lows": (F / 2).min(axis=0).tolist(), "highs": (F / 2).max(axis=0).tolist()}


def _limits(history: History) -> list[list[float | None]]:
    """Return the run's low and high limit on each objective, with None for an open end."""
    if history.limits() is None:
        return [[None, None]] * len(history.signs)
    pairs = np.transpose(history.schema.read_limits(history.objective_options.limits)).tolist()
    return [[end if math.isfinite(end) else None for end in pair] for pair in pairs]


def _convergence(history: History, notes: list[str]) -> dict[str, Any] | None:
    if not history.front_size():
        return None
    F = history.front()[1]
    ids = thinned(
        np.arange(history.n), _MOST_FOR_CURVE.get(max(F.shape[1], 2), _MOST_FOR_CURVE_BEYOND)
    )
    if len(ids) < history.n:
        notes.append(f"The convergence curve rests on an even sample of {len(ids):,} results.")
    sample = History.of(history.space, history.evaluations().take(ids), history.equality_tol)
    sample.replicates = np.flatnonzero(np.isin(ids, history.replicates)).tolist()
    counts, values = progress(sample, reference_beyond(F))
    if F.shape[1] > 1 and 0 < values[-1] < np.inf:
        values = values / values[-1]
    finite = [value if math.isfinite(value) else None for value in values.tolist()]
    return {"counts": (history.trial_rows(ids[counts - 1]) + 1).tolist(), "values": finite}


def _importance(results: Results, notes: list[str]) -> dict[str, Any] | None:
    if len(results._measurements().space.names) > _MOST_MODELLED_VARIABLES:
        notes.append(
            f"Importances are left out for more than {_MOST_MODELLED_VARIABLES} variables."
        )
        return None
    try:
        models = results._models("Importance")
    except ValueError as error:
        notes.append(str(error))
        return None
    shares, doubts = importances(models, list(enumerate(results.objective_names_)))
    return {
        "variables": list(models.space.names),
        "shares": shares.round(4).tolist(),
        "doubts": doubts,
    }
