"""From times of exit to a table of the events and those at risk at each event time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray

# Times this close, as a share of their size, differ by rounding alone. One day, found
# by subtracting two calendar years that a file holds to 15 digits, is wrong by 4e-9.
MAX_ROUNDING = 1e-8
# The same for the part of a time before the first entry, which was not found by
# subtraction. It keeps whole seconds since 1970 apart.
MAX_ROUNDING_OF_ORIGIN = 1e-10


class Spells(NamedTuple):
    """A row is at risk at t if entry < t <= time. It stands for `weight` subjects."""

    level: IntArray
    time: FloatArray
    event: BoolArray
    weight: FloatArray
    entry: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class RiskSets:
    """`events` and `at_risk` have the shape (levels, tables), with the reference first.

    Each table belongs to one of `n_units`, such as the strata or the analyses of a
    batch, and the tables are sorted by unit.
    """

    events: FloatArray
    at_risk: FloatArray
    time: FloatArray
    unit: IntArray
    n_units: int
    # Whether some times were tied that differed by rounding.
    rounded: bool = False

    @cached_property
    def all_events(self) -> FloatArray:
        return self.events.sum(axis=0)

    @cached_property
    def all_at_risk(self) -> FloatArray:
        return self.at_risk.sum(axis=0)

    @cached_property
    def comparable(self) -> BoolArray:
        """The tables with two or more levels at risk."""
        return self.at_risk.max(axis=0) < self.all_at_risk

    @cached_property
    def _bounds(self) -> IntArray:
        return np.searchsorted(self.unit, np.arange(self.n_units + 1))

    def total(self, values: Array) -> FloatArray:
        """Sum over each unit's tables: (..., tables) becomes (units, ...)."""
        filled = np.diff(self._bounds) > 0
        sums = np.zeros((self.n_units, *values.shape[:-1]))
        starts = self._bounds[:-1][filled]
        sums[filled] = np.add.reduceat(values, starts, axis=-1, dtype=float).T
        return sums

    def spread(self, values: Array) -> Array:
        """Each table's unit's values: (units, ...) broadcasts as (..., tables)."""
        if self.n_units == 1:
            return values.T
        return np.repeat(values.T, np.diff(self._bounds), axis=-1)

    def covariance(self, shares: FloatArray, weights: FloatArray) -> FloatArray:
        """Each unit's sum of weights * (diag(shares) - shares shares')."""
        size = len(shares)
        matrix = np.zeros((self.n_units, size, size))
        for level in range(1, size):
            products = shares[:level] * (weights * shares[level])
            matrix[:, level, :level] = matrix[:, :level, level] = -self.total(products)
        # Each row sums to 0, which gives the diagonal without cancellation.
        matrix[:, range(size), range(size)] = -matrix.sum(axis=-1)
        return matrix

    def merged(self, width: int) -> RiskSets:
        """With each run of `width` units as one."""
        return replace(self, unit=self.unit // width, n_units=self.n_units // width)

    def take(self, tables: IntArray) -> RiskSets:
        return replace(
            self,
            events=self.events.take(tables, axis=1),
            at_risk=self.at_risk.take(tables, axis=1),
            time=self.time[tables],
            unit=self.unit[tables],
        )

    def pair(self, level: int) -> RiskSets:
        """The reference and one level, without the other levels' subjects."""
        if len(self.events) == 2:
            return self
        both = [0, level]
        own = replace(self, events=self.events[both], at_risk=self.at_risk[both])
        return own.take(np.flatnonzero(own.all_events))


def rounding(time: FloatArray, entry: FloatArray | None) -> FloatArray:
    """How far below each time another may lie, and still be the same."""
    if entry is None:
        return MAX_ROUNDING * time
    origin = entry.min()
    return MAX_ROUNDING * np.abs(time - origin) + MAX_ROUNDING_OF_ORIGIN * origin


def risk_sets(
    spells: Spells, stratum: IntArray, n_strata: int, n_levels: int
) -> RiskSets:
    """The strata are the units."""
    level, time, event, weight, entry = spells
    events = weight * event
    if entry is not None:
        # Counting back from the end, an entry takes away what its exit added.
        level, stratum = np.tile(level, 2), np.tile(stratum, 2)
        time, weight = np.append(time, entry), np.append(weight, -weight)
        events = np.append(events, np.zeros(len(entry)))
    moment, times, strata, rounded = _moments(time, entry, stratum, n_strata)
    size = len(times)
    place = level.astype(np.intp) * size + moment
    died, left = (
        np.bincount(place, x, n_levels * size).reshape(n_levels, size)
        for x in (events, weight)
    )
    later = np.zeros((n_levels, size + 1))
    np.cumsum(left[:, ::-1], axis=1, out=later[:, -2::-1])
    tables = np.flatnonzero(died.any(axis=0))
    unit, ends = strata[tables], np.searchsorted(strata, np.arange(n_strata), "right")
    at_risk = later.take(tables, axis=1) - later.take(ends[unit], axis=1)
    found: Array = died.take(tables, axis=1)
    return RiskSets(found, at_risk, times[tables], unit, n_strata, rounded)


def _moments(
    time: FloatArray, entry: FloatArray | None, stratum: IntArray, n_strata: int
) -> tuple[IntArray, FloatArray, IntArray, bool]:
    """Each row's place among the sorted (stratum, time) pairs, and those pairs."""
    span = time.max() + 1
    if span * n_strata <= len(time) and ((whole := time.astype(np.intp)) == time).all():
        # Whole days need no sorting.
        strata, days = np.divmod(np.arange(int(span) * n_strata), int(span))
        return stratum.astype(np.intp) * int(span) + whole, days * 1.0, strata, False
    order = np.argsort(time)
    strata = stratum.astype(np.min_scalar_type(n_strata))[order]
    # The stable sort of small integers takes linear time.
    by_stratum = np.argsort(strata, kind="stable")
    order, strata = order[by_stratum], strata[by_stratum]
    times = time[order]
    gaps = np.diff(times)
    apart = gaps > rounding(times[1:], entry)
    first = np.append(True, apart | (np.diff(strata) != 0))
    moment = np.empty(len(time), dtype=np.intp)
    moment[order] = np.cumsum(first) - 1
    rounded = bool(gaps[~first[1:]].any())
    return moment, times[first], strata[first].astype(np.intp), rounded
