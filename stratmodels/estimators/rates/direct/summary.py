"""The summary of adjusted rates."""

from __future__ import annotations

import numpy as np

from stratmodels.estimators.rates.direct.fit import RateRows, RatesFit
from stratmodels.estimators.rates.summary import CUT_SHORT, population_header
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import with_limits


def rates_title(fit: RatesFit) -> str:
    """With its unit and, if it is truncated, its ages."""
    kind = "Adjusted" if fit.data.stratifiers else "Crude"
    ages = fit.standard.truncated_to
    per, unit = f"{kind} rate per {fit.per:,.10g} ", styled.name(fit.data.unit)
    return styled.phrase(per, unit, f", ages {ages}" if ages else "")


def summarize_rates(fit: RatesFit, rows: RateRows, size: int) -> Summary:
    data, crude = fit.data, fit.crude
    marked = (rows.cautions != "") | (
        (fit.reasons != "") & np.isnan(rows.intervals[:, 1])
    )
    cells = [
        [
            numbers.amount(fit.events[i]),
            numbers.amount(fit.time[i]),
            with_limits(crude[i], *rows.intervals[i][1:])[0],
            *with_limits(*rows.intervals[i]),
            "*" if marked[i] else "",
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
    if not marked[:size].any():
        table = table.with_columns(range(len(headers) - 1))
    said = fit.notes(rows.method)
    if size < len(data.groups):
        said.append(CUT_SHORT)
    header = population_header(
        data, ("Standard", fit.standard.name or "none"), rows.method, rows.alpha
    )
    title = "Directly standardized rates" if data.stratifiers else "Crude rates"
    return Summary(title, [header, table, Sentences("Notes", said)])
