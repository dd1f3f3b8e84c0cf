"""The pooled tests of association and of modification."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.pooled.fit import PooledFit, student_df
from stratmodels.inference import contrasts, modification
from stratmodels.inference.association import check_alternative, check_value
from stratmodels.inference.named_test import NamedTest, Score
from stratmodels.inference.notes import by_reason
from stratmodels.messages import joined
from stratmodels.methods import rubin
from stratmodels.methods.association import UNINFORMATIVE
from stratmodels.methods.counts import Statistic, first_reason, quiet
from stratmodels.results.base import score_of

_SIGNS = {"two-sided": "=", "greater": "<=", "less": ">="}


def association(
    fit: PooledFit,
    method: str | None = None,
    alternative: str = "two-sided",
    value: float | None = None,
) -> NamedTest:
    if not fit.has_null:
        raise StratModelsError(
            "A rate has no null value, so there is nothing to test. Compare two "
            "populations with t_test()."
        )
    alternative = check_alternative(alternative)
    scores = [x for own in fit.imputations if (x := score_of(own.results))]
    methods = [scores[0].method, "wald"] if scores else ["wald"]
    if method is None:
        method = methods[0] if value is None else "wald"
    check_option("method", method, methods, "for these pooled fits")
    param, null = _null(fit, alternative, value)
    estimates = fit.estimates
    if method == "wald":
        title = "Wald test"
        z = estimates.deviates(None, param)
        found = contrasts.wald(z, alternative, estimates.df)
    elif param != 0:
        raise StratModelsError(f"value={value:g} needs method='wald', not {method!r}.")
    else:
        title, found = scores[0].title, _of_scores(scores, alternative)
        null += " in every stratum" * bool(fit.first.adjusted_for)
    note = joined(by_reason(estimates.labels, fit.cautions))
    return NamedTest(found, estimates.index, method, f"{title}, pooled", null, note)


def _null(fit: PooledFit, alternative: str, value: float | None) -> tuple[float, str]:
    """The null value on the link scale, and the hypothesis in words."""
    sign = _SIGNS[alternative]
    if (own := fit.first.comparisons) is None:
        if value is not None:
            raise StratModelsError(
                "value= is for fits that compare groups with a reference. Use t_test()."
            )
        return 0.0, f"each of params {sign} 0"
    measure = own.measure
    value = measure.null if value is None else check_value(value, measure)
    return float(measure.link(np.array(value))), f"{measure.title} {sign} {value:g}"


@quiet
def _of_scores(scores: list[Score], alternative: str) -> Statistic:
    """Rubin's rules on O - E, which with nothing missing give the ordinary test."""
    excess = np.array([score.excess for score in scores])
    found = rubin.combine(excess, np.array([score.variance for score in scores]))
    z = found.estimate / np.sqrt(found.variance)
    test = contrasts.wald(z, alternative, student_df(found.df))
    return replace(test, reason=first_reason(len(z), (np.isnan(z), UNINFORMATIVE)))


def across_groups(fit: PooledFit, method: str | None = None) -> NamedTest:
    """Wald's test that each term has one effect in all ``by=`` groups."""
    if (own := fit.first.comparisons) is None:
        raise StratModelsError(
            "These fits do not compare groups with a reference. Use wald_test()."
        )
    groups, terms = modification.groups_of(own.design), own.design.exposure.terms
    if method is not None:
        check_option("method", method, ["wald"], "for pooled fits")
    rows = np.eye(len(groups) * len(terms)).reshape(len(groups), len(terms), -1)
    tests = [
        contrasts.wald_test(fit.estimates, rows[1:, term] - rows[0, term]).found
        for term in range(len(terms))
    ]
    statistic, df, pvalue, reason, df_denom = (
        np.concatenate([getattr(test, name) for test in tests])
        for name in ("statistic", "df", "pvalue", "reason", "df_denom")
    )
    found = Statistic(statistic, df, pvalue, reason, df_denom)
    null = f"the same effect in each group of {', '.join(map(str, groups.names))}"
    note = joined(by_reason(fit.estimates.labels, fit.cautions))
    title = "Wald test of modification, pooled"
    return NamedTest(found, pd.Index(terms), "wald", title, null, note)
