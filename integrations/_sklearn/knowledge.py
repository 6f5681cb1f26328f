"""A search's prior knowledge: known metrics, cost and related runs."""

from collections.abc import Callable
from typing import Any

from skmoo._optimizer import Optimizer
from skmoo._results.costs import checked_max_cost
from skmoo._space.knowledge import Knowledge
from skmoo._space.points import is_met

from .folds import Fold
from .metrics import COMPUTED, Metrics
from .space import Params, SearchSpace

COST = "cost"  # The entry of a trial's `info` in which the optimizer is told its cost.


class SearchKnowledge:
    """The search's arguments, or where those are None its optimizer's."""

    def __init__(self, search: Any, metrics: Metrics) -> None:
        given = {
            name: getattr(search.optimizer if own is None else search, name, None)
            for name in ("related", "known", "cost", "max_cost")
            for own in [getattr(search, name)]
        }
        read = Knowledge.read(given["known"], given["cost"])
        self.cost, self.max_cost = read.cost, checked_max_cost(given["max_cost"], read.cost)
        self._related, self._metrics = given["related"], metrics
        self.known = {str(output.key): output for output in read.known}
        usable = [*metrics.objectives, *metrics.bounds]
        for key, _ in read.known:
            if not isinstance(key, str) or (metrics.custom is None and key not in usable):
                raise ValueError(
                    f"known must name objectives or constraints, {usable}; got {key!r}."
                )
        names = ["seconds", "fit_time", *metrics.names]
        if isinstance(self.cost, str) and metrics.custom is None and self.cost not in names:
            raise ValueError(f"cost must be one of {names} or a function; got {self.cost!r}.")

    def rule(self, where: Any) -> Any:
        """Return a rule that also keeps known metrics within their bounds."""
        bounded = [name for name in self.known if name in self._metrics.bounds]
        if not bounded or not (where is None or callable(where)):
            return where

        def rule(params: Params) -> bool:
            ranges = ((self.known[name], self._metrics.bounds[name]) for name in bounded)
            is_allowed = where is None or is_met(where(params))
            return is_allowed and all(low <= f.at([params])[0] <= high for f, (low, high) in ranges)

        return rule

    def inform(self, optimizer: Optimizer, space: SearchSpace) -> None:
        """Pass the knowledge on to an optimizer. The search enforces `max_cost` itself."""

        def on_points(function: Callable[[Params], Any]) -> Callable[[Params], Any]:
            return lambda point: function(space.params(point))

        metrics, cost = self._metrics, self.cost
        wanted = metrics.objectives or metrics.requested or set(self.known) - set(metrics.bounds)
        known = {name: on_points(f.function) for name, f in self.known.items() if name in wanted}
        if isinstance(cost, str) and cost in self.known:
            cost = self.known[cost].function
        if cost is not None and cost not in metrics.objectives:
            cost = on_points(cost) if callable(cost) else COST
        if hasattr(optimizer, "max_cost"):
            optimizer.set_params(known=None, max_cost=None, step_variable=None)
        optimizer._inform(related=self._related, known=known or None, cost=cost)

    def computed(self, params: Params) -> dict[str, float]:
        """Return the metrics that are not measured."""
        names = [name for name, cost in self._metrics.costs.items() if cost == COMPUTED]
        return {name: float(self.known[name].at([params])[0]) for name in names}

    def cost_of(self, params: Params, folds: list[Fold]) -> Any:
        """Return what a candidate has cost, as it was given, or None."""
        if callable(self.cost):
            return self.cost(dict(params))
        values = [fold.test[self.cost] for fold in folds if self.cost in fold.test]
        if self.cost in self.known and not values:
            return float(self.known[self.cost].at([params])[0])
        if self.cost == "fit_time" and not values:
            values = [fold.fit_time for fold in folds]
        if self.cost == "seconds" and not values:
            return sum(fold.seconds for fold in folds)
        return sum(values) / len(values) if values else None
