"""The weighted totals of a survey's populations, with their design."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stratmodels.methods.arrays import Array, FloatArray, IntArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.tables.survey_counts import weighted_totals
from stratmodels.tables.survey_record import SurveyDesign


@dataclass(frozen=True, eq=False)
class Weighted:
    design: SurveyDesign
    # (populations, strata)
    events: FloatArray
    time: FloatArray
    # The same two with each weight squared, as (2, populations, strata).
    squares: FloatArray

    def joined(self, new_stratum: IntArray) -> Weighted:
        codes = np.broadcast_to(new_stratum, self.time.shape)
        design = replace(self.design, totals=self.design.totals.regrouped(codes))
        events, time = np.zeros((2, len(self.time), new_stratum.max() + 1))
        np.add.at(events.T, new_stratum, self.events.T)
        np.add.at(time.T, new_stratum, self.time.T)
        squares = np.zeros((2, *time.shape))
        np.add.at(squares.T, new_stratum, self.squares.T)
        return Weighted(design, events, time, squares)


def weigh_populations(
    cells: Cells, events: Array, time: Array, cell: IntArray, shape: tuple[int, int]
) -> tuple[Weighted, list[str]]:
    """`cell` is a position in the flattened `shape`, of populations and strata."""
    assert cells.sampled is not None
    filled = (time > 0) | (events > 0)
    copies = cells.weight[filled]
    design, totals, notes = weighted_totals(
        cells.sampled.take(filled),
        cell[filled],
        (shape[0], 1, shape[1]),
        events[filled] / copies,
        time[filled] / copies if cells.time is None else None,
        copies,
    )
    sums = cells.sampled.take(filled).sums
    each = sums["ww"] / copies
    parts = events[filled] * each, sums.get("wwt", time[filled] * each)
    squares: Array = np.array(
        [np.bincount(cell[filled], x, np.prod(shape)) for x in parts]
    )
    events, time = totals[:, :, 0]
    return Weighted(design, events, time, squares.reshape(2, *shape)), notes
