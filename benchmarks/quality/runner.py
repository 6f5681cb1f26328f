"""Runs methods on tasks and stores the results. A run that is already stored is skipped."""

import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.quality import store
from benchmarks.quality.methods import PEERS, SETTINGS, Method, Setting, get_method
from benchmarks.quality.problem import Problem, Values
from benchmarks.quality.score import feasible_front
from benchmarks.quality.tasks import FAMILIES, NEED_DATA, TASKS, Task

SPLITS = ("design", "held_out", "all")
# Long enough to reach a method's model, so that imports and compilation are not timed.
_WARM_UP_EVALS = 24


@dataclass(frozen=True)
class Selection:
    """Which results to compute or report. None selects all; seeds default to the method's own."""

    methods: Sequence[str] | None = None
    families: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    split: str = "all"
    settings: Sequence[str | int] | None = None
    seeds: Sequence[int] | None = None

    def __post_init__(self) -> None:
        for method in self.methods or ():
            get_method(method)
        for name, given, allowed in [
            ("families", self.families, FAMILIES),
            ("tasks", self.tasks, TASKS),
            ("split", [self.split], SPLITS),
            ("settings", self.settings, SETTINGS),
        ]:
            if any(str(value) not in allowed for value in given or ()):
                raise ValueError(f"{name} must be among {list(allowed)}, got {given!r}")

    def chosen_tasks(self) -> list[Task]:
        return [
            task
            for task in TASKS.values()
            if task.family in (self.families or FAMILIES)
            and task.name in (self.tasks or TASKS)
            and self.split in (task.split, "all")
            and task.is_available
        ]

    def chosen_settings(self, method: Method, task: Task) -> list[str]:
        return [
            setting
            for setting in map(str, self.settings or SETTINGS)
            if setting in method.settings and setting in FAMILIES[task.family]
        ]

    def chosen_seeds(self, method: Method, setting: str) -> Sequence[int]:
        return self.seeds or range(3 if setting in method.slow_settings else 5)


class Recorder:
    """Stands in for a problem's function, and keeps every value and the CPU time spent."""

    def __init__(self, problem: Problem) -> None:
        self._evaluate = problem.evaluate
        self._values: list[Values] = []
        self._clocks: list[tuple[float, float]] = []
        self._objective_cpu = 0.0
        self._start = time.process_time()

    def __call__(self, X: Any) -> Values:
        before = time.process_time()
        optimizer_cpu = before - self._start - self._objective_cpu
        F, G = self._evaluate(X)
        self._values.append((F.copy(), G.copy()))
        self._objective_cpu += time.process_time() - before
        self._clocks += [(optimizer_cpu, self._objective_cpu)] * len(F)
        return F, G

    def record(self, budget: int) -> store.Record:
        """Describe the first `budget` evaluations; a generation's overshoot is left out."""
        F, G = (np.vstack(batches)[:budget] for batches in zip(*self._values, strict=True))
        cpu, objective_cpu = (round(seconds, 3) for seconds in self._clocks[len(F) - 1])
        costs = {"n_evals": len(F), "cpu": cpu, "objective_cpu": objective_cpu}
        return store.encode(feasible_front(F, G)) | costs


def run_once(method: Method, task: Task, setting: Setting, seed: int, **params: Any) -> Recorder:
    """Make one run, without storing it."""
    problem = task.build()
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")  # such as the tuned models' convergence warnings
        recorder = Recorder(problem)
        method.drive(replace(problem, evaluate=recorder), setting, seed, **params)
    return recorder


def _missing_runs(
    selection: Selection, name: str, task: Task, params: dict[str, Any], fresh: bool
) -> Iterator[tuple[int, list[str]]]:
    """Yield each run still to be made: its seed and the settings it covers, the longest last."""
    method = get_method(name)
    stored = {} if fresh else store.load(task, [name])
    runs: dict[tuple[int, Any], list[str]] = {}
    for setting in sorted(
        selection.chosen_settings(method, task), key=lambda s: SETTINGS[s].budget
    ):
        for seed in selection.chosen_seeds(method, setting):
            record = stored.get(store.Key(name, setting, seed))
            if record is None or record.get("params", "{}") != repr(params):
                shared_run = SETTINGS[setting].batch or setting
                runs.setdefault((seed, shared_run), []).append(setting)
    for (seed, _), settings in runs.items():
        yield seed, settings


def run(
    selection: Selection,
    *,
    params: dict[str, Any] | None = None,
    fresh: bool = False,
    verbose: bool = True,
) -> int:
    """Make the selected runs in this process, and return how many of them crashed.

    `params` go to the constructor of the labelled methods, such as ``skmoo:no-surrogate``.
    Results stored under the label with other parameters are replaced, as all are by `fresh`.
    """
    names = selection.methods or [*PEERS, "skmoo"]
    if params and not any(":" in name for name in names):
        raise ValueError(f"params need a labelled method such as 'skmoo:label', got {names}")
    crashes = 0
    for name in names:
        method, warm = get_method(name), False
        own = params if params and ":" in name else {}
        for task in selection.chosen_tasks():
            missing = list(_missing_runs(selection, name, task, own, fresh))
            for seed, settings in missing:
                longest = SETTINGS[settings[-1]]
                title = f"{name} {task.name} {settings[-1]} seed {seed}"
                try:
                    if not warm:
                        run_once(method, task, longest._replace(budget=_WARM_UP_EVALS), seed, **own)
                        warm = True
                    recorder = run_once(method, task, longest, seed, **own)
                except Exception:
                    crashes += 1
                    print(f"{title} CRASHED\n{traceback.format_exc()}", flush=True)
                    continue
                for setting in settings:
                    record = recorder.record(SETTINGS[setting].budget)
                    record |= {"params": repr(own)} if own else {}
                    store.save(task, store.Key(name, setting, seed), record)
                if verbose:
                    costs = f"{record['cpu']:.2f} s, objective {record['objective_cpu']:.2f} s"
                    print(f"{title}: {costs}", flush=True)
            # A front on a table is a few of its rows, which are not the project's to hold.
            if missing and name in PEERS and NEED_DATA.get(task.family) != "tables":
                store.pack_peers(task)
    return crashes
