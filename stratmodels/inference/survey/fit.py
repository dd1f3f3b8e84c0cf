"""From the fit of a survey's weighted counts to a fit that follows its design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.inference import notes
from stratmodels.inference.estimates import WALD
from stratmodels.inference.fit import CrossCheck, ExtraColumn, Fit, Tests
from stratmodels.inference.survey import description, hypotheses
from stratmodels.inference.survey import variances as survey_errors
from stratmodels.inference.survey.variances import record, standard_of
from stratmodels.messages import Caution
from stratmodels.methods import cluster_leverage, mantel_haenszel, standardization
from stratmodels.methods.arrays import Array, BoolArray, FloatArray
from stratmodels.methods.cluster_leverage import MIN_CLUSTERS
from stratmodels.methods.counts import Counts, first_reason, quiet, total

# The bounds of the cautions were tried in tests/benchmarks/survey_coverage.py.
# In equal clusters. A cell's total over fewer is too skewed for Wald's interval.
MIN_CLUSTERS_IN_CELL = 8
# A cell of clusters or uneven weights needs this many if it is a small part of the
# design, whose degrees of freedom then overstate what its variance rests on.
MIN_CLUSTERS_IN_SMALL_CELL = 16
# It is a small part if it is worth less than this share of the design's clusters.
MIN_SHARE_OF_CLUSTERS = 0.25
# It is of clusters or uneven weights if it is worth less than this share of its count.
MIN_SHARE_OF_COUNT = 0.75
# With fewer to expect, the heaviest rows often have none, which hides their variance.
MIN_EVENTS_BEHIND_VARIANCE = 6
# As a share of the variance. This much turns a miss rate of 5% into 7%.
MAX_MISSED_VARIANCE = 0.15
# Missing this much of the variance earns a warning as well.
MAX_MISSED_WITHOUT_WARNING = 0.35

_TESTS = Tests(
    association=hypotheses.association,
    trend=hypotheses.over_scores,
    homogeneity=hypotheses.homogeneity,
    modification=hypotheses.modification,
)


def design_based(fit: Fit, cross_checks: Sequence[CrossCheck]) -> Fit:
    """Keep the estimate, and replace all that takes subjects to be independent."""
    survey, df = record(fit), survey_errors.degrees(fit)
    spread = survey_errors.of_params(fit)
    variance = np.where(df > 0, spread.variance(), np.nan)
    finite = np.isfinite(fit.estimates.params)
    missed = cluster_leverage.share_missed(
        survey.totals,
        fit.counts,
        survey.unweighted,
        fit.estimate,
        standard_of(fit),
    )
    too_narrow = finite & (variance > 0) & (missed > MAX_MISSED_WITHOUT_WARNING)
    for text in notes.where(fit.index, too_narrow, _on_missed_variance(fit)):
        warn_about_inference(text)
    failed = finite & spread.failed
    unseen = finite & ~failed & ~(variance > 0)
    effect = np.where(finite & (variance > 0), variance / _if_random(fit), np.nan)
    fraction = None
    if fit.population_fraction:
        fraction = partial(survey_errors.population_fraction, fit.population_fraction)
    return replace(
        fit,
        estimate=replace(fit.estimate, variance=variance),
        df=df,
        without_errors=[(failed, description.REPLICATE_FAILED)],
        methods={"wald": WALD},
        covariance=survey_errors.covariance,
        standardized=survey_errors.standardized if fit.standardized else None,
        group_levels=survey_errors.group_levels,
        population_fraction=fraction,
        tests=_TESTS,
        find_cautions=partial(_cautions, missed),
        cross_checks=cross_checks,
        glm=_no_glm,
        variant=(*fit.variant, "survey"),
        details={**fit.details, **description.details(survey)},
        extra_columns=[ExtraColumn("design_effect", "Design effect", effect)],
        notes=[
            *fit.notes,
            *description.assumptions(survey),
            *notes.where(fit.index, unseen, description.no_variation(survey)),
        ],
    )


@quiet
def _if_random(fit: Fit) -> FloatArray:
    """The variance from a simple random sample of the same size, or person-time."""
    t, n_levels = fit.counts, fit.design.n_levels
    observed, weighted = (
        x.by_level(n_levels)[1].sum(axis=(1, 2)) for x in (record(fit).unweighted, t)
    )
    standard = standard_of(fit)
    if standard is None:
        found = mantel_haenszel.estimate(t, fit.measure)
    elif fit.measure.name == "odds_ratio":
        found = standardization.case_control(t, standard == "exposed")
    else:
        # Scaled up, since a group whose size is 1 or less would add no variance.
        sizes = np.stack([t.n1, t.n0])
        scale = 2 / sizes[sizes > 0].min()
        t, weighted = t.map(lambda x: x * scale), weighted * scale
        found = standardization.estimate(t, fit.measure, fit.estimate.weights, 0)
    variance = found.variance * (weighted / observed).repeat(n_levels)
    return np.where(variance > 0, variance, np.nan)


def _on_missed_variance(fit: Fit) -> str:
    if record(fit).replicates:
        return Caution(
            "A group lies in so few clusters, in some strata or in all, that the "
            "replicates may misjudge its variance.",
            "Use fewer strata or larger groups.",
        )
    if not fit.tables.stratified:
        return Caution(
            "A group lies in so few clusters that its variance cannot be estimated, so "
            "the confidence interval is too narrow.",
            "Compare the clusters' own risks or rates, as with a t test.",
        )
    return Caution(
        "Within strata, the groups lie in so few clusters that the confidence interval "
        "is too narrow.",
        "Matched sets must lie within clusters: name the sets in "
        "Survey(clusters=) and not in Survey(strata=), or use fewer strata.",
    )


def too_few_in_cell(
    worth: FloatArray, count: FloatArray, clusters: FloatArray
) -> BoolArray:
    """For cells that are `worth` so many equal clusters of the design's `clusters`."""
    small = worth < np.minimum(
        MIN_SHARE_OF_CLUSTERS * clusters, MIN_SHARE_OF_COUNT * count
    )
    return worth < np.where(small, MIN_CLUSTERS_IN_SMALL_CELL, MIN_CLUSTERS_IN_CELL)


def _cautions(missed: Array, fit: Fit, method: str) -> Array:
    survey, t = record(fit), fit.counts
    has_limits = ~np.isnan(fit.estimates.bse)
    clusters = survey.group_clusters.repeat(fit.design.n_levels)
    worth = cluster_leverage.clusters_by_cell(survey.totals, t, fit.estimate.used)
    count = cluster_leverage.observed_by_cell(survey.unweighted, fit.estimate.used)
    few = description.on_few_clusters(survey)
    cells = "events" if t.person_time else "events or non-events"
    thin = (
        f"A group's {cells} come from few clusters or a few large weights, so the Wald "
        "confidence interval is unreliable."
    )
    if fit.size > 1:
        thin = Caution(thin, "Join small exposure levels or by= groups if you can.")
    return first_reason(
        fit.size,
        (has_limits & (missed > MAX_MISSED_WITHOUT_WARNING), _on_missed_variance(fit)),
        (has_limits & (clusters < MIN_CLUSTERS), few),
        (has_limits & too_few_in_cell(worth, count, clusters).any(axis=0), thin),
        (has_limits & (missed > MAX_MISSED_VARIANCE), _on_missed_variance(fit)),
        (has_limits & _has_heavy_rows(fit), description.HEAVY_ROWS),
    )


@quiet
def _has_heavy_rows(fit: Fit) -> Array:
    """Each group is taken whole, as sparse strata have no rates of their own."""
    t, used = fit.counts, fit.estimate.used
    powers = (Counts.from_levels(x, x, t.person_time) for x in record(fit).powers)
    cells = np.array([[t.a, t.b], *([x.n1, x.n0] for x in (t, *powers))])
    whole = total(cells, used).swapaxes(1, 2)
    events, sizes = whole[:2]
    slopes = sizes / events if fit.measure.is_ratio else np.ones_like(sizes)
    behind = cluster_leverage.events_behind_variance(
        events, sizes, whole[2:], slopes, not t.person_time
    )
    return behind < MIN_EVENTS_BEHIND_VARIANCE


def _no_glm(fit: Fit, kind: str | None) -> NoReturn:
    raise StratModelsError(
        "fit_glm() fits the counts as if of independent subjects, so it would ignore "
        "the survey design. cross_check() compares with a GLM that has cluster-robust "
        "errors. For a model of your own, fit statsmodels' glm() to the rows, with "
        "var_weights= and fit(cov_type='cluster', cov_kwds={'groups': clusters})."
    )
