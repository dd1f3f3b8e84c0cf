"""Woolf's precision-weighted estimator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from stratmodels.errors import check_option
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import weighting_cautions
from stratmodels.methods import inverse_variance
from stratmodels.methods import zero_cells as rules
from stratmodels.regression import checks
from stratmodels.results.stratified import Results


class InverseVariance(Model):
    """Woolf's mean of the strata's link-scale estimates, weighted by their precision.

    It needs large strata. In small ones it is biased: toward no effect if the groups
    are of one size, and in either direction if they are not. A caution says when.

    A stratum's ``weight`` is 1 over its link-scale variance, so the weights average
    the logs of ratios, and not the ratios themselves.

    Parameters
    ----------
    tables : Tables
    measure : {"or", "rr", "rd", "irr", "ird"}, optional

    References
    ----------
    - Woolf (1955), Ann Hum Genet 19:251-253, doi:10.1111/j.1469-1809.1955.tb01348.x

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> model = st.InverseVariance.from_formula(
    ...     "mi ~ oc | age", data, freq_weights="n"
    ... )
    >>> model.fit()
    <Inverse-variance odds ratio: oc 4.36 (95% CI 2.49 to 7.64)>
    """

    _title = "Inverse-variance"

    def fit(self, zero_cells: str = "add") -> Results:
        """Estimate the common effect.

        Parameters
        ----------
        zero_cells : {"add", "add-all", "drop"}
            Ratios first leave out strata with no events or only events. Then
            ``"add"`` adds 0.5 to each cell of the strata that have a zero,
            ``"add-all"`` does so in all strata, and ``"drop"`` leaves out the strata
            that have a zero. The notes name the strata.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([0, 12], [27, 28], [5, 7], [25, 26])
        >>> model = st.InverseVariance(tables)
        >>> res = model.fit(zero_cells="drop")
        >>> res.notes[0]
        "Left out for having a zero cell: 1 stratum ('0')."
        """
        check_option("zero_cells", zero_cells, rules.RULES)
        strata = rules.apply_rule(self._counts, self._measure, zero_cells)
        fit = replace(
            self._start(
                inverse_variance.estimate(strata),
                weighting_cautions.of_inverse_variance,
            ),
            options={"zero_cells": zero_cells},
            details={"Zero cells": zero_cells},
            strata=strata,
            own_homogeneity="woolf",
            cross_checks=[partial(checks.fixed_effect, strata)],
        )
        return Results(self, fit, MantelHaenszel)
