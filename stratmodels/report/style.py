"""`Style`: a paper's labels, digits and notes, and the functions that apply them."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any, Literal

from stratmodels.errors import StratModelsError
from stratmodels.messages import (
    Caution,
    Message,
    Reason,
    filled,
    renamed,
    without_advice,
)
from stratmodels.regression.term_names import LEVEL
from stratmodels.report import reader_names
from stratmodels.wording import label_text, level_text

# A float holds no more decimals than this.
MAX_DIGITS = 15
_QUOTED_TERM = re.compile(r"'([^']+\[T\.[^']*\])'")
# An interaction's joint effect, and the effect of one exposure at a level of the other.
_TWO_TERMS = re.compile(r"(.+\]) ([&|]) (.+\])")
# Between the factors of a regression's product: "a[T.1]:b[T.2]".
_PRODUCT = re.compile(r"(?<=\]):(?=[^\]]+\[T\.)")
_JOINS = {"&": "and", "|": "given"}
_YES_AND_NO = {"True": "Yes", "False": "No"}
_NOTES = ("all", "reader", "none")


class _Labels(Mapping[Any, str]):
    """A copy that cannot be changed, which finds a key under any of its spellings."""

    def __init__(self, given: Mapping[Any, str]) -> None:
        self._given = dict(given)
        self._found: dict[tuple[str, ...], str] = {}
        for loosely in (False, True):
            for key, label in self._given.items():
                name, *level = key if isinstance(key, tuple) else (key,)
                names = reader_names.spellings(label_text(name))
                # "I(x>1)" stands for "x > 1", but "C(x)" does not stand for "x".
                inner = names[-1:] if names[0].startswith(("I(", "Q(")) else []
                for text in [*names[1:2], *inner] if loosely else names[:1]:
                    levels = [_level_keys(x)[-1 if loosely else 0] for x in level]
                    self._found.setdefault((text, *levels), label)
                if loosely and level:
                    loose = _level_keys(level[0])[-1]
                    self._found.setdefault((names[0], loose), label)

    def find(self, name: Hashable, *level: object) -> str | None:
        if not self._found:
            return None
        levels = [(key,) for key in _level_keys(level[0])] if level else [()]
        keys = (
            (text, *key)
            for text in reader_names.spellings(label_text(name))
            for key in levels
        )
        return next((self._found[key] for key in keys if key in self._found), None)

    def __getitem__(self, key: Any) -> str:
        return self._given[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)

    def __hash__(self) -> int:
        return hash(frozenset(self._given.items()))

    def __repr__(self) -> str:
        return repr(self._given)


def _level_keys(level: object) -> tuple[str, str]:
    """A level as printed, and as one text for 1, 1.0, "1.0" and True."""
    text = level_text(level)
    loose = level_text(reader_names.level_from_text(text))
    return text, {"True": "1", "False": "0"}.get(loose, loose)


@dataclass(frozen=True)
class Style:
    """The labels, digits and notes of a paper's tables and figures.

    Pass it as ``style=`` to a summary, an export or a plot. With any style, a table
    has an estimate and its confidence interval in one column, "2.09 (1.61 to 2.70)".
    Frames and CSV keep their columns and their full precision.

    Parameters
    ----------
    labels : mapping, optional
        What to print for a column or a term, such as ``"chd"`` or ``"I(age > 45)"``,
        or for one of its levels, such as ``("smoker", 1)``. A key that matches
        nothing is ignored, so that one style serves a whole paper.
    digits : int, optional
        The decimals of estimates and their confidence intervals. A value that would
        round to zero keeps its first significant digit.
    pvalue_digits : int, optional
        The decimals of p-values. With 3, a smaller one prints as "<0.001".
    notes : {"all", "reader", "none"}, optional
        "reader" keeps the facts and leaves out the advice to the analyst. "none"
        leaves out the cautions too. The default is "reader" in Word files, LaTeX
        and figures, and "all" elsewhere.

    Examples
    --------
    >>> import stratmodels as st
    >>> style = st.Style(labels={"oc": "Oral contraceptives"}, digits=1)
    >>> style.digits
    1
    """

    labels: Mapping[Any, str] = field(default_factory=dict)
    digits: int | None = None
    pvalue_digits: int | None = None
    notes: Literal["all", "reader", "none"] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", _Labels(_checked_labels(self.labels)))
        for name, least in (("digits", 0), ("pvalue_digits", 1)):
            value = getattr(self, name)
            whole = isinstance(value, Integral) and not isinstance(value, bool)
            if value is not None and not (whole and least <= value <= MAX_DIGITS):
                raise StratModelsError(
                    f"{name}={value!r} must be a whole number of decimals, from "
                    f"{least} to {MAX_DIGITS}."
                )
        if self.notes is not None and self.notes not in _NOTES:
            raise StratModelsError(
                f"notes={self.notes!r} must be 'all', 'reader' (the facts without the "
                "advice) or 'none'."
            )


def _checked_labels(labels: Any) -> dict[Any, str]:
    if labels is None:
        return {}
    if not hasattr(labels, "items"):
        raise StratModelsError(
            f"labels={labels!r} must be a dict, such as {{'chd': 'Coronary disease'}}."
        )
    for key, label in labels.items():
        if isinstance(key, tuple) and len(key) != 2:
            raise StratModelsError(
                f"The key {key!r} of labels must be a column or a term, or one of "
                "those with a level, such as ('smoker', 1)."
            )
        if not isinstance(label, str):
            raise StratModelsError(
                f"The label of {key!r} must be text, not {label!r}. Label a level by "
                "a key of its own, as in {('smoker', 1): 'Yes'}."
            )
    return dict(labels.items())


PLAIN = Style()


def checked_style(style: Style | None) -> Style:
    """The user's `style=`, or the plain style if there is none."""
    if style is None:
        return PLAIN
    if not isinstance(style, Style):
        raise StratModelsError(
            f"style={style!r} must be a Style, such as st.Style(digits=2)."
        )
    return style


def overlaid(base: Style, style: Style | None) -> Style:
    """What `style` sets, and from `base` the rest."""
    top = checked_style(style)
    if top is PLAIN or base is PLAIN:
        return base if top is PLAIN else top
    return Style(
        {**base.labels, **top.labels},
        base.digits if top.digits is None else top.digits,
        top.pvalue_digits or base.pvalue_digits,
        top.notes or base.notes,
    )


def own_label(style: Style, name: Hashable, *level: object) -> str | None:
    """The user's label of a column or a term, or of its level, if there is one."""
    assert isinstance(style.labels, _Labels)
    return style.labels.find(name, *level)


def name_label(style: Style, name: Hashable) -> str:
    """Of a column or a term. Unlabelled, "C(x)" is "x" and "I(x>1)" is "x > 1"."""
    if (label := own_label(style, name)) is not None:
        return label
    label_of = partial(own_label, style)
    return reader_names.expression_text(label_text(name), label_of, for_readers(style))


def level_label(style: Style, name: Hashable, level: object) -> str:
    """Of one level of a column or a term. Unlabelled, 1.0 is "1"."""
    if (label := own_label(style, name, level)) is not None:
        return label
    text = level_text(level)
    return _YES_AND_NO.get(text, text) if for_readers(style) else text


def term_label(style: Style, term: Hashable) -> str:
    """Of a coefficient: "dose: high" for "C(dose)[T.high]"."""
    text = label_text(term)
    if (label := own_label(style, text)) is not None:
        return label
    if text.count("[T.") == 2 and (match := _TWO_TERMS.fullmatch(text)):
        first, second = (term_label(style, match[i]) for i in (1, 3))
        return f"({first}) {_JOINS[match[2]]} ({second})"
    if len(factors := _PRODUCT.split(text)) > 1:
        return " by ".join(f"({term_label(style, x)})" for x in factors)
    if text.count("[T.") == 1 and (match := LEVEL.fullmatch(text)):
        level = reader_names.level_from_text(match[2])
        return f"{name_label(style, match[1])}: {level_label(style, match[1], level)}"
    return name_label(style, text)


def key_label(style: Style, column: Hashable, key: Hashable) -> str:
    """Of a key in the level of an index that is named `column`."""
    if column in (None, "term") and isinstance(key, str):
        label = own_label(style, column, key)
        return term_label(style, key) if label is None else label
    return level_label(style, column, key)


def for_readers(style: Style) -> bool:
    return style.notes in ("reader", "none")


def note_in_style(style: Style, note: str) -> Message:
    """With labels for the columns and levels that its fact names."""
    note = renamed(note, partial(_in_sentence, style))
    if not for_readers(style):
        return note
    for quoted in _QUOTED_TERM.finditer(note.fact):
        note = filled(note, quoted[0], f"'{term_label(style, quoted[1])}'")
    return filled(note, " tau2 ", " τ² ")


def _in_sentence(style: Style, text: str, column: str | None) -> str:
    """The analyst sees a coefficient's name as it is, unless it has a label."""
    label = key_label(style, column, text)
    as_typed = "[T." in text and label == key_label(PLAIN, column, text)
    return text if as_typed and not for_readers(style) else label


def decimals_text(value: float, digits: int) -> str:
    """With `digits` decimals, or more where that would show a small value as 0."""
    if not math.isfinite(value):
        return f"{value:g}"
    if value and not round(value, digits):
        if abs(value) < 1e-6:
            return f"{value:.0e}"
        digits = -math.floor(math.log10(abs(float(f"{value:.0e}"))))
    return f"{value + 0.0:,.{digits}f}" if abs(value) < 1e7 else f"{value:.2e}"


def pvalue_decimals_text(value: float, digits: int) -> str:
    least = 10.0**-digits
    return f"<{least:.{digits}f}" if value < least else f"{value:.{digits}f}"


def notes_shown(style: Style, notes: Iterable[str], default: str = "all") -> list[str]:
    """Each once, cautions and reasons first. `default` is "reader" in a figure."""
    which = style.notes or default
    if which == "none":
        return []
    messages = [note_in_style(style, note) for note in notes]
    messages.sort(key=lambda x: not isinstance(x, (Caution, Reason)))
    if which == "reader":
        messages = list(map(without_advice, messages))
    return [x for x in dict.fromkeys(messages) if x]
