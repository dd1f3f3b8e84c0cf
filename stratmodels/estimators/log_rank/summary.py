"""The summary of a time to an event."""

from __future__ import annotations

from stratmodels.estimators.log_rank import frames, hypotheses, messages
from stratmodels.estimators.log_rank.fit import LogRankFit
from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.messages import Note
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary


def summarize(
    fit: LogRankFit, alpha: float, method: str | None, most_rows: int
) -> Summary:
    rows = fit.estimates.rows(alpha, method)
    size = rows_shown(len(rows.index), most_rows)
    groups = _groups(fit, most_rows)
    tests, on_tests = parts.tests_table(_tests(fit))
    said = [
        *messages.all_notes(fit, method),
        *parts.coefficient_notes(rows, size),
        *on_tests,
    ]
    if len(rows.index) + fit.design.n_groups > most_rows:
        advice = "Long tables are cut short; summary(max_rows=None) shows all rows."
        said.append(Note("", advice))
    blocks: list[Block] = [
        _header(fit, rows),
        groups,
        parts.coefficient_table(rows, True, size),
        _effects(fit, rows, size),
        tests,
        Sentences("Notes", said),
    ]
    return Summary(f"{fit.title} hazard ratio", blocks)


def _tests(fit: LogRankFit) -> list[NamedTest]:
    tests = [hypotheses.association(fit)]
    if fit.cohort.width > 1:
        tests.append(hypotheses.across_strata(fit))
    if fit.design.groups is not None:
        tests.append(hypotheses.across_groups(fit))
    return [*tests, hypotheses.proportionality(fit)]


def _header(fit: LogRankFit, rows: Rows) -> Fields:
    cohort, design = fit.cohort, fit.design
    time: str = styled.name(cohort.time_name)
    if cohort.entry_name is not None:
        time = styled.phrase(time, ", with entry at ", styled.name(cohort.entry_name))
    left = [
        ("Event", styled.event(design.event)),
        ("Time", time),
        ("Comparison", parts.comparison_text(design.exposure)),
    ]
    if cohort.stratified:
        left.append(("Stratified by", parts.names_of(cohort.labels)))
    if design.groups is not None:
        left.append(parts.groups_field(design.groups))
    right = [
        ("Subjects", numbers.amount(cohort.nobs)),
        ("Events", numbers.amount(cohort.events.sum())),
        ("Strata", numbers.amount(len(cohort.labels))),
        parts.interval_field(rows.alpha, rows.method),
    ]
    return Fields(left, right)


def _groups(fit: LogRankFit, most_rows: int) -> Table:
    frame = frames.groups_frame(fit)
    shown = frame.to_numpy(dtype=float)[: rows_shown(len(frame), most_rows)]
    cells = [
        [*map(numbers.amount, totals), numbers.Number.of(expected, f"{expected:,.1f}")]
        for *totals, expected in shown
    ]
    headers = [parts.names_of(frame.index), "subjects", "events", "time", "expected"]
    return Table(headers, parts.labelled(frame.index, cells))


def _effects(fit: LogRankFit, rows: Rows, size: int) -> Table:
    limits, stratified = parts.limit_headers(rows.alpha), fit.cohort.stratified
    cells = [numbers.with_limits(*row) for row in rows.intervals[:size]]
    if len(rows.index) == 1:
        lines = [["Adjusted" if stratified else "Crude (no strata)", *cells[0]]]
        if stratified:
            crude = fit.crude.estimates.intervals(rows.alpha, rows.method)[0]
            lines.append(["Crude", *numbers.with_limits(*crude)])
        return Table(["Hazard ratio", *limits], lines)
    if stratified:
        limits.append("crude")
        for row, value in zip(cells, fit.crude.estimates.effect, strict=False):
            row.append(numbers.estimate(value))
    headers = [parts.names_of(rows.index), *limits]
    return Table(headers, parts.labelled(rows.index, cells), "Hazard ratio")
