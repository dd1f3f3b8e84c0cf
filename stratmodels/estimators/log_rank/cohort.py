"""The subjects who were followed, and what they stand for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from stratmodels.messages import Message
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.risk_sets import RiskSets, Spells, risk_sets
from stratmodels.reading.design import Design, pack_strata
from stratmodels.reading.key_listing import listed_strata


@dataclass(frozen=True, eq=False)
class Cohort:
    spells: Spells
    # Each row's position in `codes`, flattened.
    place: IntArray
    # (by= groups, strata): where in `labels` each stratum is; -1 for padding.
    codes: IntArray
    labels: pd.Index
    design: Design
    time_name: str
    entry_name: str | None

    @property
    def width(self) -> int:
        return self.codes.shape[1]

    @property
    def stratified(self) -> bool:
        return len(self.labels) > 1

    @property
    def nobs(self) -> int:
        return int(self.subjects.sum())

    @cached_property
    def by_stratum(self) -> RiskSets:
        return risk_sets(
            self.spells, self.place, self.codes.size, self.design.n_levels + 1
        )

    @cached_property
    def by_group(self) -> RiskSets:
        return self.by_stratum.merged(self.width)

    # The next three have the shape (by= groups, strata, levels).
    @cached_property
    def subjects(self) -> FloatArray:
        return self._total(self.spells.weight)

    @cached_property
    def events(self) -> FloatArray:
        sets = self.by_stratum
        return sets.total(sets.events).reshape(*self.codes.shape, -1)

    @cached_property
    def time(self) -> FloatArray:
        entry = 0.0 if self.spells.entry is None else self.spells.entry
        return self._total(self.spells.weight * (self.spells.time - entry))

    def _total(self, values: FloatArray) -> FloatArray:
        shape = *self.codes.shape, self.design.n_levels + 1
        cell = self.place * shape[-1] + self.spells.level
        sums: Array = np.bincount(cell, values, math.prod(shape))
        return sums.reshape(shape)

    def coarsened(self, coarser: IntArray, labels: pd.Index) -> Cohort:
        """`coarser` gives each of the present strata its position in `labels`."""
        group, column = np.nonzero(self.codes >= 0)
        merged = coarser[self.codes[group, column]]
        new_column, codes = pack_strata(group, merged, len(self.codes))
        moved = np.zeros_like(self.codes)
        moved[group, column] = group * codes.shape[1] + new_column
        return replace(
            self, place=moved.ravel()[self.place], codes=codes, labels=labels
        )

    def name_strata(self, marked: BoolArray) -> Message:
        """Name the strata of a mask with a row for each by= group."""
        found = np.unique(self.codes[marked & (self.codes >= 0)])
        return listed_strata(self.labels[found])
