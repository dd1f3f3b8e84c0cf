"""Additive and multiplicative interaction, from three log ratios and their covariance.

The ratios are those of the first exposure alone, the second alone, and both, each
against neither. Results come in the order of `ROWS`, on the link scale.
"""

from __future__ import annotations

import numpy as np

from stratmodels.methods.counts import Array, quiet

ROWS = ("a", "b", "both", "a given b", "b given a", "RERI", "AP", "S", "multiplicative")
LOGGED = np.array([row not in ("RERI", "AP") for row in ROWS])
# RERI and AP are each 1 + exp(x) - exp(y) - exp(z), with these log ratios as x, y, z.
_MOVER_PARTS = {
    ROWS.index("RERI"): np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    ROWS.index("AP"): np.array([[0, 0, -1], [1, 0, -1], [0, 1, -1]]),
}
_SIGNS = np.array([1, -1, -1])
_LARGEST_Z = 38.0


@quiet
def indices(r10: float, r01: float, r11: float) -> tuple[float, float, float, float]:
    """RERI, AP, S and the multiplicative interaction of three ratios.

    S compares two excess risks, so it is NaN unless both are positive.
    """
    reri, separate = r11 - r10 - r01 + 1, r10 + r01 - 2
    synergy = (r11 - 1) / separate if min(r11 - 1, separate) > 1e-9 else np.nan
    return reri, np.divide(reri, r11), synergy, np.divide(r11, r10 * r01)


@quiet
def estimates(logs: Array, covariance: Array) -> tuple[Array, Array]:
    """Every row's estimate, and their covariance by the delta method."""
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
    return params, gradient @ covariance @ gradient.T


@quiet
def mover_margins(logs: Array, covariance: Array, z: float) -> dict[int, Array]:
    """For RERI and AP, the distances to Zou's lower and upper limit."""
    margins = {}
    for row, parts in _MOVER_PARTS.items():
        terms, joint = np.exp(parts @ logs), parts @ covariance @ parts.T
        se = np.sqrt(np.diag(joint))
        # How far each term moves the sum when it goes to its own limit.
        moves = terms * np.expm1(np.outer([-1, 1], _SIGNS * z * se))
        spread = np.einsum("si,ij,sj->s", moves, joint / np.outer(se, se), moves)
        margins[row] = np.sqrt(spread)
    return margins


def mover_deviates(logs: Array, covariance: Array, params: Array) -> dict[int, float]:
    """For RERI and AP, the signed z at which a MOVER limit first touches 0."""
    from scipy.optimize import brentq

    def gap(z: float, row: int) -> float:
        margin = mover_margins(logs, covariance, z)[row][int(params[row] < 0)]
        return float(margin - abs(params[row]))

    def deviate(row: int) -> float:
        for z in np.arange(0, _LARGEST_Z, 0.25):
            if gap(z + 0.25, row) >= 0:
                return float(brentq(gap, z, z + 0.25, args=(row,), xtol=1e-13))
        return np.inf

    if np.isnan(logs).any():
        return {}
    return {row: np.sign(params[row]) * deviate(row) for row in _MOVER_PARTS}


def recode(logs: Array, covariance: Array, cell: int) -> tuple[Array, Array]:
    """Take as the reference the cell numbered a + 2 * b."""
    against_neither = np.vstack([np.zeros(3), np.eye(3)])
    change = against_neither[np.arange(1, 4) ^ cell] - against_neither[cell]
    return change @ logs, change @ covariance @ change.T
