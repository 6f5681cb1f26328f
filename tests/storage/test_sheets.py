"""Sheets as people really save them."""

import csv
import shutil
import subprocess
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("error")
LOTS = ["None", "NA", "007", "2.10", 'Müller; "a", b', "=1+1", -1]
SPACE = {"heat": (30, 120), "lot": LOTS}
GOALS = {"yield": "max", "side product": "min"}


@pytest.fixture
def lab(path):
    return lambda space=SPACE: skmoo.NSGA2(space, directions=GOALS, random_state=0, checkpoint=path)


@pytest.fixture(params=[".csv", ".xlsx"])
def sheet(request, tmp_path):
    return tmp_path / f"lab{request.param}"


def read(sheet):
    if sheet.suffix == ".xlsx":
        return [
            list(row) for row in openpyxl.load_workbook(sheet).active.iter_rows(values_only=True)
        ]
    with open(sheet, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def write(sheet, rows, encoding="utf-8", **dialect):
    if sheet.suffix == ".csv":
        with open(sheet, "w", newline="", encoding=encoding) as file:
            csv.writer(file, **dialect).writerows(rows)
        return
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.value == "=1+1"):
        cell.data_type = "s"
    book.save(sheet)


def edit(sheet, **cells):
    """Set cells by names such as c2."""
    rows = read(sheet)
    for name, value in cells.items():
        rows[int(name[1:]) - 1]["abcde".index(name[0])] = value
    write(sheet, rows)


def results(opt):
    return pd.DataFrame(opt.history_)[[*SPACE, *GOALS]].to_numpy().tolist()


def filled(lab, sheet):
    """Ask for every lot, and fill in the results."""
    lab().enqueue([{"heat": 40 + i / 7, "lot": lot} for i, lot in enumerate(LOTS)])
    lab().ask_sheet(sheet, len(LOTS))
    header, *rows = read(sheet)
    expected = [[40 + i / 7, lot, 1234.5 * i, 1.125] for i, lot in enumerate(LOTS)]
    return [header, *(row[:3] + e[2:] for row, e in zip(rows, expected, strict=True))], expected


def with_commas(rows):
    return [[c if j == 2 else str(c).replace(".", ",") for j, c in enumerate(row)] for row in rows]


FORMS = {
    "plain": (lambda rows: rows, {}),
    "semicolons": (with_commas, {"delimiter": ";", "encoding": "cp1252"}),
    "quoted commas": (with_commas, {"encoding": "utf-8-sig"}),
    "tabs": (lambda rows: rows, {"delimiter": "\t", "encoding": "utf-16", "lineterminator": "\n"}),
    "title": (lambda rows: [["Run 3, yield"], [], *rows[:3], [""] * 5, *rows[3:], []], {}),
    "mac": (lambda rows: [[unicodedata.normalize("NFD", str(c)) for c in r] for r in rows], {}),
    "sorted": (lambda rows: rows[:1] + rows[:0:-1], {}),
    "columns": (lambda rows: [["note", *row[::-1]] for row in rows], {}),
    "headers": (lambda rows: [[" ID", "Heat ", "LOT", "Yield", "side_product"], *rows[1:]], {}),
}


@pytest.mark.parametrize(("change", "options"), FORMS.values(), ids=FORMS)
def test_every_form_is_read_and_added_to(lab, sheet, change, options):
    rows, expected = filled(lab, sheet)
    write(sheet, change(rows), **options)
    before = sheet.read_bytes() if sheet.suffix == ".csv" else read(sheet)
    for _ in range(2):
        lab().tell_sheet(sheet)
        assert sorted(results(lab()), key=lambda row: row[0]) == expected
        lab().ask_sheet(sheet, 2)
    after = sheet.read_bytes() if sheet.suffix == ".csv" else read(sheet)
    assert after[: len(before) - 1] == before[:-1]
    assert len(lab().pending_) == 4


def test_no_text_can_run_as_a_formula(sheet):
    texts = ["=1+1", "+a", "-a", "@a", "\t=a", "'=a"]
    opt = skmoo.NSGA2({"=v": texts}, directions={"@f": "min"})
    opt.ask_sheet(sheet, 6)
    if sheet.suffix == ".csv":
        assert all(cell.startswith("'") for row in read(sheet) for cell in row[1:] if cell)
        write(sheet, [[*row[:2], row[2] or 1] for row in read(sheet)])
    else:
        book = openpyxl.load_workbook(sheet)
        assert {cell.data_type for cell in book.active["B"]} == {"s"}
        for cell in book.active["C"][1:]:
            cell.value = 1
        book.save(sheet)
    opt.tell_sheet(sheet)
    assert sorted(opt.history_["=v"]) == sorted(texts)


def test_waiting_failing_and_correcting(lab, sheet):
    lab().ask_sheet(sheet, 5)
    asked = lab().pending_
    edit(sheet, d2=10, e2=1, d3=20, e4=" Failed", d5=350, e5=2)
    lab().tell_sheet(sheet)
    assert lab().pending_ == [asked[1], asked[4]]
    assert lab().history_["failed"].tolist() == [False, True, False]
    edit(sheet, d5=35, b2=77, c2="NA", e3=3)
    lab().tell_sheet(sheet)
    assert [results(lab())[i] for i in (0, 2, 3)] == [
        [77, "NA", 10, 1],
        [*asked[3].values(), 35, 2],
        [*asked[1].values(), 20, 3],
    ]
    lab().retry_failed()
    lab().forget(0)
    lab().ask_sheet(sheet, 1)
    lab().tell_sheet(sheet)
    assert lab().n_evals_ == 2 and lab().pending_ == [asked[4], asked[2]]
    edit(sheet, d5=None, b6=125, d6=99, e6=0)
    with (
        pytest.warns(UserWarning, match="erased"),
        pytest.warns(UserWarning, match=r"\[6\].*outside"),
    ):
        lab().tell_sheet(sheet)
    assert lab().pareto_F_.tolist() == [[20, 3]] and lab().pending_ == [asked[2], asked[3]]


def test_rows_without_an_id(lab, sheet):
    rows = [
        ["lot", "heat", *GOALS],
        ["NA", 50, 1, 1],
        ["NA", 50, 1, 1],
        ["007", 60, 2, 2],
        ["NA", 70, 3, 3],
    ]
    write(sheet, rows)
    lab().tell_sheet(sheet)
    lab().tell_sheet(shutil.copy(sheet, sheet.with_stem("copy")))
    write(sheet, [rows[0], ["NA", 71, 3, 3], ["007", 60, 2, 9], *rows[1:3], rows[1]])
    lab().tell_sheet(sheet)
    assert [[row[0], row[3]] for row in results(lab())] == [
        [50, 1],
        [50, 1],
        [60, 9],
        [71, 3],
        [50, 1],
    ]
    with pytest.raises(ValueError, match="column 'id': there is no such column"):
        lab().ask_sheet(sheet, 1)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"d3": "n.d."}, "row 3, column 'yield': 'n.d.' is not a number. Write failed"),
        ({"d3": "1,234"}, "row 3, column 'yield': '1,234' could have decimals or thousands"),
        ({"d3": "12%"}, "row 3, column 'yield'"),
        ({"c3": "Na 2"}, "row 3, column 'lot': 'Na 2' is not one of the choices"),
        ({"b3": None}, "row 3, column 'heat': a row with results needs its settings"),
        ({"a3": 1}, "row 3, column 'id': row 2 has this id too"),
        ({"a3": 99}, "row 3, column 'id': this run has not given the id 99"),
        ({"e1": "Yield"}, "row 1, column 'yield': there are several"),
        ({"e1": "waste"}, "column 'side product': there is no such column.*waste"),
    ],
)
def test_what_is_ambiguous_is_refused_and_changes_nothing(lab, sheet, path, cells, cause):
    write(
        sheet,
        [[str(c) if isinstance(c, float) else c for c in row] for row in filled(lab, sheet)[0]],
    )
    edit(sheet, **cells)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        lab().tell_sheet(sheet)
    assert path.read_bytes() == before


def test_labels_that_a_spreadsheet_took_for_numbers(lab, tmp_path):
    space, sheet = {"heat": (30, 120), "lot": ["007", "2.1", "2.10"]}, tmp_path / "lab.csv"
    lab(space).enqueue([{"heat": 50, "lot": "007"}, {"heat": 50, "lot": "2.10"}])
    lab(space).ask_sheet(sheet, 2)
    edit(sheet, c2=7, c3=2.1, d2=1, e2=1, d3=1, e3=1)
    with pytest.raises(ValueError, match=r"several choices. Write '2.1 or '2.10"):
        lab(space).tell_sheet(sheet)
    edit(sheet, c3="'2.10")
    lab(space).tell_sheet(sheet)
    assert lab(space).history_["lot"].tolist() == ["007", "2.10"]


def test_points_come_next_if_their_sheet_cannot_be_written(lab, sheet, tmp_path):
    with pytest.raises(OSError, match="missing"):
        lab().ask_sheet(tmp_path / "missing" / sheet.name, 3)
    assert lab().pending_ == []
    lab().ask_sheet(sheet, 3)
    assert [int(row[0]) for row in read(sheet)[1:]] == [1, 2, 3]


def test_branches_constraints_and_arrays(make, sheet):
    branches = [
        {"kind": ["tube"], "wall": (1, 4)},
        {"kind": ["bar", None], "n": skmoo.Integer(1, 99)},
    ]
    for space in (branches, [(0, 1), skmoo.Integer(0, 5)]):
        opt = make(space)
        opt.tell(opt.ask(1), [1, 2], G={"stress": 1})
        opt.ask_sheet(sheet, 8)
        asked, (header, *rows) = opt.pending_, read(sheet)
        assert header[-3:] == ["f0", "f1", "stress"]
        write(sheet, [header, *([*row[:-3], i, -i, -1] for i, row in enumerate(rows))])
        opt.tell_sheet(sheet)
        np.testing.assert_equal(opt.pareto_X_, asked)
        sheet.unlink()


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.slow
def test_a_round_trip_through_libreoffice(lab, sheet, tmp_path):
    rows, expected = filled(lab, sheet)
    write(sheet, rows)
    profile, saved = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", sheet
    text_filter = "Text - txt - csv (StarCalc):44,34,76"
    for form in ("ods", "xlsx" if sheet.suffix == ".xlsx" else f"csv:{text_filter}"):
        options = [f"--infilter={text_filter}"] * (saved.suffix == ".csv")
        command = ["soffice", profile, "--headless", *options, "--convert-to", form]
        subprocess.run([*command, "--outdir", tmp_path / "saved", saved], check=True, timeout=300)
        saved = tmp_path / "saved" / f"lab.{form.partition(':')[0]}"
    lab().tell_sheet(saved)
    assert results(lab()) == expected


def test_a_real_labs_records_are_a_warm_start(shared):
    sheet = shared / "data" / "reizman_suzuki.csv"
    table = pd.read_csv(sheet)
    reals = [name for name in table if name not in ("case", "catalyst", "yld", "ton")]
    space = {name: (table[name].min(), table[name].max()) for name in reals}
    space |= {name: sorted(set(table[name])) for name in ("case", "catalyst")}
    opt = skmoo.ParetoOptimizer(space, directions={"yld": "max", "ton": "max"}, random_state=0)
    for _ in range(2):
        opt.tell_sheet(sheet)
    pd.testing.assert_frame_equal(pd.DataFrame(opt.history_)[list(table)], table, check_dtype=False)
    assert len(opt.ask(4)) == 4
