"""What a table of analyses needs of any fit that compares groups with a reference."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from stratmodels.inference.estimates import Estimates
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Design


@dataclass(frozen=True, eq=False)
class Comparisons(ABC):
    """They run group by group and, within a group, level by level."""

    # The estimator's name, as a title has it.
    title: str
    measure: Measure
    design: Design
    estimates: Estimates
    # The labels of the strata; there is one if the fit has none.
    strata: pd.Index
    nobs: int
    # Whether risks and rates are a survey's, beside unweighted counts.
    weighted: bool

    @abstractmethod
    def rows(self, alpha: float, method: str | None) -> pd.DataFrame:
        """A row for each comparison, from `effect_rows.rows_of`."""

    @abstractmethod
    def evidence(self, method: str | None) -> FloatArray:
        """The p-value, or that of the test of association where there is none."""

    @abstractmethod
    def crude(self) -> FloatArray:
        """The effects without strata."""

    @abstractmethod
    def adjusted_for(self, stratifiers: set[str]) -> FloatArray:
        """The effects in the same subjects, with only some of the stratifiers."""

    @abstractmethod
    def modification(self, method: str | None = None) -> NamedTest:
        """The test that the ``by=`` groups have one effect."""

    @abstractmethod
    def notes(self, with_rows: bool) -> Sequence[str]:
        """`with_rows` adds the reasons and cautions of single rows."""

    def strata_used(self) -> FloatArray | None:
        """How many strata inform each comparison, if the fit counts them."""
        return None

    def uninformative(self) -> Sequence[str]:
        """Those of the notes that only name the strata that inform nothing."""
        return ()

    def is_case_control(self) -> bool:
        """Whether the subjects were chosen by their outcome, as the data show."""
        return False

    def outcome_order(self) -> Sequence[Hashable]:
        """The values of an ordered outcome, from the lowest up."""
        return ()

    def covariates(self) -> Sequence[str]:
        """What the fit adjusts for besides its strata."""
        return ()

    def footer(self) -> Sequence[str]:
        """What a reader must know of the sampling to read any plot of the fit."""
        return ()
