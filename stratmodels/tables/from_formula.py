"""The cells that a formula counts, laid out by group, exposure level and stratum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import Array, IntArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.levels import code_exposure
from stratmodels.reading.coding.strata import cross, order_of_labels
from stratmodels.reading.design import Design, Exposure, joint_exposure, pack_strata
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, read_cells
from stratmodels.tables.dispersion import of_comparisons
from stratmodels.tables.overlap import check_overlap, splits_matched_sets
from stratmodels.tables.survey_counts import weigh
from stratmodels.tables.tabulation import Tabulation
from stratmodels.tables.totals import are_totals
from stratmodels.wording import label_text

# Levels times strata. A fit and its summary take about 2 GB at this size.
MAX_CELLS = 10_000_000


@dataclass(frozen=True, eq=False)
class Placement:
    """Each cell's group, and its column among that group's strata."""

    stratum: Array
    labels: pd.Index
    group: Array
    # These two are None without by=. `codes` is as in `Tabulation`.
    groups: pd.Index | None
    codes: Array | None
    group_ranking: tuple[int, ...] = ()

    @property
    def width(self) -> int:
        return len(self.labels) if self.codes is None else self.codes.shape[1]


def read_tabulation(request: Request, data: Any, n_exposures: int = 1) -> Tabulation:
    terms, cells, notes = read_cells(request, data, n_exposures)
    events, sizes, event = events_and_sizes(terms, cells, request.event, notes)
    extent = cells.extent
    if not (filled := (sizes > 0) | (events > 0)).all():
        if not filled.any():
            raise StratModelsError(
                "Every row has a total or a time of 0. Check that column."
            )
        cells, events, sizes = cells.take(filled), events[filled], sizes[filled]
    level, exposure = coded_exposure(terms, cells, request.reference, notes)
    placed = place_cells(terms, cells, notes)
    if cells.time_in_years:
        notes.append(
            "Person-time was given as durations, and is in years of 365.25 days."
        )
    n_groups = 1 if placed.groups is None else len(placed.groups)
    shape = (n_groups, len(exposure.levels) + 1, placed.width)
    _check_size(shape, exposure)
    position = np.ravel_multi_index((placed.group, level, placed.stratum), shape)
    all_events, all_sizes = (
        np.bincount(position, x, np.prod(shape)).reshape(shape) for x in (events, sizes)
    )
    _check_time(terms, exposure, placed, (all_events > 0) & (all_sizes == 0))
    if not terms.time and splits_matched_sets(
        placed.codes, len(placed.labels), all_events, all_sizes
    ):
        by = " + ".join(named(term.name) for term in terms.by)
        note_and_warn(
            notes,
            Note(
                f"{by} varies within matched sets, so grouping by it splits them and "
                "loses much of their information.",
                "To see whether it changes the effect, use Interaction, which keeps "
                "the sets whole.",
            ),
        )
    elif terms.strata:
        check_overlap(terms, all_sizes, None if terms.time else all_events, cells)
    dispersion = of_comparisons(cells, events, position, shape)
    excessive = dispersion and dispersion.excessive.any()
    if excessive and are_totals(request, data, n_exposures, terms, cells):
        dispersion = None
    time_name = terms.time.name if terms.time else None
    design = Design(
        outcome=" + ".join(term.name for term in terms.outcomes),
        event=event,
        exposure=exposure,
        groups=placed.groups,
        group_ranking=placed.group_ranking,
        disjoint_groups=placed.groups is not None,
        time_unit="years" if cells.time_in_years else time_name,
        formula=request.formula,
        notes=tuple(dict.fromkeys(notes)),
        dropped=cells.dropped,
        dispersion=dispersion,
        extent=extent,
    )
    counts = Counts.from_levels(all_events, all_sizes, terms.time is not None)
    table = Tabulation.of(counts, placed.labels, design, placed.codes)
    if cells.sampled:
        return weigh(table, cells.sampled, position, events, sizes, cells.weight)
    return table


def place_cells(terms: Terms, cells: Cells, notes: list[str]) -> Placement:
    first: IntArray = np.zeros(len(cells.rows), dtype=np.intp)
    stratum, labels = first, pd.Index(["all"], name="stratum")
    if terms.strata:
        stratum, labels = cross([cells.columns[term] for term in terms.strata], notes)
    if not terms.by:
        return Placement(stratum, labels, first, None, None)
    # The order of `params` is promised, so only what is shown goes by numbers.
    by = [cells.columns[term] for term in terms.by]
    group, groups = cross(by, notes, by_numbers=False)
    ranking = None if by[0].ordered else order_of_labels(groups)
    stratum, codes = pack_strata(group, stratum, len(groups))
    return Placement(stratum, labels, group, groups, codes, tuple(ranking or ()))


def _check_size(shape: tuple[int, int, int], exposure: Exposure) -> None:
    """Every level gets a cell in every stratum, so these can far outnumber the rows."""
    n_groups, n_levels, width = shape
    cells = n_groups * n_levels * width
    if cells > MAX_CELLS and n_levels > 2 and not exposure.factors:
        raise StratModelsError(
            f"The {n_levels:,} levels of {exposure.name} in {n_groups * width:,} "
            f"strata make {cells:,} cells; the limit is {MAX_CELLS:,}. Combine levels, "
            "use fewer strata, or fit a few levels at a time with subset=."
        )


def _check_time(
    terms: Terms, exposure: Exposure, placed: Placement, timeless: Array
) -> None:
    """`timeless` marks each (group, level, stratum) that has events but no time."""
    if terms.time is None or not timeless.any():
        return
    group, level, column = np.argwhere(timeless)[0]
    place = f"{exposure.name} = {(exposure.reference, *exposure.levels)[level]}"
    if terms.strata:
        stratum = column if placed.codes is None else placed.codes[group, column]
        place += f" in stratum '{label_text(placed.labels[stratum])}'"
    if placed.groups is not None:
        place += f" of group '{label_text(placed.groups[group])}'"
    raise StratModelsError(
        f"The rows with {place} have events, but {terms.time.name} is 0 in all of "
        "them. There is no rate in zero person-time: correct the time, use wider "
        "strata, or leave those rows out."
    )


def coded_exposure(
    terms: Terms, cells: Cells, reference: Any, notes: list[str]
) -> tuple[Array, Exposure]:
    references = _references(terms, reference)
    coded = [
        code_exposure(cells.columns[term], cells.rows, level, notes)
        for term, level in zip(terms.exposures, references, strict=True)
    ]
    if len(coded) == 1:
        return coded[0]
    (first, a), (second, b) = coded
    for exposure in (a, b):
        if len(exposure.levels) > 1:
            raise StratModelsError(
                f"Interaction needs two levels of {exposure.name}, which has "
                f"{len(exposure.levels) + 1}. Combine levels with I(), or pick two "
                "by filtering the data."
            )
    return first + 2 * second, joint_exposure(a, b)


def _references(terms: Terms, reference: Any) -> list[Any]:
    if isinstance(reference, Mapping):
        names = [(term.name, term.column) for term in terms.exposures]
        if all(any(key in pair for pair in names) for key in reference):
            return [reference.get(name, reference.get(own)) for name, own in names]
    elif len(terms.exposures) == 1 or reference is None:
        return [reference] * len(terms.exposures)
    elif isinstance(reference, (list, tuple)) and len(reference) == 2:
        return list(reference)
    example = ", ".join(f"{term.name!r}: level" for term in terms.exposures)
    raise StratModelsError(
        f"reference={reference!r} does not say which exposure it is for. Write "
        f"reference={{{example}}}."
    )
