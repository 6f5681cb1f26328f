"""Workbooks as other programs save them, and their worksheets."""

import datetime
import io
import os
import re
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.worksheet.filters import AutoFilter, CustomFilter, CustomFilters, FilterColumn
from openpyxl.worksheet.table import Table

import skmoo

pytestmark = pytest.mark.filterwarnings("error")
BOOK, HEADER = "lab.xlsx", ["id", "heat", "y", "w"]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return skmoo.NSGA2({"heat": (30, 120)}, directions={"y": "max", "w": "min"}, random_state=0)


def edit(title=None, change=lambda sheet: None, **cells):
    book = openpyxl.load_workbook(BOOK)
    sheet = book[title] if title else book.active
    for name, value in cells.items():
        sheet[name] = value
    change(sheet)
    book.save(BOOK)


def write(**worksheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in worksheets.items():
        sheet = book.create_sheet(title)
        for row in [HEADER, *([None, *row] for row in rows)]:
            sheet.append(row)
    book.save(BOOK)


def substitute(pattern, replacement):
    with (
        zipfile.ZipFile(io.BytesIO(Path(BOOK).read_bytes())) as old,
        zipfile.ZipFile(BOOK, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name).decode()))


def calculate(is_marked=False, **values):
    """Store values for formulas, as a program does that may mark them as not calculated."""
    for name, value in values.items():
        kind = {str: "str", bool: "b"}.get(type(value), "n")
        text = int(value) if kind == "b" else value
        pattern = rf'(<c r="{name}"[^>]*)>(<f>[^<]*</f>)<v ?(/>|></v>)'
        substitute(pattern, rf'\1 t="{kind}">\2<v>{text}</v>')
    if not is_marked:
        substitute(' fullCalcOnLoad="1"', "")


def gains(lab):
    return lab.history_["y"].tolist()


def test_placeholders_are_no_results_before_or_after_rows_are_added(lab):
    lab.ask_sheet(BOOK, 1)
    edit(C2="=3/4", D2=5)
    calculate(is_marked=True, C2=0)
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"rows \[2\] .* formulas without values"):
            lab.tell_sheet(BOOK)
        lab.ask_sheet(BOOK, 1)
    assert lab.n_evals_ == 0


def test_a_placeholder_among_the_settings_is_blamed(lab):
    write(Runs=[["=20*3", 1, 2]])
    calculate(is_marked=True, B2=0)
    with pytest.raises(ValueError, match=r"row 2, column 'heat': .* formulas without values"):
        lab.tell_sheet(BOOK)


def test_a_zero_beside_calculated_values_is_read_with_a_warning(lab):
    write(Runs=[[50, "=1-1", "=1+1"]])
    calculate(is_marked=True, C2=0, D2=2)
    with pytest.warns(UserWarning, match="formulas with the value 0"):
        lab.tell_sheet(BOOK)
    assert gains(lab) == [0]


def test_formulas_keep_their_values_on_every_worksheet(lab):
    write(Runs=[["=25*2", "=1-1", "=2-2"]], Notes=[])
    edit("Notes", A1='="a<b"', B1="=TRUE()", C1="=TODAY()", D1='=""')
    edit("Notes", lambda sheet: setattr(sheet["C1"], "number_format", "yyyy-mm-dd"))
    calculate(B2=50, C2=0, D2=0, A1="a&lt;b", B1=True, C1=45000, D1="")
    for _ in range(2):
        lab.ask_sheet(BOOK, 1)
        lab.tell_sheet(BOOK)
    assert (lab.pareto_X_, gains(lab)) == ([{"heat": 50}], [0])
    notes = next(openpyxl.load_workbook(BOOK, data_only=True)["Notes"].values)
    assert notes == ("a<b", True, datetime.datetime(2023, 3, 15), None)
    assert openpyxl.load_workbook(BOOK)["Runs"]["B2"].value == "=25*2"


def test_a_table_and_its_filter_grow_above_its_totals(lab):
    def add_tables(sheet):
        runs = Table(displayName="Runs", ref="A1:D4", totalsRowCount=1)
        runs.autoFilter = AutoFilter("A1:D3")
        sheet.add_table(runs)
        sheet.add_table(Table(displayName="Prices", ref="G1:G4"))

    lab.ask_sheet(BOOK, 2)
    edit(None, add_tables, C2=7, D2=1, A4="Total", C4="=SUBTOTAL(109,Runs[y])", G1="price")
    calculate(C4=7)
    lab.ask_sheet(BOOK, 2)
    sheet = openpyxl.load_workbook(BOOK, data_only=True).active
    runs = sheet.tables["Runs"]
    assert (runs.ref, runs.autoFilter.ref, sheet.tables["Prices"].ref) == (
        "A1:D6",
        "A1:D5",
        "G1:G4",
    )
    assert [cell.value for cell in sheet["A"]] == ["id", 1, 2, 3, 4, "Total"]
    assert sheet["C6"].value == 7
    with pytest.warns(UserWarning, match=r"rows \[6\] .* totals"):
        lab.tell_sheet(BOOK)
    assert gains(lab) == [7]


def test_a_filtered_worksheet_is_read_and_its_filter_grows(lab):
    def add_filter(sheet):
        not_failed = CustomFilters(customFilter=[CustomFilter("notEqual", "1")])
        sheet.auto_filter = AutoFilter("A1:D2", [FilterColumn(2, customFilters=not_failed)])

    write(Runs=[[50, 1, 2]])
    edit(None, add_filter)
    substitute('"notEqual" val="1"|val="1" operator="notEqual"', lambda m: m[0].replace("1", " "))
    lab.tell_sheet(BOOK)
    lab.ask_sheet(BOOK, 3)
    assert (gains(lab), openpyxl.load_workbook(BOOK).active.auto_filter.ref) == ([1], "A1:D5")


def test_what_a_workbook_cannot_hold_changes_nothing(lab):
    lab.ask_sheet(BOOK, 1)
    edit(None, lambda sheet: sheet.merge_cells("A3:B3"))
    before = Path(BOOK).read_bytes()
    for n, cause in ((1_048_575, "1,048,576 rows"), (1, "merged cells in row 3")):
        with pytest.raises(ValueError, match=cause):
            lab.ask_sheet(BOOK, n)
    assert (len(lab.trials_), Path(BOOK).read_bytes()) == (1, before)


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"schemas\.openxmlformats\.org/(\w+t|\w+ml)/2006", r"purl.oclc.org/ooxml/\1", "Strict"),
        ("</sheetData>", "", "is not an Excel workbook"),
    ],
)
def test_a_file_that_cannot_be_read_is_named(lab, pattern, replacement, cause):
    lab.ask_sheet(BOOK, 1)
    substitute(pattern, replacement)
    warnings.filterwarnings("ignore", module="openpyxl")
    with pytest.raises(ValueError, match=rf"lab\.xlsx.*{cause}"):
        lab.tell_sheet(BOOK)


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="Needs to give files away.")
def test_the_file_keeps_its_owner_and_group(lab):
    lab.ask_sheet(BOOK, 1)
    os.chown(BOOK, 1001, 1002)
    lab.ask_sheet(BOOK, 1)
    assert (os.stat(BOOK).st_uid, os.stat(BOOK).st_gid) == (1001, 1002)


def test_named_worksheets_are_created_and_read(lab):
    lab.ask_sheet(BOOK, 1, worksheet="May")
    lab.ask_sheet(BOOK, 1, worksheet="June")
    lab.ask_sheet(BOOK, 1, worksheet="june")
    assert openpyxl.load_workbook(BOOK).sheetnames == ["May", "June"]
    edit("June", C3=4, D3=1)
    lab.tell_sheet(BOOK, worksheet="June")
    assert [trial.id for trial in lab.trials_ if trial.objectives] == [3]
    for path, title, cause in [
        (BOOK, None, "several worksheets .* worksheet="),
        (BOOK, "July", r"no worksheet 'July', only \['May', 'June'\]"),
        (BOOK, "5/6", "1 to 31 characters"),
    ]:
        with pytest.raises(ValueError, match=cause):
            lab.tell_sheet(path, worksheet=title)
    with pytest.raises(ValueError, match=r"needs an \.xlsx file"):
        lab.ask_sheet("lab.csv", 1, worksheet="May")


def test_a_row_corrects_only_what_came_from_its_worksheet(lab):
    write(May=[[50, 1, 2]], June=[[50, 3, 2]])
    for title in ("May", "June"):
        lab.tell_sheet(BOOK, worksheet=title)
    edit("May", C2=5)
    for title in ("May", "June"):
        lab.tell_sheet(BOOK, worksheet=title)
    assert gains(lab) == [5, 3]


def test_another_worksheet_cannot_replace_a_result_by_its_id(lab):
    lab.ask_sheet(BOOK, 1, worksheet="May")
    edit(C2=1, D2=1)
    lab.tell_sheet(BOOK)
    edit(None, lambda sheet: sheet.parent.copy_worksheet(sheet))
    edit("May Copy", C2=9)
    with pytest.raises(ValueError, match=r"'May Copy', row 2, .* came from .*lab\.xlsx\[May\]"):
        lab.tell_sheet(BOOK, worksheet="May Copy")
    assert gains(lab) == [1]


def test_the_only_worksheet_may_be_renamed_or_named(lab):
    write(May=[[50, 1, 2]])
    lab.tell_sheet(BOOK)
    write(Runs=[[50, 3, 2]])
    lab.tell_sheet(BOOK)
    edit(C2=4)
    lab.tell_sheet(BOOK, worksheet="Runs")
    assert gains(lab) == [4]


def test_a_result_noted_without_its_worksheet_can_be_corrected(lab):
    write(May=[[50, 1, 2]])
    lab.tell_sheet(BOOK)
    lab._current().trials.annotate(1, {"read_from": str(Path(BOOK).resolve())})
    edit(C2=4)
    lab.tell_sheet(BOOK)
    assert gains(lab) == [4]
