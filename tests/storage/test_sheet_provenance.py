"""A row corrects only the result that came from it."""

import csv
import shutil
from pathlib import Path

import pytest

import skmoo

SPACE, GOALS = {"heat": (30, 120), "metal": ["Pd", "Ni"]}, {"y": "max", "w": "min"}
HEADER = "heat,metal,y,w\n"

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("other").mkdir()


def lab(checkpoint="run.db", seed=0):
    return skmoo.NSGA2(SPACE, directions=GOALS, checkpoint=checkpoint, random_state=seed)


def fill(path, *results, heat=None):
    rows = list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))
    for row, result in zip(rows[1:], results, strict=False):
        row[-2:], row[1] = result, heat(float(row[1])) if heat else row[1]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def told(path, opt=None):
    (opt := opt or lab()).tell_sheet(path)
    return opt.history_["y"].tolist()


@pytest.mark.parametrize(
    ("path", "seed", "is_told"),
    [("b.csv", 1, False), ("b.csv", 1, True), ("b.csv", 0, True), ("other/a.csv", 0, True)],
)
def test_another_runs_sheet_is_refused(path, seed, is_told):
    lab().ask_sheet("a.csv", 2), lab(None, seed).ask_sheet(path, 2)
    fill("a.csv", (1, 2), (3, 4)), fill(path, (10, 20), (30, 40))
    if is_told:
        told("a.csv")
    with pytest.raises(ValueError, match=r"row 2, column 'id': trial 1 has (other|another) "):
        told(path)
    assert told("a.csv") == [1, 3]


@pytest.mark.parametrize("results", [[(10, 20), (30, 40)], []])
def test_another_runs_sheet_in_the_place_of_ours_replaces_and_erases_nothing(results):
    lab().ask_sheet("a.csv", 2), lab(None, 1).ask_sheet("b.csv", 2)
    fill("a.csv", (1, 2), (3, 4)), fill("b.csv", *results)
    told("a.csv")
    with pytest.raises(ValueError, match="another run's sheet"):
        told(shutil.copy("b.csv", "a.csv"))
    assert lab().history_["y"].tolist() == [1, 3]


def test_no_rows_are_added_to_another_runs_sheet():
    lab(None, 1).ask_sheet("b.csv", 2)
    with pytest.raises(ValueError, match="Is it another run's"):
        lab().partial_fit(lambda p: (1, 2), 9).ask_sheet("b.csv", 1)


def test_a_result_told_nearby_and_the_rows_own_are_both_kept():
    lab().ask_sheet("s.csv", 1)
    (held,) = lab().pending_
    lab().tell(held | {"heat": held["heat"] + 3}, [99, 1])
    fill("s.csv", (1, 2))
    assert told("s.csv") == [99, 1]


def test_a_result_told_by_id_is_neither_replaced_nor_erased():
    lab().ask_sheet("s.csv", 1)
    lab().tell_trial(1, [99, 1])
    assert told("s.csv") == [99]
    fill("s.csv", (99, 1))
    assert told("s.csv") == [99]
    fill("s.csv", (1, 2))
    with pytest.raises(ValueError, match=r"did not come from a sheet.*forget it first"):
        told("s.csv")
    lab().forget(0)
    assert told("s.csv") == [1] and lab().choose().id == 1


def test_a_copy_may_fill_in_and_correct_but_an_outdated_one_undoes_nothing():
    lab().ask_sheet("s.csv", 3)
    fill(shutil.copy("s.csv", "back.csv"), (350, 2), (3, 4), (5, 6), heat=round)
    assert told("back.csv") == told("s.csv") == [350, 3, 5]
    fill(shutil.copy("back.csv", "other/v2.csv"), (35, 2))
    with pytest.warns(UserWarning, match=r"rows \[2\].*taken to be a copy"):
        assert told("other/v2.csv") == told("back.csv") == [35, 3, 5]
    Path("back.csv").unlink()
    fill(Path("other/v2.csv").rename("v3.csv"), (1, 1), (2, 2), (3, 3))
    with pytest.warns(UserWarning, match="taken to be a copy"):
        assert told("v3.csv") == [1, 2, 3]


def test_an_erased_result_outside_the_space_stays_off_the_front_when_told_by_id():
    (opt := lab()).ask_sheet("s.csv", 1)
    fill("s.csv", (1, 2), heat=lambda _: 125)
    with pytest.warns(UserWarning, match="outside"):
        told("s.csv", opt)
    fill("s.csv", ("", ""))
    with pytest.warns(UserWarning, match="erased"):
        told("s.csv", opt)
    opt.tell_trial(1, [3, 4])
    assert opt.history_["outside"].tolist() == [True]


def test_a_folder_may_move():
    lab("other/run.db").ask_sheet("other/s.csv", 1)
    fill("other/s.csv", (350, 2))
    told("other/s.csv", lab("other/run.db"))
    fill(Path("other").rename("moved") / "s.csv", (35, 3))
    assert told("moved/s.csv", lab("moved/run.db")) == [35]


def test_settings_that_were_all_changed_are_taken_with_a_warning():
    lab().ask_sheet("s.csv", 2)
    fill("s.csv", (1, 2), (3, 4), heat=lambda heat: 30 + (heat + 15) % 90)
    with pytest.warns(UserWarning, match="far from the settings"):
        assert told("s.csv") == [1, 3]


def test_another_file_of_the_same_name_holds_new_results():
    Path("s.csv").write_text(HEADER + "50,Pd,1,2\n60,Ni,3,4\n")
    Path("other/s.csv").write_text(HEADER + "50,Pd,5,2\n70,Ni,3,4\n")
    assert told("s.csv") == [1, 3]
    assert told("other/s.csv") == told("s.csv") == [1, 3, 5, 3]


def test_a_changed_row_without_an_id_in_a_copy_is_a_new_result():
    Path("s.csv").write_text(HEADER + "50,Pd,1,2\n60,Ni,3,4\n")
    Path("s.txt").write_text(HEADER + "50,Pd,1,2\n60,Ni,5,4\n")
    told("s.csv")
    with pytest.warns(UserWarning, match=r"rows \[3\] of .* are new results"):
        assert told("s.txt") == [1, 3, 5]


def test_next_weeks_file_in_the_same_place_holds_new_results():
    Path("s.csv").write_text(HEADER + "50,Pd,1,2\n60,Ni,3,4\n")
    told("s.csv")
    Path("s.csv").write_text(HEADER + "50,Pd,5,2\n70,Ni,7,8\n")
    with pytest.warns(UserWarning, match=r"rows \[2\] of .* are new results"):
        assert told("s.csv") == [1, 3, 5, 7]
    assert told("s.csv") == [1, 3, 5, 7]


@pytest.mark.parametrize("checkpoint", [None, "run.db"])
def test_a_withdrawn_row_stays_withdrawn_until_it_is_changed(checkpoint):
    Path("s.csv").write_text(HEADER + "50,Pd,350,2\n55,Pd,failed,\n60,Ni,30,1\n")
    opt = lab(checkpoint).set_params(max_evals=2)
    opt.tell_sheet("s.csv")
    opt.forget(0)
    opt.retry_failed()
    opt.fit(lambda p: (p["heat"], 0))
    assert told("s.csv", opt) == [30, 55]
    Path("s.csv").write_text(HEADER + "50,Pd,35,2\n55,Pd,failed,\n60,Ni,30,1\n")
    assert told("s.csv", opt) == [30, 55, 35]
