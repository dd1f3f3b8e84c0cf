"""Which two levels a coefficient compares, whatever its term is called."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from stratmodels.reading.design import Exposure
from stratmodels.regression.term_names import LEVEL, aliases, variable_of


class Contrast(NamedTuple):
    """Levels are given by `level_key`. A slope has neither; "" is unknown."""

    variable: str
    level: str = ""
    reference: str = ""


def level_key(level: Hashable) -> str:
    """One spelling for 1, 1.0, "1.0" and True."""
    text = {"True": "1", "False": "0"}.get(str(level), str(level))
    whole, _, decimals = text.partition(".")
    if whole.lstrip("-").isdigit() and not decimals.strip("0"):
        return whole
    return text


def as_float(key: str) -> float | None:
    try:
        return float(key)
    except ValueError:
        return None


def of_exposure(exposure: Exposure) -> dict[str, Contrast]:
    """The contrast of each term, or for an interaction of each exposure alone."""
    if exposure.factors:
        first, second = map(of_exposure, exposure.factors)
        return first | second
    found = {}
    for term, level in zip(exposure.terms, exposure.levels, strict=True):
        keys = level_key(level), level_key(exposure.reference)
        if not LEVEL.fullmatch(term) and as_float(keys[0]) is None:
            # Counts without a formula: "exposed" against "unexposed".
            keys = "1", "0"
        found[term] = Contrast(variable_of(term), *keys)
    return found


def of_name(term: str) -> Contrast:
    """As much as a term's name tells."""
    match = LEVEL.fullmatch(term) if aliases(term) else None
    return Contrast(variable_of(term), level_key(match[2]) if match else "")
