"""Small pieces of English shared by errors, notes and reports."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

MAX_LISTED = 5
# Beyond this a float's last digits are not the user's.
_MAX_WHOLE = 1e15


def label_text(label: object) -> str:
    """A label as users would write it; the parts of a crossed one join with commas."""
    if isinstance(label, tuple):
        return ", ".join(label_text(part) for part in label)
    text = str(label)
    return text.removesuffix(" 00:00:00") if hasattr(label, "toordinal") else text


def level_text(level: object) -> str:
    """Gives "1" for 1.0, and "45 to <50" for the bin [45, 50). Text stays as it is."""
    if isinstance(level, tuple):
        return ", ".join(map(level_text, level))
    if isinstance(level, pd.Interval):
        return _bin_text(level)
    if isinstance(level, (float, np.floating)) and math.fabs(level) < _MAX_WHOLE:
        return str(int(level)) if level == int(level) else str(level)
    return label_text(level)


def _bin_text(interval: pd.Interval) -> str:
    left, right, from_left = interval.left, interval.right, interval.closed_left
    # To take in the smallest value, pandas moves the first edge down by 0.001.
    if not from_left and re.fullmatch(r"[0-9]+\.999|-([0-9]+)\.001", str(left)):
        left, from_left = round(left), True
    low, high = level_text(left), level_text(right)
    if isinstance(right, float) and math.isinf(right):
        if low == "-inf":
            return "any"
        return f"{low} or more" if from_left else f">{low}"
    if low == "-inf":
        return f"{high} or less" if interval.closed_right else f"<{high}"
    return (
        f"{'' if from_left else '>'}{low} to "
        f"{'' if interval.closed_right else '<'}{high}"
    )


def listing(labels: Iterable[object], total: int) -> str:
    """Quote the first few of `total` labels: "'a', 'b' and 3 more"."""
    shown = [f"'{label_text(label)}'" for label in islice(labels, MAX_LISTED)]
    if total > len(shown):
        shown.append(f"{total - len(shown):,} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def counted(number: float, singular: str, plural: str = "") -> str:
    """A number with its noun: "1 stratum", "2,000 rows"."""
    return f"{number:,.0f} {singular if number == 1 else plural or singular + 's'}"


def with_article(noun: str) -> str:
    """For the names of measures: "a risk ratio", "an odds ratio"."""
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
