"""Checks of counts that users give as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import MAX_COUNT, Counts
from stratmodels.wording import label_text, listing

FOR_EVENTS = (
    "with no correction or weighting. To compare observed with expected events, use "
    "st.SMR; for weighted data, from_formula with survey=st.Survey(weights=...)"
)
_FOR_TOTALS = "and these count subjects. For person-time, use Tables.from_rates"


def column_names(person_time: bool) -> tuple[str, str, str, str]:
    size = "time" if person_time else "n"
    return "events_exposed", f"{size}_exposed", "events_unexposed", f"{size}_unexposed"


def read_arrays(
    given: Sequence[Any], labels: Any, person_time: bool
) -> tuple[Counts, pd.Index, pd.Index | None]:
    """Check four arrays; return the counts, stratum labels and comparison labels."""
    names = column_names(person_time)
    arrays = [read_numbers(name, x) for name, x in zip(names, given, strict=True)]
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


def read_numbers(name: str, given: Any) -> FloatArray:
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


def _common_shape(
    names: Sequence[str], arrays: Sequence[FloatArray]
) -> tuple[int, ...]:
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


def find_problems(
    values: FloatArray, if_fractional: str
) -> list[tuple[BoolArray, str]]:
    """Fractions are a problem if there is advice for them."""
    problems = [
        (np.isnan(values), "is missing. Fill it in, or leave the stratum out"),
        (np.isinf(values), "is infinite. Give a finite number"),
        (values < 0, "is negative. Give a number that is 0 or more"),
    ]
    if if_fractional:
        problems += [
            (
                values != np.floor(values),
                f"is fractional. Counts must be whole numbers, {if_fractional}",
            ),
            (values > MAX_COUNT, "is too large to be a count (above 2**53)"),
        ]
    return problems


def _check_values(counts: Counts, labels: pd.Index) -> None:
    def first(bad: BoolArray) -> tuple[tuple[int, int], str]:
        row, column = np.argwhere(bad)[0]
        place = f"stratum '{label_text(labels[column])}'"
        return (row, column), place + (f" of row {row}" if len(bad) > 1 else "")

    names, arrays = column_names(counts.person_time), counts.arrays
    advice = [FOR_EVENTS, "" if counts.person_time else _FOR_TOTALS] * 2
    for name, values, if_fractional in zip(names, arrays, advice, strict=True):
        for bad, problem in find_problems(values, if_fractional):
            if bad.any():
                at, place = first(bad)
                raise StratModelsError(
                    f"{name} is {values[at]:.15g} in {place}, which {problem}."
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
