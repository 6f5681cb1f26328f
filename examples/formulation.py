"""A made-up mortar: a mixture with bounds, an ordered grade, and a rule that it can be worked.

Usage: python formulation.py [evaluations]
"""

import sys
from typing import Any

import skmoo

CARBON = {"cement": 0.9, "fly ash": 0.02, "sand": 0.005, "water": 0.0}  # kg of CO2 a kg
GRINDING = {"coarse": 1.0, "medium": 1.1, "fine": 1.25}
SPACE = {
    "mix": skmoo.Mixture(
        {"cement": (10, 35), "fly ash": (0, 15), "sand": (45, 75), "water": (8, 18)}, total=100
    ),
    "grinding": skmoo.Ordinal(list(GRINDING)),
}


def water_ratio(recipe: dict[str, Any]) -> float:
    mix = recipe["mix"]
    return mix["water"] / (mix["cement"] + 0.4 * mix["fly ash"])


def is_workable(recipe: dict[str, Any]) -> bool:
    """Known without a test: a finer powder needs more water."""
    return 0.35 * GRINDING[recipe["grinding"]] <= water_ratio(recipe) <= 0.8


def crush(recipe: dict[str, Any]) -> dict[str, float]:
    """Stands in for the laboratory. Strength follows Abrams' law."""
    fineness = GRINDING[recipe["grinding"]]
    carbon = sum(CARBON[part] * share for part, share in recipe["mix"].items()) * 10
    return {"MPa": 96 * fineness / 7 ** water_ratio(recipe), "kg CO2 a tonne": carbon * fineness}


optimizer = skmoo.ParetoOptimizer(
    SPACE,
    directions={"MPa": "maximize", "kg CO2 a tonne": "minimize"},
    where=is_workable,
    max_evals=int(sys.argv[1]) if len(sys.argv) > 1 else 60,
    random_state=0,
).fit(crush)
optimizer.summary()
print("\nThe balanced recipe:", optimizer.predict())
