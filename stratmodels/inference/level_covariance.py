"""The covariance between the estimates of an exposure's levels."""

from __future__ import annotations

from stratmodels.errors import StratModelsError
from stratmodels.inference.estimates import by_group
from stratmodels.inference.fit import Fit
from stratmodels.methods import linearization
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.linearization import Slopes
from stratmodels.methods.shared_reference import correlation

# Levels times strata. The covariance takes about 2 GB at this size.
MAX_CELLS = 6_000_000


def of_mantel_haenszel(fit: Fit) -> FloatArray:
    _check_size(fit)
    return _scaled(fit, linearization.of_mantel_haenszel(fit.counts, fit.measure), 0)


def of_standardized(fit: Fit) -> FloatArray:
    _check_size(fit)
    if fit.measure.name == "odds_ratio":
        standard, ddof = fit.options["standard"], 0
    else:
        # As in the standard errors, the standard counts as fixed.
        standard, ddof = "fixed", fit.options["ddof"]
    weights = fit.estimate.weights
    slopes = linearization.of_standardized(fit.counts, fit.measure, weights, standard)
    return _scaled(fit, slopes, ddof)


def _check_size(fit: Fit) -> None:
    levels, strata = fit.design.n_levels + 1, fit.tables.codes.size
    if levels > 2 and levels * strata > MAX_CELLS:
        raise StratModelsError(
            f"The covariance of {levels:,} levels in {strata:,} strata would take "
            f"{levels * strata:,} cells; the limit is {MAX_CELLS:,}. Its diagonal is "
            "bse ** 2. For the rest, fit a few levels at a time with subset=."
        )


def _scaled(fit: Fit, slopes: Slopes, ddof: int) -> FloatArray:
    design = fit.design
    bse = fit.estimates.bse.reshape(-1, design.n_levels)
    blocks = correlation(fit.counts, slopes, design.n_levels, ddof)
    return by_group(blocks * bse[:, :, None] * bse[:, None], design.disjoint_groups)
