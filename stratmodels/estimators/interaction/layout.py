"""The counts of two exposures, as a regression on ``a * b`` takes them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.regression.layout import Layout
from stratmodels.tables.tabulation import Tabulation

MAX_GLM_STRATA = 1_000
# The values of a, b and a:b for neither, the first alone, the second alone, and both.
CODING = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1]])


def joint_layout(tables: Tabulation, group: int) -> Layout:
    a, b = (factor.terms[0] for factor in tables.design.exposure.factors)
    layout = Layout.of(tables, range(3 * group, 3 * group + 3))
    return replace(layout, terms=(a, b, f"{a}:{b}"), coding=CODING)
