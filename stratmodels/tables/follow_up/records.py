"""A row per subject, read and checked for `split_follow_up`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.messages import Note
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.person_time import TOLERANCE, FollowUp
from stratmodels.reading.coding.bands import MAX_AGE
from stratmodels.reading.coding.distinct_values import Column, read_whole
from stratmodels.reading.coding.levels import code_outcome, read_levels
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.request import open_source
from stratmodels.tables.follow_up.times import (
    DAYS_IN_YEAR,
    Times,
    check_one_axis,
    read_times,
)
from stratmodels.wording import counted, listing


@dataclass(frozen=True, eq=False)
class Records:
    subjects: FollowUp
    dates: bool
    # A row for each group, with the `by` columns.
    groups: pd.DataFrame
    notes: list[str]


def read_records(
    data: Any, roles: dict[str, Any], by: list[Hashable], missing: str
) -> Records:
    """`roles` has a column's name, or its values, for entry, exit, event and birth."""
    source = open_source(data, None)
    names = {role: _column_name(role, given, source) for role, given in roles.items()}
    by = [_column_name("by", name, source) for name in by]
    series = source.whole_columns(list(dict.fromkeys([*names.values(), *by])))
    notes = source.notes
    event_name = names.pop("event")
    times = {role: read_times(str(x), series[x], notes) for role, x in names.items()}
    event, *grouping = (
        read_whole(Term.of_column(name), series[name], notes)
        for name in (event_name, *by)
    )
    absent = {x.name: np.isnan(x.values) for x in times.values()}
    absent |= {x.term.name: x.codes < 0 for x in (event, *grouping)}
    rows = pd.RangeIndex(len(event.codes))
    if isinstance(data, pd.DataFrame):
        rows = data.index
    kept = _complete(absent, missing, notes)
    if kept is not None:
        times = {role: replace(x, values=x.values[kept]) for role, x in times.items()}
        rows = rows[kept]
    chosen: Any = slice(None) if kept is None else kept
    event, *grouping = (x.take(chosen) for x in (event, *grouping))
    dates = check_one_axis(list(times.values()))
    _check_order(times, rows, notes)
    group, groups = _groups(grouping, by, len(rows), notes)
    entry = times["entry"].values
    subjects = FollowUp(
        entry=entry,
        exit=np.maximum(times["exit"].values, entry),
        birth=times["birth"].values if "birth" in times else np.zeros(len(entry)),
        events=_events(event, notes),
        group=group,
    )
    return Records(subjects, dates, groups, notes)


def _column_name(argument: str, given: Any, source: Any) -> Hashable:
    if pd.api.types.is_list_like(given):
        while source.has(argument):
            argument += "_"
        source.add(argument, given)
        return argument
    if not source.has(given):
        raise source.unknown(given, f"({argument}= names it.)")
    return given


def _complete(
    absent: dict[str, BoolArray], missing: str, notes: list[str]
) -> BoolArray | None:
    """The rows that have every value, or None if all do."""
    lost = np.logical_or.reduce(list(absent.values()))
    if not lost.any():
        return None
    detail = "; ".join(
        f"{name} is missing in {counted(marks.sum(), 'row')}"
        for name, marks in absent.items()
        if marks.any()
    )
    if missing == "raise" or lost.all():
        fix = "" if lost.all() else ", or pass missing='drop'"
        raise StratModelsError(
            f"There are missing values: {detail}. Fill them in{fix}."
        )
    message = (
        f"Dropped {lost.sum():,} of {counted(len(lost), 'row')} with missing values: "
        f"{detail}. If an exit is missing because follow-up goes on, fill in the end "
        "of the study."
    )
    # Always a warning, since a frame has no summary in which a note would be seen.
    note_and_warn(notes, message)
    return ~lost


def _check_order(times: dict[str, Times], rows: pd.Index, notes: list[str]) -> None:
    def named(marked: BoolArray) -> str:
        total = int(marked.sum())
        return f"{counted(total, 'row')} ({listing(rows[marked], total)})"

    entry, exit, birth = times["entry"], times["exit"], times.get("birth")
    if (wrong := exit.values < entry.values - TOLERANCE).any():
        raise StratModelsError(
            f"Exit ({exit.name}) is before entry ({entry.name}) in {named(wrong)}. "
            "Correct those rows, or leave them out. Exit is the time at which "
            "follow-up ends, not its length."
        )
    if birth and (wrong := entry.values < birth.values - TOLERANCE).any():
        fix = "Correct those rows, or leave them out."
        if wrong.all() and not entry.dates:
            fix = (
                "If entry and exit are ages, add the year of birth to both, or leave "
                "out birth= and period=."
            )
        raise StratModelsError(
            f"Entry ({entry.name}) is before birth ({birth.name}) in {named(wrong)}. "
            f"{fix}"
        )
    start = birth or entry
    longest = MAX_AGE * (DAYS_IN_YEAR if entry.dates else 1)
    if (odd := exit.values - start.values > longest).any():
        cause = "Look for dates that stand for 'unknown'."
        if not entry.dates:
            cause = "Numbers are read as years: divide days by 365.25."
        note_and_warn(
            notes,
            Note(
                f"{exit.name} is over {MAX_AGE} years after {start.name} in "
                f"{named(odd)}.",
                cause,
            ),
        )


def _events(column: Column, notes: list[str]) -> FloatArray:
    name = column.term.name
    levels = read_levels(column, np.ones(len(column.codes)), notes)
    try:
        return code_outcome(levels, None, notes)[0]
    except StratModelsError:
        raise StratModelsError(
            f"event= must say whether follow-up ended in the event, as 0 and 1, False "
            f"and True, or no and yes, but {name} has {levels}. Make such a column, "
            f"as with data[{name!r}] == value."
        ) from None


def _groups(
    columns: list[Column], names: list[Hashable], size: int, notes: list[str]
) -> tuple[IntArray, pd.DataFrame]:
    if not columns:
        return np.zeros(size, dtype=np.intp), pd.DataFrame(index=range(1))
    # Crossing sorts, so it is given one row of each combination and not all rows.
    combination = columns[0].codes
    for column in columns[1:]:
        combination, _ = pd.factorize(combination * len(column.values) + column.codes)
    example = np.empty(combination.max() + 1, dtype=np.intp)
    example[combination] = np.arange(size)
    codes, index = cross([column.take(example) for column in columns], notes)
    frame = index.to_frame(index=False).set_axis(names, axis=1).infer_objects()
    for name, column in zip(names, columns, strict=True):
        if column.categorical:
            frame[name] = pd.Categorical(frame[name], column.values, column.ordered)
    return codes[combination], frame
