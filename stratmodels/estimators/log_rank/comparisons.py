"""The comparisons of a time to an event, for a table of analyses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.estimators.log_rank import frames, hypotheses, messages
from stratmodels.estimators.log_rank.fit import HAZARD_RATIO, LogRankFit
from stratmodels.inference.effect_rows import rows_of
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.distributions import tail_area
from stratmodels.results.comparisons import Comparisons


@dataclass(frozen=True, eq=False)
class LogRankComparisons(Comparisons):
    fit: LogRankFit

    @classmethod
    def of(cls, fit: LogRankFit) -> LogRankComparisons:
        return cls(
            title=fit.title,
            measure=HAZARD_RATIO,
            design=fit.design,
            estimates=fit.estimates,
            strata=fit.cohort.labels,
            nobs=fit.cohort.nobs,
            weighted=False,
            fit=fit,
        )

    def rows(self, alpha: float, method: str | None) -> pd.DataFrame:
        fit = self.fit
        groups = frames.group_columns(
            fit.cohort.subjects.sum(axis=1), fit.excess.observed
        )
        said = messages.reasons(fit), messages.cautions(fit, method)
        return rows_of(self.estimates, groups, *said, alpha, method)

    def evidence(self, method: str | None) -> FloatArray:
        pvalues = self.estimates.pvalues(method)
        if not np.isnan(pvalues).any():
            return pvalues
        score = hypotheses.score(self.fit)
        z = score.excess / np.sqrt(np.where(score.variance > 0, score.variance, np.nan))
        return np.where(np.isnan(pvalues), tail_area(z), pvalues)

    def crude(self) -> FloatArray:
        return self.fit.crude.estimates.effect

    def adjusted_for(self, stratifiers: set[str]) -> FloatArray:
        others = [name for name in self.strata.names if name not in stratifiers]
        cohort = self.fit.cohort.coarsened(*self.strata.droplevel(others).factorize())
        return replace(self.fit, cohort=cohort).estimates.effect

    def modification(self, method: str | None = None) -> NamedTest:
        return hypotheses.across_groups(self.fit, method)

    def notes(self, with_rows: bool) -> Sequence[str]:
        return (messages.all_notes if with_rows else messages.on_fit)(self.fit)

    def strata_used(self) -> FloatArray:
        used = messages.used_strata(self.fit).sum(axis=1, dtype=float)
        return used.repeat(self.design.n_levels)

    def uninformative(self) -> Sequence[str]:
        return messages.on_unused_strata(self.fit)
