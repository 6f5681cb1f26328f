"""Runs a generational algorithm on points that are asked and told in any number and order."""

import copy
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from skmoo._arrays import Floats, Ints, Mask
from skmoo._engine.duplicates import Deduplicator
from skmoo._engine.members import constraint_scales, members
from skmoo._engine.pruner import Pruner
from skmoo._engine.rule import RuledDeduplicator
from skmoo._engine.sharing import sharing
from skmoo._engine.strategy import Context, Offspring, Strategy
from skmoo._kernels.dominance import front_ranks
from skmoo._kernels.lookup import row_keys
from skmoo._reading.evaluations import Evaluations
from skmoo._results.costs import Costs
from skmoo._results.growing_array import GrowingArray
from skmoo._results.records import CANCELLED, ENQUEUED, HELD, QUEUED, RUNNING
from skmoo._results.steps import by_step
from skmoo._results.trials import Trials
from skmoo._results.unfinished import padded
from skmoo._space.points import Space
from skmoo._space.section import Request, Section

_ODD = 0x9E3779B97F4A7C15F39CC0605CEDC835

Asked = tuple[Ints, Floats]  # The ids of trials, and their stored rows.
Proposals = tuple[Floats, Floats, Ints, Floats]  # Stored rows, unit rows, hashes and tags.


class Engine:
    """Runs one algorithm on a table of trials. It sees only arrays, never the user's own objects.

    Results wait until a generation's worth is in, and are absorbed at the next `ask`. So the state
    depends on the order of results, but not on how they were split among calls of `tell`. Results
    that are in the table at the start are a warm start.
    """

    def __init__(
        self,
        trials: Trials,
        make_strategy: Callable[[Context], Strategy],
        rng: np.random.Generator,
        pop_size: int,
        max_evals: int | None,
        is_vectorized: bool = False,
    ) -> None:
        self.trials, self.history, self.space = trials, trials.history, trials.history.space
        self.history.expect(max_evals or 0)
        self._make_strategy, self._first_state = make_strategy, rng.bit_generator.state
        self.context = Context(rng, max_evals, pop_size, self.space, self.history, trials)
        self.context.is_vectorized, self.seen = is_vectorized, self.context.seen
        self.strategy = make_strategy(self.context)
        self.n_asked = 0
        knowledge, objective_options = self.space.knowledge, self.history.objective_options
        self.is_informed = bool(
            knowledge.known or knowledge.cost or objective_options.step_variable
        )
        self._constraint_scales: Floats | None = None  # Set when the first generation is in.
        self._due: int | None = None  # The size of this generation, once it has been proposed.
        self._waiting_tags = GrowingArray(0)  # Of the results that are not absorbed yet.
        self._clear_proposals()
        self._ran_dry = False
        self._pruner: tuple[int, Pruner] | None = None
        self.catch_up()
        self._deduplicator = self._deduplicator_in(self.space)
        # If set, the next `ask` advances the random generator by an amount derived from it.
        # Otherwise a seed would propose the same points again after a restart.
        self.rng_jump: int | None = None
        self.mark_start(self._first_rng_jump())

    def mark_start(self, rng_jump: int | None) -> None:
        """Set the first `rng_jump`, and record where this engine starts, for a later replay."""
        self.rng_jump = rng_jump
        self.start = {"results": self.history.n, "next_id": self.trials.next_id, "course": rng_jump}

    def pruner(self) -> Pruner:
        """Return the pruner for the results so far."""
        if self._pruner is None or self._pruner[0] != self.history.n:
            self._pruner = self.history.n, Pruner(self.history, self._pruner and self._pruner[1])
        return self._pruner[1]

    @property
    def is_used_up(self) -> bool:
        """Whether every point is evaluated or pending, and none is to be replicated."""
        if not self._has_no_new_points or len(self.strategy.repeatable()):
            return False
        return not (self.trials.queued or len(self._cancelled()))

    @property
    def _has_no_new_points(self) -> bool:
        return self._ran_dry or self.seen.n >= self.space.size

    def ask(self, n: int | None = None, at_most: int | None = None, n_workers: int = 1) -> Asked:
        """Hand out `n` trials, or else the rest of the present batch, cut to `at_most`.

        There are fewer only when the space is used up. Queued trials come first, as a batch of
        their own. A short batch is rounded up to a multiple of `n_workers`.
        """
        if self._constraint_scales is None:
            self.history.limits()  # These raise if the first result has other names.
            self.space.knowledge.columns(self.history.schema)
        if n != 0 and (self.trials.queued or (self._has_no_new_points and self._revive())):
            first = self._take_queued(at_most if n is None else n)
            rest = 0 if n is None else n - len(first[0])
            return self._joined([first, self.ask(rest)]) if rest else first
        if self._waiting_tags.n >= (self._due or 0):
            self._absorb_generations()
        if self.rng_jump is not None:
            self._jump(self.rng_jump)
        if n is None:
            if self._next == self._n_proposed and not self._has_no_new_points:
                self._propose()
            n = self._n_proposed - self._next or 1
            # Round up only small batches. A large generation keeps the size that its paper gives
            # it.
            if n < n_workers or n < min(4 * n_workers, self.context.pop_size):
                n += -n % n_workers
            n = n if at_most is None else min(n, at_most)
        self.n_asked += n
        batches: list[Asked] = []
        while n > 0 and not self._has_no_new_points:
            if self._next == self._n_proposed:
                self._propose()
            batch = self._hand_out(n)
            n -= len(batch[0])
            if not (n or batches):
                return batch
            batches.append(batch)
        if n > 0 and self._revive():
            batches.append(self._take_queued(n))
            n -= len(batches[-1][0])
        if n > 0 and len(self.strategy.repeatable()):
            self._set_proposals(self.history.V.rows[self.strategy.repeats(n)], None, n)
            batches.append(self._hand_out(n))
        return self._joined(batches)

    def ask_in(self, request: Request, n: int | None) -> Asked:
        """Like `ask`, for a batch with fixed or shared values. Raise if no new point has them.

        Queued trials come first if they fit as they are. The others stay queued.
        """
        (section, same), queue, batches = request, self.trials.queue(), []
        if len(queue) and not same:
            self.trials.hand_out(ids := queue[section.holds(self.trials.V(queue))][:n])
            batches.append((ids, self.trials.V(ids)))
        self._absorb_generations()
        if self.rng_jump is not None:
            self._advance_rng(self.rng_jump)
        if n is None:
            n = self._n_proposed - self._next or self.strategy.generation_size
        n -= sum(len(ids) for ids, _ in batches)
        self.n_asked += n
        claims = self._claims_in(section, n)
        if same and n > 0:
            first = next(self._claims_in(section, 1))
            section, holds_first = sharing(section, same, first[0], n, self.seen, self.context.rng)
            if not holds_first:
                self.catch_up()  # Forget that its point was seen.
            claims = chain([first] * holds_first, self._claims_in(section, n - holds_first))
        for V, U, keys, tags in claims:
            batches.append((self.trials.start(V, U, keys, tags, self.n_asked), V))
        if n and not any(len(ids) for ids, _ in batches):
            raise ValueError(f"Every point with {section.values!r:.300} is evaluated or pending.")
        return self._joined(batches)

    def tell(
        self, ids: Ints, batch: Evaluations, seconds: Any = None, as_asked: bool = False
    ) -> None:
        """Record results under their ids, with -1 for a new trial.

        `as_asked` promises that the points are those of the trials, which saves looking at them.
        """
        trials, waiting = self.trials, self._waiting_tags
        tags, is_unasked = trials.finish(ids, batch, seconds)
        if self.history.objective_options.step_variable:
            self.seen.follow(by_step(self.history))
        if waiting.width:
            waiting.append(padded(tags, waiting.width))
        else:
            waiting.n += len(tags)
        if as_asked and is_unasked is None:
            return
        keys = self.space.keys(batch.V)
        self.seen.add_points(self.space, batch.V, keys, batch.outside)
        if is_unasked is not None:
            # They may be this seed's own points, asked for in another process and then rounded.
            # Jump, so that they are not proposed again.
            self.rng_jump = int(keys[is_unasked][-1])
            # For the same reason, do not hand out interrupted trials again.
            if trials.queued and self.space.may_be_rounded:
                queue = trials.queue()
                trials.move(queue[trials.flags[queue] == 0], RUNNING)

    def add(self, V: Floats, state: int, flags: int = 0) -> Ints:
        """Add trials for points that the algorithm has not proposed, and will not."""
        self.seen.add_points(self.space, V, self.space.keys(V))
        return self.trials.add(V, state, flags)

    def filled_in(self, section: Section) -> Floats:
        """Return one new stored row in a section, or none.

        The algorithm's state does not change.
        """
        twin = self.copy()
        twin._absorb_generations()
        twin._advance_rng(self.trials.next_id)
        twin._clear_proposals()
        return next(twin._claims_in(section, 1))[0]

    def fresh(self, trials: Trials) -> "Engine":
        """Return a new engine for a table, with this one's parameters and seed."""
        context, rng = self.context, np.random.default_rng()
        rng.bit_generator.state = self._first_state
        sizes = context.pop_size, context.max_evals
        return Engine(trials, self._make_strategy, rng, *sizes, context.is_vectorized)

    def restarted(self, trials: Trials, by_results: bool = False) -> "Engine":
        """Return a `fresh` engine to replace this one.

        Interrupted trials are cancelled, since the new engine will have better points, unless work
        has gone into them. With `by_results`, its random stream depends on the results alone.
        """
        queue = trials.queue()
        has_work = np.isin(queue, [*trials.notes, *trials.aside])
        trials.move(queue[(trials.flags[queue] & ENQUEUED == 0) & ~has_work], CANCELLED)
        trials.restart()
        engine = self.fresh(trials)
        if by_results:
            engine.mark_start(engine._rng_jump_of_results())
        return engine

    def copy(self) -> "Engine":
        """Return an engine in this state, for the same table. Only one of the two may go on."""
        return copy.deepcopy(self, self._shared())

    def catch_up(self, has_asked: bool = False) -> None:
        """Bring the engine up to date after the table was changed directly, as by a rollback."""
        trials, history = self.trials, self.history
        self._waiting_tags.n = history.n - self.context.n_evals
        if has_asked:  # The trials that it asked for were rolled back.
            self._ran_dry, self._deduplicator.unlisted = False, None
        self.context.costs, space = Costs(), self.space
        space.set_known_ranges(
            space.knowledge.ranges(history.schema, history.objective_options.limits)
        )
        self.seen.clear()
        self.seen.follow(history)
        if history.objective_options.step_variable:
            self.seen.n_followed = 0
            self.seen.follow(by_step(history))
        ids = np.concatenate([trials.in_state(RUNNING, QUEUED), self._cancelled()])
        if len(ids := ids[~np.isin(ids, list(trials.outside))]):
            self.seen.add_points(space, trials.V(ids), row_keys(trials.U(ids)))

    def population(self) -> Ints:
        """Return the ids of the feasible front of what the algorithm reports, given all results."""
        self._absorb_generations()
        if self._constraint_scales is None:
            ids, F = self.history.front()
            return ids[np.linspace(0, len(F) - 1, min(len(F), self.context.pop_size)).astype(int)]
        # The unfinished generation goes into a copy, so that looking does not change the run.
        strategy = copy.deepcopy(self.strategy, self._shared())
        self._absorb(strategy, self._waiting_tags.rows)
        ids = self.history.inside(np.unique(strategy.report()))
        ids = ids[self.history.violation(ids) == 0]
        F, oriented = self.history.minimized(ids), self.history.oriented(ids)
        if (limits := self.history.limits()) is not None and limits.are_overshot(oriented):
            is_best = limits.best(oriented)
        else:
            is_best = front_ranks(F, np.zeros(len(ids))) == 0
        return ids[is_best][np.lexsort(F[is_best].T[::-1])]

    def _deduplicator_in(self, space: Space) -> Deduplicator:
        deduplicator = RuledDeduplicator if space.is_ruled else Deduplicator
        return deduplicator(space, self.trials, self.seen, self.context.rng)

    def _shared(self) -> dict[int, Any]:
        """Return the objects that a copy shares with the original, as a `deepcopy` memo."""
        table = self.space, self.history, self.trials, self.seen
        others = self._make_strategy, self._deduplicator.unlisted, self._pruner
        return {id(member): member for member in (*table, *others)}

    def _first_rng_jump(self) -> int | None:
        """Return an `rng_jump` that depends on the table, so that its points are not repeated."""
        trials, pending = self.trials, self.trials.pending()
        loose = pending[trials.flags[pending] & (ENQUEUED | HELD) == 0]
        if len(loose) + (n_booked := int(np.count_nonzero(trials.flags & (ENQUEUED | HELD)))):
            return int(row_keys(trials.U(loose)).sum()) + n_booked + 1
        return self._rng_jump_of_results()

    def _rng_jump_of_results(self) -> int | None:
        """Return the `rng_jump` that telling the whole history would set."""
        return int(self.space.keys(self.history.V.rows[-1:])[0]) if self.history.n else None

    def _cancelled(self) -> Ints:
        """Return the trials that the user has cancelled.

        Their points are used if no other is left.
        """
        trials, ids = self.trials, self.trials.in_state(CANCELLED)
        return ids[(trials.flags[ids] & HELD > 0) & ~np.isin(ids, list(trials.outside))]

    def _revive(self) -> bool:
        """Queue the cancelled points, since no other is left; return whether there were any."""
        if len(ids := self._cancelled()):
            self.trials.mark(ids, 0, without=HELD)
            self.add(self.trials.V(ids), QUEUED, ENQUEUED)
        return len(ids) > 0

    def _take_queued(self, n: int | None) -> Asked:
        self.trials.hand_out(ids := self.trials.queue()[:n])
        return ids, self.trials.V(ids)

    def _joined(self, batches: list[Asked]) -> Asked:
        none = np.empty(0, np.int64), np.empty((0, self.space.width))
        ids, V = zip(none, *batches, strict=True)
        return np.concatenate(ids), np.vstack(V)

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
        if len(tags):
            self._waiting_tags.append(tags)
        self._clear_proposals()

    def _start(self) -> bool:
        """Start the algorithm if enough of the first results succeeded to breed from."""
        history, size = self.history, self.strategy.start_size
        ids, needed = history.successes(), max(2, size // 4)
        if history.n < size or len(ids) < needed:
            return False
        self.context.n_evals = n_used = max(size, int(ids[needed - 1]) + 1)
        ids = ids[ids < n_used]
        self._constraint_scales = scales = constraint_scales(history, ids)
        self.strategy.start(members(history, np.resize(ids, size), scales, self.context.rng))
        self._waiting_tags.n -= n_used
        self._waiting_tags.widen(self.strategy.n_tags, -1.0)
        return True

    def _absorb(self, strategy: Strategy, tags: Floats) -> None:
        """Give a strategy the next results, one for each row of `tags`."""
        assert self._constraint_scales is not None
        start = strategy.context.n_evals
        strategy.context.n_evals = stop = start + len(tags)
        ids = self.history.successes(start, stop)
        if len(ids):
            tags = tags.copy() if len(ids) == len(tags) else tags[ids - start]
            strategy.absorb(members(self.history, ids, self._constraint_scales, strategy.rng), tags)

    def _advance_rng(self, key: int) -> None:
        # Mix in the count, since every round of an experiment may end with the same control point.
        jump = (key + (self.history.n << 64)) * _ODD % 2**128
        self.context.rng.bit_generator.advance(jump)  # type: ignore[attr-defined]
        self.rng_jump = None

    def _jump(self, key: int) -> None:
        self._advance_rng(key)
        if not self._has_no_new_points:
            # A jump discards the rest of a proposal, and may come after every result. Without
            # shuffling, only the first parents would ever breed.
            self._propose(shuffled=True)

    def _clear_proposals(self) -> None:
        self._next = self._n_proposed = 0

    def _propose(self, shuffled: bool = False) -> None:
        if self._constraint_scales is None:
            size = self.strategy.start_size
            missing = size - self.history.n - self.trials.n_pending
            U, tags, again = Offspring(self.strategy.first_points(missing if missing > 0 else size))
        else:
            U, tags, again = self.strategy.propose()
            self._due = self._due or len(U) + len(again)
        if shuffled:
            order = self.context.rng.permutation(len(U))
            U, tags = U[order], None if tags is None else tags[order]
        if self.space.is_box and type(self._deduplicator) is Deduplicator and not len(again):
            self._keep_proposals(*self.space.place(U), tags)  # Most calls end here.
            return
        V = self.space.decode(U)
        self._deduplicator.repair(V, is_sample=self._constraint_scales is None)
        if len(again):
            V = np.vstack([self.history.V.rows[again], V])
        self._set_proposals(V, tags, len(again))

    def _set_proposals(self, V: Floats, tags: Floats | None, n_repeats: int) -> None:
        """Keep proposed rows until they are asked for. The first `n_repeats` are replicates."""
        if tags is not None and n_repeats:
            tags = np.concatenate([np.full((n_repeats, tags.shape[1]), -1.0), tags])
        self._keep_proposals(V, U := self.space.encode(V), row_keys(U), tags)
        self._n_repeats = n_repeats

    def _keep_proposals(self, V: Floats, U: Floats, keys: Ints, tags: Floats | None) -> None:
        self._proposals = V, U, keys, U[:, :0] if tags is None else tags
        self._next, self._n_proposed, self._n_repeats = 0, len(V), 0

    def _hand_out(self, n: int) -> Asked:
        """Start trials for up to `n` proposals."""
        V, U, keys, tags = self._claim(n, self._deduplicator)
        return self.trials.start(V, U, keys, tags, self.n_asked), V

    def _claims_in(self, section: Section, n: int) -> Iterator[Proposals]:
        """Yield `n` proposals that are moved into a section; fewer only if that is used up."""
        deduplicator = self._deduplicator_in(section)
        while n > 0:
            is_guided = self._constraint_scales is not None and self.strategy.heeds_sections
            if is_guided or self._next == self._n_proposed:
                self.context.section = section
                try:
                    self._propose()
                finally:
                    self.context.section = None
            (V, U, keys, _), part = self._proposals, slice(self._next, self._next + n)
            V, U, keys, ran_dry = V[part], U[part], keys[part], self._ran_dry
            if (is_off := ~section.allows(V)).any():
                moved = section.decode(U[is_off])
                deduplicator.repair(moved, is_sample=self._constraint_scales is None)
                V[is_off], U[is_off] = moved, section.encode(moved)
                keys[:] = row_keys(U)
            claimed, self._ran_dry = self._claim(n, deduplicator), ran_dry
            if is_guided:
                self._clear_proposals()
            n = n - len(V) if len(claimed[0]) == len(V) else 0
            yield claimed

    def _claim(self, n: int, deduplicator: Deduplicator) -> Proposals:
        """Take up to `n` proposals, and replace the points that were seen before."""
        V, U, keys, tags = self._proposals
        if self._next or n < self._n_proposed:
            part = slice(self._next, self._next + n)
            V, U, keys, tags = V[part], U[part], keys[part], tags[part]
        n_repeats = self._n_repeats - self._next
        self._next += (n := len(V))
        is_new, n_new = self.seen.add(keys)
        if n_repeats > 0:
            is_new[:n_repeats] = ~self._are_pending(keys[:n_repeats])
            n_new = int(np.count_nonzero(is_new))
        if n_new < n:
            unfilled = deduplicator.replace(V, U, keys, (~is_new).nonzero()[0])
            if len(unfilled):
                self._ran_dry, kept = True, np.delete(np.arange(n), unfilled)
                V, U, keys, tags = V[kept], U[kept], keys[kept], tags[kept]
        return V, U, keys, tags

    def _are_pending(self, keys: Ints) -> Mask:
        ids = self.trials.find(keys)
        return (ids >= 0) & self.trials.was_asked(ids)
