"""The share of a design's builds that meet the specification."""

import warnings

import numpy as np
import pytest

import skmoo

SPACE = {"a": (1, 3), "r": skmoo.Ordinal([10, 15, 22, 33, 47]), "kind": ["x", "y"]}


def simulate(p):
    return {"cost": p["a"], "loss": 1 / p["a"] + p["r"] / 100, "load": p["a"] * p["r"]}


def run(objective=simulate, n_evals=50, **options):
    defaults = {"directions": {"cost": "min", "loss": "min"}, "constraints": {"load": (30, None)}}
    opt = skmoo.ParetoOptimizer(SPACE, random_state=0, max_evals=n_evals, **defaults | options)
    return opt.fit(objective)


@pytest.fixture(scope="module")
def opt():
    return run()


def point(a, r=15):
    return {"a": a, "r": r, "kind": "x"}


def true_yield(p, share):
    return np.mean(p["a"] * np.linspace(1 - share, 1 + share, 1001) * p["r"] >= 30)


@pytest.mark.parametrize("known", [None, {"load": lambda p: p["a"] * p["r"]}])
def test_it_is_the_share_of_uniform_builds(known):
    opt, X = run(known=known), [point(a) for a in (1.7, 2, 2.1, 2.5)]
    assert opt.estimate_yield(X, {"a": 0.2}) == pytest.approx([0, 0.5, 0.75, 1], abs=0.07)
    assert opt.estimate_yield(X, "10%") == pytest.approx([true_yield(p, 0.1) for p in X], abs=0.07)
    # A build lies between two of an Ordinal's numbers, and so may the design.
    between = opt.estimate_yield([point(2.1), point(1.5, 20)], {"r": "10%"})
    assert between == pytest.approx([0.74, 0.5], abs=0.15)
    assert opt.n_evals_ == 50


def test_the_runs_limits_count():
    opt = run(limits={"cost": 2.5})
    assert opt.estimate_yield(point(2.5), "4%") == pytest.approx([0.5], abs=0.07)


def test_choose_leaves_the_front_for_a_design_that_can_be_built():
    opt = run(n_evals=20, constraints={"load": (60, None)})
    opt.tell(X := [point(a, 47) for a in (1.3, 1.37, 1.5)], list(map(simulate, X)))
    assert opt.predict("cost")["a"] * 0.95 * 47 < 58
    chosen = opt.choose("cost", tolerances="5%")
    assert 59.5 < chosen.x["a"] * 0.95 * chosen.x["r"] < 62
    assert chosen.x == opt.predict("cost", tolerances="5%")
    assert opt.predict("cost", tolerances="5%", limits={"load": (66, None)})["a"] > 1.45
    with pytest.raises(ValueError, match=r"best estimated yield is 0\.[5-8]"):
        opt.choose(tolerances={"a": 5})


def test_it_warns_only_where_the_models_cannot_tell(opt):
    with warnings.catch_warnings(action="error"):
        opt.estimate_yield(point(2), "10%")
    rugged = run(lambda p: simulate(p) | {"load": 30 + np.sin(1e4 * p["a"])}, 30)
    with pytest.warns(UserWarning, match=r"cannot tell.*\['load'\]"):
        rugged.estimate_yield(rugged.predict(), "10%")


def test_arrays_mixtures_and_a_loaded_run(path):
    opt = skmoo.NSGA2([(0, 1)] * 2, max_evals=30, pop_size=30, checkpoint=path, random_state=0)
    opt.fit(lambda x: skmoo.Outcome(x, G=[1 - x.sum()]))
    assert skmoo.load(path).estimate_yield([0.5, 0.55], {1: 0.1}) == pytest.approx([0.75], abs=0.05)
    opt = skmoo.NSGA2({"m": skmoo.Mixture(["u", "v"])}, max_evals=12, random_state=0)
    opt.fit(lambda p: skmoo.Outcome(p["m"]["u"], G=[0.5 - p["m"]["u"]]))
    shares = opt.estimate_yield([{"m": {"u": u, "v": 1 - u}} for u in (0.5, 0.6)], {"m": "5%"})
    assert shares == pytest.approx([0.5, 1], abs=0.05)


@pytest.mark.parametrize(
    ("tolerances", "words"),
    [
        ({"z": 1}, "unknown 'z'"),
        ({"kind": 1}, "for numbers"),
        ("2", "percentage"),
        (-1, "at least 0"),
    ],
)
def test_bad_tolerances_are_refused(opt, tolerances, words):
    with pytest.raises(ValueError, match=words):
        opt.estimate_yield(point(2), tolerances)
