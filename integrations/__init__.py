"""The Optuna sampler and the scikit-learn search."""

from ._optuna.sampler import ParetoSampler
from ._sklearn.search import ParetoSearchCV

__all__ = ["ParetoSampler", "ParetoSearchCV"]
