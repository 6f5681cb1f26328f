"""Namura's wings of a human-powered aircraft, from a checkout of Nobuo-Namura/hpa."""

import json
import sys
from importlib import import_module

import numpy as np

from benchmarks.quality.measured import FOLDERS
from benchmarks.quality.problem import Problem, Values

KINDS, LEVELS = ("241", "222", "233", "341", "333"), range(3)


def wing(kind: str, level: int) -> Problem:
    """A wing of four segments. A higher level has more variables, up to 190."""
    folder = FOLDERS["hpa"]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    design = getattr(import_module("hpa.problem"), f"HPA{kind}")(n_div=4, level=level)

    def evaluate(X: np.ndarray) -> Values:
        F, G = zip(*map(design, X), strict=True)
        return np.array(F), np.array(G)

    # The fronts are filed under the kinds that have penalties in place of constraints.
    name = f"HPA{kind[0]}0{kind[2]}-{level}"
    path = folder / "igd_reference_points" / "n=4" / f"{name}.csv"
    front = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    ends = json.loads((folder / "utopia_and_nadir_points/n=4/utopia_nadir.json").read_text())[name]
    space, scale = np.tile([0.0, 1.0], (design.nx, 1)), np.array([ends["utopia"], ends["nadir"]])
    return Problem(space, evaluate, design.nf, design.ng, lambda: front, scale)
