"""The terms of an analysis, by their role."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from stratmodels.reading.formula.survey_terms import SurveyTerms
from stratmodels.reading.formula.term_scope import Term


@dataclass(frozen=True)
class Terms:
    outcomes: tuple[Term, ...]
    exposures: tuple[Term, ...]
    strata: tuple[Term, ...]
    by: tuple[Term, ...]
    trials: Term | None
    weights: Term | None
    time: Term | None
    survey: SurveyTerms | None = None
    covariates: tuple[Term, ...] = ()
    # Numbers that are kept row by row, such as the time of an event.
    measured: tuple[Term, ...] = ()

    @property
    def keys(self) -> list[Term]:
        """Those whose values define a cell."""
        trials = [self.trials] if self.trials else []
        labels = [*self.by, *self.strata, *self.exposures]
        return [*labels, *self.outcomes, *trials, *self.covariates]

    @property
    def summed(self) -> list[Term]:
        return [term for term in (self.weights, self.time) if term]

    @property
    def columns(self) -> list[Hashable]:
        terms = [*self.keys, *self.summed, *self.measured]
        terms += self.survey.columns if self.survey else []
        names = (name for term in terms for name in term.columns.values())
        return list(dict.fromkeys(names))
