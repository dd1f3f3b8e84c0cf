"""A user's statsmodels fit in a table of models."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from stratmodels.analyses.model_grid import (
    add_levels,
    add_tally,
    in_words,
    lone_line,
    section_for,
)
from stratmodels.errors import warn_about_inference
from stratmodels.messages import Note
from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.vocabulary import FALSE, TRUE
from stratmodels.regression import foreign_models, foreign_rows, sample_size
from stratmodels.regression.contrasts import Contrast, as_float, level_key
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.foreign_rows import Row
from stratmodels.report import styled
from stratmodels.report.model_grid import Cell, Grid, Line, Section, Tally


def add_fit(
    grid: Grid,
    position: int,
    own: ForeignFit,
    variables: Sequence[str],
    on_fit: Sequence[str],
    alpha: float,
) -> list[Contrast]:
    """Add the rows of these variables, and return what they compare."""
    placed = [x for variable in variables for x in _place(grid, own, variable)]
    intervals = foreign_rows.intervals_of(own, [row for row, _ in placed], alpha)
    for (row, line), values in zip(placed, intervals, strict=True):
        said = [*on_fit, *foreign_rows.cautions_on_row(own, row, set())]
        line.cells[position] = Cell(values, said)
    converted = [row.contrast for row, _ in placed if foreign_rows.is_converted(row)]
    for variable, reference in {x.variable: x.reference for x in converted}.items():
        warn_about_inference(
            Note(
                f"The {own.kind} codes {variable} differently from the table. Its rows "
                f"were converted to comparisons with {reference}, and differ from its "
                "own coefficients."
            )
        )
    return [row.contrast for row, _ in placed]


def _place(grid: Grid, own: ForeignFit, variable: str) -> list[tuple[Row, Line]]:
    """In the table's section of the variable if it can be, else in a new one."""
    columns = own.columns_of(variable)
    first, levels = own.columns[columns[0]], _levels(own, columns)
    known = [x for x in grid.sections if x.variable == variable and not x.part]
    for section in known:
        if section.reference is None:
            continue
        if levels and section.reference in levels:
            add_levels(section, first.factors[0], levels)
        # A slope compares two values, but says nothing of the levels in between.
        if (levels or len(section.lines) == 2) and (rows := _rows(grid, own, section)):
            return rows
    if levels:
        reference = own.contrast(columns[0]).reference or next(iter(levels))
        heading = styled.name(first.factors[0])
        section = section_for(grid, Section(variable, heading, reference))
        add_levels(section, first.factors[0], levels)
        return _rows(grid, own, section)
    return list(_lone_rows(grid, own, columns))


def _levels(own: ForeignFit, columns: list[int]) -> dict[str, Hashable]:
    """By their keys; none unless the columns compare known levels of one factor."""
    first = own.columns[columns[0]]
    if first.is_product or len({own.columns[i].factors for i in columns}) > 1:
        return {}
    if first.levels:
        return {level_key(level): level for level in first.levels}
    compared = [own.contrast(i) for i in columns]
    if not all(x.level and x.reference for x in compared):
        return {}
    return {key: key for key in (compared[0].reference, *(x.level for x in compared))}


def _rows(grid: Grid, own: ForeignFit, section: Section) -> list[tuple[Row, Line]]:
    variable, reference, found = section.variable, section.reference or "", []
    theirs = _spellings(section, _levels(own, own.columns_of(variable)))
    for key, line in section.lines.items():
        sought = Contrast(variable, theirs[key], theirs[reference])
        if key != reference and (weights := foreign_rows.weights_of(own, sought)):
            found.append(
                (Row(variable, weights, Contrast(variable, key, reference)), line)
            )
    for key, line in section.lines.items() if found else ():
        add_tally(grid, line, _tally(own, variable, theirs[key]))
    return found


def _spellings(section: Section, levels: Iterable[str]) -> dict[str, str]:
    """The model's key for each level, which for yes and no may be 1 and 0."""
    ours, theirs = _by_truth(section.lines), _by_truth(levels)
    if ours and theirs:
        return {ours[truth]: theirs[truth] for truth in (False, True)}
    return {key: key for key in section.lines}


def _by_truth(keys: Iterable[str]) -> dict[bool, str]:
    """Empty unless they are one yes and one no."""
    meanings = {key: meaning(key) for key in keys}
    found = {x in TRUE: key for key, x in meanings.items() if x in TRUE | FALSE}
    return found if len(found) == len(meanings) == 2 else {}


def _lone_rows(
    grid: Grid, own: ForeignFit, columns: list[int]
) -> Iterator[tuple[Row, Line]]:
    for i in columns:
        column = own.columns[i]
        label = styled.term(column.term)
        if column.name == column.factors[0]:
            label = styled.phrase(styled.name(column.name), " (per unit)")
        part = (column.term,) if len(columns) > 1 else ()
        line = lone_line(grid, column.variable, label, part)
        yield Row(column.term, {i: 1.0}, own.contrast(i)), line


def _tally(own: ForeignFit, variable: str, key: str) -> Tally | None:
    """None for our own GLM, whose rows may lack some strata."""
    at = own.columns_of(variable)
    values = [own.columns[i].coding.get(key) for i in at]
    if not own.columns[at[0]].levels:
        values = [as_float(key)]
    if own.is_ours or None in values or len(values) != len(at):
        return None
    fit, size = own.results, own.size
    rows = np.isclose(np.asarray(fit.model.exog)[:, at], np.array(values)).all(axis=1)
    subjects, time = sample_size.subjects_by_row(fit), None
    if size.subjects is None:
        time = sample_size.time_by_row(fit)
    events = (subjects * sample_size.outcomes_of(fit))[rows].sum()
    return Tally(
        np.nan if size.events is None else round(events),
        (subjects if time is None else time)[rows].sum(),
        time is not None,
    )


def describe(own: ForeignFit, variables: Sequence[str]) -> str:
    """The kind of model, and what a row of these variables is adjusted for."""
    alone = {x.variable: x.factors[0] for x in own.columns if len(x.factors) == 1}
    others: list[str] = [styled.name(alone[x]) for x in alone if x not in variables]
    products = dict.fromkeys(x.factors for x in own.columns if x.is_product)
    others += [styled.listed(map(styled.name, x), " by ") for x in products]
    if foreign_models.is_stratified(own.results.model):
        others.append("its strata")
    if sum(x in alone for x in variables) > 1:
        others.insert(0, "the other variables in its column")
    robust = not own.is_ours and foreign_models.is_robust(own.results)
    kind = own.label + " with robust errors" * robust
    if not others:
        return f"{kind}, with no other terms"
    return styled.phrase(kind, ", adjusted for ", in_words(others))
