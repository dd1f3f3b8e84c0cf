"""The three kinds of thing that a result says: notes, reasons and cautions.

Each is a fact, which a paper's reader can use, and optional advice for the analyst,
which may name Python calls. As a string it is the two joined. Joining or formatting
strings gives a plain string again, so use `prefixed` and `joined` to keep them apart.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

_Kind = TypeVar("_Kind", bound="Message")


class Message(str):
    """A `fact` and its `advice`, each in whole sentences. Either may be empty."""

    fact: str
    advice: str

    def __new__(cls: type[_Kind], fact: str, advice: str = "") -> _Kind:
        message = super().__new__(cls, " ".join(filter(None, (fact, advice))))
        message.fact, message.advice = str(fact), str(advice)
        return message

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
    return _of_parts(
        type(message), prefix + message, prefix + message.fact, message.advice
    )


def uncapitalized(text: str) -> Message:
    """The message with a small first letter, to follow other words."""
    message = as_message(text)
    whole, fact = (x[:1].lower() + x[1:] for x in (message, message.fact))
    return _of_parts(type(message), whole, fact, message.advice)


def filled(text: str, slot: str, value: str) -> Message:
    """The message with `value` in the place of `slot`."""
    message = as_message(text)
    parts = (x.replace(slot, value) for x in (message, message.fact, message.advice))
    return _of_parts(type(message), *parts)


def joined(texts: Iterable[str]) -> Message:
    """Several messages in one, which is a caution if any of them is.

    Its text keeps each piece of advice beside its fact.
    """
    messages = [as_message(text) for text in texts if text]
    kinds = (k for k in (Caution, Reason) if any(isinstance(x, k) for x in messages))
    kind = next(kinds, Note)
    fact = " ".join(x.fact for x in messages if x.fact)
    advice = " ".join(x.advice for x in messages if x.advice)
    return _of_parts(kind, " ".join(messages), fact, advice)


def _of_parts(kind: type[Message], text: str, fact: str, advice: str) -> Message:
    message = kind(text)
    message.fact, message.advice = fact, advice
    return message
