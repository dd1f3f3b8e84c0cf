"""A logit model of cells of subjects, fitted by statsmodels in well-scaled columns."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.counts import quiet

# A column is determined by earlier ones if they leave less than this share of it.
MIN_RESIDUAL = 1e-9
# A risk of one in a million takes 19 steps. Under separation, the steps never end.
MAX_STEPS = 30
# A direction with a mean p(1 - p) below this has only risks of 0 and 1.
MIN_INFORMATION = 1e-10
# Rows at a time, so that the work stays in the processor's cache.
_CHUNK = 4096


class _Stop(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Basis:
    """``x @ rotation`` has orthonormal columns, whatever the units of those of x."""

    # The columns that earlier ones do not determine.
    kept: IntArray
    # (columns, kept columns); the rows of the other columns are 0.
    rotation: FloatArray
    # A column for each of the others: a combination that is 0 in every row.
    null: FloatArray


@dataclass(frozen=True, eq=False)
class Logit:
    params: FloatArray
    linear: FloatArray
    risk: FloatArray
    information: FloatArray
    # Without a finite estimate, the direction in which the coefficients run off.
    escape: FloatArray | None


def basis(x: FloatArray, weights: FloatArray) -> Basis:
    root, size = np.sqrt(weights / weights.sum())[:, None], x.shape[1]
    r: Any = np.zeros((0, size))
    for start in range(0, len(x), _CHUNK):
        rows = slice(start, start + _CHUNK)
        r = np.linalg.qr(np.vstack([r, x[rows] * root[rows]]), mode="r")
    kept: list[int] = []
    q = np.zeros((len(r), 0))
    for j, column in enumerate(r.T):
        rest = column - q @ (q.T @ column)
        # A second pass takes out the rounding of the first.
        rest -= q @ (q.T @ rest)
        if (length := np.linalg.norm(rest)) > MIN_RESIDUAL * np.linalg.norm(column):
            kept.append(j)
            q = np.column_stack([q, rest / length])
    rotation = np.zeros((size, len(kept)))
    rotation[kept] = np.linalg.inv(np.triu(q.T @ r[:, kept]))
    null = np.delete(np.eye(size) - rotation @ q.T @ r, kept, axis=1)
    return Basis(np.array(kept), rotation, null)


@quiet
def fit(
    x: FloatArray, share: FloatArray, weights: FloatArray, steps: int = MAX_STEPS
) -> Logit:
    """`share` of each cell's `weights` has the event. `x` comes from a `Basis`."""
    from scipy.special import expit
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    path: list[FloatArray] = [np.zeros(x.shape[1])]

    def record(params: FloatArray) -> None:
        if not np.isfinite(params).all():
            raise _Stop
        path.append(params)
        if len(path) > steps or _settled(path):
            raise _Stop

    model = GLM(
        share, x, Binomial(), var_weights=weights / weights.mean(), hasconst=True
    )
    # Stopping it here spares its covariance, and its warnings under separation.
    with suppress(_Stop, np.linalg.LinAlgError):
        model.fit(
            path[0],
            maxiter=steps + 1,
            method="newton",
            optim_hessian="eim",
            ridge_factor=0,
            callback=record,
        )
    params = path[-1]
    linear = x @ params
    risk = expit(linear)
    information = x.T * (weights * risk * (1 - risk)) @ x
    roots, vectors = np.linalg.eigh(information / weights.sum())
    escape = None if _settled(path) else params - path[max(len(path) - 2, 0)]
    if escape is None and roots[0] < MIN_INFORMATION:
        escape = vectors[:, 0]
    return Logit(params, linear, risk, information, escape)


def _settled(path: list[FloatArray]) -> bool:
    # The error that is left is about the square of the last step.
    return len(path) > 1 and bool(np.abs(path[-1] - path[-2]).max() < 1e-6)


def log_likelihood(found: Logit, share: FloatArray, weights: FloatArray) -> float:
    return float(weights @ (share * found.linear - np.logaddexp(0, found.linear)))
