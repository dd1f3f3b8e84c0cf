"""The summary of pooled fits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.estimators.pooled import hypotheses
from stratmodels.estimators.pooled.fit import PooledFit
from stratmodels.inference.estimates import Rows
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.messages import Note
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import Number


def title_of(fit: PooledFit) -> str:
    own = fit.first.comparisons
    name = f"{own.title} {own.measure.title}" if own else fit.first.estimates.name
    return f"{name}, {fit.m:,} imputations"


def summarize(fit: PooledFit, rows: Rows, most_rows: int) -> Summary:
    size = rows_shown(len(rows.index), most_rows)
    blocks: list[Block] = [_header(fit, rows)]
    said = fit.notes()
    if fit.has_null:
        logged = bool(np.all(fit.estimates.logged))
        blocks.append(parts.coefficient_table(rows, logged, size))
    blocks.append(_effects(fit, rows, size))
    # Wald's test is in the table of coefficients, and the cautions are in the notes.
    if fit.has_null and (test := hypotheses.association(fit)).method != "wald":
        tests, on_tests = parts.tests_table([replace(test, note="")])
        blocks.append(tests)
        said += on_tests
    said.append(Note("FMI is the fraction of missing information."))
    if size < len(rows.index):
        advice = "Long tables are cut short; summary(max_rows=None) shows all rows."
        said.append(Note("", advice))
    return Summary(title_of(fit), [*blocks, Sentences("Notes", said)])


def _header(fit: PooledFit, rows: Rows) -> Fields:
    first = fit.first
    left: list[tuple[str, str]] = []
    if event := first.estimand.get("event"):
        left.append(("Event", styled.event(event)))
    if first.comparisons:
        design = first.comparisons.design
        left.append(("Comparison", parts.comparison_text(design.exposure)))
        if design.groups is not None:
            left.append(parts.groups_field(design.groups))
    if first.adjusted_for:
        names = styled.listed(map(styled.name, first.adjusted_for))
        left.append(("Adjusted for", names))
    for name in ("standard", "reference rates"):
        if name in first.estimand:
            left.append((name.capitalize(), first.estimand[name]))
    left.append(("Each fit", first.estimates.name))
    right = [
        ("Events" if first.counts_events else "Subjects", numbers.amount(fit.nobs)),
        ("Imputations", numbers.amount(fit.m)),
        parts.interval_field(rows.alpha, rows.method),
    ]
    return Fields(left, right)


def _effects(fit: PooledFit, rows: Rows, size: int) -> Table:
    caption, scale = "", 1.0
    if own := fit.first.comparisons:
        scale = parts.readable_scale(own.measure, fit.estimates.params, rows.bse)
        caption = parts.measure_text(own.measure, own.design.time_unit, scale)
    elif isinstance(fit.estimates.measure, str):
        unit = [styled.rate_unit(fit.unit)] if fit.unit else []
        caption = styled.listed([fit.first.measure.capitalize(), *unit], " ")
    else:
        caption = f"{fit.first.measure.capitalize()}s, and the other measures"
    found = fit.combined
    cells = [
        [
            *numbers.with_limits(*interval * scale),
            Number.of(df, f"{df:,.{int(df < 100)}f}"),
            numbers.percent(100 * fmi),
        ]
        for interval, df, fmi in zip(
            rows.intervals[:size], found.df, found.fmi, strict=False
        )
    ]
    headers = [parts.names_of(rows.index), *parts.limit_headers(rows.alpha)]
    return Table([*headers, "df", "FMI"], parts.labelled(rows.index, cells), caption)
