"""Conditional exact calculations, a block of comparisons at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.inference.estimates import Estimates, Limits
from stratmodels.inference.progress import track
from stratmodels.methods import conditional
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.association import UNINFORMATIVE
from stratmodels.methods.conditional import Conditional
from stratmodels.methods.counts import Counts, PooledEffect, Statistic, quiet, total
from stratmodels.methods.distributions import equivalent_deviate, exact_test

TITLES = {
    "exact": "Exact conditional test",
    "mid-p": "Mid-p conditional test",
    "minlike": "Exact conditional test by minimum likelihood",
}
# How much of the observed outcome's probability counts in a tail.
SHARES = {"exact": 1.0, "mid-p": 0.5}


def check_size(t: Counts) -> None:
    if (size := conditional.outcomes(t).max()) > conditional.MAX_OUTCOMES:
        raise StratModelsError(
            f"These data are too large for exact conditional methods: the exposed "
            f"events can have {size:,.0f} totals, and the limit is "
            f"{conditional.MAX_OUTCOMES:,}. Use MantelHaenszel and its "
            "Cochran-Mantel-Haenszel test, which are accurate at this size."
        )


def each(t: Counts, progress: bool, label: str) -> Iterator[tuple[int, Conditional]]:
    """The comparisons that have an informative stratum, one at a time."""
    check_size(t)
    informative = t.informative.sum(axis=-1) > 0
    for row in track(range(len(t.a)), progress, label):
        if informative[row]:
            yield row, Conditional(t.rows([row]))


@dataclass(frozen=True, eq=False)
class Exact:
    """The exact estimates, limits and tests of all comparisons."""

    counts: Counts
    progress: bool = False
    # The estimates, once they are known.
    params: FloatArray | None = None
    # The log tails at no effect, by method. They cost little beside the limits.
    _null_tails: dict[str, Array] = field(default_factory=dict, init=False)

    @quiet
    def estimate(self) -> PooledEffect:
        t = self.counts
        params, weights = np.full(len(t.a), np.nan), np.zeros_like(t.a)
        for rows, model in self._blocks("Estimates"):
            row, stratum = np.nonzero(t.informative[rows])
            params[rows] = model.estimate
            weights[rows[row], stratum] = model.information()
        return PooledEffect(params, 1 / weights.sum(axis=-1), weights, t.informative)

    def limits(self, method: str, _: Estimates, alpha: float) -> Limits:
        limits, tails = np.full((2, 2, len(self.counts.a)), np.nan)
        share = SHARES[method]
        for rows, model in self._blocks("Confidence intervals"):
            limits[:, rows] = [model.limit(alpha, side, share) for side in (-1, 1)]
            tails[:, rows] = [model.log_tail(0.0, side, share) for side in (-1, 1)]
        self._null_tails[method] = tails
        return limits[0], limits[1]

    def deviates(self, method: str, _: Estimates, value: float) -> FloatArray:
        return equivalent_deviate(*self._log_tails(method, value))

    def test(self, method: str, value: float, alternative: str) -> Statistic:
        """The statistic is the number of exposed events in the informative strata."""
        events = total(self.counts.a, self.counts.informative)
        tails = self._log_tails("exact" if method == "minlike" else method, value)
        found = exact_test(events, tails, alternative, UNINFORMATIVE)
        if method != "minlike" or alternative != "two-sided":
            return found
        pvalues = np.full(len(events), np.nan)
        for rows, model in self._blocks("Exact tests"):
            pvalues[rows] = model.minlike(value)
        return replace(found, pvalue=pvalues)

    def _log_tails(self, method: str, value: float) -> tuple[FloatArray, FloatArray]:
        tails = self._null_tails.get(method) if value == 0 else None
        if tails is None:
            tails, share = np.full((2, len(self.counts.a)), np.nan), SHARES[method]
            for rows, model in self._blocks("Exact tests"):
                tails[:, rows] = [model.log_tail(value, x, share) for x in (-1, 1)]
        return tails[0], tails[1]

    def _blocks(self, label: str) -> Iterator[tuple[Array, Conditional]]:
        check_size(self.counts)
        blocks = conditional.blocks(self.counts)
        for i in track(range(len(blocks)), self.progress, label):
            rows = blocks[i]
            known = None if self.params is None else self.params[rows]
            yield rows, Conditional(self.counts.rows(rows), known)


def test(t: Counts, value: float, method: str, alternative: str) -> Statistic:
    return Exact(t).test(method, value, alternative)
