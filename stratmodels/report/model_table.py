"""A table of models as a journal prints it."""

from __future__ import annotations

import math
import string
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from stratmodels.messages import fact_of, prefixed
from stratmodels.report import numbers
from stratmodels.report.blocks import Indented, OneLine, Sentences
from stratmodels.report.document import Summary
from stratmodels.report.model_grid import Cell, Grid, Line, ModelColumn, Section
from stratmodels.report.page_fit import PVALUE, Stacking
from stratmodels.report.style import Style
from stratmodels.report.styled import by_audience, phrase, rate_unit, written

# A longer line of a header would be wider than "2.09 (1.61 to 2.70)" beneath it.
MAX_HEADER = 19
# The letter of each reason or caution that a cell has.
_Letters = dict[str, str]


def summarize(grid: Grid, title: str, alpha: float, pvalues: bool) -> Summary:
    letters = _letters(grid, str), _letters(grid, fact_of)
    scales = [_scale(grid, column.measure) for column in grid.columns]
    tally_headers = _tally_headers(grid)
    headers: list[str | tuple[str, ...]] = [by_audience("", "Variable"), *tally_headers]
    for column, scale in zip(grid.columns, scales, strict=True):
        headers += [_header(column, scale, alpha), *[PVALUE] * pvalues]

    def row(label: str, section: Section, key: str) -> list[str]:
        cells = [label, *_tally_cells(grid, section, key, tally_headers)]
        for at, scale in enumerate(scales):
            cell = section.lines[key].cells.get(at)
            if cell is not None:
                text, p = _estimate(cell, scale, letters), cell.values[3]
            else:
                compared = any(at in line.cells for line in section.lines.values())
                text = "Reference" if compared and key == section.reference else ""
                p = math.nan
            cells += [text, *[numbers.pvalue(p)] * pvalues]
        return cells

    rows = []
    for section in grid.sections:
        heading = Indented.of(section.heading, 0)
        if section.reference is None:
            rows += [row(heading, section, key) for key in section.lines]
            continue
        rows.append([heading, *[""] * (len(headers) - 1)])
        rows += [
            row(Indented.of(line.label, 1), section, key)
            for key, line in section.lines.items()
        ]
    rows.append(_sizes(grid.columns, len(tally_headers), pvalues))
    in_full, facts = ([prefixed(f"[{x[text]}] ", text) for text in x] for x in letters)
    notes = [by_audience(note, "") for note in in_full]
    notes += [by_audience("", note) for note in facts]
    described = [_described(x) for x in grid.columns if x.description != x.label]
    if grid.tallies_differ and tally_headers:
        described.append("The counts of a variable are those of its first model.")
    return Summary(
        title,
        [
            Stacking(headers, rows),
            Sentences("Notes", [*notes, *described, *grid.notes]),
        ],
    )


def _described(column: ModelColumn) -> str:
    if column.description.startswith(f"{column.label}, "):
        return phrase(column.description, ".")
    return phrase(column.label, ": ", column.description, ".")


def _lines(grid: Grid) -> Iterator[Line]:
    return (line for section in grid.sections for line in section.lines.values())


def _letters(grid: Grid, printed: Callable[[str], str]) -> _Letters:
    """Texts that are `printed` alike share a letter."""
    cells = (line.cells[at] for line in _lines(grid) for at in sorted(line.cells))
    shown = {text: printed(text) for cell in cells for text in cell.said if text}
    distinct = dict.fromkeys(filter(None, shown.values()))
    alphabet = string.ascii_lowercase
    letters = {x: alphabet[i % 26] * (1 + i // 26) for i, x in enumerate(distinct)}
    return {text: letters[x] for text, x in shown.items() if x}


def _estimate(cell: Cell, scale: float, letters: tuple[_Letters, _Letters]) -> str:
    text = numbers.estimate_text(scale * cell.values[:3])
    if not any(cell.said):
        return text
    marks = ({x[said] for said in cell.said if said in x} for x in letters)
    return phrase(text, by_audience(*(written(partial(_marks, x)) for x in marks)))


def _marks(letters: set[str], style: Style) -> str:
    """Only where the style prints their notes."""
    shown = letters and style.notes != "none"
    return f" [{','.join(sorted(letters))}]" if shown else ""


def _scale(grid: Grid, measure: str) -> float:
    """All columns of one measure share their unit."""
    if measure not in ("risk_difference", "rate_difference"):
        return 1.0
    cells = [
        cell.values[:3]
        for line in _lines(grid)
        for at, cell in line.cells.items()
        if grid.columns[at].measure == measure
    ]
    sizes = np.abs(cells)
    largest = float(sizes[np.isfinite(sizes)].max(initial=0))
    scale = numbers.readable_scale(largest, rates=measure == "rate_difference")
    return scale if measure == "rate_difference" else max(scale, 100.0)


def _header(column: ModelColumn, scale: float, alpha: float) -> tuple[str, ...]:
    texts = [column.label, column.measure.replace("_", " ").capitalize()]
    unit = column.unit
    if column.measure == "risk_difference":
        texts.append("percentage points" if scale == 100 else f"per {scale:,.0f}")
    elif column.measure == "rate_difference":
        time = column.time_unit or "units of time"
        unit = f"per {scale:,.0f} {time}" if scale > 1 else "per unit of time"
    wrap = partial(textwrap.wrap, break_long_words=False, break_on_hyphens=False)
    lines = [line for text in texts for line in wrap(text, MAX_HEADER)]
    lines += [OneLine.of(rate_unit(unit))] if unit else []
    return (*lines, f"({numbers.level_text(alpha)} CI)")


def _tally_headers(grid: Grid) -> list[tuple[str, ...]]:
    first = next((line.tally for line in _lines(grid) if line.tally), None)
    if first is None:
        return []
    if math.isnan(first.events):
        return [("n",)]
    if first.timed:
        return [("Events/", "person-time")]
    if grid.case_control:
        return [("Cases", "n (%)"), ("Controls", "n (%)")]
    return [("Events/n",)]


def _tally_cells(
    grid: Grid, section: Section, key: str, headers: Sequence[tuple[str, ...]]
) -> list[str]:
    tally = section.lines[key].tally
    first = next((line.tally for line in _lines(grid) if line.tally), None)
    if tally is None or first is None or tally.timed != first.timed:
        return [""] * len(headers)
    if math.isnan(first.events):
        return [numbers.amount(tally.size)]
    if math.isnan(tally.events):
        return [""] * len(headers)
    if len(headers) == 1:
        return [f"{numbers.amount(tally.events)}/{numbers.amount(tally.size)}"]
    tallies = [x.tally for x in section.lines.values() if x.tally]
    cases, size = sum(x.events for x in tallies), sum(x.size for x in tallies)
    return [
        _share(tally.events, cases),
        _share(tally.size - tally.events, size - cases),
    ]


def _share(count: float, total: float) -> str:
    percent = f" ({100 * count / total:.1f})" if total else ""
    return f"{numbers.amount(count)}{percent}"


def _sizes(columns: Sequence[ModelColumn], blanks: int, pvalues: bool) -> list[str]:
    all_events = all(column.counts_events for column in columns)
    row = ["Events" if all_events else "Subjects", *[""] * blanks]
    for column in columns:
        span = sorted({min(column.nobs), max(column.nobs)}) if column.nobs else []
        text = " to ".join(map(numbers.amount, span))
        if column.counts_events and not all_events:
            text += " events"
        row += [text, *[""] * pvalues]
    return row
