"""`cross_check` for a time to an event."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.log_rank.fit import BRESLOW, MANTEL_COX, LogRankFit
from stratmodels.inference.fit import Check
from stratmodels.methods import log_rank
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.risk_sets import rounding
from stratmodels.regression.checks import close, equal, tabulate

# statsmodels needs a row for each subject, and loops over their times in Python.
MAX_SUBJECTS = 20_000


class _Subjects(NamedTuple):
    time: FloatArray
    status: IntArray
    level: IntArray
    stratum: IntArray
    entry: FloatArray | None


def run(fit: LogRankFit) -> pd.DataFrame:
    if fit.cohort.nobs > MAX_SUBJECTS:
        raise StratModelsError(
            f"cross_check() runs statsmodels on at most {MAX_SUBJECTS:,} subjects, not "
            f"{fit.cohort.nobs:,}. Fit a sample of them."
        )
    cox = cache(lambda group: _phreg(fit, group))

    def checks(row: int) -> Iterator[Check]:
        group, level = divmod(row, fit.design.n_levels)
        if level == 0:
            yield _survdiff(fit, group)
        yield from _beside(fit, row, *cox(group)[:, level])

    return tabulate(fit.estimates.index, checks)


def _subjects(fit: LogRankFit, group: int) -> _Subjects:
    """With ranks for times, as PHReg counts a subject at risk at the time of entry."""
    cohort, spells = fit.cohort, fit.cohort.spells
    (rows,) = np.nonzero(cohort.place // cohort.width == group)
    rows = rows.repeat(spells.weight[rows].astype(np.intp))
    times = [x[rows] for x in (spells.time, spells.entry) if x is not None]
    order = np.unique(times)
    order = order[np.append(True, np.diff(order) > rounding(order[1:], spells.entry))]
    ranks = np.searchsorted(order, times, "right").astype(float)
    entry = ranks[1] + 0.5 if len(ranks) > 1 else None
    status = spells.event[rows].astype(int)
    return _Subjects(ranks[0], status, spells.level[rows], cohort.place[rows], entry)


def _survdiff(fit: LogRankFit, group: int) -> Check:
    from statsmodels.duration.survfunc import survdiff

    own, ours = _subjects(fit, group), log_rank.test(fit.excess)
    theirs = math.nan
    # It inverts the covariance, which must then have full rank.
    if ours.df[group] == len(np.unique(own.level)) - 1 > 0:
        if own.entry is None:
            theirs, _ = survdiff(own.time, own.status, own.level, strata=own.stratum)
        else:
            # It fails on strata with entry times, so each stratum gets its own era.
            era = own.stratum * (own.time.max() + 1)
            time, entry = own.time + era, own.entry + era
            theirs, _ = survdiff(time, own.status, own.level, entry=entry)
    return equal("survdiff", "log-rank chi2", ours.statistic[group], theirs)


def _phreg(fit: LogRankFit, group: int) -> FloatArray:
    """Each level's coefficient and its standard error, in two rows."""
    from statsmodels.duration.hazard_regression import PHReg

    own, params = _subjects(fit, group), fit.maximum.params[group]
    found, finite = np.full((2, len(params)), np.nan), np.isfinite(params)
    # An infinite ratio's subjects drop out of the limit that the others reach.
    kept = np.append(True, finite)[own.level]
    if finite.any():
        model = PHReg(
            own.time[kept],
            1.0 * (own.level[kept, None] == 1 + np.flatnonzero(finite)),
            own.status[kept],
            entry=None if own.entry is None else own.entry[kept],
            strata=own.stratum[kept],
            ties=BRESLOW if fit.ties == MANTEL_COX else fit.ties,
        )
        results = model.fit()
        found[:, finite] = results.params, results.bse
    return found


def _beside(fit: LogRankFit, row: int, param: float, error: float) -> Iterator[Check]:
    estimates, name = fit.estimates, "hazard ratio"
    if not np.isfinite(estimates.params[row]):
        why = "It needs a finite estimate."
        yield Check("PHReg", name, estimates.effect[row], math.nan, "equal", False, why)
    elif fit.ties == MANTEL_COX:
        excess, note = estimates.variance[row] - error**2, "With Breslow's ties."
        yield close(estimates, row, "PHReg", name, param, excess, note)
    else:
        yield equal("PHReg", name, estimates.effect[row], np.exp(param))
        yield equal("PHReg", "standard error", estimates.bse[row], error)
