"""The summary of an ordered outcome."""

from __future__ import annotations

from dataclasses import replace

from stratmodels.estimators.ordinal.overview import MAX_LISTED, OrdinalOverview
from stratmodels.inference.estimates import Rows
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.messages import Note
from stratmodels.methods.arrays import FloatArray
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import with_limits

_MAX_COLUMNS = 100


def summarize(found: OrdinalOverview, most_rows: int) -> Summary:
    blocks: list[Block] = [_header(found), _distribution(found, most_rows)]
    outcome = styled.name(found.tables.design.outcome)
    title: str = styled.phrase("Association with ", outcome)
    said = list(found.notes)
    if (rows := found.rows) is not None:
        title = f"{found.measure.estimator} {found.measure.title}"
        size = rows_shown(len(rows.index), most_rows)
        blocks.append(parts.coefficient_table(rows, True, size))
        blocks += _effects(found, rows, size)
        said += parts.coefficient_notes(rows, size)
    if found.cuts is not None:
        caption = (
            "Odds ratio at each cut, which the cumulative odds ratio assumes equal"
        )
        cuts = replace(
            found.cuts, index=found.cuts.index.rename(found.tables.design.outcome)
        )
        name = styled.phrase(outcome, " above")
        blocks.append(_intervals(cuts, name, cuts.intervals, caption))
    tests, on_tests = parts.tests_table(found.tests)
    if tests.rows:
        blocks.append(tests)
    said += on_tests
    if len(found.distribution) > most_rows:
        said.append(
            Note(
                "", "Long tables are cut short; summary(max_rows=None) shows all rows."
            )
        )
    if found.quartiles is None and len(found.distribution.columns) > _MAX_COLUMNS:
        said.append(Note("", "distribution_frame() has all the outcomes."))
    return Summary(title, [*blocks, Sentences("Notes", said)])


def _header(found: OrdinalOverview) -> Fields:
    tables, design = found.tables, found.tables.design
    labels: list[str] = [styled.level(design.outcome, x) for x in tables.scale.labels]
    if len(labels) > MAX_LISTED:
        labels[2:-1] = ["..."]
    between = ", " if found.rows is None else " < "
    name = [] if design.outcome == "outcome" else [styled.name(design.outcome), ": "]
    left = [
        ("Outcome", styled.phrase(*name, styled.listed(labels, between))),
        ("Comparison", parts.comparison_text(design.exposure)),
    ]
    if found.rows is not None:
        left.append(("Above 1", "higher outcomes than in the reference group"))
    if design.groups is not None:
        left.append(parts.groups_field(design.groups))
    right = [
        ("Subjects", numbers.amount(tables.nobs)),
        ("Strata", numbers.amount(len(tables.labels))),
    ]
    return Fields(left, right)


def _distribution(found: OrdinalOverview, most_rows: int) -> Table:
    frame, name = found.distribution, found.tables.design.outcome
    counts = frame.to_numpy()[: rows_shown(len(frame), most_rows)]
    sizes, labels = counts.sum(axis=1), [styled.level(name, x) for x in frame.columns]
    if found.quartiles is None:
        headers: list[str] = [*labels[:_MAX_COLUMNS]]
        cells = [
            [_share(x, size) for x in row[:_MAX_COLUMNS]]
            for row, size in zip(counts, sizes, strict=True)
        ]
    else:
        headers = ["least", "25%", "median", "75%", "greatest"]
        cells = [
            [labels[i] if size else "" for i in row]
            for row, size in zip(found.quartiles, sizes, strict=False)
        ]
    rows = [[numbers.amount(n), *row] for n, row in zip(sizes, cells, strict=True)]
    added = ", with the strata added up" if found.tables.stratified else ""
    caption = styled.phrase("Distribution of ", styled.name(name), added)
    headers = [parts.names_of(frame.index), "n", *headers]
    return Table(headers, parts.labelled(frame.index, rows), caption)


def _share(count: float, size: float) -> str:
    return f"{count:,.0f} ({count / size:.1%})" if size else ""


def _intervals(rows: Rows, name: str, intervals: FloatArray, caption: str) -> Table:
    cells = [with_limits(*row) for row in intervals]
    headers = [name, *parts.limit_headers(rows.alpha)]
    return Table(headers, parts.labelled(rows.index, cells), caption)


def _effects(found: OrdinalOverview, rows: Rows, size: int) -> list[Table]:
    title, limits = found.measure.title.capitalize(), parts.limit_headers(rows.alpha)
    crude, probability = found.crude, found.probability
    if len(rows.index) == 1:
        intervals = {"Crude (no strata)": rows.intervals}
        if crude is not None:
            intervals = {"Adjusted": rows.intervals, "Crude": crude}
        if probability is not None:
            intervals["Win probability"] = probability
        cells = [[name, *with_limits(*x[0])] for name, x in intervals.items()]
        return [Table([title, *limits], cells)]
    name = parts.names_of(rows.index)
    own = [with_limits(*row) for row in rows.intervals[:size]]
    if crude is not None:
        limits.append("crude")
        for row, value in zip(own, crude[:, 0], strict=False):
            row.append(numbers.estimate(value))
    tables = [Table([name, *limits], parts.labelled(rows.index, own), title)]
    if probability is not None:
        tables.append(_intervals(rows, name, probability[:size], "Win probability"))
    return tables
