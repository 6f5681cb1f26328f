"""Picking one candidate of a finished search."""

from numbers import Integral
from typing import Any

import numpy as np

from skmoo._arrays import Ints
from skmoo._checks import warn
from skmoo._reading.numbers import names_of
from skmoo._reading.preferences import read_weights
from skmoo._results import decision
from skmoo._results.history import History
from skmoo._results.summary import miss_in_words

from .metrics import Metrics


def check_choice(argument: str, choice: Any, metrics: Metrics) -> None:
    """Raise unless `choice` is a valid way to pick, as far as the metrics' names are known yet."""
    if not (isinstance(choice, bool | np.bool_ | str) or callable(choice) or _are_weights(choice)):
        raise TypeError(
            f"{argument} must be True, False, a metric's name, weights for the objectives, or a "
            f"callable; got {choice!r}."
        )
    if not metrics.objectives:
        return
    # As in RandomizedSearchCV, any name stands for a metric that has none.
    if isinstance(choice, str) and choice not in metrics.names and metrics.objectives != ["score"]:
        raise ValueError(
            f"{argument} must name one of the metrics {metrics.names}; got {choice!r}."
        )
    if _are_weights(choice):
        try:
            _, is_single = read_weights(choice, metrics.objectives)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{argument}: {error}") from None
        if not is_single:
            raise ValueError(f"{argument}: weights must be one vector here; got {choice!r}.")


def wants_model(choice: Any) -> bool:
    """Say whether `refit` asks for a model. Weights in an array have no truth value."""
    return _are_weights(choice) or bool(choice)


def _are_weights(choice: Any) -> bool:
    return names_of(choice) is not None or isinstance(choice, list | tuple | np.ndarray)


def choose(choice: Any, history: History, results: dict[str, Any], limits: Any = None) -> int:
    """Return the index that `choice` picks on the front, or without one the least violating."""
    ids, names = decision.contenders(history, limits)[0], history.schema.F.labels("f")
    if not len(ids):
        violations = history.violations()
        violations[history.stopped] = np.nan
        ids = np.flatnonzero(violations == np.nanmin(violations))
    elif callable(choice) and len(names) == 1:  # A front of one would leave it no choice.
        ids = (
            history.feasible(0, history.n)
            if history.is_constrained
            else history.inside(np.arange(history.n))
        )
    F = history.minimized(ids)
    allowed = decision.allowed(history, ids, limits)
    if limits is None and (miss := miss_in_words(history, ids[allowed])):
        warn(f"No candidate on the front meets the limits. The nearest is used, which {miss}.")
    if callable(choice):
        return _ask(choice, results, np.sort(ids[allowed]))
    if not isinstance(choice, str):
        decision.warn_of_penalties(F, history.schema)
    elif f"rank_test_{choice}" in results:
        ranks = results[f"rank_test_{choice}"][ids]
        allowed &= ranks == ranks[allowed].min()
    weights, _ = read_weights(choice if _are_weights(choice) else None, names)
    return int(ids[decision.preferred(F, weights, allowed)[0]])


def _ask(choice: Any, results: dict[str, Any], ids: Ints) -> int:
    """Show a callable some rows of the results, and return the index of the one it picks."""
    rows = {
        name: [column[i] for i in ids] if isinstance(column, list) else column[ids]
        for name, column in results.items()
    }
    row = choice(rows)
    if not isinstance(row, Integral):
        raise TypeError(f"A callable that picks a candidate must return an integer; got {row!r}.")
    if not 0 <= int(row) < len(ids):
        raise IndexError(
            f"A callable that picks a candidate gets the {len(ids)} rows of cv_results_ that are "
            f"on the front, and must return a position among them; got {row}."
        )
    return int(ids[int(row)])
