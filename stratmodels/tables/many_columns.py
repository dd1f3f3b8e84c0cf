"""The tables of one formula for many columns, which are counted together.

The formula's other terms are coded once. Columns are alike if they have the same values
and lose as many rows, for then only their names and counts tell their tables apart. One
of each kind is read in the usual way, under a stand-in name, and lends the others its
design and its notes. A column is left out, to be read alone, if that reading warns or
fails, or if it lacks a whole stratum or level.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, muted
from stratmodels.messages import as_message, filled
from stratmodels.methods.arrays import Array, IntArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.distinct_values import read_column, with_declared_levels
from stratmodels.reading.coding.spelling import join_spellings
from stratmodels.reading.coding.term_keys import read_key
from stratmodels.reading.counting import encode
from stratmodels.reading.formula.parsing import parse_formula
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.templates import SLOT, as_term
from stratmodels.reading.formula.term_scope import Scope
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, open_source
from stratmodels.reading.sources.pandas_frames import FrameSource
from stratmodels.reading.stacked_imputations import warn_if_stacked
from stratmodels.tables.from_formula import coded_exposure, place_cells, read_tabulation
from stratmodels.tables.overlap import check_overlap
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

# Coding the other terms and reading one column of a kind cost about two readings.
MIN_COLUMNS = 4
# More values are probably a measurement, which is refused when it is read alone.
MAX_VALUES = 64
_STAND_IN = "_screened_"


def count_together(
    request: Request, data: Any, names: Iterable[Hashable]
) -> dict[Hashable, Tabulation]:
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
    tables = {name: reader.table(str(name)) for name in plain}
    return {name: table for name, table in tables.items() if table is not None}


class _Template(NamedTuple):
    table: Tabulation
    # Positions among the column's values: the reference or the non-event first.
    order: list[int]


@dataclass(frozen=True, eq=False)
class _Reader:
    request: Request
    source: FrameSource
    # The caller's own frame, if all its rows are used; otherwise None.
    frame: Any
    terms: Terms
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
        if _STAND_IN in formula.outcomes:
            side = coded_exposure(terms, cells, request.reference, [])[0]
        else:
            side = events_and_sizes(terms, cells, request.event, [])[0].astype(np.intp)
        placed = place_cells(terms, cells, [])
        shape = int(side.max()) + 1, placed.width
        if not 1 < shape[0] == len(cells.columns[partner].values):
            return None
        cell = np.full(len(complete), shape[0] * shape[1])
        cell[complete] = side * shape[1] + placed.stratum
        whole = isinstance(data, pd.DataFrame) and request.subset is None
        return cls(
            request, source, data if whole else None, terms, others, cell, shape, {}
        )

    def table(self, name: str) -> Tabulation | None:
        # Counting ignores the index, and a Series without it takes as long to make.
        whole = self.frame is not None and name in self.frame.columns
        series = self.frame[name] if whole else self.source.column(name)
        if (found := self._count(series)) is None:
            return None
        kind, values, counts = found
        if kind not in self.templates:
            series = self.source.column(name)
            self.templates[kind] = self._template(series, values, counts)
        if (template := self.templates[kind]) is None:
            return None
        events, sizes = self._events_and_sizes(counts[template.order], template.table)
        if not self._overlap_is_ample(events, sizes):
            return None
        formula = self.request.formula.replace(SLOT, name)
        return _renamed(template.table, name, formula, events, sizes)

    def _count(self, series: pd.Series) -> tuple[Hashable, list[Any], Array] | None:
        """The column's kind, its values in order, and each one's counts in `shape`."""
        try:
            key = encode(series).checked()
        except (TypeError, NotImplementedError):
            return None
        if key.size > MAX_VALUES:
            return None
        width = self.shape[0] * self.shape[1] + 1
        position = (key.codes.astype(np.intp) - key.low) * width + self.cell
        counts: Array = np.bincount(position, minlength=key.size * width)
        counts = counts.reshape(-1, width)
        missing = (0, 0)
        if key.values is None:
            values = list(range(key.low, key.high + 1))
        else:
            values = key.values.tolist()
            if key.low < 0:
                missing, counts = (counts[0].sum(), counts[0, -1]), counts[1:]
        if not all(isinstance(x, (int, float, str)) for x in values):
            return None
        seen = np.flatnonzero(counts.any(axis=1)).tolist()
        if not key.categorical:
            seen.sort(key=lambda i: repr(values[i]))
        values = [values[i] for i in seen]
        counts = counts[seen, :-1].reshape(len(seen), *self.shape)
        margins = (counts.any(axis=x).all() for x in ((0, 1), (0, 2), (1, 2)))
        if not (seen and counts.all()) and not all(margins):
            return None
        kind = repr(values), series.dtype.type, key.categorical, key.ordered, missing
        return kind, values, counts.astype(float)

    def _template(
        self, series: pd.Series, values: list[Any], counts: Array
    ) -> _Template | None:
        formula = self.request.formula.replace(SLOT, _STAND_IN)
        request = replace(self.request, formula=formula, subset=None)
        try:
            with muted() as warned:
                table = read_tabulation(request, {**self.others, _STAND_IN: series})
        except StratModelsError:
            return None
        design = table.design
        # Advice may have to quote the column's name.
        if warned or any(_STAND_IN in as_message(x).advice for x in design.notes):
            return None
        texts = [label_text(value) for value in values]
        if design.outcome == _STAND_IN:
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
        ours = self._events_and_sizes(counts[order], table)
        theirs = table.counts.by_level(design.n_levels)
        agree = all(map(np.array_equal, ours, theirs))
        return _Template(table, order) if agree else None

    @staticmethod
    def _events_and_sizes(counts: Array, like: Tabulation) -> tuple[Array, Array]:
        """Each as (1, levels, strata)."""
        if like.design.outcome != _STAND_IN:
            counts = counts.swapaxes(0, 1)
        return counts[None, 1], (counts[0] + counts[1])[None]

    def _overlap_is_ample(self, events: Array, sizes: Array) -> bool:
        if not self.terms.strata or sizes.all():
            return True
        try:
            with muted() as warned:
                check_overlap(self.terms, sizes, events)
        except StratModelsError:
            return False
        return not warned


def _row_by_row(
    terms: Terms, series: dict[Hashable, pd.Series], scope: Scope
) -> tuple[Cells | None, Array]:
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


def _renamed(
    like: Tabulation, name: str, formula: str, events: Array, sizes: Array
) -> Tabulation:
    design, exposure = like.design, like.design.exposure
    if exposure.name == _STAND_IN:
        terms = tuple(term.replace(_STAND_IN, name, 1) for term in exposure.terms)
        exposure = replace(exposure, name=name, terms=terms)
    design = replace(
        design,
        outcome=design.outcome.replace(_STAND_IN, name),
        event=design.event.replace(_STAND_IN, name, 1),
        exposure=exposure,
        formula=formula,
        notes=tuple(filled(note, _STAND_IN, name) for note in design.notes),
    )
    counts = Counts.from_levels(events, sizes, person_time=False)
    return replace(like, counts=counts, design=design)
