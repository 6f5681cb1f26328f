"""Held and queued points, corrections and changed spaces, in one process and across several."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist

import skmoo
from skmoo._storage import database, pickles

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["memory", "reopened", "pickled", "from another release"])
def reopened(request, make, path, monkeypatch):
    """Return the run as the next process meets it."""
    held = []
    if request.param == "from another release":
        monkeypatch.setattr(pickles, "seal", lambda *_: None)

    def again(*space, **params):
        if request.param == "reopened":
            return make(*space, checkpoint=path, **params)
        if not held:
            held.append(make(*space, **params))
        elif request.param != "memory":
            held[0] = pickle.loads(pickle.dumps(held[0]))
        return held[0]

    return again


def test_held_points_stay_pending_until_told_or_cancelled(reopened, f, evaluated):
    first = reopened().ask(5, hold=True)
    second = reopened().ask(4, hold=True)
    assert_array_equal(reopened().pending_, np.vstack([first, second]))
    assert cdist(first, second).min() > 0.01
    reopened().tell(first[:2].round(2), f(first[:2]))
    reopened().cancel(first[2].astype(np.float32))
    with pytest.raises(ValueError, match="Point 1 of X is not pending"):
        reopened().cancel(np.vstack([second[0], first[0]]))
    X = evaluated(reopened().partial_fit(f, 12))
    assert_array_equal(reopened().pending_, np.vstack([first[3:], second]))
    assert cdist(X, np.vstack([first[2:], second])).min() > 1e-9


def test_enqueued_points_come_next_and_once(reopened, f, evaluated):
    X = np.linspace([0.1] * 3, [0.9] * 3, 6)
    reopened().tell(X[0], f(X[0]))
    for _ in range(2):
        reopened().enqueue(X[[0, 1, 2, 2, 3, 4, 5]])
    reopened().tell(X[[3, 4]] + [[0], [0.01]], f(X[[3, 4]]))
    reopened().cancel(X[5])
    assert_array_equal(reopened().ask(1, hold=True), X[[1]])
    reopened().enqueue(X[1])
    found = evaluated(reopened().partial_fit(f, 4))
    assert_array_equal(found[3:5], X[[2, 4]])
    assert cdist(found[5:], X).min() > 1e-9


def test_forget_and_retry(reopened, evaluated):
    X = reopened().ask(5)
    reopened().tell(X, [[1, 5], None, [-9, -9], [2, 4], None], info=[{"n": i} for i in range(5)])
    waiting = reopened().ask(1, hold=True)
    reopened().forget(2)
    assert reopened().pareto_F_.tolist() == [[1, 5], [2, 4]]
    reopened().retry_failed()
    assert reopened().history_["n"].tolist() == [0, 3]
    assert_array_equal(reopened().pending_, waiting)
    assert_array_equal(evaluated(reopened().partial_fit(lambda x: (3, 3), 2)), X[[0, 3, 1, 4]])


def test_a_cancelled_point_of_a_finite_space_comes_last(reopened):
    space = {"n": skmoo.Integer(1, 4)}
    points = reopened(space).ask(2, hold=True)
    reopened(space).cancel(points[0])
    rest = reopened(space).ask(9, hold=True)
    assert len(rest) == 3 and rest[-1] == points[0]
    assert reopened(space).done


def test_a_new_fit_keeps_held_and_queued_points(nsga2, f, evaluated):
    opt = nsga2(max_evals=8).fit(f)
    held = opt.ask(2, hold=True)
    opt.enqueue([0.5] * 3)
    assert evaluated(opt.fit(f))[0].tolist() == [0.5] * 3
    assert_array_equal(opt.pending_, held)


@pytest.mark.parametrize("indices", [[9], [0.5], "0", [True], [[0]]])
def test_bad_indices_withdraw_nothing(nsga2, f, indices):
    opt = nsga2().partial_fit(f, 3)
    with pytest.raises((TypeError, ValueError), match="indices must be rows of history_"):
        opt.forget(indices)
    opt.forget(np.array([False, True, False]))
    assert opt.n_evals_ == 2


def test_the_file_keeps_a_trace_and_changes_as_a_whole(nsga2, path, monkeypatch):
    opt = nsga2({"k": ["a", "b"]}, checkpoint=path)
    opt.tell([{"k": "a"}, {"k": "b"}], [1, 2])

    def insert_and_fail(*arguments, insert=database._insert):
        insert(*arguments)
        raise OSError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(database, "_insert", insert_and_fail)
        with pytest.raises(OSError, match="power cut"):
            opt.forget(0)
    assert opt.n_evals_ == skmoo.load(path).n_evals_ == 2
    opt.forget(0)
    assert skmoo.load(path).pareto_X_ == [{"k": "b"}]
    gone = skmoo.load(path).trials_[0]
    assert (gone.state, gone.x, gone.objectives) == ("withdrawn", {"k": "a"}, {"f0": 1})


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_is_read_untouched_and_continued_whole(nsga2, path, version):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / f"version{version}.db", path)
    space = [
        {"model": [len, None, (1, 2)], "rate": skmoo.Real(1e-3, 1, log=True)},
        {"model": ["tree"], "depth": skmoo.Integer(1, 9)},
    ]
    before, table = path.read_bytes(), pd.DataFrame(skmoo.load(path).history_)
    opt = nsga2(space, directions=["min", "max"], checkpoint=path)
    assert opt.pareto_F_.tolist() == [[1, 5], [2, 7]]
    assert opt.pending_ == [{"model": "tree", "depth": 9}][: version - 1]
    assert path.read_bytes() == before
    opt.ask(1, hold=True)
    pd.testing.assert_frame_equal(pd.DataFrame(skmoo.load(path).history_), table)
    assert len(nsga2(space, directions=["min", "max"], checkpoint=path).pending_) == version


def test_info_becomes_columns(nsga2, f, path):
    def solver(x):
        return skmoo.Outcome(f(x), info={"folder": Path("runs"), "f0": np.int8(3), "mesh": (1, 2)})

    opt = nsga2(checkpoint=path).partial_fit(solver, 1)
    opt.partial_fit(lambda X: skmoo.Outcome(f(X), info={"f0": [4, 5]}), 2, vectorized=True)
    opt.tell([0, 0, 0], None, info={"folder": "=lost"})
    with pytest.raises(TypeError, match=r"info\['model'\] must be"):
        opt.tell([1, 1, 1], [0, 0], info={"model": object()})
    for history in (opt.history_, skmoo.load(path).history_):
        assert history["folder"].tolist() == ["runs", None, None, "=lost"]
        assert_array_equal(history["f0_"], [3, 4, 5, np.nan])
        assert history["mesh"][0] == [1, 2]
    assert (*pickle.loads(pickle.dumps(solver([0] * 3)))._replace(F=1),) == (1, None, None)


OLD = {"heat": (20, 80), "metal": ["Pd", "Ni", len], "n": skmoo.Integer(1, 5)}
NEW = {"metal": [len, "Cu", "Pd"], "heat": (40, 120), "n": skmoo.Integer(1, 9), "stir": [0, 1]}


def react(p):
    return p["heat"], p["n"] - p["heat"] - (p["metal"] == "Ni")


def test_adopt_keeps_what_lies_outside_off_the_front(make, path):
    old = make(OLD, checkpoint=path).partial_fit(react, 14)
    table, held = pd.DataFrame(old.history_), old.ask(6, hold=True)
    with pytest.raises(ValueError, match=r"another space.*adopt"):
        make(NEW, checkpoint=path).ask()
    with pytest.raises(ValueError, match=r"lack the variables \['stir'\].*fill"):
        make(NEW, checkpoint=path).adopt()
    for _ in range(2):
        opt = make(NEW, checkpoint=path).adopt(fill={"stir": 1})
        assert opt.pending_ == [p | {"stir": 1} for p in held]
    history = pd.DataFrame(opt.history_)
    pd.testing.assert_frame_equal(history[[*OLD, "f0", "f1"]], table[[*OLD, "f0", "f1"]])
    assert_array_equal(history["outside"], (table["heat"] < 40) | (table["metal"] == "Ni"))
    opt.tell(opt.pending_, list(map(react, held)))
    opt = make(NEW, checkpoint=path).partial_fit(react, 14)
    assert not opt.history_["outside"][20:].any() and not len(opt.pending_)
    for points in (opt.pareto_X_, opt.population_X_, skmoo.load(path).pareto_X_):
        assert points and all(p["heat"] >= 40 and p["metal"] != "Ni" for p in points)
    whole = NEW | {"heat": (0, 120), "metal": ["Ni", "Pd", "Cu", len]}
    assert "outside" not in make(whole, checkpoint=path).adopt().history_


def test_adopt_uses_up_a_narrowed_finite_space(nsga2, path):
    nsga2([skmoo.Integer(1, 9)], checkpoint=path).tell([[1], [2], [3], [8]], [1, 2, 3, 8])
    opt = nsga2([skmoo.Integer(6, 9), [5, 5]], max_evals=99, checkpoint=path).adopt({1: 5})
    assert opt.fit(lambda x: x[0]).pareto_X_.tolist() == [[6, 5]]
    assert opt.n_evals_ == 7


@pytest.mark.parametrize(
    ("space", "fill", "cause"),
    [
        ({"heat": (20, 80)}, None, "lacks the variables.*single value"),
        (OLD | {"metal": (0, 1)}, None, "'metal' must be a number.*earlier results have"),
        (NEW, {"stir": 7}, "'stir' must be one of.*fill has 7"),
        (NEW, {"stirr": 1}, r"fill names \['stirr'\]"),
    ],
)
def test_what_cannot_be_adopted_leaves_the_file_alone(nsga2, path, space, fill, cause):
    nsga2(OLD, checkpoint=path).adopt().partial_fit(react, 5)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        nsga2(space, checkpoint=path).adopt(fill)
    assert path.read_bytes() == before


def test_a_callback_may_enqueue_but_not_correct(nsga2, f, evaluated):
    opt = nsga2(max_evals=12).fit(f, callback=lambda opt: opt.enqueue([0.5] * 3))
    assert evaluated(opt)[8].tolist() == [0.5] * 3
    with pytest.raises(RuntimeError, match="during fit"):
        opt.fit(f, callback=lambda opt: opt.forget(0))


def test_fit_after_a_correction_builds_on_the_rest(nsga2, f, evaluated):
    opt = nsga2(max_evals=12).fit(lambda x: f(x) if x[0] < 0.7 else None)
    X, failed, calls = evaluated(opt), opt.history_["failed"], []
    opt.retry_failed()
    opt.fit(lambda x: calls.append(x) or f(x))
    assert_array_equal(calls, X[failed])
    assert_array_equal(evaluated(opt), np.vstack([X[~failed], X[failed]]))
