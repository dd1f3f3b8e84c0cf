"""Miettinen and Nurminen's stratified score limits."""

from __future__ import annotations

from stratmodels.estimators.model import Model
from stratmodels.methods import mantel_haenszel, miettinen_nurminen
from stratmodels.methods.counts import Array
from stratmodels.results.stratified import Results


class MiettinenNurminen(Model):
    """The Mantel-Haenszel risk difference or ratio, with ``"score"`` limits.

    The limits exist for zero cells, and for a difference even with no events.

    Parameters
    ----------
    tables : Tables
    measure : {"rd", "rr"}, optional

    Examples
    --------
    >>> import stratmodels as st
    >>> st.MiettinenNurminen(st.Tables.from_counts(0, 101, 0, 105)).fit()
    <Miettinen-Nurminen risk difference: exposure 0 (95% CI -0.0355 to 0.0368)>
    """

    _title = "Miettinen-Nurminen"
    _measures = ("rd", "rr")

    def fit(self) -> Results:
        """Estimate the effect.

        Examples
        --------
        Is the new treatment worse by less than 10 points?

        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([80, 75], 100, [78, 76], 100)
        >>> fit = st.MiettinenNurminen(tables).fit()
        >>> round(fit.test_association(value=-0.1, alternative="greater").pvalue, 3)
        0.006
        """
        estimate = mantel_haenszel.estimate(self._counts, self._measure)
        return MiettinenNurminenResults(self, estimate, {})


class MiettinenNurminenResults(Results):
    _methods = ("score",)
    _own_tests = {"score": "Miettinen-Nurminen score test"}

    def _find_limits(self, alpha: float, method: str) -> tuple[Array, Array]:
        is_ratio = self._measure.is_ratio
        return miettinen_nurminen.limits(self._counts, self._params, is_ratio, alpha)

    def _find_deviates(self, value: float, method: str) -> Array:
        is_ratio = self._measure.is_ratio
        return miettinen_nurminen.deviate(self._counts, self._params, is_ratio, value)
