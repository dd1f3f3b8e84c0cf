"""`pd.factorize`, made quicker for long columns of text with few labels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from stratmodels.methods.arrays import Array, IntArray
from stratmodels.reading.threads import ROWS_FOR_THREADS, in_parts

_SAMPLE = 50_000
_RUN = 100
_CHUNK = 1 << 18


def factorize(series: pd.Series) -> tuple[IntArray, pd.Index]:
    """A code for each row, -1 where it is missing, and the distinct values."""
    found = None
    if len(series) >= ROWS_FOR_THREADS:
        storage = getattr(series.dtype, "storage", "")
        if series.dtype == object or storage == "python":
            found = _by_chunk(np.asarray(series.array, dtype=object))
        elif storage.startswith("pyarrow") and pd.api.types.is_string_dtype(series):
            found = _by_lookup(series.array.__arrow_array__())
    return found or pd.factorize(series)


def _by_chunk(objects: Array) -> tuple[IntArray, pd.Index] | None:
    """Chunks and their small hash tables stay in the cache, and share the threads."""
    if len(pd.unique(objects[:: len(objects) // _SAMPLE])) > _SAMPLE // 4:
        return None
    codes = np.empty(len(objects), dtype=np.int32)

    def number(first: int, end: int) -> list[tuple[slice, Array]]:
        found = []
        for start in range(first, end, _CHUNK):
            rows = slice(start, min(start + _CHUNK, end))
            codes[rows], labels = pd.factorize(objects[rows], size_hint=1 << 12)
            found.append((rows, labels))
        return found

    chunks = [x for part in in_parts(number, len(objects)) for x in part]
    overall, values = pd.factorize(np.concatenate([labels for _, labels in chunks]))
    start = 0
    for rows, labels in chunks:
        # The code -1, for a missing value, takes the last element.
        codes[rows] = np.append(overall[start : start + len(labels)], -1)[codes[rows]]
        start += len(labels)
    return codes, pd.Index(values, dtype=object, tupleize_cols=False)


def _by_lookup(array: Any) -> tuple[IntArray, pd.Index] | None:
    """Threads look the rows up among a sample's labels; the rest are coded after."""
    import pyarrow as pa
    import pyarrow.compute as pc

    # Runs of rows, as picking single ones would first join the array's chunks.
    starts = range(0, len(array), len(array) * _RUN // _SAMPLE)
    pieces = [chunk for i in starts for chunk in array.slice(i, _RUN).chunks]
    known = pa.chunked_array(pieces).unique().drop_null()
    if len(known) > _SAMPLE // 4:
        return None
    codes = np.empty(len(array), dtype=np.int32)

    def look_up(first: int, end: int) -> None:
        for start in range(first, end, _CHUNK):
            chunk = array.slice(start, min(_CHUNK, end - start))
            found = pc.index_in(chunk, known).fill_null(-1)
            codes[start : start + len(chunk)] = found.to_numpy()

    in_parts(look_up, len(array))
    labels = known.to_pylist()
    if codes.min() < 0:
        unknown = codes < 0
        others, more = pd.factorize(array.filter(unknown).to_pandas())
        codes[unknown] = np.where(others < 0, -1, others + len(labels))
        labels += list(more)
    return codes, pd.Index(labels, dtype=object)
