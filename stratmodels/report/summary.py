"""The summary of a stratified fit."""

from __future__ import annotations

from stratmodels.inference.fit import ExtraColumn
from stratmodels.inference.overview import Adjustment, Overview
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.messages import Note, joined
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers, parts
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.groups import groups_table, matched_table
from stratmodels.report.numbers import Number, with_limits
from stratmodels.wording import counted, label_text


def summarize(overview: Overview, most_rows: int) -> Summary:
    found = overview.adjustment
    rows, tables = found.rows, found.tables
    size = rows_shown(len(rows.index), most_rows)
    blocks: list[Block] = [
        _header(overview),
        groups_table(
            overview.groups,
            tables.design,
            found.measure,
            rows.alpha,
            most_rows,
            weighted=bool(tables.survey and tables.survey.weights),
        ),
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
    blocks += [_strata(found, row) for row in range(len(found.strata))]
    tests, said = parts.tests_table(overview.tests)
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
    blocks.append(Sentences("Notes", [*found.notes, *said]))
    return Summary(f"{found.estimator} {found.measure.title}", blocks)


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
        ("Event", design.event),
        ("Comparison", parts.comparison_text(design.exposure)),
    ]
    if design.groups is not None:
        groups = counted(design.n_groups, "group")
        left.append(("By", f"{parts.names_of(design.groups)} ({groups})"))
    right = [
        parts.count_field(found.tables),
        ("Strata used", f"{overview.strata_used:,} of {len(found.tables.labels):,}"),
        ("Limits", found.rows.method),
        *overview.details.items(),
    ]
    if len(found.rows.index) == 1:
        right += [
            (column.label, _column_text(column, 0)) for column in overview.extra_columns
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
                name = f"{label_text(label)}: {name}"
            rows.append([name, *with_limits(*intervals[i] * scale)])
    name = "Standardized rate" if measure.person_time else "Standardized risk"
    title = parts.with_unit(name, measure, found.tables.design.time_unit, scale)
    headers = [title, *parts.limit_headers(found.rows.alpha)]
    return Table(headers, parts.cut_short(rows, 2 * len(index)))


def _group_name(exposure: Exposure, row: int, group: str) -> str:
    levels = exposure.compared_levels
    level = levels[row % len(levels)]
    text = label_text(level if group == "exposed" else exposure.reference)
    return text if text == group else f"{exposure.name} = {text}"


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
        headers = [name, *(column.label for column in overview.extra_columns)]
        tables.append(Table(headers, parts.labelled(index, cells)))
    for title, intervals in overview.effects.items():
        tables.append(_intervals(found, title, intervals[:size] * scale))
    return tables


def _adjusted(found: Adjustment, size: int) -> Table:
    rows, scale = found.rows, scale_of(found)
    cells = [
        [
            *with_limits(*rows.intervals[i] * scale),
            Number.of(crude, numbers.plain(crude)),
            numbers.percent(found.change[i], signed=True),
            numbers.pvalue(found.homogeneity.found.pvalue[i]),
        ]
        for i, crude in enumerate(found.crude[:size] * scale)
    ]
    headers = [
        parts.names_of(rows.index),
        "adjusted",
        *_limit_lines(rows.alpha),
        "crude",
        "vs crude",
        ("homogeneity", "p-value"),
    ]
    return Table(headers, parts.labelled(rows.index, cells), title_of(found))


def _limit_lines(alpha: float) -> list[str | tuple[str, ...]]:
    level = numbers.level_text(alpha)
    return [("lower", level), ("upper", level)]


def _strata(found: Adjustment, at: int) -> Table:
    (frame, size), scale = found.strata[at], scale_of(found)
    rows = [
        [
            label_text(label),
            *map(numbers.amount, row.iloc[:4]),
            *with_limits(*row[["effect", "lower", "upper"]] * scale),
            numbers.percent(row["weight_percent"]),
        ]
        for label, row in frame.iterrows()
    ]
    total = "time" if found.measure.person_time else "n"
    headers = [
        parts.names_of(frame.index),
        *((group, x) for group in ("exp.", "unexp.") for x in ("events", total)),
        "effect",
        *_limit_lines(found.rows.alpha),
        "weight",
    ]
    where = "each stratum"
    if len(frame) < size:
        where = "the largest informative strata"
    caption = f"{title_of(found)} in {where}, with Wald limits"
    if len(found.rows.index) > 1:
        caption += f": {label_text(found.rows.index[at])}"
    return Table(headers, parts.cut_short(rows, size), caption)
