"""The sentence that names the tests behind a column of interaction p-values."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from stratmodels.inference.named_test import method_title
from stratmodels.wording import listing


def name_tests(
    tests: Iterable[tuple[Hashable, str]], design_based: bool = False
) -> list[str]:
    """From each p-value's label and method. Labels are given if the methods differ."""
    labels: dict[str, list[Hashable]] = {}
    for label, method in dict.fromkeys(tests):
        labels.setdefault(method, []).append(label)
    kind = "design-based " if design_based else ""
    parts = [
        f"the {kind}{method_title(method)} test"
        + (f" for {listing(own, len(own))}" if len(labels) > 1 else "")
        for method, own in labels.items()
    ]
    return [f"Interaction p-values are from {'; '.join(parts)}."] if parts else []
