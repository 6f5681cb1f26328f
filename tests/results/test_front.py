"""The front that is read during a run is the front of all its results."""

import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest

import skmoo
from skmoo._kernels import sorted_blocks
from skmoo._results import front


def surface(rng, n, n_obj):
    F = rng.random((n, n_obj))
    F[:, -1] = 0.02 * F[:, -1] - F[:, :-1].sum(axis=1)
    return F


def with_collapse(F):
    F[len(F) // 2] = F.min(axis=0) + 0.01
    F[len(F) // 2 + 1 :] -= 10
    return F


SHAPES = {
    "scattered": lambda F: F,
    "tied": lambda F: F.round(1),
    "equal": np.zeros_like,
    "swept": lambda F: F[F[:, 0].argsort()],
    "advancing": lambda F: F - np.linspace(0, 0.1, len(F))[:, None],
    "collapsing": with_collapse,
    "constant first objective": lambda F: F * (np.arange(F.shape[1]) > 0),
    "huge": lambda F: F * 1e306,
}


def expected_ids(F):
    is_best = moocore.is_nondominated(np.hstack([F, F[:, :1]]), keep_weakly=True)
    return np.flatnonzero(is_best)[np.lexsort(F[is_best].T[::-1])]


def told(F, **params):
    optimizer = skmoo.NSGA2([(0, 1e6)], **params)
    tell(optimizer, F)
    return optimizer


def tell(optimizer, F, G=None):
    optimizer.tell(optimizer.n_evals_ + np.arange(len(F))[:, None], F, G)


def is_indexed(optimizer):
    return isinstance(optimizer._history()._front._members, front._Indexed)


@pytest.fixture
def large():
    F = surface(np.random.default_rng(0), 6000, 3)
    optimizer = told(F[:2900])
    optimizer.subset(1)
    tell(optimizer, F[2900:3000])
    optimizer.subset(1)
    assert is_indexed(optimizer)
    return optimizer, F


@pytest.mark.parametrize("n_obj", [1, 2, 3, 9])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_reading_is_the_sorted_front_so_far(shape, n_obj, monkeypatch):
    monkeypatch.setattr(front, "_LARGE_FRONT", 10)
    monkeypatch.setattr(front, "_CHUNK", 30)
    monkeypatch.setattr(front, "_MANY_ROWS", 1)
    rng = np.random.default_rng(n_obj)
    F = SHAPES[shape](surface(rng, 2500, n_obj))
    signs = np.resize([1.0, -1.0], n_obj)
    directions = ["minimize" if sign > 0 else "maximize" for sign in signs]
    optimizer = told(F[:1] * signs, directions=directions)
    while (n := optimizer.n_evals_) < len(F):
        tell(optimizer, F[n : n + rng.choice([1, 5, 20, 40, 150])] * signs)
        ids = expected_ids(F[: optimizer.n_evals_])
        assert np.array_equal(optimizer.pareto_X_[:, 0], ids)
        assert np.array_equal(optimizer.pareto_F_, F[ids] * signs)


def test_failed_and_infeasible_results_stay_off_a_large_front():
    rng = np.random.default_rng(0)
    F, G = surface(rng, 5000, 3), rng.random((5000, 1)) - 0.8
    F[::7] = np.nan
    G[4000:4200] = 1
    optimizer = skmoo.NSGA2([(0, 1e6)])
    for start in range(0, len(F), 100):
        tell(optimizer, F[start : start + 100], G[start : start + 100])
        found = optimizer.pareto_X_[:, 0]
    usable = np.flatnonzero((G[:, 0] <= 0) & ~np.isnan(F[:, 0]))
    assert is_indexed(optimizer)
    assert np.array_equal(found, usable[expected_ids(F[usable])])


def test_a_reading_is_the_callers_own(large):
    optimizer, F = large
    kept, spoilt = optimizer.pareto_F_, optimizer.pareto_F_
    spoilt[:] = 0
    tell(optimizer, F[3000:3100])
    assert np.array_equal(optimizer.pareto_F_, F[expected_ids(F[:3100])])
    assert np.array_equal(kept, F[expected_ids(F[:3000])])


def test_a_pickle_has_the_same_front(large):
    optimizer, _ = large
    assert np.array_equal(pickle.loads(pickle.dumps(optimizer)).pareto_F_, optimizer.pareto_F_)


def test_an_interrupted_reading_spoils_nothing(large, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    optimizer, F = large
    tell(optimizer, F[3000:3100])
    with monkeypatch.context() as patch:
        patch.setattr(sorted_blocks, "remove", interrupt)
        with pytest.raises(KeyboardInterrupt):
            optimizer.subset(1)
    assert np.array_equal(optimizer.pareto_F_, F[expected_ids(F[:3100])])


def test_threads_can_read_at_once(large):
    optimizer, F = large
    with ThreadPoolExecutor(4) as pool:
        for stop in range(3200, len(F), 200):
            tell(optimizer, F[stop - 200 : stop])
            expected = F[expected_ids(F[:stop])]
            for found in pool.map(lambda _: optimizer.pareto_F_, range(4)):
                assert np.array_equal(found, expected)


@pytest.mark.parametrize("name", ["NSGA2", "ParetoOptimizer"])
def test_a_dropped_run_frees_its_history_at_once(name):
    optimizer = getattr(skmoo, name)(max_evals=4000).fit(skmoo.problems.get("ZDT1"))
    gc.disable()
    try:
        optimizer.fit(skmoo.problems.get("ZDT1")).subset(1)
        history = weakref.ref(optimizer._history())
        del optimizer
        assert history() is None
    finally:
        gc.enable()
