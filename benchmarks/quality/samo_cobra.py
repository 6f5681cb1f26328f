"""SAMO-COBRA's 18 constrained problems, beside the runs that its authors published.

Run ``python -m benchmarks.quality.samo_cobra CHECKOUT`` with a checkout of RoydeZomer/SAMO-COBRA.
The score is the hypervolume of the feasible points at the reference point of its experiments.
"""

import argparse
import runpy
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

import skmoo
from benchmarks.features.compare import header, row, stored

# Each problem's lower bounds, upper bounds and reference point.
PROBLEMS: dict[str, tuple[list[float], list[float], list[float]]] = {
    "BNH": ([0, 0], [5, 3], [140, 50]),
    "CEXP": ([0.1, 0], [1, 5], [1, 9]),
    "SRN": ([-20, -20], [20, 20], [301, 72]),
    "TNK": ([1e-5, 1e-5], [np.pi, np.pi], [3, 3]),
    "CTP1": ([0, 0], [1, 1], [1, 2]),
    "NBP": ([20, 10], [250, 50], [11150, 12500]),
    "TRICOP": ([-4, -4], [4, 4], [34, -4, 90]),
    "TBTD": ([1, 0.0005, 0.0005], [3, 0.05, 0.05], [0.1, 50000]),
    "WP": ([0.01] * 3, [0.45, 0.1, 0.1], [83000, 1350, 2.85, 15989825, 25000]),
    "WB": ([0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5], [350, 0.1]),
    "DBD": ([55, 75, 500, 2], [80, 110, 3000, 20], [5, 50]),
    "OSY": ([0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10], [0, 386]),
    "C3DTLZ4": ([0] * 6, [1] * 6, [3, 3]),
    "SPD": ([150, 25, 12, 8, 14, 0.63], [274.32, 32.31, 22, 11.71, 18, 0.75], [16, 19000, -260000]),
    "CSI": (
        [0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4],
        [1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2],
        [42, 4.5, 13],
    ),
    "SRD": ([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5], [7000, 1700]),
    "BICOP1": ([0] * 10, [1] * 10, [9, 9]),
    "BICOP2": ([0] * 10, [1] * 10, [70, 70]),
}
METHODS = ("PHV", "SMS", "CEGO")
FEW, MANY = 10, 40  # Evaluations a variable.

Run = tuple[np.ndarray, np.ndarray]


def run(folder: Path, name: str, seed: int, per_variable: int = MANY) -> Run:
    """Return the objectives and the constraints of skmoo's evaluations, in their order."""
    (low, high, reference), results = PROBLEMS[name], []
    function = runpy.run_path(str(folder / "testFunctions" / f"{name}.py"))[name]

    def objective(x: np.ndarray) -> skmoo.Outcome:
        results.append(function(x))
        return skmoo.Outcome(*results[-1])

    skmoo.ParetoOptimizer(
        np.column_stack([low, high]),
        max_evals=per_variable * len(low),
        limits=dict(enumerate(reference)),
        random_state=seed,
    ).fit(objective)
    F, G = zip(*results, strict=True)
    return np.array(F), np.array(G)


def published(folder: Path, name: str, method: str) -> list[Run]:
    """Return a method's ten runs, or none if it was not run on this problem."""
    paths = sorted((folder / "Experiments" / "results" / method / name).glob("obj_run*_final.csv"))
    load = partial(np.loadtxt, delimiter=",", ndmin=2)
    return [(load(path), load(path.with_stem(path.stem.replace("obj", "con")))) for path in paths]


def hypervolume(name: str, runs: list[Run], per_variable: int) -> float:
    """Return the mean over some runs, after so many evaluations a variable."""
    low, _, reference = PROBLEMS[name]
    n = per_variable * len(low)
    fronts = [F[:n][(G[:n] <= 0).all(axis=1)] for F, G in runs]
    return fmean(moocore.hypervolume(F, ref=reference) if len(F) else 0.0 for F in fronts)


def published_hypervolumes(folder: Path, name: str) -> tuple[float, float, str]:
    """Return that of PHV after few evaluations, and the best after many with its method."""
    theirs = {method: runs for method in METHODS if (runs := published(folder, name, method))}
    late = max((hypervolume(name, runs, MANY), method) for method, runs in theirs.items())
    return hypervolume(name, theirs["PHV"], FEW), *late


def hypervolumes(folder: Path, name: str, method: str, n_seeds: int) -> np.ndarray:
    """Return those of skmoo's seeds: a row after few evaluations, and one after many."""
    runs = stored(f"samo-cobra, {name}", method, range(n_seeds), partial(run, folder, name))
    return np.array([[hypervolume(name, [own], n) for own in runs] for n in (FEW, MANY)])


def table(folder: Path, n_seeds: int) -> Iterator[str]:
    yield header("Problem", "PHV at 10", "skmoo", "Best at 40", "Its method", "skmoo")
    n_level = np.zeros(2, int)
    for name in PROBLEMS:
        early, late, best = published_hypervolumes(folder, name)
        leads = hypervolumes(folder, name, "skmoo", n_seeds).mean(axis=1) / [early, late] - 1
        n_level += leads >= [-0.005, -0.0005]
        yield row(name, f"{early:.5g}", f"{leads[0]:+.2%}", f"{late:.5g}", best, f"{leads[1]:+.2%}")
    yield row("Within 0.5% and 0.05%, or ahead", "", n_level[0], "", "", n_level[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--seeds", type=int, default=5, help="number of seeds (default: 5)")
    args = parser.parse_args()
    with threadpool_limits(1):
        for line in table(args.checkout, args.seeds):
            print(line, flush=True)


if __name__ == "__main__":
    main()
