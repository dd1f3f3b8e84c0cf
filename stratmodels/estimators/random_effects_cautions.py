"""When the limits of a random-effects mean may not hold their level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.inference import cautions, weighting_cautions
from stratmodels.inference.fit import Fit, Rule
from stratmodels.messages import Caution, fact_of
from stratmodels.methods import (
    diagnostics,
    inverse_variance,
    mantel_haenszel,
    random_effects,
)
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import PooledEffect
from stratmodels.methods.distributions import critical_value

# With fewer strata than this, a variance between them is too rough to pass for known.
MIN_STRATA = 20
# In effective strata. Fewer agree by chance too often, however much their effects vary.
MIN_STRATA_TO_AGREE = 3.5
# Of the mean's variance, by Satterthwaite's rule. A lower bound lets four strata miss
# over 7.5% in silence, since tau2 is too small in just those trials that miss.
MIN_DF = 40
# Student's critical value for the effective strata, over that for all of them. It lets
# through 4.5 effective strata of 6, and 8 of 20.
MAX_CRITICAL_RATIO = 1.15
# The effective strata, as a share of all. Under six strata that ratio alone would speak
# of nearly equal weights: two strata hold their level until one has about 80%.
MIN_EFFECTIVE_SHARE = 0.75

_MIXED_MODEL = (
    "A mixed model of the counts, such as rma.glmm in R's metafor, estimates a mean "
    "of varying effects without the strata's own variances."
)


def wald_rules(fit: Fit) -> list[Rule]:
    """The shared rules advise a common effect, which is another question."""
    common = mantel_haenszel.estimate(fit.counts, fit.measure)
    alone = Caution(
        "One stratum cannot show how effects vary.",
        "For the effect in these data alone, use MantelHaenszel with "
        f"measure={fit.measure.short!r}.",
    )
    # Hartung and Knapp's variance can be near 0, and is no yardstick for a bias.
    usual = replace(fit.estimate, variance=1 / fit.estimate.weights.sum(axis=-1))
    with_usual = replace(fit, estimate=usual)
    few_events, one = cautions.few_events(fit, common), usual.used.sum(axis=-1) <= 1
    sparse = [
        *few_events,
        *_zero_cells(with_usual, common),
        *_precision_weights(with_usual),
    ]
    return [
        # A lone stratum has no mean of effects to keep to.
        *((marked & one, text) for marked, text in few_events),
        (usual.used.sum(axis=-1) == 1, alone),
        *((marked, Caution(fact_of(text), _MIXED_MODEL)) for marked, text in sparse),
        *_few_strata(fit, usual),
    ]


def _zero_cells(fit: Fit, common: PooledEffect) -> list[Rule]:
    """A mean of random effects may rightly lie far from the common effect."""
    if fit.strata is None:
        return []
    fixed = inverse_variance.estimate(fit.strata).params - common.params
    bias = diagnostics.zero_cell_bias(fit.counts, fit.measure, fit.strata, fit.estimate)
    return weighting_cautions.zero_cells(fit, np.maximum(np.abs(fixed), np.abs(bias)))


def _precision_weights(fit: Fit) -> list[Rule]:
    t, measure, weights = fit.stratum_counts, fit.measure, fit.estimate.weights
    bias = np.abs(diagnostics.weighting_bias(t, measure, weights))
    if measure.is_ratio:
        wider = diagnostics.with_hidden_tau2(t, measure, weights)
        bias = np.maximum(bias, np.abs(diagnostics.weighting_bias(t, measure, wider)))
    return weighting_cautions.precision_weights(fit, bias)


def _few_strata(fit: Fit, usual: PooledEffect) -> list[Rule]:
    strata, asked = fit.strata, fit.options["hartung_knapp"]
    if strata is None:
        return []
    ratio = random_effects.hartung_knapp_variance(strata, usual) / usual.variance
    student = critical_value(0.05, usual.used.sum(axis=-1) - 1.0)
    narrower = student * np.sqrt(ratio) < critical_value(0.05)
    modified = "Use fit(hartung_knapp='modified')."
    if asked == "modified":
        return _dominated(usual, student)
    if asked:
        text = (
            "The strata agree so closely that the Hartung-Knapp confidence interval is "
            "narrower than the usual one."
        )
        return [(narrower, Caution(text, modified)), *_dominated(usual, student)]
    weights = usual.weights
    if fit.measure.is_ratio:
        weights = diagnostics.with_hidden_tau2(fit.stratum_counts, fit.measure, weights)
    effective = diagnostics.effective_strata(1 / strata.v)
    # Only the share of the mean's variance that tau2 makes up is uncertain.
    share = 1 - weights.sum(axis=-1) / (1 / strata.v).sum(axis=-1)
    rough = (effective < MIN_STRATA) & (effective - 1 < MIN_DF * share**2)
    few = rough | (effective < MIN_STRATA_TO_AGREE)
    text = (
        "With few strata, tau2 is uncertain and the confidence interval can be too "
        "narrow."
    )
    return [
        (few & narrower, Caution(text, modified)),
        (few, Caution(text, "Use fit(hartung_knapp=True).")),
    ]


def _dominated(usual: PooledEffect, student: FloatArray) -> list[Rule]:
    """Hartung and Knapp's t counts all strata, however little weight they have."""
    effective = diagnostics.effective_strata(usual.weights)
    # The critical value overflows as the df near 0.
    needed = critical_value(0.05, np.maximum(effective - 1, 0.5))
    strata = usual.used.sum(axis=-1)
    marked = needed > MAX_CRITICAL_RATIO * student
    marked &= effective < MIN_EFFECTIVE_SHARE * strata
    fails = "most of the weight, so even Hartung-Knapp's limits can be too narrow."
    of_two = Caution(
        f"One of the two strata holds {fails}",
        "Report the estimate of each too, from strata_frame().",
    )
    of_more = Caution(
        f"A few strata hold {fails}",
        "See whether the conclusion holds without the largest strata.",
    )
    return [(marked & (strata == 2), of_two), (marked, of_more)]
