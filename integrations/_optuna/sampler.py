"""The Optuna sampler."""

import dataclasses
import math
import secrets
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from optuna import Study, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState
from sklearn.base import clone

from skmoo._algorithms.default.optimizer import ParetoOptimizer
from skmoo._checks import check_integer, warn
from skmoo._optimizer import Optimizer
from skmoo._reading.schema import parse_directions
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.serialization import Plain, take_format, versioned
from skmoo._results.study import CONSTRAINTS, OPTIONS_KEY, address, stored_objective_options
from skmoo._space.parse import parse_space
from skmoo._storage.pickles import seal, unseal
from skmoo._storage.related import check_found

from . import access
from .knowledge import StudyKnowledge
from .pruning import store_last_report
from .study_state import StudyState

_TRANSIENT = ("_lock", "_runs", "_unpickled_runs")


class ParetoSampler(BaseSampler):
    """A multi-objective Optuna sampler, with any skmoo optimizer behind it.

    It learns the search space from the trials, conditional parameters included, and learns from
    every finished trial, whoever made it. Running trials count as pending. Without `noisy`, no
    parameter set is repeated while unseen ones remain.

    Parameters
    ----------
    optimizer : skmoo optimizer, optional
        Such as ``skmoo.RDEx(pop_size=20)``; by default ``skmoo.ParetoOptimizer()``. It is copied.
        The study sets its space and directions. Its `max_evals` only sets its schedules, and does
        not stop the study.
    seed : int, optional
        Makes a serial study reproducible; by default the optimizer's `random_state`. Workers may
        share a seed, and a reloaded study may use its old one.
    constraints_func : callable, optional
        Takes a finished trial and returns a sequence of floats, each met where it is at most 0.
        From Optuna 5 on, the objective can call ``trial.set_constraint`` instead.
    limits : dict, optional
        The region of interest on the Pareto front, as for `skmoo.Optimizer`. Objectives go by
        index, or by the study's metric names. The study keeps them, and by default those apply;
        ``{}`` removes them.
    noisy : bool, optional
        As for `skmoo.ParetoOptimizer`; a trial may then repeat an earlier one. Read the front with
        `skmoo.load`, since the study's `best_trials` are the lucky ones. The study keeps it too.
    where : callable, optional
        A cheap function of a trial's `params` that returns whether they may be proposed. Optuna
        reveals the space only as trials run. So a trial that suggests a new parameter may find no
        value of it that is allowed. That trial is pruned at once, by ``optuna.TrialPruned``.
    related, known, cost, step_variable : optional
        As for `skmoo.ParetoOptimizer`. Functions get a trial's `params`. Objectives go by index or
        by the study's metric names, and `cost` may name an entry of `user_attrs`. The steps are
        the values given to `should_prune`, and `skmoo.load` has them on its front. The study keeps
        `step_variable`.

    Examples
    --------
    >>> import optuna
    >>> from skmoo.integrations import ParetoSampler
    >>> def objective(trial):
    ...     x = trial.suggest_float("x", 0, 2)
    ...     return x**2, (x - 1) ** 2
    >>> study = optuna.create_study(directions=["minimize"] * 2, sampler=ParetoSampler(seed=0))
    >>> study.optimize(objective, n_trials=20)
    >>> len(study.trials)
    20
    """

    def __init__(
        self,
        optimizer: Optimizer | None = None,
        *,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        limits: Any = None,
        noisy: bool | None = None,
        where: Callable[[dict[str, Any]], Any] | None = None,
        related: Any = None,
        known: Any = None,
        cost: str | Callable[[dict[str, Any]], Any] | None = None,
        step_variable: str | None = None,
    ) -> None:
        self._optimizer = _checked_copy(ParetoOptimizer() if optimizer is None else optimizer)
        if not (constraints_func is None or callable(constraints_func)):
            raise TypeError(
                f"constraints_func must be a function of a trial or None; got {constraints_func!r}."
            )
        self._constraints_func = constraints_func
        if limits is not None:
            self._optimizer.set_params(limits=limits)
        if noisy is not None and hasattr(self._optimizer, "noisy"):
            self._optimizer.set_params(noisy=noisy)
        elif noisy:
            raise ValueError(
                f"noisy=True needs the default optimizer; got {optimizer!r}. For the front of any "
                "noisy study, use skmoo.load(study, noisy=True)."
            )
        if where is not None:
            self._optimizer.set_params(where=where)
        self._optimizer._inform(
            related=related, known=known, cost=cost, step_variable=step_variable
        )
        if getattr(self._optimizer, "max_cost", None) is not None:
            raise ValueError("optimizer must have no max_cost, since Optuna decides when to stop.")
        check_found(read := self._optimizer._related())
        self._optimizer._inform(related=read)  # Then no copy or pickle needs the sources.
        self._optimizer._knowledge()
        if seed is not None:
            self._optimizer.set_params(random_state=check_integer("seed", seed, 0))
        # Building an engine also makes bad parameters raise before a trial has been paid for.
        self._optimizer._checked_where()
        plain = clone(self._optimizer).set_params(
            where=None, random_state=self._optimizer.random_state
        )
        engine = plain._new_engine(parse_space([(0, 1)]), parse_directions(None))
        is_seeded = self._optimizer.random_state is not None
        self._entropy = int.from_bytes(engine.context.rng.bytes(16)) if is_seeded else None
        self._lock = threading.RLock()
        self._runs: WeakKeyDictionary[BaseStorage, dict[int, StudyState]] = WeakKeyDictionary()
        self._unpickled_runs: list[StudyState] = []  # Matched to their studies on first use.

    def __getstate__(self) -> Plain:
        state = {k: v for k, v in self.__dict__.items() if k not in _TRANSIENT}
        with self._lock:
            sealed = seal(self._all_runs(), folder=Path(__file__).parent)
        return versioned(state | {"_sealed": sealed})

    def __setstate__(self, state: Plain) -> None:
        take_format(state)
        # The study holds the trials, so a run that cannot be opened is rebuilt from it.
        runs = unseal(state.pop("_sealed", None), folder=Path(__file__).parent) or []
        self.__dict__.update(
            state, _lock=threading.RLock(), _runs=WeakKeyDictionary(), _unpickled_runs=runs
        )

    @property
    def _skmoo_objective_options(self) -> ObjectiveOptions:
        """What `skmoo.load` takes over for a study with this sampler."""
        return self._optimizer._objective_options()

    def _skmoo_knowledge(self, study: Study, objective_options: ObjectiveOptions) -> StudyKnowledge:
        """Return what is known of a study's trials, or raise if it names other objectives."""
        given = dataclasses.replace(
            self._optimizer._knowledge(), related=getattr(self._optimizer, "related", None)
        )
        return StudyKnowledge(
            self._optimizer.where, given, access.schema_of(study), objective_options
        )

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Store `limits`, `noisy` and `step_variable` in the study, for whoever loads it."""
        if self._skmoo_objective_options != ObjectiveOptions():
            # Limits that do not fit raise at the first suggestion, where Optuna ends the trial.
            with suppress(ValueError):
                stored = stored_objective_options(study)
                if (
                    plain := self._objective_options_in(study, stored).to_dict()
                ) != stored.to_dict():
                    access.set_study_attr(study, OPTIONS_KEY, plain)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return no space, so that Optuna asks for each value as the objective comes to it.

        The values of a trial are still chosen together, when the first is asked for.
        """
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return the trial's values for all parameters of `search_space`."""
        return {
            name: self.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return one value of the point that the optimizer proposes for the trial."""
        storage, study_id = address(study)
        with self._lock:
            runs = self._runs.setdefault(storage, {})
            # Removed during the update, so that an interrupt leaves no half-updated state.
            run = runs.pop(study_id, None)
            if run is None or not run.knows(trial):
                run = self._caught_up(study, run)
                run.begin(study, trial)
            was_used_up = run.is_used_up
            param = run.suggest(trial, param_name, param_distribution)
            runs[study_id] = run
            if run.is_barred(trial):
                raise TrialPruned(
                    f"With the parameters before it, no value of {param_name!r} meets where and "
                    "the limits on known objectives."
                )
            if run.is_used_up and not was_used_up:
                warn(
                    f"Every parameter set of study {study.study_name!r} has been tried or is "
                    f"running, so trials repeat from number {trial.number} on. Stop the study or "
                    "widen its ranges."
                )
        return param

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the result of `constraints_func` where Optuna looks for it, and check the trial."""
        store_last_report(study, trial)
        if self._constraints_func is not None and state != TrialState.FAIL:
            constraints = None
            try:
                constraints = _checked_constraints(self._constraints_func(trial))
            finally:
                access.set_system_attr(study, trial, CONSTRAINTS, constraints)
        if values is not None and state == TrialState.COMPLETE and self._is_informed:
            knowledge = self._skmoo_knowledge(study, self._skmoo_objective_options)
            for message in knowledge.complaints(access.refreshed(study, trial), values):
                warn(message)

    def reseed_rng(self) -> None:
        """Go on with unseeded random numbers, as Optuna has each of its threads do."""
        with self._lock:
            self._entropy = None
            for run in self._all_runs():
                run.reseed(self._run_entropy())

    @property
    def _is_informed(self) -> bool:
        names = "where", "known", "cost", "step_variable"
        return any(getattr(self._optimizer, name, None) for name in names)

    def _all_runs(self) -> list[StudyState]:
        runs = [run for by_study in self._runs.values() for run in by_study.values()]
        return runs + self._unpickled_runs

    def _run_entropy(self) -> int:
        return secrets.randbits(128) if self._entropy is None else self._entropy

    def _objective_options_in(self, study: Study, stored: ObjectiveOptions) -> ObjectiveOptions:
        """Return the options in effect. Limits go by index, since metric names can change."""
        limits, noisy, step_variable = self._skmoo_objective_options.over(stored)
        if limits:
            schema = access.schema_of(study)
            ends = schema.read_limits(limits).T
            limits = {i: pair for i, pair in enumerate(ends) if any(map(math.isfinite, pair))}
        return ObjectiveOptions.read(limits or None, bool(noisy), step_variable)

    def _caught_up(self, study: Study, run: StudyState | None) -> StudyState:
        """Return a state that has read the study. A new study may have the id of a deleted one."""
        objective_options = self._objective_options_in(study, stored_objective_options(study))
        if run is not None and run.objective_options == objective_options and run.catch_up(study):
            return run
        for _ in range(len(self._unpickled_runs)):
            run = self._unpickled_runs.pop(0)
            if run.objective_options == objective_options and run.catch_up(study):
                return run
            self._unpickled_runs.append(run)
        run = StudyState(
            self._optimizer,
            objective_options,
            self._skmoo_knowledge(study, objective_options),
            self._run_entropy(),
            study,
        )
        run.catch_up(study)
        return run


def _checked_copy(optimizer: Any) -> Optimizer:
    if not isinstance(optimizer, Optimizer):
        raise TypeError(
            "optimizer must be an instance of a skmoo optimizer, such as skmoo.NSGA2(), or None; "
            f"got {optimizer!r}."
        )
    if optimizer.checkpoint is not None:
        raise ValueError(
            "optimizer must have no checkpoint, since the study's storage keeps the trials; "
            f"got checkpoint={optimizer.checkpoint!r}."
        )
    if optimizer.constraints:
        raise ValueError(
            "optimizer must have no constraints; a study has them by constraints_func."
        )
    return clone(optimizer).set_params(space=None, directions=None)


def _checked_constraints(returned: Any) -> tuple[float, ...]:
    message = "constraints_func must return a sequence of numbers, none of them NaN; got {!r}."
    try:
        constraints = tuple(map(float, returned))
    except (TypeError, ValueError):
        raise TypeError(message.format(returned)) from None
    if any(map(math.isnan, constraints)):
        raise ValueError(message.format(returned))
    return constraints
