"""Directly standardized rates, from the formula to the plot."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy import stats

import stratmodels as st
from tests import reference

AGES = ["0-14", "15-44", "45-64", "65+"]
SEGI = np.array([0.31, 0.43, 0.19, 0.07])


def regions():
    return pd.DataFrame(
        {
            "region": np.repeat(["North", "South", "$Isle_$"], 4),
            "age": AGES * 3,
            "deaths": [3, 11, 40, 160, 5, 20, 52, 90, 0, 0, 1, 3],
            "pop": [9e3, 2e4, 1e4, 6e3, 15e3, 3e4, 9e3, 2500, 200, 500, 300, 100],
        }
    )


def model(data=None, formula="deaths ~ region | age", **options):
    data = regions() if data is None else data
    return st.AdjustedRates.from_formula(formula, data, person_time="pop", **options)


def population(case, name="one"):
    columns = {"deaths": case["events"], "pop": case["time"], "age": list("abcde")}
    return pd.DataFrame(columns).assign(region=name)


@pytest.mark.parametrize("case", reference.more("adjusted_rate per unit of time"))
def test_reference_rates(case):
    standard = dict(zip("abcde", case["standard"], strict=True))
    res = model(population(case), "deaths ~ 1 | age").fit(standard, per=1)
    row = res.summary_frame(method=case["method"]).iloc[0]
    assert row[["rate", "lower", "upper"]].tolist() == pytest.approx(case["value"])
    limits = res.conf_int(scale="effect", method=case["method"]).iloc[0]
    assert limits.tolist() == pytest.approx(case["value"][1:])
    logs = res.conf_int(method=case["method"]).iloc[0]
    assert np.exp(logs).tolist() == pytest.approx(np.maximum(case["value"][1:], 0))


@pytest.mark.parametrize("case", reference.more("adjusted_rate_ratio"))
def test_reference_ratios(case):
    data = pd.concat([population(case), population(case["reference"], "base")])
    res = model(data).fit(dict(zip("abcde", case["standard"], strict=True)))
    found = res.ratios("base")
    assert found.loc["one", ["lower", "upper"]].tolist() == pytest.approx(case["value"])
    assert found["effect"].tolist() == pytest.approx([res.effect.one / res.effect.base])


def test_the_frame_and_the_statsmodels_attributes():
    res = model().fit("segi")
    frame = res.summary_frame()
    assert list(frame) == [
        "events",
        "time",
        "crude",
        "rate",
        "lower",
        "upper",
        "caution",
        "reason",
    ]
    north = regions().query("region == 'North'")
    rate = SEGI @ (north.deaths / north["pop"]) * 1e5
    expected = [214, 45000, 214 / 0.45, rate]
    assert frame.loc["North"].iloc[:4].tolist() == pytest.approx(expected)
    assert res.params["North"] == pytest.approx(np.log(rate))
    se = np.sqrt(SEGI**2 @ (north.deaths / north["pop"] ** 2)) * 1e5
    assert res.bse["North"] == pytest.approx(se / rate)
    assert np.diag(res.cov_params()) == pytest.approx(res.bse**2)
    assert res.pvalues.isna().all()
    assert (res.nobs, res.model.exog_names) == (385, ["region"])
    assert res.strata_frame().loc["North", "weight_percent"].tolist() == pytest.approx(
        100 * SEGI
    )
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(res)).summary_frame(), frame
    )


def test_crude_limits_are_exact():
    row = model().fit("segi", per=1).crude.summary_frame().loc["$Isle_$"]
    exact = stats.chi2.ppf([0.025, 0.975], [8, 10]) / 2 / 1100
    assert row[["lower", "upper"]].tolist() == pytest.approx(exact)


def test_the_total_standard_gives_one_population_its_crude_rate():
    frame = model(formula="deaths ~ 1 | age").fit("total").summary_frame()
    assert frame["rate"].tolist() == pytest.approx(frame["crude"].tolist())


def test_a_standard_by_name_and_as_a_series_are_one():
    by_series = model().fit(st.datasets.standard_population("us2000"))
    assert str(by_series.summary()) == str(model().fit("us2000").summary())


@settings(max_examples=20)
@given(some.lists(some.integers(0, 40), min_size=12, max_size=12))
def test_limits_hold_the_rate_and_ratios_invert(deaths):
    res = model(regions().assign(deaths=np.array(deaths) * 2)).fit("who2000")
    frame, wider = res.summary_frame(), res.summary_frame(0.01)
    assert (wider.lower <= frame.lower).all() and (frame.lower <= frame.rate).all()
    assert (frame.rate < frame.upper).all() and (frame.upper < wider.upper).all()
    one, other = res.ratios("North").loc["South"], res.ratios("South").loc["North"]
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(one.to_numpy(), 1 / other.to_numpy()[[0, 2, 1]])


def test_cautions_depend_on_the_method():
    data = regions()
    data.loc[0, ["deaths", "pop"]] = 0, 50
    res = model(data).fit("segi")
    gamma, normal = (res.summary_frame(method=x).caution for x in ("gamma", "normal"))
    assert gamma["North"] == gamma["South"] == normal["South"] == ""
    assert "Fewer than 10 events" in gamma["$Isle_$"]
    assert "method='gamma'" in normal["North"]
    assert any("'$Isle_$': Fewer than 10" in note for note in res.notes)
    assert "little person-time" in str(res.summary(method="normal"))


@pytest.mark.parametrize("events, cautioned", [(9, True), (10, False)])
def test_the_caution_starts_under_ten_events(events, cautioned):
    res = model({"deaths": [4, events - 4], "pop": [50, 50]}, "deaths ~ 1").fit("total")
    assert bool(res.summary_frame().caution.iloc[0]) == cautioned


@pytest.mark.parametrize("absent", [True, False])
def test_a_band_without_time_fails_its_row_alone(absent):
    data = regions()
    data.loc[8, "pop"] = 0
    data = data.drop(8) if absent else data
    with pytest.warns(st.StratModelsWarning, match="no rate for 1 population"):
        res = model(data).fit("segi")
    frame = res.summary_frame()
    assert frame.loc["$Isle_$", ["rate", "lower", "upper"]].isna().all()
    assert "no time in '0-14'" in frame.reason["$Isle_$"]
    assert frame.rate["North"] == model().fit("segi").summary_frame().rate["North"]
    assert res.ratios("North").loc["$Isle_$"].isna().all()
    assert "Not drawn: 1 population" in res.plot_rates().axes[0].get_xlabel()
    assert res.cross_check().agrees.tolist().count(False) == 1
    with pytest.raises(st.StratModelsError, match="no rate to compare with"):
        res.ratios("$Isle_$")


def test_a_band_without_time_is_an_error_for_one_population():
    data = regions().tail(4).assign(pop=[0, 500, 300, 100])
    with pytest.raises(st.StratModelsError, match="no time in '0-14'"):
        model(data, "deaths ~ 1 | age").fit("segi")


def test_a_truncated_rate_says_so_wherever_it_is_shown():
    data = regions()
    res = model(data, subset=data.age.isin(AGES[1:3])).fit("segi")
    expected = (43 * 11 / 2e4 + 19 * 40 / 1e4) / 62 * 1e5
    assert res.effect["North"] == pytest.approx(expected)
    for text in (res.summary(), repr(res), res.plot_rates().axes[0].get_xlabel()):
        assert "ages 15-64" in str(text)
    assert "truncated" in res.notes[0]


def test_people_as_totals_and_as_rows():
    data = regions().assign(alive=lambda x: x["pop"] - x.deaths)
    rows = data.melt(["region", "age"], ["deaths", "alive"], value_name="n")
    rows["died"] = rows.variable == "deaths"
    expected = model().fit("segi").summary_frame()
    for formula, frame, options in [
        ("deaths ~ region | age", data, {"trials": "pop"}),
        ("deaths + alive ~ region | age", data, {}),
        ("died ~ region | age", rows, {"freq_weights": "n"}),
        ("died ~ region | age", rows.loc[rows.index.repeat(rows.n.astype(int))], {}),
    ]:
        res = st.AdjustedRates.from_formula(formula, frame, **options).fit("segi")
        pd.testing.assert_frame_equal(res.summary_frame(), expected)


def test_engines_give_the_same_rates():
    import duckdb
    import polars
    import pyarrow

    table = pyarrow.Table.from_pandas(regions())
    expected = model().fit("segi").summary_frame()
    for data in (table, polars.from_arrow(table).lazy(), duckdb.from_arrow(table)):
        pd.testing.assert_frame_equal(model(data).fit("segi").summary_frame(), expected)


def test_populations_may_be_crossed():
    data = pd.concat([regions().assign(sex="f"), regions().assign(sex="m", pop=1e4)])
    res = model(data, "deaths ~ region + sex | age").fit("segi")
    assert res.effect.xs("f", level="sex").equals(model().fit("segi").effect)
    assert len(res.ratios(("North", "m"))) == 5


def test_statsmodels_agrees():
    data = regions().assign(deaths=lambda x: x.deaths.where(x.region != "South", 0))
    checks = model(data).fit("europe2013").cross_check()
    assert len(checks) == 9 and checks.agrees.all()


def test_the_summary_exports_its_numbers():
    res = model().fit("segi")
    summary, rate = res.summary(), res.effect["North"]
    for text in (summary.as_html(), summary.as_latex(), summary.as_markdown()):
        assert f"{rate:.0f}" in text
    assert f"{res.summary_frame().upper['North']:.15g}" in summary.as_csv()
    assert "2 more" in str(res.summary(max_rows=2))


def test_the_plot_ranks_the_rates_and_draws_their_limits():
    res = model().fit("segi")
    figure = res.plot_rates()
    figure.canvas.draw()
    (ax,), frame = figure.axes, res.summary_frame().sort_values("rate")[::-1]
    assert [x.get_text() for x in ax.get_yticklabels()] == frame.index.tolist()
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(drawn, frame[["lower", "upper"]])


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: model().fit(), "needs a standard"),
        (lambda: model().fit("who"), "'who2000'"),
        (lambda: model().fit("segi", per=0), "per=0"),
        (lambda: model().fit({"young": 1}), "no weight for"),
        (lambda: model(formula="deaths ~ region").fit("segi"), "no strata"),
        (lambda: model(by="region"), "before '|'"),
        (lambda: st.AdjustedRates(regions()), "from_formula"),
        (lambda: model().fit("segi").ratios("East"), "'East' is not one of"),
        (lambda: model().fit("segi").summary_frame(method="wald"), "'gamma'"),
        (lambda: model(formula="deaths ~ 1 | age").fit("segi").ratios("all"), "two"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(st.StratModelsError, match=message.replace("|", r"\|")):
        call()


def test_a_row_of_totals_is_pointed_out():
    data = regions().replace({"age": {"0-14": "All ages"}})
    with pytest.warns(st.StratModelsWarning, match="'All ages'.*total of the others"):
        model(data)
    res = model(regions().replace({"region": {"North": "Total"}})).fit("segi")
    assert "'Total', which was read as a population" in res.notes[0]


def by_first_age(ages):
    data = pd.DataFrame({"age": list(ages), "pop": 1000.0})
    data["deaths"] = data["age"] + 10
    return st.AdjustedRates.from_formula("deaths ~ 1 | age", data, person_time="pop")


def test_a_finer_standard_of_bare_numbers_gets_advice_that_adds_it_up():
    model, sizes = by_first_age(range(0, 90, 10)), np.arange(18.0, 0, -1)
    with pytest.raises(st.StratModelsError, match="label the standard's bands"):
        model.fit(pd.Series(sizes, range(0, 90, 5)))
    labels = [f"{age}-{age + 4}" for age in range(0, 85, 5)] + ["85+"]
    with pytest.warns(st.StratModelsWarning, match=r"to 80\+"):
        found = model.fit(pd.Series(sizes, labels), per=1000).effect.iloc[0]
    weights = sizes.reshape(-1, 2).sum(axis=1)
    assert found == pytest.approx(np.average(range(10, 100, 10), weights=weights))


@pytest.mark.parametrize(
    ("ages", "words"),
    [(range(40, 85, 5), r"to 80\+"), ([40, *range(60, 90, 5)], "widest is 40-59")],
)
def test_bare_ages_that_may_have_lost_rows_warn(ages, words):
    with pytest.warns(st.StratModelsWarning, match=words):
        by_first_age(ages).fit("who2000")
