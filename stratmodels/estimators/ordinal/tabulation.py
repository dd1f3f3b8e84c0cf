"""The counts of an outcome with several levels, and what they stand for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import Message
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.ordinal import OrderedCounts
from stratmodels.reading.design import Design
from stratmodels.reading.key_listing import listed_strata
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted, listing


@dataclass(frozen=True, eq=False)
class Scale:
    """The outcomes that occur, from the lowest up if they have an order."""

    labels: pd.Index
    # The "table" scores: the values themselves, or 1, 2, 3. None without an order.
    scores: FloatArray | None

    @classmethod
    def counting(cls, labels: list[str], name: str) -> Scale:
        return cls(pd.Index(labels, name=name), np.arange(1.0, len(labels) + 1))

    def require_order(self, purpose: str) -> FloatArray:
        """The scores, or an error that says how to give the order."""
        if self.scores is not None:
            return self.scores
        name, values = self.labels.name, listing(self.labels, len(self.labels))
        event = " With two values, event= can name the higher."
        raise StratModelsError(
            f"{purpose} needs the order of {name}, whose values {values} have none. "
            f"List them from lowest to highest, as C({name}, levels=[...]) in the "
            "formula or in an ordered categorical. test_association('general') needs "
            f"no order.{event if len(self.labels) == 2 else ''}"
        )


@dataclass(frozen=True, eq=False)
class OrdinalTabulation:
    # (by= groups, strata, exposure levels, outcomes), with the reference level first.
    counts: FloatArray
    scale: Scale
    labels: pd.Index
    design: Design
    # (by= groups, strata): where in `labels` each stratum is; -1 for padding.
    codes: IntArray

    @classmethod
    def from_binary(cls, tables: Tabulation) -> OrdinalTabulation:
        """The event is the higher outcome."""
        events, sizes = tables.counts.by_level(tables.design.n_levels)
        counts = np.stack([sizes - events, events], axis=-1).swapaxes(1, 2)
        scale = Scale.counting(["no event", "event"], tables.design.outcome)
        return cls(counts, scale, tables.labels, tables.design, tables.codes)

    @property
    def nobs(self) -> int:
        return int(self.counts.sum())

    @property
    def stratified(self) -> bool:
        return len(self.labels) > 1

    @cached_property
    def comparisons(self) -> OrderedCounts:
        return OrderedCounts.from_tables(self.counts)

    def name_strata(self, marked: BoolArray) -> Message:
        """Name the strata of a mask with a row for each comparison."""
        codes = self.codes.repeat(self.design.n_levels, axis=0)[marked]
        found = np.unique(codes[codes >= 0])
        return listed_strata(self.labels[found])

    def headline(self) -> str:
        strata = counted(len(self.labels), "stratum", "strata")
        outcomes = counted(len(self.scale.labels), "outcome")
        return f"{outcomes}, {strata}, {counted(self.nobs, 'subject')}"
