"""`cross_check` under a survey design: GLMs with cluster-robust errors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.inference.fit import Check, Fit
from stratmodels.inference.survey import variances as survey_errors
from stratmodels.methods import linearization, mantel_haenszel
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.cluster_totals import ClusterTotals
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.measures import Measure
from stratmodels.methods.replicates import ReplicateTotals
from stratmodels.regression import scoring
from stratmodels.regression.checks import close, equal
from stratmodels.regression.layout import NoFit

_MAX_STRATA = 300
_MAX_ENTRIES = 20_000_000
_PLAIN = (
    "statsmodels has no design strata or finite population, so both sides leave "
    "them out here."
)
_REFITTED = "The GLM was fitted again with each set of replicate weights."
_NEAR = "A different estimator: 'close' means within 10%."


@dataclass(frozen=True)
class _Robust:
    param: float
    se: float


def crude_glm(fit: Fit, row: int) -> Iterator[Check]:
    """Without strata the GLM is saturated, so it must equal the crude estimate."""
    source = _source(fit)
    t, measure = fit.counts.collapsed(), fit.measure
    totals = survey_errors.record(fit).totals.regrouped(np.zeros_like(fit.tables.codes))
    quantity, ours = f"crude {measure.title}", mantel_haenszel.pooled(t, measure)[row]
    try:
        theirs = _fit(t, totals, measure, row, _n_clusters(fit, row))
    except NoFit as why:
        yield Check(source, quantity, float(ours), math.nan, "equal", False, str(why))
        return
    effect = float(measure.inverse_link(np.array(theirs.param)))
    yield equal(source, quantity, ours, effect)
    se, note = _our_error(fit, t, totals, row)
    yield equal(source, "crude standard error", se, theirs.se, note)


def adjusted_glm(fit: Fit, row: int) -> Iterator[Check]:
    """With a term for each stratum. For differences it is Mantel-Haenszel's itself."""
    if not fit.tables.stratified:
        return
    t, measure, totals = fit.counts, fit.measure, survey_errors.record(fit).totals
    source, effect = _source(fit), float(fit.estimates.effect[row])
    try:
        theirs = _fit(t, totals, measure, row, _n_clusters(fit, row))
    except NoFit as why:
        expected = "close" if measure.is_ratio else "equal"
        yield Check(source, measure.title, effect, math.nan, expected, False, str(why))
        return
    se, note = _our_error(fit, t, totals, row)
    if not measure.is_ratio:
        yield equal(source, measure.title, effect, theirs.param)
        yield equal(source, "standard error", se, theirs.se, note)
        return
    # Under a design, either may be the more precise.
    excess = abs(se**2 - theirs.se**2)
    yield close(fit.estimates, row, source, measure.title, theirs.param, excess)
    agrees, note = math.isclose(se, theirs.se, rel_tol=0.1), f"{note} {_NEAR}".strip()
    yield Check(source, "standard error", se, theirs.se, "close", agrees, note)


def _source(fit: Fit) -> str:
    replicated = survey_errors.record(fit).replicates
    return "GLM (replicated)" if replicated else "GLM (cluster-robust)"


def _n_clusters(fit: Fit, row: int) -> float:
    survey = survey_errors.record(fit)
    if survey.strata is None:
        return survey.n_sampled
    return float(survey.group_clusters[row // fit.design.n_levels])


@quiet
def _our_error(
    fit: Fit, t: Counts, totals: ClusterTotals, row: int
) -> tuple[float, str]:
    """Mantel-Haenszel's standard error, under as much of the design as a GLM takes."""
    survey, note = survey_errors.record(fit), ""
    if isinstance(totals, ReplicateTotals):
        full, again = (
            fit.measure.link(mantel_haenszel.pooled(x, fit.measure))
            for x in (t, totals.counts(t.person_time))
        )
        return math.sqrt(totals.deviations(full, again).variance()[row]), _REFITTED
    if survey.strata or survey.population:
        totals, note = totals.unstratified(_n_clusters(fit, row)), _PLAIN
    columns = linearization.of_mantel_haenszel(t, fit.measure).matrix(totals.shape)
    return float(np.sqrt(totals.variance(columns[:, [row]])[0])), note


@dataclass(frozen=True)
class _Glm:
    """A fit of one comparison's weighted totals, relative to `unit` and `size`."""

    fitted: Any
    family: Any
    terms: FloatArray
    unit: float
    size: float
    # What turns its last coefficient into our link scale.
    scale: float

    @property
    def param(self) -> float:
        return float(self.fitted.params[-1] * self.scale)


def _fit(
    t: Counts, totals: ClusterTotals, measure: Measure, row: int, n_clusters: float
) -> _Robust:
    """Fit the weighted totals, and take the sandwich from the clusters' parts."""
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.stats.sandwich_covariance import cov_cluster

    if isinstance(totals, ReplicateTotals):
        return _refit(t, totals, measure, row)
    strata = _strata(t, measure, row)
    group, level = divmod(row, totals.shape[2] - 1)
    # The cells run through the unexposed strata, and then through the exposed ones.
    cluster, cell, events, sizes = totals.by_cluster(group, [0, level + 1], strata)
    _check_size(len(strata), len(cell))
    if n_clusters < 2:
        raise NoFit("Cluster-robust errors need two clusters.")
    glm = _glm(t, measure, row, strata)
    # A cluster can have an event at zero follow-up.
    sizes = np.maximum(sizes, 1e-30 * glm.size)
    parts = GLM(
        events / sizes / glm.unit,
        glm.terms[cell],
        glm.family,
        var_weights=sizes / glm.size,
    )
    scores = parts.score_obs(glm.fitted.params, scale=1.0)
    codes = np.unique(cluster, return_inverse=True)[1]
    sandwich = cov_cluster((scores, glm.fitted.covariance), codes, use_correction=False)
    se = math.sqrt(max(sandwich[-1, -1], 0) * n_clusters / (n_clusters - 1))
    return _Robust(glm.param, se * glm.scale)


def _refit(t: Counts, totals: ReplicateTotals, measure: Measure, row: int) -> _Robust:
    def param(one: Counts) -> float:
        return _glm(one, measure, 0, _strata(one, measure, 0)).param

    _check_size(
        n_strata := len(_strata(t, measure, row)), n_strata * len(totals.factor)
    )
    full, again = param(t.rows([row])), totals.counts(t.person_time)
    found = [param(again.rows([at])) for at in range(row, len(again.a), len(t.a))]
    variance = totals.deviations(np.array([full]), np.array(found)).variance()
    return _Robust(full, math.sqrt(variance[0]))


@quiet
def _strata(t: Counts, measure: Measure, row: int) -> IntArray:
    if not np.isfinite(measure.link(mantel_haenszel.pooled(t, measure))[row]):
        raise NoFit("A GLM needs an estimate that is finite on the link scale.")
    return np.flatnonzero(measure.takes_part(t)[row])


def _check_size(n_strata: int, n_rows: int) -> None:
    if n_strata > _MAX_STRATA or n_rows * n_strata > _MAX_ENTRIES:
        raise NoFit(
            f"The GLM would be too large, with {n_strata:,} strata and {n_rows:,} rows."
        )


def _glm(t: Counts, measure: Measure, row: int, strata: IntArray) -> _Glm:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    family = families.Poisson() if measure.is_ratio else families.Gaussian()
    if measure.name == "odds_ratio":
        family = families.Binomial()
    terms = np.tile(np.eye(len(strata)), (2, 1))
    terms = np.column_stack([terms, np.repeat([0.0, 1.0], len(strata))])
    all_events, all_sizes = (
        _both(x, y, row, strata) for x, y in ((t.b, t.a), (t.n0, t.n1))
    )
    # Relative to their means, so that the fit converges alike in any unit.
    unit = 1.0 if measure.name == "odds_ratio" else all_events.sum() / all_sizes.sum()
    size = all_sizes.mean()
    if unit == 0:
        raise NoFit("A GLM needs events.")
    model = GLM(
        all_events / all_sizes / unit, terms, family, var_weights=all_sizes / size
    )
    fitted = scoring.maximize(model)
    if not fitted.converged:
        raise NoFit("The GLM did not converge.")
    return _Glm(fitted, family, terms, unit, size, 1.0 if measure.is_ratio else unit)


def _both(
    unexposed: FloatArray, exposed: FloatArray, row: int, strata: IntArray
) -> FloatArray:
    return np.concatenate([unexposed[row, strata], exposed[row, strata]])
