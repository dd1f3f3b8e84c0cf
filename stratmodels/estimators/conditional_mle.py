"""The conditional maximum-likelihood estimator, with exact limits."""

from __future__ import annotations

import numpy as np

from stratmodels.errors import check_flag
from stratmodels.estimators.model import Model
from stratmodels.inference import conditional_tails as exact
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
        return ConditionalResults(self, estimate, {"progress": progress})

    def _accepts(self, t: Counts) -> bool:
        return bool(conditional.outcomes(t).max() <= conditional.MOST_OUTCOMES)


class ConditionalResults(Results):
    _methods = ("exact", "mid-p", "wald")
    _own_tests = exact.TITLES
    _peers = (checks.conditional_likelihood,)

    def _find_limits(self, alpha: float, method: str) -> tuple[Array, Array]:
        if method == "wald":
            return super()._find_limits(alpha, method)

        def find(model: Conditional, side: int) -> float:
            return model.limit(alpha, side, exact.SHARES[method])

        return exact.both_sides(self._counts, self._options["progress"], "Limits", find)

    def _find_deviates(self, value: float, method: str) -> Array:
        if method == "wald":
            return super()._find_deviates(value, method)
        tails = exact.log_tails(self._counts, value, method, self._options["progress"])
        return equivalent_deviate(*tails)

    def _own_test(self, value: float, method: str, alternative: str) -> Statistic:
        progress = self._options["progress"]
        return exact.test(self._counts, value, method, alternative, progress)
