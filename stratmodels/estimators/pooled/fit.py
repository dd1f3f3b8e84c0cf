"""The record of pooled fits: the estimates, and their notes, reasons and cautions.

tests/benchmarks/pooled_coverage.py checks the number of imputations that is needed.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stratmodels.estimators.pooled.agreement import Imputation
from stratmodels.inference.estimates import WALD, Estimates, LimitMethod, Limits
from stratmodels.inference.notes import by_reason
from stratmodels.messages import Caution, Note, Reason, fact_of, joined, prefixed
from stratmodels.methods import rubin
from stratmodels.methods.arrays import FloatArray, TextArray
from stratmodels.methods.counts import first_reason, quiet
from stratmodels.methods.standardization import level_limits
from stratmodels.results.base import notes_of, row_messages_of
from stratmodels.wording import MAX_LISTED, counted

# With fewer, the variance between them is so rough that intervals miss too often.
MIN_IMPUTATIONS = 5
# A caution of fewer fits than this share is the chance of a few imputations.
MIN_SHARE_CAUTIONED = 0.5
# Wald's interval of a log rate needs about this many events, or 1 / its variance.
MIN_EVENTS_FOR_RATE = 10
# Over m, this is the share of the variance that more imputations would remove. Above
# it, imputing afresh moves the estimate by over a tenth of its standard error.
MAX_FMI_PER_IMPUTATION = 0.01
# Stands for the normal law, beside rows that need Student's t.
_ENDLESS = 1e9

_FEW = Caution(
    f"With fewer than {MIN_IMPUTATIONS} imputations, the variance between them is "
    "poorly known.",
    "Make 20 or more.",
)
_ALL_ALIKE = Caution(
    "All imputations give the same estimate, so the confidence interval includes no "
    "uncertainty from missing data.",
    "That is right only if none of these variables was imputed. MICEData.next_sample() "
    "returns the same frame each time, so copy it.",
)
_FEW_EVENTS = Caution(
    "Too few events or non-events for a reliable Wald confidence interval."
)


@dataclass(frozen=True, eq=False)
class PooledFit:
    imputations: tuple[Imputation, ...]
    # Whether another analysis has shown that the copies are not all the same.
    known_to_differ: bool = False

    @property
    def m(self) -> int:
        return len(self.imputations)

    @property
    def first(self) -> Imputation:
        """It has the names and the labels of them all."""
        return self.imputations[0]

    @property
    def nobs(self) -> int:
        return round(np.mean([x.results.nobs for x in self.imputations]))

    @cached_property
    def params(self) -> FloatArray:
        """A row for each imputation."""
        return np.array([x.estimates.params for x in self.imputations])

    @property
    def copies_differ(self) -> bool:
        first, *others = self.params
        alike = all(np.array_equal(first, x, equal_nan=True) for x in others)
        return self.known_to_differ or not alike

    @cached_property
    def variances(self) -> FloatArray:
        return np.array([x.estimates.bse**2 for x in self.imputations])

    @cached_property
    def complete_df(self) -> FloatArray:
        """Those of one complete data set; the fewest, if they differ."""
        found = np.full(self.params.shape, np.inf)
        for row, imputation in zip(found, self.imputations, strict=True):
            if imputation.estimates.df is not None:
                row[:] = imputation.estimates.df
        return found.min(axis=0)

    @cached_property
    def combined(self) -> rubin.Combined:
        finite = np.where(np.isfinite(self.params), self.params, np.nan)
        return rubin.combine(finite, self.variances, self.complete_df)

    @cached_property
    def has_null(self) -> bool:
        """False for rates themselves, which no value makes "no effect"."""
        return self.first.wald_method is not None or any(
            not np.isnan(x.estimates.deviates()).all() for x in self.imputations
        )

    @cached_property
    def unit(self) -> str:
        """That of a population's rate, or ""."""
        if self.first.comparisons:
            return ""
        return str(self.first.results.summary_frame().attrs.get("unit", ""))

    @cached_property
    def estimates(self) -> Estimates:
        own, found = self.first.estimates, self.combined
        methods = {
            "wald": WALD if self.has_null else LimitMethod(WALD.limits, _no_test)
        }
        if own.ceiling:
            methods = {"logit": LimitMethod(_logit_limits, _no_test)}
        return Estimates(
            estimator=f"pooled {own.estimator}",
            labels=own.labels,
            params=found.estimate,
            variance=found.variance,
            logged=own.logged,
            methods=methods,
            df=student_df(found.df),
            covariance=self._covariance,
            contrast_cautions=own.contrast_cautions,
            contrast_df=self._contrast_df,
            ceiling=own.ceiling,
            name=f"{own.name}, {self.m:,} imputations",
            measure=own.measure,
            terms=own.terms,
        )

    def _within(self) -> FloatArray:
        each = (x.estimates.covariance_matrix() for x in self.imputations)
        return np.asarray(sum(each)) / self.m

    def _covariance(self) -> FloatArray:
        return rubin.covariance(self.params, self._within())

    def _contrast_df(self, weights: FloatArray) -> FloatArray:
        """A contrast may have lost more information than any of its terms."""
        used = weights.any(axis=0)
        weights, within = weights[:, used], self._within()[np.ix_(used, used)]
        variance = np.einsum("ci,ij,cj->c", weights, within, weights)
        df = np.where(weights != 0, self.complete_df[used], np.inf).min(axis=1)
        found = rubin.combine(self.params[:, used] @ weights.T, variance[None], df)
        return np.minimum(found.df, _ENDLESS)

    @cached_property
    def _row_messages(self) -> list[dict[str, TextArray]]:
        method = self.first.wald_method
        return [row_messages_of(x.results, 0.05, method) for x in self.imputations]

    @cached_property
    def reasons(self) -> TextArray:
        lacking = np.isnan(self.variances)
        found = first_reason(lacking.shape[1])
        for row in np.flatnonzero(lacking.any(axis=0)):
            own = self._row_messages[lacking[:, row].argmax()]["reason"][row]
            count = lacking[:, row].sum()
            found[row] = Reason(
                f"There is no standard error in {count:,} of {self.m:,} imputations, "
                f"and leaving them out would bias the result. {fact_of(own)}".strip(),
                "Join sparse levels or groups.",
            )
        return found

    @cached_property
    def cautions(self) -> TextArray:
        """The fits' own, less their advice: the intervals that it names do not pool."""
        each = np.array([x["caution"] for x in self._row_messages])
        size = each.shape[1]
        inherited = first_reason(size)
        for row in np.flatnonzero((each != "").mean(axis=0) >= MIN_SHARE_CAUTIONED):
            facts = Counter(fact_of(text) for text in each[:, row] if text)
            inherited[row] = Caution(facts.most_common(1)[0][0])
        if self.first.wald_method is None:
            variance = self.variances.mean(axis=0)
            if ceiling := self.estimates.ceiling:
                # That of the logit, which counts the non-events too.
                variance = variance / (1 - self.estimates.effect / ceiling) ** 2
            few = variance > 1 / MIN_EVENTS_FOR_RATE
            inherited[few & (inherited == "")] = _FEW_EVENTS
        own = first_reason(
            size,
            (np.full(size, not self.copies_differ), _ALL_ALIKE),
            (np.full(size, self.m < MIN_IMPUTATIONS), _FEW),
        )
        own[np.isnan(self.combined.variance)] = ""
        for row in np.flatnonzero(own != ""):
            inherited[row] = joined([inherited[row], own[row]])
        return inherited

    def notes(self, with_rows: bool = True) -> list[str]:
        said = [*self._on_pooling(), *self._of_imputations()]
        if with_rows:
            labels = self.estimates.labels
            said += by_reason(labels, self.reasons) + by_reason(labels, self.cautions)
        return said

    def _on_pooling(self) -> list[str]:
        fact = (
            f"Pooled over {self.m:,} imputations by Rubin's rules; counts are their "
            "means."
        )
        if self.first.estimates.choose(None) != self.first.wald_method:
            fact += (
                " The confidence intervals are Wald's, as other kinds cannot be pooled."
            )
        fmi = np.nan_to_num(self.combined.fmi).max()
        if self.m < MIN_IMPUTATIONS or fmi / self.m <= MAX_FMI_PER_IMPUTATION:
            return [Note(fact)]
        wanted = 10 * math.ceil(fmi / MAX_FMI_PER_IMPUTATION / 10)
        advice = (
            f"With {fmi:.0%} of the information missing, other imputations would give "
            f"somewhat different numbers; about {wanted} would make them stable."
        )
        return [Note(fact), Note("", advice)]

    def _of_imputations(self) -> list[str]:
        """Each of the fits' notes once, with how many have it unless all do."""
        counts = Counter(
            note for x in self.imputations for note in dict.fromkeys(_whole_notes(x))
        )
        said = [note for note, count in counts.items() if count == self.m]
        some = [(x, count) for x, count in counts.most_common() if count < self.m]
        for note, count in some[:MAX_LISTED]:
            said.append(prefixed(f"In {count:,} of {self.m:,} imputations: ", note))
        if more := len(some[MAX_LISTED:]):
            fact = f"Some imputations have other notes ({counted(more, 'more note')})."
            said.append(Note(fact, "Each of `fits` has its own."))
        return said


def student_df(df: FloatArray) -> FloatArray | None:
    """None where the normal law serves all rows."""
    return np.minimum(df, _ENDLESS) if np.isfinite(df).any() else None


@quiet
def _logit_limits(estimates: Estimates, alpha: float) -> Limits:
    """Unlike those of its logarithm, a prevalence's limits then stay under 100%."""
    whole = estimates.ceiling or 1.0
    share = estimates.effect / whole
    variance = (share * estimates.bse) ** 2
    lower, upper = level_limits(share, variance, False, alpha, estimates.df)
    return np.log(lower * whole), np.log(upper * whole)


def _no_test(estimates: Estimates, value: float) -> FloatArray:
    return np.full(len(estimates.params), np.nan)


def _whole_notes(fit: Imputation) -> Sequence[str]:
    """Without the reasons and cautions of single rows."""
    if fit.comparisons:
        return fit.comparisons.notes(with_rows=False)
    texts = row_messages_of(fit.results, 0.05).values()
    on_rows = tuple({text for column in texts for text in column if text})
    return [note for note in notes_of(fit.results) if not note.endswith(on_rows)]
