"""Fitting a table to the width of a page, without breaking a header inside a word."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from stratmodels.report.blocks import Indented, Table, depth_of, is_heading

# In characters, as are all widths here.
INDENT = 2
_NARROWEST_LABEL = 10
# Labels and values each leave this share of the page to the other.
_LEFT_FREE = 0.385


class Part(NamedTuple):
    """The labels with some of the other columns, and the width that each needs."""

    table: Table
    widths: list[int]


class Stacking(Table):
    """Where the page is too narrow, its intervals go under their estimates."""


def fit_to_page(
    table: Table, page: int, gap: int, measure: Callable[[str], int]
) -> list[Part]:
    """Labels wrap between words; columns that still do not fit go to a further part.

    Every column but the first is preceded by `gap`.
    """
    parts = list(_parts(table, page, gap, measure))
    if isinstance(table, Stacking) and len(parts) > 1:
        return list(_parts(_stacked(table), page, gap, measure))
    return parts


def _stacked(table: Table) -> Table:
    rows = []
    for label, *cells in table.rows:
        cuts = [cell.partition(" (") for cell in cells]
        pairs = zip(cuts, cells, strict=True)
        rows.append([label, *(cut[0] if cut[1] else cell for cut, cell in pairs)])
        if any(cut[1] for cut in cuts):
            below = [f"({rest}" if rest else "" for _, _, rest in cuts]
            rows.append([Indented.of("", depth_of(label)), *below])
    return Table(table.headers, rows, table.caption)


def _parts(
    table: Table, page: int, gap: int, measure: Callable[[str], int]
) -> Iterator[Part]:
    reserved = int(page * _LEFT_FREE)
    label_header, *headers = table.header_lines
    labels = [*label_header, *(row[0] for row in table.rows if not is_heading(row))]
    whole = max(measure(label) + INDENT * depth_of(label) for label in labels)
    longest_word = max(
        measure(word) + INDENT * depth_of(label)
        for label in labels
        for word in label.split(" ")
    )
    narrowest = min(whole, max(longest_word, _NARROWEST_LABEL), page - reserved)
    widths = {}
    for j, header in enumerate(headers, 1):
        needed = max(map(measure, [*header, *(row[j] for row in table.rows)]))
        widths[j] = min(needed, page - reserved, page - narrowest - gap)
    for run in _runs(widths, page - narrowest, gap):
        spare = page - sum(widths[j] + gap for j in run)
        needs = [max(min(whole, spare), 1), *(widths[j] for j in run)]
        yield Part(table.with_columns([0, *run]), needs)


def _runs(widths: dict[int, int], room: int, gap: int) -> Iterator[list[int]]:
    run: list[int] = []
    for j in widths:
        if sum(widths[k] + gap for k in (*run, j)) > room:
            yield run
            run = []
        run.append(j)
    yield run


def printed_width(text: str, capital: float = 1.45) -> int:
    """A generous width in a proportional font, where a digit counts as 1."""
    return int(sum(_letter_width(letter, capital) for letter in text)) + 1


def _letter_width(letter: str, capital: float) -> float:
    if letter in "MWmw%@" or ord(letter) >= 0x1100:
        return 1.8
    if letter in " .,:;()[]/-fijlrtI":
        return 0.7
    return capital if letter.isupper() else 1.0
