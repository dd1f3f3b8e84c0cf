"""Reading and checking counts, weights and person-time."""

from __future__ import annotations

import datetime
import decimal
import numbers
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.counts import MAX_COUNT
from stratmodels.reading.coding.distinct_values import Column, check_finite, read_whole
from stratmodels.reading.counting import MISSING, Key, Shortcut
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.transport_zero import XPORT_ZERO, with_true_zeros
from stratmodels.reading.vocabulary import SPACES

YEAR = pd.Timedelta(days=365.25)
_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED_DIGITS = re.compile(rf"[+-]?[0-9]*([,.'’{SPACES}][0-9]+)+")
_DURATIONS = (datetime.timedelta, np.timedelta64)
_FOR_WEIGHTS = (
    "Pass survey or propensity weights as survey=st.Survey(weights=...), which gives "
    "them the right variance."
)
_FOR_COUNTS = (
    "Pass time at risk as person_time=, turn a proportion back into its count, or "
    "compare observed with expected events by st.SMR."
)


def as_number(value: Hashable) -> float | None:
    """The number that a value is, or that its text plainly spells."""
    if isinstance(value, str):
        text = value.strip(SPACES)
        return float(text) if _PLAIN_NUMBER.fullmatch(text) else None
    numeric = isinstance(value, (numbers.Real, decimal.Decimal, np.bool_))
    return float(value) if numeric and not isinstance(value, _DURATIONS) else None  # type: ignore[arg-type]


def read_amounts(
    term: Term, series: pd.Series, notes: list[str], is_time: bool
) -> tuple[FloatArray, bool]:
    """A checked number for each row, NaN if missing; and whether they are durations.

    Durations are given in years.
    """
    durations = False
    if series.dtype.kind in "biuf":
        series = with_true_zeros(term.name, series, notes)
        amounts = series.to_numpy(dtype=float, na_value=np.nan)
    else:
        column = read_whole(term, series, notes)
        durations = is_time and column.values.inferred_type.startswith("timedelta")
        if durations:
            values = (pd.to_timedelta(column.values) / YEAR).to_numpy()
        else:
            values = _numbers(column)
        amounts = np.append(values, np.nan)[column.codes]
    _check(term.name, amounts, "" if is_time else _FOR_WEIGHTS)
    return amounts, durations


def sign_key(amounts: FloatArray) -> Key:
    """Keeps rows with a zero or missing amount in cells of their own."""
    return Key(_signs(amounts), MISSING, 1, pd.Index([0, 1]))


def read_time(
    term: Term, series: pd.Series, notes: list[str]
) -> tuple[FloatArray, Key, bool]:
    """Each row's time, its `sign_key`, and whether the times were durations."""
    if series.dtype != np.float64:
        time, durations = read_amounts(term, series, notes, is_time=True)
        return time, sign_key(time), durations

    def whole() -> Key:
        return sign_key(read_amounts(term, series, notes, is_time=True)[0])

    # Floats are checked as they are counted, which spares several passes.
    time, shortcut = series.to_numpy(), Shortcut(_signs_of_sound_times, whole)
    return time, Key(time, MISSING, 1, pd.Index([0, 1]), shortcut=shortcut), False


def _signs(amounts: FloatArray) -> IntArray:
    return (amounts > 0).astype(np.int8) - np.isnan(amounts)


def _signs_of_sound_times(times: FloatArray) -> IntArray | int | None:
    if times.min() > XPORT_ZERO and times.max() < np.inf:
        return 1
    unsound = (times < 0) | (times == XPORT_ZERO) | (times == np.inf)
    return None if unsound.any() else _signs(times)


def read_counts(column: Column, fractions: bool = False) -> FloatArray:
    """The number in each cell, which must be whole unless `fractions` are allowed."""
    values = _numbers(column)
    allowed = fractions and not _point_marks_thousands(values)
    _check(column.term.name, values, "" if allowed else _FOR_COUNTS)
    return values[column.codes]


def _point_marks_thousands(values: FloatArray) -> bool:
    """As in 987 and 1.234: the numbers with three decimals are not the largest."""
    values = values[np.isfinite(values)]
    broken = values[values % 1 > 0]
    if not len(broken) or broken.min() < 1 or not broken.max() < values.max() < 1000:
        return False
    to_two, to_three = (np.allclose(broken, broken.round(n), 0, 1e-9) for n in (2, 3))
    return to_three and not to_two


def numbers_or_nan(column: Column) -> FloatArray:
    """The number in each cell, unchecked; NaN for a blank or a word."""
    if column.values.dtype.kind in "biuf":
        values = column.values.to_numpy(dtype=float)
    else:
        values = np.array([as_number(value) for value in column.values], dtype=float)
    return np.append(values, [np.nan] * 2)[column.codes]


def _numbers(column: Column) -> FloatArray:
    if column.values.dtype.kind in "biuf":
        return column.values.to_numpy(dtype=float)
    found = [as_number(value) for value in column.values]
    if unread := [v for v, n in zip(column.values, found, strict=True) if n is None]:
        raise StratModelsError(_not_a_number(column.term.name, min(unread, key=str)))
    return np.array(found, dtype=float)


def why_text(name: str, texts: list[str]) -> str:
    """Why a column's distinct values are not numbers; "" if most are words."""
    unread = [text for text in texts if as_number(text) is None]
    words = [x for x in unread if not _GROUPED_DIGITS.fullmatch(x.strip(SPACES))]
    if 2 * len(words) >= len(texts):
        return ""
    if unread:
        return _not_a_number(name, min(words or unread))
    return f"Column {name!r} holds numbers as text: convert it with .astype(float)."


def _not_a_number(name: str, value: Hashable) -> str:
    fix = (
        f"Correct it, or if it means missing, pass na_values=[{value!r}] to the "
        "reader. If it hides a small count, leaving its rows out biases the result: "
        "fill in the least and then the most that it can be, and report both fits."
    )
    if not isinstance(value, str):
        fix = "Give numbers; person-time may also be a duration (end - start)."
    elif _GROUPED_DIGITS.fullmatch(value.strip(SPACES)):
        fix = (
            "Its separator could mark thousands or decimals: say which with the "
            "reader's thousands= or decimal= option, as in "
            "pd.read_csv(path, thousands=',')."
        )
    return f"Column {name!r} holds {value!r}, which is not a plain number. {fix}"


def _check(name: str, values: FloatArray, if_fractional: str) -> None:
    """Fractions are refused if there is advice for them."""
    check_finite(f"Column {name!r}", values)
    problems = [
        (
            values < 0,
            "is negative. Correct it, or set it to NaN if it is a code for missing",
        )
    ]
    if if_fractional:
        problems += [
            (
                values > np.floor(values),
                f"is fractional. Counts must be whole numbers. {if_fractional} If the "
                "point marks thousands, pass thousands='.' to the reader",
            ),
            (values > MAX_COUNT, "is too large to be a count (above 2**53)"),
        ]
    for bad, problem in problems:
        if bad.any():
            raise StratModelsError(
                f"Column {name!r} holds {values[bad].min():.15g}, which {problem}."
            )
