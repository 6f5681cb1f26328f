"""Multi-objective model tuning with the interface of RandomizedSearchCV."""

import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, Self, TextIO

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.metadata_routing import MetadataRouter
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from skmoo._algorithms.default.optimizer import ParetoOptimizer
from skmoo._arrays import Floats
from skmoo._checks import check_integer, check_number, check_option, warn
from skmoo._optimizer import Optimizer
from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.results import Results
from skmoo._results.run_labels import RunLabels
from skmoo._results.serialization import (
    Plain,
    take_format,
    trials_from_dict,
    trials_to_dict,
    versioned,
)
from skmoo._results.summary import cause_lines
from skmoo._results.trial import Trial
from skmoo._results.trials import Trials
from skmoo._results.upgrade import upgraded_history
from skmoo._running.pools import tied_backend
from skmoo._space.knowledge import Knowledge
from skmoo._storage.legacy import upgraded_search

from . import costs, routing
from .choice import check_choice, choose, wants_model
from .compatibility import SearchIdentity
from .fingerprint import digest
from .folds import FoldEvaluator, arguments, per_row
from .knowledge import SearchKnowledge
from .loop import FoldWorkers, SearchLoop, default_batch_size
from .metrics import Metrics
from .model import FittedModel
from .scoreboard import Scoreboard
from .space import SearchSpace, choices_of, configured, read_initial


@dataclass(eq=False, repr=False)
class ParetoSearchCV(FittedModel):
    """A hyperparameter search for the Pareto front of several cross-validated metrics.

    Parameters
    ----------
    estimator : estimator
    param_distributions : dict, list of dicts or Candidates
        Maps parameter names to lists, scipy.stats distributions, skmoo variables or Optuna
        distributions. Several dicts are alternatives.
    scoring : list, dict, callable or str, optional
        As in scikit-learn, where greater is better. The names "fit_time", "predict_time",
        "latency" and "model_size" are costs in seconds and bytes, which are minimized.
    objectives : list of str, optional
        The metrics to trade off. By default, all those of `scoring`.
    constraints : dict, optional
        Bounds the mean of a metric, as `limits` does an objective: by ``(low, high)`` with None for
        an open end, or by the worst value allowed.
    optimizer : optimizer, optional
        Such as ``skmoo.RDEx(pop_size=20)``; by default ``skmoo.ParetoOptimizer()``. The search
        runs a clone with its own space, directions and budget.
    n_iter : int, default=50
        How many candidates to score; fewer if there are no more.
    refit : bool, str, weights or callable, default=True
        Which point of the front to fit on all data: the balanced one, none, the best in a metric,
        or the one that suits weights, as for `Results.predict`. A callable gets the front's rows
        of `cv_results_`, or with one objective all rows, and returns a position among them.
    cv : int, splitter or iterable of splits, optional
        As in scikit-learn. It is split once, so all candidates get the same folds.
    n_jobs : int, optional
        How many folds joblib runs at once.
    batch_size : int, optional
        How many candidates are proposed at a time. By default 4, or as many as give every worker
        a fold. For one `batch_size`, the result does not depend on `n_jobs`.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        Seeds the optimizer, and neither the estimator nor the splitter.
    error_score : float or "raise", default=nan
        The score of a fold that fails.
    return_train_score : bool, default=False
    verbose : int, default=0
        Above 0, show a progress bar.
    pre_dispatch : int or str, default="2*n_jobs"
        How many tasks joblib sends ahead.
    checkpoint : str or path, optional
        A file in which every fold is recorded. A search that is given it again uses the same folds,
        and fits none of them twice. A search with other data, metrics or folds is refused. A clone,
        as in nested cross-validation, then uses a file of its own beside it.
    max_time : float, optional
        Seconds after which no candidate is begun. The refit comes on top.
    initial_params : list of dict, optional
        Candidates to score first, as they are, within the distributions or not.
    where : callable, optional
        A cheap function of a candidate's parameters that returns whether it may be proposed.
    limits : dict, optional
        The region of interest on the front, as for `skmoo.Optimizer`. The search concentrates
        there, and `refit` picks within it. Unlike `constraints`, it makes no candidate infeasible.
    prune : bool, default=False
        Whether to drop a candidate after its first folds if it has little chance of reaching the
        front. It counts towards `n_iter`, and has NaN for its means and for the other folds.
    related : list, optional
        Earlier searches or other runs on a similar problem, as for `skmoo.ParetoOptimizer`.
    known : dict, optional
        Maps the name of an objective or a constraint to a cheap function of a candidate's
        parameters that gives it. No candidate is proposed beyond a limit or a bound on it. A name
        that is no metric is a further cost: it is minimized, and by default an objective.
    cost : str or callable, optional
        What a candidate costs: "seconds" for all its folds, the name of a metric for its mean, or a
        function of its parameters. The search then weighs gain against cost.
    max_cost : float, optional
        Once so much is spent, no candidate is begun. `n_iter` still applies.

    Attributes
    ----------
    cv_results_ : dict of columns
        Those of RandomizedSearchCV, with "is_pareto", "is_feasible" and, with `prune`, "is_pruned".
    objective_names_ : list of str
    pareto_indices_ : ndarray of shape (n_front,)
        The feasible non-dominated rows of `cv_results_`, best first objective first.
    pareto_params_ : list of dict
    pareto_scores_ : ndarray of shape (n_front, n_objectives)
    failures_ : dict
        Maps the index of a candidate with a failed fold to the cause.
    best_index_, best_params_, best_estimator_, refit_time_
        The candidate that `refit` picked, the model and the seconds it took to fit.
    best_score_ : float
        Its mean in the metric of `score`.
    cost_ : float
        With `cost`, what all candidates have cost, failed and pruned ones too.
    checkpoint_ : Path or None
        The file that the search has used.
    scorer_, multimetric_, n_splits_
        As in RandomizedSearchCV.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> tree, depths = DecisionTreeClassifier(random_state=0), {"max_depth": [1, 2, 3]}
    >>> search = ParetoSearchCV(tree, depths, scoring=["accuracy", "model_size"])
    >>> search.fit(*load_wine(return_X_y=True)).pareto_params_
    [{'max_depth': 3}, {'max_depth': 2}, {'max_depth': 1}]
    """

    estimator: Any
    param_distributions: Any
    _: KW_ONLY
    scoring: Any = None
    objectives: Any = None
    constraints: Any = None
    optimizer: Optimizer | None = None
    n_iter: int = 50
    refit: Any = True
    cv: Any = None
    n_jobs: int | None = None
    batch_size: int | None = None
    random_state: Any = None
    error_score: Any = np.nan
    return_train_score: bool = False
    verbose: int = 0
    pre_dispatch: int | str = "2*n_jobs"
    checkpoint: Any = None
    max_time: float | None = None
    initial_params: Any = None
    where: Any = None
    limits: Any = None
    prune: bool = False
    related: Any = None
    known: Any = None
    cost: Any = None
    max_cost: float | None = None

    _is_clone = False

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Search, then fit the candidate that `refit` picks. Ctrl-C ends the search early.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or (n_samples, n_samples) for a kernel
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
        **params : dict
            Metadata such as `groups` and `sample_weight`, as for RandomizedSearchCV.

        Returns
        -------
        self
        """
        self._check_settings()
        began = time.monotonic()
        metrics = self._new_metrics()
        check_choice("refit", self.refit, metrics)
        n_iter = check_integer("n_iter", self.n_iter, 1)
        space = SearchSpace(self.param_distributions, self.estimator, n_iter, self.random_state)
        initial = read_initial(self.initial_params, self.estimator, n_iter)
        knowledge = SearchKnowledge(self, metrics)
        optimizer = self._new_optimizer(space, n_iter, metrics, knowledge)
        routed = routing.route(self, metrics, params)
        X, y = indexable(X, y)
        splitter = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
        splits = list(splitter.split(X, y, **routed.split))
        if not splits:
            raise ValueError(f"cv must yield a split; got none from {self.cv!r}. Is it used up?")

        identity = None
        if self.checkpoint is not None:
            identity = SearchIdentity(self, metrics, initial, X, y, routed, splitter, splits)
            optimizer = identity.open(optimizer, self._is_clone)
            splits = identity.splits
        raises = self.error_score == "raise"
        evaluator = FoldEvaluator(
            self.estimator,
            routed.fit,
            routed.calls,
            metrics.measured_costs,
            self.return_train_score,
            raises,
        )
        workers = FoldWorkers(
            evaluator, X, y, splits, n_jobs=self.n_jobs, pre_dispatch=self.pre_dispatch
        )
        objective_options = ObjectiveOptions(optimizer._measurements().objective_options.limits)
        error_score = np.nan if raises else self.error_score
        board = Scoreboard(
            metrics, len(splits), error_score, self.refit, objective_options, knowledge
        )
        n_at_once = 1 if self.prune else len(splits)
        batch_size = int(self.batch_size or default_batch_size(self.n_jobs, n_at_once))
        left = self.max_time and max(self.max_time - (time.monotonic() - began), 0)
        search = SearchLoop(optimizer, space, workers, board, batch_size, left, self.prune)
        try:
            search.fill(initial, bool(self.verbose))
        except Exception as error:  # Such as a worker that ran out of memory.
            if board.has_outcome():
                self._keep(board, optimizer.checkpoint)
                error.add_note("The candidates scored so far are kept, for refit_with.")
            raise
        finally:
            with closing(optimizer._current()) as run:
                if identity is not None:
                    identity.close(run)
        self._keep(board, optimizer.checkpoint)
        if wants_model(self.refit) or not self.multimetric_:
            self._adopt(choose(self.refit, self._trials.history, self.cv_results_), self.refit)
        if wants_model(self.refit):
            self._fit_best(self.best_index_, X, y, routed.fit)
        return self

    def refit_with(
        self, choice: Any, X: Any, y: Any = None, *, limits: Any = None, **params: Any
    ) -> Self:
        """Pick another candidate and fit it, without searching again.

        Parameters
        ----------
        choice : True, str, weights, callable or int
            As `refit`, or the index of any row of `cv_results_`.
        X, y : array-like
            The data to fit on.
        limits : dict, optional
            Maps an objective's name to ``(low, high)``, or to the worst value allowed. Only the
            part of the front within them is considered. By default the search's own apply.
        **params : dict
            As for `fit`.

        Returns
        -------
        self
            With new `best_index_`, `best_params_`, `best_score_` and `best_estimator_`.
        """
        check_is_fitted(self)
        candidates = self.cv_results_["params"]
        if isinstance(choice, Integral) and choice is not True:
            if choice is False or limits is not None or not 0 <= int(choice) < len(candidates):
                raise ValueError(
                    f"choice as an index must be from 0 to {len(candidates) - 1}, without limits; "
                    f"got {choice!r} and limits={limits!r}."
                )
            index = int(choice)
        else:
            check_choice("choice", choice, self._metrics)
            index = choose(choice, self._trials.history, self.cv_results_, limits)
        self._fit_best(index, X, y, routing.fit_params(self, params))
        self._adopt(index, choice)
        return self

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """Score `best_estimator_` in the metric that `refit` names, else in the first objective.

        Costs are skipped, so that greater is better; with only costs, the estimator's own
        `score` is used.

        Parameters
        ----------
        X, y : array-like
        **params : dict
            Metadata for the scorer, under metadata routing.

        Returns
        -------
        float
        """
        model, name = self._model("score"), self._score_name
        scorer = self._metrics.scorer_of(name)
        if scorer is None:
            return model.score(*arguments(X, y), **params)
        params = routing.score_params(self, self._metrics, name, params)
        score = scorer(model, *arguments(X, y), **params)
        return score[name] if isinstance(score, Mapping) else score

    def score_front(
        self, X: Any, y: Any, X_test: Any, y_test: Any, *, test_params: Any = None, **params: Any
    ) -> Floats:
        """Fit each model of the front on `X`, and measure it on held-out data.

        Parameters
        ----------
        X, y : array-like
            The data to fit on.
        X_test, y_test : array-like
            The data to score on.
        test_params : dict, optional
            The test rows' own metadata for the scorers, such as ``{"sample_weight": w_test}``.
        **params : dict
            Metadata, routed as by `fit`. What has an entry for each row of `X` reaches the scorers
            only if the test data are the same.

        Returns
        -------
        ndarray of shape (n_front, n_objectives)
            Like `pareto_scores_`. The search itself stays as it is.
        """
        check_is_fitted(self)
        if not isinstance(test_params, Mapping | None):
            raise TypeError(f"test_params must be a dict of metadata; got {test_params!r:.200}.")
        metrics, metadata = self._metrics, routing.fit_params(self, params)
        own, of_training = dict(test_params or {}), per_row(params, X)
        if of_training and digest([X, y]) != digest([X_test, y_test]):
            params = {name: value for name, value in params.items() if name not in of_training}
            routing.warn_of_lacking(self, metrics, of_training, own)
        calls = routing.held_out_calls(self, metrics, params, own)
        wanted = {n: cost for n, cost in metrics.measured_costs.items() if n in metrics.objectives}
        evaluator = FoldEvaluator(self.estimator, metadata, calls, wanted, False, raises=True)
        data = arguments(X, y), arguments(X_test, y_test)
        tasks = (delayed(evaluator.on_held_out)(own, *data) for own in self.pareto_params_)
        with tied_backend(self.n_jobs) as backend:
            measured = Parallel(self.n_jobs, backend, pre_dispatch=self.pre_dispatch)(tasks)
        computed = self.pareto_scores_.tolist()  # The known metrics are the same on any data.
        rows = [
            [scores.get(name, own) for name, own in zip(metrics.objectives, row, strict=True)]
            for scores, row in zip(measured, computed, strict=True)
        ]
        return np.array(rows, dtype=float).reshape(self.pareto_scores_.shape)

    def summary(self, k: int = 5, *, file: TextIO | None = None) -> None:
        """Print the counts of candidates and failures, and a table of well-spread trade-offs.

        Parameters
        ----------
        k : int, default=5
            How many rows. Each starts with its index in `cv_results_`.
        file : text file, optional
            By default, standard output.
        """
        self._as_results().summary(k, file=file)

    @property
    def trials_(self) -> Sequence[Trial]:
        """The candidates as trials. The `id` of each is its row of `cv_results_`."""
        return self._as_results().trials_

    def choose(self, weights: Any = None, *, limits: Any = None) -> Any:
        """Return the trial of the front that suits given priorities. Nothing is fitted.

        Parameters
        ----------
        weights, limits
            As for `skmoo.Results.predict`.

        Returns
        -------
        Trial or list of Trial
            `refit_with` takes its `id`.
        """
        return self._as_results().choose(weights, limits=limits)

    def get_metadata_routing(self) -> MetadataRouter:
        """Return the routes of metadata to the estimator, the splitter and the scorers."""
        return routing.router(self, self._new_metrics())

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        twin.related = self.related  # A clone of a fitted search would be empty.
        twin._is_clone = True  # It may have to share its checkpoint with others.
        return twin

    def __getstate__(self) -> Plain:
        state = versioned(super().__getstate__())
        if "_trials" in state:
            state |= {"_trials": trials_to_dict(self._trials), "_metrics": {**vars(self._metrics)}}
        return state

    def __setstate__(self, state: Plain) -> None:
        if not take_format(state) and "_run" in state:
            state = upgraded_search(state)
        if "_history" in state:
            rows = np.arange(len(state["cv_results_"]["params"]))
            state["_trials"] = upgraded_history(state.pop("_history"), rows)
        super().__setstate__(state)
        if "_trials" in state:
            self._trials: Trials = trials_from_dict(state["_trials"])
            self._metrics: Metrics = Metrics(**state["_metrics"])

    def _as_results(self) -> Results:
        """Return what `skmoo.load` gives for this search."""
        check_is_fitted(self)
        chosen = getattr(self, "best_index_", None)
        run_labels = RunLabels(type(self).__name__, "candidate", chosen=chosen)
        return Results(
            self._trials, run_labels._replace(choices=choices_of(self.param_distributions))
        )

    def _new_metrics(self) -> Metrics:
        return Metrics.parse(
            self.estimator, self.scoring, self.objectives, self.constraints, self._known_names()
        )

    def _known_names(self) -> list[str]:
        known = getattr(self.optimizer, "known", None) if self.known is None else self.known
        return [key for key, _ in Knowledge.read(known, None).known if isinstance(key, str)]

    def _check_settings(self) -> None:
        if isinstance(self.estimator, type) or not hasattr(self.estimator, "fit"):
            raise TypeError(f"estimator must be an instance with fit; got {self.estimator!r}.")
        if not (isinstance(self.error_score, Real) or self.error_score == "raise"):
            raise ValueError(f"error_score must be a number or 'raise'; got {self.error_score!r}.")
        check_option("return_train_score", self.return_train_score, (True, False))
        check_option("prune", self.prune, (True, False))
        if self.n_jobs is not None:
            check_integer("n_jobs", self.n_jobs)
        if self.max_time is not None:
            check_number("max_time", self.max_time, 0)
        if self.batch_size is not None:
            check_integer("batch_size", self.batch_size, 1)

    def _new_optimizer(
        self, space: SearchSpace, n_iter: int, metrics: Metrics, knowledge: SearchKnowledge
    ) -> Optimizer:
        given = ParetoOptimizer() if self.optimizer is None else self.optimizer
        if not isinstance(given, Optimizer):
            raise TypeError(f"optimizer must be like skmoo.NSGA2(), or None; got {given!r}.")
        if given.checkpoint is not None:
            raise ValueError(
                "optimizer must have no checkpoint; give that to the search. "
                f"Got checkpoint={given.checkpoint!r}."
            )
        if given.constraints:
            raise ValueError("optimizer must have no constraints; give those to the search.")
        directions = {
            name: "min" if metrics.sign(name) > 0 else "max" for name in metrics.objectives
        }
        optimizer = clone(given).set_params(
            space=space.branches,
            directions=directions or None,
            max_evals=n_iter,
            where=space.rule(knowledge.rule(given.where if self.where is None else self.where)),
            limits=given.limits if self.limits is None else self.limits,
        )
        knowledge.inform(optimizer, space)
        if self.random_state is not None:
            optimizer.set_params(random_state=self.random_state)
        return optimizer

    def _keep(self, board: Scoreboard, file: Any) -> None:
        """Replace the results of any earlier search, and report what went wrong."""
        trials, metrics = board.trials(), board.metrics
        history = trials.history
        front, failures = history.front_ids(), history.messages
        causes = "\n".join([*cause_lines(failures, 1000), "To debug, set error_score='raise'."])
        if history.failed.rows.all():
            raise ValueError(f"All {history.n} candidates failed:\n{causes}")
        for name in [
            name for name in vars(self) if name.startswith(("best_", "refit_time_", "cost_"))
        ]:
            delattr(self, name)
        self._trials, self._metrics, self.checkpoint_ = trials, metrics, file
        self.cv_results_ = board.cv_results(history, self.return_train_score, self.prune)
        self.n_splits_, self.multimetric_ = board.n_splits, metrics.names != ["score"]
        self.scorer_: Any = metrics.custom or metrics.scorers
        if not self.multimetric_:
            self.scorer_ = metrics.scorer_of("score")
        if board.knowledge.cost is not None:
            self.cost_ = board.spent()
        self.objective_names_, self.failures_ = list(metrics.objectives), dict(failures)
        self.pareto_indices_, self.pareto_scores_ = front, history.F.rows[front]
        self.pareto_params_ = [self.cv_results_["params"][i] for i in front]
        if failures:
            count = f"{len(failures)} of {history.n} candidates"
            warn(f"{count} failed on one fold or more:\n{causes}", FitFailedWarning)
        for message in board.complaints():
            warn(message)
        if not len(front):
            closest = history.least_violating(1)[0]
            means = {n: float(self.cv_results_[f"mean_test_{n}"][closest]) for n in metrics.bounds}
            warn(
                f"No candidate is feasible under constraints={self.constraints!r}, so the front is "
                f"empty and the least violating candidate is used. It has {means}."
            )

    def _adopt(self, index: int, choice: Any) -> None:
        metrics = self._metrics
        names = (
            [choice, *metrics.objectives]
            if isinstance(choice, str) and choice in metrics.names
            else metrics.objectives
        )
        self._score_name = next((name for name in names if name not in metrics.costs), names[0])
        self.best_index_, self.best_params_ = index, self.cv_results_["params"][index]
        self.best_score_ = self.cv_results_[f"mean_test_{self._score_name}"][index]

    def _fit_best(self, index: int, X: Any, y: Any, metadata: dict[str, Any]) -> None:
        params = self.cv_results_["params"][index]
        model, start = configured(self.estimator, params), time.perf_counter()
        model.fit(*arguments(X, y), **metadata)
        self.best_estimator_, self.refit_time_ = model, time.perf_counter() - start
        self._check_costs(index, X)

    def _check_costs(self, index: int, X: Any) -> None:
        """Warn if the model, fitted on all data, costs more than the bound that the folds met."""
        for name, cost in self._metrics.measured_costs.items():
            mean = self.cv_results_[f"mean_test_{name}"][index]
            high = self._metrics.bounds.get(name, (0, np.inf))[1]
            if mean <= high < np.inf:
                n_rows = (X.shape[0] if hasattr(X, "shape") else len(X)) // max(self.n_splits_, 2)
                fold = _safe_indexing(*indexable(X), np.arange(max(n_rows, 1)))
                value = costs.measure(cost, self.best_estimator_, self.refit_time_, fold)
                if value > high:
                    warn(
                        f"Fitted on all data, the chosen model has {name} = {value:.6g}, above its "
                        f"bound of {high:.6g}; on the folds it had {mean:.6g}. Pick a cheaper one "
                        "with refit_with."
                    )
