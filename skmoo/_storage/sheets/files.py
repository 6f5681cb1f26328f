"""CSV and Excel files as grids of cells, read as people save them and added to in their style."""

import codecs
import csv
import io
import os
import re
import shutil
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

Grid = list[list[Any]]
# Says how well the first rows of a grid fit what is looked for; more is better.
Rating = Callable[[Grid], int]

UNCALCULATED = object()  # Stands for a formula whose value the file does not hold.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_MOST_COLUMNS, _LONGEST_CELL = 16_384, 32_767
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def open_sheet(path: Path, rate: Rating) -> "TextSheet | Workbook":
    """Return a file as a grid; an empty one if it does not exist."""
    if path.suffix.lower() == ".xlsx":
        return Workbook(path, rate)
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        raise ValueError(f"path must be that of a .csv or .xlsx file; got {path}.")
    return TextSheet(path, rate)


class TextSheet:
    """A CSV file. All cells are text."""

    rivals: Sequence[str] = ()

    def __init__(self, path: Path, rate: Rating) -> None:
        self.path, data = path, path.read_bytes() if path.exists() else b""
        self._mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
        self._text, self._encoding = _decoded(path, data[len(self._mark) :], self._mark)
        own = "\t" if path.suffix.lower() == ".tsv" else ","
        self.delimiter = max(own + ",;\t|", key=lambda d: rate(self._cells(d, self._text[:99_999])))
        try:
            self.grid = self._cells(self.delimiter, self._text, is_strict=True)
        except csv.Error as error:
            raise ValueError(
                f"{path} has a quotation mark that is out of place: {error}."
            ) from None

    def append(
        self, rows: Grid, at: int, has_decimal_commas: bool, when_ready: Callable[[], None]
    ) -> None:
        """Add rows after all others. What is there stays as it is."""
        ending = re.search(r"\r\n?|\n", self._text)
        newline, out = ending[0] if ending else "\r\n", io.StringIO()
        for row in rows:
            # With both as the terminator, the writer quotes a cell that holds either.
            writer = csv.writer(line := io.StringIO(), delimiter=self.delimiter)
            writer.writerow(_as_text(cell, has_decimal_commas) for cell in row)
            out.write(line.getvalue().removesuffix("\r\n") + newline)
        is_open = self._text and not self._text.endswith(("\r", "\n"))
        text = self._text + newline * bool(is_open) + out.getvalue()
        data = codecs.BOM_UTF8 + text.encode()  # Without the mark, Excel would guess wrongly.
        if self._mark or text.isascii() or not self._text.isascii() or self._encoding != "utf-8":
            with suppress(UnicodeEncodeError):
                data = self._mark + text.encode(self._encoding)
        with _replacing(self.path, when_ready) as file:
            file.write(data)

    @staticmethod
    def _cells(delimiter: str, text: str, is_strict: bool = False) -> Grid:
        lines = io.StringIO(text, newline="")
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=is_strict))


class Workbook:
    """The worksheet of an Excel file that fits best. Cells are text, numbers or None."""

    delimiter = ""
    rivals: Sequence[str] = ()

    def __init__(self, path: Path, rate: Rating) -> None:
        try:
            import openpyxl
        except ImportError as error:
            raise ImportError(
                "An .xlsx sheet needs openpyxl. Install skmoo with its sheets extra, "
                "skmoo[sheets], or run: pip install openpyxl"
            ) from error
        self.path, self._library = path, openpyxl
        self.grid: Grid = []
        if not path.exists():
            return
        grids = self._grids(with_formulas=True)
        best = max(map(rate, grids.values()))
        self._title, *others = [title for title, grid in grids.items() if rate(grid) == best]
        self.rivals = others  # Worksheets that fit as well.
        self.grid = grids[self._title]
        formulas = [
            (i, j)
            for i, row in enumerate(self.grid)
            for j, c in enumerate(row)
            if c is UNCALCULATED
        ]
        values = self._grids(with_formulas=False)[self._title] if formulas else []
        for i, j in formulas:
            self.grid[i][j] = values[i][j]

    def append(
        self, rows: Grid, at: int, has_decimal_commas: bool, when_ready: Callable[[], None]
    ) -> None:
        """Add rows from row `at` on, counted from 0. Text is stored as text, never as a formula."""
        longest = max((len(c) for row in rows for c in row if isinstance(c, str)), default=0)
        if longest > _LONGEST_CELL or max(map(len, rows), default=0) > _MOST_COLUMNS:
            raise ValueError(
                f"A workbook holds {_MOST_COLUMNS:,} columns of {_LONGEST_CELL:,} characters, "
                "which is too few for these points. Use a .csv file."
            )
        exists = self.path.exists()
        book = (
            self._library.load_workbook(self.path, rich_text=True)
            if exists
            else self._library.Workbook()
        )
        sheet = book[self._title] if exists else book.active
        for i, row in enumerate(rows, at + 1):
            for j, value in enumerate(row, 1):
                if isinstance(value, str) and value:
                    cell = sheet.cell(i, j, value)
                    cell.data_type, cell.number_format = "s", "@"
                elif value not in (None, ""):
                    sheet.cell(i, j, value)
        with _replacing(self.path, when_ready) as file:
            book.save(file)

    def _grids(self, with_formulas: bool) -> dict[str, Grid]:
        data = io.BytesIO(self.path.read_bytes())
        try:
            book = self._library.load_workbook(data, read_only=True, data_only=not with_formulas)
        except (zipfile.BadZipFile, KeyError) as error:
            raise ValueError(f"{self.path} is not an Excel workbook: {error}.") from None
        blank = "f" if with_formulas else "n"  # The type of a formula, or of one without a value.
        grids = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs store wrong ones.
            grids[sheet.title] = [
                [
                    UNCALCULATED
                    if c.data_type == blank and (with_formulas or c.value is None)
                    else c.value
                    for c in row
                ]
                for row in sheet.iter_rows()
            ]
        return grids


def unescaped(text: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running text."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _as_text(cell: Any, has_decimal_commas: bool) -> str:
    if isinstance(cell, str):
        is_number = re.fullmatch(r"-\d+(\.\d+)?", cell)
        return "'" + cell if _FORMULA.match(cell) and not is_number else cell
    text = "" if cell is None else repr(cell)
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        text += "0"  # Or it could be read as thousands.
    return text.replace(".", ",") if has_decimal_commas else text


def _decoded(path: Path, data: bytes, mark: bytes) -> tuple[str, str]:
    encodings = [_MARKS[mark]] if mark else ["utf-8", "cp1252"]
    if not mark and b"\0" in data[:99]:
        encodings = ["utf-16-le" if data.index(0) % 2 else "utf-16-be"]
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding), encoding
    raise ValueError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252.")


@contextmanager
def _replacing(path: Path, when_ready: Callable[[], None]) -> Iterator[Any]:
    """Provide a file that takes the place of `path` once it is whole and `when_ready` has run."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        when_ready()
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
