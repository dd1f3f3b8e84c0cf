"""Design-based errors of a fit's estimates, its strata and its groups' risks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from stratmodels.inference.fit import Fit
from stratmodels.methods import impact, linearization, mantel_haenszel, standardization
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.linearization import Slopes
from stratmodels.methods.replicates import ReplicateTotals, Spread
from stratmodels.tables.survey_record import SurveyRecord

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Statistic = Callable[[Counts], FloatArray]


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


def spread(fit: Fit, columns: csr_array, statistic: Statistic) -> Spread:
    """`columns` are the derivatives of `statistic`, a function of many tables."""
    totals = record(fit).totals
    if not isinstance(totals, ReplicateTotals):
        return Spread(totals, columns)
    replicated = totals.counts(fit.counts.person_time)
    full, again = (quiet(statistic)(t) for t in (fit.counts, replicated))
    return Spread(totals, columns, totals.deviations(full, again))


def of_params(fit: Fit) -> Spread:
    columns = slopes(fit).matrix(record(fit).totals.shape)
    return spread(fit, columns, partial(_params, fit))


def of_strata(fit: Fit) -> Spread:
    found, measure = linearization.of_strata(fit.counts, fit.measure), fit.measure
    columns = found.matrix(record(fit).totals.shape, by_stratum=True)
    return spread(fit, columns, lambda t: measure.link(measure.effect(t)))


def variance(fit: Fit, found: Slopes, statistic: Statistic) -> FloatArray:
    """Of any statistic of each comparison; NaN without degrees of freedom."""
    variances = spread(
        fit, found.matrix(record(fit).totals.shape), statistic
    ).variance()
    return np.where(degrees(fit) > 0, variances, np.nan)


def _params(fit: Fit, t: Counts) -> FloatArray:
    standard, measure = standard_of(fit), fit.measure
    if standard is None:
        return measure.link(mantel_haenszel.pooled(t, measure))
    if measure.name == "odds_ratio":
        return standardization.case_control(t, standard == "exposed").params
    return standardization.estimate(t, measure, _population(fit, t), 0).params


def _population(fit: Fit, t: Counts) -> FloatArray:
    """The standard for the tables of all replicates. An internal one varies too."""
    standard, n_levels = standard_of(fit), fit.design.n_levels
    if standard == "outside":
        return np.tile(fit.estimate.weights, (len(t.a) // fit.size, 1))
    if standard == "total":
        return t.by_level(n_levels)[1].sum(axis=1).repeat(n_levels, axis=0)
    return t.n1 if standard == "exposed" else t.n0


def covariance(fit: Fit) -> FloatArray:
    """Groups share clusters, and levels share their reference too."""
    matrix = of_params(fit).covariance(fit.size)[0]
    lacking = np.isnan(fit.estimates.bse)
    matrix[lacking] = matrix[:, lacking] = np.nan
    return matrix


def stratum_variances(fit: Fit) -> FloatArray:
    """NaN where a group lies in one cluster, whose variation cannot be seen."""
    t, totals = fit.counts, record(fit).totals
    variances = of_strata(fit).variance().reshape(t.a.shape)
    for size in (Slopes.of(t, n1=1.0), Slopes.of(t, n0=1.0)):
        clusters = totals.effective_clusters(size.matrix(totals.shape, by_stratum=True))
        variances[clusters.reshape(t.a.shape) < 1 + 1e-9] = np.nan
    finite = np.isfinite(fit.measure.link(fit.measure.effect(t)))
    return np.where(finite, variances, np.nan)


@quiet
def levels(
    fit: Fit, both: Callable[[Counts], list[tuple[FloatArray, Slopes]]], alpha: float
) -> dict[str, FloatArray]:
    """The risk or rate of each group in columns, with its standard error and limits.

    `both` gives the exposed group's and the unexposed group's, with their derivatives.
    """
    intervals = {}
    for at, (level, own) in enumerate(both(fit.counts)):
        group = ("exposed", "unexposed")[at]
        variances = variance(fit, own, partial(_level, both, at))
        variances = np.where(np.isnan(level), np.nan, variances)
        limits = standardization.level_limits(
            level, variances, fit.counts.person_time, alpha, degrees(fit)
        )
        intervals[group] = np.column_stack([level, np.sqrt(variances), *limits])
    return intervals


def _level(
    both: Callable[[Counts], list[tuple[FloatArray, Slopes]]], at: int, t: Counts
) -> FloatArray:
    return both(t)[at][0]


def _crude_levels(t: Counts) -> list[tuple[FloatArray, Slopes]]:
    found = []
    for own in (t, t.swapped()):
        size = own.n1.sum(axis=-1, keepdims=True)
        level = own.a.sum(axis=-1, keepdims=True) / size
        change = Slopes.of(t, a=1 / size, n1=-level / size)
        found.append((level[:, 0], change if own is t else change.swapped()))
    return found


@quiet
def group_levels(fit: Fit, alpha: float) -> FloatArray:
    """Each level's weighted risk or rate and its limits, the reference's first."""
    design = fit.design
    exposed, unexposed = (
        np.delete(intervals, 1, axis=1).reshape(design.n_groups, design.n_levels, 3)
        for intervals in levels(fit, _crude_levels, alpha).values()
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
    return log, variance(fit, change.times(np.exp(-log)), partial(_log_rest, fit))


def _log_rest(fit: Fit, t: Counts) -> FloatArray:
    p = t.a.sum(axis=-1) / impact.all_cases(t, fit.design.n_levels)
    return np.log1p(-p * (1 - np.exp(-_params(fit, t))))


def standardized(fit: Fit, alpha: float) -> dict[str, FloatArray]:
    def both(t: Counts) -> list[tuple[FloatArray, Slopes]]:
        population = fit.estimate.weights if t is fit.counts else _population(fit, t)
        return linearization.standardized_levels(t, population, str(standard_of(fit)))

    intervals = levels(fit, both, alpha)
    for failed, _ in fit.failures:
        for values in intervals.values():
            values[failed] = np.nan
    return intervals
