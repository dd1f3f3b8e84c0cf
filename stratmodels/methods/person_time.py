"""Events and time in the cells of a Lexis diagram, without a row per subject and cell.

Follow-up is (entry, exit]. Along each time scale, cell 0 lies before the first cut
and the last cell after the last cut, so that nothing is lost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import Array, FloatArray, IntArray

# Subjects at a time, so that the work stays in the processor's cache.
_CHUNK = 1 << 14
# Cells at a time. Groups that need more take turns.
MAX_CELLS = 1 << 21
# Times this near a cut are on it: 1990.1 - 1950.1 is not quite 40.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class FollowUp:
    """A value for each subject. The times are on one axis, and in one unit."""

    entry: FloatArray
    exit: FloatArray
    birth: FloatArray
    events: FloatArray
    group: IntArray

    def take(self, rows: IntArray, first_group: int) -> FollowUp:
        values = (x[rows] for x in (self.entry, self.exit, self.birth, self.events))
        entry, exit, birth, events = values
        return FollowUp(entry, exit, birth, events, self.group[rows] - first_group)


@dataclass(frozen=True, eq=False)
class LexisCells:
    """A value for each cell that has time or events."""

    group: IntArray
    band: IntArray
    period: IntArray
    since_entry: IntArray
    events: FloatArray
    time: FloatArray


def split(
    subjects: FollowUp,
    n_groups: int,
    ages: FloatArray,
    dates: FloatArray,
    spans: FloatArray,
) -> LexisCells:
    """The cuts of age, calendar time and time since entry, in the subjects' unit."""
    cuts = ages, dates, spans
    step = max(MAX_CELLS // math.prod(len(x) + 1 for x in cuts), 1)
    if n_groups <= step:
        return LexisCells(*_add_up(subjects, n_groups, *cuts))
    order = np.argsort(subjects.group, kind="stable")
    firsts = np.arange(0, n_groups, step)
    turns = np.split(order, np.searchsorted(subjects.group[order], firsts[1:]))
    parts = []
    for first, rows in zip(firsts.tolist(), turns, strict=True):
        group, *rest = _add_up(subjects.take(rows, first), step, *cuts)
        parts.append((group + first, *rest))
    return LexisCells(*map(np.concatenate, zip(*parts, strict=True)))


def count_pieces(
    subjects: FollowUp, ages: Array, dates: Array, spans: FloatArray
) -> int:
    """No fewer than the cells that the subjects pass through, each counted apart."""
    pieces = len(subjects.entry)
    for cuts, origin in ((ages, subjects.birth), (dates, 0), (spans, subjects.entry)):
        first = np.searchsorted(cuts, subjects.entry - origin, "right")
        pieces += int(
            (np.searchsorted(cuts, subjects.exit - origin) - first).clip(0).sum()
        )
    return pieces


def _add_up(
    subjects: FollowUp, n_groups: int, ages: Array, dates: Array, spans: Array
) -> tuple[Array, ...]:
    """Move everyone to their next cut, add up, and repeat for those who remain."""
    shape = (n_groups, len(ages) + 1, len(dates) + 1, len(spans) + 1)
    events, time = np.zeros((2, np.prod(shape)))
    next_age, next_date, next_span = (
        np.append(x, np.inf) for x in (ages, dates, spans)
    )
    for start in range(0, len(subjects.entry), _CHUNK):
        rows = slice(start, start + _CHUNK)
        now, end = subjects.entry[rows], subjects.exit[rows]
        birth, first = subjects.birth[rows], subjects.group[rows] * shape[1]
        band = np.searchsorted(ages, now - birth + TOLERANCE, "right")
        period = np.searchsorted(dates, now + TOLERANCE, "right")
        span = np.full(len(now), np.searchsorted(spans, TOLERANCE, "right"))
        who = np.arange(start, start + len(now))
        while len(now):
            birthday, new_year = birth + next_age[band], next_date[period]
            then = np.minimum(birthday, new_year)
            cell = (first + band) * shape[2] + period
            # Most tables have no third scale, and do not pay for one.
            if len(spans):
                anniversary = subjects.entry[who] + next_span[span]
                then, cell = np.minimum(then, anniversary), cell * shape[3] + span
            reach = then + TOLERANCE
            ends = end <= reach
            done, left = np.flatnonzero(ends), np.flatnonzero(~ends)
            then[done] = end[done]
            np.add.at(time, cell, then - now)
            np.add.at(events, cell[done], subjects.events[who[done]])
            band += birthday <= reach
            period += new_year <= reach
            if len(spans):
                span = (span + (anniversary <= reach))[left]
            now, end, birth, first = then[left], end[left], birth[left], first[left]
            band, period, who = band[left], period[left], who[left]
    filled = np.flatnonzero((time > 0) | (events > 0))
    return (*np.unravel_index(filled, shape), events[filled], time[filled])
