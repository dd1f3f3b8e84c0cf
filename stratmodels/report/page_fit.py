"""Fitting a table to the width of a page, without breaking a header inside a word."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from stratmodels.report.blocks import Stacked, Table, depth_of, is_heading, lines_of

# In characters, as are all widths here.
INDENT = 2
_NARROWEST_LABEL = 10
# The header of a column of p-values that may go under the column before it.
PVALUE = "p"
# Labels and values each leave this share of the page to the other.
_LEFT_FREE = 0.385


class Part(NamedTuple):
    """The labels with some of the other columns, and the width that each needs."""

    table: Table
    widths: list[int]


class Stacking(Table):
    """Where the page is too narrow, what is in brackets goes on a second line."""


def fit_to_page(
    table: Table, page: int, gap: int, measure: Callable[[str], int]
) -> list[Part]:
    """Labels wrap between words; columns that still do not fit go to a further part.

    Every column but the first is preceded by `gap`.
    """
    parts = list(_parts(table, page, gap, measure))
    if isinstance(table, Stacking) and len(parts) > 1:
        parts = list(_parts(_stacked(table), page, gap, measure))
        if len(parts) > 1 and (PVALUE,) in table.header_lines:
            return list(_parts(_folded(_stacked(table)), page, gap, measure))
    return parts


def _stacked(table: Table) -> Table:
    def stack(text: str) -> list[str]:
        above, bracket, below = text.partition(" (")
        return [above, f"({below}"] if bracket else [text]

    label, *others = table.header_lines
    headers = [tuple(x for line in lines for x in stack(line)) for lines in others]
    rows = [[row[0], *(Stacked.of(*stack(x)) for x in row[1:])] for row in table.rows]
    return Table([label, *headers], rows, table.caption)


def _folded(table: Table) -> Table:
    """With each p-value as a last line of its estimate's cell."""
    folded = [j for j, x in enumerate(table.header_lines) if x == (PVALUE,)]
    rows = [list(row) for row in table.rows]
    for row in rows:
        for j in filter(row.__getitem__, folded):
            text = f"p = {row[j]}".replace("= <", "< ")
            row[j - 1] = Stacked.of(*lines_of(row[j - 1]), text)
    kept = [j for j in range(len(table.headers)) if j not in folded]
    return Table(table.headers, rows, table.caption).with_columns(kept)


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
        lines = [line for row in table.rows for line in lines_of(row[j])]
        needed = max(map(measure, [*header, *lines]))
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
