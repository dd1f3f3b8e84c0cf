"""The sentence that names the tests behind a column of interaction p-values."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import partial

from stratmodels.inference.named_test import method_title
from stratmodels.report.style import Style
from stratmodels.report.styled import in_style, written
from stratmodels.wording import listing


def name_tests(
    tests: Iterable[tuple[Hashable, str]], design_based: bool = False
) -> list[str]:
    """From each p-value's label and method. Labels are given if the methods differ."""
    labels: dict[str, list[Hashable]] = {}
    for label, method in dict.fromkeys(tests):
        labels.setdefault(method, []).append(label)
    kind = "design-based " if design_based else ""
    return [written(partial(_sentence, labels, kind))] if labels else []


def _sentence(labels: dict[str, list[Hashable]], kind: str, style: Style) -> str:
    parts = []
    for method, own in labels.items():
        names = [in_style(x, style) if isinstance(x, str) else x for x in own]
        which = f" for {listing(names, len(names))}" if len(labels) > 1 else ""
        parts.append(f"the {kind}{method_title(method)} test{which}")
    return f"Interaction p-values are from {'; '.join(parts)}."
