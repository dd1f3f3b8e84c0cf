"""Miettinen and Nurminen's stratified score limits."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.inference.fit import OwnTest
from stratmodels.methods import mantel_haenszel, miettinen_nurminen
from stratmodels.methods.counts import Array, Counts
from stratmodels.results.stratified import Results


class MiettinenNurminen(Model):
    """The Mantel-Haenszel risk difference or ratio, with ``"score"`` limits.

    The limits exist for zero cells, and for a difference even with no events.

    Parameters
    ----------
    tables : Tables
    measure : {"rd", "rr"}, optional

    Examples
    --------
    >>> import stratmodels as st
    >>> st.MiettinenNurminen(st.Tables.from_counts(0, 101, 0, 105)).fit()
    <Miettinen-Nurminen risk difference: exposure 0 (95% CI -0.0355 to 0.0368)>
    """

    _title = "Miettinen-Nurminen"
    _measures = ("rd", "rr")

    def fit(self) -> Results:
        """Estimate the effect.

        Examples
        --------
        Is the new treatment worse by less than 10 points?

        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([80, 75], 100, [78, 76], 100)
        >>> fit = st.MiettinenNurminen(tables).fit()
        >>> round(fit.test_association(value=-0.1, alternative="greater").pvalue, 3)
        0.006
        """
        t, is_ratio = self._counts, self._measure.is_ratio
        score = LimitMethod(
            partial(_limits, t, is_ratio), partial(_deviates, t, is_ratio)
        )
        fit = replace(
            self._start(mantel_haenszel.estimate(t, self._measure)),
            methods={"score": score},
            own_tests={"score": OwnTest("Miettinen-Nurminen score test")},
            own_crude=True,
        )
        return Results(self, fit, MantelHaenszel)


def _limits(t: Counts, is_ratio: bool, estimates: Estimates, alpha: float) -> Limits:
    return miettinen_nurminen.limits(t, estimates.params, is_ratio, alpha)


def _deviates(t: Counts, is_ratio: bool, estimates: Estimates, value: float) -> Array:
    return miettinen_nurminen.deviate(t, estimates.params, is_ratio, value)
