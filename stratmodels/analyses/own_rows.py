"""Reading any of this package's results through their contract, to compare them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import Design
from stratmodels.regression import contrasts, foreign_models
from stratmodels.regression.contrasts import Contrast
from stratmodels.regression.sample_size import Size
from stratmodels.results.base import (
    BaseResults,
    comparisons_of,
    estimates_of,
    notes_of,
    row_messages_of,
)
from stratmodels.results.comparisons import Comparisons
from stratmodels.tables.tables import Tables, record_of
from stratmodels.tables.tabulation import Tabulation


@dataclass(frozen=True, eq=False)
class OwnFit:
    results: BaseResults
    alpha: float

    @cached_property
    def comparisons(self) -> Comparisons | None:
        """None unless it compares the groups of one exposure."""
        try:
            return comparisons_of(self.results)
        except StratModelsError:
            return None

    @cached_property
    def design(self) -> Design | None:
        if self.comparisons:
            return self.comparisons.design
        return self._tables.design if self._tables else None

    @property
    def label(self) -> str:
        return estimates_of(self.results).name

    @property
    def event(self) -> str:
        return self.design.event if self.design else ""

    @property
    def outcome_order(self) -> Sequence[Hashable]:
        return self.comparisons.outcome_order() if self.comparisons else ()

    @property
    def measure(self) -> str:
        """That of its first row."""
        measure = estimates_of(self.results).measure
        return measure if isinstance(measure, str) else measure[0]

    @property
    def unit(self) -> str:
        """That of a population's rate, or ""."""
        if self.comparisons:
            return ""
        return str(self.results.summary_frame(self.alpha).attrs.get("unit", ""))

    @property
    def counts_events(self) -> bool:
        """Whether it rests on person-time, so that its `nobs` are events."""
        return self.measure.startswith("rate") or self.measure == "standardized ratio"

    @property
    def is_case_control(self) -> bool:
        return self.comparisons is not None and self.comparisons.is_case_control()

    @property
    def notes(self) -> Sequence[str]:
        """Without the reasons and cautions of single rows, where it can tell them."""
        if self.comparisons:
            return self.comparisons.notes(with_rows=False)
        on_rows = tuple({*self.rows["reason"], *self.rows["caution"]} - {""})
        return [x for x in notes_of(self.results) if not x.endswith(on_rows)]

    @property
    def compared(self) -> dict[str, Contrast]:
        """What each term of one exposure compares."""
        if self.design is None or self.design.exposure.factors:
            return {}
        return contrasts.of_exposure(self.design.exposure)

    @property
    def contrasts(self) -> list[Contrast]:
        """As much as is known of what its terms compare."""
        known = contrasts.of_exposure(self.design.exposure) if self.design else {}
        # An interaction can be recoded, and its terms then name the old references.
        turned = {(x.variable, x.reference): x.level for x in known.values()}
        found = []
        for term in estimates_of(self.results).terms:
            variable, level, _ = contrasts.of_name(term)
            if term in known:
                found.append(known[term])
            elif level:
                reference = turned.get((variable, level), "")
                found.append(Contrast(variable, level, reference))
        return found

    @cached_property
    def rows(self) -> pd.DataFrame:
        """In the order of `params`, with each group's totals where the fit has them."""
        if self.comparisons:
            return self.comparisons.rows(self.alpha, None)
        estimates = estimates_of(self.results)
        frame = pd.DataFrame(
            estimates.intervals(self.alpha), columns=["effect", "lower", "upper"]
        )
        frame["pvalue"] = estimates.pvalues()
        for name, texts in row_messages_of(self.results, self.alpha).items():
            frame[name] = pd.Series(texts, dtype=object)
        return frame

    @property
    def intervals(self) -> FloatArray:
        return self.rows[["effect", "lower", "upper", "pvalue"]].to_numpy(dtype=float)

    @cached_property
    def size(self) -> Size | None:
        """None where `nobs` need not match that of a regression of the same data."""
        nobs = self.results.nobs
        if self.design is None or foreign_models.is_model(self._model):
            return None
        if self.counts_events:
            return Size(None, nobs)
        events = self._total("events")
        return Size(nobs, None if np.isnan(events) else round(events))

    @property
    def share_of_events(self) -> float:
        """NaN for person-time, and for outcomes that are not events."""
        size = self.size
        if size is None or not size.subjects or size.events is None:
            return np.nan
        return size.events / size.subjects

    @property
    def _model(self) -> object:
        return getattr(self.results, "model", None)

    @property
    def _tables(self) -> Tabulation | None:
        tables = getattr(self._model, "tables", None)
        return record_of(tables) if isinstance(tables, Tables) else None

    def _total(self, name: str) -> float:
        if self.comparisons is None and self._tables is not None:
            events, _ = self._tables.unweighted.by_level(self._tables.design.n_levels)
            return float(events.sum())
        if self.design is None or f"{name}_exposed" not in self.rows:
            return np.nan
        references = self.rows[f"{name}_unexposed"].iloc[:: self.design.n_levels]
        return float(self.rows[f"{name}_exposed"].sum() + references.sum())
