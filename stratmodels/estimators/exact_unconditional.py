"""Exact unconditional limits for the risk ratio of one table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stratmodels.errors import StratModelsError, check_flag
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import notes
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.inference.fit import Fit, OwnTest
from stratmodels.inference.progress import track
from stratmodels.methods import mantel_haenszel, unconditional
from stratmodels.methods.association import cmh
from stratmodels.methods.counts import Array, Counts, Statistic, quiet
from stratmodels.methods.distributions import equivalent_deviate, exact_test
from stratmodels.methods.miettinen_nurminen import ratio_contrast, standardize
from stratmodels.methods.unconditional import Group, UpperTail
from stratmodels.regression import checks
from stratmodels.results.stratified import Results
from stratmodels.tables.tables import Tables


class ExactUnconditional(Model):
    """The risk ratio of one table, with limits from two exact one-sided score tests.

    The limits, ``"tosst"``, hold their level at any size. It refuses a table in which
    the two groups have more than 10,000 plausible event counts between them, which is
    about 30,000 events in each; use `MiettinenNurminen` for that.

    Parameters
    ----------
    tables : Tables
        With one stratum.
    measure : {"rr"}, optional

    Examples
    --------
    >>> import stratmodels as st
    >>> st.ExactUnconditional(st.Tables.from_counts(0, 12, 6, 13)).fit()
    <Exact unconditional risk ratio: exposure 0 (95% CI 0 to 0.725)>
    """

    _title = "Exact unconditional"
    _measures = ("rr",)

    def __init__(self, tables: Tables, measure: str | None = None) -> None:
        super().__init__(tables, measure)
        if (strata := tables.shape[1]) > 1:
            raise StratModelsError(
                f"ExactUnconditional takes one table, but there are {strata:,} strata. "
                "Use GartNam to adjust for them, or pool them with Tables.collapse(). "
                "Beware that pooling ignores confounding."
            )

    def fit(self, progress: bool = False) -> Results:
        """Estimate the risk ratio.

        Parameters
        ----------
        progress : bool
            Show a progress bar over the comparisons, for limits and tests.

        Examples
        --------
        Is the efficacy above 30%, that is, the risk ratio below 0.7?

        >>> import stratmodels as st
        >>> fit = st.ExactUnconditional(st.Tables.from_counts(4, 60, 20, 60)).fit()
        >>> fit.test_association(value=0.7, alternative="less").pvalue < 0.025
        True
        """
        t, progress = self._counts, check_flag("progress", progress)
        most = unconditional.MOST_OUTCOMES
        for a, n1, b, n0 in np.unique(np.hstack(t.arrays), axis=0):
            if (size := Group(a, n1).width + Group(b, n0).width) > most:
                raise StratModelsError(
                    f"The table is too large for ExactUnconditional: it has {size:,} "
                    f"plausible event counts, and the limit is {most:,}. Use "
                    "MiettinenNurminen with measure='rr': it is accurate here."
                )
        estimate = mantel_haenszel.estimate(t, self._measure)
        tails = _Tails(t, estimate.params, progress)
        fit = replace(
            self._start(estimate),
            options={"progress": progress},
            methods={"tosst": LimitMethod(tails.limits, tails.deviates)},
            own_tests={"tosst": OwnTest("Exact unconditional score test", tails.test)},
            own_crude=True,
            peers=[checks.same_likelihood],
            remarks=_remarks,
        )
        return Results(self, fit, MantelHaenszel)


def _remarks(fit: Fit) -> list[str]:
    floor = (
        "This method's two-sided p-value is never below 1e-6, however strong the "
        "evidence."
    )
    return notes.where(fit.index, cmh(fit.counts).pvalue < 1e-5, floor)


@dataclass(frozen=True, eq=False)
class _Tails:
    """The two one-sided tests of each comparison."""

    counts: Counts
    params: Array
    progress: bool

    def limits(self, _: Estimates, alpha: float) -> Limits:
        return self._both_ways(
            "Limits", lambda tail, row, s: s * tail.limit(alpha, s * self.params[row])
        )

    def deviates(self, _: Estimates, value: float) -> Array:
        return equivalent_deviate(*self._log_tails(value))

    @quiet
    def test(self, value: float, alternative: str) -> Statistic:
        score = standardize(*ratio_contrast(self.counts, np.exp(value)))[:, 0]
        reason = "the table lacks a group or has no events"
        return exact_test(score, self._log_tails(value), alternative, reason)

    def _both_ways(
        self, label: str, find: Callable[[UpperTail, int, int], float]
    ) -> tuple[Array, Array]:
        """`find` for each row with the groups as they are (1), then swapped (-1)."""
        found = np.full((len(self.params), 2), np.nan)
        for row in track(range(len(found)), self.progress, label):
            if not np.isnan(self.params[row]):
                a, n1, b, n0 = (float(x[row, 0]) for x in self.counts.arrays)
                groups = Group(a, n1), Group(b, n0)
                found[row] = [find(UpperTail(*groups[::s]), row, s) for s in (1, -1)]
        return found[:, 0], found[:, 1]

    def _log_tails(self, value: float) -> tuple[Array, Array]:
        above, below = self._both_ways(
            "Tests", lambda tail, _, s: tail.pvalue(s * value)
        )
        return np.log(below), np.log(above)
