"""The text of `summary`."""

import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._results import decision
from skmoo._results.binding import binding_shares
from skmoo._results.estimates import estimated_if_noisy
from skmoo._results.history import History
from skmoo._results.layout import (
    COMPOUND_WIDTH,
    LINE_WIDTH,
    Column,
    Summary,
    cell,
    cells,
    compound,
    counted,
    cut,
    one_line,
)
from skmoo._results.learning_curves import futility
from skmoo._results.run_labels import RunLabels
from skmoo._results.steps import by_step
from skmoo._results.trials import Trials

_N_CAUSES, _N_NAMED = 3, 8  # How many causes of failure, and how many constraints, are named.


def summarize(
    trials: Trials,
    run_labels: RunLabels,
    marked: tuple[int, str] | None,
    k: int,
    errors_of: Callable[[Ints], Floats | None],
    index: str = "",
) -> Summary:
    """Return the counts, the causes of failures and a table of up to `k` evaluations.

    `marked` is the id of the one to highlight, with what to call it. `errors_of` gives the
    standard errors of estimated objectives. `index` is the heading of the rows' numbers.
    """
    history = estimated_if_noisy(by_step(measured := trials.history))
    violation, front = history.violations(), history.front_ids()
    lines = _count_lines(measured if history.owners else history, trials.causes(), run_labels.noun)
    if name := measured.objective_options.step_variable:
        lines.append(f"Each step counts as a result, with {name!r} at that step")
    if not len(history.least_violating(1)):
        return Summary(lines)

    if len(front):
        title, (front, F) = f"{len(front):,} on the front", history.useful_front()
        if miss := miss_in_words(history, front):
            lines.append(f"No point of the front meets the limits. The nearest {miss}.")
            ids = _nearest(history, k)
            title += f", the {len(ids)} nearest shown"
        else:
            ids = _spread_with(front, F, k, marked[0] if marked else None)
            title += (
                f", {len(front):,} within the limits" if history.objective_options.limits else ""
            )
            if n_hidden := np.count_nonzero(~np.isin(front, history.front_ids())):
                title += f" ({n_hidden:,} behind the front)"
            title += "" if len(ids) == len(front) else f", {len(ids)} shown"
    else:
        ids = history.least_violating(k)
        title = f"The front is empty; the {len(ids)} closest to feasible"
    lines += textwrap.wrap(_binding(history) if len(front) else _missed(history), LINE_WIDTH)
    if marked and marked[0] not in ids:
        ids = np.append(ids[: k - 1], marked[0])
    title += f" (* {marked[1]}):" if marked else ":"

    stars = ["* " if marked and i == marked[0] else "" for i in ids]
    results = [[index, *map("{}{}".format, stars, run_labels.numbered(history.trial_rows(ids)))]]
    errors = errors_of(ids)
    for j, heading in enumerate(history.schema.headings()):
        results.append([one_line(heading), *cells(history.F.rows[ids, j].tolist())])
        if errors is not None and (errors[:, j] != 0).any():
            results.append(["std. error", *(f"{e:.2g}".replace("nan", "?") for e in errors[:, j])])
    for j, name in enumerate(history.schema.declared):
        results.append([one_line(name), *cells(history.G.rows[ids, j].tolist())])
    if violation[ids].any():
        results.append(["violation", *map(cell, violation[ids])])
    points = history.space.named(history.V.rows[ids])
    return Summary([*lines, title], results, _variable_columns(points))


def _count_lines(history: History, causes: Mapping[int, str], noun: str) -> list[str]:
    ended = np.delete(history.violations(), history.stopped)
    counts = f"{(ended == 0).sum():,} feasible, {(ended > 0).sum():,} infeasible"
    n_pruned = len(history.messages) - len(causes)
    n_stopped, n_failed = len(history.stopped) + n_pruned, history.failed.rows.sum() - n_pruned
    counts += f", {n_stopped:,} stopped early" * bool(n_stopped or history.has_steps)
    lines = [f"{counted(history.n, noun)}: {counts}, {n_failed:,} failed", *cause_lines(causes)]
    if history.outside:
        lines.append(f"{len(history.outside):,} outside the present space, and so not on the front")
    return lines + textwrap.wrap(futility(history), LINE_WIDTH)


def cause_lines(causes: Mapping[int, str], width: int = LINE_WIDTH) -> list[str]:
    """Return the most frequent causes of failure with their counts, one to a line."""
    counts = Counter(map(one_line, causes.values()))
    lines = [cut(f"  {n} x {cause}", width) for cause, n in counts.most_common(_N_CAUSES)]
    if len(counts) > _N_CAUSES:
        lines.append(f"  and {counted(len(counts) - _N_CAUSES, 'other cause')}")
    return lines


def miss_in_words(history: History, ids: Ints) -> str:
    """Say by how much the first of some evaluations misses the run's limits, if it does."""
    if (limits := history.limits()) is None or not len(ids):
        return ""
    F, names = history.oriented(ids[:1]), history.schema.F.labels("f")
    excesses, ends = limits.excesses(F)[0], F[0].clip(limits.low, limits.high) * history.signs
    misses = [
        f"{names[j]}'s limit of {cell(ends[j])} by {cell(excesses[j])}"
        for j in np.flatnonzero(excesses)
    ]
    return "misses " + ", and ".join(misses) if misses else ""


def _binding(history: History) -> str:
    """Name the inequalities that bind, the most frequent first."""
    names, n = history.schema.G.labels("g"), history.front_size()
    shares = binding_shares(history)[: len(names)] if names else np.empty(0)
    order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    counts = [f"{cell(names[j])} on {round(shares[j] * n):,}" for j in order]
    return f"Binding, of the front's {counted(n, 'design')}: {_listed(counts)}" * bool(counts)


def _missed(history: History) -> str:
    """Name the constraints that the closest result misses, and those that every result does."""
    ids, n_obj = history.least_violating(history.n), len(history.signs)
    is_missed, values = history.constraints(ids) > 0, history.outputs(ids[:1])[0, n_obj:]
    names, misses = history.schema.labels()[n_obj:], []
    for j in np.flatnonzero(is_missed[0]).tolist():
        low, high = history.schema.declared.get(names[j], (-np.inf, 0.0))
        need = f"at least {cell(low)}" if values[j] < low else f"at most {cell(high)}"
        need = (need if j < history.G.width else "0") + ", and no result meets it" * bool(
            is_missed[:, j].all()
        )
        misses.append(f"{cell(names[j])} = {cell(values[j])} (must be {need})")
    return f"The closest misses {_listed(misses)}"


def _listed(items: list[str]) -> str:
    others = f", and {len(items) - _N_NAMED} more" * (len(items) > _N_NAMED)
    return ", ".join(items[:_N_NAMED]) + others


def _nearest(history: History, k: int) -> Ints:
    front = history.contenders(limits := history.limits())[0]
    F = history.oriented(front)
    return front[:k] if limits is None else front[np.argsort(limits.misses(F), kind="stable")[:k]]


def _spread_with(front: Ints, F: Floats, k: int, marked: int | None) -> Ints:
    """Return up to `k` well-spread ids of a front, the marked point's among them."""
    F = decision.normalized(F)
    picks = decision.spread(F, k)
    for position in np.flatnonzero(front == marked):
        if position not in picks:
            picks[np.square(F[picks] - F[position]).sum(axis=1).argmin()] = position
    return front[np.sort(picks)]


def _variable_columns(points: Sequence[Mapping[str, Any]]) -> list[Column]:
    """Return a column for each variable, or for each part of a mixture that is too long for one."""
    columns = []
    for name in dict.fromkeys(name for point in points for name in point):
        values = [point.get(name, "-") for point in points]
        own = [value for value in values if type(value) is dict]
        if len(own) == len(values) and max(len(compound(value)) for value in own) > COMPOUND_WIDTH:
            parts = [{f"{name}[{part}]": share for part, share in each.items()} for each in own]
            columns += _variable_columns(parts)
        else:
            columns.append([one_line(name), *cells(values)])
    return columns
