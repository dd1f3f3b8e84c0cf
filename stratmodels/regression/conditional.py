"""Regression given each stratum's total of events, which needs no term per stratum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stratmodels.methods.conditional import distinct_columns
from stratmodels.methods.conditional_logit import expected_events
from stratmodels.methods.counts import Array
from stratmodels.regression.glm import SEPARATION, SMALL, Layout, NoFit, silenced

# statsmodels' ConditionalLogit recurses over a stratum's subjects and events.
MOST_SUBJECTS = 500
MOST_STEPS = 300_000


def logit(layout: Layout) -> tuple[Array, Array]:
    """Log odds ratios and their covariance, in strata of any size."""
    patterns, _, copies = distinct_columns(
        np.vstack([layout.sizes, layout.events.sum(axis=0)])
    )
    observed = layout.events.sum(axis=1)

    def score(params: Array) -> Array:
        expected = expected_events(patterns[:-1], patterns[-1], np.append(0.0, params))
        return (observed - expected @ copies)[1:]

    with silenced():
        return _newton(score, np.zeros(len(observed) - 1))


def statsmodels_logit(layout: Layout, start: Array) -> tuple[Array, Array]:
    """The same from statsmodels' ConditionalLogit, which takes only small strata."""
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
    """Log rate or risk ratios, and their covariance, a sandwich if `robust`.

    The estimates equal those of a Poisson GLM with a term for each stratum.
    """

    def fitted(params: Array) -> Array:
        mean = layout.sizes * np.exp(np.append(0.0, params))[:, None]
        return mean * layout.events.sum(axis=0) / mean.sum(axis=0)

    with silenced():
        start = np.zeros(len(layout.terms))
        params, covariance = _newton(
            lambda x: (layout.events - fitted(x))[1:].sum(axis=1), start
        )
    if robust:
        covariance = covariance @ _score_variance(layout, fitted(params)) @ covariance
    return params, covariance


def _score_variance(layout: Layout, fitted: Array) -> Array:
    """From the residuals of whole small strata, and of single subjects in the others.

    Subjects' residuals are too small in a small stratum. A large stratum's own
    residual is too small when it dominates the fit.
    """
    small, strata = layout.sizes.sum(axis=0) < SMALL, len(layout.codes)
    residuals = (layout.events - fitted)[1:, small]
    events, sizes, fitted = (
        x[:, ~small] for x in (layout.events, layout.sizes, fitted)
    )
    risks = fitted / np.maximum(sizes, 1)
    squares = events * (1 - risks) ** 2 + (sizes - events) * risks**2
    centred = np.eye(len(sizes))[1:, :, None] - (fitted / fitted.sum(axis=0))[1:, None]
    by_subject = np.einsum("ilk,lk,jlk->ij", centred, squares, centred)
    return by_subject + residuals @ residuals.T * strata / (strata - 1)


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
