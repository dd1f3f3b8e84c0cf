"""Each stratum's own estimate, limits and weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.inference.fit import Fit
from stratmodels.inference.survey import variances as survey_errors
from stratmodels.methods.arrays import BoolArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import wald_limits


class ShownStrata(NamedTuple):
    """Some rows of one comparison's `strata_frame`, and how many it has in all."""

    frame: pd.DataFrame
    size: int


@quiet
def strata_frame(
    fit: Fit, alpha: float, where: BoolArray | None = None
) -> pd.DataFrame:
    measure, estimate, t = fit.measure, fit.estimate, fit.stratum_counts
    effect, variance = measure.effect(t), measure.variance(t)
    df = None
    if fit.tables.survey:
        variance = survey_errors.stratum_variances(fit)
        df = survey_errors.degrees(fit)[:, None]
    se = np.sqrt(np.where((variance > 0) & (variance < np.inf), variance, np.nan))
    lower, upper = wald_limits(measure.link(effect), se, alpha, df)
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
