"""Gart and Nam's score estimator of a common risk ratio."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import cautions, notes
from stratmodels.inference.cautions import MAX_BIAS, MIN_HOMOGENEITY_PVALUE
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.inference.fit import Fit, OwnTest, Rule
from stratmodels.messages import Caution, Note
from stratmodels.methods import diagnostics, gart_nam, mantel_haenszel
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts
from stratmodels.regression import checks
from stratmodels.results.stratified import Results

# The bias comes from strata with few non-events, and takes several to add up.
_MIN_NON_EVENTS = 10
_MIN_STRATA_FOR_BIAS = 5
# A risk near 1 seems to have no variance, so such strata can take over the estimate.
# This is their share of the weight beyond that which Mantel-Haenszel gives them.
_MAX_GAIN_IN_WEIGHT = 0.25
# Where all have the event, the added 0.5 lowers the risk of a far smaller group alone.
_MAX_IMBALANCE = 10
# Pairs bias the estimate, which is said when they are most of the strata.
_MAX_SHARE_OF_PAIRS = 0.5


class GartNam(Model):
    """The maximum-likelihood common risk ratio, with a score confidence interval.

    It suits small trials with zero cells, given three or more subjects per group in
    each stratum. Confidence intervals are ``"skew"`` (skewness-corrected) or
    ``"score"``.

    Parameters
    ----------
    tables : Tables
    measure : {"rr"}, optional

    References
    ----------
    - Gart (1985), Biometrika 72:673-677.
    - Gart and Nam (1988), Biometrics 44:323-338, doi:10.2307/2531848

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("piglet_mortality")
    >>> formula = "died ~ vaccinated | litter"
    >>> model = st.GartNam.from_formula(formula, data, freq_weights="n")
    >>> model.fit()
    <Gart-Nam risk ratio: vaccinated 0 (95% CI 0 to 0.936)>
    """

    _title = "Gart-Nam"
    _measures = ("rr",)

    def fit(self) -> Results:
        """Estimate the common risk ratio.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([29, 37], 45, [14, 24], 45)
        >>> model = st.GartNam(tables)
        >>> model.fit()
        <Gart-Nam risk ratio: exposure 1.69 (95% CI 1.31 to 2.26)>
        """
        t = self._counts
        start = self._start(gart_nam.estimate(t))
        own_rules = {"skew": _rules_of_tiny_strata, "score": _rules_of_score}
        fit = replace(
            start,
            caution_rules={**start.caution_rules, **own_rules},
            methods={"skew": _method(t, skew=True), "score": _method(t, skew=False)},
            own_tests={
                "skew": OwnTest("Gart-Nam skewness-corrected score test"),
                "score": OwnTest("Gart-Nam score test"),
            },
            own_homogeneity="score",
            own_crude=True,
            cross_checks=[checks.same_likelihood],
            deferred_notes=_deferred_notes,
        )
        return Results(self, fit, MantelHaenszel)


def _method(t: Counts, skew: bool) -> LimitMethod:
    return LimitMethod(partial(_limits, t, skew), partial(_deviates, t, skew))


def _limits(t: Counts, skew: bool, estimates: Estimates, alpha: float) -> Limits:
    return gart_nam.limits(t, estimates.params, alpha, skew)


def _deviates(t: Counts, skew: bool, estimates: Estimates, value: float) -> FloatArray:
    return gart_nam.deviate(t, estimates.params, value, skew)


def _deferred_notes(fit: Fit) -> list[str]:
    t, used = fit.counts, fit.estimate.used
    pairs = used & (np.maximum(t.n1, t.n0) <= 1)
    return [
        *notes.about(
            fit.tables,
            gart_nam.all_events(t),
            "Everyone has the event in {}. For the confidence limit on the side toward "
            "1, and for tests on that side, such strata have 0.5 added to each cell.",
        ),
        *notes.where(
            fit.index,
            pairs.sum(axis=-1) > _MAX_SHARE_OF_PAIRS * used.sum(axis=-1),
            Note(
                "Most strata have one subject per group, which biases this estimate.",
                "Use MantelHaenszel's estimate, which MiettinenNurminen gives with a "
                "score confidence interval.",
            ),
        ),
        *notes.where(
            fit.index,
            fit.homogeneity.found.pvalue < MIN_HOMOGENEITY_PVALUE,
            Note(
                "The test of homogeneity suggests heterogeneity (p < "
                f"{MIN_HOMOGENEITY_PVALUE}): one risk ratio may not describe all "
                "strata.",
                "See strata_frame(), or use Standardized.",
            ),
        ),
    ]


def _rules_of_score(fit: Fit) -> list[Rule]:
    return _rules_of_tiny_strata(fit) + cautions.of_score(fit)


def _rules_of_tiny_strata(fit: Fit) -> list[Rule]:
    t, found = fit.counts, fit.estimate
    common = mantel_haenszel.estimate(t, fit.measure)
    apart = np.abs(found.params - common.params) > MAX_BIAS * np.sqrt(common.variance)
    scarce = diagnostics.typical_non_events(t, found.used) < _MIN_NON_EVENTS
    biased = apart & scarce & (found.used.sum(axis=-1) >= _MIN_STRATA_FOR_BIAS)
    near_one = found.used & (t.m0 < _MIN_NON_EVENTS)
    gain = diagnostics.gain_in_weight(near_one, found.weights, common.weights)
    lopsided = np.maximum(t.n1, t.n0) > _MAX_IMBALANCE * np.minimum(t.n1, t.n0)
    biased |= gain > _MAX_GAIN_IN_WEIGHT
    biased |= (gart_nam.all_events(t) & lopsided).any(axis=-1)
    text = Caution(
        "With so few subjects or non-events in a stratum, the confidence interval can "
        "be too narrow.",
        "MiettinenNurminen keeps its coverage there, with measure='rr' and "
        "conf_int(method='skew').",
    )
    return [(diagnostics.too_small_for_gart_nam(t, found.used) | biased, text)]
