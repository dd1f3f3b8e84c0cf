"""The numbers that the reports of a fit show, worked out before any is formatted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.inference import notes
from stratmodels.inference.effect_rows import shown_order
from stratmodels.inference.estimates import Rows
from stratmodels.inference.fit import AssociationOptions, ExtraColumn, Fit
from stratmodels.inference.group_totals import groups_frame
from stratmodels.inference.matched_sets import matched_frame
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.stratum_effects import ShownStrata, shown_strata
from stratmodels.inference.study_design import is_matched
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Statistic, quiet
from stratmodels.methods.measures import Measure
from stratmodels.tables.tabulation import Tabulation

# With more comparisons than this, a summary does not show their strata.
_MAX_WITH_STRATA = 4


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The adjusted estimates, beside the crude ones and the strata."""

    estimator: str
    measure: Measure
    tables: Tabulation
    rows: Rows
    crude: FloatArray
    # From the crude to the adjusted effect, in percent of the crude one.
    change: FloatArray
    homogeneity: NamedTest
    # Of the first few comparisons.
    strata: Sequence[ShownStrata] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Overview:
    """What a summary shows. An array of intervals has an estimate and limits a row."""

    adjustment: Adjustment
    strata_used: int
    tests: Sequence[NamedTest]
    # As `Results.groups_frame` has it.
    groups: pd.DataFrame
    details: Mapping[str, str] = field(default_factory=dict)
    # The crude intervals, if there is one comparison and it has strata.
    crude: FloatArray | None = None
    extra_columns: Sequence[ExtraColumn] = ()
    effects: Mapping[str, FloatArray] = field(default_factory=dict)
    standardized: Mapping[str, FloatArray] = field(default_factory=dict)
    prevented: FloatArray | None = None
    # As `Results.matched_frame` has it, if the strata are matched sets.
    matched: pd.DataFrame | None = None
    # Those of the notes that list the strata that compare nothing.
    uninformative: Sequence[str] = ()


@quiet
def change_percent(effect: FloatArray, before: FloatArray) -> FloatArray:
    return 100 * (effect - before) / np.abs(before)


def crude_intervals(crude: Fit, alpha: float, method: str | None) -> FloatArray:
    """With the limits of `method`, if the crude fit has them."""
    return crude.estimates.intervals(alpha, method if method in crude.methods else None)


def adjustment(
    fit: Fit, crude: Fit, rows: Rows, with_strata: int, most_rows: int
) -> Adjustment:
    """`with_strata` says how many comparisons get their strata."""
    return Adjustment(
        estimator=fit.estimator.title,
        measure=fit.measure,
        tables=fit.tables,
        rows=rows,
        crude=crude.estimates.effect,
        change=change_percent(fit.estimates.effect, crude.estimates.effect),
        homogeneity=fit.homogeneity,
        strata=[
            shown_strata(fit, rows.alpha, row, most_rows)
            for row in range(min(with_strata, fit.size))
        ],
        notes=notes.on_fit(fit, rows.method),
    )


def overview(fit: Fit, crude: Fit, rows: Rows, most_rows: int) -> Overview:
    alpha, stratified = rows.alpha, fit.tables.stratified
    with_strata = fit.size if stratified and fit.size <= _MAX_WITH_STRATA else 0
    matched = None
    if with_strata and is_matched(fit.tables):
        matched = matched_frame(fit)
        if fit.counts.a.shape[1] > most_rows:
            with_strata = 0
    used = fit.tables.stratum_codes[fit.estimate.used]
    single = stratified and fit.size == 1
    levels = fit.standardized(fit, alpha) if fit.standardized else {}
    return Overview(
        adjustment=adjustment(fit, crude, rows, with_strata, most_rows),
        strata_used=int(np.count_nonzero(np.bincount(used))),
        tests=_tests(fit, rows.method, most_rows),
        groups=groups_frame(fit, alpha),
        matched=matched,
        uninformative=notes.on_uninformative(fit),
        details=fit.details,
        crude=crude_intervals(crude, alpha, rows.method) if single else None,
        extra_columns=fit.extra_columns,
        effects={name: find(fit, alpha) for name, find in fit.effects.items()},
        standardized={name: np.delete(x, 1, axis=1) for name, x in levels.items()},
    )


def in_level_order(shown: Overview) -> Overview:
    """With the groups, and each one's levels, from low to high."""
    found, design = shown.adjustment, shown.adjustment.tables.design
    order, _, _ = shown_order(design)
    if (np.diff(order) > 0).all():
        return shown

    def sort(value: Any) -> Any:
        """Rearrange an array, or the arrays of a record."""
        if isinstance(value, (np.ndarray, pd.Index)):
            return value[order]
        if isinstance(value, (Rows, NamedTest, Statistic)):
            return replace(value, **{name: sort(x) for name, x in vars(value).items()})
        return value

    adjusted = replace(
        found,
        rows=sort(found.rows),
        crude=sort(found.crude),
        change=sort(found.change),
        homogeneity=sort(found.homogeneity),
        strata=[found.strata[i] for i in order.tolist()] if found.strata else (),
    )
    return replace(
        shown,
        adjustment=adjusted,
        tests=[sort(x) if found.rows.index.equals(x.index) else x for x in shown.tests],
        extra_columns=[x._replace(values=sort(x.values)) for x in shown.extra_columns],
        effects={name: sort(x) for name, x in shown.effects.items()},
        standardized={name: sort(x) for name, x in shown.standardized.items()},
        prevented=sort(shown.prevented),
    )


def _tests(fit: Fit, method: str, most_rows: int) -> list[NamedTest]:
    design, tests = fit.design, []
    if fit.size == 1 or (design.n_levels > 1 and fit.size <= most_rows):
        options = AssociationOptions(method if method in fit.inverted_tests else None)
        tests.append(fit.tests.association(fit, options))
    if fit.size == 1 and fit.tables.stratified:
        tests.append(fit.homogeneity)
    if fit.size > 1 and design.groups is None:
        tests.append(fit.tests.association(fit, AssociationOptions("general")))
    if fit.size > 1 and design.disjoint_groups:
        tests.append(fit.tests.modification(fit))
    return tests
