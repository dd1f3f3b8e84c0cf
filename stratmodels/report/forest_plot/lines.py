"""The text of a forest plot: its header, a line for each row, and its footer."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.messages import Message
from stratmodels.report import canvas, numbers, styled
from stratmodels.report.forest_plot import selection
from stratmodels.report.forest_plot.record import (
    BAR,
    HOLLOW,
    ROW_LIMIT,
    SQUARE,
    Forest,
    Options,
)
from stratmodels.report.outline import (
    Entry,
    GroupFormat,
    footnotes,
    interval_texts,
    outline,
)
from stratmodels.report.style import Style, for_readers, notes_shown
from stratmodels.report.styled import in_style
from stratmodels.wording import label_text

_LABEL_WIDTH, _HEADING_WIDTH, _HEADER_WIDTH = 36, 48, 18
_MAX_CAUTIONS = 6
# The column of the letters that point to the footer. It has no name and no header.
_FLAG = ""
# The columns that the user can name, with the column of the rows that each needs.
_NEEDS = {
    "counts": "events_exposed",
    "risks": "risk_exposed",
    "rates": "rate_exposed",
    "effect": "effect",
    "weight": "weight_percent",
    "pvalue": "pvalue",
    "interaction_pvalue": "interaction_pvalue",
}
_HEADERS = {
    "weight": "Weight",
    "pvalue": "p-value",
    "pvalue_adjusted": "Adjusted\np-value",
    "interaction_pvalue": "Interaction\np-value",
    "crude": "Crude",
    "without": "Other\nstrata alone",
    "change_percent": "Change",
}
_NOT_COLUMNS = {
    "lower",
    "upper",
    "mark",
    "evidence",
    "reference",
    "caution",
    "reason",
    "labels",
    "n_cases",
    "n_controls",
}


@dataclass(frozen=True)
class Line:
    label: str
    # The cells before and after the axes.
    left: Sequence[str] = ()
    right: Sequence[str] = ()
    depth: int = 0
    bold: bool = False
    # The estimate and its limits; None if nothing is drawn.
    intervals: tuple[float, float, float] | None = None
    # One of the record's marks, or "reference".
    mark: str = SQUARE
    weight: float = math.nan


class Page(NamedTuple):
    header: Line
    lines: list[Line]
    footer: list[str]


def compose(forest: Forest, options: Options) -> Page:
    style = replace(options.style, notes=options.style.notes or "reader")
    if not (forest.crude if options.crude is None else options.crude):
        forest = _without_crude(forest)
    rows = selection.kept_rows(forest, options.max_rows)
    shown, total = (selection.ordinary(x).sum() for x in (rows, forest.rows))
    if shown > ROW_LIMIT:
        raise StratModelsError(
            f"A forest plot holds at most {ROW_LIMIT:,} rows, not {shown:,}. Pass "
            f"max_rows={ROW_LIMIT} or fewer."
        )
    rows = selection.sorted_in_style(forest, rows, options.sort, style)
    label, footer = in_style(forest.label_header, style), list(forest.footer)
    if shown < total:
        # The header says so too, since the footer can be dropped.
        label = f"{label} ({shown:,} of {total:,})".strip()
        footer.append(selection.cut_sentence(forest, shown, total, "drawn"))
    records = rows.to_dict("records")
    flags, cautions = footnotes(rows, _MAX_CAUTIONS, for_readers(style))
    footer = [text for x in (*footer, *cautions) for text in _said(x, style)]
    if style.notes == "none":
        flags = [""] * len(rows)
    if not options.footer:
        flags, footer = [""] * len(rows), []
    writer = _Writer(forest, _columns(forest, options.columns), any(flags), style)
    lines = []
    after_heading = True
    labels = rows["labels"].tolist() if "labels" in rows else None
    for entry in outline(rows.index, labels):
        entry = entry._replace(label=in_style(entry.label, style))
        row = records[entry.position]
        if entry.height:
            lines.append(writer.heading(entry, row))
        else:
            if after_heading and row.get("reference"):
                lines.append(writer.reference(entry, row))
            lines.append(writer.row(entry, row, flags[entry.position]))
        after_heading = entry.height > 0
    # The unit of a difference is too long for a header, and xlabel= may rename a ratio.
    names_ratio = forest.is_ratio and options.xlabel is None
    estimate = in_style(forest.axis_label, style) if names_ratio else "Estimate"
    return Page(writer.header(label, estimate), lines, footer)


def _without_crude(forest: Forest) -> Forest:
    rows = forest.rows
    return replace(
        forest,
        rows=rows[rows["mark"] != HOLLOW] if "mark" in rows else rows,
        columns=tuple(name for name in forest.columns if name != "crude"),
    )


def _said(text: str, style: Style) -> list[str]:
    text = in_style(text, style)
    return notes_shown(style, [text]) if isinstance(text, Message) else [text]


def _columns(forest: Forest, chosen: Sequence[str] | None) -> list[str]:
    rows = forest.rows
    offered = [name for name, needed in _NEEDS.items() if needed in rows]
    if "counts" not in offered and "n_exposed" in rows:
        offered.insert(0, "counts")
    if chosen is None:
        return [name for name in forest.columns if name in offered or name in rows]
    offered += [
        name
        for name in map(str, rows.columns)
        if name not in {*_NEEDS.values(), *_NOT_COLUMNS}
        and not name.endswith("exposed")
    ]
    return [check_option("columns", name, offered, at="here") for name in chosen]


class _Writer:
    """Fills the chosen columns, for each kind of line."""

    def __init__(
        self, forest: Forest, columns: Sequence[str], flags: bool, style: Style
    ) -> None:
        self.forest, self.style = forest, style
        counts, risks = "counts" in columns, bool({"risks", "rates"} & set(columns))
        self.format = GroupFormat.of(forest.rows, counts, risks, forest.weighted)
        self.groups = {"exposed": forest.exposed, "unexposed": forest.unexposed}
        self.unit = self.format.unit
        if self.format.case_control:
            self.groups = {"exposed": "Cases", "unexposed": "Controls"}
            if "reference" in forest.rows:
                self.unit = self.unit.replace("exposed/n", "n/total")
        elif "reference" in forest.rows:
            self.groups = {"exposed": ""}
        if not (counts or risks):
            self.groups = {}
        self.right = [x for x in columns if x not in ("counts", "risks", "rates")]
        if flags:
            after = self.right.index("effect") + 1 if "effect" in self.right else 0
            self.right.insert(after, _FLAG)

    def header(self, label: str, estimate: str) -> Line:
        left = [
            f"{self._wrapped(name, _HEADER_WIDTH)}\n{self.unit}".strip()
            for name in self.groups.values()
        ]
        limits = f"{self.forest.level} CI".strip()
        effect = f"{self._wrapped(estimate, _HEADER_WIDTH)}\n({limits})"
        headers = {**_HEADERS, "effect": effect}
        right = [headers.get(name, name) for name in self.right]
        return Line(canvas.wrapped(label, _LABEL_WIDTH), left, right, bold=True)

    def heading(self, entry: Entry, first_row: Mapping[str, Any]) -> Line:
        right = [
            self._wrapped(_cell(name, first_row[name]))
            if name == "interaction_pvalue" and entry.height == 1
            else ""
            for name in self.right
        ]
        label = canvas.wrapped(entry.label, _HEADING_WIDTH)
        return Line(label, [""] * len(self.groups), right, entry.depth, bold=True)

    def reference(self, entry: Entry, row: Mapping[str, Any]) -> Line:
        null = 1.0 if self.forest.is_ratio else 0.0
        own = {
            x.replace("_unexposed", "_exposed"): row[x]
            for x in row
            if "_unexposed" in str(x)
        }
        return Line(
            self._wrapped(row["reference"]),
            [self.format.text({**row, **own}, group) for group in self.groups],
            [f"{null:g} (reference)" if x == "effect" else "" for x in self.right],
            entry.depth,
            intervals=(null, math.nan, math.nan),
            mark="reference",
        )

    def row(self, entry: Entry, row: Mapping[str, Any], flag: str) -> Line:
        intervals = row["effect"], row["lower"], row["upper"]
        special = {
            "effect": numbers.estimate_text(intervals),
            _FLAG: f"({flag})" if flag else "",
        }
        if self.forest.points and not math.isnan(row["lower"]):
            value, lower, upper = interval_texts(*intervals, points=True)
            special["effect"] = styled.phrase(value, " (", lower, " to ", upper, ")")
        if row.get("mark") == BAR:
            _, lower, upper = numbers.with_limits(*intervals)
            special["effect"] = styled.phrase("(", lower, " to ", upper, ")")
        if entry.depth or row.get("mark", SQUARE) != SQUARE:
            special["interaction_pvalue"] = ""
        right = [
            special[name]
            if name in special
            else _cell(name, row[_NEEDS.get(name, name)])
            for name in self.right
        ]
        return Line(
            canvas.wrapped(entry.label, _LABEL_WIDTH),
            [self.format.text(row, group) for group in self.groups],
            [in_style(cell, self.style) for cell in right],
            entry.depth,
            bold=row.get("mark", SQUARE) not in (SQUARE, BAR),
            intervals=intervals,
            mark=row.get("mark", SQUARE),
            weight=row.get("weight_percent", math.nan),
        )

    def _wrapped(self, text: str, width: int = _LABEL_WIDTH) -> str:
        return canvas.wrapped(in_style(text, self.style), width)


def _cell(name: str, value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    if name == "weight":
        return numbers.percent(value)
    if "pvalue" in name:
        return numbers.pvalue(value)
    if name == "change_percent":
        return numbers.percent(value, signed=True)
    if isinstance(value, float):
        is_effect = name in ("crude", "without")
        return numbers.estimate(value) if is_effect else numbers.plain(value)
    return canvas.wrapped(label_text(value), _LABEL_WIDTH)
