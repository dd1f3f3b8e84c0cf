"""The optional progress bar."""

from __future__ import annotations

from collections.abc import Iterable

from stratmodels.errors import require


def track(steps: range, shown: bool, label: str) -> Iterable[int]:
    if not shown:
        return steps
    return require("tqdm.auto", "progress", "Progress bars").tqdm(steps, desc=label)
