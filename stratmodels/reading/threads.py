"""Working through many rows in a few parts, on threads."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

ROWS_FOR_THREADS = 1 << 20
# The number is fixed so that sums round alike on every machine.
_PARTS = 4
_T = TypeVar("_T")


def in_parts(work: Callable[[int, int], _T], n_rows: int) -> list[_T]:
    """The results of ``work(first, end)`` for consecutive runs of the rows."""
    if n_rows < ROWS_FOR_THREADS:
        return [work(0, n_rows)]
    edges = [n_rows * part // _PARTS for part in range(_PARTS + 1)]
    with ThreadPoolExecutor(min(_PARTS, os.cpu_count() or 1)) as pool:
        return list(pool.map(work, edges, edges[1:]))
