"""What else stands in a sheet, and numbers as spreadsheets leave them."""

import csv
from pathlib import Path

import numpy as np
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("error")
SPACE, HEADER = {"heat": (30, 120), "metal": ["Pd", "Total"]}, "id,heat,metal,y,w\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lab(space=SPACE):
    return skmoo.NSGA2(space, directions={"y": "max", "w": "min"}, random_state=0)


def told(text, opt=None, path="s.csv"):
    Path(path).write_text(text, "utf-8")
    (opt := opt or lab()).tell_sheet(path)
    return opt.history_["y"].tolist()


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        (",°C,,%,1/s\n,50,Pd,1,2\n", 2),
        ("[-],[K],[-],g,m2\n,50,Pd,1,2\n", 2),
        (",50,Pd,1,2\nTotal,50,,1,2\n", 3),
        (",50,Pd,1,2\n\n,Mean:,,1,2\n", 4),
    ],
)
def test_units_and_totals_are_passed_over(rows, line):
    with pytest.warns(UserWarning, match=rf"rows \[{line}\] .* units or totals"):
        assert told(HEADER + rows) == [1]


def test_a_total_is_known_by_any_first_cell_unless_that_is_a_label():
    assert told("metal,heat,y,w\nTotal,50,1,2\n") == [1]
    with pytest.warns(UserWarning, match="totals"):
        assert told("batch,heat,y,w\na,50,1,2\nTotal,50,1,2\n", lab({"heat": (30, 120)})) == [1]


@pytest.mark.parametrize("row", [",hot,Pd,high,low", ",50 K,,1 g,2 g", ",K,,failed,"])
def test_a_first_row_of_mistakes_is_no_row_of_units(row):
    with pytest.raises(ValueError, match="row 2"):
        told(f"{HEADER}{row}\n")


def test_an_unfinished_row_without_an_id_is_pointed_out():
    with pytest.warns(UserWarning, match=r"rows \[3, 4\] .* no id and lack results"):
        assert told("heat,metal,y,w,note\n50,Pd,1,2\n60,Pd,3,\n70,Pd,,\n,,,,new batch\n") == [1]


@pytest.mark.parametrize("name", ["g0", "H1", "load <= 5", "Constraint: load", "violation"])
def test_a_column_like_a_constraint_is_pointed_out(name):
    with pytest.warns(UserWarning, match=f"{name}.* look like constraints"):
        assert told(f"heat,metal,y,w,{name}\n50,Pd,1,2,3\n") == [1]


def test_the_exact_heading_wins():
    assert told("heat,metal,Y,y,w\n50,Pd,9,1,2\n") == [1]


@pytest.mark.parametrize(
    ("rows", "gain"),
    [
        ("50;Pd;2,500;1,250.25", 2500),
        ("50;Pd;2.500;1.250,25", 2500),
        ("50;Pd;2.500;1.250.000", 2500),
        ("50;Pd;2,500;1.250.000", 2.5),
        ("50.5;Pd;2,500;1", 2500),
        ("50;Pd;2.500;0,5", 2500),
        ("50;Pd;2,500;0,5", 2.5),
    ],
)
def test_other_numbers_settle_thousands(rows, gain):
    assert told(f"heat;metal;y;w\n{rows}\n") == [gain]


@pytest.mark.parametrize("row", ["50;Pd;2.500;1", "50,5;Pd;2,500;1.5", "50;Pd;2,500;1250.5"])
def test_thousands_that_nothing_settles_are_refused(row):
    with pytest.raises(ValueError, match="decimals or thousands"):
        told(f"heat;metal;y;w\n{row}\n")


def test_added_rows_do_not_unsettle_a_number():
    opt = lab()
    assert told("id;heat;metal;y;w\n;50;Pd;2,500;1\n", opt) == [2.5]
    opt.ask_sheet("s.csv", 2)
    assert told(Path("s.csv").read_text(), opt) == [2.5]


def test_the_settings_that_were_asked_for_settle_no_thousands():
    (opt := lab()).ask_sheet("s.csv", 1)
    with pytest.raises(ValueError, match="decimals or thousands"):
        told(Path("s.csv").read_text().replace(",,", ',"2,500",1'), opt)


SMALL = [1.23456789e-5, 2e-12 / 3]


@pytest.mark.parametrize(
    "space",
    [
        {"d": SMALL},
        skmoo.Candidates([{"d": d} for d in SMALL]),
        {"d": skmoo.Real(1e-14, 1e-5, log=True)},
        {"d": skmoo.Real(0, 1e-6, shape=2)},
    ],
    ids=["choices", "candidates", "real", "array"],
)
@pytest.mark.parametrize("form", [".2E", ".5E", ".15g"])
def test_small_settings_survive(space, form):
    (opt := lab(space)).ask_sheet("s.csv", 2)
    asked = [point["d"] for point in opt.pending_]
    header, *rows = csv.reader(Path("s.csv").read_text().splitlines())
    assert not any("e-0" in cell for row in rows for cell in row)
    rows = [[row[0], *(format(float(c), form) for c in row[1:-2]), "1", "2"] for row in rows]
    told("\n".join(map(",".join, [header, *rows])), opt)
    np.testing.assert_array_equal(opt.history_["d"].tolist(), asked)


def test_an_ordinary_setting_with_an_exponent_is_read_as_it_stands():
    (opt := lab()).enqueue({"heat": 87.326, "metal": "Pd"})
    opt.ask_sheet("s.csv", 1)
    told(HEADER + "1,8.733E+01,Pd,1,2\n", opt)
    assert opt.history_["heat"].tolist() == [87.33]


def test_the_warning_of_a_recipe_names_its_sum():
    opt = lab({"m": skmoo.Mixture(["a", "b", "c"])})
    with pytest.warns(UserWarning, match=r"outside the space.*adds up to 0\.9\b"):
        assert told("m[a],m[b],m[c],y,w\n0.25,0.25,0.4,1,2\n", opt) == [1]


def test_the_wrong_element_of_an_array_is_blamed():
    with pytest.raises(ValueError, match=r"row 2, column 'v\[1\]'"):
        told("v[0],v[1],y,w\n1,1.5,1,2\n", lab({"v": skmoo.Integer(0, 5, shape=2)}))


def test_rows_from_half_of_another_file_count_once_with_a_warning():
    rows = [f",{50 + i},Pd,{i},2\n" for i in range(4)]
    told(HEADER + "".join(rows), opt := lab())
    assert told(HEADER + "".join(rows[:3]), opt, "copy.csv") == [0, 1, 2, 3]
    with pytest.warns(UserWarning, match=r"rows \[2, 3\] .* not counted again"):
        assert told(HEADER + "".join(rows[2:]), opt, "next.csv") == [0, 1, 2, 3]


def test_rows_with_ids_show_a_file_to_be_a_copy():
    (opt := lab()).ask_sheet("s.csv", 2)
    text = Path("s.csv").read_text().replace(",,", ",1,2") + ",50,Pd,3,4\n"
    assert told(text, opt) == told(text, opt, "copy.csv") == [1, 1, 3]
    with pytest.warns(UserWarning, match="not counted again"):
        told(HEADER + ",50,Pd,3,4\n", opt, "next.csv")
