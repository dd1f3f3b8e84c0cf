"""The tests of a time to an event, with the words that say what they test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.log_rank import messages
from stratmodels.estimators.log_rank.fit import HAZARD_RATIO, MANTEL_COX, LogRankFit
from stratmodels.inference import modification, notes, trend
from stratmodels.inference.association import check_alternative, check_value
from stratmodels.inference.named_test import NamedTest, Score
from stratmodels.messages import Caution, Note, joined
from stratmodels.methods import homogeneity, log_rank, partial_likelihood
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Statistic
from stratmodels.methods.distributions import chi_squared, normal_test
from stratmodels.methods.partial_likelihood import Differences
from stratmodels.methods.risk_sets import RiskSets

LOG_RANK = "log-rank"
# With fewer expected events in a group, the test can reject over 7.5% of true nulls.
MIN_EXPECTED = 5
# The test of proportional hazards rejected 7.8% with ten subjects in a group.
MIN_EVENTS_OVER_TIME = 15
# A default test that leaves out more than this share of its parts is not about them.
MAX_LEFT_OUT = 0.5
_OF_DIFFERENCES = ("wald", "score", "likelihood-ratio")
_BY_BRESLOW = "It uses Cox's partial likelihood, with Breslow's method for ties."


def association(
    fit: LogRankFit,
    method: str | None = None,
    alternative: str = "two-sided",
    value: float | None = None,
) -> NamedTest:
    design, alternative = fit.design, check_alternative(alternative)
    if method is None:
        method = LOG_RANK if value is None else "wald"
    check_option("method", method, (LOG_RANK, "wald", "score"), "for LogRank")
    ratio = 1.0 if value is None else check_value(value, HAZARD_RATIO)
    sign = {"two-sided": "=", "greater": "<=", "less": ">="}[alternative]
    null = f"hazard ratio {sign} {ratio:g}"
    if method != LOG_RANK:
        index = fit.estimates.index
        found = normal_test(fit.estimates.deviates(method, np.log(ratio)), alternative)
        note: str = joined(notes.by_reason(index, messages.cautions(fit, method)))
        return NamedTest(found, index, method, f"{method.title()} test", null, note)
    if ratio != 1:
        raise StratModelsError(
            "The log-rank test is of a hazard ratio of 1. To test value=, use "
            "method='wald' or method='score'."
        )
    if design.n_levels > 1:
        if alternative != "two-sided":
            raise StratModelsError(
                f"The log-rank test of {design.n_levels + 1} groups cannot be "
                "one-sided. Use test_trend(), or method='wald' for each group against "
                "the reference."
            )
        null = "the same hazard in all groups"
    found = log_rank.test(fit.excess, None, alternative)
    note = _on_expected(fit, found)
    return NamedTest(found, design.groups, method, _title(fit), null, note)


def score(fit: LogRankFit) -> Score:
    """The parts of the log-rank test of each level and the reference alone."""
    sets, levels = fit.cohort.by_group, range(1, fit.design.n_levels + 1)
    pairs = [log_rank.excess(sets.pair(level)) for level in levels]
    excess = np.column_stack([(x.observed - x.expected)[:, 1] for x in pairs])
    variance = np.column_stack([x.covariance[:, 1, 1] for x in pairs])
    return Score(LOG_RANK, _title(fit), excess.ravel(), variance.ravel())


def _title(fit: LogRankFit) -> str:
    return "Stratified log-rank test" if fit.cohort.stratified else "Log-rank test"


def _on_expected(fit: LogRankFit, found: Statistic) -> str:
    sets = fit.cohort.by_group
    shares = sets.at_risk * (sets.comparable / sets.all_at_risk)
    expected = sets.total(shares * sets.all_events)
    few = ((expected > 0) & (expected < MIN_EXPECTED)).any(axis=1)
    caution = Caution(
        f"A group has under {MIN_EXPECTED} expected events to compare, so the p-value "
        "can be too small."
    )
    return _by_group(fit, few & (found.reason == ""), caution)


def _by_group(fit: LogRankFit, marked: BoolArray, sentence: str) -> str:
    groups = pd.Index([""]) if fit.design.groups is None else fit.design.groups
    return joined(notes.where(groups, marked, sentence))


def of_trend(fit: LogRankFit, given: Any, alternative: str) -> NamedTest:
    exposure, alternative = fit.design.exposure, check_alternative(alternative)
    sizes = fit.cohort.subjects.sum(axis=(0, 1))[exposure.order]
    scores, note = trend.read_scores(exposure, given, sizes.tolist())
    found = log_rank.test(fit.excess, scores, alternative)
    title, null = "Log-rank test for trend", trend.null_text(exposure, alternative)
    note = joined([note, _on_expected(fit, found)])
    return NamedTest(found, fit.design.groups, "trend", title, null, note)


def proportionality(fit: LogRankFit) -> NamedTest:
    sets = fit.cohort.by_group
    events = sets.total(sets.events * sets.comparable)
    few = ((events > 0) & (events < MIN_EVENTS_OVER_TIME)).any(axis=1)
    caution = Caution(
        f"A group has under {MIN_EVENTS_OVER_TIME} events to compare, so the p-value "
        "can be too small."
    )
    said = _by_group(fit, few & (fit.proportionality.reason == ""), caution)
    return NamedTest(
        fit.proportionality,
        fit.design.groups,
        "score",
        "Score test of proportional hazards",
        "the hazard ratio does not change with time",
        joined([said, _BY_BRESLOW if fit.ties == MANTEL_COX else ""]),
    )


def across_strata(fit: LogRankFit, method: str | None = None) -> NamedTest:
    width = fit.cohort.width
    params, variance = (x.swapaxes(1, 2).reshape(-1, width) for x in fit.in_strata)
    each = _each_level(fit, fit.cohort.by_stratum, width, homogeneity.TOO_FEW)
    index = fit.estimates.index
    test = _differences(fit, params, variance, each, method, index, "strata")
    title = test.title.replace("test", "test of homogeneity")
    return replace(test, title=title, null="the same hazard ratio in each stratum")


def across_groups(fit: LogRankFit, method: str | None = None) -> NamedTest:
    design, estimates = fit.design, fit.estimates
    modification.groups_of(design)
    params, variance = (
        modification.by_term(x, design) for x in (estimates.params, estimates.variance)
    )
    too_few = homogeneity.TOO_FEW_GROUPS
    each = _each_level(fit, fit.cohort.by_group, design.n_groups, too_few)
    terms = pd.Index(design.exposure.terms)
    test = _differences(fit, params, variance, each, method, terms, "groups")
    named = modification.named(test.found, design, "wald", [test.note])
    title = test.title.replace("test", "test of modification")
    return replace(test, title=title, null=named.null, note=named.note)


def _each_level(
    fit: LogRankFit, parts: RiskSets, width: int, too_few: str
) -> Differences:
    """A row for each level within each whole, from its subjects and the reference's."""
    pairs = (parts.pair(level + 1) for level in range(fit.design.n_levels))
    each = [
        partial_likelihood.differences(fit.for_likelihood(pair), width, too_few)
        for pair in pairs
    ]
    score, ratio, ample, used = zip(*each, strict=True)
    return Differences(
        _interleaved(score),
        _interleaved(ratio),
        np.column_stack(ample).ravel(),
        np.stack(used, axis=1).reshape(-1, width),
    )


def _interleaved(tests: Sequence[Statistic]) -> Statistic:
    columns = zip(
        *((x.statistic, x.df, x.pvalue, x.reason) for x in tests), strict=True
    )
    return Statistic(*(np.column_stack(column).ravel() for column in columns))


def _differences(
    fit: LogRankFit,
    params: FloatArray,
    variance: FloatArray,
    each: Differences,
    method: str | None,
    index: pd.Index,
    parts: str,
) -> NamedTest:
    """By default Wald's test, unless it would lose a part and the score test holds."""
    if method is not None:
        check_option("method", method, _OF_DIFFERENCES, "for a hazard ratio")
    n_lost = (each.used & ~np.isfinite(params)).sum(axis=1)
    lost = n_lost > 0
    moved = lost & each.ample & (method is None)
    # Of matched pairs, Wald's test would keep only those with tied events.
    mostly_lost = (n_lost > MAX_LEFT_OUT * each.used.sum(axis=1)) & (method is None)
    method = method or ("score" if moved.all() else "wald")
    found = each.score if method == "score" else each.likelihood_ratio
    thin = f"Some {parts} have few events, so"
    doubt: str = Caution(
        f"{thin} the p-value can be too small.", "Use the test 'wald'."
    )
    said: list[str] = []
    if method == "wald":
        wald = homogeneity.across_groups(params, variance)
        wald.reason[wald.reason != ""] = f"it needs two {parts} with a finite estimate"
        why = f"most {parts} have an estimate of their own that is 0 or infinite"
        withheld = chi_squared(wald.statistic, wald.df, (mostly_lost, why))
        wald = _either(mostly_lost & (wald.reason == ""), withheld, wald)
        found = _either(moved, each.score, wald)
        doubt = Note(f"{thin} it has little power.")
        left_out = f"It leaves out the {parts} whose own estimate is 0 or infinite."
        said += notes.where(index, lost & ~moved & (found.reason == ""), left_out)
    said += notes.where(index, ~each.ample & (found.reason == ""), doubt)
    if method != "wald" or moved.any():
        if fit.design.n_levels > 1:
            said.append("It compares each level with the reference alone.")
        if fit.ties == MANTEL_COX:
            said.append(_BY_BRESLOW)
    title = f"{method.capitalize()} test"
    test = NamedTest(found, index, method, title, "", joined(said))
    return test.mixed_with(moved, "score") if method == "wald" and moved.any() else test


def _either(marked: BoolArray, one: Statistic, other: Statistic) -> Statistic:
    columns = one.statistic, one.df, one.pvalue, one.reason
    return homogeneity.with_rows(
        other, marked, Statistic(*(x[marked] for x in columns))
    )
