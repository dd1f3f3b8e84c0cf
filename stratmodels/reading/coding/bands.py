"""Bands of age or calendar years, as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import pandas as pd

from stratmodels.reading.coding.amounts import as_number

# In years. A larger number is no age.
MAX_AGE = 130
_FILLER = re.compile(
    r"(?<![a-z])(aged?|ages|years?|yrs?|y|old|of|from)(?![a-z])|[\s_:]"
)
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_NUMBER = r"(-?inf|-?\d+(?:\.\d+)?)"
_INTERVAL = re.compile(rf"([\[(]){_NUMBER},{_NUMBER}([\])])")
_BRACKETED = re.compile(r"\[([^,]*)\]")
# A pattern, and what to add to its last number to reach the edge of the band.
_RANGES = (
    (re.compile(r"(\d+)(?:-|to)(?:<|under)(\d+)"), 0),
    (re.compile(r"(\d+)(?:-+|to|through|\.\.)(\d+)"), 1),
)
_BELOW = (
    (re.compile(r"(?:<|lt|under|below|lessthan|youngerthan)(\d+)"), 0),
    (re.compile(r"(?:<=|≤)(\d+)"), 1),
    (re.compile(r"(\d+)(?:and|or|&)(?:under|below|less|younger)"), 1),
)
_ABOVE = (
    (re.compile(r"(\d+)(?:[-+]|plus|(?:and|or|&)?(?:over|above|older|more|up))"), 0),
    (re.compile(r"(?:>=|≥|ge)(\d+)"), 0),
    (re.compile(r"(?:>|over|above|olderthan)(\d+)"), 1),
)


@dataclass(frozen=True)
class Band:
    """From `start` up to, but without, `end`: "5-9" is 5 to 10."""

    start: float
    end: float
    # An interval such as (4, 9], which holds the whole years 5 to 9.
    closed_right: bool = False

    def __str__(self) -> str:
        if self.end == math.inf:
            return f"{self.start:g}+"
        if self.start % 1 or self.end % 1:
            return f"{self.start:g} to under {self.end:g}"
        if self.end - self.start == 1:
            return "<1" if self.start == 0 else f"{self.start:g}"
        return f"{self.start:g}-{self.end - 1:g}"

    def holds(self, other: Band) -> bool:
        return self.start <= other.start and other.end <= self.end

    def in_whole_years(self) -> Band:
        """Below 0 there are no ages: `pd.cut` puts an edge there to take in age 0."""
        if not self.closed_right:
            return Band(max(self.start, 0), self.end)
        start = 0 if self.start < 0 else math.floor(self.start) + 1
        end = self.end if self.end == math.inf else math.floor(self.end) + 1
        return Band(start, end)

    def in_exact_years(self) -> Band:
        return Band(max(self.start, 0), self.end)


def read_band(label: Hashable) -> Band | None:
    """None if the label is no band. A number is its one year."""
    if isinstance(label, pd.Interval):
        left, right = as_number(label.left), as_number(label.right)
        if left is None or right is None:
            return None
        return _interval(left, right, label.closed_left, label.closed_right)
    if not isinstance(label, str):
        return _one_year(label)
    text = re.sub(r"(?<=\d)[_\s]+(?=\d)", "-", label.casefold())
    text = _FILLER.sub("", _DASHES.sub("-", text))
    if found := _INTERVAL.fullmatch(text):
        opening, low, high, closing = found.groups()
        return _interval(float(low), float(high), opening == "[", closing == "]")
    if found := _BRACKETED.fullmatch(text):
        text = found[1]
    for pattern, extra in _RANGES:
        if found := pattern.fullmatch(text):
            start, end = int(found[1]), int(found[2]) + extra
            return Band(start, end) if start < end else None
    for pattern, extra in _BELOW:
        if found := pattern.fullmatch(text):
            return Band(0, int(found[1]) + extra)
    for pattern, extra in _ABOVE:
        if found := pattern.fullmatch(text):
            return Band(int(found[1]) + extra, math.inf)
    return _one_year(text)


def read_bands(labels: Iterable[Hashable]) -> list[Band | None]:
    """As `read_band`, with the labels that only the others can explain.

    "40-" runs up to the next band, if there is one. CDC WONDER codes infants as "1",
    which shows in its standing beside "1-4" with no band for age 0 or age 2.
    """
    labels = list(labels)
    bands = [read_band(label) for label in labels]
    starts = {band.start for band in bands if band}
    infants = Band(1, 5) in bands and min(starts) == 1 and 2 not in starts
    for i, (label, band) in enumerate(zip(labels, bands, strict=True)):
        if band and _DASHES.sub("-", str(label)).rstrip("] ").endswith("-"):
            later = [start for start in starts if start > band.start]
            bands[i] = Band(band.start, min(later, default=math.inf))
        elif infants and as_number(label) == 1:
            bands[i] = Band(0, 1)
    return bands


def _one_year(label: Hashable) -> Band | None:
    number = None if isinstance(label, bool) else as_number(label)
    return None if number is None else Band(number, number + 1)


def _interval(left: float, right: float, with_left: bool, with_right: bool) -> Band:
    if with_left and with_right:
        # R writes the first interval of cut(include.lowest=TRUE) as [0,5].
        left -= 0.001
    return Band(left, right, with_right)
