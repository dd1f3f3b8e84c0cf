"""Published figures, awkward tables, and the surface of the results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.contingency_tables import StratifiedTable

import stratmodels as st
from tests.samples import from_rows, interval, said

MIGRAINE = [[16, 27, 5, 25], [12, 28, 7, 26]]


def fit(name, measure=None):
    return st.MantelHaenszel(st.datasets.tables(name), measure).fit()


def test_oral_contraceptives():
    res = fit("oc_mi")
    assert interval(res).round(2).tolist() == [3.99, 2.33, 6.83]
    assert round(res.test_association().statistic, 2) == 29.40
    assert f"{res.test_association().pvalue:.1e}" == "5.9e-08"
    assert round(res.test_homogeneity("wald").statistic, 2) == 6.10


def test_british_doctors():
    ratio, difference = fit("british_doctors"), fit("british_doctors", "ird")
    assert round(ratio.effect.iloc[0], 3) == 1.425
    assert interval(ratio)[1:].round(2).tolist() == [1.15, 1.76]
    assert round(ratio.crude.effect.iloc[0], 2) == 1.72
    assert (interval(difference) * 1e4).round(1).tolist() == [11.4, 5.4, 17.5]
    assert round(ratio.test_association().statistic, 2) == 11.02


def test_trigeminal_neuralgia():
    assert round(fit("trigeminal").test_homogeneity().statistic, 3) == 0.016
    textbook = fit("trigeminal", "ird").test_homogeneity("wald")
    assert round(textbook.statistic, 2) == 12.69


def test_fractions():
    res = fit("vaccine_8_strata", "rr")
    assert res.prevented_fraction().iloc[0].round(3).tolist() == [0.714, 0.394, 0.865]
    res = fit("british_doctors")
    np.testing.assert_allclose(
        res.attributable_fraction().iloc[0], 1 - 1 / interval(res)
    )


@pytest.mark.parametrize("measure", ["or", "rr", "rd"])
def test_strata_that_compare_nothing_change_nothing(measure):
    extra = [[0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 2, 7]]
    res = st.MantelHaenszel(from_rows(MIGRAINE + extra), measure).fit()
    clean = st.MantelHaenszel(from_rows(MIGRAINE), measure).fit()
    pd.testing.assert_frame_equal(res.summary_frame(), clean.summary_frame())
    assert "empty: 1 stratum ('2')" in said(res)
    assert "crude table: 2 strata ('3' and '4')" in said(res)
    assert res.crude.model.tables.to_frame().iloc[0].tolist() == [29, 56, 14, 58]


def test_no_event_strata_inform_a_difference_but_not_a_ratio():
    tables = from_rows([*MIGRAINE, [0, 5, 0, 5]])
    assert "no events: 1 stratum ('2')" in said(st.MantelHaenszel(tables, "rr").fit())
    assert st.MantelHaenszel(tables, "rd").fit().strata_frame()["used"].all()


def test_matched_pairs_give_mcnemars_analysis():
    pairs = np.repeat([[1, 1, 0, 1], [0, 1, 1, 1], [1, 1, 1, 1]], [30, 12, 8], axis=0)
    res = st.MantelHaenszel(from_rows(pairs)).fit()
    assert res.effect.iloc[0] == pytest.approx(30 / 12)
    assert res.bse.iloc[0] == pytest.approx(np.sqrt(1 / 30 + 1 / 12))
    assert res.test_association().statistic == pytest.approx(18**2 / 42)
    assert "too small for the chi-squared" in res.test_homogeneity().note


def test_one_stratum():
    res = st.MantelHaenszel(st.Tables.from_counts(16, 27, 5, 25)).fit()
    assert res.bse.iloc[0] == pytest.approx(np.sqrt(1 / 16 + 1 / 11 + 1 / 5 + 1 / 20))
    test = res.test_homogeneity()
    assert np.isnan(test.pvalue) and "two or more" in test.reason


def test_an_odds_ratio_of_exactly_one():
    res = st.MantelHaenszel(from_rows([[6, 40, 12, 40], [14, 40, 8, 40]])).fit()
    assert res.effect.iloc[0] == 1
    assert res.test_association(correction=True).pvalue == 1
    row = res.summary_frame(method="test-based").iloc[0]
    assert (
        np.isnan(row["lower"])
        and "test-based confidence interval is undefined" in row["reason"]
    )


@pytest.mark.parametrize(
    ("rows", "measure", "effect", "words"),
    [
        ([[0, 9, 4, 9], [0, 5, 1, 5]], "or", 0, "is 0.*ConditionalMLE"),
        ([[4, 9, 0, 9], [1, 5, 0, 5]], "rr", np.inf, "is infinite.*GartNam"),
        ([[0, 9, 0, 9]], "rd", 0, "variance is 0.*MiettinenNurminen"),
        ([[7, 7, 0, 3], [3, 3, 0, 11]], "rd", 1, "variance is 0"),
        ([[9, 9, 9, 9]], "rr", 1, "variance is 0"),
        ([[0, 9, 0, 9]], "or", np.nan, "no events or only events"),
        ([[1, 9, 0, 0]], "rd", np.nan, "no stratum holds both groups"),
    ],
)
def test_limits_that_do_not_exist_are_nan_with_a_reason(rows, measure, effect, words):
    res = st.MantelHaenszel(from_rows(rows), measure).fit()
    np.testing.assert_allclose(interval(res), [effect, np.nan, np.nan])
    assert res.summary_frame()["reason"].str.contains(words).all()
    assert res.summary_frame()["reason"].iloc[0] in res.notes


def test_counts_in_the_billions_do_not_overflow():
    small = st.MantelHaenszel(from_rows(MIGRAINE), "rr").fit()
    large = st.MantelHaenszel(from_rows(np.array(MIGRAINE) * 10**8), "rr").fit()
    assert large.effect.iloc[0] == pytest.approx(small.effect.iloc[0])
    assert large.bse.iloc[0] == pytest.approx(small.bse.iloc[0] / 1e4)


def test_tiny_pvalues_do_not_round_to_zero():
    test = (
        st.MantelHaenszel(from_rows(np.array(MIGRAINE) * 50)).fit().test_association()
    )
    assert 0 < test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1), abs=0)


def test_one_sided_cmh():
    res = fit("migraine")
    two = res.test_association(correction=True).pvalue
    assert res.test_association("cmh", True, "greater").pvalue == pytest.approx(two / 2)
    less = res.test_association(alternative="less").pvalue
    assert less == pytest.approx(1 - res.test_association().pvalue / 2)


def test_hauck_refuses_a_zero_cell():
    with pytest.raises(st.StratModelsError, match=r"1 stratum \('2'\).*'rgb'"):
        st.MantelHaenszel(from_rows([*MIGRAINE, [0, 4, 1, 4]])).fit("hauck")


def test_the_mantel_fleiss_note():
    assert "criterion is 3, under 5" in said(
        st.MantelHaenszel(from_rows([[2, 9, 4, 9]])).fit()
    )
    assert not fit("migraine").notes


def test_the_statsmodels_surface():
    res = fit("oc_mi")
    assert (res.model.endog_names, res.model.exog_names, res.nobs) == (
        "mi",
        ["oc"],
        1571,
    )
    assert res.tvalues["oc"] == pytest.approx(res.params["oc"] / res.bse["oc"])
    assert res.pvalues["oc"] == pytest.approx(2 * stats.norm.sf(res.tvalues["oc"]))
    assert res.cov_params().loc["oc", "oc"] == pytest.approx(res.bse["oc"] ** 2)
    assert list(res.conf_int(0.1).columns) == [0, 1]
    table = summary_col([res, res.fit_glm()]).tables[0]
    assert table.loc["oc"].str.startswith("1.3").all()


def test_changing_what_is_returned_changes_nothing():
    counts = np.array(MIGRAINE, dtype=float).T
    res = st.MantelHaenszel(st.Tables.from_counts(*counts)).fit()
    before = str(res.summary())
    counts[:] = 0
    for frame in (res.params, res.conf_int(), res.effect, res.summary_frame()):
        frame.iloc[:1] = frame.iloc[:1] * 0
    res.notes.append("x")
    assert str(res.summary()) == before


def test_results_pass_between_processes():
    res = fit("oc_mi")
    assert str(pickle.loads(pickle.dumps(res)).summary()) == str(res.summary())


@pytest.mark.filterwarnings("ignore:A 2x2x2 array")
def test_array_layouts():
    cube = np.array([[[16, 11], [5, 20]], [[12, 16], [7, 19]]])
    stacked = np.moveaxis(cube, 0, -1)
    for given in (list(cube), stacked, StratifiedTable(stacked)):
        tables = st.Tables.from_array(given)
        assert tables.to_frame().to_numpy().tolist() == MIGRAINE
    np.testing.assert_array_equal(tables.to_statsmodels().table, stacked)
