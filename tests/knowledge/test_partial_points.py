"""Enqueued points with some variables left out."""

import pandas as pd
import pytest

import skmoo

SPACE = {"x": (0, 1), "y": skmoo.Real(0.01, 1, log=True), "kind": ["a", "b", None]}
BRANCHES = [{"kind": ["a"], "x": (0, 1)}, {"kind": ["b"], "x": (0, 1), "y": (0, 1)}]


def objective(p):
    miss = (p.get("y", 1) - 0.3) ** 2
    return p["x"] + miss, 1 - p["x"] + miss


@pytest.mark.parametrize("n_before", [0, 20])
def test_every_optimizer_fills_in_the_rest(make, n_before):
    opt = make(SPACE).partial_fit(objective, n_before)
    whole = {"x": 0.5, "y": 0.5, "kind": "a"}
    opt.enqueue([{"y": 0.123}, whole, {"y": 0.123}, {"kind": None, "x": 1}])
    first, second, third, fourth = opt.ask(4)
    assert first["y"] == third["y"] == 0.123 and first != third and second == whole
    assert (fourth["kind"], fourth["x"]) == (None, 1)


@pytest.mark.needs("the models")
def test_the_default_fills_in_what_it_has_learnt():
    opt = skmoo.ParetoOptimizer(SPACE, random_state=0).partial_fit(objective, 20)
    opt.enqueue(pd.DataFrame({"x": [0.11, 0.52, 0.93]}))
    assert [p["y"] for p in opt.ask(3)] == pytest.approx([0.3] * 3, abs=0.06)


def test_a_variable_implies_its_branch_and_the_rule_holds(nsga2):
    opt = nsga2(BRANCHES, where=lambda p: p["x"] > 0.9)
    opt.enqueue([{"y": 0.5}] * 4 + [{"kind": "a", "y": None}])
    points = opt.ask(5)
    assert [p["kind"] for p in points] == list("bbbba") and min(p["x"] for p in points) > 0.9


def test_arrays_and_candidates(nsga2):
    opt = nsga2()
    opt.enqueue({"x1": 0.25})
    assert opt.ask(1)[0, 1] == 0.25
    opt = nsga2(skmoo.Candidates([{"mm": mm, "steel": s} for mm in (6, 8) for s in "AB"][1:]))
    opt.enqueue([{"mm": 6}] * 2)
    assert [trial.x for trial in opt.trials_] == [{"mm": 6, "steel": "B"}]


def test_a_script_that_runs_again_enqueues_nothing_twice(path):
    def script(n_evals, **options):
        opt = skmoo.ParetoOptimizer(SPACE, random_state=0, max_evals=14, **options)
        opt.enqueue([{"x": 0.25}] * 2)
        return opt.partial_fit(objective, n_evals).history_["x"].tolist()

    for n_evals in (1, 10):
        script(n_evals, checkpoint=path)
    resumed = script(3, checkpoint=path)
    assert resumed.count(0.25) == 2 and resumed == script(14)


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ({"z": 1}, r"Point 1 of X.*\['z'\]|Point 1 of X lacks"),
        ({"x": 2}, "Point 1 of X is outside the space: 'x'"),
        ({"x": 0.1}, r"where, together with \{'x': 0.1\}, is met by none"),
    ],
)
def test_a_bad_point_enqueues_none(nsga2, point, words):
    opt = nsga2(SPACE, where=lambda p: p["x"] > 0.2)
    with pytest.raises(ValueError, match=words):
        opt.enqueue([{"x": 0.5}, point])
    assert not len(opt.trials_)
