"""The side of a search that acts as the model it has fitted."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skmoo._estimator import BaseEstimator, MetaEstimatorMixin

from .choice import wants_model


def _delegate(name: str) -> Callable[[Any, Any], Any]:
    """Return a method that exists if the inner estimator has it, and calls it there."""

    def method(self: "FittedModel", X: Any) -> Any:
        return getattr(self._model(name), name)(X)

    method.__name__ = name
    method.__doc__ = f"Return ``best_estimator_.{name}(X)``."
    return available_if(_inner_has(name))(method)


def _inner_has(name: str) -> Callable[["FittedModel"], bool]:
    def check(search: "FittedModel") -> bool:
        search._check_refit(name)
        getattr(getattr(search, "best_estimator_", search.estimator), name)
        return True

    return check


class FittedModel(MetaEstimatorMixin, BaseEstimator):
    """Passes predictions on to `best_estimator_`, and takes its tags from `estimator`."""

    estimator: Any
    refit: Any
    best_estimator_: Any

    predict = _delegate("predict")
    predict_proba = _delegate("predict_proba")
    predict_log_proba = _delegate("predict_log_proba")
    decision_function = _delegate("decision_function")
    score_samples = _delegate("score_samples")
    transform = _delegate("transform")
    inverse_transform = _delegate("inverse_transform")

    @property
    def classes_(self) -> Any:
        """The class labels of `best_estimator_`."""
        return self._model("classes_").classes_

    @property
    def n_features_in_(self) -> int:
        """The number of features that `best_estimator_` was fitted on."""
        return self._model("n_features_in_").n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        """The names of the features that `best_estimator_` was fitted on, if they had any."""
        return self._model("feature_names_in_").feature_names_in_

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), deepcopy(get_tags(self.estimator))
        tags.estimator_type, tags.input_tags = inner.estimator_type, inner.input_tags
        tags.classifier_tags, tags.regressor_tags = inner.classifier_tags, inner.regressor_tags
        tags.transformer_tags = inner.transformer_tags
        tags.target_tags.multi_output = inner.target_tags.multi_output
        tags.target_tags.single_output = inner.target_tags.single_output
        tags.target_tags.positive_only = inner.target_tags.positive_only
        return tags

    def _model(self, wanted: str) -> Any:
        self._check_refit(wanted)
        check_is_fitted(self, "best_estimator_")
        return self.best_estimator_

    def _check_refit(self, wanted: str) -> None:
        if not (wants_model(self.refit) or hasattr(self, "best_estimator_")):
            raise AttributeError(
                f"{wanted} needs a fitted model, but this search has refit=False. "
                "Call refit_with to pick a candidate and fit it."
            )
