"""Running an optimizer on a row, with each run's final objectives kept on disk."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import skmoo
from benchmarks.published.rows import PAPER_PARAMS, Row

CACHE_DIR = Path(__file__).parents[1] / ".cache" / "published"


@dataclass(frozen=True)
class Method:
    """An optimizer with its parameters. A new `label` keeps its runs apart from old ones."""

    optimizer: str
    params: dict[str, Any] = field(default_factory=dict)
    label: str = ""

    @classmethod
    def of_paper(cls, algorithm: str, **changes: Any) -> "Method":
        return cls(algorithm, {**PAPER_PARAMS.get(algorithm, {}), **changes})

    @property
    def folder(self) -> str:
        digest = hashlib.sha256(json.dumps([self.params, self.label], sort_keys=True).encode())
        return f"{self.optimizer}-{digest.hexdigest()[:10]}"


def run(row: Row, method: Method, seed: int, data: Path | None = None) -> np.ndarray:
    """Run once, and return the objectives that are scored.

    The row's own algorithm gets the paper's population, any other the size of the scored set.
    """
    problem = row.build(data)
    pop_size, n_scored = row.sizes(problem.n_obj)
    size = pop_size if method.optimizer == row.algorithm else n_scored
    params = {"pop_size": size, **method.params, "max_evals": row.max_evals, "random_state": seed}
    return cut(getattr(skmoo, method.optimizer)(**params).fit(problem).population_F_, n_scored)


def cut(F: np.ndarray, size: int) -> np.ndarray:
    """Keep at most `size` points, as MOEA/D's entry to CEC 2009 did.

    These are the best for even weights on two objectives, and otherwise always the farthest.
    """
    if len(F) <= size:
        return F
    if F.shape[1] == 2:
        weights = np.maximum(np.linspace([0, 1], [1, 0], size), 1e-4)
        return F[np.unique((weights[:, None] * (F - F.min(axis=0))).max(axis=2).argmin(axis=1))]
    picks, gaps = [0], np.full(len(F), np.inf)
    while len(picks) < size:
        gaps = np.minimum(gaps, np.square(F - F[picks[-1]]).sum(axis=1))
        picks.append(int(gaps.argmax()))
    return F[picks]


@dataclass(frozen=True)
class Runner:
    """Gives the results of seeds 0, 1, ..., running only those that are not cached."""

    data: Path | None = None
    n_seeds: int = 15
    cache: Path = CACHE_DIR

    def results(self, row: Row, method: Method) -> list[np.ndarray]:
        return [self._result(row, method, seed) for seed in range(self.n_seeds)]

    def igds(self, row: Row, method: Method) -> list[float]:
        """Return the IGD of each seed, infinite where a run found nothing feasible."""
        front = row.front(self.data)
        return [skmoo.metrics.igd(F, front) for F in self.results(row, method)]

    def _result(self, row: Row, method: Method, seed: int) -> np.ndarray:
        problem = row.problem + "-redefined" * row.is_redefined
        path = self.cache / method.folder / f"{row.algorithm}-{problem}-{seed}.npy"
        if not path.exists():
            F = run(row, method, seed, self.data)
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.npy")
            np.save(partial, F)
            partial.replace(path)
        return np.load(path)
