"""The default optimizer's parts, and how to switch each of them off.

It patches private names, so it changes with them. The ablation uses it, and so do the tests of
search quality, to show that they fail without their part.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from skmoo._algorithms.default import acquisition, observations, outputs
from skmoo._engine.strategy import NO_IDS, Offspring
from skmoo._kernels.portfolio import OPERATORS
from skmoo._models import kernel
from skmoo._models.warping import no_warps


def _no_points(self: Any, *arguments: Any) -> np.ndarray:
    return np.empty((0, len(self.low)))


def _as_measured(self: Any) -> Any:
    return self._history


def _without_model(kind: str) -> dict[str, Any]:
    def others(*arguments: Any) -> dict[outputs.Key, outputs.Output]:
        return {key: each for key, each in outputs.outputs_of(*arguments).items() if key[0] != kind}

    return {"models.outputs_of": others}


def _without_stopped(context: Any, *arguments: Any) -> observations.Observations:
    observed = observations.gather(context, *arguments)
    return observed._take(np.flatnonzero(~np.isin(observed.ids, context.history.stopped)))


def _latest_and_best(self: observations.Observations, features: Any, context: Any) -> Any:
    priority = self.ranks + context.rng.random(len(self.ranks))
    priority[-observations.MAX_RESULTS // 2 :] = -1
    return self._take(np.sort(priority.argsort()[: observations.MAX_RESULTS]))


_OPERATORS = ("SBX", "the parabola", "the jump")
# By their names in skmoo._algorithms.default, or in skmoo if they begin with a dot.
PARTS: dict[str, dict[str, Any]] = {
    "learning": {"._engine.engine.Engine._start": lambda self: False},  # For every optimizer.
    "limits": {"._results.history.History.limits": lambda self: None},
    "the models": {
        "optimizer._Default._suggest": lambda self, n: Offspring(np.empty((0, self.context.n_var)))
    },
    "stopped results": {"bayesian.gather": _without_stopped},
    "pruning": {"._engine.pruner.Pruner.verdict": lambda self, curve: None},
    "related runs": {"transfer.Transfer._runs": []},
    "the prior from related runs": {"transfer.Transfer.regressors": lambda self, key: None},
    "known objectives": {"._space.knowledge.Knowledge.columns": lambda self, schema: {}},
    "weighing by cost": {"outputs._log_cost": lambda *arguments: None},
    "partial results": {"._results.history.History.partial": lambda self, start=0: NO_IDS},
    "known standard errors": {
        "._reading.evaluations.Evaluations.std": lambda self: np.full(self.F.shape, np.nan)
    },
    "the trends": {"._models.kernel.TREND": kernel.Prior(1e-6, 1, 1e-6, 2e-6)},
    "warps": {"outputs.objective_warps": no_warps, "outputs.constraint_warps": no_warps},
    "exact values": {"outputs.EXACT": outputs.UNKNOWN},
    "the inequalities' models": _without_model("G"),
    "the equalities' models": _without_model("H"),
    "the shared model of constraints": _without_model("others"),
    "the model of failure": _without_model("failure"),
    "the model of gaps": _without_model("gaps"),
    "far reference points": {"acquisition.FARTHEST_MARGIN": acquisition.NEAREST_MARGIN},
    "the floor at 0": {"acquisition.floors": lambda best: best - np.inf},
    "the discount for noise": {"acquisition.NOISE_DISCOUNT": 0},
    "variance inflation": {"acquisition.VARIANCE_INFLATION": 0.0},
    "choosing replicates": {"optimizer._Default.repeats": lambda self, n: self.repeatable()[:n]},
    "estimates under noise": {"._results.estimates.Estimates.denoised": property(_as_measured)},
    "checks for noise": {"noise.Noise.check_due": lambda self: NO_IDS},
    "pending points": {
        "acquisition.Acquisition.pick": lambda *arguments: None,
        "observations.awaited": lambda context: np.empty((0, context.n_var)),
    },
    "uniform candidates": {"domain.Domain.anywhere": _no_points},
    "crossed candidates": {"domain.Domain._crossed": _no_points},
    "the ascent": {"maximizer.MAX_ASCENTS": 0},
    "trust regions": {"observations.Observations.localized": _latest_and_best},
    "a share for each branch": {"branches.FAIR_SHARE": 0.0},
    "linear equalities": {"equalities.LinearEqualities.learn": lambda self: None},
    "the large first population": {"evolution.FIRST_SHARE": 0.0},
    "credit": {"evolution.EVEN_SHARE": 1.0},
    "neighbours": {"evolution.LOCALITY": 0.0},
    "the auxiliary population": {"evolution._needs_auxiliary": lambda context: False},
    **{
        name: {"evolution.OPERATORS": tuple(o for o in OPERATORS if o != left_out)}
        for left_out, name in zip(OPERATORS, _OPERATORS, strict=True)
    },
    "the linear model of arrangements": {
        "arrangement_model.ArrangementModel.advise": lambda *arguments: None
    },
    "CMA-ES": {"optimizer._Default._is_cma_due": lambda *arguments: False},
    "adaptive turns": {"turns._LONGEST_ODDS": 1},
    "its weight": {"turns.CMA_WEIGHT": 1},
    "its restarts": {"cma_search.RESTART_CHANCE": 0.0},
}


@contextmanager
def without(part: str) -> Iterator[None]:
    """Run the default optimizer without one of `PARTS`, or whole if that is empty."""
    with ExitStack() as stack:
        for name, value in (PARTS[part] if part else {}).items():
            package = "skmoo" if name[0] == "." else "skmoo._algorithms.default."
            stack.enter_context(patch(package + name, value))
        stack.callback(_clear_caches)
        _clear_caches()
        yield


def _clear_caches() -> None:
    kernel._prior.cache_clear()
