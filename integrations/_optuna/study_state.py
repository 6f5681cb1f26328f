"""The sampler's state for one study. All of it can be rebuilt from the study's trials."""

import math
import os
import threading
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState
from sklearn.base import clone

from skmoo._optimizer import Optimizer
from skmoo._reading.schema import Schema
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.study import own_attr
from skmoo._storage.related import check_related

from . import access
from .catalog import ParameterCatalog, SearchedParameter, lacks_any
from .knowledge import COST, StudyKnowledge
from .outcomes import Result, ResultReader
from .proposer import Proposer
from .ranges import Point, Range, Value
from .tried import Step, Tried, node_key, step_key

# The system attribute in which a trial announces its point to other processes.
_CLAIM = "skmoo:claim"
_CLAIM_TRIES = 5
_MOST_PRUNINGS = 3
_ALLOWED_TRIES = 201
# Rebuilding the engine reads every trial again. In total, rebuilds may read the first number of
# trials, plus the second for each finished one.
_REBUILD_ALLOWANCE, _REBUILD_RATE = 2000, 20


@dataclass(slots=True)
class _Trial:
    """A trial as far as it has been read."""

    number: int
    point: Point = field(default_factory=dict)
    proposal: Point = field(default_factory=dict)
    state: TrialState = TrialState.RUNNING
    result: Result | None = None
    is_ours: bool = False
    is_repeat: bool = False  # Whether its proposal is an earlier trial's point, on purpose.
    thread: int | None = None  # The thread that last asked for one of its values.
    fixed: dict[str, Any] = field(default_factory=dict)
    claim: dict[str, Any] = field(default_factory=dict)  # As last read from another process.
    closed_path: list[Step] = field(default_factory=list)  # What it reserves while it runs.


class StudyState:
    """Follows a study's trials, and suggests the values of new ones."""

    def __init__(
        self,
        optimizer: Optimizer,
        objective_options: ObjectiveOptions,
        knowledge: StudyKnowledge,
        entropy: int,
        study: Study,
    ) -> None:
        self.is_used_up = False  # Whether a suggestion has found nothing untried.
        self.objective_options, self._knowledge, self._entropy = (
            objective_options,
            knowledge,
            entropy,
        )
        self._optimizer = clone(optimizer).set_params(
            limits=objective_options.limits or None, where=None
        )
        if hasattr(optimizer, "noisy"):
            self._optimizer.set_params(
                noisy=objective_options.noisy,
                step_variable=objective_options.step_variable,
                related=None,
                known=None,
                cost=None,
            )
        self._reader = access.TrialReader()
        self._results = ResultReader(study.directions, objective_options.step_variable is not None)
        self._catalog = ParameterCatalog()
        self._running: dict[int, _Trial] = {}
        self._finished: list[_Trial] = []
        self._n_told = 0
        self._variables: list[SearchedParameter] = []
        self._view: Hashable = None  # The results as they were read for the proposer.
        self._proposer: Proposer | None = None
        self._tried = Tried()
        self._cut_short: list[list[Step]] = []
        self._prunings: Counter[int] = Counter()  # By node.
        self._pinned: set[str] = set()
        self._n_rebuilt = 0
        self._rng = np.random.default_rng(entropy)
        self._builder: int | None = None  # The process that seeded `_rng`.
        self._last_number: int | None = None
        # The trial that is being served, the node it has reached and its count of values there.
        self._active: _Trial | None = None
        self._node, self._n_in_node = 0, 0

    def __setstate__(self, state: dict) -> None:
        self.__dict__.update(state, _builder=None)

    def reseed(self, entropy: int) -> None:
        """Go on with other random numbers."""
        self._entropy, self._rng.bit_generator.state = entropy, np.random.PCG64(entropy).state
        if self._proposer:
            self._proposer.engine.rng_jump = entropy

    def knows(self, trial: FrozenTrial) -> bool:
        """Say whether `begin` has been called for a trial."""
        return trial.number in self._running and self._running[trial.number].is_ours

    def catch_up(self, study: Study) -> bool:
        """Read what is new in a study. Return False, unchanged, if it is not this run's study."""
        trials = self._reader.read(study)
        if trials is None:
            return False
        active, self._active = self._active, None
        for trial in trials:
            if trial.state != TrialState.WAITING:
                self._read(trial)
        if active is not None and not active.state.is_finished():
            self._reserve(active)
        return True

    def begin(self, study: Study, trial: FrozenTrial) -> None:
        """Propose a point for a new trial, after `catch_up`."""
        # Copies of a sampler in other processes share its random state. A gap in the trial numbers
        # gives them away.
        is_copy = self._builder != os.getpid() and self._last_number != trial.number - 1
        self._last_number = trial.number
        pinned = access.pinned_params(study)
        is_stale, self._pinned = is_copy or pinned.keys() != self._pinned, set(pinned)
        self._update(trial.number, must_rebuild=is_stale or not self._variables)
        ours = self._running.setdefault(trial.number, _Trial(trial.number))
        ours.is_ours, ours.fixed = True, pinned | access.fixed_params(trial)
        for _ in range(_CLAIM_TRIES):
            if not self._propose(ours) or self._claim(study, trial, ours):
                break

    def suggest(self, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        """Return a value for a trial that has begun: the proposed one, unless it is a repeat."""
        ours = self._running[trial.number]
        self._serve(ours)
        self._read_params(ours, trial)
        if name in ours.point:
            return ours.point[name].param
        if self._n_in_node < len(ours.point):
            added = dict(islice(ours.point.items(), self._n_in_node, None))
            self._node += node_key(self._path(added))
        asked = self._catalog.range(name, distribution)
        proposed = self._proposed(ours, name, asked)
        nodes = {self._node, self._node + self._fixed_ahead(ours)}
        number: float | None = proposed
        if not ours.is_repeat:
            number = self._tried.open_number(nodes, name, asked, proposed, self._rng)
        if number is None:
            is_first = ours.point.keys() <= self._pinned and ours.fixed.keys() <= self._pinned
            self.is_used_up |= (nodes == {0} or is_first) and self._catalog.n_complete > 0
            number = proposed
        if self._knowledge.is_ruled:
            number = self._allowed(ours, name, asked, number)
        self._catalog.add_values(ours.point, {name: asked.value(number)})
        self._node += step_key(name, number) if asked.size > 1 else 0
        self._n_in_node, ours.thread = len(ours.point), threading.get_ident()
        return asked.param_in(distribution, number)

    def is_barred(self, trial: FrozenTrial) -> bool:
        """Say whether a trial must not run, since its values break `where` or a known limit."""
        ours = self._running[trial.number]
        return self._knowledge.is_ruled and not (
            ours.fixed or self._knowledge.allows(_params(ours))
        )

    def _allowed(self, ours: _Trial, name: str, asked: Range, number: float) -> float:
        """Return `number` if it is allowed, or else one that is, if there is any.

        The engine cannot ensure this for a trial with parameters that it does not know yet.
        """
        params = _params(ours)
        for other in chain([number], map(asked.at, np.linspace(0, 1, _ALLOWED_TRIES))):
            if self._knowledge.allows(params | {name: asked.value(other).param}):
                return other
        return number

    def _read(self, trial: FrozenTrial) -> None:
        known = self._running.get(trial.number)
        if known is None:
            known = self._running[trial.number] = _Trial(trial.number)
        if trial.state.is_finished():
            self._reopen(self._running.pop(trial.number))
            if not all(_holds(trial, name, value) for name, value in known.point.items()):
                known.point = {}  # A sampler that wraps this one has overruled it.
            self._read_params(known, trial)
            known.state, known.result = trial.state, self._results.read(trial)
            if (cost := self._knowledge.cost_of(trial, trial.values)) is not None:
                note = (known.result.note or {}) | {"info": {COST: cost}}
                known.result = known.result._replace(note=note)
            self._catalog.add_finished(known.point, trial.state == TrialState.COMPLETE)
            self._finished.append(known)
            return
        has_changed = self._read_params(known, trial)
        if not known.is_ours and (claim := own_attr(trial, _CLAIM)) != known.claim:
            known.claim, has_changed = claim, True
            known.proposal = self._known_values(claim)
        if has_changed:
            self._reserve(known)

    def _read_params(self, known: _Trial, trial: FrozenTrial) -> bool:
        """Add the parameters that a trial has gained; return whether there were any."""
        if len(trial.params) <= len(known.point):
            return False
        gained = {
            name: self._catalog.range(name, trial.distributions[name]).read(param)
            for name, param in trial.params.items()
            if name not in known.point
        }
        self._catalog.add_values(known.point, gained)
        return True

    def _known_values(self, params: dict) -> Point:
        ranges = {name: self._catalog.searched(name) for name in params}
        values = {name: r.read(params[name]) for name, r in ranges.items() if r is not None}
        return {name: value for name, value in values.items() if value.number is not None}

    def _update(self, number: int, must_rebuild: bool = False) -> None:
        """Pass the finished trials on, to a new engine if the space has changed."""
        allowance = _REBUILD_ALLOWANCE + _REBUILD_RATE * len(self._finished)
        may_rebuild = must_rebuild or self._n_rebuilt < allowance
        variables = self._variables
        if self._catalog.has_news and may_rebuild:
            variables = self._catalog.variables()
        schema, view = self._results.schema, self._results.view
        if must_rebuild or variables != self._variables or (view != self._view and may_rebuild):
            # The trial's number makes this seed unique across workers and reloads.
            self._rng = np.random.default_rng([self._entropy, number])
            self._variables, self._view, self._builder = variables, view, os.getpid()
            self._proposer = self._new_proposer(schema) if variables else None
            self._tried, self._cut_short, self._n_told = Tried(), [], 0
            self._prunings.clear()
            self._n_rebuilt += len(self._finished) if variables else 0
            self._tell()
            for running in self._running.values():
                running.closed_path = []
                self._reserve(running)
        else:
            self._tell()

    def _new_proposer(self, schema: Schema) -> Proposer:
        has_relative = any(variable.range.is_relative for variable in self._variables)
        rule, knowledge = self._knowledge.for_engine(self._catalog.constants(), has_relative)
        proposer = Proposer(self._optimizer, self._variables, schema, rule, knowledge, self._rng)
        if self._catalog.n_complete:  # Before that, some parameters may be unknown.
            check_related(proposer.layout, knowledge.related)
        return proposer

    def _tell(self) -> None:
        new, self._n_told = self._finished[self._n_told :], len(self._finished)
        late_names = [variable.name for variable in self._variables if variable.is_surely_late]
        # The complete ones go first, since they show which of the others were cut short.
        for trial in sorted(new, key=lambda trial: trial.state != TrialState.COMPLETE):
            path = self._path(trial.point)
            self._tried.note_passed(path)
            if trial.state != TrialState.COMPLETE and self._goes_on(trial, path):
                self._cut_short.append(path)
            elif not any(self._catalog.predates(trial.point, name) for name in late_names):
                self._tried.close(path)
        if self._proposer:
            is_outdated = self._results.is_outdated
            finished = [
                (t.number, {} if is_outdated(t.result) else t.point, t.proposal, t.result)
                for t in new
                if t.result
            ]
            self._proposer.tell(finished, self._results)

    def _propose(self, ours: _Trial) -> bool:
        """Give a trial a proposal; return whether that is a new point."""
        if self._proposer is None:
            return False
        ours.proposal, ours.is_repeat = self._proposer.propose(ours.number)
        if ours.proposal:
            return not ours.is_repeat
        # The engine has run out of points. But it may not know the whole space, and some of its
        # points may never have been run.
        while self._cut_short:
            self._tried.close(self._cut_short.pop())
        ours.proposal = self._proposer.random_point()
        return self._steer(ours)

    def _steer(self, ours: _Trial) -> bool:
        """Move the rest of a proposal to an untried point; return whether there is one."""
        node = node_key(self._path(ours.point))
        for name, (searched, number, _) in ours.proposal.items():
            if name not in ours.point and number is not None:
                number = self._tried.open_number({node}, name, searched, number, self._rng)
                if number is None:
                    return False
                ours.proposal[name] = searched.value(number)
                node += step_key(name, number)
        return True

    def _claim(self, study: Study, trial: FrozenTrial, ours: _Trial) -> bool:
        """Announce a proposal to other processes. Return False if one of them has it too.

        Each writes before it reads, so of two that collide at least one notices.
        """
        if not access.is_shared(study):
            return True
        is_alone = all(running.is_ours for running in self._running.values())
        if is_alone and any(math.isinf(value.range.size) for value in ours.proposal.values()):
            return True
        claim = {
            name: value.param
            for name, value in ours.proposal.items()
            if isinstance(value.param, str | int | float | None)
        }
        access.set_own_attr(study, trial, _CLAIM, claim)
        self.catch_up(study)
        self._tell()
        return not self._tried.is_closed(node_key(self._path(ours.proposal)))

    def _serve(self, trial: _Trial) -> None:
        """Switch to another trial, and release its reservation so that it can take its point."""
        if trial is not self._active:
            if self._active is not None:
                self._reserve(self._active)
            self._reopen(trial)
            self._active, self._node, self._n_in_node = trial, 0, 0

    def _reserve(self, trial: _Trial) -> None:
        """Reserve the point that a running trial has, or is heading for."""
        self._reopen(trial)
        path = self._path(trial.point)
        self._tried.note_passed(path)
        if self._goes_on(trial, path):
            if not trial.proposal:
                return
            if trial.is_ours and not trial.is_repeat:
                self._steer(trial)
            path = self._path(trial.point | trial.proposal | trial.point)
        trial.closed_path = path
        self._tried.close(path)
        if self._proposer:
            self._proposer.note_running(trial.number, trial.point, trial.proposal)

    def _reopen(self, trial: _Trial) -> None:
        self._tried.reopen(trial.closed_path)
        trial.closed_path = []

    def _goes_on(self, trial: _Trial, path: list[Step]) -> bool:
        """Say whether a trial that is not complete seems to lack some of its parameters."""
        if not path or self._tried.was_passed(node_key(path)):
            return True
        # If this thread has moved on to another trial, this one probably has all its values.
        was_left = trial.thread == threading.get_ident() and not trial.state.is_finished()
        if was_left:
            return False
        if trial.state != TrialState.PRUNED:
            return self._catalog.is_never_last(next(reversed(trial.point)))
        # A trial that was pruned between two suggestions may lack values. If that happens at the
        # same place again and again, it is deliberate.
        self._prunings[node_key(path)] += 1
        is_whole = self._catalog.n_complete and not lacks_any(trial.point, self._variables)
        return not is_whole and self._prunings[node_key(path)] < _MOST_PRUNINGS

    def _path(self, point: Point) -> list[Step]:
        """Return the steps of a point, counted against today's ranges."""
        path = []
        for name, value in point.items():
            searched = self._catalog.settled(name) or value.range
            number = searched.number_of(value)
            if number is None:
                path.append(Step(step_key(f"{name}={value.param!r}", 0), name, math.inf))
            elif searched.size > 1:
                path.append(Step(step_key(name, number), name, searched.size))
        if self._pinned:  # Put these first, so that the subtree with their values can be used up.
            path.sort(key=lambda step: step.name not in self._pinned)
        return path

    def _fixed_ahead(self, ours: _Trial) -> int:
        """Return the key of the enqueued values that a trial has not come to yet."""
        ahead = {name: param for name, param in ours.fixed.items() if name not in ours.point}
        return node_key(self._path(self._known_values(ahead))) if ahead else 0

    def _proposed(self, ours: _Trial, name: str, asked: Range) -> float:
        """Return the proposal's number for a parameter, carried over to the range asked for."""
        value = ours.proposal.get(name)
        if value is None and self._proposer:
            value = self._proposer.borrow(name)
        if value is None and not ours.number and name in (guess := self._knowledge.first_guess):
            value = asked.read(guess[name])
        if value is None or value.number is None:
            return asked.at(self._rng.random())
        number = asked.number_of(value)
        return asked.at(value.range.position(value.number)) if number is None else number


def _params(trial: _Trial) -> dict[str, Any]:
    return {name: value.param for name, value in trial.point.items()}


def _holds(trial: FrozenTrial, name: str, value: Value) -> bool:
    if name not in trial.params:
        return False
    param = trial.params[name]
    return param == value.param or value.range.read(param).number == value.number
