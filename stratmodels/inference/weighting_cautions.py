"""Rules for the estimators that average the strata's own estimates."""

from __future__ import annotations

import numpy as np

from stratmodels.inference import advice, cautions
from stratmodels.inference.cautions import MAX_BIAS, MAX_MISSED_VARIANCE
from stratmodels.inference.fit import Fit, Rule
from stratmodels.messages import Caution
from stratmodels.methods import diagnostics
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import PooledEffect


def precision_weights(fit: Fit, bias: FloatArray) -> list[Rule]:
    """`bias` is what weights that come from the counts do to the estimate."""
    biased = np.abs(bias) > MAX_BIAS * np.sqrt(fit.estimate.variance)
    text = "Small or unequal groups bias an inverse-variance weighted estimate."
    return [(biased, Caution(text, advice.for_small_strata(fit)))]


def zero_cells(fit: Fit, move: FloatArray) -> list[Rule]:
    """`move` is how far the rule for zero cells may have taken the estimate."""
    t, strata = fit.counts, fit.strata
    if strata is None:
        return []
    ruled = (strata.corrected | (t.has_zero & fit.measure.takes_part(t))).any(axis=-1)
    near = np.abs(move) <= MAX_BIAS * np.sqrt(fit.estimate.variance)
    text = "The handling of zero cells may have shifted the estimate."
    return [(ruled & ~near, Caution(text, advice.for_small_strata(fit)))]


def of_inverse_variance(fit: Fit, common: PooledEffect) -> list[Rule]:
    """Mantel-Haenszel needs no rule for zero cells, so it shows what the rule did."""
    bias = diagnostics.weighting_bias(
        fit.stratum_counts, fit.measure, fit.estimate.weights
    )
    move = fit.estimate.params - common.params
    return zero_cells(fit, move) + precision_weights(fit, bias)


def thin_strata(
    fit: Fit, step: FloatArray, bias: FloatArray | float, hidden: FloatArray | float
) -> list[Rule]:
    """The rules for fixed weights, which do not shrink where a stratum is thin."""
    variance, use = fit.estimates.bse**2, advice.for_small_strata(fit)
    return [
        (
            diagnostics.effective_events(variance, step) < cautions.min_events(fit),
            Caution(
                "A sparse stratum has so much weight that a single event can change "
                "the result.",
                use,
            ),
        ),
        (
            hidden > MAX_MISSED_VARIANCE * variance,
            Caution(
                "The groups within strata are too small for their variance to be "
                "estimated well.",
                use,
            ),
        ),
        (
            bias > MAX_BIAS * np.sqrt(variance),
            Caution(
                "Small counts in the strata's denominators bias the estimate.", use
            ),
        ),
    ]
