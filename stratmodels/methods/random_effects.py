"""The variance between strata, and what follows from it."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.counts import PooledEffect, quiet, total
from stratmodels.methods.inverse_variance import weighted_mean
from stratmodels.methods.roots import solve
from stratmodels.methods.zero_cells import Strata

_REML_POINTS = 40


@quiet
def between_variance(strata: Strata, method: str) -> FloatArray:
    """Tau squared; 0 where fewer than two strata leave it unknown."""
    rows = np.flatnonzero(strata.used.sum(axis=-1) > 1)
    tau2 = np.zeros(len(strata.y))
    if len(rows):
        tau2[rows] = _METHODS[method](strata.y[rows], strata.v[rows])
    return tau2


@quiet
def inconsistency(strata: Strata) -> FloatArray:
    """I squared, as a fraction."""
    _, q = weighted_mean(strata.y, strata.v)
    df = strata.used.sum(axis=-1) - 1
    return np.where(df > 0, np.maximum(1 - df / q, 0), np.nan)


@quiet
def hartung_knapp_variance(strata: Strata, estimate: PooledEffect) -> FloatArray:
    _, q = weighted_mean(strata.y, 1 / estimate.weights)
    df = strata.used.sum(axis=-1) - 1
    # Equal estimates leave only rounding in Q.
    return np.where((df > 0) & (q > 1e-20), q / df * estimate.variance, 0.0)


def _dersimonian_laird(y: FloatArray, v: FloatArray) -> FloatArray:
    w = 1 / v
    _, q = weighted_mean(y, v)
    # sum(w) - sum(w**2) / sum(w), in a form that one huge weight cannot spoil.
    pairs = (w[:, 1:] * np.cumsum(w, axis=-1)[:, :-1]).sum(axis=-1)
    return np.maximum((q - _df(v)) * w.sum(axis=-1) / (2 * pairs), 0)


def _paule_mandel(y: FloatArray, v: FloatArray) -> FloatArray:
    df = _df(v)

    def excess(tau2: FloatArray, rows: IntArray) -> FloatArray:
        return weighted_mean(y[rows], v[rows] + tau2[:, None])[1] - df[rows]

    tau2 = np.zeros(len(y))
    rows = np.flatnonzero(excess(tau2, np.arange(len(y))) > 0)
    tau2[rows] = solve(excess, tau2[rows], _ceiling(y, v)[rows], rows, absolute=0)
    return tau2


def _reml(y: FloatArray, v: FloatArray) -> FloatArray:
    """The likelihood can have several peaks, so each is found and the best kept."""

    def slope(tau2: FloatArray, rows: IntArray) -> FloatArray:
        w = 1 / (v[rows] + tau2[:, None])
        residual = y[rows] - weighted_mean(y[rows], 1 / w)[0][:, None]
        terms = w**2 * (residual**2 + 1 / w.sum(axis=-1, keepdims=True)) - w
        return terms.sum(axis=-1)

    def deviance(tau2: FloatArray, rows: IntArray) -> FloatArray:
        spread = v[rows] + tau2[:, None]
        logs = total(np.log(spread), np.isfinite(spread))
        q = weighted_mean(y[rows], spread)[1]
        return logs + np.log((1 / spread).sum(axis=-1)) + q

    every, smallest = np.arange(len(y)), v.min(axis=-1)
    steps = np.linspace(0, np.log1p(_ceiling(y, v) / smallest), _REML_POINTS)
    grid = smallest * np.expm1(steps)
    rising = np.array([slope(tau2, every) > 0 for tau2 in grid])
    step, rows = np.nonzero(rising[:-1] & ~rising[1:])
    peaks = solve(slope, grid[step, rows], grid[step + 1, rows], rows, absolute=0)
    deviances = np.full(grid.shape, np.inf)
    deviances[0] = deviance(grid[0], every)
    grid[step + 1, rows], deviances[step + 1, rows] = peaks, deviance(peaks, rows)
    return grid[deviances.argmin(axis=0), every]


def _df(v: FloatArray) -> IntArray:
    return np.isfinite(v).sum(axis=-1) - 1


def _ceiling(y: FloatArray, v: FloatArray) -> FloatArray:
    """A value above both the Paule-Mandel and the REML estimate."""
    return 4 * np.ptp(y, axis=-1) ** 2 + 2 * np.where(np.isfinite(v), v, 0).max(axis=-1)


_METHODS = {"dl": _dersimonian_laird, "pm": _paule_mandel, "reml": _reml}
