"""`tell` reads back the tables that skmoo writes, and passes over nothing in silence."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("error")
SPACE, GOALS = {"heat": (30, 120), "metal": ["Pd", "Ni"]}, {"y": "max", "w": "min"}
STATUS = ["violation", "feasible", "pareto", "failed", "message"]


def lab(space=SPACE, directions=GOALS, **params):
    return skmoo.NSGA2(space, directions=directions, random_state=0, pop_size=8, **params)


def through_a_file(history):
    return pd.read_csv(io.StringIO(pd.DataFrame(history).to_csv()))


@pytest.mark.parametrize(
    "info",
    [
        *({name: value} for name in [*STATUS, "outside", "y", "heat", "g0"] for value in (1, "a")),
        dict.fromkeys(STATUS, 1),
        {"steps": 5, "stopped": True},
        {"steps": "many", "stopped": "no"},
    ],
    ids=str,
)
@pytest.mark.parametrize("constraint", ["load", "violation", "feasible", "failed"])
def test_no_name_in_info_or_of_a_constraint_is_taken_for_the_status(info, constraint):
    old, new = lab(), lab()
    F = [[1, 1], [2, 2], [None, 3], [4, 0]]
    old.tell(old.ask(4), F, {constraint: [-1, -2, -1, 1]}, info=info)
    new.tell(table := through_a_file(old.history_), table)
    ours = pd.DataFrame(new.history_)
    assert ours.shape == (4, 10)
    pd.testing.assert_frame_equal(ours, pd.DataFrame(old.history_).iloc[:, :10])


FORMS = {
    "dict": lambda history: [history],
    "file": lambda history: [through_a_file(history)],
    "records": lambda history: [pd.DataFrame(history).to_dict("records")],
    "rows": lambda history: [row for _, row in pd.DataFrame(history).iterrows()],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("is_saved", [False, True])
def test_rows_outside_the_space_stay_so(tmp_path, form, is_saved):
    points = [{"heat": h, "metal": m} for h, m in [(50, "Pd"), (35, "Pd"), (60, "Ni")]]
    lab(checkpoint=tmp_path / "old.db").tell(points, [[1, 1], [2, 0], [3, 0]])
    space = {"heat": (40, 120), "metal": ["Pd", "Cu"]}
    history = lab(space, checkpoint=tmp_path / "old.db").adopt().history_
    new = lab(space, checkpoint=tmp_path / "new.db" if is_saved else None, max_evals=12)
    for table in form(history):
        new.tell(table, table)
    new.fit(lambda p: (0, 5))
    new = skmoo.load(tmp_path / "new.db") if is_saved else pickle.loads(pickle.dumps(new))
    for name, cells in history.items():
        assert new.history_[name][:3].tolist() == cells.tolist()


def test_only_marked_rows_may_lie_outside():
    (old := lab([(0, 9)])).tell([[1], [8], [9]], [[1, 1], [2, 2], [3, 3]])
    table, new = pd.DataFrame(old.history_).assign(outside=[False, True, False]), lab([(0, 5)])
    with pytest.raises(ValueError, match="Point 2 of X is outside"):
        new.tell(table, table)
    new.tell(table[:2], table[:2][["y", "w"]].to_numpy())
    assert new.history_["outside"].tolist() == [False, True]


@pytest.mark.parametrize(
    "variable", [skmoo.Real(0, 1, shape=(2, 600)), skmoo.Integer(0, 9, shape=1200)]
)
def test_arrays_keep_every_digit_in_a_file_and_are_plain_in_a_pickle(variable):
    old, new = lab({"v": variable}), lab({"v": variable})
    old.tell(X := old.ask(1), [[1, 2]])
    new.tell(table := through_a_file(old.history_), table)
    np.testing.assert_array_equal(cell := new.history_["v"][0], X[0]["v"])
    assert b"skmoo" not in pickle.dumps(new.history_)
    assert type(cell + 1) is np.ndarray
    assert isinstance(cell.sum(), np.number)


SPACES = {
    "blocks": {
        "blend": skmoo.Mixture(["oil", "wax"]),
        "v": skmoo.Real(0, 1e-5, shape=(2, 2)),
        "order": skmoo.Permutation(["a", "b", "c"]),
        "extras": skmoo.Subset([1, 2], min_size=0),
    },
    "escaped": {"=x": (0, 1), "sign": ["+a", "-b"]},
    "branches": [{"x": (0, 1)}, {"x": (0, 1), "blend": skmoo.Mixture(["oil", "wax"])}],
    "taken": {"y": (0, 1)},
    "array": [(0, 1)] * 2,
}


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
@pytest.mark.parametrize("directions", [GOALS, ["max", "min"]])
@pytest.mark.parametrize("by_row", [False, True])
def test_a_sheet_can_be_told_as_a_frame(tmp_path, space, directions, by_row):
    (opt := lab(space, directions)).ask_sheet(tmp_path / "s.csv", 8)
    table = pd.read_csv(tmp_path / "s.csv")
    table.iloc[:, -2:] = results = np.arange(16.0).reshape(8, 2)
    for part in [row for _, row in table.iterrows()] if by_row else [table]:
        opt.tell(part, part)
    assert [list(trial.objectives.values()) for trial in opt.trials_] == results.tolist()


def test_a_tables_constraints_are_read_or_pointed_out():
    table = pd.DataFrame({"heat": [40, 50], "metal": "Pd", "y": 1, "w": 2, "g0": [-1, 1]})
    with pytest.warns(UserWarning, match=r"\['g0'\] of F look like constraints"):
        lab().tell(table, table)
    (opt := lab()).tell({"heat": 60, "metal": "Ni"}, [0, 0], [0])
    opt.tell(table, table)
    assert opt.history_["feasible"].tolist() == [True, True, False]


@pytest.mark.parametrize(
    "results", [lambda t: t, lambda t: t[[*GOALS]], lambda t: t[[*GOALS]].values]
)
def test_rows_that_may_not_have_been_run_are_pointed_out(results):
    table = pd.DataFrame({"heat": [40, 50], "metal": "Pd", "y": [1, None], "w": [2, None]})
    with pytest.warns(UserWarning, match=r"no results, such as \[1\]"):
        (opt := lab()).tell(table, results(table))
    assert opt.history_["failed"].tolist() == [False, True]


@pytest.mark.parametrize("heat", [(30, 120), skmoo.Integer(30, 120), [40.0, 50.0]])
def test_the_cell_that_made_a_column_text_is_blamed(heat):
    table = pd.DataFrame({"metal": "Pd", "heat": ["40.00", "50?"], "y": 1, "w": 2})
    with pytest.raises(ValueError, match=r"Point 1 .*'heat'.*got '50\?'"):
        lab(SPACE | {"heat": heat}).tell(table, table)


@pytest.mark.filterwarnings("ignore:.*outside")
def test_a_told_row_with_a_former_choice_outlasts_a_change_of_parameters():
    history = {"kind": ["old", "a"], "x": [0.1, 0.2], "f0": [1, 2], "f1": [2, 1]}
    history |= {"violation": [0, 0], "feasible": [True] * 2, "failed": [False] * 2}
    history = pd.DataFrame(history).assign(outside=[True, False])
    opt = skmoo.NSGA2({"kind": ["a", "b"], "x": (0, 1)}, max_evals=6, random_state=0)
    opt.tell(history, history)
    opt.set_params(pop_size=4).fit(lambda p: (p["x"], 1 - p["x"]))
    assert opt.history_["kind"][0] == "old" and opt.history_["outside"].sum() == 1
