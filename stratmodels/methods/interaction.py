"""Additive and multiplicative interaction, from three log ratios and their covariance.

The ratios are those of the first exposure alone, the second alone, and both, each
against neither. Results come in the order of `ROWS`, on the link scale.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet

ROWS = ("a", "b", "both", "a given b", "b given a", "RERI", "AP", "S", "multiplicative")
RERI = ROWS.index("RERI")
LOGGED = np.array([row not in ("RERI", "AP") for row in ROWS])
# The cells that each row rests on, numbered a + 2 * b.
CELLS = np.array(
    [
        [1, 1, 0, 0],
        [1, 0, 1, 0],
        [1, 0, 0, 1],
        [0, 0, 1, 1],
        [0, 1, 0, 1],
        *[[1] * 4] * 4,
    ],
    dtype=bool,
)
# RERI and AP are each 1 + exp(x) - exp(y) - exp(z), with these log ratios as x, y, z.
_MOVER_PARTS = {
    RERI: np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    ROWS.index("AP"): np.array([[0, 0, -1], [1, 0, -1], [0, 1, -1]]),
}
_SIGNS = np.array([1, -1, -1])
# Where to look for a MOVER statistic: Student's t can need a very large one.
_DEVIATES = np.append(np.arange(0, 38, 0.25), np.geomspace(38, 1e9, 200))


@quiet
def indices(r10: float, r01: float, r11: float) -> tuple[float, float, float, float]:
    """RERI, AP, S and the multiplicative interaction of three ratios.

    S compares two excess risks, so it is NaN unless both are positive.
    """
    reri, separate = r11 - r10 - r01 + 1, r10 + r01 - 2
    synergy = (r11 - 1) / separate if min(r11 - 1, separate) > 1e-9 else np.nan
    return reri, np.divide(reri, r11), synergy, np.divide(r11, r10 * r01)


@quiet
def estimates(
    logs: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Every row's estimate, and their covariance by the delta method.

    A variance that is only rounding error is NaN.
    """
    r10, r01, r11 = np.exp(logs)
    reri, ap, synergy, _ = indices(r10, r01, r11)
    separate = np.nan if np.isnan(synergy) else r10 + r01 - 2
    gradient = np.array(
        [
            *np.eye(3),
            [0, -1, 1],
            [-1, 0, 1],
            [-r10, -r01, r11],
            [-r10 / r11, -r01 / r11, 1 - ap],
            [-r10 / separate, -r01 / separate, r11 / (r11 - 1)],
            [-1, -1, 1],
        ]
    )
    params = gradient @ logs
    params[5:8] = reri, ap, np.log(synergy)
    joint = gradient @ covariance @ gradient.T
    # Cells in which everyone has the event add nothing to a sandwich.
    rounding = max(1e-12 * np.diag(covariance).max(), 1e-18)
    noise = np.diag(joint) <= rounding * (gradient**2).sum(axis=1)
    joint[noise], joint[:, noise] = np.nan, np.nan
    return params, joint


@quiet
def excess_deviates(logs: FloatArray, covariance: FloatArray) -> FloatArray:
    """How many standard errors the two parts of S lie above 0."""
    separate = np.exp(logs) * [1, 1, 0]
    variances = covariance[2, 2], separate @ covariance @ separate
    return np.array([logs[2], separate.sum() - 2]) / np.sqrt(variances)


@quiet
def mover_margins(
    logs: FloatArray, covariance: FloatArray, z: float
) -> dict[int, FloatArray]:
    """For RERI and AP, the distances to Zou's lower and upper limit."""
    margins = {}
    for row, parts in _MOVER_PARTS.items():
        terms, joint = np.exp(parts @ logs), parts @ covariance @ parts.T
        se = np.sqrt(np.maximum(np.diag(joint), 0))
        correlation = np.where(np.outer(se, se) > 0, joint / np.outer(se, se), 0.0)
        # How far each term moves the sum when it goes to its own limit.
        moves = terms * np.expm1(np.outer([-1, 1], _SIGNS * z * se))
        spread = np.einsum("si,ij,sj->s", moves, np.clip(correlation, -1, 1), moves)
        margins[row] = np.sqrt(np.maximum(spread, 0))
    return margins


def mover_deviates(
    logs: FloatArray, covariance: FloatArray, params: FloatArray
) -> dict[int, float]:
    """For RERI and AP, the signed z at which a MOVER limit first touches 0."""
    from scipy.optimize import brentq

    def gap(z: float, row: int) -> float:
        margin = mover_margins(logs, covariance, z)[row][int(params[row] < 0)]
        return float(margin - abs(params[row]))

    def deviate(row: int) -> float:
        for inner, outer in pairwise(_DEVIATES):
            if gap(outer, row) >= 0:
                return float(brentq(gap, inner, outer, args=(row,), xtol=1e-13))
        return np.inf

    if np.isnan(logs).any():
        return {}
    return {row: np.sign(params[row]) * deviate(row) for row in _MOVER_PARTS}


def recode(
    logs: FloatArray, covariance: FloatArray, cell: int
) -> tuple[FloatArray, FloatArray]:
    """Take as the reference the cell numbered a + 2 * b."""
    against_neither = np.vstack([np.zeros(3), np.eye(3)])
    change = against_neither[np.arange(1, 4) ^ cell] - against_neither[cell]
    return change @ logs, change @ covariance @ change.T
