"""The `fillna` call that would keep the rows in which a term is blank."""

from __future__ import annotations

import ast
from collections.abc import Hashable

import numpy as np

from stratmodels.methods.arrays import BoolArray
from stratmodels.reading.coding.distinct_values import Column
from stratmodels.reading.counting import MISSING
from stratmodels.reading.formula.column_names import in_formula

_READ_AS_MISSING = ("None", "NA", "N/A", "n/a", "null", "NULL")
_OPPOSITES = {"y": "N", "yes": "No", "true": "False", "t": "F", "1": "0"}


def was_blank(column: Column) -> BoolArray:
    """The cells that are blank, or hold what a term such as x.fillna(0) puts there."""
    codes = [MISSING]
    match column.term.tree:
        case ast.Call(ast.Attribute(ast.Name(), "fillna"), [ast.Constant(value)]):
            codes += [i for i, x in enumerate(column.values) if x == value]
    return np.isin(column.codes, codes)


def fillna_advice(column: Column, is_stratifier: bool = False) -> str:
    term = column.term
    binned = column.categorical and term.declared is None
    declared = (term.declared.levels if term.declared else None) or ()
    if lost := [x for x in declared if x in _READ_AS_MISSING]:
        return (
            f"pandas reads the level {lost[0]!r} as missing, unless you pass "
            "keep_default_na=False to read_csv."
        )
    if term.tree is not None and not (is_stratifier and binned):
        names = " or ".join(in_formula(name) for name in term.columns.values())
        return (
            "If a blank stands for a value, say which inside the term, by following "
            f"{names} with .fillna() and that value."
        )
    name = in_formula(term.column) if term.tree is None else term.name
    if is_stratifier:
        return f"To keep those rows together, write {name}.fillna('unknown')."
    value = _likely_value(column.take(column.codes >= 0).values.tolist())
    if value is None:
        return f"If a blank stands for a value, write {name}.fillna() with that value."
    return f"If a blank means {value!r}, write {name}.fillna({value!r}) in the formula."


def _likely_value(values: list[Hashable]) -> Hashable:
    words = [value.strip().lower() for value in values if isinstance(value, str)]
    if not words:
        return 0
    for word in words:
        if word in _OPPOSITES:
            return _OPPOSITES[word]
    return "No" if len(values) == 1 else None
