"""Exact methods, against SciPy and brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import special, stats
from scipy.stats.contingency import odds_ratio

import stratmodels as st
from stratmodels.methods import zelen
from tests import formulas
from tests.samples import counts, from_rows, interval, said


def margins(a, n1, b, n0):
    """The possible exposed events, and how many ways each can come about."""
    possible = range(max(0, a + b - n0), min(n1, a + b) + 1)
    return possible, [math.comb(n1, k) * math.comb(n0, a + b - k) for k in possible]


def conditional(rows, ratio):
    """The offsets of the summed events from those observed, and their probabilities."""
    first, p = 0, np.ones(1)
    for row in rows.tolist():
        possible, ways = margins(*row)
        terms = np.array(ways, dtype=float) * ratio ** np.arange(len(ways))
        first, p = first + possible[0] - row[0], np.convolve(p, terms / terms.sum())
    return first + np.arange(len(p)), p


@pytest.mark.parametrize(("method", "share"), [("exact", 1), ("mid-p", 0.5)])
@given(
    rows=counts().filter(lambda rows: from_rows(rows)._record.counts.informative.any())
)
def test_conditional_limits_solve_their_equations(method, share, rows):
    estimate, *limits = interval(
        st.ConditionalMLE(from_rows(rows)).fit(), method=method
    )
    if 0 < estimate < np.inf:
        assert np.dot(*conditional(rows, estimate)) == pytest.approx(0, abs=1e-8)
    for side, limit in zip((1, -1), limits, strict=True):
        if limit != estimate:
            offsets, p = conditional(rows, limit)
            tail = p[side * offsets > 0].sum() + share * p[offsets == 0].sum()
            assert tail == pytest.approx(0.025, abs=1e-10)


def test_one_table_against_scipy():
    res, table = (
        st.ConditionalMLE(from_rows([[16, 27, 5, 25]])).fit(),
        [[16, 11], [5, 20]],
    )
    theirs = odds_ratio(table)
    np.testing.assert_allclose(
        interval(res), [theirs.statistic, *theirs.confidence_interval()]
    )
    for alternative in ("less", "greater"):
        expected = stats.fisher_exact(table, alternative).pvalue
        assert res.test_association(alternative=alternative).pvalue == pytest.approx(
            expected
        )


def test_one_rate_ratio_against_the_binomial():
    res = st.ConditionalMLE(st.Tables.from_rates(14, 1516, 10, 1701)).fit()
    shares = np.array(stats.binomtest(14, 24).proportion_ci())
    np.testing.assert_allclose(interval(res)[1:], shares / (1 - shares) * 1701 / 1516)


def test_a_million_subjects_do_not_underflow():
    table = (101_000, 500_000, 95_000, 500_000)
    res = st.ConditionalMLE(st.Tables.from_counts(*table)).fit()
    expected = stats.hypergeom.sf(100_999, 10**6, 196_000, 500_000)
    assert 0 < expected < 1e-50
    assert res.pvalues.iloc[0] == pytest.approx(2 * expected, rel=1e-6, abs=0)
    lower = interval(res)[1]
    tail = stats.nchypergeom_fisher.pmf(
        np.arange(101_000, 104_000), 10**6, 500_000, 196_000, lower
    )
    assert tail.sum() == pytest.approx(0.025, rel=1e-6)


def test_many_matched_pairs_give_the_binomial_limits():
    pairs = np.repeat([[1, 1, 0, 1], [0, 1, 1, 1]], [30_001, 20_003], axis=0)
    shares = np.array(stats.binomtest(30_001, 50_004).proportion_ci())
    found = interval(st.ConditionalMLE(from_rows(pairs)).fit())
    np.testing.assert_allclose(found[1:], shares / (1 - shares), rtol=1e-9)


@settings(max_examples=40)
@given(counts(least=1, most=4).filter(lambda rows: 1 < len(rows) < 5))
def test_zelen_against_enumeration(rows):
    strata = [dict(zip(*margins(*row), strict=True)) for row in rows.tolist()]

    def ways(events):
        return math.prod(s[k] for s, k in zip(strata, events, strict=True))

    every = [ways(x) for x in itertools.product(*strata) if sum(x) == rows[:, 0].sum()]
    expected = sum(x for x in every if x <= ways(rows[:, 0])) / sum(every)
    test = st.MantelHaenszel(from_rows(rows)).fit().test_homogeneity("zelen")
    assert test.pvalue == pytest.approx(expected) and not test.note


@pytest.mark.parametrize("name", ["oc_mi", "vaccine_uneven_litters"])
def test_zelen_by_simulation_is_seeded_and_says_so(name, monkeypatch):
    res = st.ConditionalMLE(st.datasets.tables(name)).fit()
    exact = res.test_homogeneity("zelen").pvalue
    monkeypatch.setattr(zelen, "MAX_STATES", 1)
    test = res.test_homogeneity("zelen")
    assert "Monte Carlo" in repr(test)
    assert test.pvalue == pytest.approx(
        exact, abs=4 * np.sqrt(exact * (1 - exact) / 2e4)
    )
    assert test.pvalue == res.test_homogeneity("zelen").pvalue
    assert test.pvalue != res.test_homogeneity("zelen", seed=1).pvalue


def brute_force_tosst(table, ratios):
    """The upper tail's p-value at each ratio, from all tables and a grid of risks."""
    a, n1, b, n0 = table
    (low1, high1), (low0, high0) = (
        stats.binomtest(*group).proportion_ci(1 - 1e-6) for group in ((a, n1), (b, n0))
    )
    k1, k0, pvalues = np.arange(n1 + 1), np.arange(n0 + 1), []
    for ratio in ratios:
        p1, p0 = formulas.risks_at_ratio(k1[:, None], n1, k0, n0, ratio)
        sd = np.sqrt(p1 * (1 - p1) / n1 + ratio**2 * p0 * (1 - p0) / n0)
        z = (k1[:, None] / n1 - ratio * k0 / n0) / np.maximum(sd, 1e-100)
        low, high = max(low0, low1 / ratio), min(high0, high1 / ratio)
        risks = np.linspace(low, high, 1500 * (low < high))[:, None]
        one, zero = (
            special.comb(k[-1], k) * p**k * (1 - p) ** k[::-1]
            for k, p in ((k1, np.minimum(ratio * risks, 1)), (k0, risks))
        )
        tails = (one @ (z >= z[a, b] - 1e-11) * zero).sum(axis=1)
        pvalues.append(tails.max(initial=0) + 0.5e-6)
    return np.array(pvalues)


@pytest.mark.parametrize(
    "table",
    [
        (6, 13, 0, 12),
        (3, 10, 5, 10),
        (7, 7, 7, 7),
        (1, 9, 4, 5),
        (8, 11, 2, 6),
        (1, 1, 0, 1),
    ],
)
def test_tosst_against_brute_force(table):
    res = st.ExactUnconditional(st.Tables.from_counts(*table)).fit()
    lower = interval(res)[1]
    assert brute_force_tosst(table, [lower * (1 + 1e-5)]) >= 0.025
    assert (
        brute_force_tosst(table, lower * np.geomspace(0.4, 1 - 1e-6, 150)) < 0.025
    ).all()
    for factor in (1 - 1e-6, 1 + 1e-6):
        test = res.test_association(value=lower * factor, alternative="greater")
        assert (test.pvalue < 0.025) == (factor < 1)
    highest = brute_force_tosst(table, np.geomspace(0.7, 1, 600)).max()
    found = res.test_association(alternative="greater").pvalue
    assert found == pytest.approx(highest, rel=1e-3)
    swapped = st.ExactUnconditional(st.Tables.from_counts(*table[2:], *table[:2])).fit()
    assert interval(swapped)[2] == pytest.approx(1 / lower)


def test_tosst_takes_the_outermost_of_five_crossings():
    res = st.ExactUnconditional(st.Tables.from_counts(0, 12, 6, 13)).fit()
    assert interval(res).round(4).tolist() == [0, 0, 0.7248]


def test_tosst_says_that_its_pvalue_has_a_floor():
    res = st.ExactUnconditional(st.Tables.from_counts(8, 18198, 162, 18325)).fit()
    assert res.pvalues.iloc[0] == pytest.approx(1e-6) and "never below" in said(res)


def test_refusals_name_the_method_to_use():
    huge = st.Tables.from_counts([10**7] * 2, 10**8, [10**7] * 2, 10**8)
    for call, words in [
        (lambda: st.ExactUnconditional(huge), r"collapse\(\).*ignores confounding"),
        (st.ExactUnconditional(huge.collapse()).fit, "10,000.*MiettinenNurminen"),
        (st.ConditionalMLE(huge).fit, "5,000,000.*MantelHaenszel"),
        (lambda: st.MantelHaenszel(huge).fit().test_association("exact"), "too large"),
        (lambda: st.MantelHaenszel(huge).fit().test_homogeneity("zelen"), "tarone"),
    ]:
        with pytest.raises(st.StratModelsError, match=words):
            call()
