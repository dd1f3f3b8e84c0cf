"""`cross_check` and `fit_glm`. Each peer gives the rows for one comparison."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.inference.estimates import Estimates
from stratmodels.inference.fit import (
    Check,
    Fit,
)
from stratmodels.methods import association, homogeneity, mantel_haenszel
from stratmodels.methods import inverse_variance as pooling
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.measures import ODDS_RATIO, RISK_RATIO
from stratmodels.methods.zero_cells import Strata
from stratmodels.regression import conditional
from stratmodels.regression import glm as models
from stratmodels.regression.layout import Layout, NoFit
from stratmodels.tables.stratified_table import stratified_table as as_table

if TYPE_CHECKING:
    from statsmodels.genmod.generalized_linear_model import GLMResults

# Gives the weight of an exposed and of an unexposed subject in each stratum.
Weights: TypeAlias = Callable[[Fit], tuple[FloatArray, FloatArray]]

MAX_COMPARISONS = 200
# Chance puts two estimators this many standard errors of their difference apart in 3
# data sets of 1,000.
MAX_DEVIATE = 3.0
# Where they are about equally precise, that standard error is near 0 and badly
# estimated. So a gap within this share of our own, or of the effect, is always close.
MAX_SHARE_OF_ERROR, MAX_SHARE_OF_EFFECT = 0.5, 0.01
# Unequal effects are named as a cause if the test of homogeneity has a smaller p-value.
MAX_HOMOGENEITY_PVALUE = 0.05
_CLOSE = (
    "A different estimator: 'close' means within 3 standard errors of the difference, "
    "half our standard error, or 1%."
)
_APART = "They differ by more than chance explains."
_ALONE = (
    "A model of all levels at once can differ from both: fit(joint=True) gives that "
    "model."
)


def run(fit: Fit) -> pd.DataFrame:
    return tabulate(
        fit.index, lambda i: (row for peer in fit.cross_checks for row in peer(fit, i))
    )


@quiet
def tabulate(index: pd.Index, checks: Callable[[int], Iterable[Check]]) -> pd.DataFrame:
    """The checks of every comparison, which is given by its position in `index`."""
    if len(index) > MAX_COMPARISONS:
        raise StratModelsError(
            f"cross_check() runs statsmodels on each comparison, and takes at most "
            f"{MAX_COMPARISONS} of them, not {len(index):,}. Fit a sample of them."
        )
    found = [list(checks(i)) for i in range(len(index))]
    rows = [row for rows in found for row in rows]
    frame = pd.DataFrame(rows, columns=Check._fields)
    if len(index) > 1:
        frame.index = index.repeat([len(rows) for rows in found])
    return frame


def fit_glm(fit: Fit, kind: str | None) -> GLMResults:
    """With a term for each stratum."""
    poisson = models.asks_for_poisson(kind, fit.measure)
    _refuse_separate(fit, fit.design.n_groups)
    layout = Layout.of(fit.tables, range(fit.size))
    return warned(models.fit(layout, fit.measure, modified_poisson=poisson))


def fit_weighted_glm(weights: Weights, fit: Fit, kind: str | None) -> GLMResults:
    # The weighted GLM of a risk ratio is the modified Poisson one already.
    if models.asks_for_poisson(kind, fit.measure) and fit.measure != RISK_RATIO:
        raise StratModelsError(
            "The modified Poisson GLM estimates a risk ratio, and this is a "
            f"standardized {fit.measure.title}. Fit it with measure='rr'."
        )
    _refuse_separate(fit, fit.size)
    return warned(_fit_weighted(weights, fit, 0))


def _refuse_separate(fit: Fit, needed: int) -> None:
    if needed > 1:
        raise StratModelsError(
            f"fit_glm() fits one GLM, but these are {fit.size:,} separate comparisons. "
            "Pick one with subset=, or use cross_check()."
        )


def warned(theirs: GLMResults) -> GLMResults:
    if theirs.cautions:
        warn_about_inference(" ".join(theirs.cautions[::-1]))
    return theirs


def equal(
    source: str, quantity: str, ours: float, theirs: float, note: str = ""
) -> Check:
    ours, theirs = float(ours), float(theirs)
    agrees = math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-13)
    if not note and math.isnan(theirs):
        note = "statsmodels has no value for these data."
    return Check(source, quantity, ours, theirs, "equal", agrees, note)


def close(
    estimates: Estimates,
    row: int,
    source: str,
    quantity: str,
    param: float,
    excess_variance: float,
    note: str = "",
) -> Check:
    """Compare our estimate with another estimator's, given on the link scale.

    `excess_variance` is the variance of the less efficient estimator, less that of the
    efficient one. Under the model, that is the variance of their difference (Hausman,
    1978). A likelihood that small strata bias has the larger variance, and gets no
    allowance from it.
    """
    ours = estimates.params[row]
    logged = np.broadcast_to(estimates.logged, estimates.params.shape)[row]
    allowances = [
        MAX_DEVIATE * excess_variance**0.5 if 0 < excess_variance < np.inf else 0.0,
        MAX_SHARE_OF_ERROR * estimates.bse[row],
        MAX_SHARE_OF_EFFECT * (1 if logged else abs(ours)),
    ]
    gap = abs(float(ours) - float(param))
    agrees = bool(gap <= np.fmax.reduce(allowances))
    apart = _APART if math.isfinite(gap) else "One of them has no finite estimate."
    note = " ".join(filter(None, [note, _CLOSE, "" if agrees else apart]))
    theirs = math.exp(param) if logged else float(param)
    effect = float(estimates.effect[row])
    return Check(source, quantity, effect, theirs, "close", agrees, note)


def _unchecked(fit: Fit, row: int, source: str, expected: str, why: object) -> Check:
    ours = float(fit.estimates.effect[row])
    return Check(source, fit.measure.title, ours, math.nan, expected, False, str(why))


def _same(fit: Fit, row: int, source: str, param: float, note: str = "") -> Check:
    theirs = float(fit.measure.inverse_link(np.array(param)))
    return equal(source, fit.measure.title, fit.estimates.effect[row], theirs, note)


def stratified_table(fit: Fit, row: int) -> Iterator[Check]:
    """Whatever the measure, all that both sides compute and that these data have."""
    t, source = fit.counts.rows([row]), "StratifiedTable"
    if t.person_time or not t.informative.any():
        return
    table = as_table(t, t.informative)
    odds = mantel_haenszel.estimate(t, ODDS_RATIO)
    yield equal(
        source, "pooled odds ratio", np.exp(odds.params[0]), table.oddsratio_pooled
    )
    if np.isfinite(odds.params[0]):
        ours = np.exp(wald_limits(odds.params, np.sqrt(odds.variance), 0.05))[:, 0]
        limits = zip(
            ("lower", "upper"), ours, table.oddsratio_pooled_confint(), strict=True
        )
        for side, own, theirs in limits:
            yield equal(source, f"odds ratio, {side} 95% limit", own, theirs)
    risk = mantel_haenszel.pooled(t, RISK_RATIO)[0]
    theirs = as_table(t, RISK_RATIO.takes_part(t)).riskratio_pooled
    yield equal(source, "pooled risk ratio", risk, theirs)
    cmh = association.cmh(t).statistic[0]
    yield equal(source, "CMH statistic", cmh, table.test_null_odds().statistic)
    if not np.isnan(breslow_day := homogeneity.breslow_day(t).statistic[0]):
        theirs = table.test_equal_odds().statistic
        at_one = "statsmodels divides by zero when the odds ratio is 1."
        note = at_one if abs(odds.params[0]) < 1e-9 else ""
        yield equal(source, "Breslow-Day statistic", breslow_day, theirs, note)


def glm(fit: Fit, row: int) -> Iterator[Check]:
    """For an estimator whose estimate is Mantel and Haenszel's."""
    layout = Layout.of(fit.tables, [row])
    yield _against_glm(fit, row, layout, 0, same=False, is_mantel_haenszel=True)


def _against_glm(
    fit: Fit,
    row: int,
    layout: Layout,
    at: int,
    same: bool,
    is_mantel_haenszel: bool = False,
) -> Check:
    """`at` says which of the layout's terms is the row's."""
    try:
        theirs = models.fit(layout, fit.measure)
    except NoFit as why:
        source = f"GLM ({models.NAMES[fit.measure.name]})"
        return _unchecked(fit, row, source, "equal" if same else "close", why)
    at -= len(layout.terms)
    source, param = f"GLM ({theirs.kind})", theirs.params.iloc[at]
    note = " ".join(theirs.notes)
    if same and theirs.kind != models.ROBUST_POISSON:
        return _same(fit, row, source, param, note)
    variance = fit.estimates.bse[row] ** 2
    if is_mantel_haenszel and theirs.kind != models.ROBUST_POISSON:
        variance = _mantel_haenszel_variances(theirs)[at]
    excess = variance - theirs.bse.iloc[at] ** 2
    bias = theirs.model.sample.fitted.bias(fit.measure) * abs(param)
    if bias > MAX_SHARE_OF_ERROR * fit.estimates.bse[row]:
        # The gap is then the GLM's bias, and Hausman's variance does not apply.
        excess = 0.0
    check = close(fit.estimates, row, source, fit.measure.title, param, excess, note)
    if check.agrees or not fit.tables.stratified:
        return check
    return check._replace(note=f"{check.note} {_on_unequal_effects(fit, row)}".strip())


def _mantel_haenszel_variances(glm: GLMResults) -> FloatArray:
    """Of each level's estimate, at the GLM's fitted counts.

    Variances that are taken at two estimates differ by chance most when the estimates
    do, so both are taken at the GLM's.
    """
    sample = glm.model.sample
    means = glm.family.fitted(sample.linear(np.asarray(glm.params)))
    sizes, measure = sample.fitted.sizes[None], sample.measure
    expected = Counts.from_levels(means * sizes, sizes, measure.person_time)
    return mantel_haenszel.estimate(expected, measure).variance


def _on_unequal_effects(fit: Fit, row: int) -> str:
    pvalues = fit.homogeneity.found.pvalue
    if len(pvalues) != fit.size or not pvalues[row] < MAX_HOMOGENEITY_PVALUE:
        return ""
    return (
        f"The effect varies between the strata (p = {pvalues[row]:.2g}), which the two "
        "weight in different ways."
    )


def same_likelihood(fit: Fit, row: int) -> Iterator[Check]:
    yield _against_glm(fit, row, Layout.of(fit.tables, [row]), 0, same=True)


def conditional_likelihood(fit: Fit, row: int) -> Iterator[Check]:
    """Against statsmodels on the subjects of this level and of the reference."""
    for check in _conditional(fit, row, [row]):
        if fit.design.n_levels == 1:
            yield check
        else:
            source = f"{check.source}, this level and the reference alone"
            yield check._replace(source=source, note=f"{_ALONE} {check.note}".strip())


def joint_likelihood(fit: Fit, row: int) -> Iterator[Check]:
    first = row - row % fit.design.n_levels
    return _conditional(fit, row, range(first, first + fit.design.n_levels))


def _conditional(fit: Fit, row: int, rows: Sequence[int]) -> Iterator[Check]:
    """The checks of `row`, from a model of all `rows`."""
    layout, at = Layout.of(fit.tables, rows), rows.index(row)
    if fit.measure.person_time:
        yield _against_glm(fit, row, layout, at, same=True)
        return
    source = "ConditionalLogit"
    start = np.log(mantel_haenszel.pooled(fit.counts.rows(list(rows)), ODDS_RATIO))
    start[~np.isfinite(start)] = 0
    try:
        informing = layout.informing(ODDS_RATIO)
        params, covariance = conditional.statsmodels_logit(informing, start)
    except NoFit as why:
        yield _unchecked(fit, row, source, "equal", why)
        yield _against_glm(fit, row, layout, at, same=False)
        return
    yield _same(fit, row, source, params[at])
    se = covariance[at, at] ** 0.5
    yield equal(source, "standard error", fit.estimates.bse[row], se)


def _combine(strata: Strata, row: int, tau2: float = 0.0, **options: Any) -> Any:
    from statsmodels.stats.meta_analysis import combine_effects

    used = strata.used[row]
    y, v = strata.y[row, used], strata.v[row, used]
    return combine_effects(y, v + tau2, **options)


def fixed_effect(strata: Strata, fit: Fit, row: int) -> Iterator[Check]:
    source = "combine_effects"
    if not strata.used[row].any():
        yield _unchecked(fit, row, source, "equal", "There is no stratum to combine.")
        return
    ours, theirs = pooling.estimate(strata), _combine(strata, row)
    own, other = fit.measure.inverse_link(
        np.array([ours.params[row], theirs.mean_effect_fe])
    )
    yield equal(source, f"fixed-effect {fit.measure.title}", own, other)
    se = ours.variance[row] ** 0.5
    yield equal(source, "fixed-effect standard error", se, theirs.sd_eff_w_fe)
    if strata.used[row].sum() > 1:
        q = homogeneity.woolf(strata).statistic[row]
        yield equal(source, "Cochran's Q", q, theirs.q)


def random_effects(
    strata: Strata, between: FloatArray, fit: Fit, row: int
) -> Iterator[Check]:
    source, method = "combine_effects", fit.options["method"]
    if strata.used[row].sum() < 2:
        return
    if method == "reml":
        tau2, note = (
            between[row],
            "statsmodels has no REML, so it was given our tau2.",
        )
    else:
        # Its Paule-Mandel rises to the root, and falls to 0 if rounding overshoots.
        tries = [{"atol": 10.0**-digits, "maxiter": 500} for digits in (5, 7, 9, 11)]
        options = tries if method == "pm" else [{}]
        raw = max(_combine(strata, row, method_re=method, **x).tau2 for x in options)
        note = ""
        if raw < 0:
            note = (
                f"statsmodels lets its tau-squared go negative ({raw:.4g}), which "
                "distorts its random-effects results. It was set to 0 for this check."
            )
        tau2 = max(raw, 0.0)
        yield equal(source, "tau2", between[row], tau2, note)
    theirs = _combine(strata, row, tau2)
    yield _same(fit, row, source, theirs.mean_effect_fe, note)
    se = theirs.sd_eff_w_fe_hksj if fit.options["hartung_knapp"] else theirs.sd_eff_w_fe
    if fit.options["hartung_knapp"] == "modified":
        se = max(se, theirs.sd_eff_w_fe)
    if not np.isnan(ours := fit.estimates.bse[row]):
        yield equal(source, "standard error", ours, se, note)


def weighted_mean(fit: Fit, row: int) -> Iterator[Check]:
    from statsmodels.stats.weightstats import DescrStatsW

    t = fit.stratum_counts
    used, source = fit.estimate.used[row], "DescrStatsW"
    effects = fit.measure.effect(t)[row, used]
    if not used.any() or np.isinf(effects).any():
        why = "It needs a finite estimate in each stratum."
        yield _unchecked(fit, row, source, "equal", why)
        return
    theirs = DescrStatsW(effects, fit.estimate.weights[row, used]).mean
    yield equal(source, fit.measure.title, fit.estimates.effect[row], theirs)


def _fit_weighted(weights: Weights, fit: Fit, row: int) -> GLMResults:
    if np.isnan(fit.estimates.params[row]):
        raise NoFit("There is no standardized estimate to match.")
    exposed, unexposed = weights(fit)
    own = np.array([unexposed[row], exposed[row]])
    return models.fit_weighted(Layout.of(fit.tables, [row]), fit.measure, own)


def weighted_glm(weights: Weights, fit: Fit, row: int) -> Iterator[Check]:
    source = "GLM (weighted by ip_weights)"
    try:
        theirs = _fit_weighted(weights, fit, row)
        yield _same(fit, row, source, theirs.params.iloc[-1])
    except NoFit as why:
        yield _unchecked(fit, row, source, "equal", why)
