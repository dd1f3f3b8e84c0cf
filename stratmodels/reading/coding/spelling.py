"""Warnings about text that may not mean what it is taken for."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import pandas as pd

from stratmodels.errors import caution
from stratmodels.reading.vocabulary import LOOKS_MISSING, SPACES
from stratmodels.wording import listing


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
        caution(
            notes,
            f"Labels of {name} that differ only in letter case, spaces or a final "
            f"period were kept apart: {twins}. If they mean the same, tidy the "
            "column, as with .str.strip(' .').str.lower().",
        )
    caution_about_missing_words(
        name, list(text[folded.isin(LOOKS_MISSING) & unknown]), notes
    )


def caution_about_missing_words(name: str, found: list[Any], notes: list[str]) -> None:
    if found:
        caution(
            notes,
            f"{name} has the text {listing(sorted(found), len(found))}, which was kept "
            "as a value of its own. If it means missing, set it to NaN.",
        )
