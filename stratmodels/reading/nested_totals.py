"""Totals within totals, as where one column holds a nation, its regions and districts.

No single level is then the sum of the others. But agencies list a total next to its
parts, or all totals before all parts, and the whole goes evenly into the rest.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stratmodels.errors import note_and_warn
from stratmodels.messages import Note
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading.count_tables import CountTable, factorized
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.margins import MIN_PARTS
from stratmodels.wording import label_text

# The chance of sums that agree so well in a table without totals, allowing for the
# number of sums tried. tests/benchmarks/false_alarms.py measures what results.
MAX_CHANCE = 1e-4
# With fewer values, a total has no others beside its own parts.
MIN_VALUES = 5
# Room for the communes of France. More values are identifiers of subjects.
MAX_VALUES = 50_000
# The largest sums that agree are evidence enough.
_WEIGHED = 100
# A ratio of two floats shows no common unit that is finer than this.
_FINEST = 10**7


class _Values(NamedTuple):
    """The values of a column that have people, in the order of the table."""

    labels: list[Hashable]
    events: FloatArray
    sizes: FloatArray
    # Whether the events are evidence of their own, besides the sizes.
    apart: bool

    def log_chance(self, total: slice | int, parts: slice, times: int = 1) -> float:
        """That the parts would add up by accident, once their sizes are known to."""
        size, own = self.sizes[total].sum(), self.sizes[parts]
        # 10,000 + 10,000 = 20,000 says no more than 1 + 1 = 2.
        units = Fraction(own.min() / size).limit_denominator(_FINEST).denominator
        chance = min(len(own) / times / units, 1)
        events = times * self.events[total].sum()
        if self.apart and math.isclose(events, self.events[parts].sum()):
            chance /= math.sqrt(max(4 * math.pi * events, 1))
        return math.log(chance)


def point_out_nested_totals(terms: Terms, table: CountTable, notes: list[str]) -> None:
    """A warning if the totals are added to their parts, and otherwise a note."""
    compared = [term.name for term in (*terms.exposures, *terms.by)]
    for name, values in _columns(table):
        if example := _beside_their_parts(values) or _whole_of_the_rest(values):
            fact = (
                f"{name} holds totals as well as their parts: {example}. Whatever is "
                f"added up over {name} counts the same people more than once."
            )
            keep = "the rows of one level, such as the smallest areas."
            if name in compared:
                notes.append(Note(fact, f"Before you pool or test, keep only {keep}"))
            else:
                note_and_warn(notes, Note(fact, f"Keep only {keep}"))
                return


def _columns(table: CountTable) -> Iterator[tuple[str, _Values]]:
    if not table.known_events.any():
        return
    for term, column in table.labels.items():
        if MIN_VALUES <= len(column.values) <= MAX_VALUES:
            amounts = table.known_events, table.sizes
            yield term.name, _added_up(column.codes, column.values.tolist(), *amounts)
    others = {x: own for x, own in table.others.items() if own.dtype.kind != "f"}
    if not others:
        return
    # The cell with the most events stands for all, which spares a pass over each.
    fullest = np.bincount(table.places, table.known_events).argmax()
    lines = np.flatnonzero(table.places == fullest)
    if len(lines) < MIN_VALUES:
        return
    amounts = table.known_events[lines], table.sizes[lines]
    for name in sorted(others, key=lambda name: others[name].dtype.kind != "O"):
        codes, labels = factorized(others[name].iloc[lines])
        if MIN_VALUES < len(labels) <= MAX_VALUES:
            yield str(name), _added_up(codes, labels, *amounts)


def _added_up(
    codes: IntArray, labels: Sequence[Hashable], events: FloatArray, sizes: FloatArray
) -> _Values:
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    events = np.bincount(codes, events).astype(float)
    sizes = np.bincount(codes, np.where(sizes > 0, sizes, 0)).astype(float)
    if (sizes[sizes > 0] == sizes.max()).all():
        # Causes and their chapters share one population.
        sizes = events
    order = np.argsort(first)
    order = order[sizes[order] > 0]
    apart = not np.array_equal(events, sizes)
    return _Values([labels[i] for i in order], events[order], sizes[order], apart)


def _beside_their_parts(values: _Values) -> str:
    """An example, if values or the first few together equal a run of the next ones."""
    n = len(values.sizes)
    if n < MIN_VALUES:
        return ""
    labels, events, sizes, apart = values
    backwards = _Values(labels[::-1], events[::-1], sizes[::-1], apart)
    # A total that recurs may do so by design, and is counted once.
    found = {
        float(own.sizes[total].sum()): (own, total, parts)
        for own in (values, backwards)
        for total, parts in _equal_runs(own.sizes)
    }
    chances = []
    for own, total, parts in found.values():
        # The whole table has only one middle, while any value might be a total.
        tried = 1 if (total.start, parts.stop) == (0, n) else 4 * n
        chances.append(min(own.log_chance(total, parts) + math.log(tried), 0))
    if sum(chances) > math.log(MAX_CHANCE):
        return ""
    own, total, parts = list(found.values())[int(np.argmin(chances))]
    step = 1 if own is values else -1
    named = [_span(own.labels[x][::step]) for x in (total, parts)]
    return f"{named[1]} add up to {named[0]}"


def _equal_runs(sizes: FloatArray) -> list[tuple[slice, slice]]:
    """Each total is one value, or all up to one; its parts come straight after it."""
    n, running = len(sizes), np.append(0, np.cumsum(sizes))
    start = np.append(np.arange(n), np.zeros(n, dtype=np.intp))
    middle = np.tile(np.arange(1, n + 1), 2)
    totals = running[middle] - running[start]
    target, slack = running[middle] + totals, 1e-13 * running[-1]
    end = np.minimum(np.searchsorted(running, target - slack), n)
    equal = np.abs(running[end] - target) <= slack
    hits = np.flatnonzero(equal & (end - middle >= MIN_PARTS * (middle - start)))
    hits = hits[np.argsort(-totals[hits])[:_WEIGHED]]
    return [(slice(start[i], middle[i]), slice(middle[i], end[i])) for i in hits]


def _whole_of_the_rest(values: _Values) -> str:
    """An example, if the others add up to a multiple of the largest, in any order."""
    if len(values.sizes) < MIN_VALUES:
        return ""
    order = np.argsort(-values.sizes)
    ranked = values._replace(events=values.events[order], sizes=values.sizes[order])
    ratio = ranked.sizes[1:].sum() / ranked.sizes[0]
    times = round(ratio)
    if not math.isclose(ratio, times, rel_tol=1e-13):
        return ""
    if ranked.log_chance(0, slice(1, None), times) > math.log(MAX_CHANCE):
        return ""
    multiple = f"{times} times " if times > 1 else ""
    return f"the others add up to {multiple}{_span([values.labels[order[0]]])}"


def _span(labels: list[Hashable]) -> str:
    first, last = (f"'{label_text(x)}'" for x in (labels[0], labels[-1]))
    if len(labels) <= 2:
        return f"{first} and {last}" if len(labels) == 2 else first
    return f"the {len(labels):,} values from {first} to {last}"
