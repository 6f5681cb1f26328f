"""Switches off the default optimizer's parts one at a time, on the design tasks.

It patches private settings, so it changes with them. Run ``python -m benchmarks.quality.ablation``.
"""

from contextlib import ExitStack
from statistics import fmean
from typing import Any
from unittest.mock import patch

from benchmarks.quality.report import summarize
from benchmarks.quality.runner import Selection, run
from benchmarks.quality.tasks import FAMILIES, TASKS
from skmoo._kernels.portfolio import OPERATORS
from skmoo._models.warping import no_warps

SEEDS = {"100": range(3), "10000": range(5)}
_NAMES = ("SBX", "sparse DE", "full DE", "the parabola", "the jump", "the centroid")
ABLATIONS: dict[str, dict[str, dict[str, Any]]] = {
    "100": {
        "the surrogate": {"optimizer.GUIDED_RESULTS": 0},
        "far reference points": {"surrogate.FARTHEST_MARGIN": 0.1},
        "warping objectives": {"forecast.objective_warps": no_warps},
        "the track record": {"surrogate.RECORD_WEIGHT": 0.0},
        "deep searches": {"surrogate.DEEP_CHANCE": 0.0},
    },
    "10000": {
        "credit": {"evolution.EVEN_SHARE": 1.0},
        "scouts": {"evolution.SCOUT_SHARE": 0.0},
        "narrowing": {"evolution.FIRST_NARROWING": 0.0, "evolution.SCOUT_NARROWING": 0.0},
        "neighbours": {"evolution.LOCALITY": 0.0},
        **{
            name: {"evolution.OPERATORS": tuple(o for o in OPERATORS if o != left_out)}
            for left_out, name in zip(OPERATORS, _NAMES, strict=True)
        },
    },
}


def family_means(method: str, setting: str, changes: dict[str, Any]) -> list[str]:
    selection = Selection([method], split="design", settings=[setting], seeds=SEEDS[setting])
    with ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(patch(f"skmoo._algorithms.default.{name}", value))
        run(selection, verbose=False)
    by_task = summarize(selection)[setting][method]
    scores = [[s.score for t, s in by_task.items() if TASKS[t].family == f] for f in FAMILIES]
    return [f"{fmean(family):.4f}" if family else "-" for family in scores]


def main() -> None:
    print("| Evaluations | Without |", " | ".join(FAMILIES), "|\n|--:|---" + "|--:" * 3 + "|")
    for setting, ablations in ABLATIONS.items():
        for name, changes in ({"nothing": {}} | ablations).items():
            method = f"skmoo:without {name}" if changes else "skmoo"
            cells = [f"{int(setting):,}", name, *family_means(method, setting, changes)]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
