"""The Mantel-Haenszel estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.model import Model
from stratmodels.inference import (
    advice,
    cautions,
    level_covariance,
    newcombe,
)
from stratmodels.inference.cautions import MAX_MISSED_VARIANCE
from stratmodels.inference.estimates import WALD, Estimates, LimitMethod, Limits
from stratmodels.inference.fit import Fit, Rule
from stratmodels.inference.survey.fit import design_based
from stratmodels.messages import Caution, Reason
from stratmodels.methods import association, diagnostics, mantel_haenszel
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, quiet
from stratmodels.regression import survey_checks
from stratmodels.results.stratified import Results

# Mantel-Haenszel weights of 2 in all are those of four pairs.
_MIN_WEIGHT_FOR_NEWCOMBE = 2
_VARIANCES = {
    "rgb": "Robins-Greenland-Breslow",
    "hauck": "Hauck",
    "sato": "Sato",
    "greenland-robins": "Greenland-Robins",
}


class MantelHaenszel(Model):
    """The Mantel-Haenszel estimate of an effect that all strata share.

    It is valid for a few large strata and for many small ones, matched sets included,
    and never needs a zero-cell correction. Confidence intervals are ``"wald"`` or
    ``"test-based"``, and for a risk difference also ``"newcombe"``.

    Parameters
    ----------
    tables : Tables
    measure : {"or", "rr", "rd", "irr", "ird"}, optional

    References
    ----------
    - Mantel and Haenszel (1959), J Natl Cancer Inst 22:719-748,
      doi:10.1093/jnci/22.4.719
    - Robins, Breslow and Greenland (1986), Biometrics 42:311-323, doi:10.2307/2531052
    - Greenland and Robins (1985), Biometrics 41:55-68, doi:10.2307/2530643
    - Sato, Greenland and Robins (1989), Biometrics 45:1323-1324.
    - Hauck (1979), on the variance of the Mantel-Haenszel odds ratio.
    - Yan and Su (2010), Stat Biopharm Res 2:329-335.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> model = st.MantelHaenszel.from_formula(
    ...     "mi ~ oc | age", data, freq_weights="n"
    ... )
    >>> model.fit()
    <Mantel-Haenszel odds ratio: oc 3.99 (95% CI 2.33 to 6.83)>
    """

    _title = "Mantel-Haenszel"
    _takes_survey = True

    def fit(self, cov_type: str | None = None) -> Results:
        """Estimate the common effect.

        Parameters
        ----------
        cov_type : str, optional
            For odds ratios ``"rgb"`` (the default), or ``"hauck"`` if no cell is
            zero. For risk differences ``"sato"`` (the default) or
            ``"greenland-robins"``, which is the only one for the other measures.
            A survey design has its own variance, and takes none of these.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
        >>> model = st.MantelHaenszel(tables, "rd")
        >>> model.fit(cov_type="sato")
        <Mantel-Haenszel risk difference: exposure 0.274 (95% CI 0.0965 to 0.451)>
        """
        t, measure = self._counts, self._measure
        if self._record.survey:
            if cov_type is not None:
                raise StratModelsError(
                    f"cov_type={cov_type!r} needs independent subjects. With a survey "
                    "design, leave it out: the variance comes from the design."
                )
            fit = self._start(mantel_haenszel.estimate(t, measure))
            cross_checks = survey_checks.crude_glm, survey_checks.adjusted_glm
            return Results(self, design_based(fit, cross_checks), MantelHaenszel)
        allowed = mantel_haenszel.COV_TYPES[measure.name]
        cov_type = allowed[0] if cov_type is None else cov_type
        check_option("cov_type", cov_type, allowed, f"for the {measure.title}")
        failures = []
        if cov_type == "hauck":
            failures = self._refuse(
                t.informative & t.has_zero,
                Reason(
                    "Hauck's variance needs no zero cell, but there is one in "
                    "{strata}.",
                    "Use cov_type='rgb'.",
                ),
            )
        test_based = LimitMethod(
            partial(_test_based_limits, t),
            partial(_test_based_deviates, t),
            reason=Reason(
                "The estimate is exactly the null value, where the test-based "
                "confidence interval is undefined.",
                "Use the Wald interval.",
            ),
        )
        of_wald: Callable[[Fit], list[Rule]] = _rules_of_default_variance
        if cov_type != allowed[0]:
            of_wald = partial(cautions.of_wald, _rules_of_other_variance)
        fit = replace(
            self._start(mantel_haenszel.estimate(t, measure, cov_type)),
            caution_rules={
                "wald": of_wald,
                "test-based": of_wald,
                "newcombe": _rules_of_newcombe,
            },
            options={"cov_type": cov_type},
            details={"Variance": _VARIANCES[cov_type]},
            failures=failures,
            covariance=level_covariance.of_mantel_haenszel,
            methods={"wald": WALD, "test-based": test_based},
        )
        if measure.name == "risk_difference":
            own = replace(newcombe.limit_method(t), test_title=newcombe.TITLE)
            methods = {**fit.methods, "newcombe": own}
            fit = replace(fit, methods=methods, deferred_notes=newcombe.deferred_notes)
        return Results(self, fit, MantelHaenszel)


def _test_based_limits(t: Counts, estimates: Estimates, alpha: float) -> Limits:
    chi2 = association.cmh(t).statistic
    return mantel_haenszel.limits_from_test(estimates.params, chi2, alpha)


@quiet
def _test_based_deviates(t: Counts, estimates: Estimates, value: float) -> FloatArray:
    chi = np.sign(estimates.params) * np.sqrt(association.cmh(t).statistic)
    return chi * (1 - value / estimates.params) if value else chi


def _rules_of_default_variance(fit: Fit) -> list[Rule]:
    return cautions.few_events(fit, fit.estimate)


def _rules_of_other_variance(fit: Fit, common: PooledEffect) -> list[Rule]:
    default = mantel_haenszel.COV_TYPES[fit.measure.name][0]
    text = Caution(
        "This variance needs large strata, and is smaller here than the default one.",
        f"Use fit(cov_type={default!r}).",
    )
    return [(fit.estimate.variance * (1 + MAX_MISSED_VARIANCE) < common.variance, text)]


def _rules_of_newcombe(fit: Fit) -> list[Rule]:
    handful = fit.estimate.weights.sum(axis=-1) < _MIN_WEIGHT_FOR_NEWCOMBE
    instead = advice.for_sparse(fit)
    matched = (
        "This confidence interval is not Newcombe's for paired data, and does not "
        "allow for matching in strata this small."
    )
    tiny = diagnostics.strata_are_tiny(fit.counts, fit.estimate.used)
    tight = cautions.too_skewed(fit, "newcombe") | handful
    return [
        (tight, Caution(cautions.TOO_TIGHT, instead)),
        (tiny, Caution(matched, instead)),
    ]
