"""The hooks that a rewritten term calls while it is evaluated."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
import pandas as pd


class Operands:
    """`undefined` marks the rows in which a missing value was compared or converted."""

    def __init__(self, size: int) -> None:
        self.index = pd.RangeIndex(size)
        self.undefined = np.zeros(size, dtype=bool)

    def in_order(self, value: Any) -> Any:
        """A Series back in the order of the rows, if the term has sorted it."""
        moved = isinstance(value, pd.Series) and not value.index.equals(self.index)
        if moved and value.index.sort_values().equals(self.index):
            return value.reindex(self.index)
        return value

    def watch(self, value: Any) -> Any:
        if pd.api.types.is_scalar(value) or np.shape(value) == self.undefined.shape:
            self.undefined |= np.asarray(pd.isna(self.in_order(value)))
        return value

    def compare(self, name: str, left: Any, right: Any) -> Any:
        return getattr(operator, name)(self.like(left, right), self.like(right, left))

    def call(self, name: str, value: Any, /, *others: Any, **options: Any) -> Any:
        """A method that compares, such as `between`."""
        for other in (*others, *options.values()):
            if not _is_option(other):
                value = self.like(value, other)
        others = tuple(self.like(other, value) for other in others)
        return getattr(value, name)(*others, **options)

    def fill(self, name: str, value: Any, /, *others: Any, **options: Any) -> Any:
        """A method that fills blanks, even with what the column's type cannot hold."""
        if name == "fillna" and not others and "value" in options:
            others = (options.pop("value"),)
        if name == "fillna" and isinstance(value, pd.Series) and others:
            value = _with_room_for(value, others[0])
        try:
            return getattr(value, name)(*others, **options)
        except (TypeError, ValueError):
            if not isinstance(value, pd.Series):
                raise
        one_label = len(others) == 1 and pd.api.types.is_scalar(others[0])
        if name == "fillna" and value.dtype == "category" and one_label:
            return value.cat.add_categories(others[0]).fillna(others[0])
        return getattr(value.astype(object), name)(*others, **options)

    def like(self, value: Any, other: Any) -> Any:
        """`value` in the type in which it compares with `other` as the term reads."""
        kind = _kind_of_objects(value)
        # Decimal("6.1") is greater than the float 6.1.
        if kind == "decimal" and _kind(other) in ("floating", "mixed-integer-float"):
            return value.astype(float)
        if kind == "date" and _kind(other) == "string":
            return pd.to_datetime(value)
        return value

    def dated(self, value: Any) -> Any:
        """`value` in a type that has ``.dt``."""
        kind = _kind_of_objects(value)
        if kind in ("date", "datetime"):
            return pd.to_datetime(value)
        return pd.to_timedelta(value) if kind == "timedelta" else value


def _with_room_for(series: pd.Series, filler: Any) -> pd.Series:
    if isinstance(filler, str) and series.dtype.kind in "biuf":
        return series.astype(object)
    nullable = isinstance(filler, pd.Series) and not isinstance(filler.dtype, np.dtype)
    if nullable and series.dtype.kind == "f" and filler.dtype.kind in "iuf":
        return series.astype("Float64")
    return series


def _is_option(value: Any) -> bool:
    return isinstance(value, str) and value in ("both", "neither", "left", "right")


def _kind_of_objects(value: Any) -> str:
    if isinstance(value, pd.Series) and value.dtype == object:
        return str(pd.api.types.infer_dtype(value.dropna()))
    return ""


def _kind(value: Any) -> str:
    if isinstance(value, (set, range)):
        value = list(value)
    values = value if pd.api.types.is_list_like(value) else [value]
    return str(pd.api.types.infer_dtype(values))
