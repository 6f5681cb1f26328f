"""What an algorithm implements, and all that it sees of a run."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._engine.seen import Seen
from skmoo._results.costs import Costs
from skmoo._results.history import History
from skmoo._results.trials import Trials
from skmoo._space.codec import Codec

NO_IDS = np.empty(0, np.int64)


class Population(NamedTuple):
    """Successful evaluations as contiguous arrays, one row each.

    Attributes
    ----------
    U : ndarray of shape (n, n_var)
        Points in the unit cube.
    F : ndarray of shape (n, n_obj)
        Finite objectives, all minimized, in the user's own units.
    cv : ndarray of shape (n,)
        The summed violation of the constraints, each scaled by its size in the first generation;
        0 where feasible.
    ids : ndarray of shape (n,)
        Positions in the history.
    """

    U: Floats
    F: Floats
    cv: Floats
    ids: Ints

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.ids)

    def take(self, rows: Ints) -> "Population":
        """Return a copy of the members at these positions."""
        U, F, cv, ids = self
        return Population(U.take(rows, 0), F.take(rows, 0), cv[rows], ids[rows])

    def where(self, mask: Mask) -> "Population":
        """Return a copy of the members that `mask` marks."""
        return self.take(mask.nonzero()[0])

    def join(self, other: "Population") -> "Population":
        """Return these members followed by those of `other`."""
        (U, F, cv, ids), join = self, np.concatenate
        return Population(
            join((U, other.U)), join((F, other.F)), join((cv, other.cv)), join((ids, other.ids))
        )


class Offspring(NamedTuple):
    """Proposed unit rows, and for each a row of `n_tags` floats that returns with its result.

    `again` holds the ids of evaluations to repeat before them.
    """

    U: Floats
    tags: Floats | None = None
    again: Ints = NO_IDS


@dataclass
class Context:
    """The run as an algorithm sees it.

    Only the default optimizer reads `history`, `trials`, `seen` and `costs`.
    """

    rng: np.random.Generator
    max_evals: int | None
    pop_size: int
    codec: Codec
    history: History
    trials: Trials
    seen: Seen = field(default_factory=Seen)
    costs: Costs = field(default_factory=Costs)
    n_evals: int = 0  # Results taken in so far, failed ones and the batch at hand included.
    # Whether `fit` was given a vectorized objective or a test problem. It can change in mid-run, if
    # `ask` or `tell` was called before `fit`.
    is_vectorized: bool = False
    # Set while points are asked for with fixed values. The engine moves other proposals there.
    section: Codec | None = None

    @property
    def n_var(self) -> int:
        """The number of coordinates of a unit row."""
        return self.codec.n_free

    @property
    def budget(self) -> int:
        """The number of evaluations that schedules plan for."""
        return self.max_evals or 100 * self.pop_size

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, at most 1."""
        return min(self.n_evals / self.budget, 1.0)


class Strategy(ABC):
    """The state and the steps of one algorithm in one run.

    The engine calls `sample` until a first generation is in, then `start` once, and then `propose`
    and `absorb`. In a plain loop those two alternate, and `absorb` gets the proposal's results in
    order.

    With asynchronous use, `absorb` gets whichever results have arrived: from several proposals, or
    from none. Their number is the size of the first proposal since the last `absorb`, or else
    `generation_size`, less the failed ones. The last batch of a run may have any size. So whatever
    `absorb` must know about a child has to travel in its tags.

    The engine replaces duplicates, so proposals may contain some.
    """

    n_tags = 0  # May be set as late as in `start`.

    def __init__(self, context: Context) -> None:
        self.context, self.rng = context, context.rng
        self.start_size = context.pop_size
        self._has_choices = context.codec.needs_moves

    @property
    def generation_size(self) -> int:
        """The number of results to collect for an `absorb` that no proposal precedes."""
        return self.start_size

    @property
    def heeds_sections(self) -> bool:
        """Whether `propose` would now choose its points for `context.section`."""
        return False

    def sample(self, n: int) -> Floats:
        """Return `n` unit rows of the initial design."""
        return self.rng.random((n, self.context.n_var))

    def first_points(self, n: int) -> Floats:
        """Return `n` initial unit rows: `sample`, adapted to mixtures, subsets and candidates."""
        return self.context.codec.scatter(self.sample(n))

    @abstractmethod
    def start(self, first: Population) -> None:
        """Take in exactly `start_size` results. Repeated rows stand in for failed ones."""

    @abstractmethod
    def propose(self) -> Offspring:
        """Breed the next batch, of at least one row, inside the unit cube."""

    @abstractmethod
    def absorb(self, children: Population, tags: Floats) -> None:
        """Take in at least one result. The tags are -1 for a child that `propose` did not make."""

    @abstractmethod
    def report(self) -> Ints:
        """Return the ids of at most `pop_size` members; the engine keeps the feasible front."""

    def repeatable(self) -> Ints:
        """Return the ids of distinct points that may be repeated once no new one is left."""
        return NO_IDS

    def repeats(self, n: int) -> Ints:
        """Return up to `n` of `repeatable`."""
        return self.repeatable()[:n]

    def latin_hypercube(self, n: int) -> Floats:
        """Return `n` unit rows with one coordinate in each n-th of every axis."""
        strata = self.rng.permuted(np.tile(np.arange(n), (self.context.n_var, 1)), axis=1)
        return (self.rng.random((n, self.context.n_var)) + strata.T) / n

    def inherit_choices(self, children: Floats, U: Floats, bases: Ints, mates: Ints) -> None:
        """Vary categories, orders and subsets in their own ways; call it after numeric operators.

        Child k was made by changing row ``bases[k]`` of `U`, with ``mates[k]`` as a second parent.
        """
        if self._has_choices:
            self.context.codec.vary(children, U[bases], U[mates], self.rng)
