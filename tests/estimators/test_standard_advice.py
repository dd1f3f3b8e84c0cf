"""The advice about standards and age bands gives the right rate."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.estimators.test_rates_advice import (
    AGES,
    BY_AREA,
    SEGI,
    TABLE,
    adjusted,
    changed,
    close,
    messages,
    quietly,
    right_rates,
    shown,
)

OWN = dict(zip(AGES, SEGI, strict=True))
YOUNG = TABLE.age != "65+"


def labelled(*ages):
    return TABLE.assign(age=list(ages) * 3)


# The words of the advice, what brings it, and what follows it. Each ends in TABLE's
# rates under Segi's standard.
MENDED = {
    "Write bands in years": ({"data": labelled("0.44", "45.64.", "65+")}, {}),
    "Correct the labels": ({"data": labelled("0-49", "45-64", "65+")}, {}),
    "give them one label": (
        {"data": pd.concat([TABLE, changed(2, "age", "65 plus").loc[[2]]])},
        {"data": pd.concat([TABLE, TABLE.loc[[2]]])},
    ),
    "a mapping with the data's own labels": (
        {"data": labelled(1990, 2000, 2010)},
        {
            "data": labelled(1990, 2000, 2010),
            "standard": {1990: 74, 2000: 19, 2010: 7},
        },
    ),
    "a mapping with the data's labels": (
        {"data": labelled("0-41", "42-64", "65+")},
        {
            "data": labelled("0-41", "42-64", "65+"),
            "standard": {"0-41": 74, "42-64": 19, "65+": 7},
        },
    ),
    "Give each stratum one weight": (
        {"standard": pd.Series([37, 37, 19, 7], ["0-44", *AGES])},
        {"standard": OWN},
    ),
    "Give each age one weight": ({"standard": OWN | {"75+": 2}}, {"standard": OWN}),
    "Cut ages at whole years": (
        {
            "data": labelled(20, 49.7, 70),
            "formula": "deaths ~ area | pd.cut(age, [-1, 49.5, 49.9, 120])",
        },
        {
            "data": labelled(20, 49.7, 70),
            "formula": "deaths ~ area | pd.cut(age, [0, 45, 65, 120], right=False)",
        },
    ),
    "'segi'": ({"standard": "Segi 1960"}, {}),
    "Name the populations before '|'": (
        {"formula": "deaths ~ 1 | age", "by": "area"},
        {},
    ),
    "pass freq_weights='column'": (
        {"data": TABLE.assign(n=2), "weights": "n"},
        {"data": TABLE.assign(n=2), "freq_weights": "n"},
    ),
}


@pytest.mark.parametrize("words", MENDED)
def test_advice_that_leads_back_to_the_table(words):
    wrong, right = ({"data": TABLE} | options for options in MENDED[words])
    assert words in messages(adjusted, **wrong)
    close(adjusted(**right).rate, right_rates())


def test_a_band_beyond_the_standard_is_left_out():
    standard = {"0-24": 48, "25-44": 26, "45-64": 19}
    assert "Leave it out with subset=" in messages(adjusted, TABLE, standard=standard)
    found = adjusted(TABLE, standard=standard, subset=YOUNG)
    close(found.rate, right_rates(TABLE[YOUNG], SEGI[:2]))


def test_a_standard_must_have_weight_at_the_ages_of_the_data():
    standard = {"0-44": 0, "45-64": 0, "65+": 1}
    said = messages(adjusted, TABLE[YOUNG], standard=standard)
    assert "Give one that covers them" in said
    close(
        adjusted(TABLE[YOUNG], standard=OWN).rate, right_rates(TABLE[YOUNG], SEGI[:2])
    )


def test_one_side_of_a_gap_is_kept():
    data = TABLE[TABLE.age != "45-64"]
    assert "keep one side of the gap with subset=" in messages(adjusted, data)
    found = adjusted(data, subset=data.age == "65+")
    close(found.rate, right_rates(TABLE[~YOUNG], SEGI[2:]))


def test_bands_of_different_years_get_one_label():
    old = TABLE[~YOUNG]
    data = pd.concat([TABLE, old.assign(age="65-74", deaths=old.deaths // 2)])
    label = shown(r"within ages (\S+) one label", messages(adjusted, data))
    data = data.replace({"65-74": label})
    summed = data.groupby(["area", "age"]).sum()
    close(adjusted(data).rate, right_rates(summed))


def by_age(ages):
    return pd.DataFrame({"age": ages, "deaths": np.arange(len(ages)), "pop": 1000})


def test_many_bands_across_an_edge_get_one_label():
    data = by_age(["0-4", *(f"{a}-{a + 2}" for a in range(5, 35, 3)), "35+"])
    data = data.replace({"17-19": "17-18", "20-22": "19-22"})
    said = messages(adjusted, data, "deaths ~ 1 | age")
    data.loc[1:10, "age"] = shown(r"within ages 5-34 the one label '(.*?)'", said)
    right = 100 * (0.12 * 0 + 0.50 * 5.5 + 0.38 * 11)
    close(adjusted(data, "deaths ~ 1 | age").rate, right)


def test_a_standard_of_bare_ages_is_labelled_and_added_up():
    data, weights = by_age([0, 45, 85]), [50, 24, 25, 1]
    standard = dict(zip([0, 25, 45, 85], weights, strict=True))
    said = messages(adjusted, data, "deaths ~ 1 | age", standard)
    assert "label the standard's bands" in said
    standard = dict(zip(["0-24", "25-44", "45-84", "85+"], weights, strict=True))
    close(adjusted(data, "deaths ~ 1 | age", standard).rate, 100 * (0.25 + 0.01 * 2))


def test_a_wide_step_among_bare_ages_is_labelled():
    said = messages(adjusted, by_age([0, 5, 65, 85]), "deaths ~ 1 | age")
    assert "if the band is that wide, label the bands" in said
    data = by_age(["0-4", "5-64", "65-84", "85+"])
    close(adjusted(data, "deaths ~ 1 | age").rate, 81 + 2 * 6.5 + 3 * 0.5)


def test_a_misspelt_standard_is_named():
    said = messages(st.datasets.standard_population, "segi1960")
    standard = st.datasets.standard_population(shown("'(segi)'", said))
    close(adjusted(TABLE, standard=standard).rate, right_rates())


def test_a_label_that_reads_as_a_total_is_left_out():
    data = pd.concat([TABLE, TABLE.head(3).assign(area="All")], ignore_index=True)
    model = st.AdjustedRates.from_formula(BY_AREA, data, person_time="pop")
    assert "leave it out with subset=" in model.fit("segi").notes[0]
    close(adjusted(data, subset=data.area != "All").rate, right_rates())


def test_a_continuous_stratifier_is_binned():
    size = 10_000
    data = pd.DataFrame({"area": range(size), "age": np.linspace(20, 40, size)})
    data = data.assign(deaths=data.area % 2, pop=100)
    assert "bin it with pd.cut()" in messages(adjusted, data, standard="total")
    formula = "deaths ~ area | pd.cut(age, [20, 45], right=False)"
    close(quietly(adjusted, data, formula).rate, 1000 * data.deaths)
