"""The summary of a table of effects: a row for each analysis, under its headings."""

from __future__ import annotations

import string
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from stratmodels.messages import Note
from stratmodels.report import numbers
from stratmodels.report.blocks import (
    Block,
    Fields,
    Indented,
    LimitHeader,
    Sentences,
    Table,
)
from stratmodels.report.document import Summary
from stratmodels.report.forest_plot import selection
from stratmodels.report.forest_plot.record import Forest
from stratmodels.report.numbers import Number
from stratmodels.report.outline import GroupFormat, footnotes, interval_texts, outline

_ORDERS = {
    "effect": "from the smallest estimate",
    "-effect": "from the largest estimate",
    "pvalue": "from the smallest p-value",
    "size": "from the largest",
    "label": "alphabetical",
}
_HEADERS = {
    "pvalue": ("p-value",),
    "pvalue_adjusted": ("adjusted", "p-value"),
    "interaction_pvalue": ("interaction", "p-value"),
    "change_percent": ("change",),
}
_HEADER_WIDTH = 12
_NAMES_A_CALL = "measure=|method=|ConditionalMLE"
_HOW_TO_FOLLOW = Note(
    "",
    "To follow a caution here, pass estimator= when you make the table, and "
    "method= to its summary(), to_frame() or plot_forest().",
)


@dataclass(frozen=True, eq=False)
class TablePage:
    """The rows of a plot, with what only the printed table has."""

    forest: Forest
    title: str
    fields: Fields
    # Of the estimates' column: "RR".
    short_measure: str
    # "counts", "crude", "effect", or other columns of the rows.
    columns: Sequence[str]
    notes: Sequence[str]
    # With several arms, each gets a table. They are in this level of the rows' index.
    arms: Sequence[str] = ()
    arm_level: int = -1


def summarize(page: TablePage, sort: str | None, most: int | None) -> Summary:
    forest = page.forest
    rows = selection.kept_rows(forest, most)
    rows = selection.sorted_rows(rows, sort, forest.is_ratio, forest.doses)
    flags, row_notes = footnotes(rows, len(string.ascii_lowercase))
    rows = rows.assign(flag=flags)
    if "caution" in rows and rows["caution"].str.contains(_NAMES_A_CALL).any():
        row_notes.append(_HOW_TO_FOLLOW)
    blocks: list[Block] = [page.fields]
    caption = forest.axis_label
    if sort is not None:
        caption += f"; rows {'are' if sort == 'label' else 'run'} {_ORDERS[sort]}"
        if page.arms and page.arm_level == -1 and sort != "label":
            caption += " in any arm"
    for arm in page.arms:
        own = rows[rows.index.get_level_values(page.arm_level) == arm]
        own = own.droplevel(page.arm_level)
        title = f"{arm} against {forest.unexposed}. {caption}"
        if len(own):
            blocks.append(_table(page, own, arm, title))
    if not page.arms:
        blocks.append(_table(page, rows, forest.exposed, caption))
    shown, total = (selection.ordinary(x).sum() for x in (rows, forest.rows))
    if shown < total:
        cut = selection.cut_sentence(forest, shown, total, "shown")
        row_notes.insert(0, Note(cut, "summary(max_rows=None) shows all rows."))
    return Summary(page.title, [*blocks, Sentences("Notes", [*row_notes, *page.notes])])


def _table(page: TablePage, rows: pd.DataFrame, exposed: str, caption: str) -> Table:
    forest = page.forest
    groups = GroupFormat.of(
        forest.rows, counts=True, risks=True, weighted=forest.weighted
    )
    headers: list[str | tuple[str, ...]] = [forest.label_header]
    for name in page.columns:
        if name == "counts":
            unit = groups.unit.splitlines()
            headers += [(*_lines(x), *unit) for x in (exposed, forest.unexposed)]
        elif name == "effect":
            limits = [LimitHeader.of(x, forest.level) for x in ("lower", "upper")]
            headers += [page.short_measure, *limits]
        else:
            headers.append(_HEADERS.get(name, name))
    records, lines = rows.to_dict("records"), []
    for entry in outline(rows.index):
        row, label = records[entry.position], entry.label
        cells = _cells(page, groups, row)
        if entry.height:
            cells = [""] * len(cells)
        elif row["flag"]:
            label += f" ({row['flag']})"
        if "interaction_pvalue" in page.columns:
            pvalue = numbers.pvalue(row["interaction_pvalue"])
            cells[-1] = pvalue if entry.height == 1 else ""
        lines.append([Indented.of(label, entry.depth), *cells])
    return Table(headers, lines, caption)


def _lines(name: str) -> list[str]:
    return textwrap.wrap(
        name, _HEADER_WIDTH, break_long_words=False, break_on_hyphens=False
    )


def _cells(page: TablePage, groups: GroupFormat, row: Mapping[str, Any]) -> list[str]:
    cells: list[str] = []
    for name in page.columns:
        value = row.get(name, float("nan"))
        if name == "counts":
            cells += [groups.text(row, "exposed"), groups.text(row, "unexposed")]
        elif name == "effect":
            cells += interval_texts(
                row["effect"], row["lower"], row["upper"], page.forest.points
            )
        elif "pvalue" in name:
            cells.append(numbers.pvalue(value))
        elif name == "change_percent":
            cells.append(numbers.percent(value, signed=True))
        elif name in ("crude", "without"):
            cells.append(
                interval_texts(value, row["lower"], row["upper"], page.forest.points)[0]
            )
        else:
            cells.append(Number.of(value, f"{value:,.0f}"))
    return cells
