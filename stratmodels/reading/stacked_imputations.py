"""Files that hold several imputed copies of the same subjects, one under another."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from stratmodels.errors import note_and_warn
from stratmodels.messages import Caution
from stratmodels.reading.sources.pandas_frames import FrameSource

# Under a plain name, two values are more likely a flag for imputed values.
MIN_COPIES_UNDER_PLAIN_NAME = 3
# The smallest copy's rows over the largest's. A filter on an imputed column makes
# copies differ a little.
MIN_SIZE_RATIO = 0.8


def _in_any_case(*names: str) -> frozenset[Hashable]:
    return frozenset(x for name in names for x in (name, name.upper(), name.title()))


# As SAS, SPSS, mice, Stata's mi and ice, and NHANES number the copies.
_OF_PROGRAMS = _in_any_case(
    "_imputation_", "imputation_", ".imp", "_imp", "_mi_m", "_mj", "_mult_"
)
# These may mean something else, so the column's numbers must bear them out.
_PLAIN = _in_any_case(
    "imputation", "imputation_number", "imp", "impnum", "implicate", "mi_m"
)
_NAMES = _OF_PROGRAMS | _PLAIN


def warn_if_stacked(source: Any, kept_apart: Iterable[Hashable]) -> None:
    """`kept_apart` are the columns whose values the analysis never adds up over.

    A stratifier is not among them: its strata all count as further subjects.
    """
    for name in sorted(_NAMES.intersection(source.names) - set(kept_apart), key=str):
        if source.names.count(name) > 1:
            continue
        sizes = _rows_of_each_value(source, name)
        if len(sizes) > 1 and (name in _OF_PROGRAMS or _are_copies(sizes)):
            note_and_warn(source.notes, _caution(name, sizes))
            return


def _rows_of_each_value(source: Any, name: Hashable) -> pd.Series:
    """By the value as a number. An engine does the counting itself."""
    if isinstance(source, FrameSource):
        sizes = source.column(name).value_counts()
    else:
        sizes = source.value_counts(name)
    numbers = pd.to_numeric(sizes.index.astype(str), errors="coerce")
    sizes = pd.Series(sizes.to_numpy(dtype=float), numbers)
    return sizes[sizes > 0].groupby(level=0).sum()


def _are_copies(sizes: pd.Series) -> bool:
    """Numbered from 0 or 1 without a gap, and about equal but for the original."""
    first, imputed = sizes.index[0], sizes[sizes.index != 0]
    return (
        len(sizes) >= MIN_COPIES_UNDER_PLAIN_NAME
        and first in (0, 1)
        and list(sizes.index - first) == list(range(len(sizes)))
        and imputed.min() >= MIN_SIZE_RATIO * imputed.max()
    )


def _caution(name: Hashable, sizes: pd.Series) -> Caution:
    advice = (
        "Fit each copy on its own, and combine the fits: st.pool(fit(copy) for _, copy "
        f"in data.groupby({name!r}))."
    )
    if 0 in sizes.index and name in _OF_PROGRAMS:
        advice += " Leave out copy 0, which is the data before imputation."
        if sizes.drop(0).max() < sizes.loc[0]:
            advice += (
                " The other copies are shorter, so first complete them, as Stata's "
                "'mi convert flong' does."
            )
    return Caution(
        f"The column {name} shows {len(sizes):,} stacked copies of multiply imputed "
        "data. Each subject is counted in every copy, so confidence intervals are too "
        "narrow and p-values too small.",
        f"{advice} If the column means something else, drop or rename it.",
    )
