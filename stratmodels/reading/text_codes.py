"""`pd.factorize`, made quicker for long columns of text that repeat a few labels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from stratmodels.methods.arrays import Array
from stratmodels.reading.threads import ROWS_FOR_THREADS, in_parts

_SAMPLE = 50_000
_RUN = 100
_CHUNK = 1 << 18


def factorize(series: pd.Series) -> tuple[Array, pd.Index]:
    """A code for each row, -1 where it is missing, and the distinct values."""
    found = None
    if len(series) >= ROWS_FOR_THREADS:
        storage = getattr(series.dtype, "storage", "")
        if series.dtype == object or storage == "python":
            found = _by_address(np.ascontiguousarray(series.array, dtype=object))
        elif storage.startswith("pyarrow") and pd.api.types.is_string_dtype(series):
            found = _by_lookup(series.array.__arrow_array__())
    return found or pd.factorize(series)


def _by_address(objects: Array) -> tuple[Array, pd.Index] | None:
    """Rows that hold the very same object are alike, without a look at its text."""
    addresses = np.frombuffer(objects, dtype=np.intp)  # type: ignore[call-overload]
    if len(pd.unique(addresses[:: len(objects) // _SAMPLE])) > _SAMPLE // 2:
        return None
    codes = np.empty(len(objects), dtype=np.int32)

    def number(first: int, end: int) -> tuple[slice, Array]:
        own, found = pd.factorize(addresses[first:end], size_hint=1 << 12)
        codes[first:end] = own
        some_row = np.empty(len(found), dtype=np.intp)
        some_row[own] = np.arange(first, end)
        return slice(first, end), some_row

    def number_chunks(first: int, end: int) -> list[tuple[slice, Array]]:
        return [number(i, min(i + _CHUNK, end)) for i in range(first, end, _CHUNK)]

    chunks = [x for part in in_parts(number_chunks, len(objects)) for x in part]
    by_value, values = pd.factorize(objects[np.concatenate([x for _, x in chunks])])
    start = 0
    for rows, some_row in chunks:
        codes[rows] = by_value[start : start + len(some_row)].take(codes[rows])
        start += len(some_row)
    return codes, pd.Index(values, dtype=object, tupleize_cols=False)


def _by_lookup(array: Any) -> tuple[Array, pd.Index] | None:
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
