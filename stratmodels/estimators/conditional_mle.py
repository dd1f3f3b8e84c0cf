"""The conditional maximum-likelihood estimator, with exact limits."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from stratmodels.errors import check_flag
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import conditional_tails as exact
from stratmodels.inference.estimates import WALD, Estimates, LimitMethod, Limits
from stratmodels.inference.fit import OwnTest
from stratmodels.methods import conditional
from stratmodels.methods.conditional import Conditional
from stratmodels.methods.counts import Array, Counts, Estimate, Statistic, quiet
from stratmodels.methods.distributions import equivalent_deviate
from stratmodels.regression import checks
from stratmodels.results.stratified import Results


class ConditionalMLE(Model):
    """The common odds ratio or rate ratio, given the margins of each stratum.

    Limits are ``"exact"``, ``"mid-p"`` or ``"wald"``. It refuses data whose exposed
    events can have more than 5,000,000 totals; use `MantelHaenszel` for those.

    Parameters
    ----------
    tables : Tables
    measure : {"or", "irr"}, optional

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> st.ConditionalMLE.from_formula("mi ~ oc | age", data, freq_weights="n").fit()
    <Conditional maximum-likelihood odds ratio: oc 4.00 (95% CI 2.23 to 7.02)>
    """

    _title = "Conditional maximum-likelihood"
    _measures = ("or", "irr")

    @quiet
    def fit(self, progress: bool = False) -> Results:
        """Estimate the common ratio.

        Parameters
        ----------
        progress : bool
            Show a progress bar over the comparisons, here and for limits and tests.

        Examples
        --------
        >>> import stratmodels as st
        >>> st.ConditionalMLE(st.Tables.from_counts(3, 4, 1, 4)).fit()
        <Conditional maximum-likelihood odds ratio: exposure 6.41 (95% CI 0.212 to 626)>
        """
        t, progress = self._counts, check_flag("progress", progress)
        params, weights = np.full(len(t.a), np.nan), np.zeros_like(t.a)
        for row, model in exact.each(t, progress, "Estimates"):
            params[row] = model.estimate
            weights[row, t.informative[row]] = model.information()
        estimate = Estimate(params, 1 / weights.sum(axis=-1), weights, t.informative)
        methods = {
            name: LimitMethod(
                partial(_limits, t, name, progress),
                partial(_deviates, t, name, progress),
            )
            for name in exact.TITLES
        }
        fit = replace(
            self._start(estimate),
            options={"progress": progress},
            methods={**methods, "wald": WALD},
            own_tests={
                name: OwnTest(title, partial(_test, t, name, progress))
                for name, title in exact.TITLES.items()
            },
            own_crude=bool(
                conditional.outcomes(t.collapsed()).max() <= conditional.MOST_OUTCOMES
            ),
            peers=[checks.conditional_likelihood],
        )
        return Results(self, fit, MantelHaenszel)


def _limits(
    t: Counts, method: str, progress: bool, _: Estimates, alpha: float
) -> Limits:
    def find(model: Conditional, side: int) -> float:
        return model.limit(alpha, side, exact.SHARES[method])

    return exact.both_sides(t, progress, "Limits", find)


def _deviates(
    t: Counts, method: str, progress: bool, _: Estimates, value: float
) -> Array:
    return equivalent_deviate(*exact.log_tails(t, value, method, progress))


def _test(
    t: Counts, method: str, progress: bool, value: float, alternative: str
) -> Statistic:
    return exact.test(t, value, method, alternative, progress)
