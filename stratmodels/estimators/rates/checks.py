"""`cross_check` of adjusted rates and standardized ratios."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.rates.direct.fit import RatesFit
from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.inference.fit import Check
from stratmodels.methods import poisson
from stratmodels.methods.counts import Array
from stratmodels.regression.checks import MOST_COMPARISONS, equal
from stratmodels.regression.glm import silenced

if TYPE_CHECKING:
    from statsmodels.genmod.generalized_linear_model import GLMResults

_MOST_STRATA = 300
_GLM = "GLM (Poisson, with an offset)"
_SIDES = ("lower", "upper")


def check_rates(fit: RatesFit) -> pd.DataFrame:
    if len(fit.data.strata) > _MOST_STRATA:
        raise StratModelsError(
            f"cross_check() fits a term for each stratum, and takes at most "
            f"{_MOST_STRATA} of them, not {len(fit.data.strata):,}. Use wider strata."
        )
    _check_size(fit.data.groups)
    figures = fit.rows(0.05, "gamma").figures
    return _frame(fit.data.groups, partial(_rate, fit, figures, *fit.data.grid()))


def check_smr(fit: SMRFit) -> pd.DataFrame:
    _check_size(fit.data.groups)
    return _frame(fit.data.groups, partial(_ratio, fit))


def _check_size(groups: pd.Index) -> None:
    if len(groups) > MOST_COMPARISONS:
        raise StratModelsError(
            f"cross_check() runs statsmodels on each population, and takes at most "
            f"{MOST_COMPARISONS} of them, not {len(groups):,}. Fit a sample of them."
        )


def _frame(groups: pd.Index, checks: Callable[[int], Iterator[Check]]) -> pd.DataFrame:
    with silenced():
        found = [list(checks(row)) for row in range(len(groups))]
    frame = pd.DataFrame([x for rows in found for x in rows], columns=Check._fields)
    if len(groups) > 1:
        frame.index = groups.repeat([len(rows) for rows in found])
    return frame


def _poisson_glm(events: Array, design: Array, time: Array) -> GLMResults:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    model = GLM(events, design, Poisson(), offset=np.log(time))
    # The reweighted fit divides by the residual df, which is 0 in a saturated model.
    start = np.linalg.lstsq(design, np.log((events + 0.5) / time), rcond=None)[0]
    return model.fit(start, method="newton", tol=1e-12, disp=False)


def _unchecked(quantity: str, why: str) -> Check:
    return Check(_GLM, quantity, np.nan, np.nan, "equal", False, why)


def _rate(
    fit: RatesFit, figures: Array, events: Array, time: Array, row: int
) -> Iterator[Check]:
    from statsmodels.stats.rates import confint_poisson

    if fit.reasons[row]:
        yield _unchecked("adjusted rate", fit.reasons[row])
        return
    shares = fit.standard.weights / fit.standard.weights.sum() * fit.per
    # A stratum without events adds nothing, and has no finite coefficient.
    some = (events[row] > 0) & (shares > 0)
    rate = variance = 0.0
    if some.any():
        glm = _poisson_glm(events[row, some], np.eye(some.sum()), time[row, some])
        parts = shares[some] * np.exp(glm.params)
        rate, variance = parts.sum(), parts @ glm.cov_params() @ parts
        yield equal(_GLM, "adjusted rate", figures[row, 0], rate)
        se = variance**0.5 / rate
        yield equal(_GLM, "standard error", fit.estimates.bse[row], se)
    note = "The exact limit of the Poisson count that has this mean and variance."
    step = np.max(shares[shares > 0] / time[row, shares > 0])
    if some.any():
        lower = confint_poisson(rate**2 / variance, rate / variance, "exact-c")[0]
        yield equal("confint_poisson", "lower 95% limit", figures[row, 1], lower, note)
    rate, variance = rate + step, variance + step**2
    upper = confint_poisson(rate**2 / variance - 1, rate / variance, "exact-c")[1]
    yield equal("confint_poisson", "upper 95% limit", figures[row, 2], upper, note)


def _ratio(fit: SMRFit, row: int) -> Iterator[Check]:
    from statsmodels.stats.rates import confint_poisson, test_poisson

    if not fit.used[row]:
        yield _unchecked("SMR", "No events are expected.")
        return
    estimates, observed, expected = fit.estimates, fit.observed[row], fit.expected[row]
    if observed:
        own = fit.data.group == row
        events, means = fit.data.events[own], fit.reference.expected[own]
        if events[means == 0].any():
            events, means = fit.observed[[row]], fit.expected[[row]]
        events, means = events[means > 0], means[means > 0]
        glm = _poisson_glm(events, np.ones((len(events), 1)), means)
        yield equal(_GLM, "SMR", estimates.effect[row], np.exp(glm.params[0]))
        yield equal(_GLM, "standard error", estimates.bse[row], glm.bse[0])
    ours = estimates.figures(0.05, "exact")[row, 1:]
    theirs = confint_poisson(observed, expected, "exact-c")
    for side, own_limit, limit in zip(_SIDES, ours, theirs, strict=True):
        yield equal("confint_poisson", f"{side} 95% limit", own_limit, limit)
    pvalue = min(test_poisson(observed, expected, 1, "exact-c").pvalue, 1)
    yield equal("test_poisson", "p-value", estimates.pvalues("exact")[row], pvalue)
    if row == np.flatnonzero(fit.used)[-1]:
        yield from _homogeneity(fit.observed[fit.used], fit.expected[fit.used])


def _homogeneity(observed: Array, expected: Array) -> Iterator[Check]:
    ours = poisson.homogeneity(observed, expected)
    if not ours.reason[0]:
        glm = _poisson_glm(observed, np.ones((len(observed), 1)), expected)
        quantity = "homogeneity of all populations"
        yield equal(_GLM, quantity, ours.statistic[0], glm.pearson_chi2)
