"""Names for arms and terms as a reader says them, not as a formula spells them."""

from __future__ import annotations

from collections.abc import Hashable

from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.design import Exposure
from stratmodels.reading.vocabulary import FALSE, TRUE
from stratmodels.regression.term_names import LEVEL, aliases
from stratmodels.wording import label_text


def variable_name(name: Hashable) -> str:
    """Gives "dose" for "C(dose, Treatment(0))", and drops Q() too."""
    text = label_text(name)
    if text.startswith(("C(", "Q(")):
        shortest = min(aliases(text), key=len, default=text)
        # A comma within the variable's own brackets is not the end of it.
        if all(shortest.count(a) == shortest.count(b) for a, b in ("()", "[]")):
            return shortest
    return text


def term_name(term: Hashable) -> str:
    """Gives "arm: High dose" for "arm[T.High dose]"."""
    text = label_text(term)
    if text.count("[T.") == 1 and (match := LEVEL.fullmatch(text)):
        return f"{variable_name(match[1])}: {match[2]}"
    return variable_name(text)


def arm_name(exposure: Exposure, level: Hashable) -> str:
    """The level itself; with its variable where it says nothing alone, as 1 or "no"."""
    if exposure.terms == ("exposure",) and exposure.reference == "unexposed":
        return label_text(level).capitalize()
    found = meaning(level)
    if isinstance(found, str) and not is_yes_or_no(exposure):
        return label_text(level)
    return f"{variable_name(exposure.name)} = {label_text(level)}"


def is_yes_or_no(exposure: Exposure) -> bool:
    return all(
        meaning(x) in TRUE | FALSE for x in (exposure.reference, *exposure.levels)
    )


def is_presence(exposure: Exposure) -> bool:
    """Whether "exposed" and "unexposed" say all: yes against no, or 1 against 0."""
    return is_yes_or_no(exposure) and meaning(exposure.reference) in FALSE
