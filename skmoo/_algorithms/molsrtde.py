"""MO-LSRTDE: differential evolution that adapts to its success rate."""

import math
from dataclasses import dataclass

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._checks import check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.crowding import crowded_order
from skmoo._kernels.differential import differential_trials, distinct_others
from skmoo._kernels.draws import indices_below
from skmoo._kernels.survival import find_rows, first_front
from skmoo._optimizer import Optimizer

_MEMORY = 0.8
_NUDGE = 0.05
_SEARCH_PERIOD = 20
_SEARCH_PATIENCE = 5
_SEARCH_STEP = 0.01
_FROM_SEARCH = -2.0  # The tags of a local search's trial. Those of a DE trial are its F and CR.


@dataclass(eq=False, repr=False, kw_only=True)
class MOLSRTDE(Optimizer):
    """MO-LSRTDE: archive-guided differential evolution, tuned by the share of surviving children.

    It takes the parameters of `Optimizer`, and three switches for the paper's ablations.

    Parameters
    ----------
    adaptation : bool, default=True
        Whether F and CR are drawn around means that follow success. Otherwise both are 0.5.
    archive : bool, default=True
        Whether a non-dominated archive supplies guides and donors, and is what `population_F_`
        reports. Otherwise the population does all that.
    local_search : bool, default=True
        Whether a coordinate search refines the extreme and the most isolated members now and then.
        Its evaluations count towards `max_evals`.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.MOLSRTDE(max_evals=5000, random_state=0).fit(skmoo.problems.get("ZDT1"))
    >>> opt.n_evals_
    5000
    """

    adaptation: bool = True
    archive: bool = True
    local_search: bool = True

    def _make_strategy(self, context: Context) -> Strategy:
        for name in ("adaptation", "archive", "local_search"):
            check_option(name, getattr(self, name), (True, False))
        return _MOLSRTDE(context, self.adaptation, self.archive, self.local_search)


def elite_count(success_rate: float, size: int) -> int:
    """Return how many of the best may guide a mutation: fewer, the more children succeed."""
    return max(2, int(0.7 * math.exp(-7 * success_rate) * size))


def adapted_means(means: Floats, successful: Floats, success_rate: float) -> Floats:
    """Return the next means of F and CR, given the rows of F and CR of the successful trials."""
    if len(successful):
        means = _MEMORY * means + (1 - _MEMORY) * successful.mean(axis=0)
    means = means * (1 + _NUDGE * ((success_rate > 0.8) - (success_rate < 0.2)))
    return means.clip((0.2, 0.0), (0.9, 1.0))


def draw_controls(means: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Return a row of F from a Cauchy distribution cut to (0, 1], and a row of normal CR."""
    # Drawing the angle above that of F = 0 equals drawing again until F is positive.
    angles = rng.uniform(math.atan(-10 * means[0]), math.pi / 2, n)
    controls = np.array([means[0] + 0.1 * np.tan(angles), rng.normal(means[1], 0.1, n)])
    controls[0, 0] = means[0]
    return controls.clip(0, 1)


class _MOLSRTDE(Strategy):
    """Population and archive are both kept from best to worst."""

    n_tags = 2

    def __init__(self, context: Context, adapts: bool, archives: bool, searches: bool) -> None:
        super().__init__(context)
        self._adapts, self._archives, self._searches = adapts, archives, searches
        self.means = np.array([0.5, 0.5])
        self.success_rate = 0.0
        self._since_search = self._n_stalled = 0

    def sample(self, n: int) -> Floats:
        return self.latin_hypercube(n)

    def start(self, first: Population) -> None:
        self.population = first.take(crowded_order(first.F, first.cv))
        self._update_elite(first)

    def propose(self) -> Offspring:
        is_due = self._since_search >= _SEARCH_PERIOD or self._n_stalled >= _SEARCH_PATIENCE
        if self._searches and is_due:
            self._since_search = self._n_stalled = 0
            return self._search()
        return self._evolve()

    def absorb(self, children: Population, tags: Floats) -> None:
        is_searched = tags[:, 0] == _FROM_SEARCH
        entrants = children
        if self._archives and is_searched.any():
            entrants = children.where(~is_searched)
        pool = self.population.join(entrants)
        self.population = pool.take(crowded_order(pool.F, pool.cv)[: self.context.pop_size])
        self._update_elite(self.elite.join(children))
        is_bred = tags[:, 0] >= 0
        if n_bred := np.count_nonzero(is_bred):
            # The rate counts survivors only, but a place in the archive also teaches the means.
            has_survived = is_bred & (find_rows(self.population.ids, children.ids) >= 0)
            is_archived = is_bred & (find_rows(self.elite.ids, children.ids) >= 0)
            self.success_rate = int(np.count_nonzero(has_survived)) / int(n_bred)
            successful = tags[has_survived | is_archived]
            self.means = adapted_means(self.means, successful, self.success_rate)
            self._since_search += 1
            self._n_stalled = self._n_stalled + 1 if self.success_rate < 0.1 else 0

    def report(self) -> Ints:
        return self.elite.ids

    def _update_elite(self, pool: Population) -> None:
        """Update the archive. Without one, the population stands in for it."""
        if self._archives:
            rows = first_front(pool.F, pool.cv, pool.ids)
            order = crowded_order(pool.F[rows], pool.cv[rows])
            self.elite = pool.take(rows[order[: self.context.pop_size]])
        else:
            self.elite = self.population

    def _evolve(self) -> Offspring:
        """Breed one trial for each member. Rows of `U` from `n` on are the archive's."""
        rng, n, n_elite = self.rng, self.population.size, self.elite.size
        U = np.concatenate([self.population.U, self.elite.U])
        targets = np.arange(n)
        r1, r2, r3 = distinct_others(n, 3, rng)
        if self._archives:
            r1 = np.where(rng.random(n) < 0.5, n + indices_below(n_elite, n, rng), r1)
        # An archive with too few guides is made up by the best of the population.
        guides = indices_below(elite_count(self.success_rate, n), n, rng)
        guides = np.where(guides < n_elite, n + guides, guides)
        to_best, at_random = [targets, guides, targets, r1, r2], [r1, r2, r3, r3, r3]
        terms = np.where(rng.random(n) < 0.5, to_best, at_random)
        controls = draw_controls(self.means, n, rng) if self._adapts else np.full((2, n), 0.5)
        trials = differential_trials(U, targets, terms, controls[0], controls[1], rng)
        self.inherit_choices(trials, U, targets, r1)
        return Offspring(trials, controls.T)

    def _search(self) -> Offspring:
        """Step both ways along each coordinate, from the extreme and the most isolated members."""
        U, F, cv, _ = self.elite
        extremes = np.unique(F[cv == cv[0]].argmin(axis=0))
        # The order by crowding begins with the ends of the front, then the most isolated member.
        is_inner = ((F.min(axis=0) < F) & (F.max(axis=0) > F)).all(axis=1)
        centres = np.union1d(extremes, is_inner.nonzero()[0][:1])
        shape = (len(centres), self.context.n_var, 2)
        n_moves = math.prod(shape)
        moves = self.rng.choice(n_moves, min(n_moves, 2 * self.context.pop_size), replace=False)
        places, columns, sides = np.unravel_index(moves, shape)
        bases = centres[places]
        steps = (2 * sides - 1) * np.maximum(_SEARCH_STEP, 1 / self.context.codec.n_levels[columns])
        moved = (U[bases, columns] + steps).clip(0, 1)
        is_moved = moved != U[bases, columns]
        if not is_moved.any():
            return self._evolve()
        bases, trials = bases[is_moved], U[bases[is_moved]]
        trials[np.arange(len(bases)), columns[is_moved]] = moved[is_moved]
        self.inherit_choices(trials, U, bases, bases)
        return Offspring(trials, np.full((len(trials), 2), _FROM_SEARCH))
