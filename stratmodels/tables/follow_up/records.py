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
from stratmodels.reading.outcomes import MIN_EVENTS_ALL_AT_ENTRY
from stratmodels.reading.request import open_source
from stratmodels.reading.stacked_imputations import warn_if_stacked
from stratmodels.tables.follow_up.times import (
    DAYS_IN_YEAR,
    Times,
    check_one_axis,
    read_times,
)
from stratmodels.wording import counted, listing

# Numbers beyond these, and too large for ages, count days or spell a date.
MIN_YEAR, MAX_YEAR = 1000, 2200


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
    warn_if_stacked(source, by)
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
    _refuse_flag(event, ~absent[times["entry"].name])
    kept = _complete(absent, times["exit"].name, missing, notes)
    if kept is not None:
        times = {role: replace(x, values=x.values[kept]) for role, x in times.items()}
        rows = rows[kept]
    chosen: Any = slice(None) if kept is None else kept
    event, *grouping = (x.take(chosen) for x in (event, *grouping))
    dates = check_one_axis(list(times.values()))
    _check_order(times, rows, notes)
    events = _events(event, notes)
    _check_events_at_entry(times, events)
    group, groups = _groups(grouping, by, len(rows), notes)
    entry = times["entry"].values
    subjects = FollowUp(
        entry=entry,
        exit=np.maximum(times["exit"].values, entry),
        birth=times["birth"].values if "birth" in times else np.zeros(len(entry)),
        events=events,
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


def _refuse_flag(event: Column, entered: BoolArray) -> None:
    """Dropping the blanks of a "Y"-or-blank flag would leave only the events."""
    blank = event.codes < 0
    if blank.all() or not (blanks := int((blank & entered).sum())):
        return
    name, filled = event.term.name, event.take(~blank)
    if _events(filled, []).all():
        raise StratModelsError(
            f"{name} is the event in every row that has a value, and missing or blank "
            f"in {counted(blanks, 'row')}. If a blank means no event, pass "
            f"event=data[{name!r}].isin({filled.values.tolist()!r}). If those outcomes "
            "are unknown, remove their rows first."
        )


def _check_events_at_entry(times: dict[str, Times], events: FloatArray) -> None:
    entry, exit, ended = times["entry"], times["exit"], events > 0
    if ended.sum() < MIN_EVENTS_ALL_AT_ENTRY:
        return
    if (exit.values[ended] <= entry.values[ended] + TOLERANCE).all():
        raise StratModelsError(
            f"All {ended.sum():,} events are in rows where {exit.name} equals "
            f"{entry.name}. They cannot all happen in zero person-time: give the time "
            "of each event as its exit."
        )


def _complete(
    absent: dict[str, BoolArray], exit: str, missing: str, notes: list[str]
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
    advice = ""
    if absent[exit].any():
        advice = (
            "If an exit is missing because follow-up goes on, fill in the end of the "
            "study."
        )
    message = Note(
        f"Dropped {lost.sum():,} of {counted(len(lost), 'row')} with missing values: "
        f"{detail}.",
        advice,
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
    if not entry.dates and (doubt := _doubt_about_years(entry)):
        note_and_warn(notes, doubt)
        return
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


def _doubt_about_years(entry: Times) -> Note | None:
    years = entry.values
    odd = (years > MAX_YEAR) | ((years > MAX_AGE) & (years < MIN_YEAR))
    if not odd.any():
        return None
    example = years[odd.argmax()]
    advice = (
        "Convert day numbers with pd.to_datetime(column, unit='D', "
        "origin='1960-01-01') if they are from SAS or Stata, and with "
        "origin='1899-12-30' if from Excel; or divide days by 365.25."
    )
    if MIN_YEAR <= example // 10_000 <= MAX_YEAR:
        advice = (
            "Convert such dates with "
            "pd.to_datetime(column.astype('Int64').astype('string'), format='%Y%m%d')."
        )
    return Note(
        f"The numbers in {entry.name} were read as years, but {example:.10g} is "
        "neither an age nor a calendar year.",
        advice,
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
