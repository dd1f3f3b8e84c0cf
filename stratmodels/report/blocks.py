"""The parts of a summary, before they take any format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias


class Indented(str):
    """A row's label, set in by `depth` steps under its headings."""

    depth: int

    @classmethod
    def of(cls, text: str, depth: int) -> Indented:
        label = cls(text)
        label.depth = depth
        return label


def depth_of(label: str) -> int:
    return label.depth if isinstance(label, Indented) else 0


def is_heading(row: Sequence[str]) -> bool:
    """Such a row has only its label, which may run on over the other columns."""
    return isinstance(row[0], Indented) and not any(row[1:])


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
