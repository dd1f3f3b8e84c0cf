"""The groups and the strata of a time to an event, as frames."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stratmodels.estimators.log_rank import messages
from stratmodels.estimators.log_rank.fit import LogRankFit
from stratmodels.methods import log_rank
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import wald_limits
from stratmodels.reading.design import side_by_side


def groups_frame(fit: LogRankFit) -> pd.DataFrame:
    cohort, design, exposure = fit.cohort, fit.design, fit.design.exposure
    columns = {
        "n": cohort.subjects.sum(axis=1).astype(np.int64),
        "events": fit.excess.observed.astype(np.int64),
        "time": cohort.time.sum(axis=1),
        "expected": fit.excess.expected,
    }
    index = pd.Index(exposure.ordered_levels, name=exposure.name, tupleize_cols=False)
    if design.groups is not None:
        tiled = index.take(np.tile(np.arange(len(index)), design.n_groups))
        groups = design.groups.take(design.group_order)
        index = side_by_side(groups.repeat(len(index)), tiled)
    shown = np.ix_(design.group_order, np.array(exposure.order))
    return pd.DataFrame({name: x[shown].ravel() for name, x in columns.items()}, index)


@quiet
def group_columns(subjects: FloatArray, events: FloatArray) -> dict[str, Array]:
    """From (..., levels), each level's totals beside the reference's, flattened."""
    columns = {}
    reference = [0] * (subjects.shape[-1] - 1)
    for group, levels in (("exposed", slice(1, None)), ("unexposed", reference)):
        for name, counts in (("events", events), ("n", subjects)):
            columns[f"{name}_{group}"] = counts[..., levels].ravel().astype(np.int64)
    return columns


@quiet
def strata_frame(fit: LogRankFit, alpha: float) -> pd.DataFrame:
    cohort, design = fit.cohort, fit.design
    params, variance = (x.ravel() for x in fit.in_strata)
    se = np.sqrt(np.where(np.isfinite(params), variance, np.nan))
    lower, upper = wald_limits(params, se, alpha)
    columns = {
        **group_columns(cohort.subjects, cohort.events),
        "expected_exposed": log_rank.excess(cohort.by_stratum).expected[:, 1:].ravel(),
        "effect": np.exp(params),
        "lower": np.exp(lower),
        "upper": np.exp(upper),
        "used": messages.used_strata(fit).repeat(design.n_levels),
    }
    present = (cohort.codes >= 0).repeat(design.n_levels, axis=0)
    comparison, column = np.nonzero(present)
    group, level = np.divmod(comparison, design.n_levels)
    index = cohort.labels.take(cohort.codes[group, column])
    if len(present) > 1:
        outer = design.comparison_index()
        outer = outer.rename("term") if outer.names == [None] else outer
        index = side_by_side(outer.take(comparison), index)
    rows = (group * cohort.width + column) * design.n_levels + level
    frame = pd.DataFrame({name: x[rows] for name, x in columns.items()}, index)
    frame.attrs = {"alpha": alpha, "measure": fit.estimates.measure}
    return frame
