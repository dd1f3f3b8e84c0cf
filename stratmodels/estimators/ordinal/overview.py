"""The numbers that the summary of an ordered outcome shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.estimators.ordinal import association
from stratmodels.estimators.ordinal import fit as ordinal_fit
from stratmodels.estimators.ordinal.fit import WIN_ODDS, OrdinalFit, OrdinalMeasure
from stratmodels.estimators.ordinal.tabulation import OrdinalTabulation
from stratmodels.inference.estimates import Rows
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods.arrays import FloatArray, IntArray

# With more outcomes than this, quartiles stand for the distribution.
MAX_LISTED = 12


@dataclass(frozen=True, eq=False)
class OrdinalOverview:
    tables: OrdinalTabulation
    measure: OrdinalMeasure
    distribution: pd.DataFrame
    tests: Sequence[NamedTest]
    notes: Sequence[str]
    # The rest is None if the outcome has no order, or where it is not shown.
    quartiles: IntArray | None = None
    rows: Rows | None = None
    crude: FloatArray | None = None
    probability: FloatArray | None = None
    cuts: Rows | None = None


def overview(fit: OrdinalFit, alpha: float) -> OrdinalOverview:
    tables, tests = fit.tables, association.for_summary(fit)
    counts = ordinal_fit.distribution(tables)
    found = OrdinalOverview(
        tables, fit.measure, counts, tests, ordinal_fit.all_notes(fit)
    )
    if not fit.ordered:
        return found
    found = replace(found, rows=fit.estimates.rows(alpha))
    if fit.design.disjoint_groups:
        found = replace(found, tests=[*tests, ordinal_fit.across_groups(fit)])
    if tables.stratified:
        found = replace(found, crude=crude(fit).estimates.intervals(alpha))
    if len(tables.scale.labels) > MAX_LISTED:
        found = replace(found, quartiles=_quartiles(counts.to_numpy()))
    if fit.measure == WIN_ODDS:
        return replace(found, probability=ordinal_fit.win_probability(fit, alpha))
    if len(fit.estimates.params) == 1 and 2 < len(tables.scale.labels) <= MAX_LISTED:
        return replace(found, cuts=ordinal_fit.by_cut(fit).rows(alpha))
    return found


def crude(fit: OrdinalFit) -> OrdinalFit:
    tables = fit.tables
    collapsed = replace(
        tables,
        counts=tables.counts.sum(axis=1, keepdims=True),
        labels=pd.Index(["all"], name="stratum"),
        codes=np.zeros((len(tables.counts), 1), dtype=int),
    )
    return replace(fit, tables=collapsed)


def _quartiles(counts: IntArray) -> IntArray:
    """For each row, the positions of its least value, quartiles and greatest."""
    running, shares = counts.cumsum(axis=1), (0, 0.25, 0.5, 0.75, 1)
    reached = (running >= np.maximum(x * running[:, -1:], 1) for x in shares)
    return np.column_stack([x.argmax(axis=1) for x in reached])
