"""Mixtures with a step, or with a limit on the number of parts."""

import itertools
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare

import skmoo
from skmoo._space.parse import parse_space

BOUNDS = {"a": (0.1, 0.6), "b": (0, 0.35), "c": (0, 1), "d": (0, 0.2)}


def shares(points):
    return np.array([list(p["m"].values()) for p in points])


def sample(mixture, n, is_even=True):
    space = parse_space({"m": mixture})
    U = np.random.default_rng(0).random((n, space.n_free))
    return space.decode(space.scatter(U) if is_even else U)


def test_a_small_one_is_counted_listed_and_sampled_evenly(nsga2):
    mixture, (low, high) = (
        skmoo.Mixture(BOUNDS, step=0.1, max_parts=3),
        np.transpose([*BOUNDS.values()]),
    )
    grid = [
        tuple(k / 10 for k in row)
        for row in itertools.product(range(11), repeat=4)
        if sum(row) == 10
    ]
    recipes = {row for row in grid if 0 in row and ((low <= row) & (row <= high)).all()}
    assert sorted(map(tuple, shares(nsga2({"m": mixture}).ask(999)).tolist())) == sorted(recipes)
    counts = Counter(map(tuple, sample(mixture, 20_000).tolist()))
    assert counts.keys() == recipes and chisquare(list(counts.values())).pvalue > 0.01


def test_thirty_parts_are_sampled_evenly():
    V = sample(skmoo.Mixture(range(30), step=0.05, max_parts=4), 20_000)
    sizes = np.array([math.comb(30, k) * math.comb(19, k - 1) for k in (3, 4)])
    assert np.mean(np.count_nonzero(V, axis=1) == 3) == pytest.approx(
        sizes[0] / sizes.sum(), rel=0.15
    )
    assert chisquare(np.count_nonzero(V, axis=0)).pvalue > 0.01
    assert V.mean(axis=0) == pytest.approx(1 / 30, rel=0.1)


@pytest.mark.parametrize(
    "mixture",
    [
        skmoo.Mixture(BOUNDS, step=0.05),
        skmoo.Mixture(BOUNDS, max_parts=2),
        skmoo.Mixture(BOUNDS, step=1e-4, max_parts=3),
        skmoo.Mixture(range(30), total=100, step=2.5, max_parts=5),
        skmoo.Mixture(range(5), max_parts=1),
    ],
)
@pytest.mark.parametrize("is_even", [True, False])
def test_any_unit_row_gives_a_recipe(mixture, is_even):
    V, space = sample(mixture, 500, is_even), parse_space({"m": mixture})
    assert V.sum(axis=1) == pytest.approx(mixture.total, rel=1e-9)
    assert space.spans(V).all() and np.count_nonzero(V, axis=1).max() <= (mixture.max_parts or 99)
    assert space.decode(space.encode(V)) == pytest.approx(V, abs=1e-9)
    assert not mixture.step or V / mixture.step == pytest.approx(np.rint(V / mixture.step))


def test_every_optimizer_proposes_recipes(make, path, tmp_path):
    space = {"m": skmoo.Mixture(list("abcdef"), step=0.01, max_parts=3)}
    opt = make(space, max_evals=30, directions=["max"] * 2, checkpoint=path)
    opt.fit(lambda p: (p["m"]["a"], p["m"]["b"] + p["m"]["c"] / 2))
    opt.ask_sheet(sheet := tmp_path / "plan.csv", 3)
    pd.read_csv(sheet).assign(f0=0, f1=0).to_csv(sheet, index=False)
    opt.tell_sheet(sheet)
    V = shares([trial.x for trial in skmoo.load(path).trials_])
    assert len(np.unique(V, axis=0)) == 33 and np.count_nonzero(V, axis=1).max() <= 3
    assert np.array_equal(V, V.round(2)) and "outside" not in opt.history_


@pytest.mark.parametrize(
    ("options", "told", "fault"),
    [
        ({}, [0.33, 0.33, 0.33], None),
        ({"step": 0.01}, [0.33, 0.33, 0.33], None),
        ({"total": 100}, [33, 33, 33], None),
        ({}, [0.3, 0.3, 0.3], "adds up to 0.9"),
        ({}, [0.331, 0.331, 0.331], "adds up to 0.993"),
        ({"step": 0.1}, [0.25, 0.25, 0.5], "'a' is not a multiple of the step"),
        ({"max_parts": 2}, [0.25, 0.25, 0.5], "has 3 parts above 0"),
    ],
)
def test_told_shares_may_miss_the_total_by_their_rounding(nsga2, options, told, fault):
    opt, point = (
        nsga2({"m": skmoo.Mixture(list("abc"), **options)}),
        {"m": dict(zip("abc", told, strict=True))},
    )
    if fault:
        with pytest.raises(ValueError, match=fault):
            opt.tell(point, [1, 2])
    else:
        opt.tell(point, [1, 2])
        assert opt.pareto_X_ == [point]


@pytest.mark.parametrize(
    ("parts", "options", "words"),
    [
        (["a", "b"], {"step": 0.3}, "not a multiple of its step"),
        (["a", "b"], {"step": 0}, "above 0"),
        (["a", "b"], {"max_parts": 0}, "at least 1"),
        ({"a": (0.11, 0.19), "b": (0, 1)}, {"step": 0.1}, "no room"),
        ({"a": (0.1, 1), "b": (0.1, 1)}, {"max_parts": 1}, "2 parts have a lower bound"),
        (dict.fromkeys("abc", (0, 0.4)), {"max_parts": 2}, "at most 0.8"),
    ],
)
def test_one_without_a_recipe_is_refused(parts, options, words):
    with pytest.raises(ValueError, match=words):
        skmoo.Mixture(parts, **options)
