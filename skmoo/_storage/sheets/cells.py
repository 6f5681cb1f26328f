"""What a cell means: a number in either convention, or the label of a choice."""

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
_EVERYDAY = re.compile(r"-?[0-9]{1,99}(\.([0-9]{1,2}|[0-9]{4,}))?")  # Clear without a second look.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # Thousands, or three decimals.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_NO_ITEMS = "(none)"
_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2019", "-  '")


class CellError(ValueError):
    """Says what is wrong with a cell; whoever catches it knows where that is."""


def is_empty(cell: Any) -> bool:
    """Say whether a cell is blank."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def folded(text: Any) -> str:
    """Return text without what people vary: case, spaces and underscores."""
    return re.sub(r"[\s_\ufeff]+", "", _plain_letters(unescaped(str(text).strip())))


class Numbers:
    """Reads the numbers of one sheet. Its clear ones settle what "1,234" and "1.234" mean."""

    def __init__(self, cells: Iterable[Any], delimiter: str) -> None:
        texts = [cell.strip() for cell in cells if isinstance(cell, str)]
        self.marks = {
            mark
            for mark in ".,"
            if any(mark in t and _PLAIN.fullmatch(t) and not _EITHER.fullmatch(t) for t in texts)
        }
        # Without any, a comma counts as decimal only where it does not part the cells.
        self._decimal = self.marks or {";": {","}, ",": {"."}}.get(delimiter, {"."})

    def read(self, cell: Any) -> float:
        """Return the finite number in a cell, or raise."""
        if isinstance(cell, str) and _EVERYDAY.fullmatch(cell):
            return float(cell)
        if isinstance(cell, str):
            text = cell.strip().translate(_SIGNS).removeprefix("'")
            if _EITHER.fullmatch(text) and self._decimal != {text[-4]}:
                raise CellError(
                    f"{cell!r} could have decimals or thousands. Write it as {text}0 or as "
                    f"{text[:-4]}{text[-3:]}"
                )
            if not _PLAIN.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
                text = text.replace(grouped[1], "")
            if _PLAIN.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
                return number
        elif isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        raise CellError(f"{cell!r} is not a number")


class Labels:
    """The cells that stand for the choices of a variable, present and former."""

    def __init__(self, axis: Choice, column: Iterable[Any] = ()) -> None:
        self._choices, seen = (*axis.choices, *axis.retired), Counter[str]()
        self.cells: list[Any] = []
        for choice in self._choices:
            choice = choice.item() if hasattr(choice, "item") and not choice.ndim else choice
            text = choice if isinstance(choice, str) else " ".join(label(choice).split())
            seen[text] += 1
            is_number = type(choice) in (int, float) and math.isfinite(choice)
            self.cells.append(
                f"{text} #{seen[text]}" if seen[text] > 1 else choice if is_number else text
            )
        self._exact = {str(cell): i for i, cell in enumerate(self.cells)}
        self._alike: dict[Any, list[int]] = {}
        for i, cell in enumerate(self.cells):
            self._alike.setdefault(_likeness(cell), []).append(i)
        # A spreadsheet that takes the labels for numbers leaves none such as "007" or "2.10".
        self._is_intact = any(
            isinstance(c, str) and re.fullmatch(r"0\d+|.*\.\d*0", c) for c in column
        )

    def read(self, cell: Any, expected: float | None, is_text: bool) -> int:
        """Return the index of a cell's choice, given the one that its row was asked with."""
        text = "" if cell is None else str(cell)
        if text.startswith("'") and text not in self._exact and text[1:] in self._exact:
            return self._exact[text[1:]]
        exact, alike = self._exact.get(text), self._alike.get(_likeness(cell), [])
        is_sure = is_text or self._is_intact or not isinstance(_likeness(cell), float)
        if exact is not None and (is_sure or exact == expected or expected not in alike):
            return exact
        if len(alike) == 1:
            return alike[0]
        if alike:
            options = " or ".join(f"'{self.cells[i]}" for i in alike)
            raise CellError(
                f"{cell!r} could be several choices. Write {options}, with the apostrophe"
            )
        raise CellError(f"{cell!r} is none of the choices {self.cells!r:.300}")


class Items:
    """The cells that stand for orders or subsets: the items' labels, parted by semicolons."""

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
    """Return text in one case, and with one spelling of accents: a Mac has another."""
    return unicodedata.normalize("NFKC", text).casefold()


def _likeness(cell: Any) -> Any:
    """Return what is left of a label after a spreadsheet or a typist has been at it."""
    text = "" if cell is None else str(cell).strip()
    return (
        float(text.replace(",", "."))
        if _PLAIN.fullmatch(text)
        else " ".join(_plain_letters(text).split())
    )
