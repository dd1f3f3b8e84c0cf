"""Age bands as agencies write them reach the right rate, or advice that does."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import stratmodels as st
from stratmodels.tables.band_overlap import MAX_AGE_BANDS, MIN_OLDEST_AGE

SEER = ["0", "1-4", *(f"{a}-{a + 4}" for a in range(5, 90, 5)), "90+"]


def table(ages, deaths=None):
    deaths = 10 + 7 * np.arange(len(ages)) if deaths is None else deaths
    return pd.DataFrame({"age": ages, "deaths": deaths, "pop": 100_000})


def adjusted(data, standard, formula="deaths ~ 1 | age", **options):
    model = st.AdjustedRates.from_formula(formula, data, person_time="pop", **options)
    return model.fit(standard)


def rate(*args, **options):
    return adjusted(*args, **options).summary_frame()["rate"].iloc[0]


def refusal(call, *args, **options):
    with pytest.raises(st.StratModelsError) as caught:
        call(*args, **options)
    return str(caught.value)


def advised_subset(message, data):
    return eval(re.search(r"subset=(~data.*?\]\))", message)[1], {"data": data})


def test_finer_bands_are_added_up_with_a_note():
    data = table(["<1", "1-4", "5-84", "85-89", "90+"], [50, 10, 70, 400, 900])
    res = adjusted(data, "segi")
    by_hand = 0.12 * 60 / 2 + 0.875 * 70 + 0.005 * 1300 / 2
    assert res.summary_frame()["rate"].iloc[0] == pytest.approx(by_hand)
    assert "into 3, as the standard does not divide '0-4' and '85+'" in res.notes[0]
    assert res.strata_frame()["events"].tolist() == [60, 70, 1300]


@settings(max_examples=15, deadline=None)
@given(some.sets(some.integers(1, 99)), some.randoms(use_true_random=False))
def test_any_finer_bands_give_the_rate_of_the_standards_own(cuts, random):
    starts = np.array(sorted({*range(0, 90, 5), *cuts}))
    labels = [f"{a}-{b - 1}" for a, b in zip(starts, starts[1:], strict=False)]
    data = table([*labels, f"{starts[-1]}+"])
    sums = data[["deaths", "pop"]].groupby(np.minimum(starts // 5, 17)).sum()
    weights = st.datasets.standard_population("segi")
    expected = 1e5 * np.average(sums["deaths"] / sums["pop"], weights=weights)
    shuffled = data.sample(frac=1, random_state=random.randrange(100))
    assert rate(shuffled, "segi") == pytest.approx(expected)


def test_single_years_that_stop_at_84_are_not_read_as_open():
    data = table(range(85))
    with pytest.warns(st.DataWarning, match="from <1 to 84"):
        res = adjusted(data, "segi")
    weights = st.datasets.standard_population("segi")[:-1]
    means = data["deaths"].to_numpy().reshape(-1, 5).mean(axis=1)
    found = res.summary_frame()["rate"].iloc[0]
    assert found == pytest.approx(np.average(means, weights=weights))
    assert "cover ages 0-84" in res.notes[-1]


def test_single_year_intervals_that_hold_their_right_edge_warn():
    data = table(pd.IntervalIndex.from_breaks(range(11)))
    with pytest.warns(st.DataWarning, match="right=False"):
        assert rate(data, "segi") == pytest.approx((12 * 24 + 10 * 59) / 22)


@pytest.mark.parametrize("as_series", [False, True])
def test_us2000_has_edges_at_18_and_90(as_series):
    published = st.datasets.standard_population("us2000")
    standard = published if as_series else "us2000"
    adults = table(["18-44", "45-64", "65+"], [200, 1200, 2000])
    sizes = [108_151_050, 60_991_658, 34_709_480]  # SEER's single years, added up.
    expected = np.average(adults["deaths"], weights=sizes)
    assert rate(adults, standard) == pytest.approx(expected)
    seer, sizes = table(SEER), [*published[:-1], 2_678_567, 1_580_606]
    expected = np.average(seer["deaths"], weights=sizes)
    assert rate(seer, standard) == pytest.approx(expected)
    assert len(published) == 19


def test_us2000_keeps_15_to_19_whole_where_it_can():
    res = adjusted(table(["0-14", "15-17", "18-19", "20+"]), "us2000")
    assert res.strata_frame().index.tolist() == ["0-14", "15-19", "20+"]


def test_no_advice_calls_a_band_what_it_is_not():
    data = table(["18-44", "45-64", "65+"], [200, 1200, 2000])
    message = refusal(rate, data, "segi")
    assert "15-44" not in message
    assert "fits these bands ('us2000')" in message
    found = rate(data, "segi", subset=advised_subset(message, data))
    assert found == pytest.approx((19 * 1200 + 7 * 2000) / 26)


def test_bands_that_straddle_an_edge_may_be_joined():
    data = table(["0-14", "15-17", "18-24", "25+"], [10, 20, 40, 90])
    assert "give '15-17' and '18-24' the one label '15-24'" in refusal(
        rate, data, "segi"
    )
    data = data.replace({"15-17": "15-24", "18-24": "15-24"})
    assert rate(data, "segi") == pytest.approx(0.31 * 10 + 0.17 * 30 + 0.52 * 90)
    assert "one label" not in refusal(rate, table(["0-17", "18+"]), "segi")


@pytest.mark.parametrize(
    "ages",
    [
        ["[0]", "[1-4]", "[5-14]", "[15+]"],
        ["Age00", "Age01_04", "Age05_14", "Age15_over"],
        ["1", "1-4", "5-14", "15+"],
        ["0", "1-4", "5-14", "15-"],
        ["0-", "1-", "5-", "15-"],
    ],
)
def test_agencies_labels(ages):
    sizes = st.datasets.standard_population("us2000").to_numpy()
    expected = np.average(
        [10, 17, 24, 31], weights=np.add.reduceat(sizes, [0, 1, 2, 4])
    )
    res = adjusted(table(ages), "us2000")
    assert res.summary_frame()["rate"].iloc[0] == pytest.approx(expected)
    assert any("WONDER" in note for note in res.notes) == (ages[0] == "1")


@pytest.mark.parametrize("dates", [["05-Sep", "Oct-14"], ["9-May", "14-Oct"]])
def test_excel_is_named_and_its_dates_are_restored(dates):
    data = table(["0-4", *dates, "15+"])
    message = refusal(rate, data, "segi")
    assert "Excel" in message
    assert "subset" not in message
    data = data.replace(ast.literal_eval(re.search(r"replace\((.*)\)", message)[1]))
    expected = 0.12 * 10 + 0.1 * 17 + 0.09 * 24 + 0.69 * 31
    assert rate(data, "segi") == pytest.approx(expected)


def test_only_labels_without_an_age_are_to_be_left_out():
    data = table(["0-64", "65+", "Not Stated"])
    subset = advised_subset(refusal(rate, data, "segi"), data)
    assert rate(data, "segi", subset=subset) == pytest.approx(0.93 * 10 + 0.07 * 17)
    assert "subset" not in refusal(rate, table(["0-11 months", "1+"]), "segi")


def test_the_advice_names_a_quoted_column():
    data = table(["0-64", "65+", "NS"]).rename(columns={"age": "Age Code"})
    formula = "deaths ~ 1 | Q('Age Code')"
    subset = advised_subset(refusal(rate, data, "segi", formula), data)
    assert rate(data, "segi", formula, subset=subset) == pytest.approx(10.49)


def test_a_band_without_a_whole_year_is_named():
    data = table(pd.IntervalIndex.from_breaks([-1, 4, 4.5, 9, np.inf]))
    assert "'(4.0, 4.5]' of age covers no whole year" in refusal(rate, data, "segi")


def observed(data, formula="deaths ~ area | age", **options):
    model = st.SMR.from_formula(formula, data, person_time="pop", **options)
    return model.fit("total").summary_frame()["observed"].iloc[0]


def two_areas(ages, name="age"):
    data = pd.concat([table(ages).assign(area=x) for x in "AB"], ignore_index=True)
    return data.rename(columns={"age": name})


@pytest.mark.parametrize(
    "ages, kept",
    [
        (["Y_LT75", "Y75-84", "Y_GE85", "Y_GE75"], [10, 17, 24]),
        (["0-64", "65+", "85+"], [10, 17]),
    ],
)
def test_overlap_is_refused_with_any_standard_and_in_smr(ages, kept):
    data = two_areas(ages)
    compare = st.Standardized.from_formula(
        "deaths ~ area | age", data, person_time="pop"
    )
    messages = [
        refusal(observed, data),
        refusal(compare.fit, "total"),
        *(refusal(rate, data, x) for x in ("total", "segi", dict.fromkeys(ages, 1))),
    ]
    assert len(set(messages)) == 1
    subset = advised_subset(messages[0], data)
    assert observed(data, subset=subset) == sum(kept)
    assert rate(data, "total", subset=subset) == pytest.approx(np.mean(kept))


@pytest.mark.parametrize(
    "name, labels",
    [
        ("age", ["40-50", "50-60", "60+"]),
        ("age", ["40-", "50-", "60-"]),
        ("protein", ["0", "1+", "2+"]),
        ("ward", ["10-101", "10-102", "11-101"]),
    ],
)
def test_what_only_looks_like_overlap(name, labels):
    assert observed(two_areas(labels, name), f"deaths ~ area | {name}") == 51


def test_periods_may_have_bands_of_their_own():
    data = two_areas(["85+", "85-89", "90+"]).assign(year=[1990, 2000, 2000] * 2)
    assert observed(data, "deaths ~ area | age + year") == 51


def test_the_thresholds_of_what_counts_as_ages():
    def refused(labels):
        try:
            observed(two_areas(labels, "x"), "deaths ~ area | x")
        except st.StratModelsError as error:
            return "overlap" in str(error)
        return False

    for top in (MIN_OLDEST_AGE - 1, MIN_OLDEST_AGE):
        assert refused([f"<{top}", f"{top}+", "0-4"]) == (top == MIN_OLDEST_AGE)
    for size in (MAX_AGE_BANDS, MAX_AGE_BANDS + 1):
        labels = ["<65", "65+", "85+", *(f"id{i}" for i in range(size - 3))]
        assert refused(labels) == (size == MAX_AGE_BANDS)


@pytest.mark.parametrize("as_series", [False, True])
def test_standardized_takes_a_published_series_and_finer_bands(as_series):
    data = pd.DataFrame(
        {"age": ["<1", "1-4", "5+"] * 2, "x": [0] * 3 + [1] * 3, "n": 200}
    ).assign(y=[10, 30, 20, 50, 30, 60])
    standard = st.datasets.standard_population("segi") if as_series else "segi"
    res = st.Standardized.from_formula("y ~ x | age", data, trials="n").fit(standard)
    assert res.effect.iloc[0] == pytest.approx((0.12 * 40 + 0.88 * 60) / 20)
    assert any("does not divide '0-4'" in note for note in res.notes)
    assert res.crude.effect.iloc[0] == pytest.approx(140 / 60)
    assert "segi" in str(res.summary())
