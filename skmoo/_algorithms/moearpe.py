"""MOEA-RPE (Pan, Wang, Shen and Wang, 2022)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skmoo._algorithms.nsga2 import GeneticStrategy
from skmoo._arrays import Floats, Ints, Mask
from skmoo._checks import check_integer, check_number, check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.crowding import crowded_order
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.intervals import interval_levels
from skmoo._kernels.neighbours import directions, nearest, unit_columns
from skmoo._kernels.survival import find_rows, places_in_groups, split_at
from skmoo._kernels.thinning import thinned
from skmoo._limits import check_size
from skmoo._optimizer import Optimizer

_LONGEST_WINDOW = 100


@dataclass(eq=False, repr=False, kw_only=True)
class MOEARPE(Optimizer):
    """MOEA-RPE: a genetic algorithm that gives steady losers a second chance by local search.

    It takes the parameters of `Optimizer`, and these. `pop_size` is at most 10,000.

    Parameters
    ----------
    window : int, default=5
        The number K of generations over which a lineage is judged; at most 100.
    archive_share : float, default=0.6
        The capacity of the robust archive as a share of `pop_size`. The paper's tables use 1.
    crowding_penalty : float, default=0.5
        The factor alpha by which diversity falls for each rival farther from the same elite.
    history_weight : float, default=0.5
        The pull phi of the local search towards a lineage's mean position.
    survival : {"auto", "crowding", "truncation"}, default="auto"
        How the last front is cut: by NSGA-II's crowding distance, or by keeping the extremes and
        dropping nearest neighbours. "auto" takes the first for up to two objectives.

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.MOEARPE(max_evals=5000, random_state=0).fit(skmoo.problems.get("MaF1"))
    >>> opt.population_F_.shape
    (100, 5)
    """

    window: int = 5
    archive_share: float = 0.6
    crowding_penalty: float = 0.5
    history_weight: float = 0.5
    survival: str = "auto"

    _max_pop_size: ClassVar[int] = 10_000

    def _make_strategy(self, context: Context) -> Strategy:
        check_option("survival", self.survival, ("auto", "crowding", "truncation"))
        window = check_integer("window", self.window, 1)
        check_number("window", window, 1, _LONGEST_WINDOW)
        check_size("pop_size times window", context.pop_size * window, len(context.codec.columns))
        return _MOEARPE(
            context,
            window,
            check_number("archive_share", self.archive_share, 0, 1),
            check_number("crowding_penalty", self.crowding_penalty, 0, 1),
            check_number("history_weight", self.history_weight, 0, 1),
            self.survival,
        )


def truncation_order(F: Floats, cv: Floats, size: int) -> Ints:
    """Return `size` rows front by front. The last keeps its extremes and is thinned."""
    ranks = front_ranks(F, cv)
    sure, tied = split_at(ranks, size)
    is_inner = np.ones(len(tied), dtype=bool)
    is_inner[F[tied].argmin(axis=0)] = False
    extremes, room = tied[~is_inner], size - len(sure)
    if len(extremes) > room:
        tied, extremes = extremes, extremes[:0]
    else:
        tied = np.concatenate([extremes, tied[is_inner]])
    kept = thinned(unit_columns(F[tied]), room, n_protected=len(extremes))
    return np.concatenate([sure[ranks[sure].argsort(kind="stable")], tied[kept]])


def penalized(distances: Floats, elites: Ints, n_elites: int, penalty: float) -> Floats:
    """Return Eq. 7: a distance, times `penalty` for each larger one to the same elite."""
    return distances * penalty ** places_in_groups(elites, np.argsort(-distances), n_elites)


def robust_metrics(judged: Population, elite: Population, penalty: float) -> Floats:
    """Return three rows to minimize: EC (Eq. 6), then -ED among objectives and among variables."""
    units, lengths = directions(unit_columns(judged.F, elite.F))
    elite_units, elite_lengths = directions(unit_columns(elite.F))
    by_angle, chords = nearest(units, elite_units)
    by_position, squares = nearest(judged.U.T.copy(), elite.U.T.copy())
    return np.array(
        [
            lengths / np.maximum(elite_lengths[by_angle], 1e-12),
            -penalized(chords / 2, by_angle, elite.size, penalty),  # This is 1 - cos.
            -penalized(np.sqrt(squares), by_position, elite.size, penalty),
        ]
    )


def robust_selection(metrics: Floats, cv: Floats, size: int) -> tuple[Ints, Ints]:
    """Return the rows of the archive (Algorithm 1) and their interval levels.

    `metrics` has shape (window, 3, n_points), the latest generation first.
    """
    low, high = metrics.min(axis=0), metrics.max(axis=0)
    left = np.concatenate(split_at(cv, size))
    rows, levels = [], []
    for diversity, share in ((1, size // 2), (2, size - size // 2)):
        bounds = np.array([low[0], high[0], low[diversity], high[diversity]]).take(left, 1)
        level = interval_levels(bounds, share)
        order = np.lexsort((metrics[0, 0, left], level))
        rows.append(left[order[:share]])
        levels.append(level[order[:share]])
        left = left[order[share:]]
    return np.concatenate(rows), np.concatenate(levels)


def learned_steps(
    velocity: Floats, to_leader: Floats, to_mean: Floats, weight: float, draws: Floats
) -> Floats:
    """Return the new velocities of Eq. 9, given three arrays of uniform draws."""
    return draws[0] * velocity + draws[1] * to_leader + draws[2] * weight * to_mean


class _MOEARPE(GeneticStrategy):
    """`members` holds the population, from best to worst, and then the robust archive.

    Each has a velocity, and the positions and metrics of its lineage, the latest first. A child's
    tags are its parent's id, and 1 if it comes from the local search.
    """

    n_tags = 2

    def __init__(
        self,
        context: Context,
        window: int,
        archive_share: float,
        penalty: float,
        history_weight: float,
        survival: str,
    ) -> None:
        super().__init__(context)
        self._window, self._capacity = window, round(archive_share * context.pop_size)
        self._penalty, self._history_weight, self._survival = penalty, history_weight, survival

    def start(self, first: Population) -> None:
        self.members = first = first.take(self._survivors(first))
        self.velocity = np.zeros_like(first.U)
        self.positions = np.repeat(first.U[:, None], self._window, axis=1)
        self.metrics = np.tile(robust_metrics(first, first, self._penalty), (self._window, 1, 1))
        self._levels = np.arange(0)

    def propose(self) -> Offspring:
        n, U = self.context.pop_size, self.members.U
        if self._crowds(self.members.F):
            parents = self.rng.integers(n, size=(2, n)).min(axis=0)
        else:
            a, b = self.rng.integers(n, size=(2, n))
            parents = np.where(self._ranks[b] < self._ranks[a], b, a)
        children = self.breed(U, parents)
        if n_each := math.ceil(len(self._levels) / 4 * (1 - self.context.progress)):  # Eq. 8
            learners = self._learners(n_each)
            children = np.concatenate([children, self._learn(learners)])
            parents = np.concatenate([parents, learners])
        tags = np.zeros((len(parents), 2))
        tags[:, 0], tags[n:, 1] = self.members.ids[parents], 1
        return Offspring(children, tags)

    def absorb(self, children: Population, tags: Floats) -> None:
        n, n_old = self.context.pop_size, self.members.size
        pool = self.members.join(children)
        rivals = np.concatenate([np.arange(n), np.arange(n_old, pool.size)])
        survivors = rivals[self._survivors(pool.take(rivals))]
        sources = np.concatenate([np.arange(n_old), find_rows(self.members.ids, tags[:, 0])])
        metrics = self._extended_metrics(pool, survivors, sources)
        is_loser = np.ones(pool.size, dtype=bool)
        is_loser[survivors] = False
        kept, losers = survivors, is_loser.nonzero()[0]
        if size := min(self._capacity, len(losers)):
            rows, self._levels = robust_selection(metrics.take(losers, 2), pool.cv[losers], size)
            kept = np.concatenate([survivors, losers[rows]])
        is_learned = np.concatenate([np.zeros(n_old, dtype=bool), tags[:, 1] == 1])
        self._move_on(pool.take(kept), sources[kept], kept < n_old, is_learned[kept])
        self.metrics = metrics.take(kept, 2)

    def report(self) -> Ints:
        return self.members.ids[: self.context.pop_size]

    def _crowds(self, F: Floats) -> bool:
        return F.shape[1] <= 2 if self._survival == "auto" else self._survival == "crowding"

    def _survivors(self, pool: Population) -> Ints:
        size = self.context.pop_size
        if self._crowds(pool.F):
            rows = crowded_order(pool.F, pool.cv)[:size]
        else:
            rows = truncation_order(pool.F, pool.cv, size)
        self._ranks = front_ranks(pool.F.take(rows, 0), pool.cv[rows])
        return rows

    def _extended_metrics(self, pool: Population, survivors: Ints, sources: Ints) -> Floats:
        """Judge the pool against the survivors, and put that before each lineage's metrics."""
        latest = np.zeros((3, pool.size))
        latest[0] = 1.0  # A survivor is its own nearest elite.
        is_loser = np.ones(pool.size, dtype=bool)
        is_loser[survivors] = False
        latest[:, is_loser] = robust_metrics(
            pool.where(is_loser), pool.take(survivors), self._penalty
        )
        metrics = np.concatenate([latest[None], self.metrics[:-1].take(sources, 2)])
        metrics[:, :, sources < 0] = latest[:, sources < 0]
        return metrics

    def _move_on(self, members: Population, sources: Ints, is_old: Mask, is_learned: Mask) -> None:
        """Take the new members, whose lineages are those of the rows `sources`, or begin at -1."""
        positions = np.concatenate([members.U[:, None], self.positions[sources, :-1]], axis=1)
        positions[sources < 0] = members.U[sources < 0, None]
        velocity = np.zeros_like(members.U)
        velocity[is_old] = self.velocity[sources[is_old]]
        moved = (is_learned & (sources >= 0)).nonzero()[0]
        velocity[moved] = members.U[moved] - self.members.U[sources[moved]]
        self.members, self.positions, self.velocity = members, positions, velocity

    def _learners(self, n_each: int) -> Ints:
        """Hold tournaments in the archive on level, then on the best diversity in either space."""
        n, levels = self.context.pop_size, self._levels
        crowding = self.metrics[:, 1:, n:].min(axis=0)
        spaces = np.repeat([0, 1], n_each)
        a, b = self.rng.integers(len(levels), size=(2, 2 * n_each))
        is_freer = crowding[spaces, b] < crowding[spaces, a]
        return n + np.where(np.where(levels[a] == levels[b], is_freer, levels[b] < levels[a]), b, a)

    def _learn(self, learners: Ints) -> Floats:
        """Move each learner towards a leader: of two, the one in a better front, or the nearer."""
        U, ranks = self.members.U, self._ranks
        here = U[learners]
        a, b = rivals = self.rng.integers(len(ranks), size=(2, len(learners)))
        from_a, from_b = np.square(U[rivals] - here).sum(axis=2)
        leaders = np.where(
            np.where(ranks[a] == ranks[b], from_b < from_a, ranks[b] < ranks[a]), b, a
        )
        steps = learned_steps(
            self.velocity[learners],
            U[leaders] - here,
            self.positions[learners].mean(axis=1) - here,
            self._history_weight,
            self.rng.random((3, *here.shape)),
        )
        children = (here + steps).clip(0, 1)
        self.inherit_choices(children, U, learners, leaders)
        return children
