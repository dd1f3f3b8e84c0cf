"""Design-based errors of a fit's estimates, its strata and its groups' risks."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from stratmodels.inference.fit import Fit
from stratmodels.methods import impact, linearization, standardization
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.linearization import Slopes
from stratmodels.tables.survey_record import SurveyRecord

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def record(fit: Fit) -> SurveyRecord:
    assert fit.tables.survey is not None
    return fit.tables.survey


def standard_of(fit: Fit) -> str | None:
    """The name of an internal standard, or "outside"; None for Mantel-Haenszel."""
    given = fit.options.get("standard")
    internal = isinstance(given, str) and given in ("exposed", "unexposed", "total")
    return given if given is None or internal else "outside"


def degrees(fit: Fit) -> FloatArray:
    """Each comparison has the degrees of freedom of its `by=` group."""
    return record(fit).group_df.repeat(fit.design.n_levels)


def slopes(fit: Fit) -> Slopes:
    """The derivatives of `params`."""
    t, standard = fit.counts, standard_of(fit)
    if standard is None:
        return linearization.of_mantel_haenszel(t, fit.measure)
    return linearization.of_standardized(t, fit.measure, fit.estimate.weights, standard)


def columns(fit: Fit) -> csr_array:
    return slopes(fit).matrix(record(fit).totals.shape)


def variance(fit: Fit, found: Slopes) -> FloatArray:
    """Of any statistic of each comparison; NaN without degrees of freedom."""
    totals = record(fit).totals
    variances = totals.variance(found.matrix(totals.shape))
    return np.where(degrees(fit) > 0, variances, np.nan)


def covariance(fit: Fit) -> FloatArray:
    """Groups share clusters, and levels share their reference too."""
    matrix = record(fit).totals.covariance(columns(fit), fit.size)[0]
    lacking = np.isnan(fit.estimates.bse)
    matrix[lacking] = matrix[:, lacking] = np.nan
    return matrix


def stratum_columns(fit: Fit) -> csr_array:
    found = linearization.of_strata(fit.counts, fit.measure)
    return found.matrix(record(fit).totals.shape, by_stratum=True)


def stratum_variances(fit: Fit) -> FloatArray:
    """NaN where a group lies in one cluster, whose variation cannot be seen."""
    t, totals = fit.counts, record(fit).totals
    variances = totals.variance(stratum_columns(fit)).reshape(t.a.shape)
    for size in (Slopes.of(t, n1=1.0), Slopes.of(t, n0=1.0)):
        clusters = totals.effective_clusters(size.matrix(totals.shape, by_stratum=True))
        variances[clusters.reshape(t.a.shape) < 1 + 1e-9] = np.nan
    finite = np.isfinite(fit.measure.link(fit.measure.effect(t)))
    return np.where(finite, variances, np.nan)


@quiet
def levels(
    fit: Fit, found: list[tuple[FloatArray, Slopes]], alpha: float
) -> dict[str, FloatArray]:
    """The risk or rate of each group in columns, with its standard error and limits."""
    intervals = {}
    for group, (level, own) in zip(("exposed", "unexposed"), found, strict=True):
        variances = np.where(np.isnan(level), np.nan, variance(fit, own))
        limits = standardization.level_limits(
            level, variances, fit.counts.person_time, alpha, degrees(fit)
        )
        intervals[group] = np.column_stack([level, np.sqrt(variances), *limits])
    return intervals


@quiet
def group_levels(fit: Fit, alpha: float) -> FloatArray:
    """Each level's weighted risk or rate and its limits, the reference's first."""
    t, design = fit.counts, fit.design
    found = []
    for own in (t, t.swapped()):
        size = own.n1.sum(axis=-1, keepdims=True)
        level = own.a.sum(axis=-1, keepdims=True) / size
        change = Slopes.of(t, a=1 / size, n1=-level / size)
        found.append((level[:, 0], change if own is t else change.swapped()))
    exposed, unexposed = (
        np.delete(intervals, 1, axis=1).reshape(design.n_groups, design.n_levels, 3)
        for intervals in levels(fit, found, alpha).values()
    )
    return np.hstack([unexposed[:, :1], exposed]).reshape(-1, 3)


@quiet
def population_fraction(
    estimate: Callable[[Fit], tuple[Array, Array]], fit: Fit
) -> tuple[FloatArray, FloatArray]:
    """The log of ``1 - p (1 - 1 / ratio)``, with p the exposed share of all events."""
    t, (log, _) = fit.counts, estimate(fit)
    cases = impact.all_cases(t, fit.design.n_levels)
    p, inverse = t.a.sum(axis=-1) / cases, np.exp(-fit.estimates.params)
    of_p = Slopes.of(t, a=1.0, all_events=-p[:, None]).times(1 / cases)
    change = of_p.times(inverse - 1) + slopes(fit).times(-p * inverse)
    return log, variance(fit, change.times(np.exp(-log)))


def standardized(fit: Fit, alpha: float) -> dict[str, FloatArray]:
    found = linearization.standardized_levels(
        fit.counts, fit.estimate.weights, str(standard_of(fit))
    )
    intervals = levels(fit, found, alpha)
    for failed, _ in fit.failures:
        for values in intervals.values():
            values[failed] = np.nan
    return intervals
