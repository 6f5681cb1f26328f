"""The default optimizer: a portfolio of operators, guided by a surrogate while results are few."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from skmoo._algorithms.default.equalities import LinearEqualities
from skmoo._algorithms.default.evidence import MAX_UNKNOWN, awaited
from skmoo._algorithms.default.evolution import Evolution, population_size
from skmoo._algorithms.default.representatives import representatives
from skmoo._algorithms.default.surrogate import Surrogate
from skmoo._arrays import Floats, Ints, bounded
from skmoo._checks import check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._models.threads import one_blas_thread
from skmoo._optimizer import Optimizer

N_INITIAL = 10
GUIDED_RESULTS = 1000
LARGEST_GUIDED_BUDGET = 3000
_MOST_GUIDED_VARIABLES = 1000
# The models are wrong in ways that they cannot see, so a rising share of children bypasses them.
UNGUIDED_SHARE, _UNGUIDED_FROM, _UNGUIDED_BY = 0.5, 50, 600
_RESULTS_PER_EXTRA_POINT, _MOST_POINTS_AT_ONCE = 100, 10


@dataclass(eq=False, repr=False, kw_only=True)
class ParetoOptimizer(Optimizer):
    """The default optimizer, for any budget.

    A portfolio of evolutionary operators breeds the points. While results are few, Gaussian
    processes choose among hundreds of children for each one that is evaluated. `pop_size` bounds
    the population, whose size follows the budget, and `population_F_`, which holds points that
    stand for the whole front. It takes the parameters of `Optimizer`, and this one.

    Parameters
    ----------
    surrogate : "auto", True or False, default="auto"
        Whether models choose among the children. "auto" uses them for the first 1,000 results,
        unless `max_evals` is above 3,000 or there are more than 1,000 variables.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.ParetoOptimizer([(-2, 2)] * 2, max_evals=40, random_state=0)
    >>> opt = opt.fit(lambda x: (x @ x, (x - 1) @ (x - 1)))
    >>> opt.predict().shape
    (2,)
    """

    surrogate: Literal["auto"] | bool = "auto"

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("surrogate", self.surrogate, ("auto", True, False))
        return _Default(context, self.surrogate)


class _Default(Strategy):
    """The population takes in every result from the start, so the hand-over loses nothing."""

    n_tags = 1

    def __init__(self, context: Context, surrogate: Literal["auto"] | bool) -> None:
        super().__init__(context)
        self._mode = surrogate
        self._equalities = LinearEqualities(context)
        self._surrogate = Surrogate(context, self._equalities)
        self.start_size = N_INITIAL if self._is_guided(0) else population_size(context)

    @property
    def generation_size(self) -> int:
        if not self._is_guided(self.context.n_evals):
            return population_size(self.context)
        return 1 + max(self.context.n_evals - 100, 0) // 40  # A large warm start must load fast.

    def sample(self, n: int) -> Floats:
        return self.latin_hypercube(n)

    def start(self, first: Population) -> None:
        self._evolution = Evolution(self.context, first)

    def propose(self) -> Offspring:
        self._equalities.learn()
        n_results, n_unguided = self.context.history.n, population_size(self.context)
        if not self._is_guided(n_results) or len(awaited(self.context)) > MAX_UNKNOWN:
            U, tags = self._evolution.breed(n_unguided)
            return Offspring(self._equalities.project(U), tags)
        n = min(1 + n_results // _RESULTS_PER_EXTRA_POINT, _MOST_POINTS_AT_ONCE)
        guided = self._suggest(n)
        share = np.interp(n_results, [_UNGUIDED_FROM, _UNGUIDED_BY], [0, UNGUIDED_SHARE])
        n_unguided = int(n * share / (1 - share) + self.rng.random()) + n - len(guided)
        unguided = self._equalities.project(self._evolution.breed(n_unguided).U)
        return Offspring(np.vstack([guided, unguided]))

    def absorb(self, children: Population, tags: Floats) -> None:
        self._evolution.absorb(children, tags, self._is_guided(self.context.n_evals))

    def report(self) -> Ints:
        ids, F = self.context.history.front()
        if len(ids) <= self.context.pop_size:
            return ids
        leaders = self._evolution.main.members.F
        return ids[representatives(bounded(F), leaders, self.context.pop_size)]

    def _is_guided(self, n_results: int) -> bool:
        if self._mode != "auto":
            return bool(self._mode)
        context = self.context
        return (
            n_results < GUIDED_RESULTS
            and (context.max_evals or 0) <= LARGEST_GUIDED_BUDGET
            and context.n_var <= _MOST_GUIDED_VARIABLES
        )

    def _suggest(self, n: int) -> Floats:
        """Return up to `n` guided points; none if the models cannot be fitted."""
        try:
            with one_blas_thread(), np.errstate(all="ignore"):
                return self._surrogate.suggest(n, self._evolution)
        except np.linalg.LinAlgError:
            return np.empty((0, self.context.n_var))
