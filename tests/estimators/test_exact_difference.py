"""The exact unconditional risk difference, against brute force and Barnard's test."""

import numpy as np
import pytest
from scipy import stats

import stratmodels as st
from tests import formulas
from tests.samples import interval


def fit(*table):
    return st.ExactUnconditional(st.Tables.from_counts(*table), "rd").fit()


def brute_force(table, differences):
    """The upper tail's p-value at each difference, from every table and many risks."""
    a, n1, b, n0 = table
    one, zero = (
        stats.binomtest(*x).proportion_ci(1 - 1e-6) for x in ((a, n1), (b, n0))
    )
    k1, k0 = np.mgrid[: n1 + 1, : n0 + 1]
    gaps = np.reshape(differences, (-1, 1, 1))
    p1, p0 = formulas.risks_at_difference(k1, n1, k0, n0, gaps)
    sd = np.sqrt(np.abs(p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0))
    scores, pvalues = (k1 / n1 - k0 / n0 - gaps) / np.maximum(sd, 1e-100), []
    for gap, z in zip(differences, scores, strict=True):
        low, high = max(zero.low, one.low - gap), min(zero.high, one.high - gap)
        risks = np.linspace(low, high, 600 if low < high else 0)[:, None]
        exposed = stats.binom.pmf(k1[:, 0], n1, np.clip(risks + gap, 0, 1))
        joint = exposed @ (z >= z[a, b] - 1e-9) * stats.binom.pmf(k0[0], n0, risks)
        pvalues.append(joint.sum(axis=1).max(initial=0) + 0.5e-6)
    return np.array(pvalues)


@pytest.mark.parametrize(
    "table",
    [(6, 13, 0, 12), (3, 10, 5, 10), (7, 7, 7, 7), (0, 9, 0, 4), (5, 5, 0, 6)],
)
def test_against_brute_force(table):
    res = fit(*table)
    _, lower, upper = interval(res)
    assert brute_force(table, [lower + 1e-5]) >= 0.025
    assert (brute_force(table, np.linspace(-0.999, lower - 1e-6, 60)) < 0.025).all()
    for step in (-1e-6, 1e-6):
        test = res.test_association(value=lower + step, alternative="greater")
        assert (test.pvalue < 0.025) == (step < 0)
    a, n1, b, n0 = table
    assert interval(fit(n1 - a, n1, n0 - b, n0))[1] == pytest.approx(-upper, abs=1e-6)


@pytest.mark.parametrize(
    "table", [(7, 15, 1, 12), (9, 11, 4, 13), (3, 8, 0, 14), (14, 20, 7, 19)]
)
def test_at_zero_it_is_barnards_test(table):
    a, n1, b, n0 = table
    expected = stats.barnard_exact([[a, b], [n1 - a, n0 - b]], "greater", n=128)
    test = fit(*table).test_association(alternative="greater")
    assert test.pvalue == pytest.approx(expected.pvalue, abs=1e-6)
    assert test.statistic == pytest.approx(expected.statistic)


def test_every_pair_of_risks_is_covered():
    a, b = np.mgrid[:4, :3].reshape(2, -1, 1)
    lower, upper = fit(a, 3, b, 2).conf_int(0.2).to_numpy().T[:, :, None]
    p1, p0 = np.mgrid[0:1:41j, 0:1:43j].reshape(2, -1)
    chance = stats.binom.pmf(a, 3, p1) * stats.binom.pmf(b, 2, p0)
    assert (chance * (p1 - p0 < lower)).sum(axis=0).max() <= 0.1
    assert (chance * (p1 - p0 > upper)).sum(axis=0).max() <= 0.1


def test_limits_stay_within_the_possible_differences():
    assert interval(fit(0, 6, 5, 5))[:2].tolist() == [-1, -1]
    assert interval(fit(2, 6, 1, 5), 1e-7)[1:].tolist() == [-1, 1]


def test_refusals_name_an_estimator_of_the_difference():
    with pytest.raises(st.StratModelsError, match="Use MiettinenNurminen to adjust"):
        fit([1, 2], 5, [2, 3], 5)
    with pytest.raises(st.StratModelsError, match="measure='rd'"):
        fit(10**7, 10**8, 10**7, 10**8)
