"""Stratifiers and `by=` groups: their order, their crossing, and suspect labels."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from stratmodels.messages import Note, named
from stratmodels.methods.arrays import IntArray
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.distinct_values import Column, check_finite, index_of
from stratmodels.reading.coding.ordering import order_by_numbers
from stratmodels.reading.coding.spelling import check_spellings
from stratmodels.wording import listing

# More labels than this are identifiers, not bands.
_MAX_BANDS = 1000
_BAND = re.compile(r"\s*([<≤>≥]?)[=(\[ ]*(-?[0-9]+(?:\.[0-9]+)?)")
_BAND_SIDE = {"<": -1, "≤": -1, "": 0, "≥": 1, ">": 1}


def cross(
    columns: Sequence[Column], notes: list[str], by_numbers: bool = True
) -> tuple[IntArray, pd.Index]:
    """A code for each cell, and the combinations that occur, in order."""
    columns = [_tidy(column, notes) for column in columns]
    if by_numbers:
        columns = [_by_numbers(column) for column in columns]
    names = [column.term.name for column in columns]
    codes = columns[0].codes
    if len(columns) == 1:
        return codes, columns[0].values.rename(names[0])
    for column in columns[1:]:
        _, first, codes = np.unique(
            codes * len(column.values) + column.codes,
            return_index=True,
            return_inverse=True,
        )
    return codes, pd.MultiIndex(
        levels=[column.values for column in columns],
        codes=[column.codes[first] for column in columns],
        names=names,
    )


def _tidy(column: Column, notes: list[str]) -> Column:
    name = column.term.name
    check_finite(name, column.values)
    if column.values.inferred_type.startswith("mixed"):
        column = _join_numbers_with_their_text(column, notes)
        text = index_of([value for value in column.values if isinstance(value, str)])
    else:
        text = column.values if column.values.inferred_type == "string" else []
    if len(text):
        check_spellings(name, text, notes)
    if column.ordered or column.categorical:
        return column
    return column.reordered(_order(column.values))


def _by_numbers(column: Column) -> Column:
    order = None if column.ordered else order_of_labels(column.values)
    return column if order is None else column.reordered(np.array(order))


def order_of_labels(labels: pd.Index) -> list[int] | None:
    """Their positions from low to high, if they are text that numbers put in order."""
    if labels.inferred_type != "string" or len(labels) > _MAX_BANDS:
        return None
    return order_by_numbers(list(labels))


def _join_numbers_with_their_text(column: Column, notes: list[str]) -> Column:
    """A spreadsheet column can hold both 1 and "1"."""
    spelled = {
        text: value
        for value in column.values
        if not isinstance(value, str) and (number := as_number(value)) is not None
        for text in (str(value), f"{number:.15g}", str(number))
    }
    twins = sorted(v for v in column.values if isinstance(v, str) and v in spelled)
    if not twins:
        return column
    notes.append(
        Note(
            f"In {named(column.term.name)}, the text {listing(twins, len(twins))} was "
            "read as the number that the column also holds."
        )
    )
    return column.recoded(
        *pd.factorize(index_of([spelled.get(v, v) for v in column.values]))
    )


def _order(values: pd.Index) -> IntArray:
    """Sorted; but bands such as "<5", "5-9" and "10+" go by their first number."""
    if values.inferred_type == "string" and all(map(_BAND.match, values)):
        bands = [_band(value) for value in values]
        return np.array(sorted(range(len(bands)), key=bands.__getitem__))
    try:
        return np.asarray(values.argsort())
    except TypeError:
        mixed = [_mixed(value) for value in values]
        return np.array(sorted(range(len(mixed)), key=mixed.__getitem__))


def _band(label: str) -> tuple[float, int, str]:
    side, number = _BAND.findall(label)[0]
    return float(number), _BAND_SIDE[side], label


def _mixed(value: Hashable) -> tuple[float, str]:
    number = as_number(value)
    return np.inf if number is None else number, str(value)
