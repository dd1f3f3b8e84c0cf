"""`cross_check` and `fit_glm`. Each peer gives the rows for one comparison."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn
from stratmodels.methods import association, homogeneity, mantel_haenszel
from stratmodels.methods import inverse_variance as pooling
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.measures import ODDS_RATIO, RISK_RATIO
from stratmodels.regression import conditional
from stratmodels.regression import glm as models
from stratmodels.regression.glm import Layout, NoFit, silenced
from stratmodels.tables.stratified_table import stratified_table as as_table

MOST_COMPARISONS = 200
_CLOSE = "Another estimator: close is within half our standard error, or 1%."
_APART = "They can differ where strata are small, or effects unequal."


class Row(NamedTuple):
    source: str
    quantity: str
    ours: float
    theirs: float
    expected: str
    agrees: bool
    note: str


Peer: TypeAlias = Callable[[Any, int], Iterator[Row]]


def run(res: Any) -> pd.DataFrame:
    if (size := len(res._params)) > MOST_COMPARISONS:
        raise StratModelsError(
            f"cross_check() runs statsmodels on each comparison, and takes at most "
            f"{MOST_COMPARISONS} of them, not {size:,}. Fit a sample of them."
        )
    with silenced():
        found = [
            [row for peer in res._peers for row in peer(res, i)] for i in range(size)
        ]
    frame = pd.DataFrame([row for rows in found for row in rows], columns=Row._fields)
    if size > 1:
        frame.index = res._index.repeat([len(rows) for rows in found])
    return frame


def fit_glm(res: Any) -> Any:
    size, weighted = len(res._params), weighted_glm in res._peers
    if res._design.n_groups > 1 or (weighted and size > 1):
        raise StratModelsError(
            f"fit_glm() fits one GLM, but these are {size:,} separate comparisons. "
            "Pick one with subset=, or use cross_check()."
        )
    if weighted:
        fit = _fit_weighted(res, 0)
    else:
        fit = models.fit(Layout.of(res.model.tables, range(size)), res._measure)
    if fit._cautions:
        warn(" ".join(fit._cautions[::-1]))
    return fit


def equal(
    source: str, quantity: str, ours: float, theirs: float, note: str = ""
) -> Row:
    ours, theirs = float(ours), float(theirs)
    agrees = math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-13)
    if not note and math.isnan(theirs):
        note = "statsmodels has no value for these data."
    return Row(source, quantity, ours, theirs, "equal", agrees, note)


def close(
    res: Any, row: int, source: str, param: float, note: str, title: str = ""
) -> Row:
    """Compare our estimate with another estimator's, given on the link scale."""
    ours = res._params[row]
    logged = np.broadcast_to(res._logged, res._params.shape)[row]
    slack = np.fmax(
        np.sqrt(res._variance[row]) / 2, 0.01 * (1 if logged else abs(ours))
    )
    agrees = bool(abs(ours - param) <= slack)
    note = " ".join(filter(None, [note, _CLOSE, "" if agrees else _APART]))
    theirs = math.exp(param) if logged else float(param)
    effect = float(res.effect.iloc[row])
    return Row(
        source, title or res._measure.title, effect, theirs, "close", agrees, note
    )


def _unchecked(res: Any, row: int, source: str, expected: str, why: object) -> Row:
    ours = float(res.effect.iloc[row])
    return Row(source, res._measure.title, ours, math.nan, expected, False, str(why))


def _same(res: Any, row: int, source: str, param: float, note: str = "") -> Row:
    theirs = res._measure.inverse_link(param)
    return equal(source, res._measure.title, res.effect.iloc[row], theirs, note)


def stratified_table(res: Any, row: int) -> Iterator[Row]:
    """Whatever the measure, all that both sides compute and that these data have."""
    t, source = res._counts.rows([row]), "StratifiedTable"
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


def glm(res: Any, row: int, same: bool = False) -> Iterator[Row]:
    try:
        fit = models.fit(Layout.of(res.model.tables, [row]), res._measure)
    except NoFit as why:
        source = f"GLM ({models.NAMES[res._measure.name]})"
        yield _unchecked(res, row, source, "equal" if same else "close", why)
        return
    compare = _same if same and fit.kind != models.ROBUST_POISSON else close
    note = " ".join(fit.notes)
    yield compare(res, row, f"GLM ({fit.kind})", fit.params.iloc[-1], note)


def same_likelihood(res: Any, row: int) -> Iterator[Row]:
    return glm(res, row, same=True)


def conditional_likelihood(res: Any, row: int) -> Iterator[Row]:
    if res._measure.person_time:
        yield from same_likelihood(res, row)
        return
    source, t = "ConditionalLogit", res._counts.rows([row])
    start = np.log(mantel_haenszel.pooled(t, ODDS_RATIO))
    start[~np.isfinite(start)] = 0
    try:
        layout = Layout.of(res.model.tables, [row]).informing(ODDS_RATIO)
        params, covariance = conditional.statsmodels_logit(layout, start)
    except NoFit as why:
        yield _unchecked(res, row, source, "equal", why)
        yield from glm(res, row)
        return
    yield _same(res, row, source, params[0])
    yield equal(source, "standard error", res.bse.iloc[row], covariance[0, 0] ** 0.5)


def _combine(res: Any, row: int, tau2: float = 0.0, **options: Any) -> Any:
    from statsmodels.stats.meta_analysis import combine_effects

    used = res._strata.used[row]
    y, v = res._strata.y[row, used], res._strata.v[row, used]
    return combine_effects(y, v + tau2, **options)


def fixed_effect(res: Any, row: int) -> Iterator[Row]:
    source, strata = "combine_effects", res._strata
    if not strata.used[row].any():
        yield _unchecked(res, row, source, "equal", "There is no stratum to combine.")
        return
    ours, theirs = pooling.estimate(strata), _combine(res, row)
    effects = map(res._measure.inverse_link, (ours.params[row], theirs.mean_effect_fe))
    yield equal(source, f"fixed-effect {res._measure.title}", *effects)
    se = ours.variance[row] ** 0.5
    yield equal(source, "fixed-effect standard error", se, theirs.sd_eff_w_fe)
    if strata.used[row].sum() > 1:
        q = homogeneity.woolf(strata).statistic[row]
        yield equal(source, "Cochran's Q", q, theirs.q)


def random_effects(res: Any, row: int) -> Iterator[Row]:
    source, method = "combine_effects", res._options["method"]
    if res._strata.used[row].sum() < 2:
        return
    if method == "reml":
        tau2, note = (
            res._tau2[row],
            "statsmodels has no REML, so it was given our tau2.",
        )
    else:
        # Its Paule-Mandel rises to the root, and falls to 0 if rounding overshoots.
        tries = [{"atol": 10.0**-digits, "maxiter": 500} for digits in (5, 7, 9, 11)]
        options = tries if method == "pm" else [{}]
        raw = max(_combine(res, row, method_re=method, **x).tau2 for x in options)
        note = ""
        if raw < 0:
            note = (
                f"statsmodels lets its tau-squared go negative ({raw:.4g}), which "
                "distorts its random-effects results. It was set to 0 for this check."
            )
        tau2 = max(raw, 0.0)
        yield equal(source, "tau2", res._tau2[row], tau2, note)
    theirs = _combine(res, row, tau2)
    yield _same(res, row, source, theirs.mean_effect_fe, note)
    se = (
        theirs.sd_eff_w_fe_hksj if res._options["hartung_knapp"] else theirs.sd_eff_w_fe
    )
    if not np.isnan(ours := res.bse.iloc[row]):
        yield equal(source, "standard error", ours, se, note)


def weighted_mean(res: Any, row: int) -> Iterator[Row]:
    from statsmodels.stats.weightstats import DescrStatsW

    t = res._counts if res._strata is None else res._strata.counts
    used, source = res._estimate.used[row], "DescrStatsW"
    effects = res._measure.effect(t)[row, used]
    if not used.any() or np.isinf(effects).any():
        why = "It needs a finite estimate in each stratum."
        yield _unchecked(res, row, source, "equal", why)
        return
    theirs = DescrStatsW(effects, res._estimate.weights[row, used]).mean
    yield equal(source, res._measure.title, res.effect.iloc[row], theirs)


def _fit_weighted(res: Any, row: int) -> Any:
    if np.isnan(res._params[row]):
        raise NoFit("There is no standardized estimate to match.")
    weights = np.array([weights[row] for weights in res._ip_weights()[::-1]])
    return models.fit_weighted(
        Layout.of(res.model.tables, [row]), res._measure, weights
    )


def weighted_glm(res: Any, row: int) -> Iterator[Row]:
    source = "GLM (weighted by ip_weights)"
    try:
        yield _same(res, row, source, _fit_weighted(res, row).params.iloc[-1])
    except NoFit as why:
        yield _unchecked(res, row, source, "equal", why)
