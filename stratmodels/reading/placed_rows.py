"""Cells that keep their rows, for an analysis that needs a number from each row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading.cell_totals import Cells, complete_cells, with_tidy_labels
from stratmodels.reading.coding.amounts import read_amounts, sign_key
from stratmodels.reading.coding.distinct_values import read_column
from stratmodels.reading.coding.term_keys import read_key
from stratmodels.reading.counting import cells_of_rows
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Scope
from stratmodels.reading.sources.rows import Rows


class PlacedRows(NamedTuple):
    """The complete rows that stand for somebody."""

    cells: Cells
    # For each row: its cell, its subjects, and a copy of its measured numbers.
    cell: IntArray
    weight: FloatArray
    measured: list[FloatArray]


def place_rows(
    terms: Terms,
    rows: Rows,
    scope: Scope,
    missing: str,
    measured: Sequence[FloatArray],
) -> PlacedRows:
    """`measured` has the numbers of `terms.measured`, with NaN where one is missing."""
    notes, given = scope.source.notes, None
    amounts = dict(zip(terms.measured, measured, strict=True))
    weight = rows.repeats
    if terms.weights:
        series = rows.columns[terms.weights.column]
        given, _ = read_amounts(terms.weights, series, notes, is_time=False)
        amounts[terms.weights] = given
        if rows.weight_sum is not None:
            weight = np.where(given > 0, rows.weight_sum, given)
        else:
            weight = given if weight is None else given * weight
    keys = {x: read_key(x, rows.columns, scope, given).checked() for x in terms.keys}
    keys |= {term: sign_key(values) for term, values in amounts.items()}
    cell, some_row = cells_of_rows(list(keys.values()))
    columns = {
        term: read_column(term, replace(key, codes=key.codes[some_row]), notes)
        for term, key in keys.items()
    }
    sizes, subjects = (
        np.bincount(cell, x).astype(float) for x in (rows.repeats, weight)
    )
    kept = np.all([subjects > 0, *(x.codes >= 0 for x in columns.values())], axis=0)
    cells = Cells(columns, sizes, subjects, None, np.zeros_like(kept), False)
    cells = complete_cells(terms, cells, missing, notes, "subjects")
    own = kept[cell]
    return PlacedRows(
        with_tidy_labels(terms, cells, notes),
        (np.cumsum(kept) - 1)[cell[own]],
        np.ones(own.sum()) if weight is None else weight[own],
        [values[own] for values in measured],
    )
