"""The forest plot of a fit: its strata, or else its comparisons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.inference.effect_rows import effect_rows, evidence, shown_order
from stratmodels.inference.fit import Fit
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.stratum_effects import strata_frame
from stratmodels.inference.study_design import case_control_note, is_matched
from stratmodels.report import numbers, parts
from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.record import DIAMOND, HOLLOW, SQUARE, Forest
from stratmodels.report.level_names import arm_name, term_name, variable_name
from stratmodels.wording import label_text

_INTERVAL = ["effect", "lower", "upper"]
_MAX_TESTS = 5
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
    about = f"{fit.estimator.title}; {comparison}; event: {design.event}"
    forest = Forest(
        rows=effect_rows(fit, alpha, method),
        is_ratio=measure.is_ratio,
        axis_label=parts.measure_text(measure, design.time_unit, scale),
        level=numbers.level_text(alpha),
        exposed=arm_name(exposure, exposure.levels[0]),
        unexposed=arm_name(exposure, exposure.reference),
        weighted=fit.tables.survey is not None,
        footer=(about, *limits_note(method), *footer_notes(fit)),
    )
    if fit.size > 1:
        forest = _with_comparisons(forest, fit, method)
    elif fit.tables.stratified:
        own = method if method in crude.methods else None
        forest = _with_strata(forest, fit, alpha, effect_rows(crude, alpha, own))
    else:
        rows = forest.rows.set_axis(["Crude"]).assign(mark=DIAMOND)
        forest = replace(forest, rows=rows)
    forest.rows[_INTERVAL] *= scale
    return draw_forest(forest, options or {}, ax)


def limits_note(method: str | None) -> list[str]:
    return [] if method is None else [f"Limits: {method}."]


def footer_notes(fit: Fit) -> list[str]:
    """What a reader must know of the sampling to read any plot of the fit."""
    notes = [_WEIGHTED] if fit.tables.survey else []
    if note := case_control_note(fit.tables, fit.measure):
        notes.append(note)
    return notes


def _with_strata(forest: Forest, fit: Fit, alpha: float, crude: pd.DataFrame) -> Forest:
    strata = strata_frame(fit, alpha)
    level = "rate" if fit.measure.person_time else "risk"
    t, present = fit.counts, fit.tables.stratum_codes >= 0
    for group, events, total in (("exposed", t.a, t.n1), ("unexposed", t.b, t.n0)):
        known = np.where(total > 0, total, np.nan)
        strata[f"{level}_{group}"] = (events / known)[present]
    said = _test_lines(fit.homogeneity)
    if fit.tables.survey:
        said.append("A stratum's limits are too narrow if few clusters inform them.")
    if is_matched(fit.tables):
        # A set's own ratio is nearly always 0, infinite or undefined.
        said.append(f"The {len(strata):,} matched sets are not drawn one by one.")
        strata = strata.iloc[:0]
    if strata["corrected"].any():
        said.append("Strata with a zero cell are drawn with 0.5 added.")
    shown = [name for name in strata if name in forest.rows or name == "weight_percent"]
    rows = pd.concat(
        [
            strata[shown].set_axis(strata.index.to_flat_index()).assign(mark=SQUARE),
            forest.rows.set_axis(["Adjusted"]).assign(mark=DIAMOND),
            crude.set_axis(["Crude"]).assign(mark=HOLLOW),
        ]
    )
    return replace(
        forest,
        rows=rows,
        label_header=_header(fit.tables.labels),
        columns=("counts", "effect", "weight") if len(strata) else forest.columns,
        strata=True,
        footer=(*forest.footer, *said),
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
        return replace(forest, rows=rows, label_header=_header(design.groups))
    index = pd.Index([label_text(x) for x in exposure.levels]).take(level)
    header = variable_name(exposure.name)
    if design.groups is not None:
        groups = design.groups.to_flat_index().take(group)
        index = pd.MultiIndex.from_arrays([groups, index])
        header = f"{_header(design.groups)}, {header}"
    rows = rows.set_axis(index).assign(reference=label_text(exposure.reference))
    together = design.groups is not None
    return replace(
        forest, rows=rows, label_header=header, together=together, doses=True
    )


def _header(index: pd.Index) -> str:
    return ", ".join(variable_name(name) for name in index.names if name is not None)


def _test_lines(test: NamedTest) -> list[str]:
    """The note goes with the p-value, as it may say that this is doubtful."""
    return [_test_text(test), test.note] if test.note else [_test_text(test)]


def _test_text(test: NamedTest) -> str:
    """With several tests, each p-value is named, as the rows may be in any order."""
    if test.index is None or not 1 < len(test.index) <= _MAX_TESTS:
        return f"{test.title}: {parts.outcome_text(test.found)}"
    outcomes = [
        f"{term_name(term)}, "
        + ("not available" if np.isnan(p) else numbers.pvalue_phrase(p))
        for term, p in zip(test.index, test.found.pvalue, strict=True)
    ]
    return f"{test.title}: {'; '.join(outcomes)}"
