"""`cross_check` of adjusted rates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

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
from stratmodels.inference.fit import Check
from stratmodels.methods.arrays import FloatArray
from stratmodels.regression.checks import equal

if TYPE_CHECKING:
    pass

_MAX_STRATA = 300


def check_rates(fit: RatesFit) -> pd.DataFrame:
    if len(fit.data.strata) > _MAX_STRATA:
        raise StratModelsError(
            f"cross_check() fits a term for each stratum, and takes at most "
            f"{_MAX_STRATA} of them, not {len(fit.data.strata):,}. Use wider strata."
        )
    check_size(fit.data.groups)
    intervals = fit.rows(0.05, "gamma").intervals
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
    note = "The exact limit of the Poisson count that has this mean and variance."
    step = np.max(shares[shares > 0] / time[row, shares > 0])
    if some.any():
        lower = confint_poisson(rate**2 / variance, rate / variance, "exact-c")[0]
        yield equal(
            "confint_poisson", "lower 95% limit", intervals[row, 1], lower, note
        )
    rate, variance = rate + step, variance + step**2
    upper = confint_poisson(rate**2 / variance - 1, rate / variance, "exact-c")[1]
    yield equal("confint_poisson", "upper 95% limit", intervals[row, 2], upper, note)
