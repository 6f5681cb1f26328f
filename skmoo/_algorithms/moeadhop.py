"""MOEA/D with the hybrid operator (Sindhya, Ruuska, Haanpää and Miettinen, 2011)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_number, check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.decomposition import choose_parents, lower_ideal, replace_members
from skmoo._kernels.parabola import Variation, hybrid_trials
from skmoo._kernels.weights import neighbourhoods, spread_weights
from skmoo._optimizer import Optimizer

_SMALLEST_WEIGHT = 1e-4
_ROUNDS_A_PERIOD = 50
_ROUNDS_A_PLAN = 25  # It divides the period, so a plan ends where utility changes.
_ROUNDS_A_SCALE = 5


@dataclass(eq=False, repr=False, kw_only=True)
class MOEADHOP(Optimizer):
    """MOEA/D-HOP: decomposition, with children on lines and parabolas through their parents.

    It takes the parameters of `Optimizer`, and these. `pop_size` is at most 10,000.

    Parameters
    ----------
    linear_prob : float, default=0.75
        The chance that a child comes from linear DE, not from the parabola through its three
        parents. 1 gives plain MOEA/D with dynamic resource allocation.
    interpolation_prob : float, default=0.75
        The chance that a point on a parabola lies between the parents, not beyond the last.
    scale_factor : float, default=0.5
        The factor F of linear DE.
    neighbour_prob : float, default=0.9
        The chance that a child's parents and rivals are neighbours, not the whole population.
    mutation_eta : float, default=20.0
        The distribution index of polynomial mutation. Larger means smaller steps.
    normalize : bool, default=True
        Whether to divide each objective by its range in the population. The paper does not.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.MOEADHOP(max_evals=5000, random_state=0).fit(skmoo.problems.get("UF2"))
    >>> opt.population_F_.shape[1]
    2
    """

    linear_prob: float = 0.75
    interpolation_prob: float = 0.75
    scale_factor: float = 0.5
    neighbour_prob: float = 0.9
    mutation_eta: float = 20.0
    normalize: bool = True

    _max_pop_size: ClassVar[int] = 10_000

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("normalize", self.normalize, (True, False))
        neighbour_prob = check_number("neighbour_prob", self.neighbour_prob, 0, 1)
        variation = (
            check_number("scale_factor", self.scale_factor, 0, 2),
            check_number("linear_prob", self.linear_prob, 0, 1),
            check_number("interpolation_prob", self.interpolation_prob, 0, 1),
            check_number("mutation_eta", self.mutation_eta, 0),
            min(1 / context.n_var, 0.5),
        )
        return _MOEADHOP(context, neighbour_prob, variation, bool(self.normalize))


def updated_utility(utility: Floats, old_costs: Floats, costs: Floats) -> Floats:
    """Restore the utility of the subproblems whose cost fell by over 0.001, and lower the rest."""
    gains = np.maximum(old_costs - costs, 0)
    return np.where(gains > 0.001, 1.0, utility * (0.95 + 50 * gains))


class _MOEADHOP(Strategy):
    """Member i is the best point known for weight i. A child's tag names its pool of rivals."""

    n_tags = 1

    def __init__(
        self, context: Context, neighbour_prob: float, variation: Variation, normalize: bool
    ) -> None:
        super().__init__(context)
        self._neighbour_prob, self._variation = neighbour_prob, variation
        self._normalize = normalize

    def start(self, first: Population) -> None:
        n, n_obj = first.F.shape
        weights = spread_weights(n, n_obj, self.rng)
        # With one objective all weights are equal, and the position alone decides.
        places = weights if n_obj > 1 else np.arange(float(n))[:, None]
        self._neighbours = neighbourhoods(places, max(n // 10, 4))
        self._weights = self._scaled_weights = np.maximum(weights, _SMALLEST_WEIGHT)
        # In a small population the unit weights must not use up every round.
        self._round_size = max(n // 5, min(2 * n_obj, n))
        self._n_fixed = min(n_obj, self._round_size // 2)
        self._n_replaced = max(n // 100, 1)
        self.population = first.take(np.arange(n))
        self._earlier = first.F, first.cv
        self.utility = np.ones(n)
        self._rounds: list[tuple[Ints, Floats]] = []  # Parents and pools, the next ones last.
        self._n_absorbed = 0
        self._spans, self.ideal = np.zeros(n_obj), np.empty(n_obj)
        self._least_violation = lower_ideal(self.ideal, np.inf, first.F, first.cv)

    def propose(self) -> Offspring:
        if not self._rounds:
            self._plan()
        U, (parents, pools) = self.population.U, self._rounds.pop()
        children = hybrid_trials(U, parents, self._variation, self.rng)
        self.inherit_choices(children, U, parents[:, 0], parents[:, 2])
        return Offspring(children, pools)

    def absorb(self, children: Population, tags: Floats) -> None:
        _, F, cv, _ = children
        self._least_violation = lower_ideal(self.ideal, self._least_violation, F, cv)
        if self._normalize and self._n_absorbed % _ROUNDS_A_SCALE == 0:
            self._rescale()
        replace_members(
            self.population[:],
            children[:],
            tags,
            self._neighbours,
            self._scaled_weights,
            self.ideal,
            self.rng.random((children.size, self._n_replaced)),
        )
        self._n_absorbed += 1
        if self._n_absorbed % _ROUNDS_A_PERIOD == 0:
            self._reallocate()

    def report(self) -> Ints:
        return self.population.ids

    def _plan(self) -> None:
        """Choose the parents of several rounds at once: they depend on utility alone."""
        shape = _ROUNDS_A_PLAN, self._round_size
        parents, pools = choose_parents(
            self.utility, self._neighbours, self._n_fixed, shape, self._neighbour_prob, self.rng
        )
        self._rounds = list(zip(parents, pools, strict=True))[::-1]

    def _rescale(self) -> None:
        """Track the population's ranges.

        They shrink slowly, so that a brief collapse does not last.
        """
        spans = np.abs(self.population.F - self.ideal).max(axis=0)
        self._spans = np.maximum(spans, 0.8 * self._spans)
        self._scaled_weights = self._weights / np.where(self._spans > 1e-150, self._spans, 1.0)

    def _reallocate(self) -> None:
        (old_F, old_cv), (_, F, cv, _) = self._earlier, self.population
        old_costs, costs = (
            (self._scaled_weights * np.abs(rows - self.ideal)).max(axis=1) for rows in (old_F, F)
        )
        was_feasible = old_cv == 0
        self.utility = updated_utility(
            self.utility,
            np.where(was_feasible, old_costs, old_cv),
            np.where(was_feasible, costs, cv),
        )
        self._earlier = F.copy(), cv.copy()
