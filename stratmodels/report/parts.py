"""The pieces that summaries and plots share: names, long tables, and tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import prefixed
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Statistic
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers
from stratmodels.report.blocks import Table
from stratmodels.report.numbers import Number
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

MAX_ROWS = 20
_MAX_PVALUES = 5


def readable_scale(measure: Measure, params: FloatArray, bse: FloatArray) -> float:
    """What to multiply a small difference by."""
    if measure.is_ratio:
        return 1.0
    sizes = np.fmax(np.abs(params[:MAX_ROWS]), bse[:MAX_ROWS])
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return numbers.readable_scale(largest, measure.person_time)


def measure_text(measure: Measure, time_unit: str | None, scale: float) -> str:
    """The measure with its unit: "Rate difference per 10,000 years"."""
    name = measure.title.capitalize()
    return name if measure.is_ratio else with_unit(name, measure, time_unit, scale)


def with_unit(name: str, measure: Measure, time_unit: str | None, scale: float) -> str:
    if not measure.person_time:
        return name if scale == 1 else f"{name} per {scale:,.0f}"
    if scale == 1:
        return f"{name} per unit of {time_unit or 'time'}"
    return f"{name} per {scale:,.0f} {time_unit or 'units of time'}"


def comparison_text(exposure: Exposure) -> str:
    if exposure.factors:
        a, b = (factor.name for factor in exposure.factors)
        return f"{a} alone, {b} alone and both, against neither"
    if exposure.terms == ("exposure",) and exposure.reference == "unexposed":
        return "exposed against unexposed"
    levels = [label_text(level) for level in exposure.compared_levels[:MAX_ROWS]]
    if len(exposure.levels) > MAX_ROWS:
        levels.append("...")
    reference = label_text(exposure.reference)
    return f"{exposure.name} = {', '.join(levels)} against {reference}"


def names_of(index: pd.Index) -> str:
    return ", ".join(str(name or "term") for name in index.names)


def cut_short(rows: list[list[str]], size: int) -> list[list[str]]:
    """With a last row that says how many of `size` rows are not shown."""
    if len(rows) == size:
        return rows
    return [*rows, [f"{size - len(rows):,} more", *["..."] * (len(rows[0]) - 1)]]


def labelled(index: pd.Index, cells: Sequence[Iterable[str]]) -> list[list[str]]:
    pairs = zip(index[: len(cells)], cells, strict=True)
    return cut_short([[label_text(x), *row] for x, row in pairs], len(index))


def limit_headers(alpha: float) -> list[str]:
    level = numbers.level_text(alpha)
    return ["estimate", f"lower {level}", f"upper {level}"]


def count_field(tables: Tabulation) -> tuple[str, str]:
    name = "Events" if tables.counts.person_time else "Subjects"
    return name, numbers.amount(tables.nobs)


def coefficient_table(rows: Rows, logged: bool, size: int) -> Table:
    """The first `size` rows, as statsmodels shows them."""
    cells = [
        [
            numbers.coefficient(param),
            numbers.coefficient(rows.bse[i]),
            numbers.statistic(rows.deviates[i]),
            numbers.pvalue(rows.pvalues[i]),
            numbers.coefficient(lower),
            numbers.coefficient(upper),
        ]
        for i, (param, lower, upper) in enumerate(rows.link[:size])
    ]
    z = "t" if rows.student else "z"
    limits = f"[{rows.alpha / 2:.10g}", f"{1 - rows.alpha / 2:.10g}]"
    headers = ["log scale" if logged else "", "coef", "std err", z, f"P>|{z}|", *limits]
    return Table(headers, labelled(rows.index, cells))


def outcome_text(found: Statistic) -> str:
    """For a sentence: "chi2(1) = 8.31, p = 0.00395"."""
    if (size := len(found.pvalue)) > 1:
        shown = [numbers.pvalue_text(p) for p in found.pvalue[:_MAX_PVALUES]]
        if size > _MAX_PVALUES:
            shown.append(f"... ({size:,} in all)")
        return f"p = {', '.join(shown)}"
    if found.reason[0]:
        return f"not available, as {found.reason[0]}"
    phrase = numbers.pvalue_phrase(found.pvalue[0])
    if np.isnan(found.df[0]):
        return phrase
    law = "chi2" if found.df_denom is None else "F"
    statistic = numbers.statistic_text(found.statistic[0])
    return f"{law}({degrees(found, 0)}) = {statistic}, {phrase}"


def degrees(found: Statistic, row: int) -> str:
    """The degrees of freedom of one test; both of them for an F test."""
    df = found.df[row]
    if found.df_denom is None or np.isnan(df):
        return Number.of(df, _degrees_text(df))
    return f"{_degrees_text(df)}, {_degrees_text(found.df_denom[row])}"


def _degrees_text(df: float) -> str:
    return f"{df:,.2f}".removesuffix(".00")


def tests_table(tests: Sequence[NamedTest]) -> tuple[Table, list[str]]:
    """The tests as rows, and the sentences that go with them."""
    rows, said = [], []
    for test in tests:
        found = test.found
        for i, pvalue in enumerate(found.pvalue[:MAX_ROWS]):
            name = test.title
            if test.index is not None and len(found.pvalue) > 1:
                name += f": {label_text(test.index[i])}"
            statistic = np.nan if np.isnan(found.df[i]) else found.statistic[i]
            df = "" if found.reason[i] else degrees(found, i)
            intervals = numbers.statistic(statistic), df
            rows.append([name, *intervals, numbers.pvalue(pvalue)])
            if found.reason[i]:
                said.append(f"{name}: not available, as {found.reason[i]}.")
        if test.note:
            said.append(prefixed(f"{test.title}: ", test.note))
    laws = ("chi2" if test.found.df_denom is None else "F" for test in tests)
    law = " or ".join(dict.fromkeys(laws))
    return Table(["Test", law, "df", "p-value"], rows), said
