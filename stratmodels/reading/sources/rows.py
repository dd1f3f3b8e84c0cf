"""The rows that a source hands over to be counted."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from stratmodels.methods.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Rows:
    """The columns of the data.

    If an engine has grouped them, a row stands for `repeats` rows. It then holds the
    smallest weight and time of rows that would pass or fail every check alike, and
    `weight_sum`, `time_sum` and `time_squares` hold their totals.
    """

    columns: dict[Hashable, pd.Series]
    repeats: FloatArray | None = None
    weight_sum: FloatArray | None = None
    time_sum: FloatArray | None = None
    time_squares: FloatArray | None = None
    # The same for the sums of `SurveyTerms.products`.
    survey_sums: dict[str, FloatArray] | None = None
    # Replicate weights are summed in `columns`; these are their sums times the time.
    replicate_times: list[FloatArray] | None = None
    # With a survey and subset=: the design's columns in all rows, and the rows kept.
    whole: Rows | None = None
    kept: BoolArray | None = None
