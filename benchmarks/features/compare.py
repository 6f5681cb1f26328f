"""Runs that are made once, and their scores as rows of a table."""

import os
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import numpy as np

from benchmarks.quality.score import Scorer, nondominated

CACHE = Path(__file__).parents[1] / ".cache" / "features"


def stored(task: str, method: str, seeds: Sequence[int], run: Callable[[int], Any]) -> list[Any]:
    """Return a run's result for each seed. Delete a method's folder to have it run again."""
    results = []
    for seed in seeds:
        path = CACHE / method.replace(":", " ") / f"{task}, {seed}.pickle"
        if not path.exists():
            with warnings.catch_warnings(action="ignore"):
                data = pickle.dumps(run(seed))
            path.parent.mkdir(parents=True, exist_ok=True)
            (draft := path.with_suffix(f".{os.getpid()}")).write_bytes(data)
            draft.replace(path)
        results.append(pickle.loads(path.read_bytes()))
    return results


def shares(
    fronts: Mapping[str, Sequence[np.ndarray]],
    known: np.ndarray | None = None,
    is_wide: bool = False,
) -> dict[str, list[float]]:
    """Score each method's fronts as shares of the hypervolume of all together.

    A wide scale spans every run's front, so that one which is far behind still scores above 0.
    """
    every = [front for runs in fronts.values() for front in runs]
    union = np.vstack(every if known is None else [known, *every])
    score = Scorer(union if is_wide else nondominated(union))
    return {method: list(map(score, runs)) for method, runs in fronts.items()}


def mean(values: Sequence[float], digits: int = 3) -> str:
    """Write a mean with its standard error."""
    error = f" ± {stdev(values) / len(values) ** 0.5:.{digits}f}" if len(values) > 1 else ""
    return f"{fmean(values):.{digits}f}{error}"


def row(*cells: Any) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def header(*cells: str) -> str:
    return f"{row(*cells)}\n|---{'|--:' * (len(cells) - 1)}|"
