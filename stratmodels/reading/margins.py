"""Totals that a table of counts holds beside their parts, and that count twice.

They are known by their numbers. Small counts often add up by chance, so a total is
reported only if that chance is slight.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.messages import Note
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.reading.count_tables import MAX_LINES, CountTable, factorized
from stratmodels.reading.formula.roles import Terms
from stratmodels.wording import counted, label_text

# The chance of sums that agree so well in a table without totals. It is an upper
# estimate: tests/benchmarks/false_alarms.py measures what results.
MAX_CHANCE = 1e-3
# The sizes of a trial's arms may add up by design, as with 2:1:1.
MAX_CHANCE_FOR_ARMS = MAX_CHANCE**2
# Agencies round populations, so that a total may miss the sum by this share.
MAX_ROUNDING = 1e-3
# A level that is called a total may miss it by this much, as for unknown ages.
MAX_GAP_IF_NAMED = 0.02
# A total has two parts or more, though some of their rows may be absent.
MIN_PARTS = 1.5
# A total holds half of the events, and less where its own count is hidden.
_MIN_SHARE = 0.4
# Fractional deaths are published to two decimals.
_HALF_A_DIGIT = 0.005
_NAMED = re.compile(r"\W*(total|all|both|persons|overall)\b", re.IGNORECASE)
# Other such names may be groups of their own, as "Both" and "Total hip" are.
_SURELY_NAMED = re.compile(
    r"\W*(total|(all|both) (ages|sexes|races|causes|persons)|all|persons|overall)\W*",
    re.IGNORECASE,
)
# Among so many events, a level with 40% of all is sure to show more than 20%.
_SAMPLED_EVENTS = 500

DROPPED_TOTALS = (
    "The dropped rows that have no label are totals of the others, so nothing was "
    "lost with them."
)


class Margin(NamedTuple):
    fact: str
    # Python that is true of the other rows; "" if there is no column to ask.
    condition: str = ""
    column: Hashable = None


def find_margins(terms: Terms, table: CountTable) -> tuple[list[Margin], CountTable]:
    """The totals, and the table without them."""
    found = []
    for term in list(table.labels):
        column = table.labels[term]
        if len(column.values) < 3:
            continue
        arms = not terms.time and term in terms.exposures + terms.outcomes
        values = column.values.tolist()
        for level in _candidates(table, column.codes):
            marked, places = column.codes == level, table.places_without(term)
            if _is_total(terms, table, marked, places, values[level], arms):
                name = term.column if term.tree is None else None
                found.append(_of_level(term.name, name, values[level]))
                table = table.take(~marked)
                break
    # A total is one row, so it is not among the lines that stand for many.
    alone = table.known_events.sum(where=table.rows == 1)
    if len(table.rows) > MAX_LINES or alone < _MIN_SHARE * table.known_events.sum():
        return found, table
    if table.places.max(initial=0) + 3 > len(table.rows):
        return found, table
    for name in _columns_to_search(table):
        codes, values = factorized(table.others[name])
        for level in _candidates(table, codes):
            marked = codes == level
            if _is_total(terms, table, marked, table.places, values[level]):
                found.append(_of_level(str(name), name, values[level], 0 in codes))
                table = table.take(~marked)
                break
    marked = _largest_rows(table, table.places)
    if marked.any() and _is_total(terms, table, marked, table.places):
        found.append(_of_rows(table, marked))
        table = table.take(~marked)
    return found, table


def margins_note(margins: list[Margin], has_subset: bool | None) -> Note:
    conditions = [margin.condition for margin in margins]
    how = "a subset= that is false in their rows"
    if all(conditions):
        many = len(conditions) > 1 or has_subset
        how = "subset=" + " & ".join(f"({x})" if many else x for x in conditions)
    if has_subset:
        how += ", and join your own condition to it with &"
    elif has_subset is None:
        how = "a filter in the engine"
    facts = " ".join(margin.fact for margin in margins)
    return Note(
        f"{facts} A total and its parts count the same people twice.",
        f"Leave the totals out with {how}.",
    )


def repeat_the_rest(
    events: FloatArray,
    sizes: FloatArray,
    rows: FloatArray,
    marked: BoolArray,
    with_totals: bool,
) -> bool:
    """Whether the marked cells add up all the others, once or at several levels.

    `with_totals` says that the others are known to hold totals of their own.
    """
    if not marked.any() or not np.nansum(sizes[~marked]):
        return False
    if not np.max((sizes / rows)[marked]) > np.nanmax((sizes / rows)[~marked]):
        return False
    ratio = sizes[marked].sum() / np.nansum(sizes[~marked])
    times = max(ratio, 1 / ratio)
    if not math.isclose(times, round(times)) or (ratio < 0.9 and not with_totals):
        return False
    rest = events[~marked].sum()
    return math.isnan(rest) or math.isclose(events[marked].sum(), ratio * rest)


def _of_level(
    name: str, column: Hashable, value: Hashable, has_blanks: bool = False
) -> Margin:
    blank = value is None
    which = "is blank" if blank else f"is '{label_text(value)}'"
    fact = f"The rows in which {name} {which} hold the total of the others."
    if column is None or not isinstance(value, (str, int, float, type(None))):
        return Margin(fact, "", column)
    if has_blanks and not blank:
        # In a nullable column, a blank is neither equal nor unequal to the value.
        return Margin(fact, f"~data[{column!r}].isin([{value!r}])", column)
    test = ".notna()" if blank else f" != {value!r}"
    return Margin(fact, f"data[{column!r}]{test}", column)


def _of_rows(table: CountTable, marked: BoolArray) -> Margin:
    largest = table.events[marked].max()
    return Margin(
        f"In {counted(marked.sum(), 'cell')} of the table, the largest row holds the "
        f"total of the others; one such row has a count of {largest:,.10g}."
    )


def _columns_to_search(table: CountTable) -> list[Hashable]:
    """In a long table, a sample of the events rules out most unused columns."""
    if len(table.rows) <= _SAMPLED_EVENTS:
        return list(table.others)
    running = np.cumsum(table.known_events)
    # Steps of the golden ratio never fall in with the table's own pattern.
    shares = np.arange(_SAMPLED_EVENTS) * (math.sqrt(5) - 1) / 2 % 1
    lines = np.searchsorted(running, shares * running[-1])

    def largest_share(series: pd.Series) -> float:
        return np.bincount(factorized(series.iloc[lines])[0]).max() / len(lines)

    return [x for x, own in table.others.items() if largest_share(own) > _MIN_SHARE / 2]


def _candidates(table: CountTable, codes: IntArray) -> list[int]:
    """The levels that are large enough to be a total."""
    events = np.bincount(codes, table.known_events, 1)
    large = events >= _MIN_SHARE * events.sum()
    if not (events.any() and large.any()):
        return []
    rows = np.bincount(codes, table.rows)
    levels = np.flatnonzero(large & (rows.sum() - rows >= MIN_PARTS * rows))
    return [int(level) for level in levels]


def _largest_rows(table: CountTable, places: IntArray) -> BoolArray:
    """In each place that has three rows or more, the one with the most events."""
    events, most = table.known_events, np.zeros(places.max() + 1)
    np.maximum.at(most, places, events)
    if most.sum() < _MIN_SHARE * events.sum():
        return np.zeros(len(places), dtype=bool)
    tied = np.flatnonzero(events == most[places])
    order = tied[np.lexsort((np.nan_to_num(table.sizes[tied]), places[tied]))]
    last = np.diff(places[order], append=-1) != 0
    marked = np.zeros(len(places), dtype=bool)
    marked[order[last]] = True
    return marked & (table.rows == 1) & (np.bincount(places, table.rows) >= 3)[places]


@quiet
def _is_total(
    terms: Terms,
    table: CountTable,
    marked: BoolArray,
    places: IntArray,
    label: Hashable = None,
    arms: bool = False,
) -> bool:
    """Whether the marked lines equal the sum of the others, in most places."""

    def sums(values: FloatArray) -> FloatArray:
        size = places.max() + 1
        return np.array([np.bincount(places[x], values[x], size) for x in sides])

    sides = marked, ~marked
    rows, events, sizes = sums(table.rows), sums(table.events), sums(table.sizes)
    both = (rows > 0).all(axis=0)
    if (
        _NAMED.match(str(label))
        and (_SURELY_NAMED.fullmatch(str(label)) or _events_add_up(events[:, both]))
        and _is_near_total(rows[:, both], events[:, both], sizes[:, both])
    ):
        return True
    both &= ~np.isnan(events).any(axis=0) & (sizes[0] > 0)
    # One part that equals its "total" is no more than two equal rows.
    parts = sums(table.rows * (table.sizes > 0))[1] / rows[0]
    both &= parts >= MIN_PARTS
    whole = not (table.known_events % 1).any()
    slack = 0 if whole else _HALF_A_DIGIT * rows.sum(axis=0)
    adds_up = np.isclose(sizes[0], sizes[1], MAX_ROUNDING, 0)
    if table.sizes is table.events or np.array_equal(sizes, events, equal_nan=True):
        exact = np.zeros(len(both), dtype=bool)
    else:
        exact = np.isclose(sizes[0], sizes[1], 1e-12, 0)
    if terms.time:
        # "All causes" has the population of each cause, and not their sum.
        adds_up |= np.isclose(sizes[0] / rows[0], sizes[1] / rows[1], 1e-12, 0)
    agree = both & adds_up & (np.abs(events[0] - events[1]) <= slack)
    n, k = int(both.sum()), int(agree.sum())
    # A total may hold a few deaths of unknown sex, who belong to no population.
    by_time = bool(terms.time) and exact[both].all() and _events_add_up(events[:, both])
    if not (by_time or 0 < n <= 2 * k):
        return False
    largest_part = np.zeros(len(both))
    np.maximum.at(
        largest_part, places[~marked], np.nan_to_num(table.sizes / table.rows)[~marked]
    )

    def by_sizes(used: BoolArray) -> float:
        units = _in_round_units(sizes[0, used], largest_part[used], rows[1, used])
        return _log_chance(units)

    if by_time and by_sizes(both) <= math.log(MAX_CHANCE_FOR_ARMS):
        return True
    if not 0 < n <= 2 * k:
        return False
    ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    chance = ways + _log_chance(events[0, agree]) + by_sizes(exact & agree)
    return chance <= math.log(MAX_CHANCE_FOR_ARMS if arms else MAX_CHANCE)


def _events_add_up(events: FloatArray) -> bool:
    """Whether the total is nowhere below its parts, and only just above them in all."""
    total, parts = events[:, ~np.isnan(events).any(axis=0)]
    close = total.sum() <= (1 + MAX_GAP_IF_NAMED) * parts.sum()
    return bool(close and (total >= parts).all())


def _is_near_total(rows: FloatArray, events: FloatArray, sizes: FloatArray) -> bool:
    """Each has the total above its parts. Totals of totals give whole multiples."""
    known = ~np.isnan(sizes).any(axis=0)
    size, counts = sizes[:, known].sum(axis=1), np.nan_to_num(events).sum(axis=1)
    if not size.all() or counts[0] < (1 - MAX_GAP_IF_NAMED) * counts[1]:
        return False
    ratio = size[0] / size[1]
    of_a_row = ratio * rows[1, known].sum() / rows[0, known].sum()
    gap = abs(ratio - max(round(ratio), 1))
    return bool(gap <= MAX_GAP_IF_NAMED or math.isclose(of_a_row, 1))


def _in_round_units(
    totals: FloatArray, largest: FloatArray, parts: FloatArray
) -> FloatArray:
    """10,000 + 10,000 = 20,000 says no more than 1 + 1 = 2."""
    cents = [
        np.round(np.minimum(x, 1e15) * 100).astype(np.int64) for x in (totals, largest)
    ]
    units = cents[0] / np.maximum(np.gcd(*cents), 1)
    return np.where(np.isclose(largest * parts, totals), parts, units)


def _log_chance(totals: FloatArray) -> float:
    """Two Poisson counts of mean t are equal with a chance near 1 / sqrt(4 pi t).

    A total that recurs may do so by design, and is counted once.
    """
    distinct = np.unique(totals[totals >= 2])
    return float(-0.5 * np.log(4 * np.pi * distinct).sum())
