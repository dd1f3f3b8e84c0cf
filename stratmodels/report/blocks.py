"""The parts of a summary, before they take any format."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from stratmodels.messages import fact_of
from stratmodels.report.style import Style, for_readers
from stratmodels.report.styled import Styled, in_style

# About the width of "26/84 (31.0)" beneath it.
MAX_HEADER = 12
# More columns than this have no room for "95% CI lower" on one line.
_MAX_ROOMY = 6
_HEADER_WRAPPER = textwrap.TextWrapper(
    MAX_HEADER,
    expand_tabs=False,
    replace_whitespace=False,
    break_long_words=False,
    break_on_hyphens=False,
)


class Indented(Styled):
    """A row's label, set in by `depth` steps under its headings."""

    depth: int

    @classmethod
    def of(cls, text: str, depth: int) -> Indented:
        label = cls(text)
        label.depth = depth
        label.write = text.write if isinstance(text, Styled) else None
        return label

    def in_style(self, style: Style) -> Indented:
        return Indented.of(super().in_style(style), self.depth)


class OneLine(Styled):
    """A header that is not wrapped, such as a measure with its unit."""

    @classmethod
    def of(cls, text: str) -> OneLine:
        header = cls(text)
        header.write = text.write if isinstance(text, Styled) else None
        return header


def depth_of(label: str) -> int:
    return label.depth if isinstance(label, Indented) else 0


def is_heading(row: Sequence[str]) -> bool:
    """Such a row has only its label, which may run on over the other columns."""
    return isinstance(row[0], Indented) and not any(row[1:])


class Stacked(str):
    """A cell that is set on several lines."""

    lines: tuple[str, ...]

    @classmethod
    def of(cls, *lines: str) -> Stacked:
        cell = cls(" ".join(lines))
        cell.lines = lines
        return cell


def lines_of(cell: str) -> tuple[str, ...]:
    return cell.lines if isinstance(cell, Stacked) else (cell,)


class LimitHeader(str):
    """Over one end of an interval. CSV and frames keep its short text, "lower 95%"."""

    lines: tuple[str, str]

    @classmethod
    def of(cls, side: str, level: str) -> LimitHeader:
        header = cls(f"{side} {level}")
        header.lines = f"{level} CI", side
        return header


class Fields(NamedTuple):
    """Named values; text sets the two lists side by side if they fit."""

    left: Sequence[tuple[str, str]]
    right: Sequence[tuple[str, str]] = ()


class Table(NamedTuple):
    """The first column holds labels. A header may be a tuple of lines."""

    headers: Sequence[str | tuple[str, ...]]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    @property
    def header_lines(self) -> list[tuple[str, ...]]:
        return [(h,) if isinstance(h, str) else h for h in self.headers]

    @property
    def flat_headers(self) -> list[str]:
        return [" ".join(lines) for lines in self.header_lines]

    def with_columns(self, kept: Sequence[int]) -> Table:
        rows = [[row[j] for j in kept] for row in self.rows]
        return Table([self.headers[j] for j in kept], rows, self.caption)


class Sentences(NamedTuple):
    caption: str
    items: Sequence[str]


Block: TypeAlias = Fields | Table | Sentences


def with_interval_headers(table: Table) -> Table:
    """For people: "95% CI lower", on two lines where the table is crowded."""
    given = table.header_lines
    roomy = len(given) <= _MAX_ROOMY and max(map(len, given)) == 1
    headers: list[str | tuple[str, ...]] = []
    for lines in given:
        if lines and isinstance(lines[0], LimitHeader):
            lines = (" ".join(lines[0].lines),) if roomy else lines[0].lines
        headers.append(lines)
    return table._replace(headers=headers)


def block_in_style(block: Block, style: Style) -> Block:
    def written(texts: Sequence[str]) -> list[str]:
        return [in_style(text, style) for text in texts]

    if isinstance(block, Fields):
        return Fields(*(_fields_in_style(side, style) for side in block))
    caption = in_style(block.caption, style)
    if isinstance(block, Sentences):
        return block._replace(caption=caption, items=written(block.items))
    label, *others = block.header_lines
    headers = [tuple(written(label)), *(_header_in_style(x, style) for x in others)]
    rows = [written(row) for row in block.rows]
    return block._replace(headers=headers, rows=rows, caption=caption)


def _header_in_style(lines: Sequence[str], style: Style) -> tuple[str, ...]:
    """A user's label may be long, so it wraps between words."""
    wrapped: list[str] = []
    for line in lines:
        text = in_style(line, style)
        wraps = isinstance(line, Styled) and not isinstance(line, OneLine)
        if wraps and len(text) > MAX_HEADER:
            wrapped += _HEADER_WRAPPER.wrap(text) or [text]
        else:
            wrapped.append(text)
    return tuple(wrapped)


def _fields_in_style(
    pairs: Sequence[tuple[str, str]], style: Style
) -> list[tuple[str, str]]:
    """A value that is only advice, such as a formula, is not for readers."""
    return [
        (in_style(name, style), in_style(value, style))
        for name, value in pairs
        if fact_of(value) or not (value and for_readers(style))
    ]
