"""The plain weighted average of the strata's estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import check_option
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import notes, weighting_cautions
from stratmodels.inference.cautions import MAX_MISSED_VARIANCE
from stratmodels.inference.fit import Fit, Rule
from stratmodels.messages import Caution
from stratmodels.methods import diagnostics, weighted_average
from stratmodels.methods import zero_cells as rules
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import PooledEffect
from stratmodels.regression import checks
from stratmodels.results.stratified import Results


class WeightedAverage(Model):
    """A weighted mean of the strata's estimates themselves, not of their logs.

    It shows how the choice of weights moves a summary. Weights count as fixed. A
    stratum's ``weight`` is the one that `fit` was asked for, and the estimate is the
    mean of the strata's ``effect`` by those weights.

    Parameters
    ----------
    tables : Tables
    measure : {"rr", "or", "rd", "irr", "ird"}, optional

    References
    ----------
    - No paper is followed. The variance is the delta method's, with fixed weights.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("british_doctors")
    >>> model = st.WeightedAverage.from_formula(
    ...     "deaths ~ smoker | age", data, person_time="person_years"
    ... )
    >>> [round(float(model.fit(w).effect.iloc[0]), 2) for w in ("equal", "size", "mh")]
    [2.32, 3.31, 1.42]
    """

    _title = "Weighted-average"
    _common_effect = False
    _measures = ("rr", "or", "rd", "irr", "ird")

    def fit(
        self,
        weights: str | Mapping[Any, float] | pd.Series = "equal",
        zero_cells: str | None = None,
    ) -> Results:
        """Average the strata.

        Parameters
        ----------
        weights : {"equal", "size", "inverse-variance", "mh"} or mapping
            A mapping gives the weight of each stratum by its label.
        zero_cells : {"add", "add-all", "drop"}, optional
            As in `InverseVariance.fit`. By default nothing is corrected, except that
            inverse-variance weights, which a zero would break, use ``"add"``.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([4, 8], 10, [2, 2], 10, ["a", "b"])
        >>> model = st.WeightedAverage(tables)
        >>> res = model.fit({"a": 3, "b": 1})
        >>> res.effect.round(2).tolist()
        [2.5]
        """
        t, measure, strata = self._counts, self._measure, None
        options = {"weights": weights, "zero_cells": zero_cells}
        scheme = self._weights("weights", weights, weighted_average.SCHEMES)
        name = scheme if isinstance(scheme, str) else "as given"
        if zero_cells is None and name == "inverse-variance":
            zero_cells = "add"
        used = measure.takes_part(t)
        if zero_cells is not None:
            check_option("zero_cells", zero_cells, rules.RULES)
            strata = rules.apply_rule(t, measure, zero_cells)
            t, used = strata.counts, strata.used
        estimate = weighted_average.estimate(t, measure, scheme, used)
        said = notes.about(
            self._record, used & ~estimate.used, "Left out for its weight of 0: {}."
        ) + notes.about(
            self._record,
            estimate.used & t.has_zero,
            Caution(
                "A zero cell in {} makes the variance unreliable.", "See zero_cells=."
            ),
        )
        fit = replace(
            self._start(estimate, partial(_wald_rules, name)),
            variant=(name,),
            options=options,
            details={"Weights": name},
            strata=strata,
            notes=said,
            cross_checks=[checks.weighted_mean],
        )
        return Results(self, fit, MantelHaenszel)


def _wald_rules(scheme: str, fit: Fit, common: PooledEffect) -> list[Rule]:
    t, measure, weights = fit.stratum_counts, fit.measure, fit.estimate.weights
    first = weighting_cautions.zero_cells(fit, fit.estimate.params - common.params)
    if scheme == "mh":
        text = Caution(
            "This variance needs large strata.",
            f"MantelHaenszel with measure={measure.short!r} has the same weights, and "
            "a variance that also suits small strata.",
        )
        sound = fit.estimates.bse**2 * (1 + MAX_MISSED_VARIANCE) >= common.variance
        return [*first, (~sound, text)]
    hidden: Array | float = 0.0
    bias: Array | float = 0.0
    if measure.name != "odds_ratio":
        hidden = diagnostics.hidden_variance(t, measure, weights, ddof=0)
    if measure.is_ratio:
        step, bias = diagnostics.averaging_errors(t, measure, weights)
        # Taking the mean's log gives some of that back.
        bias = bias - fit.estimate.variance / 2
        if scheme == "inverse-variance":
            whole = diagnostics.precision_averaging_bias(t, measure, weights)
            bias = np.maximum(bias, np.abs(whole))
    else:
        step = diagnostics.standardized_step(t, measure, weights)
    if scheme == "inverse-variance":
        first = weighting_cautions.of_inverse_variance(fit, common)
    return first + weighting_cautions.thin_strata(fit, step, bias, hidden)
