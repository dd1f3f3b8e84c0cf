"""The forest plot of a fit: its strata, or else its comparisons."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.inference import stratum_effects
from stratmodels.inference.effect_rows import effect_rows, evidence, shown_order
from stratmodels.inference.fit import Fit, HomogeneityOptions
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.study_design import (
    case_control_note,
    is_case_control,
    is_matched,
)
from stratmodels.messages import Caution, as_message
from stratmodels.methods.arrays import FloatArray
from stratmodels.report import numbers, parts, styled
from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.record import (
    BAR,
    DIAMOND,
    HOLLOW,
    SQUARE,
    Forest,
)
from stratmodels.report.level_names import arm_name
from stratmodels.report.outline import index_of_keys
from stratmodels.wording import label_text

_INTERVAL = ["effect", "lower", "upper"]
_MAX_TESTS = 5
# Each group of studies has three rows of its own, which are never cut.
MAX_GROUPS_OF_STUDIES = 10
_WEIGHTED = "Counts are unweighted; risks, rates and estimates are weighted."


def plot(
    fit: Fit,
    crude: Fit,
    alpha: float,
    method: str | None,
    ax: Any,
    options: Mapping[str, Any] | None = None,
) -> Any:
    measure, design, exposure = fit.measure, fit.design, fit.design.exposure
    scale = parts.readable_scale(measure, fit.estimates.params, fit.estimates.bse)
    comparison = parts.comparison_text(exposure)
    about = [
        fit.estimator.title,
        comparison,
        styled.phrase("event: ", styled.event(design.event)),
    ]
    meta_analysis = fit.tables.stratified and "tau2" in _extras(fit)
    if meta_analysis:
        about[0] += f" ({', '.join(fit.variant)})"
    if fit.tables.stratified:
        verb = "pooled over " if meta_analysis else "adjusted for "
        about.append(styled.phrase(verb, _header(fit.tables.labels) or "the strata"))
    forest = Forest(
        rows=effect_rows(fit, alpha, method),
        is_ratio=measure.is_ratio,
        axis_label=parts.measure_text(measure, design.time_unit, scale),
        level=numbers.level_text(alpha),
        exposed=arm_name(exposure, exposure.levels[0]),
        unexposed=arm_name(exposure, exposure.reference),
        weighted=fit.tables.survey is not None,
        crude=not meta_analysis,
        footer=(styled.listed(about, "; "), *limits_note(method), *footer_notes(fit)),
    )
    own = method if method in crude.methods else None
    if meta_analysis and design.n_levels == 1 and fit.size <= MAX_GROUPS_OF_STUDIES:
        forest = _with_studies(forest, fit, alpha, effect_rows(crude, alpha, own))
    elif fit.size > 1:
        forest = _with_comparisons(forest, fit, method)
    elif fit.tables.stratified:
        forest = _with_strata(forest, fit, alpha, effect_rows(crude, alpha, own))
    else:
        forest = replace(forest, rows=_named(forest.rows, "Crude", DIAMOND))
    if design.n_levels == 1 and is_case_control(fit.tables, measure):
        forest = replace(forest, rows=_with_cases_and_controls(forest.rows))
    forest.rows[_INTERVAL] *= scale
    return draw_forest(forest, options or {}, ax)


@dataclass(frozen=True, eq=False)
class _KeyLabel:
    """A row's one label. Of many strata few are drawn, so it is written on demand."""

    index: pd.Index
    key: Hashable

    def __getitem__(self, position: int) -> str:
        return (styled.row(self.index, self.key),)[position]


def limits_note(method: str | None) -> list[str]:
    return [] if method is None else [f"Confidence intervals: {method}."]


def footer_notes(fit: Fit) -> list[str]:
    """What a reader must know of the sampling to read any plot of the fit."""
    notes = [_WEIGHTED] if fit.tables.survey else []
    if note := case_control_note(fit.tables, fit.measure):
        notes.append(note)
    return notes


def _with_cases_and_controls(rows: pd.DataFrame) -> pd.DataFrame:
    cases = rows["events_exposed"] + rows["events_unexposed"]
    subjects = rows["n_exposed"] + rows["n_unexposed"]
    return rows.assign(n_cases=cases, n_controls=subjects - cases)


def _strata_rows(
    fit: Fit, alpha: float, columns: pd.Index
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each stratum of each comparison, and what must be said of them."""
    strata = stratum_effects.strata_frame(fit, alpha)
    level = "rate" if fit.measure.person_time else "risk"
    t, codes = fit.counts, fit.tables.stratum_codes
    present, said = codes >= 0, []
    for group, events, total in (("exposed", t.a, t.n1), ("unexposed", t.b, t.n0)):
        known = np.where(total > 0, total, np.nan)
        strata[f"{level}_{group}"] = (events / known)[present]
    if strata["corrected"].any():
        said.append("Strata with a zero cell are drawn with 0.5 added.")
    zero = present & t.comparable & fit.stratum_counts.has_zero
    zero &= t.informative | (not fit.measure.is_ratio)
    if zero.any() and not fit.tables.survey:
        method = stratum_effects.method_for_zero_cells(fit)
        limits = stratum_effects.own_limits(fit, zero, alpha, method)
        strata.loc[zero[present], ["lower", "upper"]] = fit.measure.inverse_link(
            limits
        ).T
        said.append(f"Strata with a zero cell have {method} confidence intervals.")
    shown = [name for name in strata if name in columns or name == "weight_percent"]
    rows = strata[shown].set_axis(fit.tables.labels.to_flat_index()[codes[present]])
    return _with_labels(rows.assign(mark=SQUARE), fit.tables.labels), said


def _with_labels(rows: pd.DataFrame, like: pd.Index) -> pd.DataFrame:
    """The keys of `rows` are those of the index `like`."""
    labels = [_KeyLabel(like, key) for key in rows.index]
    return rows.assign(labels=pd.Series(labels, rows.index, dtype=object))


def _named(rows: pd.DataFrame, name: str, mark: str) -> pd.DataFrame:
    labels = pd.Series([(name,)], [name], dtype=object)
    return rows.set_axis([name]).assign(mark=mark, labels=labels)


def _with_strata(forest: Forest, fit: Fit, alpha: float, crude: pd.DataFrame) -> Forest:
    said = _test_lines(fit.homogeneity)
    if fit.tables.survey:
        said.append(
            Caution(
                "A stratum's interval is too narrow if it is based on few clusters."
            )
        )
    rows = [_named(forest.rows, "Adjusted", DIAMOND), _named(crude, "Crude", HOLLOW)]
    columns = forest.columns
    if is_matched(fit.tables):
        # A set's own ratio is nearly always 0, infinite or undefined.
        sets = (fit.tables.stratum_codes >= 0).sum()
        said.append(f"The {sets:,} matched sets are not drawn one by one.")
    else:
        strata, on_strata = _strata_rows(fit, alpha, forest.rows.columns)
        rows, said, columns = [strata, *rows], said + on_strata, (*columns, "weight")
    return replace(
        forest,
        rows=pd.concat(rows),
        label_header=_header(fit.tables.labels),
        columns=columns,
        strata=True,
        footer=(*forest.footer, *said),
    )


def _extras(fit: Fit) -> dict[str, FloatArray]:
    return {extra.column: extra.values for extra in fit.extra_columns}


def _with_studies(
    forest: Forest, fit: Fit, alpha: float, crude: pd.DataFrame
) -> Forest:
    """Each group's studies, their mean, and the range of the effect in a new one."""
    design, groups = fit.design, fit.design.groups
    studies, on_studies = _strata_rows(fit, alpha, forest.rows.columns)
    group_of_study = np.nonzero(fit.tables.stratum_codes >= 0)[0]
    ranges = {name: find(fit, alpha) for name, find in fit.effects.items()}
    cochran = fit.tests.homogeneity(fit, HomogeneityOptions(fit.own_homogeneity))
    blocks = []
    said: list[str] = []
    for i in design.group_order:
        pooled = _named(forest.rows.iloc[[i]], "Random-effects mean", DIAMOND)
        rows = [studies[group_of_study == i], pooled.assign(weight_percent=100.0)]
        for name, intervals in ranges.items():
            if not np.isnan(intervals[i]).any():
                rows.append(
                    _named(pd.DataFrame(intervals[[i]], columns=_INTERVAL), name, BAR)
                )
        block = pd.concat([*rows, _named(crude.iloc[[i]], "Crude", HOLLOW)])
        title: str = "Heterogeneity"
        if groups is not None:
            heading = styled.row(groups, groups[i])
            block = _under_heading(block, i, heading)
            title = styled.phrase("Heterogeneity, ", heading)
        blocks.append(block)
        said.append(styled.phrase(title, ": ", _heterogeneity(fit, cochran, i)))
    if isinstance(cochran.note, Caution):
        said.append(cochran.note)
    if design.disjoint_groups and design.n_groups > 1:
        said += _test_lines(fit.tests.modification(fit))
    return replace(
        forest,
        rows=pd.concat(blocks),
        label_header=_header(fit.tables.labels),
        columns=(*forest.columns, "weight"),
        strata=True,
        footer=(*forest.footer, *said, *on_studies),
    )


def _under_heading(rows: pd.DataFrame, key: int, heading: str) -> pd.DataFrame:
    labels = [(heading, own[0]) for own in rows["labels"]]
    rows = rows.set_axis(index_of_keys([(key, own) for own in rows.index]))
    return rows.assign(labels=pd.Series(labels, rows.index, dtype=object))


def _heterogeneity(fit: Fit, cochran: NamedTest, row: int) -> str:
    found, extras = cochran.found, _extras(fit)
    if found.reason[row]:
        return f"not available, as {found.reason[row]}"
    statistic = numbers.statistic_text(found.statistic[row])
    return styled.phrase(
        f"Cochran's Q = {statistic} on {found.df[row]:.0f} df, ",
        numbers.pvalue_phrase(found.pvalue[row]),
        f"; I² = {extras['i2'][row]:.0%}; τ² = {numbers.plain(extras['tau2'][row])}",
    )


def _with_comparisons(forest: Forest, fit: Fit, method: str | None) -> Forest:
    design, exposure = fit.design, fit.design.exposure
    order, group, level = shown_order(design)
    rows = forest.rows.assign(evidence=evidence(fit, method)).iloc[order]
    if design.disjoint_groups and design.n_groups > 1:
        test = _test_lines(fit.tests.modification(fit))
        forest = replace(forest, footer=(*forest.footer, *test))
    if design.groups is not None and design.n_levels == 1:
        rows = rows.set_axis(design.groups.take(group))
        names = design.groups.names
        keys = [x if len(names) > 1 else (x,) for x in rows.index]
        labels = [tuple(map(styled.level, names, key)) for key in keys]
        rows = rows.assign(labels=pd.Series(labels, rows.index, dtype=object))
        return replace(forest, rows=rows, label_header=_header(design.groups))
    index = pd.Index([label_text(x) for x in exposure.levels]).take(level)
    labels = [(styled.level(exposure.name, exposure.levels[i]),) for i in level]
    header = styled.name(exposure.name)
    if design.groups is not None:
        groups = design.groups.to_flat_index().take(group)
        index = pd.MultiIndex.from_arrays([groups, index])
        headings = [styled.row(design.groups, key) for key in groups]
        labels = [(x, *own) for x, own in zip(headings, labels, strict=True)]
        header = styled.listed([_header(design.groups), header])
    reference = styled.level(exposure.name, exposure.reference)
    rows = rows.set_axis(index).assign(
        labels=pd.Series(labels, index, dtype=object),
        reference=pd.Series([reference] * len(index), index, dtype=object),
    )
    together = design.groups is not None
    return replace(
        forest, rows=rows, label_header=header, together=together, doses=True
    )


def _header(index: pd.Index) -> str:
    return styled.listed(styled.name(name) for name in index.names if name is not None)


def _test_lines(test: NamedTest) -> list[str]:
    """The note goes with the p-value, as it may say that this is doubtful."""
    return (
        [_test_text(test), as_message(test.note)] if test.note else [_test_text(test)]
    )


def _test_text(test: NamedTest) -> str:
    """With several tests, each p-value is named, as the rows may be in any order."""
    if test.index is None or not 1 < len(test.index) <= _MAX_TESTS:
        return styled.phrase(test.title, ": ", parts.outcome_text(test.found))
    outcomes = [
        styled.listed(
            [
                styled.term(term),
                "not available" if np.isnan(p) else numbers.pvalue_phrase(p),
            ]
        )
        for term, p in zip(test.index, test.found.pvalue, strict=True)
    ]
    return styled.phrase(test.title, ": ", styled.listed(outcomes, "; "))
