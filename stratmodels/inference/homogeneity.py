"""`test_homogeneity`: its options, the choice of its default, and its wording."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from stratmodels.errors import StratModelsError, check_flag, check_option, check_whole
from stratmodels.inference import conditional_tails as exact
from stratmodels.inference import notes
from stratmodels.inference.fit import Fit, HomogeneityOptions, Rule
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.progress import track
from stratmodels.messages import Caution, Note, joined
from stratmodels.methods import (
    adjusted_score,
    conditional,
    gart_nam,
    homogeneity,
    likelihood_ratio,
    zelen,
    zero_cells,
)
from stratmodels.methods.arrays import BoolArray, TextArray
from stratmodels.methods.counts import Counts, Statistic, first_reason

ADJUSTED = "adjusted-score"
LIKELIHOOD_RATIO = "likelihood-ratio"
_TITLES = {
    "breslow-day": "Breslow-Day",
    "tarone": "Breslow-Day-Tarone",
    "zelen": "Zelen's exact",
    "wald": "Wald",
    "woolf": "Woolf's",
    "score": "Score",
    LIKELIHOOD_RATIO: "Likelihood-ratio",
    ADJUSTED: "Adjusted score",
}
TINY_GROUP = Caution(
    f"The test rests on a group of {homogeneity.MAX_TINY_GROUP} subjects or fewer, so "
    "a p-value just under 0.05 may be too small."
)
_WITH_RULE = ("wald", "woolf")
# The first of each is the measure's classical test.
_CLASSICAL = {
    "odds_ratio": ("breslow-day", "tarone", "zelen", *_WITH_RULE),
    "risk_ratio": (*_WITH_RULE, "score"),
}


def test(fit: Fit, options: HomogeneityOptions) -> NamedTest:
    method, rule, draws, seed, progress = options
    suited = _CLASSICAL.get(fit.measure.name, _WITH_RULE)
    classical = fit.own_homogeneity or suited[0]
    if method is not None:
        at = f"for the homogeneity of {fit.measure.title}s"
        check_option("method", method, (*suited, LIKELIHOOD_RATIO, ADJUSTED), at)
    if rule is not None:
        check_option("zero_cells", rule, zero_cells.RULES)
        # Only a classical test has a rule, so giving one asks for that test.
        if (method := method or classical) not in _WITH_RULE:
            raise StratModelsError(
                f"zero_cells={rule!r} applies only to method='wald' or 'woolf'; "
                f"{method!r} needs no correction. Leave it out, or change the method."
            )
    draws, seed = check_whole("draws", draws, 100), check_whole("seed", seed, 0)
    progress = check_flag("progress", progress)
    if method is None:
        return _default(fit, classical)
    if method == ADJUSTED:
        found = adjusted_score.across_strata(fit.counts, fit.measure)
        cautions = _on_extremes(fit, found, np.ones(fit.size, dtype=bool))
        return _named(fit, found, method, notes.by_reason(fit.index, cautions))
    if method == "zelen":
        found, simulated = _zelen(fit.counts, draws, seed, progress)
        sentence = (
            f"This is a Monte Carlo p-value ({draws:,} draws, seed {seed}), as there "
            "are too many tables to enumerate."
        )
        return _named(fit, found, method, notes.where(fit.index, simulated, sentence))
    found, strata = _chi_squared(fit, method, rule)
    ran = found.reason == ""
    said = _cautions(fit, method, ran) + _on_zero_cells(fit, strata, ran)
    return _named(fit, found, method, said)


def _named(fit: Fit, found: Statistic, method: str, said: list[str]) -> NamedTest:
    title = f"{_TITLES[method]} test of homogeneity"
    null = f"the same {fit.measure.title} in all strata"
    return NamedTest(found, fit.index, method, title, null, joined(said))


def _default(fit: Fit, classical: str) -> NamedTest:
    """The classical test where it holds its level on all the strata as they are."""
    t, measure = fit.counts, fit.measure
    if classical == "breslow-day":
        (found, ample), strata = homogeneity.breslow_day_where_ample(t), None
    else:
        found, strata = _chi_squared(fit, classical, None)
        ample = np.zeros(fit.size, dtype=bool)
        if measure.is_ratio:
            ample = homogeneity.ample(t, measure, from_logs=classical in _WITH_RULE)
    ran = found.reason == ""
    against = _against_classical_test(fit, classical, strata, ~ample)
    why = first_reason(fit.size, *against)
    moved = why != ""
    if moved.any():
        adjusted = adjusted_score.across_strata(
            t if moved.all() else t.rows(moved), measure
        )
        found = homogeneity.with_rows(found, moved, adjusted)
    if measure.is_ratio:
        # Where neither test can be run, there is no move to speak of.
        moved &= ran | (found.reason == "")
    said = notes.by_reason(fit.index, np.where(moved & ran, why, ""))
    cautions = _on_extremes(fit, found, moved)
    said += notes.by_reason(fit.index, cautions)
    drops = fit.options.get("zero_cells") == "drop"
    if drops and (measure.takes_part(t) & t.has_zero)[moved].any():
        said.append("The adjusted score test keeps the strata that have a zero cell.")
    if moved.any() and not moved.all():
        said.append(Note("", "summary_frame() names each comparison's test."))
        test = _named(fit, found, classical, said).mixed_with(moved, ADJUSTED)
    else:
        test = _named(fit, found, ADJUSTED if moved.all() else classical, said)
    return replace(test, cautions=cautions)


def _against_classical_test(
    fit: Fit, classical: str, strata: zero_cells.Strata | None, small: BoolArray
) -> list[Rule]:
    """Where the default is not a book's or Stata's test, why, and how to get theirs."""
    t, measure = fit.counts, fit.measure
    call = f"To see that test anyway, call test_homogeneity({classical!r})."
    if not measure.is_ratio:
        why = "For differences, the Wald test can have an inflated type I error rate."
        if classical == "woolf":
            why = (
                "For differences, Woolf's test keeps its nominal type I error rate "
                "only in large strata."
            )
        return [(np.ones(fit.size, dtype=bool), Note(why, call))]
    rules: list[Rule] = [(small, Note(_too_small(fit, "the classical test"), call))]
    if strata is not None:
        altered = measure.takes_part(t) & (strata.corrected | ~strata.used)
        why = "The classical test would leave out a stratum, or add 0.5 to its cells."
        rules.append((altered.sum(axis=-1) > 0, Note(why, call)))
    return rules


def _on_extremes(fit: Fit, found: Statistic, adjusted: BoolArray) -> TextArray:
    """Each row's caution, for the designs in which even the default can fail."""
    extreme = adjusted_score.bias_exceeds_allowance(fit.counts, fit.measure)
    ratio = "rate ratio" if fit.measure.person_time else "odds ratio"
    cautions = first_reason(
        fit.size,
        (
            adjusted & extreme,
            Caution(
                "With so many sparse and very unequal strata, the adjusted score test "
                "can reject too often.",
                f"The test of the {ratio} is safer.",
            ),
        ),
        (homogeneity.rests_on_tiny_group(fit.counts), TINY_GROUP),
    )
    cautions[found.reason != ""] = ""
    return cautions


def _too_small(fit: Fit, test: str) -> str:
    text = f"The strata are too small for the chi-squared approximation of {test}"
    if fit.measure.name == "risk_ratio":
        return f"{text}, or their risks are too high."
    return f"{text}."


def _cautions(fit: Fit, method: str, ran: BoolArray) -> list[str]:
    """Why a classical test that was asked for by name may not hold its level."""
    t, measure = fit.counts, fit.measure
    instead = f"Use method={ADJUSTED!r}."
    cautions = first_reason(
        fit.size,
        (~ran, ""),
        (
            adjusted_score.only_pairs(t),
            Caution(
                "Matched pairs are too small to show effect modification, so this "
                "p-value means nothing."
            ),
        ),
        (
            _too_sparse(fit, method),
            Caution(_too_small(fit, "this test"), instead),
        ),
        (homogeneity.rests_on_tiny_group(t), TINY_GROUP),
        (
            ran & (method == "wald" and not measure.is_ratio),
            Caution(
                "This test is centred on the Mantel-Haenszel difference, and so can "
                "reject too often even in large strata.",
                instead,
            ),
        ),
    )
    return notes.by_reason(fit.index, cautions)


def _too_sparse(fit: Fit, method: str) -> BoolArray:
    if method == LIKELIHOOD_RATIO:
        return ~likelihood_ratio.ample(fit.counts, fit.measure)
    return ~homogeneity.ample(fit.counts, fit.measure, from_logs=method in _WITH_RULE)


def _on_zero_cells(
    fit: Fit, strata: zero_cells.Strata | None, ran: BoolArray
) -> list[str]:
    if strata is None or not ran.any():
        return []
    left_out = fit.measure.takes_part(fit.counts) & ~strata.used & ran[:, None]
    return [
        *notes.about(fit.tables, left_out, "Because of zero cells, it leaves out {}."),
        *notes.on_correction(fit.tables, strata.corrected & ran[:, None]),
    ]


def _chi_squared(
    fit: Fit, method: str, rule: str | None
) -> tuple[Statistic, zero_cells.Strata | None]:
    t, measure = fit.counts, fit.measure
    if method == LIKELIHOOD_RATIO:
        return likelihood_ratio.across_strata(t, measure), None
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


def _zelen(
    t: Counts, draws: int, seed: int, progress: bool
) -> tuple[Statistic, BoolArray]:
    strata, outcomes = t.informative.sum(axis=-1), conditional.outcomes(t).max()
    if strata.max() > zelen.MAX_STRATA or outcomes > zelen.MAX_OUTCOMES:
        raise StratModelsError(
            f"These data are too large for Zelen's test: {strata.max():,} informative "
            f"strata, whose exposed events can have {outcomes:,.0f} totals. The limits "
            f"are {zelen.MAX_STRATA:,} and {zelen.MAX_OUTCOMES:,}. Use "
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
