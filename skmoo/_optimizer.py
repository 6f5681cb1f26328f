"""The public interface of every optimizer."""

import math
from abc import ABC
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, Self

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_integer, check_option
from skmoo._configured import Configured
from skmoo._engine.engine import Asked, Engine
from skmoo._estimator import BaseEstimator
from skmoo._max_sizes import check_size
from skmoo._results import decision
from skmoo._results.records import HELD, SHOWN
from skmoo._results.run_labels import RunLabels
from skmoo._results.serialization import PICKLE_FORMAT, Plain, take_format, versioned
from skmoo._results.trial import Trial, make_trials
from skmoo._results.trials import Trials
from skmoo._running import fitting, likely_mistakes, telling
from skmoo._running.objective import Objective, as_objective
from skmoo._running.options import FitOptions
from skmoo._space.adoption import checked_fill
from skmoo._space.section import read_request
from skmoo._storage.adopting import adopt
from skmoo._storage.legacy import upgraded_run
from skmoo._storage.pickles import run_from_dict, run_to_dict
from skmoo._storage.related import check_related
from skmoo._storage.run import Run


@dataclass(eq=False, repr=False)
class Optimizer(Configured, BaseEstimator, ABC):
    """The base class of all optimizers. It also has all members of `Results`.

    Parameters
    ----------
    space : list of (low, high), array, scipy.optimize.Bounds, dict, list of dicts or Candidates
        With bounds, points are rows of a float array. With a dict of name to variable, points are
        dicts; a list of such dicts holds alternative branches. None if `fit` gets a problem.
    directions : list or dict by name, optional
        For each objective "minimize", "maximize", "min", "max" or a `Target`. By default all are
        minimized, as many as the first result has.
    max_evals : int, optional
        The budget. Failed, stopped and told results all count. Without it, schedules assume 100
        generations.
    pop_size : int, default=100
        The size of the population; at least 4.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        The same seed gives the same run.
    equality_tol : float, default=1e-6
        An equality constraint is met where ``abs(H) <= equality_tol``.
    checkpoint : str or path, optional
        A file in which every result is recorded, and from which the run is continued.
    where : callable, optional
        A cheap function of a point that returns whether it may be proposed. A told result that
        breaks it is learnt from, but is not on the front.
    limits : dict, optional
        The region of interest on the Pareto front (objective thresholds). It maps an objective's
        name or index to its worst useful value, or to ``(low, high)``. The search concentrates
        there, but nothing becomes infeasible. By default those of the checkpoint; ``{}`` lifts
        them.
    constraints : dict, optional
        Maps the names of further outputs to the range in which each is met: ``(low, high)``, with
        None for an open end. A result gives their measured values by name, beside its objectives.
        They can be combined with `G` and `H`. By default those of the checkpoint.
    """

    space: Any = None
    _: KW_ONLY
    directions: Any = None
    max_evals: int | None = None
    pop_size: int = 100
    random_state: Any = None
    equality_tol: float = 1e-6
    checkpoint: Any = None
    where: Callable[[Any], Any] | None = None
    limits: Any = None
    constraints: Any = None

    _is_steady: ClassVar[bool] = False  # Steady-state: it needs no whole generations.

    __repr__ = BaseEstimator.__repr__

    def __getstate__(self) -> Plain:
        state = versioned(BaseEstimator.__getstate__(self))
        if "_run" in state:
            state["_run"] = run_to_dict(self._run)
        return state

    def __setstate__(self, state: Plain) -> None:
        version, run = take_format(state), state.pop("_run", None)
        BaseEstimator.__setstate__(self, state)
        if run is not None:
            plain = run if version == PICKLE_FORMAT else upgraded_run(run, version)
            self._run = run_from_dict(plain, self._new_engine, self.where, self._knowledge())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """Show a notebook the front, or without results the parameters, as for any estimator."""
        if (page := self._repr_html_()) is None:
            return BaseEstimator._repr_mimebundle_(self, **options)
        return {"text/plain": repr(self), "text/html": page}

    def ask(
        self, n: int | None = None, *, hold: bool = False, fixed: Any = None, same: Any = None
    ) -> Any:
        """Return points to evaluate.

        No point is already pending. None has been evaluated before either, unless the run is noisy.

        Parameters
        ----------
        n : int, optional
            How many. By default the algorithm's natural batch, up to the remaining budget.
        hold : bool, default=False
            Whether the points stay pending in the checkpoint, so that no later process hands them
            out again.
        fixed : dict, optional
            For this call alone, these variables have these values.
        same : list of str, optional
            The points share one value of each of these variables, which the optimizer chooses.

        Returns
        -------
        ndarray of shape (n, n_variables), or list of dict
            There are fewer than `n` only if a finite space has no more points that fit the request.

        Raises
        ------
        ValueError
            If `fixed` or `same` does not fit the space, or no new point can meet them.
        """
        if hold is not False:
            check_option("hold", hold, (True, False))
        _, V = self._ask(n, HELD if hold else 0, fixed, same)
        return self._run.engine.space.points(V)

    def ask_trials(
        self, n: int | None = None, *, fixed: Any = None, same: Any = None
    ) -> list[Trial]:
        """Return trials to evaluate. As with ``ask(n, hold=True)``, they stay pending until told.

        Parameters
        ----------
        n, fixed, same
            As for `ask`.

        Returns
        -------
        list of Trial
            Each has its point as `x`, and the `id` under which to tell its result.
        """
        ids, _ = self._ask(n, HELD | SHOWN, fixed, same)
        return make_trials(self._run.trials, ids)

    def tell(
        self, X: Any, F: Any, G: Any = None, H: Any = None, *, info: Any = None, std: Any = None
    ) -> None:
        """Record the results of one point or a batch, asked for or not, in any order.

        A row with NaN, infinity, None or a masked value is a failed evaluation, though the default
        optimizer learns from its other values. A malformed call changes nothing.

        Parameters
        ----------
        X : point, batch of points or data frame
        F : array-like of shape (n_points, n_obj), dicts or data frame
            Objectives, and by name the declared `constraints`. Named columns are matched by name.
            An `Outcome`, a list of them, or a `history_` brings `G` and `H` too.
        G : array-like of shape (n_points, n_inequalities), optional
            Inequality constraints, met where ``G <= 0``.
        H : array-like of shape (n_points, n_equalities), optional
            Equality constraints, met where ``abs(H) <= equality_tol``.
        info : dict, list of dicts or data frame, optional
            Other outputs, as for `Outcome`.
        std : array-like, dicts or data frame, optional
            The known standard errors of the objectives, as for `Outcome`.
        """
        telling.tell(self._current(), X, F, G, H, info, std)

    def tell_trial(
        self,
        id: int,
        F: Any,
        G: Any = None,
        H: Any = None,
        *,
        x: Any = None,
        info: Any = None,
        std: Any = None,
    ) -> None:
        """Record the result of a trial. The same result again changes nothing.

        Parameters
        ----------
        id : int
            The trial's. A result is taken even if the trial has been cancelled.
        F, G, H, info, std
            As for `tell`, of one point. ``F=None`` is a failure.
        x : point, optional
            The settings that were really run, if they are not the trial's.

        Raises
        ------
        ValueError
            If there is no such trial, or if it has another result.
        """
        telling.tell_trial(self._current(), id, F, G, H, x, info, std)

    def should_stop(self, x: Any, F: Any, step: float) -> bool:
        """Report an evaluation's intermediate values, and learn whether to prune it.

        Parameters
        ----------
        x : point or Trial
        F : array-like of shape (n_obj,), dict or Outcome
            The objectives as they stand, and the constraints if they are known.
        step : float
            How far it has come, such as the epoch. Steps may be uneven, but must not decrease.

        Returns
        -------
        bool
            True means that `x` is recorded as stopped, or for a NaN as failed, and needs no `tell`.
        """
        return telling.should_stop(self._current(), x, F, step)

    def adopt(self, fill: Mapping[str, Any] | None = None) -> Self:
        """Take over a checkpoint whose space had other bounds, choices or order.

        It is safe to call on every start. A result outside the present space is kept and learnt
        from, but is not on the front.

        Parameters
        ----------
        fill : dict, optional
            For each new variable, the value that it had in the earlier results.

        Returns
        -------
        self
        """
        if (path := self._checkpoint_path()) is None:
            raise ValueError("adopt takes over a checkpoint, and this optimizer has none.")
        run = Run(self._blank_engine(None), path)
        adopt(run, checked_fill(run.engine.space, fill))
        check_related(run.engine.space, run.engine.space.knowledge.related)
        self._run = run
        return self

    @property
    def done(self) -> bool:
        """Whether the budget is spent or the space is used up."""
        engine = self._running()
        return self._evals_left(engine) == 0 or engine.is_used_up or self._is_cost_spent(engine)

    def fit(
        self,
        objective: Any,
        *,
        vectorized: bool = False,
        batch_size: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        max_time: float | None = None,
        callback: Callable[[Self], Any] | None = None,
        progress: Literal["auto"] | bool = "auto",
        errors: Literal["warn", "raise"] = "warn",
        timeout: float | None = None,
        patience: int | None = None,
    ) -> Self:
        """Optimize until there are `max_evals` results, or another stopping criterion is met.

        It builds on results told before it. A second `fit` starts afresh, unless there is a
        `checkpoint`, which is always continued. If `fit` raises, the results told before it are
        kept for the next one.

        Parameters
        ----------
        objective : callable or problem
            ``objective(x)`` returns the objective values, or an `Outcome` with constraints. It
            may yield them after each step instead, and is then pruned once it is unlikely to reach
            the Pareto front. A `skmoo.problems` or pymoo problem brings its own space; `space` may
            narrow it.
        vectorized : bool, default=False
            Whether `objective` takes a batch of points, and returns one row for each.
        batch_size : int, optional
            How many points are asked at a time. By default the algorithm's natural batch, filled
            up to occupy every worker. With `executor`: how many are under way at a time.
        n_jobs : int, optional
            The number of joblib workers; -1 for all cores. One seed and one `batch_size` give one
            result, whatever this number, unless `objective` yields.
        executor : concurrent.futures.Executor, optional
            Runs the evaluations, and is left open. Each result is told as it arrives, so the run
            depends on their timing.
        max_time : float, optional
            Seconds after which no evaluation is begun. Those under way are waited for.
        callback : callable, optional
            Called with the optimizer after each batch. It is called after each result with
            `executor`, and also when `ParetoOptimizer` runs with `n_jobs` and no `batch_size`. True
            ends the run. So does any other true value, with a warning.
        progress : "auto" or bool, default="auto"
            "auto" shows a bar on terminals and in notebooks once the run has lasted a second.
        errors : {"warn", "raise"}, default="warn"
            "warn" records an exception in `objective` as a failed evaluation and warns once at the
            end, but raises it if the first 10 evaluations all fail so. "raise" stops at the first.
        timeout : float, optional
            Seconds after which a call of `objective` is ended, with the programs that it started,
            and is a failure. The calls are then made in other processes.
        patience : int, optional
            Ends the run once this many evaluations in a row have together added under 0.1% to the
            hypervolume of the front. A resumed `fit` goes on counting.

        Returns
        -------
        self
            However the run ends, it holds every finished result and is ready for `partial_fit`.
        """
        target = as_objective(objective, vectorized)
        options = FitOptions(
            batch_size, n_jobs, executor, max_time, callback, progress, errors, timeout, patience
        )
        if self.max_evals is None and not (options.has_limit or self._has_max_cost):
            raise ValueError("fit needs a limit: set max_evals, or pass max_time or patience.")
        run = getattr(self, "_run", None)
        if run is None or run.is_over:
            run = self._next_run(run, target, options)
        return self._loop(run, target, None, options)

    def partial_fit(
        self,
        objective: Any,
        n_evals: int,
        *,
        vectorized: bool = False,
        batch_size: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        max_time: float | None = None,
        callback: Callable[[Self], Any] | None = None,
        progress: Literal["auto"] | bool = "auto",
        errors: Literal["warn", "raise"] = "warn",
        timeout: float | None = None,
        patience: int | None = None,
    ) -> Self:
        """Add evaluations to the present state, even beyond `max_evals`.

        Parameters
        ----------
        objective : callable or problem
            As in `fit`.
        n_evals : int
            How many to add.
        vectorized, batch_size, n_jobs, executor, max_time, callback, progress, errors
            As in `fit`.
        timeout, patience
            As in `fit`.

        Returns
        -------
        self
        """
        target = as_objective(objective, vectorized)
        options = FitOptions(
            batch_size, n_jobs, executor, max_time, callback, progress, errors, timeout, patience
        )
        n_evals = check_integer("n_evals", n_evals, 0)
        run = getattr(self, "_run", None) or self._new_run(target)
        return self._loop(run, target, n_evals, options)

    @property
    def trials_(self) -> Sequence[Trial]:
        """All trials in the order of their ids, whatever their state. Each is made when read."""
        self._current().save_ids()
        return super().trials_

    @property
    def population_X_(self) -> Any:
        """The feasible non-dominated members of the final population or archive."""
        return self._points(self._population())

    @property
    def population_F_(self) -> Floats:
        """The objectives of `population_X_`, at most `pop_size` rows, in the user's own signs."""
        return self._history().F.rows[self._population()]

    def set_params(self, **params: Any) -> Self:
        """Set parameters. If one is refused, none is set.

        In a run that has begun, `max_evals`, `max_cost`, `limits`, `noisy` and `where` apply at
        once, also from a callback. The others apply when `fit` next starts afresh.

        Parameters
        ----------
        **params : dict
            The constructor's arguments.

        Returns
        -------
        self
        """
        before = {name: value for name, value in self.get_params(False).items() if name in params}
        try:
            super().set_params(**params)
            if (run := getattr(self, "_run", None)) is not None:
                self._apply(run, set(params))
        except BaseException:
            self.__dict__.update(before)
            raise
        return self

    def _apply(self, run: Run, changed: set[str]) -> None:
        """Apply the changed parameters to a run, as far as they can change in mid-run."""
        if run.trials.next_id == 1 and not run.is_fitting:
            del self._run
            return
        if "max_evals" in changed:
            self._checked_max_evals()
        if changed & {"limits", "noisy", "where"}:
            objective_options, rule = self._objective_options(), self._checked_where()
            run.open()
            space = run.engine.space
            run.reframe(space.with_rule(rule) if "where" in changed else space, objective_options)
        self._is_cost_spent(run.engine)  # It checks max_cost.
        run.is_over |= bool(changed - {"max_evals", "max_cost", "limits", "noisy", "where"})

    def _ask(self, n: int | None, flags: int, fixed: Any, same: Any) -> Asked:
        run = self._current()
        is_plain = fixed is None and same is None
        is_same_budget = run.engine.context.max_evals == self.max_evals
        if type(n) is int and n == 1 and is_plain and is_same_budget and run.store is None:
            return run.ask(1, None, flags)  # The fast path: nothing is left to check.
        run.open()
        left = self._evals_left(run.engine)
        if n is not None:
            check_size("n", n := check_integer("n", n, 0), run.engine.space.width)
        if request := read_request(run.engine.space, fixed, same):
            return run.ask(n, None, flags, request)
        if n is not None:
            return run.ask(n, None, flags)
        if left is not None and left > run.trials.n_pending:
            # If the pending points use it all, they count as lost, or the run would stall.
            left -= run.trials.n_pending
        return run.ask(None, left or None, flags)

    def _trials(self) -> Trials:
        return self._current().trials

    def _population(self) -> Ints:
        engine = self._running()
        if not (
            engine.history.objective_options.noisy or engine.history.objective_options.step_variable
        ):
            return engine.population()
        ids, F = self._history().useful_front()
        return ids[decision.spread(F, engine.context.pop_size)]

    def _run_labels(self) -> RunLabels:
        return RunLabels(type(self).__name__)

    def _evals_left(self, engine: Engine) -> int | None:
        """Return the rest of the budget, or None if there is no budget."""
        if engine.context.max_evals != self.max_evals:
            engine.context.max_evals = self._checked_max_evals()
        budget = engine.context.max_evals
        return None if budget is None else max(budget - engine.history.n, 0)

    def _running(self) -> Engine:
        return self._current().engine

    def _loop(self, run: Run, target: Objective, n_evals: int | None, options: FitOptions) -> Self:
        """Make `run` the present one and add `n_evals` results, or else the rest of the budget."""
        self._check_problem(run, target, n_evals, options)
        run.open()
        run.engine.context.is_vectorized = target.vectorized
        self._run = run
        n_before, is_complete = run.engine.history.n, False
        try:
            fitting.recover_last_fit(run)
            n_before, left = run.engine.history.n, self._evals_left(run.engine)
            wanted = left if n_evals is None else n_evals
            if n_evals is None and left == 0:
                likely_mistakes.warn_of_nothing_to_do(run, "max_evals is spent; raise it to go on")
            elif n_evals is None and self._is_cost_spent(run.engine):
                likely_mistakes.warn_of_nothing_to_do(run, "max_cost is spent; raise it to go on")
                wanted = 0
            elif n_evals is None and run.engine.is_used_up:
                likely_mistakes.warn_of_nothing_to_do(run, "the space is used up")
            elif not n_before:
                likely_mistakes.warn_of_pairs(self.space, run.engine.space.size, wanted or math.inf)
            if wanted != 0:
                fitting.evaluate(self, run, target, n_evals, options, self._is_steady)
            is_complete = True
        finally:
            run.end_fit(n_before, is_complete)
            run.close()
        return self
