"""The advice of each message about rates, followed as shown, gives the right number.

Where a message shows code, that text is run. The right numbers are worked out by hand.
"""

import re
import warnings
from io import StringIO

import numpy as np
import pandas as pd
import pytest

import stratmodels as st

AGES = ["0-44", "45-64", "65+"]
SEGI = np.array([0.74, 0.19, 0.07])
TABLE = pd.DataFrame(
    {
        "area": np.repeat(["A", "B", "C"], 3),
        "age": AGES * 3,
        "deaths": [31, 120, 560, 0, 14, 57, 44, 151, 702],
        "pop": [61_003, 25_110, 9_020, 4_207, 2_511, 1_033, 70_140, 28_950, 12_407],
    }
)
RATES = dict(zip(AGES, [0.0005, 0.005, 0.06], strict=True))
BY_AREA = "deaths ~ area | age"


def adjusted(data, formula=BY_AREA, standard="segi", **options):
    model = st.AdjustedRates.from_formula(formula, data, person_time="pop", **options)
    return model.fit(standard).summary_frame()


def smr(data, formula=BY_AREA, rates=RATES, per=1, **options):
    model = st.SMR.from_formula(formula, data, person_time="pop", **options)
    return model.fit(rates, per=per).summary_frame()


def right_rates(data=TABLE, weights=SEGI):
    rates = (data["deaths"] / data["pop"]).to_numpy().reshape(-1, len(weights))
    return 1e5 * rates @ weights / weights.sum()


def right_ratios(data=TABLE):
    expected = (data["age"].map(RATES) * data["pop"]).groupby(data["area"]).sum()
    return (data.groupby("area")["deaths"].sum() / expected).to_numpy()


def messages(fit, *arguments, **options):
    """The warnings and any error of a call, as one text."""
    said = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit(*arguments, **options)
        except st.StratModelsError as error:
            said.append(str(error))
    return " ".join([*(str(warning.message) for warning in caught), *said])


def shown(pattern, text):
    found = re.search(pattern, text)
    assert found, text
    return found[1]


def subset_in(text, data):
    return eval(shown(r"subset=(\S*data\[.*?)(?:\. |\.$|, and )", text), {"data": data})


def quietly(fit, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st.DataWarning)
        return fit(*arguments, **options)


def close(found, right):
    np.testing.assert_allclose(found, right, rtol=1e-12)


def changed(row, column, value, data=TABLE):
    data = data.astype({column: object if isinstance(value, str) else float})
    data.loc[row, column] = value
    return data


@pytest.mark.parametrize(("true", "least_shown", "most"), [(6, 31, 9), (13, 16, 15)])
def test_a_hidden_count_is_bounded(true, least_shown, most):
    full = changed(0, "deaths", least_shown, changed(4, "deaths", true))
    text = changed(4, "deaths", "Suppressed", full).to_csv() + "A footer"
    said = messages(smr, pd.read_csv(StringIO(text)))
    data = pd.read_csv(StringIO(text), na_values=eval(shown(r"values=(\[.*?\])", said)))
    said = messages(smr, data)
    assert "not missing at random" in said and "in 'B'" in said and "2,511 pop" in said
    assert [bool(x) for x in quietly(smr, data).caution] == [False, True, False]
    terms = re.findall(r"deaths\.fillna\(\d+\)", said)
    for term, count in zip(terms, [1, most, 0], strict=True):
        filled = changed(4, "deaths", count, full)
        close(smr(data, f"{term} ~ area | age").effect, right_ratios(filled))
        close(adjusted(data, f"{term} ~ area | age").rate, right_rates(filled))


@pytest.mark.parametrize(("least_shown", "most"), [(10, 9), (25, 24), (26, 9)])
def test_the_most_that_is_hidden_follows_the_counts_shown(least_shown, most):
    data = changed(0, "deaths", least_shown, changed(4, "deaths", np.nan))
    assert f"and deaths.fillna({most}) in" in messages(smr, data)


def test_a_blank_count_is_not_called_a_lack_of_time():
    reason = quietly(adjusted, changed(3, "deaths", np.nan)).reason["B"]
    assert reason.startswith("deaths is blank in '0-44'") and "SMR" not in reason


def test_deaths_without_a_population_are_counted_and_left_out():
    data = TABLE.assign(pop=TABLE["pop"].where(TABLE.age != "65+"))
    said = messages(adjusted, data)
    assert "1,319 events (79% of all)" in said
    assert all(quietly(adjusted, data).caution.str.contains("hold events or time"))
    young = TABLE[TABLE.age != "65+"]
    found = adjusted(data, subset=subset_in(said, data))
    close(found.rate, right_rates(young, SEGI[:2]))


def test_a_row_without_its_label_is_kept():
    data = TABLE.assign(area=TABLE.area.where(TABLE.area != "B"))
    said = messages(smr, data)
    assert "71 events (4% of all) and 7,751 pop" in said
    term = shown(r"write (area\.fillna\(.*?\))", said)
    close(
        smr(data, f"deaths ~ {term} | age").effect[["A", "unknown", "C"]],
        right_ratios(),
    )


def test_dropped_totals_and_empty_rows_lose_nothing():
    totals = TABLE.groupby("area", as_index=False)[["deaths", "pop"]].sum()
    empty = pd.DataFrame({"area": ["A", None], "deaths": [0, None], "pop": [0, None]})
    found = adjusted(pd.concat([TABLE, totals, empty]))
    close(found.rate, right_rates())
    assert not any(found.caution)


@pytest.mark.parametrize(
    "formula", ["deaths ~ area | age", "deaths ~ area | age + sex"]
)
def test_totals_are_left_out(formula):
    men = TABLE.assign(sex="M", deaths=TABLE.deaths // 3, pop=TABLE["pop"] // 2 + 7)
    women = men.assign(sex="F", deaths=TABLE.deaths - men.deaths)
    women["pop"] = TABLE["pop"] - men["pop"]
    data = pd.concat([men, women, TABLE.assign(sex="T")], ignore_index=True)
    rates = pd.Series(RATES).rename_axis("age")
    subset = subset_in(messages(smr, data, formula, rates), data)
    found = smr(data, formula, rates, subset=subset)
    close(found.effect, right_ratios())
    assert found.observed.sum() == TABLE.deaths.sum()


def test_rows_by_cause_are_added_up():
    one = TABLE.assign(cause="a", deaths=TABLE.deaths // 3)
    data = pd.concat([one, one.assign(cause="b", deaths=TABLE.deaths - one.deaths)])
    code = shown(r"data = (data.groupby.*?count=1\))", messages(adjusted, data))
    close(adjusted(eval(code)).rate, right_rates())


@pytest.mark.parametrize("fit", [adjusted, smr])
def test_rows_without_events_are_added(fit):
    names = {"people": TABLE.drop(columns="deaths")}
    names["events"] = TABLE[TABLE.deaths > 0].drop(columns="pop")
    merged = names["people"].merge(names["events"])
    said, row = messages(fit, merged), quietly(fit, merged).loc["B"]
    assert "'B' lacks rows" in said and "SMR" not in said + row.reason
    assert "Add " in row.reason + row.caution
    data = eval(shown(r"(people\.merge\(.*?\))", said), names)
    found = fit(data, shown(r"(deaths\.fillna\(0\))", said) + " ~ area | age")
    close(
        *((found.effect, right_ratios()) if fit is smr else (found.rate, right_rates()))
    )


@pytest.mark.parametrize(("deaths", "warned"), [(3, True), (4, False)])
def test_a_cell_that_has_lost_some_of_its_years(deaths, warned):
    data = pd.concat([TABLE.assign(year=year) for year in (1, 2)], ignore_index=True)
    data = changed(3, "deaths", deaths, data).drop(12)
    assert ("'B' lacks rows" in messages(smr, data)) == warned


@pytest.mark.parametrize(("deaths", "warned"), [(30, True), (31, False)])
def test_a_stratum_that_would_have_had_many_events_was_not_lost(deaths, warned):
    data = TABLE.assign(deaths=[deaths, 120, 560] * 3).drop(3)
    assert ("'B' lacks rows" in messages(smr, data)) == warned


def test_a_stratum_that_has_nobody_is_given_a_row_of_zeros():
    data = changed(3, "pop", 0)
    assert "add rows with a count and a time of 0" in messages(smr, data.drop(3))
    reason = quietly(adjusted, data).reason["B"]
    assert reason.endswith(
        "wider bands, leave those strata out with subset=, or use SMR."
    )
    close(smr(data).effect, right_ratios(data))
    old = data.age != "0-44"
    close(adjusted(data, subset=old).rate, right_rates(data[old], SEGI[1:]))
    wider = adjusted(data.replace({"0-44": "0-64", "45-64": "0-64"}))
    close(wider.rate["B"], 1e5 * (0.93 * 14 / 2511 + 0.07 * 57 / 1033))


def test_fractional_deaths_are_taken_with_a_note():
    data = TABLE.assign(deaths=TABLE.deaths + 0.27)
    close(adjusted(data).rate, right_rates(data))
    close(adjusted(data).events, [711.81, 71.81, 897.81])
    res = st.SMR.from_formula(BY_AREA, data, person_time="pop").fit(RATES)
    close(res.summary_frame().observed, [711.81, 71.81, 897.81])
    close(res.strata_frame().observed, data.deaths)
    assert "deaths is fractional" in res.notes[0] and "711.81" in str(res.summary())
    assert res.cross_check().agrees.all()


def test_the_limits_of_a_fraction_of_a_death():
    from scipy import stats

    model = st.SMR.from_formula("deaths ~ 1", {"deaths": [0.4], "e": [2]}, expected="e")
    right = [stats.chi2.ppf(0.025, 0.8) / 4, stats.chi2.ppf(0.975, 2.8) / 4]
    frame = model.fit().summary_frame()
    np.testing.assert_allclose(frame[["lower", "upper"]].iloc[0], right)


@pytest.mark.parametrize(("mark", "column"), [(".", "deaths"), (",", "pop")])
def test_separators_of_thousands_are_named(mark, column):
    full = changed(2, "deaths", 1234).astype({"deaths": int})
    typed = full.assign(**{column: [f"{x:,}".replace(",", mark) for x in full[column]]})
    text = typed.to_csv()
    said = messages(adjusted, pd.read_csv(StringIO(text)))
    data = pd.read_csv(StringIO(text), thousands=shown("thousands='(.)'", said))
    close(adjusted(data).rate, right_rates(full))


@pytest.mark.parametrize("label", ["45+", "Not stated", "All ages"])
def test_bands_that_overlap_or_are_no_ages_are_left_out(label):
    rows = TABLE[TABLE.age != "0-44"].groupby("area", as_index=False).sum()
    data = pd.concat([TABLE, rows.assign(age=label)], ignore_index=True)
    said = messages(adjusted, data)
    close(adjusted(data, subset=subset_in(said, data)).rate, right_rates())


def test_the_dates_that_excel_made_are_restored():
    data = TABLE.replace(dict(zip(AGES, ["0-4", "05-Sep", "10+"], strict=True)))
    bands = eval(shown(r"\.replace\((.*?)\)", messages(adjusted, data)))
    close(
        adjusted(data.replace(bands)).rate, right_rates(weights=np.array([12, 10, 78]))
    )


def test_a_band_that_splits_the_standard():
    data = TABLE.replace({"0-44": "18-44"})
    said = messages(adjusted, data)
    found = adjusted(data, standard=shown(r"fits these bands \('(\w+)'", said))
    # The US 2000 standard by single ages, from SEER.
    close(
        found.rate, right_rates(weights=np.array([108_151_050, 60_991_658, 34_709_480]))
    )
    found = adjusted(data, subset=subset_in(said, data))
    close(found.rate, right_rates(TABLE[TABLE.age != "0-44"], SEGI[1:]))


def test_bands_that_straddle_an_edge_get_one_label():
    data = TABLE.replace({"0-44": "0-41", "45-64": "42-64"})
    label = shown("the one label '(.*?)'", messages(adjusted, data))
    found = adjusted(data.replace({"0-41": label, "42-64": label}))
    close(found.rate["A"], 1e5 * (0.93 * 151 / 86_113 + 0.07 * 560 / 9020))


def test_a_gap_is_filled_with_its_row():
    data = changed(1, "deaths", 0).head(3)
    assert "Add their rows, with 0 events" in messages(adjusted, data.drop(1))
    close(adjusted(data).rate, right_rates(data))


@pytest.mark.parametrize("ages", [[20, 50, 70], [20, 50, 85]])
def test_bare_ages_are_cut_into_bands(ages):
    data = TABLE.assign(age=ages * 3)
    assert "abel the bands" in messages(adjusted, data)
    formula = "deaths ~ area | pd.cut(age, [0, 45, 65, np.inf], right=False)"
    close(adjusted(data, formula).rate, right_rates())
    assert "right=False" in messages(adjusted, data, formula.replace("False", "True"))


def test_other_strata_move_before_the_bar():
    said = messages(adjusted, TABLE, "deaths ~ 1 | age + area")
    assert "move the others before it" in said
    said = messages(adjusted, TABLE, "deaths ~ area")
    close(
        adjusted(TABLE, shown("as in '(.*?)'", said).replace("region", "area")).rate,
        right_rates(),
    )
    crude = adjusted(TABLE, "deaths ~ area", shown(r"fit\('(\w+)'\)", said))
    close(crude.rate["B"], 1e5 * 71 / 7751)


@pytest.mark.parametrize("per", [1000, 100_000, 1_000_000])
def test_the_unit_of_reference_rates_is_named(per):
    rates = {age: rate * per for age, rate in RATES.items()}
    said = messages(smr, TABLE, rates=rates)
    found = smr(TABLE, rates=rates, per=int(shown(r"per=([\d_]+)", said)))
    close(found.effect, right_ratios())


def test_rates_per_1000_that_are_said_to_be_per_100_000():
    rates = {age: rate * 1000 for age, rate in RATES.items()}
    old = TABLE[TABLE.age != "0-44"]
    said = messages(smr, old, rates=rates, per=100_000)
    found = smr(old, rates=rates, per=int(shown(r"per=([\d_]+)", said)))
    close(found.effect, right_ratios(old))


@pytest.mark.parametrize(
    ("ratio", "time", "noted", "warned"),
    [
        (30, 1e5, False, False),
        (31, 1e5, True, True),
        (31, 0.99e6, True, True),
        (31, 1.01e6, True, False),
        (0.05, 1e5, False, False),
        (0.048, 1e5, True, False),
    ],
)
def test_an_unusual_ratio_warns_only_of_common_events(ratio, time, noted, warned):
    data = {"deaths": [10_000], "pop": [time], "age": ["65+"]}
    model = st.SMR.from_formula("deaths ~ 1 | age", data, person_time="pop")
    rates = {"65+": 10_000 / ratio / time}
    assert bool(messages(model.fit, rates)) == warned
    assert ("are expected" in " ".join(quietly(model.fit, rates).notes)) == noted


def test_the_levels_of_reference_rates_are_named():
    data = pd.DataFrame(
        {"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "pop": [100, 200, 300, 400]}
    )
    data["deaths"] = [3, 8, 9, 20]
    rates = {(1, 1): 0.01, (1, 2): 0.02, (2, 1): 0.03, (2, 2): 0.04}
    said = messages(smr, data, "deaths ~ 1 | a + b", rates)
    ways = re.findall(r"pd\.Series\(rates\)\.rename_axis\(.*?\)", said)
    found = [
        smr(data, "deaths ~ 1 | a + b", eval(x, {"pd": pd, "rates": rates}))
        for x in ways
    ]
    close([x.expected.iloc[0] for x in found], [30, 29])


def test_strata_without_a_reference_rate_are_left_out():
    rates = {age: RATES[age] for age in AGES[1:]}
    assert "leave those rows out with subset=" in messages(smr, TABLE, rates=rates)
    old = TABLE.age != "0-44"
    close(smr(TABLE, rates=rates, subset=old).effect, right_ratios(TABLE[old]))


def test_rows_without_events_or_people_are_filled_in_and_not_left_out():
    said = messages(smr, changed(3, "pop", np.nan))
    assert "too high. Fill in pop" in said and "subset=" not in said
    nobody = changed(3, "pop", int(shown(r"or with (\d) if nobody", said)))
    close(smr(nobody).effect, right_ratios(nobody))


def test_published_rates_are_turned_into_counts():
    data = TABLE.assign(deaths=TABLE.deaths / TABLE["pop"] * 1e5)
    res = st.AdjustedRates.from_formula(BY_AREA, data, person_time="pop").fit("segi")
    unit = shown(r"by the time first, and divide by ([\d,]+)", res.notes[0])
    data["deaths"] *= data["pop"] / int(unit.replace(",", ""))
    close(adjusted(data).rate, right_rates())
