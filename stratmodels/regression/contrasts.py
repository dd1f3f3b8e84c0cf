"""Which two levels a coefficient compares, whatever its term is called."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from stratmodels.reading.design import Exposure
from stratmodels.regression.term_names import LEVEL, aliases, factor_of, variable_in
from stratmodels.wording import label_text


class Contrast(NamedTuple):
    """Levels are given by `level_key`. A slope has neither; "" is unknown."""

    variable: str
    level: str = ""
    reference: str = ""


def level_key(level: Hashable) -> str:
    """One spelling for 1, 1.0, "1.0" and True."""
    text = label_text(level)
    text = {"True": "1", "False": "0"}.get(text, text)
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
        found[term] = Contrast(variable_of(exposure), *keys)
    return found


def variable_of(exposure: Exposure) -> str:
    """The variable as a regression names it: "x" for the exposure "C(x)"."""
    term = exposure.terms[0]
    # Counts have the term "exposure", whatever their rows are called.
    return variable_in(exposure.name if term.startswith(exposure.name) else term)


def of_name(term: str) -> Contrast:
    """As much as a term's name tells."""
    if not aliases(term):
        return Contrast(term)
    match = LEVEL.fullmatch(term)
    return Contrast(variable_in(factor_of(term)), level_key(match[2]) if match else "")
