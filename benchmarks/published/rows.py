"""The rows of the papers' tables, and the settings under which they were run."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import cec2007
from benchmarks.published.figures import FIGURES
from benchmarks.published.second_definitions import Redefined
from skmoo import problems

BUDGETS = {
    "MOLSRTDE": 10_000,
    "RDEx": 100_000,
    "CLTDEA": 100_000,
    "MOEADHOP": 300_000,
    "MOEARPE": 100_000,
}
# Where a paper's experiments differ from the optimizer's defaults.
PAPER_PARAMS: dict[str, dict[str, Any]] = {
    "CLTDEA": {"normalize": False},
    "MOEADHOP": {"normalize": False},
    "MOEARPE": {"archive_share": 1.0},
}
# By number of objectives: the population, and the points of it that are scored.
_MOEADHOP_SIZES = {2: (600, 100), 3: (1000, 150), 5: (1500, 800)}
# MO-LSRTDE's authors ran these at pymoo's default size, not at the suite's usual ones.
_AT_TEN_VARIABLES = {("MOLSRTDE", f"DTLZ{k}") for k in range(2, 8)}


class Row(NamedTuple):
    """A problem as a paper ran it. Those used only in claims have no figures."""

    algorithm: str
    problem: str
    front_file: str
    igd: float = np.nan
    std: float = np.nan
    best_in_table: float = np.nan
    is_redefined: bool = False

    @property
    def max_evals(self) -> int:
        return BUDGETS[self.algorithm]

    @property
    def threshold(self) -> float:
        """The largest IGD that counts as reproducing the paper's."""
        return self.igd + max(2 * self.std, 0.15 * self.igd)

    def sizes(self, n_obj: int) -> tuple[int, int]:
        """Return the paper's population size, and the size of the set that it scored."""
        if self.algorithm == "MOEADHOP":
            return _MOEADHOP_SIZES[n_obj]
        return (150, 150) if self.front_file == "maf" else (100, 100)

    def summary(self, values: list[float]) -> float:
        """Return the statistic that the paper reports."""
        return float(np.median(values) if self.algorithm == "MOEADHOP" else np.mean(values))

    def is_available(self, data: Path | None) -> bool:
        return data is not None or self.problem not in cec2007.names()

    def build(self, data: Path | None) -> problems.Problem:
        if data is not None and self.problem in cec2007.names():
            return cec2007.get(self.problem, data)
        if self.is_redefined:
            return Redefined(self.problem)
        n_var = 10 if (self.algorithm, self.problem) in _AT_TEN_VARIABLES else None
        return problems.get(self.problem, n_var=n_var)

    def front(self, data: Path | None) -> np.ndarray:
        """Return the reference front from the folder, or without one the problem's own."""
        if data is None:
            return self.build(data).pareto_front(10_000)
        with np.load(data / "fronts" / f"{self.front_file}.npz") as fronts:
            return fronts[self.problem].astype(float)


ROWS = [
    Row(algorithm, problem, front_file, *figures)
    for (algorithm, front_file), table in FIGURES.items()
    for problem, figures in table.items()
]
