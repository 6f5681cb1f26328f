"""A history that is told keeps its constraints and failures."""

import io

import numpy as np
import pandas as pd
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("error")
SPACE = {"cost": (0, 1), "y": (0, 1), "kind": ["a", "b"]}
GOALS = {"cost": "min", "life": "max"}
NAMES = {"named": (["heat", "load"], ["balance"]), "unnamed": None}


def simulate(p, names=None):
    if p["y"] > 0.9:
        return None
    G, H = [p["y"] - 0.7, 0.1 - p["cost"]], [p["y"] - p["cost"] if p["kind"] == "a" else 0.0]
    if names:
        G, H = dict(zip(names[0], G, strict=True)), dict(zip(names[1], H, strict=True))
    return skmoo.Outcome([p["cost"] + 1, p["cost"] - p["y"]], G, H)


def through_a_file(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


FORMS = {
    "frame": lambda history: [pd.DataFrame(history)],
    "dict": lambda history: [history],
    "file": lambda history: [through_a_file(pd.DataFrame(history).assign(note="n", hours=3))],
    "halves": lambda history: [pd.DataFrame(history)[:20], pd.DataFrame(history)[20:]],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
@pytest.mark.parametrize("directions", [GOALS, ["min", "max"]])
def test_the_new_run_holds_what_the_old_did(nsga2, form, names, directions):
    old = nsga2(SPACE, directions=directions, pop_size=40).partial_fit(
        lambda p: simulate(p, names), 40
    )
    new = nsga2(SPACE, directions=directions)
    for table in form(old.history_):
        new.tell(table, table)
    assert 0 < old.history_["failed"].sum() < (~old.history_["feasible"]).sum() < 40
    pd.testing.assert_frame_equal(pd.DataFrame(new.history_), pd.DataFrame(old.history_))
    assert new.partial_fit(lambda p: simulate(p, names), 5).n_evals_ == 45


@pytest.fixture
def table(nsga2):
    opt = nsga2(SPACE, directions=GOALS, pop_size=40)
    return pd.DataFrame(opt.partial_fit(lambda p: simulate(p, NAMES["named"]), 40).history_)


@pytest.mark.parametrize("dropped", [[], ["heat", "load", "balance"]])
def test_infeasible_rows_stay_so_in_any_order_of_columns_and_without_theirs(nsga2, table, dropped):
    opt, told = nsga2(SPACE, directions=GOALS), table.drop(columns=dropped).iloc[:, ::-1]
    opt.tell(told, told)
    np.testing.assert_array_equal(opt.history_["feasible"], table["feasible"])


def test_a_missing_constraint_and_unknown_objectives_are_pointed_out(nsga2, table):
    with pytest.warns(UserWarning, match="calls infeasible are feasible here"):
        nsga2(SPACE, directions=GOALS).tell(table, table.drop(columns="balance"))
    with pytest.raises(ValueError, match="objectives or constraints"):
        nsga2(SPACE).tell(table, table)
