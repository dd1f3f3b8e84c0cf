"""The `fillna` call that would keep the rows in which a term is blank."""

from __future__ import annotations

import keyword
from collections.abc import Hashable

from stratmodels.reading.coding.distinct_values import Column

_OPPOSITES = {"y": "N", "yes": "No", "true": "False", "t": "F", "1": "0"}


def fillna_advice(column: Column, is_stratifier: bool = False) -> str:
    term = column.term
    if term.tree is not None:
        names = " or ".join(_in_formula(name) for name in term.columns.values())
        return (
            f"If a blank stands for a value, say which inside the term, by following "
            f"{names} with .fillna(0), .fillna('N') or the like."
        )
    name = _in_formula(term.column)
    if is_stratifier:
        return f"To keep those rows together, write {name}.fillna('unknown')."
    numeric = column.values.inferred_type not in ("string", "mixed", "empty")
    words = [str(value).strip().lower() for value in column.values]
    opposite = next((_OPPOSITES[x] for x in words if x in _OPPOSITES), "No")
    value = 0 if numeric else opposite
    return f"If a blank means {value!r}, write {name}.fillna({value!r}) in the formula."


def _in_formula(name: Hashable) -> str:
    plain = isinstance(name, str) and name.isidentifier()
    return str(name) if plain and not keyword.iskeyword(str(name)) else f"Q({name!r})"
