"""The base of the estimators that compare groups with a reference group."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class GroupModel:
    """`screen` and `subgroups` take any such estimator.

    Its `from_formula` takes ``by=``, and its results hand over their `Comparisons`.
    """

    from_formula: Callable[..., Any]
    fit: Callable[..., Any]
