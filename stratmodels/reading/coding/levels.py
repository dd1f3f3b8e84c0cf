"""Which value is the event, and which level is the reference."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError, warn_about_data
from stratmodels.messages import Note, Reason, named, quoted
from stratmodels.methods.arrays import Array, FloatArray, IntArray
from stratmodels.reading import vocabulary
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.coding.blanks import fillna_advice
from stratmodels.reading.coding.distinct_values import Column, check_finite, index_of
from stratmodels.reading.coding.ordering import follows_a_scale, order_by_numbers
from stratmodels.reading.coding.spelling import check_spellings
from stratmodels.reading.design import Exposure
from stratmodels.reading.vocabulary import SPACES
from stratmodels.wording import counted, label_text

MAX_LEVELS = 1000


def meaning(value: Hashable) -> Hashable:
    """What is left of a value without its type, letter case and stray spaces."""
    if (number := as_number(value)) is not None:
        return number
    if not isinstance(value, str):
        return value
    words = unicodedata.normalize("NFKC", value.strip(SPACES)).casefold().split()
    return " ".join(words)


def _truth(found: Hashable) -> Hashable:
    return (
        1.0 if found in vocabulary.TRUE else 0.0 if found in vocabulary.FALSE else found
    )


@dataclass(frozen=True, eq=False)
class Levels:
    """A column's values in order, with all spellings of one value as one level."""

    name: str
    codes: IntArray
    meanings: list[Hashable]
    labels: list[Hashable]
    rows: FloatArray
    logical: bool
    # How to write the term inside another.
    code: str

    def find(self, wanted: Any) -> int | None:
        if isinstance(wanted, bytes):
            wanted = wanted.decode("utf-8", "replace")
        if not isinstance(wanted, Hashable):
            return None
        sought = _truth(meaning(wanted)) if self.logical else meaning(wanted)
        texts = [label_text(label) for label in self.labels]
        if label_text(wanted) in texts:
            return texts.index(label_text(wanted))
        found = [i for i, x in enumerate(self.meanings) if meaning(x) == sought]
        return found[0] if len(found) == 1 else None

    def among(self, words: set[Any]) -> list[int]:
        return [i for i, found in enumerate(self.meanings) if found in words]

    def __str__(self) -> str:
        shown = [
            f"{label!r} ({counted(rows, 'row')})"
            for label, rows in zip(self.labels[:10], self.rows, strict=False)
        ]
        more = len(self.labels) - len(shown)
        return ", ".join(shown) + (f" and {more:,} more" if more else "")


def read_levels(
    column: Column, rows: FloatArray, notes: list[str], keep_case: bool = False
) -> Levels:
    """With `keep_case`, only the vocabulary's words merge across letter case."""
    name = column.term.name
    check_finite(name, column.values)
    values = [
        v.strip(SPACES) if isinstance(v, str) else v for v in column.values.tolist()
    ]
    values = [v.item() if isinstance(v, (np.number, np.bool_)) else v for v in values]
    meanings = [meaning(value) for value in values]
    if logical := set(meanings) <= vocabulary.TRUE | vocabulary.FALSE:
        meanings = [_truth(found) for found in meanings]
    elif keep_case:
        meanings = [
            value if isinstance(found, str) and found not in vocabulary.KNOWN else found
            for value, found in zip(values, meanings, strict=True)
        ]
    rows_of_value = np.bincount(column.codes, rows)
    spellings: dict[Hashable, list[int]] = {}
    for i, found in enumerate(meanings):
        spellings.setdefault(found, []).append(i)
    label = {
        found: values[min(same, key=lambda i: (-rows_of_value[i], repr(values[i])))]
        for found, same in spellings.items()
    }
    order = list(spellings)
    if not column.categorical:
        try:
            order.sort(key=lambda m: (1, label[m]) if isinstance(m, str) else (0, m))
        except TypeError:
            order.sort(key=str)
    for found in order:
        if len(spellings[found]) > 1:
            texts = sorted(repr(column.values[i]) for i in spellings[found])
            notes.append(
                Note(f"In {named(name)}, {', '.join(texts)} were read as one value.")
            )
    position = {found: i for i, found in enumerate(order)}
    codes = np.array([position[found] for found in meanings])[column.codes]
    labels = [label[found] for found in order]
    totals: Array = np.bincount(codes, rows)
    return Levels(name, codes, order, labels, totals, logical, column.term.code)


def code_outcome(
    levels: Levels, event: Any, notes: list[str]
) -> tuple[FloatArray, str]:
    """Whether each cell has the event, and the event in words."""
    name = levels.name
    if len(levels.labels) > 2:
        raise StratModelsError(
            f"The outcome {name} must have two values, but has {levels}. Set codes "
            f"for missing to NaN, or combine values with I({levels.code} == ...). "
            "If it counts events, pass trials= or person_time=. If its values are "
            "ordered grades, use st.Ordinal."
        )
    if event is None:
        events = levels.among(vocabulary.EVENT)
        others = levels.among(vocabulary.NON_EVENT)
        if max(len(events), len(others)) > 1 or len(events + others) < len(
            levels.labels
        ):
            raise StratModelsError(
                f"Cannot tell which value of the outcome {name} is the event: it has "
                f"{levels}. Say which with event=."
            )
        found = events[0] if events else None
    elif (found := levels.find(event)) is None and len(levels.labels) == 2:
        raise StratModelsError(
            f"event={event!r} is not a value of {name}, which has {levels}. Pass one "
            "of those."
        )
    if found is None:
        notes.append(f"No row has the event: {name} is always {levels.labels[0]!r}.")
        text = f"{name} other than {label_text(levels.labels[0])}"
        return np.zeros(len(levels.codes)), text
    text = f"{name} = {label_text(levels.labels[found])}"
    return (levels.codes == found).astype(float), text


def code_exposure(
    column: Column, rows: FloatArray, reference: Any, notes: list[str]
) -> tuple[IntArray, Exposure]:
    """Each cell's level, 0 for the reference, and the levels' names."""
    name, declared = column.term.name, column.term.declared
    code = column.term.code
    as_levels = column.categorical or declared is not None
    many = f"The exposure {name} has {len(column.values):,} different values"
    if len(column.values) > MAX_LEVELS:
        raise StratModelsError(
            f"{many}. Bin it with pd.cut(); C() takes at most {MAX_LEVELS:,} levels. "
            "For a rate in each of many regions, use st.AdjustedRates or st.SMR."
        )
    levels = read_levels(column, rows, notes, keep_case=declared is not None)
    numeric = all(isinstance(found, float) for found in levels.meanings)
    if len(levels.labels) == 1:
        fix = (
            "Check the column, any subset, and its missing values. For the rates of "
            "one population, use st.AdjustedRates or st.SMR with 'deaths ~ 1 | age'."
        )
        if column.blank_rows:
            fix = fillna_advice(column)
        elif len(column.values) > 1 and not numeric:
            fix = f"Spellings were merged; if letter case matters, write C({code})."
        raise StratModelsError(
            Reason(
                f"The exposure {name} has only one level, {levels}, so there is "
                "nothing to compare.",
                fix,
            )
        )
    if len(levels.labels) > 2 and numeric and not as_levels:
        raise StratModelsError(
            f"The exposure {name} is numeric with more than two values: {levels}. "
            f"Write C({code}) to compare each with a reference, bin it with "
            f"pd.cut({code}, edges), or set codes for missing to NaN."
        )
    if words := [label for label in levels.labels if isinstance(label, str)]:
        meant = declared.levels if declared else None
        check_spellings(name, index_of(words), notes, meant or ())
    base = _reference(
        levels,
        reference,
        declared.reference if declared else None,
        notes,
        column.ordered,
    )
    compared = [label for i, label in enumerate(levels.labels) if i != base]
    terms = [f"{name}[T.{label}]" for label in compared]
    plain = all(
        isinstance(label, numbers.Real) and not isinstance(label, bool)
        for label in levels.labels
    )
    # A GLM's slope is this effect only if the level is one above the reference.
    if plain and not as_levels and compared[0] - levels.labels[base] == 1:  # type: ignore[operator]
        terms = [name]
    order, arbitrary = rank_levels(levels, column)
    exposure = Exposure(
        name,
        levels.labels[base],
        tuple(compared),
        tuple(terms),
        reference_position=base,
        ranking=tuple(0 if i == base else i + (i < base) for i in order),
        arbitrary_order=arbitrary,
    )
    codes = levels.codes
    return np.where(codes == base, 0, codes + (codes < base)), exposure


def rank_levels(levels: Levels, column: Column) -> tuple[list[int], str]:
    """The levels' positions from low to high, and that order's name if arbitrary."""
    standing = list(range(len(levels.labels)))
    if column.ordered:
        return standing, ""
    if not any(isinstance(found, str) for found in levels.meanings):
        with suppress(TypeError):
            return list(np.argsort(index_of(levels.meanings)).tolist()), ""
    texts = [label_text(label) for label in levels.labels]
    if (by_number := order_by_numbers(texts)) is not None:
        return by_number, ""
    if follows_a_scale(levels.meanings):
        return standing, ""
    if column.categorical and texts != sorted(texts):
        return standing, "the order of an unordered categorical"
    return standing, "alphabetical order"


def _reference(
    levels: Levels, argument: Any, treatment: Any, notes: list[str], ordered: bool
) -> int:
    chosen = set()
    if type(treatment) is int and levels.find(treatment) is None:
        size = len(levels.labels)
        if -size <= treatment < size:
            notes.append(
                Note(
                    f"The reference is {levels.labels[treatment]!r}.",
                    f"Treatment({treatment}) was read as a position, as patsy does.",
                )
            )
            treatment = levels.labels[treatment]
    for given, text in ((argument, "reference={!r}"), (treatment, "Treatment({!r})")):
        if given is not None:
            if (found := levels.find(given)) is None:
                raise StratModelsError(
                    f"{text.format(given)} is not a level of {levels.name}, which has "
                    f"{levels}. Pass one of those."
                )
            chosen.add(found)
    if len(chosen) > 1:
        raise StratModelsError(
            f"reference={argument!r} contradicts Treatment({treatment!r}) in the "
            "formula. Give only one of them."
        )
    if chosen:
        return chosen.pop()
    candidates = levels.among(vocabulary.REFERENCE)
    first = candidates[0] if candidates else 0
    exposed_first = isinstance(levels.meanings[first], str) and first in levels.among(
        vocabulary.EXPOSED
    )
    # Whoever ordered the levels chose the first, though perhaps only to display it.
    declared = ordered and not candidates and not exposed_first
    if len(candidates) != 1 and not declared:
        shown = quoted(levels.labels[first], of=levels.name)
        notes.append(
            Note(
                f"The reference level of {named(levels.name)} is {shown} "
                "only because it comes first.",
                "Choose another with reference=.",
            )
        )
        if exposed_first:
            warn_about_data(
                f"{notes[-1]} As it stands, the comparison may be reversed."
            )
        elif not candidates and (control := _likely_control(levels.labels)):
            warn_about_data(
                f"The reference level of {levels.name} is {levels.labels[0]!r} only "
                f"because it comes first, but {control!r} looks like the control. If "
                f"it is, pass reference={control!r}."
            )
    return first


def _likely_control(labels: list[Hashable]) -> Hashable | None:
    """A later label that names a control, or denies the first: "Non-drinker"."""
    first, *others = (re.findall(r"[^\W\d_]+", str(x).casefold()) for x in labels)
    denials = ("no", "non", "not")
    if not first or vocabulary.CONTROL_WORDS.union(denials).intersection(first):
        return None
    for label, words in zip(labels[1:], others, strict=True):
        denies = "".join(words) in [x + "".join(first) for x in denials]
        if denies or vocabulary.CONTROL_WORDS.intersection(words):
            return label
    return None
