"""Each stratum's own estimate, limits and weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import check_option
from stratmodels.inference.conditional_tails import Exact
from stratmodels.inference.fit import Fit
from stratmodels.inference.survey import variances as survey_errors
from stratmodels.methods import (
    conditional,
    mantel_haenszel,
    miettinen_nurminen,
    stratum_limits,
)
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.distributions import wald_limits

_CONDITIONAL = ("or", "irr")


class ShownStrata(NamedTuple):
    """Some rows of one comparison's `strata_frame`, and how many it has in all."""

    frame: pd.DataFrame
    size: int


@quiet
def strata_frame(
    fit: Fit, alpha: float, where: BoolArray | None = None, method: str | None = None
) -> pd.DataFrame:
    measure, estimate, method = fit.measure, fit.estimate, _checked(fit, method)
    t = fit.stratum_counts if method == "wald" else fit.counts
    effect, variance = measure.effect(t), measure.variance(t)
    df = None
    if fit.tables.survey:
        variance = survey_errors.stratum_variances(fit)
        df = survey_errors.degrees(fit)[:, None]
    se = np.sqrt(np.where((variance > 0) & (variance < np.inf), variance, np.nan))
    lower, upper = wald_limits(measure.link(effect), se, alpha, df)
    if method != "wald":
        lower[:], upper[:] = np.nan, np.nan
        lower[t.comparable], upper[t.comparable] = own_limits(
            fit, t.comparable, alpha, method
        )
    columns = {
        "effect": effect,
        "lower": measure.inverse_link(lower),
        "upper": measure.inverse_link(upper),
        "weight": estimate.weights,
        "weight_percent": 100 * estimate.weights / estimate.weights.sum(1)[:, None],
        "used": estimate.used,
        "corrected": t.a != fit.counts.a,
    }
    return fit.tables.frame(columns, where)


def _checked(fit: Fit, method: str | None) -> str:
    if method is None:
        return "wald"
    allowed, at = ["wald", "score"], f"for a stratum's {fit.measure.title}"
    if fit.measure.short in _CONDITIONAL:
        allowed.append("exact")
    if fit.tables.survey:
        allowed, at = ["wald"], "with a survey design"
    return check_option("method", method, allowed, at)


def method_for_zero_cells(fit: Fit) -> str:
    """Exact limits where they exist; no stratum is then larger than they can take."""
    small = fit.counts.m1.max() < conditional.MAX_OUTCOMES
    return "exact" if fit.measure.short in _CONDITIONAL and small else "score"


@quiet
def own_limits(fit: Fit, strata: BoolArray, alpha: float, method: str) -> FloatArray:
    """The link-scale lower and upper limits of the marked strata, in two rows."""
    if not strata.any():
        return np.empty((2, 0))
    cells = np.column_stack([x[strata] for x in fit.counts.arrays])
    # Matched sets have few distinct tables.
    distinct, which = np.unique(cells, axis=0, return_inverse=True)
    a, n1, b, n0 = distinct.T[:, :, None]
    t, measure = Counts(a, n1, b, n0, fit.counts.person_time), fit.measure
    if method == "exact":
        limits = Exact(t).limits("exact", fit.estimates, alpha)
    elif measure.short == "or":
        limits = stratum_limits.score_limits_of_odds_ratio(t, alpha)
    else:
        params = mantel_haenszel.estimate(t, measure).params
        limits = miettinen_nurminen.limits(t, params, measure, alpha, skew=False)
    return np.array(limits)[:, which.ravel()]


def rows_shown(size: int, most: int) -> int:
    """A table of over `most` rows shows half that many."""
    return size if size <= most else (most + 1) // 2


def shown_strata(fit: Fit, alpha: float, row: int, most: int) -> ShownStrata:
    present = fit.tables.stratum_codes[row] >= 0
    size = int(present.sum())
    where = np.zeros(fit.counts.a.shape, dtype=bool)
    if size <= most:
        where[row] = present
    else:
        # By size, and never by effect, which would mislead.
        t = fit.counts
        informative = np.flatnonzero(present & t.informative[row])
        rank = informative[np.argsort(-t.n[row, informative], kind="stable")]
        where[row, rank[: rows_shown(size, most)]] = True
    frame = strata_frame(fit, alpha, where)
    if fit.size > 1:
        frame = frame.droplevel(list(range(fit.index.nlevels)))
    return ShownStrata(frame, size)
