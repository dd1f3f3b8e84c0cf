"""The tables of one formula for many columns, which are counted together.

The formula's other terms are coded once. Columns are alike if they have the same values
and both or neither have gaps, for then only their names and counts tell their tables
apart. One of each kind is read in the usual way, under a stand-in name, and lends the
others its design and its notes. A column is left out, to be read alone, if that reading
fails or warns of more than poor overlap, or if it lacks a whole stratum or level.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, muted
from stratmodels.messages import MissingValues, as_message, filled, named
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.cell_totals import MAX_SHARE_LOST, Cells
from stratmodels.reading.coding.distinct_values import read_column, with_declared_levels
from stratmodels.reading.coding.spelling import join_spellings
from stratmodels.reading.coding.term_keys import read_key
from stratmodels.reading.design import Design
from stratmodels.reading.formula.parsing import parse_formula
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.templates import SLOT, as_term
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, open_source
from stratmodels.reading.sources.pandas_frames import FrameSource
from stratmodels.reading.stacked_imputations import warn_if_stacked
from stratmodels.tables.column_counts import ColumnCounts, count_columns
from stratmodels.tables.from_formula import coded_exposure, place_cells, read_tabulation
from stratmodels.tables.overlap import check_overlap
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted, label_text

# Coding the other terms and reading one column of a kind cost about two readings.
MIN_COLUMNS = 4
_STAND_IN = "_screened_"


class Counted(NamedTuple):
    table: Tabulation
    # Those about the data that reading the column alone would have given.
    warnings: list[str]


def count_together(
    request: Request, data: Any, names: Iterable[Hashable]
) -> dict[Hashable, Counted]:
    """The tables of those `names` that need no reading of their own. It never warns.

    The formula has a slot, and each row is one subject.
    """
    names = list(names)
    if len(names) < MIN_COLUMNS:
        return {}
    try:
        with muted():
            reader = _Reader.of(request, data)
    except StratModelsError:
        return {}
    if reader is None:
        return {}
    known = Counter(reader.source.names)
    free = {x for x, times in known.items() if times == 1} - set(reader.others)
    plain = [x for x in names if x in free and as_term(x, free) == x]
    columns = count_columns(reader.source, plain, reader.cell, math.prod(reader.shape))
    tables = {name: reader.table(str(name), own) for name, own in columns.items()}
    return {name: table for name, table in tables.items() if table is not None}


class _Template(NamedTuple):
    table: Tabulation
    # Positions among the column's values: the reference or the non-event first.
    order: list[int]
    # The rows in which its column is missing.
    missing: float


@dataclass(frozen=True, eq=False)
class _Reader:
    request: Request
    source: FrameSource
    screens_outcomes: bool
    terms: Terms
    cells: Cells
    # The columns that the other terms read.
    others: dict[Hashable, pd.Series]
    # Each row's stratum and its event, or its exposure if outcomes are screened, as a
    # position in `shape`. Incomplete rows come after all of those.
    cell: IntArray
    shape: tuple[int, int]
    templates: dict[Hashable, _Template | None]

    @classmethod
    def of(cls, request: Request, data: Any) -> _Reader | None:
        source = open_source(data, request.subset)
        if not isinstance(source, FrameSource) or source.has(_STAND_IN):
            return None
        formula = parse_formula(request.formula.replace(SLOT, _STAND_IN))
        sides = [*formula.outcomes, *formula.exposures]
        if len(sides) != 2 or _STAND_IN not in sides or request.formula.count(SLOT) > 1:
            return None
        scope = Scope(source, request.environment)
        sides.remove(_STAND_IN)
        partner, *strata = map(scope.term, [*sides, *formula.strata])
        others = {
            name: source.column(name)
            for term in (partner, *strata)
            for name in term.columns.values()
        }
        warn_if_stacked(source, ())
        if source.notes:
            return None
        terms = Terms((partner,), (partner,), tuple(strata), (), None, None, None, None)
        cells, complete = _row_by_row(terms, others, scope)
        if cells is None:
            return None
        if outcomes := _STAND_IN in formula.outcomes:
            side = coded_exposure(terms, cells, request.reference, [])[0]
        else:
            side = events_and_sizes(terms, cells, request.event, [])[0].astype(np.intp)
        placed = place_cells(terms, cells, [])
        shape = int(side.max()) + 1, placed.width
        if not 1 < shape[0] == len(cells.columns[partner].values):
            return None
        cell = np.full(len(complete), shape[0] * shape[1])
        cell[complete] = side * shape[1] + placed.stratum
        return cls(request, source, outcomes, terms, cells, others, cell, shape, {})

    def table(self, name: str, column: ColumnCounts) -> Counted | None:
        counts = column.counts.reshape(-1, *self.shape)
        margins = (counts.any(axis=x).all() for x in ((0, 1), (0, 2), (1, 2)))
        if not (counts.size and counts.all()) and not all(margins):
            return None
        dropped = len(self.cell) - float(counts.sum())
        if dropped / len(self.cell) > MAX_SHARE_LOST:
            return None
        kind = column.coding, column.missing > 0
        if kind not in self.templates:
            self.templates[kind] = self._template(name, column, counts)
        if (template := self.templates[kind]) is None:
            return None
        events, sizes = self._events_and_sizes(counts[template.order])
        if (warnings := self._on_overlap(name, events, sizes)) is None:
            return None
        like, formula = template.table, self.request.formula.replace(SLOT, name)
        design = _design(template, name, formula, dropped, column.missing)
        found = Counts.from_levels(events, sizes, person_time=False)
        return Counted(Tabulation(found, like.labels, design, like.codes), warnings)

    def _template(
        self, name: str, column: ColumnCounts, counts: FloatArray
    ) -> _Template | None:
        formula = self.request.formula.replace(SLOT, _STAND_IN)
        request = replace(self.request, formula=formula, subset=None)
        data = {**self.others, _STAND_IN: self.source.column(name)}
        try:
            with muted() as warned:
                table = read_tabulation(request, data)
        except StratModelsError:
            return None
        design, values = table.design, column.values
        # Advice may have to quote the column's name.
        if any(_STAND_IN in as_message(x).advice for x in design.notes):
            return None
        texts = [label_text(value) for value in values]
        if self.screens_outcomes:
            is_event = [design.event == f"{_STAND_IN} = {text}" for text in texts]
            order = [is_event.index(x) for x in (False, True) if x in is_event]
        else:
            levels = map(
                label_text, (design.exposure.reference, *design.exposure.levels)
            )
            order = [texts.index(level) for level in levels if level in texts]
        # Blanks and merged spellings leave values over.
        if len(order) < 2 or sorted(order) != list(range(len(values))):
            return None
        ours = self._events_and_sizes(counts[order])
        theirs = table.counts.by_level(design.n_levels)
        if not all(map(np.array_equal, ours, theirs)):
            return None
        if warned != self._on_overlap(_STAND_IN, *ours):
            return None
        return _Template(table, order, column.missing)

    def _events_and_sizes(self, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each as (1, levels, strata)."""
        if not self.screens_outcomes:
            counts = counts.swapaxes(0, 1)
        return counts[None, 1], (counts[0] + counts[1])[None]

    def _on_overlap(
        self, name: str, events: FloatArray, sizes: FloatArray
    ) -> list[str] | None:
        """The warnings of poor overlap; None if there is none at all."""
        if not self.terms.strata or sizes.all():
            return []
        own = (Term.of_column(name),)
        if self.screens_outcomes:
            terms = replace(self.terms, outcomes=own)
        else:
            terms = replace(self.terms, exposures=own)
        try:
            with muted() as warned:
                check_overlap(terms, sizes, events, self.cells)
        except StratModelsError:
            return None
        return warned


def _row_by_row(
    terms: Terms, series: dict[Hashable, pd.Series], scope: Scope
) -> tuple[Cells | None, BoolArray]:
    """A cell for each complete row, and which rows those are."""
    columns = {
        term: read_column(term, read_key(term, series, scope, None).checked(), [])
        for term in (*terms.outcomes, *terms.strata)
    }
    complete = np.logical_and.reduce([x.codes >= 0 for x in columns.values()])
    if not complete.any():
        return None, complete
    for term, whole in columns.items():
        column = whole.take(complete)
        # The spelling that is kept may depend on the rows that a column has.
        if len(join_spellings(column, [], ()).values) < len(column.values):
            return None, complete
        columns[term] = with_declared_levels(column)
    ones = np.ones(complete.sum())
    return Cells(columns, ones, ones, None, ones == 0, False), complete


def _design(
    template: _Template, name: str, formula: str, dropped: float, missing: float
) -> Design:
    """That of the template, with a column's own name and numbers of rows."""
    design, exposure = template.table.design, template.table.design.exposure
    if exposure.name == _STAND_IN:
        terms = tuple(term.replace(_STAND_IN, name, 1) for term in exposure.terms)
        exposure = replace(exposure, name=name, terms=terms)
    notes = []
    for note in design.notes:
        if isinstance(note, MissingValues):
            theirs = _on_missing(design.dropped, template.missing)
            for old, new in zip(theirs, _on_missing(dropped, missing), strict=True):
                note = filled(note, old, new)
        notes.append(filled(note, _STAND_IN, name))
    return replace(
        design,
        outcome=design.outcome.replace(_STAND_IN, name),
        event=design.event.replace(_STAND_IN, name, 1),
        exposure=exposure,
        formula=formula,
        notes=tuple(notes),
        dropped=dropped,
    )


def _on_missing(dropped: float, missing: float) -> tuple[str, str]:
    """The words of the note on missing values that depend on the screened column."""
    rows = counted(missing, "row")
    return f"Dropped {dropped:,.0f} of", f"{named(_STAND_IN)} is missing in {rows}"
