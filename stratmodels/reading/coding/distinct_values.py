"""A term's distinct values, cleaned, and a code for each cell."""

from __future__ import annotations

import numbers
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import Note
from stratmodels.methods.arrays import Array, IntArray
from stratmodels.reading.counting import MISSING, UNDEFINED, Key, encode
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.transport_zero import XPORT_ZERO, with_true_zeros
from stratmodels.reading.vocabulary import SPACES
from stratmodels.wording import listing


@dataclass(frozen=True, eq=False)
class Column:
    """`codes` are positions in `values`, or `MISSING` or `UNDEFINED`."""

    term: Term
    codes: IntArray
    values: pd.Index
    # Whether `values` stand in the order of a categorical's categories.
    categorical: bool
    # Whether the user declared that order to be one from low to high.
    ordered: bool = False
    # How many rows were dropped because it was missing or blank.
    blank_rows: int = 0

    def take(self, cells: Array) -> Column:
        """The chosen cells, with only the values that they have."""
        codes = self.codes[cells]
        seen = np.bincount(codes[codes >= 0], minlength=len(self.values)) > 0
        return replace(self, codes=codes).recoded(
            np.cumsum(seen) - 1, self.values[seen]
        )

    def recoded(self, new_codes: IntArray, values: pd.Index) -> Column:
        lookup = np.concatenate([new_codes, [UNDEFINED, MISSING]]).astype(np.intp)
        return replace(self, codes=lookup[self.codes], values=values)

    def reordered(self, order: IntArray) -> Column:
        new_codes = np.empty(len(order), dtype=np.intp)
        new_codes[order] = np.arange(len(order))
        return self.recoded(new_codes, self.values[order])


def index_of(values: list[Any]) -> pd.Index:
    return pd.Index(values, dtype=object, tupleize_cols=False)


def read_column(term: Term, key: Key, notes: list[str]) -> Column:
    """Name the codes. Bytes become text, and blanks and NaN become missing."""
    codes = key.codes.astype(np.intp)
    if key.values is None:
        own = pd.Index(np.arange(key.low, key.high + 1))
        return Column(term, codes - key.low, own, False)
    values = key.values
    if isinstance(values, pd.CategoricalIndex):
        values = values.astype(values.categories.dtype)
    if not isinstance(values, (pd.IntervalIndex, pd.DatetimeIndex, pd.PeriodIndex)):
        values = pd.Index(values.to_numpy(), tupleize_cols=False)
    column = Column(term, codes, values, key.categorical, key.ordered)
    if values.inferred_type in ("bytes", "mixed", "mixed-integer"):
        values = index_of([_decoded(value, term, notes) for value in values])
    elif values.dtype.kind == "f" and XPORT_ZERO in values:
        values = pd.Index(with_true_zeros(term.name, pd.Series(values), notes))
    absent = np.array(values.isna())
    if values.inferred_type == "string":
        absent |= np.asarray(values.str.strip(SPACES) == "")
    elif values.dtype == object:
        blank = [isinstance(v, str) and not v.strip(SPACES) for v in values]
        absent |= np.array(blank, dtype=bool)
    if absent.any() or values is not column.values:
        new_codes, values = pd.factorize(values.where(~absent))
        column = column.recoded(new_codes, values)
    return column


def read_whole(term: Term, series: pd.Series, notes: list[str]) -> Column:
    """A `Column` with a code for each row."""
    return read_column(term, encoded(term, series).checked(), notes)


def with_declared_levels(column: Column) -> Column:
    """Put the values in the order of ``C(x, levels=...)``, if that was given."""
    levels = column.term.declared.levels if column.term.declared else None
    if levels is None:
        return column
    if stray := [value for value in column.values if value not in levels]:
        raise StratModelsError(
            f"{column.term.name} has the value {listing(stray, len(stray))}, which is "
            "not among its levels. Add it to levels=, or leave those rows out."
        )
    order = np.argsort([levels.index(value) for value in column.values])
    return replace(column.reordered(order), categorical=True, ordered=True)


def check_finite(name: str, values: pd.Index | pd.Series) -> None:
    if values.dtype.kind == "f":
        infinite = bool(np.isinf(values).any())
    else:
        infinite = values.dtype == object and any(
            isinstance(v, numbers.Real) and abs(v) == np.inf for v in values
        )
    if infinite:
        raise StratModelsError(
            f"{name} holds an infinite value (inf). Correct it, or set it to NaN if "
            "it is unknown."
        )


def encoded(term: Term, series: pd.Series) -> Key:
    try:
        return encode(series)
    except (TypeError, NotImplementedError) as error:
        raise StratModelsError(
            f"{term.name} holds values that cannot serve as labels ({error}). Give "
            "one number or word per row."
        ) from None


def _decoded(value: Hashable, term: Term, notes: list[str]) -> Hashable:
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode("utf-8")
    except UnicodeDecodeError:
        notes.append(
            Note(
                f"The bytes in {term.name} are not UTF-8 and were read as Latin-1.",
                "Pass encoding= to the reader if its labels look wrong.",
            )
        )
        return value.decode("latin-1")
