"""The order of labels that carry numbers, such as doses and age bands."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from stratmodels.reading.vocabulary import REFERENCE, SCALES

_GROUPED = r"[1-9]\d{0,2}(?:[,'\s]\d{3})+(?!\d)"
# A minus sign counts only where it cannot be a hyphen: "-5 to 0", but not "dose-5".
_NUMBER = re.compile(rf"(?:(?<![\w.])[-−])?(?:{_GROUPED}|\d+(?:[.,]\d+)?|\.\d+)")
# As R and pandas write them, where a comma separates the ends.
_INTERVAL = re.compile(
    r"[\[(]\s*(-?inf|-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)\s*,"
    r"\s*(\+?inf|-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)\s*[\])]"
)
_RANGE_END = re.compile(r"[^\d/]*?(?:[-–—,]|\bto\b|\band\b)[^\d/]*")
_BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to)\b")
_ABOVE = re.compile(r"[>≥+]|\b(over|above|more|older|plus|at least)\b")
_JOINING = re.compile(r"\b(to|and|or|than|inf)\b")
_NO_DOSE = re.compile(r"(placebo|vehicle|sham|control|never|none|no|non)\b|non")
_UNKNOWN = re.compile(
    r"answer|data|respon|repl|report|record|result|info|value|known|given|stated"
    r"|applicable|available|classifi|specifi"
)


# How a label stands to its first number, in the order "<5", "5", "5-9", ">5".
_UNDER, _AT, _RANGE, _OVER = range(4)


class _Amount(NamedTuple):
    """What a label says, with its fields in the order in which they sort."""

    low: float
    side: int
    high: float
    unit: str = ""


def order_by_numbers(labels: Sequence[Hashable]) -> list[int] | None:
    """Positions of "Placebo", "5 mg", "10 mg" in that order; None if they have none.

    The numbers must share a unit, and one label without a number may mean no dose.
    """
    amounts = []
    for label in labels:
        if not isinstance(label, str) or not (found := _amount(label)):
            return None
        amounts.append(found)
    units = {x.unit for x in amounts if x.low != 0} - {""}
    if len(units) > 1 or len({x[:2] for x in amounts}) < len(amounts):
        return None
    order = sorted(range(len(amounts)), key=amounts.__getitem__)
    # Bands that overlap were misread, as "1.000+" would be beside "500-999".
    for one, other in pairwise(amounts[i] for i in order):
        grades = one.side == other.side == _OVER  # As in "1+", "2+" and "3+".
        if one.high > other.low and not grades:
            return None
    return order


def _amount(label: str) -> _Amount | None:
    text = label.strip().casefold()
    if ends := _INTERVAL.search(text):
        unit = _unit(_INTERVAL.sub(" ", text))
        return _Amount(float(ends[1]), _RANGE, float(ends[2]), unit)
    if not (first := _NUMBER.search(text)):
        no_dose = text in REFERENCE or _NO_DOSE.match(text)
        known = no_dose and (text.startswith("none") or not _UNKNOWN.search(text))
        return _Amount(-inf, _AT, -inf) if known else None
    low, before, after = _number(first[0]), text[: first.start()], text[first.end() :]
    second = _NUMBER.search(text, first.end())
    if second and _RANGE_END.fullmatch(between := text[first.end() : second.start()]):
        unit = _unit(f"{before} {between} {text[second.end() :]}")
        high = _number(second[0])
        return _Amount(low, _RANGE, high, unit) if low <= high else None
    # Any other number, such as the year of "Q3 2019", is part of the unit.
    unit = _unit(f"{before} {after}")
    if _BELOW.search(text):
        return _Amount(low, _UNDER, low, unit)
    if _ABOVE.search(text):
        return _Amount(low, _OVER, inf, unit)
    return _Amount(low, _AT, low, unit)


def follows_a_scale(meanings: Sequence[Hashable]) -> bool:
    """Whether the words rise as they stand, as "low", "medium" and "high" do."""
    return any(
        all(word in scale for word in meanings)
        and all(a < b for a, b in pairwise(map(scale.index, meanings)))
        for scale in SCALES
    )


def _number(text: str) -> float:
    text = text.replace("−", "-")
    if re.fullmatch(f"-?{_GROUPED}", text):
        return float(re.sub(r"[,'\s]", "", text))
    return float(text.replace(",", "."))


def _unit(text: str) -> str:
    """The words around an amount, without plurals and words such as "under"."""
    for pattern in (_BELOW, _ABOVE, _JOINING):
        text = pattern.sub(" ", text)
    words = [word.removesuffix("s") or word for word in re.findall(r"[^\W_]+", text)]
    return " ".join(dict.fromkeys(words))
