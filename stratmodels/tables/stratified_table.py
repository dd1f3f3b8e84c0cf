"""Counts as statsmodels' `StratifiedTable`."""

from __future__ import annotations

from typing import Any

import numpy as np

from stratmodels.methods.arrays import BoolArray
from stratmodels.methods.counts import Counts


def stratified_table(t: Counts, kept: BoolArray) -> Any:
    """From floats, as integers would overflow; `from_data` would flip the layout."""
    from statsmodels.stats.contingency_tables import StratifiedTable

    return StratifiedTable(np.array([[t.a[kept], t.c[kept]], [t.b[kept], t.d[kept]]]))
