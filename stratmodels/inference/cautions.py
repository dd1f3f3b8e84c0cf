"""Why a comparison's limits may not hold their level, and what to use instead.

A rule gives the comparisons that it doubts and a sentence; the first that holds speaks.
tests/benchmarks/coverage.py checks the thresholds.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stratmodels.inference import advice
from stratmodels.inference.fit import Fit, Rule
from stratmodels.methods import (
    diagnostics,
    inverse_variance,
    mantel_haenszel,
    random_effects,
)
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import PooledEffect, first_reason, quiet
from stratmodels.methods.distributions import critical_value

# In effective events. Wald limits of a difference need more than those of a log ratio.
MIN_EVENTS_FOR_RATIO = 5
MIN_EVENTS_FOR_DIFFERENCE = 9
# In standard errors. This much turns a miss rate of 5% into 6.4%.
MAX_BIAS = 0.35
# As a share of the variance. This much turns 5% into 6.8%.
MAX_MISSED_VARIANCE = 0.15
# A Poisson count of 3 has more at its lower score limit, and a count of 4 has less.
MAX_SKEWNESS = 0.9
MIN_STRATA = 20

_TOO_TIGHT = "A limit rests on so few events or non-events that it may be too tight."


@quiet
def on_limits(fit: Fit, method: str) -> Array:
    """For each comparison, a caution about the limits of `method`, or ""."""
    rules = [*_no_estimate(fit), *_overdispersion(fit), *_rules(fit, method)]
    return first_reason(fit.size, *rules)


def _rules(fit: Fit, method: str) -> list[Rule]:
    name = fit.estimator.name
    if method in ("score", "skew"):
        tiny = _tiny_strata(fit) if name == "GartNam" else []
        return tiny + (_skewness(fit) if method == "score" else [])
    if method == "newcombe":
        return _newcombe(fit)
    if method not in ("wald", "test-based"):
        return []
    default = mantel_haenszel.COV_TYPES[fit.measure.name][0]
    if name == "MantelHaenszel" and fit.options["cov_type"] == default:
        return _few_events(fit, fit.estimate)
    common = mantel_haenszel.estimate(fit.counts, fit.measure)
    own = _OWN_RULES[name](fit, common) if name in _OWN_RULES else []
    # Few events come first, so that the other rules can advise Mantel-Haenszel.
    return _few_events(fit, common) + own


def _no_estimate(fit: Fit) -> list[Rule]:
    t, undefined = fit.counts, np.isnan(fit.estimates.params)
    if not undefined.any():
        return []
    constant = t.comparable.any(axis=-1) & ~t.informative.any(axis=-1)
    text = f"No stratum's outcome varies. {advice.for_constant(fit)}"
    return [(undefined & constant, text), *((unfit, "") for unfit in _unfit(fit))]


def _unfit(fit: Fit) -> list[Array]:
    """The comparisons that cannot be made at all, which `reason` explains."""
    lacking = fit.counts.comparable.sum(axis=-1) == 0
    return [lacking, *(failed for failed, _ in fit.failures)]


def _overdispersion(fit: Fit) -> list[Rule]:
    found = fit.design.dispersion
    if found is None:
        return []
    by_chance = 2 * np.sqrt(2 / found.df)
    text = (
        "The rows' event counts vary more than Poisson counts do. If each row is a "
        "subject, as with recurrent events, these limits are too narrow: use "
        "MantelHaenszel.from_formula with survey=st.Survey(). If the rows are totals, "
        "add the columns that tell them apart to the strata."
    )
    return [(found.ratio > 1 + np.maximum(MAX_MISSED_VARIANCE, by_chance), text)]


def _few_events(fit: Fit, common: PooledEffect) -> list[Rule]:
    t, measure = fit.counts, fit.measure
    few = diagnostics.few_for_mantel_haenszel(t, measure, common, _fewest(fit))
    if not few.any():
        return []
    what = "events" if measure.person_time else "events or non-events"
    text = f"Too few {what} inform these limits. {advice.for_sparse(fit)}"
    return [(few, text)]


def _skewness(fit: Fit) -> list[Rule]:
    return [(_skewed(fit, "score"), f"{_TOO_TIGHT} Use conf_int(method='skew').")]


def _newcombe(fit: Fit) -> list[Rule]:
    # Mantel-Haenszel weights of 2 in all are those of four pairs.
    handful = fit.estimate.weights.sum(axis=-1) < 2
    text = f"{_TOO_TIGHT} {advice.for_sparse(fit)}"
    matched = (
        "These limits are not Newcombe's for paired data, and do not allow for "
        f"matching in strata this small. {advice.for_sparse(fit)}"
    )
    sets = diagnostics.strata_are_tiny(fit.counts, fit.estimate.used)
    return [(_skewed(fit, "newcombe") | handful, text), (sets, matched)]


def _skewed(fit: Fit, method: str) -> Array:
    limits = fit.estimates.limits(0.05, method)
    skewness = diagnostics.skewness_at_limits(fit.counts, fit.measure, *limits)
    return skewness > MAX_SKEWNESS


def _tiny_strata(fit: Fit) -> list[Rule]:
    t, found = fit.counts, fit.estimate
    common = mantel_haenszel.estimate(t, fit.measure)
    apart = np.abs(found.params - common.params) > MAX_BIAS * np.sqrt(common.variance)
    # The bias comes from strata with few non-events, and takes several to add up.
    scarce = diagnostics.typical_non_events(t, found.used) < 10
    biased = apart & scarce & (found.used.sum(axis=-1) >= 5)
    text = (
        "With so few subjects or non-events in each stratum, these limits can be too "
        "narrow. Those of MiettinenNurminen hold their level there, with measure='rr' "
        "and conf_int(method='skew')."
    )
    return [(diagnostics.too_small_for_gart_nam(t, found.used) | biased, text)]


def _other_variance(fit: Fit, common: PooledEffect) -> list[Rule]:
    default = mantel_haenszel.COV_TYPES[fit.measure.name][0]
    text = (
        "This variance needs large strata, and is smaller here than the default one. "
        f"Use fit(cov_type={default!r})."
    )
    return [(fit.estimate.variance * (1 + MAX_MISSED_VARIANCE) < common.variance, text)]


def _inverse_variance(fit: Fit, common: PooledEffect) -> list[Rule]:
    t, weights = fit.stratum_counts, fit.estimate.weights
    bias = np.abs(diagnostics.weighting_bias(t, fit.measure, weights))
    if fit.estimator.name == "RandomEffects" and fit.measure.is_ratio:
        wider = diagnostics.with_hidden_tau2(t, fit.measure, weights)
        bias = np.maximum(
            bias, np.abs(diagnostics.weighting_bias(t, fit.measure, wider))
        )
    biased = bias > MAX_BIAS * np.sqrt(fit.estimate.variance)
    text = "Small or unequal groups bias an estimate that is weighted by precision."
    return [
        *_zero_cells(fit, common),
        (biased, f"{text} {advice.for_small_strata(fit)}"),
    ]


def _zero_cells(fit: Fit, common: PooledEffect) -> list[Rule]:
    """Mantel-Haenszel needs no rule for zero cells, so it shows what the rule did."""
    t, strata, found = fit.counts, fit.strata, fit.estimate
    if strata is None:
        return []
    ruled = (strata.corrected | (t.has_zero & fit.measure.takes_part(t))).any(axis=-1)
    if not ruled.any():
        return []
    move = np.abs(found.params - common.params)
    if fit.estimator.name == "RandomEffects":
        # A mean of random effects may rightly lie far from the common effect.
        fixed = inverse_variance.estimate(strata).params - common.params
        pull = diagnostics.zero_cell_bias(t, fit.measure, strata, found)
        move = np.maximum(np.abs(fixed), np.abs(pull))
    near = move <= MAX_BIAS * np.sqrt(found.variance)
    text = "The rule for zero cells may have moved the estimate."
    return [(ruled & ~near, f"{text} {advice.for_small_strata(fit)}")]


def _random_effects(fit: Fit, common: PooledEffect) -> list[Rule]:
    alone = (
        "One stratum cannot show how effects vary. For the effect in these data "
        f"alone, use MantelHaenszel with measure={fit.measure.short!r}."
    )
    # Hartung and Knapp's variance can be near 0, and is no yardstick for a bias.
    usual = replace(fit.estimate, variance=1 / fit.estimate.weights.sum(axis=-1))
    return [
        (usual.used.sum(axis=-1) == 1, alone),
        *_inverse_variance(replace(fit, estimate=usual), common),
        *_few_strata(fit, usual),
    ]


def _few_strata(fit: Fit, usual: PooledEffect) -> list[Rule]:
    strata, asked = fit.strata, fit.options["hartung_knapp"]
    if strata is None or asked == "modified":
        return []
    ratio = random_effects.hartung_knapp_variance(strata, usual) / usual.variance
    student = critical_value(0.05, usual.used.sum(axis=-1) - 1.0)
    narrower = student * np.sqrt(ratio) < critical_value(0.05)
    modified = "Use fit(hartung_knapp='modified')."
    if asked:
        text = "The strata agree so closely that Hartung-Knapp's limits are narrower."
        return [(narrower, f"{text} {modified}")]
    few = diagnostics.effective_strata(1 / strata.v) < MIN_STRATA
    text = "With few strata, tau2 is uncertain and these limits can be too narrow."
    return [
        (few & narrower, f"{text} {modified}"),
        (few, f"{text} Use fit(hartung_knapp=True)."),
    ]


def _standardized(fit: Fit, common: PooledEffect) -> list[Rule]:
    t, measure, weights = fit.counts, fit.measure, fit.estimate.weights
    if measure.name == "odds_ratio":
        own = t if fit.options["standard"] == "exposed" else t.swapped()
        return _thin_strata(fit, *diagnostics.case_control_errors(own), hidden=0.0)
    step = diagnostics.standardized_step(t, measure, weights)
    hidden = diagnostics.hidden_variance(t, measure, weights, fit.options["ddof"])
    return _thin_strata(fit, step, 0.0, hidden)


def _weighted_average(fit: Fit, common: PooledEffect) -> list[Rule]:
    t, measure, weights = fit.stratum_counts, fit.measure, fit.estimate.weights
    scheme = fit.details["Weights"]
    if scheme == "mh":
        text = (
            "This variance needs large strata. MantelHaenszel with "
            f"measure={measure.short!r} has the same weights, and one that does not."
        )
        sound = fit.estimates.bse**2 * (1 + MAX_MISSED_VARIANCE) >= common.variance
        return [*_zero_cells(fit, common), (~sound, text)]
    hidden: Array | float = 0.0
    bias: Array | float = 0.0
    if measure.name != "odds_ratio":
        hidden = diagnostics.hidden_variance(t, measure, weights, ddof=0)
    if measure.is_ratio:
        step, bias = diagnostics.averaging_errors(t, measure, weights)
        # Taking the mean's log gives some of that back.
        bias = bias - fit.estimate.variance / 2
        if scheme == "inverse-variance":
            whole = diagnostics.precision_averaging_bias(t, measure, weights)
            bias = np.maximum(bias, np.abs(whole))
    else:
        step = diagnostics.standardized_step(t, measure, weights)
    first = _inverse_variance if scheme == "inverse-variance" else _zero_cells
    return first(fit, common) + _thin_strata(fit, step, bias, hidden)


def _thin_strata(
    fit: Fit, step: Array, bias: Array | float, hidden: Array | float
) -> list[Rule]:
    """The rules for fixed weights, which do not shrink where a stratum is thin."""
    variance, use = fit.estimates.bse**2, advice.for_small_strata(fit)
    return [
        (
            diagnostics.effective_events(variance, step) < _fewest(fit),
            f"A thin stratum has so much weight that one event sways the result. {use}",
        ),
        (
            hidden > MAX_MISSED_VARIANCE * variance,
            f"The strata's groups are too small to show their variance. {use}",
        ),
        (
            bias > MAX_BIAS * np.sqrt(variance),
            f"Small counts in the strata's denominators bias the estimate. {use}",
        ),
    ]


def _fewest(fit: Fit) -> int:
    return MIN_EVENTS_FOR_RATIO if fit.measure.is_ratio else MIN_EVENTS_FOR_DIFFERENCE


_OWN_RULES: dict[str, Callable[[Fit, PooledEffect], list[Rule]]] = {
    "MantelHaenszel": _other_variance,
    "InverseVariance": _inverse_variance,
    "RandomEffects": _random_effects,
    "Standardized": _standardized,
    "WeightedAverage": _weighted_average,
}
