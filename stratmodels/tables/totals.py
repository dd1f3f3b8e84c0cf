"""Whether rows of person-time are the totals of a table, and not subjects or clusters.

The rows of a table by age and period differ in their rates, but their sum is still a
Poisson count. Such a table shows itself by its other columns: they cross to give each
row a place of its own, and they account for the differences.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, muted
from stratmodels.methods.arrays import IntArray
from stratmodels.methods.dispersion import labels_explain
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.amounts import numbers_or_nan
from stratmodels.reading.coding.distinct_values import Column
from stratmodels.reading.count_tables import renumbered
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.repeated_populations import CALENDAR_YEARS
from stratmodels.reading.request import Request, open_source, read_cells

# The data are read a second time, which these two keep to about a second.
MAX_ROWS = 500_000
MAX_COLUMNS = 20
# The places of the labels' grid for each row. Age by period fills only a diagonal,
# but subjects' covariates make a grid that is far emptier.
MAX_PLACES_PER_ROW = 4
# On average. A label that keeps to one group names a subject or a cluster of it.
MIN_GROUPS_PER_LABEL = 1.5
# A label of two values, such as sex, does not number subjects, so it needs no test.
# Nor do calendar years, however many.
MAX_PLACES_UNTESTED = 2


def are_totals(
    request: Request, data: Any, n_exposures: int, terms: Terms, cells: Cells
) -> bool:
    """`terms` and `cells` are what `read_cells` gave for the other arguments."""
    rows = cells.rows.sum()
    if rows > MAX_ROWS or cells.sampled:
        return False
    try:
        # The first reading has said all that the analysis needs to.
        with muted():
            names = _label_columns(open_source(data, request.subset), terms, rows)
            if not names:
                return False
            by = request.by if isinstance(request.by, (list, tuple)) else [request.by]
            finer = replace(request, by=[*filter(None, by), *names])
            labelled, cells, _ = read_cells(finer, data, n_exposures, subjects=True)
            # Rows without time or events may have been left out of the first cells.
            whole = cells.rows.sum() >= rows
            return bool(whole) and _form_a_table(labelled, cells, len(terms.by))
    except StratModelsError:
        # A column that cannot be read as labels is none.
        return False


def _label_columns(source: Any, terms: Terms, rows: float) -> list[str]:
    """The other columns that are filled in and whose values recur; words first."""
    taken: set[Hashable] = {term.column for term in terms.keys if term.tree is None}
    for term in (*terms.outcomes, *terms.summed):
        taken.update(term.columns.values())
    names = [x for x in source.names if x not in taken and source.names.count(x) == 1]
    names = [x for x in names if isinstance(x, str)][:MAX_COLUMNS]
    columns = source.whole_columns(names) if names else {}
    most = rows / MIN_GROUPS_PER_LABEL
    names = [x for x in names if 1 < _count_labels(columns[x], rows) <= most]
    return sorted(names, key=lambda x: pd.api.types.is_numeric_dtype(columns[x]))


def _count_labels(column: pd.Series, rows: float) -> int:
    try:
        # Rows that the analysis drops, such as a footer, may be blank.
        return 0 if column.count() < rows else column.nunique()
    except TypeError:
        return 0


def _form_a_table(terms: Terms, cells: Cells, n_by: int) -> bool:
    """The by= terms after the first `n_by` are the columns that may be labels."""
    if (cells.weight != 1).any():
        return False
    events, time, _ = events_and_sizes(terms, cells, None, [], fractions=True)
    by, others = terms.by[:n_by], terms.by[n_by:]

    def crossed(own: Sequence[Any]) -> IntArray:
        start = np.zeros(len(events), dtype=np.intp)
        return _crossed(start, *(cells.columns[term].codes for term in own))

    cell = crossed([*by, *terms.exposures, *terms.strata])
    group = crossed(terms.exposures)
    across = group if group.any() else cell
    labels: list[IntArray] = []
    place, places, doubtful = cell, 1, 1
    for term in others:
        codes = crossed([term])
        finer_place, size = _crossed(place, codes), _size(codes)
        nested = (
            across.any()
            and _size(_crossed(across, codes)) < MIN_GROUPS_PER_LABEL * size
        )
        fits = places * size <= MAX_PLACES_PER_ROW * len(cell)
        if fits and not nested and _size(finer_place) > _size(place):
            place, labels, places = finer_place, [*labels, codes], places * size
            doubtful *= 1 if _holds_years(cells.columns[term]) else size
    if _size(place) < len(cell):
        return False
    return doubtful <= MAX_PLACES_UNTESTED or labels_explain(events, time, cell, labels)


def _holds_years(column: Column) -> bool:
    years, (first, last) = numbers_or_nan(column), CALENDAR_YEARS
    return bool(((first <= years) & (years <= last) & (years % 1 == 0)).all())


def _crossed(first: IntArray, *others: IntArray) -> IntArray:
    for codes in others:
        first = renumbered(first * (int(codes.max()) + 1) + codes)
    return first


def _size(codes: IntArray) -> int:
    return int(codes.max()) + 1
