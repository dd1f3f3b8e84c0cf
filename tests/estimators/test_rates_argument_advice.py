"""The advice about reference rates, arguments and follow-up gives the right number."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.estimators.test_rates_advice import (
    BY_AREA,
    RATES,
    TABLE,
    adjusted,
    close,
    messages,
    right_rates,
    right_ratios,
    shown,
    smr,
)

PEOPLE = pd.DataFrame(
    {"start": [2000.0, 2001.0], "end": [2004.0, 2011.0], "died": [1, 0]}
)


def split(data=PEOPLE, **options):
    options = {"entry": "start", "exit": "end", "event": "died", **options}
    return st.split_follow_up(data, **options)


def test_whole_years_are_cut_with_their_left_edge():
    data = TABLE.assign(age=[20, 45, 65] * 3)
    formula = "deaths ~ area | pd.cut(age, [0, 45, 65, np.inf]{})"
    said = messages(smr, data, formula.format(""))
    formula = formula.format(shown(r"\.\.\.(, right=False)", said))
    close(smr(data, formula).effect, right_ratios())


def test_numbers_that_name_bands_get_rates_for_those_bands():
    data = TABLE.assign(age=[40, 50, 60] * 3)
    said = messages(smr, data, rates=pd.Series(0.01, range(40, 70)))
    assert "reference rates for the same bands" in said
    rates = dict(zip([40, 50, 60], RATES.values(), strict=True))
    close(smr(data, rates=rates).effect, right_ratios())


def test_rates_are_indexed_by_all_that_they_vary_by():
    table = TABLE.assign(rate=TABLE.deaths / TABLE["pop"] / 2)
    said = messages(smr, TABLE, rates=table.set_index("age")["rate"])
    assert "Index them by every variable" in said
    close(smr(TABLE, rates=table.set_index(["area", "age"])["rate"]).effect, 2)


def test_the_variables_of_the_rates_become_strata():
    rates = pd.Series(RATES).rename_axis("age")
    assert "same variables after '|'" in messages(smr, TABLE, "deaths ~ 1", rates)
    expected = (TABLE.age.map(RATES) * TABLE["pop"]).sum()
    close(smr(TABLE, "deaths ~ 1 | age", rates).effect, 1679 / expected)


def test_expected_events_need_neither_time_nor_rates():
    data = TABLE.assign(e=TABLE.age.map(RATES) * TABLE["pop"])
    assert "only one of the two" in messages(smr, data, expected="e")
    model = st.SMR.from_formula(BY_AREA, data, expected="e")
    assert "Call fit() alone" in messages(model.fit, RATES)
    close(model.fit().effect, right_ratios())


def test_the_rates_of_the_data_need_no_unit():
    model = st.SMR.from_formula(BY_AREA, TABLE, person_time="pop")
    own = shown(r"or '(\w+)' for the data's own", messages(model.fit))
    assert "Leave it out" in messages(model.fit, own, per=1000)
    sums = TABLE.groupby("age")[["deaths", "pop"]].transform("sum")
    expected = (TABLE["pop"] * sums.deaths / sums["pop"]).groupby(TABLE.area).sum()
    close(model.fit(own).effect, [711, 71, 897] / expected)


def test_a_standard_is_made_from_a_table():
    model = st.AdjustedRates.from_formula(BY_AREA, TABLE, person_time="pop")
    table = pd.DataFrame({"age": list(RATES), "population": [74, 19, 7]})
    code = shown(r"such as (table.*\])", messages(model.fit, None))
    close(model.fit(eval(code, {"table": table})).summary_frame().rate, right_rates())


def test_totals_that_look_overdispersed_are_added_up():
    parts = [TABLE.assign(deaths=x) for x in (TABLE.deaths, 0)]
    data = pd.concat(
        [x.assign(pop=x["pop"] / 2 + i - 0.5) for i, x in enumerate(parts)]
    )
    assert "add them up first" in adjusted(data).caution["A"]
    found = adjusted(data.groupby(["area", "age"], as_index=False).sum())
    close(found.rate, right_rates())
    assert not any(found.caution)


def test_follow_up_outside_the_bands_is_kept_by_an_open_band():
    assert "np.inf leaves the last band open" in messages(split, period=[2000, 2005])
    close(split(period=[2000, 2005, np.inf]).person_years, [8, 6])


def test_a_birth_is_made_from_the_age_at_entry():
    assert "subtract it from entry" in messages(split, age=[40, 50, 60])
    data = PEOPLE.assign(born=PEOPLE.start - [48, 45])
    close(split(data, age=[40, 50, 60], birth="born").person_years, [7, 7])


@pytest.mark.filterwarnings("error")
def test_a_year_of_birth_becomes_a_date():
    data = PEOPLE.assign(born=1952, start="2000-01-01", end="2004-01-01")
    said = messages(split, data, age=[40, 50, 60], birth="born")
    code = shown(r"(pd\.to_datetime\(.*\))", said)
    data["born"] = eval(code, {"pd": pd, "year": data.born})
    years = split(data, age=[40, 50, 60], birth="born").person_years
    assert list(years) == pytest.approx([4, 4], abs=2 / 365)


def test_an_event_among_several_fates_is_picked():
    data = PEOPLE.assign(died=["lung", "other"])
    code = shown(r"as with (data.*value)", messages(split, data))
    table = split(data, event=eval(code, {"data": data, "value": "lung"}))
    assert table[["events", "person_years"]].sum().tolist() == [1, 14]
