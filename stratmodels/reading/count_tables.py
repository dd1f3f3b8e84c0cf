"""A table of counts line by line, before any row is dropped or added to another."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.reading.coding.amounts import numbers_or_nan
from stratmodels.reading.coding.distinct_values import Column
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Term

# Room for 3,000 counties by age and sex. Longer data are looked at in their cells,
# which spares a second pass over the rows.
MAX_LINES = 250_000


@dataclass(frozen=True, eq=False)
class CountTable:
    """A line is one row of the data, or several that agree in all but their time."""

    labels: dict[Term, Column]
    rows: FloatArray
    # NaN where they are blank. Where a row only counts subjects, both are that count.
    events: FloatArray
    sizes: FloatArray
    # The time or total that each row of a line has; NaN if they differ or are weighted.
    figures: FloatArray
    # The columns that the analysis does not use, if each line is one row.
    others: dict[Hashable, pd.Series]

    def take(self, kept: BoolArray) -> CountTable:
        if kept.all():
            return self
        return CountTable(
            {t: replace(x, codes=x.codes[kept]) for t, x in self.labels.items()},
            self.rows[kept],
            self.events[kept],
            self.sizes[kept],
            self.figures[kept],
            {name: series[kept] for name, series in self.others.items()},
        )

    @cached_property
    def known_events(self) -> FloatArray:
        """With 0 for a blank."""
        blank = np.isnan(self.events)
        return np.where(blank, 0.0, self.events) if blank.any() else self.events

    @cached_property
    def places(self) -> IntArray:
        """A code for each line, which lines with the same labels share."""
        return self.places_without(None)

    def places_without(self, without: Term | None) -> IntArray:
        codes = (x.codes for term, x in self.labels.items() if term is not without)
        return renumbered(_joined(codes, len(self.rows)))


def combined(codes: Iterable[IntArray], n_lines: int) -> IntArray:
    """One code from 0 up for each combination of codes, which may be -1 or more."""
    return pd.factorize(_joined(codes, n_lines))[0]


def renumbered(codes: IntArray) -> IntArray:
    """From 0 up without gaps, in no set order. Narrow codes need no hashing."""
    if not len(codes) or codes.min() < 0 or codes.max() > 4 * len(codes):
        return pd.factorize(codes)[0]
    seen = np.zeros(codes.max() + 1, dtype=bool)
    seen[codes] = True
    return codes if seen.all() else (np.cumsum(seen) - 1)[codes]


def _joined(codes: Iterable[IntArray], n_lines: int) -> IntArray:
    place = np.zeros(n_lines, dtype=np.int64)
    for own in codes:
        if place.max(initial=0) >= 2**31:
            place = pd.factorize(place)[0]
        place = place * (int(own.max(initial=0)) + 2) + own
    return place


def counts_events(terms: Terms, outcome: Column) -> bool:
    """Whether the outcome is a number of events, and not one subject's fate."""
    if terms.trials or len(terms.outcomes) > 1:
        return True
    if terms.time is None:
        return False
    values = numbers_or_nan(outcome)
    return bool(((values > 0) & (values != 1)).any())


@quiet
def count_table(
    terms: Terms,
    columns: dict[Term, Column],
    totals: dict[str, FloatArray],
    others: dict[Hashable, pd.Series],
) -> CountTable:
    """The lines that have all their labels. `totals` are sums over each one's rows."""
    rows = totals["rows"]
    weight = totals.get("weight", rows)
    labels = [*terms.strata, *terms.by, *terms.exposures]
    figures = np.full(len(rows), np.nan)
    events: FloatArray
    if counts_events(terms, columns[terms.outcomes[0]]):
        events = numbers_or_nan(columns[terms.outcomes[0]]) * weight
        if terms.time:
            sizes = totals["time"]
            alike = rows == 1
            if not alike.all():
                alike = np.isclose(totals["squares"] * weight, sizes**2, 1e-13, 0)
        else:
            parts = [terms.trials] if terms.trials else terms.outcomes
            sizes = sum(numbers_or_nan(columns[term]) for term in parts) * weight
            alike = np.ones(len(rows), dtype=bool)
        if not terms.weights:
            np.divide(sizes, rows, out=figures, where=alike)
    else:
        events = sizes = weight
        labels.append(terms.outcomes[0])
    named = {term: columns[term] for term in labels}
    # A footer is blank throughout, and no label leaves it out of "deaths ~ 1".
    kept = ~(np.isnan(events) & np.isnan(sizes))
    for column in named.values():
        kept &= column.codes >= 0
    # Negative and infinite counts are an error later on.
    kept &= ~((events < 0) | (sizes < 0) | np.isinf(events) | np.isinf(sizes))
    return CountTable(named, rows, events, sizes, figures, others).take(kept)


def factorized(series: pd.Series) -> tuple[IntArray, list[Hashable]]:
    """Codes and values of any column, in which a blank is the value None."""
    try:
        codes, values = pd.factorize(series)
    except (TypeError, NotImplementedError):
        return np.zeros(len(series), dtype=np.intp), [None]
    return codes + 1, [None, *values.tolist()]
