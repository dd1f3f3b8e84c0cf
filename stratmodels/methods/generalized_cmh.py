"""Landis, Heyman and Koch's tests of association in a set of R x J tables.

`tables` has the shape (analyses, strata, R groups, J outcomes).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.methods.arrays import Array, FloatArray, IntArray
from stratmodels.methods.counts import Statistic, quiet, total
from stratmodels.methods.distributions import chi_squared, tail_area

RANK_SCORES = ("rank", "ridit", "modridit")
UNINFORMATIVE = "no stratum has two groups and outcomes that differ"
# The most contrasts of a test: its covariance matrix has their square.
MAX_CONTRASTS = 1000
_ENTRIES_AT_A_TIME = 1 << 21
# Numbers for the levels, a name in RANK_SCORES, or None to leave the levels unordered.
Scores = Array | str | None


@quiet
def test(
    tables: FloatArray, rows: Scores, columns: Scores, alternative: str = "two-sided"
) -> Statistic:
    """A one-sided test needs one contrast: both scored, or two groups and one score."""
    n_analyses, n_strata, n_rows, n_columns = tables.shape
    p, q = contrasts(n_rows, rows), contrasts(n_columns, columns)
    if q == 0:
        none = np.zeros(n_analyses)
        return chi_squared(none, 0, (none == 0, UNINFORMATIVE))
    excess = np.zeros((n_analyses, p, q))
    covariance = np.zeros((n_analyses, p * p, q * q))
    entries = n_analyses * (p * n_rows + q * n_columns)
    step = max(_ENTRIES_AT_A_TIME // entries, 1)
    for start in range(0, n_strata, step):
        part = tables[:, start : start + step]
        a, of_rows = _centred(part.sum(axis=3), rows)
        b, of_columns = _centred(part.sum(axis=2), columns)
        n = part.sum(axis=(2, 3))[..., None]
        excess += (a @ part @ b.swapaxes(2, 3)).sum(axis=1)
        covariance += np.where(n > 1, of_rows / (n - 1), 0).swapaxes(1, 2) @ of_columns
    covariance = covariance.reshape(-1, p, p, q, q).swapaxes(2, 3)
    statistic, df = quadratic_form(
        excess.reshape(-1, p * q), covariance.reshape(-1, p * q, p * q)
    )
    found = chi_squared(statistic, df, (df == 0, UNINFORMATIVE))
    if alternative == "two-sided":
        return found
    z = np.sign(excess[:, 0, 0]) * np.sqrt(found.statistic)
    return replace(found, pvalue=tail_area(z, alternative))


def contrasts(n_levels: int, scores: Scores) -> int:
    return n_levels - 1 if scores is None else 1


@quiet
def quadratic_form(
    excess: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, IntArray]:
    """G'V+G for each row G of `excess`, and the rank of V."""
    # Scaled to correlations, so that a rare level is not mistaken for an absent one.
    sd = np.sqrt(np.einsum("gii->gi", covariance))
    scale = np.where(sd > 0, 1 / sd, 0.0)
    values, vectors = np.linalg.eigh(covariance * scale[:, None] * scale[:, :, None])
    kept = values > 1e-11
    along = np.einsum("gi,gij->gj", excess * scale, vectors)
    return total(along**2 / values, kept), kept.sum(axis=-1)


def _centred(margin: FloatArray, scores: Scores) -> tuple[FloatArray, FloatArray]:
    """Each stratum's contrasts about their means, and their products, flattened."""
    n = np.maximum(margin.sum(axis=-1, keepdims=True), 1)
    if scores is None:
        centred = np.eye(margin.shape[-1])[1:] - (margin / n)[..., 1:, None]
    else:
        values = _values(margin, n, scores)
        # Measured from a score that occurs, so that equal scores cancel exactly.
        values = values - np.take_along_axis(values, margin.argmax(-1)[..., None], -1)
        mean = (values * margin).sum(axis=-1, keepdims=True) / n
        centred = (values - mean)[..., None, :]
    products = (centred * margin[..., None, :]) @ centred.swapaxes(2, 3)
    return centred, products.reshape(*margin.shape[:2], -1)


def _values(margin: FloatArray, n: FloatArray, scores: FloatArray | str) -> FloatArray:
    if not isinstance(scores, str):
        return np.broadcast_to(scores, margin.shape)
    midranks = margin.cumsum(axis=-1) - (margin - 1) / 2
    return midranks / {"rank": 1, "ridit": n, "modridit": n + 1}[scores]
