"""`test_association` and `test_trend`: their options, and their wording."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_flag, check_option, warn
from stratmodels.inference import conditional_tails as exact
from stratmodels.methods import association
from stratmodels.methods.counts import Array
from stratmodels.methods.distributions import ALTERNATIVES
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Exposure
from stratmodels.results.hypothesis import HypothesisTest, make_test
from stratmodels.tables.labels import positions
from stratmodels.wording import label_text, listing

if TYPE_CHECKING:
    from stratmodels.results.stratified import Results

_TITLES = {
    "cmh": "Cochran-Mantel-Haenszel test",
    **exact.TITLES,
    "general": "Generalized Cochran-Mantel-Haenszel test",
}
_NULL_SIGN = {"two-sided": "=", "greater": "<=", "less": ">="}


def test(
    res: Results, method: str | None, correction: bool, alternative: str, value: Any
) -> HypothesisTest:
    t, measure, design = res._counts, res._measure, res._design
    titles = {**res._own_tests, **_TITLES}
    at = f"for the test of association after {type(res.model).__name__}"
    method = next(iter(titles)) if method is None else method
    title = titles[check_option("method", method, titles, at)]
    alternative = _alternative(alternative)
    if check_flag("correction", correction) and method != "cmh":
        raise StratModelsError(
            f"correction=True belongs to method='cmh', not to {method!r}. Pass "
            "method='cmh', or leave the correction out."
        )
    value = measure.null if value is None else _check_value(value, measure)
    conditional = method in exact.TITLES and measure.short in ("or", "irr")
    if value != measure.null and not (method in res._own_tests or conditional):
        raise StratModelsError(
            f"value={value:g} needs a score or exact test of the {measure.title}, "
            f"which method={method!r} is not. Use the default test of GartNam, "
            "MiettinenNurminen, ConditionalMLE or ExactUnconditional."
        )
    if method == "general":
        check_option("alternative", alternative, ["two-sided"], "for method='general'")
        null = f"no level of {design.exposure.name} has an effect"
        found = association.general(t, design.n_levels)
        return make_test(found, design.groups, method, title, null)
    param = float(measure.link(np.array(value)))
    if method in res._own_tests:
        found = res._own_test(param, method, alternative)
    elif method == "cmh":
        found = association.cmh(t, correction, alternative)
        title += ", continuity-corrected" * bool(correction)
    else:
        found = exact.test(t, param, method, alternative)
    null = f"{measure.title} {_NULL_SIGN[alternative]} {value:g}"
    if res.model._common_effect:
        return make_test(found, res._index, method, title, null)
    note = "It tests every stratum at once; pvalues tests the average effect."
    return make_test(found, res._index, method, title, f"{null} in every stratum", note)


def trend(res: Results, given: Any, alternative: str) -> HypothesisTest:
    exposure, alternative = res._design.exposure, _alternative(alternative)
    levels = list(exposure.levels)
    levels.insert(exposure.reference_position, exposure.reference)
    scores = _scores(exposure, levels, given)
    first = exposure.reference_position
    ordered = np.append(scores[first], np.delete(scores, first))
    found = association.trend(res._counts, ordered, alternative)
    pairs = [f"{label_text(x)} = {s:g}" for x, s in zip(levels, scores, strict=True)]
    kind = {"two-sided": "", "greater": "rising ", "less": "falling "}[alternative]
    null = f"no {kind}trend over {exposure.name}"
    note = f"Scores: {', '.join(pairs[:12])}{', ...' * (len(pairs) > 12)}."
    title = "Mantel's test for trend"
    return make_test(found, res._design.groups, "trend", title, null, note)


def _alternative(given: Any) -> str:
    """statsmodels says "larger" and "smaller" where SciPy says "greater" and "less"."""
    renamed = {"larger": "greater", "smaller": "less"}.get(str(given), given)
    return check_option("alternative", renamed, ALTERNATIVES)


def _check_value(value: Any, measure: Measure) -> float:
    low, high = (1e-30, 1e30) if measure.is_ratio else (-1, 1)
    if not isinstance(value, numbers.Real) or not low < float(value) < high:
        allowed = "a finite number above 0" if measure.is_ratio else "between -1 and 1"
        raise StratModelsError(
            f"value={value!r} must be a {measure.title} on its own scale, {allowed}."
        )
    return float(value)


def _scores(exposure: Exposure, levels: list[Any], given: Any) -> Array:
    from stratmodels.reading.coding.amounts import as_number
    from stratmodels.reading.coding.distinct_values import index_of

    names = listing(levels, len(levels))
    if given is None:
        own = [as_number(level) for level in levels]
        if None not in own:
            return np.array(own)
        if exposure.alphabetical and len(levels) > 2:
            warn(
                f"The levels of {exposure.name} were scored in alphabetical order: "
                f"{names}. Pass scores={{level: number}}, or order them with "
                "C(..., levels=[...])."
            )
        return np.arange(float(len(levels)))
    if isinstance(given, (Mapping, pd.Series)):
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
    return scores
