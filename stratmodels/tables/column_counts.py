"""How often each value of each of many columns occurs in each of some fixed cells."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.methods.arrays import Array, IntArray
from stratmodels.reading.counting import encode
from stratmodels.reading.sources.pandas_frames import FrameSource

# More values are probably a measurement, which is refused when it is read alone.
MAX_VALUES = 64
# Rows times columns at a time. A larger block no longer fits in the processor's cache.
MAX_BLOCK = 1 << 17


class ColumnCounts(NamedTuple):
    # Those that occur, in an order that does not depend on that of the rows.
    values: list[Any]
    # Columns with the same `coding` are read in the same way.
    coding: Hashable
    # (values, cells). Rows that lack a value or a cell are not in it.
    counts: Array
    # The rows that lack a value, whether they have a cell or not.
    missing: float


def count_columns(
    source: FrameSource, names: Sequence[Hashable], cell: IntArray, n_cells: int
) -> dict[Hashable, ColumnCounts]:
    """Of the columns with few and plain values. A `cell` of `n_cells` means none."""
    found: dict[Hashable, ColumnCounts] = {}
    for own, block in source.number_blocks(names, max(MAX_BLOCK // len(cell), 1)):
        found.update(_zeros_and_ones(own, block, cell, n_cells + 1))
    for name in names:
        if name not in found and (one := _any(source.column(name), cell, n_cells + 1)):
            found[name] = one
    return found


def _zeros_and_ones(
    names: Sequence[Hashable], block: Array, cell: IntArray, width: int
) -> Iterator[tuple[Hashable, ColumnCounts]]:
    """The rows of `block` that hold both 0 and 1, and otherwise only NaN."""
    ones, gaps = block == 1, block != block
    binary = (ones | gaps | (block == 0)).all(axis=1)
    position = (ones.view(np.int8) + 2 * gaps.view(np.int8)).astype(np.intp)
    position += 3 * np.arange(len(names))[:, None]
    position *= width
    position += cell
    counts = np.bincount(position.ravel("K"), minlength=3 * len(names) * width)
    counts = counts.reshape(-1, 3, width).astype(float)
    totals = counts.sum(axis=2)
    values = np.array([0, 1], block.dtype).tolist()
    coding = repr(values), block.dtype.char
    for i in np.flatnonzero(binary & totals[:, :2].all(axis=1)).tolist():
        yield names[i], ColumnCounts(values, coding, counts[i, :2, :-1], totals[i, 2])


def _any(series: pd.Series, cell: IntArray, width: int) -> ColumnCounts | None:
    try:
        key = encode(series).checked()
    except (TypeError, NotImplementedError):
        return None
    if key.size > MAX_VALUES:
        return None
    position = (key.codes.astype(np.intp) - key.low) * width + cell
    counts: Array = np.bincount(position, minlength=key.size * width)
    counts, missing = counts.reshape(-1, width), 0
    if key.values is None:
        values = list(range(key.low, key.high + 1))
    else:
        values = key.values.tolist()
        if key.low < 0:
            missing, counts = counts[0].sum(), counts[1:]
    if not all(isinstance(x, (int, float, str)) for x in values):
        return None
    seen = np.flatnonzero(counts.any(axis=1)).tolist()
    if not key.categorical:
        seen.sort(key=lambda i: repr(values[i]))
    values = [values[i] for i in seen]
    coding = repr(values), series.dtype.type, key.categorical, key.ordered
    return ColumnCounts(values, coding, counts[seen, :-1].astype(float), missing)
