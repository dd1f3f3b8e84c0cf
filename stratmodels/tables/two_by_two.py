"""Reading 2x2 tables in statsmodels' layout, and saying which way up they were read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.messages import Note
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import Design, Exposure
from stratmodels.reading.vocabulary import FALSE, NON_EVENT, REFERENCE
from stratmodels.tables.arrays import (
    FOR_EVENTS,
    find_problems,
    read_arrays,
    read_numbers,
)
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text, listing

LAYOUT = (
    "[[exposed events, exposed non-events], [unexposed events, unexposed non-events]]"
)
_ORIENTATION = "The first row was read as the exposed, and the first column as events."


def read_two_by_two(x: Any, labels: Any) -> Tabulation:
    """From a 2x2xK array, a list or dict of tables, or a StratifiedTable."""
    notes: list[str] = []
    if isinstance(x, Mapping):
        labels = list(x) if labels is None else labels
        x = list(x.values())
        if any(np.array(table, dtype=object).ndim < 2 for table in x):
            raise StratModelsError(
                "A dict must hold a 2x2 table for each stratum. For one table, pass "
                f"it as {LAYOUT}."
            )
    from_statsmodels = hasattr(x, "table") and not isinstance(x, pd.DataFrame)
    listed = isinstance(x, (list, tuple))
    cube = _cube(x.table if from_statsmodels else x)
    sums = cube[0, 0], cube[0].sum(axis=0), cube[1, 0], cube[1].sum(axis=0)
    counts, index, _ = read_arrays(sums, labels, person_time=False)
    design = _describe(x if listed else [x])
    if from_statsmodels:
        notes.append(
            Note(
                _ORIENTATION,
                "statsmodels' from_data puts 0 before 1, which reverses both: the "
                "odds ratio stays, but risks become those of the unexposed not "
                "having the event. If the table was made so, use from_formula on its "
                "data.",
            )
        )
    elif not listed and cube.shape == (2, 2, 2):
        _warn_about_axes(cube, notes)
    return Tabulation.of(counts, index, replace(design, notes=(*design.notes, *notes)))


def _cube(x: Any) -> FloatArray:
    """The checked tables, with the strata last."""
    listed = isinstance(x, (list, tuple))
    cube = read_numbers("x", x)
    shape = cube.shape
    if cube.ndim == 2:
        cube = cube[..., None]
    elif cube.ndim == 3 and listed:
        cube = np.moveaxis(cube, 0, -1)
    if cube.ndim != 3 or cube.shape[:2] != (2, 2):
        fix = (
            "For larger tables, give from_formula a row for each cell, with "
            "freq_weights=. It takes several exposure levels, and st.Ordinal takes "
            "several grades of the outcome."
        )
        if len(shape) == 3 and listed:
            fix = f"As a list, it holds tables of {shape[1]}x{shape[2]}. {fix}"
        elif len(shape) == 3 and shape[1:] == (2, 2):
            fix = "The strata seem to come first: pass list(x)."
        raise StratModelsError(
            f"x has shape {shape} ({'x'.join(map(str, shape))}), but must be a 2x2 "
            f"table, a list of them or a 2x2xK array, each laid out as {LAYOUT}. {fix}"
        )
    for bad, problem in find_problems(cube, FOR_EVENTS):
        if bad.any():
            row, column, stratum = np.argwhere(bad)[0]
            raise StratModelsError(
                f"x holds {cube[row, column, stratum]:g} in row {row}, column {column} "
                f"of table {stratum}, which {problem}."
            )
    return cube


def _warn_about_axes(cube: FloatArray, notes: list[str]) -> None:
    if not np.array_equal(cube, np.moveaxis(cube, 0, -1)):
        note_and_warn(
            notes,
            Note(
                "A 2x2x2 array can be read in two ways. Its strata were taken to "
                "come last, as in statsmodels, so the first table is "
                f"{cube[:, :, 0].astype(int).tolist()}.",
                "If that is right, pass [x[:, :, 0], x[:, :, 1]]. If the strata come "
                "first, pass list(x).",
            ),
        )


def _describe(tables: Any) -> Design:
    """What the labels of 2x2 DataFrames say is the event, and who is exposed."""
    frames, design = [t for t in tables if isinstance(t, pd.DataFrame)], Design()
    for i, frame in enumerate(frames):
        _check_orientation(frame)
        for own, first in zip(frame.axes, frames[0].axes, strict=True):
            if list(own) != list(first):
                raise StratModelsError(
                    f"Table {i} has the labels {listing(own, 2)} where the first has "
                    f"{listing(first, 2)}. Give all the same layout, as with "
                    ".reindex_like(first), or pass .to_numpy() to read by position."
                )
    if frames and _is_labelled(rows := frames[0].index):
        exposure = Exposure(str(rows.name or "row"), rows[1], (rows[0],))
        design = replace(design, exposure=exposure)
    if frames and _is_labelled(columns := frames[0].columns):
        event = f"{columns.name or 'column'} = {label_text(columns[0])}"
        design = replace(design, event=event)
    if design.exposure.name != "exposure" or design.event != Design.event:
        design = replace(design, notes=(_ORIENTATION,))
    return design


def _is_labelled(axis: pd.Index) -> bool:
    return axis.name is not None or not isinstance(axis, pd.RangeIndex)


def _check_orientation(table: pd.DataFrame) -> None:
    """Refuse `pd.crosstab` output that has the unexposed or the non-events first."""
    negative = {"0", *map(str, FALSE | NON_EVENT | REFERENCE)} - {"f"}
    wrong = [
        _is_labelled(axis) and str(axis[0]).strip().lower() in negative
        for axis in table.axes
    ]
    if any(wrong):
        side = wrong.index(True)
        rows, columns = ("::-1" if turned else ":" for turned in wrong)
        raise StratModelsError(
            f"The table's first {('row', 'column')[side]} is labelled "
            f"'{table.axes[side][0]}', so it would be read in reverse: the layout is "
            f"{LAYOUT}. Turn it with .iloc[{rows}, {columns}], or use from_formula on "
            "the data."
        )
