"""Standardized prevalences and rates that follow a survey's design."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha
from stratmodels.estimators.rates.direct.fit import MIN_EVENTS, RatesFit
from stratmodels.estimators.rates.weighted import Weighted
from stratmodels.inference.estimates import Estimates, Limits
from stratmodels.inference.survey import description
from stratmodels.inference.survey.fit import (
    MAX_MISSED_VARIANCE,
    MIN_CLUSTERS_IN_CELL,
    MIN_EVENTS_BEHIND_VARIANCE,
    MIN_SHARE_OF_COUNT,
    too_few_in_cell,
)
from stratmodels.messages import Caution, Reason, prefixed
from stratmodels.methods import survey_rates
from stratmodels.methods.arrays import BoolArray, FloatArray, TextArray
from stratmodels.methods.cluster_leverage import MIN_CLUSTERS, events_behind_variance
from stratmodels.methods.counts import first_reason, quiet
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.replicates import ReplicateTotals, Spread
from stratmodels.methods.standardization import level_limits
from stratmodels.results.base import plain_texts

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Squared populations times strata. An internal standard ties each rate to all cells.
MAX_INTERNAL_SLOPES = 5_000_000
# With clustered events worth fewer equal clusters, logit and log limits missed too
# often in tests/benchmarks/survey_rates_coverage.py.
MIN_CLUSTERS_FOR_WALD = 12
KORN_GRAUBARD = "korn-graubard"

_THIN_STRATA = Caution(
    "Some strata lie in so few clusters that their variance cannot be estimated, so "
    "the confidence interval may be too narrow.",
    "Use wider bands.",
)
_FEW = Caution(f"Fewer than {MIN_EVENTS} events, so the estimate is unstable.")


@dataclass(frozen=True, eq=False)
class SurveyRatesFit(RatesFit):
    """`counts` are weighted, and their Poisson variance is not used."""

    # Whether the standard is the sample's own, and so varies with it.
    internal: bool

    @property
    def weighted(self) -> Weighted:
        assert self.data.weighted is not None
        return self.data.weighted

    @property
    def is_prevalence(self) -> bool:
        return self.data.denominator == "people"

    @property
    def methods(self) -> tuple[str, ...]:
        return (KORN_GRAUBARD, "logit") if self.is_prevalence else ("log",)

    @cached_property
    def rate(self) -> FloatArray:
        weighted = self.weighted
        found = survey_rates.standardized(
            weighted.events, weighted.time, self._standard
        )
        return np.where(np.isnan(self.counts.rate), np.nan, found)

    @cached_property
    def variance(self) -> FloatArray:
        known = ~np.isnan(self.rate) & (self.weighted.design.group_df > 0)
        return np.where(known, self._spread.variance(), np.nan)

    @cached_property
    def observed(self) -> tuple[FloatArray, FloatArray]:
        """Unweighted events and sizes, in the strata that the standard counts."""
        events, sizes = (x[:, self.standard.weights > 0] for x in self.data.grid())
        return events.sum(axis=1), sizes.sum(axis=1)

    @cached_property
    def estimates(self) -> Estimates:
        df = self.weighted.design.group_df
        return replace(self.make_estimates(), df=df, covariance=self._log_covariance)

    def limits(self, alpha: float, method: str) -> Limits:
        df = self.weighted.design.group_df
        if method == KORN_GRAUBARD:
            n = self.observed[1]
            return survey_rates.korn_graubard(self.rate, self.variance, n, df, alpha)
        return level_limits(self.rate, self.variance, not self.is_prevalence, alpha, df)

    @cached_property
    def reasons(self) -> TextArray:
        advice = f"Use method={KORN_GRAUBARD!r}." if self.is_prevalence else ""
        at_edge = (self.rate == 0) | (self.is_prevalence & (self.rate == 1))
        found = first_reason(
            len(self.rate),
            (self._spread.failed, description.REPLICATE_FAILED),
            (
                self.weighted.design.group_df <= 0,
                Reason(
                    "This population lies in too few clusters to have degrees of "
                    "freedom."
                ),
            ),
            (
                at_edge,
                Reason(
                    "With no events, or only events, there is no standard error.",
                    advice,
                ),
            ),
            (self.variance == 0, description.no_variation(self.weighted.design)),
            (
                self.observed[1] <= 1,
                Reason("There is no confidence interval from a single subject."),
            ),
        )
        return np.where(np.isnan(self.rate), self.why_no_rate, found)

    def cautions(self, method: str) -> TextArray:
        design, (events, _) = self.weighted.design, self.observed
        cells = "events or non-events" if self.is_prevalence else "events"
        thin = Caution(
            f"The {cells} come from few clusters or a few large weights, so the "
            "confidence interval is unreliable.",
            "Use wider bands or larger populations if you can.",
        )
        cautions = first_reason(
            len(events),
            *self.data.caution_rules(),
            (design.group_clusters < MIN_CLUSTERS, description.on_few_clusters(design)),
            (self._missed > MAX_MISSED_VARIANCE, _THIN_STRATA),
            (events < MIN_EVENTS, _FEW),
            (self._thin(method), thin),
            (
                self._events_behind_variance() < MIN_EVENTS_BEHIND_VARIANCE,
                description.HEAVY_ROWS,
            ),
        )
        cautions[np.isnan(self.limits(0.05, method)[0])] = ""
        return cautions

    def notes(self, method: str | None = None) -> list[str]:
        said = super().notes(method) + description.assumptions(self.weighted.design)
        lacking = np.isnan(self.limits(0.05, self.estimates.choose(method))[0])
        reasons = np.where(lacking & ~np.isnan(self.rate), self.reasons, "")
        for text in filter(None, dict.fromkeys(reasons)):
            names = self.data.name_groups(reasons == text)
            said.append(prefixed(f"{names}: ", text) if self.data.grouping else text)
        return said

    @quiet
    def ratios(self, reference: Hashable, alpha: float) -> pd.DataFrame:
        alpha, at = check_alpha(alpha), self.position_of(reference)
        rate, design = self.rate, self.weighted.design
        of_logs = self._slopes.multiply(np.where(rate > 0, 1 / rate, 0.0)).tocsr()
        spread = self._spread_of(
            of_logs - of_logs[:, np.full(len(rate), at)],
            lambda rates: np.log(rates / rates[..., [at]]),
        )
        variance, effect = spread.variance(), rate / rate[at]
        known = ~np.isnan(self.estimates.bse + self.estimates.bse[at]) & (variance > 0)
        df = np.full(len(rate), design.df)
        if len(rate) > 2:
            # The clusters of other populations add nothing to these two.
            df = np.minimum(df, design.group_df + design.group_df[at] + 1)
        se = np.sqrt(np.where(known, variance, np.nan))
        lower, upper = np.exp(wald_limits(np.log(effect), se, alpha, df))
        unknown = Reason(
            "The ratio has no finite estimate in some replicate, or no variance."
        )
        reasons = _own_or_reference(self.reasons, at)
        reasons[reasons == ""] = unknown
        cautions = _own_or_reference(self.cautions(self.methods[-1]), at)
        columns = {
            "effect": effect,
            "lower": lower,
            "upper": upper,
            "reason": plain_texts(np.where(known, "", reasons)),
            "caution": plain_texts(np.where(known, cautions, "")),
        }
        return pd.DataFrame(columns, self.data.groups).iloc[np.arange(len(rate)) != at]

    @quiet
    def strata_frame(self) -> pd.DataFrame:
        data, frame = self.data, super().strata_frame()
        pairs = np.unique(data.group * len(data.strata) + data.stratum)
        events, time = (x.ravel()[pairs] for x in data.weighted_grid())
        rate = np.where(time > 0, events / time * self.per, np.nan)
        return frame.assign(rate=rate, weighted_events=events, weighted_time=time)

    def collapsed(self) -> RatesFit:
        return design_based(super().collapsed(), internal=False)

    @quiet
    def _log_covariance(self) -> FloatArray:
        matrix = self._spread.covariance(len(self.rate))[0]
        rate = np.where(np.isnan(self.estimates.bse), np.nan, self.rate)
        return matrix / rate / rate[:, None]

    @property
    def _standard(self) -> FloatArray | None:
        return None if self.internal else self.standard.weights

    @cached_property
    def _slopes(self) -> csr_array:
        return survey_rates.slopes(*self.data.weighted_grid(), self._standard)

    @cached_property
    def _spread(self) -> Spread:
        return self._spread_of(self._slopes, np.asarray)

    def _spread_of(
        self, slopes: csr_array, of_rates: Callable[[FloatArray], FloatArray]
    ) -> Spread:
        totals = self.weighted.design.totals
        if not isinstance(totals, ReplicateTotals):
            return Spread(totals, slopes)
        events, sizes = totals.replicated[:, :, :, 0].swapaxes(0, 1)
        again = survey_rates.standardized(events, sizes, self._standard)
        deviations = totals.deviations(of_rates(self.rate), of_rates(again))
        return Spread(totals, slopes, deviations)

    @cached_property
    def _missed(self) -> FloatArray:
        weighted, observed = self.weighted, self.data.grid()[1]
        return survey_rates.share_missed(
            weighted.design.totals, weighted.time, observed, self.standard.weights
        )

    def _events_behind_variance(self) -> FloatArray:
        weighted = self.weighted
        return events_behind_variance(
            weighted.events,
            weighted.time,
            weighted.design.powers[:, :, 0],
            self.standard.weights,
            self.is_prevalence,
        )

    def _thin(self, method: str) -> BoolArray:
        """Whether few clusters hold the events, as the standard weighs them."""
        design, each = self.weighted.design, self.counts.weights
        events, sizes = self.observed
        cells = [(survey_rates.columns(each, 0.0), events)]
        if self.is_prevalence:
            cells.append((survey_rates.columns(-each, each), sizes - events))
        behind = survey_rates.clusters_behind_variance(
            design.totals, *self.data.grid(), self.standard.weights, self.is_prevalence
        )
        thin = behind < MIN_CLUSTERS_IN_CELL
        for slopes, count in cells:
            worth = design.totals.effective_clusters(slopes)
            thin |= too_few_in_cell(worth, count, design.group_clusters)
            if method != KORN_GRAUBARD:
                thin |= worth < np.minimum(
                    MIN_CLUSTERS_FOR_WALD, MIN_SHARE_OF_COUNT * count
                )
        return thin


def design_based(fit: RatesFit, internal: bool) -> SurveyRatesFit:
    n_groups, n_strata = len(fit.data.groups), len(fit.data.strata)
    # With one stratum, the standard has no mix to vary.
    internal = internal and n_strata > 1
    if internal and n_groups**2 * n_strata > MAX_INTERNAL_SLOPES:
        raise StratModelsError(
            f"With survey=, {n_groups:,} populations are too many for the standard "
            "'total'. Pass a published standard, or a size for each stratum."
        )
    return SurveyRatesFit(**vars(fit), internal=internal)


def _own_or_reference(texts: TextArray, at: int) -> TextArray:
    found = texts.copy()
    if texts[at]:
        found[texts == ""] = prefixed("In the reference: ", texts[at])
    return found
