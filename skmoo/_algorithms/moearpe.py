"""MOEA-RPE (Pan, Wang, Shen and Wang, 2022)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skmoo._algorithms.nsga2 import GeneticStrategy
from skmoo._arrays import Floats, Ints
from skmoo._checks import check_integer, check_number, check_option
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.crowding import crowded_order_and_ranks
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.draws import indices_below, tournament, winners
from skmoo._kernels.intervals import interval_levels
from skmoo._kernels.neighbours import directions, nearest, unit_columns
from skmoo._kernels.sorting import argsort
from skmoo._kernels.survival import find_rows, places_in_groups, split_at
from skmoo._kernels.thinning import thinned
from skmoo._max_sizes import check_size
from skmoo._optimizer import Optimizer

_LONGEST_WINDOW = 100
_SURVIVOR = np.array([[1.0, 0.0, 0.0]])  # The metrics of a point that is its own nearest elite.


@dataclass(eq=False, repr=False, kw_only=True)
class MOEARPE(Optimizer):
    """MOEA-RPE: a genetic algorithm that archives promising losers and searches on from them.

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
        check_size("pop_size times window", context.pop_size * window, context.codec.width)
        return _MOEARPE(
            context,
            window,
            check_number("archive_share", self.archive_share, 0, 1),
            check_number("crowding_penalty", self.crowding_penalty, 0, 1),
            check_number("history_weight", self.history_weight, 0, 1),
            self.survival,
        )


def truncation_order(F: Floats, ranks: Ints, size: int) -> Ints:
    """Return `size` rows front by front. The last keeps its extremes and is thinned."""
    sure, tied = split_at(ranks, size)
    is_inner = np.ones(len(tied), dtype=bool)
    is_inner[F.take(tied, 0).argmin(axis=0)] = False
    extremes, room = tied[~is_inner], size - len(sure)
    if len(extremes) > room:
        tied, extremes = extremes, extremes[:0]
    else:
        tied = np.concatenate([extremes, tied[is_inner]])
    kept = thinned(unit_columns(F.take(tied, 0)), room, n_protected=len(extremes))
    return np.concatenate([sure, tied[kept]])


def penalized(distances: Floats, elites: Ints, n_elites: int, penalty: float) -> Floats:
    """Return Eq. 7: a distance, times `penalty` for each larger one to the same elite."""
    return distances * penalty ** places_in_groups(elites, argsort(-distances), n_elites)


def robust_metrics(pool: Population, judged: Ints, elite: Ints, penalty: float) -> Floats:
    """Return three rows to minimize: EC (Eq. 6), then -ED among objectives and among variables."""
    units, lengths = directions(unit_columns(pool.F, pool.F.take(elite, 0)))
    by_angle, chords = nearest(units.take(judged, 1), units.take(elite, 1))
    by_position, squares = nearest(pool.U.take(judged, 0).T, pool.U.take(elite, 0).T)
    return np.array(
        [
            lengths[judged] / np.maximum(lengths[elite[by_angle]], 1e-12),
            penalized(chords, by_angle, len(elite), penalty) / -2,  # Half its square is 1 - cos.
            -penalized(np.sqrt(squares), by_position, len(elite), penalty),
        ]
    )


def robust_selection(metrics: Floats, cv: Floats, size: int) -> tuple[Ints, Ints]:
    """Return the rows of the archive (Algorithm 1) and their interval levels.

    `metrics` has shape (window, n_points, 3), the latest generation first.
    """
    ends = np.array([np.minimum.reduce(metrics).T, np.maximum.reduce(metrics).T])
    left = np.concatenate(split_at(cv, size)) if np.count_nonzero(cv) else np.arange(len(cv))
    left = left[metrics[0, :, 0].take(left).argsort()]  # EC decides within the last level.
    rows, levels = [], []
    for diversity, share in ((1, size // 2), (2, size - size // 2)):
        bounds = np.concatenate([ends[:, 0], ends[:, diversity]]).take(left, 1)
        level = interval_levels(bounds, share)
        order = level.argsort(kind="stable")
        best = order[:share]
        rows.append(left[best])
        levels.append(level[best])
        order[share:].sort()
        left = left[order[share:]]
    return np.concatenate(rows), np.concatenate(levels)


def continued(lineages: Floats, sources: Ints, latest: Floats) -> Floats:
    """Put `latest` before the lineages of the rows `sources`, and forget their oldest states.

    Lineages have shape (window, n_points, n_values). At a source of -1 a new one begins.
    """
    states = np.empty((len(lineages), *latest.shape))
    states[0] = latest
    lineages[:-1].take(sources, 1, out=states[1:], mode="clip")
    if len(new := (sources < 0).nonzero()[0]):
        states[:, new] = latest[new]
    return states


def learned_steps(
    velocity: Floats, to_leader: Floats, to_mean: Floats, weight: float, draws: Floats
) -> Floats:
    """Return the new velocities of Eq. 9, given three arrays of uniform draws."""
    return draws[0] * velocity + draws[1] * to_leader + draws[2] * weight * to_mean


class _MOEARPE(GeneticStrategy):
    """`members` holds the population, best first if cut by crowding, and then the robust archive.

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
        self.members = first = first.take(self._survivors(first.F, first.cv))
        self.velocity = np.zeros_like(first.U)
        self.positions = np.tile(first.U, (self._window, 1, 1))
        self.metrics = np.tile(_SURVIVOR, (self._window, first.size, 1))
        self._levels = np.arange(0)

    def propose(self) -> Offspring:
        n, U = self.context.pop_size, self.members.U
        costs = np.arange(n) if self._crowds(self.members.F) else self._ranks
        parents = tournament(costs.astype(float), n, self.rng)
        children = self.breed(U, parents)
        if n_each := math.ceil(len(self._levels) / 4 * (1 - self.context.progress)):  # Eq. 8
            learners = self._learners(n_each)
            children = np.concatenate([children, self._learn(learners)])
            parents = np.concatenate([parents, learners])
        tags = np.zeros((len(parents), 2))
        tags[:, 0], tags[n:, 1] = self.members.ids[parents], 1
        return Offspring(children, tags)

    def absorb(self, children: Population, tags: Floats) -> None:
        old, pool = self.members, self.members.join(children)
        rivals = np.concatenate([np.arange(self.context.pop_size), np.arange(old.size, pool.size)])
        kept = rivals[self._survivors(pool.F.take(rivals, 0), pool.cv[rivals])]
        is_loser = np.ones(pool.size, dtype=bool)
        is_loser[kept] = False
        losers = is_loser.nonzero()[0]

        parents = find_rows(old.ids, tags[:, 0])
        sources = np.concatenate([np.arange(old.size), parents])
        latest = _SURVIVOR.repeat(pool.size, 0)
        latest[losers] = robust_metrics(pool, losers, kept, self._penalty).T
        metrics = continued(self.metrics, sources, latest)
        if size := min(self._capacity, len(losers)):
            rows, self._levels = robust_selection(metrics.take(losers, 1), pool.cv[losers], size)
            kept = np.concatenate([kept, losers[rows]])

        steps = children.U - old.U.take(parents, 0)
        steps[(tags[:, 1] != 1) | (parents < 0)] = 0.0
        self.velocity = np.concatenate([self.velocity, steps]).take(kept, 0)
        self.members, self.metrics = pool.take(kept), metrics.take(kept, 1)
        self.positions = continued(self.positions, sources[kept], self.members.U)

    def report(self) -> Ints:
        return self.members.ids[: self.context.pop_size]

    def _crowds(self, F: Floats) -> bool:
        return F.shape[1] <= 2 if self._survival == "auto" else self._survival == "crowding"

    def _survivors(self, F: Floats, cv: Floats) -> Ints:
        if self._crowds(F):
            rows, ranks = crowded_order_and_ranks(F, cv)
        else:
            rows = truncation_order(F, ranks := front_ranks(F, cv), self.context.pop_size)
        self._ranks = ranks[rows := rows[: self.context.pop_size]]
        return rows

    def _learners(self, n_each: int) -> Ints:
        """Hold tournaments in the archive on level, then on the best diversity in either space."""
        n = self.context.pop_size
        rivals = indices_below(len(self._levels), (2, 2 * n_each), self.rng)
        spaces = 1 + np.arange(2 * n_each) % 2
        crowding = np.minimum.reduce(self.metrics[:, n:])[rivals, spaces]
        return n + winners(rivals, self._levels, crowding)

    def _learn(self, learners: Ints) -> Floats:
        """Move each learner towards a leader: of two, the one in a better front, or the nearer."""
        U = self.members.U
        here = U.take(learners, 0)
        rivals = indices_below(len(self._ranks), (2, len(learners)), self.rng)
        offsets = U.take(rivals, 0) - here
        leaders = winners(rivals, self._ranks, np.vecdot(offsets, offsets))
        steps = learned_steps(
            self.velocity.take(learners, 0),
            U.take(leaders, 0) - here,
            np.add.reduce(self.positions.take(learners, 1)) / self._window - here,
            self._history_weight,
            self.rng.random((3, *here.shape)),
        )
        children = np.minimum(np.maximum(here + steps, 0.0), 1.0)
        self.inherit_choices(children, U, learners, leaders)
        return children
