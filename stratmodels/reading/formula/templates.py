"""Putting a column's name, or a term, into a formula."""

from __future__ import annotations

import keyword
import re
from collections.abc import Collection, Hashable
from typing import Literal, TypeAlias

from stratmodels.errors import StratModelsError
from stratmodels.reading.formula.parsing import parse_formula

Role: TypeAlias = Literal["outcome", "exposure", "strata"]
SLOT = "{}"
_STAND_IN = "_slot_"
# Words with spaces, dots or hyphens between them, which the parser leaves whole.
_PLAIN_NAME = re.compile(r"\w+([ .-]+\w+)*")


def as_term(name: Hashable, columns: Collection[Hashable]) -> str:
    """A whole term of a formula. Text that names no column is a term already."""
    if not isinstance(name, str):
        return f"Q({name!r})"
    if name not in columns or (_PLAIN_NAME.fullmatch(name) and not name.isdigit()):
        return name
    return f"Q({name!r})"


def fill(template: str, name: Hashable, columns: Collection[Hashable]) -> str:
    """The template with `name` in each slot, quoted where it has to be."""
    parts = parse_formula(template.replace(SLOT, _STAND_IN))
    terms = [*parts.outcomes, *parts.exposures, *parts.strata]
    if all(term == _STAND_IN for term in terms if _STAND_IN in term):
        return template.replace(SLOT, as_term(name, columns))
    if isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name):
        return template.replace(SLOT, name)
    return template.replace(SLOT, f"Q({name!r})" if name in columns else f"({name})")


def role_of_slot(template: object) -> Role:
    """Whether the slot is in the "outcome", the "exposure" or the "strata"."""
    examples = "'ill ~ {} | sex', '{} ~ arm | site' or 'mi ~ oc | {}'"
    if not isinstance(template, str) or SLOT not in template:
        raise StratModelsError(
            f"The formula {template!r} has no {{}} for the variables to take in turn. "
            f"Write it as {examples}, and not as an f-string."
        )
    try:
        parts = parse_formula(template.replace(SLOT, _STAND_IN))
    except StratModelsError as error:
        raise StratModelsError(str(error).replace(_STAND_IN, SLOT)) from None
    places: dict[Role, tuple[str, ...]] = {
        "outcome": parts.outcomes,
        "exposure": parts.exposures,
        "strata": parts.strata,
    }
    roles = [role for role, terms in places.items() if _STAND_IN in "".join(terms)]
    if len(roles) > 1:
        raise StratModelsError(
            f"The formula {template!r} has {{}} in both the {roles[0]} and the "
            f"{roles[1]}. Put it in one part, as in {examples}."
        )
    return roles[0]
