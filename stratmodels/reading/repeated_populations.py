"""One population on several rows, as in a table by cause, which would be added up."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from stratmodels.messages import Note, named
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading.count_tables import CountTable, combined, factorized
from stratmodels.reading.formula.roles import Terms

# Smaller figures may be the follow-up that a study gave to all its subjects.
MIN_POPULATION = 1000
# A figure that is alone, or in many cells, must be too long for that even in days.
MIN_LONE_POPULATION = 10_000
# A merge repeats nearly every figure, and nearly all of them equally often.
MIN_SHARE_REPEATED = 0.8
# So few figures, all of them round, are a design's doses, areas or lengths of time.
MAX_CHOSEN_FIGURES = 4
_HALF_YEAR = 365.25 / 2
CALENDAR_YEARS = 1800, 2200
# Periods written as text, such as "2001-03" and "FY2001/02".
_PERIOD = re.compile(r"\D{0,3}(19|20)\d\d(\D|$)")
_CALENDAR = re.compile(
    r"(?<![a-z])(year|yr|period|date|quarter|month|week|day|time|season|wave)(?![a-z])"
)


def repeated_population(
    terms: Terms,
    table: CountTable,
    unused: list[Hashable],
    keep: Iterable[Hashable],
    has_subset: bool,
) -> Note | None:
    """`unused` names the other columns, and the advice holds on to those in `keep`."""
    denominator = terms.time or terms.trials
    known = table.figures > 0
    if denominator is None or not (table.figures[known] >= MIN_POPULATION).any():
        return None
    if not _may_repeat(table):
        return None
    # One census may well serve for several years.
    calendar = [name for name in unused if _is_calendar(name, table.others.get(name))]
    if any(name not in table.others for name in calendar):
        return None
    table = table.take(known)
    periods = [factorized(table.others[name])[0] for name in calendar]
    cells = table.places
    places = combined([cells, *periods], len(cells))
    runs = combined([places, pd.factorize(table.figures)[0]], len(places))
    copies = np.bincount(runs, table.rows).astype(float)
    first = np.unique(runs, return_index=True)[1]
    figures, again = table.figures[first], copies > 1
    if copies[again].sum() < MIN_SHARE_REPEATED * copies.sum():
        return None
    if not (_repeat_alike(copies, int(places.max()) + 1) or _are_exact(figures[again])):
        return None
    if not _belong_to_their_cells(figures[again], cells[first][again]):
        return None
    if _were_chosen(np.unique(figures[again])):
        return None
    labels = [name for term in table.labels for name in term.columns.values()]
    by = list(dict.fromkeys([*labels, *calendar, *keep, denominator.column]))
    counts = list(terms.outcomes[0].columns.values())
    most = np.lexsort((figures, copies))[-1]
    first_step = "Filter the data in place of subset=. " if has_subset else ""
    return Note(
        f"One value of {named(denominator.name)} is repeated on several rows of one "
        f"cell, as {figures[most]:,.10g} does on {copies[most]:,.0f}, and was added up "
        "each time. If those rows are the same people, as in a table by cause, the "
        "rates are too low.",
        f"{first_step}Count them once with data = data.groupby({by!r}, as_index=False, "
        f"dropna=False, observed=True)[{counts!r}].sum(min_count=1). If the rows are "
        "different years, keep a column named year in the data.",
    )


def _may_repeat(table: CountTable) -> bool:
    """A quick test that most tables fail: have most rows a twin in their cell?"""
    known = table.figures > 0
    rows = table.rows[known].sum()
    if rows < MIN_SHARE_REPEATED * table.rows[table.sizes > 0].sum():
        return False
    # Keys that agree by accident only make this test more lenient.
    keys = np.sort(table.figures[known] + np.pi * table.places[known])
    distinct = 1 + np.count_nonzero(np.diff(keys))
    return bool(2 * (rows - distinct) >= MIN_SHARE_REPEATED * rows)


def _were_chosen(figures: FloatArray) -> bool:
    """Round figures have two digits and then zeros, or are half years in days."""
    if len(figures) > MAX_CHOSEN_FIGURES:
        return False
    two_digits = np.array([float(f"{x:.2g}") for x in figures]) == figures
    days_off = np.abs(figures - _HALF_YEAR * np.round(figures / _HALF_YEAR))
    return bool(
        (two_digits | ((days_off <= 1.5) & (figures < MIN_LONE_POPULATION))).all()
    )


def _repeat_alike(copies: FloatArray, n_places: int) -> bool:
    """`copies` counts the rows that have each figure in each place."""
    usual = np.unique(copies[copies > 1], return_counts=True)[1].max()
    return len(copies) == n_places or usual >= MIN_SHARE_REPEATED * len(copies)


def _are_exact(figures: FloatArray) -> bool:
    """Such figures may repeat unevenly, as where causes without deaths have no row."""
    exact = figures[(figures >= MIN_LONE_POPULATION) & (figures % 100 != 0)]
    return len(np.unique(exact)) > max(MAX_CHOSEN_FIGURES, len(figures) / 2)


def _belong_to_their_cells(figures: FloatArray, cells: IntArray) -> bool:
    """A population does, while one length of follow-up recurs in many cells."""
    distinct, codes = np.unique(figures, return_inverse=True)
    pairs = combined([cells, codes], len(cells)).max() + 1
    if pairs == 1:
        return bool(distinct[0] >= MIN_LONE_POPULATION and distinct[0] % 100)
    own = 2 * len(distinct) >= pairs or distinct[-1] >= MIN_LONE_POPULATION
    return bool(len(distinct) > 1 and own)


def _is_calendar(name: Hashable, series: pd.Series | None) -> bool:
    # A column such as "rate per year" holds fractions.
    measured = series is not None and series.dtype.kind == "f" and series.mod(1).any()
    if _CALENDAR.search(str(name).lower()) and not measured:
        return True
    if series is None:
        return False
    if series.dtype.kind == "M" or isinstance(series.dtype, pd.PeriodDtype):
        return True
    if series.dtype.kind not in "iuf":
        labels = factorized(series)[1][1:]
        return bool(labels) and all(_PERIOD.match(str(label)) for label in labels)
    years = series.dropna()
    return bool(len(years) and years.between(*CALENDAR_YEARS).all())
