"""The weight that a standard population gives to each stratum of the data."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option, note_and_warn
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.bands import MAX_AGE, Band, read_band, read_bands
from stratmodels.tables.band_joining import Joining, edges_of, join_finer, nests
from stratmodels.tables.band_overlap import NOT_AGE, overlap_error, unread_error
from stratmodels.tables.labels import in_order_of, positions, weights_by_label
from stratmodels.tables.standard_populations import STANDARDS, Published
from stratmodels.wording import label_text, listing

# A last band that starts here, given as a bare number, can only be meant as open.
_OLD_AGE = 80
# Before this, it may also be what is left after the oldest were filtered out.
_USUAL_LAST_BAND = 85
# A last band that ends here, such as [85, 120), holds all the very old.
_END_OF_LIFE = 100


@dataclass(frozen=True, eq=False)
class Standard:
    name: str
    # The standard's size in each of the data's strata, after any `joining`.
    weights: FloatArray
    # The ages that the data cover, such as "35-84", if that is not all of them.
    truncated_to: str = ""
    notes: tuple[str, ...] = ()
    # How to add up the data's strata first, if they are finer than the standard's.
    joining: Joining | None = None


def named_standard(name: str, labels: pd.Index) -> Standard:
    """One of `STANDARDS`, added up into the age bands that `labels` name."""
    published = STANDARDS[check_option("standard", name, STANDARDS)]
    splits = _splits_to_use(published, labels)
    return match_standard(published.title, published.series(splits), labels)


def _splits_to_use(published: Published, labels: pd.Index) -> list[int]:
    """A closed band stays whole if the data have both of its edges, as agencies do."""
    edges = edges_of([band.in_whole_years() for band in read_bands(labels) if band])
    whole = [
        band
        for band in published.bands()
        if band.end < math.inf and {band.start, band.end} <= edges
    ]
    return [x for x in published.splits if not any(b.start < x < b.end for b in whole)]


def match_standard(
    name: str, given: Mapping[Hashable, float] | pd.Series, labels: pd.Index
) -> Standard:
    """By label where the labels agree, and otherwise by the ages that they name."""
    if isinstance(given, pd.Series):
        given = in_order_of(labels, given)
    keys = pd.Index(list(given.keys()), dtype=object, tupleize_cols=False)
    matched = np.array_equal(np.sort(positions(labels, keys)), np.arange(len(labels)))
    if matched or any(read_band(key) is None for key in keys):
        return Standard(name, weights_by_label("standard", given, labels))
    if _numbers(keys) and _numbers(labels):
        # Bare numbers on both sides may be codes, so no ages are read into them.
        _refuse_finer(given, labels)
        return Standard(name, weights_by_label("standard", given, labels))
    if labels.nlevels > 1:
        raise StratModelsError(
            f"The standard has age bands alone, but the strata are "
            f"{' + '.join(map(str, labels.names))}. Keep only age after '|' and move "
            "the others before it, or give a Series with a weight for each stratum."
        )
    if not keys.is_unique:
        twice = keys[keys.duplicated()]
        raise StratModelsError(
            f"standard has several weights for {listing(twice, len(twice))}. Give "
            "each stratum one weight."
        )
    sizes = weights_by_label("standard", given, keys)
    notes: list[str] = []
    own = _read_bands(keys, "the standard", notes)
    bands = _read_bands(labels, str(labels.name), notes, own)
    if joining := join_finer(name, own, bands, labels, notes):
        bands, notes = joining.bands, list(joining.notes)
    weights = np.array([sizes[[band.holds(x) for x in own]].sum() for band in bands])
    covered = Band(min(x.start for x in bands), max(x.end for x in bands))
    if not weights.any():
        raise StratModelsError(
            f"The standard has no weight at the data's ages, {covered}. Give one that "
            "covers them."
        )
    share = weights.sum() / sizes.sum()
    if math.isclose(share, 1, rel_tol=1e-12):
        return Standard(name, weights, "", tuple(notes), joining)
    percent = f"{share:.1%}" if share < 0.9995 else "over 99.9%"
    notes.append(
        f"The data cover ages {covered}, which hold {percent} of the standard. This is "
        "a truncated rate: compare it only with rates for the same ages."
    )
    return Standard(name, weights, str(covered), tuple(notes), joining)


def _numbers(labels: pd.Index) -> bool:
    return all(as_number(label) is not None for label in labels)


def _refuse_finer(
    given: Mapping[Hashable, float] | pd.Series, labels: pd.Index
) -> None:
    """Dropping the weights that have no stratum would not add them to their bands."""
    weighted = [key for key, weight in given.items() if weight != 0]
    found = positions(labels, weighted)
    low, high = min(map(float, labels)), max(map(float, labels))
    between = [k for k, i in zip(weighted, found, strict=True) if i < 0]
    if between := [key for key in between if low < float(str(key)) < high]:
        raise StratModelsError(
            f"standard gives weight to {listing(between, len(between))}, which "
            f"{labels.name} lacks. If these are ages, and the data's bands are wider, "
            "label the standard's bands as '0-4', '5-9' and so on, and it will be "
            "added up. If they are codes, add their rows to the data, or remove them "
            "from the standard, which changes the population."
        )


def _read_bands(
    labels: pd.Index, owner: str, notes: list[str], standard: Sequence[Band] = ()
) -> list[Band]:
    """A band for each label. Together they have no gap and no overlap."""
    found = read_bands(labels)
    if unread := [x for x, band in zip(labels, found, strict=True) if band is None]:
        raise unread_error(owner, labels.name if standard else None, unread)
    for label, band in zip(labels, found, strict=True):
        if band == Band(0, 1) and as_number(label) == 1:
            notes.append(
                Note(
                    f"In {named(owner)}, '1' was read as under 1 year, as CDC WONDER "
                    "codes it."
                )
            )
    written = [band for band in found if band is not None]
    order = sorted(
        range(len(written)), key=lambda i: (written[i].start, written[i].end)
    )
    names = [label_text(labels[i]) for i in order]
    if written[order[-1]].start > MAX_AGE:
        raise StratModelsError(
            f"In {owner}, '{names[-1]}' is too large to be an age. {NOT_AGE}"
        )
    bands = [written[i] for i in order]
    if _numbers(labels):
        bands = _from_first_years(bands, owner, notes, standard)
    else:
        bands = _in_years(bands, names, owner, notes, standard)
    _check_sequence(bands, [labels[i] for i in order], owner, bool(standard))
    last = bands[-1]
    if standard and _END_OF_LIFE <= last.end < math.inf:
        oldest = max(standard, key=lambda band: band.start)
        if oldest.start < last.end < oldest.end:
            bands[-1] = replace(last, end=math.inf)
            notes.append(
                Note(f"In {named(owner)}, '{names[-1]}' was read as {bands[-1]}.")
            )
    return [bands[i] for i in np.argsort(order)]


def _from_first_years(
    bands: list[Band], owner: str, notes: list[str], standard: Sequence[Band]
) -> list[Band]:
    starts = [band.start for band in bands]
    if starts[-1] < _OLD_AGE:
        raise StratModelsError(
            f"The ages in {owner} are bare numbers, which do not say where the last "
            f"band, from {starts[-1]:g}, ends. Label the bands, as '60-64' or '60+', "
            f"or make them with pd.cut(age, edges, right=False). {NOT_AGE}"
        )
    # A step wider than both of its neighbours is a band left out, not a wide band.
    steps = np.diff(starts)
    for i in range(1, len(steps) - 1):
        if steps[i] > max(steps[i - 1], steps[i + 1]):
            raise StratModelsError(
                f"The ages in {owner} seem to have a gap between {starts[i]:g} and "
                f"{starts[i + 1]:g}. Add the missing band, or if the band is that "
                "wide, label the bands, as '45-64'."
            )
    # Single years that stop at 84 are what is left without the oldest.
    closed = (
        starts[-2:] == [_USUAL_LAST_BAND - 2, _USUAL_LAST_BAND - 1]
        and bool(standard)
        and starts[-1] not in edges_of(standard)
    )
    end = _USUAL_LAST_BAND if closed else math.inf
    bands = [Band(*edges) for edges in pairwise([*starts, end])]
    read = (
        f"The numbers in {named(owner)} were read as the first age of each band, from "
        f"{bands[0]} to {bands[-1]}."
    )
    fix = "If ages were left out, label the bands instead, as '60-64'."
    widths = {band.end - band.start: band for band in bands[:-1] if band.start >= 5}
    if len(widths) > 1:
        note_and_warn(notes, Note(f"{read} The widest is {widths[max(widths)]}.", fix))
    elif starts[-1] < _USUAL_LAST_BAND:
        note_and_warn(notes, Note(read, fix))
    else:
        notes.append(Note(read))
    return bands


def _in_years(
    bands: list[Band],
    names: list[str],
    owner: str,
    notes: list[str],
    standard: Sequence[Band],
) -> list[Band]:
    """Settle what (0, 5] and "0-5, 5-10" mean, by the standard's edges."""
    whole = [band.in_whole_years() for band in bands]
    edges = {band.start for band in standard}

    def fits(reading: list[Band]) -> bool:
        inner = [band.start for band in reading[1:]] or [reading[0].start]
        return all(start in edges for start in inner)

    def adds_up(reading: list[Band]) -> bool:
        return fits(reading) or all(nests(band, standard) for band in reading)

    if any(band.closed_right for band in bands):
        exact = [band.in_exact_years() for band in bands]
        if fits(whole) or not adds_up(exact):
            return whole
        note_and_warn(
            notes,
            Note(
                f"The intervals of {named(owner)} include their right edge, and "
                f"'{names[-1]}' was read as ages {exact[-1]}. That is right for exact "
                "ages.",
                "If ages are in whole years, each band is a year too old: use "
                "pd.cut(..., right=False).",
            ),
        )
        return exact
    if len(whole) > 3 and all(a.end == b.start + 1 for a, b in pairwise(whole[1:])):
        shared = [Band(a.start, b.start) for a, b in pairwise(whole)]
        shared.append(Band(whole[-1].start, whole[-1].end - 1))
        first_meets = whole[0].end - whole[1].start in (0, 1)
        wide = all(band.start < band.end for band in shared)
        if first_meets and wide and adds_up(shared):
            notes.append(
                Note(
                    f"The bands of {named(owner)} share their edges, so '{names[1]}' "
                    f"was read as ages {shared[1]}, and the others likewise."
                )
            )
            return shared
    return whole


def _check_sequence(
    bands: list[Band], names: list[Hashable], owner: str, of_data: bool
) -> None:
    for (one, other), (first, second) in zip(
        pairwise(bands), pairwise(names), strict=True
    ):
        if one.end > other.start and of_data:
            named = dict(zip(names, bands, strict=True))
            raise overlap_error(owner, first, second, named)
        if one.end > other.start:
            raise StratModelsError(
                f"In {owner}, the bands '{first}' and '{second}' overlap. Give each "
                "age one weight."
            )
        if one.end < other.start:
            raise StratModelsError(
                f"In {owner}, there is a gap between '{first}' and '{second}': no band "
                f"covers ages {Band(one.end, other.start)}. Add their rows, with 0 "
                "events if there were none, or keep one side of the gap with subset=."
            )
