"""Which trials a page has room for, and the status of each."""

from typing import NamedTuple

import numpy as np

from skmoo._arrays import Ints
from skmoo._results import decision
from skmoo._results.convergence import thinned
from skmoo._results.history import History
from skmoo._results.results import Results

_MOST_OF_FRONT, _MOST_OTHERS, _FEWEST = 5000, 2000, 10


class Rows(NamedTuple):
    """The rows of a page: first the results to choose from, then other results, then the rest."""

    ids: Ints  # Of their trials.
    results: Ints  # Their rows among all results, or -1 for a trial that has not completed.
    lacks: str  # What is left out, in words.
    has_front: bool  # Whether the whole front is on the page.
    has_results: bool  # Whether all results are on the page.


def shown_rows(results: Results, room: int, marked: int | None) -> Rows:
    """Return about as many rows as there is room for, and among them the marked result."""
    trials, history = results._trials(), results._history()
    told_ids, all_front = trials.told_ids(), decision.contenders(history)[0]
    all_others = np.setdiff1d(history.completed(), all_front)
    all_rest = np.setdiff1d(trials.ids(), told_ids[trials.history.completed()])
    front = _spread(history, all_front, min(_MOST_OF_FRONT, max(3 * room // 4, _FEWEST)), marked)
    n_others = min(_MOST_OTHERS, max(room - len(front), _FEWEST))
    rest = thinned(all_rest, max(n_others // 2, n_others - len(all_others)))
    others = thinned(all_others, n_others - len(rest))
    if marked is not None and marked not in front:
        others = np.union1d(others, [marked])
    if not len(front):
        others = np.union1d(others, history.least_violating(n_others // 2))
    groups = [
        (front, all_front, "designs on the front"),
        (others, all_others, "other results"),
        (rest, all_rest, "trials without a result"),
    ]
    lacks = [
        f"{len(whole) - len(some):,} of the {len(whole):,} {words}"
        for some, whole, words in groups
        if len(some) < len(whole)
    ]
    shown = np.concatenate([front, others])
    return Rows(
        np.concatenate([told_ids[history.trial_rows(shown)], rest]),
        np.concatenate([shown, np.full(len(rest), -1)]),
        ", and ".join(lacks),
        len(front) == len(all_front),
        len(shown) == len(all_front) + len(all_others),
    )


def statuses(history: History, rows: Rows, states: list[str]) -> list[str]:
    """Return where each result stands, or for a trial without one its state."""
    ids = rows.results[rows.results >= 0]
    conditions = {
        "front": np.isin(ids, history.front_ids()),
        "best within the limits": np.isin(ids, history.useful_front()[0]),
        "outside": np.isin(ids, history.outside),
        "infeasible": history.violation(ids) > 0,
        "replicate": np.isin(ids, history.replicates),
    }
    words = np.select([*conditions.values()], [*conditions], "dominated").tolist()
    return words + states[len(ids) :]


def _spread(history: History, front: Ints, n: int, marked: int | None) -> Ints:
    """Return `n` well-spread results of a front in its order, most of them within the limits."""
    if len(front) <= n:
        return front
    is_useful = decision.allowed(history, front)
    n_useful = min(int(is_useful.sum()), max(3 * n // 4, n - int((~is_useful).sum())))
    is_kept = front == marked
    for part, k in [(is_useful, n_useful), (~is_useful, n - n_useful)]:
        if k:
            places = np.flatnonzero(part)
            ends = places[history.minimized(front[places]).argmin(axis=0)]
            some = np.union1d(thinned(places, 10 * k), ends)
            is_kept[some[decision.spread(history.minimized(front[some]), k)]] = True
    return front[is_kept]
