"""Follow-up records become a table of events and person-years."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_flag, check_option, note_and_warn
from stratmodels.messages import Note
from stratmodels.methods import person_time
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.reading.coding.bands import MAX_AGE
from stratmodels.tables.follow_up.records import Records, read_records
from stratmodels.tables.follow_up.times import (
    DAYS_IN_YEAR,
    Cuts,
    duration_cuts,
    period_cuts,
)
from stratmodels.wording import counted

# A table of this many rows takes some 4 GB while it is built.
MAX_ROWS = 50_000_000
_NO_CUTS = np.empty(0)


def split_follow_up(
    data: Any,
    *,
    entry: Any,
    exit: Any,
    event: Any,
    birth: Any = None,
    age: Iterable[float] | None = None,
    period: Iterable[Any] | None = None,
    since_entry: Iterable[float] | None = None,
    by: Hashable | list[Hashable] | None = None,
    missing: str = "drop",
    categorical: bool = True,
) -> pd.DataFrame:
    """Add up events and person-years by attained age, calendar period and groups.

    Follow-up runs from just after entry up to and including exit. So an event on a
    cut belongs to the earlier band, and an entry on a cut to the later one. An event
    without follow-up counts in the band that entry opens.

    The bands of all scales may cross into at most 2,097,152 cells, and with the groups
    of `by` into a table of at most 50 million rows.

    Parameters
    ----------
    data : DataFrame, dict of arrays, or a Polars, PyArrow, DuckDB or PySpark table
        A row for each subject, or for each spell of a subject's follow-up.
    entry, exit, birth : str or array_like
        Columns, all of dates or all of years such as 1987.4. With pandas, each may
        be the values themselves. Without `birth`, numbers in `entry` and `exit` are
        read as ages by `age`, or as calendar years by `period`.
    event : str or array_like
        Whether follow-up ended in the event: 0 or 1, False or True, no or yes.
    age : sequence of float, optional
        The edges of the age bands, in years of 365.25 days. End with ``np.inf`` to
        leave the last band open.
    period : sequence of float or of dates, optional
        The edges of the calendar periods. A year stands for its first of January.
        ``np.inf`` may end the list; after dates it stands for 9999-12-31.
    since_entry : sequence of float, optional
        The edges of the time since each row's entry, in years, such as
        ``[0, 1, 5, np.inf]``. It starts anew in each spell of a subject.
    by : str or list of str, optional
        Columns whose values stay fixed during a row's follow-up.
    missing : {"drop", "raise"}
        What to do with rows that lack a value. Dropping them gives a warning.
    categorical : bool
        The bands are ordered categoricals of intervals, which Parquet cannot hold.
        False gives plain columns of intervals, for ``table.to_parquet``.

    Returns
    -------
    DataFrame
        The `by` columns; ``age``, ``period`` and ``since_entry`` as intervals if they
        were asked for; and ``events`` and ``person_years``, for each cell that has
        time or events. What falls outside the bands is left out with a warning, and
        its ``events`` and ``person_years`` are in ``attrs["outside"]``.
        ``attrs["notes"]`` lists what was assumed.

    Examples
    --------
    >>> import stratmodels as st
    >>> people = {"born": [1950, 1957], "start": [1998, 2001], "end": [2004, 2009],
    ...           "died": [1, 0]}
    >>> st.split_follow_up(people, entry="start", exit="end", event="died",
    ...                    birth="born", age=[40, 50, 60])
            age  events  person_years
    0  [40, 50)       0           8.0
    1  [50, 60)       1           6.0
    """
    check_option("missing", missing, ("drop", "raise"))
    categorical = check_flag("categorical", categorical)
    roles = {"entry": entry, "exit": exit, "event": event}
    if birth is not None:
        roles["birth"] = birth
    asked = {"age": age, "period": period, "since_entry": since_entry}
    scales = [name for name, edges in asked.items() if edges is not None]
    records = read_records(data, roles, _by_names(by, scales), missing)
    notes, dates = records.notes, records.dates
    if age is not None and birth is None:
        calendar = records.subjects.entry.min() > MAX_AGE
        if dates or calendar or period is not None:
            raise StratModelsError(
                "age= needs birth=, the column with the date or the year of birth. If "
                "you have the age at entry, subtract it from entry to make one."
            )
        notes.append(Note("Without dates of birth, entry and exit were read as ages."))
    cuts = {}
    if age is not None:
        cuts["age"] = duration_cuts("age", age, dates, "range(0, 105, 5)")
    if period is not None:
        cuts["period"] = period_cuts(period, dates)
    if since_entry is not None:
        cuts["since_entry"] = duration_cuts(
            "since_entry", since_entry, dates, "[0, 1, 5, 10]"
        )
    points = [cuts[name].points if name in cuts else _NO_CUTS for name in asked]
    _check_size(cuts, records, points)
    cells = person_time.split(records.subjects, len(records.groups), *points)
    table = records.groups.take(cells.group).reset_index(drop=True)
    codes = {
        "age": cells.band,
        "period": cells.period,
        "since_entry": cells.since_entry,
    }
    inside = {
        name: (codes[name] > 0) & (codes[name] < len(cuts[name].points))
        for name in cuts
    }
    for name, scale in cuts.items():
        at = np.where(inside[name], codes[name] - 1, 0)
        bands = pd.Categorical.from_codes(at, scale.bands, ordered=True)
        table[name] = bands if categorical else scale.bands.take(at)
    table["events"] = cells.events.astype(np.int64)
    table["person_years"] = cells.time / DAYS_IN_YEAR if dates else cells.time
    return _inside(table, inside, notes)


def _by_names(by: Any, scales: list[str]) -> list[Hashable]:
    names = [] if by is None else list(by) if isinstance(by, (list, tuple)) else [by]
    if any(pd.api.types.is_list_like(name) for name in names):
        raise StratModelsError("by= must be a column's name, or a list of names.")
    for name in names:
        if name in (*scales, "events", "person_years"):
            raise StratModelsError(
                f"by= names the column {name!r}, and the table has a column of its own "
                "by that name. Rename the column in the data."
            )
    return list(dict.fromkeys(names))


def _check_size(
    cuts: dict[str, Cuts], records: Records, points: list[FloatArray]
) -> None:
    cells = math.prod(len(scale.bands) for scale in cuts.values())
    if cells > person_time.MAX_CELLS:
        sizes = " by ".join(f"{len(x.bands):,} of {name}=" for name, x in cuts.items())
        raise StratModelsError(
            f"The bands, {sizes}, make more than the limit of "
            f"{person_time.MAX_CELLS:,} cells. Use wider bands."
        )
    groups = len(records.groups)
    if groups * cells > MAX_ROWS and (
        person_time.count_pieces(records.subjects, *points) > MAX_ROWS
    ):
        raise StratModelsError(
            f"The {groups:,} groups of by=, each with {counted(cells, 'cell')}, may "
            f"fill more than the limit of {MAX_ROWS:,} rows. Use wider bands, and "
            "leave identifiers and continuous columns out of by=."
        )


def _inside(
    table: pd.DataFrame, inside: dict[str, BoolArray], notes: list[str]
) -> pd.DataFrame:
    """The cells within the bands, after reporting the others."""
    if table.empty:
        raise StratModelsError(
            "There is no follow-up: exit equals entry in every row. Check the columns."
        )
    outside = ~np.logical_and.reduce([np.full(len(table), True), *inside.values()])
    events = int(table["events"][outside].sum())
    years = float(table["person_years"][outside].sum())
    where = " or ".join(f"{name}=" for name, x in inside.items() if not x.all())
    if outside.all():
        raise StratModelsError(
            f"All follow-up lies outside the bands of {where}. Give edges on the scale "
            "of the data: ages in years, and periods as calendar years or dates."
        )
    if outside.any():
        total = table["person_years"].sum()
        note_and_warn(
            notes,
            Note(
                f"Left out {_amount(years)} of {_amount(total)} person-years and "
                f"{events:,} of {counted(table['events'].sum(), 'event')}, which lie "
                f"outside the bands of {where}.",
                "To keep them, add edges; np.inf leaves the last band open.",
            ),
        )
        table = table[~outside].reset_index(drop=True)
    if (untimed := table["person_years"] == 0).any():
        note_and_warn(
            notes,
            Note(
                f"The table has {counted(untimed.sum(), 'row')} with events and no "
                "person-time, from subjects whose exit equals their entry.",
                "A rate needs time: use wider bands, or give those subjects half a "
                "day.",
            ),
        )
    table.attrs["outside"] = {"events": events, "person_years": years}
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _amount(years: float) -> str:
    return f"{years:,.1f}" if years >= 1 else f"{years:.2g}"
