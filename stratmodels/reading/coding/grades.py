"""Signs that levels, as they stand, are not grades from low to high."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from itertools import takewhile
from os.path import commonprefix

from stratmodels.messages import Note, named
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.ordering import order_by_numbers
from stratmodels.reading.subsets import plain_name, subset_advice
from stratmodels.reading.vocabulary import AGREEMENT, LOOKS_MISSING, SCALES
from stratmodels.wording import listing

# Were it a grade, the empty value before a code would have about the geometric mean of
# the counts beside it. With this many, chance leaves it empty once in 1,000 times.
MIN_EXPECTED_IN_GAP = 7
# A 7 or an 8 with more of the subjects than this is a dose or a day, and not a code.
MAX_SHARE_OF_CODE = 0.1
# Three true grades stand in alphabetical order one time in 6, and four one in 24.
MIN_ALPHABETICAL_GRADES = 4
_SHORT_CODES = {7, 8, 9}
_LONG_CODES = {77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 8888, 9998, 9999}
_NO_ANSWER = re.compile(
    r"[\W\d]*(missing|unknown|refus\w+|declined to|dk|unsure|undetermined"
    r"|(do ?n.?t|does ?n.?t|do not|does not) know|prefer not|no (answer|response|data)"
    r"|not (known|sure|stated|applicable|available|asked|done|evaluable"
    r"|answered|ascertained|assessed|recorded|reported|specified))\b"
)
_COUNTER = re.compile(r"([a-z]|[ivx]+[a-c]?)\b")


def doubts_about_grades(
    term: str,
    labels: Sequence[Hashable],
    sizes: Sequence[float] | None = None,
    declared: bool = False,
) -> list[Note]:
    """`labels` run from low to high, and `sizes` are their subjects, if known.

    `declared` says that the user has written the levels out in that order.
    """
    name, doubts = plain_name(term), []
    codes = [] if declared else _codes(labels, sizes)
    if strays := _non_answers(labels) or codes:
        one = len(strays) == 1
        doubts.append(
            Note(
                f"In {named(name)}, {listing(strays, len(strays))} "
                f"{'was' if one else 'were'} ranked with the grades, but may stand "
                "for a missing answer.",
                f"If so, set {'it' if one else 'them'} to NaN, or pass "
                f"{subset_advice(name, strays)}.",
            )
        )
    if not declared and (order := _instead_of_alphabet(labels)):
        doubts.append(
            Note(
                f"The grades of {named(name)} were ranked in alphabetical order: "
                f"{listing(labels, len(labels))}.",
                f"List them from lowest to highest, as C({name}, levels={order}).",
            )
        )
    return doubts


def _non_answers(labels: Sequence[Hashable]) -> list[Hashable]:
    """Those at either end. In the middle, "don't know" was put there as neutral."""

    def is_one(label: Hashable) -> bool:
        text = str(label).strip().casefold()
        return text in LOOKS_MISSING or bool(_NO_ANSWER.match(text))

    first, last = list(takewhile(is_one, labels)), takewhile(is_one, labels[::-1])
    return [] if len(first) == len(labels) else first + list(last)[::-1]


def _codes(labels: Sequence[Hashable], sizes: Sequence[float] | None) -> list[Hashable]:
    """Usual codes for missing, beyond a gap beside grades that count from 0 or 1."""
    values = [x for label in labels if (x := as_number(label)) is not None]
    if len(values) < len(labels):
        return []
    start = 0 if 0 in values else 1
    end = next(x for x in range(start, len(values) + 2) if x not in values)
    others = [i for i, x in enumerate(values) if not start <= x < end]
    usual = all(abs(values[i]) in _SHORT_CODES | _LONG_CODES for i in others)
    if end - start < 2 or not usual:
        return []
    short = [i for i in others if values[i] in _SHORT_CODES]
    if short and sizes is not None:
        coded = sum(sizes[i] for i in short)
        in_gap = math.sqrt(sizes[values.index(end - 1)] * coded)
        rare = 9 in values or coded <= MAX_SHARE_OF_CODE * sum(sizes)
        if in_gap >= MIN_EXPECTED_IN_GAP and rare:
            short = []
    return [labels[i] for i in others if i not in short]


def _instead_of_alphabet(labels: Sequence[Hashable]) -> str:
    """The list to advise, or "" unless only the alphabet explains the order."""
    texts = [label for label in labels if isinstance(label, str)]
    if len(texts) < max(len(labels), 2) or texts != sorted(texts):
        return ""
    standing = list(range(len(texts)))
    if (order := order_by_numbers(texts)) is not None:
        return "" if order == standing else repr([texts[i] for i in order])
    words = [" ".join(text.casefold().replace("_", " ").split()) for text in texts]
    scale = max((*SCALES, AGREEMENT), key=lambda x: sum(word in x for word in words))
    ranks = [scale.index(word) for word in words if word in scale]
    if len(ranks) == len(words) and ranks != sorted(ranks):
        return repr([text for _, text in sorted(zip(ranks, texts, strict=True))])
    if len(ranks) > 1:
        return "" if ranks == sorted(ranks) else "[...]"
    stem = commonprefix(words).rpartition(" ")[0]
    numbered = all(_COUNTER.match(x.removeprefix(stem).lstrip()) for x in words)
    numbered = numbered or all(re.search(r"\d", x) for x in words)
    return "" if numbered or len(words) < MIN_ALPHABETICAL_GRADES else "[...]"
