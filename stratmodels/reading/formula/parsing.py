"""Splitting ``outcome ~ exposure | strata`` into terms. Nothing is evaluated here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stratmodels.errors import StratModelsError

MAX_CHARACTERS = 2000
MAX_NESTING = 20
FOR_MATCHED_SETS = "statsmodels' ConditionalLogit, which st.compare can read"
_CLOSER = {"(": ")", "[": "]", "{": "}"}
_SHAPES = (
    "'deaths ~ region | age', or 'deaths ~ 1 | age' for one population",
    "'outcome ~ exposure | stratum'",
    "'y ~ a * b | s'",
)


@dataclass(frozen=True)
class Formula:
    outcomes: tuple[str, ...]
    exposures: tuple[str, ...]
    strata: tuple[str, ...]


def parse_formula(
    formula: object, n_exposures: int = 1, many_outcomes: bool = False
) -> Formula:
    """With `n_exposures` 0, the exposure's place holds populations, or 1 for none."""
    shape = _SHAPES[n_exposures]
    if not isinstance(formula, str):
        raise StratModelsError(
            f"formula must be text such as {shape}, not {type(formula).__name__}."
        )
    if len(formula) > MAX_CHARACTERS:
        raise StratModelsError(
            f"The formula has {len(formula):,} characters; the limit is "
            f"{MAX_CHARACTERS:,}. Make long terms into columns first."
        )
    try:
        return _parse(formula, n_exposures, many_outcomes)
    except StratModelsError as problem:
        raise StratModelsError(
            f"The formula {formula!r} {problem}. Write it as {shape}."
        ) from None


def regression_call(
    outcomes: Sequence[str],
    exposure: str,
    strata: Sequence[str],
    covariates: Sequence[str],
) -> str:
    """The call that adjusts for these covariates, for a message to show."""
    bar = f" | {' + '.join(strata)}" if strata else ""
    formula = f"{' + '.join(outcomes)} ~ {exposure}{bar}"
    return (
        f"st.RegressionStandardized.from_formula({formula!r}, data, "
        f"covariates={' + '.join(covariates)!r})"
    )


def _parse(formula: str, n_exposures: int, many_outcomes: bool) -> Formula:
    sides = _split(formula, "~")
    if len(sides) != 2:
        raise StratModelsError("must have exactly one '~'")
    exposure, *strata = _split(sides[1], "|")
    if len(strata) > 1:
        raise StratModelsError("has more than one '|' (join stratifiers with '+')")
    outcomes = _terms(sides[0], "+", "outcome")
    if len(outcomes) > 2 and not many_outcomes:
        raise StratModelsError(
            "has more outcome terms than 'events + non_events' (for ordered grades, "
            "use st.Ordinal)"
        )
    exposures = _exposures(exposure, n_exposures)
    crossed = _terms(strata[0], "+*:", "stratum") if strata else ()
    if n_exposures == 1 and len(exposures) > 1:
        call = regression_call(outcomes, exposures[0], crossed, exposures[1:])
        matched = f". With matched sets, use {FOR_MATCHED_SETS}"
        raise StratModelsError(
            "has several exposure terms. Categorical confounders go after '|', and two "
            "exposures need Interaction. For continuous confounders in a cohort or "
            f"trial, use {call}, with your other keywords{matched if crossed else ''}"
        )
    return Formula(outcomes, exposures, tuple(dict.fromkeys(crossed)))


def _exposures(text: str, wanted: int) -> tuple[str, ...]:
    if wanted == 0:
        populations = _terms(text, "+*:", "population")
        return () if populations == ("1",) else tuple(dict.fromkeys(populations))
    exposures = _terms(text, "+*:" if wanted == 1 else "*", "exposure")
    if exposures == ("1",):
        raise StratModelsError(
            "has no exposure (for the rates of one population, use st.AdjustedRates "
            "or st.SMR)"
        )
    if wanted == 2 and len(exposures) != wanted:
        raise StratModelsError("needs two exposures joined by '*'")
    return exposures


def _terms(text: str, operators: str, role: str) -> tuple[str, ...]:
    """Brackets only group, as in patsy: ``(a + b)`` is two terms and not a sum."""
    parts = _split(text, operators)
    if len(parts) > 1:
        return tuple(term for part in parts for term in _terms(part, operators, role))
    text = parts[0]
    if not text:
        raise StratModelsError(f"has an empty {role} term")
    if text[0] == "(" and [at for at, _ in _outermost(text)] == [len(text) - 1]:
        return _terms(text[1:-1], operators, role)
    return (text,)


def _split(text: str, operators: str) -> list[str]:
    cuts = [
        at
        for at, character in _outermost(text)
        if character in operators and "**" not in text[max(at - 1, 0) : at + 2]
    ]
    edges = zip([-1, *cuts], [*cuts, len(text)], strict=True)
    return [text[start + 1 : end].strip() for start, end in edges]


def _outermost(text: str) -> Iterator[tuple[int, str]]:
    """The characters outside quotes and brackets, and each outer closing bracket."""
    expected: list[str] = []
    quote, escaped = "", False
    for at, character in enumerate(text):
        if quote:
            quote = "" if character == quote and not escaped else quote
            escaped = character == "\\" and not escaped
        elif character in "'\"":
            quote = character
        elif character in _CLOSER:
            expected.append(_CLOSER[character])
            if len(expected) > MAX_NESTING:
                raise StratModelsError(f"nests brackets more than {MAX_NESTING} deep")
        elif character == "#":
            raise StratModelsError("has a '#' (quote such a name with Q('name'))")
        else:
            if character in ")]}" and (not expected or expected.pop() != character):
                raise StratModelsError(f"has a '{character}' that closes nothing")
            if not expected:
                yield at, character
    if quote or expected:
        raise StratModelsError(f"lacks a closing {quote or expected[-1]}")
