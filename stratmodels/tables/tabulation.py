"""The record that `Tables` holds, and hands to the layers that work on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.messages import Message
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.design import Design, pack_strata, side_by_side
from stratmodels.reading.key_listing import listed_strata
from stratmodels.tables import arrays
from stratmodels.tables.survey_record import SurveyRecord
from stratmodels.wording import counted


@dataclass(frozen=True, eq=False)
class Tabulation:
    """Checked counts, with the labels of their strata and what they stand for."""

    counts: Counts
    labels: pd.Index
    design: Design
    # (groups, K): where in `labels` each column's stratum is; -1 for padding.
    codes: IntArray
    # With a survey design, `counts` are weighted.
    survey: SurveyRecord | None = None
    # Person-time before any strata were merged. The likelihoods of two Poisson GLMs can
    # be compared only on the same cells.
    unmerged: Counts | None = None

    @classmethod
    def of(
        cls,
        counts: Counts,
        labels: pd.Index,
        design: Design,
        codes: IntArray | None = None,
    ) -> Tabulation:
        """Without `codes`, column k is stratum `labels[k]`."""
        if codes is None:
            shape = (design.n_groups, len(labels))
            codes = np.broadcast_to(np.arange(len(labels)), shape)
        return cls(counts, labels, design, codes)

    @property
    def kind(self) -> str:
        return "rates" if self.counts.person_time else "counts"

    @property
    def stratified(self) -> bool:
        return len(self.labels) > 1

    @property
    def unweighted(self) -> Counts:
        """The subjects and events that were observed."""
        return self.survey.unweighted if self.survey else self.counts

    @property
    def nobs(self) -> int:
        t = self.unweighted
        exposed, unexposed = (t.a, t.b) if t.person_time else (t.n1, t.n0)
        return int(exposed.sum() + unexposed[:: self.design.n_levels].sum())

    @property
    def stratum_codes(self) -> IntArray:
        """`codes` with a row for each comparison."""
        n_levels = self.design.n_levels
        return self.codes if n_levels == 1 else self.codes.repeat(n_levels, axis=0)

    @property
    def _finest_rates(self) -> Counts | None:
        return (self.unmerged or self.counts) if self.counts.person_time else None

    def collapsed(self) -> Tabulation:
        labels = pd.Index(["all"], name="stratum")
        table = Tabulation.of(self.counts.collapsed(), labels, self.design)
        if self.survey is None:
            return replace(table, unmerged=self._finest_rates)
        unweighted, first = self.unweighted.collapsed(), np.zeros_like(self.codes)
        return replace(table, survey=self.survey.regrouped(unweighted, first))

    def merged(self, labels: pd.Index, new_codes: IntArray, *notes: str) -> Tabulation:
        n_groups, n_levels = self.design.n_groups, self.design.n_levels
        group, old_column = np.nonzero(self.codes >= 0)
        column, codes = pack_strata(group, new_codes[group, old_column], n_groups)
        row = group[:, None] * n_levels + np.arange(n_levels)

        def add_up(values: FloatArray) -> FloatArray:
            merged = np.zeros((len(values), codes.shape[1]))
            np.add.at(merged, (row, column[:, None]), values[row, old_column[:, None]])
            return merged

        if (after := (codes >= 0).sum()) < len(group):
            notes = (f"{len(group):,} strata were merged into {after:,}.", *notes)
        design = replace(self.design, notes=self.design.notes + notes)
        table = Tabulation.of(self.counts.map(add_up), labels, design, codes)
        if self.survey is None:
            return replace(table, unmerged=self._finest_rates)
        moved = np.zeros_like(self.codes)
        moved[group, old_column] = column
        survey = self.survey.regrouped(self.unweighted.map(add_up), moved)
        return replace(table, survey=survey)

    def name_strata(self, marked: BoolArray) -> Message:
        """Name the strata of an (M, K) mask: "2 strata ('a' and 'b')"."""
        codes = self.stratum_codes[marked]
        found = np.flatnonzero(np.bincount(codes[codes >= 0]))
        return listed_strata(self.labels[found])

    def frame(
        self, columns: Mapping[str, FloatArray], where: BoolArray | None = None
    ) -> pd.DataFrame:
        """The counts, then other (M, K) `columns`, for the strata marked `where`."""
        codes = self.stratum_codes
        shown = codes >= 0 if where is None else where & (codes >= 0)
        index = self.labels.take(codes[shown])
        if len(codes) > 1:
            comparisons = self.design.comparison_index()
            if comparisons.names == [None]:
                comparisons = comparisons.rename("term")
            index = side_by_side(comparisons.take(np.nonzero(shown)[0]), index)
        names = arrays.column_names(self.counts.person_time)
        data = {
            name: values[shown].astype(float if name.startswith("time") else np.int64)
            for name, values in zip(names, self.unweighted.arrays, strict=True)
        }
        if self.survey:
            for name, values in zip(names, self.counts.arrays, strict=True):
                data[f"weighted_{name}"] = values[shown]
        data.update((name, values[shown]) for name, values in columns.items())
        return pd.DataFrame(data, index=index)

    def headline(self) -> str:
        parts = [
            counted(len(self.labels), "stratum", "strata"),
            counted(self.nobs, "event" if self.counts.person_time else "subject"),
        ]
        if (size := len(self.counts.a)) > 1:
            parts.insert(0, counted(size, "comparison"))
        if self.survey:
            parts.append(self.survey.headline())
        return f"{self.kind}: {', '.join(parts)}"
