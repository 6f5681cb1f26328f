"""The few lines of text that a person wants after a run."""

import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Ints
from skmoo._checks import check_integer
from skmoo._results import decision
from skmoo._results.overview import Overview
from skmoo._space.axes import label

_LINE_WIDTH = 120
_CELL_WIDTH = 24
_N_CAUSES = 3

Column = list[str]  # A heading, then the cells.


def summarize(
    run: Overview, points: Callable[[Ints], Sequence[Mapping[str, Any]]], k: int, noun: str
) -> str:
    """Return the counts, the causes of failures and a table of up to `k` evaluations.

    `points` gives the variables of some ids, and `noun` is what an evaluation is called.
    """
    k = check_integer("k", k, 1)
    n, n_failed, n_feasible = len(run.F), int(run.failed.sum()), int(run.feasible.sum())
    if not n:
        return f"No {noun}s yet."
    counts = f"{n_feasible:,} feasible, {n - n_feasible - n_failed:,} infeasible"
    lines = [f"{_count(n, noun)}: {counts}, {n_failed:,} failed", *cause_lines(run.causes)]
    if n_failed == n:
        return "\n".join(lines)

    marked = run.marked()
    if n_feasible:
        ids = run.front[_spread_with(run, k, marked[0] if marked else None)]
        title = f"{len(run.front):,} on the front"
        title += "" if len(ids) == len(run.front) else f", {len(ids)} shown"
    else:
        ids = np.argsort(run.violation, kind="stable")[: min(k, n - n_failed)]
        title = f"The front is empty; the {len(ids)} closest to feasible"
    if marked and marked[0] not in ids:
        ids = np.append(ids[: k - 1], marked[0])
    title += f" (* {marked[1]}):" if marked else ":"

    results = [["", *(f"{'* ' if marked and i == marked[0] else ''}{i}" for i in ids)]]
    results += [[name, *map(_cell, run.F[ids, j])] for j, name in enumerate(run.headings())]
    if not run.feasible[ids].all():
        results.append(["violation", *map(_cell, run.violation[ids])])
    return "\n".join([*lines, title, "", *_table(results, points(ids))])


def cause_lines(causes: Mapping[int, str], width: int = _LINE_WIDTH) -> list[str]:
    """Return the most frequent causes of failure with their counts, one to a line."""
    counts = Counter(" ".join(cause.split()) for cause in causes.values())
    lines = [_cut(f"  {n} x {cause}", width) for cause, n in counts.most_common(_N_CAUSES)]
    if len(counts) > _N_CAUSES:
        lines.append(f"  and {_count(len(counts) - _N_CAUSES, 'other cause')}")
    return lines


def _spread_with(run: Overview, k: int, marked: int | None) -> Ints:
    """Return up to `k` well-spread positions on the front, the marked point's among them."""
    F = decision.normalized(run.minimized_front)
    picks = decision.spread(F, k)
    for position in np.flatnonzero(run.front == marked):
        if position not in picks:
            picks[np.square(F[picks] - F[position]).sum(axis=1).argmin()] = position
    return np.sort(picks)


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
    text = str(value) if isinstance(value, str | np.generic) else label(value)
    return _cut(" ".join(text.split()), _CELL_WIDTH)


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
