"""Fitting and measuring one candidate on one fold: the work that is sent to a worker."""

import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from traceback import format_exc
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import _safe_indexing, get_tags, indexable  # All three are documented.

from skmoo._arrays import Ints

from . import costs
from .space import Params, configured


class ScorerCall(NamedTuple):
    """A scorer with its metadata. It returns a dict, or one number that is known by `name`."""

    scorer: Callable[..., Any]
    params: Params
    name: str = "score"
    is_custom: bool = False  # Whether it is a callable `scoring`.


@dataclass
class Fold:
    """The outcome of one fold. A metric that could not be measured is absent."""

    fit_time: float = 0.0
    score_time: float = 0.0
    test: dict[str, float] = field(default_factory=dict)
    train: dict[str, float] = field(default_factory=dict)
    custom_names: list[str] = field(default_factory=list)
    cause: str | None = None

    @property
    def seconds(self) -> float:
        """The time that fitting and scoring took."""
        return self.fit_time + self.score_time


@dataclass(frozen=True)
class FoldEvaluator:
    """Fits and scores candidates. It holds all that they have in common, except the data."""

    estimator: Any
    fit_params: Params
    calls: list[ScorerCall]
    costs: dict[str, str]
    with_train_scores: bool
    raises: bool

    def evaluate(self, params: Params, X: Any, y: Any, train: Ints, test: Ints) -> Fold:
        """Fit a candidate on the training rows, and measure it."""
        fold, model = Fold(), configured(self.estimator, params)
        train_data, test_data = (_data(model, X, y, rows, train) for rows in (train, test))
        fit_params = _of_rows(self.fit_params, X, train)
        start = time.perf_counter()
        try:
            model.fit(*train_data, **fit_params)
        except Exception:
            self._note_failure(fold)
        fold.fit_time = time.perf_counter() - start
        if fold.cause is None:
            fold.test = self._scores(fold, model, test_data, self._calls_on(X, test))
            if fold.test or not self.calls:
                fold.test |= self._costs(fold, model, test_data[0])
            fold.score_time = time.perf_counter() - start - fold.fit_time
            if self.with_train_scores:
                fold.train = self._scores(fold, model, train_data, self._calls_on(X, train))
        return fold

    def on_held_out(self, params: Params, train: tuple, test: tuple) -> dict[str, float]:
        """Fit a candidate on whole data, and return its metrics on other data."""
        model, start = configured(self.estimator, params), time.perf_counter()
        model.fit(*train, **self.fit_params)
        fold = Fold(fit_time=time.perf_counter() - start)
        return self._scores(fold, model, test, self.calls) | self._costs(fold, model, test[0])

    def _calls_on(self, X: Any, rows: Ints) -> list[ScorerCall]:
        return [call._replace(params=_of_rows(call.params, X, rows)) for call in self.calls]

    def _scores(
        self, fold: Fold, model: Any, data: tuple, calls: list[ScorerCall]
    ) -> dict[str, float]:
        scores: dict[str, Any] = {}
        tracebacks = {}
        for call in calls:
            try:
                result = call.scorer(model, *data, **call.params)
            except Exception:
                self._note_failure(fold)
                if call.is_custom:
                    return {}
                continue
            if not isinstance(result, Mapping):
                result = {call.name: result}
            elif not call.is_custom:  # scikit-learn reports a scorer's failure as a string.
                tracebacks = {name: text for name, text in result.items() if isinstance(text, str)}
                result = {name: score for name, score in result.items() if name not in tracebacks}
            if call.is_custom:
                fold.custom_names = list(result)
            scores |= result
        for name, traceback in tracebacks.items():
            if name not in scores:
                if self.raises:
                    raise ValueError(f"Scoring {name!r} failed:\n{traceback}")
                fold.cause = fold.cause or _last_error(traceback)
        return {name: _number(name, score) for name, score in scores.items()}

    def _costs(self, fold: Fold, model: Any, X_test: Any) -> dict[str, float]:
        measured = {}
        for name, cost in self.costs.items():
            try:
                if name not in fold.test:
                    measured[name] = costs.measure(cost, model, fold.fit_time, X_test)
            except Exception:
                self._note_failure(fold)
        return measured

    def _note_failure(self, fold: Fold) -> None:
        """Record the exception that is being handled, or let it through."""
        if self.raises:
            raise
        fold.cause = fold.cause or _last_error(format_exc())


def arguments(X: Any, y: Any) -> tuple:
    """Return the positional arguments of `fit` or of a scorer, which need not take a `y`."""
    return (X,) if y is None else (X, y)


def _data(model: Any, X: Any, y: Any, rows: Ints, train: Ints) -> tuple:
    """Return the `arguments` for some rows."""
    shape: Any = getattr(X, "shape", ())
    if not get_tags(model).input_tags.pairwise:
        X = _safe_indexing(X, rows)
    elif len(shape) == 2 and shape[0] == shape[1]:
        X = _safe_indexing(_safe_indexing(X, rows), train, axis=1)
    else:
        raise ValueError(
            "X must be a square array or sparse matrix for a precomputed kernel or metric; "
            f"got {type(X).__name__} of shape {shape}."
        )
    return arguments(X, None if y is None else _safe_indexing(y, rows))


def per_row(params: Params, X: Any) -> Params:
    """Return the metadata that has an entry for each sample."""
    return {name: value for name, value in params.items() if _length(value) == _length(X)}


def _of_rows(params: Params, X: Any, rows: Ints) -> Params:
    """Cut to some rows the metadata that has an entry for each sample."""
    return params | {n: _safe_indexing(*indexable(v), rows) for n, v in per_row(params, X).items()}


def _length(value: Any) -> int | None:
    if sparse.issparse(value) or hasattr(value, "shape"):
        return value.shape[0] if len(value.shape) else None
    if isinstance(value, str | bytes | Mapping):
        return None
    if hasattr(value, "__len__"):
        return len(value)
    return len(np.asarray(value)) if hasattr(value, "__array__") else None


def _number(name: str, score: Any) -> float:
    if np.size(score) == 1 and hasattr(score, "item"):
        score = score.item()
    if not isinstance(score, Real):
        raise ValueError(f"scoring must return a number for {name!r}; got {score!r}.")
    return float(score)


def _last_error(traceback: str) -> str:
    """Return the type and message with which a traceback ends."""
    return re.sub(r"(?s).*\n  File [^\n]*\n(    [^\n]*\n)*", "", traceback).strip()
