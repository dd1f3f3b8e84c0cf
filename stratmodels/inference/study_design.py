"""What the data show of the way their subjects were chosen."""

from __future__ import annotations

import re

import numpy as np

from stratmodels.methods.measures import Measure
from stratmodels.tables.tabulation import Tabulation

# With fewer strata than this, chance can give each of them one case.
_MIN_CASE_SETS = 8
_MIN_MATCHED_SETS = 10
_LARGEST_MATCHED_SET = 30


def case_control_note(tables: Tabulation, measure: Measure) -> str:
    """Why a measure of risks means nothing on these data, or ""."""
    if measure.person_time or measure.name == "odds_ratio":
        return ""
    if not (sign := sign_of_case_control(tables)):
        return ""
    return (
        f"{sign}, as in a case-control study. There a {measure.title} reflects the "
        "sampling and means nothing: use measure='or', with MantelHaenszel if this "
        "estimator has none."
    )


def sign_of_case_control(tables: Tabulation) -> str:
    outcome = tables.design.outcome
    first, plus, second = outcome.lower().partition(" + ")
    if plus and "case" in first and re.search("control|ctrl", second):
        return f"The outcome is {outcome}"
    return "Every stratum has exactly one case" if _one_case_each(tables) else ""


def is_matched(tables: Tabulation) -> bool:
    """Whether nearly all strata are small sets built around one subject."""
    t = tables.counts
    if t.person_time or tables.survey or t.a.shape[1] < _MIN_MATCHED_SETS:
        return False
    events, sizes = t.by_level(tables.design.n_levels)
    n = sizes.sum(axis=1)
    if n.max() > _LARGEST_MATCHED_SET:
        return False
    margins = events.sum(axis=1), sizes[:, 0], n - sizes[:, 0]
    return any((x == 1).sum() >= 0.9 * np.count_nonzero(n) for x in margins)


def _one_case_each(tables: Tabulation) -> bool:
    if tables.unweighted.a.shape[1] < _MIN_CASE_SETS:
        return False
    events, sizes = (
        x.sum(axis=1) for x in tables.unweighted.by_level(tables.design.n_levels)
    )
    return bool((events[sizes > 1] == 1).all())
