"""The order of labels that carry numbers, such as doses and age bands."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise

from stratmodels.reading.vocabulary import REFERENCE, SCALES

# A minus sign counts only where it cannot be a hyphen: "-5 to 0", but not "dose-5".
_NUMBER = re.compile(
    r"(?:(?<![\w.])[-−])?(?:[1-9]\d{0,2}(?:,\d{3})+(?!\d)|\d+(?:[.,]\d+)?|\.\d+)"
)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")
_BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to)\b")
_ABOVE = re.compile(r"[>≥+]|\b(over|above|more|older|plus|at least)\b")
_JOINING = re.compile(r"\b(to|and|or|than|inf)\b")
_NO_DOSE = re.compile(r"(placebo|vehicle|sham|control|never|none|no|non)\b|non")


def order_by_numbers(labels: Sequence[Hashable]) -> list[int] | None:
    """Positions of "Placebo", "5 mg", "10 mg" in that order; None if they have none.

    The numbers must share a unit, and one label without a number may mean no dose.
    """
    keys, units = [], set()
    for label in labels:
        if not isinstance(label, str):
            return None
        text = label.strip().casefold()
        if found := _NUMBER.search(text):
            keys.append((_number(found.group()), _side(text, found.end())))
            if keys[-1][0] != 0:
                units.add(_unit(text))
        elif text in REFERENCE or _NO_DOSE.match(text):
            keys.append((float("-inf"), 0))
        else:
            return None
    if len(units - {""}) > 1 or len(set(keys)) < len(keys):
        return None
    return sorted(range(len(keys)), key=keys.__getitem__)


def follows_a_scale(meanings: Sequence[Hashable]) -> bool:
    """Whether the words rise as they stand, as "low", "medium" and "high" do."""
    return any(
        all(word in scale for word in meanings)
        and all(a < b for a, b in pairwise(map(scale.index, meanings)))
        for scale in SCALES
    )


def _number(text: str) -> float:
    text = text.replace("−", "-")
    return float(text.replace(",", "" if _THOUSANDS.fullmatch(text) else "."))


def _side(text: str, end: int) -> int:
    """Sorts "<5" before "5", and that before "5-9" and ">5"."""
    if _NUMBER.search(text, end):
        return 1
    if _BELOW.search(text):
        return -1
    return 2 if _ABOVE.search(text) else 0


def _unit(text: str) -> str:
    """The words around the numbers, without plurals and words such as "under"."""
    for pattern in (_NUMBER, _BELOW, _ABOVE, _JOINING):
        text = pattern.sub(" ", text)
    words = [word.removesuffix("s") or word for word in re.findall(r"[^\W_]+", text)]
    return " ".join(dict.fromkeys(words))
