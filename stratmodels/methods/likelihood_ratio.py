"""Likelihood-ratio tests that the effect is the same in all strata, or in all groups.

The counts are binomial or Poisson, and each stratum has a baseline risk or rate of its
own. With the baselines at their likeliest values, the log likelihood is concave in the
link-scale effect, so the root of its slope is its maximum. That also holds where a
fitted risk is 0 or 1, at which a GLM's iterations fail.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from stratmodels.methods import homogeneity, mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, Statistic, quiet, total
from stratmodels.methods.distributions import chi_squared
from stratmodels.methods.homogeneity import TOO_FEW, TOO_FEW_GROUPS, UNBOUNDED
from stratmodels.methods.hypergeometric import fitted_cells
from stratmodels.methods.measures import Measure
from stratmodels.methods.roots import curve_of, solve
from stratmodels.methods.score_terms import score_terms

# The likeliest log ratio is sought this far to either side of Mantel-Haenszel's.
_MAX_LOG_DISTANCE = 25.0
# The slope is infinite at a risk difference of 1, so the search stops short of it.
_MAX_RISK_DIFFERENCE = 1 - 1e-12
# Fitting a baseline to each small stratum biases a group's effect: in pairs, it squares
# the odds ratio. Strata with a zero cell may hold this share of the weight.
MAX_WEIGHT_WITH_ZEROS = 0.25


def across_strata(t: Counts, measure: Measure) -> Statistic:
    params = _likeliest(t, measure)
    strata = measure.takes_part(t).sum(axis=-1)
    return chi_squared(
        _deviance(t, measure, params),
        strata - 1,
        ((strata < 2) | ~t.informative.any(axis=-1), TOO_FEW),
        (~np.isfinite(params), UNBOUNDED),
    )


def across_groups(t: Counts, measure: Measure, n_groups: int) -> Statistic:
    """One effect against one in each group. A row has `n_groups` runs of strata."""
    size = len(t.a)
    each = t.map(lambda x: x.reshape(size * n_groups, -1))
    params = _likeliest(t, measure)
    within = _deviance(each, measure, _likeliest(each, measure))
    groups = measure.takes_part(each).reshape(size, n_groups, -1).any(axis=-1).sum(-1)
    return chi_squared(
        _deviance(t, measure, params) - within.reshape(size, n_groups).sum(axis=-1),
        groups - 1,
        ((groups < 2) | ~t.informative.any(axis=-1), TOO_FEW_GROUPS),
        (~np.isfinite(params), UNBOUNDED),
    )


def ample(t: Counts, measure: Measure) -> BoolArray:
    """Whether the chi-squared law suits the test across strata."""
    # The classical rule does not count strata with a zero margin, which this test uses.
    at_bound = (measure.takes_part(t) & ~t.informative).any(axis=-1)
    return homogeneity.ample(t, measure) & ~at_bound


@quiet
def biased_by_small_strata(t: Counts, measure: Measure) -> BoolArray:
    """Whether a row's likeliest effect is biased. A rate ratio's never is."""
    if measure.name == "rate_ratio":
        return np.zeros(len(t.a), dtype=bool)
    used, weight = measure.takes_part(t), t.n1 * t.n0 / t.n
    share = total(weight, used & t.has_zero) / total(weight, used)
    return (used.sum(axis=-1) > 1) & (share > MAX_WEIGHT_WITH_ZEROS)


def null_cells(t: Counts, measure: Measure) -> tuple[FloatArray, ...]:
    """The likeliest `Counts.cells` under a common effect."""
    return _fitted(t, measure, _likeliest(t, measure)[:, None])


@quiet
def _likeliest(t: Counts, measure: Measure) -> FloatArray:
    """The link-scale effect. It is infinite exactly where Mantel-Haenszel's is."""
    params = measure.link(mantel_haenszel.pooled(t, measure))
    used, own = measure.takes_part(t), measure.link(measure.effect(t))
    least = np.where(used, own, np.inf).min(axis=-1)
    most = np.where(used, own, -np.inf).max(axis=-1)
    # Strata that agree share their estimate.
    params = np.where(most == least, least, params)
    rows = np.flatnonzero(np.isfinite(params) & (most > least))
    # The maximum may be at a stratum's own estimate, so the search goes past those.
    margin = (most - least) / 100
    low, high = least - margin, most + margin
    if measure.is_ratio:
        low = np.maximum(low, params - _MAX_LOG_DISTANCE)
        high = np.minimum(high, params + _MAX_LOG_DISTANCE)
    elif not t.person_time:
        low, high = np.clip([low, high], -_MAX_RISK_DIFFERENCE, _MAX_RISK_DIFFERENCE)
    root = solve(curve_of(partial(_slope, measure), t), low[rows], high[rows], rows)
    # Nothing brackets the root if the strata differ only by rounding.
    params[rows] = np.where(np.isnan(root), params[rows], root)
    return params


@quiet
def _fitted(t: Counts, measure: Measure, params: FloatArray) -> tuple[FloatArray, ...]:
    """The likeliest `Counts.cells` at a column of link-scale effects."""
    effect = measure.inverse_link(params)
    if measure.name == "odds_ratio":
        return tuple(map(np.abs, fitted_cells(t, effect)))
    terms = score_terms(t, measure, effect)
    arms = terms.exposed, terms.unexposed
    events = [arm.size * arm.p for arm in arms]
    return *events, *(arm.size * arm.q for arm in arms if arm.q is not None)


@quiet
def _deviance(t: Counts, measure: Measure, params: FloatArray) -> FloatArray:
    """It is 0 at an infinite estimate, since every stratum then has that estimate."""
    from scipy.special import kl_div

    fitted = _fitted(t, measure, params[:, None])
    terms = np.sum(list(map(kl_div, t.cells, fitted)), axis=0)
    return 2 * total(terms, measure.takes_part(t) & np.isfinite(params)[:, None])


def _slope(measure: Measure, t: Counts, params: FloatArray) -> FloatArray:
    """Of the log likelihood, by the link-scale effect.

    A stratum's is the exposed group's score, and also minus the unexposed group's. That
    fails for a group whose fit is at a bound, so the group further from one is used.
    """
    fitted, used = _fitted(t, measure, params), measure.takes_part(t)
    if measure.name in ("odds_ratio", "rate_ratio"):
        return total(t.a - fitted[0], used)
    # Each cell's observed over its fitted count; an empty cell adds nothing.
    over = [np.where(x > 0, x / e, 0.0) for x, e in zip(t.cells, fitted, strict=True)]
    if measure.name == "risk_ratio":
        exposed, unexposed = t.a - fitted[0] * over[2], t.b - fitted[1] * over[3]
        exposed_is_free = params < 0
    elif t.person_time:
        exposed, unexposed = t.n1 * (over[0] - 1), t.n0 * (over[1] - 1)
        exposed_is_free = params > 0
    else:
        exposed, unexposed = t.n1 * (over[0] - over[2]), t.n0 * (over[1] - over[3])
        a, b, c, d = fitted
        exposed_is_free = a * c / t.n1**2 > b * d / t.n0**2
    return total(np.where(exposed_is_free, exposed, -unexposed), used)
