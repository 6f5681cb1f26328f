"""Batches with fixed or shared settings."""

import numpy as np
import pandas as pd
import pytest

import skmoo

SPACE = {
    "heat": skmoo.Real(50, 140, log=True),
    "x": (0, 1),
    "plate": ["a", "b", "c"],
    "mix": skmoo.Mixture(["u", "v", "w"]),
}


def objective(p):
    miss = (np.log(p["heat"] / 90)) ** 2 + (p["mix"]["u"] - 0.3) ** 2
    return p["x"] + miss, 1 - p["x"] + miss


def test_every_optimizer_keeps_to_them_for_one_call(make):
    opt, mix = make(SPACE), {"u": 0.2, "v": 0.3, "w": 0.5}
    for _ in range(4):
        X = opt.ask(5, fixed={"plate": "b", "mix": mix}, same=["heat"])
        assert {(p["plate"], p["heat"]) for p in X} == {("b", X[0]["heat"])}
        assert all(p["mix"] == mix for p in X) and len({p["x"] for p in X}) == 5
        opt.tell(X, list(map(objective, X)))
    trials = opt.ask_trials(3, fixed={"heat": 77.7}, same="mix")
    assert [(t.x["heat"], t.x["mix"]) for t in trials] == [(77.7, trials[0].x["mix"])] * 3
    assert 77.7 not in {p["heat"] for p in opt.ask(6)}
    assert "outside" not in opt.history_


@pytest.mark.needs("the models")
def test_the_default_chooses_the_shared_value_and_the_rest():
    opt = skmoo.ParetoOptimizer(SPACE, random_state=0)
    for _ in range(6):
        opt.tell(X := opt.ask(6, same=["heat"]), list(map(objective, X)))
    assert np.mean(np.sum(list(map(objective, X)), axis=1)) < 1.05


def test_a_sheet_and_a_checkpoint_take_them(tmp_path, path):
    sheet = tmp_path / "plan.csv"
    skmoo.NSGA2(SPACE, directions=["min"] * 2, checkpoint=path).ask_sheet(sheet, 4, same=["heat"])
    opt = skmoo.NSGA2(SPACE, directions=["min"] * 2, checkpoint=path)
    opt.ask_sheet(sheet, 2, fixed={"heat": 60})
    heats = pd.read_csv(sheet)["heat"].tolist()
    assert heats == [heats[0]] * 4 + [60] * 2 and len(opt.pending_) == 6


def test_queued_points_come_only_where_they_fit(nsga2):
    opt = nsga2()
    opt.enqueue([[0.1, 0.2, 0.3], [0.5, 0.2, 0.3]])
    assert opt.ask(2, fixed={0: 0.5})[0].tolist() == [0.5, 0.2, 0.3]
    assert opt.ask(1).tolist() == [[0.1, 0.2, 0.3]]


def test_a_shared_variable_implies_its_branches(make):
    space = [{"kind": ["a"], "x": (0, 1)}, {"kind": ["b", "c"], "x": (0, 1), "heat": (0, 9)}]
    opt = make(space, where=lambda p: p["x"] > 0.5).partial_fit(lambda p: (p["x"], -p["x"]), 12)
    X = opt.ask(4, same=["heat"])
    assert len({p["heat"] for p in X}) == 1 and min(p["x"] for p in X) > 0.5


@pytest.mark.parametrize("seed", range(4))
def test_the_shared_value_leaves_room_for_the_batch(seed):
    rows = [{"oven": oven, "n": n} for oven, size in enumerate([1, 2, 4, 1]) for n in range(size)]
    opt = skmoo.ParetoOptimizer(skmoo.Candidates(rows), random_state=seed)
    assert [p["oven"] for p in opt.ask(4, same=["oven"])] == [2] * 4
    assert [p["oven"] for p in opt.ask(4, same=["oven"])] == [1] * 2
    with pytest.raises(ValueError, match="is evaluated or pending"):
        opt.ask(1, fixed={"oven": 2})
    assert sorted(p["oven"] for p in opt.ask(4)) == [0, 3]


def test_a_linear_equality_is_met_by_the_other_variables():
    opt = skmoo.ParetoOptimizer([(0, 1)] * 3, random_state=0)
    opt.partial_fit(lambda x: skmoo.Outcome(x[:2], H=[x.sum() - 1]), 12)
    X = opt.ask(3, fixed={"x2": 0.4})
    assert X[:, 2].tolist() == [0.4] * 3 and X.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"fixed": {"hot": 1}}, r"fixed has the unknown \['hot'\]"),
        ({"same": ["hot"]}, r"same has the unknown \['hot'\]"),
        ({"fixed": {"heat": 200}}, "fixed is outside the space: 'heat'"),
        ({"fixed": {"x": 0.9}}, r"where, together with \{'x': 0.9\}, is met by none"),
        ({"fixed": [1]}, "fixed must be a dict"),
    ],
)
@pytest.mark.parametrize("n_before", [0, 12])
def test_a_bad_request_is_refused_and_changes_nothing(request_, words, n_before):
    opt = skmoo.ParetoOptimizer(SPACE, where=lambda p: p["x"] < 0.5, random_state=0)
    opt.partial_fit(objective, n_before)
    with pytest.raises((TypeError, ValueError), match=words):
        opt.ask(2, **request_)
    assert len(opt.trials_) == n_before and len(opt.ask(2)) == 2
