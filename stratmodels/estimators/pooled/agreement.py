"""Whether fits are one analysis of several imputations, so that they can be pooled."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.inference.estimates import WALD, Estimates
from stratmodels.reading.design import Extent
from stratmodels.results.base import (
    BaseResults,
    adjusted_for,
    comparisons_of,
    estimand_of,
    estimates_of,
    extent_of,
)
from stratmodels.results.comparisons import Comparisons
from stratmodels.wording import counted, label_text, level_text, listing

_EACH = "one for each imputed copy of the data"
_SAME_CALL = "Fit every imputation with the same call."
_FIXES = {
    "event": "Fit every imputation with the same outcome and event=.",
    "reference": "Fit every imputation with the same reference=.",
    "number of subjects": (
        "Every copy must hold the same subjects. Leave out the original, incomplete "
        "data (imputation 0), and for a subgroup that is itself imputed use by= in "
        "place of a filter."
    ),
}
_FIXES["number of rows dropped"] = _FIXES["number of subjects"]


@dataclass(frozen=True, eq=False)
class Imputation:
    """One fit, as the contract of results shows it."""

    results: BaseResults

    @property
    def estimates(self) -> Estimates:
        return estimates_of(self.results)

    @cached_property
    def comparisons(self) -> Comparisons | None:
        try:
            return comparisons_of(self.results)
        except StratModelsError:
            return None

    @property
    def wald_method(self) -> str | None:
        """The name that it gives to the limits of `params` and `bse`."""
        methods = self.estimates.methods
        # By their function, as the record itself is copied in pickling.
        return next((k for k, x in methods.items() if x.limits is WALD.limits), None)

    @property
    def measure(self) -> str:
        """That of its first row, in words."""
        measure = self.estimates.measure
        return (measure if isinstance(measure, str) else measure[0]).replace("_", " ")

    @property
    def counts_events(self) -> bool:
        """Whether `nobs` are events, whose number may rightly differ."""
        if self.comparisons:
            return self.comparisons.measure.person_time
        return self.measure.startswith("rate") or self.measure == "standardized ratio"

    @property
    def extent(self) -> Extent | None:
        own = self.comparisons
        return own.design.extent if own else extent_of(self.results)

    @property
    def adjusted_for(self) -> list[Hashable]:
        if (own := self.comparisons) is None:
            return list(adjusted_for(self.results))
        strata = own.strata.names if len(own.strata) > 1 else []
        return [*(name or "stratum" for name in strata), *own.covariates()]

    @cached_property
    def estimand(self) -> dict[str, str]:
        """All that must be the same in every imputation, in words."""
        found = {"measure": self.measure, **estimand_of(self.results)}
        if (own := self.comparisons) is not None:
            design = own.design
            found["event"] = design.event
            found["order of the outcome"] = level_text(tuple(own.outcome_order()))
            found["exposure"] = design.exposure.name
            found["reference"] = level_text(design.exposure.reference)
            found["unit of time"] = design.time_unit or ""
        names = sorted(map(label_text, self.adjusted_for))
        found["adjustment"] = " + ".join(names)
        found["estimator"] = self.estimates.name
        if own is not None:
            found["design"] = "survey" if own.weighted else ""
        if not self.counts_events:
            found["number of subjects"] = f"{self.results.nobs:,}"
        elif own is not None:
            found["number of rows dropped"] = f"{own.design.dropped:,.0f}"
        return found


def checked_fits(given: Any) -> tuple[Imputation, ...]:
    fits = tuple(map(Imputation, _listed(given)))
    first = fits[0]
    if first.comparisons and first.wald_method is None:
        raise StratModelsError(
            f"{first.estimates.estimator} has no Wald interval, and exact and score "
            "intervals cannot be pooled. Fit each imputation with MantelHaenszel and "
            "the same measure=."
        )
    for number, fit in enumerate(fits[1:], 2):
        for what, value in first.estimand.items():
            if (own := fit.estimand.get(what)) != value:
                raise StratModelsError(
                    f"The fits differ in their {what}: {value or 'none'} in the first, "
                    f"but {own or 'none'} in fit {number}. "
                    + _FIXES.get(what, _SAME_CALL)
                )
        _check_extent(first.extent, fit.extent, number)
        _check_rows(first.estimates.labels, fit.estimates.labels, number)
    return fits


def _listed(given: Any) -> Sequence[BaseResults]:
    if isinstance(given, Mapping):
        given = given.values()
    several = pd.api.types.is_list_like(given) and not isinstance(given, pd.DataFrame)
    fits = list(given) if several else [given]
    for fit in fits:
        if not isinstance(fit, BaseResults):
            raise StratModelsError(
                f"pool() takes a list of this package's results, {_EACH}, and not "
                f"{type(fit).__name__}. Call fit() on a model of each copy. For "
                "statsmodels' own models, use its MICE class."
            )
        if isinstance(getattr(fit, "fits", None), tuple):
            raise StratModelsError(
                "These results are pooled already. Pool all their fits at once, as in "
                "st.pool([*first.fits, *second.fits])."
            )
    if len(fits) < 2:
        raise StratModelsError(
            f"pool() needs at least two fits, {_EACH}, but got "
            f"{counted(len(fits), 'fit')}. Fit each copy on its own, and pass the list."
        )
    return fits


def _check_extent(first: Extent | None, other: Extent | None, number: int) -> None:
    """Imputed times leave the rows as many, and imputed groups leave the total time."""
    if not (first and other) or any(map(math.isclose, first, other)):
        return
    raise StratModelsError(
        f"The fits differ in their number of subjects: {first.rows:,.0f} rows in the "
        f"first, but {other.rows:,.0f} in fit {number}, with another total of time. "
        f"{_FIXES['number of subjects']} If the rows are totals or spells, give every "
        "copy as many, by adding rows of 0 events and 0 time."
    )


def _check_rows(first: pd.Index, other: pd.Index, number: int) -> None:
    if first.equals(other) and first.names == other.names:
        return
    odd = [*(x for x in first if x not in other), *(x for x in other if x not in first)]
    if not odd:
        raise StratModelsError(
            f"Fit {number} has the estimates of the first in another order, or for "
            "another column. Use the same call, and the same categories in every copy."
        )
    raise StratModelsError(
        f"The first fit and fit {number} differ in their estimates: only one of them "
        f"has {listing(odd, len(odd))}. Use the same call and fixed cut points for "
        "every copy, and join any level so rare that some copies lack it."
    )
