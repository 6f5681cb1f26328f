"""The table in a sheet: its columns, and its rows as points and results."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, nulled
from skmoo._checks import warn
from skmoo._reading.history import free_names
from skmoo._reading.tell_arguments import warn_of_unread_constraints
from skmoo._results.history import History
from skmoo._space.axes import Choice
from skmoo._space.blocks import Arrangement, Block, Numeric
from skmoo._storage.sheets.cells import (
    CellError,
    Items,
    Labels,
    Numbers,
    folded,
    is_empty,
    is_shown_as,
)
from skmoo._storage.sheets.files import UNCALCULATED, Grid, Rating, TextSheet, unescaped
from skmoo._storage.sheets.settings import headings_of, setting_cells
from skmoo._storage.sheets.workbook import Workbook

_ROWS_SEARCHED = 50  # For the header.
_TOTAL = re.compile(r"((grand|sub-?)?totals?|sum|summe|gesamt):?")
_MEAN = re.compile(r"(mean|average):?")
_QUANTITY = re.compile(r"(\W*|(ca|approx)\W*)\d(?!/)")  # Such as "12 g", and unlike "1/s".
_TO_CALCULATE = "Open and save it in a spreadsheet program that calculates them"


class Row(NamedTuple):
    """A row of a sheet. `values` are its F, G and H: some NaN if it failed, None while it waits."""

    line: int
    id: int | None
    point: list[float]
    values: list[float] | None
    filled: list[float | None] | None = None  # If it waits: its values so far.
    std: list[float | None] | None = None


class SheetTable:
    """Finds the columns of a run in a file, which need not exist."""

    def __init__(self, path: Path, worksheet: str | None, history: History) -> None:
        space, schema = history.space, history.schema
        if schema.F.width is None:
            raise ValueError("A sheet needs to know the objectives: give directions, by name.")
        self.is_named, self._space, self._schema = worksheet is not None, space, schema
        self._own = {
            j: headings_of(name, axis)
            for j, (name, axis, *_) in enumerate(space.columns)
            if name is not None
        }
        self._settings = list(dict.fromkeys(name for own in self._own.values() for name in own))
        *self._results, self._id = free_names([*schema.labels(), "id"], self._settings)
        self._known = space.knowledge.columns(schema)
        # A noisy run reads these columns if someone has added them.
        self._errors = [
            f"{name}_std" for name in schema.F.labels("f") if history.objective_options.noisy
        ]
        self._headings = [self._id, *self._settings, *self._results]
        self.file = _open(path, worksheet, lambda grid: self._header(grid)[0])
        self.place = f"{path}" if worksheet is None else f"{path}, worksheet {self.file.title!r}"
        grid = self.file.grid
        filled = [i for i, row in enumerate(grid) if not all(map(is_empty, row))]
        self._end, self._top = filled[-1] + 1 if filled else 0, self._header(grid)[1]
        self._columns = self._find_columns() if filled else {}
        if filled and worksheet is None and self.file.rivals:
            raise ValueError(
                f"{path} has several worksheets with the run's columns, such as "
                f"{self.file.title!r} and {self.file.rivals[0]!r}. Name one with worksheet=."
            )
        self._lines = [i for i in filled if i > self._top and grid[i] != grid[self._top]]
        self._labels = {
            j: Labels(column.axis, self._column(column.name))
            for j, column in enumerate(space.columns)
            if column.name is not None and isinstance(column.axis, Choice)
        }
        self._items = {
            j: Items(column.axis)
            for j, column in enumerate(space.columns)
            if isinstance(column.axis, Arrangement)
        }
        texts = self._labels.keys() | self._items.keys()
        numeric = {name for j, own in self._own.items() if j not in texts for name in own}
        self._asides = [i for i in self._lines if self._is_total(i)]
        self._asides += [i for i in self._lines[:1] if self._is_units(i, numeric)]
        self._lines = [i for i in self._lines if i not in self._asides]
        typed = [cell for name in self._results + self._errors for cell in self._column(name)]
        asked: list[Any] = []
        for i in self._lines:
            cells = typed if is_empty(self._cell(i, self._id)) else asked
            cells += [self._cell(i, name) for name in numeric]
        self._numbers = Numbers(typed, asked, self.file.delimiter)

    def ids(self) -> dict[int, int | None]:
        """Return the id in each row that is not empty, by the row's position in the file."""
        ids: dict[int, int | None] = {}
        first: dict[int | None, int] = {}
        for i, cell in zip(self._lines, self._column(self._id), strict=True):
            ids[i] = None if is_empty(cell) else int(number := self._number(i, self._id, cell))
            if ids[i] is not None and ids[i] != number:
                raise self.fault(i, self._id, f"{cell!r} is not a whole number")
            if ids[i] is not None and first.setdefault(ids[i], i) != i:
                cause = f"row {first[ids[i]] + 1} has this id too. Leave it empty for a new result"
                raise self.fault(i, self._id, cause)
        return ids

    def rows(self, asked: Mapping[int, list[float]], next_id: int) -> Iterator[Row]:
        """Yield the rows. `asked` has the stored row of each id."""
        if not self._columns:
            raise ValueError(f"{self.place} is empty: it has no header either.")
        for i, number in self.ids().items():
            if number is not None and not 0 < number < next_id:
                cause = f"this run has not given the id {number}. Leave it empty for a new result"
                raise self.fault(i, self._id, cause)
            self._check_length(i)
            cells = [self._cell(i, name) for name in self._results]
            has_failed = any(isinstance(c, str) and c.strip().lower() == "failed" for c in cells)
            values = [math.nan] * len(cells)
            for j, (name, cell) in enumerate(zip(self._results, cells, strict=True)):
                with suppress(*[ValueError] * has_failed):  # A failed row may contain any text.
                    values[j] = math.nan if _is_unknown(cell) else self._number(i, name, cell)
            blank = {j for j, value in enumerate(values) if math.isnan(value)}
            if has_failed or not blank or (blank <= self._known.keys() and len(blank) < len(cells)):
                point = self._point(i, asked.get(number or 0))
                for j in () if has_failed else blank:
                    values[j] = self._known[j].at(self._space.points(np.array([point], float)))[0]
                yield Row(i, number, point, values, std=self._std(i))
            elif UNCALCULATED not in cells:
                point = []
                with suppress(ValueError):  # A row that still waits may be incomplete.
                    point = self._point(i, asked.get(number)) if number else []
                is_begun = point and len(blank) < len(cells)
                yield Row(i, number, point, None, nulled(values) if is_begun else None)

    def warn_of_the_rest(self, rows: Sequence[Row]) -> None:
        """Warn about the rows and columns that were ignored, given what `rows` has yielded."""
        self.warn_of(sorted(self._asides), "are taken for units or totals, and ignored.")
        self.warn_of(
            sorted(set(self._lines) - {row.line for row in rows}),
            f"have formulas without values, and are left as they were. {_TO_CALCULATE}.",
        )
        own = set(self._columns.values())
        doubtful = {i for i, j in self.file.doubtful if j in own}
        self.warn_of(
            [row.line for row in rows if row.values and row.line in doubtful],
            "have formulas with the value 0, which is read although the file is marked as not "
            f"calculated. {_TO_CALCULATE}.",
        )
        waiting = (row.line for row in rows if row.id is None and row.values is None)
        self.warn_of(
            [i for i in waiting if not all(is_empty(self._cell(i, n)) for n in self._columns)],
            "have no id and lack results, so they are ignored, and their points may be asked "
            "for. Fill them in, or write failed.",
        )
        grid = self.file.grid
        others = [
            name
            for j, name in enumerate(grid[self._top])
            if j not in own
            and not all(is_empty(c) for i in self._lines for c in grid[i][j : j + 1])
        ]
        warn_of_unread_constraints(self.place, others, self._schema)

    def warn_of(self, lines: Sequence[int], words: str) -> None:
        """Warn of some rows, if there are any."""
        if lines:
            warn(self.sentence(lines, words))

    def sentence(self, lines: Sequence[int], words: str) -> str:
        """Return a sentence that begins with the numbers of some rows."""
        return f"The rows {[line + 1 for line in lines[:20]]} of {self.place} {words}"

    def check_can_append(self, n: int) -> None:
        """Raise unless `n` rows with ids can be added."""
        if isinstance(self.file, Workbook):
            n_rows = max(self._end, 1) + min(n, self._space.size)
            self.file.check_room(n_rows, len(self._headings))
        if self._columns and self._id not in self._columns:
            raise self.fault(
                self._top, self._id, "there is no such column. Add one, and leave it empty"
            )

    def append(self, ids: list[int], V: Floats, when_ready: Callable[[], None]) -> None:
        """Add rows with empty results, and a header if the file has none.

        The file changes only after `when_ready` has returned, when little else can go wrong.
        """
        columns = self._columns or {name: j for j, name in enumerate(self._headings)}
        rows: Grid = [] if self._columns else [list(self._headings)]
        width = len(self.file.grid[self._top]) if self._columns else len(columns)
        new: Grid = [[None] * width for _ in ids]
        for own in [{self._id: ids}, *setting_cells(self._space, V).values()]:
            for heading, cells in own.items():
                for row, cell in zip(new, cells, strict=True):
                    row[columns[heading]] = cell
        self.file.append(rows + new, self._end, self._numbers.has_decimal_commas, when_ready)

    def fault(self, line: int, column: str, cause: Any) -> ValueError:
        """Return the error for a cell."""
        return ValueError(f"{self.place}, row {line + 1}, column {column!r}: {cause}.")

    def id_fault(self, line: int, cause: str) -> ValueError:
        """Return the error for a row's id."""
        return self.fault(line, self._id, cause)

    def _std(self, line: int) -> list[float | None] | None:
        """Return the standard errors in a row's columns for them, if there are any."""
        cells = {name: self._cell(line, name) for name in self._errors}
        errors = [None if _is_unknown(c) else self._number(line, n, c) for n, c in cells.items()]
        for name, error in zip(cells, errors, strict=True):
            if not 0 <= (error or 0) < math.inf:
                raise self.fault(line, name, f"a standard error cannot be {error}")
        return errors if any(error is not None for error in errors) else None

    def _header(self, grid: Grid) -> tuple[int, int]:
        """Find the header: return the most headings that one row has, and that row's position."""
        wanted = set(map(folded, self._headings))
        counts = [len(wanted.intersection(map(folded, row))) for row in grid[:_ROWS_SEARCHED]] or [
            0
        ]
        return max(counts), counts.index(max(counts))

    def _find_columns(self) -> dict[str, int]:
        header = [
            "" if cell is None else unescaped(str(cell).strip())
            for cell in self.file.grid[self._top]
        ]
        places = {
            n: [j for j, c in enumerate(header) if folded(c) == folded(n)] for n in self._headings
        }
        is_complete = all(places[name] for name in self._headings[1:])
        for name, found in places.items():
            exact = [j for j in found if header[j] == name]
            # Prefer an exact match only if no column is missing. Otherwise the similar heading may
            # be the missing one, mistyped.
            if (exact and is_complete) or sum(folded(n) == folded(name) for n in places) > 1:
                places[name] = found = exact
            if len(found) > 1:
                raise self.fault(self._top, name, "there are several such columns")
            if not found and name != self._id:
                raise self.fault(self._top, name, f"there is no such column, only {header!r:.300}")
        for name in self._errors:
            places[name] = [j for j, cell in enumerate(header) if folded(cell) == folded(name)]
            if len(places[name]) > 1:
                raise self.fault(self._top, name, "there are several such columns")
        return {name: found[0] for name, found in places.items() if found}

    def _is_total(self, line: int) -> bool:
        """Say whether a row has no id, and begins with a word like "Total" that is no choice."""
        if _has_digit(self._cell(line, self._id)):
            return False
        j, word = next((j, c) for j, c in enumerate(self.file.grid[line]) if not is_empty(c))
        name = next((name for name, k in self._columns.items() if k == j), None)
        # In a column of comments, "average" could be a comment.
        is_word = _TOTAL.fullmatch(folded(word)) or (name and _MEAN.fullmatch(folded(word)))
        return bool(is_word) and not self._has_label(line, [name])

    def _is_units(self, line: int, numeric: set[str]) -> bool:
        """Say whether a row has words where numbers belong, and no number or label."""
        cells = [self._cell(line, name) for name in (self._id, *numeric, *self._results)]
        cells = [cell for cell in cells if not is_empty(cell)]
        are_words = all(
            isinstance(c, str) and not _QUANTITY.match(c) and folded(c) != "failed" for c in cells
        )
        is_other = line in self._asides or self._has_label(line, self._settings)
        return bool(cells) and are_words and not is_other

    def _has_label(self, line: int, names: Sequence[str | None]) -> bool:
        for j in self._labels.keys() | self._items.keys():
            if (name := self._own[j][0]) in names and not is_empty(self._cell(line, name)):
                with suppress(ValueError):
                    self._setting(line, name, j, None)
                    return True
        return False

    def _cell(self, line: int, name: str | None) -> Any:
        row, j = self.file.grid[line], self._columns.get(name or "")
        return row[j] if j is not None and j < len(row) else None

    def _column(self, name: str | None) -> list[Any]:
        return [self._cell(line, name) for line in self._lines]

    def _number(self, line: int, name: str, cell: Any) -> float:
        self._check_calculated(line, name)
        try:
            return self._numbers.read(cell)
        except CellError as error:
            hint = ". Write failed for a failure, or leave it empty" * (name in self._results)
            raise self.fault(line, name, f"{error}{hint}") from None

    def _check_calculated(self, line: int, name: str) -> None:
        if self._cell(line, name) is UNCALCULATED:
            raise self.fault(line, name, f"the file has formulas without values. {_TO_CALCULATE}")

    def _check_length(self, line: int) -> None:
        """Refuse a row that a decimal comma without quotes has pushed out of its columns."""
        header, row = self.file.grid[self._top], self.file.grid[line]
        if (
            self.file.delimiter
            and len(row) > len(header)
            and any(c.strip().isdigit() for c in row[len(header) :])
        ):
            cause = f"the row has {len(row)} cells and the header {len(header)}"
            raise self.fault(line, str(header[-1]), f"{cause}. Has a comma split a number")

    def _point(self, line: int, asked: list[float] | None) -> list[float]:
        """Return the stored row for the settings, in the branch whose cells are the filled ones."""
        space, faults, outside = self._space, [], []
        for b, branch in enumerate(space.branches):
            try:
                numbers = {j: self._setting(line, name, j, asked) for name, j in branch.items()}
                for name in self._settings if len(space.branches) > 1 else ():
                    if not any(name in self._own[j] for j in numbers) and not is_empty(
                        self._cell(line, name)
                    ):
                        raise self.fault(line, name, "it must be empty beside these settings")
            except ValueError as error:
                faults.append(error)
                continue
            outside.append(space.row_of(b, numbers))
            if len(space.branches) == 1 or space.contains(np.array(outside[-1:]))[0]:
                return outside[-1]
        if not outside:
            raise ValueError("\nOr: ".join(dict.fromkeys(map(str, faults))))
        return outside[0]

    def _setting(self, line: int, name: str, j: int, asked: list[float] | None) -> Any:
        cell, axis = self._cell(line, name), self._space.columns[j].axis
        expected: Any = asked[self._space.cells[j]] if asked else None
        self._check_calculated(line, name)
        if isinstance(axis, Block):
            return self._block(line, j, axis, expected)
        if j in self._labels:
            is_text = isinstance(cell, str) and not self.file.delimiter
            try:
                return self._labels[j].read(cell, expected, is_text)
            except CellError as error:
                raise self.fault(line, name, error) from None
        number = self._number_set(line, name)
        if asked and (
            number == expected or (axis.dtype is float and is_shown_as(cell, number, expected))
        ):
            return expected
        if (stored := axis.loose_number(number)) is None:
            raise self.fault(line, name, f"{cell!r} is not {axis.allowed()}")
        return stored

    def _block(self, line: int, j: int, axis: Block, expected: Any) -> Any:
        names = self._own[j]
        if isinstance(axis, Numeric):
            numbers = [self._number_set(line, name) for name in names]
            cells = [self._cell(line, name) for name in names]
            if expected and all(map(is_shown_as, cells, numbers, expected)):
                return expected
            value = axis.value_with(numbers)
        try:
            if j in self._items:
                value = self._items[j].read(self._cell(line, names[0]))
            return axis.read(value).tolist()
        except CellError as error:
            raise self.fault(line, names[0], error) from None
        except ValueError as cause:
            blamed = (n for n in names if str(cause).endswith(n[n.rfind("[") :]))
            raise self.fault(line, next(blamed, names[0]), f"the value {cause}") from None

    def _number_set(self, line: int, name: str) -> float:
        if is_empty(cell := self._cell(line, name)):
            raise self.fault(line, name, "a row with results needs its settings")
        return self._number(line, name, cell)


def _open(path: Path, worksheet: str | None, rate: Rating) -> TextSheet | Workbook:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        raise ValueError(f"path must be that of a .csv or .xlsx file; got {path}.")
    data = path.read_bytes() if path.exists() else None
    if path.suffix.lower() == ".xlsx":
        return Workbook(path, data, rate, worksheet)
    if worksheet is not None:
        raise ValueError(f"worksheet needs an .xlsx file; got {path}.")
    return TextSheet(path, data, rate)


def _has_digit(cell: Any) -> bool:
    return cell is not UNCALCULATED and any(map(str.isdigit, str(cell)))


def _is_unknown(cell: Any) -> bool:
    return cell is UNCALCULATED or is_empty(cell)
