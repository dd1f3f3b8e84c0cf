"""A test's numbers, with the words that say what it tests."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.methods.arrays import BoolArray, FloatArray, TextArray
from stratmodels.methods.counts import Statistic

_TITLES = {
    "wald": "Wald",
    "alexander-govern": "Alexander-Govern",
    "adjusted-score": "adjusted score",
}


def method_title(method: str) -> str:
    """The words before "test" in the middle of a sentence."""
    return _TITLES.get(method, method)


@dataclass(frozen=True, eq=False)
class Score:
    """The parts of a test of two groups, for each of a result's estimates."""

    # The test's name, as in `NamedTest`.
    method: str
    title: str
    # Observed less expected events of the exposed, and its hypergeometric variance.
    excess: FloatArray
    variance: FloatArray


@dataclass(frozen=True, eq=False)
class NamedTest:
    found: Statistic
    # A label for each test; None if there can be only one.
    index: pd.Index | None
    # As users pass it in `method=`.
    method: str
    title: str
    null: str
    note: str = ""
    # Each row's method, where the default is not the same for all rows.
    methods: TextArray | None = None
    # Each row's caution, which `note` also has, for a test that a frame shows.
    cautions: TextArray | None = None

    @property
    def by_row(self) -> TextArray:
        """The method of each test."""
        if self.methods is None:
            return np.full(len(self.found.pvalue), self.method, dtype=object)
        return self.methods

    @property
    def caution_by_row(self) -> TextArray:
        if self.cautions is None:
            return np.full(len(self.found.pvalue), "", dtype=object)
        return self.cautions

    def mixed_with(self, rows: BoolArray, method: str) -> NamedTest:
        """The same numbers, of which the marked rows come from `method`."""
        other = method_title(method)
        return replace(
            self,
            method=f"{self.method} or {method}",
            title=self.title.replace(" test", f" or {other} test", 1),
            methods=np.where(rows, method, self.by_row),
        )
