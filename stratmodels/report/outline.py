"""Rows under headings, and the text of their groups: shared by tables and plots."""

from __future__ import annotations

import string
from collections.abc import Hashable, Iterator, Mapping, Sequence
from math import nan
from typing import Any, NamedTuple

import pandas as pd

from stratmodels.messages import (
    Caution,
    Message,
    Note,
    Reason,
    joined,
    prefixed,
    without_advice,
)
from stratmodels.report import numbers
from stratmodels.wording import counted, label_text, level_text


class Entry(NamedTuple):
    label: str
    depth: int
    # The row itself, or for a heading the first row under it.
    position: int
    # 0 for a row, 1 for the heading right above rows, and so on outward.
    height: int


def outline(
    index: pd.Index, labels: Sequence[Sequence[str]] | None = None
) -> Iterator[Entry]:
    """All but the last level of the index are headings. An empty label is skipped.

    `labels` has the texts to show for each key. An index cannot hold them, as it
    would take the level "1" of one variable for the "1" of another.
    """
    above: list[Hashable] = []
    for position, key in enumerate(index):
        parts = key if index.nlevels > 1 else (key,)
        texts = [*map(level_text, parts)] if labels is None else labels[position]
        kept = [i for i, part in enumerate(parts) if label_text(part)] or [-1]
        headings = [parts[i] for i in kept[:-1]]
        for depth, at in enumerate(kept[:-1]):
            if headings[: depth + 1] != above[: depth + 1]:
                yield Entry(texts[at], depth, position, len(headings) - depth)
        yield Entry(texts[kept[-1]], len(headings), position, 0)
        above = headings


def footnotes(
    rows: pd.DataFrame, most: int, facts_only: bool = False
) -> tuple[list[str], list[str]]:
    """A letter for each row's reason or caution, and the notes that explain them.

    With `facts_only`, rows that differ only in their advice share a letter.
    """
    said = rows[[name for name in ("reason", "caution") if name in rows]]
    texts = [
        joined(text for text in row if isinstance(text, str) and text)
        for row in said.to_numpy()
    ]
    if facts_only:
        texts = list(map(without_advice, texts))
    distinct = [text for text in dict.fromkeys(texts) if text]
    letters = dict(zip(distinct[:most], string.ascii_lowercase, strict=False))
    notes: list[str] = [
        prefixed(f"({letter}) ", _as_reason(text)) for text, letter in letters.items()
    ]
    flags = [letters.get(text, "*") if text else "" for text in texts]
    if others := flags.count("*"):
        notes.append(
            Caution(
                f"(*) {counted(others, 'row')} with other reasons or cautions.",
                "The columns 'reason' and 'caution' of the results' frame give them "
                "in full.",
            )
        )
    return flags, notes


def _as_reason(text: Message) -> Message:
    """A row's plain text is a reason, and so keeps its place among the letters."""
    return Reason(text.marked_fact, text.advice) if isinstance(text, Note) else text


class GroupFormat(NamedTuple):
    """How a group's events, size and risk are written: "26/84 (31.0)"."""

    person_time: bool
    counts: bool = True
    risks: bool = True
    # What rates are multiplied by.
    per: float = 1.0
    # In a survey the risk is weighted, so it is not the events over the size.
    weighted: bool = False
    # False where the outcome is no event, which leaves the size alone.
    events: bool = True
    # The two groups are then the cases and the controls, with their exposed.
    case_control: bool = False

    @classmethod
    def of(
        cls, rows: pd.DataFrame, counts: bool, risks: bool, weighted: bool
    ) -> GroupFormat:
        per = 1.0
        if "events_exposed" not in rows:
            return cls(False, counts, risks, events=False)
        if "n_cases" in rows:
            return cls(False, counts, risks, case_control=True)
        # A hazard ratio has events and subjects, but censoring leaves it no risks.
        risks = risks and ("risk_exposed" in rows or "rate_exposed" in rows)
        if "rate_exposed" in rows:
            largest = rows[["rate_exposed", "rate_unexposed"]].max(axis=None)
            per = numbers.readable_scale(largest, rates=True)
        return cls("time_exposed" in rows, counts, risks, per, weighted)

    @property
    def unit(self) -> str:
        if not self.events:
            return "n"
        if self.case_control:
            return self._joined("exposed/n", "%")
        if not (self.person_time or self.weighted):
            return self._joined("events/n", "%")
        counts, risk = "events/n", "%"
        if self.person_time:
            counts = "events/time"
            risk = "rate" if self.per == 1 else f"per {self.per:,.0f}"
        if self.weighted:
            risk = f"weighted {risk}"
        return self._joined(counts, risk).replace(" (", "\n(")

    def text(self, row: Mapping[str, Any], group: str) -> str:
        """`group` is "exposed" or "unexposed"."""
        if not self.events:
            return numbers.amount(row[f"n_{group}"])
        if self.case_control:
            return self._exposure_text(row, cases=group == "exposed")
        events = row[f"events_{group}"]
        size = row[f"time_{group}" if self.person_time else f"n_{group}"]
        if pd.isna(events) or pd.isna(size):
            return ""
        total = numbers.amount(round(size) if size >= 100 else float(f"{size:.3g}"))
        counts = f"{numbers.amount(events)}/{total}"
        level = row.get(f"rate_{group}" if self.person_time else f"risk_{group}", nan)
        if pd.isna(level):
            return counts if self.counts else ""
        if self.person_time:
            return self._joined(counts, numbers.plain(level * self.per))
        return self._joined(counts, _percentage(level))

    def _exposure_text(self, row: Mapping[str, Any], cases: bool) -> str:
        exposed, size = row["events_exposed"], row["n_cases"]
        if not cases:
            exposed, size = row["n_exposed"] - exposed, row["n_controls"]
        if pd.isna(size):
            return ""
        counts = f"{numbers.amount(exposed)}/{numbers.amount(size)}"
        return self._joined(counts, _percentage(exposed / size)) if size else counts

    def _joined(self, counts: str, risk: str) -> str:
        if self.counts and self.risks:
            return f"{counts} ({risk})"
        return counts if self.counts else risk


def interval_texts(
    estimate: float, lower: float, upper: float, points: bool
) -> list[numbers.Number]:
    """Percentage points get one decimal, like the risks, unless that is too coarse."""
    if points and not upper - lower < 2:
        # A limit just beside 0 must still show on which side it lies.
        texts = [f"{round(estimate, 1) + 0.0:.1f}"]
        texts += [
            f"{x + 0.0:.1g}" if abs(x) < 0.05 else f"{x:.1f}" for x in (lower, upper)
        ]
        return list(map(numbers.estimate, (estimate, lower, upper), texts))
    return numbers.with_limits(estimate, lower, upper)


def _percentage(risk: float) -> str:
    """One decimal, or more where that would show a rare event as none."""
    return f"{100 * risk:.2g}" if 0 < risk < 0.001 else f"{100 * risk:.1f}"


def index_of_keys(keys: Sequence[tuple[Hashable, ...]]) -> pd.Index:
    """Labels keep their types, and are coded as they come, so `.loc` needs no sort."""
    if len(keys[0]) == 1:
        return pd.Index([key[0] for key in keys], tupleize_cols=False)
    levels, codes = [], []
    for labels in zip(*keys, strict=True):
        code, level = pd.factorize(pd.Series(labels, dtype=object))
        levels.append(pd.Index(level, dtype=object, tupleize_cols=False))
        codes.append(code)
    return pd.MultiIndex(levels, codes)
