"""Warnings about text that may not mean what it is taken for."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection
from typing import Any

import pandas as pd

from stratmodels.errors import note_and_warn
from stratmodels.messages import Note, named
from stratmodels.reading.coding.distinct_values import Column, index_of
from stratmodels.reading.vocabulary import LOOKS_MISSING, SPACES
from stratmodels.wording import listing


def join_spellings(
    column: Column, notes: list[str], meant: Collection[Any] = ()
) -> Column:
    """Make one label of those that differ only in outer spaces or Unicode form.

    `meant` are the labels that the user has spelled out. An untidy one is left alone.
    """
    labels = column.values
    if labels.inferred_type not in ("string", "mixed", "mixed-integer"):
        return column
    spelled = {x for x in meant if isinstance(x, str)}
    old = labels.tolist()
    new = [tidy_text(x) if isinstance(x, str) and x not in spelled else x for x in old]
    if new == old:
        return column
    twins = index_of(new).duplicated(keep=False) | index_of(new).isin(spelled)
    changed = [x for x, y, twin in zip(old, new, twins, strict=True) if twin and x != y]
    if not changed:
        return column
    notes.append(
        Note(
            f"In {named(column.term.name)}, labels that differ only in surrounding "
            "spaces or in Unicode form were read as one: "
            f"{listing(sorted(changed), len(changed))} "
            f"joined {'its' if len(changed) == 1 else 'their'} plain spelling."
        )
    )
    kept = [y if twin else x for x, y, twin in zip(old, new, twins, strict=True)]
    return column.recoded(*pd.factorize(pd.Index(kept, dtype=labels.dtype)))


def tidy_text(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip(SPACES))


def check_spellings(
    name: str, text: pd.Index, notes: list[str], meant: Collection[Any] = ()
) -> None:
    """`meant` are the labels that the user has spelled out, and so knows of."""
    folded = text.str.normalize("NFKC").str.replace(f"[{SPACES}]", "", regex=True)
    folded = folded.str.lower().str.replace(r"([a-z])\.$", r"\1", regex=True)
    unknown = ~text.isin(list(meant))
    alike = folded.duplicated(keep=False)
    if (alike & unknown).any():
        pairs = sorted(zip(folded[alike], text[alike], strict=True))
        twins = listing((label for _, label in pairs), len(pairs))
        note_and_warn(
            notes,
            Note(
                f"Labels of {named(name)} that differ only in letter case, spaces or a "
                f"final period were kept apart: {twins}.",
                "If they mean the same, tidy the column, as with "
                ".str.lower().str.replace(' ', '').str.rstrip('.').",
            ),
        )
    warn_about_missing_words(
        name, list(text[folded.isin(LOOKS_MISSING) & unknown]), notes
    )


def warn_about_missing_words(name: str, found: list[Any], notes: list[str]) -> None:
    if found:
        note_and_warn(
            notes,
            Note(
                f"{named(name)} has the text {listing(sorted(found), len(found))}, "
                "which was kept as a value of its own.",
                "If it means missing, set it to NaN, as with "
                f".replace({min(found)!r}, np.nan).",
            ),
        )
