"""Tests of each standardized ratio, and of their homogeneity and trend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError, check_option, check_whole
from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.inference.association import check_alternative
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.trend import null_text, read_scores
from stratmodels.messages import Caution, filled, joined
from stratmodels.methods import poisson
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Statistic, quiet
from stratmodels.methods.distributions import exact_test
from stratmodels.reading.design import Exposure

MAX_SIMULATED = 200_000_000
_TITLES = {"exact": "Exact", "mid-p": "Mid-p", "byar": "Byar's"}
_SPARSE = Caution(
    "Some populations expect so few events that this p-value may be too small.",
    "Use {test}(method='simulated').",
)


@dataclass(frozen=True)
class Options:
    """How the p-value of a test across populations is found."""

    method: str = "chi2"
    draws: int = 20_000
    seed: int = 0


@quiet
def association(
    fit: SMRFit, method: str | None, alternative: str, value: float
) -> NamedTest:
    method, alternative = fit.estimates.choose(method), check_alternative(alternative)
    mean = np.where(fit.used, fit.expected * value, np.nan)
    less, greater = np.log(poisson.tails(fit.observed, mean, method))
    greater[~fit.used] = np.nan
    why_not = "no events are expected"
    found = exact_test(fit.observed, (less, greater), alternative, why_not)
    sign = {"two-sided": "=", "greater": "<=", "less": ">="}[alternative]
    title, null = f"{_TITLES[method]} Poisson test", f"SMR {sign} {value:g}"
    return NamedTest(found, fit.data.groups, method, title, null, _cautioned(fit))


def homogeneity(fit: SMRFit, options: Options) -> NamedTest:
    _check(fit, options, "test_homogeneity")
    observed, expected = fit.observed[fit.used], fit.expected[fit.used]
    found, note = poisson.homogeneity(observed, expected), ""
    if not found.reason[0]:
        if options.method == "simulated":
            found, note = _simulated(fit, found, options)
        elif poisson.too_sparse_for_homogeneity(observed, expected):
            note = filled(_SPARSE, "{test}", "test_homogeneity")
    title, null = "Test of homogeneity", "all populations have one SMR"
    return NamedTest(found, None, options.method, title, null, _cautioned(fit, note))


def trend(fit: SMRFit, given: Any, alternative: str, options: Options) -> NamedTest:
    _check(fit, options, "test_trend")
    alternative, data = check_alternative(alternative), fit.data
    if given is None and len(data.grouping) > 1:
        raise StratModelsError(
            f"The populations of {' + '.join(data.grouping)} have no single order. "
            "Pass scores=, with a number for each, or fit one of those variables."
        )
    first, *others = data.groups
    order = "the order of their labels" if data.unordered else ""
    name = " + ".join(data.grouping)
    levels = Exposure(name, first, tuple(others), arbitrary_order=order)
    scores, note = read_scores(levels, given)
    observed, expected, scores = (
        x[fit.used] for x in (fit.observed, fit.expected, scores)
    )
    found = poisson.trend(observed, expected, scores, alternative)
    if not found.reason[0]:
        if options.method == "simulated":
            found, said = _simulated(fit, found, options, scores, alternative)
            note = joined([note, said])
        elif poisson.too_sparse_for_trend(observed, expected, scores):
            note = joined([note, filled(_SPARSE, "{test}", "test_trend")])
    null = null_text(levels, alternative)
    return NamedTest(
        found, None, options.method, "Test for trend", null, _cautioned(fit, note)
    )


def _cautioned(fit: SMRFit, note: str = "") -> str:
    """Every test here takes the events to be Poisson counts."""
    return joined([note, *dict.fromkeys(fit.cautions)])


def _check(fit: SMRFit, options: Options, test: str) -> None:
    check_option("method", options.method, ("chi2", "simulated"), f"for {test}")
    check_whole("seed", options.seed, 0)
    draws, size = check_whole("draws", options.draws, 1), len(fit.observed)
    if size < 2:
        raise StratModelsError(
            f"{test}() compares populations, and there is one. Name their column "
            "before '|', as in 'deaths ~ job | age'."
        )
    if options.method == "simulated" and draws * size > MAX_SIMULATED:
        raise StratModelsError(
            f"{draws:,} draws of {size:,} populations are more than the limit of "
            f"{MAX_SIMULATED:,} counts. Pass draws={MAX_SIMULATED // size:_}."
        )


def _simulated(
    fit: SMRFit,
    found: Statistic,
    options: Options,
    scores: FloatArray | None = None,
    alternative: str = "two-sided",
) -> tuple[Statistic, str]:
    observed, expected = fit.observed[fit.used], fit.expected[fit.used]
    pvalue = poisson.simulated_pvalue(
        observed, expected, options.draws, options.seed, scores, alternative
    )
    note = f"The p-value comes from {options.draws:,} draws with seed {options.seed}."
    return replace(found, df=np.array([np.nan]), pvalue=np.array([pvalue])), note
