"""The published standard populations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

from stratmodels.reading.coding.bands import Band


@dataclass(frozen=True)
class Published:
    title: str
    source: str
    # The first age of each band. The last band is open.
    ages: tuple[int, ...]
    sizes: tuple[int, ...]
    # Further edges, each with the size of its band's part below it.
    splits: Mapping[int, int] = field(default_factory=dict)

    def bands(self, splits: Iterable[int] = ()) -> list[Band]:
        ages = sorted([*self.ages, *splits])
        return [Band(*edges) for edges in pairwise([*ages, math.inf])]

    def series(self, splits: Iterable[int] = ()) -> pd.Series:
        """The published bands, divided at those of `self.splits` that are named."""
        sizes, splits = dict(zip(self.ages, self.sizes, strict=True)), list(splits)
        for edge in splits:
            start = max(age for age in self.ages if age < edge)
            sizes[edge] = sizes[start] - self.splits[edge]
            sizes[start] = self.splits[edge]
        index = pd.Index([str(band) for band in self.bands(splits)], name="age")
        return pd.Series([sizes[age] for age in sorted(sizes)], index)


# fmt: off
STANDARDS = {
    "who2000": Published(
        "WHO World Standard 2000-2025",
        "Ahmad and others (2001), as the US SEER program scales it to a million",
        tuple(range(0, 101, 5)),
        (88569, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681,
         45484, 37187, 29590, 22092, 15195, 9097, 4398, 1500, 400, 50),
    ),
    "segi": Published(
        "Segi's World Standard 1960",
        "Segi (1960), as modified by Doll and others (1966)",
        tuple(range(0, 86, 5)),
        (12000, 10000, 9000, 9000, 8000, 8000, 6000, 6000, 6000, 6000, 5000, 4000, 4000,
         3000, 2000, 1000, 500, 500),
    ),
    "europe1976": Published(
        "European Standard Population 1976",
        "Waterhouse and others (1976)",
        tuple(range(0, 86, 5)),
        (8000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 6000, 5000,
         4000, 3000, 2000, 1000, 1000),
    ),
    "europe2013": Published(
        "European Standard Population 2013",
        "Eurostat (2013)",
        (0, 1, *range(5, 96, 5)),
        (1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500,
         6000, 5500, 5000, 4000, 2500, 1500, 800, 200),
    ),
    "us2000": Published(
        "US Standard Population 2000",
        "US Census Bureau's projection for 2000, report P25-1130",
        (0, 1, *range(5, 86, 5)),
        (3794901, 15191619, 19919840, 20056779, 19819518, 18257225, 17722067, 19511370,
         22179956, 22479229, 19805793, 17224359, 13307234, 10654272, 9409940, 8725574,
         7414559, 4900234, 4259173),
        # Ages 15-17 and 85-89, from SEER's table of the same report by single years.
        {18: 11818315, 90: 2678567},
    ),
}
# fmt: on


def published_name(given: object) -> str | None:
    """The name of the standard, if this is its Series as published."""
    if not isinstance(given, pd.Series) or given.name not in STANDARDS:
        return None
    return str(given.name) if given.equals(STANDARDS[given.name].series()) else None
