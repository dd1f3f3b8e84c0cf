"""Whether counts of events vary more than Poisson counts do.

A dispersion is a variance over the Poisson variance. The formulas are in
docs/methods/cautions.md, and tests/benchmarks/random_designs.py checks the bounds.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.measures import Measure

# This much more variance turns a miss rate of 5% into 6.8%.
MAX_EXCESS = 0.15
# Under 20 df, two standard errors would let a doubled variance pass too often. The
# bound is then this times the root of the df, which meets the other at 20.
MAX_EXCESS_PER_ROOT_DF = 0.14
# With fewer, no bound keeps the misses down, and a low one would speak of any two rows.
MIN_DF = 4
# Fewer strata than this are left to the test of homogeneity.
MIN_PAIRS = 5
# Strata that leave less than this share of the excess are bands of a table, such as
# ages. Matching is seldom so close.
MIN_LEFT_BY_MATCHING = 0.05
# Labels that leave more than this share of the excess do not account for it.
MAX_LEFT_BY_LABELS = 1 / 3
# Of the F test of the labels. It is loose, since a table can have only four rows.
MAX_LABELS_PVALUE = 0.1
_ROUNDS = 30


@quiet
def by_chance(df: FloatArray) -> FloatArray:
    """The excess that Poisson counts seldom reach, and that matters."""
    return np.maximum(MAX_EXCESS, 2 * np.sqrt(2 / df))


@quiet
def is_excessive(ratio: FloatArray, df: FloatArray) -> BoolArray:
    few = np.maximum(MAX_EXCESS, MAX_EXCESS_PER_ROOT_DF * np.sqrt(df))
    bound = np.where(df < MIN_DF, by_chance(df), np.minimum(by_chance(df), few))
    return (df > 0) & (ratio - 1 > bound)


@quiet
def between_pairs(t: Counts, measure: Measure) -> BoolArray:
    """Whether strata with a row for each group scatter too widely about one effect."""
    effect, used = mantel_haenszel.pooled(t, measure)[:, None], t.informative
    weighted, weights = mantel_haenszel.terms(t, measure)
    if measure.is_ratio:
        variance = t.m1 * effect * t.n1 * t.n0 / t.n**2
        leverage = variance / total(variance, used)[:, None]
    else:
        variance = (t.a * t.n0**2 + t.b * t.n1**2) / t.n**2
        leverage = weights / weights.sum(axis=-1, keepdims=True)
    squares = (weighted - effect * weights) ** 2 / (1 - leverage)
    excess = total(squares, t.comparable) / total(variance, used) - 1
    unmatched = (_about_one_rate(t.a, t.n1) + _about_one_rate(t.b, t.n0)) / 2 - 1
    pairs = used.sum(axis=-1)
    return (
        (pairs >= MIN_PAIRS)
        & is_excessive(1 + excess, pairs - 1.0)
        & (excess >= MIN_LEFT_BY_MATCHING * unmatched)
    )


def _about_one_rate(events: FloatArray, time: FloatArray) -> FloatArray:
    """Pearson's dispersion of a group's strata."""
    fitted = time * (events.sum(axis=-1) / time.sum(axis=-1))[:, None]
    squares = total((events - fitted) ** 2 / fitted, fitted > 0)
    return squares / ((time > 0).sum(axis=-1) - 1)


@quiet
def labels_explain(
    events: FloatArray, time: FloatArray, cell: IntArray, labels: Sequence[IntArray]
) -> bool:
    """Whether rates that depend on the rows' labels account for their dispersion.

    Each cell has its own rate, which each label multiplies. Codes run from 0. A
    dispersion within two standard errors of 1 needs no accounting for.
    """
    from scipy import special

    def scaled(fitted: FloatArray, codes: IntArray) -> FloatArray:
        factor = np.bincount(codes, events) / np.bincount(codes, fitted)
        return fitted * np.nan_to_num(factor, posinf=0.0)[codes]

    fitted = plain = scaled(time, cell)
    for _ in range(_ROUNDS):
        previous = fitted
        for codes in (*labels, cell):
            fitted = scaled(fitted, codes)
        if np.allclose(fitted, previous, rtol=1e-4, atol=0):
            break
    used = plain > 0
    df = used.sum() - len(np.unique(cell[used]))
    df_left = df - sum(len(np.unique(codes[used])) - 1 for codes in labels)
    # Pearson's weights, but bounded, as a row may expect next to no events.
    weights = 1 / (plain + 1)
    before, left = (
        weights @ (events - x) ** 2 / (weights @ x) * used.sum() / own
        for x, own in ((plain, df), (fitted, df_left))
    )
    if before - 1 <= by_chance(df):
        return True
    if not 0 < df_left < df:
        return False
    explained = (before * df - left * df_left) / (df - df_left)
    pvalue = special.fdtrc(df - df_left, df_left, max(explained / left, 0))
    allowed = max(MAX_LEFT_BY_LABELS * (before - 1), float(by_chance(df_left)))
    return bool(pvalue < MAX_LABELS_PVALUE and left - 1 <= allowed)
