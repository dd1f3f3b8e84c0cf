"""The events and the size of each cell, in every form of data."""

from __future__ import annotations

from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError, note_and_warn, warn_about_data
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.amounts import as_number, read_counts
from stratmodels.reading.coding.blanks import fillna_advice
from stratmodels.reading.coding.distinct_values import Column
from stratmodels.reading.coding.levels import code_outcome, meaning, read_levels
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.vocabulary import EVENT, FALSE, NON_EVENT, TRUE
from stratmodels.wording import counted

_CODES_FOR_MISSING = {9, 99, 999, 9999}
# Fewer rows than this are a table of totals, in which a 9 or a 2 is no code.
_MIN_ROWS_OF_SUBJECTS = 20
# This many events, all at time 0, mean that time was recorded for the others alone.
MIN_EVENTS_ALL_AT_ENTRY = 10


def events_and_sizes(
    terms: Terms, cells: Cells, event: Any, notes: list[str], fractions: bool = False
) -> tuple[Array, Array, str]:
    """Events, subjects or person-time, and what the event is in words.

    With `fractions`, events in person-time need not be whole numbers.
    """
    outcome = cells.columns[terms.outcomes[0]]
    name = outcome.term.name
    if len(terms.outcomes) == 2:
        events, other = read_counts(outcome), terms.outcomes[1]
        size: FloatArray = events + read_counts(cells.columns[other])
        text = f"{name}, against {other.name}"
        return events * cells.weight, size * cells.weight, text
    if terms.trials:
        events, size = read_counts(outcome), read_counts(cells.columns[terms.trials])
        if (over := events > size).any():
            found, most = min(zip(events[over], size[over], strict=True))
            raise StratModelsError(
                f"{name} exceeds {terms.trials.name} in "
                f"{counted(cells.rows[over].sum(), 'row')}, as in {found:.0f} out of "
                f"{most:.0f}. Events cannot exceed the total: trials= must count all "
                "subjects. For non-events, write 'events + non_events ~ ...'."
            )
        refuse_flag(outcome, (events == size).all())
        text = f"{name}, out of {terms.trials.name}"
        return events * cells.weight, size * cells.weight, text
    if terms.time and event is None and _counts_events(outcome):
        events, text = read_counts(outcome, fractions), f"{name} (number of events)"
        if (events % 1).any():
            notes.append(_about_fractions(name))
        if cells.rows.sum() >= _MIN_ROWS_OF_SUBJECTS:
            _warn_about_codes(name, events, notes)
    else:
        levels = read_levels(outcome, cells.rows, notes)
        events, text = code_outcome(levels, event, notes)
        refuse_flag(outcome, events.all())
    if cells.held_warning:
        warn_about_data(cells.held_warning)
    if terms.time:
        _check_events_at_entry(terms.time.name, cells, events * cells.weight, notes)
    return (
        events * cells.weight,
        cells.weight if cells.time is None else cells.time,
        text,
    )


def _about_fractions(name: str) -> Note:
    return Note(
        f"{named(name)} is fractional, and was treated as a Poisson count. The "
        "confidence intervals leave out the error of any model that estimated it.",
        "If it is a rate, multiply it by the time first, and divide by 100,000 if it "
        "is per 100,000.",
    )


def refuse_flag(outcome: Column, only_events: bool | np.bool_) -> None:
    if outcome.blank_rows and only_events:
        raise StratModelsError(
            f"The outcome {outcome.term.name} is the event in every row that has a "
            f"value, and missing or blank in {counted(outcome.blank_rows, 'row')}. "
            f"{fillna_advice(outcome)} If those outcomes are unknown, remove their "
            "rows first."
        )


def _check_events_at_entry(
    time: str, cells: Cells, events: Array, notes: list[str]
) -> None:
    at_entry = events[cells.timeless].sum()
    if at_entry == events.sum() >= MIN_EVENTS_ALL_AT_ENTRY:
        raise StratModelsError(
            f"All {at_entry:,.0f} events are in rows where {time} is 0. They cannot "
            "all happen in zero person-time: give the time up to each event."
        )
    if at_entry:
        notes.append(
            f"Counted {counted(at_entry, 'event')} in rows where {time} is 0, which "
            "add no person-time."
        )


def _counts_events(outcome: Column) -> bool:
    """With person-time, numbers other than 0 and 1 count events."""
    if outcome.values.dtype.kind in "iuf":
        return not outcome.values.isin([0, 1]).all()
    if any(
        meaning(v) in (EVENT | NON_EVENT | TRUE | FALSE) - {0, 1}
        for v in outcome.values
    ):
        return False
    return any(
        as_number(v) not in (None, 0, 1)
        or (as_number(v) is None and str(v)[:1].isdigit())
        for v in outcome.values
    )


def _warn_about_codes(name: str, events: Array, notes: list[str]) -> None:
    values = set(np.unique(events).tolist())
    if values == {1, 2}:
        found = "always 1 or 2"
        advice = "If those are codes, say which is the event with event=."
    elif len(codes := values - {0, 1}) == 1 and codes <= _CODES_FOR_MISSING:
        found = f"0, 1 or {max(codes):.0f}"
        advice = "If that is a code, set it to NaN."
    else:
        return
    note_and_warn(
        notes,
        Note(
            f"{named(name)} was read as a number of events, but it is {found}.", advice
        ),
    )
