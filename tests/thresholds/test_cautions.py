"""Contrasts of levels, tail p-values, small survey cells, sets and few strata."""

import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import stratmodels as st
from tests.samples import from_rows
from tests.thresholds.test_surveys import group, model
from tests.thresholds.texts import caution, warned


def levels(young, extra=0.0, estimator=st.MantelHaenszel, reference="none"):
    """A and B double the risk at each age, and `young` of A's 2,000 are B's old."""
    n = np.array([3000, 3000, young, 2000 - young, 2000 - young, young])
    risks = np.array([0.05, 0.2, 0.1 + extra, 0.4 + extra, 0.1, 0.4])
    data = {"x": np.repeat(["none", "A", "B"], 2), "age": [0, 1] * 3, "n": n}
    data["y"] = np.round(n * risks)
    return estimator.from_formula(
        "y ~ x | age", data, trials="n", measure="rd", reference=reference
    )


@pytest.mark.parametrize(
    ("young", "extra", "warns"),
    [(1050, 0, True), (1030, 0, False), (1400, 0.25, True), (1400, 0.32, False)],
)
@pytest.mark.parametrize("test", ["t_test", "wald_test"])
def test_a_gap_needs_035_errors_and_a_fifth_of_the_difference(
    young, extra, warns, test
):
    run = getattr(levels(young, extra).fit(), test)
    assert ("reference='B'" in warned(run, "x[T.A] = x[T.B]")) == warns
    assert warned(run, "x[T.A] = 0") == ""


def test_the_fit_that_a_contrast_names_finds_no_difference():
    with pytest.warns(st.InferenceWarning):
        assert "own strata" in levels(1400).fit().t_test("x[T.A] = x[T.B]").note
    assert levels(1400, reference="B").fit().pvalues["x[T.A]"] == pytest.approx(1)
    one_standard = levels(1400, estimator=st.Standardized).fit("total")
    assert one_standard.t_test("x[T.A] = x[T.B]").pvalue == pytest.approx(1)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ([4, 100, 1, 500], True),
        ([5, 100, 5, 500], True),
        ([5, 100, 7, 500], False),
        ([10, 100, 1, 500], True),
        ([11, 100, 1, 500], False),
        ([12, 300, 1, 300], False),
    ],
)
def test_a_score_pvalue_may_be_a_third_of_the_corrected_one(row, said):
    res = st.MiettinenNurminen(from_rows([row])).fit()
    score, skew = (res.test_association(x).pvalue for x in ("score", "skew"))
    assert (skew > 3 * score and skew > 1e-6) == said
    assert ("overstates" in caution(res)) == said
    assert caution(res, method="skew") == ""


def test_a_table_adjusts_the_pvalues_that_hold_in_the_tail():
    subjects = {"id": range(600), "arm": ["drug"] * 100 + ["placebo"] * 500}
    events = {"id": [0, 1, 2, 3, 100, 5, 200], "term": ["rash"] * 5 + ["itch"] * 2}
    table = st.adverse_events(subjects, events, id="id", arm="arm", term="term")
    for method, source in (None, "skew"), ("score", "score"):
        holm = multipletests(table.to_frame(method=source)["pvalue"], method="holm")[1]
        found = table.to_frame(adjust="holm", method=method)["pvalue_adjusted"]
        np.testing.assert_allclose(found, holm)
    assert "skewness-corrected" in table.summary(adjust="holm").as_markdown()


@pytest.mark.parametrize(
    ("events", "others", "thin"),
    [
        ([15] * 15, 100, True),
        ([15] * 17, 100, False),
        ([15] * 12, 37, True),
        ([15] * 12, 35, False),
        # 10.7 clusters' worth of 15 events, and 12.3 of 15.
        ([2] * 3 + [1] * 9 + [0] * 8, 100, True),
        ([2] * 1 + [1] * 13 + [0] * 6, 100, False),
    ],
)
def test_a_small_cell_of_a_large_survey_needs_16_clusters(events, others, thin):
    res = model(group(0, 0, 15 + np.arange(others) % 3) + group(0, 1, events)).fit()
    assert ("come from few clusters" in caution(res)) == thin


def win_odds(sets, n1, n0):
    size = n1 + n0
    data = pd.DataFrame({"s": np.arange(sets).repeat(size)})
    data["x"] = np.tile(np.arange(size) < n1, sets)
    data["y"] = np.random.default_rng(0).integers(0, 4, len(data))
    return data, st.Ordinal.from_formula("y ~ x | s", data, measure="win_odds").fit()


@pytest.mark.parametrize(
    ("design", "corrected"),
    [((10, 6, 6), True), ((10, 6, 7), False), ((9, 6, 6), False)],
)
def test_the_win_odds_are_corrected_in_ten_sets_of_up_to_12(design, corrected):
    assert any("twice" in note for note in win_odds(*design)[1].notes) == corrected


def test_the_win_odds_of_pairs_have_the_error_of_a_mean():
    data, res = win_odds(50, 1, 1)
    wins = (1 - np.sign(data["y"].diff()[1::2])) / 2
    slope = wins.mean() * (1 - wins.mean())
    assert res.bse.iloc[0] == pytest.approx(wins.sem() / slope)


def trials(sizes, spread=0.0, **options):
    """Large trials, whose log ratios alternate by `spread` standard errors."""
    time = np.array(sizes, dtype=float)
    signs = np.array(list(itertools.islice(itertools.cycle([1, -1]), len(time))))
    events = np.round(time * np.exp(spread * signs * np.sqrt(2 / time)))
    tables = st.Tables.from_rates(events, time, time, time)
    return st.RandomEffects(tables).fit(**options)


@pytest.mark.parametrize(
    ("sizes", "spread", "said"),
    [
        ([1e5] * 4, 0, False),
        ([1e5] * 3 + [3e4], 0, False),
        ([1e5] * 3 + [2e4], 0, True),
        # Eleven strata have 40 df at an I2 of 50%.
        ([1e5] * 11, 1.4, True),
        ([1e5] * 11, 1.3, False),
        ([1e5] * 19, 5, True),
        ([1e5] * 21, 5, False),
    ],
)
def test_random_effects_are_cautioned_where_tau2_is_rough(sizes, spread, said):
    assert ("hartung_knapp" in caution(trials(sizes, spread))) == said


@pytest.mark.parametrize(("largest", "said"), [(3.3e5, True), (3e5, False)])
def test_hartung_knapp_needs_weights_that_are_not_too_unequal(largest, said):
    res = trials([largest] + [1e5] * 5, hartung_knapp="modified")
    assert ("most of the weight" in caution(res)) == said


@pytest.mark.parametrize(("largest", "said"), [(3.8e5, True), (3.7e5, False)])
def test_one_of_two_strata_may_hold_79_percent_of_the_weight(largest, said):
    # At 3.73 to 1 there are 1.5 effective strata.
    res = trials([largest, 1e5], hartung_knapp="modified")
    assert bool(caution(res)) == ("strata_frame()" in caution(res)) == said


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ([101, 101, 10, 10], True),
        ([100, 100, 10, 10], False),
        ([99, 100, 99, 100], True),
        ([10, 14, 10, 14], False),
    ],
)
def test_gart_nam_with_a_stratum_whose_risk_is_near_1(row, said):
    res = st.GartNam(from_rows([[800, 1000, 800, 1000], row])).fit()
    assert ("non-events in a stratum" in caution(res)) == said


@pytest.mark.parametrize(("controls", "said"), [(1, True), (100, False)])
def test_a_standardized_odds_ratio_that_one_more_control_would_move(controls, said):
    rows = [[200, 400, 200, 400], [5, 5, 100, 100 + controls]]
    res = st.Standardized(from_rows(rows), "or").fit()
    assert ("sparse stratum has so much weight" in caution(res)) == said
