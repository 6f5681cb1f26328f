"""A sampler's prior knowledge, translated from functions of `params` to what an engine takes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from optuna.trial import FrozenTrial

from skmoo._reading.curve import Curve, counted_from_one
from skmoo._reading.schema import Schema
from skmoo._results import costs
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.steps import known_steps
from skmoo._results.study import CURVE, own_attr
from skmoo._space.knowledge import Knowledge, KnownOutput
from skmoo._space.points import is_met
from skmoo._storage.related import in_order

from .ranges import Point

Params = dict[str, Any]
COST = "cost"  # The entry of `info` in which an engine is told a trial's cost.


@dataclass
class OnPoints:
    """Adapts a function of `params` to the points of an engine.

    Those points lack constant parameters, and any that no trial has suggested yet. If the function
    needs one of the latter, the result is `otherwise`.
    """

    function: Callable[[Params], Any]
    constants: Params
    otherwise: Any

    def __call__(self, point: Point) -> Any:
        params = {name: value.param for name, value in point.items() if not value.range.is_relative}
        return _unless_incomplete(self.function, self.constants | params, self.otherwise)


class StudyKnowledge:
    """The arguments `where`, `known`, `cost` and `related`, for the objectives of one study."""

    def __init__(
        self, where: Any, given: Knowledge, schema: Schema, objective_options: ObjectiveOptions
    ) -> None:
        self.related, self._where, self._given = given.related, where, given
        if self.related and schema.F.names:  # An engine knows the objectives only by position.
            self.related = [in_order(run, schema) for run in self.related]
        self._schema, self._step_variable = schema, objective_options.step_variable
        self._known, self._ranges = (
            given.objectives(schema),
            given.ranges(schema, objective_options.limits),
        )

    @property
    def is_ruled(self) -> bool:
        """Whether some parameter sets may not be proposed."""
        return self._where is not None or bool(self._ranges)

    @property
    def first_guess(self) -> Params:
        """The first related run's balanced point, for trial 0, when the space is unknown."""
        return self.related[0]["points"][self.related[0]["balanced"]] if self.related else {}

    def allows(self, params: Params) -> bool:
        """Say whether a trial's parameters so far are allowed, as far as that can be decided."""
        if self._where and not is_met(_unless_incomplete(self._where, params, True)):
            return False
        values = ((self._on_params(output).at([params])[0], ends) for output, *ends in self._ranges)
        return not any(value < low or value > high for value, (low, high) in values)

    def for_engine(self, constants: Params, has_relative: bool) -> tuple[Any, Knowledge]:
        """Return `where` and the knowledge for an engine.

        The engine knows a parameter whose range keeps changing only by its relative position. Known
        functions cannot be called then, so their outputs are modelled.
        """
        cost, known = self._given.cost, {} if has_relative else self._known
        if cost is not None:
            is_computed = callable(cost) and not has_relative
            cost = OnPoints(cost, constants, None) if is_computed else self._engine_cost()  # type: ignore[arg-type]
        outputs = [
            KnownOutput(j, OnPoints(output.function, constants, NotImplemented))
            for j, output in known.items()
        ]
        rule = self._where and OnPoints(self._where, constants, True)
        return rule, Knowledge(outputs, cost, self.related)

    def cost_of(self, trial: FrozenTrial, values: Sequence[float] | None) -> Any:
        """Return what a finished trial has cost, as it was given, or None."""
        cost, labels = self._given.cost, self._schema.F.labels("f")
        if callable(cost):
            return _unless_incomplete(cost, self._reached(trial, values), None)
        if cost in labels:
            return values[labels.index(cost)] if values else None
        if cost == "seconds" and cost not in trial.user_attrs:
            return trial.duration.total_seconds() if trial.duration else 0.0
        return None if cost is None else trial.user_attrs.get(cost)

    def complaints(self, trial: FrozenTrial, values: Sequence[float]) -> Iterator[str]:
        """Yield warnings about a complete trial. A function that does not fit it raises."""
        params, name = self._reached(trial, values), self._step_variable
        if self._where:
            self._where(dict(trial.params))
        for j, output in self._known.items():
            if message := output.disagreement(params, values[j]):
                yield f"Trial {trial.number}: {message}"
        if (cost := self._given.cost) is not None:
            value = cost(params) if callable(cost) else self.cost_of(trial, values)
            if not costs.valid([value])[0] >= 0:
                yield costs.complaint(cost, value, f"trial {trial.number}")
        if name and own_attr(trial, CURVE) and type(trial.params.get(name)) is not int:
            yield (
                f"step_variable is {name!r}, but the trial has no such integer among "
                f"{list(trial.params)!r:.300}, so its steps do not count as results."
            )

    def blank_curve(self, trial: Any) -> Curve:
        """Return the curve with which a running trial begins."""
        name, params = self._step_variable, trial.params
        planned = params.get(name) if type(params.get(name)) is int else None
        points = [params]
        if planned is not None and self._known:
            steps = known_steps(planned, getattr(trial.distributions[name], "high", planned))
            points = [params | {name: int(k)} for k in steps]
        return Curve(self._schema, planned=planned, known=self._given.values(self._schema, points))

    def _reached(self, trial: FrozenTrial, values: Sequence[float] | None) -> Params:
        """Return a trial's parameters, with the step variable as far as it has come."""
        curve, name = own_attr(trial, CURVE).get("curve", []), self._step_variable
        is_result = curve and (not values or curve[-1][1 : 1 + len(values)] == list(values))
        if is_result and name in trial.params:
            return trial.params | {name: int(counted_from_one(curve)[-1])}
        return dict(trial.params)

    def _engine_cost(self) -> str:
        labels, cost = self._schema.F.labels("f"), self._given.cost
        return f"f{labels.index(cost)}" if cost in labels else COST

    def _on_params(self, output: KnownOutput) -> KnownOutput:
        function = output.function
        return output._replace(function=lambda p: _unless_incomplete(function, p, NotImplemented))


def _unless_incomplete(function: Callable[[Params], Any], params: Params, otherwise: Any) -> Any:
    try:
        return function(dict(params))
    except KeyError:
        return otherwise
