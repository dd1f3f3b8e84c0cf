"""Cochran-Mantel-Haenszel tests: of two groups, of several levels, and of trend."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, Statistic, in_parts, quiet, total
from stratmodels.methods.distributions import chi_squared, tail_area

UNINFORMATIVE = "no stratum has both groups and a varying outcome"


def observed_less_expected(t: Counts) -> tuple[FloatArray, FloatArray]:
    """O - E of the exposed events, and its variance given the margins."""
    excess, variance = in_parts(_observed_less_expected, t)
    return excess, variance


@quiet
def _observed_less_expected(t: Counts) -> tuple[FloatArray, FloatArray]:
    excess = total((t.a * t.n0 - t.b * t.n1) / t.n, t.informative)
    spread = _spread(t.m1, t.n, t.person_time)
    return excess, total(spread * t.n1 * t.n0, t.informative)


@quiet
def cmh(
    t: Counts, correction: bool = False, alternative: str = "two-sided"
) -> Statistic:
    excess, variance = observed_less_expected(t)
    shrunk = np.sign(excess) * np.maximum(np.abs(excess) - 0.5 * correction, 0)
    test = chi_squared(shrunk**2 / variance, 1, (variance == 0, UNINFORMATIVE))
    if alternative == "two-sided":
        return test
    # The tail holds the observed point, so the correction moves against it.
    half = 0.5 if correction else 0.0
    moved = excess - half if alternative == "greater" else excess + half
    z = np.where(variance > 0, moved / np.sqrt(variance), np.nan)
    return replace(test, pvalue=tail_area(z, alternative))


@quiet
def mantel_fleiss(t: Counts) -> FloatArray:
    """How far the expected exposed events lie from the nearer end of their range."""
    expected = t.m1 * t.n1 / t.n
    low, high = t.range_of_a
    return np.minimum(
        total(expected - low, t.informative), total(high - expected, t.informative)
    )


@quiet
def general(t: Counts, n_levels: int) -> Statistic:
    """The generalized test of all levels at once, for each group of comparisons."""
    excess, covariance = _moments(t, n_levels)
    excess, covariance = excess[:, 1:], covariance[:, 1:, 1:]
    # Scaled to correlations, so that a rare level is not mistaken for an absent one.
    sd = np.sqrt(np.einsum("gii->gi", covariance))
    scale = np.where(sd > 0, 1 / sd, 0.0)
    values, vectors = np.linalg.eigh(covariance * scale[:, None] * scale[:, :, None])
    kept = values > 1e-11
    statistic = total(
        np.einsum("gi,gij->gj", excess * scale, vectors) ** 2 / values, kept
    )
    df = kept.sum(axis=-1)
    return chi_squared(statistic, df, (df == 0, UNINFORMATIVE))


@quiet
def trend(t: Counts, scores: FloatArray, alternative: str) -> Statistic:
    """Mantel's test. `scores` has the reference's score first."""
    excess, covariance = _moments(t, len(scores) - 1)
    scores = scores - scores.mean()
    variance = np.einsum("i,gij,j->g", scores, covariance, scores)
    flat = variance <= 1e-12 * np.einsum("i,gii->g", scores**2, covariance)
    z = np.where(flat, np.nan, excess @ scores / np.sqrt(variance))
    reason = "no stratum has levels with different scores and a varying outcome"
    return replace(
        chi_squared(z**2, 1, (flat, reason)), pvalue=tail_area(z, alternative)
    )


def _spread(events: FloatArray, size: FloatArray, person_time: bool) -> FloatArray:
    """The variance of the exposed events, given the margins, over n1 * n0."""
    if person_time:
        return events / size**2
    return events * (size - events) / (size**2 * (size - 1))


def _moments(t: Counts, n_levels: int) -> tuple[FloatArray, FloatArray]:
    """Observed less expected events of each level, and their covariance."""
    events, sizes = t.by_level(n_levels)
    m1, n = events.sum(axis=1, keepdims=True), sizes.sum(axis=1, keepdims=True)
    mixed = (sizes > 0).sum(axis=1, keepdims=True) > 1
    excess = total(events - m1 * sizes / n, mixed)
    weighted = np.where(mixed, _spread(m1, n, t.person_time), 0.0) * sizes
    covariance = -weighted @ sizes.transpose(0, 2, 1)
    level = np.arange(n_levels + 1)
    covariance[:, level, level] = (weighted * (n - sizes)).sum(axis=-1)
    return excess, covariance
