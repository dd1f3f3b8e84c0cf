"""Adjusted rates as lines in calendar time."""

from __future__ import annotations

import datetime
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_flag
from stratmodels.estimators.rates.direct.fit import RateRows, RatesFit
from stratmodels.estimators.rates.direct.plots import details, doubt_label
from stratmodels.estimators.rates.direct.summary import rates_title
from stratmodels.estimators.rates.plots import finish
from stratmodels.methods.arrays import FloatArray
from stratmodels.report import canvas, styled
from stratmodels.report.canvas import BLUE, GREEN, GREY, ORANGE, PLAIN
from stratmodels.report.style import Style, name_label

# Numbers outside these are codes, such as those of districts.
MIN_YEAR, MAX_YEAR = 1800, 2100
_COLORS = (BLUE, ORANGE, GREEN, "#b2182b", "#cc79a7", "#56b4e9", "black", GREY)
# More lines could not be told apart.
MAX_LINES = len(_COLORS)
_SPAN = re.compile(r"\s*([0-9]{4})(?:\s*(?:[-\u2013/]|to)\s*([0-9]{4}|[0-9]{2}))?\s*")


class Calendar(NamedTuple):
    # Which level of the populations' index is time, and each population's year.
    level: int
    years: FloatArray


def calendar_of(groups: pd.Index, wanted: bool | None) -> Calendar | None:
    if wanted is not None and not check_flag("over_time", wanted):
        return None
    for level in range(groups.nlevels):
        codes, values = pd.factorize(groups.get_level_values(level))
        years = np.array([_year(value) for value in values])
        if not wanted:
            years[(years < MIN_YEAR) | (years > MAX_YEAR)] = np.nan
        if np.isnan(years).any() or not 1 < len(set(years)) == len(years):
            continue
        if groups.nlevels == 1 or groups.droplevel(level).nunique() <= MAX_LINES:
            return Calendar(level, years[codes])
    if wanted:
        raise StratModelsError(
            "over_time=True needs a term before '|' that holds numbers, dates or spans "
            f"such as '1990-1994', and at most {MAX_LINES} groups of the other terms. "
            "Fit fewer groups with subset=."
        )
    return None


def _year(value: object) -> float:
    """A span stands at its middle. NaN if the value is no time."""
    if isinstance(value, pd.Interval):
        return (_year(value.left) + _year(value.right)) / 2
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date):
        return value.year + (value.timetuple().tm_yday - 1) / 366
    if isinstance(value, str) and (span := _SPAN.fullmatch(value)):
        first = int(span[1])
        last = int(span[2] or first)
        if last < 100:
            last = first + (last - first) % 100
        return (first + last) / 2
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return float(str(value)) if is_number and np.isfinite(float(str(value))) else np.nan


def rates_in_time(
    fit: RatesFit, rows: RateRows, calendar: Calendar, ax: Any, style: Style
) -> Any:
    from matplotlib.ticker import MaxNLocator

    ax, groups = canvas.axes(ax, (7, 4.6)), fit.data.groups
    line, names = np.zeros(len(groups), dtype=np.intp), [""]
    if groups.nlevels > 1:
        others = groups.droplevel(calendar.level)
        line, keys = pd.factorize(others)
        names = [styled.row(others, key).in_style(style) for key in keys]
    times, at = np.unique(calendar.years, return_inverse=True)
    for i, name in enumerate(names):
        # A time without a rate breaks the line.
        intervals = np.full((3, len(times)), np.nan)
        intervals[:, at[line == i]] = rows.intervals[line == i].T
        rate, lower, upper = intervals
        color, label = _COLORS[i], canvas.wrapped(name, 24, 1)
        ax.fill_between(times, lower, upper, color=color, alpha=0.18, lw=0)
        ax.plot(times, rate, "o-", color=color, ms=3.5, lw=1.3, label=label)
    if (doubtful := rows.cautions != "").any():
        hollow = {"color": GREY, "mfc": "white", "ms": 5, "label": doubt_label(rows)}
        ax.plot(calendar.years[doubtful], rows.intervals[doubtful, 0], "o", **hollow)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter(canvas.tick_text)
    title = styled.in_style(rates_title(fit), style)
    ax.set_ylabel(canvas.wrapped(title, 45), **PLAIN)
    lines = [
        name_label(style, groups.names[calendar.level]),
        *details(fit, rows, style),
    ]
    ax.set_xlabel("\n".join(canvas.wrapped(x, 70) for x in lines), **PLAIN)
    finish(ax)
    return canvas.figure_of(ax)
