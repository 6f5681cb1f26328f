"""From an optimizer's parameters to a run: checking them, and building its engine."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skmoo._campaign import Campaign
from skmoo._checks import check_at_most, check_integer, check_number
from skmoo._engine.engine import Engine
from skmoo._engine.strategy import Context, Strategy
from skmoo._max_sizes import check_length, check_size, check_variables
from skmoo._reading.schema import Part, Schema, parse_constraints, parse_directions
from skmoo._results.history import History
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.steps import check_step_variable
from skmoo._results.trials import Trials
from skmoo._running import likely_mistakes
from skmoo._running.objective import Objective
from skmoo._running.options import FitOptions
from skmoo._space.knowledge import Knowledge
from skmoo._space.parse import parse_space
from skmoo._space.points import Space
from skmoo._storage.carry_over import carry_over
from skmoo._storage.checkpoint import checked_path
from skmoo._storage.related import Related, check_related
from skmoo._storage.run import Run


class Configured(Campaign):
    """The part of `Optimizer` that begins runs. That class declares and documents the fields."""

    space: Any
    directions: Any
    max_evals: int | None
    pop_size: int
    random_state: Any
    equality_tol: float
    checkpoint: Any
    where: Callable[[Any], Any] | None
    limits: Any
    constraints: Any

    _run: Run
    _max_pop_size: ClassVar[int] = 100_000
    # The engine keeps a copy of the optimizer without these, which may be large or not pickle.
    _not_for_strategy: ClassVar[tuple[str, ...]] = (
        *("space", "directions", "random_state", "checkpoint", "where"),
    )

    @abstractmethod
    def _make_strategy(self, context: Context) -> Strategy:
        """Check the algorithm's own parameters, and return its state for a new run."""

    def _objective_options(self) -> ObjectiveOptions:
        return ObjectiveOptions.read(self.limits)

    def _knowledge(self) -> Knowledge:
        """Return the prior knowledge, without the related runs, which take time to read."""
        return Knowledge()

    def _related(self) -> list[Related] | None:
        return None

    def _inform(self, **arguments: Any) -> None:
        """Set an adapter's arguments that are not None.

        Raise if this optimizer does not take one.
        """
        for name, value in arguments.items():
            if value is not None and not hasattr(self, name):
                raise ValueError(f"{name} needs the default optimizer; got {self!r}.")
            if value is not None:
                setattr(self, name, value)

    def _current(self) -> Run:
        """Return the present run, which begins on first use."""
        if "_run" not in self.__dict__:
            self._run = self._new_run(None)
        return self._run

    def _check_problem(
        self, run: Run, target: Objective, n_evals: int | None, options: FitOptions
    ) -> None:
        space, n_var = run.engine.space, run.engine.space.width
        schema, objective_options = run.engine.history.schema, run.engine.history.objective_options
        target.check_fits(space, schema.F.width, self.space is not None)
        objective_options.check(
            schema if schema.F.width else Schema(Part(target.n_obj)), bool(target.n_obj)
        )
        space.knowledge.columns(schema if schema.F.width else schema._replace(F=Part(target.n_obj)))
        check_size("batch_size", options.batch_size or 0, n_var)
        if not (options.has_limit or options.callback is not None or self._has_max_cost):
            if n_evals is None:
                check_length("max_evals", self._checked_max_evals() or 0, n_var, space.size)
            else:
                check_length("n_evals", n_evals, n_var, space.size)

    def _next_run(self, old: Run | None, target: Objective, options: FitOptions) -> Run:
        """Return a new run that has none of the last fit's results, but has those told since."""
        run = self._new_run(target, holds_back=options.executor is None)
        if old is not None:
            self._check_problem(run, target, None, options)
            carry_over(old, run)
        return run

    def _new_run(self, target: Objective | None, holds_back: bool = False) -> Run:
        run = Run(self._blank_engine(target), self._checkpoint_path())
        run.read(holds_back)
        check_related(run.engine.space, run.engine.space.knowledge.related)
        return run

    def _blank_engine(self, target: Objective | None) -> Engine:
        if target is not None and (self.space is None or self.space is target.declared_space):
            space = target.space
        else:
            space = None if self.space is None else parse_space(self.space)
        if space is None:
            raise NotFittedError(
                f"{type(self).__name__} has no space. Pass space= to the constructor, or call fit "
                "with a problem object that has one."
            )
        is_vectorized = target is not None and target.vectorized
        space.knowledge = dataclasses.replace(self._knowledge(), related=self._related())
        check_step_variable(space, self._objective_options().step_variable)
        schema = parse_directions(self.directions)
        declared = parse_constraints(self.constraints, [*space.names, *schema.F.labels("f")])
        engine = self._new_engine(space, schema.declaring(declared), None, is_vectorized)
        if target is None:
            likely_mistakes.warn_of_pairs(self.space, space.size, engine.context.max_evals or 0)
        return engine

    def _checkpoint_path(self) -> Path | None:
        return None if self.checkpoint is None else checked_path("checkpoint", self.checkpoint)

    def _new_engine(
        self,
        space: Space,
        schema: Schema,
        tolerance: float | None = None,
        is_vectorized: bool = False,
    ) -> Engine:
        """Check the parameters, and return a run without results. The integrations use it too."""
        pop_size = check_integer("pop_size", self.pop_size, 4)
        check_at_most("pop_size", pop_size, self._max_pop_size)
        check_variables(space.width)
        check_size("pop_size", pop_size, space.width)
        if tolerance is None:
            tolerance = check_number("equality_tol", self.equality_tol, 0)
        space.rule = self._checked_where()
        # The file may declare constraints.
        if self.checkpoint is None or self.constraints is not None:
            space.knowledge.columns(schema)
        history = History(space, schema, tolerance, self._objective_options())
        history.objective_options.check(schema, is_final=False)
        # A copy, so that later calls of set_params do not change this run.
        frozen = dataclasses.replace(self, **dict.fromkeys(self._not_for_strategy))  # type: ignore[type-var]
        rng = _generator(self.random_state)
        budget = self._checked_max_evals()
        return Engine(Trials(history), frozen._make_strategy, rng, pop_size, budget, is_vectorized)

    def _checked_where(self) -> Callable[[Any], Any] | None:
        if not (self.where is None or callable(self.where)):
            raise TypeError(f"where must be a function of a point, or None; got {self.where!r}.")
        return self.where

    @property
    def _has_max_cost(self) -> bool:
        return False

    def _is_cost_spent(self, engine: Engine) -> bool:
        return False

    def _checked_max_evals(self) -> int | None:
        return None if self.max_evals is None else check_integer("max_evals", self.max_evals, 1)


def clone_sharing(estimator: Any, name: str) -> Any:
    """Clone an estimator, but share one parameter. The clone of a related run would be empty."""
    params = estimator.get_params(deep=False)
    shared = {name: params.pop(name)}
    return type(estimator)(**clone(params, safe=False), **shared)


def _generator(random_state: Any) -> np.random.Generator:
    """Return a generator of the run's own, seeded by one draw if the user gave theirs."""
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        random_state = int.from_bytes(random_state.bytes(16))
    elif random_state is not None:
        random_state = check_integer("random_state", random_state, 0)
    return np.random.Generator(np.random.PCG64(random_state))
