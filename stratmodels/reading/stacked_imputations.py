"""Files that hold several imputed copies of the same subjects, one under another."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from stratmodels.errors import note_and_warn
from stratmodels.messages import DataCaution
from stratmodels.reading.sources.pandas_frames import FrameSource

# Under a plain name, two values are more likely a flag for imputed values.
MIN_COPIES_UNDER_PLAIN_NAME = 3
# The smallest copy's rows over the largest's. A filter on an imputed column makes
# copies differ a little.
MIN_SIZE_RATIO = 0.8
# Under an ambiguous name, another column must repeat in a way that is this unlikely.
MAX_CHANCE_OF_REPEATS = 1e-3
# An engine makes a pass for each column that is searched for such repeats.
MAX_COLUMNS_SEARCHED = 10


def _in_any_case(*names: str) -> frozenset[Hashable]:
    return frozenset(x for name in names for x in (name, name.upper(), name.title()))


# As SAS, SPSS, mice, Stata's mi and ice, and NHANES number the copies.
_OF_PROGRAMS = _in_any_case(
    "_imputation_", "imputation_", ".imp", "_mi_m", "_mj", "_mult_"
)
# These may mean something else, so the column's numbers must bear them out.
_PLAIN = _in_any_case("imputation", "imputation_number", "impnum", "implicate", "mi_m")
# As often an impairment, an importance or an investigational medicinal product.
_AMBIGUOUS = _in_any_case("imp", "_imp")
_NAMES = _OF_PROGRAMS | _PLAIN | _AMBIGUOUS


def warn_if_stacked(source: Any, kept_apart: Iterable[Hashable]) -> None:
    """`kept_apart` are the columns whose values the analysis never adds up over.

    A stratifier is not among them: its strata all count as further subjects.
    """
    for name in sorted(_NAMES.intersection(source.names) - set(kept_apart), key=str):
        if source.names.count(name) > 1:
            continue
        sizes = _rows_of_each_value(source, name)
        if len(sizes) > 1 and _is_stacked(source, name, sizes):
            note_and_warn(source.notes, _caution(name, sizes))
            return


def _is_stacked(source: Any, name: Hashable, sizes: pd.Series) -> bool:
    if name in _OF_PROGRAMS:
        is_flag = list(sizes.index) == [0, 1] and sizes.nunique() > 1
        return not is_flag and all(x >= 0 and x % 1 == 0 for x in sizes.index)
    if not _are_copies(sizes):
        return False
    return name in _PLAIN or _some_column_repeats(source, name, len(sizes))


def _some_column_repeats(source: Any, name: Hashable, copies: int) -> bool:
    """In m copies, each value of a complete column fills a multiple of m rows."""
    for other in source.names[:MAX_COLUMNS_SEARCHED]:
        if other == name or source.names.count(other) > 1:
            continue
        sizes = _value_counts(source, other)
        chance = (1 / copies) ** (len(sizes) - 1)
        if chance <= MAX_CHANCE_OF_REPEATS and not (sizes % copies).any():
            return True
    return False


def _value_counts(source: Any, name: Hashable) -> pd.Series:
    """An engine does the counting itself."""
    if not isinstance(source, FrameSource):
        return source.value_counts(name)
    try:
        sizes = source.column(name).value_counts(dropna=False)
    except (TypeError, NotImplementedError):
        # Its cells hold lists or the like.
        return pd.Series(dtype=float)
    return sizes[sizes > 0]


def _rows_of_each_value(source: Any, name: Hashable) -> pd.Series:
    """By the value as a number."""
    sizes = _value_counts(source, name)
    numbers = pd.to_numeric(sizes.index.astype(str), errors="coerce")
    sizes = pd.Series(sizes.to_numpy(dtype=float), numbers)
    return sizes.groupby(level=0).sum()


def _are_copies(sizes: pd.Series) -> bool:
    """Numbered from 0 or 1 without a gap, and about equal but for the original."""
    first, imputed = sizes.index[0], sizes[sizes.index != 0]
    return (
        len(sizes) >= MIN_COPIES_UNDER_PLAIN_NAME
        and first in (0, 1)
        and list(sizes.index - first) == list(range(len(sizes)))
        and imputed.min() >= MIN_SIZE_RATIO * imputed.max()
    )


def _caution(name: Hashable, sizes: pd.Series) -> DataCaution:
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
    return DataCaution(
        f"The column {name} shows {len(sizes):,} stacked copies of multiply imputed "
        "data. Each subject is counted in every copy, so confidence intervals are too "
        "narrow and p-values too small.",
        f"{advice} If the column means something else, drop or rename it.",
    )
