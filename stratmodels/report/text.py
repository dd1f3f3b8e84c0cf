"""A summary as plain text. Long labels wrap, and wide tables split: nothing is cut."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from stratmodels.report.blocks import (
    Block,
    Fields,
    Indented,
    Table,
    depth_of,
    is_heading,
    lines_of,
)
from stratmodels.report.page_fit import INDENT, Part, fit_to_page

WIDTH = 78
_GAP = 2


def render(title: str, blocks: Sequence[Block]) -> str:
    lines = [line.center(WIDTH) for line in wrap(title, WIDTH)]
    for block in blocks:
        lines.append("=" * WIDTH)
        if isinstance(block, Fields):
            lines += _fields(block)
        elif isinstance(block, Table):
            lines += _table(block)
        else:
            lines.append(f"{block.caption}:")
            lines += [line for item in block.items for line in _hanging("- ", item)]
    lines.append("=" * WIDTH)
    return "\n".join(line.rstrip() for line in lines)


def printable(text: str) -> str:
    """Control characters as escapes, so that a label cannot break the layout."""
    return re.sub(
        "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff\ufffe\uffff]",
        lambda found: ascii(found[0])[1:-1],
        text,
    )


def columns(text: str) -> int:
    """The width on a terminal, where East Asian characters take two."""
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def wrap(text: str, width: int) -> list[str]:
    """Unlike textwrap, this counts columns and keeps the spaces within a line."""
    lines, rest = [], printable(text)
    while columns(rest) > width:
        end = width
        while columns(rest[:end]) > width:
            end -= 1
        space = rest.rfind(" ", 1, end + 1)
        lines.append(rest[: space if space > 0 else end])
        rest = rest[space + 1 if space > 0 else end :]
    return [*lines, rest]


def _pad(text: str, width: int) -> str:
    return " " * (width - columns(text))


def _hanging(start: str, text: str) -> list[str]:
    first, *more = wrap(text, WIDTH - len(start))
    return [start + first, *(" " * len(start) + line for line in more)]


def _fields(block: Fields) -> list[str]:
    def aligned(pairs: Sequence[tuple[str, str]]) -> list[str]:
        indent = max((len(name) for name, _ in pairs), default=0) + 2
        return [
            line
            for name, value in pairs
            for line in _hanging(f"{name}:".ljust(indent), value)
        ]

    left, right = aligned(block.left), aligned(block.right)
    start = WIDTH - max(map(columns, right), default=0)
    if max(map(columns, left)) + _GAP > start:
        return aligned([*block.left, *block.right])
    pairs = zip_longest(left, right, fillvalue="")
    return [one + _pad(one, start) + other for one, other in pairs]


def _width(text: str) -> int:
    return columns(printable(text))


def _fitted(table: Table) -> tuple[int, list[Part]]:
    """To stay in one piece, a table first narrows its gaps and then stacks cells."""
    tries = [(Table(*table), _GAP), (Table(*table), 1), (table, _GAP), (table, 1)]
    if any(cell.count(" ") > 1 for row in table.rows for cell in row[1:]):
        # Cells such as "2.09 (1.61 to 2.70)" would run into one another.
        del tries[1]
    for candidate, gap in tries:
        if len(parts := fit_to_page(candidate, WIDTH, gap, _width)) == 1:
            return gap, parts
    return _GAP, fit_to_page(table, WIDTH, _GAP, _width)


def _table(table: Table) -> list[str]:
    lines = wrap(table.caption, WIDTH) if table.caption else []
    gap, parts = _fitted(table)
    for i, (part, (label, *widths)) in enumerate(parts):
        spare = WIDTH - sum(width + gap for width in widths)
        extra = min((spare - label) // max(len(widths), 1), 5)
        sizes = [spare - extra * len(widths), *(width + extra for width in widths)]
        if i > 0:
            lines.append("")
        lines += _row(part.header_lines, sizes, gap, at_bottom=True)
        lines.append("-" * WIDTH)
        for row in part.rows:
            if is_heading(row):
                lines += _cell_lines(row[0], WIDTH)
            else:
                lines += _body_row(row, sizes, gap)
    return lines


def _body_row(row: Sequence[str], sizes: Sequence[int], gap: int) -> list[str]:
    cells = list(map(lines_of, row))
    lines = list(_row(cells, sizes, gap, at_bottom=False))
    if len(lines) > 1 and gap > 1:
        # A label one character too long takes it from the gap, and stays on one line.
        label = " " * (INDENT * depth_of(row[0])) + printable(row[0])
        values, *more = _row([("",), *cells[1:]], sizes, gap, at_bottom=False)
        if columns(label) == sizes[0] + 1 and not more:
            return [label + values[sizes[0] + 1 :]]
    return lines


def _cell_lines(text: str, size: int) -> list[str]:
    if not isinstance(text, Indented):
        return wrap(text, size)
    indent = " " * (INDENT * depth_of(text))
    room = max(size - len(indent), 3)
    first, *more = wrap(text, room)
    # Further lines hang, so that they do not read as rows, if that breaks no word.
    rest = " ".join(more)
    hang = " " if all(columns(word) < room for word in rest.split()) else ""
    if more and hang:
        more = wrap(rest, room - 1)
    return [indent + first, *(indent + hang + line for line in more)]


def _row(
    cells: Sequence[Sequence[str]], sizes: Sequence[int], gap: int, at_bottom: bool
) -> Iterator[str]:
    wrapped = [
        [line for text in cell for line in _cell_lines(text, size)]
        for cell, size in zip(cells, sizes, strict=True)
    ]
    height = max(map(len, wrapped))
    if at_bottom:
        wrapped = [[""] * (height - len(lines)) + lines for lines in wrapped]
    for label, *values in zip_longest(*wrapped, fillvalue=""):
        rest = zip(values, sizes[1:], strict=True)
        right = "".join(_pad(value, size + gap) + value for value, size in rest)
        yield label + _pad(label, sizes[0]) + right
