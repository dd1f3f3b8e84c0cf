"""Why a comparison's limits may not hold their level, and what to use instead.

A rule marks the comparisons that its caution holds for, and the first that holds is
shown. The rules here serve all estimators; each hands over its own in its `Fit`.
tests/benchmarks/coverage.py checks the thresholds.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stratmodels.inference import advice
from stratmodels.inference.fit import Fit, Rule
from stratmodels.messages import Caution
from stratmodels.methods import (
    diagnostics,
    dispersion,
    mantel_haenszel,
)
from stratmodels.methods.arrays import BoolArray, TextArray
from stratmodels.methods.counts import PooledEffect, first_reason, quiet

# In effective events. Wald limits of a difference need more than those of a log ratio.
MIN_EVENTS_FOR_RATIO = 5
MIN_EVENTS_FOR_DIFFERENCE = 9
# In standard errors. This much turns a miss rate of 5% into 6.4%.
MAX_BIAS = 0.35
# As a share of the variance. This much turns 5% into 6.8%.
MAX_MISSED_VARIANCE = 0.15
# A Poisson count of 3 has more at its lower score limit, and a count of 4 has less.
MAX_SKEWNESS = 0.9
# The usual level of a test. Under it, a result says that the strata seem to differ.
MIN_HOMOGENEITY_PVALUE = 0.05
# The skewness-corrected p-value over the score test's. This much turns 0.017 into 0.05.
MAX_PVALUE_RATIO = 3
# A corrected p-value under this is decisive even among thousands of rows.
MIN_DOUBTFUL_PVALUE = 1e-6

TOO_TIGHT = (
    "One confidence limit depends on so few events or non-events that the interval may "
    "be too narrow."
)


@quiet
def on_limits(fit: Fit, method: str) -> TextArray:
    """For each comparison, a caution about the limits of `method`, or ""."""
    rules = [*_no_estimate(fit), *_overdispersion(fit)]
    if method in fit.caution_rules:
        rules += fit.caution_rules[method](fit)
    return first_reason(fit.size, *rules)


def _no_estimate(fit: Fit) -> list[Rule]:
    t, undefined = fit.counts, np.isnan(fit.estimates.params)
    if not undefined.any():
        return []
    constant = t.comparable.any(axis=-1) & ~t.informative.any(axis=-1)
    text = Caution(
        "The outcome does not vary within any stratum.", advice.for_constant(fit)
    )
    return [(undefined & constant, text), *((unfit, "") for unfit in _unfit(fit))]


def _unfit(fit: Fit) -> list[BoolArray]:
    """The comparisons that cannot be made at all, which `reason` explains."""
    lacking = fit.counts.comparable.sum(axis=-1) == 0
    return [lacking, *(failed for failed, _ in fit.failures)]


def _overdispersion(fit: Fit) -> list[Rule]:
    found = fit.design.dispersion
    if found is None:
        return []
    within = Caution(
        "The rows' event counts vary more than Poisson counts do. If each row is a "
        "subject or a cluster, the confidence interval is too narrow.",
        "Use MantelHaenszel.from_formula with survey=st.Survey(). If the rows are "
        "totals, add the columns that tell them apart to the strata, or add up the "
        "rows over those that fix the exposure.",
    )
    rules: list[Rule] = [(found.excessive, within)]
    # Where most strata have one row in each group, only the strata can be compared.
    paired = found.df < fit.counts.informative.sum(axis=-1) / 2
    if paired.any() and fit.estimator.common_effect:
        between = Caution(
            "The strata's effects vary more than expected of Poisson counts. If the "
            "strata are matched subjects or clusters, the confidence interval is too "
            "narrow.",
            "Use MantelHaenszel.from_formula with survey=st.Survey(clusters=), and "
            "name the matched sets there. If the rows are totals, see strata_frame().",
        )
        scattered = dispersion.between_pairs(fit.counts, fit.measure)
        rules.append((paired & scattered, between))
    return rules


def too_skewed(fit: Fit, method: str) -> BoolArray:
    limits = fit.estimates.limits(0.05, method)
    skewness = diagnostics.skewness_at_limits(fit.counts, fit.measure, *limits)
    return skewness > MAX_SKEWNESS


def min_events(fit: Fit) -> int:
    return MIN_EVENTS_FOR_RATIO if fit.measure.is_ratio else MIN_EVENTS_FOR_DIFFERENCE


def of_wald(
    own: Callable[[Fit, PooledEffect], list[Rule]] | None, fit: Fit
) -> list[Rule]:
    """Few events, and then an estimator's `own` rules, which get Mantel-Haenszel's fit.

    Few events come first, so that the other rules can advise Mantel-Haenszel.
    """
    common = mantel_haenszel.estimate(fit.counts, fit.measure)
    return few_events(fit, common) + (own(fit, common) if own else [])


def of_score(fit: Fit) -> list[Rule]:
    text = Caution(TOO_TIGHT, "Use conf_int(method='skew').")
    rules: list[Rule] = [(too_skewed(fit, "score"), text)]
    if "skew" in fit.methods:
        plain, corrected = (fit.estimates.pvalues(x) for x in ("score", "skew"))
        overstated = (plain < 0.05) & (corrected > MAX_PVALUE_RATIO * plain)
        text = Caution(
            "With groups so unequal, the p-value overstates the evidence.",
            "Use method='skew'.",
        )
        rules.append((overstated & (corrected > MIN_DOUBTFUL_PVALUE), text))
    return rules


def few_events(fit: Fit, common: PooledEffect) -> list[Rule]:
    t, measure = fit.counts, fit.measure
    few = diagnostics.few_for_mantel_haenszel(t, measure, common, min_events(fit))
    if not few.any():
        return []
    what = "events" if measure.person_time else "events or non-events"
    text = Caution(
        f"Too few {what} for a reliable confidence interval.", advice.for_sparse(fit)
    )
    return [(few, text)]
