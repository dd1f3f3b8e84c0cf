"""Miettinen and Nurminen's stratified score limits."""

from __future__ import annotations

from dataclasses import dataclass, replace

from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.inference.fit import OwnTest
from stratmodels.methods import mantel_haenszel, miettinen_nurminen
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import Measure
from stratmodels.results.stratified import Results


class MiettinenNurminen(Model):
    """The Mantel-Haenszel difference or ratio of risks or rates, with score intervals.

    Confidence intervals are ``"score"`` or ``"skew"`` (skewness-corrected), and each
    has a test of the same name. They exist for zero cells, and for a difference even
    with no events.

    Parameters
    ----------
    tables : Tables
    measure : {"rd", "rr", "ird", "irr"}, optional
        By default the difference.

    References
    ----------
    - Miettinen and Nurminen (1985), Stat Med 4:213-226, doi:10.1002/sim.4780040211
    - Laud (2017), Pharm Stat 16:334-348, doi:10.1002/pst.1813

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.Tables.from_counts(0, 101, 0, 105)
    >>> model = st.MiettinenNurminen(tables)
    >>> model.fit()
    <Miettinen-Nurminen risk difference: exposure 0 (95% CI -0.0355 to 0.0368)>
    >>> tables = st.datasets.tables("british_doctors")
    >>> model = st.MiettinenNurminen(tables, "irr")
    >>> res = model.fit()
    >>> res.conf_int(scale="effect", method="skew").round(3).to_numpy()
    array([[1.159, 1.765]])
    """

    _title = "Miettinen-Nurminen"
    _measures = ("rd", "rr", "ird", "irr")

    def fit(self) -> Results:
        """Estimate the effect.

        Examples
        --------
        Is the new treatment worse by less than 10 points?

        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([80, 75], 100, [78, 76], 100)
        >>> model = st.MiettinenNurminen(tables)
        >>> fit = model.fit()
        >>> test = fit.test_association(value=-0.1, alternative="greater")
        >>> round(test.pvalue, 3)
        0.006
        """
        t, measure = self._counts, self._measure
        plain, skew = _Score(t, measure, skew=False), _Score(t, measure, skew=True)
        fit = replace(
            self._start(mantel_haenszel.estimate(t, measure)),
            methods={
                "score": LimitMethod(plain.limits, plain.deviates),
                "skew": LimitMethod(skew.limits, skew.deviates),
            },
            own_tests={
                "score": OwnTest("Miettinen-Nurminen score test"),
                "skew": OwnTest("Skewness-corrected score test"),
            },
            own_crude=True,
        )
        return Results(self, fit, MantelHaenszel)


@dataclass(frozen=True, eq=False)
class _Score:
    counts: Counts
    measure: Measure
    skew: bool

    def limits(self, estimates: Estimates, alpha: float) -> Limits:
        return miettinen_nurminen.limits(
            self.counts, estimates.params, self.measure, alpha, self.skew
        )

    def deviates(self, estimates: Estimates, value: float) -> FloatArray:
        return miettinen_nurminen.deviate(
            self.counts, estimates.params, self.measure, value, self.skew
        )
