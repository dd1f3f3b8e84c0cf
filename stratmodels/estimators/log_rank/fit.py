"""The fit of a time to an event: its hazard ratios, and their ways to find limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.log_rank.cohort import Cohort
from stratmodels.inference.estimates import (
    WALD,
    Estimates,
    LimitMethod,
    Limits,
    by_group,
)
from stratmodels.methods import log_rank, partial_likelihood
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Statistic
from stratmodels.methods.measures import Measure
from stratmodels.methods.risk_sets import RiskSets
from stratmodels.reading.design import Design

HAZARD_RATIO = Measure("hazard_ratio", "hr", is_ratio=True, person_time=False)
EFRON, BRESLOW, MANTEL_COX = "efron", "breslow", "mantel-cox"
# The name of the estimator under each rule for ties.
TIES = {EFRON: "Cox (Efron)", BRESLOW: "Cox (Breslow)", MANTEL_COX: "Mantel-Cox"}


@dataclass(frozen=True, eq=False)
class LogRankFit:
    cohort: Cohort
    ties: str

    @property
    def design(self) -> Design:
        return self.cohort.design

    @property
    def title(self) -> str:
        return TIES[self.ties]

    @cached_property
    def excess(self) -> log_rank.Excess:
        return log_rank.excess(self.cohort.by_group)

    def for_likelihood(self, sets: RiskSets) -> RiskSets:
        """Mantel-Cox has no likelihood, and borrows Breslow's, which it is near."""
        return partial_likelihood.efron(sets) if self.ties == EFRON else sets

    @cached_property
    def terms(self) -> RiskSets:
        return self.for_likelihood(self.cohort.by_group)

    @cached_property
    def maximum(self) -> partial_likelihood.Maximum:
        return partial_likelihood.maximize(self.terms)

    @cached_property
    def estimate(self) -> log_rank.MantelCox | partial_likelihood.Maximum:
        if self.ties == MANTEL_COX:
            return log_rank.mantel_cox(self.cohort.by_group)
        return self.maximum

    @cached_property
    def in_strata(self) -> tuple[FloatArray, FloatArray]:
        """Each stratum's log ratios and variances, as (by= groups, strata, levels)."""
        sets, shape = self.cohort.by_stratum, (*self.cohort.codes.shape, -1)
        found = (
            log_rank.mantel_cox(sets)
            if self.ties == MANTEL_COX
            else partial_likelihood.maximize(self.for_likelihood(sets))
        )
        return found.params.reshape(shape), found.variance.reshape(shape)

    @cached_property
    def proportionality(self) -> Statistic:
        return partial_likelihood.proportionality(self.maximum)

    @cached_property
    def estimates(self) -> Estimates:
        score = LimitMethod(partial(_score_limits, self), partial(_score_at, self))
        return Estimates(
            estimator="LogRank",
            labels=self.design.comparison_index(),
            params=self.estimate.params.ravel(),
            variance=self.estimate.variance.ravel(),
            logged=True,
            methods={"wald": WALD, "score": score},
            covariance=partial(_covariance, self),
            name=self.title,
            measure=HAZARD_RATIO.name,
            terms=self.design.exposure.terms,
        )

    @cached_property
    def crude(self) -> LogRankFit:
        if not self.cohort.stratified:
            return self
        together = np.zeros(len(self.cohort.labels), dtype=np.intp)
        labels = pd.Index(["all"], name="stratum")
        return replace(self, cohort=self.cohort.coarsened(together, labels))


def _covariance(fit: LogRankFit) -> FloatArray:
    if fit.ties != MANTEL_COX:
        return by_group(fit.maximum.covariance, disjoint=True)
    se = fit.estimates.bse.reshape(fit.design.n_groups, -1)
    correlation = log_rank.mantel_cox_correlation(fit.cohort.by_group)
    return by_group(correlation * se[:, None] * se[:, :, None], disjoint=True)


def _score_deviates(fit: LogRankFit, params: FloatArray) -> FloatArray:
    if isinstance(fit.estimate, log_rank.MantelCox):
        return fit.estimate.deviates(params[:, None])[:, 0]
    return partial_likelihood.deviates(fit.terms, params)


def _require_two_groups(design: Design) -> None:
    if design.n_levels > 1:
        raise StratModelsError(
            f"method='score' is for two groups, and {design.exposure.name} has "
            f"{design.n_levels + 1}. Fit two of them at a time, with subset=."
        )


def _score_at(fit: LogRankFit, estimates: Estimates, value: float) -> FloatArray:
    _require_two_groups(fit.design)
    return _score_deviates(fit, np.full(len(estimates.params), value))


def _score_limits(fit: LogRankFit, estimates: Estimates, alpha: float) -> Limits:
    _require_two_groups(fit.design)
    deviates = partial(_score_deviates, fit)
    return partial_likelihood.score_limits(deviates, estimates.params, alpha)
