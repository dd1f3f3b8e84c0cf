"""`test_homogeneity`: its options, and its wording."""

from __future__ import annotations

from functools import partial

import numpy as np

from stratmodels.errors import StratModelsError, check_flag, check_option, check_whole
from stratmodels.inference import conditional_tails as exact
from stratmodels.inference import notes
from stratmodels.inference.fit import (
    Fit,
    HomogeneityOptions,
)
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.progress import track
from stratmodels.methods import conditional, gart_nam, homogeneity, zelen, zero_cells
from stratmodels.methods.counts import Array, Counts, Statistic, first_reason, quiet

_TITLES = {
    "breslow-day": "Breslow-Day",
    "tarone": "Breslow-Day-Tarone",
    "zelen": "Zelen's exact",
    "wald": "Wald",
    "woolf": "Woolf's",
    "score": "Score",
}
# The first of each is the default.
_SUITED = {
    "odds_ratio": ("breslow-day", "tarone", "zelen", "wald", "woolf"),
    "risk_ratio": ("wald", "woolf", "score"),
}
_WITH_RULE = ("wald", "woolf")


def test(fit: Fit, options: HomogeneityOptions) -> NamedTest:
    method, rule, draws, seed, progress = options
    t, measure, tables = fit.counts, fit.measure, fit.tables
    method = _method(fit, method)
    if rule is not None:
        check_option("zero_cells", rule, zero_cells.RULES)
        if method not in _WITH_RULE:
            raise StratModelsError(
                f"zero_cells={rule!r} belongs to method='wald' or 'woolf'; "
                f"{method!r} needs no correction. Leave it out, or change the method."
            )
    draws, seed = check_whole("draws", draws, 100), check_whole("seed", seed, 0)
    progress = check_flag("progress", progress)
    title = f"{_TITLES[method]} test of homogeneity"
    if method == "zelen":
        found, simulated = _zelen(t, draws, seed, progress)
        sentence = (
            f"This is a Monte Carlo p-value ({draws:,} draws, seed {seed}), as there "
            "are too many tables to enumerate."
        )
        said = notes.where(fit.index, simulated, sentence)
    else:
        found, strata = _chi_squared(fit, method, rule)
        said = notes.where(
            fit.index,
            _mostly_tiny(t) & (found.reason == ""),
            "Most strata are too small for the chi-squared approximation.",
        )
        if strata is not None:
            ran = (found.reason == "")[:, None]
            left_out = measure.takes_part(t) & ~strata.used & ran
            said += notes.about(tables, left_out, "It leaves out, for zero cells, {}.")
            said += notes.on_correction(tables, strata.corrected & ran)
    null = f"the same {measure.title} in all strata"
    return NamedTest(found, fit.index, method, title, null, " ".join(said))


def _method(fit: Fit, method: str | None) -> str:
    suited = _SUITED.get(fit.measure.name, _WITH_RULE)
    if method is None:
        return fit.own_homogeneity or suited[0]
    at = f"for the homogeneity of {fit.measure.title}s"
    return check_option("method", method, suited, at)


def _chi_squared(
    fit: Fit, method: str, rule: str | None
) -> tuple[Statistic, zero_cells.Strata | None]:
    t, measure = fit.counts, fit.measure
    if method == "score":
        own = fit.own_homogeneity == "score"
        estimate = fit.estimate if own else gart_nam.estimate(t)
        return gart_nam.score_homogeneity(t, estimate), None
    if method not in _WITH_RULE:
        return homogeneity.breslow_day(t, tarone=method == "tarone"), None
    rule = rule or fit.options.get("zero_cells") or "add"
    strata = zero_cells.apply_rule(t, measure, rule)
    if method == "woolf":
        return homogeneity.woolf(strata), strata
    return homogeneity.wald(t, measure, strata), strata


@quiet
def _mostly_tiny(t: Counts) -> Array:
    """Whether most informative strata expect under one subject in a cell."""
    outcome = t.m1 if t.person_time else np.minimum(t.m1, t.m0)
    tiny = t.informative & (outcome * np.minimum(t.n1, t.n0) < t.n)
    return 2 * tiny.sum(axis=-1) > t.informative.sum(axis=-1)


def _zelen(t: Counts, draws: int, seed: int, progress: bool) -> tuple[Statistic, Array]:
    strata, outcomes = t.informative.sum(axis=-1), conditional.outcomes(t).max()
    if strata.max() > zelen.MOST_STRATA or outcomes > zelen.MOST_OUTCOMES:
        raise StratModelsError(
            f"These data are too large for Zelen's test: {strata.max():,} informative "
            f"strata, whose exposed events can have {outcomes:,.0f} totals. The limits "
            f"are {zelen.MOST_STRATA:,} and {zelen.MOST_OUTCOMES:,}. Use "
            "method='tarone'."
        )
    size = len(strata)
    pvalues, simulated = np.full(size, np.nan), np.zeros(size, dtype=bool)
    steps = partial(
        track, shown=progress and size == 1, label="Monte Carlo, by stratum"
    )
    for row, model in exact.each(t, progress and size > 1, "Zelen's tests"):
        if strata[row] > 1:
            pvalue = zelen.enumerated(model)
            if pvalue is None:
                rng, simulated[row] = np.random.default_rng(seed), True
                pvalue = zelen.simulated(model, draws, rng, steps)
            pvalues[row] = pvalue
    reason, none = (
        first_reason(size, (strata < 2, homogeneity.TOO_FEW)),
        pvalues * np.nan,
    )
    return Statistic(none, none, pvalues, reason), simulated
