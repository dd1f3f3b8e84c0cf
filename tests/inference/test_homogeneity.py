"""The adjusted score test, the choice of the default, and the test of modification."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import stratmodels as st
from tests import reference
from tests.benchmarks import homogeneity as benchmark
from tests.benchmarks.homogeneity import MEASURES, MOST, NATION, Design, rejected
from tests.benchmarks.homogeneity_designs import draw
from tests.samples import STRATIFIED, counts, from_rows

ADJUSTED = "adjusted-score"
# The Medical Research Council's trial of 1948: improvement, by condition on admission.
STREPTOMYCIN = [[8, 8, 8, 8], [14, 17, 9, 20], [16, 30, 0, 24]]
PAIRS = np.repeat([[1, 1, 0, 1], [0, 1, 1, 1], [1, 1, 1, 1]], [30, 10, 5], axis=0)


def fit(name, measure, estimator=st.MantelHaenszel):
    return estimator(reference.tables(name), measure).fit()


def numbers(test):
    return [test.statistic, test.df, test.pvalue]


def flat(summary):
    return " ".join(str(summary).split())


@pytest.mark.parametrize("case", reference.more("adjusted_score_homogeneity"))
def test_reference_values(case):
    test = fit(case["dataset"], case["measure"]).test_homogeneity(ADJUSTED)
    np.testing.assert_allclose(numbers(test), case["value"], rtol=1e-6)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "design",
    [
        Design(100, 5, 5, 0.3),
        Design(10, 5, 100, 0.3),
        Design(20, 25, 500, 0.6, "none"),
        Design(2, 500, 500, 0.6),
        NATION,
    ],
    ids=str,
)
def test_the_default_holds_its_level(design, measure):
    default, _ = benchmark.levels(design, measure, 1000)
    assert 0 < default <= MOST


@pytest.mark.parametrize("measure", MEASURES)
def test_it_holds_its_level_in_many_lopsided_strata(measure):
    # For a risk ratio or a difference, the allowance for bias leaves almost no level.
    tables = benchmark.simulate(Design(200, 1, 20, 0.2), measure, 500)
    test = st.MantelHaenszel(tables, measure).fit().test_homogeneity()
    assert test.pvalue.notna().all() and rejected(test) <= MOST


def weighted_test(r, k2, k3, k4):
    """The formulas of the manual, term by term."""
    g, h, strata = k4 / k2**2, k2 / k2.sum(), len(r)
    w = np.minimum(1, 6 / (g + 2))
    assert w.min() < 1
    x, mean = np.sum(w * (r - h * r.sum()) ** 2 / k2), np.sum(w * (1 - h))
    tails = np.sum(w**2 * g) - np.sum(w * k3 / k2) ** 2 / k2.sum()
    variance = 2 * (np.sum(w**2 * (1 - 2 * h)) + np.sum(w * h) ** 2)
    variance += max(0, tails * (strata - 1) / strata)
    statistic, df = 2 * x * mean / variance, 2 * mean**2 / variance
    return statistic, df, stats.chi2.sf(statistic, df)


def from_laws(observed, laws):
    mean, k2, skew, kurtosis = np.array([law.stats("mvsk") for law in laws]).T
    return weighted_test(observed - mean, k2, skew * k2**1.5, kurtosis * k2**2)


TIMES = (
    np.array([15, 120, 900, 3000, 4000, 3000]),
    np.array([60000, 60000, 55000, 45000, 30000, 15000]),
)


def test_an_age_band_with_15_person_years_does_not_silence_the_others():
    (t1, t0), rng = TIMES, np.random.default_rng(4)
    a, b = np.array([[0, 0, 7, 50, 128, 180], [18, 60, 165, 360, 600, 750]])
    res = st.MantelHaenszel(st.Tables.from_rates(a, t1, b, t0)).fit()
    odds = res.effect.iloc[0] * t1 / t0
    expected = from_laws(a, map(stats.binom, a + b, odds / (1 + odds)))
    np.testing.assert_allclose(numbers(res.test_homogeneity()), expected, rtol=1e-6)
    assert round(expected[2], 3) == 0.011
    rates = np.array([0.0003, 0.001, 0.003, 0.008, 0.02, 0.05])
    exposed = rates * [2.5, 2.5, 2.5, 2.1, 1.6, 1.2]
    tables = draw(rng, "irr", exposed, t1, rates, t0, 1000)
    assert rejected(st.MantelHaenszel(tables).fit().test_homogeneity()) > 80


@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.InverseVariance])
def test_the_default_keeps_a_stratum_in_which_all_have_the_event(estimator):
    res = estimator(from_rows(STREPTOMYCIN), "rr").fit()
    test, wald = res.test_homogeneity(), res.test_homogeneity("wald")
    assert (test.method, test.df) == (ADJUSTED, pytest.approx(2, abs=0.01))
    assert test.pvalue < 0.001
    assert "would leave out a stratum" in test.note
    assert (wald.df, round(wald.pvalue, 3)) == (1, 0.054)


@pytest.mark.parametrize("rule", ["add", "drop", "add-all"])
@pytest.mark.parametrize("events", [0, 1])
def test_the_default_corrects_no_stratum(rule, events):
    rows = [[events, 200, 20, 200], [30, 200, 30, 200], [40, 200, 35, 200]]
    test = st.InverseVariance(from_rows(rows)).fit(rule).test_homogeneity()
    assert test.method == ("woolf" if events and rule != "add-all" else ADJUSTED)
    assert test.df == pytest.approx(2, abs=0.05)


def test_it_has_power_where_walds_test_has_none():
    tables = benchmark.simulate(Design(20, 10, 10, 0.5), "rr", 1000, varying=True)
    res = st.MantelHaenszel(tables, "rr").fit()
    assert rejected(res.test_homogeneity()) > 3 * rejected(res.test_homogeneity("wald"))


@pytest.mark.parametrize(
    ("name", "measure", "estimator", "method"),
    [
        ("oc_mi", "or", st.MantelHaenszel, "breslow-day"),
        ("oc_mi", "or", st.RandomEffects, "woolf"),
        ("oc_mi", "rr", st.MantelHaenszel, "wald"),
        ("oc_mi", "rr", st.GartNam, "score"),
        ("british_doctors", "irr", st.MantelHaenszel, "wald"),
        ("oc_mi", "rd", st.InverseVariance, ADJUSTED),
        ("british_doctors", "ird", st.MantelHaenszel, ADJUSTED),
        ("sparse_rates", "irr", st.ConditionalMLE, ADJUSTED),
        ("vaccine_8_strata", "rr", st.GartNam, ADJUSTED),
    ],
)
def test_the_default_is_named_and_equals_that_test(name, measure, estimator, method):
    res = fit(name, measure, estimator)
    test, frame = res.test_homogeneity(), res.summary_frame().iloc[0]
    assert test.method == frame["homogeneity_method"] == method
    assert numbers(test) == numbers(res.test_homogeneity(method))
    assert frame["homogeneity_pvalue"] == test.pvalue
    assert repr(test).partition(" (H0")[0] in flat(res.summary())


def test_a_moved_default_names_the_classical_call_without_its_figure():
    res = fit("trigeminal", "ird")
    assert "anyway, call test_homogeneity('wald')." in flat(res.summary())
    assert round(res.test_homogeneity("wald").statistic, 2) == 12.69
    assert "12.69" not in flat(res.summary())
    assert "reject too often" in res.test_homogeneity("wald").note
    assert "too small" in fit("gart_1985", "or").test_homogeneity("tarone").note
    assert fit("oc_mi", "or").test_homogeneity("tarone").note == ""


def test_a_rule_for_zero_cells_asks_for_the_classical_test():
    res = fit("vaccine_8_strata", "rr")
    assert res.test_homogeneity(zero_cells="add-all").method == "wald"
    with pytest.raises(st.StratModelsError, match="needs no correction"):
        res.test_homogeneity(ADJUSTED, "add")


def test_each_comparison_of_a_batch_has_its_own_default():
    a, b = np.array([[[30, 40, 50], [1, 0, 3]], [[20, 35, 30], [1, 2, 1]]])
    batch = st.MantelHaenszel(st.Tables.from_counts(a, 100, b, 100)).fit()
    frame = batch.summary_frame()
    assert frame["homogeneity_method"].tolist() == ["breslow-day", ADJUSTED]
    for row, pvalue in enumerate(frame["homogeneity_pvalue"]):
        alone = st.MantelHaenszel(st.Tables.from_counts(a[row], 100, b[row], 100))
        assert pvalue == pytest.approx(alone.fit().test_homogeneity().pvalue)


@pytest.mark.parametrize("estimator", STRATIFIED)
def test_pairs_have_no_p_value_anywhere(estimator):
    res = estimator(from_rows(PAIRS)).fit()
    assert "pairs cannot show effect modification" in res.test_homogeneity().reason
    assert res.summary_frame()["homogeneity_pvalue"].isna().all()
    scales = res.compare_scales()
    assert scales.to_frame().loc["homogeneity_pvalue"].isna().all()
    assert "modifies" not in flat(scales)


def test_like_strata_with_one_event_each_have_no_p_value():
    tables = st.Tables.from_rates([1, 0, 0, 1, 1], 10, [0, 1, 1, 0, 0], 30)
    test = st.MantelHaenszel(tables).fit().test_homogeneity()
    assert np.isnan(test.pvalue)
    assert "same statistic" in test.reason


@pytest.mark.parametrize("n", [1000, 1001, 1010])
def test_a_difference_near_zero_does_not_make_empty_strata_significant(n):
    tables = st.Tables.from_counts(
        [110, 100, 0, 0], [n, 1000, 3, 40], [100, 110, 0, 0], [1000, 1000, 3, 40]
    )
    assert st.MantelHaenszel(tables, "rd").fit().test_homogeneity().pvalue > 0.1


@pytest.mark.parametrize("measure", ["rd", "ird"])
def test_a_small_cohort_without_events_shows_no_modification(measure):
    build = st.Tables.from_counts if measure == "rd" else st.Tables.from_rates
    tables = build([0, 0, 0], 20, [1000, 2000, 3000], 1_000_000)
    assert st.MantelHaenszel(tables, measure).fit().test_homogeneity().pvalue > 0.2
    assert benchmark.levels(Design(5, 20, 1_000_000, 0.002), measure, 500)[0] <= MOST


def test_strata_too_unequal_for_its_level_get_a_note():
    for n0, noted in ((100, True), (20, False)):
        tables = benchmark.simulate(Design(200, 1, n0, 0.02), "ird", 1)
        test = st.MantelHaenszel(tables, "ird").fit().test_homogeneity()
        assert ("can reject too often" in test.note) == noted


@settings(max_examples=40)
@given(counts())
def test_the_order_of_groups_and_strata_does_not_matter(rows):
    rows = rows + np.array([0, 1, 0, 1])
    for measure in ("or", "rr", "rd"):
        one, other = (
            st.MantelHaenszel(from_rows(x), measure).fit().test_homogeneity(ADJUSTED)
            for x in (rows, rows[::-1, [2, 3, 0, 1]])
        )
        assert np.isnan(one.pvalue) == bool(one.reason)
        np.testing.assert_allclose(one.statistic, other.statistic, 1e-6, 1e-7)


@pytest.mark.parametrize("measure", ["or", "rr", "rd"])
def test_modification_keeps_a_group_without_events(measure):
    data = {"g": list("aabbcc"), "x": [1, 0] * 3, "y": [0] + [40] * 5, "n": [200] * 6}
    options = {"trials": "n", "measure": measure}
    by = st.MantelHaenszel.from_formula("y ~ x", data, by="g", **options).fit()
    within = st.MantelHaenszel.from_formula("y ~ x | g", data, **options).fit()
    test = by.test_modification()
    np.testing.assert_allclose(
        numbers(test), numbers(within.test_homogeneity(ADJUSTED)), rtol=1e-9
    )
    assert test.pvalue < 1e-4
    assert "assumes that the groups are different subjects" in flat(by.summary())


def test_modification_between_groups_of_pairs_is_pearsons_test():
    higher, lower = [[12, 3], [4, 9]]
    a = np.array([np.arange(16) < higher[0], np.arange(16) < higher[1]]) * 1
    b = (1 - a) * (np.arange(16) < [[higher[0] + lower[0]], [higher[1] + lower[1]]])
    test = (
        st.MantelHaenszel(st.Tables.from_counts(a, 1, b, 1)).fit().test_modification()
    )
    pearson = stats.chi2_contingency([higher, lower], correction=False)
    assert test.statistic == pytest.approx(pearson.statistic)


def test_modification_names_a_group_that_says_nothing():
    a, b = [[0], [0], [9]], [[0], [8], [7]]
    test = (
        st.MantelHaenszel(st.Tables.from_counts(a, 50, b, 50)).fit().test_modification()
    )
    assert test.df == pytest.approx(1)
    assert "Left out where no stratum is informative: '0'" in test.note


def test_modification_holds_its_level_after_hartung_knapp():
    assert benchmark.hartung_knapp_level(3, [200] * 3, 300) <= MOST


def test_modification_after_hartung_knapp_finds_a_large_difference():
    a = [[20, 25, 18, 22], [90, 110, 100, 95]]
    model = st.RandomEffects(st.Tables.from_counts(a, 200, np.full((2, 4), 20), 200))
    assert model.fit(hartung_knapp=True).test_modification().pvalue < 0.01
    assert "hartung_knapp=True" in model.fit().test_modification().note


@pytest.mark.parametrize("measure", ["or", "rr"])
def test_a_batch_in_parts_has_the_numbers_of_the_whole(measure, monkeypatch):
    tables = benchmark.simulate(Design(4, 3, 5, 0.1), measure, 50)
    res = st.MantelHaenszel(tables, measure).fit()
    whole = res.test_homogeneity(ADJUSTED)
    monkeypatch.setattr("stratmodels.methods.counts._CHUNK", 28)
    parts = res.test_homogeneity(ADJUSTED)
    np.testing.assert_allclose(numbers(parts), numbers(whole), rtol=1e-9, atol=1e-12)
    assert parts.reason.tolist() == whole.reason.tolist() and any(whole.reason)
