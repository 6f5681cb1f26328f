"""The Optuna sampler and the scikit-learn search."""

from skmoo._importing import publish as _publish

from ._optuna.sampler import ParetoSampler
from ._sklearn.search import ParetoSearchCV

__all__ = ["ParetoSampler", "ParetoSearchCV"]

_publish(__name__)
