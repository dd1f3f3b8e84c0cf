"""`test_association`: its options, and its wording."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError, check_flag, check_option
from stratmodels.inference import conditional_tails, contrasts, notes
from stratmodels.inference.estimates import WALD
from stratmodels.inference.fit import (
    AssociationOptions,
    Fit,
)
from stratmodels.inference.named_test import NamedTest, Score
from stratmodels.messages import Note, joined
from stratmodels.methods import association
from stratmodels.methods.counts import Statistic
from stratmodels.methods.distributions import ALTERNATIVES, normal_test
from stratmodels.methods.measures import Measure
from stratmodels.wording import with_article

_TITLES = {
    "cmh": "Cochran-Mantel-Haenszel test",
    **conditional_tails.TITLES,
    "wald": "Wald test",
    "general": "Generalized Cochran-Mantel-Haenszel test",
}
_AT_A_MARGIN = {
    "or": "ConditionalMLE",
    "rr": "MiettinenNurminen with measure='rr'",
    "rd": "MiettinenNurminen",
    "irr": "ConditionalMLE",
    "ird": "MiettinenNurminen with measure='ird'",
}
_NULL_SIGN = {"two-sided": "=", "greater": "<=", "less": ">="}


def test(fit: Fit, options: AssociationOptions) -> NamedTest:
    method, correction, alternative, value = options
    t, measure, design = fit.counts, fit.measure, fit.design
    titles = fit.inverted_tests | _TITLES
    at = f"for the test of association after {fit.estimator.name}"
    method = next(iter(fit.own_tests), "cmh") if method is None else method
    title = titles[check_option("method", method, titles, at)]
    alternative = check_alternative(alternative)
    if check_flag("correction", correction) and method != "cmh":
        raise StratModelsError(
            f"correction=True applies only to method='cmh', not to {method!r}. Pass "
            "method='cmh', or leave the correction out."
        )
    value = measure.null if value is None else check_value(value, measure)
    conditional = method in conditional_tails.TITLES and measure.short in ("or", "irr")
    if value != measure.null and not (
        method in (*fit.inverted_tests, "wald") or conditional
    ):
        raise StratModelsError(
            f"value={value:g} needs a Wald, score or exact test of the "
            f"{measure.title}, which method={method!r} is not. Pass method='wald', or "
            f"for small samples fit {_AT_A_MARGIN[measure.short]} and use its default "
            "test."
        )
    if method == "general":
        check_option("alternative", alternative, ["two-sided"], "for method='general'")
        null = f"no level of {design.exposure.name} has an effect"
        found = association.general(t, design.n_levels)
        return NamedTest(found, design.groups, method, title, null)
    param = float(measure.link(np.array(value)))
    null = f"{measure.title} {_NULL_SIGN[alternative]} {value:g}"
    if method == "wald":
        found = contrasts.wald(WALD.deviates(fit.estimates, param), alternative, fit.df)
        return NamedTest(found, fit.index, method, title, null, _cautions(fit, method))
    if method in fit.inverted_tests:
        found = _own_test(fit, method, param, alternative)
    elif method == "cmh":
        found = association.cmh(t, correction, alternative)
        if correction:
            title += ", continuity-corrected"
    else:
        found = conditional_tails.test(t, param, method, alternative)
    if fit.estimator.common_effect:
        # The cautions on the default limits are among the fit's own notes.
        other = method in fit.methods and method != fit.estimates.choose(None)
        note = _cautions(fit, method) if other else ""
        return NamedTest(found, fit.index, method, title, null, note)
    note = Note(
        "Its null hypothesis is about every stratum, and not about the average effect.",
        "The p-value of the average effect is in pvalues.",
    )
    return NamedTest(found, fit.index, method, title, f"{null} in every stratum", note)


def cmh_score(fit: Fit) -> Score | None:
    """The Cochran-Mantel-Haenszel test's parts, which need independent subjects."""
    if fit.tables.survey is not None:
        return None
    return Score("cmh", _TITLES["cmh"], *association.observed_less_expected(fit.counts))


def _cautions(fit: Fit, method: str) -> str:
    """A test is as doubtful as the limits that invert it."""
    return joined(notes.by_reason(fit.index, fit.find_cautions(fit, method)))


def _own_test(fit: Fit, method: str, param: float, alternative: str) -> Statistic:
    if method in fit.own_tests and (run := fit.own_tests[method].run):
        return run(param, alternative)
    return normal_test(fit.estimates.deviates(method, param), alternative)


def check_alternative(given: Any) -> str:
    """statsmodels says "larger" and "smaller" where SciPy says "greater" and "less"."""
    renamed = {"larger": "greater", "smaller": "less"}.get(str(given), given)
    return check_option("alternative", renamed, ALTERNATIVES)


def check_value(value: Any, measure: Measure) -> float:
    if measure.is_ratio:
        low, high, allowed = 1e-30, 1e30, "a finite number above 0"
    elif measure.person_time:
        low, high, allowed = -1e30, 1e30, "a finite number per unit of time"
    else:
        low, high, allowed = -1.0, 1.0, "between -1 and 1"
    if not isinstance(value, numbers.Real) or not low < float(value) < high:
        raise StratModelsError(
            f"value={value!r} must be {with_article(measure.title)} on its own scale, "
            f"{allowed}."
        )
    return float(value)
