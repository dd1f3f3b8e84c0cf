"""The weighted totals of a survey's populations, with their design."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.tables.survey_counts import weighted_totals
from stratmodels.tables.survey_record import SurveyDesign


@dataclass(frozen=True, eq=False)
class Weighted:
    design: SurveyDesign
    # (populations, strata)
    events: FloatArray
    time: FloatArray

    def joined(self, new_stratum: IntArray) -> Weighted:
        codes = np.broadcast_to(new_stratum, self.time.shape)
        events, time = np.zeros((2, len(self.time), new_stratum.max() + 1))
        np.add.at(events.T, new_stratum, self.events.T)
        np.add.at(time.T, new_stratum, self.time.T)
        return Weighted(self.design.joined(codes), events, time)


def weigh_populations(
    cells: Cells,
    events: FloatArray,
    time: FloatArray,
    cell: IntArray,
    shape: tuple[int, int],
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
    events, time = totals[:, :, 0]
    return Weighted(design, events, time), notes
