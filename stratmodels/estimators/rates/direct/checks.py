"""`cross_check` of adjusted rates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.rates.checks import (
    POISSON_GLM,
    check_size,
    frame_of_checks,
    poisson_glm,
    unchecked,
)
from stratmodels.estimators.rates.direct.fit import RatesFit
from stratmodels.estimators.rates.direct.survey import SurveyRatesFit
from stratmodels.inference.fit import Check
from stratmodels.methods import survey_rates
from stratmodels.methods.arrays import FloatArray
from stratmodels.regression.checks import equal

_MAX_STRATA = 300


def check_rates(fit: RatesFit) -> pd.DataFrame:
    if len(fit.data.strata) > _MAX_STRATA:
        raise StratModelsError(
            f"cross_check() fits a term for each stratum, and takes at most "
            f"{_MAX_STRATA} of them, not {len(fit.data.strata):,}. Use wider strata."
        )
    check_size(fit.data.groups)
    intervals = fit.rows(0.05, None).intervals
    if isinstance(fit, SurveyRatesFit):
        return frame_of_checks(fit.data.groups, partial(_of_survey, fit, intervals))
    return frame_of_checks(
        fit.data.groups, partial(_rate, fit, intervals, *fit.data.grid())
    )


def _rate(
    fit: RatesFit, intervals: FloatArray, events: FloatArray, time: FloatArray, row: int
) -> Iterator[Check]:
    from statsmodels.stats.rates import confint_poisson

    if fit.reasons[row]:
        yield unchecked("adjusted rate", fit.reasons[row])
        return
    shares = fit.standard.weights / fit.standard.weights.sum() * fit.per
    # A stratum without events adds nothing, and has no finite coefficient.
    some = (events[row] > 0) & (shares > 0)
    rate = variance = 0.0
    if some.any():
        glm = poisson_glm(events[row, some], np.eye(some.sum()), time[row, some])
        parts = shares[some] * np.exp(glm.params)
        rate, variance = parts.sum(), parts @ glm.cov_params() @ parts
        yield equal(POISSON_GLM, "adjusted rate", intervals[row, 0], rate)
        se = variance**0.5 / rate
        yield equal(POISSON_GLM, "standard error", fit.estimates.bse[row], se)
    note = (
        "The exact confidence limit of the Poisson count that has this mean and "
        "variance."
    )
    step = np.max(shares[shares > 0] / time[row, shares > 0])
    if some.any():
        lower = confint_poisson(rate**2 / variance, rate / variance, "exact-c")[0]
        yield equal(
            "confint_poisson", "lower 95% limit", intervals[row, 1], lower, note
        )
    rate, variance = rate + step, variance + step**2
    upper = confint_poisson(rate**2 / variance - 1, rate / variance, "exact-c")[1]
    yield equal("confint_poisson", "upper 95% limit", intervals[row, 2], upper, note)


def _of_survey(fit: SurveyRatesFit, intervals: FloatArray, row: int) -> Iterator[Check]:
    from statsmodels.stats.proportion import proportion_confint
    from statsmodels.stats.weightstats import DescrStatsW

    if fit.why_no_rate[row]:
        yield unchecked("adjusted rate", fit.why_no_rate[row])
        return
    used = fit.standard.weights > 0
    events, time = (x[row, used] for x in fit.data.weighted_grid())
    mean = DescrStatsW(events / time * fit.per, fit.standard.weights[used]).mean
    note = "statsmodels has no survey designs, so the standard error is not checked."
    yield equal("DescrStatsW", "adjusted rate", intervals[row, 0], mean, note)
    if not fit.is_prevalence or np.isnan(intervals[row, 1]):
        return
    df, n = fit.weighted.design.group_df, fit.observed[1]
    size = survey_rates.effective_size(fit.rate, fit.variance, n, df, 0.05)[row]
    limits = proportion_confint(size * fit.rate[row], size, method="beta")
    note = f"The exact limit for an effective sample of {size:,.1f}."
    for side, ours, theirs in zip(
        ("lower", "upper"), intervals[row, 1:], limits, strict=True
    ):
        quantity = f"{side} 95% limit"
        yield equal("proportion_confint", quantity, ours, theirs * fit.per, note)
