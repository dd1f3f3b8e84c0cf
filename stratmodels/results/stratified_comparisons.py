"""The comparisons of a stratified fit, for a table of analyses."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.inference import effect_rows, notes
from stratmodels.inference.fit import Fit
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.study_design import is_case_control
from stratmodels.methods.arrays import FloatArray
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.forest import footer_notes
from stratmodels.tables.tables import Tables, tables_of


@dataclass(frozen=True, eq=False)
class StratifiedComparisons(Comparisons):
    fit: Fit
    crude_fit: Callable[[], Fit]
    # Fits other tables with the same estimator and options.
    refit: Callable[[Tables], Fit]

    @classmethod
    def of(
        cls, fit: Fit, crude_fit: Callable[[], Fit], refit: Callable[[Tables], Fit]
    ) -> StratifiedComparisons:
        return cls(
            title=fit.estimator.title,
            measure=fit.measure,
            design=fit.design,
            estimates=fit.estimates,
            strata=fit.tables.labels,
            nobs=fit.tables.nobs,
            weighted=fit.tables.survey is not None,
            fit=fit,
            crude_fit=crude_fit,
            refit=refit,
        )

    def rows(self, alpha: float, method: str | None) -> pd.DataFrame:
        return effect_rows.effect_rows(self.fit, alpha, method)

    def evidence(self, method: str | None) -> FloatArray:
        return effect_rows.evidence(self.fit, method)

    def crude(self) -> FloatArray:
        return self.crude_fit().estimates.effect

    def adjusted_for(self, stratifiers: set[str]) -> FloatArray:
        kept = [i for i, name in enumerate(self.strata.names) if name in stratifiers]
        joined: dict[Hashable, list[Hashable]] = {}
        for label in self.strata:
            joined.setdefault(tuple(label[i] for i in kept), []).append(label)
        coarser = tables_of(self.fit.tables).merge(joined)
        try:
            return self.refit(coarser).estimates.effect
        except StratModelsError:
            # Weights that were given for the finer strata do not suit these.
            return np.full(self.fit.size, np.nan)

    def modification(self, method: str | None = None) -> NamedTest:
        return self.fit.tests.modification(self.fit, method)

    def notes(self, with_rows: bool) -> Sequence[str]:
        fit, said = self.fit, notes.on_fit(self.fit)
        if with_rows:
            return said
        texts = tuple(x for x in {*notes.reasons(fit), *fit.cautions()} if x)
        # The table shows no chi-squared test, so the caution on that one is left out.
        texts += tuple(notes.on_sparseness(fit))
        return [note for note in said if not note.endswith(texts)]

    def strata_used(self) -> FloatArray:
        return self.fit.estimate.used.sum(axis=1, dtype=float)

    def uninformative(self) -> Sequence[str]:
        return notes.on_uninformative(self.fit) if self.fit.tables.stratified else ()

    def is_case_control(self) -> bool:
        return is_case_control(self.fit.tables, self.measure)

    def footer(self) -> Sequence[str]:
        return footer_notes(self.fit)
