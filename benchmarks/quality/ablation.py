"""What the default optimizer loses without each of its parts.

A part is tried on the groups of tasks where it acts. Run ``python -m benchmarks.quality ablate``.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks.features import limits, noise, spaces
from benchmarks.features.compare import header, row, stored
from benchmarks.published.rows import ROWS
from benchmarks.published.runner import Method, Runner
from benchmarks.quality import hard_cases, samo_cobra, store
from benchmarks.quality.measured import FOLDERS
from benchmarks.quality.parts import without
from benchmarks.quality.runner import Selection, run
from benchmarks.quality.score import Scorer

# Given the name of a method, it returns scores with a row for each task and a column for each seed.
Group = Callable[[str], Sequence[Sequence[float]]]


def _family(family: str, setting: str, n_seeds: int, method: str) -> list[list[float]]:
    # At 10,000 the models would take most of the time, and they are not what is compared.
    params = {"surrogate": False} if setting == "10000" else {}
    method = method if ":" in method or not params else "skmoo:no models"
    selection = Selection([method], [family], None, "design", [setting], range(n_seeds))
    run(selection, params=params, verbose=False)
    scores = []
    for task in selection.chosen_tasks():
        score, runs = store.scorer(task), store.load(task, [method])
        keys = (store.Key(method, setting, seed) for seed in range(n_seeds))
        scores.append([score(store.decode(runs[key])) for key in keys])
    return scores


def _rows(method: str) -> list[list[float]]:
    """Return the negative logarithm of the IGD on the papers' rows, with one seed."""
    optimizer = Method("ParetoOptimizer", label=method.partition(":")[2])
    runner = Runner(FOLDERS["oracles"], 1)
    return -np.log(np.minimum([runner.igds(own, optimizer) for own in ROWS], 1e3))


def _orders(method: str) -> list[list[float]]:
    tasks = [task for task in spaces.ORDERS if "held out" not in task]
    runs = (
        {own: spaces.order_fronts(t, own, range(10)) for own in ("skmoo", method)} for t in tasks
    )
    return [list(map(Scorer(np.vstack(own["skmoo"])), own[method])) for own in runs]


def _subsets(method: str) -> list[list[float]]:
    """Return the negative logarithm of the evaluations until the whole front is found."""
    count = partial(spaces.evaluations_to_front, is_batched=True, method=method)
    counts = [[count(harm, seed=seed) for seed in range(20)] for harm in (0.0, 0.002)]
    return -np.log(np.minimum(counts, 5000))


def _samo_cobra(method: str) -> list[list[float]]:
    """Return the percentage of PHV's published hypervolume after 10 evaluations a variable."""
    folder, few, shares = FOLDERS["samo_cobra"], samo_cobra.FEW, []
    for name in samo_cobra.PROBLEMS:
        one_run = partial(samo_cobra.run, folder, name, per_variable=few)
        runs = stored(f"samo-cobra, {name}, {few}", method, range(6), one_run)
        theirs = samo_cobra.hypervolume(name, samo_cobra.published(folder, name, "PHV"), few)
        shares.append([100 * samo_cobra.hypervolume(name, [own], few) / theirs for own in runs])
    return shares


def _noise(method: str) -> list[list[float]]:
    tasks = [task for task in noise.TASKS if "held out" not in task]
    runs = (stored(f"noise, {t}, 100", method, range(8), partial(noise.run, t, 100)) for t in tasks)
    return [[scores[0] for scores in own] for own in runs]


def _limits(method: str) -> list[list[float]]:
    task = next(iter(limits.TASKS))
    return [
        stored(f"limits, {task}, limits", method, range(20), partial(limits.run, task, "limits"))
    ]


def _case(
    name: str, n_seeds: int, one_run: Callable[[int], float], method: str
) -> list[list[float]]:
    return [stored(name, method, range(n_seeds), one_run)]


def _truss(method: str) -> list[list[float]]:
    return [list(map(hard_cases.truss_scorer(), hard_cases.truss_fronts(method, 3)))]


GROUPS: dict[str, Group] = {
    **{f: partial(_family, f, "100", 6) for f in ("continuous", "constrained", "tables", "nas")},
    **{
        f"{family} at 10,000": partial(_family, family, "10000", 16)
        for family in ("continuous", "constrained", "coupled")
    },
    "basins": lambda method: hard_cases.basin_scores(method, hard_cases.BASINS[:8]),
    "batches": partial(_family, "constrained", "100x8", 6),
    "the papers' rows": _rows,
    "orders": _orders,
    "subsets": _subsets,
    "SAMO-COBRA": _samo_cobra,
    "noise": _noise,
    "limits": _limits,
    "truss": _truss,
    "late branch": partial(_case, "late branch", 20, hard_cases.finds_late_branch),
    "crashes": partial(_case, "crashes", 10, hard_cases.beside_crashes),
}
_LONG = tuple(f"{family} at 10,000" for family in ("continuous", "constrained", "coupled"))
PLAN: dict[str, tuple[str, ...]] = {
    "the trends": ("continuous", "nas", "constrained", "SAMO-COBRA"),
    "warps": ("continuous", "tables"),
    "exact values": ("SAMO-COBRA", "constrained"),
    "the inequalities' models": ("constrained",),
    "pending points": ("batches",),
    "the model of failure": ("crashes",),
    "far reference points": ("continuous",),
    "the floor at 0": ("limits",),
    "the discount for noise": ("noise",),
    "uniform candidates": ("constrained", "tables", "continuous", "late branch"),
    "crossed candidates": ("continuous", "tables", "SAMO-COBRA"),
    "the ascent": ("SAMO-COBRA",),
    "trust regions": ("truss",),
    "a share for each branch": ("late branch",),
    "the large first population": ("basins", "orders"),
    **dict.fromkeys(("SBX", "the parabola", "the jump"), ("the papers' rows",)),
    "credit": ("the papers' rows", "orders", "subsets"),
    "neighbours": ("the papers' rows", "orders"),
    "the auxiliary population": ("the papers' rows",),
    "the linear model of arrangements": ("orders", "subsets"),
    "CMA-ES": _LONG,
    "adaptive turns": ("continuous at 10,000", "coupled at 10,000"),
    "its weight": ("coupled at 10,000",),
    "its restarts": ("basins", "the papers' rows"),
}


def _change(group: str, part: str) -> str:
    """Write the mean change with its standard error: over the seeds, or with one over the tasks."""
    whole = np.array(GROUPS[group]("skmoo"), dtype=float)
    with without(part):
        rest = np.array(GROUPS[group](f"skmoo:without {part}"), dtype=float)
    if whole.shape[1] == 1:  # A run that is caught in a local front would outweigh all others.
        changes = (rest - whole).clip(-0.5, 0.5)
        change, error = changes.mean(), changes.std(ddof=1) / len(changes) ** 0.5
    else:
        variances = whole.var(axis=1, ddof=1) + rest.var(axis=1, ddof=1)
        change, error = (rest - whole).mean(), (variances.mean() / whole.size) ** 0.5
    digits = 3 if error >= 0.001 else 4
    return f"{group} {change:+.{digits}f} ± {error:.{digits}f}"


def ablate(parts: Sequence[str]) -> Iterator[str]:
    """Yield a table with a row for each part."""
    yield header("Without", "Change")
    for part in parts:
        yield row(part, "; ".join(_change(group, part) for group in PLAN[part]))
