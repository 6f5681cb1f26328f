"""CSV files as grids of cells, read as people save them and added to in their style."""

import codecs
import csv
import io
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

Grid = list[list[Any]]
# Scores how well the first rows of a grid match the expected headings. Higher is better.
Rating = Callable[[Grid], int]

UNCALCULATED = object()  # Stands for a formula whose value the file does not hold.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


class TextSheet:
    """A CSV file with its `data`, or None for a new one. All cells are text."""

    title = None
    titles: Sequence[str] = ()
    rivals: Sequence[str] = ()
    doubtful: Collection[tuple[int, int]] = ()

    def __init__(self, path: Path, data: bytes | None, rate: Rating = len) -> None:
        self.path, data = path, data or b""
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
        data = codecs.BOM_UTF8 + text.encode()  # Without the BOM, Excel guesses wrongly.
        if self._mark or text.isascii() or not self._text.isascii() or self._encoding != "utf-8":
            with suppress(UnicodeEncodeError):
                data = self._mark + text.encode(self._encoding)
        with replacing(self.path, when_ready) as file:
            file.write(data)

    @staticmethod
    def _cells(delimiter: str, text: str, is_strict: bool = False) -> Grid:
        lines = io.StringIO(text, newline="")
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=is_strict))


def unescaped(text: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running text."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _as_text(cell: Any, has_decimal_commas: bool) -> str:
    if isinstance(cell, str):
        is_number = re.fullmatch(r"-\d+(\.\d+)?", cell)
        return "'" + cell if _FORMULA.match(cell) and not is_number else cell
    text = "" if cell is None else repr(cell)
    # Avoid exponents, with which a spreadsheet keeps only three digits. Below 1e-9 keep them, since
    # pandas counts leading zeros among the digits that it reads.
    if "e-0" in text:
        text = np.format_float_positional(cell)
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
def replacing(path: Path, when_ready: Callable[[], None]) -> Iterator[Any]:
    """Provide a temporary file that replaces `path` when complete, after `when_ready` has run."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            old = path.stat()
            for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
                with suppress(OSError):  # Only root may change the owner.
                    os.chown(draft, *owner)
            shutil.copymode(path, draft)
        when_ready()
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
