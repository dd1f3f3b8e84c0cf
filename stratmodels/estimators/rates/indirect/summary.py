"""The summary of standardized ratios."""

from __future__ import annotations

from collections.abc import Sequence

from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.estimators.rates.indirect.funnel import notes_on_spread
from stratmodels.estimators.rates.summary import CUT_SHORT, population_header
from stratmodels.inference import notes
from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.report import numbers, parts
from stratmodels.report.blocks import Block, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import Number, with_limits


def all_notes(fit: SMRFit) -> list[str]:
    cautions = notes.by_reason(fit.data.groups, fit.cautions)
    return [*fit.notes, *notes_on_spread(fit), *cautions]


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
        population_header(
            data, ("Reference", fit.reference.name), rows.method, rows.alpha
        ),
        Table(headers, lines),
    ]
    table, said = parts.tests_table(tests)
    if tests:
        blocks.append(table)
    if rows.method == "mid-p":
        said.append(
            "Mid-p intervals have the nominal coverage on average, but less for some "
            "small counts. Exact intervals never have less."
        )
    if size < len(data.groups):
        said.append(CUT_SHORT)
    blocks.append(Sentences("Notes", [*all_notes(fit), *said]))
    return Summary("Standardized mortality or incidence ratios", blocks)


def _ratio(observed: float, expected: float, rows: Rows, at: int) -> list[Number]:
    return [
        numbers.amount(observed),
        _plain(expected),
        *with_limits(*rows.intervals[at]),
        numbers.pvalue(rows.pvalues[at]),
    ]


def _plain(value: float) -> Number:
    return Number.of(value, numbers.plain(value))
