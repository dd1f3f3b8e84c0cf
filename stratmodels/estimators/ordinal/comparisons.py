"""The comparisons of an ordered outcome, for a table of analyses."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.estimators.ordinal import fit as ordinal_fit
from stratmodels.estimators.ordinal.fit import WIN_ODDS, OrdinalFit
from stratmodels.estimators.ordinal.overview import crude
from stratmodels.inference.effect_rows import rows_of
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods import generalized_cmh
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.measures import Measure
from stratmodels.results.comparisons import Comparisons


@dataclass(frozen=True, eq=False)
class OrdinalComparisons(Comparisons):
    fit: OrdinalFit

    @classmethod
    def of(cls, fit: OrdinalFit) -> OrdinalComparisons:
        short = "wo" if fit.measure == WIN_ODDS else "or"
        return cls(
            title=fit.measure.estimator,
            measure=Measure(fit.measure.name, short, is_ratio=True, person_time=False),
            design=replace(fit.design, event=f"a higher {fit.design.outcome}"),
            estimates=fit.estimates,
            strata=fit.tables.labels,
            nobs=fit.tables.nobs,
            weighted=False,
            fit=fit,
        )

    def rows(self, alpha: float, method: str | None) -> pd.DataFrame:
        sizes = self.fit.tables.counts.sum(axis=(1, 3)).astype(np.int64)
        groups = {
            "n_exposed": sizes[:, 1:].ravel(),
            "n_unexposed": sizes[:, 0].repeat(self.design.n_levels),
        }
        said = ordinal_fit.reasons(self.fit), ordinal_fit.cautions(self.fit)
        return rows_of(self.estimates, groups, *said, alpha, method)

    def evidence(self, method: str | None) -> FloatArray:
        pvalues, tables = self.estimates.pvalues(method), self.fit.tables
        for row in np.flatnonzero(np.isnan(pvalues)):
            group, level = divmod(int(row), self.design.n_levels)
            pair = tables.counts[[group]].take([0, level + 1], axis=2)
            test = generalized_cmh.test(pair, None, tables.scale.scores, "two-sided")
            pvalues[row] = test.pvalue[0]
        return pvalues

    def outcome_order(self) -> Sequence[Hashable]:
        return list(self.fit.tables.scale.labels)

    def crude(self) -> FloatArray:
        return crude(self.fit).estimates.effect

    def adjusted_for(self, stratifiers: set[str]) -> FloatArray:
        tables = self.fit.tables
        others = [name for name in self.strata.names if name not in stratifiers]
        coarser, labels = self.strata.droplevel(others).factorize()
        groups, _, *shape = tables.counts.shape
        counts = np.zeros((groups, len(labels), *shape))
        group, column = np.nonzero(tables.codes >= 0)
        place = group, coarser[tables.codes[group, column]]
        np.add.at(counts, place, tables.counts[group, column])
        codes = np.tile(np.arange(len(labels)), (groups, 1))
        merged = replace(tables, counts=counts, labels=labels, codes=codes)
        return replace(self.fit, tables=merged).estimates.effect

    def modification(self, method: str | None = None) -> NamedTest:
        return ordinal_fit.across_groups(self.fit, method)

    def notes(self, with_rows: bool) -> Sequence[str]:
        said = ordinal_fit.all_notes(self.fit)
        if with_rows:
            return said
        texts = {*ordinal_fit.reasons(self.fit), *ordinal_fit.cautions(self.fit)}
        return [note for note in said if not note.endswith(tuple(texts - {""}))]
