"""Names for arms and terms as a reader says them, not as a formula spells them."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.design import Exposure
from stratmodels.reading.vocabulary import FALSE, TRUE
from stratmodels.regression.term_names import LEVEL, aliases
from stratmodels.report.style import Style, level_label, name_label, own_label
from stratmodels.report.styled import in_style, written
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
    alone = isinstance(meaning(level), str) and not is_yes_or_no(exposure)
    return written(partial(_arm_name, exposure.name, level, alone))


def _arm_name(name: str, level: Hashable, alone: bool, style: Style) -> str:
    text = level_label(style, name, level)
    if own_label(style, name, level) is not None:
        alone = says_enough(text)
    return text if alone else f"{name_label(style, name)} = {text}"


def says_enough(label: str | None) -> bool:
    """Whether a level's label can stand without its variable, as "Yes" cannot."""
    found = None if label is None else meaning(label)
    return isinstance(found, str) and found not in TRUE | FALSE


def unless_yes_and_no(short: str, full: str, level: str, reference: str) -> str:
    """`full` where a style has given the levels names other than yes and no."""
    return written(partial(_unless_yes_and_no, short, full, level, reference))


def _unless_yes_and_no(
    short: str, full: str, level: str, reference: str, style: Style
) -> str:
    yes, no = (meaning(in_style(x, style)) for x in (level, reference))
    return in_style(short if yes in TRUE and no in FALSE else full, style)


def is_yes_or_no(exposure: Exposure) -> bool:
    return all(
        meaning(x) in TRUE | FALSE for x in (exposure.reference, *exposure.levels)
    )


def is_presence(exposure: Exposure) -> bool:
    """Whether "exposed" and "unexposed" say all: yes against no, or 1 against 0."""
    return is_yes_or_no(exposure) and meaning(exposure.reference) in FALSE
