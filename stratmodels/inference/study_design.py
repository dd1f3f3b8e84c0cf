"""What the data show of the way their subjects were chosen."""

from __future__ import annotations

import re

import numpy as np

from stratmodels.messages import Caution
from stratmodels.methods.matching import (
    MAX_FIXED_MARGIN,
    MIN_SHARE_ALIKE,
    are_matched_sets,
)
from stratmodels.methods.measures import Measure
from stratmodels.tables.tabulation import Tabulation

# Larger sets have too many patterns for a table of them to be read.
MAX_TABULATED_SET = 30


def case_control_note(tables: Tabulation, measure: Measure) -> str:
    """Why a measure of risks means nothing on these data, or ""."""
    if measure.person_time or measure.name == "odds_ratio":
        return ""
    if not (sign := sign_of_case_control(tables)):
        return ""
    return Caution(
        f"{sign}, as in a case-control study. There a {measure.title} reflects "
        "the sampling and means nothing.",
        "Use measure='or', with MantelHaenszel if this estimator has none.",
    )


def sign_of_case_control(tables: Tabulation) -> str:
    outcome = tables.design.outcome
    first, plus, second = outcome.lower().partition(" + ")
    if plus and "case" in first and re.search("control|ctrl", second):
        return f"The outcome is {outcome}"
    if not (cases := _cases_in_each(tables)):
        return ""
    return f"Every stratum has exactly {'one case' if cases == 1 else f'{cases} cases'}"


def is_case_control(tables: Tabulation, measure: Measure) -> bool:
    """Whether to show the exposed among cases and controls, and no risks.

    This reads weaker signs than `sign_of_case_control` if the measure is the odds
    ratio, for which both ways of showing the counts are true.
    """
    if measure.person_time or tables.survey:
        return False
    if sign_of_case_control(tables):
        return True
    if measure.name != "odds_ratio":
        return False
    if tables.design.event.lower().endswith((" = case", " = cases")):
        return True
    events, sizes = tables.counts.by_level(tables.design.n_levels)
    cases = events.sum(axis=1)
    # Missing values take cases from some sets, but give no set more.
    most, subjects = cases.max(), sizes.sum(axis=1)
    whole = np.count_nonzero((cases == most) & (subjects > most))
    alike = whole >= MIN_SHARE_ALIKE * np.count_nonzero(subjects > 1)
    return bool(0 < most <= MAX_FIXED_MARGIN and alike) and are_matched_sets(
        events, sizes
    )


def is_matched(tables: Tabulation) -> bool:
    """Whether the strata are matched sets that can be shown by pattern."""
    if tables.counts.person_time or tables.survey:
        return False
    events, sizes = tables.counts.by_level(tables.design.n_levels)
    small = sizes.sum(axis=1).max() <= MAX_TABULATED_SET
    return bool(small) and are_matched_sets(events, sizes)


def _cases_in_each(tables: Tabulation) -> int:
    """The few cases that every matched set has, or 0."""
    events, sizes = tables.unweighted.by_level(tables.design.n_levels)
    cases = events.sum(axis=1)[sizes.sum(axis=1) > 1]
    most = cases.max(initial=0)
    fixed = most <= MAX_FIXED_MARGIN and (cases == most).all()
    return int(most) if fixed and are_matched_sets(events, sizes) else 0
