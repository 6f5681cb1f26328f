"""Constraints that are declared by name, and which constraints bind."""

import pickle

import numpy as np
import pandas as pd
import pytest

import skmoo

SPACE = {"a": (0, 1), "b": (0, 1)}
GOALS = {"mass": "min", "gain": "max"}
RANGES = {"margin": (60, None), "heat": (20, 30)}


def simulate(p):
    return {
        "mass": p["a"] + p["b"],
        "gain": p["a"],
        "margin": 100 * p["b"],
        "heat": 20 + 12 * p["a"],
    }


def new(cls=skmoo.ParetoOptimizer, **options):
    defaults = {"directions": GOALS, "constraints": RANGES, "random_state": 0}
    return cls(SPACE, **defaults | options)


def check(run):
    history = run.history_
    measured = simulate(history)
    assert all(np.allclose(history[name], measured[name]) for name in measured)
    is_met = (measured["margin"] >= 60) & (measured["heat"] <= 30)
    assert history["feasible"].tolist() == is_met.tolist()


def test_every_optimizer_meets_them(make, path):
    opt = new(make.args[0], pop_size=8, max_evals=48, checkpoint=path).fit(simulate)
    resumed = new(make.args[0], constraints=None, checkpoint=path)
    for run in (opt, skmoo.load(path), pickle.loads(pickle.dumps(opt)), resumed):
        check(run)
        assert run.choose().constraints == {n: simulate(run.predict())[n] for n in RANGES}
    assert opt.pareto_G_.shape == (len(opt.pareto_F_), 0)


@pytest.mark.needs("the inequalities' models")
@pytest.mark.parametrize("noisy", [False, True])
def test_the_default_follows_both_kinds_of_bound(noisy):
    opt = new(max_evals=30, noisy=noisy).fit(simulate)
    assert opt.choose("gain").constraints == pytest.approx({"margin": 60, "heat": 30}, abs=0.5)
    assert opt.active_constraints()["margin"] > 0.9 > 0.5 > opt.active_constraints()["heat"] > 0


@pytest.mark.parametrize("directions", [GOALS, None])
def test_they_are_read_from_every_form(directions):
    opt, X = (
        new(skmoo.NSGA2, directions=directions),
        [{"a": k / 20, "b": k / 13} for k in range(12)],
    )
    rows = list(map(simulate, X))
    opt.tell(X[0], rows[0])
    opt.tell(X[1:3], rows[1:3])
    opt.tell(X[3:5], pd.DataFrame(rows[3:5]))
    opt.tell(
        table := pd.DataFrame([x | row for x, row in zip(X[5:7], rows[5:7], strict=True)]), table
    )
    opt.tell(X[7], [rows[7]["mass"], rows[7]["gain"]], G={name: rows[7][name] for name in RANGES})
    opt.tell(X[8:10], [skmoo.Outcome(row) for row in rows[8:10]])
    opt.tell(X[10:], pd.DataFrame(rows[10:]).to_dict("list"))
    check(opt)
    again = new(skmoo.NSGA2, directions=directions)
    again.tell(opt.history_, opt.history_)
    assert pd.DataFrame(again.history_).equals(pd.DataFrame(opt.history_))


def test_they_stand_beside_g_and_h(path):
    opt, point = new(checkpoint=path), {"a": 0.5, "b": 0.7}
    opt.tell(point | {"b": 0.1}, None)
    opt.ask_trials(1)
    opt.tell(point, simulate(point), G=[-1, 2], H=[0])
    opt.tell(point | {"a": 0}, simulate(point), G=[-1, -2], H=[0])
    (again := new()).tell(opt.history_, opt.history_)
    for run in (opt, skmoo.load(path), again):
        expected = {"margin": 70, "heat": 26, "g0": -1, "g1": -2, "h0": 0}
        assert run.choose().constraints == expected
        assert run.history_["violation"][1:].tolist() == [2, 0]
        assert run.pareto_G_.tolist() == [[-1, -2]]


def test_a_first_sheet_has_their_columns(tmp_path):
    opt, sheet = new(), tmp_path / "plan.csv"
    opt.ask_sheet(sheet, 6)
    table = pd.read_csv(sheet)
    assert list(table) == ["id", *SPACE, *GOALS, *RANGES]
    table.assign(**simulate(table)).to_csv(sheet, index=False)
    for _ in range(2):
        opt.tell_sheet(sheet)
    check(opt)
    assert opt.n_evals_ == 6


def test_a_checkpoint_takes_other_ranges_but_no_other_names(path):
    new(checkpoint=path, max_evals=8).fit(simulate)
    loose = new(checkpoint=path, constraints={"heat": (0, 99), "margin": (0, None)})
    assert loose.history_["feasible"].all()
    with pytest.raises(ValueError, match=r"other constraints: it declares \['margin', 'heat'\]"):
        new(checkpoint=path, constraints={"heat": (0, 99)}).ask(1)


def test_a_known_one_is_never_missed():
    def objective(p):
        return {name: value for name, value in simulate(p).items() if name != "margin"}

    opt = new(known={"margin": lambda p: 100 * p["b"]}, max_evals=15).fit(objective)
    check(opt)
    assert 60 <= opt.history_["margin"].min() < 60.5


@pytest.mark.needs("pruning")
def test_a_curve_that_will_miss_one_is_stopped():
    opt = new(skmoo.NSGA2, constraints={"margin": (60, None)})

    def stops(a, b):
        return any(
            opt.should_stop({"a": a, "b": b}, simulate({"a": a, "b": b}), k) for k in range(9)
        )

    for a, b in [(0.5, 0.9), (0.1, 0.2), (0.9, 0.7), (0.3, 0.4), (0.2, 0.8)]:
        stops(a, b) or opt.tell({"a": a, "b": b}, simulate({"a": a, "b": b}))
    assert [stops(0.95, 0.3), stops(0.95, 0.65)] == [True, False]


def test_limits_of_a_choice_may_name_any_constraint():
    opt = new(skmoo.NSGA2)
    for b, slack in [(0.6, 0), (0.7, -1), (0.8, -3)]:
        opt.tell({"a": 0.5, "b": b}, simulate({"a": 0.5, "b": b}), G={"stress": slack})
    assert opt.predict(limits={"margin": (65, None)})["b"] == 0.7
    assert opt.choose(limits={"margin": 65, "stress": (None, -2), "mass": 2}).id == 3
    with pytest.raises(ValueError, match="margin runs from 60 to 80"):
        opt.predict(limits={"margin": (90, None)})
    with pytest.raises(TypeError, match=r"limits\['heat'\] must be \(low, high\)"):
        opt.predict(limits={"heat": 25})


def test_estimates_and_importances_take_outputs():
    opt = new(max_evals=15).fit(simulate)
    mean, std = opt.estimate([{"a": 0.5, "b": 0.9}], outputs=["heat", "gain", "margin"])
    assert mean[0] == pytest.approx([26, 0.5, 90], rel=0.01) and std.shape == (1, 3)
    assert opt.importance(["margin"])["margin"]["b"] > 0.99
    with pytest.raises(ValueError, match="unknown output 'hot'"):
        opt.estimate({"a": 0.5, "b": 0.9}, ["hot"])


def test_summary_names_what_binds_or_is_missed(capsys):
    opt = new(skmoo.NSGA2)
    opt.tell(X := [{"a": 0.9, "b": 0.5}, {"a": 0.1, "b": 0.2}], list(map(simulate, X)))
    opt.summary()
    text = " ".join(capsys.readouterr().out.split())
    assert "misses margin = 50 (must be at least 60, and no result meets it), heat" in text
    assert "heat = 30.8 (must be at most 30)" in text
    X = [{"a": 0.2, "b": 0.601}, {"a": 0.4, "b": 0.6}, {"a": 0.6, "b": 0.9}]
    opt.tell(X, list(map(simulate, X)))
    opt.summary()
    assert "Binding, of the front's 3 designs: margin on 2\n" in capsys.readouterr().out
    assert opt.active_constraints() == {"margin": 2 / 3, "heat": 0}


def test_a_result_that_lacks_one_is_refused_and_a_nan_fails():
    opt, point = new(), {"a": 0.5, "b": 0.7}
    for F in ([1, 2], {"mass": 1, "gain": 2, "margin": 70}):
        with pytest.raises(ValueError, match=r"lacks the constraints \[.*'heat'\]"):
            opt.tell(point, F)
    with pytest.raises(ValueError, match="lacks the constraints"):
        opt.tell(point, [1, 2], G=[70, 25])
    opt.tell([point, point | {"a": 0}], [simulate(point) | {"heat": None}, None])
    assert opt.history_["failed"].all() and "'heat'" in opt.history_["message"][0]


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ([(0, 1)], "must be a dict"),
        ({"heat": 30}, r"must be \(low, high\)"),
        ({"heat": (30, 20)}, "must leave room"),
        ({"heat": (None, None)}, "a low or a high"),
        ({"mass": (0, 1)}, "use limits"),
    ],
)
def test_a_bad_declaration_is_refused(constraints, words):
    with pytest.raises((TypeError, ValueError), match=words):
        new(constraints=constraints).ask(1)
