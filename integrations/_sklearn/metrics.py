"""What a search measures: scores and costs, and which of them are objectives or constraints."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from sklearn.metrics import check_scoring, get_scorer_names

from skmoo._reading.preferences import column, limit_items, read_range

from .costs import COSTS

Scorer = Callable[..., Any]

COMPUTED = "known"  # Stands for a cost that only the argument `known` gives.


@dataclass
class Metrics:
    """The metrics of one search, by name. Pickles hold these fields.

    A callable `scoring` reveals its names only with its first result, which is given to `settle`.
    Until then `objectives` is empty.
    """

    bounds: dict[str, tuple[float, float]]
    requested: list[str]  # The argument `objectives`.
    custom: Scorer | None = None
    scorers: dict[str, Scorer] = field(default_factory=dict)
    costs: dict[str, str] = field(default_factory=dict)  # From a name to the cost it stands for.
    names: list[str] = field(default_factory=list)
    objectives: list[str] = field(default_factory=list)
    limits: dict[Any, Any] = field(default_factory=dict)  # The argument `constraints`.

    @classmethod
    def parse(
        cls,
        estimator: Any,
        scoring: Any,
        objectives: Any,
        constraints: Any,
        known_names: Iterable[str] = (),
    ) -> Self:
        """Return the metrics that a search's arguments ask for, or raise."""
        limits = {} if constraints is None else dict(limit_items("constraints", constraints))
        # Which end a bare number bounds is known only once the names are.
        bounds = {key: read_range(f"constraints[{key!r}]", limits[key], 1) for key in limits}
        bounds = {key: ends for key, ends in bounds.items() if isinstance(key, str)}
        metrics = cls(bounds, _parse_objectives(objectives), limits=limits)
        given: dict[str, Any] = {}
        if callable(scoring):
            metrics.custom = check_scoring(estimator, scoring)
        else:
            given = _named(scoring)
        known = {*COSTS, *get_scorer_names()}
        extra = {name: name for name in [*metrics.requested, *metrics.bounds] if name in known}
        for name, metric in (extra | given).items():
            if isinstance(metric, str) and metric in COSTS:
                metrics.costs[name] = metric
            elif (
                metric is None or callable(metric) or (isinstance(metric, str) and metric in known)
            ):
                metrics.scorers[name] = check_scoring(estimator, metric)
            else:
                raise ValueError(
                    f"scoring has the unknown metric {metric!r}; use a scorer, one of "
                    f"{list(COSTS)} or one of sklearn.metrics.get_scorer_names()."
                )
        metrics.costs |= {n: COMPUTED for n in known_names if n not in (*(extra | given), *known)}
        if metrics.custom is None:
            metrics.settle(given)
        return metrics

    def settle(self, scoring_names: Iterable[str]) -> None:
        """Fix the names and objectives, given the names that `scoring` supplies."""
        own = list(scoring_names)
        if self.custom is not None:
            self.costs = {name: cost for name, cost in self.costs.items() if name not in own}
            self.scorers = {name: s for name, s in self.scorers.items() if name not in own}
        self.names = list(dict.fromkeys([*own, *self.scorers, *self.costs]))
        for argument, names in (("objectives", self.requested), ("constraints", self.bounds)):
            if unknown := [name for name in names if name not in self.names]:
                raise ValueError(
                    f"{argument} names the unknown metric {unknown[0]!r}; use one of scoring's "
                    f"{own}, one of {list(COSTS)} or one of sklearn.metrics.get_scorer_names()."
                )
        computed = [n for n in self.costs if self.costs[n] == COMPUTED and n not in self.bounds]
        self.objectives, self.bounds = self.requested or own + computed, {}
        for key, limit in self.limits.items():
            name = (
                key
                if key in self.names
                else self.objectives[column("constraints", key, self.objectives)]
            )
            low, high = read_range(f"constraints[{key!r}]", limit, self.sign(name))
            earlier = self.bounds.get(name, (low, high))
            self.bounds[name] = max(low, earlier[0]), min(high, earlier[1])

    @property
    def measured_costs(self) -> dict[str, str]:
        """The `costs` that are not computed from the parameters."""
        return {name: cost for name, cost in self.costs.items() if cost != COMPUTED}

    def sign(self, name: str) -> float:
        """Return the factor under which smaller is better."""
        return 1.0 if name in self.costs else -1.0

    def scorer_of(self, name: str) -> Scorer | None:
        """Return the scorer that yields a metric, alone or in a dict; None for a cost."""
        return None if name in self.costs else self.scorers.get(name, self.custom)

    def excesses(self, means: Mapping[str, float]) -> dict[str, float]:
        """Return by how much each bound is missed, as a share of it so that units cancel."""
        return {
            f"{name} {relation} {end!r}": side * (means[name] - end) / (abs(end) or 1.0)
            for name, ends in self.bounds.items()
            for side, relation, end in zip((-1, 1), (">=", "<="), ends, strict=True)
            if math.isfinite(end)
        }


def as_given(scoring: Any, metrics: Metrics) -> dict[str, Any]:
    """Return each metric as the user gave it: a name outlasts the scorer that it stands for."""
    given = {"": scoring} if callable(scoring) else _named(scoring)
    return {name: name for name in [*metrics.scorers, *metrics.costs]} | given


def scorer_parts(scorer: Any) -> dict[str, Any]:
    """Return what a scorer of scikit-learn's is made of, which is not public; {} for others."""
    if type(scorer).__name__ == "_PassthroughScorer":
        return {"method": "score"}
    if "_score_func" not in getattr(scorer, "__dict__", ()):
        return {}
    names = {"function": "_score_func", "sign": "_sign", "arguments": "_kwargs"}
    names["response"] = "_response_method"
    return {part: getattr(scorer, name, None) for part, name in names.items()}


def _named(scoring: Any) -> dict[str, Any]:
    if scoring is None or isinstance(scoring, str):
        return {"score": scoring}
    if not isinstance(scoring, Mapping | list | tuple | set):
        raise TypeError(
            "scoring must be a list of metric names, a dict of name to metric, or a callable that "
            f"returns a dict; got {scoring!r}."
        )
    names = _checked_names("scoring", scoring)
    return dict(scoring) if isinstance(scoring, Mapping) else {name: name for name in names}


def _parse_objectives(objectives: Any) -> list[str]:
    if objectives is None:
        return []
    if not isinstance(objectives, list | tuple):
        raise TypeError(f"objectives must be a list of metric names or None; got {objectives!r}.")
    return _checked_names("objectives", objectives)


def _checked_names(argument: str, names: Any) -> list[str]:
    if not (names and all(isinstance(n, str) for n in names) and len(set(names)) == len(names)):
        raise ValueError(
            f"{argument} must hold one or more names, all different; got {names!r}. "
            "A scorer object gets its name from a dict in scoring."
        )
    return sorted(names) if isinstance(names, set) else list(names)
