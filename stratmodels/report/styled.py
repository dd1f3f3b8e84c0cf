"""Text that a style can write again, so that a summary is built once for all styles.

Put these in the cells, headers, captions and fields of a summary, and `Summary` does
the rest. An f-string gives plain text again: join pieces with `phrase` or `listed`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial

import pandas as pd

from stratmodels.messages import Message, prefixed
from stratmodels.reading.coding.levels import meaning
from stratmodels.reading.vocabulary import TRUE
from stratmodels.report.reader_names import level_from_text
from stratmodels.report.style import (
    PLAIN,
    Style,
    for_readers,
    key_label,
    level_label,
    name_label,
    note_in_style,
    own_label,
    term_label,
)
from stratmodels.wording import label_text

_AROUND_OUTCOMES = re.compile(
    r"(, against |, out of | other than | \(number of events\)$|^a higher )"
)
_SYMBOLS = {"chi2": "χ²", "tau2": "τ²", "I2": "I²"}


class Styled(str):
    """Its text in the plain style. `write` must pickle, so it is never a lambda."""

    write: Callable[[Style], str] | None = None

    def in_style(self, style: Style) -> str:
        return self if self.write is None else self.write(style)


def written(write: Callable[[Style], str]) -> Styled:
    text = Styled(write(PLAIN))
    text.write = write
    return text


def in_style(text: str, style: Style) -> str:
    if isinstance(text, Message):
        return note_in_style(style, text)
    return text.in_style(style) if isinstance(text, Styled) else text


def name(column: Hashable) -> Styled:
    """A column or a term."""
    return written(partial(name_label, name=column))


def term_as_typed(text: Hashable) -> Styled:
    """Unless it has a label of its very own, and not just its column's."""
    return written(partial(_as_typed, text=text))


def _as_typed(style: Style, text: Hashable) -> str:
    return style.labels.get(text, label_text(text))


def covariate(factors: Sequence[str]) -> Styled:
    """A regression's term, whose coding the analyst sees unless it has a label."""
    return written(partial(_covariate, factors))


def _covariate(factors: Sequence[str], style: Style) -> str:
    labels = [name_label(style, x) for x in factors]
    if for_readers(style) or labels != [name_label(PLAIN, x) for x in factors]:
        return " by ".join(labels)
    return ":".join(factors)


def level(column: Hashable, value: object) -> Styled:
    return written(partial(level_label, name=column, level=value))


def term(coefficient: Hashable) -> Styled:
    """A coefficient's name, such as "dose[T.high]"."""
    return written(partial(term_label, term=coefficient))


def parameter(index: pd.Index, key: Hashable) -> Styled:
    """A key of `params`, which the analyst sees as it is unless it has a label."""
    return written(partial(_parameter, raw=label_text(key), readable=row(index, key)))


def _parameter(style: Style, raw: str, readable: Styled) -> str:
    text = readable.in_style(style)
    unchanged = text == readable and not for_readers(style)
    # A group's label is no name of the analyst's.
    return raw if unchanged and "[T." in raw else text


def method(option: str) -> Styled:
    """As ``method=`` takes it, or for a reader as a proper name: "Wald"."""
    return written(partial(_method, option=option))


def _method(style: Style, option: str) -> str:
    if for_readers(style):
        return "-".join(x[:1].upper() + x[1:] for x in option.split("-"))
    return option


def symbol(text: str) -> Styled:
    """For a reader, "chi2" is "χ²"."""
    return by_audience(text, _SYMBOLS.get(text, text))


def rate_unit(text: str) -> Styled:
    """Such as "per 1,000 pyrs", whose last part may be a column."""
    found = re.fullmatch(r"(per \S+ )(.+)", text)
    return phrase(found[1], name(found[2])) if found else phrase(text)


def event(text: str) -> Styled:
    """From `Design.event`, such as "chd = 1" or "deaths, out of n"."""
    return written(partial(_event, text=text))


def _event(style: Style, text: str) -> str:
    outcome, equals, value = text.partition(" = ")
    if not equals:
        pieces = _AROUND_OUTCOMES.split(text)
        # A paper's reader needs no name for the column that holds the totals.
        counts = pieces[1:2] in ([", out of "], [" (number of events)"])
        labels = [own_label(style, x) for x in pieces[::2]]
        if counts and labels[0] and not any(labels[1:]):
            return labels[0]
        pieces[::2] = [name_label(style, x) for x in pieces[::2]]
        return "".join(pieces)
    found = level_from_text(value)
    label = own_label(style, outcome)
    if label and meaning(value) in TRUE and own_label(style, outcome, found) is None:
        return label
    return f"{name_label(style, outcome)} = {level_label(style, outcome, found)}"


def by_audience(analyst: str, reader: str) -> Styled:
    """One text where advice is printed, and another where only facts are."""
    return written(partial(_by_audience, analyst, reader))


def _by_audience(analyst: str, reader: str, style: Style) -> str:
    return in_style(reader if for_readers(style) else analyst, style)


def about(opening: str, message: str) -> Styled:
    """A note or a caution behind words that a style may rewrite."""
    return written(partial(_about, opening, message))


def _about(opening: str, message: str, style: Style) -> str:
    return prefixed(in_style(opening, style), in_style(message, style))


def phrase(*pieces: str) -> Styled:
    return listed(pieces, "")


def listed(pieces: Iterable[str], separator: str = ", ") -> Styled:
    return written(partial(_joined, pieces=tuple(pieces), separator=separator))


def _joined(style: Style, pieces: Sequence[str], separator: str) -> str:
    return separator.join(in_style(piece, style) for piece in pieces)


def names(index: pd.Index) -> Styled:
    """The columns whose levels an index holds."""
    return listed(name(x or "term") for x in index.names)


def row(index: pd.Index, key: Hashable) -> Styled:
    """A key of an index: levels of the columns it is named for, or coefficients."""
    keys = key if index.nlevels > 1 and isinstance(key, tuple) else (key,)
    pairs = zip(index.names, keys, strict=True)
    return listed(written(partial(key_label, column=x, key=k)) for x, k in pairs)
