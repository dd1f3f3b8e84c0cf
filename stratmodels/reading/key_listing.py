"""Naming the strata, groups or terms that a message is about."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from stratmodels.messages import Message, Note, named
from stratmodels.wording import MAX_LISTED, counted, level_text, listing


def listed_keys(index: pd.Index, text: Callable[[object], str] = level_text) -> Message:
    """Gives "'a' and 'b'", where each is a level of the column that names `index`."""
    keys = (index[i] for i in range(min(len(index), MAX_LISTED)))
    parts = (key if index.nlevels > 1 else (key,) for key in keys)
    texts = (", ".join(map(named, map(text, key), index.names)) for key in parts)
    return Note(listing(texts, len(index)))


def listed_strata(labels: pd.Index) -> Message:
    """Gives "2 strata ('a' and 'b')"."""
    number = counted(len(labels), "stratum", "strata")
    return Note(f"{number} ({listed_keys(labels).marked})")
