"""The summaries of adjusted rates and of standardized ratios."""

from __future__ import annotations

from collections.abc import Sequence

from stratmodels.estimators.rates.direct.fit import RateRows, RatesFit
from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.estimators.rates.populations import Populations
from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.report import numbers, parts
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import Number, with_limits

_CUT_SHORT = "The table is cut short; summary(max_rows=None) shows all rows."


def rates_title(fit: RatesFit) -> str:
    """With its unit and, if it is truncated, its ages."""
    kind = "Adjusted" if fit.data.stratifiers else "Crude"
    ages = fit.standard.truncated_to
    return f"{kind} rate {fit.unit}" + (f", ages {ages}" if ages else "")


def summarize_rates(fit: RatesFit, rows: RateRows, size: int) -> Summary:
    data, crude = fit.data, fit.crude
    cells = [
        [
            numbers.amount(fit.events[i]),
            numbers.amount(fit.time[i]),
            with_limits(crude[i], *rows.figures[i][1:])[0],
            *with_limits(*rows.figures[i]),
            "*" if rows.cautions[i] else "",
        ]
        for i in range(size)
    ]
    headers = [
        parts.names_of(data.groups),
        "events",
        "people" if data.denominator == "people" else "time",
        "crude",
        "rate",
        *parts.limit_headers(rows.alpha)[1:],
        "note",
    ]
    table = Table(headers, parts.labelled(data.groups, cells), rates_title(fit))
    if not any(rows.cautions[:size]):
        table = table.with_columns(range(len(headers) - 1))
    said = fit.notes(rows.method)
    if size < len(data.groups):
        said.append(_CUT_SHORT)
    header = _header(data, ("Standard", fit.standard.name or "none"), rows.method)
    title = "Directly standardized rates" if data.stratifiers else "Crude rates"
    return Summary(title, [header, table, Sentences("Notes", said)])


def summarize_smr(
    fit: SMRFit, rows: Rows, overall: Rows, tests: Sequence[NamedTest], size: int
) -> Summary:
    data = fit.data
    cells = [_ratio(fit.observed[i], fit.expected[i], rows, i) for i in range(size)]
    lines = parts.labelled(data.groups, cells)
    if len(data.groups) > 1 and not fit.reference.internal:
        totals = fit.observed.sum(), fit.expected.sum()
        lines.append(["All together", *_ratio(*totals, overall, 0)])
    headers = [
        parts.names_of(data.groups),
        "observed",
        "expected",
        "SMR",
        *parts.limit_headers(rows.alpha)[1:],
        "p-value",
    ]
    blocks: list[Block] = [
        _header(data, ("Reference", fit.reference.name), rows.method),
        Table(headers, lines),
    ]
    table, said = parts.tests_table(tests)
    if tests:
        blocks.append(table)
    if rows.method == "mid-p":
        said.append(
            "Mid-p limits hold their level on average, and fall short of it for some "
            "small counts. Exact limits always hold it."
        )
    if size < len(data.groups):
        said.append(_CUT_SHORT)
    blocks.append(Sentences("Notes", [*fit.notes, *said]))
    return Summary("Standardized mortality or incidence ratios", blocks)


def _ratio(observed: float, expected: float, rows: Rows, at: int) -> list[Number]:
    return [
        numbers.amount(observed),
        _plain(expected),
        *with_limits(*rows.figures[at]),
        numbers.pvalue(rows.pvalues[at]),
    ]


def _plain(value: float) -> Number:
    return Number.of(value, numbers.plain(value))


def _header(data: Populations, against: tuple[str, str], method: str) -> Fields:
    strata = "none"
    if data.stratifiers:
        strata = f"{' + '.join(data.stratifiers)} ({len(data.strata):,})"
    return Fields(
        [("Event", data.event), ("Strata", strata), against],
        [
            ("Populations", numbers.amount(len(data.groups))),
            ("Events", numbers.amount(data.events.sum())),
            ("Limits", method),
        ],
    )
