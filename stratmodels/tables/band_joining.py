"""Bands of the data that are finer than a standard's, and so are added up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import IntArray
from stratmodels.reading.coding.bands import Band
from stratmodels.reading.subsets import subset_advice
from stratmodels.tables.standard_populations import STANDARDS
from stratmodels.wording import MAX_LISTED, label_text, listing


@dataclass(frozen=True, eq=False)
class Joining:
    """The data's strata, added up into wider ones."""

    bands: list[Band]
    labels: pd.Index
    # For each of the data's strata, its position in `labels`.
    codes: IntArray
    # How the data's labels were read, and which were added up.
    notes: tuple[str, ...]


def edges_of(bands: Sequence[Band]) -> set[float]:
    return {edge for band in bands for edge in (band.start, band.end)}


def nests(band: Band, own: Sequence[Band]) -> bool:
    """Whether it is made of the standard's bands, or lies inside one of them."""
    whole = {band.start, band.end} <= edges_of(own)
    return band.start < band.end and (whole or any(x.holds(band) for x in own))


def join_finer(
    name: str, own: list[Band], bands: list[Band], labels: pd.Index, notes: list[str]
) -> Joining | None:
    """None if no band is finer than the standard's. `bands` have no gap or overlap."""
    reach = Band(min(x.start for x in own), max(x.end for x in own))
    shared = edges_of(own) & edges_of(bands)
    wider = []
    for band, label in zip(bands, labels, strict=True):
        where = f"The band '{label_text(label)}' of {labels.name}"
        if not reach.holds(band):
            raise StratModelsError(
                f"{where} reaches beyond the standard, which covers ages {reach}. "
                "Leave it out with subset=."
            )
        if band.start >= band.end:
            raise StratModelsError(
                f"{where} covers no whole year of age. Cut ages at whole years, with "
                "pd.cut(..., right=False)."
            )
        around = _around(band, own)
        if not nests(band, own) or not {around.start, around.end} <= shared:
            edge = band.start if band.start != around.start else band.end
            cut = next(x for x in own if x.start < edge < x.end)
            raise StratModelsError(
                f"{where} splits the band '{cut}' of the standard ({name}), whose "
                f"weight cannot be divided. {_ways_out(band, bands, labels, shared)}"
            )
        wider.append(around)
    joined = sorted(set(wider), key=lambda band: band.start)
    if len(joined) == len(bands):
        return None
    codes = np.array([joined.index(band) for band in wider])
    grown = [joined[i] for i in np.flatnonzero(np.bincount(codes) > 1)]
    note = Note(
        f"The {len(bands)} bands of {named(labels.name)} were added up into "
        f"{len(joined)}, as the standard does not divide {listing(grown, len(grown))}."
    )
    index = pd.Index([str(band) for band in joined], name=labels.name)
    return Joining(joined, index, codes, (*notes, note))


def _around(band: Band, own: list[Band]) -> Band:
    touched = [x for x in own if x.start < band.end and band.start < x.end]
    return Band(min(x.start for x in touched), max(x.end for x in touched))


def _ways_out(
    band: Band, bands: list[Band], labels: pd.Index, shared: set[float]
) -> str:
    """A new label is advised only for bands that together hold just those ages."""
    ways = []
    for name, published in STANDARDS.items():
        theirs = published.bands(published.splits)
        ends = min(x.start for x in bands), max(x.end for x in bands)
        if set(ends) <= edges_of(theirs) and all(nests(x, theirs) for x in bands):
            ways.append(repr(name))
    ways = [f"use a standard that fits these bands ({', '.join(ways)})"] if ways else []
    ways.append("give your own standard, as a mapping with the data's labels")
    low = max((x for x in shared if x <= band.start), default=None)
    high = min((x for x in shared if x >= band.end), default=None)
    run = Band(-np.inf if low is None else low, np.inf if high is None else high)
    members = labels[[run.holds(x) for x in bands]]
    if len(members) < len(bands):
        if low is None or high is None:
            subset = subset_advice(labels.name, members)
            ways.append(f"take the rate of the other ages alone, with {subset}")
        elif len(members) <= MAX_LISTED:
            ways.append(f"give {listing(members, len(members))} the one label '{run}'")
        else:
            ways.append(f"give the bands within ages {run} the one label '{run}'")
    return f"You can {'; or '.join(ways)}."
