"""Keeps proposals within `where`, a black-box function that can only be called on points."""

import itertools
import time

import numpy as np
from scipy.spatial.distance import cdist

from skmoo._arrays import Floats
from skmoo._checks import warn
from skmoo._engine.duplicates import NEARBY_TRIES, Deduplicator
from skmoo._space.shares import Shares

_N_ANCHORS = 200
_MOST_AT_ONCE, _NUMBERS_AT_ONCE = 2000, 100_000
# Rounds of random points: before the initial sample also looks near allowed points, before the
# space counts as used up, and before `where` counts as impossible. The last is a time limit for
# that, in seconds.
_BLIND_ROUNDS, _DRY_ROUNDS, _MOST_ROUNDS, _PATIENCE = 15, 40, 500, 3.0
_MOST_LISTED = 2_000_000
_ROUNDS_WITH_ALL_PARTS = 2  # Then a mixture is also tried with parts left out.
_WALKS, _STEPS_A_WALK = 40, 100


class RuledDeduplicator(Deduplicator):
    """Finds unseen points that meet `where`. *Anchors* are points that are known to meet it."""

    def repair(self, V: Floats, is_sample: bool) -> None:
        """Repair the rows that break `where`. The repaired rows may be duplicates.

        A child is moved towards the nearest anchor until it is allowed, so it can end close to the
        boundary.
        """
        space, rng = self._space, self._rng
        is_allowed = space.allows(V)
        if not len(broken := np.flatnonzero(~is_allowed)):
            return
        anchors = self._anchors(V[is_allowed])
        if is_sample or not len(anchors):
            found = self._sample(len(broken), anchors)
            V[broken] = np.resize(found if len(found) else anchors, (len(broken), space.width))
            return
        U, known = self._units(V[broken]), self._units(anchors)
        nearest = cdist(U, known, "sqeuclidean").argmin(axis=1)
        V[broken], origins = anchors[nearest], known[nearest]
        for _ in range(NEARBY_TRIES):
            share = rng.random((len(U), 1))
            kept = np.where(space.is_numeric, share, rng.random(U.shape) < share)
            trials = space.decode(U := origins + kept * (U - origins))
            is_allowed = space.allows(trials)
            V[broken[is_allowed]] = trials[is_allowed]
            broken, U, origins = broken[~is_allowed], U[~is_allowed], origins[~is_allowed]
            if not len(broken):
                break

    def _anywhere(self, n: int, at_hand: Floats) -> Floats:
        found = self._search(n, self._anchors(at_hand), 1)[0]
        if not len(found) and self.unlisted is None:
            warn(
                f"{self._space.rule_name} is met by no new point that a long search finds, so the "
                "space counts as used up."
            )
        return found

    def _anchors(self, at_hand: Floats) -> Floats:
        history = self._trials.history
        ids = (
            history.inside(np.arange(history.n))[-_N_ANCHORS:]
            if history.outside
            else slice(-_N_ANCHORS, None)
        )
        pending = self._trials.V(self._trials.pending()[-_N_ANCHORS:])
        rows = [history.V.rows[ids], pending[self._space.contains(pending)], at_hand[:_N_ANCHORS]]
        anchors = np.vstack(rows)
        is_plain = self._space is history.space and not history.space.known_ranges
        return anchors if is_plain else anchors[self._space.allows(anchors)]

    def _sample(self, n: int, anchors: Floats) -> Floats:
        """Return up to `n` unseen rows that spread over what the rule allows."""
        found, is_local = self._search(n, anchors, _BLIND_ROUNDS)
        if not (is_local and len(found)):
            return found
        # Points near the anchors are almost copies. So take a random walk from them, and keep the
        # farthest points.
        space, rng, known = self._space, self._rng, np.vstack([anchors, found])
        for _ in range(_WALKS):
            picks = rng.integers(len(known), size=(3, _STEPS_A_WALK))
            x, a, b = self._units(known)[picks]
            # The difference of two allowed points follows a thin region, whatever its direction.
            along = x + rng.normal(0, 2, (len(x), 1)) * (a - b) * space.is_numeric
            steps = np.vstack([along.clip(0, 1), self._nudged(x, 0.3 * 1e-4 ** rng.random(), 1)])
            found = np.vstack([found, self._new_and_allowed(space.decode(steps), found)])
            known = np.vstack([anchors, self._farthest(found, anchors, n + 20)])
        return self._farthest(found, anchors, n)

    def _farthest(self, V: Floats, anchors: Floats, n: int) -> Floats:
        """Return up to `n` rows, each the farthest from the anchors and from those before it."""
        U, known = self._units(V), self._units(anchors)
        gaps, picks = cdist(U, known, "sqeuclidean").min(axis=1, initial=np.inf), []
        for _ in range(min(n, len(U))):
            picks.append(pick := int(gaps.argmax()))
            gaps = np.minimum(gaps, np.square(U - U[pick]).sum(axis=1))
            gaps[pick] = -1
        return V[picks]

    def _search(self, n: int, anchors: Floats, n_blind: int) -> tuple[Floats, bool]:
        """Return up to `n` unseen rows, and whether it had to look near the anchors.

        It samples the whole space first, and after `n_blind` rounds also near the anchors.
        """
        space, found, n_tried = self._space, anchors[:0], 0
        if self.unlisted is not None or space.size < space.n_points or space.n_points <= 8 * n:
            return self._from_listing(n), False
        at_once = min(_MOST_AT_ONCE, _NUMBERS_AT_ONCE // space.width + 1)
        deadline, last_find, is_local = time.monotonic() + _PATIENCE, 0, False
        has_mixture = any(isinstance(column.axis, Shares) for column in space.columns)
        n_inside = _ROUNDS_WITH_ALL_PARTS if has_mixture else _BLIND_ROUNDS - 5
        needs_faces = False
        for round_ in itertools.count():
            trials = self._uniform(size := min(2 * n + 8 * n_tried, at_once))
            needs_faces |= round_ == min(n_inside, n_blind) and not len(found)
            if needs_faces:
                trials = np.vstack([trials, self._on_faces(size)])
            if is_local := round_ >= n_blind and len(anchors) > 0:
                near = space.encode(anchors[self._rng.integers(len(anchors), size=size)])
                step = 0.3 * 1e-4 ** self._rng.random()
                trials = np.vstack([trials, space.decode(self._nudged(near, step, 1))])
            new = self._new_and_allowed(trials, found)
            found, anchors, n_tried = (
                np.vstack([found, new]),
                np.vstack([anchors, new]),
                n_tried + size,
            )
            last_find = round_ if len(new) else last_find
            if len(found) >= n or round_ - last_find > (
                _DRY_ROUNDS if len(anchors) else _MOST_ROUNDS
            ):
                break
            if not len(anchors) and time.monotonic() > deadline:
                break
        if not len(found) and space.n_points <= min(_MOST_LISTED, 50 * _MOST_LISTED / space.width):
            found = self._from_listing(n)
        if not (len(found) or len(anchors)):
            raise ValueError(
                f"{space.rule_name} is met by none of {n_tried:,} random points. If it allows only "
                "a sliver of the space, narrow that, or tell one allowed point first. For an exact "
                "sum, use skmoo.Mixture."
            )
        return found[:n], is_local

    def _on_faces(self, n: int) -> Floats:
        """Return rows with some variables on their bounds, those with the fewest such first."""
        U = self._space.on_faces(n, self._rng)
        return self._space.decode(U[np.argsort((U % 1 == 0).sum(axis=1), kind="stable")])

    def _units(self, V: Floats) -> Floats:
        """Return unit rows, with an inactive variable in the middle of its range."""
        return np.nan_to_num(self._space.encode(V), nan=0.5)

    def _new_and_allowed(self, V: Floats, found: Floats) -> Floats:
        space = self._space
        keys, firsts = np.unique(space.keys(V), return_index=True)
        is_new = self._seen.is_new(keys) & ~np.isin(keys, space.keys(found))
        V = V[np.sort(firsts[is_new])]
        return V[space.allows(V)]
