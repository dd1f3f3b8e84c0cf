"""The tests of association with an ordered outcome: their scores, and their wording."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.ordinal.fit import WIN_ODDS, OrdinalFit, cautions
from stratmodels.estimators.ordinal.tabulation import OrdinalTabulation, Scale
from stratmodels.inference import contrasts, notes, trend
from stratmodels.inference.association import check_alternative
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Note, filled, joined, named
from stratmodels.methods import generalized_cmh
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.generalized_cmh import MAX_CONTRASTS, RANK_SCORES, Scores
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.distinct_values import index_of
from stratmodels.tables.labels import positions
from stratmodels.wording import label_text, listing

_TITLES = {
    "row-means": "CMH row mean scores test",
    "correlation": "CMH correlation test",
    "general": "CMH general association test",
    "wald": "Wald test",
}
_RANKS = {"rank": "midranks", "ridit": "ridits", "modridit": "modified ridits"}
_MAX_SCORES = 12
_MAX_COVARIANCES = 50_000_000
# Cochran's rule for chi-squared: at most a fifth of the cells may expect under 5.
_MIN_EXPECTED = 5
_MAX_SHARE_OF_SMALL_CELLS = 0.2


class Options(NamedTuple):
    method: str | None = None
    scores: Any = "table"
    alternative: str = "two-sided"
    group_scores: Any = None
    value: float | None = None


def test(fit: OrdinalFit, options: Options) -> NamedTest:
    method, scores, alternative, group_scores, value = options
    if method is None:
        method = _default(fit, options)
    check_option("method", method, _TITLES, "for an ordered outcome")
    alternative = check_alternative(alternative)
    if isinstance(scores, str):
        check_option("scores", scores, ("table", *RANK_SCORES))
    if group_scores is not None and method != "correlation":
        raise StratModelsError("group_scores= applies only to method='correlation'.")
    if value is not None and method != "wald":
        raise StratModelsError(
            f"method={method!r} tests no association only. For value=, use "
            "method='wald'."
        )
    unused = []
    if method in ("wald", "general") and not _is_table(scores):
        unused.append("This test uses no scores.")
    if method == "wald":
        return _wald(fit, 1.0 if value is None else value, alternative, unused)
    return _generalized(fit.tables, options._replace(method=method), unused)


def for_summary(fit: OrdinalFit) -> list[NamedTest]:
    """The test that goes with the measure, and without by= the other two."""
    tables, exposure = fit.tables, fit.design.exposure
    chosen = []
    scores = "modridit" if fit.measure == WIN_ODDS else "table"
    if fit.ordered and _within_limits(tables, len(exposure.levels)):
        chosen.append(Options("row-means", scores))
    if fit.design.groups is None or not fit.ordered:
        if fit.ordered and len(exposure.levels) > 1 and not exposure.arbitrary_order:
            chosen.append(Options("correlation", scores))
        few = len(tables.scale.labels) <= _MAX_SCORES or not fit.ordered
        size = len(exposure.levels) * (len(tables.scale.labels) - 1)
        if few and _within_limits(tables, size):
            chosen.append(Options("general"))
    return [test(fit, options) for options in chosen]


def _default(fit: OrdinalFit, options: Options) -> str:
    if options.value is not None:
        return "wald"
    return "row-means" if fit.ordered or not _is_table(options.scores) else "general"


def _is_table(scores: Any) -> bool:
    return isinstance(scores, str) and scores == "table"


def _within_limits(tables: OrdinalTabulation, size: int) -> bool:
    entries = len(tables.counts) * size**2
    return size <= MAX_CONTRASTS and entries <= _MAX_COVARIANCES


def _wald(fit: OrdinalFit, value: Any, alternative: str, said: list[str]) -> NamedTest:
    estimates, title = fit.estimates, fit.measure.title
    number = None if isinstance(value, (str, bool)) else as_number(value)
    if number is None or not 0 < number < np.inf:
        raise StratModelsError(
            f"value={value!r} must be a {title} on its own scale, a finite number "
            "above 0."
        )
    found = contrasts.wald(estimates.deviates(value=np.log(number)), alternative, None)
    sign = {"two-sided": "=", "greater": "<=", "less": ">="}[alternative]
    note = joined([*said, *notes.by_reason(estimates.index, cautions(fit))])
    null = f"{title} {sign} {number:g}"
    return NamedTest(found, estimates.index, "wald", _TITLES["wald"], null, note)


def _generalized(
    tables: OrdinalTabulation, options: Options, said: list[str]
) -> NamedTest:
    method, alternative = str(options.method), check_alternative(options.alternative)
    design, counts, title = tables.design, tables.counts, _TITLES[method]
    rows: Scores = None
    columns: Scores = None
    if method != "general":
        columns, sentence = _outcome_scores(tables.scale, options.scores, method)
        said = [sentence]
    if method == "correlation":
        rows = _group_scores(tables, options, said)
        if design.n_levels > 1:
            counts = counts[:, :, design.exposure.order]
    if method == "row-means" and isinstance(columns, str) and columns == "modridit":
        title = "Van Elteren's test"
    size = generalized_cmh.contrasts(design.n_levels + 1, rows)
    size *= generalized_cmh.contrasts(len(tables.scale.labels), columns)
    _check_request(tables, method, size, alternative)
    found = generalized_cmh.test(counts, rows, columns, alternative)
    sparse = _sparse(tables.counts, method) & (found.reason == "")
    index = pd.Index(["all"]) if design.groups is None else design.groups
    said += notes.where(
        index, sparse, "The expected counts are small, so the p-value is approximate."
    )
    null = _null(tables, method, alternative)
    return NamedTest(found, design.groups, method, title, null, joined(said))


def _check_request(
    tables: OrdinalTabulation, method: str, size: int, alternative: str
) -> None:
    if not _within_limits(tables, size):
        raise StratModelsError(
            f"method={method!r} would have {size:,} degrees of freedom in each of "
            f"{len(tables.counts):,} analyses, which is too many (the limit for one is "
            f"{MAX_CONTRASTS:,}). Combine levels, or use method='correlation'."
        )
    if alternative != "two-sided" and (size > 1 or method == "general"):
        raise StratModelsError(
            f"method={method!r} has no direction on these data. For a one-sided test, "
            "use method='correlation'."
        )


def _null(tables: OrdinalTabulation, method: str, alternative: str) -> str:
    exposure, outcome = tables.design.exposure, tables.design.outcome
    if alternative == "two-sided":
        return f"no association of {exposure.name} with {outcome}"
    if len(exposure.levels) > 1:
        return trend.null_text(exposure, alternative)
    way = "higher" if alternative == "greater" else "lower"
    return f"{outcome} is no {way} with {exposure.name} = {exposure.levels[0]}"


def _sparse(counts: FloatArray, method: str) -> BoolArray:
    """Cochran's rule on the expected counts; with scores, on the two kinds of them."""
    sizes, totals = counts.sum(axis=3), counts.sum(axis=2)
    mixed = np.count_nonzero(sizes, axis=2)[..., None] > 1
    shares = mixed * totals / np.maximum(totals.sum(axis=2, keepdims=True), 1)
    expected = sizes.swapaxes(1, 2) @ shares
    if method == "general":
        small = (expected > 0) & (expected < _MIN_EXPECTED)
        cells = (expected > 0).sum(axis=(1, 2))
        return small.sum(axis=(1, 2)) > _MAX_SHARE_OF_SMALL_CELLS * cells
    apart = expected.sum(axis=2) - expected.max(axis=2)
    return ((apart > 0) & (apart < _MIN_EXPECTED)).sum(axis=1) > 0


def _outcome_scores(scale: Scale, given: Any, method: str) -> tuple[Scores, str]:
    """The scores, and a sentence that says what they are."""
    labels, name = scale.labels, scale.labels.name
    if isinstance(given, (Mapping, pd.Series)):
        values = [value for _, value in given.items()]
        places = positions(index_of(list(given.keys())), labels)
        given = [values[i] if i >= 0 else None for i in places]
    else:
        own = scale.require_order(f"method={method!r}")
        if isinstance(given, str) and given in _RANKS:
            return given, f"The scores are {_RANKS[given]} within each stratum."
        given = own if isinstance(given, str) else given
    listed = pd.api.types.is_list_like(given, allow_sets=False)
    scores = np.array([as_number(x) for x in given] if listed else [], dtype=float)
    usable = len(scores) == len(labels) and np.isfinite(scores).all()
    if not usable or (len(labels) > 1 and not np.ptp(scores)):
        raise StratModelsError(
            f"scores must be 'table', 'rank', 'ridit' or 'modridit', or give a finite "
            f"number for each of the {len(labels):,} values of {name} "
            f"({listing(labels, len(labels))}), and not the same one for all."
        )
    if [as_number(label) for label in labels] == scores.tolist():
        return scores, Note(f"The scores are the values of {named(name)}.")
    pairs = [f"{label_text(x)} = {s:g}" for x, s in zip(labels, scores, strict=True)]
    if len(pairs) > _MAX_SCORES:
        pairs[_MAX_SCORES:] = ["..."]
    return scores, f"Scores: {', '.join(pairs)}."


def _group_scores(
    tables: OrdinalTabulation, options: Options, said: list[str]
) -> Scores:
    """In the levels' own order; but of two groups, the reference is the lower."""
    exposure = tables.design.exposure
    sizes = tables.counts.sum(axis=(0, 1, 3))[exposure.order].tolist()
    given, several = options.group_scores, len(exposure.levels) > 1
    if given is None and several and exposure.arbitrary_order:
        raise StratModelsError(
            f"method='correlation' needs the order of {exposure.name}, whose levels "
            f"stand in {exposure.arbitrary_order}. Give it with C({exposure.name}, "
            "levels=[...]) or group_scores={level: number}, or use method='row-means'."
        )
    if given is None and isinstance(options.scores, str) and options.scores in _RANKS:
        said.extend(trend.warn_about_order(exposure, sizes))
        return options.scores
    if given is None and not several:
        return np.arange(2.0)
    scores, sentence = trend.read_scores(exposure, given, sizes)
    said.append(filled(sentence, "Scores:", f"Scores of {named(exposure.name)}:"))
    return scores[exposure.order] if several else scores
