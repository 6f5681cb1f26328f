"""NSGA-III (Deb and Jain, 2014)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skmoo._algorithms.nsga2 import GeneticStrategy
from skmoo._arrays import Floats, Ints, Mask
from skmoo._checks import check_number
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.draws import tournament
from skmoo._kernels.lattice import simplex_points
from skmoo._kernels.neighbours import directions, nearest
from skmoo._kernels.survival import places_in_groups, split_at
from skmoo._optimizer import Optimizer


@dataclass(eq=False, repr=False, kw_only=True)
class NSGA3(Optimizer):
    """NSGA-III: survival by non-dominated sorting, then by evenly spread reference directions.

    It takes the parameters of `Optimizer`, and these. The directions are the finest simplex
    lattice, in one or two layers, that has at most `pop_size` points.

    Parameters
    ----------
    crossover_prob : float, default=1.0
        The chance that a pair of parents is crossed by SBX.
    crossover_eta : float, default=30.0
        The distribution index of SBX. Larger means smaller steps.
    mutation_eta : float, default=20.0
        The distribution index of polynomial mutation.

    Examples
    --------
    >>> import skmoo
    >>> problem = skmoo.problems.get("DTLZ2", n_obj=5)
    >>> skmoo.NSGA3(max_evals=5000, random_state=0).fit(problem).population_F_.shape[1]
    5
    """

    crossover_prob: float = 1.0
    crossover_eta: float = 30.0
    mutation_eta: float = 20.0

    _max_pop_size: ClassVar[int] = 10_000

    def _make_strategy(self, context: Context) -> Strategy:
        return _NSGA3(
            context,
            check_number("crossover_prob", self.crossover_prob, 0, 1),
            check_number("crossover_eta", self.crossover_eta, 0),
            check_number("mutation_eta", self.mutation_eta, 0),
        )


def extreme_columns(C: Floats) -> Ints:
    """Return for each axis the column of scaled objectives that lies closest to it."""
    # Without this floor, a tiny gain beside the axis would outweigh any loss along it.
    C = np.where(C < 1e-3, 0.0, C)
    weights = np.where(np.eye(len(C), dtype=bool), 1.0, 1e6)
    return (weights[:, :, None] * C).max(axis=1).argmin(axis=1)


def intercepts(extremes: Floats) -> Floats | None:
    """Return where the plane through these rows meets the axes, or None if not on all of them."""
    try:
        normal = np.linalg.solve(extremes, np.ones(len(extremes)))
    except np.linalg.LinAlgError:
        return None
    return 1 / normal if ((normal > 1e-6) & (normal < 1e6)).all() else None


def niche_order(niches: Ints, gaps: Floats, counts: Ints, rng: np.random.Generator) -> Ints:
    """Order candidates as niching takes them: always one from a least crowded niche.

    An empty niche gives its candidate with the smallest gap, any other a random one.
    """
    keys = rng.random(len(niches))
    is_nearest = places_in_groups(niches, gaps.argsort(), len(counts)) == 0
    keys[is_nearest & (counts[niches] == 0)] = -1
    crowds = counts[niches] + places_in_groups(niches, keys.argsort(), len(counts))
    return (crowds + rng.random(len(niches))).argsort()


class _NSGA3(GeneticStrategy):
    def start(self, first: Population) -> None:
        n_obj = first.F.shape[1]
        lattice = simplex_points(max(first.size, n_obj), n_obj) if n_obj > 1 else np.ones((1, 1))
        self._directions = directions(lattice.T.copy())[0]
        self._ideal = np.full(n_obj, np.inf)
        self._extremes = first.F[:0]
        self.population = first

    def propose(self) -> Offspring:
        parents = tournament(self.population.cv, self.context.pop_size, self.rng)
        return Offspring(self.breed(self.population.U, parents))

    def absorb(self, children: Population, tags: Floats) -> None:
        pool, size = self.population.join(children), self.context.pop_size
        ranks = front_ranks(pool.F, pool.cv)
        sure, tied = split_at(ranks, size)
        if pool.cv[tied[0]] == 0:
            rows = np.concatenate([sure, tied])
            units, lengths = directions(self._normalized(pool.F[rows], ranks[rows] == 0))
            niches, chords = nearest(units, self._directions)
            gaps = lengths * np.sqrt(chords * (1 - chords / 4))  # The length times the sine.
            counts = np.bincount(niches[: len(sure)], minlength=self._directions.shape[1])
            tied = tied[niche_order(niches[len(sure) :], gaps[len(sure) :], counts, self.rng)]
        self.population = pool.take(np.concatenate([sure, tied])[:size])

    def report(self) -> Ints:
        return self.population.ids

    def _normalized(self, F: Floats, is_best: Mask) -> Floats:
        """Return columns with the ideal point at 0 and the extreme points on the unit simplex."""
        C = F.T.copy()
        self._ideal = np.minimum(self._ideal, C.min(axis=1))
        C -= self._ideal[:, None]
        widest, spans = C.max(axis=1), C[:, is_best].max(axis=1)
        widest[widest < 1e-150] = 1.0
        spans = np.where(spans > 1e-6 * widest, spans, widest)
        # The last extremes stay in the running, which keeps the plane from jumping about.
        candidates = np.concatenate([self._extremes, F[is_best]])
        scaled = (candidates - self._ideal) / spans
        picks = extreme_columns(scaled.T.copy())
        self._extremes = candidates[picks]
        factors = intercepts(scaled[picks])
        return C / (spans if factors is None else np.minimum(spans * factors, widest))[:, None]
