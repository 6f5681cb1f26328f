"""Runs a generational algorithm on points that are asked and told in any number and order."""

import copy
from collections.abc import Callable

import numpy as np

from skmoo._arrays import LARGEST, Floats, Ints, bounded
from skmoo._engine.bookings import CANCELLED, Bookings
from skmoo._engine.desk import Desk
from skmoo._engine.ledger import ASKED, FIRST_TAG, HELD, ID, Ledger
from skmoo._engine.novelty import Novelty
from skmoo._engine.rule import RuledNovelty
from skmoo._engine.stopping import Judge
from skmoo._engine.strategy import Context, Offspring, Population, Strategy
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.lookup import row_keys
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Schema
from skmoo._results.history import History
from skmoo._results.table import Table

_ODD = 0x9E3779B97F4A7C15F39CC0605CEDC835
_MOST_COMPARED = 100_000  # Comparing bytes is the quickest way, but copies them.


class Engine:
    """The state of one run, on stored rows: no user's point, name or argument check gets here.

    Results wait until a generation's worth is in, and are absorbed at the next `ask`. So the state
    depends on the order of results, but not on how they were split among calls of `tell`.
    """

    def __init__(
        self,
        history: History,
        make_strategy: Callable[[Context], Strategy],
        rng: np.random.Generator,
        pop_size: int,
        max_evals: int | None,
        is_vectorized: bool = False,
    ) -> None:
        self.history, self.space = history, history.space
        history.expect(max_evals or 0)
        self.ledger = Ledger(self.space.n_free, self.space.width, self.space.may_be_rounded)
        self.desk = Desk(history, self.ledger)
        self._make_strategy, self._first_state = make_strategy, rng.bit_generator.state
        self.context = Context(
            rng, max_evals, pop_size, self.space, history, self.ledger, is_vectorized=is_vectorized
        )
        self.strategy = make_strategy(self.context)
        self.n_asked = 0
        self._novelty = (Novelty if self.space.rule is None else RuledNovelty)(
            history, self.ledger, rng
        )
        self._ran_dry = False
        self._constraint_scales: Floats | None = None  # Set when the first generation is in.
        self._due: int | None = None  # The size of this generation, once it has been proposed.
        self._waiting_tags = Table(0)  # Of the results that are not absorbed yet.
        self._course_key: int | None = None
        # The last stored rows asked, with their unit rows and keys. Most calls tell just these.
        self._last_asked: tuple[Floats, Floats, Ints] | None = None
        self._clear_queue()
        self._judge: tuple[int, Judge] | None = None

    def judge(self) -> Judge:
        """Return the rule for stopping, as the results so far have it."""
        if self._judge is None or self._judge[0] != self.history.n:
            self._judge = self.history.n, Judge(self.history, self._judge and self._judge[1])
        return self._judge[1]

    @property
    def is_used_up(self) -> bool:
        """Whether every point has been evaluated or is with someone, and none is to be repeated."""
        if not self._has_no_new_points or len(self.strategy.repeatable()):
            return False
        desk = self.desk
        cancelled = desk.bookings.rows(desk.bookings.ids(CANCELLED))
        return not (len(desk.returned) or desk.next_ids or self.space.contains(cancelled).any())

    @property
    def _has_no_new_points(self) -> bool:
        return self._ran_dry or self.ledger.n_seen >= self.space.size

    def ask(self, n: int | None = None, at_most: int | None = None, n_workers: int = 1) -> Floats:
        """Return `n` stored rows, or else the rest of the present batch, cut to `at_most`.

        There are fewer only when the space is used up. Rows that are queued or were given back come
        first, as a batch of their own. A short batch is filled up to whole rounds of `n_workers`.
        """
        desk = self.desk
        if self._constraint_scales is None:
            self.history.limits()  # This raises if the first result has other names.
        if n != 0 and (
            len(desk.returned) or desk.next_ids or (self._has_no_new_points and desk.revive())
        ):
            V = desk.take(at_most if n is None else n)
            return V if n is None or n == len(V) else np.vstack([V, self.ask(n - len(V))])
        self._absorb_generations()
        if self._course_key is not None:
            self._jump(self._course_key)
        if n is None:
            if self._next == len(self._queue_V) and not self._has_no_new_points:
                self._refill()
            n = len(self._queue_V) - self._next or 1
            # A generation stays as its paper has it, unless it is too small for one round.
            if n < n_workers or n < min(4 * n_workers, self.context.pop_size):
                n += -n % n_workers
            n = n if at_most is None else min(n, at_most)
        self.n_asked += n
        batches = []
        while n > 0 and not self._has_no_new_points:
            if self._next == len(self._queue_V):
                self._refill()
            batches.append(self._hand_out(n))
            n -= len(batches[-1])
        if n > 0 and desk.revive():
            batches.append(desk.take(n))
            n -= len(batches[-1])
        if n > 0 and len(self.strategy.repeatable()):
            self._fill_queue(self.history.V.rows[self.strategy.repeats(n)], None, n)
            batches.append(self._hand_out(n))
        return batches[0] if len(batches) == 1 else np.vstack([self._queue_V[:0], *batches])

    def tell(self, told: Evaluations) -> Floats:
        """Record evaluations; return the tickets that the ledger held."""
        V = told.V
        if self._last_asked is not None and _are_same(V, self._last_asked[0]):
            _, U, keys = self._last_asked
        else:
            U = self.space.encode(V)
            keys = row_keys(U)
        if told.notes is None or not any(is_outside := told.entries("outside")):
            tickets, n_unasked = self.ledger.settle(keys, U)
        else:  # These use up no point of the space, and are no roundings of pending ones.
            inside, tickets = ~np.array(is_outside, dtype=bool), self.desk.tickets(V)
            self.ledger.release(keys[~inside])
            tickets[inside], _ = self.ledger.settle(keys[inside], U[inside])
            n_unasked = int(np.count_nonzero(tickets[:, HELD] < 0))
        self.history.append(with_ids(told, tickets) if self.desk.bookings.entries else told)
        self._waiting_tags.append(tickets[:, FIRST_TAG:])
        if n_unasked:
            # They may be this very sequence, asked for in another process and rounded since.
            self.change_course(int(keys[tickets[:, HELD] < 0][-1]))
        self.desk.settle(keys, tickets, n_unasked > 0 and self.ledger.allows_rounding)
        return tickets

    def fresh(self, schema: Schema) -> "Engine":
        """Return an engine as this one began, for results of `schema`."""
        context, rng = self.context, np.random.default_rng()
        rng.bit_generator.state = self._first_state
        history = History(self.space, schema, self.history.equality_tol, self.history.aims)
        sizes = context.pop_size, context.max_evals
        return Engine(history, self._make_strategy, rng, *sizes, context.is_vectorized)

    def inherit(self, told: Evaluations, pending: Floats, bookings: Bookings) -> None:
        """Take over the evaluations and the points of a run whose own state is lost."""
        if told.size:
            self.tell(told)
        self.desk.mark_pending(pending)
        self.desk.restore(bookings)
        if len(pending) or bookings.next_id > 1:  # The seed would bring those points back.
            self.change_course(int(self.desk.keys(pending).sum()) + bookings.next_id)

    def change_course(self, key: int) -> None:
        """Leave the sequence that the seed fixes at the next `ask`, for one that `key` picks."""
        self._course_key = key

    def population(self) -> Ints:
        """Return the ids of the feasible front of what the algorithm reports, given all results."""
        self._absorb_generations()
        if self._constraint_scales is None:
            ids, F = self.history.front()
            return ids[np.linspace(0, len(F) - 1, min(len(F), self.context.pop_size)).astype(int)]
        # The unfinished generation goes into a copy, so that looking does not change the run.
        shared = (self.space, self.history, self.ledger)
        strategy = copy.deepcopy(self.strategy, {id(member): member for member in shared})
        self._absorb(strategy, self._waiting_tags.rows)
        ids = self.history.inside(np.unique(strategy.report()))
        ids = ids[self.history.violation(ids) == 0]
        F = self.history.minimized(ids)
        is_best = front_ranks(F, np.zeros(len(ids))) == 0
        return ids[is_best][np.lexsort(F[is_best].T[::-1])]

    def _absorb_generations(self) -> None:
        if self._waiting_tags.n < (self._due or self.strategy.generation_size):
            return
        if self._constraint_scales is None and not self._start():
            return
        tags = self._waiting_tags.rows
        while len(tags) >= (due := self._due or self.strategy.generation_size):
            self._absorb(self.strategy, tags[:due])
            tags, self._due = tags[due:], None
        self._waiting_tags.n = 0
        self._waiting_tags.append(tags)
        self._clear_queue()

    def _start(self) -> bool:
        """Start the algorithm if enough of the first results succeeded to breed from."""
        history, size = self.history, self.strategy.start_size
        ids, needed = history.successes(), max(2, size // 4)
        if history.n < size or len(ids) < needed:
            return False
        self.context.n_evals = n_used = max(size, int(ids[needed - 1]) + 1)
        ids = ids[ids < n_used]
        sizes = np.median(np.abs(bounded(history.constraints(ids))), axis=0)
        self._constraint_scales = np.where(sizes > 1 / LARGEST, sizes, 1.0)
        self.strategy.start(self._members(np.resize(ids, size), self.context.rng))
        self.ledger.make_room_for_tags(self.strategy.n_tags)
        self._waiting_tags.n -= n_used
        self._waiting_tags.widen(self.strategy.n_tags, -1.0)
        return True

    def _absorb(self, strategy: Strategy, tags: Floats) -> None:
        """Give a strategy the next results, one for each row of `tags`."""
        start = strategy.context.n_evals
        strategy.context.n_evals = stop = start + len(tags)
        ids = self.history.successes(start, stop)
        if len(ids):
            tags = tags.copy() if len(ids) == len(tags) else tags[ids - start]
            strategy.absorb(self._members(ids, strategy.rng), tags)

    def _members(self, ids: Ints, rng: np.random.Generator) -> Population:
        history = self.history
        U = self.space.encode(history.V.rows.take(ids, axis=0))
        if self.space.is_conditional:
            # A child that switches branch then starts anywhere in it, not always at one place.
            inactive = np.isnan(U)
            U[inactive] = rng.random(np.count_nonzero(inactive))
        F = bounded(history.minimized(ids))
        cv = np.zeros(len(ids))
        if history.is_constrained:
            missed = np.maximum(bounded(history.constraints(ids)), 0)
            cv = np.minimum((missed / self._constraint_scales).sum(axis=1), LARGEST)
        if (limits := history.limits()) is not None:
            cv = limits.added_to(cv, F) if history.is_constrained else limits.misses(F)
        if history.outside:  # To an algorithm these are infeasible by their distance from the cube.
            inside = U.clip(0, 1)
            U, cv = inside, cv + np.isin(ids, history.outside) * (1e-6 + np.abs(U - inside).sum(1))
        return Population(U, F, cv, ids)

    def _jump(self, key: int) -> None:
        # The count matters too: every round of an experiment may end with the same control.
        jump = (key + (self.history.n << 64)) * _ODD % 2**128
        self.context.rng.bit_generator.advance(jump)  # type: ignore[attr-defined]
        self._course_key = None
        if not self._has_no_new_points:
            # Such results may arrive all the time. Unshuffled, only the first parents would breed.
            self._refill(shuffled=True)

    def _clear_queue(self) -> None:
        self._queue_V = np.empty((0, self.space.width))
        self._next = self._n_repeats = 0  # The first rows of the queue may repeat on purpose.

    def _refill(self, shuffled: bool = False) -> None:
        if self._constraint_scales is None:
            size = self.strategy.start_size
            missing = size - self.history.n - self.ledger.n_pending
            U, tags, again = Offspring(
                self.space.scatter(self.strategy.sample(missing if missing > 0 else size))
            )
        else:
            U, tags, again = self.strategy.propose()
            self._due = self._due or len(U) + len(again)
        if shuffled:
            order = self.context.rng.permutation(len(U))
            U, tags = U[order], None if tags is None else tags[order]
        V = self.space.decode(U)
        self._novelty.mend(V, is_sample=self._constraint_scales is None)
        if len(again):
            V = np.vstack([self.history.V.rows[again], V])
        self._fill_queue(V, tags, len(again))

    def _fill_queue(self, V: Floats, tags: Floats | None, n_repeats: int) -> None:
        self._queue_V, self._next, self._n_repeats, U = V, 0, n_repeats, self.space.encode(V)
        self._queue_keys = row_keys(U)
        self._queue_rows = self.ledger.new_rows(U, self._queue_V)
        if tags is not None:
            self._queue_rows[n_repeats:, FIRST_TAG - self.ledger.ticket_width :] = tags

    def _hand_out(self, n: int) -> Floats:
        """Move up to `n` rows from the queue to the pending points, replacing those seen before."""
        part = slice(self._next, self._next + n)
        V, keys, rows = self._queue_V[part], self._queue_keys[part], self._queue_rows[part]
        self._next += len(V)
        n_var = self.space.n_free
        is_new, n_new = self.ledger.claim(keys)
        if (n_repeats := self._n_repeats - part.start) > 0:
            is_new[:n_repeats] = self.ledger.places(keys[:n_repeats]) < 0
            n_new = int(np.count_nonzero(is_new))
        if n_new < len(V):
            unfilled = self._novelty.replace(V, rows[:, :n_var], keys, (~is_new).nonzero()[0])
            rows[:, n_var : n_var + V.shape[1]] = V
            if len(unfilled):
                self._ran_dry = True
                kept = np.delete(np.arange(len(V)), unfilled)
                V, keys, rows = V[kept], keys[kept], rows[kept]
        rows[:, HELD - self.ledger.ticket_width] = self.history.n
        rows[:, ASKED - self.ledger.ticket_width] = self.n_asked
        self.ledger.add_pending(keys, rows)
        self._last_asked = V, rows[:, :n_var], keys
        return V


def with_ids(told: Evaluations, tickets: Floats) -> Evaluations:
    """Note in evaluations the ids of the bookings that they settle, unless they have their own."""
    if not (tickets[:, ID] >= 0).any():
        return told
    pairs = zip(told.entries("id"), tickets[:, ID].tolist(), strict=True)
    return told.noted("id", [own or (int(i) if i >= 0 else None) for own, i in pairs])


def _are_same(V: Floats, other: Floats) -> bool:
    return V is other or (V.size == other.size <= _MOST_COMPARED and V.tobytes() == other.tobytes())
