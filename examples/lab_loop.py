"""Experiments that take days. Run `plan` each morning; the lab fills in the sheet meanwhile.

Usage: python lab_loop.py [experiments]    plays it through with a simulated lab (needs pandas)
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import skmoo

SPACE = {
    "temperature": skmoo.Integer(30, 120),
    "minutes": skmoo.Integer(5, 240, log=True),
    "catalyst": ["Pd", "Ni", "Cu"],
}
GOALS = {"yield": "max", "impurity": "min", "particle_size": skmoo.Target(40)}


def plan(sheet: Path, budget: int) -> skmoo.Optimizer:
    """Take in what the lab has finished, and fill its free places with one heated rack."""
    lab = skmoo.ParetoOptimizer(SPACE, directions=GOALS, checkpoint=sheet.with_suffix(".db"))
    if sheet.exists():
        lab.tell_sheet(sheet)
    lab.ask_sheet(sheet, min(6, budget - lab.n_evals_) - len(lab.pending_), same=["temperature"])
    return lab


def simulate_lab(sheet: Path) -> None:
    """Run a reaction whose product decays into an impurity."""
    table = pd.read_csv(sheet)
    heat, minutes = table["temperature"] - 75, table["minutes"]
    forming = table["catalyst"].map({"Pd": 0.05, "Ni": 0.02, "Cu": 0.008}) * np.exp(heat / 30)
    decaying = table["catalyst"].map({"Pd": 6e-3, "Ni": 1e-3, "Cu": 5e-4}) * np.exp(heat / 18)
    unreacted = np.exp(-forming * minutes)
    product = forming / (forming - decaying) * (np.exp(-decaying * minutes) - unreacted)
    table["yield"] = (100 * product).round(1)
    table["impurity"] = (100 * (1 - unreacted - product)).round(2)
    table["particle_size"] = (12 * minutes**0.3 * np.exp(-heat / 90)).round(1)
    table.to_csv(sheet, index=False)


with tempfile.TemporaryDirectory() as folder:
    sheet, budget = Path(folder, "reactions.csv"), int(sys.argv[1]) if len(sys.argv) > 1 else 36
    while (lab := plan(sheet, budget)).pending_:
        simulate_lab(sheet)
    lab.summary()
