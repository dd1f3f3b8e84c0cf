"""The likelihood-ratio test of homogeneity, against GLMs and brute force."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from scipy import optimize, special

import stratmodels as st
from stratmodels.methods.measures import get_measure
from tests.benchmarks.homogeneity import LR, MEASURES
from tests.inference.test_homogeneity import PAIRS, STREPTOMYCIN
from tests.samples import counts, from_rows

LARGE = np.array(
    [[30, 100, 20, 120], [45, 90, 25, 110], [20, 80, 22, 70], [60, 150, 21, 95]]
)
AT_BOUNDS = {
    "streptomycin": STREPTOMYCIN,
    "empty strata": [[0, 20, 0, 30], [0, 9, 0, 4], [3, 20, 1, 30], [1, 10, 2, 9]],
    "full strata": [[20, 20, 30, 30], [5, 5, 9, 9], [17, 20, 25, 30], [9, 10, 9, 9]],
    "opposite extremes": [[6, 6, 0, 5], [0, 4, 7, 7]],
    "one arm at 1": [[12, 12, 3, 10], [30, 30, 28, 30], [2, 9, 0, 14]],
}


def fit(rows, measure):
    rates = get_measure(measure).person_time
    build = st.Tables.from_rates if rates else st.Tables.from_counts
    return st.MantelHaenszel(build(*np.moveaxis(rows, -1, 0)), measure).fit()


def glm_deviance(rows, measure, groups=None):
    """With a baseline for each stratum, and an effect for each of `groups`."""
    a, n1, b, n0 = rows.T
    y, n, strata = np.r_[a, b], np.r_[n1, n0], np.eye(len(rows))
    effects = np.ones((len(rows), 1)) if groups is None else np.eye(2)[groups]
    x = np.block([[strata, effects], [strata, 0 * effects]])
    links = sm.families.links
    link = {"or": links.Logit, "rr": links.Log, "irr": links.Log}.get(measure)
    link = (link or links.Identity)()
    family = sm.families.Poisson if "i" in measure else sm.families.Binomial
    model = sm.GLM(y / n, x, family(link, check_link=False), var_weights=n)
    return model.fit(tol=1e-13).deviance


@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
@pytest.mark.parametrize("measure", MEASURES)
def test_it_is_the_deviance_of_the_glm(measure):
    test = fit(LARGE, measure).test_homogeneity(LR)
    assert test.statistic == pytest.approx(glm_deviance(LARGE, measure), rel=1e-7)
    assert (test.df, test.method, test.note) == (3, LR, "")


def brute_force(rows, measure):
    """Search a fine grid of each baseline, which has both ends of its range."""
    kind = get_measure(measure)
    a, n1, b, n0 = np.array(rows, dtype=float).T[:, :, None]
    top = 3 if kind.person_time else 1

    def log_likelihood(y, n, p):
        rest = -n * p if kind.person_time else special.xlogy(n - y, 1 - p)
        return special.xlogy(y, p) + rest

    def loss(params):
        effect = float(kind.inverse_link(params))
        low, high = max(0, -effect), top
        if measure in ("rr", "rd"):
            high = min(1, 1 / effect if kind.is_ratio else 1 - effect)
        p0 = np.linspace(low, high, 6001)
        p1 = np.clip(kind.exposed_at(p0, effect), 0, None if kind.person_time else 1)
        both = log_likelihood(a, n1, p1) + log_likelihood(b, n0, p0)
        return -both.max(axis=1).sum()

    bounds = (-4, 4) if kind.is_ratio else (-0.99, 0.99)
    best = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8})
    full = log_likelihood(a, n1, a / n1) + log_likelihood(b, n0, b / n0)
    return 2 * (full.sum() + best.fun)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", AT_BOUNDS)
def test_fitted_risks_of_0_and_1(name, measure):
    test = fit(AT_BOUNDS[name], measure).test_homogeneity(LR)
    if (name, measure) == ("one arm at 1", "or"):
        assert test.reason == "the common estimate is 0 or infinite"
    else:
        expected = brute_force(AT_BOUNDS[name], measure)
        assert test.statistic == pytest.approx(expected, abs=2e-3)


def test_the_streptomycin_trial():
    test = fit(STREPTOMYCIN, "rr").test_homogeneity(LR)
    assert (round(test.statistic, 1), test.df) == (23.6, 2)
    assert f"{test.pvalue:.1e}" == "7.5e-06"
    assert "Likelihood-ratio test of homogeneity" in repr(test)
    assert "adjusted-score" in test.note


@pytest.mark.parametrize("measure", MEASURES)
def test_a_batch_equals_its_rows(measure):
    batch = np.array([AT_BOUNDS["empty strata"], LARGE, [[3, 10, 1, 10]] * 4])
    alone = [fit(rows, measure).test_homogeneity(LR).statistic for rows in batch]
    found = fit(batch, measure).test_homogeneity(LR).statistic
    np.testing.assert_allclose(found, alone, rtol=1e-9, atol=1e-12)
    assert alone[2] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("unit", [1e-6, 3e7])
def test_the_unit_of_time_does_not_matter(unit):
    one, other = (
        fit(LARGE * [1, x, 1, x], "ird").test_homogeneity(LR) for x in (1, unit)
    )
    assert other.statistic == pytest.approx(one.statistic, rel=1e-8)


def test_pairs_get_a_caution():
    assert "means nothing" in fit(PAIRS, "or").test_homogeneity(LR).note


@settings(max_examples=25)
@given(counts())
def test_the_order_of_groups_and_strata_does_not_matter(rows):
    rows = rows + np.array([0, 1, 0, 1])
    for measure in ("or", "rr", "rd"):
        one, other = (
            st.MantelHaenszel(from_rows(x), measure).fit().test_homogeneity(LR)
            for x in (rows, rows[::-1, [2, 3, 0, 1]])
        )
        assert np.isfinite(one.statistic) == (not one.reason)
        np.testing.assert_allclose(one.statistic, other.statistic, 1e-6, 1e-7)
