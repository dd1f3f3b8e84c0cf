"""The covariance between the estimates of an exposure's levels."""

from __future__ import annotations

from stratmodels.inference.estimates import by_group
from stratmodels.inference.fit import Fit
from stratmodels.methods import linearization
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.linearization import Slopes
from stratmodels.methods.shared_reference import correlation


def of_mantel_haenszel(fit: Fit) -> FloatArray:
    return _scaled(fit, linearization.of_mantel_haenszel(fit.counts, fit.measure), 0)


def of_standardized(fit: Fit) -> FloatArray:
    if fit.measure.name == "odds_ratio":
        standard, ddof = fit.options["standard"], 0
    else:
        # As in the standard errors, the standard counts as fixed.
        standard, ddof = "fixed", fit.options["ddof"]
    weights = fit.estimate.weights
    slopes = linearization.of_standardized(fit.counts, fit.measure, weights, standard)
    return _scaled(fit, slopes, ddof)


def _scaled(fit: Fit, slopes: Slopes, ddof: int) -> FloatArray:
    design = fit.design
    bse = fit.estimates.bse.reshape(-1, design.n_levels)
    blocks = correlation(fit.counts, slopes, design.n_levels, ddof)
    return by_group(blocks * bse[:, :, None] * bse[:, None], design.disjoint_groups)
