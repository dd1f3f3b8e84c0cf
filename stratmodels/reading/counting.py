"""The one pass over the rows, which reduces them to their distinct cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from stratmodels.methods.arrays import Array, FloatArray, IntArray
from stratmodels.reading.sources.arrow_arrays import readable
from stratmodels.reading.text_codes import factorize
from stratmodels.reading.threads import in_parts

MISSING = -1
# The columns had values but the term has none, as outside the bins of `pd.cut`.
UNDEFINED = -2
# Rows at a time, so that the work stays in the processor's cache.
_CHUNK = 1 << 16
_FEW_CELLS = 1 << 16
_SMALL_CODES = 1 << 12


class _WrongGuess(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Shortcut:
    """A guess at how to code a column, tried on each chunk while it is in the cache."""

    # The codes of a chunk, or one for all its rows; None if the guess was wrong.
    code: Callable[[Array], Array | int | None]
    # The key, found without guessing.
    whole: Callable[[], Key]
    # What each code stands for, if that is not simply one of the key's `values`.
    meaning: Key | None = None


@dataclass(frozen=True, eq=False)
class Key:
    """An integer for each row, in ``range(low, high + 1)``.

    It is a position in `values`, or `MISSING` or `UNDEFINED`. Without `values`, it
    is the row's own value. With a `shortcut`, `codes` is what that has yet to code.
    """

    codes: Array
    low: int
    high: int
    values: pd.Index | None = None
    categorical: bool = False
    # A categorical that was declared to be ordered.
    ordered: bool = False
    shortcut: Shortcut | None = None

    @property
    def size(self) -> int:
        return self.high - self.low + 1

    def checked(self) -> Key:
        """The same with a true code for each row."""
        if self.shortcut is None:
            return self
        codes: Array = np.empty(
            len(self.codes), np.int16 if self.high < 2**15 else np.intp
        )
        try:
            for start in range(0, len(codes), _CHUNK):
                rows = slice(start, start + _CHUNK)
                codes[rows] = self.codes_of(rows)
        except _WrongGuess:
            return self.shortcut.whole()
        return self.with_codes(codes)

    def codes_of(self, rows: slice) -> Array | int:
        if self.shortcut is None:
            return self.codes[rows]
        if (codes := self.shortcut.code(self.codes[rows])) is None:
            raise _WrongGuess
        return codes

    def with_codes(self, codes: IntArray) -> Key:
        if self.shortcut and (meaning := self.shortcut.meaning):
            return replace(meaning, codes=meaning.codes[codes])
        return replace(self, codes=codes, shortcut=None)


def encode(series: pd.Series) -> Key:
    """Numbers, booleans and categoricals are used where they lie, with no copy."""
    series = readable(series)
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        last = len(dtype.categories) - 1
        codes, ordered = series.array.codes, bool(dtype.ordered)
        return Key(codes, MISSING, last, dtype.categories, True, ordered)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        array = series.to_numpy(dtype.newbyteorder("="))
        if dtype.kind == "b":
            return Key(array, 0, 1, pd.Index([False, True]))
        if dtype.kind in "iu":
            return _guess_range(array) or _measure_range(array)
        array = array.astype(float) if dtype == "f2" else array
        return _guess_whole_floats(array) or _encode_floats(array)
    return (dtype.kind in "iuf" and _small_whole_numbers(series)) or _factorize(series)


def _sample(array: Array) -> Array:
    """About two thousand rows, spread evenly."""
    return array[:: len(array) // 2039 + 1]


def _factorize(series: pd.Series) -> Key:
    codes, values = factorize(series)
    return Key(codes, MISSING, len(values) - 1, values)


def _guess_range(array: IntArray) -> Key | None:
    """Spares a pass over memory: a chunk is checked later, when it is in the cache."""
    bits = int(np.bitwise_or.reduce(_sample(array))) | 1
    if not 0 < bits < _SMALL_CODES:
        return None
    high = 2 ** bits.bit_length() - 1
    shortcut = Shortcut(partial(_within, high), partial(_measure_range, array))
    return Key(array, 0, high, shortcut=shortcut)


def _within(high: int, chunk: IntArray) -> IntArray | None:
    """`high` is one less than a power of two."""
    return chunk if 0 <= int(np.bitwise_or.reduce(chunk)) <= high else None


def _guess_whole_floats(array: FloatArray) -> Key | None:
    """Floats that are codes, as in a 0/1 column with missing values."""
    codes = _whole_floats(_SMALL_CODES - 1, _sample(array))
    if codes is None:
        return None
    high = 2 ** (int(codes.max(initial=0)) | 1).bit_length() - 1
    shortcut = Shortcut(partial(_whole_floats, high), partial(_encode_floats, array))
    return Key(array, MISSING, high, pd.Index(np.arange(high + 1.0)), shortcut=shortcut)


def _whole_floats(high: int, chunk: FloatArray) -> IntArray | None:
    with np.errstate(invalid="ignore"):
        codes = chunk.astype(np.int32)
    differs = codes != chunk
    if not differs.any():
        return _within(high, codes)
    if not np.isnan(chunk[differs]).all():
        return None
    codes[differs] = 0
    return None if _within(high, codes) is None else codes - differs


def _encode_floats(array: FloatArray) -> Key:
    series = pd.Series(array, copy=False)
    return _small_whole_numbers(series) or _factorize(series)


def _measure_range(array: IntArray) -> Key:
    low, high = int(array.min()), int(array.max())
    compact = high - low < max(len(array), _SMALL_CODES) and max(-low, high) < 2**31
    return (
        Key(array, low, high) if compact else _factorize(pd.Series(array, copy=False))
    )


def _small_whole_numbers(series: pd.Series) -> Key | None:
    """Floats and nullable integers that are codes, found without guessing."""
    codes = np.empty(len(series), dtype=np.int16)
    for start in range(0, len(series), _CHUNK):
        chunk = series.array[start : start + _CHUNK].to_numpy(float, na_value=np.nan)
        if np.fmin.reduce(chunk) < 0 or np.fmax.reduce(chunk) >= _SMALL_CODES:
            return None
        own = codes[start : start + _CHUNK]
        own[:] = filled = np.fmax(chunk, MISSING)
        if (own != filled).any():
            return None
    values = np.arange(
        codes.max() + 1, dtype=float if series.dtype.kind == "f" else int
    )
    return Key(codes, MISSING, len(values) - 1, pd.Index(values))


def tally(
    keys: Sequence[Key], amounts: Sequence[FloatArray | None]
) -> tuple[list[Key], list[FloatArray]]:
    """The keys, with a code for each cell that has rows, and each amount's sums there.

    The first amount is how many rows each row stands for. None means 1.
    """
    with suppress(_WrongGuess):
        if _is_dense(keys):
            return _tally_dense(keys, amounts)
    keys = [key.checked() for key in keys]
    return (_tally_dense if _is_dense(keys) else _tally_sparse)(keys, amounts)


def _is_dense(keys: Sequence[Key]) -> bool:
    return math.prod(key.size for key in keys) <= max(
        4 * len(keys[0].codes), _FEW_CELLS
    )


def cells_of_rows(keys: Sequence[Key]) -> tuple[IntArray, IntArray]:
    """From checked keys, each row's cell and a row of each cell."""
    n_rows = len(keys[0].codes)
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
    return cell, some_row


def _tally_sparse(
    keys: Sequence[Key], amounts: Sequence[FloatArray | None]
) -> tuple[list[Key], list[FloatArray]]:
    cell, some_row = cells_of_rows(keys)
    return (
        [replace(key, codes=key.codes[some_row]) for key in keys],
        [np.bincount(cell, amount).astype(float) for amount in amounts],
    )


def _tally_dense(
    keys: Sequence[Key], amounts: Sequence[FloatArray | None]
) -> tuple[list[Key], list[FloatArray]]:
    sizes, n_rows = [key.size for key in keys], len(keys[0].codes)
    if math.prod(sizes) > _FEW_CELLS:
        sums = _count(keys, amounts, 0, n_rows)
    else:
        sums = np.sum(in_parts(partial(_count, keys, amounts), n_rows), axis=0)
    filled = np.flatnonzero(sums[0])
    found = zip(keys, np.unravel_index(filled, sizes), strict=True)
    return [key.with_codes(x + key.low) for key, x in found], list(sums[:, filled])


def _count(
    keys: Sequence[Key], amounts: Sequence[FloatArray | None], first: int, end: int
) -> FloatArray:
    """Each amount's sum in every possible cell, over the rows from `first` to `end`."""
    sizes = [key.size for key in keys]
    offset = sum(key.low * math.prod(sizes[i + 1 :]) for i, key in enumerate(keys))
    sums = np.zeros((len(amounts), math.prod(sizes)))
    step = max(_CHUNK, 2 * sums.shape[1])
    buffer = np.empty(min(step, end - first), dtype=np.int64)
    for start in range(first, end, step):
        rows = slice(start, min(start + step, end))
        cell = buffer[: rows.stop - start]
        so_far = keys[0].codes_of(rows)
        for key in keys[1:]:
            np.multiply(so_far, key.size, out=cell, dtype=np.int64, casting="unsafe")
            np.add(cell, key.codes_of(rows), out=cell, dtype=np.int64, casting="unsafe")
            so_far = cell
        if len(keys) == 1:
            cell[:] = so_far
        if offset:
            cell -= offset
        for running, amount in zip(sums, amounts, strict=True):
            weights = None if amount is None else amount[rows]
            running += np.bincount(cell, weights, len(running))
    return sums
