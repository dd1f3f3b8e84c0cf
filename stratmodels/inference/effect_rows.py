"""A row for each comparison of a fit, with its groups: what tables and plots list."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stratmodels.inference import notes
from stratmodels.inference.estimates import Estimates
from stratmodels.inference.fit import AssociationOptions, Fit
from stratmodels.methods.arrays import Array, FloatArray, IntArray, TextArray
from stratmodels.methods.counts import quiet
from stratmodels.reading.design import Design


def effect_rows(fit: Fit, alpha: float, method: str | None) -> pd.DataFrame:
    """In the order of the fit's comparisons, with a plain range as the index."""
    said = notes.reasons(fit), fit.cautions(method)
    return rows_of(fit.estimates, group_columns(fit), *said, alpha, method)


def rows_of(
    estimates: Estimates,
    groups: Mapping[str, Array],
    reasons: TextArray,
    cautions: TextArray,
    alpha: float,
    method: str | None,
) -> pd.DataFrame:
    effect, lower, upper = estimates.intervals(alpha, method).T
    columns = {
        **groups,
        "effect": effect,
        "lower": lower,
        "upper": upper,
        "pvalue": estimates.pvalues(method),
        # As objects, messages keep their facts and advice apart.
        "reason": pd.Series(
            estimates.reasons_shown(reasons, alpha, method), dtype=object
        ),
        "caution": pd.Series(cautions, dtype=object),
    }
    return pd.DataFrame(columns)


@quiet
def group_columns(fit: Fit) -> dict[str, Array]:
    """Totals over the strata. In a survey, only the risks or rates are weighted."""
    seen, weighted = fit.tables.unweighted.collapsed(), fit.counts.collapsed()
    size, level = ("time", "rate") if seen.person_time else ("n", "risk")
    groups = {
        "exposed": (seen.a, seen.n1, weighted.a / weighted.n1),
        "unexposed": (seen.b, seen.n0, weighted.b / weighted.n0),
    }
    columns: dict[str, Array] = {}
    for group, (events, total, risk) in groups.items():
        columns[f"events_{group}"] = events[:, 0].astype(np.int64)
        columns[f"{size}_{group}"] = total[:, 0].astype(
            float if size == "time" else int
        )
        columns[f"{level}_{group}"] = risk[:, 0]
    return columns


def evidence(fit: Fit, method: str | None) -> FloatArray:
    """The p-value, or that of the test of association where there is none.

    An estimate of 0 or infinity has no Wald p-value, but may be the main finding.
    """
    pvalues = fit.estimates.pvalues(method)
    if not np.isnan(pvalues).any():
        return pvalues
    test = fit.tests.association(fit, AssociationOptions())
    return np.where(np.isnan(pvalues), test.found.pvalue, pvalues)


def shown_order(design: Design) -> tuple[IntArray, IntArray, IntArray]:
    """The comparisons from low to high, and the group and the level of each."""
    levels = np.array([i - 1 for i in design.exposure.order if i])
    group = np.repeat(design.group_order, len(levels))
    level = np.tile(levels, design.n_groups)
    return group * len(levels) + level, group, level
