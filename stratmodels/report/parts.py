"""The pieces that summaries and plots share: names, long tables, and tests."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Note, prefixed
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Statistic
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers, styled
from stratmodels.report.blocks import LimitHeader, Table
from stratmodels.report.level_names import says_enough
from stratmodels.report.numbers import Number
from stratmodels.report.style import Style, name_label, own_label
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted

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
        return styled.phrase(name, " per unit of ", _time(time_unit, "time"))
    return styled.phrase(name, f" per {scale:,.0f} ", _time(time_unit, "units of time"))


def _time(time_unit: str | None, otherwise: str) -> str:
    return styled.name(time_unit) if time_unit else otherwise


def comparison_text(exposure: Exposure) -> str:
    if exposure.factors:
        a, b = (styled.name(factor.name) for factor in exposure.factors)
        return styled.phrase(a, " alone, ", b, " alone and both, against neither")
    if exposure.terms == ("exposure",) and exposure.reference == "unexposed":
        return "exposed against unexposed"
    levels: list[str] = [
        styled.level(exposure.name, x) for x in exposure.compared_levels[:MAX_ROWS]
    ]
    if len(exposure.levels) > MAX_ROWS:
        levels.append("...")
    reference = styled.level(exposure.name, exposure.reference)
    name = styled.written(partial(_before_levels, exposure))
    return styled.phrase(name, styled.listed(levels), " against ", reference)


def _before_levels(exposure: Exposure, style: Style) -> str:
    """A column's own name adds nothing to labels such as "Vaccine" and "Placebo"."""
    name, levels = exposure.name, exposure.ordered_levels
    if own_label(style, name) is None and all(
        says_enough(own_label(style, name, level)) for level in levels
    ):
        return ""
    return f"{name_label(style, name)} = "


def level_text(exposure: Exposure, level: Hashable) -> str:
    """With its variable: "smoker = 1"."""
    name = exposure.name
    return styled.phrase(styled.name(name), " = ", styled.level(name, level))


def groups_field(groups: pd.Index) -> tuple[str, str]:
    return "By", styled.phrase(names_of(groups), f" ({counted(len(groups), 'group')})")


def interval_field(alpha: float, *methods: str) -> tuple[str, str]:
    named = styled.listed(map(styled.method, methods), " or ")
    return f"{numbers.level_text(alpha)} CI", named


def names_of(index: pd.Index) -> str:
    return styled.names(index)


def cut_short(rows: list[list[str]], size: int) -> list[list[str]]:
    """With a last row that says how many of `size` rows are not shown."""
    if len(rows) == size:
        return rows
    return [*rows, [f"{size - len(rows):,} more", *["..."] * (len(rows[0]) - 1)]]


def labelled(index: pd.Index, cells: Sequence[Iterable[str]]) -> list[list[str]]:
    pairs = zip(index[: len(cells)], cells, strict=True)
    return cut_short([[styled.row(index, x), *row] for x, row in pairs], len(index))


def limit_headers(alpha: float) -> list[str]:
    level = numbers.level_text(alpha)
    return ["estimate", *(LimitHeader.of(x, level) for x in ("lower", "upper"))]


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
    pairs = zip(rows.index[:size], cells, strict=True)
    lines: list[list[str]] = [
        [styled.parameter(rows.index, x), *row] for x, row in pairs
    ]
    return Table(headers, cut_short(lines, len(rows.index)))


def coefficient_notes(rows: Rows, size: int) -> list[str]:
    """What a reader who divides coef by std err in `coefficient_table` must know."""
    with np.errstate(all="ignore"):
        wald = rows.link[:size, 0] / rows.bse[:size]
    shown = np.isfinite(wald) & np.isfinite(rows.deviates[:size])
    if np.allclose(wald[shown], rows.deviates[:size][shown], atol=1e-8):
        return []
    z = "t" if rows.student else "z"
    return [
        Note(
            f"{z} is not coef / std err. It corresponds to the p-value of the test "
            f"that gives the {rows.method} confidence interval."
        )
    ]


def outcome_text(found: Statistic) -> str:
    """For a sentence: "chi2(1) = 8.31, p = 0.00395"."""
    if (size := len(found.pvalue)) > 1:
        shown: list[str] = [
            numbers.pvalue(p) or "nan" for p in found.pvalue[:_MAX_PVALUES]
        ]
        if size > _MAX_PVALUES:
            shown.append(f"... ({size:,} in all)")
        return styled.phrase("p = ", styled.listed(shown))
    if found.reason[0]:
        return f"not available, as {found.reason[0]}"
    phrase = numbers.pvalue_phrase(found.pvalue[0])
    if np.isnan(found.df[0]):
        return phrase
    law = "chi2" if found.df_denom is None else "F"
    statistic = numbers.statistic_text(found.statistic[0])
    return styled.phrase(
        styled.symbol(law), f"({degrees(found, 0)}) = {statistic}, ", phrase
    )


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
    rows: list[list[str]] = []
    said: list[str] = []
    for test in tests:
        found = test.found
        for i, pvalue in enumerate(found.pvalue[:MAX_ROWS]):
            name = test.title
            if test.index is not None and len(found.pvalue) > 1:
                name = styled.phrase(name, ": ", styled.row(test.index, test.index[i]))
            statistic = np.nan if np.isnan(found.df[i]) else found.statistic[i]
            df = "" if found.reason[i] else degrees(found, i)
            intervals = numbers.statistic(statistic), df
            rows.append([name, *intervals, numbers.pvalue(pvalue)])
            if found.reason[i]:
                why = f": not available, as {found.reason[i]}."
                said.append(styled.phrase(name, why))
        if test.note:
            said.append(prefixed(f"{test.title}: ", test.note))
    laws = ("chi2" if test.found.df_denom is None else "F" for test in tests)
    law = styled.listed(map(styled.symbol, dict.fromkeys(laws)), " or ")
    return Table(["Test", law, "df", "p-value"], rows), said
