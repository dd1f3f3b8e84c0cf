"""`cross_check` of standardized ratios."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stratmodels.estimators.rates.checks import (
    POISSON_GLM,
    check_size,
    frame_of_checks,
    poisson_glm,
    unchecked,
)
from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.inference.fit import Check
from stratmodels.methods import poisson
from stratmodels.methods.arrays import FloatArray
from stratmodels.regression.checks import equal

if TYPE_CHECKING:
    pass

_SIDES = ("lower", "upper")


def check_smr(fit: SMRFit) -> pd.DataFrame:
    check_size(fit.data.groups)
    return frame_of_checks(fit.data.groups, partial(_ratio, fit))


def _ratio(fit: SMRFit, row: int) -> Iterator[Check]:
    from statsmodels.stats.rates import confint_poisson, test_poisson

    if not fit.used[row]:
        yield unchecked("SMR", "No events are expected.")
        return
    estimates, observed, expected = fit.estimates, fit.observed[row], fit.expected[row]
    if observed:
        own = fit.data.group == row
        events, means = fit.data.events[own], fit.reference.expected[own]
        if events[means == 0].any():
            events, means = fit.observed[[row]], fit.expected[[row]]
        events, means = events[means > 0], means[means > 0]
        glm = poisson_glm(events, np.ones((len(events), 1)), means)
        yield equal(POISSON_GLM, "SMR", estimates.effect[row], np.exp(glm.params[0]))
        se = glm.cov_params()[0, 0] ** 0.5
        yield equal(POISSON_GLM, "standard error", estimates.bse[row], se)
    ours = estimates.intervals(0.05, "exact")[row, 1:]
    theirs = confint_poisson(observed, expected, "exact-c")
    for side, own_limit, limit in zip(_SIDES, ours, theirs, strict=True):
        yield equal("confint_poisson", f"{side} 95% limit", own_limit, limit)
    # statsmodels rounds a fractional count down.
    if observed % 1 == 0:
        pvalue = min(test_poisson(observed, expected, 1, "exact-c").pvalue, 1)
        yield equal("test_poisson", "p-value", estimates.pvalues("exact")[row], pvalue)
    if row == np.flatnonzero(fit.used)[-1]:
        yield from _homogeneity(fit.observed[fit.used], fit.expected[fit.used])


def _homogeneity(observed: FloatArray, expected: FloatArray) -> Iterator[Check]:
    ours = poisson.homogeneity(observed, expected)
    if not ours.reason[0]:
        glm = poisson_glm(observed, np.ones((len(observed), 1)), expected)
        quantity = "homogeneity of all populations"
        yield equal(POISSON_GLM, quantity, ours.statistic[0], glm.pearson_chi2)
