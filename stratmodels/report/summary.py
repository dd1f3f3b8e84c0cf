"""What the summary of a stratified fit shows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stratmodels.report import numbers
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.numbers import Number, with_limits
from stratmodels.wording import counted, label_text

if TYPE_CHECKING:
    from stratmodels.results.hypothesis import HypothesisTest
    from stratmodels.results.stratified import Results

MOST_ROWS = 20
# With more comparisons than this, their strata are not shown.
_MOST_WITH_STRATA = 4


def summarize(
    res: Results, alpha: float, method: str, prevented: bool, most: int
) -> Summary:
    frame, scale = res.summary_frame(alpha, method=method), readable_scale(res)
    single, size = len(frame) == 1, shown(len(frame), most)
    blocks: list[Block] = [
        _header(res, method),
        _coefficients(res, alpha, method, size),
    ]
    if single:
        blocks.append(_effects(res, alpha, method, scale))
    else:
        blocks += _comparisons(res, frame, alpha, scale, size)
    blocks += _levels(res, alpha, size)
    if prevented:
        blocks.append(_prevented(res, alpha, method, size))
    stratified, few = _stratified(res), len(frame) <= _MOST_WITH_STRATA
    if stratified and few:
        blocks += [_strata(res, alpha, scale, row, most) for row in range(len(frame))]
    table, said = tests_table(_tests(res, method))
    blocks += [table] * bool(table.rows)
    if stratified and not few:
        said.append("strata_frame() has the strata of each comparison.")
    if size < len(frame) or (few and res.model.tables.shape[1] > most):
        said.append("Long tables are cut short; summary(max_rows=None) shows all rows.")
    blocks.append(Sentences("Notes", [*res.notes, *said]))
    return Summary(f"{res.model._title} {res._measure.title}", blocks)


def readable_scale(res: Results) -> float:
    """What to multiply a small difference by."""
    if res._measure.is_ratio:
        return 1.0
    sizes = np.fmax(np.abs(res._params), np.sqrt(res._variance))[:MOST_ROWS]
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return numbers.readable_scale(largest, res._measure.person_time)


def measure_text(res: Results, scale: float, name: str = "") -> str:
    """The measure with its unit: "Rate difference per 10,000 years"."""
    name, unit = name or res._measure.title.capitalize(), res._design.time_unit
    if res._measure.is_ratio and name == res._measure.title.capitalize():
        return name
    if not res._measure.person_time:
        return name if scale == 1 else f"{name} per {scale:,.0f}"
    if scale == 1:
        return f"{name} per unit of {unit or 'time'}"
    return f"{name} per {scale:,.0f} {unit or 'units of time'}"


def comparison_text(exposure: Any) -> str:
    if exposure.factors:
        a, b = (factor.name for factor in exposure.factors)
        return f"{a} alone, {b} alone and both, against neither"
    levels = [label_text(level) for level in exposure.levels[:MOST_ROWS]]
    shown = ", ".join(levels) + ", ..." * (len(exposure.levels) > MOST_ROWS)
    if exposure.terms == ("exposure",) and exposure.reference == "unexposed":
        return "exposed against unexposed"
    reference = label_text(exposure.reference)
    return f"{exposure.name} = {shown} against {reference}"


def names_of(index: pd.Index) -> str:
    return ", ".join(str(name or "term") for name in index.names)


def shown(size: int, most: int) -> int:
    return size if size <= most else (most + 1) // 2


def cut_short(rows: list[list[str]], size: int) -> list[list[str]]:
    if len(rows) == size:
        return rows
    return [*rows, [f"{size - len(rows):,} more", *["..."] * (len(rows[0]) - 1)]]


def limit_headers(alpha: float) -> list[str]:
    level = numbers.level_text(alpha)
    return ["estimate", f"lower {level}", f"upper {level}"]


def count_field(res: Any) -> tuple[str, str]:
    name = "Events" if res.model.tables.kind == "rates" else "Subjects"
    return name, numbers.amount(res.nobs)


def tests_table(tests: Iterable[HypothesisTest]) -> tuple[Table, list[str]]:
    """The tests as rows, and the sentences that go with them."""
    rows, said = [], []
    for test in tests:
        frame = test.to_frame()
        for label, statistic, df, pvalue, reason in frame[:MOST_ROWS].itertuples():
            name = test._title + f": {label_text(label)}" * test._several
            chi2 = np.nan if np.isnan(df) else statistic
            degrees = Number.of(np.nan if reason else df, f"{df:,.0f}")
            rows.append(
                [name, numbers.statistic(chi2), degrees, numbers.pvalue(pvalue)]
            )
            said += [f"{name}: not available, as {reason}."] * bool(reason)
        said += [f"{test._title}: {test.note}"] * bool(test.note)
    return Table(["Test", "chi2", "df", "p-value"], rows), said


def _stratified(res: Results) -> bool:
    return len(res.model.tables._record.labels) > 1


def _header(res: Results, method: str) -> Fields:
    design, tables = res._design, res.model.tables
    left = [
        ("Estimator", res.model._title),
        ("Measure", res._measure.title),
        ("Event", design.event),
        ("Comparison", comparison_text(design.exposure)),
    ]
    if design.groups is not None:
        groups = counted(design.n_groups, "group")
        left.append(("By", f"{names_of(design.groups)} ({groups})"))
    used = np.unique(tables._record.stratum_codes[res._estimate.used])
    right = [
        count_field(res),
        ("Strata used", f"{len(used):,} of {len(tables._record.labels):,}"),
        ("Limits", method),
        *res._details.items(),
    ]
    if len(res._params) == 1:
        right += [(name, texts[0]) for name, texts in res._further_fields(1).items()]
    return Fields(left, right)


def _labelled(index: pd.Index, cells: Sequence[Iterable[str]]) -> list[list[str]]:
    pairs = zip(index[: len(cells)], cells, strict=True)
    return cut_short([[label_text(x), *row] for x, row in pairs], len(index))


def _coefficients(res: Results, alpha: float, method: str, size: int) -> Table:
    z = "z" if res._df is None else "t"
    pair = [numbers.coefficient] * 2
    formats = [*pair, numbers.statistic, numbers.pvalue, *pair]
    columns = res.params, res.bse, res._deviates(method), res._pvalues(method)
    values = np.column_stack([*columns, res.conf_int(alpha, method=method)])
    cells = [
        [write(value) for write, value in zip(formats, row, strict=True)]
        for row in values[:size]
    ]
    first = "log scale" if res._measure.is_ratio else ""
    limits = f"[{alpha / 2:.10g}", f"{1 - alpha / 2:.10g}]"
    headers = [first, "coef", "std err", z, f"P>|{z}|", *limits]
    return Table(headers, _labelled(res._index, cells))


def _effects(res: Results, alpha: float, method: str, scale: float) -> Table:
    def figures(fit: Results) -> list[Number]:
        own = method if method in fit._methods else None
        limits = fit.conf_int(alpha, scale="effect", method=own).iloc[0]
        return with_limits(fit.effect.iloc[0] * scale, *limits * scale)

    rows = [["Crude (no strata)", *figures(res), ""]]
    if _stratified(res):
        change = numbers.percent(res._change().iloc[0], signed=True)
        rows = [["Adjusted", *figures(res), change], ["Crude", *figures(res.crude), ""]]
    for name, values in res._further_effects(alpha).items():
        rows.append([name, *with_limits(*values[0] * scale), ""])
    headers = [measure_text(res, scale), *limit_headers(alpha), "vs crude"]
    return Table(headers, rows)


def _levels(res: Results, alpha: float, size: int) -> list[Table]:
    """The standardized risks or rates, if the estimator has them."""
    if not (levels := res._group_levels(alpha)):
        return []
    scale = numbers.readable_scale(levels["exposed"][0, 0], res._measure.person_time)
    rows = [
        [
            f"{label_text(label)}: " * (len(res._params) > 1) + group,
            *with_limits(*values[i, [0, 2, 3]] * scale),
        ]
        for i, label in enumerate(res._index[:size])
        for group, values in levels.items()
    ]
    name = "Standardized " + ("rate" if res._measure.person_time else "risk")
    headers = [measure_text(res, scale, name), *limit_headers(alpha)]
    return [Table(headers, cut_short(rows, 2 * len(res._params)))]


def _comparisons(
    res: Results, frame: pd.DataFrame, alpha: float, scale: float, size: int
) -> list[Table]:
    crude, change = res.crude.effect * scale, res._change()
    figures = frame[["effect", "lower", "upper"]].to_numpy() * scale
    cells = [
        [
            *with_limits(*figures[i]),
            Number.of(crude.iloc[i], numbers.plain(crude.iloc[i])),
            numbers.percent(change.iloc[i], signed=True),
            numbers.pvalue(frame["homogeneity_pvalue"].iloc[i]),
        ]
        for i in range(size)
    ]
    level = numbers.level_text(alpha)
    limits = [("lower", level), ("upper", level)]
    headers: list[Any] = [names_of(frame.index), "adjusted", *limits, "crude"]
    headers += ["vs crude", ("homogeneity", "p-value")]
    if not _stratified(res):
        headers, cells = [headers[0], *limit_headers(alpha)], [x[:3] for x in cells]
    tables = [Table(headers, _labelled(frame.index, cells), measure_text(res, scale))]
    if fields := res._further_fields(size):
        cells = [[*row] for row in zip(*fields.values(), strict=True)]
        tables.append(Table([headers[0], *fields], _labelled(frame.index, cells)))
    for name, values in res._further_effects(alpha).items():
        cells = [[*with_limits(*row * scale)] for row in values[:size]]
        tables.append(
            Table([name, *limit_headers(alpha)], _labelled(frame.index, cells))
        )
    return tables


def _prevented(res: Results, alpha: float, method: str, size: int) -> Table:
    frame = res.prevented_fraction(alpha, method)
    cells = [with_limits(*row) for row in frame.to_numpy()[:size]]
    headers = ["Prevented fraction (vaccine efficacy)", *limit_headers(alpha)]
    return Table(headers, _labelled(frame.index, cells))


def first_strata(
    res: Results, alpha: float, row: int, most: int = MOST_ROWS
) -> tuple[pd.DataFrame, int]:
    """As many of a comparison's strata as a summary shows, and how many it has."""
    present = res.model.tables._record.stratum_codes[row] >= 0
    where = np.zeros(res._counts.a.shape, dtype=bool)
    where[row] = present & (np.cumsum(present) <= shown(present.sum(), most))
    frame = res._strata_frame(alpha, where)
    if len(where) > 1:
        frame = frame.droplevel(list(range(res._index.nlevels)))
    return frame, int(present.sum())


def _strata(res: Results, alpha: float, scale: float, at: int, most: int) -> Table:
    frame, size = first_strata(res, alpha, at, most)
    rows = [
        [
            label_text(label),
            *map(numbers.amount, row.iloc[:4]),
            *with_limits(*row[["effect", "lower", "upper"]] * scale),
            numbers.percent(row["weight_percent"]),
        ]
        for label, row in frame.iterrows()
    ]
    total, level = (
        "time" if res._measure.person_time else "n",
        numbers.level_text(alpha),
    )
    groups = [(group, x) for group in ("exp.", "unexp.") for x in ("events", total)]
    limits = [("lower", level), ("upper", level)]
    headers: list[Any] = [names_of(frame.index), *groups, "effect", *limits, "weight"]
    caption = f"{measure_text(res, scale)} in each stratum, with Wald limits"
    if len(res._params) > 1:
        caption += f": {label_text(res._index[at])}"
    return Table(headers, cut_short(rows, size), caption)


def _tests(res: Results, method: str) -> list[HypothesisTest]:
    design = res._design
    if len(res._params) == 1:
        tests = [res.test_association(method if method in res._own_tests else None)]
        return [*tests, res.test_homogeneity()] if _stratified(res) else tests
    if design.groups is None:
        return [res.test_association("general")]
    return [res.test_modification()] if design.disjoint_groups else []
