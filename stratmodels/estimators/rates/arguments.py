"""Checks of the arguments that the results of populations share."""

from __future__ import annotations

import math
import numbers
from typing import Any

from stratmodels.errors import StratModelsError
from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.results.base import check_max_rows


def check_positive(name: str, value: Any, example: str) -> float:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if number and 0 < value < math.inf:
        return float(value)
    raise StratModelsError(
        f"{name}={value!r} must be a number above 0, such as {example}."
    )


def shown(size: int, max_rows: int | None) -> int:
    return rows_shown(size, check_max_rows(max_rows))
