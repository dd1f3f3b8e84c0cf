"""`test_modification`: whether the effect is the same in all `by=` groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.inference import notes
from stratmodels.inference.estimates import Estimates
from stratmodels.inference.fit import Fit
from stratmodels.inference.homogeneity import ADJUSTED, LIKELIHOOD_RATIO, TINY_GROUP
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Caution, Note, joined
from stratmodels.methods import adjusted_score, homogeneity, likelihood_ratio
from stratmodels.methods.arrays import Array, BoolArray
from stratmodels.methods.association import mantel_fleiss
from stratmodels.methods.counts import Counts, Statistic, total
from stratmodels.reading.design import Design
from stratmodels.wording import listing

ON_T = "alexander-govern"
METHODS = ("wald", LIKELIHOOD_RATIO, ADJUSTED)
_TITLES = {
    "wald": "Wald",
    "score": "Score",
    LIKELIHOOD_RATIO: "Likelihood-ratio",
    ADJUSTED: "Adjusted score",
    ON_T: "Alexander-Govern",
}
# With fewer events or non-events than this in an arm, a Wald error is doubtful.
_MIN_CELL_COUNT = 5
_SILENT = "no stratum is informative"
_TOO_SMALL = Caution(
    "Some groups, or their strata, have too few events or subjects for the "
    "chi-squared approximation of this test.",
    f"The test {ADJUSTED!r} allows for that.",
)
_OF_COMMON_EFFECTS = Note(
    "This test assumes that the effect is the same in all strata of a group, and so "
    "does not compare the averages that are shown.",
    "The test 'wald' compares those.",
)


def test(
    fit: Fit,
    method: str | None = None,
    *,
    wald_only: BoolArray | None = None,
    said: Sequence[str] = (),
) -> NamedTest:
    """By default, Wald's test where the groups' errors hold, and else a score test.

    `wald_only` marks the comparisons that a score test does not suit.
    """
    design = fit.design
    groups_of(design)
    takes_part = fit.measure.takes_part(fit.counts)
    totals = fit.counts.map(lambda x: total(x, takes_part))
    groups = totals.map(lambda x: by_term(x, design))
    tiny = homogeneity.rests_on_tiny_group(groups)
    said = [*notes.where(pd.Index(design.exposure.terms), tiny, TINY_GROUP), *said]
    moved = _wald_may_fail(fit, totals)
    if method is not None:
        return _by_name(fit, check_method(method, METHODS), moved, said)
    usual, lost = _wald(fit.estimates, design)
    if wald_only is not None:
        moved &= ~by_term(wald_only, design).any(axis=-1)
    if not moved.any():
        return named(usual, design, "wald", [*left_out(design, lost), *said])
    t = _side_by_side(fit).rows(moved)
    scored = adjusted_score.across_groups(t, fit.measure, design.n_groups)
    found = homogeneity.with_rows(usual, moved, scored)
    said = [
        "Some groups have too few events or subjects for Wald's test, so their "
        "Mantel-Haenszel effects are compared by a score test.",
        *left_out(design, lost & ~moved[:, None]),
        *left_out(design, _silent(fit) & moved[:, None], _SILENT),
        *said,
    ]
    if moved.all():
        return named(found, design, ADJUSTED, said)
    return named(found, design, "wald", said).mixed_with(moved, ADJUSTED)


def check_method(method: object, allowed: Sequence[str], at: str = "") -> str:
    return check_option("method", method, allowed, at or "as a test of modification")


def _by_name(
    fit: Fit, method: str, wald_may_fail: BoolArray, said: Sequence[str]
) -> NamedTest:
    """The test keeps its numbers, and says where it may not hold its level."""
    design, t, measure = fit.design, fit.counts, fit.measure
    doubtful = wald_may_fail & (method != ADJUSTED)
    if method == "wald":
        found, lost = _wald(fit.estimates, design)
        own = left_out(design, lost)
    else:
        module = adjusted_score if method == ADJUSTED else likelihood_ratio
        found = module.across_groups(_side_by_side(fit), measure, design.n_groups)
        own = left_out(design, _silent(fit), _SILENT)
        if not fit.estimator.common_effect:
            own.append(_OF_COMMON_EFFECTS)
    if method == LIKELIHOOD_RATIO:
        biased = likelihood_ratio.biased_by_small_strata(t, measure)
        doubtful |= by_term(biased, design).any(axis=-1)
    terms = pd.Index(design.exposure.terms)
    own += notes.where(terms, doubtful & (found.reason == ""), _TOO_SMALL)
    return named(found, design, method, [*own, *said])


def _side_by_side(fit: Fit) -> Counts:
    """A row for each term, with the strata of one group after another."""
    design = fit.design
    return fit.counts.map(lambda x: by_term(x, design).reshape(design.n_levels, -1))


def _silent(fit: Fit) -> BoolArray:
    return by_term(fit.measure.takes_part(fit.counts), fit.design).sum(axis=-1) == 0


def groups_of(design: Design) -> pd.Index:
    if design.groups is None:
        raise StratModelsError(
            "test_modification() compares the groups of by=, and this fit has "
            "none. Pass by= to from_formula, with the column whose groups you want "
            "to compare. It may be a stratifier too."
        )
    return design.groups


def wald(estimates: Estimates, design: Design, said: Sequence[str] = ()) -> NamedTest:
    groups_of(design)
    found, lost = _wald(estimates, design)
    return named(found, design, "wald", [*left_out(design, lost), *said])


def named(
    found: Statistic, design: Design, method: str, said: Sequence[str]
) -> NamedTest:
    """A test for each term, with what it assumes of the groups."""
    assumed = "The rows of the arrays are taken to be independent."
    if design.disjoint_groups:
        assumed = "The test assumes that the groups are different subjects."
    names = ", ".join(map(str, groups_of(design).names))
    return NamedTest(
        found,
        pd.Index(design.exposure.terms),
        method,
        f"{_TITLES[method]} test of modification",
        f"the same effect in each group of {names}",
        joined([*said, assumed]),
    )


def by_term(values: Array, design: Design) -> Array:
    """From a row for each comparison to the shape (terms, groups, ...)."""
    shape = design.n_groups, design.n_levels, *values.shape[1:]
    return values.reshape(shape).swapaxes(0, 1)


def _wald(estimates: Estimates, design: Design) -> tuple[Statistic, BoolArray]:
    params, bse = by_term(estimates.params, design), by_term(estimates.bse, design)
    return homogeneity.across_groups(params, bse**2), np.isnan(bse)


def left_out(
    design: Design, lost: BoolArray, why: str = "there is no standard error"
) -> list[str]:
    if not (groups := lost.any(axis=0)).any():
        return []
    return [
        f"Left out where {why}: {listing(groups_of(design)[groups], groups.sum())}."
    ]


def _wald_may_fail(fit: Fit, totals: Counts) -> BoolArray:
    """For each term, whether some group's Wald error is missing or doubtful."""
    t, design = fit.counts, fit.design
    takes_part = fit.measure.takes_part(t)
    thin = (np.minimum.reduce(totals.cells) < _MIN_CELL_COUNT) | (
        mantel_fleiss(t) < _MIN_CELL_COUNT
    )
    thin |= np.isnan(fit.estimates.bse)
    if fit.strata is not None:
        thin |= (fit.strata.corrected & t.has_zero).any(axis=-1)
    doubtful = by_term(thin & takes_part.any(axis=-1), design).any(axis=-1)
    doubtful |= _bias_adds_up(totals.map(lambda x: by_term(x, design)), fit)
    return doubtful


def _bias_adds_up(groups: Counts, fit: Fit) -> BoolArray:
    """Whether small errors add up over many groups, as they do over many strata."""
    several = groups.informative.sum(axis=-1) > 1
    return several & ~homogeneity.ample(groups, fit.measure, from_logs=True)
