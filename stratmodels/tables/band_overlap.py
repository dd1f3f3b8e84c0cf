"""Age bands that hold some ages twice, and labels that are no bands."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import IntArray
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.bands import MAX_AGE, Band, read_bands
from stratmodels.reading.subsets import subset_advice
from stratmodels.wording import label_text, listing

# Single years with all their subtotals are fewer. More labels are identifiers.
MAX_AGE_BANDS = 200
# Grades such as "1+" and "2+", and codes such as "1-2", stay under this.
MIN_OLDEST_AGE = 15
NOT_AGE = (
    "For strata other than age, give the standard as a mapping with the data's own "
    "labels."
)
_NAMES_AGE = re.compile(r"(?<![a-z])age(?!n)", re.IGNORECASE)
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTHS = {month: i for i, month in enumerate(_MONTH_NAMES.split(), start=1)}
_SHORT_DATE = re.compile(r"(\d\d?)[-. ]+([a-z]{3})|([a-z]{3})[-. ]+(\d\d?)")


def refuse_overlap(strata: pd.Index, group: IntArray, stratum: IntArray) -> None:
    """Refuse age bands that overlap within a group and a level of the other strata.

    `group` and `stratum` are the codes of the cells that have data. Two groups, or
    two periods, may each have bands of their own.
    """
    for level, name in enumerate(strata.names):
        values = strata.get_level_values(level)
        if values.dtype.kind in "biufmM":
            continue
        codes, labels = pd.factorize(values)
        bands = _age_bands(name, labels)
        pairs = [
            (i, j) for i, j in combinations(bands, 2) if _overlap(bands[i], bands[j])
        ]
        if not pairs:
            continue
        place = group
        if strata.nlevels > 1:
            others = pd.factorize(strata.droplevel(level))[0]
            place = group * len(strata) + others[stratum]
        places = {i: place[codes[stratum] == i] for i in set(np.ravel(pairs))}
        for i, j in pairs:
            if np.isin(places[i], places[j]).any():
                named = {labels[k]: band for k, band in bands.items()}
                raise overlap_error(name, labels[i], labels[j], named)


def _age_bands(name: Hashable, labels: pd.Index) -> dict[int, Band]:
    """The bands by position, or none if the labels do not look like ages."""
    if len(labels) > MAX_AGE_BANDS or all(as_number(x) is not None for x in labels):
        return {}
    bands = {
        i: band.in_whole_years()
        for i, band in enumerate(read_bands(labels))
        if band and band.start <= MAX_AGE
    }
    starts = {band.start for band in bands.values()}
    follow_on = any(band.end in starts for band in bands.values())
    if _NAMES_AGE.search(str(name)) or (follow_on and max(starts) >= MIN_OLDEST_AGE):
        return bands
    return {}


def _overlap(one: Band, other: Band) -> bool:
    """Bands written as "0-5" and "5-10" only share an edge."""
    shared = min(one.end, other.end) - max(one.start, other.start)
    return shared > 1 or (shared > 0 and (one.holds(other) or other.holds(one)))


def overlap_error(
    name: Hashable, first: Hashable, second: Hashable, bands: Mapping[Hashable, Band]
) -> StratModelsError:
    one, other = bands[first], bands[second]
    fix = "Correct the labels, so that each age lies in one band."
    if one == other:
        fix = "If they are two spellings of one band, give them one label."
    elif one.holds(other) or other.holds(one):
        outer = one if one.holds(other) else other
        fix = (
            "If the wider band includes the people of the narrower, pass "
            f"{subset_advice(name, _redundant(bands))}. If they hold different people, "
            f"as of different years, give the bands within ages {outer} one label."
        )
    return StratModelsError(
        f"In {name}, the bands '{label_text(first)}' and '{label_text(second)}' "
        f"overlap, so some ages would count twice. {fix}"
    )


def _redundant(bands: Mapping[Hashable, Band]) -> list[Hashable]:
    """Subtotals that their parts fill, and parts that do not fill their subtotal."""

    def is_filled(outer: Band) -> bool:
        reached = {outer.start}
        for band in sorted(bands.values(), key=lambda band: band.start):
            if band != outer and band.start in reached:
                reached.add(band.end)
        return outer.end in reached

    rest = {label: band for label, band in bands.items() if not is_filled(band)}
    return [
        label
        for label, band in bands.items()
        if label not in rest or any(x != band and x.holds(band) for x in rest.values())
    ]


def unread_error(
    owner: str, name: Hashable, unread: list[Hashable]
) -> StratModelsError:
    """Rows are to be left out only if their label has no age in it."""
    restored = {x: band for x in unread if (band := _before_excel(x))}
    dates = [x for x in unread if x in restored or isinstance(x, datetime.date)]
    numbered = [x for x in unread if re.search(r"\d", str(x))]
    if dates:
        unread = dates
        fix = "Excel turns bands such as 5-9 into dates. Read the original file"
        if len(restored) == len(dates):
            fix += f", or restore them in that column with .replace({restored!r})"
        fix += "."
    elif numbered:
        unread = numbered
        fix = f"Write bands in years, as '<1', '5-9' or '85+'. {NOT_AGE}"
    else:
        fix = (
            "If those rows are totals or of unknown age, pass "
            f"{subset_advice(name, unread)}. Otherwise write bands in years, as '<1', "
            f"'5-9' or '85+'. {NOT_AGE}"
        )
    return StratModelsError(
        f"In {owner}, {listing(unread, len(unread))} cannot be read as an age band. "
        f"{fix}"
    )


def _before_excel(label: Hashable) -> str:
    """The band that "05-Sep" or "9-May" was, or "" if the label is no such date."""
    if not (found := _SHORT_DATE.fullmatch(str(label).strip().casefold())):
        return ""
    if (month := _MONTHS.get(found[2] or found[3])) is None:
        return ""
    low, high = sorted((month, int(found[1] or found[4])))
    return f"{low}-{high}"
