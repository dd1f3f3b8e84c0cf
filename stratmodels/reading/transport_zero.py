"""The tiny number that `pd.read_sas` makes of a zero in a SAS transport file."""

from __future__ import annotations

from collections.abc import Hashable

import pandas as pd

from stratmodels.messages import Note, named

XPORT_ZERO = 16.0**-65


def with_true_zeros(name: Hashable, series: pd.Series, notes: list[str]) -> pd.Series:
    """`series` itself, unless it holds that number."""
    if series.dtype.kind != "f":
        return series
    zeros = series.to_numpy(dtype=float, na_value=0.0) == XPORT_ZERO
    if not zeros.any():
        return series
    notes.append(
        Note(
            f"In {named(name)}, 5.4e-79 was read as 0.",
            "pd.read_sas returns that number for a zero in a SAS transport file.",
        )
    )
    return series.mask(zeros, 0.0)
