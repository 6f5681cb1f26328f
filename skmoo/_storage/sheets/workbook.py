"""A worksheet of an Excel file as a grid of cells, and adding rows to it."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from skmoo._storage.sheets.files import UNCALCULATED, Grid, Rating, replacing

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 1_048_576, 16_384, 32_767
_TITLE = re.compile(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_SAVED_FORMULA = re.compile(r'<c r="(\w+)"([^>]*)>(<f[^>]*/>|<f[^>]*>[^<]*</f>)<v(?: ?/>|></v>)')


class Workbook:
    """The named worksheet of an Excel file, or the one that fits best. A new one has no data.

    Attributes
    ----------
    title : str
        That of the worksheet, which need not exist.
    titles, rivals : list of str
        Those of all worksheets, and of the others that fit at least as well.
    doubtful : set of (int, int)
        The formulas whose value of 0 may be a placeholder.
    """

    delimiter = ""

    def __init__(
        self, path: Path, data: bytes | None, rate: Rating = len, title: str | None = None
    ) -> None:
        try:
            import openpyxl
        except ImportError as error:
            raise ImportError(
                "An .xlsx sheet needs openpyxl. Install skmoo with its sheets extra, "
                "skmoo[sheets], or run: pip install openpyxl"
            ) from error
        if not isinstance(title, str | None):
            raise TypeError(f"worksheet must be the name of a worksheet; got {title!r}.")
        self.path, self._data, self._library = path, data, openpyxl
        # The formulas' cells as the file has calculated them, by worksheet, row and column.
        self._stored: dict[tuple[str, int, int], Any] = {}
        self._is_uncalculated = False
        grids = {} if self._data is None else self._read(self._data)
        ratings = {name: rate(grid) for name, grid in grids.items()}
        title = (
            max(ratings, key=ratings.__getitem__, default="SheetIdentity")
            if title is None
            else title
        )
        self.title = next((name for name in grids if name.lower() == title.lower()), title)
        if self.title not in grids and not _TITLE.fullmatch(title):
            raise ValueError(
                "worksheet must have 1 to 31 characters, none of []:*?/\\ and no apostrophe at "
                f"an end; got {title!r}."
            )
        self.titles, self.grid = list(grids), grids.get(self.title, [])
        own = ratings.pop(self.title, 0)
        self.rivals = [name for name, rating in ratings.items() if rating >= own]
        self.doubtful = {
            (i, j)
            for (name, i, j), cell in self._stored.items()
            if self._is_uncalculated and name == self.title and cell.value == 0
        }

    def check_room(self, n_rows: float, n_columns: int) -> None:
        """Raise unless a worksheet can have this size."""
        if n_rows > _MOST_ROWS or n_columns > _MOST_COLUMNS:
            raise ValueError(
                f"A workbook holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} columns, and "
                f"{self.path} would need {n_rows:,.0f} of {n_columns:,}. Use a .csv file."
            )

    def append(
        self, rows: Grid, at: int, has_decimal_commas: bool, when_ready: Callable[[], None]
    ) -> None:
        """Add rows from row `at` on, counted from 0. Text is stored as text, never as a formula."""
        texts = (cell for row in rows for cell in row if isinstance(cell, str))
        if odd := [text for text in texts if len(text) > _LONGEST_CELL or _CONTROL.search(text)]:
            raise ValueError(
                f"A workbook's cell holds {_LONGEST_CELL:,} characters, and no control characters; "
                f"got {odd[0]!r:.100}. Use a .csv file."
            )
        if self._data is None:
            book = self._library.Workbook()
            book.active.title = self.title
        else:
            book = self._library.load_workbook(io.BytesIO(self._data), rich_text=True)
        sheet = book[self.title] if self.title in book else book.create_sheet(self.title)
        # Taken before any of these cells moves.
        formulas = [(book[t].cell(i + 1, j + 1), c) for (t, i, j), c in self._stored.items()]
        if rows and at:
            at = self._make_room(sheet, at, rows)
        for i, row in enumerate(rows, at + 1):
            for j, value in enumerate(row, 1):
                if value in (None, ""):
                    continue
                if isinstance(cell := sheet.cell(i, j), self._library.cell.MergedCell):
                    raise ValueError(f"{self.path} has merged cells in row {i}. Unmerge them.")
                cell.value = value
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
        if calculation := book.calculation:
            # Mark the file as saved by an old version, so that Excel recalculates it.
            # fullCalcOnLoad would do that too, but would make every 0 suspect when the file is read
            # again.
            calculation.calcId, calculation.fullCalcOnLoad = 0, self._is_uncalculated or None
        with replacing(self.path, when_ready) as file:
            self._save(book, formulas, file)

    def _make_room(self, sheet: Any, at: int, rows: Grid) -> int:
        """Extend tables and filters to the rows that are added after row `at`.

        Return the new `at`.
        """
        as_range, n = self._library.worksheet.cell_range.CellRange, len(rows)
        filled = [j for j, cell in enumerate(rows[0], 1) if cell is not None]
        last_row = as_range(None, filled[0], at, filled[-1], at)
        tables = [
            (table, area)
            for table in sheet.tables.values()
            if not (area := as_range(table.ref)).isdisjoint(last_row)
        ]
        totals = [area for table, area in tables if table.totalsRowCount and area.max_row == at]
        for area in totals:  # The totals stay in the last row.
            sheet.move_range(as_range(None, area.min_col, at, area.max_col, at), rows=n)
        end = at + n - bool(totals)
        ends = [(table, at + n) for table, _ in tables]
        ends += [(table.autoFilter, end) for table, _ in tables] + [(sheet.auto_filter, end)]
        for owner, last in ends:
            if owner is not None and re.fullmatch(r"[A-Z]+\d+:[A-Z]+\d+", owner.ref or ""):
                area = as_range(owner.ref)
                if area.min_row <= at <= area.max_row + bool(totals):
                    area.max_row = max(area.max_row, last)
                    owner.ref = area.coord
        return end - n

    def _save(self, book: Any, formulas: list[tuple[Any, Any]], file: Any) -> None:
        """Save a workbook with the values of its formulas, which openpyxl leaves out."""
        book.save(saved := io.BytesIO() if formulas else file)
        if not formulas:
            return
        values: dict[str, dict[str, tuple[str, Any]]] = {}
        for cell, stored in formulas:
            kind, value = stored.data_type, stored.value
            if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
                kind, value = "n", self._library.utils.datetime.to_excel(value, book.epoch)
            value = int(value) if kind == "b" else "" if value is None else value
            part = values.setdefault(cell.parent.path.lstrip("/"), {})
            part[cell.coordinate] = kind if kind in ("n", "b", "e") else "str", value
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(file, "w") as new:
            for entry in old.infolist():
                data, own = old.read(entry), values.get(entry.filename)
                new.writestr(entry, _with_values(data.decode(), own) if own else data)

    def _read(self, data: bytes) -> dict[str, Grid]:
        """Return each worksheet's cells, with its value or `UNCALCULATED` for a formula."""
        cells = self._cells(data, data_only=False)
        if not cells:
            raise ValueError(
                f"{self.path} has no worksheet that can be read. If it is a Strict Open XML "
                "Spreadsheet, save it as an ordinary Excel Workbook."
            )
        places = [
            (title, i, j)
            for title, rows in cells.items()
            for i, row in enumerate(rows)
            for j, cell in enumerate(row)
            if cell.data_type == "f"
        ]
        grids = {t: [[cell.value for cell in row] for row in rows] for t, rows in cells.items()}
        if not places:
            return grids
        cells = self._cells(data, data_only=True)
        stored = {(t, i, j): cells[t][i][j] for t, i, j in places}
        # openpyxl reports this flag as set where the file has none.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            self._is_uncalculated = any(_TO_CALCULATE.search(archive.read(n)) for n in parts)
        # A program that cannot calculate sets the flag, and stores 0 for every formula.
        has_values = any(c.value and c.value != datetime.time() for c in stored.values())
        if has_values or not self._is_uncalculated:
            self._stored = {
                place: cell
                for place, cell in stored.items()
                if cell.value is not None or cell.data_type == "str"
            }
        for t, i, j in places:
            grids[t][i][j] = stored[t, i, j].value if (t, i, j) in self._stored else UNCALCULATED
        return grids

    def _cells(self, data: bytes, data_only: bool) -> dict[str, Grid]:
        try:
            book = self._library.load_workbook(io.BytesIO(data), True, data_only=data_only)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs store wrong ones.
            return {sheet.title: list(sheet.iter_rows()) for sheet in book.worksheets}
        except (zipfile.BadZipFile, LookupError, OSError, SyntaxError, TypeError, ValueError) as e:
            raise ValueError(f"{self.path} is not an Excel workbook: {e}.") from None


def _with_values(xml: str, values: dict[str, tuple[str, Any]]) -> str:
    """Fill in the types and values of formulas, by their cells' names."""

    def filled(found: re.Match[str]) -> str:
        name, attributes, formula = found.groups()
        if name not in values:
            return found[0]
        kind, value = values[name]
        return f'<c r="{name}"{attributes} t="{kind}">{formula}<v>{escape(str(value))}</v>'

    return _SAVED_FORMULA.sub(filled, xml)
