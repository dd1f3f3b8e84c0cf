"""The summary of a table of effects: a row for each analysis, under its headings."""

from __future__ import annotations

import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from stratmodels.messages import Caution, Note
from stratmodels.report import numbers, styled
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
from stratmodels.report.outline import (
    GroupFormat,
    footnotes,
    interval_texts,
    outline,
)
from stratmodels.report.page_fit import Stacking
from stratmodels.report.style import PLAIN, Style, notes_shown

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
    "subjects": ("n",),
    "strata_used": ("strata", "used"),
}
# A variable of subgroups has one of each, which stands beside its heading.
_OF_HEADING = ("interaction_pvalue", "missing")
_NAMES_A_CALL = "measure=|method=|ConditionalMLE"
_HOW_TO_FOLLOW = Note(
    "",
    "To follow a caution's advice here, pass estimator= when you make the table, and "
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
    # The table's own, which the user's overlays.
    style: Style = PLAIN


def summarize(
    page: TablePage, sort: str | None, most: int | None, style: Style = PLAIN
) -> Summary:
    forest = page.forest
    rows = selection.kept_rows(forest, most)
    rows = selection.sorted_in_style(forest, rows, sort, style)
    (flags, in_full), (reader_flags, facts) = (_marks(rows, x) for x in (False, True))
    marks = [
        styled.by_audience(flag, for_reader) if flag else ""
        for flag, for_reader in zip(flags, reader_flags, strict=True)
    ]
    rows = rows.assign(flag=pd.Series(marks, rows.index, object))
    row_notes: list[str] = [styled.by_audience(note, "") for note in in_full]
    row_notes += [styled.by_audience("", note) for note in facts]
    if "caution" in rows and rows["caution"].str.contains(_NAMES_A_CALL).any():
        row_notes.append(_HOW_TO_FOLLOW)
    blocks: list[Block] = [page.fields]
    caption = forest.axis_label
    if sort is not None:
        order = f"; rows {'are' if sort == 'label' else 'run'} {_ORDERS[sort]}"
        if page.arms and page.arm_level == -1 and sort != "label":
            order += " in any arm"
        caption = styled.phrase(caption, order)
    for arm in page.arms:
        own = rows[rows.index.get_level_values(page.arm_level) == arm]
        own = own.droplevel(page.arm_level)
        kept = slice(1, None) if page.arm_level == 0 else slice(-1)
        own = own.assign(labels=[labels[kept] for labels in own["labels"]])
        title = styled.phrase(arm, " against ", forest.unexposed, ". ", caption)
        if len(own):
            blocks.append(_table(page, own, arm, title))
    if not page.arms:
        blocks.append(_table(page, rows, forest.exposed, caption))
    shown, total = (selection.ordinary(x).sum() for x in (rows, forest.rows))
    if shown < total:
        cut = selection.cut_sentence(forest, shown, total, "shown")
        row_notes.insert(0, Caution(cut, "summary(max_rows=None) shows all rows."))
    blocks.append(Sentences("Notes", [*row_notes, *page.notes]))
    return Summary(page.title, blocks, page.style)


def _marks(rows: pd.DataFrame, facts_only: bool) -> tuple[list[str], list[str]]:
    flags, notes = footnotes(rows, len(string.ascii_lowercase), facts_only)
    marks = {note[1]: styled.written(partial(_mark, note[1], note)) for note in notes}
    return [marks.get(flag, "") for flag in flags], notes


def _mark(flag: str, note: str, style: Style) -> str:
    """A letter goes with its note."""
    return f" ({flag})" if notes_shown(style, [note]) else ""


def _table(page: TablePage, rows: pd.DataFrame, exposed: str, caption: str) -> Table:
    forest = page.forest
    groups = GroupFormat.of(
        forest.rows, counts=True, risks=True, weighted=forest.weighted
    )
    headers: list[str | tuple[str, ...]] = [forest.label_header]
    for name in page.columns:
        if name == "counts":
            unit = groups.unit.splitlines()
            names = exposed, forest.unexposed
            if groups.case_control:
                names = "Cases", "Controls"
            headers += [(styled.phrase(x), *unit) for x in names]
        elif name == "effect":
            limits = [LimitHeader.of(x, forest.level) for x in ("lower", "upper")]
            headers += [page.short_measure, *limits]
        else:
            first, *rest = _HEADERS.get(name, (name,))
            headers.append((_in_header(first), *rest))
    records, lines = rows.to_dict("records"), []
    for entry in outline(rows.index, rows["labels"].tolist()):
        row, label = records[entry.position], entry.label
        if row["flag"] and not entry.height:
            label = styled.phrase(label, row["flag"])
        line: list[str] = [Indented.of(label, entry.depth)]
        for name in page.columns:
            cells = _cells(name, page.forest.points, groups, row)
            shown = not entry.height
            if name in _OF_HEADING and "interaction_pvalue" in page.columns:
                shown = entry.height == 1 or (shown and not entry.depth)
            line += cells if shown else [""] * len(cells)
        lines.append(line)
    return Stacking(headers, lines, caption)


def _in_header(word: str) -> str:
    """A paper's headers begin with a capital, unless they are symbols."""
    is_symbol = word in ("n", "p-value")
    return word if is_symbol else styled.by_audience(word, word.capitalize())


def _cells(
    name: str, points: bool, groups: GroupFormat, row: Mapping[str, Any]
) -> Sequence[str]:
    value = row.get(name, float("nan"))
    if name == "counts":
        return [groups.text(row, "exposed"), groups.text(row, "unexposed")]
    if name == "effect":
        return interval_texts(value, row["lower"], row["upper"], points)
    if "pvalue" in name:
        return [numbers.pvalue(value)]
    if name == "change_percent":
        return [numbers.percent(value, signed=True)]
    if name in ("crude", "without"):
        return interval_texts(value, row["lower"], row["upper"], points)[:1]
    return [Number.of(value, f"{value:,.0f}")]
