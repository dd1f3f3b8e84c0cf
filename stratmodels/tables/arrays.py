"""Checks of counts that users give as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.counts import LARGEST_COUNT, Array, Counts
from stratmodels.reading.design import Design, Exposure
from stratmodels.reading.vocabulary import FALSE, NON_EVENT, REFERENCE
from stratmodels.wording import label_text, listing

LAYOUT = (
    "[[exposed events, exposed non-events], [unexposed events, unexposed non-events]]"
)


def column_names(person_time: bool) -> tuple[str, str, str, str]:
    size = "time" if person_time else "n"
    return "events_exposed", f"{size}_exposed", "events_unexposed", f"{size}_unexposed"


def read_arrays(
    given: Sequence[Any], labels: Any, person_time: bool
) -> tuple[Counts, pd.Index, pd.Index | None]:
    """Check four arrays; return the counts, stratum labels and comparison labels."""
    names = column_names(person_time)
    arrays = [_numbers(name, x) for name, x in zip(names, given, strict=True)]
    shape = _common_shape(names, arrays)
    axes = _shared_axes(names, given)
    if labels is None and axes:
        labels = axes[-1]
    index = _stratum_labels(labels, shape[-1] if shape else 1)
    groups = None
    if len(shape) == 2:
        groups = axes[0] if len(axes) == 2 else pd.RangeIndex(shape[0])
        if groups.names == [None]:
            groups = groups.rename("comparison")
    a, n1, b, n0 = (np.atleast_2d(np.broadcast_to(x, shape)) for x in arrays)
    counts = Counts(a, n1, b, n0, person_time)
    _check_values(counts, index)
    return counts, index, groups


def read_two_by_two(x: Any) -> tuple[Array, Array, Array, Array]:
    """Events and totals of a 2x2xK array, a list of tables or a StratifiedTable."""
    if not isinstance(x, pd.DataFrame):
        x = getattr(x, "table", x)
    listed = isinstance(x, (list, tuple))
    cube = _numbers("x", x)
    shape = cube.shape
    if cube.ndim == 2:
        cube = cube[..., None]
    elif cube.ndim == 3 and listed:
        cube = np.moveaxis(cube, 0, -1)
    if cube.ndim != 3 or cube.shape[:2] != (2, 2):
        fix = "For an exposure with several levels, use a formula with C()."
        if len(shape) == 3 and shape[1:] == (2, 2):
            fix = "The strata seem to come first: pass list(x)."
        elif len(shape) == 3 and shape[:2] == (2, 2):
            fix = "The strata seem to come last: pass np.array(x)."
        raise StratModelsError(
            f"x has shape {shape} ({'x'.join(map(str, shape))}), but must be a 2x2 "
            f"table, a list of them or a 2x2xK array, each laid out as {LAYOUT}. {fix}"
        )
    for bad, fault in _faults(cube, whole=True):
        if bad.any():
            row, column, stratum = np.argwhere(bad)[0]
            raise StratModelsError(
                f"x holds {cube[row, column, stratum]:g} in row {row}, column {column} "
                f"of table {stratum}, which {fault}."
            )
    return cube[0, 0], cube[0].sum(axis=0), cube[1, 0], cube[1].sum(axis=0)


def describe_two_by_two(x: Any) -> Design:
    """What the labels of 2x2 DataFrames say is the event, and who is exposed."""
    given = x if isinstance(x, (list, tuple)) else [x]
    frames, design = [t for t in given if isinstance(t, pd.DataFrame)], Design()
    for i, frame in enumerate(frames):
        _check_orientation(frame)
        for own, first in zip(frame.axes, frames[0].axes, strict=True):
            if list(own) != list(first):
                raise StratModelsError(
                    f"Table {i} has the labels {listing(own, 2)} where the first has "
                    f"{listing(first, 2)}. Give all the same layout, or pass "
                    ".to_numpy() to read them by position."
                )
    if frames and _is_labelled(rows := frames[0].index):
        exposure = Exposure(str(rows.name or "row"), rows[1], (rows[0],))
        design = replace(design, exposure=exposure)
    if frames and _is_labelled(columns := frames[0].columns):
        event = f"{columns.name or 'column'} = {label_text(columns[0])}"
        design = replace(design, event=event)
    if design.exposure.name != "exposure" or design.event != Design.event:
        note = "The first row was read as the exposed, and the first column as events."
        design = replace(design, notes=(note,))
    return design


def _is_labelled(axis: pd.Index) -> bool:
    return axis.name is not None or not isinstance(axis, pd.RangeIndex)


def _check_orientation(table: pd.DataFrame) -> None:
    """Refuse `pd.crosstab` output that has the unexposed or the non-events first."""
    negative = {"0", *map(str, FALSE | NON_EVENT | REFERENCE)} - {"f"}
    for axis, side in zip(table.axes, ("row", "column"), strict=True):
        if _is_labelled(axis) and str(axis[0]).strip().lower() in negative:
            raise StratModelsError(
                f"The table's first {side} is labelled '{axis[0]}', so it would be "
                f"read upside down: the layout is {LAYOUT}. Reorder it with .loc, or "
                "use from_formula on the data."
            )


def _numbers(name: str, given: Any) -> Array:
    """A float64 copy, so that the caller's array is never shared."""
    try:
        if np.ma.is_masked(given):
            given = given.astype(float).filled(np.nan)
        array = np.asarray(given)
        if array.dtype.kind in "mM":
            raise StratModelsError(
                f"{name} holds dates or durations. Give plain numbers, such as "
                "durations / pd.Timedelta(days=365.25)."
            )
        if array.dtype.kind == "c":
            raise TypeError("it holds complex numbers")
        if array.dtype == object:
            array = np.where(pd.isna(array), np.nan, array)
        return array.astype(np.float64)
    except StratModelsError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise StratModelsError(
            f"{name} must be a rectangular array of numbers ({error})."
        ) from None


def _common_shape(names: Sequence[str], arrays: Sequence[Array]) -> tuple[int, ...]:
    """The fullest shape. Group sizes may be one number, or one row for all rows."""
    shape = max((x.shape for x in arrays), key=len)
    fits = all(x.shape == shape[len(shape) - x.ndim :] for x in arrays)
    if not fits or arrays[0].shape != arrays[2].shape or len(shape) > 2 or 0 in shape:
        found = ", ".join(f"{n} {x.shape}" for n, x in zip(names, arrays, strict=True))
        raise StratModelsError(
            "The four arrays must have the same shape, (K,) for K strata or (M, K) for "
            f"M comparisons, and must not be empty. Their shapes are: {found}."
        )
    return shape


def _shared_axes(names: Sequence[str], given: Sequence[Any]) -> list[pd.Index]:
    """The labels of pandas arguments, which must agree, as position pairs them."""
    labelled = [
        (name, x.axes)
        for name, x in zip(names, given, strict=True)
        if isinstance(x, (pd.Series, pd.DataFrame))
    ]
    if not labelled:
        return []
    first, axes = max(labelled, key=lambda item: len(item[1]))
    for name, other in labelled:
        if not all(x.equals(y) for x, y in zip(axes[::-1], other[::-1], strict=False)):
            raise StratModelsError(
                f"{first} and {name} have different indexes, so their strata may not "
                "line up. Give them the same index, or pass .to_numpy() to pair them "
                "by position."
            )
    return axes if axes[-1].is_unique else []


def _stratum_labels(labels: Any, size: int) -> pd.Index:
    if labels is None:
        return pd.RangeIndex(size, name="stratum")
    if not pd.api.types.is_list_like(labels, allow_sets=False):
        raise StratModelsError(f"labels={labels!r} must be a list, one per stratum.")
    index = labels.copy() if isinstance(labels, pd.Index) else pd.Index(labels)
    if len(index) != size:
        raise StratModelsError(
            f"labels has length {len(index)}, but the counts have {size} strata. "
            "Give one label per stratum."
        )
    if not index.is_unique:
        repeated = index[index.duplicated()].unique()
        raise StratModelsError(
            f"labels repeats {listing(repeated, len(repeated))}. Give each stratum a "
            "label of its own."
        )
    return index.rename("stratum") if index.names == [None] else index


def _faults(values: Array, whole: bool) -> list[tuple[Array, str]]:
    faults = [
        (np.isnan(values), "is missing. Fill it in, or leave the stratum out"),
        (np.isinf(values), "is infinite. Give a finite number"),
        (values < 0, "is negative. Give a number that is 0 or more"),
    ]
    if whole:
        faults += [
            (
                values != np.floor(values),
                "is fractional. Counts must be whole numbers, with no correction or "
                "weighting (for person-time, use Tables.from_rates)",
            ),
            (values > LARGEST_COUNT, "is too large to be a count (above 2**53)"),
        ]
    return faults


def _check_values(counts: Counts, labels: pd.Index) -> None:
    def first(bad: Array) -> tuple[tuple[int, int], str]:
        row, column = np.argwhere(bad)[0]
        place = f"stratum '{label_text(labels[column])}'"
        return (row, column), place + (f" of row {row}" if len(bad) > 1 else "")

    names, arrays = column_names(counts.person_time), counts.arrays
    for name, values in zip(names, arrays, strict=True):
        for bad, fault in _faults(values, whole=not name.startswith("time")):
            if bad.any():
                at, place = first(bad)
                raise StratModelsError(
                    f"{name} is {values[at]:.15g} in {place}, which {fault}."
                )
    for i in (0, 2):
        events, size = arrays[i : i + 2]
        bad = (events > 0) & (size == 0) if counts.person_time else events > size
        if bad.any():
            at, place = first(bad)
            fix = (
                "Events cannot happen in zero person-time: check the time."
                if counts.person_time
                else "Events cannot exceed the total: give the group's size, not its "
                "non-events (for person-time, use Tables.from_rates)."
            )
            raise StratModelsError(
                f"{names[i]} is {events[at]:.15g} but {names[i + 1]} is "
                f"{size[at]:.15g} in {place}. {fix}"
            )
