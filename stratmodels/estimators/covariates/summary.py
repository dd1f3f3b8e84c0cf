"""The summary of a standardized logistic model."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.estimators.covariates import hypotheses
from stratmodels.estimators.covariates.fit import STANDARDS, TITLE, CovariateFit
from stratmodels.inference.effect_rows import group_columns, shown_order
from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.messages import Note
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import with_limits
from stratmodels.results.stratified import fit_of

_COUNTS = ("events", "n")


def summarize(fit: CovariateFit, alpha: float, most_rows: int) -> Summary:
    rows = fit.estimates.rows(alpha)
    size = rows_shown(len(rows.index), most_rows)
    blocks: list[Block] = [
        _header(fit, rows),
        parts.coefficient_table(rows, fit.measure.is_ratio, size),
        _effects(fit, rows, size),
        _risks(fit, alpha, 2 * size),
    ]
    tests, on_tests = parts.tests_table(_tests(fit))
    if tests.rows:
        blocks.append(tests)
    said = [*fit.notes(), *on_tests]
    if size < len(rows.index):
        advice = "Long tables are cut short; summary(max_rows=None) shows all rows."
        said.append(Note("", advice))
    if said:
        blocks.append(Sentences("Notes", said))
    return Summary(f"{TITLE} {fit.measure.title}", blocks)


def _tests(fit: CovariateFit) -> list[NamedTest]:
    tests = []
    if fit.design.groups is not None:
        tests.append(hypotheses.across_groups(fit, None))
    elif fit.subjects.tables.stratified:
        # Its larger model may be past the limits of size.
        with suppress(StratModelsError):
            tests.append(hypotheses.homogeneity(fit, None))
    return tests


def _header(fit: CovariateFit, rows: Rows) -> Fields:
    design, tables = fit.design, fit.subjects.tables
    terms = list(map(styled.covariate, fit.subjects.covariates.terms))
    left = [
        ("Event", styled.event(design.event)),
        ("Comparison", parts.comparison_text(design.exposure)),
        ("Covariates", styled.listed(terms) if terms else "none"),
        ("Standard", STANDARDS[fit.standard]),
    ]
    if tables.stratified:
        count = f" ({len(tables.labels):,})"
        left.insert(2, ("Strata", styled.phrase(parts.names_of(tables.labels), count)))
    if design.groups is not None:
        left.append(parts.groups_field(design.groups))
    details = {"Variance": fit.cov_type}
    if tables.survey:
        details = dict(fit_of(fit.crude).details)
    right = [
        parts.count_field(tables),
        ("Model", f"logit, {fit.n_parameters} parameters"),
        parts.interval_field(rows.alpha, rows.method),
        *details.items(),
    ]
    return Fields(left, right)


def _effects(fit: CovariateFit, rows: Rows, size: int) -> Table:
    title, limits = fit.measure.title.capitalize(), parts.limit_headers(rows.alpha)
    crude = fit_of(fit.crude).estimates.intervals(rows.alpha)
    if len(rows.index) == 1:
        named = {"Standardized": rows.intervals[0], "Crude": crude[0]}
        return Table([title, *limits], [[x, *with_limits(*named[x])] for x in named])
    cells = [
        [*with_limits(*own), numbers.estimate(plain[0])]
        for own, plain in zip(rows.intervals[:size], crude, strict=False)
    ]
    headers = [parts.names_of(rows.index), *limits, "crude"]
    return Table(headers, parts.labelled(rows.index, cells), title)


def _risks(fit: CovariateFit, alpha: float, most_rows: int) -> Table:
    """The reference has one row, unless each level is a standard of its own."""
    design, exposure = fit.design, fit.design.exposure
    intervals = np.delete(fit.risk_intervals(alpha), 1, axis=1)
    totals = group_columns(fit_of(fit.crude))
    lines: list[list[str]] = []
    for i, (row, group, level) in enumerate(zip(*shown_order(design), strict=True)):
        shown = [(2 * row, exposure.levels[level], "exposed")]
        if fit.standard == "exposed" or i % design.n_levels == 0:
            shown.insert(0, (2 * row + 1, exposure.reference, "unexposed"))
        for at, label, side in shown:
            name = parts.level_text(exposure, label)
            if design.groups is not None:
                prefix = styled.row(design.groups, design.groups[group])
                name = styled.listed([prefix, name])
            counts = (numbers.amount(totals[f"{x}_{side}"][row]) for x in _COUNTS)
            lines.append([name, *counts, *with_limits(*intervals[at])])
    headers = ["Group", *_COUNTS, *parts.limit_headers(alpha)]
    rows = parts.cut_short(lines[:most_rows], len(lines))
    return Table(headers, rows, "Standardized risks")
