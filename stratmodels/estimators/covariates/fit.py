"""The record of a standardized logistic model, with its notes and cautions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from stratmodels.errors import StratModelsError, muted
from stratmodels.estimators.covariates import cautions, matrix, replicates
from stratmodels.estimators.covariates.groups import GroupFit, fit_group
from stratmodels.estimators.covariates.subjects import Subjects
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.inference import notes
from stratmodels.inference.estimates import WALD, Estimates
from stratmodels.inference.survey.description import REPLICATE_FAILED
from stratmodels.messages import Note, Reason, joined, reason_from
from stratmodels.methods import regression_standardization as method
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray, TextArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.measures import Measure
from stratmodels.methods.regression_standardization import Sample
from stratmodels.methods.replicates import Deviations
from stratmodels.methods.standardization import level_limits
from stratmodels.reading.design import Design
from stratmodels.results.stratified import Results, fit_of
from stratmodels.tables.tables import tables_of

TITLE = "Regression-standardized"
MARGINAL_ODDS_RATIO = Measure("marginal_odds_ratio", "or", True, False)
STANDARDS = {
    "total": "all subjects",
    "exposed": "the exposed",
    "unexposed": "the unexposed",
}
# With a survey, all groups' risks have one covariance, which grows with their square.
MAX_COMPARISONS = 1000
_MARGINAL = Note(
    "The marginal odds ratio is that of the standardized risks. It differs from the "
    "conditional odds ratio of a logistic model or of Mantel-Haenszel, even without "
    "confounding."
)
_OWN_STANDARDS = Note(
    "Each level is standardized to its own population, so the rows are not comparable "
    "with one another.",
    "standard='unexposed' or 'total' gives them one standard.",
)
_NO_VARIANCE = Reason(
    "These data show no variation from which to estimate a standard error."
)


@dataclass(frozen=True, eq=False)
class CovariateFit:
    subjects: Subjects
    measure: Measure
    standard: str
    cov_type: str
    # For each comparison, the risk of its level and then that of the reference.
    risks: FloatArray
    risk_covariance: FloatArray
    # For each comparison.
    failures: TextArray
    doubts: TextArray
    model_notes: list[str]
    n_parameters: int
    # With replicate weights, those of the effects on the link scale.
    deviations: Deviations | None = None

    @property
    def design(self) -> Design:
        return self.subjects.design

    @cached_property
    def df(self) -> FloatArray | None:
        survey = self.subjects.tables.survey
        return survey.group_df.repeat(self.design.n_levels) if survey else None

    @cached_property
    def estimates(self) -> Estimates:
        params, slopes = method.contrasts(self.risks, self.measure)
        covariance = method.contrast_covariance(slopes, self.risk_covariance)
        if self.deviations is not None:
            covariance = _covariance(self.deviations)
        variance = np.diag(covariance)
        if self.df is not None:
            variance = np.where(self.df > 0, variance, np.nan)
        return Estimates(
            estimator="RegressionStandardized",
            labels=self.design.comparison_index(),
            params=params,
            variance=variance,
            logged=self.measure.is_ratio,
            methods={"wald": WALD},
            df=self.df,
            covariance=partial(np.copy, covariance),
            name=TITLE,
            measure=self.measure.name,
            terms=self.design.exposure.terms,
        )

    @cached_property
    def crude(self) -> Results:
        tables = tables_of(self.subjects.tables.collapsed())
        with muted():
            return MantelHaenszel(tables, self.measure.short).fit()

    @cached_property
    def reasons(self) -> TextArray:
        reasons = self.failures.copy()
        if self.deviations is not None:
            reasons[self.deviations.failed & (reasons == "")] = REPLICATE_FAILED
        reasons[np.isnan(self.estimates.bse) & (reasons == "")] = _NO_VARIANCE
        return reasons

    @cached_property
    def cautions(self) -> TextArray:
        said = self.doubts.copy()
        if self.subjects.tables.survey:
            # Too few clusters harm the adjusted estimate as they do the crude one.
            for row, text in enumerate(fit_of(self.crude).cautions()):
                said[row] = joined([text, said[row]])
        said[self.reasons != ""] = ""
        return self.design.with_data_caution(said)

    @quiet
    def risk_intervals(self, alpha: float) -> FloatArray:
        """Each risk, its standard error and its limits, in columns."""
        variance = np.where(np.isnan(self.risks), np.nan, np.diag(self.risk_covariance))
        df = None if self.df is None else self.df.repeat(2)
        limits = level_limits(self.risks, variance, False, alpha, df)
        return np.column_stack([self.risks, np.sqrt(variance), *limits])

    def notes(self, with_rows: bool = True) -> list[str]:
        said = [*self.design.notes, *_on_strata(self.subjects), *self.model_notes]
        if self.subjects.tables.survey:
            said += fit_of(self.crude).notes
        if self.standard == "exposed" and self.design.n_levels > 1:
            said.append(_OWN_STANDARDS)
        if self.measure == MARGINAL_ODDS_RATIO:
            said.append(_MARGINAL)
        if with_rows:
            for texts in (self.reasons, self.cautions):
                said += notes.by_reason(self.estimates.labels, texts)
        return list(dict.fromkeys(said))


def samples(subjects: Subjects, whole: Sample) -> Iterator[tuple[IntArray, Sample]]:
    """Each group's cells, and their part of the model."""
    for cells in subjects.cells.of_groups:
        yield cells, whole if subjects.design.groups is None else whole.take(cells)


def estimate(
    subjects: Subjects, measure: Measure, standard: str, cov_type: str
) -> CovariateFit:
    design, survey = subjects.design, subjects.tables.survey
    size, width = design.n_groups * design.n_levels, 2 * design.n_levels
    if size > MAX_COMPARISONS:
        raise StratModelsError(
            f"There would be {size:,} comparisons; the limit is {MAX_COMPARISONS:,}. "
            "If by= is continuous, bin it with pd.cut()."
        )
    whole, names = matrix.build(subjects)
    risks = np.full(2 * size, np.nan)
    covariance: FloatArray = np.zeros((2 * size, 2 * size))
    failures, doubts = (np.full(size, "", dtype=object) for _ in range(2))
    slopes = np.zeros((2, len(whole.sizes) if survey else 0, width))
    scales = survey.totals.factor if survey and survey.replicates else np.zeros(0)
    again, deviations = np.full((len(scales), 2 * size), np.nan), None
    said, n_parameters = [], 0
    for group, (cells, sample) in enumerate(samples(subjects, whole)):
        rows = np.arange(design.n_levels) + group * design.n_levels
        own = slice(group * width, (group + 1) * width)
        try:
            found = fit_group(subjects, sample, cells, names, standard)
        except StratModelsError as error:
            if design.groups is None:
                raise
            failures[rows] = _texts([reason_from(error)] * len(rows))
            continue
        risks[own] = found.risks.values
        failures[rows], doubts[rows] = _texts(found.reasons), _texts(found.cautions)
        said += found.notes
        n_parameters = max(n_parameters, found.n_parameters)
        if len(scales):
            targets = method.pairs(design.n_levels, standard)
            again[:, own] = replicates.refitted_risks(
                subjects.cells, cells, sample, targets
            )
        elif survey:
            slope, fitted = found.risks.slope, found.risks.fitted[:, None]
            slopes[:, cells] = slope, found.risks.shift - slope * fitted
        else:
            covariance[own, own] = method.covariance(sample, found.risks, cov_type)
            small = _too_small(sample, found, measure, cov_type, covariance[own, own])
            doubts[rows[small & (doubts[rows] == "")]] = cautions.SMALL_VARIANCE
    if len(scales):
        covariance = _covariance(Deviations.of(risks, again, scales))
        full, linked = (method.contrasts(x.ravel(), measure)[0] for x in (risks, again))
        deviations = Deviations.of(full, linked, scales)
    elif survey:
        covariance = subjects.survey_covariance(*slopes)
    return CovariateFit(
        subjects,
        measure,
        standard,
        cov_type,
        risks,
        covariance,
        failures,
        doubts,
        said,
        n_parameters,
        deviations,
    )


def _covariance(deviations: Deviations) -> FloatArray:
    known = np.where(deviations.failed, np.nan, 1.0)
    return deviations.covariance(len(known))[0] * known * known[:, None]


def refitted(fit: CovariateFit, stratifiers: set[str]) -> FloatArray:
    """The effects with the same covariates, but only some of the stratifiers."""
    subjects = fit.subjects.coarser(stratifiers)
    try:
        found = estimate(subjects, fit.measure, fit.standard, fit.cov_type)
    except StratModelsError:
        return np.full(len(fit.failures), np.nan)
    return found.estimates.effect


def _texts(messages: list[str]) -> TextArray:
    """As objects, messages keep their facts and advice apart."""
    return np.array(messages, dtype=object)


def _too_small(
    sample: Sample, found: GroupFit, measure: Measure, cov_type: str, own: FloatArray
) -> BoolArray:
    _, slopes = method.contrasts(found.risks.values, measure)
    if cov_type in ("hc2", "hc3"):
        return np.zeros(len(slopes), dtype=bool)
    default = method.covariance(sample, found.risks, "hc2")
    given, usual = (
        np.diag(method.contrast_covariance(slopes, x)) for x in (own, default)
    )
    return given < usual * (1 - cautions.MAX_MISSED_VARIANCE)


def _on_strata(subjects: Subjects) -> list[str]:
    tables, said = subjects.tables, []
    if not tables.stratified:
        return []
    n_levels = tables.design.n_levels
    events, sizes = (
        x.sum(axis=1).repeat(n_levels, axis=0)
        for x in tables.unweighted.by_level(n_levels)
    )
    fixed = (sizes > 0) & ((events == 0) | (events == sizes))
    if fixed.any():
        said.append(
            Note(
                f"In {tables.name_strata(fixed).marked}, all subjects have the same "
                "outcome. They stay in the standard population, with that outcome at "
                "every exposure level."
            )
        )
    if (lacking := (sizes > 0) & ~fixed & ~tables.unweighted.comparable).any():
        said.append(
            Note(
                f"In {tables.name_strata(lacking).marked}, a group has no subjects, "
                "and its risk comes from the model alone."
            )
        )
    return list(said)
