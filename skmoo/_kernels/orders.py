"""Moves on permutations. An order lists the item at each place."""

from skmoo._arrays import Floats, Ints
from skmoo._kernels.jit import kernel

# The moves, in order: reverse a stretch; shift up to three neighbours; exchange two items; link two
# items that are neighbours in the mate; give a stretch the mate's order; blend all positions with
# the mate's.
MOVES = REVERSE, SHIFT, EXCHANGE, LINK, REORDER, BLEND = tuple(range(6))


@kernel
def to_places(orders: Floats, unit: Floats) -> None:
    """Write for each item the middle of its place in the unit interval."""
    for k in range(len(orders)):
        for place in range(orders.shape[1]):
            unit[k, int(orders[k, place])] = (place + 0.5) / orders.shape[1]


@kernel
def move(orders: Ints, mates: Ints, moves: Floats, draws: Floats, keys: Floats) -> None:
    """Apply one move to each order, and write random keys that sort the items into the result.

    A number in [0, 1) picks the move. `draws` has three uniform numbers for each row.
    """
    n = orders.shape[1]
    for k in range(len(orders)):
        order, mate, places, kind = orders[k], mates[k], keys[k], int(moves[k] * len(MOVES))
        for place in range(n):
            places[order[place]] = place
        distance = 1 + int(draws[k, 1] ** (1 if kind == REORDER else 2) * (n - 1))
        first = int(draws[k, 0] * (n - distance))
        last, is_forward, has_moved = first + distance, draws[k, 2] < 0.5, False

        if kind == LINK:  # The first such pair from a random place on.
            for step in range(n - 1):
                i = (int(draws[k, 0] * (n - 1)) + step) % (n - 1)
                a, b = int(places[mate[i]]), int(places[mate[i + 1]])
                if abs(a - b) > 1:
                    first, last = min(a, b) + is_forward, max(a, b) - 1 + is_forward
                    break
        elif kind == REORDER:
            place = first
            for item in mate:
                if first <= places[item] <= last:
                    has_moved |= places[item] != place
                    places[item], place = place, place + 1
        elif kind == BLEND:
            previous = -1.0
            for place in range(n):
                places[mate[place]] += draws[k, 0] * (place - places[mate[place]])
            for item in order:
                has_moved |= places[item] < previous
                previous = places[item]

        if kind >= REORDER and not has_moved:  # The parents are too much alike.
            kind = REVERSE if draws[k, 2] * 64 % 1 < 0.5 else SHIFT
            for place in range(n):
                places[order[place]] = place
        if kind in (REVERSE, LINK):
            for place in range(first, last + 1):
                places[order[place]] = first + last - place
        elif kind == SHIFT:
            length = min(1 + int(3 * (2 * draws[k, 2] % 1) ** 3), distance)
            start, target = (first, last + 0.1) if is_forward else (last - length + 1, first - 0.9)
            for i in range(length):
                places[order[start + i]] = target + i / 4
        elif kind == EXCHANGE:
            places[order[first]], places[order[last]] = last, first
        for item in range(n):
            places[item] = (places[item] + 1) / (n + 1)
