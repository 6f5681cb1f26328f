import itertools

import numpy as np
import pytest

from skmoo._engine.strategy import Context, Population
from skmoo._space.parse import parse_space


@pytest.fixture
def members():
    """Build a population from objectives, with new ids, and by default random points in 2-D."""
    ids, rng = itertools.count(), np.random.default_rng(0)

    def build(F, cv=None, U=None):
        n = len(F)
        return Population(
            rng.random((n, 2)) if U is None else np.array(U, dtype=float),
            np.array(F, dtype=float),
            np.zeros(n) if cv is None else np.array(cv, dtype=float),
            np.fromiter(ids, np.int64, n),
        )

    return build


@pytest.fixture
def started():
    """Return an optimizer's strategy, started on a population, with a budget of 1,000."""

    def start(optimizer, first):
        codec = parse_space(optimizer.space or [(0, 1)] * first.U.shape[1])
        context = Context(np.random.default_rng(0), 1000, first.size, codec, None, None)
        strategy = optimizer._make_strategy(context)
        strategy.start(first)
        return strategy

    return start


@pytest.fixture
def line():
    """Return the objectives (x, 1 - x) of a non-dominated set, raised by `lift`."""
    return lambda x, lift=0.0: np.column_stack([x, 1 - np.array(x)]) + lift
