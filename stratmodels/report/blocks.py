"""The parts of a summary, before they take any format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from stratmodels.messages import fact_of
from stratmodels.report.style import Style
from stratmodels.report.styled import Styled, for_readers, in_style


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


def depth_of(label: str) -> int:
    return label.depth if isinstance(label, Indented) else 0


def is_heading(row: Sequence[str]) -> bool:
    """Such a row has only its label, which may run on over the other columns."""
    return isinstance(row[0], Indented) and not any(row[1:])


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
    """For people: "95% CI" above "lower" and "upper"."""
    headers = [
        first.lines if isinstance(first, LimitHeader) else (first, *more)
        for first, *more in (lines or ("",) for lines in table.header_lines)
    ]
    return table._replace(headers=headers)


def block_in_style(block: Block, style: Style) -> Block:
    def written(texts: Sequence[str]) -> list[str]:
        return [in_style(text, style) for text in texts]

    if isinstance(block, Fields):
        return Fields(*(_fields_in_style(side, style) for side in block))
    caption = in_style(block.caption, style)
    if isinstance(block, Sentences):
        return block._replace(caption=caption, items=written(block.items))
    headers = [tuple(written(lines)) for lines in block.header_lines]
    rows = [written(row) for row in block.rows]
    return block._replace(headers=headers, rows=rows, caption=caption)


def _fields_in_style(
    pairs: Sequence[tuple[str, str]], style: Style
) -> list[tuple[str, str]]:
    """A value that is only advice, such as a formula, is not for readers."""
    return [
        (in_style(name, style), in_style(value, style))
        for name, value in pairs
        if fact_of(value) or not (value and for_readers(style))
    ]
