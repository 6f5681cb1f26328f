"""Switches off the default optimizer's parts one at a time, on the design tasks.

It patches private settings, so it changes with them. Run ``python -m benchmarks.quality ablate``.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from benchmarks.quality.report import Summary, mean_row, summarize
from benchmarks.quality.runner import Selection, run
from benchmarks.quality.tasks import FAMILIES, TASKS
from skmoo._kernels.portfolio import OPERATORS
from skmoo._models.warping import no_warps

_NAMES = ("SBX", "sparse DE", "full DE", "the parabola", "the jump", "the centroid")
ABLATIONS: dict[str, dict[str, dict[str, Any]]] = {
    "100": {
        "far reference points": {"surrogate.FARTHEST_MARGIN": 0.1},
        "warping objectives": {"forecast.objective_warps": no_warps},
        "the track record": {"surrogate.TrackRecord": lambda *data: lambda U: 0.0},
        "doubt": {"forecast.DOUBT": 1.0},
    },
    "10000": {
        "the climber": {"optimizer.movable_variables": lambda context: []},
        "credit": {"evolution.EVEN_SHARE": 1.0},
        "scouts": {"evolution.SCOUT_SHARE": 0.0},
        "neighbours": {"evolution.LOCALITY": 0.0},
        **{
            name: {"evolution.OPERATORS": tuple(o for o in OPERATORS if o != left_out)}
            for left_out, name in zip(OPERATORS, _NAMES, strict=True)
        },
    },
}


def _family_means(selection: Selection, setting: str, part: str) -> dict[str, Summary]:
    # At 10,000 the models would take most of the time, and they are not what is compared.
    params = {"surrogate": False} if setting == "10000" else {}
    method = f"skmoo:without {part}" if part or params else "skmoo"
    selection = replace(selection, methods=[method], settings=[setting], split="design")
    with ExitStack() as stack:
        for name, value in ABLATIONS[setting].get(part, {}).items():
            stack.enter_context(patch(f"skmoo._algorithms.default.{name}", value))
        run(selection, params=params, verbose=False)
    summaries = summarize(selection)[setting]
    groups = {f: [t for t in summaries[method] if TASKS[t].family == f] for f in FAMILIES}
    return {f: mean_row(summaries, tasks)[method] for f, tasks in groups.items() if tasks}


def ablate(selection: Selection) -> Iterator[str]:
    """Yield tables of the change in each family's mean score, with its standard error."""
    for setting in filter(ABLATIONS.__contains__, map(str, selection.settings or ABLATIONS)):
        whole = _family_means(selection, setting, "")
        yield f"\n| {int(setting):,} evaluations, without | {' | '.join(whole)} |"
        yield "|---" + "|--:" * len(whole) + "|"
        for part in ABLATIONS[setting]:
            pairs = zip(
                _family_means(selection, setting, part).values(), whole.values(), strict=True
            )
            cells = (
                f"{a.score - b.score:+.3f} ± {(a.variance + b.variance) ** 0.5:.3f}"
                for a, b in pairs
            )
            yield f"| {part} | {' | '.join(cells)} |"
