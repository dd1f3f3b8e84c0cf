"""Arrow arrays that pandas cannot take as they are."""

from __future__ import annotations

from typing import Any

import pandas as pd


def dictionary_to_pandas(array: Any) -> pd.Series:
    """A categorical. A dictionary may hold a null or a twin, which pandas' may not."""
    import pyarrow as pa
    import pyarrow.compute as pc

    chunks = getattr(array, "chunks", [array])
    values = pa.concat_arrays([chunk.dictionary for chunk in chunks])
    if values.null_count == 0 and len(values.unique()) == len(values):
        return array.to_pandas()
    categories = values.drop_null().unique()
    decoded = pa.chunked_array([chunk.dictionary_decode() for chunk in chunks])
    codes = pc.index_in(decoded, categories).fill_null(-1).to_numpy()
    ordered = bool(array.type.ordered)
    return pd.Series(pd.Categorical.from_codes(codes, categories.to_pandas(), ordered))


def readable(series: pd.Series) -> pd.Series:
    """A pandas column, without the Arrow types that pandas holds but cannot use."""
    kind = getattr(series.dtype, "pyarrow_dtype", None)
    if hasattr(kind, "index_type"):
        return dictionary_to_pandas(series.array.__arrow_array__())
    if str(kind) in ("string_view", "binary_view"):
        plain = "large_" + str(kind).removesuffix("_view")
        return series.array.__arrow_array__().cast(plain).to_pandas()
    return series
