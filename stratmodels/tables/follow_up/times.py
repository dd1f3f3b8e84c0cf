"""Entry, exit and birth, and the cuts of a time scale, as numbers on one axis."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.reading.coding.amounts import YEAR, as_number
from stratmodels.reading.coding.distinct_values import check_finite, read_whole
from stratmodels.reading.formula.term_scope import Term

DAYS_IN_YEAR = YEAR / pd.Timedelta(days=1)
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?\s*")
_EPOCH = np.datetime64("1970-01-01")
_DAY = np.timedelta64(1, "D")
# Dates have no infinity, so an open period ends here.
_LAST_DAY = datetime.date.max


@dataclass(frozen=True, eq=False)
class Times:
    """Dates are days since 1970, by the local clock. NaN is missing."""

    name: str
    values: FloatArray
    dates: bool
    zone: str = ""


@dataclass(frozen=True, eq=False)
class Cuts:
    # On the axis of the subjects' times.
    points: FloatArray
    bands: pd.IntervalIndex


def read_times(name: str, series: pd.Series, notes: list[str]) -> Times:
    if series.dtype.kind in "iuf":
        values = series.to_numpy(dtype=float, na_value=np.nan)
        check_finite(f"Column {name!r}", values)
        return Times(name, values, False)
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        clock = series.dt.tz_localize(None).to_numpy()
        return Times(name, _days(clock), True, str(series.dt.tz))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind == "M":
        return Times(name, _days(series.to_numpy()), True)
    column = read_whole(Term.of_column(name), series, notes)
    numbers = [as_number(value) for value in column.values]
    dates = None in numbers
    if dates:
        distinct = _days(_as_dates(f"Column {name!r}", column.values))
    else:
        distinct = np.array(numbers, dtype=float)
        check_finite(f"Column {name!r}", distinct)
    zones = {str(x.tzinfo) for x in column.values if getattr(x, "tzinfo", None)}
    values = np.append(distinct, np.nan)[column.codes]
    return Times(name, values, dates, " or ".join(sorted(zones)))


def check_one_axis(times: list[Times]) -> bool:
    """Whether the times are dates."""
    dates = [x.name for x in times if x.dates]
    numbers = [x.name for x in times if not x.dates]
    if dates and numbers:
        raise StratModelsError(
            f"{dates[0]} holds dates, but {numbers[0]} holds numbers. Give entry, exit "
            "and birth all as dates, or all as years. A year of birth becomes a date "
            "with pd.to_datetime(year.astype('Int64').astype('string'), format='%Y')."
        )
    if len(zones := sorted({x.zone for x in times if x.zone})) > 1:
        raise StratModelsError(
            f"The dates are in different time zones ({', '.join(zones)}). Put them in "
            "one with .dt.tz_convert()."
        )
    return bool(dates)


def _days(dates: Array) -> FloatArray:
    return (dates - _EPOCH) / _DAY


def _as_dates(owner: str, values: Any) -> Array:
    """Text is read only as year-month-day: 03/04/2001 has two meanings."""
    found = []
    for value in values:
        text = isinstance(value, str) and _ISO_DATE.fullmatch(value)
        if not text and not isinstance(value, (datetime.date, np.datetime64)):
            raise StratModelsError(
                f"{owner} holds {value!r}, but must hold only numbers or only dates. "
                "Convert text with pd.to_datetime(column, format=...), and a duration "
                "by adding it to the date of entry."
            )
        if isinstance(value, datetime.datetime):
            value = value.replace(tzinfo=None)
        try:
            found.append(np.datetime64(value.strip() if text else value, "us"))
        except ValueError:
            raise StratModelsError(
                f"{owner} holds {value!r}, which is not a day of the calendar. Correct "
                "it, or set it to NaN if it is unknown."
            ) from None
    return np.array(found, dtype="datetime64[us]")


def duration_cuts(argument: str, given: Any, dates: bool, example: str) -> Cuts:
    """Edges in years, of age or of the time since entry."""
    edges = _numeric_edges(_edges(argument, given, example))
    if edges is None:
        raise StratModelsError(f"{argument}= must hold numbers, as {example} does.")
    return _cuts(argument, edges * DAYS_IN_YEAR if dates else edges, edges)


def period_cuts(given: Any, dates: bool) -> Cuts:
    """With dates, the year 1995 is the first of January 1995."""
    values = _edges("period", given, "range(1990, 2030, 5)")
    if (edges := _numeric_edges(values)) is not None:
        return _cuts("period", _new_years(edges) if dates else edges, edges)
    open_ended = isinstance(values[-1], float) and values[-1] == np.inf
    days = _as_dates("period=", [*values[:-1], _LAST_DAY] if open_ended else values)
    if not dates:
        raise StratModelsError(
            "period= holds dates, but entry and exit are numbers. Give the cuts as "
            "numbers too, such as range(1990, 2030, 5)."
        )
    return _cuts("period", _days(days), days)


def _edges(argument: str, given: Any, example: str) -> list[Any]:
    values = list(given) if pd.api.types.is_list_like(given) else []
    if len(values) < 2:
        raise StratModelsError(
            f"{argument}={given!r} must list the edges of the bands, two or more, such "
            f"as {example}. End it with np.inf to leave the last band open."
        )
    return values


def _numeric_edges(values: list[Any]) -> Array | None:
    if any(isinstance(x, str) or as_number(x) is None for x in values):
        return None
    edges = np.array(values, dtype=float)
    whole = np.isfinite(edges).all() and (edges == np.floor(edges)).all()
    return edges.astype(np.int64) if whole else edges


def _new_years(years: Array) -> FloatArray:
    finite = np.isfinite(years)
    whole = np.floor(years[finite]).astype(np.int64)
    start, end = (_days((whole - 1970 + i).astype("datetime64[Y]")) for i in (0, 1))
    days = years.astype(float)
    days[finite] = start + (years[finite] - whole) * (end - start)
    return days


def _cuts(argument: str, points: Array, edges: Array) -> Cuts:
    if (wrong := ~(points[1:] > points[:-1])).any():
        at = wrong.argmax()
        raise StratModelsError(
            f"The edges in {argument}= must rise, but {edges[at]} is followed by "
            f"{edges[at + 1]}. Sort them, and give each once."
        )
    return Cuts(points.astype(float), pd.IntervalIndex.from_breaks(edges, "left"))
