"""Several exposure levels, `by=` groups, batches, and the two scales."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import stratmodels as st
from tests.samples import STRATIFIED, cohort, doses, from_rows, interval, said

DATA = cohort()
WITH_COVARIANCE = (st.MantelHaenszel, st.Standardized)


def dose_fit(data=None, **options):
    data = doses() if data is None else data
    return st.MantelHaenszel.from_formula(
        "y ~ C(dose) | s", data, trials="n", **options
    ).fit()


def test_the_dose_figures():
    res = dose_fit()
    expected = [[2.198481, 1.233436, 3.918579], [5.595312, 3.052616, 10.255962]]
    np.testing.assert_allclose(res.summary_frame().iloc[:, :3], expected, atol=1e-6)
    assert list(res.params.index) == ["C(dose)[T.1]", "C(dose)[T.2]"]
    general, trend = res.test_association("general"), res.test_trend()
    assert (round(general.statistic, 6), general.df) == (35.265737, 2)
    assert (round(trend.statistic, 5), trend.df) == (34.13442, 1)
    # The levels share their reference group.
    assert 0 < res.cov_params().iloc[0, 1] < res.bse.prod() and res.nobs == 530


def test_scores_follow_the_levels_whatever_the_reference():
    expected = dose_fit().test_trend([0, 10, 100]).statistic
    assert expected != pytest.approx(dose_fit().test_trend().statistic)
    spaced = doses().replace({"dose": {1: 10, 2: 100}})
    for test in (
        dose_fit(spaced, reference=10).test_trend(),
        dose_fit(reference=2).test_trend({2: 100, 0: 0, 1: 10}),
    ):
        assert test.statistic == pytest.approx(expected)
    rising = dose_fit(reference=2).test_trend(alternative="greater")
    assert rising.pvalue == pytest.approx(dose_fit().test_trend().pvalue / 2)


def test_text_levels_are_scored_in_their_order_and_the_alphabet_warns():
    names = np.array(["none", "low", "high"])
    data = doses().assign(dose=lambda d: names[d["dose"]])
    with pytest.warns(st.StratModelsWarning, match="alphabetical order"):
        dose_fit(data).test_trend()
    ordered = data.astype({"dose": pd.CategoricalDtype(names)})
    assert round(dose_fit(ordered).test_trend().statistic, 5) == 34.13442


def test_the_general_test_of_one_table_of_rates_is_pearsons():
    data = {"x": [0, 1, 2], "y": [10, 25, 9], "t": np.array([100, 120, 30.0])}
    res = st.MantelHaenszel.from_formula("y ~ C(x)", data, person_time="t").fit()
    expected = stats.chisquare(data["y"], 44 * data["t"] / 250).pvalue
    assert res.test_association("general").pvalue == pytest.approx(expected)


@pytest.mark.parametrize("estimator", STRATIFIED)
def test_each_row_equals_a_separate_fit(estimator):
    res = estimator.from_formula("y ~ C(dose) | s", DATA, by="g").fit()
    frame = res.summary_frame().select_dtypes("number")
    for (group, term), row in frame.iterrows():
        subset = (DATA["g"] == group) & DATA["dose"].isin([0, int(term[-2])])
        alone = estimator.from_formula("y ~ C(dose) | s", DATA, subset).fit()
        np.testing.assert_allclose(
            row, alone.summary_frame()[frame.columns].iloc[0].astype(float)
        )
    assert len(frame) == 4 and res.nobs == len(DATA)
    within, *between = res.cov_params().iloc[0, 1:]
    assert between == [0, 0]
    assert within > 0 if estimator in WITH_COVARIANCE else np.isnan(within)


def test_modification_between_two_groups_is_a_z_test():
    res = st.MantelHaenszel.from_formula("y ~ a | s", DATA, by="g").fit()
    z = res.params.diff().iloc[1] / np.hypot(*res.bse)
    test = res.test_modification()
    assert (test.statistic, test.df) == (pytest.approx(z**2), 1)


def test_nested_strata_are_not_padded():
    data = DATA.assign(site=DATA.index % 50, ward=lambda d: d["site"] * 3 + d["s"])
    tables = st.Tables.from_formula("y ~ a | ward", data, by="site")
    assert tables.shape == (50, 3) and len(tables.to_frame()) == 150


@pytest.mark.parametrize("estimator", STRATIFIED)
def test_a_degenerate_comparison_does_not_stop_the_rest(estimator):
    good = [[16, 27, 5, 25], [12, 28, 7, 26]]
    batch = np.array([good, [[1, 4, 0, 0], [0, 0, 2, 5]], good])
    res = estimator(st.Tables.from_counts(*np.moveaxis(batch, -1, 0))).fit()
    frame = res.summary_frame(adjust="holm")
    assert frame["reason"].astype(bool).tolist() == [False, True, False]
    np.testing.assert_allclose(
        frame.iloc[2, :3].astype(float), interval(estimator(from_rows(good)).fit())
    )
    assert frame.loc[1].iloc[:5].isna().all() and "For '1':" in said(res)
    adjusted = multipletests(frame["pvalue"].dropna(), method="holm")[1]
    np.testing.assert_allclose(frame["pvalue_adjusted"].dropna(), adjusted)
    np.testing.assert_array_equal(
        frame["homogeneity_pvalue"], res.test_homogeneity().pvalue
    )


def test_progress_bars_show_only_when_asked(capsys):
    tables = st.Tables.from_counts([[3], [4]], 9, [[1], [2]], 9)
    for estimator in (st.ConditionalMLE, st.ExactUnconditional):
        estimator(tables).fit().conf_int()
        assert not capsys.readouterr().err
        estimator(tables).fit(progress=True).conf_int()
        assert "Confidence intervals: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("measure", ["irr", "ird"])
def test_age_confounds_both_scales_and_modifies_one(measure):
    scales = (
        st.MantelHaenszel(st.datasets.tables("trigeminal"), measure)
        .fit()
        .compare_scales()
    )
    frame, text = scales.to_frame(), " ".join(str(scales).split())
    assert frame.loc[["crude", "adjusted"], "rate_ratio"].round(1).tolist() == [
        1.1,
        1.5,
    ]
    ratio, difference = frame.loc["homogeneity_pvalue"]
    assert (round(ratio, 2), round(difference, 4)) == (0.90, 0.0328)
    assert text.count("points to confounding") == 2
    assert "(p = 0.899), but cannot rule that out" in text
    assert "evidence that age modifies it (p = 0.0328)" in text
    assert "Homogeneity test wald adjusted-score" in text
    assert "anyway, call test_homogeneity('wald')." in text
