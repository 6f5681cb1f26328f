"""The few lines of text that a person wants after a run."""

import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._results import decision
from skmoo._results.binding import binding_shares
from skmoo._results.estimates import believed
from skmoo._results.history import History
from skmoo._results.origin import Origin
from skmoo._results.outlook import futility
from skmoo._results.steps import by_step
from skmoo._space.axes import label

_LINE_WIDTH = 120
_CELL_WIDTH, _COMPOUND_WIDTH = 24, 72
_N_CAUSES = 3
_N_NAMED, _N_SHOWN = 8, 3  # Of the constraints: in a sentence, and as columns.

Column = list[str]  # A heading, then the cells.


def summarize(
    measured: History,
    origin: Origin,
    marked: tuple[int, str] | None,
    k: int,
    errors_of: Callable[[Ints], Floats | None],
) -> str:
    """Return the counts, the causes of failures and a table of up to `k` evaluations.

    `marked` is the id of the one to highlight, with what to call it. `errors_of` gives the
    standard errors of estimated objectives.
    """
    history = believed(by_step(measured))
    violation, front = history.violations(), history.front_ids()
    lines = _count_lines(measured if history.owners else history, origin.noun)
    if name := measured.aims.step_variable:
        lines.append(f"Each step counts as a result, with {name!r} at that step")
    if not len(history.least_violating(1)):
        return "\n".join(lines)

    if len(front):
        title, (front, F) = f"{len(front):,} on the front", history.useful_front()
        if miss := miss_in_words(history, front):
            lines.append(f"No point of the front meets the limits. The nearest {miss}.")
            ids = _nearest(history, k)
            title += f", the {len(ids)} nearest shown"
        else:
            ids = _spread_with(front, F, k, marked[0] if marked else None)
            title += f", {len(front):,} within the limits" if history.aims.limits else ""
            if n_hidden := np.count_nonzero(~np.isin(front, history.front_ids())):
                title += f" ({n_hidden:,} behind the front)"
            title += "" if len(ids) == len(front) else f", {len(ids)} shown"
    else:
        ids = history.least_violating(k)
        title = f"The front is empty; the {len(ids)} closest to feasible"
    lines += textwrap.wrap(_binding(history) if len(front) else _missed(history), _LINE_WIDTH)
    if marked and marked[0] not in ids:
        ids = np.append(ids[: k - 1], marked[0])
    title += f" (* {marked[1]}):" if marked else ":"

    stars = ["* " if marked and i == marked[0] else "" for i in ids]
    results = [["", *map("{}{}".format, stars, origin.numbered(history.trial_rows(ids)))]]
    errors = errors_of(ids)
    for j, heading in enumerate(history.schema.headings()):
        results.append([heading, *map(_cell, history.F.rows[ids, j])])
        if errors is not None and (errors[:, j] > 0).any():
            results.append(["std. error", *(f"{error:.2g}" for error in errors[:, j])])
    for j, name in enumerate(list(history.schema.declared)[:_N_SHOWN]):
        results.append([name, *map(_cell, history.G.rows[ids, j])])
    if violation[ids].any():
        results.append(["violation", *map(_cell, violation[ids])])
    points = history.space.named(history.V.rows[ids])
    return "\n".join([*lines, title, "", *_table(results, points)])


def _count_lines(history: History, noun: str) -> list[str]:
    ended = np.delete(history.violations(), history.stopped)
    counts = f"{(ended == 0).sum():,} feasible, {(ended > 0).sum():,} infeasible"
    counts += f", {len(history.stopped):,} stopped early" * history.has_steps
    lines = [f"{_count(history.n, noun)}: {counts}, {history.failed.rows.sum():,} failed"]
    lines += cause_lines(history.messages)
    if history.outside:
        lines.append(f"{len(history.outside):,} outside the present space, and so not on the front")
    return lines + textwrap.wrap(futility(history), _LINE_WIDTH)


def cause_lines(causes: Mapping[int, str], width: int = _LINE_WIDTH) -> list[str]:
    """Return the most frequent causes of failure with their counts, one to a line."""
    counts = Counter(" ".join(cause.split()) for cause in causes.values())
    lines = [_cut(f"  {n} x {cause}", width) for cause, n in counts.most_common(_N_CAUSES)]
    if len(counts) > _N_CAUSES:
        lines.append(f"  and {_count(len(counts) - _N_CAUSES, 'other cause')}")
    return lines


def miss_in_words(history: History, ids: Ints) -> str:
    """Say by how much the first of some evaluations misses the run's limits, if it does."""
    if (limits := history.limits()) is None or not len(ids):
        return ""
    F, names = history.oriented(ids[:1]), history.schema.F.labels("f")
    excesses, ends = limits.excesses(F)[0], F[0].clip(limits.low, limits.high) * history.signs
    misses = [
        f"{names[j]}'s limit of {_cell(ends[j])} by {_cell(excesses[j])}"
        for j in np.flatnonzero(excesses)
    ]
    return "misses " + ", and ".join(misses) if misses else ""


def _binding(history: History) -> str:
    """Name the inequalities that bind, the most frequent first."""
    names, n = history.schema.G.labels("g"), history.front_size()
    shares = binding_shares(history)[: len(names)] if names else np.empty(0)
    order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    counts = [f"{_cell(names[j])} on {round(shares[j] * n):,}" for j in order]
    return f"Binding, of the front's {_count(n, 'design')}: {_listed(counts)}" * bool(counts)


def _missed(history: History) -> str:
    """Name the constraints that the closest result misses, and those that every result does."""
    ids, n_obj = history.least_violating(history.n), len(history.signs)
    is_missed, values = history.constraints(ids) > 0, history.outputs(ids[:1])[0, n_obj:]
    names, misses = history.schema.labels()[n_obj:], []
    for j in np.flatnonzero(is_missed[0]).tolist():
        low, high = history.schema.declared.get(names[j], (-np.inf, 0.0))
        need = f"at least {_cell(low)}" if values[j] < low else f"at most {_cell(high)}"
        need = (need if j < history.G.width else "0") + ", and no result meets it" * bool(
            is_missed[:, j].all()
        )
        misses.append(f"{_cell(names[j])} = {_cell(values[j])} (must be {need})")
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


def _table(results: list[Column], points: Sequence[Mapping[str, Any]]) -> list[str]:
    """Put beside the results as many variables as fit in a line, and at least one."""
    columns = [_aligned(column) for column in results]
    names = list(dict.fromkeys(name for point in points for name in point))
    for shown, name in enumerate(names):
        cells = [_cell(point[name]) if name in point else "-" for point in points]
        column = _aligned([name, *cells])
        if not shown:
            columns.append(["|"] * len(column))
        elif sum(len(other[0]) + 2 for other in columns) + len(column[0]) > _LINE_WIDTH:
            note = f"Not shown: {', '.join(names[shown:])}"
            return [*_rows(columns), "", textwrap.shorten(note, _LINE_WIDTH, placeholder=" ...")]
        columns.append(column)
    return _rows(columns)


def _rows(columns: list[Column]) -> list[str]:
    return ["  ".join(cells) for cells in zip(*columns, strict=True)]


def _aligned(column: Column) -> Column:
    width = max(map(len, column))
    return [cell.rjust(width) for cell in column]


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e4 <= abs(float(value)) < 1e10 else f"{value + 0.0:.5g}"
    if isinstance(value, dict | np.ndarray | tuple):
        return _cut(_compound(value), _COMPOUND_WIDTH)
    text = str(value) if isinstance(value, str | np.generic) else label(value)
    return _cut(" ".join(text.split()), _CELL_WIDTH)


def _compound(value: Any) -> str:
    """Write a mixture, an array or a tuple with few digits."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if type(value) is dict:
        return "{" + ", ".join(f"{k!r}: {_compound(v)}" for k, v in value.items()) + "}"
    if type(value) is list:
        return f"[{', '.join(map(_compound, value[:_COMPOUND_WIDTH]))}]"
    return f"{value:.3g}" if isinstance(value, float) else " ".join(label(value).split())


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
