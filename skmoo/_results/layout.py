"""Laying out a summary: as text for a terminal, and as HTML for a notebook."""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skmoo._space.axes import label

LINE_WIDTH = 120
_CELL_WIDTH, COMPOUND_WIDTH = 24, 72
_DIGITS = 5

Column = list[str]  # A heading, then the cells.


class Summary(NamedTuple):
    """Some sentences, and a table. The first of the `results` names its rows."""

    lines: list[str]
    results: Sequence[Column] = ()
    variables: Sequence[Column] = ()

    def text(self) -> str:
        """Return the text. A table that is too wide goes on below, under the same row names."""
        if not self.results:
            return "\n".join(self.lines)
        index, *columns = map(_aligned, [*self.results, *self.variables])
        if self.variables:
            first = len(self.results) - 1
            columns[first] = [f"|  {cell}" for cell in columns[first]]
        blocks, width = list[list[Column]](), math.inf
        for column in columns:
            if (width := width + 2 + len(column[0])) > LINE_WIDTH:
                blocks.append([index])
                width = len(index[0]) + 2 + len(column[0])
            blocks[-1].append(column)
        tables = ("\n".join(map("  ".join, zip(*block, strict=True))) for block in blocks)
        return "\n\n".join(["\n".join(self.lines), *tables])

    def html(self) -> str:
        """Return the HTML. Its classes keep a notebook from reading "$x$" as a formula."""
        rows = zip(*self.results, *self.variables, strict=True)
        table = "".join(
            "<tr>"
            + "".join(_element("td" if i and j else "th", c) for j, c in enumerate(row))
            + "</tr>"
            for i, row in enumerate(rows)
        )
        lines = "<br>".join(map(html.escape, self.lines))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>'
            f'<div style="overflow-x: auto"><table>{table}</table></div></div>'
        )


def cells(values: Sequence[Any]) -> list[str]:
    """Write the values of a column, with enough digits to tell its numbers apart."""
    numbers = [float(v) for v in values if isinstance(v, float | np.floating) and math.isfinite(v)]
    digits = _DIGITS
    if numbers and (span := max(numbers) / 2 - min(numbers) / 2) > 0:
        digits = min(max(math.ceil(math.log10(max(map(abs, numbers)) / span)) + 2, digits), 15)
    return [cell(value, digits) for value in values]


def cell(value: Any, digits: int = _DIGITS) -> str:
    """Write a value in one short line."""
    if isinstance(value, float | np.floating):
        is_large = 10.0 ** (digits - 1) <= abs(float(value)) < 1e10
        return f"{value:.0f}" if is_large else f"{value + 0.0:.{digits}g}"
    if isinstance(value, dict | np.ndarray | tuple):
        return cut(compound(value), COMPOUND_WIDTH)
    text = str(value) if isinstance(value, str | np.generic) else label(value)
    return cut(one_line(text), _CELL_WIDTH)


def compound(value: Any) -> str:
    """Write a mixture, an array or a tuple with few digits."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if type(value) is dict:
        return "{" + ", ".join(f"{k!r}: {compound(v)}" for k, v in value.items()) + "}"
    if type(value) is list:
        return f"[{', '.join(map(compound, value[:COMPOUND_WIDTH]))}]"
    return f"{value:.3g}" if isinstance(value, float) else one_line(label(value))


def one_line(text: str) -> str:
    """Return text without line breaks or terminal control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))


def cut(text: str, width: int) -> str:
    """Shorten text to a width."""
    return text if len(text) <= width else text[: width - 3] + "..."


def counted(n: int, noun: str) -> str:
    """Return a count with its noun."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def _aligned(column: Column) -> Column:
    width = max(map(len, column))
    return [text.rjust(width) for text in column]


def _element(tag: str, text: str) -> str:
    return f'<{tag} style="white-space: nowrap">{html.escape(text)}</{tag}>'
