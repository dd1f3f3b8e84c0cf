"""The likelihood of all the subjects, from a GLM that was fitted to their cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.measures import Measure
from stratmodels.regression.layout import Layout


@dataclass(frozen=True, eq=False)
class Sample:
    """What the rows of a GLM stand for.

    A stratum that is left out of the fit has one level, or one outcome. Its own term
    would fit it exactly, whatever the other coefficients are, so it counts as a
    parameter and adds the likelihood of its own risk or rate.
    """

    whole: Layout
    fitted: Layout
    measure: Measure
    # Whether the rows are a cell's events and its non-events, and not the whole cell.
    by_subject: bool = False
    # Whether it is the GLM of the exposure alone, weighted to a standard.
    weighted: bool = False

    @cached_property
    def left_out(self) -> Layout:
        whole = self.whole
        absent = ~np.isin(whole.codes, self.fitted.codes)
        return whole.of_strata(absent & whole.sizes.any(axis=0))

    @property
    def nobs(self) -> int:
        """Subjects, or with person-time events."""
        whole = self.whole
        return round((whole.events if self.measure.person_time else whole.sizes).sum())

    @property
    def n_outcomes(self) -> int:
        """The terms of the likelihood: subjects, or with person-time cells."""
        if self.measure.person_time:
            return int(np.count_nonzero(self._finest[1]))
        return self.nobs

    @property
    def overall(self) -> float:
        """The risk or rate of everyone."""
        return float(self.whole.events.sum() / self.whole.sizes.sum())

    def linear(self, params: FloatArray) -> FloatArray:
        """The linear predictor of each level in each fitted stratum."""
        strata, terms = np.split(params[1:], [len(self.fitted.codes) - 1])
        by_level = self.fitted.level_terms @ terms
        return params[0] + np.append(0.0, strata) + by_level[:, None]

    def loglike(self, means: FloatArray) -> float:
        """From the risk or rate of each level in each fitted stratum."""
        events, sizes = self.left_out.events.sum(0), self.left_out.sizes.sum(0)
        fitted = self._kernel(self.fitted.events, self.fitted.sizes, means)
        return fitted + self._kernel(events, sizes, events / sizes) + self._constant

    @property
    def null_loglike(self) -> float:
        whole = self.whole
        return self._kernel(whole.events, whole.sizes, self.overall) + self._constant

    @property
    @quiet
    def saturated_loglike(self) -> float:
        """With a parameter for each of `n_outcomes`."""
        if self.measure.person_time:
            events, time = self._finest
            return self._kernel(events, time, events / time) + self._constant
        return -float(self.whole.events.sum()) if self.by_subject else 0.0

    @quiet
    def _kernel(
        self, events: FloatArray, sizes: FloatArray, means: FloatArray | float
    ) -> float:
        from scipy.special import xlog1py, xlogy

        if self.measure.person_time or self.by_subject:
            terms = xlogy(events, means) - sizes * means
        else:
            terms = xlogy(events, means) + xlog1py(sizes - events, -means)
        return float(terms[sizes > 0].sum())

    @cached_property
    def _constant(self) -> float:
        from scipy.special import gammaln, xlogy

        if not self.measure.person_time:
            return 0.0
        events, time = self._finest
        return float((xlogy(events, time) - gammaln(events + 1)).sum())

    @property
    def _finest(self) -> tuple[FloatArray, FloatArray]:
        whole = self.whole
        if whole.unmerged is None:
            return whole.events, whole.sizes
        return whole.unmerged.by_level(len(whole.sizes) - 1)
