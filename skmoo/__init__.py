"""Multi-objective optimization for Python, Optuna and scikit-learn."""

from pkgutil import extend_path as _extend_path

from skmoo._importing import collector_paused as _collector_paused
from skmoo._importing import publish as _publish
from skmoo._version import __version__ as __version__

with _collector_paused():
    from skmoo import metrics, plot, problems
    from skmoo._algorithms.cltdea import CLTDEA
    from skmoo._algorithms.default.optimizer import ParetoOptimizer
    from skmoo._algorithms.moeadhop import MOEADHOP
    from skmoo._algorithms.moearpe import MOEARPE
    from skmoo._algorithms.molsrtde import MOLSRTDE
    from skmoo._algorithms.nsga2 import NSGA2
    from skmoo._algorithms.nsga3 import NSGA3
    from skmoo._algorithms.rdex import RDEx
    from skmoo._optimizer import Optimizer
    from skmoo._outcome import Outcome
    from skmoo._results.results import Results
    from skmoo._results.trial import Trial
    from skmoo._running.current import current_trial
    from skmoo._space.candidates import Candidates
    from skmoo._space.mixture import Mixture
    from skmoo._space.permutation import Permutation
    from skmoo._space.subset import Subset
    from skmoo._space.variables import Categorical, Integer, Ordinal, Real
    from skmoo._storage.legacy import provide_old_names as _provide_old_names
    from skmoo._storage.loading import load
    from skmoo._target import Target

# When Python starts in a checkout, it finds this folder before the installed package. Only the
# installed one contains `integrations`, so look there too.
__path__ = _extend_path(__path__, __name__)

__all__ = [
    "CLTDEA",
    "MOEADHOP",
    "MOEARPE",
    "MOLSRTDE",
    "NSGA2",
    "NSGA3",
    "Candidates",
    "Categorical",
    "Integer",
    "Mixture",
    "Optimizer",
    "Ordinal",
    "Outcome",
    "ParetoOptimizer",
    "Permutation",
    "RDEx",
    "Real",
    "Results",
    "Subset",
    "Target",
    "Trial",
    "current_trial",
    "load",
    "metrics",
    "plot",
    "problems",
]

_publish(__name__)
_provide_old_names()
