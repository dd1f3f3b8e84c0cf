"""The one pass over the rows, which reduces them to their distinct cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stratmodels.methods.counts import Array

MISSING = -1
# The columns had values but the term has none, as outside the bins of `pd.cut`.
UNDEFINED = -2
# Rows at a time, so that the work stays in the processor's cache.
_CHUNK = 1 << 15
_FEW_CELLS = 1 << 16


@dataclass(frozen=True, eq=False)
class Key:
    """An integer for each row, in ``range(low, high + 1)``.

    It is a position in `values`, or `MISSING` or `UNDEFINED`. Without `values`, it
    is the row's own value.
    """

    codes: Array
    low: int
    high: int
    values: pd.Index | None = None
    categorical: bool = False

    @property
    def size(self) -> int:
        return self.high - self.low + 1


def encode(series: pd.Series) -> Key:
    """Integers, booleans and categoricals are used where they lie, with no copy."""
    if hasattr(getattr(series.dtype, "pyarrow_dtype", None), "index_type"):
        series = series.array.__arrow_array__().to_pandas()
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        last = len(dtype.categories) - 1
        return Key(series.array.codes, MISSING, last, dtype.categories, True)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        array = series.to_numpy(dtype.newbyteorder("="))
        if dtype.kind == "b":
            return Key(array, 0, 1, pd.Index([False, True]))
        if dtype.kind in "iu" and (key := _as_own_codes(array)):
            return key
        series = pd.Series(array.astype(float) if dtype == "f2" else array, copy=False)
    codes, values = pd.factorize(series)
    return Key(codes, MISSING, len(values) - 1, values)


def _as_own_codes(array: Array) -> Key | None:
    # One read bounds small codes well enough; the minimum and maximum take two.
    low, high = 0, int(np.bitwise_or.reduce(array))
    if not 0 <= high < 4096:
        low, high = int(array.min()), int(array.max())
    compact = high - low < max(len(array), 4096) and max(-low, high) < 2**31
    return Key(array, low, high) if compact else None


def tally(
    keys: Sequence[Key], amounts: Sequence[Array | None]
) -> tuple[list[Array], list[Array]]:
    """Each key's code, and each amount's sum, in every cell that has rows.

    The first amount is how many rows each row stands for. None means 1.
    """
    n_rows = len(keys[0].codes)
    if math.prod(key.size for key in keys) <= max(4 * n_rows, _FEW_CELLS):
        return _tally_dense(keys, amounts)
    cell = np.zeros(n_rows, dtype=np.int64)
    n_cells = 1
    for key in keys:
        if n_cells * key.size >= 2**62:
            cell, found = pd.factorize(cell)
            n_cells = len(found)
        cell = cell * key.size + (key.codes.astype(np.int64) - key.low)
        n_cells *= key.size
    cell, found = pd.factorize(cell)
    some_row = np.empty(len(found), dtype=np.intp)
    some_row[cell] = np.arange(n_rows)
    codes = [key.codes[some_row].astype(np.int64) for key in keys]
    return codes, [np.bincount(cell, amount).astype(float) for amount in amounts]


def _tally_dense(
    keys: Sequence[Key], amounts: Sequence[Array | None]
) -> tuple[list[Array], list[Array]]:
    sizes = [key.size for key in keys]
    n_rows, n_cells = len(keys[0].codes), math.prod(sizes)
    offset = sum(key.low * math.prod(sizes[i + 1 :]) for i, key in enumerate(keys))
    sums = [np.zeros(n_cells) for _ in amounts]
    step = max(_CHUNK, 2 * n_cells)
    buffer = np.empty(min(step, n_rows), dtype=np.int64)
    for start in range(0, n_rows, step):
        rows = slice(start, start + step)
        cell = buffer[: min(step, n_rows - start)]
        so_far = keys[0].codes[rows]
        for key in keys[1:]:
            np.multiply(so_far, key.size, out=cell, dtype=np.int64, casting="unsafe")
            np.add(cell, key.codes[rows], out=cell, dtype=np.int64, casting="unsafe")
            so_far = cell
        if offset:
            cell -= offset
        for running, amount in zip(sums, amounts, strict=True):
            running += np.bincount(
                cell, None if amount is None else amount[rows], n_cells
            )
    filled = np.flatnonzero(sums[0])
    codes = np.unravel_index(filled, sizes)
    return (
        [code + key.low for code, key in zip(codes, keys, strict=True)],
        [running[filled] for running in sums],
    )
