"""The summary of a stratified fit."""

from __future__ import annotations

import pandas as pd

from stratmodels.inference.fit import ExtraColumn
from stratmodels.inference.overview import Adjustment, Overview
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.inference.study_design import is_case_control
from stratmodels.messages import Note, joined
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.groups import exposure_table, groups_table, matched_table
from stratmodels.report.numbers import Number, with_limits
from stratmodels.wording import label_text


def summarize(overview: Overview, most_rows: int) -> Summary:
    found = overview.adjustment
    rows, tables = found.rows, found.tables
    size = rows_shown(len(rows.index), most_rows)
    blocks: list[Block] = [
        _header(overview),
        _groups(overview, most_rows),
        parts.coefficient_table(rows, found.measure.is_ratio, size),
    ]
    if len(rows.index) == 1:
        blocks.append(_effects(overview))
    else:
        blocks += _comparisons(overview, size)
    if overview.standardized:
        blocks.append(_standardized(overview, size))
    if overview.prevented is not None:
        name = "Prevented fraction (vaccine efficacy)"
        blocks.append(_intervals(found, name, overview.prevented[:size]))
    if overview.matched is not None:
        blocks.append(matched_table(overview.matched, most_rows))
    blocks += [_strata(found, i) for i, x in enumerate(found.strata) if len(x.frame)]
    tests, said = parts.tests_table(overview.tests)
    said[:0] = parts.coefficient_notes(rows, size)
    if tests.rows:
        blocks.append(tests)
    if tables.stratified and len(rows.index) > 1:
        test = found.homogeneity
        said.append(
            joined([f"The homogeneity p-values are from: {test.title}.", test.note])
        )
    if tables.stratified and not found.strata and overview.matched is None:
        said.append(Note("", "strata_frame() has the strata of each comparison."))
    if size < len(rows.index) or any(len(x.frame) < x.size for x in found.strata):
        said.append(
            Note(
                "", "Long tables are cut short; summary(max_rows=None) shows all rows."
            )
        )
    # Strata that compare nothing change no estimate, so they can wait.
    notes = sorted(found.notes, key=lambda note: note in overview.uninformative)
    blocks.append(Sentences("Notes", [*notes, *said]))
    return Summary(f"{found.estimator} {found.measure.title}", blocks)


def _groups(overview: Overview, most_rows: int) -> Table:
    found, tables = overview.adjustment, overview.adjustment.tables
    if is_case_control(tables, found.measure):
        return exposure_table(overview.groups, tables.design, most_rows)
    return groups_table(
        overview.groups,
        tables.design,
        found.measure,
        found.rows.alpha,
        most_rows,
        weighted=bool(tables.survey and tables.survey.weights),
    )


def scale_of(found: Adjustment) -> float:
    return parts.readable_scale(found.measure, found.rows.link[:, 0], found.rows.bse)


def title_of(found: Adjustment) -> str:
    unit = found.tables.design.time_unit
    return parts.measure_text(found.measure, unit, scale_of(found))


def _header(overview: Overview) -> Fields:
    found = overview.adjustment
    design = found.tables.design
    left = [
        ("Estimator", found.estimator),
        ("Measure", found.measure.title),
        ("Event", styled.event(design.event)),
        ("Comparison", parts.comparison_text(design.exposure)),
    ]
    if design.groups is not None:
        left.append(parts.groups_field(design.groups))
    right = [
        parts.count_field(found.tables),
        ("Strata used", f"{overview.strata_used:,} of {len(found.tables.labels):,}"),
        parts.interval_field(found.rows.alpha, found.rows.method),
        *overview.details.items(),
    ]
    if len(found.rows.index) == 1:
        right += [
            (styled.symbol(column.label), _column_text(column, 0))
            for column in overview.extra_columns
        ]
    return Fields(left, right)


def _column_text(column: ExtraColumn, row: int) -> Number:
    value = column.values[row]
    if column.is_share:
        return numbers.percent(100 * value)
    return numbers.coefficient(value)


def _intervals(found: Adjustment, name: str, intervals: FloatArray) -> Table:
    cells = [with_limits(*row) for row in intervals]
    headers = [name, *parts.limit_headers(found.rows.alpha)]
    return Table(headers, parts.labelled(found.rows.index, cells))


def _effects(overview: Overview) -> Table:
    found = overview.adjustment
    scale = scale_of(found)
    own = with_limits(*found.rows.intervals[0] * scale)
    rows = [["Crude (no strata)", *own, ""]]
    if overview.crude is not None:
        rows = [
            ["Adjusted", *own, numbers.percent(found.change[0], signed=True)],
            ["Crude", *with_limits(*overview.crude[0] * scale), ""],
        ]
    for name, intervals in overview.effects.items():
        rows.append([name, *with_limits(*intervals[0] * scale), ""])
    headers = [title_of(found), *parts.limit_headers(found.rows.alpha), "vs crude"]
    return Table(headers, rows)


def _standardized(overview: Overview, size: int) -> Table:
    found, levels = overview.adjustment, overview.standardized
    index, measure = found.rows.index, found.measure
    scale = numbers.readable_scale(levels["exposed"][0, 0], measure.person_time)
    rows = []
    for i, label in enumerate(index[:size]):
        for group, intervals in levels.items():
            name = _group_name(found.tables.design.exposure, i, group)
            if len(index) > 1:
                name = styled.phrase(styled.row(index, label), ": ", name)
            rows.append([name, *with_limits(*intervals[i] * scale)])
    name = "Standardized rate" if measure.person_time else "Standardized risk"
    title = parts.with_unit(name, measure, found.tables.design.time_unit, scale)
    headers = [title, *parts.limit_headers(found.rows.alpha)]
    return Table(headers, parts.cut_short(rows, 2 * len(index)))


def _group_name(exposure: Exposure, row: int, group: str) -> str:
    levels = exposure.compared_levels
    level = levels[row % len(levels)]
    if group != "exposed":
        level = exposure.reference
    return group if label_text(level) == group else parts.level_text(exposure, level)


def _comparisons(overview: Overview, size: int) -> list[Table]:
    found = overview.adjustment
    index, scale = found.rows.index, scale_of(found)
    name = parts.names_of(index)
    if found.tables.stratified:
        tables = [_adjusted(found, size)]
    else:
        table = _intervals(found, name, found.rows.intervals[:size] * scale)
        tables = [Table(table.headers, table.rows, title_of(found))]
    if overview.extra_columns:
        cells = [
            [_column_text(x, i) for x in overview.extra_columns] for i in range(size)
        ]
        headers = [name, *(styled.symbol(x.label) for x in overview.extra_columns)]
        tables.append(Table(headers, parts.labelled(index, cells)))
    for title, intervals in overview.effects.items():
        tables.append(_intervals(found, title, intervals[:size] * scale))
    return tables


def _adjusted(found: Adjustment, size: int) -> Table:
    rows, scale = found.rows, scale_of(found)
    cells = [
        [
            *with_limits(*rows.intervals[i] * scale),
            numbers.estimate(crude),
            numbers.percent(found.change[i], signed=True),
            numbers.pvalue(found.homogeneity.found.pvalue[i]),
        ]
        for i, crude in enumerate(found.crude[:size] * scale)
    ]
    headers: list[str | tuple[str, ...]] = [
        parts.names_of(rows.index),
        "adjusted",
        *parts.limit_headers(rows.alpha)[1:],
        "crude",
        "vs crude",
        ("homogeneity", "p-value"),
    ]
    return Table(headers, parts.labelled(rows.index, cells), title_of(found))


def _strata(found: Adjustment, at: int) -> Table:
    (frame, size), scale = found.strata[at], scale_of(found)
    case_control = is_case_control(found.tables, found.measure)
    rows: list[list[str]] = [
        [
            styled.row(frame.index, label),
            *map(numbers.amount, _stratum_counts(row, case_control)),
            *with_limits(*row[["effect", "lower", "upper"]] * scale),
            numbers.percent(row["weight_percent"]),
        ]
        for label, row in frame.iterrows()
    ]
    total = "time" if found.measure.person_time else "n"
    counts = ("cases", "controls") if case_control else ("events", total)
    headers: list[str | tuple[str, ...]] = [
        parts.names_of(frame.index),
        *((group, x) for group in ("exp.", "unexp.") for x in counts),
        "effect",
        *parts.limit_headers(found.rows.alpha)[1:],
        "weight",
    ]
    where = "each stratum"
    if len(frame) < size:
        where = "the largest informative strata"
    caption = styled.phrase(
        title_of(found), f" in {where}, with Wald confidence intervals"
    )
    if len(found.rows.index) > 1:
        index = found.rows.index
        caption = styled.phrase(caption, ": ", styled.row(index, index[at]))
    return Table(headers, parts.cut_short(rows, size), caption)


def _stratum_counts(row: pd.Series, case_control: bool) -> list[float]:
    a, n1, b, n0 = row.iloc[:4]
    return [a, n1 - a, b, n0 - b] if case_control else [a, n1, b, n0]
