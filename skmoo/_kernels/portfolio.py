"""The default optimizer's breeding: each child comes from one of several operators."""

import math

import numpy as np
from numpy.random import Generator

from skmoo._arrays import Floats, Ints
from skmoo._kernels.draws import Stream, cauchy, gap, index_below, uniform
from skmoo._kernels.genetic import clip, sbx_spread
from skmoo._kernels.jit import kernel
from skmoo._kernels.lookup import RESOLUTION
from skmoo._kernels.parabola import parabola

OPERATORS = SBX, PARABOLA, JUMP = tuple(range(3))


def choose_parents(Z: Floats, ranks: Ints, n: int, locality: float, rng: Generator) -> Ints:
    """Return `n` rows of four members: a tournament's winner and three mates, the best first.

    With probability `locality` the mates are near the winner in `Z`, each the nearest of a few.
    """
    return _parents(Z, ranks, locality, rng.random((n, 8)))


@kernel
def _parents(Z: Floats, ranks: Ints, locality: float, draws: Floats) -> Ints:
    size = len(Z)
    parents = np.empty((len(draws), 4), np.int64)
    for k in range(len(draws)):
        base, rival = int(draws[k, 0] * size), int(draws[k, 4] * size)
        parents[k, 0] = base = rival if ranks[rival] < ranks[base] else base
        n_looks = 2 + int(draws[k, 5] * min(size // 5, 30)) if draws[k, 6] < locality else 1
        stride = 1 + int(draws[k, 7] * (size - 1))
        for slot in range(1, 4):
            mate = member = int(draws[k, slot] * size)
            nearest, previous = np.inf, parents[k, slot - 1]
            for _ in range(n_looks + (member == base) + (member == previous)):
                distance = np.inf if (member == base) | (member == previous) else 0.0
                for m in range(Z.shape[1]):
                    step = Z[member, m] - Z[base, m]
                    distance += step * step
                mate = member if distance < nearest else mate
                nearest = distance if distance < nearest else nearest
                member += stride - size * (member + stride >= size)
            parents[k, slot] = mate
        for slot in range(2, 4):
            if ranks[parents[k, slot]] < ranks[parents[k, 1]]:
                parents[k, 1], parents[k, slot] = parents[k, slot], parents[k, 1]
    return parents


@kernel
def vary(U: Floats, parents: Ints, operators: Ints, rng: Stream) -> Floats:
    """Return a child for each row of parents, made from its first three by its operator."""
    d = U.shape[1]
    children = np.empty((len(parents), d))
    for k in range(len(parents)):
        x, a, b, operator = parents[k, 0], parents[k, 1], parents[k, 2], operators[k]
        on_a = on_b = 0.0
        if operator == PARABOLA:  # Through b, x and a, and at times beyond a.
            t = 2 * uniform(rng) if uniform(rng) < 0.75 else 2 + uniform(rng)
            on_a, on_b = parabola(0.0, 0.0, 1.0, t), parabola(1.0, 0.0, 0.0, t)
        for j in range(d):
            children[k, j] = U[x, j] + on_a * (U[a, j] - U[x, j]) + on_b * (U[b, j] - U[x, j])

        if operator == SBX:
            start, offset = index_below(d, rng), 0
            while offset < d:
                j, draw = start + offset - d * (start + offset >= d), 2 * uniform(rng)
                half = (0.5 - int(draw)) * sbx_spread(draw - int(draw), 20.0)
                children[k, j] = 0.5 * (U[x, j] + U[a, j]) + half * (U[x, j] - U[a, j])
                offset += 1 + gap(0.5, rng)

        # If the parents agree in the changed coordinates, the child is a copy. Then jump.
        n_changed = 0
        for j in range(d):
            n_changed += abs(clip(children[k, j]) - U[x, j]) > RESOLUTION
        if n_changed == 0 or uniform(rng) < (0.6 if operator == SBX else 0.1):
            scale = 0.3 * math.exp(-6 * uniform(rng))
            start, offset = index_below(d, rng), 0
            while offset < d:
                j, jump = start + offset - d * (start + offset >= d), scale * cauchy(rng)
                is_blocked = clip(U[x, j] + jump) == U[x, j]
                children[k, j] += -jump if is_blocked and n_changed == 0 else jump
                offset += 1 + gap(1 / d, rng)

        # Optima often lie on a bound, so half the children stop there; the rest stop halfway.
        retreat = 0.0 if uniform(rng) < 0.5 else 0.5
        for j in range(d):
            inside = clip(children[k, j])
            children[k, j] = inside + retreat * (U[x, j] - inside) * (inside != children[k, j])
    return children


@kernel
def deal(credit: Floats, even_share: float, rng: Stream, picks: Ints) -> None:
    """Draw operators: a share of them evenly, and the rest by the squares of their credit."""
    total = 0.0
    for own in credit:
        total += own * own
    for k in range(len(picks)):
        draw, reach, picks[k] = uniform(rng), 0.0, 0
        for j in range(len(credit) - 1):
            reach += credit[j] * credit[j] * ((1 - even_share) / total) + even_share / len(credit)
            picks[k] += reach < draw


@kernel
def give_credit(columns: Floats, leaders: Ints, tags: Floats, rate: float, credit: Floats) -> None:
    """Move `credit` towards the mean margins by which each operator's children beat a member.

    `columns` holds the members and then the children, whose `tags` name their operators, or none
    where negative. Only children among `leaders` earn credit: the margin by which they beat a
    member in every objective, up to 0.3.
    """
    n_members, sums = columns.shape[1] - len(tags), np.empty((2, len(credit)))
    for j in range(len(credit)):
        sums[0, j] = sums[1, j] = 0.0
    for child in leaders:
        if child < n_members or tags[child - n_members, 0] < 0:
            continue
        widest = 0.0
        for member in range(n_members):
            margin = 0.3
            for m in range(len(columns)):
                lead = columns[m, member] - columns[m, child]
                margin = lead if lead < margin else margin
            widest = margin if margin > widest else widest
        sums[0, int(tags[child - n_members, 0])] += widest
    for k in range(len(tags)):
        sums[1, int(tags[k, 0])] += tags[k, 0] >= 0
    total = 0.0
    for j in range(len(credit)):
        sums[0, j] /= sums[1, j] if sums[1, j] else 1.0
        total += sums[0, j]
    for j in range(len(credit) if total else 0):
        credit[j] += rate * (sums[0, j] / total - credit[j])
