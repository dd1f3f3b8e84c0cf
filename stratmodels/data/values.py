"""A term's distinct values, cleaned, and a code for each cell."""

from __future__ import annotations

import numbers
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.data.counting import MISSING, UNDEFINED, Key, encode
from stratmodels.data.terms import Scope, Term
from stratmodels.errors import StratModelsError
from stratmodels.methods.counts import Array
from stratmodels.wording import listing

# Whitespace, with the no-break and zero-width kinds that spreadsheets leave.
SPACES = " \t\r\n\f\v\x00\xa0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True, eq=False)
class Column:
    """`codes` are positions in `values`, or `MISSING` or `UNDEFINED`."""

    term: Term
    codes: Array
    values: pd.Index
    # Whether the order of `values` was declared by the user.
    categorical: bool

    def take(self, cells: Array) -> Column:
        """The chosen cells, with only the values that they have."""
        codes = self.codes[cells]
        seen = np.bincount(codes[codes >= 0], minlength=len(self.values)) > 0
        return replace(self, codes=codes).recoded(
            np.cumsum(seen) - 1, self.values[seen]
        )

    def recoded(self, new_codes: Array, values: pd.Index) -> Column:
        lookup = np.concatenate([new_codes, [UNDEFINED, MISSING]]).astype(np.intp)
        return replace(self, codes=lookup[self.codes], values=values)

    def reordered(self, order: Array) -> Column:
        new_codes = np.empty(len(order), dtype=np.intp)
        new_codes[order] = np.arange(len(order))
        return self.recoded(new_codes, self.values[order])


def index_of(values: list[Hashable]) -> pd.Index:
    return pd.Index(values, dtype=object, tupleize_cols=False)


def read_key(term: Term, columns: dict[Hashable, pd.Series], scope: Scope) -> Key:
    """Evaluate a term on the rows in which none of its own columns is missing."""
    if term.tree is None:
        return _encode(term, columns[term.column])
    notes = scope.source.notes
    known, inputs = _inputs(term, columns, notes)
    codes = np.full(len(known), MISSING)
    if not known.any():
        return Key(codes, MISSING, MISSING, index_of([]))
    index = pd.RangeIndex(known.sum())
    value = scope.evaluate(term.name, term.tree, inputs)
    listed = isinstance(value, list) or getattr(value, "ndim", 0) == 1
    if not listed or len(value) != len(index):
        raise StratModelsError(
            f"The term {term.name!r} must give one value for each row, but gives "
            f"{type(value).__name__} {getattr(value, 'shape', '')}".strip()
            + ". Make it a column first."
        )
    if isinstance(value, pd.Series) and value.index.sort_values().equals(index):
        value = value.reindex(index)
    found = read_whole(term, pd.Series(value), notes)
    codes[known] = np.where(found.codes < 0, UNDEFINED, found.codes)
    return Key(codes, UNDEFINED, len(found.values) - 1, found.values, found.categorical)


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
    column = Column(term, codes, values, key.categorical)
    if values.inferred_type in ("bytes", "mixed", "mixed-integer"):
        values = index_of([_decoded(value, term, notes) for value in values])
    absent = np.array(values.isna())
    if values.inferred_type == "string":
        absent |= np.asarray(values.str.strip(SPACES) == "")
    elif values.dtype == object:
        absent |= [isinstance(v, str) and not v.strip(SPACES) for v in values]
    if absent.any() or values is not column.values:
        new_codes, values = pd.factorize(values.where(~absent))
        column = column.recoded(new_codes, values)
    return column


def read_whole(term: Term, series: pd.Series, notes: list[str]) -> Column:
    """A `Column` with a code for each row."""
    return read_column(term, _encode(term, series).checked(), notes)


def with_declared_levels(column: Column) -> Column:
    """Put the values in the order of ``C(x, levels=...)``, if that was given."""
    levels = column.term.declared.levels if column.term.declared else None
    if levels is None:
        return column
    if stray := [value for value in column.values if value not in levels]:
        raise StratModelsError(
            f"{column.term.name} has the value {listing(stray, len(stray))}, which is "
            "not among its levels. Add it, or leave those rows out with subset=."
        )
    order = np.argsort([levels.index(value) for value in column.values])
    return replace(column.reordered(order), categorical=True)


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


def _encode(term: Term, series: pd.Series) -> Key:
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
            f"The bytes in {term.name} are not UTF-8 and were read as Latin-1. Pass "
            "encoding= to the reader if its labels look wrong."
        )
        return value.decode("latin-1")


def _inputs(
    term: Term, columns: dict[Hashable, pd.Series], notes: list[str]
) -> tuple[Array, dict[str, pd.Series]]:
    """The term's complete rows, and copies of its columns there in plain dtypes."""
    coded, known = {}, np.ones(len(columns[term.column]), dtype=bool)
    for name in term.columns.values():
        series, own = columns[name], Term.of_column(name)
        if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
            check_finite(own.name, series)
            known &= series.notna().to_numpy()
        else:
            coded[name] = read_whole(own, series, notes)
            check_finite(own.name, coded[name].values)
            known &= coded[name].codes >= 0
    inputs = {}
    for identifier, name in term.columns.items():
        if name not in coded:
            values = columns[name].to_numpy()[known]
        elif (column := coded[name]).categorical:
            ordered = bool(getattr(columns[name].dtype, "ordered", False))
            values = pd.Categorical.from_codes(
                column.codes[known], column.values, ordered
            )
        else:
            values = column.values.infer_objects().take(column.codes[known])
        # Arithmetic on narrow or unsigned integers would wrap around.
        if values.dtype.kind in "iu" and np.asarray(values).max(initial=0) < 2**63:
            values = values.astype(np.int64)
        inputs[identifier] = pd.Series(values, name=name)
    return known, inputs
