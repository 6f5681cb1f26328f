"""Markdown tables of our IGD beside the papers'. Lines are yielded as their runs finish."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from benchmarks.published.rows import Row
from benchmarks.published.runner import Method, Runner
from benchmarks.published.second_definitions import OBJECTIVES


def line(*cells: object) -> str:
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return f"| {' | '.join(texts)} |"


def header(*titles: str) -> str:
    return f"{line(*titles)}\n|{'---|' * len(titles)}"


def reproduction(rows: list[Row], runner: Runner) -> Iterator[str]:
    """Run each row with its own paper's algorithm, and apart from that any second definition."""
    for algorithm, group in groupby(rows, lambda row: row.algorithm):
        own = list(group)
        methods = {"skmoo": Method.of_paper(algorithm)}
        if algorithm == "CLTDEA":
            methods['`relaxed="main"`'] = Method.of_paper(algorithm, relaxed="main")
        yield from _table(algorithm, own, methods, runner)
        if redefined := [r._replace(is_redefined=True) for r in own if r.problem in OBJECTIVES]:
            yield from _table(f"{algorithm} on the second definitions", redefined, methods, runner)


def _table(
    title: str, rows: list[Row], methods: dict[str, Method], runner: Runner
) -> Iterator[str]:
    """Give each method a column, with its misses in bold, and count the rows that it reproduces."""
    yield f"\n### {title}\n\n" + header("Problem", "Paper", "Threshold", *methods)
    counts = np.zeros(len(methods), dtype=int)
    for row in rows:
        igds = [row.summary(runner.igds(row, method)) for method in methods.values()]
        counts += [igd <= row.threshold for igd in igds]
        cells = (igd if igd <= row.threshold else f"**{igd:.4g}**" for igd in igds)
        yield line(row.problem, row.igd, row.threshold, *cells)
    yield line("Reproduced", "", "", *(f"{count} of {len(rows)}" for count in counts))


def challenge(rows: list[Row], runner: Runner, method: Method) -> Iterator[str]:
    """Run one optimizer on the rows of every paper, and count how it fares."""
    tests = ("Within the threshold", "At or below the paper", "Below the best in the table")
    yield header("Paper", "Problem", "Paper's IGD", "Best in table", method.optimizer, *tests)
    verdicts: dict[str, list[tuple[bool, ...]]] = {}
    for row in rows:
        igd = row.summary(runner.igds(row, method))
        passed = (igd <= row.threshold, igd <= row.igd, igd < row.best_in_table)
        verdicts.setdefault(row.algorithm, []).append(passed)
        words = ("yes" if verdict else "no" for verdict in passed)
        yield line(row.algorithm, row.problem, row.igd, row.best_in_table, igd, *words)
    verdicts["all"] = [passed for group in verdicts.values() for passed in group]
    yield "\n" + header("Paper", "Rows", *tests)
    for name, group in verdicts.items():
        yield line(name, len(group), *map(sum, zip(*group, strict=True)))
