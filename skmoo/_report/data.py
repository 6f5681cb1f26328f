"""What the page shows, as JSON's values of a bounded size."""

import math
from collections import Counter
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, bounded, nulled
from skmoo._results import decision
from skmoo._results.convergence import progress, thinned
from skmoo._results.history import History
from skmoo._results.results import Results
from skmoo._results.summary import miss_in_words
from skmoo._space.axes import label

# The table of points takes about 3 MB, beside the 5 of plotly.
_MOST_CHARACTERS, _NUMBER_WIDTH = 3_000_000, 20
_MOST_OF_FRONT, _MOST_OTHERS, _FEWEST = 5000, 2000, 10
_MOST_VARIABLES, _LONGEST_TEXT, _MOST_CAUSES = 2000, 500, 20
_MOST_MODELLED_VARIABLES = 200
_MOST_FOR_CURVE = {2: 200_000, 3: 50_000}
_MOST_FOR_CURVE_BEYOND = 5000


def page_data(results: Results) -> dict[str, Any]:
    """Return the points to draw and the findings, with notes on what was left out."""
    history, origin = results._history(), results._origin()
    notes: list[str] = []
    violation, (front, F) = history.violations(), history.front()
    ids = _shown(history, notes)
    points = history.space.named(history.V.rows[ids])
    names = list(dict.fromkeys(name for point in points for name in point))
    if len(names) > _MOST_VARIABLES:
        notes.append(f"Only the first {_MOST_VARIABLES:,} of {len(names):,} variables are shown.")
        names = names[:_MOST_VARIABLES]
    kinds = np.where(
        np.isin(ids, front), "front", np.where(violation[ids] > 0, "infeasible", "dominated")
    )
    kinds = np.where(np.isin(ids, history.outside), "outside", kinds)
    is_useful = np.isin(ids, useful := history.useful_front()[0])
    kinds = np.where(is_useful & (kinds == "dominated"), "best for the limits", kinds)
    if miss := miss_in_words(history, useful):
        notes.append(f"No point of the front meets the run's limits. The nearest {miss}.")
    causes = Counter(history.messages.values())
    if len(causes) > _MOST_CAUSES:
        notes.append(f"Only the {_MOST_CAUSES} most frequent of {len(causes):,} causes are listed.")
    errors, counted = results._errors(ids), results._measurements() if history.owners else history
    return {
        "title": origin.label,
        "noun": origin.noun,
        "counts": {
            "all": counted.n,
            "front": len(front),
            "infeasible": int((counted.violations()[counted.completed()] > 0).sum()),
            "stopped": len(history.stopped),
            "failed": int(history.failed.rows.sum()),
        },
        "objectives": results.objective_names_,
        "signs": history.signs.tolist(),
        "targets": list(map(dict(history.schema.targets).get, range(len(history.signs)))),
        **_scale(F),  # That of `predict` under the sliders' limits, and then under the run's.
        "ownScale": _scale(decision.contenders(history)[1]),
        "isUseful": is_useful.tolist(),
        "limits": _limits(history),
        "variables": names,
        "areArrays": isinstance(history.space.points(history.V.rows[:0]), np.ndarray),
        "numbers": origin.numbered(history.trial_rows(ids)).tolist(),
        "kinds": kinds.tolist(),
        "values": history.F.rows[ids].tolist(),
        "errors": None if errors is None else np.nan_to_num(errors).tolist(),
        "violations": bounded(violation[ids]).tolist(),
        "settings": [[_cell(point[n]) if n in point else None for n in names] for point in points],
        "causes": [[text[: _LONGEST_TEXT * 2], n] for text, n in causes.most_common(_MOST_CAUSES)],
        "convergence": _convergence(history, notes),
        "importance": _importance(results, len(names), notes),
        "notes": notes,
    }


def _scale(F: Floats) -> dict[str, Any]:
    """Return the least halves of some objectives, and their spans."""
    if not len(F):
        return {"lows": None, "spans": None}
    return {"lows": (F / 2).min(axis=0).tolist(), "spans": np.ptp(F / 2, axis=0).tolist()}


def _shown(history: History, notes: list[str]) -> Ints:
    """Return the ids for the page: the front in its order, and then others."""
    (front, F), successes = decision.contenders(history), history.completed()
    sample = history.space.named(history.V.rows[thinned(successes, _FEWEST)])
    widths = [sum(len(str(_cell(v))) + 3 for v in [*p.values()][:_MOST_VARIABLES]) for p in sample]
    room = _MOST_CHARACTERS // (max(widths, default=0) + _NUMBER_WIDTH * (2 * F.shape[1] + 2))
    n_front = min(len(front), _MOST_OF_FRONT, max(3 * room // 4, _FEWEST))
    others = np.setdiff1d(successes, front)
    n_others = min(len(others), _MOST_OTHERS, max(room - n_front, _FEWEST))
    shown = thinned(others, n_others)
    if not len(front):
        shown = np.union1d(shown, history.least_violating(n_others // 2 + 1))
    if len(shown) < len(others):
        notes.append(f"Of {len(others):,} points off the front, {len(shown):,} are shown.")
    if n_front < len(front):
        notes.append(
            f"Of {len(front):,} points on the front, {n_front:,} well-spread ones are shown. "
            "The sliders choose among these, so predict may return a neighbour."
        )
        some = np.union1d(thinned(np.arange(len(front)), 10 * n_front), F.argmin(axis=0))
        balanced = decision.preferred(F, np.ones((1, F.shape[1])), decision.allowed(history, front))
        front = front[np.union1d(some[decision.spread(F[some], n_front - 1)], balanced)]
    return np.concatenate([front, shown])


def _limits(history: History) -> list[list[float | None]]:
    """Return the run's best and worst value of use for each objective, or None for an open end."""
    if (limits := history.limits()) is None:
        return []
    ends = np.column_stack([limits.low, limits.high]) * history.signs[:, None]
    return [nulled(row) for row in np.where(np.isfinite(ends), ends, np.nan).tolist()]


def _cell(value: Any) -> Any:
    """Return a number, a text, or for any other object a list that holds how Python writes it."""
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) in (int, float) and math.isfinite(value):
        # JavaScript would write the float 1.0 as 1, which to a forest is another setting.
        return {"real": value} if type(value) is float and value.is_integer() else value
    text = (
        value
        if isinstance(value, str)
        else label(value.tolist() if isinstance(value, np.ndarray) else value)
    )
    text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."
    return text if isinstance(value, str) else [text]


def _convergence(history: History, notes: list[str]) -> dict[str, Any] | None:
    if not history.front_size():
        return None
    F = bounded(history.front()[1])
    spans = np.ptp(F, axis=0)
    ids = thinned(
        np.arange(history.n), _MOST_FOR_CURVE.get(max(F.shape[1], 2), _MOST_FOR_CURVE_BEYOND)
    )
    if len(ids) < history.n:
        notes.append(f"The convergence curve rests on an even sample of {len(ids):,} results.")
    sample = History.of(history.space, history.evaluations().take(ids), history.equality_tol)
    sample.replicates = np.flatnonzero(np.isin(ids, history.replicates)).tolist()
    counts, values = progress(sample, F.max(axis=0) + np.where(spans > 0, spans / 10, 1.0))
    if F.shape[1] > 1 and 0 < values[-1] < np.inf:
        values = values / values[-1]
    finite = [value if math.isfinite(value) else None for value in values.tolist()]
    return {"counts": (history.trial_rows(ids[counts - 1]) + 1).tolist(), "values": finite}


def _importance(results: Results, n_variables: int, notes: list[str]) -> dict[str, Any] | None:
    if n_variables > _MOST_MODELLED_VARIABLES:
        notes.append(
            f"Importances are left out for more than {_MOST_MODELLED_VARIABLES} variables."
        )
        return None
    try:
        models = results._models("Importance")
    except ValueError as error:
        notes.append(str(error))
        return None
    shares, doubts = models.importance(list(range(len(results.objective_names_))))
    return {
        "variables": list(models.space.names),
        "shares": shares.round(4).tolist(),
        "doubts": doubts,
    }
