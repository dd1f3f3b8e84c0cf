"""The cells that a formula counts, laid out by stratum, exposure level and outcome."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.estimators.ordinal.tabulation import OrdinalTabulation, Scale
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading import vocabulary
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.amounts import read_counts
from stratmodels.reading.coding.distinct_values import Column, index_of
from stratmodels.reading.coding.grades import doubts_about_grades
from stratmodels.reading.coding.levels import Levels, code_outcome, read_levels
from stratmodels.reading.coding.spelling import check_spellings
from stratmodels.reading.design import Design
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.outcomes import events_and_sizes, refuse_flag
from stratmodels.reading.request import Request, read_cells
from stratmodels.reading.subsets import plain_name
from stratmodels.tables.from_formula import coded_exposure, place_cells
from stratmodels.tables.overlap import check_overlap
from stratmodels.wording import counted

MAX_OUTCOMES = 10_000
MAX_CELLS = 30_000_000
_CODES_FOR_MISSING = (-999, -99, -9, 9, 88, 99, 999, 9999)
# A scale may well skip one grade, so a code must lie further than that from the rest.
_MIN_GAP_TO_CODE = 3


class _Outcomes(NamedTuple):
    """Each row of `subjects` goes with the row of `codes` that names its outcomes."""

    scale: Scale
    codes: IntArray
    subjects: FloatArray


def read_ordinal(request: Request, data: Any) -> OrdinalTabulation:
    terms, cells, notes = read_cells(request, data, many_outcomes=True)
    scale, outcome, subjects = _outcomes(terms, cells, request.event, notes)
    if not (filled := subjects.sum(axis=0) > 0).all():
        if not filled.any():
            raise StratModelsError("Every row has a total of 0. Check the counts.")
        cells, subjects = cells.take(filled), subjects[:, filled]
    level, exposure = coded_exposure(terms, cells, request.reference, notes)
    placed = place_cells(terms, cells, notes)
    n_groups = 1 if placed.groups is None else len(placed.groups)
    shape = n_groups, placed.width, len(exposure.levels) + 1, len(scale.labels)
    _check_size(shape, scale)
    position = np.ravel_multi_index(
        (placed.group, placed.stratum, level, outcome), shape
    )
    counts = np.bincount(position.ravel(), subjects.ravel(), math.prod(shape))
    tables = counts.reshape(shape).astype(float, copy=False)
    if terms.strata:
        check_overlap(terms, tables.sum(axis=-1).swapaxes(1, 2))
    design = Design(
        outcome=str(scale.labels.name),
        exposure=exposure,
        groups=placed.groups,
        disjoint_groups=placed.groups is not None,
        formula=request.formula,
        notes=tuple(dict.fromkeys(notes)),
        dropped=cells.dropped,
    )
    codes = placed.codes
    if codes is None:
        codes = np.arange(placed.width)[None]
    return OrdinalTabulation(tables, scale, placed.labels, design, codes)


def _check_size(shape: tuple[int, ...], scale: Scale) -> None:
    n_groups, n_strata, n_levels, n_outcomes = shape
    if (cells := math.prod(shape)) > MAX_CELLS:
        raise StratModelsError(
            f"{counted(n_groups * n_strata, 'stratum', 'strata')} of {n_levels:,} "
            f"groups by {n_outcomes:,} outcomes make {cells:,} cells; the limit is "
            f"{MAX_CELLS:,}. Round or bin {scale.labels.name}, or use fewer strata."
        )


def _outcomes(terms: Terms, cells: Cells, event: Any, notes: list[str]) -> _Outcomes:
    names = [term.name for term in terms.outcomes]
    if len(names) == 1 and not terms.trials:
        column = cells.columns[terms.outcomes[0]]
        scale, codes = _of_column(column, cells, event, notes)
        refuse_flag(column, len(scale.labels) == 1)
        return _Outcomes(scale, codes[None], cells.weight[None])
    if len(names) > 2:
        counts = [read_counts(cells.columns[term]) for term in terms.outcomes]
        subjects = np.array(counts) * cells.weight
        notes.append("The columns of counts are taken to run from lowest to highest.")
    else:
        events, sizes, _ = events_and_sizes(terms, cells, event, notes)
        subjects = np.array([sizes - events, events])
        names = [names[1] if len(names) == 2 else f"not {names[0]}", names[0]]
        notes.append(
            Note(f"{named(names[1])} counts the events, which are the higher outcome.")
        )
    codes = np.arange(len(names))[:, None]
    return _Outcomes(Scale.counting(names, "outcome"), codes, subjects)


def _of_column(
    column: Column, cells: Cells, event: Any, notes: list[str]
) -> tuple[Scale, IntArray]:
    # C(grade, levels=[...]) is too long a name for the headings of a summary.
    name = plain_name(column.term.name)
    if len(column.values) > MAX_OUTCOMES:
        raise StratModelsError(
            f"The outcome {name} has {len(column.values):,} different values; the "
            f"limit is {MAX_OUTCOMES:,}. Round it, or bin it with pd.cut()."
        )
    levels = read_levels(column, cells.rows, notes, keep_case=column.ordered)
    if words := [label for label in levels.labels if isinstance(label, str)]:
        check_spellings(name, index_of(words), notes, words if column.ordered else ())
    order = _order(replace(levels, name=name), column, event, notes)
    if order is None:
        return Scale(index_of(levels.labels).rename(name), None), levels.codes
    labels = index_of([levels.labels[i] for i in order]).rename(name)
    scores = _table_scores([levels.meanings[i] for i in order])
    sizes = np.bincount(levels.codes, cells.weight)[order].tolist()
    declared = event is not None or bool(
        column.term.declared and column.term.declared.levels
    )
    if column.ordered or not _warn_about_codes(name, scores, notes):
        for doubt in doubts_about_grades(name, list(labels), sizes, declared):
            note_and_warn(notes, doubt)
    return Scale(labels, scores), np.argsort(order)[levels.codes]


def _order(
    levels: Levels, column: Column, event: Any, notes: list[str]
) -> list[int] | None:
    """The levels' positions from low to high. Words are never ordered by a guess."""
    standing = list(range(len(levels.labels)))
    if event is not None and len(standing) > 2:
        raise StratModelsError(
            f"event= names the higher of two outcomes, but {levels.name} has {levels}. "
            f"Leave it out, and give the order with C({levels.name}, levels=[...])."
        )
    if event is None and (column.ordered or len(standing) == 1):
        return standing
    named = len(levels.among(vocabulary.EVENT)), len(levels.among(vocabulary.NON_EVENT))
    if event is not None or (len(standing) == 2 and named == (1, 1)):
        events, _ = code_outcome(levels, event, notes)
        return standing[::-1] if events[levels.codes == 0].all() else standing
    if not any(isinstance(found, str) for found in levels.meanings):
        with suppress(TypeError):
            return list(np.argsort(index_of(levels.meanings)).tolist())
    return None


def _table_scores(meanings: list[Any]) -> FloatArray:
    """Numbers keep their spacing, also where the order given runs down them."""
    if all(isinstance(found, float) for found in meanings):
        for values in (np.array(meanings), 0.0 - np.array(meanings)):
            if (np.diff(values) > 0).all():
                return values
    return np.arange(1.0, len(meanings) + 1)


def _warn_about_codes(name: str, scores: FloatArray, notes: list[str]) -> bool:
    """A 9 or a -99 that lies far from the other grades often means "unknown"."""
    if len(scores) < 3:
        return False
    before = len(notes)
    for end, others in ((scores[0], scores[1:]), (scores[-1], scores[:-1])):
        apart = np.abs(others - end).min() >= max(np.ptp(others), _MIN_GAP_TO_CODE)
        if end in _CODES_FOR_MISSING and apart:
            note_and_warn(
                notes,
                Note(
                    f"{named(name)} = {end:.0f} lies far from its other values, and "
                    "was read as an outcome.",
                    "If it is a code for missing, set it to NaN.",
                ),
            )
    return len(notes) > before
