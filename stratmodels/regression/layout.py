"""One group's counts by level and stratum, as a regression takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Exposure
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

# Terms for MANY strata of under SMALL subjects each bias a binomial GLM.
MANY, SMALL = 10, 30
# A shift of this many standard errors takes 95% coverage down to 94.5%.
MAX_SHIFT = 0.2
# Rows times terms. A fit holds several copies of its design, of 160 MB each at this.
MAX_ENTRIES = 20_000_000
SEPARATION = (
    "There is separation: a group has no events or only events, so a coefficient is "
    "infinite."
)
UNLINKED = "The strata do not link every level to the reference."


class NoFit(StratModelsError):
    """statsmodels cannot fit this model to these data."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Events and sizes of shape (levels, strata), with the reference level first."""

    events: FloatArray
    sizes: FloatArray
    terms: Sequence[str]
    labels: pd.Index
    # Where each stratum stands in `labels`.
    codes: IntArray
    outcome: str
    # As `Design.event`.
    event: str
    exposure: Exposure
    # With person-time, the counts before any strata were merged.
    unmerged: Counts | None = None
    # Each level's value of each term, if not simply 1 for its own term.
    coding: FloatArray | None = None

    @classmethod
    def of(cls, tables: Tabulation, rows: Sequence[int]) -> Layout:
        """From comparisons of one group, which share their reference."""
        events, sizes = tables.counts.rows(list(rows)).by_level(len(rows))
        design = tables.design
        terms = [design.exposure.terms[row % design.n_levels] for row in rows]
        codes = tables.codes[rows[0] // design.n_levels]
        return cls(
            events[0],
            sizes[0],
            terms,
            tables.labels,
            codes,
            design.outcome,
            design.event,
            design.exposure,
            tables.unmerged.rows(list(rows)) if tables.unmerged else None,
        )

    @property
    def level_terms(self) -> FloatArray:
        """Each level's value of each of `terms`."""
        return np.eye(len(self.sizes))[:, 1:] if self.coding is None else self.coding

    @property
    def strata_term(self) -> str:
        return f"C({', '.join(map(str, self.labels.names))})"

    def of_strata(self, kept: BoolArray) -> Layout:
        events, sizes = self.events[:, kept], self.sizes[:, kept]
        return replace(self, events=events, sizes=sizes, codes=self.codes[kept])

    def informing(self, measure: Measure) -> Layout:
        """Without the strata that add nothing to the likelihood of the effect."""
        kept, events = (self.sizes > 0).sum(axis=0) > 1, self.events.sum(axis=0)
        if measure.is_ratio:
            kept &= events > 0
        if measure.name == "odds_ratio":
            kept &= events < self.sizes.sum(axis=0)
        layout = self.of_strata(kept)
        if not layout.sizes.any(axis=1).all():
            raise NoFit("A group has no subjects in any informative stratum.")
        if measure.is_ratio and not layout.events.any(axis=1).all():
            raise NoFit(SEPARATION)
        return layout

    def count_small(self, measure: Measure) -> int:
        return 0 if measure.person_time else int((self.sizes.sum(axis=0) < SMALL).sum())

    @quiet
    def bias(self, measure: Measure) -> float:
        """The share by which a term per stratum inflates the log odds ratios.

        It is 0 if that moves no limit by `MAX_SHIFT` standard errors. With a log link
        there is no such bias. Every stratum must be informing.
        """
        if measure.name != "odds_ratio":
            return 0.0
        n, events = self.sizes.sum(axis=0), self.events.sum(axis=0)
        mixing = 1 - ((self.sizes / n) ** 2).sum(axis=0)
        weights = mixing * events * (n - events) / (n - 1)
        # A stratum of n inflates by 1 / (n - 1). One intercept is in any model.
        share = float(np.average(1 / (n - 1), weights=weights)) * (1 - 1 / len(n))
        t = Counts.from_levels(self.events[None], self.sizes[None], False)
        pooled = mantel_haenszel.estimate(t, measure)
        z = np.abs(pooled.params) / np.sqrt(pooled.variance)
        largest = z[np.isfinite(z)].max(initial=0)
        return share if share * (largest + 1) > MAX_SHIFT else 0.0

    def cells(self) -> tuple[FloatArray, FloatArray, pd.DataFrame]:
        """Events, size and dummy variables of each cell that is not empty."""
        level, stratum = np.nonzero(self.sizes)
        check_entries(len(level), len(self.codes) + len(self.terms))
        name = self.strata_term
        strata = [f"{name}[T.{label_text(self.labels[i])}]" for i in self.codes[1:]]
        dummies = np.column_stack(
            [
                np.ones(len(level)),
                stratum[:, None] == np.arange(1, len(self.codes)),
                self.level_terms[level],
            ]
        )
        exog = pd.DataFrame(dummies, columns=["Intercept", *strata, *self.terms])
        return self.events[level, stratum], self.sizes[level, stratum], exog


def check_entries(rows: int, terms: int) -> None:
    if rows * terms > MAX_ENTRIES:
        raise NoFit(
            f"The GLM would have {rows:,} rows by {terms:,} terms, or "
            f"{rows * terms:,} cells; the limit is {MAX_ENTRIES:,}. Use fewer levels "
            "or strata."
        )
