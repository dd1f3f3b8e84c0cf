"""`cross_check` for an ordered outcome."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stratmodels.estimators.ordinal.fit import CUMULATIVE, WIN_ODDS, OrdinalFit
from stratmodels.inference.fit import Check
from stratmodels.methods import generalized_cmh, ordinal
from stratmodels.methods.arrays import FloatArray
from stratmodels.regression.checks import close, equal, tabulate
from stratmodels.regression.layout import MANY, SMALL

MAX_PARAMETERS = 60
_MAX_STRATA = 1000


def run(fit: OrdinalFit) -> pd.DataFrame:
    if fit.tables.stratified:
        fit.tables.scale.require_order("With strata, cross_check()")
    cumulative = fit if fit.measure == CUMULATIVE else replace(fit, measure=CUMULATIVE)

    def checks(row: int) -> Iterator[Check]:
        if fit.ordered and fit.measure == WIN_ODDS:
            yield from _rank_compare(fit, row)
        if fit.ordered:
            yield _ordered_model(cumulative, row)
        group, level = divmod(row, fit.design.n_levels)
        if level == 0:
            yield from _table(fit, group)

    return tabulate(fit.design.comparison_index(), checks)


def _ordered_model(fit: OrdinalFit, row: int) -> Check:
    t, estimates, source = fit.tables.comparisons, fit.estimates, "OrderedModel"
    counts = np.stack([t.unexposed[row], t.exposed[row]], axis=1)[t.informative[row]]
    counts = counts[..., counts.any(axis=(0, 1))]
    size = len(counts) + counts.shape[-1] - 1
    if not np.isfinite(estimates.params[row]):
        why = "It needs a finite estimate."
    elif size > MAX_PARAMETERS:
        why = (
            f"It would have {size:,} parameters, and the check is run only up to "
            f"{MAX_PARAMETERS}."
        )
    elif (found := _proportional_odds(counts)) is None:
        why = "statsmodels did not converge."
    else:
        note = "Proportional odds, with a term for each stratum."
        small = (counts.sum(axis=(1, 2)) < SMALL).sum()
        if small >= MANY:
            note += f" {small:,} strata have under {SMALL} subjects, which can bias it."
        param, excess = found[0], estimates.bse[row] ** 2 - found[1]
        return close(estimates, row, source, CUMULATIVE.title, param, excess, note)
    ours = float(estimates.effect[row])
    return Check(source, CUMULATIVE.title, ours, math.nan, "close", False, why)


def _proportional_odds(counts: FloatArray) -> tuple[float, float] | None:
    """The exposure's coefficient and its variance, from (strata, 2, outcomes)."""
    from statsmodels.miscmodels.ordinal_model import OrderedModel
    from statsmodels.tools.numdiff import approx_fprime

    stratum, exposed, outcome = np.nonzero(counts)
    weights = counts[stratum, exposed, outcome] * len(outcome) / counts.sum()

    class Weighted(OrderedModel):
        """It takes no weights, and a row for each subject would not scale."""

        def loglike(self, params: FloatArray) -> float:
            return float(weights @ self.loglikeobs(params))

    exog = np.column_stack([exposed, np.eye(len(counts))[stratum, 1:]])
    model = Weighted(outcome, exog, distr="logit")
    found = model.fit(
        method="bfgs",
        maxiter=500,
        gtol=1e-6,
        disp=False,
        skip_hessian=True,
        warn_convergence=False,
    )
    if not found.mle_retvals["converged"]:
        return None
    scores = approx_fprime(found.params, model.loglikeobs, centered=True)
    information = scores.T * counts[stratum, exposed, outcome] @ scores
    return float(found.params[0]), float(np.linalg.pinv(information)[0, 0])


def _rank_compare(fit: OrdinalFit, row: int) -> Iterator[Check]:
    from statsmodels.stats.nonparametric import rank_compare_2ordinal

    t, used = fit.tables.comparisons, fit.estimate.used[row]
    if not 0 < used.sum() <= _MAX_STRATA:
        return
    strata = zip(t.exposed[row, used], t.unexposed[row, used], strict=True)
    each = [rank_compare_2ordinal(*stratum).prob1 for stratum in strata]
    theirs = np.average(each, weights=fit.estimate.weights[row, used])
    ours = ordinal.win_probability(fit.estimate.params)[row]
    note = "Its value in each stratum, averaged with our weights."
    yield equal("rank_compare_2ordinal", "win probability", ours, theirs, note)


def _table(fit: OrdinalFit, group: int) -> Iterator[Check]:
    """The tests of all exposure levels at once, if there is one stratum."""
    from statsmodels.stats.contingency_tables import Table

    if (fit.tables.codes[group] >= 0).sum() > 1:
        return
    whole = fit.tables.counts[group, 0, fit.design.exposure.order]
    rows, columns = whole.any(axis=1), whole.any(axis=0)
    counts = whole[np.ix_(rows, columns)]
    if min(counts.shape) < 2:
        return
    table, n, ours = Table(counts, shift_zeros=False), counts.sum(), counts[None, None]
    if math.prod(np.subtract(counts.shape, 1)) <= generalized_cmh.MAX_CONTRASTS:
        yield equal(
            "Table",
            "general association chi2",
            generalized_cmh.test(ours, None, None).statistic[0],
            table.test_nominal_association().statistic * (n - 1) / n,
            "Pearson's statistic, times (n - 1) / n.",
        )
    if (scores := fit.tables.scale.scores) is not None:
        both = np.flatnonzero(rows).astype(float), scores[columns]
        yield equal(
            "Table",
            "correlation chi2",
            generalized_cmh.test(ours, *both).statistic[0],
            table.test_ordinal_association(*both).zscore ** 2,
            "The square of the linear-by-linear z, with the groups evenly spaced.",
        )
