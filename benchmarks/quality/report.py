"""Markdown tables of the stored results."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import fmean, variance
from typing import NamedTuple

from benchmarks.quality import store
from benchmarks.quality.methods import METHODS, PEERS, SETTINGS, get_method
from benchmarks.quality.runner import Selection
from benchmarks.quality.tasks import TASKS


class Summary(NamedTuple):
    """Means over the seeds of one method on one task, or over several such tasks."""

    score: float
    variance: float  # Of that mean, from seed to seed; NaN with one seed.
    cpu: float
    complete: bool


# Method, then task name.
Summaries = dict[str, dict[str, Summary]]
Row = dict[str, Summary]


def summarize(selection: Selection) -> dict[str, Summaries]:
    """Score the selected results, by setting, method and task."""
    summaries: dict[str, Summaries] = defaultdict(lambda: defaultdict(dict))
    for task in selection.chosen_tasks():
        records = store.load(task, selection.methods)
        if not records:
            continue
        score = store.scorer(task)
        for name in {key.method for key in records}:
            method = get_method(name)
            for setting in selection.chosen_settings(method, task):
                keys = [
                    store.Key(name, setting, s) for s in selection.chosen_seeds(method, setting)
                ]
                if runs := [records[key] for key in keys if key in records]:
                    scores = [score(store.decode(run)) for run in runs]
                    summaries[setting][name][task.name] = Summary(
                        fmean(scores),
                        variance(scores) / len(runs) if len(runs) > 1 else math.nan,
                        fmean(run["cpu"] for run in runs),
                        len(runs) == len(keys),
                    )
    return summaries


def mean_row(summaries: Summaries, tasks: list[str]) -> Row:
    """Average over tasks. A method that lacks one is left out: its mean would not compare."""
    row = {}
    for method, by_task in summaries.items():
        if all(task in by_task for task in tasks):
            scores, variances, cpus, complete = zip(*map(by_task.get, tasks), strict=True)
            of_mean = fmean(variances) / len(tasks)
            row[method] = Summary(fmean(scores), of_mean, fmean(cpus), all(complete))
    return row


def _groups(tasks: list[str]) -> dict[str, list[str]]:
    """Group tasks by family and split, with the totals of each."""
    groups: dict[str, list[str]] = {}
    for family in dict.fromkeys(TASKS[task].family for task in tasks):
        members = [task for task in tasks if TASKS[task].family == family]
        splits = sorted({TASKS[task].split for task in members})
        for split in splits:
            groups[f"{family}, {split}"] = [task for task in members if TASKS[task].split == split]
        if len(splits) > 1:
            groups[f"{family}, all"] = members
    return groups | {"all tasks": tasks}


def _scores(row: Row) -> dict[str, str]:
    best = max((summary.score for summary in row.values()), default=None)
    return {
        method: (f"**{score:.4f}**" if score == best else f"{score:.4f}") + ("" if done else "†")
        for method, (score, _, _, done) in row.items()
    }


def _cpu(row: Row) -> dict[str, str]:
    gp = row.get("optuna-gp")
    return {
        method: f"{summary.cpu:.2f}" + (f" ({summary.cpu / gp.cpu:.3f})" if gp else "")
        for method, summary in row.items()
    }


def _leads(row: Row) -> dict[str, str]:
    peers = [row[method] for method in row if method in PEERS]
    if not peers:
        return {}
    best = max(peers)
    return {
        method: f"{own.score - best.score:+.4f} ± {(own.variance + best.variance) ** 0.5:.4f}"
        + (f" ({(1 - own.score) / (1 - best.score):.2f})" if best.score < 1 else "")
        for method, own in row.items()
    }


def _table(
    title: str, methods: list[str], rows: dict[str, Row], cells: Callable[[Row], dict[str, str]]
) -> str:
    def line(first: str, others: Iterable[str]) -> str:
        return "| " + " | ".join([first, *others]) + " |"

    lines = [line(title, methods), line("---", ["--:"] * len(methods))]
    for name, row in rows.items():
        texts = cells(row)
        lines.append(line(name, (texts.get(method, "-") for method in methods)))
    return "\n".join(lines)


def report(selection: Selection, *, per_task: bool = False) -> str:
    """Return one section of tables for each setting that has results."""
    by_setting = summarize(selection)
    blocks = []
    for setting in filter(by_setting.__contains__, SETTINGS):
        summaries = by_setting[setting]
        budget, batch = SETTINGS[setting]
        methods = sorted(summaries, key=lambda m: (list(METHODS).index(m.partition(":")[0]), m))
        tasks = [
            task.name
            for task in selection.chosen_tasks()
            if setting in selection.chosen_settings(METHODS["skmoo"], task)
        ]
        means = {name: mean_row(summaries, group) for name, group in _groups(tasks).items()}
        batches = f" in batches of {batch}" if batch not in (1, None) else ""
        blocks.append(f"## {budget:,} evaluations{batches}")
        blocks.append(_table("Share of best known hypervolume", methods, means, _scores))
        if own := [method for method in methods if method not in PEERS]:
            title = "Lead over the best peer ± standard error (shortfall / that peer's)"
            blocks.append(_table(title, own, means, _leads))
        ratio = " (ratio to optuna-gp)" if "optuna-gp" in methods else ""
        overall = {name: row for name, row in means.items() if "all" in name}
        blocks.append(_table(f"Optimizer's CPU seconds a run{ratio}", methods, overall, _cpu))
        if per_task:
            rows = {f"{task}, {TASKS[task].split}": mean_row(summaries, [task]) for task in tasks}
            blocks.append(_table("Task", methods, rows, _scores))
    if any("†" in block for block in blocks):
        blocks.append("† Some seeds are still missing.")
    return "\n\n".join(blocks) or "No stored result matches."
