"""From rows to the distinct cells that have subjects and no missing value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn
from stratmodels.methods.counts import Array
from stratmodels.reading.coding.amounts import read_amounts
from stratmodels.reading.coding.distinct_values import (
    Column,
    read_column,
    with_declared_levels,
)
from stratmodels.reading.coding.term_evaluation import read_key
from stratmodels.reading.counting import MISSING, UNDEFINED, Key, tally
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.sources.rows import Rows
from stratmodels.reading.survey_sample import Sampled, read_sample
from stratmodels.wording import counted

# Losing more than this share of the data earns a warning as well as a note.
LARGE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Cells:
    columns: dict[Term, Column]
    rows: Array
    weight: Array
    time: Array | None
    # Cells whose rows each have a person-time of zero.
    timeless: Array
    time_in_years: bool
    sampled: Sampled | None = None

    def take(self, kept: Array) -> Cells:
        return Cells(
            {term: column.take(kept) for term, column in self.columns.items()},
            self.rows[kept],
            self.weight[kept],
            None if self.time is None else self.time[kept],
            self.timeless[kept],
            self.time_in_years,
            self.sampled.take(kept) if self.sampled else None,
        )


def count_cells(terms: Terms, rows: Rows, scope: Scope, missing: str) -> Cells:
    notes = scope.source.notes
    keys = {term: read_key(term, rows.columns, scope) for term in terms.keys}
    amounts, in_years = {}, False
    for term in terms.summed:
        amounts[term], in_years = read_amounts(
            term, rows.columns[term.column], notes, is_time=term is terms.time
        )
        keys[term] = _sign_key(amounts[term])
    weight = amounts[terms.weights] if terms.weights else None
    sums = {"rows": rows.repeats}
    if weight is not None:
        sums["weight"] = _summed(rows.weight_sum, weight, rows.repeats)
    if terms.time:
        per_row = sums.get("weight", rows.repeats)
        sums["time"] = _summed(rows.time_sum, amounts[terms.time], per_row)
    sampled, all_keys = None, list(keys.values())
    if terms.survey:
        sampled = read_sample(terms.survey, rows, terms.weights, terms.time, notes)
        all_keys.append(sampled.key)
        sums |= sampled.sums
    by_cell, found = tally(all_keys, list(sums.values()))
    totals = dict(zip(sums, found, strict=True))
    if sampled:
        sampled = sampled.tallied(by_cell.pop(), totals)
    columns = {
        term: read_column(term, key, notes)
        for term, key in zip(keys, by_cell, strict=True)
    }
    cells = Cells(
        columns,
        totals["rows"],
        totals.get("weight", totals["rows"]),
        totals.get("time"),
        columns[terms.time].codes == 0 if terms.time else np.zeros(len(found[0]), bool),
        in_years,
        sampled,
    )
    # Rows of weight 0 stand for nobody, so their values do not matter.
    present = cells.weight != 0
    if not present.any():
        raise StratModelsError("Every row has weight 0. Check freq_weights.")
    if sampled:
        present &= sampled.unit >= 0
    cells = cells.take(present & ~_incomplete(terms, cells, present, missing, notes))
    for term in terms.keys:
        cells.columns[term] = with_declared_levels(cells.columns[term])
    return cells


def _sign_key(amounts: Array) -> Key:
    """Keeps rows with a zero or missing amount in cells of their own."""
    codes = (amounts > 0).astype(np.int8) - np.isnan(amounts)
    return Key(codes, MISSING, 1, pd.Index([0, 1]))


def _summed(known: Array | None, amounts: Array, times: Array | None) -> Array:
    if known is not None:
        return np.where(np.isnan(amounts), np.nan, known)
    return amounts if times is None else amounts * times


def _incomplete(
    terms: Terms, cells: Cells, present: Array, missing: str, notes: list[str]
) -> Array:
    """The cells with a missing value, after refusing or reporting them."""
    lost = np.zeros(len(present), dtype=bool)
    causes = []
    for term, column in cells.columns.items():
        names = " or ".join(map(str, term.columns.values()))
        for code, cause in (
            (MISSING, f"{names} is missing"),
            (UNDEFINED, f"{term.name} has no value (NaN, or outside its bins)"),
        ):
            if (here := present & (column.codes == code)).any():
                causes.append(f"{cause} in {counted(cells.rows[here].sum(), 'row')}")
                lost |= here
    if not causes:
        return lost
    detail = "; ".join(dict.fromkeys(causes))
    if missing == "raise":
        raise StratModelsError(
            f"There are missing values: {detail}. Fill them in, or pass missing='drop'."
        )
    if not (present & ~lost).any():
        raise StratModelsError(
            f"No row is complete: {detail}. Check those columns, or do without them."
        )
    share = cells.rows[lost].sum() / cells.rows[present].sum()
    dropped = (
        f"{cells.rows[lost].sum():,.0f} of {counted(cells.rows[present].sum(), 'row')}"
    )
    subjects = _subjects(terms, cells)
    if subjects is not None and (known := np.nansum(subjects[lost])):
        dropped += f" ({counted(known, 'subject')})"
        share = max(share, known / np.nansum(subjects))
    notes.append(f"Dropped {dropped} with missing values: {detail}.")
    if share > LARGE_SHARE:
        warn(f"{notes[-1]} That is {share:.0%} of the data, which may bias the result.")
    return lost


def _subjects(terms: Terms, cells: Cells) -> Array | None:
    """The subjects in each cell, NaN if unknown; None if a row is a subject."""
    sizes = [terms.trials] if terms.trials else terms.outcomes
    if not terms.trials and len(sizes) == 1:
        return cells.weight if terms.weights else None
    subjects = np.zeros(len(cells.rows))
    for term in sizes:
        column = cells.columns[term]
        values = pd.to_numeric(column.values.astype(object), errors="coerce")
        subjects += np.append(values.astype(float), [np.nan] * 2)[column.codes]
    return subjects * cells.weight
