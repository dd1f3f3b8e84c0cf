"""Iteratively reweighted least squares on a statsmodels GLM, without its warnings.

`GLM.fit` warns of separation whenever a model is saturated. Muting that takes a change
to the warning filters, which all threads share, so its steps are taken here.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.regression.layout import NoFit

if TYPE_CHECKING:
    from statsmodels.genmod.generalized_linear_model import GLM

# A finite maximum takes about ten. In this many, separation shows in the variances.
MAX_STEPS = 60
_TOLERANCE = 1e-9


class Maximum(NamedTuple):
    params: FloatArray
    # At a scale of 1.
    covariance: FloatArray
    weights: FloatArray
    converged: bool
    # As statsmodels' `fit_history`.
    history: dict[str, Any]


@quiet
def maximize(model: GLM, start: FloatArray | None = None, unit: float = 1.0) -> Maximum:
    """`unit` is the size of the coefficients, for the test of convergence."""
    family, endog, exog = model.family, model.endog, model.exog
    params = np.zeros(exog.shape[1]) if start is None else start
    offset = model.predict(np.zeros_like(params), which="linear")
    mean = family.starting_mu(endog) if start is None else model.predict(params)
    linear = family.predict(mean) if start is None else exog @ params + offset
    history: dict[str, Any] = {"params": [], "deviance": []}
    for step in range(1, MAX_STEPS + 1):
        weights = model.iweights * family.weights(mean)
        target = linear - offset + family.link.deriv(mean) * (endog - mean)
        roots = np.sqrt(weights)
        if not np.isfinite(roots * target).all():
            raise NoFit("The GLM did not converge.")
        design, last = roots[:, None] * exog, params
        params = np.linalg.lstsq(design, roots * target, rcond=-1)[0]
        linear = exog @ params + offset
        mean = family.fitted(linear)
        history["params"].append(params)
        history["deviance"].append(family.deviance(endog, mean, model.iweights))
        history["iteration"] = step
        if converged := np.allclose(params, last, _TOLERANCE, _TOLERANCE * unit):
            break
    inverse = np.linalg.pinv(design, 1e-15)
    return Maximum(params, inverse @ inverse.T, weights, converged, history)
