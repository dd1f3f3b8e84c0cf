"""Regression given each stratum's total of events, which needs no term per stratum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stratmodels.methods import conditional_logit
from stratmodels.methods.arrays import Array, BoolArray, FloatArray
from stratmodels.methods.conditional import distinct_columns
from stratmodels.methods.counts import quiet
from stratmodels.regression.layout import SEPARATION, SMALL, UNLINKED, Layout, NoFit

# statsmodels' ConditionalLogit recurses over a stratum's subjects and events.
MAX_SUBJECTS = 500
MAX_STEPS = 300_000


def maximize(layout: Layout, person_time: bool) -> conditional_logit.Maximum:
    """Conditional logit, or with `person_time` conditional Poisson: all finite."""
    found = conditional_logit.joint(layout.events, layout.sizes, person_time)
    if np.isinf(found.params).any():
        raise NoFit(SEPARATION)
    if np.isnan(found.params).any():
        raise NoFit(UNLINKED)
    return found


@quiet
def statsmodels_logit(
    layout: Layout, start: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Log odds ratios and their covariance, from statsmodels, in small strata."""
    from statsmodels.discrete.conditional_models import ConditionalLogit

    # Matched sets repeat a few patterns, and each is worked out once.
    cells, _, copies = distinct_columns(
        np.vstack([layout.sizes - layout.events, layout.events])
    )
    n_levels, sizes = len(layout.sizes), cells.sum(axis=0)
    if sizes.max() > MAX_SUBJECTS or sizes @ cells[n_levels:].sum(axis=0) > MAX_STEPS:
        raise NoFit("The strata are too large for statsmodels' ConditionalLogit.")
    stratum, cell = np.divmod(
        np.arange(cells.size).repeat(cells.T.ravel().astype(int)), len(cells)
    )
    outcome, level = np.divmod(cell, n_levels)
    model = ConditionalLogit(outcome, np.eye(n_levels)[level, 1:], groups=stratum)

    def score(params: FloatArray) -> FloatArray:
        return copies @ [model.score_grp(k, params) for k in range(len(copies))]

    return _newton(score, np.zeros(n_levels - 1) + start)


def risk_ratios(layout: Layout) -> tuple[FloatArray, FloatArray, float]:
    """Log risk ratios, their sandwich covariance, and its degrees of freedom.

    The estimates equal those of a Poisson GLM with a term for each stratum.
    """
    params, bread, _ = maximize(layout, person_time=True)
    shares = layout.sizes * np.exp(np.append(0.0, params))[:, None]
    shares /= shares.sum(axis=0)
    fitted = shares * layout.events.sum(axis=0)
    small = layout.sizes.sum(axis=0) < SMALL
    covariance = bread @ _score_variance(layout, fitted, small) @ bread
    return params, covariance, _degrees_of_freedom(bread, fitted, small)


def _score_variance(layout: Layout, fitted: FloatArray, small: BoolArray) -> FloatArray:
    """From the residuals of whole small strata, and of single subjects in the others.

    Subjects' residuals are too small in a small stratum. A large stratum's own
    residual is too small when it dominates the fit.
    """
    residuals, strata = (layout.events - fitted)[1:, small], len(layout.codes)
    events, sizes, fitted = (
        x[:, ~small] for x in (layout.events, layout.sizes, fitted)
    )
    risks = fitted / np.maximum(sizes, 1)
    squares = events * (1 - risks) ** 2 + (sizes - events) * risks**2
    centred = np.eye(len(sizes))[1:, :, None] - (fitted / fitted.sum(axis=0))[1:, None]
    by_subject = np.einsum("ilk,lk,jlk->ij", centred, squares, centred)
    return by_subject + residuals @ residuals.T * strata / (strata - 1)


def _degrees_of_freedom(
    bread: FloatArray, fitted: FloatArray, small: BoolArray
) -> float:
    """Satterthwaite's, less 1, for the ratio that rests on the fewest clusters.

    With K equal clusters that is K - 1, and without clusters it is infinite.
    """
    if not small.any():
        return np.inf
    influence = np.column_stack([np.zeros(len(bread)), bread])
    # Each stratum's part of each log ratio's variance, under the Poisson model.
    parts = influence**2 @ fitted - (influence @ fitted) ** 2 / fitted.sum(axis=0)
    shares = parts[:, small] / parts.sum(axis=1, keepdims=True)
    return max(float(1 / (shares**2).sum(axis=1).max()) - 1, 1.0)


def _newton(
    score: Callable[[Array], Array], params: FloatArray
) -> tuple[FloatArray, FloatArray]:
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
