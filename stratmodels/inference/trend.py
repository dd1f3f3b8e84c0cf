"""`test_trend`: the scores of the exposure's levels, and the test's wording."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn_about_data
from stratmodels.inference.association import check_alternative
from stratmodels.inference.fit import (
    Fit,
)
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import joined
from stratmodels.methods import association
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.distinct_values import index_of
from stratmodels.reading.coding.grades import doubts_about_grades
from stratmodels.reading.design import Exposure
from stratmodels.tables.labels import positions
from stratmodels.wording import label_text, listing

_MAX_SCORES = 12


def test(fit: Fit, given: Any, alternative: str) -> NamedTest:
    exposure, alternative = fit.design.exposure, check_alternative(alternative)
    events, sizes = fit.counts.by_level(len(exposure.levels))
    seen = (events if fit.counts.person_time else sizes).sum(axis=(0, 2))
    scores, note = read_scores(exposure, given, seen[exposure.order].tolist())
    found = association.trend(fit.counts, scores, alternative)
    title, null = "Mantel's test for trend", null_text(exposure, alternative)
    return NamedTest(found, fit.design.groups, "trend", title, null, note)


def null_text(exposure: Exposure, alternative: str) -> str:
    kind = {"two-sided": "", "greater": "rising ", "less": "falling "}[alternative]
    return f"no {kind}trend over {exposure.name}"


def read_scores(
    exposure: Exposure, given: Any, sizes: Sequence[float] | None = None
) -> tuple[FloatArray, str]:
    """The scores with the reference's first, and a sentence that lists them.

    `sizes` are the subjects of the levels from low to high, which tell a code for
    missing from a rare grade.
    """
    levels = exposure.ordered_levels
    scores = _scores(exposure, levels, given)
    pairs = [f"{label_text(x)} = {s:g}" for x, s in zip(levels, scores, strict=True)]
    if len(pairs) > _MAX_SCORES:
        pairs[_MAX_SCORES:] = ["..."]
    ordered = np.empty(len(levels))
    ordered[exposure.order] = scores
    doubts = warn_about_order(exposure, sizes) if given is None else []
    return ordered, joined([f"Scores: {', '.join(pairs)}.", *doubts])


def warn_about_order(exposure: Exposure, sizes: Sequence[float] | None) -> list[str]:
    """Two levels need no order, and an arbitrary one has a warning of its own."""
    if exposure.arbitrary_order or len(exposure.levels) < 2:
        return []
    declared = exposure.name.startswith("C(") and "levels" in exposure.name
    doubts = doubts_about_grades(
        exposure.name, exposure.ordered_levels, sizes, declared
    )
    for doubt in doubts:
        warn_about_data(doubt)
    return list(doubts)


def _scores(exposure: Exposure, levels: list[Any], given: Any) -> FloatArray:
    names = listing(levels, len(levels))
    if given is None:
        own = [as_number(level) for level in levels]
        if None not in own:
            return np.array(own)
        if exposure.arbitrary_order and len(levels) > 2:
            warn_about_data(
                f"The levels of {exposure.name} were scored in "
                f"{exposure.arbitrary_order}: {names}. Pass scores={{level: number}}, "
                "or order them with C(..., levels=[...])."
            )
        return np.arange(float(len(levels)))
    by_label = isinstance(given, (Mapping, pd.Series))
    if by_label:
        keys = index_of(list(given.keys()))
        values = [value for _, value in given.items()]
        given = [values[i] if i >= 0 else None for i in positions(keys, levels)]
    listed = pd.api.types.is_list_like(given, allow_sets=False)
    scores = np.array([as_number(x) for x in given] if listed else [], dtype=float)
    if (
        len(scores) != len(levels)
        or not np.isfinite(scores).all()
        or not np.ptp(scores)
    ):
        raise StratModelsError(
            f"scores must give a finite number for each of the {len(levels)} levels of "
            f"{exposure.name} ({names}), and not the same one for all."
        )
    return scores if by_label else _from_list(exposure, scores)


def _from_list(exposure: Exposure, listed: FloatArray) -> FloatArray:
    """A list may follow the labels as they sort, or the levels from low to high.

    Where the two differ, the reading in which scores rise at each level is taken.
    """
    first = exposure.reference_position
    scores = np.append(listed[first], np.delete(listed, first))[exposure.order]
    if np.array_equal(scores, listed) or (np.diff(scores) > 0).all():
        return scores
    if (np.diff(listed) > 0).all():
        return listed
    labels = list(exposure.levels)
    labels.insert(first, exposure.reference)
    warn_about_data(
        f"The list of scores was read in the order {listing(labels, len(labels))}, "
        "which is not from low to high. To be sure, pass scores={level: number}."
    )
    return scores
