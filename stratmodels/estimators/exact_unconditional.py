"""Exact unconditional limits for the risk ratio or difference of one table."""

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
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.association import cmh
from stratmodels.methods.counts import Counts, Statistic, quiet
from stratmodels.methods.distributions import equivalent_deviate, exact_test
from stratmodels.methods.measures import Measure
from stratmodels.methods.miettinen_nurminen import standardize
from stratmodels.methods.score_terms import score_terms
from stratmodels.methods.unconditional import Group, UpperTail
from stratmodels.regression import checks
from stratmodels.results.stratified import Results
from stratmodels.tables.tables import Tables

# Under ten times the method's floor of 1e-6, the floor is much of its p-value.
_MIN_PVALUE_CLEAR_OF_FLOOR = 1e-5


class ExactUnconditional(Model):
    """One table's risk ratio or difference, with an exact confidence interval.

    The interval, ``"tosst"``, inverts two one-sided exact score tests, and has at least
    its nominal coverage at any sample size. The estimator refuses a table in which the
    two groups have more than 10,000 plausible event counts between them, which is about
    30,000 events in each; use `MiettinenNurminen` for that.

    Parameters
    ----------
    tables : Tables
        With one stratum.
    measure : {"rr", "rd"}, optional

    References
    ----------
    - Berger and Boos (1994), JASA 89:1012-1016, doi:10.1080/01621459.1994.10476836

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.Tables.from_counts(0, 12, 6, 13)
    >>> model = st.ExactUnconditional(tables)
    >>> model.fit()
    <Exact unconditional risk ratio: exposure 0 (95% CI 0 to 0.725)>
    >>> tables = st.Tables.from_counts(0, 12, 6, 13)
    >>> model = st.ExactUnconditional(tables, "rd")
    >>> model.fit()
    <Exact unconditional risk difference: exposure -0.462 (95% CI -0.749 to -0.136)>
    """

    _title = "Exact unconditional"
    _measures = ("rr", "rd")

    def __init__(self, tables: Tables, measure: str | None = None) -> None:
        super().__init__(tables, measure)
        if (strata := tables.shape[1]) > 1:
            other = "GartNam" if self._measure.is_ratio else "MiettinenNurminen"
            raise StratModelsError(
                f"ExactUnconditional takes one table, but there are {strata:,} strata. "
                f"Use {other} to adjust for them, or pool them with "
                "Tables.collapse(). Beware that pooling ignores confounding."
            )

    def fit(self, progress: bool = False) -> Results:
        """Estimate the effect.

        Parameters
        ----------
        progress : bool
            Show a progress bar over the comparisons, for intervals and tests.

        Examples
        --------
        Is the efficacy above 30%, that is, the risk ratio below 0.7?

        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(4, 60, 20, 60)
        >>> model = st.ExactUnconditional(tables)
        >>> fit = model.fit()
        >>> test = fit.test_association(value=0.7, alternative="less")
        >>> test.pvalue < 0.025
        True
        """
        t, progress = self._counts, check_flag("progress", progress)
        most = unconditional.MAX_OUTCOMES
        for a, n1, b, n0 in np.unique(np.hstack(t.arrays), axis=0):
            if (size := Group(a, n1).width + Group(b, n0).width) > most:
                raise StratModelsError(
                    f"The table is too large for ExactUnconditional: it has {size:,} "
                    f"plausible event counts, and the limit is {most:,}. Use "
                    f"MiettinenNurminen with measure={self._measure.short!r}: it is "
                    "accurate here."
                )
        estimate = mantel_haenszel.estimate(t, self._measure)
        tails = _Tails(t, self._measure, estimate.params, progress)
        fit = replace(
            self._start(estimate),
            options={"progress": progress},
            methods={"tosst": LimitMethod(tails.limits, tails.deviates)},
            own_tests={"tosst": OwnTest("Exact unconditional score test", tails.test)},
            own_crude=True,
            cross_checks=[checks.same_likelihood],
            deferred_notes=_deferred_notes,
        )
        return Results(self, fit, MantelHaenszel)


def _deferred_notes(fit: Fit) -> list[str]:
    floor = (
        "This method's two-sided p-value is never below 1e-6, however strong the "
        "evidence."
    )
    near_floor = cmh(fit.counts).pvalue < _MIN_PVALUE_CLEAR_OF_FLOOR
    return notes.where(fit.index, near_floor, floor)


@dataclass(frozen=True, eq=False)
class _Tails:
    """The two one-sided tests of each comparison."""

    counts: Counts
    measure: Measure
    params: FloatArray
    progress: bool

    def limits(self, _: Estimates, alpha: float) -> Limits:
        return self._both_ways(
            "Confidence intervals",
            lambda tail, row, s: s * tail.limit(alpha, s * self.params[row]),
        )

    def deviates(self, _: Estimates, value: float) -> FloatArray:
        return equivalent_deviate(*self._log_tails(value, "two-sided"))

    @quiet
    def test(self, value: float, alternative: str) -> Statistic:
        effect = self.measure.inverse_link(np.array(value))
        terms = score_terms(self.counts, self.measure, effect)
        score = standardize(terms.contrast, terms.plain_variance())[:, 0]
        reason = "the table lacks a group"
        if self.measure.is_ratio:
            reason += " or has no events"
        tails = self._log_tails(value, alternative)
        return exact_test(score, tails, alternative, reason)

    def _both_ways(
        self, label: str, find: Callable[[UpperTail, int, int], float]
    ) -> tuple[FloatArray, FloatArray]:
        """`find` for each row with the groups as they are (1), then swapped (-1)."""
        found = np.full((len(self.params), 2), np.nan)
        for row in track(range(len(found)), self.progress, label):
            if not np.isnan(self.params[row]):
                a, n1, b, n0 = (float(x[row, 0]) for x in self.counts.arrays)
                one, zero = Group(a, n1), Group(b, n0)
                found[row, 0] = find(UpperTail(one, zero, self.measure), row, 1)
                found[row, 1] = find(UpperTail(zero, one, self.measure), row, -1)
        return found[:, 0], found[:, 1]

    def _log_tails(
        self, value: float, alternative: str
    ) -> tuple[FloatArray, FloatArray]:
        """The lower and the upper tail; one that `alternative` will not read is 1."""

        def pvalue(tail: UpperTail, row: int, s: int) -> float:
            if alternative == "two-sided":
                needed = s * value <= s * self.params[row]
            else:
                needed = (s == 1) == (alternative == "greater")
            return tail.pvalue(s * value) if needed else 1.0

        above, below = self._both_ways("Tests", pvalue)
        return np.log(below), np.log(above)
