"""Blocks of exact conditional analyses, against whole-number arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from stratmodels.methods import conditional
from stratmodels.methods.conditional import Conditional
from stratmodels.methods.counts import Counts
from tests.samples import counts, sparse_trials


def as_counts(*cells, person_time=False):
    arrays = np.broadcast_arrays(*(np.atleast_2d(x).astype(float) for x in cells))
    return Counts(*arrays, person_time=person_time)


def ways(rows, ratio):
    """The weight of each total of the exposed events, as exact fractions."""
    found = {0: Fraction(1)}
    for a, n1, b, n0 in rows:
        before, found = found, {}
        for k in range(max(0, a + b - n0), min(n1, a + b) + 1):
            term = math.comb(n1, k) * math.comb(n0, a + b - k) * ratio**k
            for total, weight in before.items():
                found[total + k] = found.get(total + k, 0) + weight * term
    return found


@settings(max_examples=40)
@pytest.mark.parametrize("ratio", [Fraction(1), Fraction(7, 2), Fraction(1, 1000)])
@given(rows=counts().filter(lambda rows: as_counts(*rows.T).informative.any()))
def test_tails_and_minlike_against_enumeration(ratio, rows):
    weights, observed = ways(rows.tolist(), ratio), rows[:, 0].sum()
    model, whole = Conditional(as_counts(*rows.T)), sum(weights.values())
    rare = sum(x for x in weights.values() if x <= weights[observed]) / whole
    np.testing.assert_allclose(model.minlike(math.log(ratio)), float(rare), rtol=1e-9)
    for side in (-1, 1):
        tail = sum(x for k, x in weights.items() if side * (k - observed) >= 0) / whole
        found = np.exp(model.log_tail(math.log(ratio), side, 1.0))
        np.testing.assert_allclose(found, float(tail), rtol=1e-9)


@pytest.mark.parametrize(
    "table", [(16, 27, 5, 25), (3, 4, 1, 4), (900, 1000, 300, 1500), (0, 9, 9, 9)]
)
def test_minlike_against_scipy(table):
    a, n1, b, n0 = table
    expected = stats.fisher_exact([[a, n1 - a], [b, n0 - b]]).pvalue
    found = Conditional(as_counts(*table)).minlike(0)
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    rates = Conditional(as_counts(*table, person_time=True)).minlike(0)
    expected = stats.binomtest(a, a + b, n1 / (n1 + n0)).pvalue
    np.testing.assert_allclose(rates, expected, rtol=1e-9)


def test_minlike_below_the_smallest_float_is_zero():
    assert Conditional(as_counts(9000, 10_000, 1000, 10_000)).minlike(0) == 0


def figures(model):
    limits = [
        model.limit(alpha, side, share)
        for alpha, share in [(0.05, 1), (0.999, 0.5), (1e-30, 0.5)]
        for side in (-1, 1)
    ]
    tails = [model.log_tail(0.3, side, 0.5) for side in (-1, 1)]
    return np.transpose([model.estimate, *limits, *tails, model.minlike(0.3)])


@pytest.mark.parametrize("person_time", [False, True])
def test_a_block_equals_its_rows_convolved_one_by_one(person_time, monkeypatch):
    a, n1, b, n0 = sparse_trials(60, seed=1)
    scale = np.where(np.arange(60) % 10 == 0, 40, 1)[:, None]
    t = as_counts(a * scale, n1 * scale, b * scale, n0 * scale, person_time=person_time)
    found = np.full((60, 10), np.nan)
    for rows in conditional.blocks(t):
        found[rows] = figures(Conditional(t.rows(rows)))
    assert np.isinf(found[:, 0]).any()
    monkeypatch.setattr(conditional, "_MAX_FOURIER_POINTS", 0)
    expected = np.full((60, 10), np.nan)
    for row in np.flatnonzero(t.informative.any(axis=1)):
        expected[row] = figures(Conditional(t.rows([row])))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


def test_blocks_stay_small_and_leave_out_what_has_no_information():
    a = np.tile([[20], [0], [2]], (5000, 5))
    a[0] = 50_000
    t = as_counts(a, 10**5, a, 10**5)
    blocks, sizes = conditional.blocks(t), conditional.outcomes(t)
    assert sorted(np.concatenate(blocks)) == np.flatnonzero(a[:, 0]).tolist()
    assert blocks[0].tolist() == [0]
    assert all(len(rows) * sizes[rows].max() < 40_000 for rows in blocks[1:])
