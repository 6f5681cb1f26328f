"""Reads a cell as a number, with a decimal point or comma, or as the label of a choice."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from skmoo._space.axes import Choice, label
from skmoo._space.blocks import Arrangement
from skmoo._storage.sheets.files import unescaped

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_EVERYDAY = re.compile(r"-?[0-9]{1,99}(\.([0-9]{1,2}|[0-9]{4,}))?")  # Unambiguous: the fast path.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # Thousands, or three decimals.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
# A number that a spreadsheet has shortened: to nine decimals, or to an exponent if it is below 1e-4
# or at least 1e11.
_CUT = re.compile(r"-?\d[.,](\d{2,})E(-(?!0*[0-4]$)\d+|\+(?!0*(?:\d|10)$)\d+)|-?0[.,](\d{9,})")
_DIGITS_KEPT = 1e-8  # Spreadsheets keep as few as nine.
_NO_ITEMS = "(none)"
_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2019", "-  '")


class CellError(ValueError):
    """Says what is wrong with a cell. The caller adds the row and the column."""


def is_empty(cell: Any) -> bool:
    """Say whether a cell is blank."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def cell_of(value: Any) -> Any:
    """Return a finite number or a text as it is, and any other object as Python writes it."""
    value = value.item() if hasattr(value, "item") and not value.ndim else value
    if isinstance(value, str) or (type(value) in (int, float) and abs(value) < math.inf):
        return value
    return " ".join(label(value).split())


def folded(text: Any) -> str:
    """Return text without what people vary: case, spaces and underscores."""
    return re.sub(r"[\s_\ufeff]+", "", _plain_letters(unescaped(str(text).strip())))


def is_shown_as(cell: Any, number: float, exact: float) -> bool:
    """Say whether a cell's number is an exact number as a spreadsheet would have rounded it."""
    cut = _CUT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    last_place = 10.0 ** min(int(cut[2] or 0) - len(cut[1] or cut[3]), 300) if cut else 0
    return math.isclose(number, exact, rel_tol=_DIGITS_KEPT, abs_tol=0.501 * last_place)


class Numbers:
    """Reads the numbers of one sheet. Unambiguous ones settle what "1,234" and "1.234" mean.

    `typed` are the cells that people have filled in. Their style may differ from that of the
    `asked` cells, which skmoo wrote.
    """

    def __init__(self, typed: Iterable[Any], asked: Iterable[Any], delimiter: str) -> None:
        own, others = (
            [_bare(cell) for cell in cells if isinstance(cell, str)] for cells in (typed, asked)
        )
        theirs = _decimal_marks(own)
        marks = theirs | _decimal_marks(others)
        unclear = {text[-4] for text in own + others if _EITHER.fullmatch(text)}
        # Without such evidence, the decimal mark is a comma only if the delimiter is a semicolon.
        self._decimal = marks or ({","} if delimiter == ";" else {"."})
        self.has_decimal_commas = "," in (marks or self._decimal & unclear)
        # Someone who writes 1250 without a separator probably means no thousands by "2,500".
        is_settled = any(map(_grouping, own + others)) or (
            bool(theirs) and not any(re.match(r"[+-]?\d{4}", text) for text in own)
        )
        self._thousands = {*".,"} - marks if is_settled and marks else set()

    def read(self, cell: Any) -> float:
        """Return the finite number in a cell, or raise."""
        if isinstance(cell, str) and _EVERYDAY.fullmatch(cell):
            return float(cell)
        if isinstance(cell, str):
            text = _bare(cell)
            if _EITHER.fullmatch(text) and text[-4] in self._thousands:
                return float(text[:-4] + text[-3:])
            if _EITHER.fullmatch(text) and self._decimal != {text[-4]}:
                raise CellError(
                    f"{cell!r} could have decimals or thousands. Write it as {text}0 or as "
                    f"{text[:-4]}{text[-3:]}"
                )
            text = text.replace(_grouping(text), "")
            if _PLAIN.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
                return number
        elif isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        raise CellError(f"{cell!r} is not a number")


def _bare(cell: str) -> str:
    return cell.strip().translate(_SIGNS).removeprefix("'")


def _grouping(text: str) -> str:
    """Return the thousands separator of a number that has an unambiguous one, or ""."""
    grouped = None if _PLAIN.fullmatch(text) else _GROUPED.fullmatch(text)
    return grouped[1] if grouped else ""


def _decimal_marks(texts: list[str]) -> set[str]:
    """Return the decimal marks of the unambiguous numbers. "1,234,567" implies a point."""
    marks = set()
    for text in texts:
        separator = _grouping(text)
        if separator in (".", ","):
            marks |= {*".,"} - {separator}
        elif separator or (_PLAIN.fullmatch(text) and not _EITHER.fullmatch(text)):
            marks |= {*".,"}.intersection(text)
    return marks


class Labels:
    """The cells that stand for the choices of a variable, present and former."""

    def __init__(self, axis: Choice, column: Iterable[Any] = ()) -> None:
        self._choices, seen = (*axis.choices, *axis.retired), Counter[str]()
        self.cells: list[Any] = []
        for choice in self._choices:
            seen[text := str(cell := cell_of(choice))] += 1
            self.cells.append(f"{text} #{seen[text]}" if seen[text] > 1 else cell)
        self._exact = {str(cell): i for i, cell in enumerate(self.cells)}
        self._alike: dict[Any, list[int]] = {}
        for i, cell in enumerate(self.cells):
            self._alike.setdefault(_likeness(cell), []).append(i)
        # A cell such as "007" or "2.10" shows that no spreadsheet has turned the labels into
        # numbers.
        self._is_intact = any(
            isinstance(c, str) and re.fullmatch(r"0\d+|.*\.\d*0", c) for c in column
        )

    def read(self, cell: Any, expected: float | None, is_text: bool) -> int:
        """Return the index of a cell's choice.

        `expected` is the choice that the row was asked with.
        """
        text = "" if cell is None else str(cell)
        if text.startswith("'") and text not in self._exact and text[1:] in self._exact:
            return self._exact[text[1:]]
        exact, alike = self._exact.get(text), self._alike.get(_likeness(cell), [])
        is_sure = is_text or self._is_intact or not isinstance(_likeness(cell), float)
        if exact is not None and (is_sure or exact == expected or expected not in alike):
            return exact
        if not alike and isinstance(number := _likeness(cell), float):
            cells = enumerate(self.cells)
            alike = [i for i, c in cells if type(c) is float and is_shown_as(cell, number, c)]
            alike = [i for i in alike if i == expected] or alike
        if len(alike) == 1:
            return alike[0]
        if alike:
            options = " or ".join(f"'{self.cells[i]}" for i in alike)
            raise CellError(
                f"{cell!r} could be several choices. Write {options}, with the apostrophe"
            )
        raise CellError(f"{cell!r} is not one of the choices {self.cells!r:.300}")


class Items:
    """The cells that stand for orders or subsets: the items' labels, separated by semicolons."""

    def __init__(self, axis: Arrangement) -> None:
        self._axis, self._labels = axis, Labels(axis.items)

    def cell(self, numbers: list[float]) -> str:
        """Return the text for a stored value."""
        texts = (str(self._labels.cells[i]) for i in self._axis.indices(np.array(numbers)))
        return "; ".join(map(_quoted, texts)) or _NO_ITEMS

    def read(self, cell: Any) -> list[Any]:
        """Return the items that a cell names."""
        if is_empty(cell):
            raise CellError(
                f"a row with results needs its settings. For no items, write {_NO_ITEMS}"
            )
        text = " ".join(unescaped(str(cell).strip()).splitlines())
        if text.lower() == _NO_ITEMS:
            return []
        fault = None
        for mark in ";,":
            names = next(csv.reader([text], delimiter=mark, skipinitialspace=True))
            try:
                return [
                    self._axis.items.choices[self._labels.read(name, None, True)] for name in names
                ]
            except CellError as error:
                fault = fault or error
        raise CellError(fault)


def _quoted(text: str) -> str:
    is_plain = text == text.strip() != "" and text.lower() != _NO_ITEMS and not {*text} & {*';"'}
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def _plain_letters(text: str) -> str:
    """Fold the case, and normalize accents, which macOS encodes differently."""
    return unicodedata.normalize("NFKC", text).casefold()


def _likeness(cell: Any) -> Any:
    """Normalize a label, to undo what a spreadsheet or a typist may have changed."""
    text = "" if cell is None else str(cell).strip()
    return (
        float(text.replace(",", "."))
        if _PLAIN.fullmatch(text)
        else " ".join(_plain_letters(text).split())
    )
