"""The `fillna` call that would keep the rows in which a term is blank."""

from __future__ import annotations

from collections.abc import Hashable

from stratmodels.reading.coding.distinct_values import Column
from stratmodels.reading.formula.column_names import in_formula

_OPPOSITES = {"y": "N", "yes": "No", "true": "False", "t": "F", "1": "0"}


def fillna_advice(column: Column, is_stratifier: bool = False) -> str:
    term = column.term
    binned = column.categorical and term.declared is None
    if term.tree is not None and not (is_stratifier and binned):
        names = " or ".join(in_formula(name) for name in term.columns.values())
        return (
            "If a blank stands for a value, say which inside the term, by following "
            f"{names} with .fillna(0), .fillna('N') or the like."
        )
    name = in_formula(term.column) if term.tree is None else term.name
    if is_stratifier:
        return f"To keep those rows together, write {name}.fillna('unknown')."
    value = _likely_value(column.take(column.codes >= 0).values.tolist())
    return f"If a blank means {value!r}, write {name}.fillna({value!r}) in the formula."


def _likely_value(values: list[Hashable]) -> Hashable:
    words = [value.strip().lower() for value in values if isinstance(value, str)]
    if not words:
        return 0
    for word in words:
        if word in _OPPOSITES:
            return _OPPOSITES[word]
    return "No" if len(values) == 1 else min(values, key=str)
