"""Directly standardized rates of populations: the record of a fit, and its cautions."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, warn_about_data
from stratmodels.estimators.rates.populations import Populations
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.messages import Caution, Reason, named, prefixed
from stratmodels.methods import adjusted_rates
from stratmodels.methods.adjusted_rates import WeightedCounts
from stratmodels.methods.arrays import BoolArray, FloatArray, TextArray
from stratmodels.methods.counts import first_reason, quiet
from stratmodels.tables.labels import positions
from stratmodels.tables.standard_weights import Standard
from stratmodels.wording import counted, label_text, listing

# With fewer, the standard error is over about a third of the rate.
MIN_EVENTS = 10
_FEW = (
    f"Fewer than {MIN_EVENTS} events, so the rate is unstable. Pool more years or "
    "areas before you rank it."
)
_FEW_FOR_METHOD = Caution(
    f"Fewer than {MIN_EVENTS} events, so the rate is unstable, and the confidence "
    "interval may be missing or too narrow.",
    "Use method='gamma'.",
)
_UNEVEN = Caution(
    "A stratum with little person-time has a large weight, so the confidence interval "
    "may be too narrow.",
    "Use method='gamma'.",
)


@dataclass(frozen=True, eq=False)
class RateRows:
    """The numbers of a table of rates, for one alpha and one method."""

    alpha: float
    method: str
    # The rate, and its lower and upper limit, in columns.
    intervals: FloatArray
    cautions: TextArray

    @property
    def only_few_events(self) -> bool:
        """Whether all the cautions say that, and nothing against the interval."""
        return set(self.cautions) <= {"", _FEW}


@dataclass(frozen=True, eq=False)
class RatesFit:
    data: Populations
    standard: Standard
    per: float
    counts: WeightedCounts
    # For each population, over all strata.
    events: FloatArray
    time: FloatArray
    # The adjusted rate of all populations together, times `per`.
    overall: float
    # Why a population has no rate, or "".
    why_no_rate: TextArray

    @property
    def reasons(self) -> TextArray:
        """Why a population may lack a rate or an interval."""
        return self.why_no_rate

    @property
    def methods(self) -> tuple[str, ...]:
        return adjusted_rates.METHODS

    @property
    def rate(self) -> FloatArray:
        return self.counts.rate

    @property
    def variance(self) -> FloatArray:
        return self.counts.variance

    def limits(self, alpha: float, method: str) -> Limits:
        return adjusted_rates.limits(self.counts, alpha, method)

    @property
    @quiet
    def crude(self) -> FloatArray:
        events, time = self.events, self.time
        if self.data.weighted:
            events, time = (x.sum(axis=1) for x in self.data.weighted_grid())
        return np.where(time > 0, events / time * self.per, np.nan)

    @property
    def unit(self) -> str:
        return f"per {self.per:,.10g} {self.data.unit}"

    @cached_property
    def estimates(self) -> Estimates:
        return self.make_estimates()

    @quiet
    def make_estimates(self) -> Estimates:
        rate = self.rate
        methods = {
            name: LimitMethod(partial(_log_limits, self, name), _no_test)
            for name in self.methods
        }
        is_prevalence = self.data.weighted and self.data.denominator == "people"
        return Estimates(
            estimator="AdjustedRates",
            labels=self.data.groups,
            params=np.log(rate * self.per),
            variance=self.variance / rate**2,
            logged=True,
            methods=methods,
            ceiling=self.per if is_prevalence else None,
            name="Adjusted rates",
            measure="rate",
            terms=self.data.grouping,
        )

    def rows(self, alpha: float, method: str | None) -> RateRows:
        alpha, method = check_alpha(alpha), self.estimates.choose(method)
        intervals = np.column_stack([self.rate, *self.limits(alpha, method)]) * self.per
        return RateRows(alpha, method, intervals, self.cautions(method))

    def cautions(self, method: str) -> TextArray:
        few = self.counts.events.sum(axis=1) < MIN_EVENTS
        cases = [(few, _FEW)]
        if method != "gamma":
            uneven = adjusted_rates.uneven(self.counts)
            cases = [(few, _FEW_FOR_METHOD), (uneven, _UNEVEN)]
        cautions = first_reason(len(few), *self.data.caution_rules(), *cases)
        failed = np.isnan(self.counts.rate)
        cautions[failed] = ""
        return cautions

    def notes(self, method: str | None = None) -> list[str]:
        said = [*self.data.notes, *self.standard.notes, *self.data.notes_on_people()]
        if (idle := self.standard.weights == 0).any():
            names = listing(self.data.strata[idle], int(idle.sum()))
            said.append(
                f"The standard gives no weight to {names}, whose events count in the "
                "crude rate alone."
            )
        failed = np.isnan(self.counts.rate)
        if failed.any():
            said.append(_without_rates(self.data, failed))
        cautions = self.cautions(self.estimates.choose(method))
        for text in dict.fromkeys(cautions[~failed]):
            if text in self.data.notes:
                continue
            if text and self.data.grouping:
                names = self.data.name_groups(cautions == text)
                said.append(prefixed(f"{names.marked}: ", text))
            elif text:
                said.append(text)
        return said

    def position_of(self, reference: Hashable) -> int:
        """Where the population is that others are to be compared with."""
        groups = self.data.groups
        if len(groups) < 2:
            raise StratModelsError(
                "ratios() needs two populations or more. Name their column before '|', "
                "as in 'deaths ~ region | age'."
            )
        at = (
            positions(groups, [reference])[0] if isinstance(reference, Hashable) else -1
        )
        if at < 0:
            raise StratModelsError(
                f"reference={reference!r} is not one of the populations, which are "
                f"{listing(groups, len(groups))}."
            )
        if self.why_no_rate[at]:
            raise StratModelsError(
                f"'{label_text(groups[at])}' has no rate to compare with. "
                f"{self.why_no_rate[at]}"
            )
        return int(at)

    @quiet
    def ratios(self, reference: Hashable, alpha: float) -> pd.DataFrame:
        groups, alpha = self.data.groups, check_alpha(alpha)
        at = self.position_of(reference)
        others = np.arange(len(groups)) != at
        one, base = self.counts.rows(others), self.counts.rows(~others)
        lower, upper = adjusted_rates.ratio_limits(one, base, alpha)
        columns = {"effect": one.rate / base.rate, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, groups[others])

    @quiet
    def strata_frame(self) -> pd.DataFrame:
        data = self.data
        frame = data.frame({"events": data.events, "time": data.time})
        pairs = np.unique(data.group * len(data.strata) + data.stratum)
        shares = self.standard.weights / self.standard.weights.sum()
        return frame.assign(
            events=data.as_counts(frame["events"].to_numpy()),
            rate=frame["events"] / frame["time"].where(frame["time"] > 0) * self.per,
            weight_percent=100 * shares[pairs % len(data.strata)],
        )

    def collapsed(self) -> RatesFit:
        standard = replace(self.standard, name="", weights=np.ones(1))
        return fit_rates(self.data.collapsed(), standard, self.per)


def fit_rates(data: Populations, standard: Standard, per: float) -> RatesFit:
    events, time = data.weighted_grid()
    counts = adjusted_rates.standardize(events, time, standard.weights)
    reasons = np.full(len(events), "", dtype=object)
    failed = np.isnan(counts.rate)
    for row in np.flatnonzero(failed):
        reasons[row] = _no_time(
            data, int(row), (time[row] == 0) & (standard.weights > 0)
        )
    if failed.all() and len(failed) == 1:
        raise StratModelsError(reasons[0])
    if failed.any():
        warn_about_data(_without_rates(data, failed))
    overall = adjusted_rates.standardize(
        events.sum(axis=0)[None], time.sum(axis=0)[None], standard.weights
    )
    if data.weighted:
        events, time = data.grid()
    return RatesFit(
        data=data,
        standard=standard,
        per=per,
        counts=counts,
        events=events.sum(axis=1),
        time=time.sum(axis=1),
        overall=float(overall.rate[0] * per),
        why_no_rate=reasons,
    )


def _no_time(data: Populations, group: int, strata: BoolArray) -> str:
    blank = {i: data.gaps.blank.get((group, int(i))) for i in np.flatnonzero(strata)}
    if column := next(filter(None, blank.values()), None):
        own = [data.strata[i] for i, name in blank.items() if name == column]
        return Reason(
            f"{named(column)} is blank in {listing(own, len(own))}, to which the "
            "standard gives weight.",
            "The notes say how to fill it in.",
        )
    names = listing((data.strata[i] for i in np.flatnonzero(strata)), int(strata.sum()))
    lacking = "are no people" if data.denominator == "people" else "is no time"
    advice = "Use wider bands, leave those strata out with subset=, or use SMR."
    if data.weighted:
        advice = "Use wider bands, or a standard that gives those strata no weight."
    if group in data.gaps.lacking:
        advice = "Add the rows that had no events, with their time and a count of 0."
    return Reason(
        f"There {lacking} in {names}, to which the standard gives weight.",
        advice,
    )


def _without_rates(data: Populations, failed: BoolArray) -> str:
    return Reason(
        f"There is no rate for {counted(failed.sum(), 'population')} "
        f"({data.name_groups(failed).marked}), for lack of data in a stratum that the "
        "standard gives weight to.",
        "The reason column of summary_frame() names it.",
    )


@quiet
def _log_limits(fit: RatesFit, method: str, _: Estimates, alpha: float) -> Limits:
    lower, upper = fit.limits(alpha, method)
    return np.log(np.maximum(lower, 0) * fit.per), np.log(upper * fit.per)


def _no_test(estimates: Estimates, value: float) -> FloatArray:
    """A rate has no null value."""
    return np.full(len(estimates.params), np.nan)
