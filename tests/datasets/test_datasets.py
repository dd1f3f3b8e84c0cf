"""The shipped data sets and standard populations."""

import pytest

import stratmodels as st


@pytest.mark.parametrize(
    "name, bands, total, last",
    [
        ("who2000", 21, 1_000_000, "100+"),
        ("segi", 18, 100_000, "85+"),
        ("europe1976", 18, 100_000, "85+"),
        ("europe2013", 21, 100_000, "95+"),
        ("us2000", 19, 274_633_642, "85+"),
    ],
)
def test_standard_populations_have_their_published_totals(name, bands, total, last):
    sizes = st.datasets.standard_population(name)
    assert (len(sizes), sizes.sum(), sizes.index[-1]) == (bands, total, last)
    assert sizes.attrs["source"]


def test_an_unknown_standard_is_refused():
    with pytest.raises(st.StratModelsError, match="Did you mean 'who2000'"):
        st.datasets.standard_population("WHO2000")


def test_every_data_set_is_listed_with_its_source():
    listed = st.datasets.available()
    assert {"asbestos", "nickel", "oc_mi"} <= set(listed.index)
    for name, source in listed["source"].items():
        assert st.datasets.load(name).attrs["source"] == source != ""


def test_the_terms_come_last_and_name_the_package_that_the_data_came_through():
    listed = st.datasets.available()
    released = ["description", "formula", "source", "freq_weights", "person_time"]
    assert list(listed) == [*released, "terms"]
    packages = listed["source"].str.extract(r"through (R's \w+)")[0].dropna()
    assert len(packages) >= 8
    for name, package in packages.items():
        assert f"{package} package" in listed.loc[name, "terms"]
        assert "GPL" in listed.loc[name, "terms"]


def test_the_rates_of_1931_repeat_those_of_1936_as_their_description_says():
    rates = st.datasets.load("ewrates").set_index(["year", "age"])
    assert rates.loc[1931].equals(rates.loc[1936])
