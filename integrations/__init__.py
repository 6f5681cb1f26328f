"""The Optuna sampler and pruner, and the scikit-learn search."""

from skmoo._importing import publish as _publish

from ._optuna.pruning import should_prune
from ._optuna.sampler import ParetoSampler
from ._sklearn.search import ParetoSearchCV

__all__ = ["ParetoSampler", "ParetoSearchCV", "should_prune"]

_publish(__name__)
