"""Regression given each stratum's total of events, which needs no term per stratum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stratmodels.crosscheck.glm import SEPARATION, Layout, NoFit, silenced
from stratmodels.methods.conditional import distinct_columns
from stratmodels.methods.counts import Array

# statsmodels' ConditionalLogit recurses over a stratum's subjects and events.
MOST_SUBJECTS = 500
MOST_STEPS = 300_000


def logit(layout: Layout, start: Array | float = 0.0) -> tuple[Array, Array]:
    """Log odds ratios and their covariance, from statsmodels' ConditionalLogit."""
    from statsmodels.discrete.conditional_models import ConditionalLogit

    # Matched sets repeat a few patterns, and each is worked out once.
    cells, _, copies = distinct_columns(
        np.vstack([layout.sizes - layout.events, layout.events])
    )
    n_levels, sizes = len(layout.sizes), cells.sum(axis=0)
    if sizes.max() > MOST_SUBJECTS or sizes @ cells[n_levels:].sum(axis=0) > MOST_STEPS:
        raise NoFit("The strata are too large for statsmodels' ConditionalLogit.")
    stratum, cell = np.divmod(
        np.arange(cells.size).repeat(cells.T.ravel().astype(int)), len(cells)
    )
    outcome, level = np.divmod(cell, n_levels)
    with silenced():
        model = ConditionalLogit(outcome, np.eye(n_levels)[level, 1:], groups=stratum)

        def score(params: Array) -> Array:
            return copies @ [model.score_grp(k, params) for k in range(len(copies))]

        return _newton(score, np.zeros(n_levels - 1) + start)


def poisson(layout: Layout, robust: bool) -> tuple[Array, Array]:
    """Log rate or risk ratios, and their covariance, clustered by stratum if `robust`.

    The estimates equal those of a Poisson GLM with a term for each stratum.
    """

    def scores(params: Array) -> Array:
        mean = layout.sizes * np.exp(np.append(0.0, params))[:, None]
        return (layout.events - mean * layout.events.sum(0) / mean.sum(0))[1:]

    with silenced():
        start = np.zeros(len(layout.terms))
        params, covariance = _newton(lambda x: scores(x).sum(axis=1), start)
    if robust:
        influence, strata = covariance @ scores(params), len(layout.codes)
        covariance = influence @ influence.T * strata / (strata - 1)
    return params, covariance


def _newton(score: Callable[[Array], Array], params: Array) -> tuple[Array, Array]:
    from statsmodels.tools.numdiff import approx_fprime

    for _ in range(25):
        slope = approx_fprime(params, score, 1e-5, centered=True)
        information = -np.reshape(slope, (len(params), len(params)))
        if not np.isfinite(information).all():
            raise NoFit("The conditional likelihood overflows.")
        if np.linalg.eigvalsh(information)[0] < 1e-7:
            break
        step = np.linalg.solve(information, score(params))
        params = params + step / max(np.abs(step).max(), 1.0)
        if np.abs(step).max() < 1e-7:
            return params, np.linalg.inv((information + information.T) / 2)
    raise NoFit(SEPARATION)
