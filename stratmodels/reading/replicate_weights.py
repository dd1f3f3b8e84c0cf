"""Replicate weights, which are read a block of rows at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.reading.formula.survey_terms import SurveyTerms

# Replicates add up to about what the full weights do. Twice or half is a mistake.
MAX_RATIO_OF_TOTALS = 2.0
# Columns are factors if their mean is this many times nearer to 1 than to the weight,
_MIN_TIMES_NEARER = 2.0
# and differs from the weight by more than this share, which is beyond rounding.
_MIN_SHARE_OFF = 0.01


@dataclass(frozen=True, eq=False)
class ReplicateWeights:
    """A row is one of the data's, or a group of them that an engine has added up."""

    # One for each replicate: the data's own array, where that holds floats.
    columns: list[FloatArray]
    # What a row's weights are yet to be multiplied by, and its person-time.
    frequency: FloatArray | None = None
    time: FloatArray | None = None
    # In place of `time`, an engine's sums of each replicate's weight times the time.
    timed: list[FloatArray] | None = None
    # Whether an engine has added up any rows, which can lower the weights' rank.
    summed: bool = False

    def weights(self, rows: IntArray) -> FloatArray:
        """(rows, replicates)"""
        block = _gathered(self.columns, rows)
        return block if self.frequency is None else block * self.frequency[rows, None]

    def person_time(self, rows: IntArray, weights: FloatArray) -> FloatArray:
        """`weights` are those of the same rows."""
        if self.timed is not None:
            return _gathered(self.timed, rows)
        assert self.time is not None
        return weights * self.time[rows, None]


def _gathered(columns: list[FloatArray], rows: IntArray) -> FloatArray:
    block = np.empty((len(columns), len(rows)))
    for line, column in zip(block, columns, strict=True):
        line[:] = column[rows]
    return block.T


def check_whole_weights(
    terms: SurveyTerms,
    replicates: ReplicateWeights,
    full: FloatArray,
    copies: FloatArray,
    used: BoolArray,
) -> None:
    """Refuse factors, and the replicates of another weight. `full` counts `copies`."""
    assert terms.weights is not None
    mean = np.zeros(len(used))
    with np.errstate(invalid="ignore"):
        for column in replicates.columns:
            mean += column
    if replicates.frequency is not None:
        mean *= replicates.frequency
    used = used & np.isfinite(full)
    mean, full, copies = mean[used] / len(replicates.columns), full[used], copies[used]
    if not used.any():
        return
    name, off = terms.weights.name, np.abs(mean - full).sum()
    found = (
        f"They average {mean.sum() / copies.sum():,.4g}, and {name} averages "
        f"{full.sum() / copies.sum():,.4g}."
    )
    near_one = _MIN_TIMES_NEARER * np.abs(mean - copies).sum() < off
    if near_one and off > _MIN_SHARE_OFF * full.sum():
        raise StratModelsError(
            f"The replicate columns look like factors, not whole weights. {found} "
            f"Multiply each by {name} first, as in data[columns].mul(data[{name!r}], "
            "axis=0)."
        )
    if not 1 / MAX_RATIO_OF_TOTALS <= mean.sum() / full.sum() <= MAX_RATIO_OF_TOTALS:
        raise StratModelsError(
            f"The replicate weights do not go with {name}. {found} Name the replicates "
            "that were made for this weight, in the same unit. If they are factors, "
            f"multiply each by {name} first."
        )
