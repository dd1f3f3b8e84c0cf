"""The columns that a `Survey` names, and the sums that are taken of its weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.replicates import scale_of
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.survey import Survey


@dataclass(frozen=True, eq=False)
class SurveyTerms:
    weights: Term | None
    clusters: Term | None
    strata: Term | None
    population: Term | None
    lonely: str
    replicates: tuple[Term, ...]
    # How the replicates were made, if that was said, and the scale of each.
    method: str | None
    scales: FloatArray
    df: float | None

    @property
    def labels(self) -> list[Term]:
        """Those whose every value must be kept."""
        return [t for t in (self.strata, self.clusters, self.population) if t]

    @property
    def columns(self) -> list[Term]:
        weights = [self.weights] if self.weights else []
        return [*self.labels, *weights, *self.replicates]

    def products(self, time: Term | None) -> dict[str, list[Term]]:
        """The factors of each sum; `w` is a row's weight and `t` its person-time.

        Squares and fourth powers show how uneven the weights are. Where each row is a
        cluster, the squares stand in for the rows, which need not be kept.
        """
        w = [self.weights] if self.weights else []
        products = {"w": w, "ww": [*w, *w]}
        if time:
            products |= {"wt": [*w, time], "wwt": [*w, *w, time]}
            if self.clusters is None and not self.replicates:
                products["wwtt"] = [*w, *w, time, time]
        products["fourths"] = 4 * w + ([time] if time else [])
        return products


def survey_terms(
    survey: Any, term_of: Callable[[str, Any], Term | None]
) -> SurveyTerms | None:
    """`term_of` takes an argument's name and its value, a column or an array."""
    if survey is None:
        return None
    if not isinstance(survey, Survey):
        raise StratModelsError(
            f"survey= takes a Survey, not {type(survey).__name__}. Write it as in "
            "survey=st.Survey(weights='w', clusters='psu', strata='stratum')."
        )
    for name, fix in (
        ("clusters", "With several stages of sampling, give the first stage alone."),
        ("strata", "Join several columns into one first."),
    ):
        given = getattr(survey, name)
        few = isinstance(given, (list, tuple)) and len(given) < 4
        if few and all(isinstance(text, str) for text in given):
            raise StratModelsError(
                f"Survey({name}=) takes one column's name, not {given!r}. {fix}"
            )
    names, scale = survey.replicates or (), survey.scale
    if survey.method:
        scale = scale_of(survey.method, len(names), survey.fay or 0.0)
    return SurveyTerms(
        term_of("weights", survey.weights),
        term_of("clusters", survey.clusters),
        term_of("strata", survey.strata),
        term_of("population", survey.population),
        survey.lonely,
        tuple(filter(None, (term_of("replicates", name) for name in names))),
        survey.method,
        np.full(len(names), 0.0 if scale is None else scale, dtype=float),
        None if survey.df is None else float(survey.df),
    )
