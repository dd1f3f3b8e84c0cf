"""The adjusted score test in sparse data, against the manual by brute force."""

import numpy as np
import pytest
from scipy import optimize, stats

import stratmodels as st
from tests import reference
from tests.benchmarks.homogeneity import MOST, default_level, rejected
from tests.benchmarks.homogeneity_designs import Design

RATES = ("irr", "ird")


def cumulants(values, chances):
    mean = np.sum(values * chances)
    k2, k3, m4 = (np.sum((values - mean) ** k * chances) for k in (2, 3, 4))
    return mean, k2, k3, m4 - 3 * k2**2


def given_margins(row, measure, effect):
    """The residual, its cumulants, the absorbed part of the fourth, and its step."""
    a, n1, b, n0 = row
    law = stats.binom(a + b, effect * n1 / (effect * n1 + n0))
    if measure == "or":
        law = stats.nchypergeom_fisher(n1 + n0, n1, a + b, effect)
    counts = np.arange(a + b + 1)
    mean, *higher = cumulants(counts, law.pmf(counts))
    return a - mean, *higher, 0, 1


def at_likeliest_baseline(row, measure, effect):
    a, n1, b, n0 = row
    f, shift = (effect, 0) if measure == "rr" else (1, effect)
    law = (lambda n, p: stats.poisson(n * p)) if measure in RATES else stats.binom
    most = 10 + abs(shift) if measure in RATES else min(1, (1 - shift) / f)
    p0 = optimize.minimize_scalar(
        lambda p: -law(n1, f * p + shift).logpmf(a) - law(n0, p).logpmf(b),
        bounds=(max(0, -shift), most),
        options={"xatol": 1e-13},
    ).x
    one, other = law(n1, f * p0 + shift), law(n0, p0)
    x, y = np.ogrid[: a + b + 80, : a + b + 80]
    chances, contrast = one.pmf(x) * other.pmf(y), x / n1 - f * y / n0 - shift
    _, v, third, fourth = cumulants(contrast, chances)
    # The score of the baseline risk or rate.
    score = f * n1 * (x - one.mean()) / one.var()
    score = score + n0 * (y - other.mean()) / other.var()
    absorbed = 3 * np.sum(contrast**2 * score * chances) ** 2
    absorbed /= np.sum(score**2 * chances)
    step = one.var() / n1**3 + f**3 * other.var() / n0**3
    v *= 1 if measure in RATES else (n1 + n0) / (n1 + n0 - 1)
    w = (p0 if measure == "rr" else 1) / v
    r = w * (a / n1 - f * b / n0 - shift)
    return r, w**2 * v, w**3 * third, w**4 * fourth, w**4 * absorbed, w * step / v


def by_the_manual(rows, measure, effect):
    """The statistic, df and p-value of sparse data, and the safeguards that acted."""
    conditional, acted = measure in ("or", "irr"), set()
    find = given_margins if conditional else at_likeliest_baseline

    def parts(at):
        return np.array([find(row, measure, at) for row in rows]).T

    a, n1, b, n0 = np.array(rows).T
    rarer = a + b if measure in RATES else np.minimum(a + b, n1 + n0 - a - b)
    r, k2, *_ = parts(effect)
    side = np.sign(r.sum())

    def beyond_bias(at):
        r, k2, *_ = parts(at)
        return side * r.sum() - (0 if conditional else np.sqrt(k2[rarer < 2]).sum())

    if beyond_bias(effect) > 0.5 * np.sqrt(k2.sum()):
        effect = optimize.brentq(beyond_bias, effect, effect * 6**side)
        acted.add("root")
    r, k2, k3, k4, absorbed, step = parts(effect)
    g, h, strata = k4 / k2**2, k2 / k2.sum(), len(r)
    thin = not conditional and g.max() > 0.25
    most = 2 if thin and measure != "rr" else 6
    w, absorbed = np.minimum(1, most / (g + 2)), thin * absorbed
    centred, mean = np.abs(r - h * r.sum()), np.sum(w * (1 - h))
    tails = np.sum(w**2 * (g - absorbed / k2**2)) - np.sum(w * k3 / k2) ** 2 / k2.sum()
    variance = 2 * (np.sum(w**2 * (1 - 2 * h)) + np.sum(w * h) ** 2)
    k = (variance + max(0, tails * (strata - 1) / strata)) / (2 * mean)
    x, law = np.sum(w * centred**2 / k2), stats.chi2(mean / k)
    nearer = np.maximum(centred - (1 - h) * step / 2, 0)
    drop = np.max(w * (centred**2 - nearer**2) / (k2 * (1 - h)))
    floor = law.sf((x - drop) / k) / (2 + mean / k)
    if floor > law.sf(x / k):
        return [law.isf(floor), mean / k, floor], acted | {"floor"}
    return [x / k, mean / k, law.sf(x / k)], acted


def fit(rows, measure):
    build = st.Tables.from_rates if measure in RATES else st.Tables.from_counts
    return st.MantelHaenszel(build(*np.array(rows).T), measure).fit()


FEW_UNEXPOSED_EVENTS = [(1, 84, 4, 410), (60, 2452, 0, 410)]
ONE_EXPOSED = [(1, 1, 12, 95), (7, 400, 7, 410)]
THIN = [(1, 2, 3, 200), (0, 3, 1, 90), (12, 40, 7, 45), (5, 30, 9, 30)]
UNEQUAL_RISKS = [(1, 60, 0, 50), (2, 70, 1, 90), (30, 60, 10, 60)]
NO_EVENTS = [(0, 100, 0, 100), (30, 100, 12, 100)]


def rows_of(name):
    return [tuple(row) for row in reference.DATASETS[name]["rows"]]


@pytest.mark.parametrize(
    ("rows", "measure", "safeguards"),
    [
        (rows_of("gart_1985"), "rr", set()),
        (rows_of("gart_1985"), "rd", set()),
        (rows_of("vaccine_8_strata"), "rd", set()),
        (rows_of("sparse_rates"), "ird", set()),
        (THIN, "or", {"floor"}),
        (THIN, "rr", {"floor"}),
        (ONE_EXPOSED, "rd", {"floor"}),
        (ONE_EXPOSED, "rr", {"floor"}),
        (ONE_EXPOSED, "ird", {"floor"}),
        (FEW_UNEXPOSED_EVENTS, "or", {"root"}),
        (FEW_UNEXPOSED_EVENTS, "irr", {"root"}),
        (FEW_UNEXPOSED_EVENTS, "rr", {"root"}),
        (UNEQUAL_RISKS, "rd", {"root"}),
        (UNEQUAL_RISKS, "ird", {"root"}),
        (NO_EVENTS, "rd", {"root"}),
    ],
)
def test_the_formulas_of_the_manual(rows, measure, safeguards):
    res = fit(rows, measure)
    expected, acted = by_the_manual(rows, measure, res.effect.iloc[0])
    test = res.test_homogeneity()
    np.testing.assert_allclose([test.statistic, test.df, test.pvalue], expected, 1e-6)
    assert acted == safeguards


@pytest.mark.parametrize("measure", ["or", "rr", "rd", "irr", "ird"])
def test_an_event_that_comes_one_time_in_eight_is_not_significant(measure):
    # The other stratum shows no effect, and the unexposed have a risk of 1/8.
    rows = [(1, 1, 100, 800), (100, 800, 100, 800)]
    assert fit(rows, measure).test_homogeneity().pvalue > 0.05


def null(measure, n1, n0, unexposed_events, effect):
    n1, n0 = np.array(n1), np.array(n0)
    p0 = np.array(unexposed_events) / n0
    p1 = p0 + effect if measure in ("rd", "ird") else p0 * effect
    return Design(measure, n1, n0, p0, p1, p1)


@pytest.mark.parametrize(
    "design",
    [
        null(
            "irr", [2699, 45, 88, 35], [4617, 1857, 2728, 578], [1.8, 1.2, 1.6, 0.2], 34
        ),
        null("irr", [84, 2452], [410, 410], [2.3, 2.3], 8),
        null("or", [828, 108], [627, 627], [1.6, 1.6], 37),
        null("rr", [78, 246, 82, 1517], [363] * 4, [0.35, 0.63, 0.51, 1.02], 20),
        null("rr", [1, 849], [551, 926], [83, 139], 0.96),
        null("rd", [1, 400], [95, 410], [13, 7.4], 0),
        null("ird", [1, 5022], [1818, 5913], [143, 168], 0.03),
        # Wald's test would fail in these two.
        null("rr", [8, 2000], [2000] * 2, [700] * 2, 1),
        null("rr", [3] + [2000] * 4, [2000] * 5, [400] * 5, 1),
        # Mantel-Haenszel's estimate often has the wrong sign, and bands have no events.
        null(
            "ird",
            [900, 1040, 1030, 1130, 415, 196, 1480, 870, 380, 1090],
            [5900, 16700, 14000, 5700, 11300, 10700, 16700, 3500, 14100, 4550],
            [2, 29, 612, 1.9, 2470, 1327, 392, 0.18, 0.65, 229],
            0.00135,
        ),
        # Here the root of the score is biased, and would fail.
        null("rd", [4] * 300, [12] * 300, [0.4] * 300, 0.05),
    ],
    ids=str,
)
def test_the_level_where_single_events_decide(design):
    trials = 400 if len(design.n1) > 100 else 4000
    assert default_level(design, np.random.default_rng(0), trials) <= MOST


@pytest.mark.parametrize("measure", ["rd", "ird"])
def test_a_cohort_without_events_beside_a_nation_with_an_empty_band(measure):
    rows = [(0, 20, events, 1_000_000) for events in (0, 1000, 2000, 3000)]
    assert fit(rows, measure).test_homogeneity().pvalue > 0.2


@pytest.mark.parametrize(
    ("rows", "measure"),
    [
        ([(0, 1000, 0, 1000), (30, 100, 10, 100)], "rd"),
        ([(0, 1000, 0, 1000), (30, 100, 10, 100)], "ird"),
        ([(35, 35, 46, 46), (11, 58, 13, 23)], "rr"),
    ],
)
def test_a_stratum_that_fixes_the_likeliest_effect_at_none_is_kept(rows, measure):
    res = fit(rows, measure)
    assert res.test_homogeneity("likelihood-ratio").pvalue < 0.01
    assert res.test_homogeneity().pvalue < 0.01


def test_a_sparse_difference_has_nearly_the_power_of_the_likelihood_ratio_test():
    n, p0 = np.full(8, 90), np.full(8, 0.03)
    p1 = np.array([0.005, 0.02, 0.1, 0.01, 0.08, 0.03, 0.005, 0.06])
    tables = Design("ird", n, n, p0, p1, p1).tables(np.random.default_rng(0), 2000)
    res = st.MantelHaenszel(tables, "ird").fit()
    theirs = rejected(res.test_homogeneity("likelihood-ratio"))
    assert rejected(res.test_homogeneity()) > theirs - 10 > 30
