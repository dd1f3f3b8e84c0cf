"""The reference rate of each stratum, found by label or by the years of a band."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.estimators.rates.indirect.level_pairing import Reading, pair_levels
from stratmodels.estimators.rates.populations import Populations
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.bands import MAX_AGE, Band, read_bands
from stratmodels.tables.labels import positions
from stratmodels.wording import counted, label_text, listing

# Single years with a few missing skip only here and there, and bands at every step.
_MAX_SHARE_OF_SKIPS = 0.75


class _Match(NamedTuple):
    """One level of the rates' index, read as one variable of the data."""

    # Positions among the level's values: of each rate, and of each cell or -1.
    theirs: IntArray
    ours: IntArray
    keys: pd.Index
    notes: list[str]
    # Notes that are also warnings.
    doubts: list[str]


def reference_rates(
    given: Mapping[Hashable, float] | pd.Series, data: Populations, notes: list[str]
) -> FloatArray:
    """A rate for each cell of the data. It is 0 where none is given or needed."""
    series = given if isinstance(given, pd.Series) else pd.Series(dict(given))
    rates = _checked(series)
    variables = _variables(data)
    needed = (data.time > 0) | (data.events > 0)

    @cache
    def match(level: int, name: str) -> _Match:
        codes, keys = pd.factorize(series.index.get_level_values(level))
        own_codes, labels = variables[name]
        said: list[str] = []
        doubts: list[str] = []
        ours = _match(keys, labels, name, said, doubts)[own_codes]
        return _Match(np.where(codes < 0, len(keys), codes), ours, keys, said, doubts)

    def look_up(names: Reading) -> FloatArray:
        matches = [match(level, name) for level, name in enumerate(names)]
        theirs = pd.MultiIndex.from_arrays([x.theirs for x in matches])
        ours = pd.MultiIndex.from_arrays([x.ours for x in matches])
        return np.append(rates, np.nan)[theirs.get_indexer(ours)]

    names = pair_levels(
        list(series.index.names),
        data,
        lambda names: look_up(names)[needed],
        lambda level, name: float((match(level, name).ours[needed] >= 0).mean()),
        notes,
    )
    unmatched = []
    for level, name in enumerate(names):
        met, (own_codes, labels) = match(level, name), variables[name]
        notes.extend(met.notes)
        for doubt in met.doubts:
            note_and_warn(notes, doubt)
        if len(alone := labels.take(np.unique(own_codes[needed & (met.ours < 0)]))):
            unmatched.append(
                f"For {name}, the data have {listing(alone, len(alone))}, where the "
                f"rates have {listing(met.keys, len(met.keys))}. "
            )
    found = look_up(names)
    if (lacking := np.isnan(found) & needed).any():
        columns = (variables[name] for name in names)
        strata = pd.MultiIndex.from_arrays(
            [labels.take(codes[lacking]) for codes, labels in columns]
        ).unique()
        how_many = counted(len(strata), "stratum", "strata")
        raise StratModelsError(
            f"There is no reference rate for {how_many} "
            f"of {' + '.join(names)} with follow-up: {listing(strata, len(strata))}. "
            f"{''.join(unmatched)}Add the missing rates, code and cut the data as the "
            "rates are, or leave those rows out with subset=."
        )
    return np.nan_to_num(found)


def _checked(series: pd.Series) -> FloatArray:
    """NaN stays, and means that the stratum has no rate."""
    if series.empty:
        raise StratModelsError("The reference rates are empty. Give one per stratum.")
    if not series.index.is_unique:
        twice = series.index[series.index.duplicated()].unique()
        raise StratModelsError(
            f"There are several reference rates for {listing(twice, len(twice))}. "
            "Index them by every variable that they vary by, such as age and period."
        )
    rates = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = series.notna().to_numpy() & ~((rates >= 0) & (rates < np.inf))
    if bad.any():
        first = bad.argmax()
        raise StratModelsError(
            f"The reference rate of '{label_text(series.index[first])}' is "
            f"'{series.iloc[first]}'. Rates must be finite numbers, 0 or more."
        )
    return rates


def _variables(data: Populations) -> dict[str, tuple[IntArray, pd.Index]]:
    """For each variable of the groups and the strata: cells' codes, and its values."""
    found = {}
    for index, of_cell in ((data.groups, data.group), (data.strata, data.stratum)):
        for level, name in enumerate(index.names):
            codes, labels = pd.factorize(index.get_level_values(level))
            found[str(name)] = codes[of_cell], labels
    return found


def _match(
    keys: pd.Index, labels: pd.Index, name: str, notes: list[str], doubts: list[str]
) -> IntArray:
    """For each label, the position of the key that is it or holds it, or -1."""
    found = positions(keys, labels)
    if (found >= 0).all():
        _doubt_steps(keys, labels, name, doubts)
        return found
    theirs = [(band, i) for i, band in enumerate(read_bands(keys)) if band]
    ours = {i: x for i, x in enumerate(read_bands(labels)) if x and found[i] < 0}
    if not theirs or not ours:
        return found
    first_years = all(as_number(keys[i]) is not None for _, i in theirs)
    locate = _by_first_year if first_years else _by_holding
    whole = locate(
        [(band.in_whole_years(), i) for band, i in theirs],
        [band.in_whole_years() for band in ours.values()],
    )
    exact = locate(
        [(band.in_exact_years(), i) for band, i in theirs],
        [band.in_exact_years() for band in ours.values()],
    )
    shifted = (exact >= 0).sum() > (whole >= 0).sum()
    found[list(ours)] = exact if shifted else whole
    if not first_years and all(as_number(label) is not None for label in labels):
        _doubt_wide_bands(theirs, labels, name, doubts)
    if met := [i for i in ours if found[i] >= 0]:
        example = (
            f"'{label_text(labels[met[-1]])}' has the rate of "
            f"'{label_text(keys[found[met[-1]]])}'"
        )
        notes.append(
            Note(
                f"In {named(name)}, bands were matched by the years that they cover: "
                f"{example}."
            )
        )
        if shifted:
            doubts.append(
                Note(
                    f"Intervals of {named(name)} include their right edge, and "
                    f"{example}. That is right for exact ages or times.",
                    "With whole years, each band is off by one year: use pd.cut(..., "
                    "right=False).",
                ),
            )
    return found


def _doubt_wide_bands(
    theirs: list[tuple[Band, int]], labels: pd.Index, name: str, doubts: list[str]
) -> None:
    """Ages of 40, 50 and 60 may name decades, which the rate at 40-44 does not fit."""
    starts = {band.in_exact_years().start for band, _ in theirs}
    numbers = {float(label) for label in labels}
    skipped = [x for x in starts - numbers if min(numbers) < x < max(numbers)]
    if skipped and numbers <= starts:
        doubts.append(
            Note(
                f"The numbers in {named(name)} were read as single years, so the "
                f"reference rate from {min(skipped):g} is not used.",
                "If they name wider bands, give reference rates for those bands.",
            ),
        )


def _doubt_steps(
    keys: pd.Index, labels: pd.Index, name: str, doubts: list[str]
) -> None:
    """Ages of 40, 45 and 50 may name bands, which the rate at 40 alone does not fit."""
    if len(labels) < 2 or len(keys) <= len(labels):
        return
    numbers = [[as_number(x) for x in index] for index in (keys, labels)]
    if None in numbers[0] or None in numbers[1]:
        return
    theirs, ours = (np.sort(np.array(x, dtype=float)) for x in numbers)
    skips = np.diff(np.searchsorted(theirs, ours)) > 1
    if len(ours) == 2 and ours[0] > MAX_AGE:
        # Two calendar years, set side by side.
        return
    if skips.mean() > _MAX_SHARE_OF_SKIPS:
        first = skips.argmax()
        doubts.append(
            Note(
                f"The numbers in {named(name)} go from {ours[first]:g} to "
                f"{ours[first + 1]:g}, so the reference rates between them are not "
                "used. If they name bands, the ratios are wrong.",
                "Give reference rates for the same bands.",
            ),
        )


def _by_first_year(theirs: list[tuple[Band, int]], ours: list[Band]) -> IntArray:
    """A bare number names the band that starts there, and holds no other number."""
    theirs = sorted(theirs, key=lambda pair: pair[0].start)
    starts = [band.start for band, _ in theirs]
    found = np.full(len(ours), -1)
    for i, band in enumerate(ours):
        first, after = bisect_left(starts, band.start), bisect_left(starts, band.end)
        if after == first + 1 and starts[first] == band.start:
            found[i] = theirs[first][1]
    return found


def _by_holding(theirs: list[tuple[Band, int]], ours: list[Band]) -> IntArray:
    """The one band that holds each of ours. Where theirs overlap, there is none."""
    theirs = sorted(theirs, key=lambda pair: pair[0].start)
    starts = [band.start for band, _ in theirs]
    reach = np.maximum.accumulate([-np.inf, *(band.end for band, _ in theirs)])
    same = dict(theirs)
    found = np.full(len(ours), -1)
    for i, band in enumerate(ours):
        at = bisect_right(starts, band.start) - 1
        if band in same:
            found[i] = same[band]
        elif at >= 0 and reach[at] < band.end <= theirs[at][0].end:
            found[i] = theirs[at][1]
    return found
