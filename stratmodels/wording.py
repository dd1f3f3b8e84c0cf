"""Small pieces of English shared by errors, notes and reports."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

MAX_LISTED = 5


def label_text(label: object) -> str:
    """A label as users would write it; the parts of a crossed one join with commas."""
    if isinstance(label, tuple):
        return ", ".join(label_text(part) for part in label)
    text = str(label)
    return text.removesuffix(" 00:00:00") if hasattr(label, "toordinal") else text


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
