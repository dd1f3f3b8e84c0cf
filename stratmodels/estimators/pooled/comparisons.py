"""The comparisons of pooled fits, for a table of analyses."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stratmodels.estimators.pooled import hypotheses
from stratmodels.estimators.pooled.fit import PooledFit
from stratmodels.inference.effect_rows import rows_of
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods.arrays import FloatArray
from stratmodels.results.comparisons import Comparisons


@dataclass(frozen=True, eq=False)
class PooledComparisons(Comparisons):
    fit: PooledFit
    # Those of each imputation.
    each: Sequence[Comparisons]

    @classmethod
    def of(cls, fit: PooledFit) -> PooledComparisons:
        each = [x.comparisons for x in fit.imputations if x.comparisons]
        return cls(
            title=each[0].title,
            measure=each[0].measure,
            design=each[0].design,
            estimates=fit.estimates,
            strata=each[0].strata,
            nobs=fit.nobs,
            weighted=each[0].weighted,
            fit=fit,
            each=each,
        )

    def rows(self, alpha: float, method: str | None) -> pd.DataFrame:
        frames = [x.rows(alpha, self.fit.first.wald_method) for x in self.each]
        groups = {}
        for name in (x for x in frames[0] if x.endswith("exposed")):
            mean = np.mean([frame[name] for frame in frames], axis=0)
            is_count = name.startswith(("events_", "n_"))
            groups[name] = mean.round(1) if is_count else mean
        said = self.fit.reasons, self.fit.cautions
        return rows_of(self.estimates, groups, *said, alpha, method)

    def evidence(self, method: str | None) -> FloatArray:
        pvalues = self.estimates.pvalues(method)
        test = hypotheses.association(self.fit)
        return np.where(np.isnan(pvalues), test.found.pvalue, pvalues)

    def crude(self) -> FloatArray:
        return self._mean(x.crude() for x in self.each)

    def adjusted_for(self, stratifiers: set[str]) -> FloatArray:
        return self._mean(x.adjusted_for(stratifiers) for x in self.each)

    def modification(self, method: str | None = None) -> NamedTest:
        return hypotheses.across_groups(self.fit, method)

    def notes(self, with_rows: bool) -> Sequence[str]:
        return self.fit.notes(with_rows)

    def uninformative(self) -> Sequence[str]:
        own = tuple(note for x in self.each for note in x.uninformative())
        return [note for note in self.fit.notes(False) if note.endswith(own)]

    def is_case_control(self) -> bool:
        return self.each[0].is_case_control()

    def outcome_order(self) -> Sequence[Hashable]:
        return self.each[0].outcome_order()

    def covariates(self) -> Sequence[str]:
        return self.each[0].covariates()

    def footer(self) -> Sequence[str]:
        return self.each[0].footer()

    def _mean(self, effects: Iterable[FloatArray]) -> FloatArray:
        params = self.measure.link(np.array(list(effects)))
        return self.measure.inverse_link(params.mean(axis=0))
