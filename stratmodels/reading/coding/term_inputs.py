"""The columns that a term is evaluated on: the user's own, with blanks as missing."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import note_and_warn
from stratmodels.messages import Note
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.reading.coding.distinct_values import (
    Column,
    check_finite,
    index_of,
    read_whole,
)
from stratmodels.reading.coding.spelling import check_spellings, join_spellings
from stratmodels.reading.formula.term_rewriting import Rewriting
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.transport_zero import with_true_zeros


@dataclass(frozen=True, eq=False)
class Inputs:
    """A Series for each identifier in the rewritten term."""

    values: dict[str, pd.Series]
    # Rows where any column is missing, and where one is that the term leaves so.
    missing: BoolArray
    lost: BoolArray

    def at(self, rows: BoolArray, coerced: bool) -> dict[str, pd.Series]:
        """Copies, so that no function in the term can change the caller's data."""
        taken = {
            name: x[rows].reset_index(drop=True) for name, x in self.values.items()
        }
        return {name: _coerced(x) for name, x in taken.items()} if coerced else taken


def read_inputs(
    term: Term, reading: Rewriting, columns: dict[Hashable, pd.Series], notes: list[str]
) -> Inputs:
    values = {}
    any_missing, lost = np.zeros((2, len(columns[term.column])), dtype=bool)
    for identifier, name in term.columns.items():
        series = with_true_zeros(name, columns[name], notes)
        if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
            check_finite(str(name), series)
        else:
            series = _cleaned(name, series, identifier, reading, notes)
        if series.dtype == np.float32 and reading.members & {"cut", "round"} == {"cut"}:
            _warn_about_edges(name, series.to_numpy(), reading.constants, notes)
        values[identifier] = _widened(series).rename(name)
        missing = series.isna().to_numpy()
        any_missing |= missing
        if identifier not in reading.missing_handled:
            lost |= missing
    for twin, (identifier, spelling) in reading.with_blanks.items():
        values[twin] = own = values[identifier]
        blank = own.isna() & columns[term.columns[identifier]].notna()
        if blank.any():
            values[twin] = own.astype(object).mask(blank, spelling)
    return Inputs(values, any_missing, lost)


def _cleaned(
    name: Hashable,
    series: pd.Series,
    identifier: str,
    reading: Rewriting,
    notes: list[str],
) -> pd.Series:
    column = read_whole(Term.of_column(name), series, notes)
    check_finite(str(name), column.values)
    keep_categories = column.categorical and identifier in reading.taken_apart
    if keep_categories and series.cat.categories.inferred_type != "bytes":
        return series.where(column.codes >= 0)
    if series.dtype.kind in "biufmM":
        # A nullable float can hold NaN beside its own kind of missing value.
        return series.where(column.codes >= 0)
    if identifier in reading.compared and identifier not in reading.taken_apart:
        column = join_spellings(column, notes, reading.constants)
    if identifier in reading.compared:
        used = column.take(column.codes >= 0).values
        if text := [value for value in used if isinstance(value, str)]:
            check_spellings(str(name), index_of(text), notes, reading.constants)
    if column.categorical:
        return pd.Series(
            pd.Categorical.from_codes(column.codes, column.values, column.ordered)
        )
    values = _typed(column, reading, notes)
    if isinstance(series.dtype, pd.StringDtype):
        values = values.astype(series.dtype)
    elif values.dtype.kind in "biu" and (column.codes < 0).any():
        values = values.convert_dtypes()
    return pd.Series(values.array.take(column.codes, allow_fill=True))


def _typed(column: Column, reading: Rewriting, notes: list[str]) -> pd.Series:
    """The distinct values, as numbers if they are numbers and their text."""
    values, name = pd.Series(column.values), column.term.name
    mixed = column.values.inferred_type.startswith("mixed")
    if mixed and any(isinstance(x, str) for x in values):
        numbers = pd.to_numeric(values, errors="coerce")
        seeks_text = any(isinstance(x, str) for x in reading.constants)
        if not numbers.isna().any() and not seeks_text:
            notes.append(f"{name} mixes numbers with text, all read as numbers.")
            return numbers
        if numbers.dropna().duplicated().any():
            note_and_warn(
                notes,
                Note(
                    f"{name} holds some numbers both as numbers and as text, which "
                    "compare as unequal.",
                    "Give the column one type.",
                ),
            )
    return values.infer_objects()


def _widened(series: pd.Series) -> pd.Series:
    """Arithmetic on narrow or unsigned integers would wrap around."""
    if series.dtype.kind not in "iu" or (series.dropna().to_numpy() >= 2**63).any():
        return series
    return series.astype("int64" if isinstance(series.dtype, np.dtype) else "Int64")


def _coerced(series: pd.Series) -> pd.Series:
    """In NumPy's types, for a term that fails on Python objects or nullable types."""
    if series.dtype == "category":
        return series
    kind = pd.api.types.infer_dtype(series.dropna())
    if kind == "date":
        return pd.to_datetime(series.astype(object))
    if isinstance(series.dtype, np.dtype) and kind != "decimal":
        return series
    if kind in ("integer", "boolean") and not series.hasnans:
        return series.astype(bool if kind == "boolean" else np.int64)
    if kind in ("integer", "boolean", "floating", "decimal"):
        return pd.Series(series.to_numpy(float, na_value=np.nan), name=series.name)
    plain = series.astype(object).where(series.notna(), np.nan)
    return plain if kind == "string" else plain.infer_objects()


def _warn_about_edges(
    name: Hashable, values: FloatArray, constants: list[Any], notes: list[str]
) -> None:
    for edge in (x for x in constants if isinstance(x, float) and abs(x) < 1e38):
        if float(np.float32(edge)) != edge and (values == np.float32(edge)).any():
            note_and_warn(
                notes,
                Note(
                    f"{name} is float32, so its value {edge} is not exactly the edge "
                    f"{edge}.",
                    "pd.cut may put it in the wrong bin. Use .astype(float).round(6).",
                ),
            )
