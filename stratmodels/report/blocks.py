"""The parts of a summary, before they take any format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias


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
    def flat_headers(self) -> list[str]:
        return [h if isinstance(h, str) else " ".join(h) for h in self.headers]


class Sentences(NamedTuple):
    caption: str
    items: Sequence[str]


Block: TypeAlias = Fields | Table | Sentences
