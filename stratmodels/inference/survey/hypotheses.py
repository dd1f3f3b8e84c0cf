"""The tests of association, trend, homogeneity and modification under a design."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_flag, check_option
from stratmodels.inference import notes, trend
from stratmodels.inference.association import check_alternative, check_value
from stratmodels.inference.fit import AssociationOptions, Fit, HomogeneityOptions
from stratmodels.inference.modification import check_method, groups_of
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.survey import variances as survey_errors
from stratmodels.inference.survey import whole_clusters
from stratmodels.inference.survey.variances import record
from stratmodels.messages import Caution, Note, filled, joined
from stratmodels.methods import cluster_leverage, design_tests, linearization
from stratmodels.methods.counts import first_reason, quiet
from stratmodels.reading.key_listing import listed_keys
from stratmodels.wording import label_text

# The most entries in the covariances of all the effects to be compared.
MAX_ENTRIES = 4_000_000
# With a cell worth fewer equal clusters, a stratum's Wald error is doubtful.
_MIN_CLUSTERS_IN_STRATUM_CELL = 5
_THIN_STRATA = Caution(
    "Its p-value is unreliable, as few clusters have events or non-events in {}.",
    "Join strata with Tables.merge().",
)
_FEW_CLUSTERS = Caution("With so few clusters, its p-value may be too small.")
_NO_ERROR = "there is no standard error"
_SIGNS = {"two-sided": "=", "greater": "<=", "less": ">="}
_UNDER_DESIGN = "with a survey design, as the other tests need independent subjects"


def association(fit: Fit, options: AssociationOptions) -> NamedTest:
    method = "wald" if options.method is None else options.method
    check_option("method", method, ("wald", "general"), _UNDER_DESIGN)
    alternative = check_alternative(options.alternative)
    if check_flag("correction", options.correction):
        raise StratModelsError(
            "correction=True applies only to the Cochran-Mantel-Haenszel test, which "
            "needs independent subjects. With a survey design, leave it out."
        )
    measure = fit.measure
    value = measure.null
    if options.value is not None:
        value = check_value(options.value, measure)
    if method == "general":
        check_option("alternative", alternative, ["two-sided"], "for method='general'")
        if value != measure.null:
            raise StratModelsError(
                f"value={value:g} applies only to method='wald', not to 'general'."
            )
        return _all_levels(fit)
    t = fit.estimates.deviates("wald", float(measure.link(np.array(value))))
    found = design_tests.student(t, survey_errors.degrees(fit), alternative, _NO_ERROR)
    null = f"{measure.title} {_SIGNS[alternative]} {value:g}"
    return NamedTest(found, fit.index, method, "Design-based Wald test", null)


def with_cautions(fit: Fit, test: NamedTest) -> NamedTest:
    """For a test shown alone. Under a design, it fails where the intervals do."""
    if fit.tables.survey is None:
        return test
    said = notes.by_reason(fit.index, fit.cautions())
    return replace(test, note=joined([test.note, *said]))


def _all_levels(fit: Fit) -> NamedTest:
    design, survey = fit.design, record(fit)
    shape = design.n_groups, design.n_levels
    covariance = survey_errors.of_params(fit).covariance(design.n_levels)
    known = ~np.isnan(fit.estimates.bse)
    found = design_tests.all_zero(
        fit.estimates.params.reshape(shape),
        covariance,
        known.reshape(shape),
        survey.group_df,
        _NO_ERROR,
    )
    title = "Design-based Wald test of all levels"
    null = f"no level of {design.exposure.name} has an effect"
    note = _left_out(fit.index[~known])
    return NamedTest(found, design.groups, "general", title, null, note)


@quiet
def over_scores(fit: Fit, given: Any, alternative: str) -> NamedTest:
    exposure, survey = fit.design.exposure, record(fit)
    alternative = check_alternative(alternative)
    scores, note = trend.read_scores(exposure, given)
    slope, columns = linearization.trend(fit.counts, scores)
    spread = survey_errors.spread(
        fit, columns, lambda t: linearization.trend(t, scores)[0]
    )
    variance, df = spread.variance(), survey.group_df
    t = np.where((variance > 0) & (df > 0), slope / np.sqrt(variance), np.nan)
    found = design_tests.student(t, df, alternative, f"{_NO_ERROR} of the slope")
    title, null = "Design-based test for trend", trend.null_text(exposure, alternative)
    return NamedTest(found, fit.design.groups, "trend", title, null, note)


@quiet
def homogeneity(fit: Fit, options: HomogeneityOptions) -> NamedTest:
    if (method := options.method) is not None:
        check_option("method", method, whole_clusters.METHODS, _UNDER_DESIGN)
    if options.zero_cells not in (None, "drop"):
        raise StratModelsError(
            f"zero_cells={options.zero_cells!r} is not available with a survey design, "
            "as adding 0.5 has no meaning for weighted counts. Leave it out, or join "
            "the strata that have zeros with Tables.merge_sparse()."
        )
    t, measure, totals = fit.counts, fit.measure, record(fit).totals
    title = "Design-based Wald test of homogeneity"
    null = f"the same {measure.title} in all strata"
    width = t.a.shape[1]
    if fit.size * width**2 > MAX_ENTRIES:
        found = design_tests.unavailable(fit.size, "there are too many strata")
        return NamedTest(found, fit.index, "wald", title, null)
    params = measure.link(measure.effect(t))
    variances = survey_errors.stratum_variances(fit)
    used = variances > 0
    found = design_tests.all_equal(
        params,
        survey_errors.of_strata(fit).covariance(width),
        used,
        survey_errors.degrees(fit),
        "fewer than two strata have a standard error",
    )
    wald = NamedTest(found, fit.index, "wald", title, null)
    strata = whole_clusters.of_strata(fit, params, variances)
    test = whole_clusters.chosen(wald, strata, method)
    ran = (test.found.reason == "")[:, None]
    left_out = measure.takes_part(t) & ~used & ran
    in_a_cell = cluster_leverage.fewest_clusters(totals, t, used, by_stratum=True)
    thin = in_a_cell < _MIN_CLUSTERS_IN_STRATUM_CELL
    said = notes.about(
        fit.tables, left_out, "For lack of a standard error, it leaves out {}."
    )
    thin &= used & ran
    said += notes.about(fit.tables, thin, _THIN_STRATA)
    clusters = record(fit).group_clusters.repeat(fit.design.n_levels)
    few = (clusters < cluster_leverage.MIN_CLUSTERS) & ran[:, 0]
    said += notes.where(fit.index, few, _FEW_CLUSTERS)
    cautions = first_reason(
        fit.size,
        (thin.sum(axis=-1) > 0, filled(_THIN_STRATA, "{}", "some strata")),
        (few, _FEW_CLUSTERS),
    )
    cautions = np.where(test.caution_by_row != "", test.caution_by_row, cautions)
    return replace(test, note=joined([test.note, *said]), cautions=cautions)


def modification(fit: Fit, method: str | None = None) -> NamedTest:
    design, survey = fit.design, record(fit)
    groups = groups_of(design)
    if method is not None:
        check_method(method, whole_clusters.METHODS, _UNDER_DESIGN)
    title, terms = "Design-based Wald test of modification", design.exposure.terms
    null = f"the same effect in each group of {', '.join(map(str, groups.names))}"
    if fit.size * len(groups) > MAX_ENTRIES:
        found = design_tests.unavailable(len(terms), "there are too many groups")
        return NamedTest(found, pd.Index(terms), "wald", title, null)
    # The comparisons of each term, group by group.
    order = np.arange(fit.size).reshape(len(groups), len(terms)).T
    known = ~np.isnan(fit.estimates.bse[order])
    found = design_tests.all_equal(
        fit.estimates.params[order],
        survey_errors.of_params(fit).covariance(len(groups), order.ravel()),
        known,
        np.full(len(terms), float(survey.df)),
        "fewer than two groups have a standard error",
    )
    wald = NamedTest(found, pd.Index(terms), "wald", title, null)
    test = whole_clusters.chosen(wald, whole_clusters.of_groups(fit), method)
    said = [test.note, _left_out(groups[~known.all(axis=0)])]
    if (doubtful := ((fit.cautions()[order] != "") & known).any(axis=0)).any():
        names = listed_keys(groups[doubtful], label_text).marked
        said.append(
            Caution(
                "Its p-value is unreliable, as are the confidence intervals for "
                f"{names}."
            )
        )
    return replace(test, note=joined(said))


def _left_out(labels: pd.Index) -> str:
    if labels.empty:
        return ""
    return Note(
        f"Left out where {_NO_ERROR}: {listed_keys(labels, label_text).marked}."
    )
