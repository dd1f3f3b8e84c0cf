"""The three kinds of thing that a result says: notes, reasons and cautions.

Each is a fact, which a paper's reader can use, and optional advice for the analyst,
which may name Python calls. As a string it is the two joined. Joining or formatting
strings gives a plain string again, so use `prefixed` and `joined` to keep them apart.

A fact marks the user's columns and levels with `named`, so that a report can put labels
in their place. Searching for them would not do: a column may be called "set" or "time".
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

_Kind = TypeVar("_Kind", bound="Message")
# Unicode keeps these characters for a program's own use, so no data hold them.
_OPEN, _OF, _CLOSE = "\ufdd0", "\ufdd1", "\ufdd2"
_MARK = re.compile(f"{_OPEN}(.*?)(?:{_OF}(.*?))?{_CLOSE}", re.DOTALL)


class Message(str):
    """A `fact` and its `advice`, each in whole sentences. Either may be empty."""

    fact: str
    advice: str
    # The whole text and the fact, with the marks of `named`, to build other messages.
    marked: str
    marked_fact: str

    def __new__(cls: type[_Kind], fact: str, advice: str = "") -> _Kind:
        text = " ".join(filter(None, (fact, advice)))
        return _of_parts(cls, text, str(fact), str(advice))

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        # Pickle restores the two parts after the text.
        return str(self), ""


class Note(Message):
    """What was dropped, corrected or assumed."""


class MissingValues(Note):
    """The note on rows that were dropped, which a table may show as a column."""


class Reason(Message):
    """Why a number is missing."""


class Caution(Message):
    """Why an interval or a test may be unreliable."""


class DataCaution(Caution):
    """A caution among the data's notes, which holds for every interval from them."""


def named(text: object, of: Hashable = None) -> str:
    """A column or a term, or a level `of` one. Only a `Message` removes the marks."""
    return f"{_OPEN}{text}{'' if of is None else f'{_OF}{of}'}{_CLOSE}"


def quoted(value: object, of: Hashable = None) -> str:
    """As `named`, inside the quotes that Python would write around it."""
    return repr(value).replace(str(value), named(value, of), 1)


def renamed(text: str, write: Callable[[str, str | None], str]) -> Message:
    """The message with what `write` makes of the arguments of each `named`."""
    message = as_message(text)
    if _OPEN not in message.marked:
        return message
    whole, fact = (
        _MARK.sub(lambda found: write(found[1], found[2]), x)
        for x in (message.marked, message.marked_fact)
    )
    return _of_parts(type(message), whole, fact, message.advice)


def without_advice(text: str) -> Message:
    message = as_message(text)
    return type(message)(message.marked_fact)


def data_caution(notes: Iterable[str]) -> str:
    """The first of the notes that is a `DataCaution`, or ""."""
    return next((note for note in notes if isinstance(note, DataCaution)), "")


def as_message(text: str) -> Message:
    """A plain string is a note that has no advice."""
    return text if isinstance(text, Message) else Note(text)


def fact_of(text: str) -> str:
    """The part of a message that is meant for a paper's reader."""
    return as_message(text).fact


def reason_from(error: Exception) -> Message:
    """An error as the reason for an empty row, with the same text.

    An error speaks to the analyst, unless it was raised with a `Reason`.
    """
    if error.args and isinstance(error.args[0], Message):
        return error.args[0]
    return _of_parts(Reason, str(error), "It could not be analysed.", str(error))


def prefixed(prefix: str, text: str) -> Message:
    """The message, begun with words that say what it is about."""
    message = as_message(text)
    if not message.fact:
        return type(message)("", prefix + message.advice)
    whole, fact = prefix + message.marked, prefix + message.marked_fact
    return _of_parts(type(message), whole, fact, message.advice)


def uncapitalized(text: str) -> Message:
    """The message with a small first letter, to follow other words."""
    message = as_message(text)
    whole, fact = (x[:1].lower() + x[1:] for x in (message.marked, message.marked_fact))
    return _of_parts(type(message), whole, fact, message.advice)


def filled(text: str, slot: str, value: str) -> Message:
    """The message with `value` in the place of `slot`."""
    message = as_message(text)
    value = value.marked if isinstance(value, Message) else value
    parts = message.marked, message.marked_fact, message.advice
    return _of_parts(type(message), *(x.replace(slot, value) for x in parts))


def joined(texts: Iterable[str]) -> Message:
    """Several messages in one, which is a caution if any of them is.

    Its text keeps each piece of advice beside its fact.
    """
    messages = [as_message(text) for text in texts if text]
    kinds = (k for k in (Caution, Reason) if any(isinstance(x, k) for x in messages))
    kind = next(kinds, Note)
    fact = " ".join(x.marked_fact for x in messages if x.fact)
    advice = " ".join(x.advice for x in messages if x.advice)
    return _of_parts(kind, " ".join(x.marked for x in messages), fact, advice)


def _of_parts(kind: type[_Kind], text: str, fact: str, advice: str) -> _Kind:
    message = str.__new__(kind, _unmarked(text))
    message.fact, message.advice = _unmarked(fact), _unmarked(advice)
    message.marked, message.marked_fact = text, fact
    return message


def _unmarked(text: str) -> str:
    return _MARK.sub(lambda found: found[1], text) if _OPEN in text else text
