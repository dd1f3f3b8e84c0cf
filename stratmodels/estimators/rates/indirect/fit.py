"""Observed against expected events of populations: the record of a fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.estimators.rates.indirect.units import warn_about_units
from stratmodels.estimators.rates.populations import Populations
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.messages import Note
from stratmodels.methods import poisson
from stratmodels.methods.arrays import BoolArray, FloatArray, TextArray
from stratmodels.methods.counts import first_reason, quiet
from stratmodels.wording import counted, listing


@dataclass(frozen=True, eq=False)
class Reference:
    """Where the expected events come from."""

    name: str
    # The expected events of each cell of the data.
    expected: FloatArray
    # True for the data's own pooled rates.
    internal: bool = False
    notes: tuple[str, ...] = ()
    # The time that given rates were said to be per.
    per: float = 1


@dataclass(frozen=True, eq=False)
class SMRFit:
    data: Populations
    reference: Reference
    # For each population.
    observed: FloatArray
    expected: FloatArray
    notes: tuple[str, ...]

    @cached_property
    def estimates(self) -> Estimates:
        return ratio_estimates(self.data.groups, self.observed, self.expected)

    @property
    def used(self) -> BoolArray:
        return self.expected > 0

    @cached_property
    def overall(self) -> Estimates:
        """All populations together."""
        totals = self.observed.sum(keepdims=True), self.expected.sum(keepdims=True)
        return ratio_estimates(pd.Index(["all"]), *totals)

    @property
    def cautions(self) -> TextArray:
        rules = self.data.caution_rules()
        return first_reason(len(self.used), (~self.used, ""), *rules)

    def strata_frame(self) -> pd.DataFrame:
        data = self.data
        columns = {"observed": data.events, "expected": self.reference.expected}
        if data.denominator != "expected":
            columns["time"] = data.time
        frame = data.frame(columns)
        return frame.assign(observed=data.as_counts(frame["observed"].to_numpy()))


def own_rates(data: Populations) -> Reference:
    """The rates of all populations together."""
    if len(data.groups) < 2:
        raise StratModelsError(
            "With its own rates, one population has a ratio of 1. Give reference "
            "rates, or name the populations before '|', as in 'deaths ~ region | age'."
        )
    events, time = data.by_stratum(data.events), data.by_stratum(data.time)
    if (untimed := (time == 0) & (events > 0)).any():
        raise StratModelsError(
            f"There are events but no time in "
            f"{listing(data.strata[untimed], int(untimed.sum()))}, so no rate can be "
            "found there. Use wider strata, or correct the time."
        )
    rates = events / np.where(time > 0, time, 1)
    note = (
        "The reference rates are the data's own and are treated as known, so the "
        "confidence interval of a population that holds much of the data is too wide."
    )
    expected = rates[data.stratum] * data.time
    return Reference("all populations together", expected, True, (note,))


def fit_smr(data: Populations, reference: Reference) -> SMRFit:
    observed, expected = data.by_group(data.events), data.by_group(reference.expected)
    if not expected.any():
        raise StratModelsError(
            "No events are expected, as the reference rate is 0 in every stratum that "
            "has time. Check the rates, and that the data have events."
        )
    notes = [*data.notes, *reference.notes, *data.notes_on_people()]
    if (empty := expected == 0).any():
        note_and_warn(
            notes,
            Note(
                f"No events are expected in {counted(empty.sum(), 'population')} "
                f"({data.name_groups(empty).marked}), so there is no ratio, and the "
                "tests across populations leave them out."
            ),
        )
    warn_about_units(observed.sum(), expected.sum(), reference.per, data, notes)
    return SMRFit(data, reference, observed, expected, tuple(notes))


@quiet
def ratio_estimates(
    labels: pd.Index, observed: FloatArray, expected: FloatArray
) -> Estimates:
    expected = np.where(expected > 0, expected, np.nan)
    methods = {
        name: LimitMethod(
            partial(_log_limits, observed, expected, name),
            partial(_deviates, observed, expected, name),
        )
        for name in poisson.METHODS
    }
    return Estimates(
        estimator="SMR",
        labels=labels,
        params=np.log(observed / expected),
        variance=1 / observed,
        logged=True,
        methods=methods,
        name="SMR",
        measure="standardized ratio",
    )


@quiet
def _log_limits(
    observed: FloatArray, expected: FloatArray, method: str, _: Estimates, alpha: float
) -> Limits:
    lower, upper = poisson.limits(observed, alpha, method)
    return np.log(lower / expected), np.log(upper / expected)


def _deviates(
    observed: FloatArray, expected: FloatArray, method: str, _: Estimates, value: float
) -> FloatArray:
    return poisson.deviates(observed, expected * np.exp(value), method)
