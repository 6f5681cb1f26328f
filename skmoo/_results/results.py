"""Everything that users read from a run's evaluations."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_integer, check_number, warn
from skmoo._reading.history import STATUS, free_names
from skmoo._reading.preferences import read_weights
from skmoo._results import decision
from skmoo._results.binding import binding_shares
from skmoo._results.estimates import Estimates, estimated_if_noisy, estimates_of
from skmoo._results.history import History
from skmoo._results.importance import importances
from skmoo._results.layout import Summary
from skmoo._results.run_labels import RunLabels
from skmoo._results.serialization import (
    PICKLE_FORMAT,
    Plain,
    take_format,
    trials_from_dict,
    trials_to_dict,
    versioned,
)
from skmoo._results.steps import by_step
from skmoo._results.summary import cause_lines, miss_in_words, summarize
from skmoo._results.trial import Trial, TrialSequence, at_step, make_trials
from skmoo._results.trials import Trials
from skmoo._results.upgrade import upgraded_results
from skmoo._results.yields import Yields
from skmoo._space.adoption import loose_rows
from skmoo._space.listing import table_of
from skmoo.metrics import hypervolume

Weights = ArrayLike | Mapping[Any, float] | Sequence[Mapping[Any, float]] | str | None
Tolerances = Mapping[Any, Any] | float | str

_ROWS_IN_NOTEBOOKS = 10


class Results:
    """The evaluations of a run, their Pareto front, and the ways to choose from it.

    `skmoo.load` returns one for a checkpoint, an Optuna study or a fitted `ParetoSearchCV`, and
    every optimizer is one. It is not meant to be constructed directly.
    """

    def __init__(self, trials: Trials, run_labels: RunLabels) -> None:
        self._table, self._given_labels = trials, run_labels

    def __repr__(self) -> str:
        return f"<Results of {self.n_evals_} {self._run_labels().noun}s of {self.objective_names_}>"

    def _repr_html_(self) -> str | None:
        """Show a notebook the front, if there are results."""
        return self._summary(_ROWS_IN_NOTEBOOKS).html() if self.__sklearn_is_fitted__() else None

    def __getstate__(self) -> Plain:
        return versioned({"trials": trials_to_dict(self._table)} | self._given_labels._asdict())

    def __setstate__(self, state: Plain) -> None:
        if take_format(state) < PICKLE_FORMAT:
            state = upgraded_results(state)
        Results.__init__(self, trials_from_dict(state.pop("trials")), RunLabels(**state))

    @property
    def n_evals_(self) -> int:
        """The number of results so far, including failed ones."""
        return self._measurements().n

    @property
    def objective_names_(self) -> list[str]:
        """The objectives' names: those given, or "f0", "f1", and so on."""
        return self._measurements().schema.F.labels("f")

    @property
    def pareto_indices_(self) -> Ints:
        """For each point of the front: its row of `history_`, or in a study its trial's number.

        For a search, a row of `history_` is that row of `cv_results_`. With a step variable, a row
        comes once for each of its steps on the front.
        """
        history = self._history_for_front()
        return self._run_labels().numbered(history.trial_rows(history.front_ids()))

    @property
    def pareto_X_(self) -> Any:
        """The Pareto set: all feasible non-dominated points, sorted by the first objective."""
        return self._points(self._history_for_front().front_ids())

    @property
    def pareto_F_(self) -> Floats:
        """The Pareto front: the objectives of `pareto_X_`, of shape (n_points, n_obj)."""
        return self._history_for_front().front_objectives()

    @property
    def pareto_F_std_(self) -> Floats:
        """The standard errors of `pareto_F_`.

        They are 0 unless the run is noisy, and then NaN until five evaluations have succeeded.
        """
        history = self._history_for_front()
        ids = history.front_ids()
        errors = self._errors(ids)
        return np.zeros_like(history.F.rows[ids]) if errors is None else errors

    @property
    def pareto_G_(self) -> Floats:
        """The values of `G` at `pareto_X_`. Those of declared `constraints` are in `history_`."""
        history = self._history_for_front()
        return history.G.rows[history.front_ids(), len(history.schema.ranges) :]

    @property
    def history_(self) -> dict[str, np.ndarray]:
        """Every evaluation in the order told, as a dict of columns for ``pandas.DataFrame``.

        The columns are the variables ("x0", ... for array points), the objectives, the constraints
        ("g0", ..., "h0", ... unless named), then "violation", "feasible", "pareto", "failed" and
        "message", the cause of a failure. Last come a study's trial "number", "outside" if any
        point is outside the space, "steps" and "stopped" if any has reported steps, "f0_std" and
        so on if any has a `std`, and the entries of `info`. Declared constraints show their
        measured values. A name that is taken gets a trailing "_". A stopped evaluation shows its
        last report.
        """
        history = self._measurements().measured()
        failed, violation = history.failed.rows.copy(), history.violations()
        is_pareto = np.zeros(history.n, dtype=bool)
        is_pareto[self._all_results().trial_rows(self._history().front_ids())] = True
        messages = np.full(history.n, "", dtype=object)
        messages[list(history.messages)] = list(history.messages.values())
        others: list[tuple[str, np.ndarray]] = []
        for letter in "FGH":
            labels = getattr(history.schema, letter).labels(letter.lower())
            others += zip(labels, getattr(history, letter).rows.T.copy(), strict=True)
        others += zip(STATUS, (violation, violation == 0, is_pareto, failed, messages), strict=True)
        if (numbers := self._run_labels().numbers) is not None:
            others.append(("number", numbers.copy()))
        if history.outside:
            others.append(("outside", np.isin(np.arange(history.n), history.outside)))
        if history.has_steps:
            steps = [count or 0 for count in history.evaluations().entries("steps")]
            others.append(("steps", np.array(steps)))
            others.append(("stopped", np.isin(np.arange(history.n), history.stopped)))
        if history.notes:
            if not np.isnan(std := history.evaluations().std()).all():
                others += zip((f"{name}_std" for name in self.objective_names_), std.T, strict=True)
            others += table_of(
                [note or {} for note in history.evaluations().entries("info")]
            ).items()
        columns = history.space.table(history.V.rows)
        names, cells = zip(*others, strict=True)
        return columns | dict(zip(free_names(names, columns), cells, strict=True))

    @property
    def trials_(self) -> Sequence[Trial]:
        """All trials in the order of their ids, whatever their state, as a lazy sequence.

        For a study, a trial's `id` is its number and `info` its `user_attrs`. For a search, `id` is
        its row of `cv_results_`.
        """
        return TrialSequence(self._trials())

    def predict(
        self,
        weights: Weights = None,
        *,
        limits: Mapping[Any, Any] | None = None,
        tolerances: Tolerances | None = None,
        min_yield: float = 0.95,
    ) -> Any:
        """Return the point of the Pareto front that suits given priorities.

        Each objective is scaled from 0 at its best on the front to 1 at its worst. The point whose
        largest weighted value is smallest wins (Chebyshev scalarization).

        Parameters
        ----------
        weights : array-like of shape (n_obj,) or (n, n_obj), dict or str, optional
            A larger weight makes an objective matter more, whatever its units. A dict or series
            maps objective names to weights, and a bare name picks the best in that objective. By
            default all are equal, which gives the balanced point.
        limits : dict, optional
            Maps an objective's name or index to ``(low, high)``, with None for an open end, or to
            the worst value allowed. By default the run's own apply, and ``{}`` lifts them. If
            nothing meets those, the nearest point is returned with a warning. With a two-sided
            range, the point may be one that is dominated by a result outside the range, and so is
            not in `pareto_F_`. The name of a constraint, with ``(low, high)``, narrows the feasible
            results to choose from.
        tolerances : dict, float or str, optional
            As for `estimate_yield`. The choice is then among all feasible results whose estimated
            yield is at least `min_yield`, on the front or not.
        min_yield : float, default=0.95

        Returns
        -------
        point or batch of points
            One point for one weight vector, a batch for several.

        Raises
        ------
        ValueError
            If there is no feasible result yet, or none within `limits` or with that yield.
        """
        ids, single = self._chosen("predict", weights, limits, tolerances, min_yield)
        points = self._points(ids)
        return points[0] if single else points

    def choose(
        self,
        weights: Weights = None,
        *,
        limits: Mapping[Any, Any] | None = None,
        tolerances: Tolerances | None = None,
        min_yield: float = 0.95,
    ) -> Any:
        """Return the trial whose point `predict` returns.

        Parameters
        ----------
        weights, limits, tolerances, min_yield
            As for `predict`.

        Returns
        -------
        Trial or list of Trial
            One trial for one weight vector, a list for several. In a noisy run the choice goes by
            estimates, and the trial shows what was measured. With a step variable, its `x` and its
            results are those of the chosen step.

        Raises
        ------
        ValueError
            If there is no feasible result yet, or none within `limits` or with that yield.
        """
        ids, single = self._chosen("choose", weights, limits, tolerances, min_yield)
        table, results = self._trials(), self._all_results()
        trials = make_trials(table, table.told_ids()[results.trial_rows(ids)])
        if results.owners:
            trials = list(map(at_step, trials, [results] * len(ids), ids.tolist()))
        return trials[0] if single else trials

    def subset(self, k: int) -> Ints:
        """Return the indices into `pareto_F_` of well-spread points, the extremes among them.

        Parameters
        ----------
        k : int
            How many. A smaller front is returned whole.

        Returns
        -------
        ndarray of int
        """
        history, k = self._history_for_front(), check_integer("k", k, 1)
        F = history.front()[1]
        if k < len(F):
            decision.warn_of_penalties(F, history.schema)
        return decision.spread(F, k)

    def score(self, ref: Any = None) -> float:
        """Return the hypervolume of the front; see `skmoo.metrics.hypervolume` for its exactness.

        Parameters
        ----------
        ref : array-like of shape (n_obj,), or dict by objective name, optional
            The reference point, in the user's own signs. By default it lies a tenth of the front's
            range beyond its worst values (1 where there is no range), so pass one to compare runs.

        Returns
        -------
        float
            0 when no result is feasible.
        """
        history = self._history_with_results("score")
        F = self._history_for_front().front()[1]
        if not len(F):
            return 0.0
        return hypervolume(F, decision.reference_point(ref, F, history.schema))

    def summary(self, k: int = 5, *, file: TextIO | None = None) -> None:
        """Print the counts of evaluations and failures, and a table of well-spread trade-offs.

        Parameters
        ----------
        k : int, default=5
            How many rows. Each starts with its index, as in `pareto_indices_`. Without a feasible
            result, the points closest to feasible are shown.
        file : text file, optional
            By default, standard output.
        """
        k = check_integer("k", k, 1)
        if self.__sklearn_is_fitted__():
            print(self._summary(k).text(), file=file)
        else:
            print(f"No {self._run_labels().noun}s yet.", file=file)

    def least_violating(self, k: int = 1) -> Any:
        """Return the points that come closest to meeting the constraints, the closest first.

        Parameters
        ----------
        k : int, default=1
            How many. Failed evaluations are left out.

        Returns
        -------
        batch of points
            Their objectives and violations are in `history_`.
        """
        return self._points(self._history().least_violating(check_integer("k", k, 1)))

    def estimate(self, X: Any, outputs: Sequence[str] | None = None) -> tuple[Floats, Floats]:
        """Predict the outputs at any points, evaluated or not, from the results so far.

        Each output gets a Gaussian process. If it finds no noise, it learns from at most 1,000
        results.

        Parameters
        ----------
        X : point, batch of points or data frame
        outputs : list of str, optional
            The names of objectives and constraints. By default the objectives.

        Returns
        -------
        mean, std : ndarray of shape (n_points, n_outputs)
            The estimates in the user's own signs, and their standard errors.

        Raises
        ------
        ValueError
            If fewer than five evaluations have succeeded.
        """
        models = self._models("estimate")
        return models.at(X, self._measurements().schema.columns("outputs", outputs))

    def estimate_yield(self, X: Any, tolerances: Tolerances) -> Floats:
        """Estimate the manufacturing yield of designs whose variables vary within tolerances.

        The yield is the share of a design's builds that meet all constraints and the run's limits.
        It is computed from the models of `estimate`, and costs no evaluation. It warns where the
        models are too uncertain.

        Parameters
        ----------
        X : point, batch of points or data frame
        tolerances : dict, float or str
            By variable, how far a build may lie on either side of the setting: a number, or a
            percentage of the setting such as "2%". Each deviation is uniform and independent. One
            value applies to all real variables. A dict may also name integers, mixtures and an
            `Ordinal` of numbers.

        Returns
        -------
        ndarray of shape (n_points,)

        Raises
        ------
        ValueError
            If fewer than five evaluations have succeeded.
        """
        models = self._models("estimate_yield")
        yields = Yields(self._history(), models, tolerances, None)
        found = list(map(yields.of, loose_rows(models.space, X)))
        if doubts := yields.doubts(found):
            warn(doubts)
        return np.array([own.share for own in found])

    def active_constraints(self) -> dict[str, float]:
        """Return for every constraint the share of the front's designs on which it binds.

        An inequality binds where its slack is at most 3% of the largest that the run has seen. An
        equality always binds.

        Returns
        -------
        dict of constraint name to share
            All are 0 if the front is empty.
        """
        history = self._history_for_front()
        names = history.schema.labels()[len(history.signs) :]
        return dict(zip(names, binding_shares(history).tolist(), strict=True)) if names else {}

    def importance(self, outputs: Sequence[str] | None = None) -> dict[str, dict[str, float]]:
        """Return how much of each output's variation over the space is due to each variable.

        The shares are total Sobol indices of the models of `estimate`, scaled to add up to 1. It
        warns if a model fits too poorly to be trusted.

        Parameters
        ----------
        outputs : list of str, optional
            The names of objectives and constraints. By default the objectives.

        Returns
        -------
        dict of output name to dict of variable name to share
        """
        models = self._models("importance")
        schema = self._measurements().schema
        named = [(j, schema.labels()[j]) for j in schema.columns("outputs", outputs)]
        shares, doubts = importances(models, named)
        if doubts:
            warn(" ".join(doubts))
        rows = (dict(zip(models.space.names, row, strict=True)) for row in shares.tolist())
        return dict(zip((name for _, name in named), rows, strict=True))

    def report(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Write an interactive HTML page that needs no network. It needs the ``report`` extra.

        Parameters
        ----------
        path : str or path, optional
            Without one, the page is returned.

        Returns
        -------
        page or None
            A notebook shows the page if it is the last value of a cell, or is given to `display`.
        """
        from skmoo._report import Page

        self._history_with_results("report")
        if path is None:
            return Page(self)
        Page(self).write(path)
        return None

    def _summary(self, k: int, index: str = "") -> Summary:
        return summarize(self._trials(), self._run_labels(), self._marked(), k, self._errors, index)

    def _models(self, purpose: str) -> Estimates:
        return estimates_of(self._all_results(), purpose).with_filled(*self._trials().filled())

    def _trials(self) -> Trials:
        return self._table

    def _measurements(self) -> History:
        return self._trials().history

    def _history(self) -> History:
        return estimated_if_noisy(self._all_results())

    def _all_results(self) -> History:
        return by_step(self._measurements())

    def _errors(self, ids: Ints) -> Floats | None:
        """Return the standard errors of some objectives of `_history`; None without noise."""
        history = self._all_results()
        if not history.objective_options.noisy:
            return None
        if history is self._history():
            return np.full_like(history.F.rows[ids], np.nan)
        return estimates_of(history, "noisy=True").errors(ids)

    def _run_labels(self) -> RunLabels:
        return self._given_labels

    def _points(self, ids: Ints) -> Any:
        history = self._all_results()
        return history.space.points(history.V.rows[ids])

    def _chosen(
        self, method: str, weights: Any, limits: Any, tolerances: Any, min_yield: float
    ) -> tuple[Ints, bool]:
        """Return what `_preferred` does.

        Warn if the choice misses the limits or its yield is unsure.
        """
        ids, single = self._preferred(weights, limits, method)
        if tolerances is not None:
            history, least = self._history(), check_number("min_yield", min_yield, 0, 1)
            yields = Yields(history, self._models("tolerances"), tolerances, limits)
            among = decision.eligible(history, limits)
            robust = yields.robust(among[decision.allowed(history, among, limits)], least)
            ids, single = self._preferred(weights, limits, method, np.array(sorted(robust)))
            if doubts := yields.doubts([robust[i] for i in ids.tolist()]):
                warn(doubts)
        if limits is None and (miss := miss_in_words(self._history(), ids[:1])):
            warn(f"No point of the front meets the limits. The nearest {miss}.")
        return ids, single

    def _preferred(
        self, weights: Any, limits: Any, method: str = "predict", among: Ints | None = None
    ) -> tuple[Ints, bool]:
        """Return the id for each vector of weights, and whether there was just one."""
        history = self._history_with_results(method)
        if not history.front_size():
            raise ValueError(f"{method} needs a feasible result, but {_why_empty(history)}")
        rows, single = read_weights(weights, self.objective_names_)
        ids, F = decision.contenders(history, limits, among)
        allowed = decision.allowed(history, ids, limits)
        decision.warn_of_penalties(F, history.schema)
        return ids[decision.preferred(F, rows, allowed)], single

    def _marked(self, weights: Any = None, limits: Any = None) -> tuple[int, str] | None:
        """Return the id that summaries and plots highlight, if any, and what they call it."""
        chosen, is_asked = self._run_labels().chosen, weights is not None or limits is not None
        if not self._history().front_size() or (chosen is not None and not is_asked):
            return None if chosen is None else (chosen, "chosen")
        ids, single = self._preferred(weights, limits)
        if not single:
            raise ValueError(f"weights must be one vector here; got {len(ids)} of them.")
        default = "balanced" if len(self.objective_names_) > 1 else "best"
        default = "nearest" if miss_in_words(self._history(), ids) else default
        return int(ids[0]), "chosen" if is_asked else default

    def _history_for_front(self) -> History:
        history = self._history()
        if history.n and not history.front_size():
            warn(f"The front is empty: {_why_empty(history)}")
        return history

    def _history_with_results(self, method: str) -> History:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"{method} needs results, and there are none yet.")
        return self._history()

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "n_evals_", 0) > 0


def _why_empty(history: History) -> str:
    ids = history.successes()
    if not len(ids):
        causes = "\n".join(cause_lines(history.messages))
        return f"all {history.n} evaluations failed, so none is feasible. See history_.\n{causes}"
    if not len(ids := history.inside(ids)):
        stopped = "were stopped or " if history.stopped else ""
        return f"all results {stopped}lie outside the present space."
    return (
        f"none of the {history.n} evaluations is feasible. The smallest violation is "
        f"{history.violation(ids).min():.6g}; least_violating(k) returns the k closest points."
    )
