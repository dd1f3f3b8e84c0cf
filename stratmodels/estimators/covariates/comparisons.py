"""The comparisons of a standardized logistic model, for a table of analyses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from stratmodels.estimators.covariates import hypotheses
from stratmodels.estimators.covariates.fit import (
    STANDARDS,
    TITLE,
    CovariateFit,
    refitted,
)
from stratmodels.inference.effect_rows import group_columns, rows_of
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Note
from stratmodels.methods.arrays import FloatArray
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.forest import footer_notes
from stratmodels.results.stratified import fit_of


@dataclass(frozen=True, eq=False)
class CovariateComparisons(Comparisons):
    fit: CovariateFit

    @classmethod
    def of(cls, fit: CovariateFit) -> CovariateComparisons:
        tables = fit.subjects.tables
        return cls(
            title=TITLE,
            measure=fit.measure,
            design=fit.design,
            estimates=fit.estimates,
            strata=tables.labels,
            nobs=tables.nobs,
            weighted=tables.survey is not None,
            fit=fit,
        )

    def rows(self, alpha: float, method: str | None) -> pd.DataFrame:
        groups = group_columns(fit_of(self.fit.crude))
        said = self.fit.reasons, self.fit.cautions
        return rows_of(self.estimates, groups, *said, alpha, method)

    def evidence(self, method: str | None) -> FloatArray:
        return self.estimates.pvalues(method)

    def crude(self) -> FloatArray:
        return fit_of(self.fit.crude).estimates.effect

    def adjusted_for(self, stratifiers: set[str]) -> FloatArray:
        return refitted(self.fit, stratifiers)

    def modification(self, method: str | None = None) -> NamedTest:
        return hypotheses.across_groups(self.fit, method)

    def notes(self, with_rows: bool) -> Sequence[str]:
        return [self._on_standard(), *self.fit.notes(with_rows)]

    def covariates(self) -> Sequence[str]:
        names = self.fit.subjects.covariates.variables
        return [name for name in names if name not in self.strata.names]

    def footer(self) -> Sequence[str]:
        return [*footer_notes(fit_of(self.fit.crude)), self._on_standard()]

    def _on_standard(self) -> Note:
        standard = STANDARDS[self.fit.standard]
        return Note(f"Risks are standardized to {standard} with a logistic model.")
