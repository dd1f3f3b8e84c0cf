"""Totals beside their parts, and one population on several rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stratmodels as st
from stratmodels.reading import cell_totals
from tests.clean_tables import KINDS, alarms

MH = st.MantelHaenszel
TIME = {"person_time": "n"}
PARTS = pd.DataFrame(
    {
        "x": [0, 0, 1, 1],
        "sex": ["M", "F"] * 2,
        "y": [60, 50, 45, 40],
        "n": [1013, 987, 1150, 1201],
    }
)


def with_margin(label, parts=PARTS):
    margin = parts.groupby("x", as_index=False)[["y", "n"]].sum().assign(sex=label)
    return pd.concat([parts, margin], ignore_index=True)


def said(data, formula="y ~ x | sex", model=MH, options=TIME):
    found = alarms(model, formula, data, options)
    assert found is not None
    return " ".join(found)


@pytest.mark.parametrize("label", ["Total", "Male and female", "T", "[All]", 9])
@pytest.mark.parametrize("formula", ["y ~ x | sex", "y ~ x"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MH, TIME),
        (MH, {"trials": "n"}),
        (st.Standardized, {"trials": "n"}),
        (st.Ordinal, {"trials": "n"}),
        (st.SMR, {"expected": "n"}),
        (st.AdjustedRates, TIME),
    ],
)
def test_a_total_is_found_whether_or_not_its_column_is_used(
    label, formula, model, options
):
    found = said(with_margin(label), formula, model, options)
    assert f"subset=data['sex'] != {label!r}." in found


def test_totals_are_found_in_every_form_of_counts():
    data = with_margin("T").eval("well = n - y")
    assert "sex is 'T'" in said(data, "y + well ~ x | sex", options={})
    long = data.melt(["x", "sex"], ["well", "y"], "ill", "k").eval("ill = ill == 'y'")
    assert "sex is 'T'" in said(long, "ill ~ x | sex", options={"freq_weights": "k"})
    assert "sex is 'T'" in said(data, "y ~ x", options={**TIME, "by": "sex"})
    assert "sex is 'T'" in said(data, "y ~ sex | x", options={"trials": "n"})
    assert "sex is 'T'" in said(pl.from_pandas(data))


def test_long_data_are_checked_in_their_cells(monkeypatch):
    monkeypatch.setattr(cell_totals, "MAX_LINES", 5)
    assert "sex is 'T'" in said(with_margin("T"))
    assert "the largest row" in said(with_margin("T"), "y ~ x")
    monkeypatch.setattr(cell_totals, "MAX_LINES", 6)
    assert "sex is 'T'" in said(with_margin("T"), "y ~ x")


def test_a_subtotal_that_no_column_marks_is_found():
    found = said(with_margin("T").drop(columns="sex"), "y ~ x")
    assert "In 2 cells" in found and "count of 110" in found


def test_totals_in_two_columns_get_one_condition():
    data = with_margin("T").assign(age="young")
    data = pd.concat([data, data.assign(age="old", y=data.y * 3, n=data.n * 2)])
    every = data.groupby(["x", "sex"], as_index=False)[["y", "n"]].sum()
    found = said(pd.concat([data, every.assign(age="0+")]), "y ~ x | sex + age")
    assert "subset=(data['sex'] != 'T') & (data['age'] != '0+')." in found


def test_all_causes_share_the_population_of_each_cause():
    data = with_margin("A00-Y89").assign(n=lambda d: 50_123 + 777 * d.x)
    assert "sex is 'A00-Y89'" in said(data)


def test_a_hidden_count_does_not_conceal_a_total():
    data = with_margin("T").astype({"y": float})
    data.loc[0, "y"] = np.nan
    assert "sex is 'T'" in said(data)


@pytest.mark.parametrize(
    ("label", "factor", "found"),
    [
        ("T", 1.0009, True),
        ("T", 1.0011, False),
        ("Total", 1.019, True),
        ("Total", 1.021, False),
    ],
)
def test_how_far_a_total_may_miss_the_sum(label, factor, found):
    data = with_margin(label, PARTS.assign(y=PARTS.y * 3)).astype({"n": float})
    data.loc[4:, "n"] *= factor
    assert bool(said(data)) == found


@pytest.mark.parametrize(("events", "found"), [(1580, False), (1590, True)])
def test_sums_that_may_agree_by_chance_are_let_be(events, found):
    # The chance is 1 / sqrt(4 pi t) for the events, and that of 1 + 1 = 2 for the time.
    events *= 2
    assert (1 / np.sqrt(4 * np.pi * events * 8 * np.pi) < 1e-3) == (events > 3166)
    data = pd.DataFrame({"sex": list("MFT"), "y": [9, events - 9, events]})
    data["n"] = [1e5, 1e5, 2e5]
    assert bool(said(data, "y ~ 1 | sex", st.SMR)) == found


def test_arms_of_two_to_one_to_one_need_more_evidence():
    data = pd.DataFrame({"arm": list("abc"), "y": [41, 20, 21], "n": [401, 200, 201]})
    assert not said(data, "y ~ arm", options={"trials": "n"})
    assert said(data, "y ~ arm")


def by_cause(people, causes=3):
    rows = [
        (x, c, 2 + c + 4 * x, n) for x, n in enumerate(people) for c in range(causes)
    ]
    return pd.DataFrame(rows, columns=["x", "cause", "y", "n"])


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize("model", [MH, st.SMR])
def test_a_population_on_each_row_of_a_cause_is_found(convert, model):
    found = said(convert(by_cause([87_654, 12_345])), "y ~ x", model)
    assert "as 87,654 does on 3" in found and "groupby(['x', 'n']" in found


@pytest.mark.parametrize(
    ("people", "found"),
    [
        ([1000, 701], True),
        ([999, 701], False),
        ([5000, 5000], False),
        ([10_000, 701] * 3, True),
        ([9_999, 701] * 3, False),
        ([10_001], True),
        ([9_999], False),
        ([50_000], False),
        ([10_000, 20_000, 55_000, 1200], False),
        ([10_000, 20_000, 55_000, 1200, 3000], True),
        ([10_000, 20_000, 55_500], True),
        ([730, 1095, 1278, 1826], False),
        ([730, 1095, 1278, 1828], True),
    ],
)
def test_figures_that_may_be_a_fixed_follow_up_are_let_be(people, found):
    assert bool(said(by_cause(people), "y ~ x", st.SMR)) == found


@pytest.mark.parametrize(("single", "found"), [(3, True), (4, False)])
def test_nearly_all_figures_must_repeat(single, found):
    data = by_cause(2001 + np.arange(4 + single))
    data = data[(data.x < 4) | (data.cause == 0)]
    assert bool(said(data, "y ~ x", st.SMR)) == found


def test_one_census_may_serve_several_years():
    data = by_cause([87_654, 12_345])
    assert not said(data.rename(columns={"cause": "Year Code"}), "y ~ x")
    years = data.assign(cause=data.cause + 2001)
    assert not said(years, "y ~ x")
    assert "groupby(['x', 'cause', 'n']" in said(pd.concat([years, years]), "y ~ x")


@pytest.mark.parametrize("period", ["{}-03", "FY{}/02", "{} (provisional)"])
def test_one_census_may_serve_periods_written_as_text(period):
    data = by_cause([87_654, 12_345])
    assert not said(data.assign(cause=(data.cause + 2001).map(period.format)), "y ~ x")
    assert said(data.assign(cause=(data.cause + 20_010).map(period.format)), "y ~ x")


@pytest.mark.parametrize("label", ["Both", "All-trans retinoic acid", "Total hip"])
@pytest.mark.parametrize("options", [TIME, {"trials": "n"}])
@pytest.mark.parametrize("size", [100, 200])
def test_a_group_of_a_balanced_design_is_no_total_for_its_name(label, options, size):
    data = pd.DataFrame(
        {"x": [label, "a", "b"], "y": [50, 11, 9], "n": [size, 100, 100]}
    )
    assert not said(data, "y ~ x", options=options)


@pytest.mark.parametrize(("events", "found"), [(99, False), (102, True), (103, False)])
def test_a_doubtful_name_needs_events_that_add_up(events, found):
    data = pd.DataFrame({"x": ["Both", "M", "F"], "y": [events, 60, 40]})
    assert bool(said(data.assign(n=[200, 100, 100]), "y ~ x")) == found


def test_a_total_is_found_in_an_unused_column_of_a_long_table():
    rng = np.random.default_rng(1)
    parts = pd.DataFrame({"x": np.repeat(range(400), 2), "sex": ["M", "F"] * 400})
    parts = parts.assign(y=rng.poisson(20, 800), n=rng.integers(500, 9000, 800))
    data = with_margin("T", parts).sort_values("x").assign(row=range(1200))
    assert "sex is 'T'" in said(data, "y ~ x", st.SMR)


def test_the_advice_on_totals_fits_how_the_rows_are_chosen():
    data = with_margin("T")
    found = said(data, options={**TIME, "subset": data.y > 0})
    assert "subset=(data['sex'] != 'T'), and join your own condition" in found
    assert "subset" not in said(pl.from_pandas(data))


@pytest.mark.parametrize("options", [TIME, {"trials": "n"}])
def test_totals_without_a_label_are_no_loss_to_a_comparison(options):
    data = with_margin(None)
    res = MH.from_formula("y ~ x | sex", data, **options).fit()
    assert str(res) == str(MH.from_formula("y ~ x | sex", PARTS, **options).fit())
    assert "nothing was lost" in res.notes[1]
    data.loc[4, "y"] += 1
    with pytest.warns(st.DataWarning, match="50% of the data"):
        MH.from_formula("y ~ x | sex", data, **options)


@pytest.mark.parametrize(("unknown", "found"), [(1, True), (2, False), (-1, False)])
def test_a_total_may_hold_events_of_unknown_sex(unknown, found):
    parts = PARTS.assign(n=[100_013, 98_701, 115_057, 120_102])
    data = with_margin("T", parts)
    data.loc[4:, "y"] += unknown
    assert bool(said(data)) == found
    assert not said(data.assign(n=[1e5] * 4 + [2e5] * 2))


@pytest.mark.parametrize(("populations", "found"), [(5, True), (4, False)])
def test_causes_without_deaths_may_have_no_row(populations, found):
    data = by_cause(87_651 + 1000 * np.arange(populations))
    data = data[(data.x % 2 == 0) | (data.cause > 0)]
    assert bool(said(data, "y ~ 1", st.SMR)) == found


def test_a_rate_per_year_is_no_calendar():
    data = by_cause([87_654, 12_345]).eval("rate_per_year = y / n")
    assert "groupby(['x', 'n']" in said(data, "y ~ x")


def test_a_subset_would_not_fit_the_grouped_rows():
    data = by_cause([87_654, 12_345])
    found = said(data, "y ~ x", options={**TIME, "subset": data.cause > 0})
    assert "Filter the data in place of subset=. Count" in found


@pytest.mark.parametrize("kind", KINDS)
def test_clean_random_tables_raise_no_alarm(kind):
    rng = np.random.default_rng(24)
    found = [alarms(*kind(rng)) for _ in range(30)]
    assert found.count([]) >= 20 and not any(found)


def test_a_footer_loses_nothing():
    data = PARTS.reindex(range(50))
    res = MH.from_formula("y ~ x | sex", data, person_time="n").fit()
    assert str(res) == str(MH.from_formula("y ~ x | sex", PARTS, **TIME).fit())
    assert "Left out 46 rows in which every column" in res.notes[0]
    with pytest.raises(st.StratModelsError, match="missing values"):
        MH.from_formula("y ~ x | sex", data, person_time="n", missing="raise")


def test_a_loss_is_measured_in_events_as_well_as_rows():
    data = pd.concat([PARTS.assign(n=PARTS.n + i) for i in range(3)], ignore_index=True)
    data.loc[12] = [1, "F", 585, np.nan]
    with pytest.warns(st.DataWarning, match="1 of 13 rows.*50% of the data"):
        MH.from_formula("y ~ x | sex", data, person_time="n")


@pytest.mark.parametrize("name", st.datasets.available().query("formula != ''").index)
def test_shipped_data_raise_no_alarm(name):
    data = st.datasets.load(name)
    options = {x: data.attrs[x] for x in ("freq_weights", "person_time")}
    formula = data.attrs["formula"]
    found = [alarms(x, formula, data, options) for x in (MH, st.SMR, st.Interaction)]
    if not options["person_time"]:
        found.append(
            alarms(st.Ordinal, formula, data, {"freq_weights": options["freq_weights"]})
        )
    assert [] in found and not any(found)
