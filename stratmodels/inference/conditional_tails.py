"""Conditional exact calculations, one comparison at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.inference.progress import track
from stratmodels.methods import conditional
from stratmodels.methods.association import UNINFORMATIVE
from stratmodels.methods.conditional import Conditional
from stratmodels.methods.counts import Array, Counts, Statistic, total
from stratmodels.methods.distributions import exact_test

TITLES = {"exact": "Exact conditional test", "mid-p": "Mid-p conditional test"}
# How much of the observed outcome's probability counts in a tail.
SHARES = {"exact": 1.0, "mid-p": 0.5}


def check_size(t: Counts) -> None:
    if (size := conditional.outcomes(t).max()) > conditional.MOST_OUTCOMES:
        raise StratModelsError(
            f"These data are too large for exact conditional methods: the exposed "
            f"events can have {size:,.0f} totals, and the limit is "
            f"{conditional.MOST_OUTCOMES:,}. Use MantelHaenszel and its "
            "Cochran-Mantel-Haenszel test, which are accurate at this size."
        )


def each(t: Counts, progress: bool, label: str) -> Iterator[tuple[int, Conditional]]:
    """The comparisons that have an informative stratum."""
    check_size(t)
    informative = t.informative.sum(axis=-1) > 0
    for row in track(range(len(t.a)), progress, label):
        if informative[row]:
            yield row, Conditional(t, row)


def both_sides(
    t: Counts, progress: bool, label: str, find: Callable[[Conditional, int], float]
) -> tuple[Array, Array]:
    """`find` below (-1) and above (1), for each comparison."""
    found = np.full((len(t.a), 2), np.nan)
    for row, model in each(t, progress, label):
        found[row] = find(model, -1), find(model, 1)
    return found[:, 0], found[:, 1]


def log_tails(
    t: Counts, value: float, method: str, progress: bool
) -> tuple[Array, Array]:
    def find(model: Conditional, side: int) -> float:
        return model.log_tail(value, side, SHARES[method])

    return both_sides(t, progress, "Exact tests", find)


def test(
    t: Counts, value: float, method: str, alternative: str, progress: bool = False
) -> Statistic:
    """The statistic is the number of exposed events in the informative strata."""
    tails = log_tails(t, value, method, progress)
    return exact_test(total(t.a, t.informative), tails, alternative, UNINFORMATIVE)
